//! The guards of a function.
//!
//! [`reader`] makes an outline of the body: which statements use which variables, and how. [`plan`]
//! puts the guards between the statements, and [`signature`] wraps the body so that it can run again.
//!
//! A macro knows no types, so it goes by syntax and by the names of methods. What it cannot tell is
//! taken for a write. Taking a write for a read is a compile error, since a guard borrows its variable.
//! A guard that keeps its seals through a statement has no borrow then, so that needs more than a guess.

mod access;
mod arguments;
mod choices;
mod compound;
mod glance;
mod hoist;
mod macros;
mod methods;
mod names;
mod outline;
mod place;
mod plan;
mod reader;
mod signature;
mod uses;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote_spanned};
use syn::{Attribute, ItemFn};

pub(crate) use outline::member_name;
pub(crate) use signature::Role;

/// The word that opts out.
pub(crate) const OPT_OUT: &str = "unguarded";

/// Guards the function's data, unless `opt_out` is the place of the word that says not to.
pub(crate) fn expand(function: &mut ItemFn, role: Role, opt_out: Option<Span>) {
    // A future may be forgotten with its guards, and a constant cannot run them.
    let keyword =
        function.sig.asyncness.map(|it| it.span).or(function.sig.constness.map(|it| it.span));
    match opt_out.or(keyword) {
        Some(span) => {
            reader::strip_opt_outs(function);
            crate::block::expand_within(&mut function.block);
            let note = opted_out(span);
            function.block.stmts.insert(0, syn::parse_quote!(#note));
        }
        None => signature::wrap(function, role),
    }
}

/// A statement that the audit lists.
fn opted_out(span: Span) -> TokenStream {
    let library = crate::library(span);
    quote_spanned!(span=> #library::__private::opted_out();)
}

/// Removes `#[unguarded]`, and says whether it was there.
fn take_opt_out(attrs: &mut Vec<Attribute>) -> bool {
    attrs.extract_if(.., |attr| attr.path().is_ident(OPT_OUT)).count() > 0
}

fn is_conditional(attrs: &[Attribute]) -> bool {
    attrs.iter().any(|attr| attr.path().is_ident("cfg"))
}

/// A variable that the user's code cannot name.
fn hidden(name: &str, number: usize) -> Ident {
    format_ident!("__{name}{number}", span = Span::mixed_site())
}

fn support() -> TokenStream {
    let library = crate::library(Span::call_site());
    quote::quote!(#library::__private)
}

/// Code whose types are inferred, and which is neither run nor held to the rules of borrowing.
fn unreached(code: &TokenStream) -> TokenStream {
    quote::quote!(#[allow(unreachable_code, overflowing_literals)] let () = if false { loop {} #code };)
}

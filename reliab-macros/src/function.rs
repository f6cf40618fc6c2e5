//! `#[unreliable]` on a function.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{FnArg, ItemFn, Pat, Type};

use crate::clauses::{Clauses, Loan, Mode};
use crate::guard::Role;

pub(crate) fn expand(mut clauses: Clauses, mut function: ItemFn) -> syn::Result<TokenStream> {
    if let Some(keyword) = function.sig.asyncness {
        let message =
            "an unreliable phase cannot be `async`: it must end on the thread that began it";
        return Err(syn::Error::new_spanned(keyword, message));
    }
    let mut locals = quote!();
    for input in &mut function.sig.inputs {
        let FnArg::Typed(parameter) = input else {
            continue;
        };
        let Pat::Ident(binding) = &mut *parameter.pat else {
            continue;
        };
        let name = binding.ident.clone();
        if clauses.loans.iter().any(|loan| loan.name == name) {
            continue;
        }
        let was_mutable = binding.mutability.take().is_some();
        // A wrong guess is a type error, never a leak: the traits behind each clause decide.
        let mode = match &*parameter.ty {
            Type::Reference(borrow) if borrow.mutability.is_some() => {
                let exposed =
                    is_named(&borrow.elem, &["Refreshable", "Constant", "Exposed", "View"]);
                if exposed { Mode::Expose } else { Mode::Write }
            }
            ty if is_named(ty, &["Unreliable"]) => Mode::Take,
            _ => {
                if was_mutable {
                    locals.extend(quote!(let mut #name = ::core::clone::Clone::clone(&#name);));
                }
                continue;
            }
        };
        clauses.loans.push(Loan { mode, name, place: None });
    }
    // A function's `return` and `?` end its phase, and a block's may not. So this is no plain block.
    let statements = &function.block.stmts;
    let marker = syn::Ident::new(crate::block::WHOLE_BODY, Span::call_site());
    function.block = syn::parse_quote!({ #[#marker(#clauses)] { #locals #(#statements)* } });
    crate::guard::expand(&mut function, Role::Phase, clauses.opt_out);
    Ok(quote!(#function))
}

fn is_named(ty: &Type, names: &[&str]) -> bool {
    match ty {
        Type::Path(path) => path
            .path
            .segments
            .last()
            .is_some_and(|last| names.iter().any(|name| last.ident == name)),
        Type::Group(group) => is_named(&group.elem, names),
        _ => false,
    }
}

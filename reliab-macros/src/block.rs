//! `#[unreliable]` on blocks, loops and `let` statements.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, ExprClosure, Item, Local, Stmt};

use crate::clauses::Clauses;
use crate::escapes;

const UNFORMATTABLE: &str = "rustfmt deletes `#[unreliable]` from a closure's block of one expression: \
                             put braces around the phase, as in `|| { #[unreliable] { … } }`";

/// The marker of a phase that is a function's whole body.
pub(crate) const WHOLE_BODY: &str = "__reliab_body";

/// Expands each phase in `block`.
pub(crate) fn expand_within(block: &mut Block) {
    Expander.visit_block_mut(block);
}

/// A statement that makes the compiler warn at `span`, which a stable macro cannot ask for itself.
fn warning(span: Span, message: &str) -> TokenStream {
    quote_spanned!(span=> {
        #[deprecated(note = #message)]
        struct Attribute;
        let _ = Attribute;
    };)
}

struct Expander;

impl VisitMut for Expander {
    /// A nested function has attributes of its own.
    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_local_mut(&mut self, local: &mut Local) {
        match (&mut local.init, take_marker(&mut local.attrs)) {
            (Some(init), Some(marker)) => self.wrap(&marker, &mut init.expr),
            (None, Some(marker)) => local.attrs.push(marker),
            (_, None) => visit_mut::visit_local_mut(self, local),
        }
    }

    fn visit_expr_closure_mut(&mut self, closure: &mut ExprClosure) {
        let fragile = match &*closure.body {
            Expr::Block(body) if matches!(*body.block.stmts, [Stmt::Expr(_, None)]) => {
                marker(&body.attrs).map(|marker| marker.path().span())
            }
            _ => None,
        };
        visit_mut::visit_expr_closure_mut(self, closure);
        if let Some(span) = fragile {
            let (warning, body) = (warning(span, UNFORMATTABLE), &closure.body);
            *closure.body = Expr::Verbatim(quote!({ #warning #body }));
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match attributes(expr).and_then(take_marker) {
            Some(marker) => self.wrap(&marker, expr),
            None => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

impl Expander {
    fn wrap(&mut self, marker: &Attribute, expr: &mut Expr) {
        let tokens = self.phase(marker, expr).unwrap_or_else(|error| {
            let error = error.into_compile_error();
            quote!({ #error })
        });
        *expr = Expr::Verbatim(tokens);
    }

    fn phase(&mut self, marker: &Attribute, expr: &mut Expr) -> syn::Result<TokenStream> {
        let clauses = Clauses::of(marker)?;
        if let Some(span) = clauses.opt_out {
            let message = "a block has no guards of its own: mark the variable, or the function";
            return Err(syn::Error::new(span, message));
        }
        if !marker.path().is_ident(WHOLE_BODY) {
            escapes::reject(expr)?;
        }
        self.visit_expr_mut(expr);
        let body = match expr {
            Expr::Block(e) if e.label.is_none() && e.attrs.is_empty() => {
                let statements = &e.block.stmts;
                quote!(#(#statements)*)
            }
            other => other.to_token_stream(),
        };
        Ok(clauses.call(marker.path().span(), &body))
    }
}

pub(crate) fn is_marker(attr: &Attribute) -> bool {
    attr.path()
        .segments
        .last()
        .is_some_and(|last| last.ident == "unreliable" || last.ident == WHOLE_BODY)
}

pub(crate) fn marker(attrs: &[Attribute]) -> Option<&Attribute> {
    attrs.iter().find(|attr| is_marker(attr))
}

/// The attributes of the expressions that can be phases, or statements under `#[cfg]`.
pub(crate) fn attributes(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
    Some(match expr {
        Expr::Block(e) => &mut e.attrs,
        Expr::ForLoop(e) => &mut e.attrs,
        Expr::While(e) => &mut e.attrs,
        Expr::Loop(e) => &mut e.attrs,
        Expr::Call(e) => &mut e.attrs,
        Expr::MethodCall(e) => &mut e.attrs,
        Expr::If(e) => &mut e.attrs,
        Expr::Match(e) => &mut e.attrs,
        Expr::Unsafe(e) => &mut e.attrs,
        Expr::Return(e) => &mut e.attrs,
        Expr::Try(e) => &mut e.attrs,
        Expr::Macro(e) => &mut e.attrs,
        _ => return None,
    })
}

fn take_marker(attrs: &mut Vec<Attribute>) -> Option<Attribute> {
    attrs.iter().position(is_marker).map(|i| attrs.remove(i))
}

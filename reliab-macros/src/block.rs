//! `#[unreliable]` on blocks, loops and `let` statements.

use quote::{ToTokens, quote};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, Item, Local, Meta};

use crate::clauses::Clauses;
use crate::escapes;

pub(crate) fn expand_within(block: &mut Block) {
    Expander.visit_block_mut(block);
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

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let attrs = match expr {
            Expr::Block(e) => &mut e.attrs,
            Expr::ForLoop(e) => &mut e.attrs,
            Expr::While(e) => &mut e.attrs,
            Expr::Loop(e) => &mut e.attrs,
            Expr::Call(e) => &mut e.attrs,
            Expr::MethodCall(e) => &mut e.attrs,
            _ => return visit_mut::visit_expr_mut(self, expr),
        };
        match take_marker(attrs) {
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

    fn phase(
        &mut self,
        marker: &Attribute,
        expr: &mut Expr,
    ) -> syn::Result<proc_macro2::TokenStream> {
        let clauses: Clauses = match marker.meta {
            Meta::Path(_) => Clauses::default(),
            _ => marker.parse_args()?,
        };
        escapes::reject(expr)?;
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

fn take_marker(attrs: &mut Vec<Attribute>) -> Option<Attribute> {
    let is_marker = |attr: &Attribute| {
        attr.path().segments.last().is_some_and(|last| last.ident == "unreliable")
    };
    attrs.iter().position(is_marker).map(|i| attrs.remove(i))
}

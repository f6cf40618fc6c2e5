//! What shows in a piece of code without knowing its variables.

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{Expr, Item};

use super::access::may_wait;
use super::names;

#[derive(Default)]
pub(super) struct Glance {
    /// A phase or a door.
    pub(super) phase: bool,
    /// A call that may run a phase.
    pub(super) calls: bool,
    /// `?`
    pub(super) tries: bool,
}

impl Glance {
    pub(super) fn at(expr: &Expr) -> Self {
        let mut glance = Self::default();
        glance.visit_expr(expr);
        glance
    }
}

impl Visit<'_> for Glance {
    fn visit_item(&mut self, _: &Item) {}

    fn visit_attribute(&mut self, attr: &syn::Attribute) {
        self.phase |= crate::block::is_marker(attr);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::MethodCall(it) => {
                self.phase |= names::is_door(&it.method.to_string());
                self.calls |= matches!(&*it.receiver, Expr::Path(it) if it.path.is_ident("self"));
            }
            Expr::Call(it) => self.calls |= may_wait(&it.func),
            Expr::Try(_) => self.tries = true,
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

/// The names that a pattern binds, and whether it borrows any mutably.
#[derive(Default)]
pub(super) struct Bindings {
    pub(super) names: Vec<Ident>,
    pub(super) borrows_mutably: bool,
}

impl Visit<'_> for Bindings {
    fn visit_pat_ident(&mut self, it: &syn::PatIdent) {
        // A constant or a variant looks the same. A variable with such a name is `mut`, or is not written.
        let is_constant =
            it.ident.to_string().starts_with(char::is_uppercase) && it.mutability.is_none();
        if !is_constant && !self.names.contains(&it.ident) {
            self.names.push(it.ident.clone());
        }
        self.borrows_mutably |= it.by_ref.is_some() && it.mutability.is_some();
        visit::visit_pat_ident(self, it);
    }

    fn visit_expr(&mut self, _: &Expr) {}
}

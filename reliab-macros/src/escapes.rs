//! Finds control flow that would leave a phase block. The block becomes a closure, in which
//! `return` would otherwise change its meaning in silence.

use syn::visit::{self, Visit};
use syn::{Expr, Item, Label, Lifetime};

pub(crate) fn reject(body: &Expr) -> syn::Result<()> {
    let mut finder = Finder::default();
    finder.visit_expr(body);
    finder.error.map_or(Ok(()), Err)
}

#[derive(Default)]
struct Finder {
    loops: usize,
    labels: Vec<Lifetime>,
    error: Option<syn::Error>,
}

impl Finder {
    fn found(&mut self, tokens: impl quote::ToTokens, what: &str) {
        let message = format!(
            "`{what}` cannot leave an unreliable phase: \
             let the phase return an `Unreliable` value, and decide after it"
        );
        self.error.get_or_insert_with(|| syn::Error::new_spanned(tokens, message));
    }

    fn stays_inside(&self, label: Option<&Lifetime>) -> bool {
        label.map_or(self.loops > 0, |label| self.labels.contains(label))
    }

    fn scope(&mut self, label: Option<&Label>, is_loop: bool, expr: &Expr) {
        let (loops, labels) = (self.loops, self.labels.len());
        self.loops += usize::from(is_loop);
        self.labels.extend(label.map(|label| label.name.clone()));
        visit::visit_expr(self, expr);
        self.loops = loops;
        self.labels.truncate(labels);
    }
}

impl Visit<'_> for Finder {
    fn visit_item(&mut self, _: &Item) {}

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) => {}
            Expr::Return(e) => self.found(e.return_token, "return"),
            Expr::Try(e) => self.found(e.question_token, "?"),
            Expr::Await(e) => self.found(e.await_token, ".await"),
            Expr::Break(e) if !self.stays_inside(e.label.as_ref()) => self.found(e, "break"),
            Expr::Continue(e) if !self.stays_inside(e.label.as_ref()) => self.found(e, "continue"),
            Expr::Loop(e) => self.scope(e.label.as_ref(), true, expr),
            Expr::While(e) => self.scope(e.label.as_ref(), true, expr),
            Expr::ForLoop(e) => self.scope(e.label.as_ref(), true, expr),
            Expr::Block(e) => self.scope(e.label.as_ref(), false, expr),
            _ => visit::visit_expr(self, expr),
        }
    }
}

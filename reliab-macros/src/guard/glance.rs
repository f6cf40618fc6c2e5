//! What shows in a piece of code without knowing its variables.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Expr, Item, Stmt};

use super::access::may_wait;
use super::names;

#[derive(Default)]
pub(super) struct Glance {
    /// A phase or a door.
    pub(super) phase: bool,
    /// A call that may run a phase.
    pub(super) calls: bool,
    /// Such a call that is lent some data.
    pub(super) lends: bool,
    /// `?`
    pub(super) tries: bool,
    /// Anything that may leave the expression.
    pub(super) leaves: bool,
    pub(super) has_macro: bool,
    /// Any call.
    pub(super) runs_code: bool,
    /// A block, a closure or a macro, outside the phases.
    pub(super) nests: bool,
    /// Each name outside the phases that may be a variable's.
    pub(super) variables: Vec<String>,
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

    fn visit_macro(&mut self, call: &syn::Macro) {
        (self.has_macro, self.leaves, self.nests, self.runs_code) = (true, true, true, true);
        words(call.tokens.clone(), &mut self.variables);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.nests = true;
        visit::visit_block(self, block);
    }

    fn visit_attribute(&mut self, attr: &syn::Attribute) {
        self.phase |= crate::block::is_marker(attr);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let (nests, named) = (self.nests, self.variables.len());
        self.runs_code |= matches!(expr, Expr::Call(_) | Expr::MethodCall(_));
        self.nests |= matches!(expr, Expr::Closure(_) | Expr::Match(_));
        match expr {
            Expr::MethodCall(it) => {
                self.phase |= names::is_door(&it.method.to_string());
                let on_self = matches!(&*it.receiver, Expr::Path(it) if it.path.is_ident("self"));
                let on_place = matches!(&*it.receiver, Expr::Path(_) | Expr::Field(_));
                let lends = on_self || (on_place && it.args.iter().any(is_reference));
                self.lends |= lends && names::may_wait(&it.method.to_string());
            }
            Expr::Call(it) if may_wait(&it.func) => {
                self.calls = true;
                self.lends |= it.args.iter().any(is_reference);
            }
            Expr::Path(it) => {
                self.variables.extend(it.path.get_ident().map(|it| it.unraw().to_string()))
            }
            Expr::Try(_) => (self.tries, self.leaves) = (true, true),
            Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => self.leaves = true,
            _ => {}
        }
        visit::visit_expr(self, expr);
        // The compiler keeps a phase from writing anything but what its clauses name.
        if matches!(expr, Expr::Block(it) if crate::block::marker(&it.attrs).is_some()) {
            self.nests = nests;
            self.variables.truncate(named);
        }
    }
}

fn words(tokens: TokenStream, found: &mut Vec<String>) {
    for token in tokens {
        match token {
            TokenTree::Ident(word) => found.push(word.unraw().to_string()),
            TokenTree::Group(group) => words(group.stream(), found),
            _ => {}
        }
    }
}

fn is_reference(argument: &Expr) -> bool {
    matches!(argument, Expr::Reference(_))
}

/// Whether the expression puts variables in tuples and variants, and reads no data.
pub(super) fn only_wraps(expr: &Expr) -> bool {
    match expr {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Tuple(it) => it.elems.iter().all(only_wraps),
        Expr::Call(it) => {
            let is_variant = |name| matches!(&*it.func, Expr::Path(it) if it.path.is_ident(name));
            ["Some", "Ok", "Err"].into_iter().any(is_variant) && it.args.iter().all(only_wraps)
        }
        _ => false,
    }
}

/// Whether a loop writes the element that its counter names, as a kernel does.
pub(super) fn writes_by_counter(each: &syn::ExprForLoop) -> bool {
    let syn::Pat::Ident(counter) = &*each.pat else { return false };
    each.body.stmts.iter().any(|statement| {
        let target = match statement {
            Stmt::Expr(Expr::Assign(it), _) => &*it.left,
            Stmt::Expr(Expr::Binary(it), _) => &*it.left,
            _ => return false,
        };
        let is_counter =
            |index: &Expr| matches!(index, Expr::Path(it) if it.path.is_ident(&counter.ident));
        matches!(target, Expr::Index(it) if is_counter(&it.index))
    })
}

/// The names that a pattern binds, and whether it borrows any mutably.
#[derive(Default)]
pub(super) struct Bindings {
    pub(super) names: Vec<Ident>,
    pub(super) borrows_mutably: bool,
    /// The names that look like those of constants or variants, if the pattern may fail.
    pub(super) doubtful: Vec<Ident>,
    pub(super) refutable: bool,
}

impl Visit<'_> for Bindings {
    fn visit_pat_ident(&mut self, it: &syn::PatIdent) {
        let name = it.ident.to_string();
        let is_variant = name.len() > 3 && name.contains(char::is_lowercase);
        let is_constant = name.starts_with(char::is_uppercase)
            && it.mutability.is_none()
            && (self.refutable || is_variant && !name.contains('_'));
        let list = if is_constant { &mut self.doubtful } else { &mut self.names };
        if !list.contains(&it.ident) {
            list.push(it.ident.clone());
        }
        self.borrows_mutably |= it.by_ref.is_some() && it.mutability.is_some();
        visit::visit_pat_ident(self, it);
    }

    fn visit_expr(&mut self, _: &Expr) {}
}

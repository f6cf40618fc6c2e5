//! Reading expressions: which variables they use, and how.

use quote::quote;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, BinOp, Expr, Item, Pat, parse_quote};

use super::glance::Bindings;
use super::outline::{Access, Binding, Exemption, Id};
use super::reader::Reader;
use super::{is_conditional, names};
use crate::block;
use crate::clauses::{Clauses, Mode};

impl Reader {
    /// Reads a phase, which the compiler keeps from writing anything but what its clauses name.
    pub(super) fn phase(&mut self, marker: &Attribute, body: &mut Expr) {
        self.wait();
        self.phases += 1;
        let outer = self.scope.len();
        let clauses = Clauses::of(marker).unwrap_or_default();
        let in_macro = std::mem::replace(&mut self.in_macro, true);
        self.within(Vec::new(), |this| {
            let mut views = Vec::new();
            clauses.sandbox.into_iter().for_each(|mut limits| this.visit_expr_mut(&mut limits));
            for loan in clauses.loans {
                let name = &loan.name;
                let access = match loan.mode {
                    Mode::Expose => Access::Expose,
                    Mode::Write => Access::Change,
                    Mode::Take => Access::Move,
                };
                this.place(&mut loan.place.unwrap_or_else(|| parse_quote!(#name)), access);
                views.push(this.variable(loan.name, Some(Exemption::Quiet)));
            }
            this.declare(&views);
            let in_phase = std::mem::replace(&mut this.in_phase, true);
            this.unmarked(body);
            this.in_phase = in_phase;
        });
        self.in_macro = in_macro;
        self.scope.truncate(outer);
    }

    /// Reads what is matched against patterns, which may use only parts of it, or none.
    pub(super) fn scrutinee(&mut self, expr: &mut Expr, patterns: &[&Pat]) {
        let mut bindings = Bindings::default();
        patterns.iter().for_each(|pattern| bindings.visit_pat(pattern));
        let (first, is_place) = (self.outline.uses.len(), self.path(expr).is_some());
        match bindings.borrows_mutably {
            true => self.place(expr, Access::Change),
            false => self.visit_expr_mut(expr),
        }
        let takes_all = matches!(patterns, [Pat::Ident(_)]);
        if let Some(used) = self.outline.uses.get_mut(first).filter(|_| is_place && !takes_all) {
            used.proves = false;
        }
    }

    /// Reads the condition of an `if` or a `while`, and leaves what it binds in scope.
    pub(super) fn condition(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Let(it) => {
                let declared = self.variables(&it.pat, true, None);
                let holders = [&self.holders[..], &declared].concat();
                self.within(holders, |this| this.scrutinee(&mut it.expr, &[&it.pat]));
                self.declare(&declared);
            }
            Expr::Binary(it) if matches!(it.op, BinOp::And(_)) => {
                self.condition(&mut it.left);
                self.branch(|this| this.condition(&mut it.right));
            }
            _ => self.within(Vec::new(), |this| this.visit_expr_mut(expr)),
        }
    }

    /// Reads all of a `match` but the bodies of its arms, and gives the variables of each.
    pub(super) fn arms(&mut self, it: &mut syn::ExprMatch) -> Vec<Vec<Id>> {
        let mut declared =
            Vec::from_iter(it.arms.iter().map(|arm| self.variables(&arm.pat, true, None)));
        let holders = [self.holders.clone(), declared.concat()].concat();
        let patterns = Vec::from_iter(it.arms.iter().map(|arm| &arm.pat));
        self.within(holders, |this| this.scrutinee(&mut it.expr, &patterns));
        for (arm, declared) in it.arms.iter_mut().zip(&mut declared) {
            if let Pat::Guard(guarded) = &mut arm.pat {
                let outer = self.scope.len();
                self.declare(declared);
                self.branch(|this| this.condition(&mut guarded.guard));
                *declared = self.scope.split_off(outer);
            }
        }
        declared
    }

    fn assignment(&mut self, target: &mut Expr, access: Access, value: &mut Expr) {
        let mut targets = Vec::new();
        assignees(target, &mut targets);
        let holders = targets.iter().filter_map(|target| self.path(target)).map(|it| it.variable);
        let holders = Vec::from_iter(holders.filter(|_| access == Access::Assign));
        self.within(holders, |this| this.visit_expr_mut(value));
        for target in targets {
            self.within(Vec::new(), |this| this.place(target, access.clone()));
        }
    }

    fn unmarked(&mut self, expr: &mut Expr) {
        let (outer, start) = (self.scope.len(), self.position);
        match expr {
            Expr::Path(it) if it.path.is_ident("self") && self.reborrows_self() => {
                self.place(expr, Access::Change);
                *expr = parse_quote!((&mut *#expr));
            }
            _ if self.path(expr).is_some() => {
                let is_self = matches!(expr, Expr::Path(it) if it.path.is_ident("self"));
                self.outline.moves_self |= is_self && !self.in_phase;
                self.place(expr, Access::Move);
            }
            Expr::Reference(it) => {
                self.place(
                    &mut it.expr,
                    if it.mutability.is_some() { Access::Change } else { Access::Read },
                );
            }
            Expr::RawAddr(it) => {
                self.path(&it.expr).into_iter().for_each(|path| self.exempt(path.variable));
                self.place(&mut it.expr, Access::Change);
            }
            Expr::Cast(it) => {
                let first = self.outline.uses.len();
                self.visit_expr_mut(&mut it.expr);
                let written = self.outline.uses.get(first).filter(|it| it.access != Access::Read);
                if let (Some(written), syn::Type::Ptr(_)) = (written, &*it.ty) {
                    self.exempt(written.variable);
                }
            }
            Expr::Assign(it) => self.assignment(&mut it.left, Access::Assign, &mut it.right),
            Expr::Binary(it) if is_compound(&it.op) => {
                self.assignment(&mut it.left, Access::Change, &mut it.right);
            }
            Expr::Binary(it) => self.within(Vec::new(), |this| {
                let access = if is_comparison(&it.op) { Access::Read } else { Access::Move };
                this.place(&mut it.left, access.clone());
                let lazy = usize::from(matches!(it.op, BinOp::And(_) | BinOp::Or(_)));
                this.level += lazy;
                this.place(&mut it.right, access);
                this.level -= lazy;
            }),
            Expr::MethodCall(_) => self.method_call(expr),
            Expr::Call(it) => {
                let lending = self.lending;
                if may_wait(&it.func) {
                    self.wait();
                    self.lending = true;
                }
                let callee =
                    self.path(&it.func).map(|it| self.outline.variables[it.variable].binding);
                let shared = callee == Some(Binding::Function);
                let access = match () {
                    () if shared => Access::Read,
                    () if matches!(*it.func, Expr::Path(_)) => Access::Move,
                    // A part that is called may be borrowed mutably, or moved.
                    () if self.path(&it.func).is_some_and(|path| {
                        path.is_indexed() || self.outline.variables[path.variable].is_reference()
                    }) =>
                    {
                        Access::Change
                    }
                    () => Access::Move,
                };
                self.place(&mut it.func, access);
                let is_eager = matches!(&*it.func, Expr::Path(it) if is_eager(&it.path));
                let eager = std::mem::replace(&mut self.eager, is_eager);
                it.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                (self.eager, self.lending) = (eager, lending);
            }
            Expr::Closure(it) => self.closure(it),
            Expr::If(it) => {
                self.condition(&mut it.cond);
                self.branch(|this| this.visit_block_mut(&mut it.then_branch));
                self.scope.truncate(outer);
                it.else_branch
                    .iter_mut()
                    .for_each(|(_, it)| self.branch(|this| this.visit_expr_mut(it)));
            }
            Expr::Match(it) => {
                for (declared, arm) in self.arms(it).iter().zip(&mut it.arms) {
                    let conditional = self.conditional;
                    self.conditional |= is_conditional(&arm.attrs);
                    self.declare(declared);
                    self.branch(|this| this.visit_expr_mut(&mut arm.body));
                    self.scope.truncate(outer);
                    self.conditional = conditional;
                }
            }
            Expr::While(it) => {
                self.condition(&mut it.cond);
                self.body(&mut it.body, outer, start);
            }
            Expr::ForLoop(it) => {
                let declared = self.counters(it);
                self.within(declared.clone(), |this| this.visit_expr_mut(&mut it.expr));
                self.declare(&declared);
                self.body(&mut it.body, outer, start);
            }
            Expr::Loop(it) => self.body(&mut it.body, outer, start),
            Expr::Break(_) | Expr::Continue(_) => {
                self.jumps += 1;
                let holders = [&self.holders[..], &self.statement_holders].concat();
                self.within(holders, |this| visit_mut::visit_expr_mut(this, expr));
            }
            Expr::Async(_) | Expr::Verbatim(_) => self.exempt_all(quote!(#expr)),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn body(&mut self, body: &mut syn::Block, outer: usize, start: usize) {
        self.branch(|this| this.visit_block_mut(body));
        self.scope.truncate(outer);
        self.close_loop(start);
    }

    /// A bare `self` of type `&mut Self` is reborrowed, so that the body can run again.
    fn reborrows_self(&self) -> bool {
        let exclusive = |id: Id| self.outline.variables[id].binding == Binding::Exclusive;
        !self.in_macro && !self.keeps_self && self.find("self").is_some_and(exclusive)
    }
}

impl VisitMut for Reader {
    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let attrs = block::attributes(expr).map_or(&[][..], |attrs| attrs);
        let (marker, conditional) = (block::marker(attrs).cloned(), self.conditional);
        self.conditional |= is_conditional(attrs);
        match marker {
            Some(marker) => self.phase(&marker, expr),
            None => self.unmarked(expr),
        }
        self.conditional = conditional;
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        let conditional = self.conditional;
        self.conditional |= is_conditional(&field.attrs);
        self.visit_expr_mut(&mut field.expr);
        self.conditional = conditional;
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        self.macro_call(call);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let (outer, count) = (self.scope.len(), block.stmts.len());
        for (i, statement) in block.stmts.iter_mut().enumerate() {
            self.simple(statement, i + 1 == count);
        }
        self.scope.truncate(outer);
    }
}

/// The places on the left of an assignment, which may take a value apart.
fn assignees<'e>(target: &'e mut Expr, found: &mut Vec<&'e mut Expr>) {
    match target {
        Expr::Tuple(it) => it.elems.iter_mut().for_each(|it| assignees(it, found)),
        Expr::Array(it) => it.elems.iter_mut().for_each(|it| assignees(it, found)),
        Expr::Call(it) => it.args.iter_mut().for_each(|it| assignees(it, found)),
        Expr::Struct(it) => it.fields.iter_mut().for_each(|it| assignees(&mut it.expr, found)),
        Expr::Paren(it) => assignees(&mut it.expr, found),
        Expr::Group(it) => assignees(&mut it.expr, found),
        place => found.push(place),
    }
}

pub(super) fn last_name(path: &syn::Path) -> String {
    path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

/// `iter::from_fn` keeps its closure, and the other functions of that name do not.
fn is_eager(function: &syn::Path) -> bool {
    let names = Vec::from_iter(function.segments.iter().map(|it| it.ident.to_string()));
    match &names[..] {
        [.., owner, name] if name == "from_fn" => owner != "iter",
        _ => names::is_eager(&last_name(function)),
    }
}

/// Whether a call of this function may run a phase.
pub(super) fn may_wait(function: &Expr) -> bool {
    !matches!(function, Expr::Path(it) if names::is_plain(&last_name(&it.path)))
}

fn is_comparison(op: &BinOp) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

pub(super) fn is_compound(op: &BinOp) -> bool {
    !is_comparison(op) && quote!(#op).to_string().ends_with('=')
}

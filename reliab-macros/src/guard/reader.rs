//! Reading the statements of a body into an outline, and leaving a mark in each gap between them.

use proc_macro2::{Ident, Span, TokenStream};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, FnArg, Item, ItemFn, Local, Pat, Stmt, Type, parse_quote};

use super::glance::{self, Bindings, Glance};
use super::outline::{Access, Binding, Block, Exemption, Gap, Id, Outline, Statement, Variable};
use super::{is_conditional, names, take_opt_out};
use crate::block;

/// The macro whose call, with a gap's number, marks the gap.
pub(super) const MARK: &str = "__reliab_gap";

#[derive(Default)]
pub(super) struct Reader {
    pub(super) outline: Outline,
    pub(super) scope: Vec<Id>,
    pub(super) position: usize,
    pub(super) level: usize,
    /// The variables in which a borrow that is taken now may live on.
    pub(super) holders: Vec<Id>,
    /// The same for the value of a `break`.
    pub(super) statement_holders: Vec<Id>,
    /// Variables before this one are captured by a closure whose borrows live on in these.
    pub(super) captures: Vec<Capture>,
    /// Whether the closures here are finished with when the expression is.
    pub(super) eager: bool,
    /// Whether this is an argument of a call that may run a phase.
    pub(super) lending: bool,
    pub(super) in_phase: bool,
    /// Whether the expression is a copy, which is not to be rewritten.
    pub(super) in_macro: bool,
    /// Whether the code may be compiled out.
    pub(super) conditional: bool,
    pub(super) jumps: usize,
    pub(super) phases: usize,
    /// An index that has been moved ahead of its statement.
    pub(super) hoisted: Option<Ident>,

    /// Whether a bare `self` is left as it is.
    pub(super) keeps_self: bool,
    pub(super) loops: usize,
}

pub(super) struct Capture {
    pub(super) first_variable: Id,
    pub(super) holders: Vec<Id>,
    pub(super) moves: bool,
}

impl Reader {
    pub(super) fn for_body(body: &syn::Block) -> Self {
        let mut glance = Glance::default();
        glance.visit_block(body);
        let mut reader = Self::default();
        reader.outline.is_blind = !glance.phase;
        reader
    }

    /// A variable that is not yet in scope.
    pub(super) fn variable(&mut self, name: Ident, exemption: Option<Exemption>) -> Id {
        self.outline.variables.push(Variable {
            name,
            binding: Binding::Value,
            argument: false,
            exemption: exemption.or(self.conditional.then_some(Exemption::Quiet)),
            origin: None,
            is_users: false,
            in_macro: false,
            deferred: false,
            is_function: false,
            waits: false,
            declared: self.position,
            last_use: self.position,
        });
        self.outline.variables.len() - 1
    }

    pub(super) fn variables(
        &mut self,
        pattern: &Pat,
        refutable: bool,
        exemption: Option<Exemption>,
    ) -> Vec<Id> {
        let mut found = Bindings { refutable, ..Bindings::default() };
        found.visit_pat(pattern);
        let typed = matches!(pattern, Pat::Type(typed) if is_primitive(&typed.ty));
        let exemption = exemption.or(typed.then_some(Exemption::Scalar));
        // No constant can have the name of a variable.
        let shadows =
            found.doubtful.into_iter().filter(|name| self.find(&name.to_string()).is_some());
        found.names.extend(shadows);
        found.names.into_iter().map(|name| self.variable(name, exemption)).collect()
    }

    pub(super) fn declare(&mut self, variables: &[Id]) {
        for &id in variables {
            let variable = &mut self.outline.variables[id];
            (variable.declared, variable.last_use) = (self.position, self.position);
        }
        self.scope.extend(variables);
    }

    pub(super) fn find(&self, name: &str) -> Option<Id> {
        let name = name.trim_start_matches("r#");
        self.scope.iter().rev().copied().find(|&id| self.outline.variables[id].name.unraw() == name)
    }

    pub(super) fn mark(&mut self) -> (usize, Stmt) {
        self.outline.gaps += 1;
        let (name, number) = (Ident::new(MARK, Span::call_site()), self.outline.gaps - 1);
        (number, parse_quote!(#name!(#number);))
    }

    fn gap(&mut self, statements: &mut Vec<Stmt>) -> Gap {
        let (number, mark) = self.mark();
        statements.push(mark);
        Gap { number, position: self.position, scope: self.scope.clone() }
    }

    /// Reads a block, and leaves gaps between its statements. It `declares` these at its start.
    pub(super) fn block(&mut self, block: &mut syn::Block, declares: Vec<Id>) -> Block {
        let outer = self.scope.len();
        self.declare(&declares);
        let mut outline = Block { declares, ..Block::default() };
        let (old, mut new) = (std::mem::take(&mut block.stmts), Vec::new());
        let (count, mut has_value) = (old.len(), false);
        for (i, mut statement) in old.into_iter().enumerate() {
            has_value = i + 1 == count && is_value(&statement);
            if let Some((name, mut index)) = self.hoist(&mut statement) {
                let before = self.gap(&mut new);
                let read = self.statement(&mut index, before);
                self.outline.variables[read.declares[0]].exemption = Some(Exemption::Scalar);
                outline.statements.push(read);
                new.push(index);
                self.hoisted = Some(name);
            }
            let before = self.gap(&mut new);
            let hands_out = match &statement {
                Stmt::Expr(Expr::Return(it), _) => {
                    it.attrs.is_empty() && it.expr.as_deref().is_none_or(glance::only_wraps)
                }
                Stmt::Expr(value, None) => {
                    self.level == 0 && has_value && glance::only_wraps(value)
                }
                _ => false,
            };
            outline
                .statements
                .push(Statement { hands_out, ..self.statement(&mut statement, before) });
            new.push(statement);
        }
        outline.end = (!has_value).then(|| self.gap(&mut new));
        block.stmts = new;
        for statement in &outline.statements {
            for &id in &statement.declares {
                let is_assigned = self.outline.uses_of(id).any(|it| it.access == Access::Assign);
                let origin = (statement.uses.clone(), self.outline.uses.len());
                self.outline.variables[id].origin = (!is_assigned).then_some(origin);
            }
        }
        self.scope.truncate(outer);
        outline
    }

    fn statement(&mut self, statement: &mut Stmt, before: Gap) -> Statement {
        let (first, waits) = (self.outline.uses.len(), self.outline.waits.len());
        let (jumps, phases) = (self.jumps, self.phases);
        let mut outline = Statement { before, level: self.level, ..Statement::default() };
        let compound = match statement {
            Stmt::Expr(expr, _) => self.compound(expr, &mut outline),
            Stmt::Local(local) => self.local_loop(local, &mut outline),
            _ => false,
        };
        if !compound {
            outline.assigns = matches!(statement, Stmt::Expr(Expr::Assign(it), _)
                if self.path(&it.left).is_some() && it.attrs.is_empty());
            outline.appends = matches!(statement, Stmt::Expr(Expr::MethodCall(it), _)
                if names::appends(&it.method.to_string()) && self.path(&it.receiver).is_some_and(|path| path.rest.is_empty()));
            let mut glance = Glance::default();
            glance.visit_stmt(statement);
            (outline.has_macro, outline.nests, outline.names) =
                (glance.has_macro, glance.nests, glance.variables);
            outline.declares = self.simple(statement, false);
            outline.header = self.outline.uses.len();
        }
        self.hoisted = None;
        outline.uses = first..self.outline.uses.len();
        outline.waits = self.outline.waits.len() > waits;
        (outline.jumps, outline.shows_phase) = (self.jumps > jumps, self.phases > phases);
        outline
    }

    /// Reads a statement as a whole, and gives the variables that it declares.
    pub(super) fn simple(&mut self, statement: &mut Stmt, is_result: bool) -> Vec<Id> {
        let conditional = self.conditional;
        let mut declared = Vec::new();
        match statement {
            Stmt::Local(local) => {
                self.conditional |= is_conditional(&local.attrs);
                declared = self.local(local);
            }
            Stmt::Expr(expr, None) if is_result => self.visit_expr_mut(expr),
            Stmt::Expr(expr, _) => self.within(Vec::new(), |this| this.visit_expr_mut(expr)),
            Stmt::Macro(call) => {
                self.conditional |= is_conditional(&call.attrs);
                let holders = if is_result { self.holders.clone() } else { Vec::new() };
                self.within(holders, |this| this.visit_macro_mut(&mut call.mac));
            }
            // What a macro of the body's own does with a variable shows in none of its calls.
            Stmt::Item(Item::Macro(definition)) => self.exempt_all(definition.mac.tokens.clone()),
            Stmt::Item(_) => {}
        }
        self.conditional = conditional;
        declared
    }

    fn local(&mut self, local: &mut Local) -> Vec<Id> {
        let value = local.init.as_ref().map(|init| &*init.expr);
        let exemption = match value {
            _ if take_opt_out(&mut local.attrs) => Some(Exemption::OptedOut),
            Some(Expr::Closure(closure)) if closure.capture.is_none() => Some(Exemption::Quiet),
            Some(value) if diverges(value) => Some(Exemption::Quiet),
            Some(value) if self.is_scalar(value) => Some(Exemption::Scalar),
            _ => None,
        };
        let declared = self.variables(
            &local.pat,
            local.init.as_ref().is_some_and(|it| it.diverge.is_some()),
            exemption,
        );
        let waits = self.outline.waits.len();
        if let Some(init) = &mut local.init {
            let outer = std::mem::replace(&mut self.statement_holders, declared.clone());
            self.within(declared.clone(), |this| match block::marker(&local.attrs) {
                Some(marker) => this.phase(marker, &mut init.expr),
                None => this.scrutinee(&mut init.expr, &[&local.pat]),
            });
            self.statement_holders = outer;
            if let Some((_, otherwise)) = &mut init.diverge {
                self.branch(|this| this.visit_expr_mut(otherwise));
            }
        }
        let is_closure = local.init.as_ref().is_some_and(|it| matches!(*it.expr, Expr::Closure(_)));
        for &id in &declared {
            self.outline.variables[id].deferred = local.init.is_none();
            self.outline.variables[id].waits = is_closure && self.outline.waits.len() > waits;
        }
        self.declare(&declared);
        declared
    }

    /// Runs `read` for code that may not run.
    pub(super) fn branch<R>(&mut self, read: impl FnOnce(&mut Self) -> R) -> R {
        self.level += 1;
        let result = read(self);
        self.level -= 1;
        result
    }

    /// Runs `read` for a value whose borrows may live on in `holders`.
    pub(super) fn within<R>(&mut self, holders: Vec<Id>, read: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.holders, holders);
        let result = read(self);
        self.holders = outer;
        result
    }

    pub(super) fn counters(&mut self, each: &syn::ExprForLoop) -> Vec<Id> {
        let counts = matches!(&*each.expr, Expr::Range(_));
        self.variables(&each.pat, false, counts.then_some(Exemption::Scalar))
    }

    /// Whether the expression is plainly a number, or a tuple of them.
    fn is_scalar(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Lit(_) | Expr::Range(_) => true,
            Expr::Cast(it) => is_primitive(&it.ty),
            Expr::MethodCall(it) => it.method == "len",
            Expr::Paren(it) => self.is_scalar(&it.expr),
            Expr::Unary(it) => self.is_scalar(&it.expr),
            Expr::Binary(it) => self.is_scalar(&it.left) && self.is_scalar(&it.right),
            Expr::Tuple(it) => it.elems.iter().all(|element| self.is_scalar(element)),
            Expr::Path(it) => {
                it.path.get_ident().and_then(|name| self.find(&name.to_string())).is_some_and(
                    |id| self.outline.variables[id].exemption == Some(Exemption::Scalar),
                )
            }
            _ => false,
        }
    }
}

fn is_value(statement: &Stmt) -> bool {
    match statement {
        Stmt::Expr(expr, None) => !matches!(expr, Expr::ForLoop(_) | Expr::While(_)),
        Stmt::Macro(call) => call.semi_token.is_none(),
        _ => false,
    }
}

fn diverges(expr: &Expr) -> bool {
    matches!(expr, Expr::Macro(it) if names::diverges(&super::access::last_name(&it.mac.path)))
}

pub(super) fn is_primitive(ty: &Type) -> bool {
    matches!(ty, Type::Path(it) if it.path.get_ident().is_some_and(|it| names::is_primitive(&it.to_string())))
}

/// Removes each `#[unguarded]` from a function that has no guards anyway.
pub(super) fn strip_opt_outs(function: &mut ItemFn) {
    struct Strip;

    impl VisitMut for Strip {
        fn visit_item_mut(&mut self, _: &mut Item) {}

        fn visit_fn_arg_mut(&mut self, argument: &mut FnArg) {
            take_opt_out(super::signature::attributes(argument));
        }

        fn visit_local_mut(&mut self, local: &mut Local) {
            take_opt_out(&mut local.attrs);
            visit_mut::visit_local_mut(self, local);
        }
    }

    Strip.visit_item_fn_mut(function);
}

pub(super) fn verbatim(tokens: TokenStream) -> Stmt {
    Stmt::Item(Item::Verbatim(tokens))
}

//! Reading expressions: which variables they use, and how.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::visit::Visit;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, BinOp, Expr, ExprMethodCall, Item, Member, Pat, Token, UnOp, parse_quote};

use super::glance::Bindings;
use super::outline::{Access, Binding, Exemption, Guess, Id, Use};
use super::reader::Reader;
use super::{hidden, is_conditional, names, support, unreached};
use crate::block;
use crate::clauses::{Clauses, Mode};

/// A variable and what is taken of it, as in `grid.cells[i].mass`.
struct Path {
    variable: Id,
    field: Option<Member>,
    /// What follows the variable, or that field.
    rest: Vec<Step>,
}

#[derive(PartialEq)]
enum Step {
    Field,
    Index { hoisted: bool },
    Deref,
}

impl Path {
    fn is_indexed(&self) -> bool {
        self.rest.iter().any(|step| matches!(step, Step::Index { .. }))
    }
}

impl Reader {
    /// The place that `expr` names, if it begins with a variable.
    fn path(&self, expr: &Expr) -> Option<Path> {
        let (base, step) = match expr {
            Expr::Path(it) if it.qself.is_none() => {
                let variable = self.find(&it.path.get_ident()?.to_string())?;
                return Some(Path { variable, field: None, rest: Vec::new() });
            }
            Expr::Paren(it) => return self.path(&it.expr),
            Expr::Group(it) => return self.path(&it.expr),
            Expr::Field(it) => (&it.base, Step::Field),
            Expr::Index(it) => {
                let is_hoisted =
                    |name| matches!(&*it.index, Expr::Path(it) if it.path.is_ident(name));
                (&it.expr, Step::Index { hoisted: self.hoisted.as_ref().is_some_and(is_hoisted) })
            }
            Expr::Unary(it) if matches!(it.op, UnOp::Deref(_)) => (&it.expr, Step::Deref),
            _ => return None,
        };
        let mut path = self.path(base)?;
        let variable = &self.outline.variables[path.variable];
        let is_bare = matches!(**base, Expr::Path(_));
        match expr {
            Expr::Field(it) if is_bare && !variable.deferred && !self.conditional => {
                path.field = Some(it.member.clone());
            }
            // The guard of a reference is on what it refers to.
            Expr::Unary(_) if is_bare && variable.is_reference() => {}
            _ => path.rest.push(step),
        }
        Some(path)
    }

    /// Records a use of `expr` as a place, or else reads it as a value.
    fn place(&mut self, expr: &mut Expr, access: Access) {
        let Some(path) = self.path(expr) else { return self.visit_expr_mut(expr) };
        let argument = self.outline.variables[path.variable].is_reference();
        let is_part = path.field.is_some() || !matches!(expr, Expr::Path(_) | Expr::Paren(_));
        let by_value = access == Access::Move;
        let access = match (access, path.rest.first()) {
            // Nothing can be moved out of a reference or an element.
            (Access::Move, _) if argument && is_part => Access::Read,
            (Access::Move, _) if path.is_indexed() => Access::Read,
            (access @ (Access::Read | Access::Move), _) | (access, None) => access,
            (_, Some(Step::Index { hoisted: true })) => {
                self.hoisted.clone().map_or(Access::Change, Access::Index)
            }
            _ => Access::Change,
        };
        let proves = !path.rest.contains(&Step::Field);

        let guessed = by_value && access == Access::Read && !path.is_indexed() && !self.in_phase;
        self.record(path.variable, path.field, access, proves).guess =
            guessed.then_some(Guess::Part);
        self.indices(expr);
    }

    fn indices(&mut self, place: &mut Expr) {
        match place {
            Expr::Paren(it) => self.indices(&mut it.expr),
            Expr::Group(it) => self.indices(&mut it.expr),
            Expr::Field(it) => self.indices(&mut it.base),
            Expr::Unary(it) => self.indices(&mut it.expr),
            Expr::Index(it) => {
                self.indices(&mut it.expr);
                self.within(Vec::new(), |this| this.visit_expr_mut(&mut it.index));
            }
            _ => {}
        }
    }

    fn record(
        &mut self,
        id: Id,
        field: Option<Member>,
        mut access: Access,
        proves: bool,
    ) -> &mut Use {
        let mut holders = self.holders.clone();
        let variable = &mut self.outline.variables[id];
        if self.in_phase {
            access = Access::Read;
        }
        for capture in self.captures.iter().filter(|capture| id < capture.first_variable) {
            holders.extend(&capture.holders);
            if capture.moves {
                self.outline.moves_self |= variable.name == "self";
                access = Access::Move;
            }
        }
        if variable.binding == Binding::Shared {
            access = Access::Read;
        }
        if self.conditional && variable.deferred {
            variable.exemption.get_or_insert(Exemption::Quiet);
        }
        self.position += 1;
        variable.last_use = self.position;
        if variable.waits {
            self.outline.waits.push(self.position);
        }
        holders.retain(|&holder| {
            let holder = &self.outline.variables[holder];
            !holder.argument && holder.exemption != Some(Exemption::Scalar)
        });
        let proves = proves && !self.conditional;
        let (level, last) = (self.level, self.outline.uses.len());
        self.outline.uses.push(Use {
            variable: id,
            field,
            access,
            proves,
            guess: None,
            lent: self.lending,
            level,
            holders,
        });
        &mut self.outline.uses[last]
    }

    fn exempt(&mut self, id: Id) {
        let variable = &mut self.outline.variables[id];
        if variable.binding != Binding::Shared {
            variable.exemption.get_or_insert(Exemption::Borrowed);
        }
    }

    pub(super) fn exempt_all(&mut self, tokens: TokenStream) {
        self.unparsed(tokens.clone());
        self.named_in(tokens).into_iter().for_each(|(id, _)| self.exempt(id));
    }

    /// The variables that the tokens name, and for each whether that is only in a string.
    fn named_in(&self, tokens: TokenStream) -> Vec<(Id, bool)> {
        let mut found = Vec::new();
        for token in tokens {
            match token {
                TokenTree::Ident(name) => {
                    found.extend(self.find(&name.to_string()).map(|id| (id, false)))
                }
                TokenTree::Group(group) => found.extend(self.named_in(group.stream())),
                TokenTree::Literal(text) => {
                    let text = text.to_string();
                    let words = text.split('{').skip(1).flat_map(|it| it.split(['}', ':']).next());
                    found.extend(words.filter_map(|word| Some((self.find(word)?, true))));
                }
                TokenTree::Punct(_) => {}
            }
        }
        found
    }

    /// Code that is not understood may do anything with the variables that it names, or nothing.
    fn unparsed(&mut self, tokens: TokenStream) {
        self.jumps += 1;
        for (id, in_string) in self.named_in(tokens) {
            self.outline.variables[id].in_macro |= !in_string;
            self.outline.moves_self |= !in_string && self.outline.variables[id].name == "self";
            self.record(id, None, if in_string { Access::Read } else { Access::Move }, false);
        }
    }

    fn wait(&mut self) {
        self.position += 1;
        self.outline.waits.push(self.position);
    }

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

    fn method_call(&mut self, expr: &mut Expr) {
        let Expr::MethodCall(call) = expr else { return };
        let name = call.method.to_string();
        self.phases += usize::from(names::is_door(&name));
        let keeps = !names::keeps_nothing(&name);
        let mut holders = if keeps { self.holders.clone() } else { Vec::new() };
        let eager = std::mem::replace(&mut self.eager, false);
        self.eager = eager || names::is_eager(&name);
        let (mut trial, lending) = (None, self.lending);
        if let Some(path) = self.path(&call.receiver) {
            let variable = &self.outline.variables[path.variable];
            let (is_owned, is_scalar) =
                (!variable.is_reference(), variable.exemption == Some(Exemption::Scalar));
            let own = variable.is_users && path.field.is_none() && path.rest.is_empty();
            if !is_scalar && (own || names::may_wait(&name)) {
                self.wait();
                self.lending = own || call.args.iter().any(|it| matches!(it, Expr::Reference(_)));
            }
            let access = match () {
                () if !own && names::reads(&name) => Access::Read,
                () if names::appends(&name) => Access::Append { is_push: name == "push" },
                () if !own && names::changes(&name) => Access::Change,
                () => {
                    trial = self.trial(&path, call);
                    match trial {
                        Some(_) => Access::Method(self.outline.methods - 1),
                        None if is_owned && !path.is_indexed() => Access::Move,
                        None => Access::Change,
                    }
                }
            };
            if names::leaks_pointer(&name) {
                self.exempt(path.variable);
            }
            let (stores, first) = (!names::stores_nothing(&name), self.outline.uses.len());
            let guessed = access == Access::Read && !self.in_phase;
            self.within(holders.clone(), |this| this.place(&mut call.receiver, access));
            if guessed {
                self.outline.uses[first].guess = Some(Guess::Method);
            }
            holders.extend(stores.then_some(path.variable));
        } else {
            self.within(holders.clone(), |this| this.visit_expr_mut(&mut call.receiver));
        }
        self.eager = names::is_eager(&name) || eager;
        self.within(holders, |this| call.args.iter_mut().for_each(|it| this.visit_expr_mut(it)));
        (self.eager, self.lending) = (eager, lending);
        if let Some(trial) = trial {
            let result = hidden("result", 0);
            *expr = parse_quote!((match #call { #[allow(unreachable_code, clippy::diverging_sub_expression)] #result => { #trial #result } }));
        }
    }

    /// Code that lets the compiler say whether a method of an argument takes `&self`.
    ///
    /// It makes the same call on a shared reference, with a method of that name in scope which is found
    /// only if the real one does not fit. The two calls have the same type if it does.
    fn trial(&mut self, path: &Path, call: &ExprMethodCall) -> Option<TokenStream> {
        let variable = &self.outline.variables[path.variable];
        let eligible = variable.binding == Binding::Exclusive
            && path.rest.is_empty()
            && call.turbofish.is_none()
            && !(self.in_phase || self.in_macro || self.conditional)
            && !names::is_ambiguous(&call.method.to_string())
            && call.args.iter().all(|argument| self.has_own_type(argument));
        if !eligible {
            return None;
        }
        let (name, method, arguments, support) =
            (&variable.name, &call.method, &call.args, support());
        let place = match &path.field {
            Some(field) => quote!(#name.#field),
            None => quote!(*#name),
        };
        let parameters = arguments.iter().map(|_| quote!(_: impl Sized));
        let (probe, result) = (hidden("trial", self.outline.methods), hidden("result", 0));
        self.outline.methods += 1;
        Some(unreached(&quote! {
            #[allow(dead_code, non_snake_case)]
            trait __Changes {
                fn #method(&mut self, #(#parameters),*) -> #support::Changes { #support::Changes }
            }
            impl<T: ?Sized> __Changes for &T {}
            #probe.is_of(&(&#result, &(&#place).#method(#arguments)));
        }))
    }

    /// Whether the type of an argument can be inferred without that of its parameter.
    fn has_own_type(&self, expr: &Expr) -> bool {
        let own = |expr: &Expr| self.has_own_type(expr);
        match expr {
            Expr::Lit(_) => true,
            Expr::Path(it) => {
                self.path(expr).is_some() || !last_name(&it.path).contains(char::is_lowercase)
            }
            Expr::Reference(it) => own(&it.expr),
            Expr::Paren(it) => own(&it.expr),
            Expr::Unary(it) => own(&it.expr),
            Expr::Cast(it) => own(&it.expr) && super::reader::is_primitive(&it.ty),
            Expr::Field(it) => own(&it.base),
            Expr::Index(it) => own(&it.expr) && own(&it.index),
            Expr::Binary(it) => own(&it.left) && own(&it.right),
            Expr::Range(it) => it.start.iter().chain(&it.end).all(|end| own(end)),
            Expr::MethodCall(it) => {
                it.args.is_empty()
                    && ["len", "get"].iter().any(|name| it.method == name)
                    && own(&it.receiver)
            }
            _ => false,
        }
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
                self.place(&mut it.func, if shared { Access::Read } else { Access::Move });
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

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let (outer, count) = (self.scope.len(), block.stmts.len());
        for (i, statement) in block.stmts.iter_mut().enumerate() {
            self.simple(statement, i + 1 == count);
        }
        self.scope.truncate(outer);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let name = last_name(&call.path);
        let writes = name == "write" || name == "writeln";
        let known = names::formats(&name) || writes || name == "vec";
        let Some(mut arguments) = arguments.parse2(call.tokens.clone()).ok().filter(|_| known)
        else {
            let unparsed = if name == "addr_of_mut" { Self::exempt_all } else { Self::unparsed };
            return unparsed(self, call.tokens.clone());
        };
        let in_macro = std::mem::replace(&mut self.in_macro, true);
        self.branch(|this| {
            for (i, argument) in arguments.iter_mut().enumerate() {
                match argument {
                    _ if name == "vec" => this.visit_expr_mut(argument),
                    _ if writes && i == 0 => this.place(argument, Access::Change),
                    Expr::Lit(text) => {
                        this.named_in(quote!(#text)).into_iter().for_each(|(id, _)| {
                            this.record(id, None, Access::Read, false);
                        })
                    }
                    // `name = value` among a format's arguments.
                    Expr::Assign(named) => this.place(&mut named.right, Access::Read),
                    _ => this.place(argument, Access::Read),
                }
            }
        });
        self.in_macro = in_macro;
    }
}

/// Expressions with `,` or `;` between them.
fn arguments(input: ParseStream<'_>) -> syn::Result<Vec<Expr>> {
    let mut all = Vec::new();
    while !input.is_empty() {
        all.push(input.parse()?);
        if !input.is_empty() && input.parse::<Option<Token![;]>>()?.is_none() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(all)
}

/// The places on the left of an assignment, which may take a value apart.
fn assignees<'e>(target: &'e mut Expr, found: &mut Vec<&'e mut Expr>) {
    match target {
        Expr::Tuple(it) => it.elems.iter_mut().for_each(|it| assignees(it, found)),
        Expr::Array(it) => it.elems.iter_mut().for_each(|it| assignees(it, found)),
        Expr::Call(it) => it.args.iter_mut().for_each(|it| assignees(it, found)),
        Expr::Struct(it) => it.fields.iter_mut().for_each(|it| assignees(&mut it.expr, found)),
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

//! Deciding what each guard does in each gap between statements.
//!
//! A guard lets go before a statement that may write its place, and takes hold again at the first gap
//! where that is sure to compile.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item, LitInt, Stmt, parse_quote};

use super::outline::{Access, Binding, Block, Gap, Outline, Statement, Use};
use super::place::Place;
use super::reader::{MARK, verbatim};
use super::{Role, hidden, support};

/// The code for the gaps of one function.
pub(super) struct Plan<'o> {
    pub(super) outline: &'o Outline,
    pub(super) role: Role,
    /// The places' sites follow this one.
    pub(super) site: u32,
    pub(super) gaps: Vec<TokenStream>,
    /// For a gap before an assignment, the place whose next value is sealed on its way.
    assigned: Vec<Option<usize>>,
    pub(super) places: usize,

    /// Code for the start of the body or closure at hand, and for when all its types are known.
    pub(super) declared: TokenStream,
    pub(super) settled: TokenStream,
}

impl<'o> Plan<'o> {
    pub(super) fn new(outline: &'o Outline, role: Role, site: u32) -> Self {
        let (gaps, assigned) = (vec![TokenStream::new(); outline.gaps], vec![None; outline.gaps]);
        let (declared, settled) = Default::default();
        Self { outline, role, site, gaps, assigned, places: 0, declared, settled }
    }

    /// The body with its guards, for which `prepare` runs once the arguments are sealed.
    pub(super) fn carry_out(
        mut self,
        outline: &Block,
        prepare: TokenStream,
        body: &mut syn::Block,
    ) -> TokenStream {
        for closure in &self.outline.closures {
            self.block(&closure.block, Vec::new(), TokenStream::new());
            self.gaps[closure.choices[0]] = std::mem::take(&mut self.declared);
            self.gaps[closure.choices[1]] = std::mem::take(&mut self.settled);
        }
        for number in 0..self.outline.methods {
            let (trial, method, support) =
                (hidden("trial", number), hidden("method", number), support());
            self.declared.extend(
                quote!(let (#trial, #method) = (#support::Probe::new(), #support::Is::new());),
            );
            self.settled.extend(quote!(#method.is(#trial.receiver());));
        }
        self.block(outline, Vec::new(), prepare);
        self.visit_block_mut(body);
        crate::block::expand_within(body);
        let Self { declared, settled, .. } = &self;
        // With this in scope, another `extend` for a `Vec` is ambiguous.
        quote!(#[allow(unused_imports)] use ::core::iter::Extend as _; #declared if true #body else { #settled loop {} })
    }

    fn block(&mut self, block: &Block, mut places: Vec<Place>, mut prepare: TokenStream) {
        let mut declares = &block.declares;
        let all = block.statements.iter().flat_map(|it| &it.declares).chain(declares);
        let own = BTreeSet::from_iter(all.copied());
        let gaps = block.statements.iter().map(|it| &it.before).chain(&block.end);
        for (i, gap) in gaps.enumerate() {
            for &variable in declares {
                self.declare(variable, gap, &mut places);
            }
            let rest = &block.statements[i..];
            for place in &mut places {
                if own.contains(&place.variable) {
                    self.retire(place, gap);
                }
                self.take_hold(place, gap, rest, i == 0 && !prepare.is_empty());
            }
            self.gaps[gap.number].extend(std::mem::take(&mut prepare));
            let Some(statement) = rest.first() else { break };
            let after = rest.get(1).map(|next| &next.before).or(block.end.as_ref());
            self.statement(statement, after.map(|gap| (gap, &rest[1..])), &mut places);
            declares = &statement.declares;
        }
    }

    fn statement(
        &mut self,
        statement: &Statement,
        after: Option<(&Gap, &[Statement])>,
        places: &mut [Place],
    ) {
        let all = &self.outline.uses[statement.uses.clone()];
        let header = &self.outline.uses[statement.uses.start..statement.header];
        // The result is checked last, so that it does not wait unguarded while the rest is.
        for place in places.iter_mut().filter(|_| statement.hands_out) {
            if !header.iter().any(|it| place.overlaps(it)) {
                self.release(place, &statement.before);
            }
        }
        for place in &mut *places {
            let before = place.clone();
            place.pass(header, Some(statement.level));
            let resumes = statement.blocks.is_empty()
                && !statement.jumps
                && after.is_some_and(|(gap, rest)| place.can_be_held(self.outline, gap, rest));
            place.held = self.let_go(&before, statement, &before.writes(header), resumes);
            self.list_if_borrowed(&before, statement, header);
        }
        if statement.blocks.is_empty() {
            return;
        }
        let entering = places.to_vec();
        for place in &mut *places {
            place.pass(all, None);
            let untouched = place.writes(&all[header.len()..]).is_empty();
            place.held = place.held.filter(|&held| held && untouched);
        }
        for block in &statement.blocks {
            self.block(
                block,
                if statement.repeats { places.to_vec() } else { entering.clone() },
                TokenStream::new(),
            );
        }
    }

    /// Ends the guard of a local that has had its last use.
    fn retire(&mut self, place: &mut Place, gap: &Gap) {
        let variable = &self.outline.variables[place.variable];
        if !variable.argument && variable.last_use <= gap.position {
            self.release(place, gap);
        }
    }

    fn release(&mut self, place: &mut Place, gap: &Gap) {
        if place.held != Some(false) {
            let guard = hidden("guard", place.number);
            self.gaps[gap.number].extend(quote!(#guard = #guard.release();));
            place.held = Some(false);
        }
    }

    fn take_hold(&mut self, place: &mut Place, gap: &Gap, rest: &[Statement], always: bool) {
        if place.held == Some(true) || !place.can_be_held(self.outline, gap, rest) {
            return;
        }
        // A seal for no longer than the gap itself is of no use.
        if let Some(next) = rest.first().filter(|next| next.blocks.is_empty() && !next.waits)
            && place.held == Some(false)
            && !always
            && place
                .writes(&self.outline.uses[next.uses.clone()])
                .iter()
                .any(|it| matches!(it.access, Access::Change | Access::Move) && place.is_within(it))
        {
            return;
        }
        let [kind, guard, name] = ["kind", "guard", "place"].map(|it| hidden(it, place.number));
        let (data, variable) = (self.data(place), &self.outline.variables[place.variable]);
        let hold = quote!(#guard = unsafe { #guard.hold(#kind, #name, #data) };);
        // Naming a field may run a `Deref`, and a shared argument's own guard covers its fields.
        let whole = hidden("kind", place.root);
        self.gaps[gap.number].extend(match (&place.field, variable.binding) {
            (None, _) => hold,
            (_, Binding::Shared) => quote!(if #kind.seals() && !#whole.seals() { #hold }),
            _ => quote!(if #kind.seals() { #hold }),
        });
        (place.held, place.moved) = (Some(true), false);
        place.holders.clear();
    }

    /// Gives the guard's state after it has made way for `writes`. It keeps its seals only if it
    /// `resumes` right after the statement, since they cannot be checked until then.
    fn let_go(
        &mut self,
        place: &Place,
        statement: &Statement,
        writes: &[&Use],
        resumes: bool,
    ) -> Option<bool> {
        let (gap, guard, support) =
            (statement.before.number, hidden("guard", place.number), support());
        let all = |test: &dyn Fn(&Use) -> bool| writes.iter().all(|it| test(it));
        let exact = |it: &Use| it.field == place.field;

        let call = match writes {
            [] => return place.held,
            _ if all(&|it| matches!(it.access, Access::Method(_)))
                && (place.field.is_some() || all(&exact)) =>
            {
                for it in writes {
                    let Access::Method(number) = it.access else { continue };
                    let method = hidden("method", number);
                    self.gaps[gap].extend(quote!(#guard = #guard.before_method(#method);));
                }
                return None;
            }
            [it] if resumes
                && it.access == Access::Assign
                && exact(it)
                && self.assigns(place, statement) =>
            {
                self.assigned[gap] = Some(place.number);
                return None;
            }
            _ if !resumes || self.may_hide_write(place, statement) => None,
            _ if place.field.is_none() && all(&|it| it.field.is_some()) => {
                let name = hidden("place", place.number);
                Some(quote!(before_field(#name)))
            }
            _ if !all(&exact) => None,
            _ if all(&|it| matches!(it.access, Access::Append { .. })) => {
                let is_push = all(&|it| it.access == Access::Append { is_push: true });
                Some(quote!(before_append(#is_push)))
            }
            [Use { access: Access::Index(index), .. }] => {
                Some(quote!(before_index(#support::Probe::of(&#index).__extent(&#index))))
            }
            [Use { access: Access::Extend(number), .. }] => {
                let items = hidden("method", *number);
                Some(quote!(before_extend(#items)))
            }
            _ => None,
        };
        let keeps = call.is_some();
        if keeps || place.held != Some(false) {
            let call = call.unwrap_or(quote!(release()));
            self.gaps[gap].extend(quote!(#guard = #guard.#call;));
        }
        (!keeps).then_some(false)
    }

    /// Whether the statement is `place = value;`, and the name can mean no other variable.
    fn assigns(&self, place: &Place, statement: &Statement) -> bool {
        let (variables, uses) =
            (&self.outline.variables, &self.outline.uses[statement.uses.clone()]);
        let variable = &variables[place.variable];
        let namesakes = statement
            .before
            .scope
            .iter()
            .filter(|&&id| variables[id].name.unraw() == variable.name.unraw());
        let is_target = |last: &Use| {
            last.access == Access::Assign
                && last.variable == place.variable
                && last.field == place.field
        };
        statement.assigns
            && uses.last().is_some_and(is_target)
            && namesakes.count() == 1
            && !variable.in_macro
    }

    /// Whether the statement might write the place in some way that does not show. With no borrow, the
    /// compiler would not refuse that, and the write would be taken for damage.
    fn may_hide_write(&self, place: &Place, statement: &Statement) -> bool {
        let uses = &self.outline.uses[statement.uses.clone()];
        let is_receiver =
            |first: &Use| first.variable == place.variable && first.field == place.field;
        // The receiver is borrowed while the arguments are evaluated.
        if statement.appends && uses.first().is_some_and(is_receiver) {
            return false;
        }
        // The guard had the only borrow until now, so what writes the variable must name it.
        let variable = &self.outline.variables[place.variable];
        let named = statement.names.iter().filter(|&name| variable.name.unraw() == name).count();
        uses.iter().any(|it| place.is_within(it) && it.guess.is_some())
            || (named > 1 && statement.nests)
            || (statement.has_macro && variable.in_macro)
    }
}

/// Puts the code in the gaps.
impl VisitMut for Plan<'_> {
    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        visit_mut::visit_block_mut(self, block);
        let mut assigned = None;
        for statement in &mut block.stmts {
            match (&mut *statement, assigned.take()) {
                (Stmt::Macro(mark), _) if mark.mac.path.is_ident(MARK) => {
                    let number = mark.mac.parse_body::<LitInt>().and_then(|it| it.base10_parse());
                    let Ok::<usize, _>(number) = number else { continue };
                    let mut code = std::mem::take(&mut self.gaps[number]);
                    assigned = self.assigned[number].map(|place| (place, hidden("next", number)));
                    if let Some((_, next)) = &assigned {
                        let support = support();
                        code.extend(quote!(let mut #next = #support::Guard::new();));
                    }
                    // The statement before may never end.
                    let excuse =
                        (!code.is_empty()).then(|| quote!(#[allow(unreachable_code)] let () = ();));
                    *statement = verbatim(quote!(#excuse #code));
                }
                (Stmt::Expr(Expr::Assign(assignment), _), Some((place, next))) => {
                    let [kind, guard, name] =
                        ["kind", "guard", "place"].map(|it| hidden(it, place));
                    let (value, support) = (&assignment.right, support());
                    assignment.right = parse_quote!(#support::before(
                        #next.seal_next(#kind, #name, #value),
                        #guard = #guard.before_assign(#next),
                    ));
                }
                _ => {}
            }
        }
    }
}

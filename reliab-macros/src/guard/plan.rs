//! Deciding what each guard does in each gap between statements.
//!
//! A guard lets go before a statement that may write its place. It takes hold again at the first gap
//! where that is sure to compile: where the place has not been moved, and no mutable borrow of it can
//! be alive. The user's own next use of it is the proof.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item, LitInt, Member, Stmt, parse_quote};

use super::outline::{
    Access, Binding, Block, Exemption, Gap, Guess, Id, Outline, Statement, Use, member_name,
};
use super::reader::{MARK, verbatim};
use super::{Role, hidden, opted_out, support, unreached};

/// A variable, or one field of it, with what the plan knows of it at some point.
#[derive(Clone)]
struct Place {
    number: usize,
    variable: Id,
    field: Option<Member>,
    /// The number of the whole variable's place.
    root: usize,
    /// Whether its guard is sure to have hold of it, or sure to have nothing.
    held: Option<bool>,
    /// Whether it may have been moved.
    moved: bool,
    /// The variables that may have a mutable borrow of it.
    holders: BTreeSet<Id>,
}

impl Place {
    fn overlaps(&self, it: &Use) -> bool {
        it.variable == self.variable
            && (it.field.is_none() || self.field.is_none() || it.field == self.field)
    }

    fn is_within(&self, it: &Use) -> bool {
        it.variable == self.variable && (it.field.is_none() || it.field == self.field)
    }

    fn is_proved_by(&self, it: &Use) -> bool {
        self.is_within(it) && it.proves && it.access != Access::Assign
    }

    fn writes<'u>(&self, uses: &'u [Use]) -> Vec<&'u Use> {
        uses.iter().filter(|it| self.overlaps(it) && it.access != Access::Read).collect()
    }

    /// Takes in some uses. Those at `level` are sure to happen.
    fn pass(&mut self, uses: &[Use], level: Option<usize>) {
        let certain = |it: &Use| Some(it.level) == level;
        if uses.iter().any(|it| certain(it) && self.is_proved_by(it)) {
            self.moved = false;
            self.holders.clear();
        }
        // The second round carries borrows round a loop.
        for it in uses.iter().chain(uses) {
            if self.holders.contains(&it.variable) {
                self.holders.extend(&it.holders);
            }
            match it.access {
                _ if !self.overlaps(it) => {}
                Access::Read => {}
                Access::Assign => self.moved &= !(certain(it) && self.is_within(it)),
                _ => {
                    self.moved |= it.access == Access::Move;
                    self.holders.extend(&it.holders);
                }
            }
        }
    }
}

/// The code for the gaps of one function.
pub(super) struct Plan<'o> {
    outline: &'o Outline,
    role: Role,
    /// The places' sites follow this one.
    site: u32,
    gaps: Vec<TokenStream>,
    /// For a gap before an assignment, the place whose next value is sealed on its way.
    assigned: Vec<Option<usize>>,
    places: usize,

    /// Code for the start of the body or closure at hand, and for when all its types are known.
    declared: TokenStream,
    settled: TokenStream,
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
        quote!(#declared if true #body else { #settled loop {} })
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
                && after.is_some_and(|(gap, rest)| self.may_hold(place, gap, rest));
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

    /// Declares the guards of a variable and of its fields.
    fn declare(&mut self, id: Id, gap: &Gap, places: &mut Vec<Place>) {
        let (variable, support) = (&self.outline.variables[id], support());
        let lives_through = |&wait: &usize| variable.declared < wait && wait <= variable.last_use;
        let is_used = self.outline.uses_of(id).next().is_some();
        match variable.exemption {
            Some(Exemption::OptedOut) => {
                return self.settled.extend(opted_out(variable.name.span()));
            }
            Some(Exemption::Scalar | Exemption::Quiet) => return,
            _ if !is_used
                || !(variable.argument || self.outline.waits.iter().any(lives_through)) =>
            {
                return;
            }
            _ => {}
        }
        let (root, fields) = (self.places, self.outline.fields(id));
        let split = hidden("root", root);
        let mut code = TokenStream::new();
        for field in [None].into_iter().chain(fields.iter().cloned().map(Some)) {
            let (number, moved, holders) = (self.places, variable.deferred, BTreeSet::new());
            let place =
                Place { number, variable: id, field, root, held: Some(false), moved, holders };
            self.places += 1;
            let [probe, kind, guard] = ["probe", "kind", "guard"].map(|it| hidden(it, number));
            let split = hidden("probe", root);
            let mut choice = match place.field {
                Some(_) => quote!(#split.root().field(#probe.field())),
                None => quote!(#probe.referent().variable()),
            };
            // A struct that holds a borrow may have a field that is a `&mut`, and lend that on.
            let lends_on = variable.binding != Binding::Shared
                && place.field.is_none()
                && self.outline.uses_of(id).any(|it| it.guess == Some(Guess::Part));
            if lends_on || !self.outline.may_outlive_its_uses(id) {
                choice = quote!(#probe.unless_borrowing(#choice));
            }
            let by_fields =
                place.field.is_none() && self.outline.uses_of(id).all(|it| it.field.is_some());
            let listed =
                if by_fields { quote!(#split.root().whole(#choice)) } else { choice.clone() };
            let declared = Ident::new("declared", self.span(&place));
            self.declared.extend(
                quote!(let (#probe, #kind) = (#support::Probe::new(), #support::Is::new());),
            );
            self.settled.extend(quote!(#kind.is(#choice); #listed.#declared();));
            let data = self.data(&place);
            code.extend(unreached(&quote!(#probe.is_of(#data);)));
            if variable.exemption == Some(Exemption::Borrowed) {
                self.list_as_borrowed(&place, None);
                break;
            }
            let description = self.describe(&place, &fields);
            code.extend(
                quote!(#description #[allow(unused_mut)] let mut #guard = #support::Guard::new();),
            );
            places.push(place);
        }
        if !fields.is_empty() && variable.binding != Binding::Shared && variable.exemption.is_none()
        {
            let probe = hidden("probe", root);
            self.declared.extend(quote!(let #split = #support::Is::new();));
            self.settled.extend(quote!(#split.is(#probe.root());));
        }
        self.gaps[gap.number].extend(code);
    }

    /// Declares what the guard is told of its place.
    fn describe(&self, place: &Place, fields: &[Member]) -> TokenStream {
        let (variable, support) = (&self.outline.variables[place.variable], support());
        let uses = || self.outline.uses.iter().filter(|it| place.overlaps(it));
        let read = uses().any(|it| matches!(it.access, Access::Read | Access::Method(_)))
            || variable.binding == Binding::Shared;
        let frozen = variable.binding == Binding::Shared && self.role == Role::Reliable;
        let site = self.site.wrapping_add(place.number as u32);
        let with = |except: &[Member]| {
            let except = except.iter().map(member_name);
            quote!(const { &#support::Place {
                site: #site.wrapping_add(::core::line!().wrapping_mul(16)),
                read: #read,
                frozen: #frozen,
                except: &[#(#except),*],
            } })
        };
        let (name, whole) = (hidden("place", place.number), with(&[]));
        if place.field.is_some() || fields.is_empty() || variable.binding == Binding::Shared {
            return quote!(let #name = #whole;);
        }
        let (root, split) = (hidden("root", place.number), with(fields));
        quote!(let #name = #root.choose(#split, #whole);)
    }

    fn span(&self, place: &Place) -> Span {
        let variable = &self.outline.variables[place.variable];
        place.field.as_ref().map_or(variable.name.span(), Spanned::span)
    }

    fn data(&self, place: &Place) -> TokenStream {
        super::signature::borrow(
            &self.outline.variables[place.variable],
            place.field.as_ref(),
            quote!(&),
        )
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
        if place.held == Some(true) || !self.may_hold(place, gap, rest) {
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

    /// Whether the place is still needed, and borrowing it in `gap` is sure to compile.
    fn may_hold(&self, place: &Place, gap: &Gap, rest: &[Statement]) -> bool {
        let variables = &self.outline.variables;
        let variable = &variables[place.variable];
        let visible = gap.scope.iter().rev().find(|&&id| variables[id].name == variable.name);
        let needed = variable.last_use > gap.position || variable.binding == Binding::Exclusive;
        if visible != Some(&place.variable) || !needed {
            return false;
        }
        let uses = rest.iter().flat_map(|statement| &self.outline.uses[statement.uses.clone()]);
        let is_dead = |next: &Use| next.access == Access::Assign && place.is_within(next);
        if !variable.is_reference() && { uses }.find(|it| place.overlaps(it)).is_some_and(is_dead) {
            return false;
        }
        let holders = Vec::from_iter(place.holders.iter().filter(|id| gap.scope.contains(id)));
        if variable.binding == Binding::Shared || (holders.is_empty() && !place.moved) {
            return true;
        }
        let holders_are_dead = holders.iter().all(|&&id| variables[id].last_use <= gap.position);
        let mut direct = true;
        for statement in rest {
            direct &= !statement.jumps || statement.blocks.len() == 1 && statement.repeats;
            for it in &self.outline.uses[statement.uses.clone()] {
                if place.is_proved_by(it)
                    && (holders_are_dead || (direct && it.level == statement.level))
                {
                    return true;
                }
                // After this the place may be whole again, or moved for the first time.
                if place.moved && place.overlaps(it) && it.access != Access::Read {
                    return false;
                }
                direct &= !holders.contains(&&it.variable);
            }
        }
        false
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
        let last = self.outline.uses[statement.uses.clone()].last();
        let uses = &self.outline.uses[statement.uses.clone()];
        let in_seal = |it: &Use| place.is_within(it) && it.guess.is_some();
        let hidden_write = uses.iter().any(in_seal)
            || (statement.has_macro && self.outline.variables[place.variable].in_macro);
        let may_hide_write = hidden_write
            && !statement.appends
            && !all(&|it| it.access == Access::Assign && exact(it));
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
            _ if !resumes || may_hide_write => None,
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
                Some(quote!(before_index(#support::Probe::of(&#index).extent(&#index))))
            }
            [it] if it.access == Access::Assign
                && statement.assigns
                && last.is_some_and(|last| std::ptr::eq(last, *it)) =>
            {
                self.assigned[gap] = Some(place.number);
                return None;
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

    /// Tells the audit of a place that a phase may find lent to other code.
    fn list_if_borrowed(&mut self, place: &Place, statement: &Statement, uses: &[Use]) {
        let variable = &self.outline.variables[place.variable];
        let gap = &statement.before;
        let needed = variable.last_use > gap.position || variable.binding == Binding::Exclusive;
        let shows_phase = statement.shows_phase;
        let may_run_phase = shows_phase || (self.outline.is_blind && statement.waits);
        if !(may_run_phase && statement.blocks.is_empty() && needed) {
            return;
        }
        let is_unguarded = |&id: &Id| {
            let holder = &self.outline.variables[id];
            gap.scope.contains(&id)
                && (holder.exemption.is_some() || !self.outline.may_outlive_its_uses(id))
        };
        if place.held != Some(true) && place.holders.iter().any(is_unguarded) {
            self.list_as_borrowed(place, None);
        }
        for it in place.writes(uses).into_iter().filter(|it| it.field == place.field) {
            match it.access {
                Access::Method(number) if !shows_phase => {
                    self.list_as_borrowed(place, Some(number))
                }
                Access::Move | Access::Expose | Access::Method(_) => {}
                // The statement lends it to a call, or may write it again and again.
                _ if it.lent || it.level > statement.level => self.list_as_borrowed(place, None),
                _ => {}
            }
        }
    }

    /// With the number of a `method`, only if that turns out not to take `&self`.
    fn list_as_borrowed(&mut self, place: &Place, method: Option<usize>) {
        let (probe, span) = (hidden("probe", place.number), self.span(place));
        let mut kind = quote!(#probe.referent().unless_exposed(#probe.referent().variable()));
        if let Some(trial) = method.map(|number| hidden("trial", number)) {
            kind = quote!(#trial.receiver().unless_reads(#kind));
        }
        self.settled.extend(quote_spanned!(span=> #kind.borrowed();));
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

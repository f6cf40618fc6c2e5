//! Declaring the guards of a variable, and having the compiler choose their kinds.

use super::outline::{Access, Binding, Exemption, Gap, Guess, Id, Statement, Use, member_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use std::collections::BTreeSet;
use syn::Member;
use syn::spanned::Spanned;

use super::place::Place;
use super::plan::Plan;
use super::{Role, hidden, opted_out, support, unreached};

impl Plan<'_> {
    /// Declares the guards of a variable and of its fields.
    pub(super) fn declare(&mut self, id: Id, gap: &Gap, places: &mut Vec<Place>) {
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
                Some(_) => quote!(#split.__root().field(#probe.field())),
                None if variable.is_reference() => quote!(#probe.variable()),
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
                if by_fields { quote!(#split.__root().whole(#choice)) } else { choice.clone() };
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
            self.settled.extend(quote!(#split.is(#probe.__root());));
        }
        self.gaps[gap.number].extend(code);
    }

    /// Declares what the guard is told of its place.
    pub(super) fn describe(&self, place: &Place, fields: &[Member]) -> TokenStream {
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

    pub(super) fn span(&self, place: &Place) -> Span {
        let variable = &self.outline.variables[place.variable];
        place.field.as_ref().map_or(variable.name.span(), Spanned::span)
    }

    pub(super) fn data(&self, place: &Place) -> TokenStream {
        super::signature::borrow(
            &self.outline.variables[place.variable],
            place.field.as_ref(),
            quote!(&),
        )
    }

    /// Tells the audit of a place that a phase may find lent to other code.
    pub(super) fn list_if_borrowed(&mut self, place: &Place, statement: &Statement, uses: &[Use]) {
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
    pub(super) fn list_as_borrowed(&mut self, place: &Place, method: Option<usize>) {
        let (probe, span) = (hidden("probe", place.number), self.span(place));
        let mut kind = quote!(#probe.referent().unless_exposed(#probe.referent().variable()));
        if let Some(trial) = method.map(|number| hidden("trial", number)) {
            kind = quote!(#trial.receiver().unless_reads(#kind));
        }
        self.settled.extend(quote_spanned!(span=> #kind.borrowed();));
    }
}

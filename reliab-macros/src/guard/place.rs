//! Where a place can be borrowed: it has not been moved, and no mutable borrow of it can be alive. The
//! user's own next use of it is the proof.

use syn::ext::IdentExt;

use super::outline::{Access, Binding, Gap, Id, Outline, Statement, Use};
use std::collections::BTreeSet;
use syn::Member;

/// A variable, or one field of it, with what the plan knows of it at some point.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) number: usize,
    pub(super) variable: Id,
    pub(super) field: Option<Member>,
    /// The number of the whole variable's place.
    pub(super) root: usize,
    /// Whether its guard is sure to have hold of it, or sure to have nothing.
    pub(super) held: Option<bool>,
    /// Whether it may have been moved.
    pub(super) moved: bool,
    /// The variables that may have a mutable borrow of it.
    pub(super) holders: BTreeSet<Id>,
}

impl Place {
    pub(super) fn overlaps(&self, it: &Use) -> bool {
        it.variable == self.variable
            && (it.field.is_none() || self.field.is_none() || it.field == self.field)
    }

    pub(super) fn is_within(&self, it: &Use) -> bool {
        it.variable == self.variable && (it.field.is_none() || it.field == self.field)
    }

    pub(super) fn is_proved_by(&self, it: &Use) -> bool {
        self.is_within(it) && it.proves && it.access != Access::Assign
    }

    pub(super) fn writes<'u>(&self, uses: &'u [Use]) -> Vec<&'u Use> {
        uses.iter().filter(|it| self.overlaps(it) && it.access != Access::Read).collect()
    }

    /// Takes in some uses. Those at `level` are sure to happen.
    pub(super) fn pass(&mut self, uses: &[Use], level: Option<usize>) {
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

    /// Whether the place is still needed, and borrowing it in `gap` is sure to compile.
    pub(super) fn can_be_held(&self, outline: &Outline, gap: &Gap, rest: &[Statement]) -> bool {
        let variables = &outline.variables;
        let variable = &variables[self.variable];
        let visible =
            gap.scope.iter().rev().find(|&&id| variables[id].name.unraw() == variable.name.unraw());
        let needed = variable.last_use > gap.position || variable.binding == Binding::Exclusive;
        if visible != Some(&self.variable) || !needed {
            return false;
        }
        let uses = rest.iter().flat_map(|statement| &outline.uses[statement.uses.clone()]);
        let is_dead = |next: &Use| next.access == Access::Assign && self.is_within(next);
        if !variable.is_reference() && { uses }.find(|it| self.overlaps(it)).is_some_and(is_dead) {
            return false;
        }
        let holders = Vec::from_iter(self.holders.iter().filter(|id| gap.scope.contains(id)));
        if variable.binding == Binding::Shared || (holders.is_empty() && !self.moved) {
            return true;
        }
        let holders_are_dead = holders.iter().all(|&&id| variables[id].last_use <= gap.position);
        let mut direct = true;
        for statement in rest {
            direct &= !statement.jumps || statement.blocks.len() == 1 && statement.repeats;
            for it in &outline.uses[statement.uses.clone()] {
                if self.is_proved_by(it)
                    && (holders_are_dead || (direct && it.level == statement.level))
                {
                    return true;
                }
                // After this the place may be whole again, or moved for the first time.
                if self.moved && self.overlaps(it) && it.access != Access::Read {
                    return false;
                }
                direct &= !holders.contains(&&it.variable);
            }
        }
        false
    }
}

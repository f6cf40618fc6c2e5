//! A fault model's write-only handle on failable values.

use std::fmt;

use rand::RngExt;
use rand_distr::Poisson;

use super::action::{Action, bits};
use super::kind::Place;
use super::{DefectiveCore, Event, History, Kind, numbers};
use crate::failable::{Format, VisitorMut};
use crate::memory::{self, Loss};
use crate::meter;

/// Lends each run of values at a strike point to a visitor.
pub(crate) type Targets<'t> = dyn FnMut(&mut VisitorMut<'_>) + 't;

/// The values that a fault may corrupt at one event, laid end to end.
///
/// A model can change them but cannot read them. Each change counts as one injected fault; a
/// position past the end changes nothing. A complex number counts as two numbers.
pub struct Site<'a> {
    event: Event,
    targets: &'a mut Targets<'a>,
    history: &'a mut History,
}

/// One run of values in a [`Site`]: a matrix's entries, say, or a basis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// The number of bytes in the site before this run.
    pub offset: usize,
    /// The size of the run.
    pub bytes: usize,
    /// What its numbers are.
    pub format: Format,
}

impl<'a> Site<'a> {
    /// The next strike point of `history`.
    pub(crate) fn open(
        event: Event,
        targets: &'a mut Targets<'a>,
        history: &'a mut History,
    ) -> Self {
        history.point += 1;
        history.lasting.age(event, targets);
        Self { event, targets, history }
    }

    /// The size of all the values.
    pub fn bytes(&mut self) -> usize {
        let mut total = 0;
        (self.targets)(&mut |_, bytes| total += bytes.len());
        total
    }

    /// The runs that make up the site, in order.
    pub fn regions(&mut self) -> Vec<Region> {
        let mut regions = Vec::new();
        self.each_run(|offset, format, run| {
            let bytes = run.len();
            regions.push(Region { offset, bytes, format });
        });
        regions
    }

    /// Inverts one bit (0 to 7) of the byte at `offset`, until it is overwritten.
    pub fn flip(&mut self, offset: usize, bit: u32) {
        self.flip_as(Kind::Sticky, offset, bit);
    }

    /// [`flip`](Self::flip), for as long as `kind` says.
    pub fn flip_as(&mut self, kind: Kind, offset: usize, bit: u32) {
        self.apply(Action::Flip { kind, offset, bit: bit % 8 });
    }

    /// Adds `amount` to the number at `index`.
    pub fn add(&mut self, index: usize, amount: f64) {
        self.apply(Action::Add { index, amount: bits(amount) });
    }

    /// Overwrites the number at `index`.
    pub fn set(&mut self, index: usize, value: f64) {
        self.apply(Action::Set { index, value: bits(value) });
    }

    /// A fault at `offset` that the system detects: its page is lost, reported, and repaired from
    /// its neighbours. In values with no pages of their own it is a silent flip, and the result is
    /// `false`.
    pub fn lose_page(&mut self, offset: usize) -> bool {
        self.flip(offset, 0);
        self.discard(offset, usize::MAX, |loss, _| loss.report()).is_some()
    }

    /// A number from the runtime's generator, uniform in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.history.rng.random()
    }

    /// A whole number from the runtime's generator, uniform below `bound`; 0 if that is 0.
    pub fn below(&mut self, bound: usize) -> usize {
        self.history.rng.random_range(0..bound.max(1) as u64) as usize
    }

    /// A Poisson count from the runtime's generator; 0 unless `mean` is positive and finite.
    pub fn poisson(&mut self, mean: f64) -> u64 {
        Poisson::new(mean).map_or(0, |poisson| self.history.rng.sample(poisson) as u64)
    }
}

impl Site<'_> {
    fn each_run(&mut self, mut visit: impl FnMut(usize, Format, &mut [u8])) {
        let mut start = 0;
        (self.targets)(&mut |format, run| {
            visit(start, format, run);
            start += run.len();
        });
    }

    /// Makes the values what `core` would have computed, if that is this thread's.
    pub(super) fn compute_on(&mut self, core: DefectiveCore) {
        self.history.faults += u64::from(core.spoil(self.targets));
    }

    /// The address of the byte at `offset`.
    pub(super) fn address(&mut self, offset: usize) -> Option<usize> {
        locate(
            self.targets,
            offset,
            |_| 1,
            |place, _, run| memory::addresses(run).start + place.offset,
        )
    }

    /// The inverse of [`address`](Self::address).
    pub(super) fn offset(&mut self, address: usize) -> Option<usize> {
        let mut found = None;
        self.each_run(|start, _, run| {
            let run = memory::addresses(run);
            if run.contains(&address) {
                found = Some(start + (address - run.start));
            }
        });
        found
    }

    /// Zeroes the site's part of the `size` failable bytes around `offset` (at most a page), and
    /// has `deliver` report them.
    pub(super) fn discard(
        &mut self,
        offset: usize,
        size: usize,
        deliver: fn(&Loss, &mut [u8]),
    ) -> Option<Loss> {
        let (page, lose) = locate(
            self.targets,
            offset,
            |_| 1,
            |place, _, run| {
                let page = Loss::of(run, place.offset, size)?;
                let part = page.part_of(run);
                let (offset, len) = (offset - place.offset + part.start, part.len());
                run[part].fill(0);
                deliver(&page, run);
                Some((page, Action::Lose { offset, len }))
            },
        )??;
        self.note(lose);
        Some(page)
    }

    /// The first stage of recovery: repairs each reported loss in the site.
    pub(crate) fn recover(&mut self) {
        let mut repairs = Vec::new();
        self.each_run(|start, _, run| {
            let lost = memory::take_lost(run).into_iter();
            repairs.extend(
                lost.map(|lost| Action::Repair { offset: start + lost.start, len: lost.len() }),
            );
        });
        repairs.into_iter().for_each(|repair| self.apply(repair));
    }

    /// Carries out, counts and logs `action`, if its position is in the site.
    pub(super) fn apply(&mut self, action: Action) {
        let (moment, lasting) = ((self.history.point, self.event), &mut self.history.lasting);
        let (position, unit): (_, fn(Format) -> usize) = match action {
            Action::Add { index, .. } | Action::Set { index, .. } => (index, Format::width),
            Action::Flip { offset, .. }
            | Action::Lose { offset, .. }
            | Action::Repair { offset, .. } => (offset, |_| 1),
            Action::Unrepaired { .. } => return,
        };
        let landed = locate(self.targets, position, unit, |place, format, run| {
            let (at, end) = (place.offset, run.len());
            let span = |len: usize| at..end.min(at.saturating_add(len));
            match action {
                Action::Flip { kind, bit, .. } => {
                    lasting.flip(kind, moment, place, 1 << bit, format, run)
                }
                Action::Add { amount, .. } => {
                    numbers::add(format, &mut run[span(format.width())], f64::from_bits(amount));
                }
                Action::Set { value, .. } => {
                    let number = &mut run[span(format.width())];
                    number.fill(0);
                    numbers::add(format, number, f64::from_bits(value));
                }
                Action::Lose { len, .. } => {
                    run[span(len)].fill(0);
                    Loss::of(run, at, 1).inspect(Loss::note_hit);
                }
                Action::Repair { len, .. } => {
                    numbers::repair(format, run, span(len));
                    meter::fault_detected();
                }
                Action::Unrepaired { .. } => {}
            }
        });
        if landed.is_some() {
            self.note(action);
        }
    }

    fn note(&mut self, action: Action) {
        meter::update(|tally| tally.faults_injected += u64::from(action.is_fault()));
        self.history.faults += u64::from(action.is_fault());
        if self.history.log.is_some() {
            let bytes = self.bytes();
            self.history.note(self.event.name(), bytes, action);
        }
    }
}

/// Calls `found` with the run that holds unit number `index` of the targets.
fn locate<R>(
    targets: &mut Targets<'_>,
    index: usize,
    unit: fn(Format) -> usize,
    mut found: impl FnMut(Place, Format, &mut [u8]) -> R,
) -> Option<R> {
    let (mut remaining, mut run, mut result) = (Some(index), 0, None);
    targets(&mut |format, bytes| {
        let Some(index) = remaining else { return };
        remaining = index.checked_sub(bytes.len() / unit(format));
        if remaining.is_none() {
            let offset = index * unit(format);
            result = Some(found(Place { run, offset }, format, bytes));
        }
        run += 1;
    });
    result
}

impl fmt::Debug for Site<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Site(..)")
    }
}

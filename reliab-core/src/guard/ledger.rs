//! All the data that a thread has under guard, and its check around a phase.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::budget::{self, Account, Countdown};
use super::segments::{Damage, Segments};
use super::survey::{Findings, Source};
use super::{Place, call};
use crate::protect::persist;
use crate::structure::addresses;

/// A function that can be repeated needs checks around phases only so that a long call notices damage
/// early. They get one part in this many of the time.
const SCRUB_SHARE: u32 = 64;
/// For any other they are the one way to go on, since only the phase is then repeated.
const RESCUE_SHARE: u32 = 12;
const RESCUE_GRACE: Duration = Duration::from_millis(1);

/// The seals of a place. Its [`Guard`](super::Guard) sees to it that `source` is borrowed.
pub(super) struct Entry {
    /// `None` while a statement writes a part that has no seal.
    pub(super) source: Cell<Option<Source>>,
    /// Whether some of the data may have no seal.
    pub(super) has_gaps: Cell<bool>,
    /// Elements that have none.
    pub(super) open: Cell<(usize, usize)>,
    pub(super) found: Cell<Findings>,
    /// The address and the size of the variable, once its value is in it.
    memory: Cell<Option<(usize, usize)>>,
    segments: RefCell<Segments>,
    place: &'static Place,
    /// The depth of the call that it belongs to.
    depth: u32,
}

thread_local! {
    static ENTRIES: RefCell<Vec<Rc<Entry>>> = const { RefCell::new(Vec::new()) };
    static COUNTDOWN: Countdown = const { Countdown::new() };
    /// The time from which the next scrub is earned, while there is any entry.
    static SCRUBBED: Cell<Option<Instant>> = const { Cell::new(None) };
    static RESCUES: Cell<Account> = const { Cell::new(Account::NEW) };
}

/// The entries, of which a thread that is ending has none.
fn entries() -> Vec<Rc<Entry>> {
    ENTRIES.try_with(|entries| entries.borrow().clone()).unwrap_or_default()
}

impl Entry {
    /// Seals the data, unless other entries have done so.
    ///
    /// # Safety
    ///
    /// The entry's `source` is borrowed whenever it is set, until [`remove`](Self::remove). While it
    /// is not set, nothing writes a part that has a seal.
    pub(super) unsafe fn insert(
        source: Source,
        memory: Option<(usize, usize)>,
        place: &'static Place,
    ) -> Option<Rc<Self>> {
        let entry = Rc::new(Self {
            source: Cell::new(Some(source)),
            has_gaps: Cell::new(true),
            open: Cell::default(),
            found: Cell::default(),
            memory: Cell::new(memory),
            segments: RefCell::new(Segments::new()),
            place,
            depth: call::depth(),
        });
        if entry.is_covered() {
            return None;
        }
        ENTRIES.try_with(|entries| entries.borrow_mut().push(Rc::clone(&entry))).ok()?;
        if SCRUBBED.get().is_none() {
            SCRUBBED.set(Some(Instant::now()));
            COUNTDOWN.with(Countdown::expire);
        }
        entry.close();
        Some(entry)
    }

    /// Whether its variable is the one in this `memory`.
    #[inline]
    pub(super) fn is_of(&self, memory: (usize, usize)) -> bool {
        self.memory.replace(Some(memory)).is_none_or(|known| known == memory)
    }

    /// Checks the data for the last time.
    pub(super) fn remove(self: Rc<Self>) {
        self.report(self.check(0..usize::MAX));
        self.source.set(None);
        let _ = ENTRIES.try_with(|entries| {
            let mut entries = entries.borrow_mut();
            entries.retain(|other| !Rc::ptr_eq(other, &self));
            SCRUBBED.set(SCRUBBED.get().filter(|_| !entries.is_empty()));
        });
    }

    fn runs(&self, visitor: &mut dyn FnMut(&[u8])) -> Findings {
        // SAFETY: the promise to `insert`.
        self.source.get().map(|source| unsafe { source.runs(visitor) }).unwrap_or_default()
    }

    fn is_covered(&self) -> bool {
        let (mut sealed, mut runs) = (Vec::<Range<usize>>::new(), 0);
        for other in entries().iter().filter(|other| !other.has_gaps.get()) {
            runs += other.runs(&mut |run| sealed.push(addresses(run))).runs;
        }
        sealed.sort_unstable_by_key(|range| range.start);
        let mut covered = true;
        let found = self.runs(&mut |run| {
            let run = addresses(run);
            let before = &sealed[..sealed.partition_point(|range| range.start <= run.start)];
            covered &= run.is_empty() || before.last().is_some_and(|range| run.end <= range.end);
        });
        budget::charge(self.place.site, budget::pass(0, 4 * (runs + found.runs)));
        covered && found.len > 0
    }

    /// Seals the parts that have no seal.
    pub(super) fn close(&self) {
        let (started, found) = (Instant::now(), self.runs(&mut |_| {}));
        let runs = &|visitor: &mut dyn FnMut(&[u8])| _ = self.runs(visitor);
        // SAFETY: the promise to `insert`.
        let (sealed, damage) = unsafe { self.segments.borrow_mut().close(runs, found.len) };
        self.found.set(found);
        self.has_gaps.set(false);
        self.open.take();
        let cost = budget::pass(sealed, 2 * found.runs);
        budget::calibrate(cost, started.elapsed());
        // What is sealed will be checked.
        budget::charge(self.place.site, 2 * cost);
        self.report(damage);
    }

    /// Checks the parts that hold these elements, and drops their seals.
    pub(super) fn open(&self, elements: Range<usize>, stride: usize) {
        let bytes = elements.start.saturating_mul(stride)..elements.end.saturating_mul(stride);
        self.report(self.check(bytes.clone()));
        let open = self.segments.borrow_mut().open(&bytes);
        self.open.set((open.start.div_ceil(stride), open.end / stride));
    }

    fn check(&self, bytes: Range<usize>) -> Damage {
        if self.source.get().is_none() {
            return Damage::None;
        }
        let runs = &|visitor: &mut dyn FnMut(&[u8])| _ = self.runs(visitor);
        // SAFETY: the promise to `insert`.
        let damage = unsafe { self.segments.borrow_mut().check(runs, bytes) };
        if damage != Damage::None {
            self.has_gaps.set(true);
        }
        damage
    }

    /// Tells the call of damage that its code may have read.
    fn report(&self, damage: Damage) {
        if damage == Damage::Lost || (damage == Damage::Mended && self.place.read) {
            COUNTDOWN.with(Countdown::expire);
            call::spoil(self.depth, damage == Damage::Lost);
        }
    }

    /// Checks all of it, and seals again what another guard has mended.
    fn scrub(&self) -> Damage {
        let (started, damage) = (Instant::now(), self.check(0..usize::MAX));
        if self.source.get().is_some() {
            budget::calibrate(self.found.get().pass(), started.elapsed());
        }
        if damage == Damage::Mended {
            self.close();
        }
        damage
    }
}

/// Checks the entries of the calls from `depth` inwards, and says whether any was damaged. If
/// `unread`, no result has come from them since their last check, so mending them is enough.
pub(super) fn scrub(depth: u32, unread: bool) -> bool {
    let mut damaged = false;
    for entry in entries().iter().filter(|entry| entry.depth >= depth) {
        let damage = entry.scrub();
        damaged |= damage != Damage::None;
        if !unread || damage == Damage::Lost {
            entry.report(damage);
        }
    }
    damaged
}

/// Runs a phase. If it is `outermost` and the work so far pays for it, all guarded data is checked before and
/// after, so that damage in between costs only this phase, provided that it is `repeatable`.
#[inline]
pub(crate) fn watch<R>(outermost: bool, repeatable: bool, mut phase: impl FnMut() -> R) -> R {
    if !outermost || COUNTDOWN.with(Countdown::skips) || !begin_watch() {
        return phase();
    }
    let mut result = None;
    watch_closely(repeatable, &mut || result = Some(phase()));
    result.expect("the phase has run to its end")
}

#[inline(never)]
fn watch_closely(repeatable: bool, phase: &mut dyn FnMut()) {
    let outcome = persist(|| {
        let outcome = catch_unwind(AssertUnwindSafe(&mut *phase));
        let damaged = scrub(0, repeatable);
        SCRUBBED.set(SCRUBBED.get().map(|_| Instant::now()));
        call::leave_if_spoilt();
        (!(damaged && repeatable)).then_some(outcome).into()
    });
    match outcome {
        Ok(outcome) => outcome.unwrap_or_else(|panic| resume_unwind(panic)),
        Err(corrupted) => panic!("{corrupted}"),
    }
}

#[inline(never)]
fn begin_watch() -> bool {
    call::leave_if_spoilt();
    let Some(scrubbed) = SCRUBBED.get() else {
        COUNTDOWN.with(Countdown::rest);
        return false;
    };
    let passes = |entries: &Vec<Rc<Entry>>| entries.iter().map(|it| it.found.get().pass()).sum();
    let pass: Duration = ENTRIES.try_with(|it| passes(&it.borrow())).unwrap_or_default();
    let (now, cost, mut rescues) = (Instant::now(), 2 * pass, RESCUES.get());
    let paid = match call::is_repeatable() {
        true => now - scrubbed >= SCRUB_SHARE * budget::slowness() * cost,
        false => rescues.settle(now, RESCUE_SHARE) <= RESCUE_GRACE,
    };
    if paid {
        rescues.charge(if call::is_repeatable() { Duration::ZERO } else { cost });
        scrub(0, false);
        SCRUBBED.set(Some(Instant::now()));
        call::leave_if_spoilt();
    } else {
        COUNTDOWN.with(|countdown| countdown.refuse(now));
    }
    RESCUES.set(rescues);
    paid
}

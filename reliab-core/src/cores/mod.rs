//! Running work on another core of the processor.
//!
//! Most wrong arithmetic comes from one defective core, and repeats. So a second computation is worth
//! more on a second core. Only Linux moves a thread: elsewhere there is no [`current`] core, and all work
//! stays where it is.
//!
//! ```
//! use reliab_core::cores;
//!
//! let sum = || std::hint::black_box([0.1, 0.2]).iter().sum::<f64>();
//! let other = cores::current().and_then(cores::after);
//! assert_eq!(sum(), cores::on(other, sum));
//! ```

#[cfg_attr(not(target_os = "linux"), path = "portable.rs")]
mod system;

use std::cell::Cell;
use std::marker::PhantomData;
use std::time::{Duration, Instant};

pub(crate) use system::exists;

/// A move takes tens of microseconds to an idle core, and milliseconds to a busy one. A run of this
/// length pays for one, and work of the second for a visit and the way back.
const LONG_RUN: Duration = Duration::from_millis(10);
const LONG_WORK: Duration = Duration::from_millis(100);
/// Shorter work gives moves one part in this many of its time.
const SHARE: u32 = 64;

thread_local! {
    static CONFINED: Cell<bool> = const { Cell::new(false) };
    /// When this thread will have paid for its last move.
    static PAID: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// The number of the core that runs this thread, as the system counts them.
pub fn current() -> Option<usize> {
    system::current()
}

/// The next core that this thread may use, in a circle. Hardware threads of `core` are passed over.
pub fn after(core: usize) -> Option<usize> {
    let allowed = system::allowed()?;
    let mut others = (1..Set::SIZE).map(|step| core.wrapping_add(step) % Set::SIZE);
    others.find(|&other| allowed.contains(other) && !are_one(core, other))
}

fn are_one(core: usize, other: usize) -> bool {
    system::first_sibling(core) == system::first_sibling(other)
}

/// Runs `work` on `core` alone, and comes back. With no core, or one that is refused, it runs here.
///
/// A thread that `work` starts inherits the confinement.
pub fn on<R>(core: Option<usize>, work: impl FnOnce() -> R) -> R {
    let _visit = core.and_then(Visit::begin);
    work()
}

/// Whether to move for a check of work that took this long: always from 0.1 s, and otherwise as often as
/// keeps this thread's moves to a 64th of its time.
pub fn is_worth_a_move(work: Duration) -> bool {
    work >= LONG_WORK || PAID.get().is_none_or(|paid| paid <= Instant::now())
}

/// Whether this thread is [`on`] a core or [avoids](Avoidance) one, and so must not hand work to others.
#[inline]
pub fn is_confined() -> bool {
    CONFINED.get()
}

/// Keeps this thread off some cores until it is dropped.
#[derive(Debug, Default)]
pub struct Avoidance(Option<Confinement>);

impl Avoidance {
    /// Leaves `core` and its hardware threads. Gives `false` if there is no other to go to.
    pub fn add(&mut self, core: usize) -> bool {
        let Some(allowed) = system::allowed() else { return false };
        let rest = Set::of(|other| allowed.contains(other) && !are_one(core, other));
        if self.0.is_some() {
            return system::allow(&rest);
        }
        self.0 = Confinement::to(&rest);
        self.0.is_some()
    }
}

/// Takes a thread from core to core between runs of one computation, if the first was long.
pub(crate) struct Tour {
    began: Duration,
    is_long: bool,
}

impl Tour {
    #[inline]
    pub(crate) fn begin() -> Self {
        Self { began: system::coarse_time(), is_long: false }
    }

    /// The thread is free again once it has moved, since the run may start threads of its own.
    #[inline]
    pub(crate) fn before_run(&mut self, run: usize) {
        if run == 1 {
            self.is_long = system::coarse_time() >= self.began + LONG_RUN;
        }
        if self.is_long {
            Self::move_on();
        }
    }

    #[cold]
    fn move_on() {
        drop(current().and_then(after).and_then(|next| Confinement::to(&Set::only(next))));
    }
}

struct Visit {
    home: usize,
    arrival: Duration,
    _confinement: Confinement,
}

impl Visit {
    fn begin(core: usize) -> Option<Self> {
        let (home, began) = (current()?, Instant::now());
        let _confinement = Confinement::to(&Set::only(core))?;
        Some(Self { home, arrival: began.elapsed(), _confinement })
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        let left = Instant::now();
        system::allow(&Set::only(self.home));
        PAID.set(Some(left + SHARE * (self.arrival + left.elapsed())));
    }
}

/// Gives a thread its former cores back when it is dropped, and so cannot be sent to another.
#[derive(Debug)]
struct Confinement {
    former: Set,
    was_confined: bool,
    thread: PhantomData<*const ()>,
}

impl Confinement {
    fn to(cores: &Set) -> Option<Self> {
        let former = system::allowed()?;
        system::allow(cores).then(|| Self {
            former,
            was_confined: CONFINED.replace(true),
            thread: PhantomData,
        })
    }
}

impl Drop for Confinement {
    fn drop(&mut self) {
        system::allow(&self.former);
        CONFINED.set(self.was_confined);
    }
}

/// A bit for each core, laid out as Linux has them.
#[derive(Debug, Default)]
struct Set([usize; Set::SIZE / Set::WORD]);

impl Set {
    const SIZE: usize = 1024;
    const WORD: usize = usize::BITS as usize;

    fn of(member: impl Fn(usize) -> bool) -> Self {
        let mut set = Self::default();
        for core in (0..Self::SIZE).filter(|&core| member(core)) {
            set.0[core / Self::WORD] |= 1 << (core % Self::WORD);
        }
        set
    }

    fn only(core: usize) -> Self {
        Self::of(|other| other == core)
    }

    fn contains(&self, core: usize) -> bool {
        self.0.get(core / Self::WORD).is_some_and(|word| word >> (core % Self::WORD) & 1 == 1)
    }
}

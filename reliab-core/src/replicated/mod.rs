//! Triple modular redundancy for state that lasts from step to step.

mod vote;

use core::fmt;
use core::hint::black_box;

pub use vote::{Poll, Vote};

use crate::check::{Check, Rejected};
use crate::meter;
use crate::phase::{self, ReadOnly};
use crate::value::{At, Reliable, Unreliable};

/// Three copies of some state, each stepped from its own last value. Any damage to one copy is
/// outvoted, whether it strikes in a step or between two.
///
/// ```
/// use reliab_core::{Replicated, Runtime, check::Finite, fault::Pattern};
///
/// let mut mean = Replicated::new(0.0);
/// let mut runtime = Runtime::new(0).with(Pattern::on_phases("010")?);
/// for reading in [4.0, 6.0] {
///     runtime.install(|| mean.step(reading, |mean, reading| *mean += (reading - *mean) / 2.0));
/// }
/// assert_eq!((*mean.vote(Finite)?, runtime.tally().faults_injected), (4.0, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Copies are compared by their bits, so a step must give the same bits each time. If no two agree on
/// some number, the state is lost: every later vote is rejected, and the way on is a new `Replicated`.
///
/// # Cost
///
/// It takes three times the memory of `T` and 8 bytes, and needs no `std`. Without `std` it has no
/// path to a panic. Nothing is tried again, so the time has a bound: a step is three calls of its
/// closure and two votes, and a vote makes at most five comparisons and one store for each number.
pub struct Replicated<T> {
    copies: [T; 3],
    /// [`SOUND`] unless the state is lost. It is voted on too.
    health: [u8; 3],
    /// The votes that have mended a copy. The meter hears of them at a door, since they depend on
    /// unreliable values.
    outvoted: u32,
}

// A sound state is neither zeros nor ones, which a memory that has failed may read as.
const SOUND: u8 = 0x5a;
const STEPPING: u8 = !SOUND;
const LOST: u8 = 0;

impl<T: Vote> Replicated<T> {
    /// Three copies of `state`.
    // Inlined before a loop, it is where a flip in a return address would lead, to begin anew in silence.
    #[inline(never)]
    pub fn new(state: T) -> Self {
        let copies = [state.duplicate(), state.duplicate(), state];
        Self { copies, health: [SOUND; 3], outvoted: 0 }
    }

    /// Calls `step` on each copy, as an unreliable phase of its own, with a vote before and after.
    ///
    /// Each call gets its own copy of `input`. What `input` or `step` borrows is shared by all three,
    /// and a fault there wins the vote: so pass readings by value. If `step` panics on the first or the second
    /// copy, the state is lost.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:phase"))]
    // A call would add a return address, which waits on the stack as a single copy.
    #[inline]
    pub fn step<I: Copy + Sync, O: Into<Unreliable<()>>>(
        &mut self,
        input: I,
        step: impl Fn(&mut Unreliable<T>, I) -> O + Copy + ReadOnly,
    ) {
        let mut inputs = [(step, input); 3];
        black_box(&mut inputs);
        self.reconcile();
        // A copy is sound again once it has been stepped. Two that have missed the step, through a
        // panic or a flip in a saved register, must not outvote the third.
        self.health = self.health.map(|health| if health == SOUND { STEPPING } else { LOST });
        let ([a, b, c], [health_a, health_b, health_c]) = (&mut self.copies, &mut self.health);
        let [for_a, for_b, for_c] = &inputs;
        let mut turns = [(a, health_a, for_a), (b, health_b, for_b), (c, health_c, for_c)];
        black_box(&mut turns);
        // A loop's counter would be one more thing that all three depend on.
        advance(&mut turns[0]);
        advance(&mut turns[1]);
        advance(&mut turns[2]);
        self.reconcile();
    }

    /// A copy of the state on which the majority agrees, if it passes `check`. A repair by the check
    /// changes only that copy.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote"))]
    #[inline]
    #[track_caller]
    pub fn vote(&mut self, check: impl Check<T>) -> Result<Reliable<T>, Rejected> {
        self.reconcile();
        self.admit(Unreliable::clone, check)
    }

    /// [`vote`](Self::vote) on what `output` computes from each copy, such as one field.
    ///
    /// A result is a single copy again. A small one is quicker to vote on, and so is exposed for less
    /// time before it is used.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote"))]
    #[inline]
    #[track_caller]
    pub fn vote_on<R: Vote>(
        &mut self,
        output: impl Fn(&Unreliable<T>) -> Unreliable<R>,
        check: impl Check<R>,
    ) -> Result<Reliable<R>, Rejected> {
        self.admit(output, check)
    }

    /// Not inlined, so that no address of its own is computed before a step, and waits through it.
    #[inline(never)]
    #[track_caller]
    fn admit<R: Vote>(
        &mut self,
        output: impl Fn(&Unreliable<T>) -> Unreliable<R>,
        check: impl Check<R>,
    ) -> Result<Reliable<R>, Rejected> {
        black_box(&mut self.copies);
        let mut results = self.copies.each_ref().map(|copy| output(At::wrap_ref(copy)).value);
        let poll = Poll::of(&mut results);
        let outvoted = core::mem::take(&mut self.outvoted).saturating_add(poll.outvoted.into());
        meter::update(|tally| tally.faults_detected += u64::from(outvoted));
        #[cfg(feature = "std")]
        let mut arrival = crate::traffic::Arrival::of::<crate::UnreliableLevel, _>(&(
            results[0].duplicate(),
            outvoted,
        ));
        let sound = self.health.iter().filter(|&&health| health == SOUND).count() >= 2;
        Rejected::unless(sound && !poll.split, "no majority of its replicas agrees")?;
        #[cfg(feature = "std")]
        arrival.voted(outvoted == 0, &results[0]);
        check.check(&mut results[0])?;
        if !check.may_repair() {
            // The winner is about to be the only copy, so it is mended as late as can be.
            Poll::of(&mut results);
        }
        let [winner, ..] = results;
        #[cfg(feature = "std")]
        arrival.passed(&winner);
        Ok(Reliable::new(winner))
    }

    #[inline(never)]
    fn reconcile(&mut self) {
        let poll = Poll::of(&mut self.copies);
        if Poll::of(&mut self.health).split | poll.split {
            self.health = [LOST; 3];
        }
        self.outvoted = self.outvoted.saturating_add(poll.outvoted.into());
    }
}

/// Not inlined, so that the three calls share their code and none of their results.
#[inline(never)]
fn advance<T: Vote, I: Copy, O>(
    (copy, health, call): &mut (&mut T, &mut u8, &(impl Fn(&mut Unreliable<T>, I) -> O, I)),
) {
    phase::run_unchecked(Unreliable::wrap_mut(*copy), |copy| {
        phase::step(&mut *copy);
        call.0(copy, call.1);
    });
    **health = if **health == STEPPING { SOUND } else { LOST };
}

impl<T> fmt::Debug for Replicated<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Replicated(..)")
    }
}

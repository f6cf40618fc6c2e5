//! N-modular redundancy: compute N times, and vote.

use core::hint::black_box;

use generic_array::sequence::GenericSequence;
use generic_array::typenum::UInt;
use generic_array::{ArrayLength, GenericArray};

use super::{Check, Rejected};
use crate::failable::{Failable, Mark, Patch, StructureVisitor, Visitor, VisitorMut};
use crate::level::Level;
use crate::meter;
use crate::protect::checksum;
use crate::value::{At, Reliable};

/// A number of replicas: [`U2`](super::U2), [`U3`](super::U3), or any larger `typenum` number.
#[diagnostic::on_unimplemented(
    message = "a vote needs at least two replicas",
    note = "use `U2` to detect a fault, or `U3` to correct one"
)]
pub trait Redundancy: ArrayLength {}

// A number is at least 2 if it has two binary digits.
#[diagnostic::do_not_recommend]
impl<U, B, C> Redundancy for UInt<UInt<U, B>, C> where Self: ArrayLength {}

/// `N` results of one computation. Two detect a fault, three correct it, and 2k + 1 correct k.
///
/// A fault in an input that all the runs share makes them agree on a wrong result. To guard against
/// that too, make each run a phase of its own, which refreshes what it exposes.
///
/// ```
/// use reliab_core::check::{Finite, Replicas, U3};
/// use reliab_core::{Runtime, Unreliable, fault::Pattern, phase};
///
/// let root = || phase::run((), |()| Unreliable::new(9.0).sqrt());
/// let mut runtime = Runtime::new(0).with(Pattern::on_phases("100")?);
/// let voted = runtime.install(|| Replicas::<U3, _>::run(root).vote(Finite))?;
/// assert_eq!((*voted, runtime.tally().faults_detected), (3.0, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Replicas<N: Redundancy, T>(GenericArray<T, N>);

impl<N: Redundancy, T: Failable> Replicas<N, T> {
    /// Calls `compute` `N` times. The calls are hidden from the optimiser, which would merge them.
    ///
    /// On Linux, if the first takes about 10 ms or more, each of the others begins on the next core. Two
    /// cores detect a defective one, and it takes three to outvote it.
    pub fn run<L: Level>(mut compute: impl FnMut() -> At<L, T>) -> At<L, Self> {
        #[cfg(feature = "std")]
        let mut tour = crate::cores::Tour::begin();
        let results = GenericArray::generate(|_run| {
            #[cfg(feature = "std")]
            tour.before_run(_run);
            black_box(black_box(&mut compute)()).value
        });
        At::wrap(Self(results))
    }
}

// SAFETY: the replicas are reported in order.
#[diagnostic::do_not_recommend]
unsafe impl<N: Redundancy, T: Failable> Failable for Replicas<N, T> {
    fn visit(&self, visitor: &mut Visitor<'_>) {
        T::visit_slice(&self.0, visitor);
    }

    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
        T::visit_slice_mut(&mut self.0, visitor);
    }

    fn mark(&mut self, mark: Mark) {
        self.0.as_mut_slice().mark(mark);
    }

    fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
        self.0.as_slice().visit_structure(visitor);
    }

    fn mend_structure(&mut self, patch: &mut Patch<'_>) {
        self.0.as_mut_slice().mend_structure(patch);
    }
}

impl<L: Level, N: Redundancy, T: Failable + PartialEq> At<L, Replicas<N, T>> {
    /// Promotes the result on which more than half of the replicas agree, if it passes `check`.
    ///
    /// Each number is voted on by itself, so faults in different entries of different replicas are
    /// all corrected. Replicas agree if they have the same bits and are `==`, so NaN agrees with
    /// nothing, and −0 not with 0. A correction counts as one detected fault.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote"))]
    #[track_caller]
    pub fn vote(self, check: impl Check<T>) -> Result<Reliable<T>, Rejected> {
        let mut replicas = self.into_reliable().value.0;
        #[cfg(feature = "std")]
        let mut arrival = crate::traffic::Arrival::of::<L, _>(&replicas);
        black_box(&mut replicas);
        let mut sums = GenericArray::<_, N>::generate(|i| checksum::of(&replicas[i]));
        let unanimous = ballots(&sums, &replicas).skip(1).all(|it| it == (&sums[0], &replicas[0]));
        let winner = if unanimous {
            Some(0)
        } else {
            vote_on_numbers::<N, T>(&mut replicas);
            sums = GenericArray::<_, N>::generate(|i| checksum::of(&replicas[i]));
            majority(ballots(&sums, &replicas))
        };
        let (sum, mut value) = winner
            .and_then(|winner| sums.into_iter().zip(replicas).nth(winner))
            .ok_or(Rejected::new("no majority of its replicas agrees"))?;
        // The winner is the only copy from here on, so it is compared again as late as can be.
        let intact = |value: &T| {
            Rejected::unless(checksum::of(value) == sum, "the winner of the vote was damaged")
        };
        if !unanimous {
            meter::fault_detected();
        }
        #[cfg(feature = "std")]
        arrival.voted(unanimous, &value);
        if check.may_repair() {
            intact(&value)?;
            check.check(&mut value)?;
        } else {
            check.check(&mut value)?;
            intact(black_box(&value))?;
        }
        #[cfg(feature = "std")]
        arrival.passed(&value);
        Ok(Reliable::new(value))
    }
}

/// Each replica's bits, as their checksum, and the replica, whose `==` also sees what is no number.
fn ballots<'a, T>(
    sums: &'a [u32],
    replicas: &'a [T],
) -> impl ExactSizeIterator<Item = (&'a u32, &'a T)> + Clone {
    sums.iter().zip(replicas)
}

/// The position of a ballot that more than half of them equal.
fn majority<B: PartialEq>(ballots: impl ExactSizeIterator<Item = B> + Clone) -> Option<usize> {
    let votes = |ballot: &B| ballots.clone().filter(|other| other == ballot).count();
    ballots.clone().position(|ballot| 2 * votes(&ballot) > ballots.len())
}

/// Gives every replica the majority's bits for each number that has a majority.
///
/// Only one replica can be visited at a time, so their bytes are copied: all at once if there is an
/// allocator, and else a window at a time.
fn vote_on_numbers<N: ArrayLength, T: Failable>(replicas: &mut [T]) {
    /// Windows overlap by this, so that each number lies whole in one.
    const WIDEST: usize = 16;

    let (len, _) = shape(&replicas[0]);
    if replicas.iter().any(|replica| shape(replica) != shape(&replicas[0])) {
        return;
    }
    #[cfg(feature = "std")]
    let mut copies = GenericArray::<_, N>::generate(|_| vec![0; len + 1 + WIDEST]);
    #[cfg(not(feature = "std"))]
    let mut copies = GenericArray::<_, N>::generate(|_| [0; 128 + WIDEST]);
    let size = copies[0].len();
    for start in (0..len).step_by(size - WIDEST) {
        for (replica, copy) in replicas.iter().zip(&mut copies) {
            let mut at = 0;
            replica.visit(&mut |_, run| {
                let (from, to) = (start.max(at), (start + size).min(at + run.len()));
                if from < to {
                    copy[from - start..to - start].copy_from_slice(&run[from - at..to - at]);
                }
                at += run.len();
            });
        }
        for replica in &mut *replicas {
            let mut at = 0;
            replica.visit_mut(&mut |format, run| {
                let (width, first) = (format.width(), at);
                at += run.len();
                let numbers = run.chunks_exact_mut(width).enumerate();
                for (i, number) in numbers.skip(start.saturating_sub(first).div_ceil(width)) {
                    let from = first + i * width - start;
                    if from + width > size {
                        break;
                    }
                    let ballots = copies.iter().map(|copy| &copy[from..from + width]);
                    if let Some(winner) = majority(ballots) {
                        number.copy_from_slice(&copies[winner][from..from + width]);
                    }
                }
            });
        }
    }
}

/// The bytes of all the values, and a checksum of how they are cut into runs and numbers.
fn shape<T: Failable>(replica: &T) -> (usize, u32) {
    let (mut len, mut cuts) = (0, 0);
    replica.visit(&mut |format, run| {
        len += run.len();
        cuts = checksum::extend(cuts, bytemuck::bytes_of(&[format.width(), run.len()]));
    });
    (len, cuts)
}

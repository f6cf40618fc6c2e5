//! Looking for a lasting fault, when a protected solve shows signs of one: a stuck cell under the vectors that
//! no seal covers, or a defective core.

use std::mem::swap;
use std::time::Duration;

use reliab_core::cores::{self, Avoidance};
use reliab_core::{Reliable, Vector, memory, meter};
use reliab_linalg::{Operator, Scalar};

use super::cores::{Verdict, compare};
use super::equations::{Equations, Matrix, norms_agree, scalar_norm};
use super::{Certifier, Iterate};
use crate::monitor::Monitor;

/// A failed solve that has moved this many bytes pays for a look at another core.
const LONG_SOLVE: u64 = 4 << 20;

/// What makes the hardware suspect. Sound solves show each of these too.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    /// A residual is above the target. It is a setback unless it is half the best.
    Unmet,
    /// A second computation has not confirmed the first.
    Contradiction,
    Failure,
}

/// What a solve has learnt of its machine. Whatever decides on an inspection is the same on all processes.
#[derive(Default)]
pub(super) struct Hardware {
    setbacks: u64,
    contradictions: u64,
    /// Once a solve has asked another core, that core must accept each later `x` too.
    has_moved: bool,
    pub(super) suspect_cores: Vec<usize>,
    /// Whether one of them is still in use.
    pub(super) is_disputed: bool,
    avoidance: Avoidance,
    avoided: u64,
    /// The cores that had been avoided and this process's retired pages, when an attempt last failed.
    blamed: u64,
}

impl Hardware {
    /// Whether the second residual is to be computed on another core.
    pub(super) fn wants_other_core<T: Scalar>(&mut self, monitor: &Monitor<'_, T>) -> bool {
        let elapsed = Duration::from_secs_f64(monitor.seconds().iter().sum());
        self.has_moved |=
            self.contradictions > 0 || self.is_disputed || cores::is_worth_a_move(elapsed);
        self.has_moved
    }

    /// Looks for a fault, ever more rarely as a sign repeats. Says whether it has removed one, and then
    /// the residual must be computed again.
    pub(super) fn heed<T: Scalar>(
        &mut self,
        sign: Sign,
        it: &mut Iterate<'_, T>,
        equations: &dyn Equations<T>,
        monitor: &mut Monitor<'_, T>,
    ) -> bool {
        let is_due = |count: &mut u64, first: u64| {
            *count += 1;
            count.is_power_of_two() && (*count * first).ilog2().is_multiple_of(2)
        };
        let is_due = match sign {
            // With no target the iterations are simply to be run.
            _ if it.matrix.is_none() || it.target() == 0.0 => false,
            Sign::Unmet => 2.0 * it.r_norm > it.best_norm && is_due(&mut self.setbacks, 2),
            Sign::Contradiction => is_due(&mut self.contradictions, 1),
            Sign::Failure => true,
        };
        is_due
            && meter::uncounted(|| {
                let retired = monitor.space.any(test_memory(it) > 0);
                self.test_cores(sign, it, equations, monitor) || retired
            })
    }

    fn test_cores<T: Scalar>(
        &mut self,
        sign: Sign,
        it: &mut Iterate<'_, T>,
        equations: &dyn Equations<T>,
        monitor: &mut Monitor<'_, T>,
    ) -> bool {
        let (space, (tally, _)) = (monitor.space.clone(), monitor.tally());
        let is_long = tally.reliable_bytes + tally.unreliable_bytes >= LONG_SOLVE;
        let must = sign == Sign::Contradiction || (sign == Sign::Failure && is_long);
        swap(&mut it.r, &mut it.spare);
        let verdict = compare(it, equations, &space, must);
        swap(&mut it.r, &mut it.spare);

        let (suspects, is_avoided) = match verdict {
            Verdict::Sound => ([None; 2], false),
            Verdict::Defective(core) => ([Some(core), None], self.avoidance.add(core)),
            Verdict::Disputed(cores) => (cores.map(Some), false),
        };
        self.publish(suspects, is_avoided, monitor);
        if !space.any(is_avoided) {
            return false;
        }
        self.avoided += 1;
        // That core may have computed these. At x = 0 they are one number.
        let is_fresh = [it.r_norm, it.best_norm] == [it.b_norm; 2];
        let b_norm = *space.norm(Reliable::from_ref(&**it.b.unchecked()));
        if b_norm.is_finite() && b_norm > 0.0 {
            it.b_norm = b_norm;
        }
        if is_fresh {
            (it.r_norm, it.best_norm) = (it.b_norm, it.b_norm);
        } else if !it.converged() && it.r_norm.is_finite() {
            it.best_norm = f64::MAX;
        }
        true
    }

    /// Puts the suspects of the last process that has any in the report of all.
    fn publish<T: Scalar>(
        &mut self,
        suspects: [Option<usize>; 2],
        is_avoided: bool,
        monitor: &mut Monitor<'_, T>,
    ) {
        let space = monitor.space.clone();
        let (own, ranks) = (space.communicator().rank() as f64, space.communicator().size());
        let [rank] = space.largest([suspects[0].map_or(-1.0, |_| own)]);
        if rank < 0.0 {
            return;
        }
        let [core, other] =
            suspects.map(|it| it.filter(|_| rank == own).map_or(-1.0, |it| it as f64));
        let remains = suspects[0].is_some() && !is_avoided;
        let [core, other, remains] = space.largest([core, other, remains.into()]);
        self.is_disputed |= remains > 0.0;
        for core in [core, other].into_iter().filter(|&it| it >= 0.0).map(|it| it as usize) {
            if !self.suspect_cores.contains(&core) {
                self.suspect_cores.push(core);
            }
        }
        let place = if ranks > 1 { format!("on rank {rank}, ") } else { String::new() };
        meter::fault_detected();
        monitor.warn(match (other >= 0.0, remains > 0.0) {
            (true, _) => format!("{place}cores {core} and {other} disagree: one is defective"),
            (false, true) => format!("{place}core {core} computes wrongly, and there is no other"),
            (false, false) => format!("{place}core {core} computes wrongly, so the solve left it"),
        });
    }
}

/// Gives the number of pages that were retired.
pub(super) fn test_memory<T: Scalar>(it: &mut Iterate<'_, T>) -> usize {
    let best = it.best.update(memory::retire_faulty).unwrap_or(0);
    let unsealed = [&mut it.x, &mut it.r, &mut it.spare];
    best + unsealed
        .into_iter()
        .map(|vector| memory::retire_faulty::<Vector<T>>(vector))
        .sum::<usize>()
}

impl<T: Scalar> Certifier<'_, T> {
    fn has_failed(&self) -> bool {
        !self.has_answer() && self.monitor.halted.is_none()
    }

    /// Holds `‖b‖` to scalar arithmetic, which may show a defective core before it has wasted a solve.
    pub(super) fn inspect_at_start<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.iterate.matrix.is_none() {
            return;
        }
        let scalar = *self.space().whole_norm(Reliable::new(scalar_norm::<T>(self.b())));
        if !norms_agree::<T>(self.b_norm(), scalar) {
            self.hardware.heed(
                Sign::Contradiction,
                &mut self.iterate,
                &Matrix(a),
                &mut self.monitor,
            );
        }
    }

    /// Looks for a lasting fault if there is no answer. The best iterate must be the current one.
    pub(super) fn inspect_after_failure<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.has_failed()
            && self.hardware.heed(Sign::Failure, &mut self.iterate, &Matrix(a), &mut self.monitor)
        {
            self.recall(a);
        }
    }

    /// Whether there is no answer, and a lasting fault has been removed since this was last asked.
    pub(crate) fn may_blame_hardware(&mut self) -> bool {
        if !self.has_failed() {
            return false;
        }
        let removed = self.hardware.avoided + self.monitor.tally().0.retired_pages;
        let blamed = std::mem::replace(&mut self.hardware.blamed, removed);
        self.space().any(removed > blamed)
    }
}

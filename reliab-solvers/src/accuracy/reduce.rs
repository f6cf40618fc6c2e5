//! Making a residual small in the norm of its rows' scales.

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, VectorOps};

use super::scale::RowNorm;
use super::{Effort, ErrorCheck, Form, Reach, Task, least_reduction};
use crate::Error;
use crate::certifier::Purpose;

const SOLVES: usize = 6;

/// A solve aims at this share of the goal, since its norm may be another.
const AIM: f64 = 0.7;

/// A solve that leaves more than this share of its residual has failed.
const USEFUL: f64 = 0.1;

/// If the rows' scales are within this factor, scaling them would change little.
pub(super) const EVEN: f64 = 1e2;

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// Seeks `d` with `‖rest − A d‖ ≤ goal`, and gives it with that norm. `rest` becomes the residual.
    ///
    /// It is that of the sum of several solves before the sum was rounded, so it can fall far below
    /// `ε|A||d|`. The rows are solved as they are while that works, which takes no new preconditioner.
    pub(super) fn reduce(
        &mut self,
        rest: &mut Vector<T>,
        (norm, goal): (&RowNorm<T>, f64),
        purpose: Purpose,
        effort: Effort,
    ) -> Result<(Vector<T>, f64), Error> {
        let mut sum: Option<Vector<T>> = None;
        norm.keep_range(rest);
        let (mut left, is_direct) = (norm.of(rest), self.system.is_direct());
        // Small rows are then lost in the plain norm, and its stall is no fault of the preconditioner.
        let hides_rows = norm.range * least_reduction::<T>() > 1.0;
        let may_scale =
            norm.range > EVEN && self.system.entries().is_some() && effort != Effort::ONCE;
        let mut scaled = may_scale && hides_rows && (!is_direct || self.known.needs_scaling);
        for _ in 0..SOLVES {
            if left <= goal || self.certifier.monitor.halted.is_some() {
                break;
            }
            let task = Task {
                r: rest,
                reduction: (AIM * goal / left).clamp(least_reduction::<T>(), AIM * USEFUL),
                form: if scaled { Form::Scaled(&norm.scales) } else { Form::Given },
                purpose,
                effort: if hides_rows && !scaled && effort != Effort::ONCE {
                    self.brief()
                } else {
                    effort
                },
            };
            let step = self.system.solve(task, self.certifier)?;
            let mut next = step.rest.map_or_else(|| self.residual_of(&step.d, rest), Ok)?;
            norm.keep_range(&mut next);
            let (now, is_useful) = (norm.of(&next), step.reduction <= USEFUL);
            if now < left || (is_useful && now * T::EPSILON < left) {
                let mut d = step.d;
                sum.inspect(|sum| {
                    Reliable::from_mut(&mut d[..]).axpy(T::one(), Reliable::from_ref(&sum[..]))
                });
                (sum, *rest, left) = (Some(d), next, now);
            }
            if is_useful && now == left {
                continue;
            } else if scaled || !may_scale || (effort.reach == Reach::Present && !is_direct) {
                break;
            }
            (scaled, self.known.needs_scaling) = (true, true);
        }
        Ok((sum.map_or_else(|| self.zeros(), Ok)?, left))
    }
}

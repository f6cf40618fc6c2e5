//! The rounds of measuring and correcting, and the end that they come to.

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, VectorOps};

use super::measure::{Measurement, Move};
use super::probe::SAFETY;
use super::reduce::EVEN;
use super::scale::{Depth, RowNorm, largest_share, moduli};
use super::singular::SINGULAR;
use super::{DIGIT, Effort, ErrorCheck, HALF, least_reduction};
use crate::certifier::Purpose;
use crate::{Cause, Error, Status};

/// Each round reaches fields that are 10⁸ times smaller, so half of these cover any sensible units.
const ROUNDS: usize = 16;

/// A residual is at the level of rounding within this many times `ε ‖|A||x| + |b|‖`, which leaves room
/// for the rounding in its own computation.
const ROUNDINGS: f64 = 4.0;

const ILL_CONDITIONED: &str = "the residual is small, but the matrix is so ill-conditioned that x may \
                               be far off: try complete factors, or allow a larger error";

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// Goes on from an iteration that has ended with `status`, to an answer or to why there is none.
    pub(crate) fn conclude(&mut self, status: Status) -> Result<Status, Error> {
        if self.certifier.findings.diagnosis.is_some() || !self.has_run_its_course(status)? {
            return Ok(status);
        }
        self.refine()?;
        let may_go_on = |this: &Self| this.certifier.monitor.halted.is_none() && !this.is_spent();
        if !self.certifier.converged() && !self.certifier.findings.is_accurate() && may_go_on(self)
        {
            self.examine_stall()?;
            if self.certifier.converged() {
                self.refine()?;
            }
        }
        if self.certifier.has_answer() || !may_go_on(self) {
            return Ok(self.certifier.monitor.halted.unwrap_or(Status::IterationLimit));
        }
        // The tolerance alone is to blame if a singular A leaves a residual at the level of rounding.
        let (is_singular, has_met) = (self.null_vector().is_some(), self.certifier.converged());
        let is_small = has_met || (!is_singular && self.rounding_level()?.is_some());
        let findings = &self.certifier.findings;
        let is_unexplained = findings.diagnosis.is_none() && !findings.is_accurate();
        if is_small && is_unexplained && findings.accuracy.is_some() && !self.saw_faults() {
            self.certifier.findings.diagnosis = Some(match is_singular {
                true => (Cause::Singular, SINGULAR.into()),
                false => (Cause::IllConditioned, ILL_CONDITIONED.into()),
            });
        }
        // Only a null vector is evidence of a low rank.
        Ok(match status {
            _ if is_singular && self.certifier.findings.diagnosis.is_some() => {
                Status::RankDeficient
            }
            Status::RankDeficient => Status::Stagnated,
            other => other,
        })
    }

    /// Whether the iteration got as far as it could. If so, the certifier is at its best iterate.
    fn has_run_its_course(&mut self, status: Status) -> Result<bool, Error> {
        let (has_met, measures) =
            (self.certifier.converged(), self.certifier.findings.accuracy.is_some());
        match self.certifier.monitor.halted {
            _ if has_met && !measures => return Ok(false),
            Some(end) if end == Status::Corrupted || !has_met => return Ok(false),
            _ => self.system.matrix().return_to_best(self.certifier),
        }
        Ok(has_met || status.is_stall() || (measures && self.rounding_level()?.is_some()))
    }

    /// The residual that rounding explains, if the present one is no larger.
    fn rounding_level(&self) -> Result<Option<f64>, Error> {
        let level = ROUNDINGS * self.system.matrix().rounding_floor(self.certifier)?;
        Ok((self.certifier.residual_norm() <= level).then_some(level))
    }

    fn is_spent(&self) -> bool {
        self.system
            .iteration_limit()
            .is_some_and(|limit| self.certifier.outer_iterations() >= limit)
    }

    /// Corrects `x` until it is an answer or gets no better.
    fn refine(&mut self) -> Result<(), Error> {
        let Some(accuracy) = self.certifier.findings.accuracy else { return Ok(()) };
        let (mut last, mut is_stuck, mut first) = (None, false, None);
        for round in 0..=ROUNDS {
            // The x of an inconsistent system can grow until any residual is at the level of rounding.
            let is_lost = |this: &Self| this.null_vector().is_some() && !this.certifier.converged();
            let depth =
                if 2 * round < ROUNDS && !is_stuck { Depth::Units } else { Depth::Rounding };
            let now = self.measure(last.as_ref(), accuracy, depth)?;
            self.certifier.findings.error_estimate = (!is_lost(self)).then_some(now.error);
            // A tolerance that the caller has named is worth one correction at the level of rounding.
            let has_tried = !self.certifier.findings.named_tolerance || last.is_some();
            let is_done = now.is_settled
                && (self.certifier.converged() || (has_tried && self.rounding_level()?.is_some()));
            let must_end = is_stuck || round == ROUNDS || self.certifier.monitor.halted.is_some();
            if is_done || must_end || is_lost(self) {
                break;
            }
            let was_spent = self.is_spent();
            match self.correct(&now, accuracy)? {
                // With no iteration left, a correction only measures.
                Some(Move { d, rest, .. }) if was_spent => {
                    let size = largest_share(self.certifier.space(), moduli(&d), &now.scales);
                    self.certifier.findings.error_estimate =
                        Some(size + self.estimate(&rest, &now.scales));
                    break;
                }
                Some(mut step) => {
                    step.sample = now.sample;
                    step.sample.iter_mut().for_each(|sample| {
                        Reliable::from_mut(&mut sample[..])
                            .axpy(-T::one(), Reliable::from_ref(&step.d[..]));
                    });
                    if first.is_none() {
                        let x = self.copy_of(self.certifier.x())?;
                        first = Some((x, self.certifier.residual_norm()));
                    }
                    self.add(&step.d);
                    last = Some(step);
                }
                None if self.is_outside_range(&now, accuracy)? => break,
                None => is_stuck = true,
            }
        }
        self.decide(first)
    }

    /// Weighs the residual against the error. `first` is `x` before any correction, with its residual norm.
    fn decide(&mut self, first: Option<(Vector<T>, f64)>) -> Result<(), Error> {
        // If nothing speaks for the corrections, the residual decides.
        let is_unproved = !self.certifier.findings.is_accurate() && !self.certifier.converged();
        if let Some((x, _)) =
            first.filter(|first| is_unproved && first.1 < self.certifier.residual_norm())
        {
            self.replace_x(&x);
            self.certifier.findings.error_estimate = None;
        }
        let findings = &self.certifier.findings;
        if findings.is_accurate()
            && !findings.named_tolerance
            && !self.certifier.converged()
            && let Some(level) = self.rounding_level()?
        {
            self.certifier.excuse(level);
            self.system.matrix().prefer(self.certifier);
        }
        Ok(())
    }

    /// A correction that should settle the error and meet the tolerance, or at least comes nearer.
    fn correct(&mut self, now: &Measurement<T>, accuracy: f64) -> Result<Option<Move<T>>, Error> {
        let (space, is_singular) = (self.certifier.space().clone(), self.null_vector().is_some());
        let is_needed = now.is_off || (now.error > SAFETY * accuracy && !is_singular);
        let purpose = match (is_needed || !self.certifier.converged()) && !self.is_spent() {
            true => Purpose::Improve,
            false => Purpose::Measure,
        };
        let how = (purpose, if is_singular { self.brief() } else { Effort::FULL });
        let step = match self.known.response.take() {
            Some(response) if !now.is_off => {
                let mut goal = HALF * accuracy / self.caution / response.gain(&space, &now.scales);
                // A sample will show what the error is then, which is far less than what it might be. But
                // the noise in it is seldom more than two digits below the error.
                let excess = now.error * self.caution / accuracy;
                let is_near = now.sample.is_some() && excess <= DIGIT * DIGIT;
                if is_near && !self.is_spent() && !self.system.is_direct() {
                    goal = goal.max(response.norm.of(&now.r) / excess / DIGIT);
                }
                let step = self.lower(&now.r, &response.norm, Some(goal), how);
                self.known.response = Some(response);
                step?
            }
            // The probe has failed, so no correction could be vouched for.
            None if !now.is_off && !now.is_settled => None,
            response => {
                self.known.response = response;
                let norm = self.row_norm(&now.scales)?;
                // The iteration has stalled in much the same norm.
                if norm.range <= EVEN
                    && !self.certifier.converged()
                    && self.rounding_level()?.is_none()
                {
                    return Ok(None);
                }
                match self.lower(&now.r, &norm, None, how)? {
                    None => self.lower(&now.r, &self.even_norm()?, None, how)?,
                    step => step,
                }
            }
        };
        let size =
            step.as_ref().map_or(0.0, |it| largest_share(&space, moduli(&it.d), &now.scales));
        self.is_probed &= size < 1.0 / DIGIT;
        Ok(step.filter(|_| !is_singular || size < DIGIT))
    }

    /// Takes the residual `r` down to the `goal` if there is one, and far enough for the tolerance.
    fn lower(
        &mut self,
        r: &[T],
        norm: &RowNorm<T>,
        goal: Option<f64>,
        (purpose, effort): (Purpose, Effort),
    ) -> Result<Option<Move<T>>, Error> {
        let (start, mut rest) = (norm.of(r), self.copy_of(r)?);
        let share = (self.certifier.target() / self.certifier.residual_norm()).clamp(1e-3, 1.0);
        let goal = goal.unwrap_or(least_reduction::<T>() * start).min(start * share / DIGIT);
        let (d, left) = self.reduce(&mut rest, (norm, goal), purpose, effort)?;
        Ok((left <= HALF * start).then_some(Move { d, rest, sample: None }))
    }

    /// After a correction has failed: whether what is left of a small residual is outside the range of a
    /// singular A, whose other singular values are well clear of rounding. If so, `x` is an answer.
    fn is_outside_range(&mut self, now: &Measurement<T>, accuracy: f64) -> Result<bool, Error> {
        if !self.certifier.converged() || self.is_singular(&now.scales)? != Some(true) {
            return Ok(false);
        }
        let is_clear = self.gain(&now.scales) * T::EPSILON * self.rows.sqrt() <= accuracy;
        let is_answer = is_clear && !now.is_off && self.certifier.monitor.halted.is_none();
        if is_answer {
            self.certifier.findings.error_estimate =
                Some(self.estimate(&now.r, &now.scales).min(accuracy));
        }
        Ok(is_answer)
    }
}

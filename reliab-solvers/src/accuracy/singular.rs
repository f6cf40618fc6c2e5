//! Singular systems: the part of `b` that no `x` can reach, and an `x` that stays bounded.

use reliab_core::Reliable;
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Scalar, VectorOps};

use super::null_space::{is_empty, project_out};
use super::scale::{Depth, moduli};
use super::{DIGIT, Effort, ErrorCheck, Form, HALF, Reach, Task, least_reduction};
use crate::certifier::Purpose;
use crate::{Cause, Error, Status};

/// A residual within this factor of the target may be all rounding along a vector that is nearly
/// null, so it does not prove that there is no solution.
const NEAR_MISS: f64 = 30.0;

pub(super) const SINGULAR: &str = "the matrix is singular to working precision: ask for a larger \
                                   tolerance, or look for a missing boundary condition or constraint";

/// Each pass with a shifted matrix gains several digits within the range.
const PASSES: usize = 4;

fn outside_range(share: f64) -> String {
    format!(
        "b is outside the range of A by up to {share:.1e} of its norm, so there is no solution: balance \
         the sources, or add a boundary condition"
    )
}

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    fn largest(&self, v: &[T]) -> f64 {
        self.certifier.space().largest([moduli(v).fold(0.0, f64::max)])[0]
    }

    /// The first row of the whole matrix that has the largest `score`, if that is positive.
    fn row_with_largest(&self, score: impl Fn(usize) -> f64) -> Option<usize> {
        let (space, mut rows) = (self.certifier.space(), 0..self.certifier.x().len());
        let first = space.starts(rows.len())[space.communicator().rank()];
        let [most] = space.largest([rows.clone().map(&score).fold(0.0, f64::max)]);
        let own = rows.find(|&i| most > 0.0 && score(i) == most);
        let [row] = space.largest([own.map_or(f64::MIN, |i| -((first + i) as f64))]);
        (most > 0.0).then(|| ordinal(-row as usize))
    }

    /// If part of `b` is plainly out of reach, solves for the rest and gives the end of the solve.
    /// That part lies in empty rows, or along the known null vectors.
    pub(crate) fn solve_within_range(&mut self) -> Result<Option<Status>, Error> {
        let (Some(a), b) = (self.system.entries(), self.certifier.b()) else { return Ok(None) };
        let has_any =
            *self.known.has_empty_rows.get_or_insert_with(|| (0..b.len()).any(|i| is_empty(a, i)));
        let rows = 0..if has_any { b.len() } else { 0 };
        let loaded = Vec::from_iter(rows.filter(|&i| *b[i] != T::zero() && is_empty(a, i)));
        let space = self.certifier.space().clone();
        if self.null_space.left.is_empty() && space.all(loaded.is_empty()) {
            return Ok(None);
        }
        let within_range = |v: &[T]| {
            let mut part = Reliable::new(self.copy_of(v)?);
            loaded.iter().for_each(|&i| part[i].set(T::zero()));
            project_out(&self.null_space.left, &mut part[..], &space);
            Ok::<_, Error>(part)
        };
        let mut rest = within_range(b)?;
        rest.axpy(-T::one(), b);
        let (outside, target) = (self.norm(&rest), self.certifier.target());
        if outside <= target.max(DIGIT * T::EPSILON * self.certifier.b_norm()) {
            return Ok(None);
        }
        let r = within_range(self.certifier.residual())?;
        let (reduction, purpose) = ((target / self.norm(&r)).min(1.0), Purpose::Improve);
        let effort = Effort { iterations: None, reach: Reach::Direct };
        let step = self
            .system
            .solve(Task { r: &r, reduction, form: Form::Given, purpose, effort }, self.certifier)?;
        // There may be other null vectors.
        if step.status.is_stall() {
            return Ok(None);
        }
        self.add(&step.d);
        let explanation = match self.row_with_largest(|i| loaded.binary_search(&i).is_ok().into()) {
            None => outside_range(outside / self.certifier.b_norm()),
            Some(row) => format!(
                "row {row} is empty where b is not zero, so there is no solution: remove that \
                 unknown, or give it an equation"
            ),
        };
        self.certifier.findings.diagnosis = Some((Cause::Inconsistent, explanation));
        Ok(Some(self.certifier.monitor.halted.unwrap_or(Status::RankDeficient)))
    }

    /// Makes `x` orthogonal to the null vectors that the goal names, unless that undoes convergence.
    pub(crate) fn leave_null_space(&mut self) -> Result<(), Error> {
        if self.certifier.null_space.is_empty() {
            return Ok(());
        }
        self.system.matrix().return_to_best(self.certifier);
        let (x, has_met) = (self.copy_of(self.certifier.x())?, self.certifier.converged());
        let space = self.certifier.space().clone();
        project_out(&self.null_space.right, self.certifier.x_mut(), &space);
        self.system.matrix().prefer(self.certifier);
        if has_met && !self.certifier.converged() {
            self.replace_x(&x);
        }
        Ok(())
    }

    pub(super) fn replace_x(&mut self, x: &[T]) {
        self.certifier.x_mut().copy_from_slice(x);
        self.system.matrix().prefer(self.certifier);
    }

    /// Whether A is singular, which no stronger preconditioner would cure.
    pub(crate) fn explains_stall(&mut self) -> Result<bool, Error> {
        self.system.matrix().return_to_best(self.certifier);
        self.find_fields()?;
        Ok(self.is_singular(&self.even_scales()?)? == Some(true))
    }

    /// After a stall, finds out whether A is singular, and if so whether `b` is to blame.
    ///
    /// The iterates of an inconsistent system grow along the null space. Let K be the inverse of A with
    /// a small shift. Then `K A K` is nearly the inverse of A on its range, and zero on its null space,
    /// however large that is.
    pub(super) fn examine_stall(&mut self) -> Result<(), Error> {
        self.find_fields()?;
        if self.is_singular(&self.full_scales(Depth::Rounding)?)? != Some(true) {
            return Ok(());
        }
        let (zero, mut x) = (self.zeros::<T>()?, self.zeros::<T>()?);
        let mut shifts = self.zeros::<f64>()?;
        let sums = self.known.fields.iter().flat_map(|fields| fields.rows());
        shifts
            .iter_mut()
            .zip(sums)
            .for_each(|(shift, [_, sum])| *shift = least_reduction::<T>() * sum);
        let (mut r, mut has_settled) = (self.copy_of(self.certifier.b())?, false);
        for _ in 0..PASSES {
            let shifted = |this: &mut Self, r: &[T]| {
                let (form, reduction) = (Form::Shifted(&shifts), T::EPSILON.cbrt());
                let task =
                    Task { r, reduction, form, purpose: Purpose::Measure, effort: Effort::FULL };
                this.system.solve(task, this.certifier).map(|step| step.d)
            };
            let grown = shifted(self, &r)?;
            let mut next = shifted(self, &self.residual_of(&grown, &zero)?)?; // −K A K r
            Reliable::from_mut(&mut next[..])
                .combine(-T::one(), [(T::one(), Reliable::from_ref(&x[..]))]);
            let left = self.residual_of(&next, self.certifier.b())?;
            let (before, after) = (self.norm(&r), self.norm(&left));
            has_settled = after > HALF * before && after < before / HALF;
            if after < before {
                (x, r) = (next, left);
            }
            if after > HALF * before || after <= self.certifier.target() {
                break;
            }
        }
        if self.certifier.monitor.halted.is_some() {
            return Ok(());
        }
        let outside = self.norm(&r);
        if outside < self.certifier.best_norm()
            || self.largest(&x) < self.largest(self.certifier.x()) / DIGIT
        {
            self.replace_x(&x);
        }
        let row =
            self.null_vector().and_then(|z| self.row_with_largest(|i| (z[i] * r[i]).magnitude()));
        let place = row.map_or(String::new(), |row| format!(" in the part that has row {row}"));
        let floor = self.system.matrix().rounding_floor(self.certifier)?;
        if self.certifier.converged() || self.certifier.best_norm() <= floor {
            return Ok(());
        }
        let is_outside = has_settled && outside > NEAR_MISS * self.certifier.target().max(floor);
        self.certifier.findings.diagnosis = Some(match is_outside {
            true => {
                (Cause::Inconsistent, outside_range(outside / self.certifier.b_norm()) + &place)
            }
            false => (Cause::Singular, format!("{SINGULAR}{place}")),
        });
        Ok(())
    }
}

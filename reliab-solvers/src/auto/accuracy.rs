//! Going on from a small residual norm, until each row is satisfied on its own scale.
//!
//! Each round is a step of iterative refinement, with a residual in twice the precision and a
//! correction that minimises it in a norm that weighs the rows. Skeel, *Iterative refinement implies
//! numerical stability for Gaussian elimination* (1980).

use reliab_core::{Reliable, Vector};
use reliab_distributed::Share;
use reliab_linalg::{Operator, Scalar};

use super::correction::{Purpose, System};
use super::course::Course;
use super::engine::Effort;
use super::{InnerMethod, Method, Solver};
use crate::certifier::RowScales;
use crate::{Certifier, Error, Solution};

/// Each round reaches rows that are a million times smaller, so these cover any sensible units.
const ROUNDS: usize = 12;
const DESCENT: f64 = 1e-6;

/// Complete factors get this many rounds before the rows are weighted and factored anew.
const DIRECT_ROUNDS: usize = 2;

/// Entries of `x` are believed down to this many times the largest residual, both as a share of
/// their bounds. A weight that came from noise would ask for more digits than there are.
const NOISE: f64 = 1e4;

/// A round aims at this many times the tolerance in each row, which is well within what is bearable,
/// and at this share of the target for the norm.
const ROW_AIM: f64 = 20.0;
const NORM_AIM: f64 = 0.9;

/// The least that a correction is asked to gain, so that its size says something of the error.
const LEAST_REDUCTION: f64 = 1e-3;

/// A correction that leaves more than this share of its residual is no use.
const USELESS: f64 = 0.5;

/// Rows and columns whose sizes are within this factor count as evenly scaled.
const EVEN: f64 = 1e3;

/// `x` is in doubt if `‖A⁻¹‖ ‖r‖` may be this share of it. The bound is seldom nearly reached.
const DOUBTFUL: f64 = 0.1;

/// Jumps in the coefficients can hide an error as large as the relative residual times their
/// contrast, which is looked into from this size.
const HIDDEN: f64 = 1e-4;

/// The reduction of the residual that the estimate of the error rests on.
const ESTIMATE_REDUCTION: f64 = 1e-7;

/// The most that one solve can be relied on to gain: ten digits in double precision.
fn attainable<T: Scalar>() -> f64 {
    T::EPSILON.powf(0.64)
}

impl<T: Scalar> Course<T> {
    /// Improves a converged `x`. A correction that moves it far shows that a small residual says
    /// little of this system, so the next round goes deeper, and the more so if it is uneven.
    pub(super) fn refine(
        &mut self,
        share: Share<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let a = Reliable::from_ref(&share);
        let (tolerance, bearable) =
            (certifier.row_tolerance(), certifier.bearable_backward_error());
        let error_bound = certifier.findings.inverse_norm * certifier.residual_norm();
        let mut in_doubt =
            error_bound > DOUBTFUL.max(bearable) * *certifier.space().norm(certifier.x());
        let (mut spread, mut depth, mut is_best) = (None, 1.0_f64, true);
        if self.given.engine.may_miss_islands() {
            in_doubt |= contrast(share) * certifier.residual_norm() > HIDDEN * certifier.b_norm();
        }
        let budget = certifier.outer_iterations().max(ROUNDS);
        for round in 0..=ROUNDS {
            let Some(rows) = certifier.row_scales(a)? else { return Ok(()) };
            let r = &certifier.residual()[..];
            let mut error = rows.backward_error(r, f64::INFINITY);
            if error > bearable || in_doubt {
                error = rows.backward_error(r, *spread.get_or_insert_with(|| unevenness(share)));
            }
            let satisfied = is_best && error <= bearable;
            if satisfied && !in_doubt {
                certifier.findings.backward_error = Some(rows.backward_error(r, 1.0));
                return Ok(());
            }
            if round == ROUNDS || certifier.halted().is_some() {
                break;
            }
            let (spread, r) = (spread.unwrap_or(1.0), certifier.copy_residual()?);
            let deeper = (LEAST_REDUCTION * tolerance / spread).max(T::EPSILON);
            let aim = ROW_AIM * if satisfied { deeper } else { tolerance };
            let allowed = allowance(&rows, (aim, spread), &mut depth, certifier)?;
            // A bound alone does not justify a new factorisation.
            let effort = match satisfied && round == 0 {
                true => Effort { iterations: Some(budget), escalates: false },
                false => Effort::FULL,
            };
            let how = (Purpose::Step, effort);
            // More steps of the same solve most often cure a near miss, and any miss of complete
            // factors, which do not depend on the weights.
            let is_near = round == 0 && !satisfied && error < tolerance.sqrt();
            let d = if is_near || (round < DIRECT_ROUNDS && self.given.engine.is_direct()) {
                let reduction = if is_near { aim / error } else { attainable::<T>() };
                self.given.correct(share, (&r, reduction), how, certifier)?
            } else {
                self.correct_rows(share, (&r, &allowed), how, certifier)?
            };
            if d.report.relative_residual > if satisfied { LEAST_REDUCTION } else { USELESS } {
                break;
            }
            is_best = certifier.add(a, &d.x);
            let mut moved = allowed;
            share.absolute_product(&d.x, &mut moved);
            let moved =
                rows.largest_share(moved.iter().copied(), |terms, bound| terms + bound / spread);
            in_doubt = moved > tolerance.sqrt() || (in_doubt && !satisfied);
        }
        certifier.recall(a);
        if in_doubt {
            let warning = "x meets the tolerance and may still be far off: the matrix is so \
                           ill-conditioned that a small residual says little of the error";
            certifier.findings.warn(warning.into());
        }
        Ok(())
    }

    /// Estimates the error of the current iterate by solving for it: `A (x* − x) = r`.
    pub(super) fn estimate_error(
        &mut self,
        share: Share<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let Some(rows) = certifier.row_scales(Reliable::from_ref(&share))? else { return Ok(()) };
        let mut r = certifier.copy_residual()?;
        share.precise_residual(certifier.x(), certifier.b(), &mut r);
        let scale = |terms: f64, bound: f64| terms.max(rows.vanishing * bound);
        let aim = ESTIMATE_REDUCTION * rows.largest_share(r.iter().map(|r| r.magnitude()), scale);
        let mut allowed = rows.terms.clone();
        for (allowed, &bound) in allowed.iter_mut().zip(rows.bounds.iter()) {
            *allowed = aim * scale(*allowed, bound);
        }
        let aside = (Purpose::Aside, Effort::FULL);
        let error = self.correct_rows(share, (&r, &allowed), aside, certifier)?;
        if error.report.relative_residual > LEAST_REDUCTION {
            let warning = "the error may be far above its estimate, whose solve did not converge";
            certifier.findings.warn(warning.into());
        }
        let size = certifier.largest_entry(&error.x);
        let mut solution = error.x;
        solution.iter_mut().zip(certifier.x().iter()).for_each(|(sum, x)| *sum += **x);
        let estimate = if size > 0.0 { size / certifier.largest_entry(&solution) } else { 0.0 };
        certifier.findings.error_estimate = Some(estimate.min(f64::MAX));
        Ok(())
    }

    /// Seeks `d` with `|r − A d|ᵢ ≤ allowedᵢ`, on a preconditioner that is at hand if its weights
    /// are near enough to those. An allowance of zero is no limit.
    fn correct_rows(
        &mut self,
        a: Share<'_, T>,
        (r, allowed): (&[T], &[f64]),
        how: (Purpose, Effort),
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Solution<T>, Error> {
        let needed = |system: &System<T>, certifier: &Certifier<'_, T>| -> Result<f64, Error> {
            let limits = allowed.iter().enumerate().filter(|(_, allowed)| **allowed > 0.0);
            let limits = limits.map(|(i, allowed)| -allowed * system.weight(i).abs());
            let [least] = certifier.space().largest([limits.fold(f64::MIN, f64::max)]);
            Ok((-least / *certifier.space().norm(&system.weighted(r, certifier)?))
                .min(LEAST_REDUCTION))
        };
        for system in [Some(&mut self.given), self.weighted.as_mut()].into_iter().flatten() {
            let reduction = needed(system, certifier)?;
            if reduction >= attainable::<T>() {
                return system.correct(a, (r, reduction), how, certifier);
            }
        }
        // Scaled rows are no longer symmetric.
        let given = &self.given.engine.options;
        let options = match given.method.is_nested() {
            true => given.clone(),
            false => {
                Solver { method: Method::FtGmres, inner_method: InnerMethod::Auto, ..given.clone() }
            }
        };
        let system = self.weighted.get_or_insert_with(|| self.given.sibling(options));
        system.weigh(Some(weights::<T>(allowed, certifier)?));
        let reduction = needed(system, certifier)?.max(attainable::<T>());
        system.correct(a, (r, reduction), how, certifier)
    }
}

/// The residual that each row may keep: `aim` times its terms, or times `depth` of its bound if that
/// is more. `depth` goes down from round to round, until there is something to correct.
fn allowance<T: Scalar>(
    rows: &RowScales,
    (aim, spread): (f64, f64),
    depth: &mut f64,
    certifier: &Certifier<'_, T>,
) -> Result<Vector<f64>, Error> {
    let sizes = || certifier.residual().iter().map(|entry| T::magnitude(**entry));
    let (bottom, most) = (rows.vanishing / spread, NORM_AIM * certifier.target());
    let limit =
        |depth: f64| move |terms: f64, bound: f64| (aim * terms.max(depth * bound)).min(most);
    let noise = NOISE * rows.largest_share(sizes(), |terms, bound| terms.max(bound));
    let mut now = depth.min(noise).max(bottom);
    while now > bottom && rows.largest_share(sizes(), limit(now)) <= 1.0 {
        now = (now * DESCENT).max(bottom);
    }
    *depth = now * DESCENT;
    let mut allowed = certifier.agree(|| Ok(Vector::try_zeros(rows.terms.len())?))?;
    for (i, allowed) in allowed.iter_mut().enumerate() {
        *allowed = limit(now)(rows.terms[i], rows.bounds[i]);
    }
    Ok(allowed)
}

/// Powers of two, which scale exactly, that bring each allowance to about `ε`.
fn weights<T: Scalar>(allowed: &[f64], certifier: &Certifier<'_, T>) -> Result<Vector<f64>, Error> {
    let mut weights = certifier.agree(|| Ok(Vector::try_zeros(allowed.len())?))?;
    for (weight, &allowed) in weights.iter_mut().zip(allowed) {
        let exponent = if allowed > 0.0 { T::EPSILON.log2() - allowed.log2() } else { 0.0 };
        *weight = exponent.round().clamp(f64::MIN_EXP.into(), (f64::MAX_EXP - 1).into()).exp2();
    }
    Ok(weights)
}

/// By how much the sizes of the rows, or of the columns, differ beyond what is even. The entries of
/// `x` may be in units that differ as much, and are then not small for being far below `‖x‖∞`.
fn unevenness<T: Scalar>(a: Share<'_, T>) -> f64 {
    let block = a.block();
    let (mut rows, mut columns) = (vec![0.0_f64; block.rows()], vec![0.0_f64; block.columns()]);
    for (i, j, value) in block.triplets() {
        rows[i] = rows[i].max(value.magnitude());
        columns[j] = columns[j].max(value.magnitude());
    }
    let sizes = || rows.iter().chain(&columns).copied().filter(|&size| size > 0.0);
    let [largest, least] =
        a.space().largest([sizes().fold(0.0, f64::max), -sizes().fold(f64::MAX, f64::min)]);
    (largest / -least / EVEN).clamp(1.0, f64::MAX)
}

/// The strongest coupling of any row, over that of the row which is held most weakly. A row with none,
/// as of a boundary value, does not count.
fn contrast<T: Scalar>(a: Share<'_, T>) -> f64 {
    let block = a.block();
    let others = |i: usize| block.row_entries(i).filter(move |entry| entry.0 != i);
    let strongest = |i| others(i).map(|entry| entry.1.magnitude()).fold(0.0, f64::max);
    let sizes = (0..block.rows()).map(strongest).filter(|&size| size > 0.0);
    let widen = |[most, least]: [f64; 2], size: f64| [most.max(size), least.max(-size)];
    let [most, least] = a.space().largest(sizes.fold([0.0, f64::MIN], widen));
    most / -least
}

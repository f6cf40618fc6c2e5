//! Singular systems: the part of `b` that no `x` can reach, and an `x` that stays bounded.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use reliab_core::{Reliable, Vector};
use reliab_distributed::Share;
use reliab_linalg::shared::ordinal;
use reliab_linalg::{Apply, Operator, Scalar, VectorOps};

use super::correction::Purpose;
use super::course::Course;
use super::engine::Effort;
use crate::outer::normalise;
use crate::policy::at_rounding_floor;
use crate::{Cause, Certifier, Error, Status};

/// A row sums to zero if it misses by at most this many roundings. More may be a real leak.
const ROUNDINGS: f64 = 4.0;

/// An `x` may have blown up along the null space if its rounding floor is this share of `‖b‖`.
const SUSPECT_FLOOR: f64 = 1e-10;

/// It has, if one that is smaller by this factor leaves at most this much more residual.
const SMALLER: f64 = 0.01;
const NO_WORSE: f64 = 1.1;

/// A residual within this factor of the target may be all rounding along a vector that is nearly
/// null, so it does not prove that there is no solution.
const NEAR_MISS: f64 = 30.0;

/// The part of `b` within the range is solved for to this share of what lies outside.
const RANGE_SHARE: f64 = 1e-3;

/// The most null vectors that are sought after a stall. Each costs a solve.
const MOST_FOUND: usize = 8;

type Dense<T> = Reliable<Vector<T>>;

/// An orthonormal basis of the null vectors that the goal names.
pub(super) fn null_basis<T: Scalar>(
    a: Share<'_, T>,
    certifier: &Certifier<'_, T>,
) -> Result<Vec<Dense<T>>, Error> {
    let (space, mut basis) = (certifier.space(), Vec::new());
    for (k, given) in certifier.goal().null_space.iter().enumerate() {
        let (mut v, mut product) = (zeros(certifier)?, zeros(certifier)?);
        v.copy_from_slice(given);
        normalise(space, &mut v[..]);
        let mut terms = vec![0.0; given.len()];
        Reliable::from_ref(&a).apply(&v, &mut product);
        a.absolute_product(&v, &mut terms);
        let share = *space.norm(&product) / *space.norm(Reliable::from_ref(&terms[..]));
        // The margin passes a vector or a matrix that was written out with few digits.
        if share > T::EPSILON.cbrt() {
            let (number, share) = (ordinal(k), format!("{share:.0e}"));
            return Err(Error::Parameter(format!(
                "null vector {number} is none: ‖A v‖ is {share} of ‖|A||v|‖"
            )));
        }
        // Twice is enough for orthogonality.
        (0..2).for_each(|_| project_out(&basis, &mut v[..], certifier.space()));
        if normalise(space, &mut v[..]).is_some_and(|left| left > T::EPSILON.sqrt()) {
            basis.push(v);
        }
    }
    Ok(basis)
}

pub(super) fn project_out<T: Scalar>(
    basis: &[Dense<T>],
    y: &mut Reliable<[T]>,
    space: &reliab_linalg::Space,
) {
    for v in basis {
        let along: T = *space.dot(&v[..], y);
        y.axpy(-along, v);
    }
}

fn zeros<T: Scalar>(certifier: &Certifier<'_, T>) -> Result<Dense<T>, Error> {
    certifier.agree(|| Ok(Reliable::new(Vector::try_zeros(certifier.x().len())?)))
}

/// The norm of what the residual has beyond its `part`.
fn left_out<T: Scalar>(part: &Dense<T>, certifier: &Certifier<'_, T>) -> Result<f64, Error> {
    let mut rest = zeros(certifier)?;
    rest.combine(T::zero(), [(T::one(), &certifier.residual()[..]), (-T::one(), &part[..])]);
    Ok(*certifier.space().norm(&rest))
}

/// The random vector `u` with this number, and `A u`.
fn random_product<T: Scalar>(
    a: Share<'_, T>,
    number: usize,
    certifier: &Certifier<'_, T>,
) -> Result<(Dense<T>, Dense<T>), Error> {
    let (mut u, mut product) = (zeros(certifier)?, zeros(certifier)?);
    let mut rng = ChaCha8Rng::seed_from_u64(certifier.space().communicator().rank() as u64);
    rng.set_stream(number as u64);
    u.iter_mut().for_each(|entry| entry.set(T::from_f64(rng.random_range(-1.0..1.0))));
    Reliable::from_ref(&a).apply(&u, &mut product);
    Ok((u, product))
}

/// Whether the unit vector `v` is orthogonal to the range. For a random `u`, `vᴴA u` is about as
/// large as `‖Aᴴv‖`, and is compared with what it would be if its terms did not cancel.
fn is_left_null<T: Scalar>(
    a: Share<'_, T>,
    v: &Reliable<[T]>,
    certifier: &Certifier<'_, T>,
) -> Result<bool, Error> {
    let (space, (_, mut product)) = (certifier.space(), random_product(a, 0, certifier)?);
    let along: T = *space.dot(v, &product[..]);
    product.iter_mut().zip(v.iter()).for_each(|(term, v)| *term *= **v);
    Ok(along.magnitude() <= T::EPSILON.sqrt() * *space.norm(&product))
}

fn rows_sum_to_zero<T: Scalar>(a: Share<'_, T>) -> bool {
    let balanced = |i| {
        let add =
            |(sum, size): (T, f64), (_, value): (_, T)| (sum + value, size + value.magnitude());
        let (sum, size) = a.row_entries(i).fold((T::zero(), 0.0), add);
        sum.magnitude() <= ROUNDINGS * T::EPSILON * size
    };
    a.space().all((0..a.block().rows()).all(balanced))
}

fn outside_range(share: f64) -> String {
    format!(
        "b is outside the range of A by up to {share:.1e} of its norm, so there is no solution: balance \
         the sources, or add a boundary condition"
    )
}

impl<T: Scalar> Course<T> {
    /// If part of `b` is plainly out of reach, solves for the rest and gives the end of the solve.
    /// That part lies in empty rows, along the `null_space`, or along a constant null vector.
    pub(super) fn solve_within_range(
        &mut self,
        a: Share<'_, T>,
        null_space: &[Dense<T>],
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Option<Status>, Error> {
        let (space, b, first) = (certifier.space().clone(), certifier.b(), a.row_range().start);
        let is_zero = |(_, value): (usize, T)| value == T::zero();
        let is_empty = |i| a.block().row_entries(i).all(is_zero) && a.row_entries(i).all(is_zero);
        let loaded: Vec<_> = (0..b.len()).filter(|&i| *b[i] != T::zero() && is_empty(i)).collect();
        let mut vectors = null_space.to_vec();
        if vectors.is_empty() && rows_sum_to_zero(a) {
            let mut constant = zeros(certifier)?;
            (0..b.len()).filter(|&i| !is_empty(i)).for_each(|i| constant[i].set(T::one()));
            vectors.extend(normalise(&space, &mut constant[..]).map(|_| constant));
        }
        let row = loaded.first().map_or(f64::MIN, |&i| -(ordinal(first + i) as f64));
        let [row] = space.largest([row]);
        if vectors.is_empty() && row == f64::MIN {
            return Ok(None);
        }

        let mut r = Reliable::new(certifier.copy_residual()?);
        loaded.iter().for_each(|&i| r[i].set(T::zero()));
        for v in vectors.chunks(1) {
            if is_left_null(a, &v[0][..], certifier)? {
                project_out(v, &mut r[..], &space);
            }
        }
        let outside = left_out(&r, certifier)?;
        if outside <= certifier.target() {
            return Ok(None);
        }
        let reduction = (certifier.target() / *space.norm(&r)).min(1.0);
        let d = self.given.correct(a, (&r, reduction), (Purpose::Step, Effort::FULL), certifier)?;
        certifier.add(Reliable::from_ref(&a), &d.x);
        let explanation = match row {
            f64::MIN => outside_range(outside / certifier.b_norm()),
            _ => format!(
                "row {} is empty where b is not zero, so there is no solution: remove that \
                 unknown, or give it an equation",
                -row
            ),
        };
        certifier.findings.diagnosis = Some((Cause::Inconsistent, explanation));
        Ok(Some(certifier.halted().unwrap_or(Status::RankDeficient)))
    }

    /// After a solve has stalled, finds out whether that is because A is singular.
    ///
    /// The iterates of an inconsistent system grow along the null space. `A x` is in the range all
    /// the same, so a new solve for it gives an `x` that is as good, and bounded.
    pub(super) fn examine_stall(
        &mut self,
        share: Share<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let (a, space, b_norm) =
            (Reliable::from_ref(&share), certifier.space().clone(), certifier.b_norm());
        certifier.recall(a);
        let (floor, mut blown_up) = (certifier.rounding_floor(a)?, false);
        let mut r = Reliable::new(certifier.copy_residual()?);
        share.precise_residual(certifier.x(), certifier.b(), &mut r);
        let norm = *space.norm(&r);
        let mut may_be_consistent = false;
        if norm > b_norm.max(NO_WORSE * certifier.best_norm()) {
            // So huge an x had its small residual by rounding alone.
            certifier.x_mut().fill(T::zero());
            certifier.prefer(a);
            (blown_up, may_be_consistent) = (true, true);
        } else if floor > SUSPECT_FLOOR * b_norm && !certifier.converged() {
            let mut reached = zeros(certifier)?;
            reached.combine(T::zero(), [(T::one(), certifier.b()), (-T::one(), &r[..])]); // A x
            let reduction = RANGE_SHARE * (norm / b_norm).min(1.0);
            let how = (Purpose::Aside, Effort { iterations: None, escalates: false });
            let y = self.given.correct(share, (&reached, reduction), how, certifier)?;
            let left = y.report.relative_residual * *space.norm(&reached);
            blown_up = norm + left <= (NO_WORSE * norm).min(b_norm)
                && certifier.largest_entry(&y.x) < SMALLER * certifier.largest_entry(certifier.x());
            if blown_up {
                // If the growth is orthogonal to the range and to b, it says nothing against b.
                reached.combine(
                    T::zero(),
                    [(T::one(), &certifier.x()[..]), (-T::one(), Reliable::from_ref(&y.x[..]))],
                );
                normalise(&space, &mut reached[..]);
                let along: T = *space.dot(&reached[..], certifier.b());
                may_be_consistent = along.magnitude() <= T::EPSILON.sqrt() * norm
                    && is_left_null(share, &reached[..], certifier)?;
                let bound = SMALLER * certifier.largest_entry(certifier.x());
                certifier.x_mut().copy_from_slice(&y.x);
                certifier.prefer(a);
                self.deflate(share, bound, certifier)?;
            }
        }
        let rounding = !blown_up && at_rounding_floor(certifier.best_norm(), floor, b_norm);
        if certifier.findings.diagnosis.is_some() || rounding || certifier.converged() {
            return Ok(());
        }
        normalise(&space, &mut r[..]);
        let singular = blown_up || is_left_null(share, &r[..], certifier)?;
        if singular && !may_be_consistent && certifier.best_norm() > NEAR_MISS * certifier.target()
        {
            let explanation = outside_range(certifier.best_norm() / b_norm);
            certifier.findings.diagnosis = Some((Cause::Inconsistent, explanation));
        } else if singular || (self.given.engine.is_direct() && !certifier.saw_faults()) {
            let explanation = "the matrix is singular to working precision: look for a missing \
                               boundary condition or constraint, or ask for a larger tolerance";
            certifier.findings.diagnosis = Some((Cause::Singular, explanation.into()));
        }
        Ok(())
    }

    /// Iterates that blow up stall wherever rounding leaves them. This solves for the part of their
    /// residual that is within the range, and takes that step if its entries are below `bound`.
    fn deflate(
        &mut self,
        a: Share<'_, T>,
        bound: f64,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let effort = Effort { iterations: Some(certifier.outer_iterations()), escalates: false };
        let basis = self.find_null_vectors(a, effort, certifier)?;
        if basis.is_empty() || certifier.halted().is_some() {
            return Ok(());
        }
        let (space, mut r) = (certifier.space().clone(), Reliable::new(certifier.copy_residual()?));
        project_out(&basis, &mut r[..], &space);
        let wanted = (RANGE_SHARE * left_out(&r, certifier)?).max(certifier.target());
        let reduction = (wanted / *space.norm(&r)).min(1.0);
        let mut d = self.given.correct(a, (&r, reduction), (Purpose::Aside, effort), certifier)?;
        project_out(&basis, Reliable::from_mut(&mut d.x[..]), &space);
        if d.report.converged() && certifier.largest_entry(&d.x) < bound {
            certifier.add(Reliable::from_ref(&a), &d.x);
        }
        Ok(())
    }

    /// Orthonormal null vectors that are orthogonal to the range, as all are if A is Hermitian. Each
    /// is `z − y`, for a random `z` and a solution of `A y = A z`.
    fn find_null_vectors(
        &mut self,
        a: Share<'_, T>,
        effort: Effort,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Vec<Dense<T>>, Error> {
        let (space, mut basis) = (certifier.space().clone(), Vec::new());
        let (how, reduction) = ((Purpose::Aside, effort), T::EPSILON.powf(0.75));
        while basis.len() < MOST_FOUND && certifier.halted().is_none() {
            let (mut z, product) = random_product(a, 1 + basis.len(), certifier)?;
            let y = self.given.correct(a, (&product, reduction), how, certifier)?;
            z.axpy(-T::one(), Reliable::from_ref(&y.x[..]));
            (0..2).for_each(|_| project_out(&basis, &mut z[..], &space));
            if normalise(&space, &mut z[..]).is_none() || !is_left_null(a, &z[..], certifier)? {
                break;
            }
            basis.push(z);
        }
        Ok(basis)
    }
}

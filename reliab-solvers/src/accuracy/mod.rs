//! Measuring the error of `x`, and correcting `x` until that is within the accuracy.
//!
//! This is iterative refinement, with residuals in twice the precision and in a norm that does not
//! depend on the units. Demmel and others, *Error bounds from extra-precise iterative refinement*
//! (2006). Its solves are inexact, so each residual that they leave is turned into a bound on the error.

mod components;
mod dominance;
mod fields;
mod measure;
mod null_space;
mod null_vector;
mod operator;
mod probe;
mod reduce;
mod refine;
mod scale;
mod singular;

use reliab_core::{Number, Reliable, Vector};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Apply, Operator, Scalar, VectorOps};

use fields::Fields;
pub(crate) use null_space::NullSpace;
pub(crate) use operator::solve_with;
use probe::Response;

use crate::certifier::{Correction, Purpose, Terms};
use crate::{Certifier, Error};

/// Margins grow as a system shrinks below this many rows, since they cost little there, and by no more
/// than the second figure.
const CAUTION: (f64, f64) = (1e5, 1e3);

/// A correction aims at this share of what is allowed, and is no use if it leaves more than this share of
/// its residual.
const HALF: f64 = 0.5;

/// The factor from which one size is plainly larger than another.
const DIGIT: f64 = 10.0;

type Dense<T> = Reliable<Vector<T>>;

/// The most that one solve is asked to gain.
fn least_reduction<T: Scalar>() -> f64 {
    T::EPSILON.sqrt()
}

/// The preconditioners that a solve may move on to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Present,
    /// Any, until complete factors fail.
    Direct,
    Any,
}

/// What a solve may spend.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Effort {
    /// Outer iterations, if fewer than the method allows.
    pub(crate) iterations: Option<usize>,
    pub(crate) reach: Reach,
}

impl Effort {
    pub(crate) const FULL: Self = Self { iterations: None, reach: Reach::Any };
    /// One iteration at a time, on the rows as they are.
    const ONCE: Self = Self { iterations: Some(1), reach: Reach::Present };
}

/// To find `d` with `‖r − A d‖ ≤ reduction · ‖r‖`.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a, T> {
    pub(crate) r: &'a [T],
    pub(crate) reduction: f64,
    pub(crate) form: Form<'a>,
    pub(crate) purpose: Purpose,
    pub(crate) effort: Effort,
}

/// What a task has in place of A and `r`.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    Given,
    /// Each row is divided by its scale.
    Scaled(&'a [f64]),
    /// Each entry on the diagonal is larger by so much, which makes a singular A regular.
    Shifted(&'a [f64]),
}

impl<T: Scalar> Task<'_, T> {
    pub(crate) fn terms(&self, certifier: &Certifier<'_, T>) -> Terms {
        let done = if self.purpose == Purpose::Improve { certifier.outer_iterations() } else { 0 };
        Terms {
            purpose: self.purpose,
            last_iteration: self.effort.iterations.map(|more| done + more),
            norm: *certifier.space().norm(Reliable::from_ref(self.r)),
            partition: None,
        }
    }
}

/// A matrix, and a method that solves with it.
pub(crate) trait CorrectionSolver<T: Scalar> {
    fn matrix(&self) -> &dyn Matrix<T>;

    fn solve(
        &mut self,
        task: Task<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Correction<T>, Error>;

    /// Without them there are no fields, and no form but the given one.
    fn entries(&self) -> Option<RowBlock<'_, T>> {
        None
    }

    /// Whether it has complete factors, which the scales of the rows mean little to.
    fn is_direct(&self) -> bool {
        false
    }

    /// The outer iterations that the caller allows.
    fn iteration_limit(&self) -> Option<usize> {
        None
    }
}

/// An [`Operator`] as an object, so that this module is compiled once for each scalar.
pub(crate) trait Matrix<T: Scalar> {
    /// `r = b − A x`, as precisely as the operator can.
    fn residual(&self, x: &[T], b: &[T], r: &mut [T]);
    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool;
    fn prefer(&self, certifier: &mut Certifier<'_, T>);
    fn return_to_best(&self, certifier: &mut Certifier<'_, T>);
    fn rounding_floor(&self, certifier: &Certifier<'_, T>) -> Result<f64, Error>;
}

impl<T: Scalar, A: Operator<T>> Matrix<T> for A {
    fn residual(&self, x: &[T], b: &[T], r: &mut [T]) {
        if !self.precise_residual(x, b, r) {
            let r = Reliable::from_mut(r);
            Reliable::from_ref(self).apply(Reliable::from_ref(x), r);
            r.combine(-T::one(), [(T::one(), Reliable::from_ref(b))]);
        }
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        Operator::absolute_product(self, x, y)
    }

    fn prefer(&self, certifier: &mut Certifier<'_, T>) {
        certifier.prefer(Reliable::from_ref(self));
    }

    fn return_to_best(&self, certifier: &mut Certifier<'_, T>) {
        certifier.return_to_best(Reliable::from_ref(self));
    }

    fn rounding_floor(&self, certifier: &Certifier<'_, T>) -> Result<f64, Error> {
        certifier.rounding_floor(Reliable::from_ref(self))
    }
}

/// What has been learnt of a matrix's values, and serves every right-hand side.
#[derive(Default)]
pub(crate) struct Conditioning<T: Scalar> {
    fields: Option<Fields>,
    /// Those of diagonal dominance, once they have been sought.
    margins: Option<Option<Vector<f64>>>,
    has_empty_rows: Option<bool>,
    response: Option<Response<T>>,
    /// Whether a search has shown that there is no null vector.
    is_regular: bool,
    /// Whether a solve has failed for want of scaled rows.
    needs_scaling: bool,
}

/// The part of one solve that looks beyond the residual's norm.
pub(crate) struct ErrorCheck<'a, 'g, T: Scalar> {
    system: &'a mut dyn CorrectionSolver<T>,
    known: &'a mut Conditioning<T>,
    null_space: &'a NullSpace<T>,
    certifier: &'a mut Certifier<'g, T>,
    /// Those of all ranks.
    rows: f64,
    /// The factor of the margins against an unlucky sample.
    caution: f64,
    /// Whether the matrix has been probed at about the present scales, and a null vector sought.
    is_probed: bool,
    has_searched: bool,
}

impl<'a, 'g, T: Scalar> ErrorCheck<'a, 'g, T> {
    pub(crate) fn new(
        (system, known): (&'a mut dyn CorrectionSolver<T>, &'a mut Conditioning<T>),
        null_space: &'a NullSpace<T>,
        certifier: &'a mut Certifier<'g, T>,
    ) -> Self {
        let rows = certifier.dimension().max(1) as f64;
        let caution = (CAUTION.0 / rows).clamp(1.0, CAUTION.1);
        Self {
            system,
            known,
            null_space,
            certifier,
            rows,
            caution,
            is_probed: false,
            has_searched: false,
        }
    }

    fn zeros<S: Number>(&self) -> Result<Vector<S>, Error> {
        self.certifier.agree(|| Ok(Vector::try_zeros(self.certifier.x().len())?))
    }

    fn copy_of(&self, v: &[T]) -> Result<Vector<T>, Error> {
        let mut copy = self.zeros()?;
        copy.copy_from_slice(v);
        Ok(copy)
    }

    fn norm(&self, v: &[T]) -> f64 {
        *self.certifier.space().norm(Reliable::from_ref(v))
    }

    fn saw_faults(&self) -> bool {
        let (tally, _) = self.certifier.monitor.tally();
        self.certifier.space().any(tally.faults_injected + tally.faults_detected > 0)
    }

    fn residual_of(&self, x: &[T], b: &[T]) -> Result<Vector<T>, Error> {
        let mut r = self.zeros()?;
        self.system.matrix().residual(x, b, &mut r);
        Ok(r)
    }

    /// The preconditioner at hand, for twice as long as the solve has had it.
    fn brief(&self) -> Effort {
        Effort {
            iterations: Some(2 * self.certifier.outer_iterations() + 2),
            reach: Reach::Present,
        }
    }

    fn find_fields(&mut self) -> Result<(), Error> {
        if self.known.fields.is_none() {
            self.known.fields = self.system.entries().map(Fields::of).transpose()?;
        }
        Ok(())
    }

    /// Moves `x` by `d`, for better or worse.
    fn add(&mut self, d: &[T]) {
        self.certifier.x_mut().axpy(T::one(), Reliable::from_ref(d));
        self.system.matrix().prefer(self.certifier);
    }
}

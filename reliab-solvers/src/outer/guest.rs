//! An inner solver in its sandbox, asked for a correction to the certifier's iterate.

use reliab_core::check::{RepairWindow, Within};
use reliab_core::phase::{PhaseLocal, Sandbox};
use reliab_core::{Failable, Refreshable, Reliable, Unreliable, Vector, reliable};
use reliab_linalg::{Scalar, VectorOps};

use crate::ft_gmres::Operands;
use crate::inner::{InnerSolver, Request};
use crate::shared::settle;
use crate::{Certifier, Error};

pub(crate) struct Guest<T: Scalar, S> {
    steps: usize,
    q: Reliable<Vector<T>>,
    z: Unreliable<Vector<T>>,
    scratch: PhaseLocal<S>,
    first: bool,
    norm_bound: Option<f64>,
    /// The residual norm that the last solve began with, and the reduction that it claimed.
    last: Option<(f64, f64)>,
}

/// How a solve went, as far as anyone knows before its result is tried.
pub(crate) struct Visit {
    pub(crate) alarmed: bool,
    /// The `‖q − Az‖` that the inner solver believes in, or infinity.
    pub(crate) claim: f64,
}

impl<T: Scalar, S: Send + 'static> Guest<T, S> {
    pub(crate) fn new<A: Failable, M: Failable>(
        inner: &impl InnerSolver<T, A, M, Scratch = S>,
        steps: usize,
        certifier: &Certifier<'_, T>,
    ) -> Result<Self, Error> {
        let (rows, columns) = (certifier.x().len(), certifier.basis_columns(steps)?);
        certifier.agree(|| {
            Ok(Self {
                steps,
                q: Reliable::new(Vector::try_zeros(rows)?),
                z: Unreliable::new(Vector::try_zeros(rows)?),
                scratch: PhaseLocal::new(inner.scratch(rows, columns)?),
                first: true,
                norm_bound: None,
                last: None,
            })
        })
    }

    /// Checks the operators of the solves that follow.
    pub(crate) fn introduce<A: Failable, M: Failable>(
        &mut self,
        inner: &impl InnerSolver<T, A, M, Scratch = S>,
        (a, m): (&Refreshable<A>, &Refreshable<M>),
        certifier: &Certifier<'_, T>,
    ) -> Result<(), Error> {
        certifier.agree(|| inner.check(a.try_get()?, m.try_get()?, self.q.len()))?;
        (self.first, self.norm_bound, self.last) = (true, inner.norm_bound(a.get(), m.get()), None);
        Ok(())
    }

    /// Sets `d ≈ A⁻¹r / ‖r‖`. It is finite, and nothing else is known of it. The solve may stop at
    /// the reduction `enough`, or at one that meets the tolerance.
    #[reliable]
    pub(crate) fn solve<A: Operands<T>, M: Failable>(
        &mut self,
        inner: &impl InnerSolver<T, A::Working, M, Scratch = S>,
        (a, m): (&mut A, &mut Refreshable<M>),
        certifier: &mut Certifier<'_, T>,
        enough: f64,
        d: &mut Reliable<Vector<T>>,
    ) -> Result<Visit, Error> {
        let (space, norm) = (certifier.space(), certifier.residual_norm());
        self.q.copy_from(certifier.residual());
        self.q.divide(norm); // q = r / ‖r‖

        // A solve whose claim came true was free of faults that matter.
        let carry_on = self.last.and_then(|(before, claim)| {
            let truth = norm / before;
            (inner.carries_on() && (claim - truth).abs() <= 0.01 * truth).then_some(truth)
        });
        let request = Request {
            steps: self.steps,
            reduction: (0.5 * certifier.target() / norm).max(enough).max(inner.attainable()),
            first: std::mem::take(&mut self.first),
            carry_on,
            hardened: true,
            norm_bound: self.norm_bound,
            space,
        };
        let (q, limits) = (&self.q[..], Sandbox::new().budget(self.steps as u64));
        let mut claim = Unreliable::new(f64::NAN);
        let mut outcome = #[unreliable(expose(a = a.working(), m), write(z = self.z, claim, scratch = self.scratch), sandbox(limits))]
        {
            claim.set(inner.solve((a, m), q.as_level(), &mut z[..], &request, scratch)); // z ≈ A⁻¹q
        };

        let claim = claim.promote(Within(0.0..)).ok().map(Reliable::into_inner);
        let claim = settle(space, &mut outcome, claim, a.intact(m))?.unwrap_or(f64::INFINITY);
        if outcome.result.is_err() {
            self.z.fill(T::zero());
        }
        self.z.promote_into(d, RepairWindow::new(4))?; // no NaN or Inf passes
        self.last = Some((norm, claim));
        let steps = outcome.tally.steps as usize;
        certifier.count_steps(steps);
        Ok(Visit { alarmed: outcome.tally.faults_detected > 0, claim })
    }
}

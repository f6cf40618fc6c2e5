//! Self-stabilising conjugate gradients.

use reliab_core::check::Finite;
use reliab_core::{Refreshable, Reliable, Unreliable, Vector, meter};
use reliab_linalg::{Apply, Operator, Scalar, VectorOps};

use crate::accuracy::solve_with;
use crate::builder::setters;
use crate::error::check_preconditioner;
use crate::inner::Request;
use crate::krylov::{Conjugate, divergence};
use crate::outer::{
    Curvature, CurvatureSign, Descent, InnerPhase, Operands, energy_drop, normalise, run,
};
use crate::policy::{Policy, Step};
use crate::{Certifier, Error, Goal, Solution, Status, breakdown};

/// Periods without progress after which a solve has stagnated.
const WINDOW: usize = 100;

/// A period aims at this share of the target, so that rounding does not call for another.
const AIM: f64 = 0.5;

/// Self-stabilising CG: one recurrence, in which a few unreliable steps alternate with a reliable
/// one. That step restores what CG needs to converge (`r = b − Ax`, `r ⟂ p`, and a next direction
/// that is conjugate to `p`) from any state.
///
/// Beyond the paper, the unreliable steps end early at a sign of a fault, and are undone if they
/// made `‖x − A⁻¹b‖_A` grow. The matrix and the preconditioner must be Hermitian and positive
/// definite: other matrices end as [`Status::NotSymmetric`] or [`Status::Indefinite`].
///
/// Sao and Vuduc, *Self-stabilizing iterative solvers* (2013).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SsCg {
    outer: usize,
    steps: usize,
}

impl Default for SsCg {
    fn default() -> Self {
        Self::new()
    }
}

impl SsCg {
    /// At most 10,000 periods, with a correction after every 10 unreliable steps.
    pub const fn new() -> Self {
        Self { outer: 10_000, steps: 10 }
    }

    setters! {
        /// Stops after this many periods.
        outer(periods: usize);
        /// Takes this many unreliable steps, at least 1, between two corrections.
        steps(steps: usize);
    }

    /// Solves `A x = b`. The unreliable steps see `a` and the preconditioner `m` exposed to faults.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve<'a, T: Scalar, A: Operator<T>, M: Operator<T>>(
        &self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        solve_with(a, goal.into(), &mut |a, certifier| self.iterate(&mut **a, m, certifier))
    }

    pub(crate) fn iterate<T: Scalar, A: Operands<T, Working: Operator<T>>, M: Operator<T>>(
        &self,
        mut a: A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        Error::unless(self.steps > 0, "the number of steps must be at least 1")?;
        let (rows, space) = (certifier.x().len(), certifier.space().clone());
        let mut phase = certifier.agree(|| {
            check_preconditioner(&**m.try_get()?, rows)?;
            InnerPhase::new(2 * rows, Conjugate::new(rows)?)
        })?;
        let Some(curvature) = Curvature::of(a.get(), certifier) else {
            return Ok(Status::NotSymmetric);
        };
        let mut state = State::new(curvature, certifier);
        let policy = Policy::new(self.outer, WINDOW);
        let step = &mut |certifier: &mut Certifier<'_, T>| {
            let request = Request::new(&space, self.steps, AIM * certifier.target() / state.norm);
            let (r, p, rho) = (&state.r[..], &state.p[..], state.rho);
            let limits = certifier.monitor.sandbox(self.steps, None);
            let attempt = certifier.monitor.inner_solve(|monitor| {
                phase.run((&mut a, m), limits, monitor, |(a, m), z, recurrence| {
                    match rho {
                        Some(rho) => recurrence.resume(r.as_level(), p.as_level(), rho),
                        None => recurrence.begin(r.as_level(), None),
                    }
                    let end = recurrence.run((a, &mut *m), &mut z[..rows], &request); // d = Σ αᵢ pᵢ
                    z[rows..].copy_from(recurrence.next_direction(m, &space));
                    Unreliable::new(end.reduction)
                })
            })?;
            let m = certifier.agree(|| Ok(m.try_get()?))?;
            if attempt.alarmed {
                certifier.monitor.check_operator(a.get())?;
                certifier.monitor.check_operator(m)?;
            }
            certifier.count_steps(attempt.steps + 1);
            let (d, next) = (&phase.z[..rows], &phase.z[rows..]);

            // A vector that is refused becomes zero, which is as good a state as any.
            let refusals =
                [d.promote_into(&mut state.d, Finite), next.promote_into(&mut state.p, Finite)];
            if refusals.iter().any(Result::is_err) {
                breakdown::after(attempt.broke_down, meter::fault_detected);
            }
            let mut verdict = None;
            let stop = certifier.iteration(|certifier| {
                state.absorb(a.get(), certifier);
                verdict = state.correct(a.get(), m, certifier);
            });
            let energy = std::mem::take(&mut state.energy);
            Ok(Step { energy, ..certifier.step(verdict.or(stop)) })
        };
        let status = run(step, policy, certifier)?;
        certifier.certify(a.get());
        Ok(Descent::salvage(a.get(), certifier, status))
    }
}

/// What the reliable step hands to the unreliable ones, and takes back from them.
struct State<T: Scalar> {
    /// `b − Ax = norm·r`. The other vectors have the scale of `r`.
    norm: f64,
    r: Reliable<Vector<T>>,
    p: Reliable<Vector<T>>,
    /// `rᴴp`, unless there is no direction.
    rho: Option<f64>,
    d: Reliable<Vector<T>>,
    spare: Reliable<Vector<T>>,
    curvature: Curvature<T>,
    /// The length of the present period in the energy norm.
    energy: f64,
}

impl<T: Scalar> State<T> {
    fn new(curvature: Curvature<T>, certifier: &Certifier<'_, T>) -> Self {
        let [r, p, d, spare] = [(); 4].map(|()| certifier.x().zeros_like());
        let mut this = Self { norm: 0.0, r, p, rho: None, d, spare, curvature, energy: 0.0 };
        this.restart(certifier);
        this
    }

    fn restart(&mut self, certifier: &Certifier<'_, T>) {
        self.r.copy_from(certifier.residual());
        self.norm = normalise(certifier.space(), &mut self.r[..]).unwrap_or(0.0);
        self.rho = None;
    }

    /// Adds the unreliable steps to `x`, if they brought it nearer to the solution.
    fn absorb<A: Operator<T>>(&mut self, a: &Reliable<A>, certifier: &mut Certifier<'_, T>) {
        self.spare.copy_from(certifier.x());
        certifier.x_mut().axpy(T::from_f64(self.norm), &self.d); // x += d
        let bounded = certifier.certify(a) / divergence::<T>() <= certifier.best_norm(); // r = b − A x
        match energy_drop(certifier, &self.d[..], &self.r[..], self.norm).filter(|_| bounded) {
            Some(length) => self.energy = length,
            None => {
                certifier.x_mut().copy_from(&self.spare);
                certifier.certify(a);
            }
        }
    }

    /// The correction step, along whatever `p` the unreliable steps left.
    fn correct<A: Operator<T>, M: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        m: &Reliable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Option<Status> {
        let space = certifier.space().clone();
        let usable = !certifier.converged() && normalise(&space, &mut self.p[..]).is_some();
        let bend = match usable.then(|| self.curvature.along(a, &self.p[..])) {
            Some(CurvatureSign::Positive(bend)) => bend, // q = A p, and pᴴq
            other => {
                self.restart(certifier);
                return other.and_then(|bend| bend.verdict(&self.p[..], certifier));
            }
        };
        let (q, z) = (self.curvature.product(), &mut self.spare[..]);
        let slope: T = *space.dot(&self.p[..], &certifier.residual()[..]);
        let alpha = T::narrow(slope.widen() / bend); // α = pᴴr / pᴴq
        self.r.copy_from(certifier.residual());
        self.r.axpy(-alpha, q); // r −= α q
        let norm = *space.norm(&self.r);
        let bounded = norm / divergence::<T>() <= certifier.best_norm();
        if bounded {
            certifier.x_mut().axpy(alpha, &self.p); // x += α p
            self.energy = self.energy.hypot(slope.magnitude() / bend.sqrt());
        }
        if !bounded || norm <= certifier.target() {
            certifier.certify(a);
            self.restart(certifier);
            return None;
        }
        self.norm = norm;
        self.r.divide(norm);
        m.precondition(&self.r, z); // z = M⁻¹r
        let [rho, coupling] = space.dots([&self.r[..], q], z).into_inner().map(T::widen);
        self.p.combine(T::narrow(-coupling / bend), [(T::one(), z)]); // p = z − (qᴴz / pᴴq) p
        self.rho = Some(rho.re).filter(|&rho| rho > 0.0);
        None
    }
}

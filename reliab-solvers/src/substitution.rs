//! A solve with complete factors: an unreliable substitution, and a reliable residual that judges it.
//!
//! The factors are compared with their checksums only when that residual is poor.

use reliab_core::check::Finite;
use reliab_core::phase::{self, Operation};
use reliab_core::{Refreshable, Reliable, Unreliable, Vector, meter, reliable};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::kernel::line;
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::outer::{InnerPhase, Outer};
use crate::policy::Step;
use crate::{Certifier, Error, Status, breakdown};

/// A substitution that leaves more than this share of its residual is spoilt, or needs a Krylov method.
const POOR: f64 = 0.01;

/// So many in a row may be put down to faults.
const RETRIES: usize = 2;

/// What is kept from one solve to the next.
pub(crate) struct Scratch<T: Scalar> {
    phase: InnerPhase<T, ()>,
    d: Reliable<Vector<T>>,
    /// The substitutions for the right-hand sides that come next, which shared a pass over the factors, and
    /// for how many that are still waiting the first of them was.
    ahead: Option<(Unreliable<Vector<T>>, usize)>,
}

impl<T: Scalar> Scratch<T> {
    pub(crate) fn new(rows: usize) -> Result<Self, Error> {
        Ok(Self {
            phase: InnerPhase::new(rows, ())?,
            d: Reliable::new(Vector::try_zeros(rows)?),
            ahead: None,
        })
    }
}

/// `factors` takes several vectors end to end, if there is one process.
pub(crate) struct Substitution<'a, T: Scalar, M> {
    pub(crate) a: RowBlock<'a, T>,
    pub(crate) factors: &'a mut Refreshable<M>,
    pub(crate) scratch: &'a mut Scratch<T>,
    pub(crate) retries: usize,
}

impl<T: Scalar, M: Operator<T>> Outer<T> for Substitution<'_, T, M> {
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Option<Step>, Error> {
        let (a, norm, before) = (self.a, certifier.residual_norm(), meter::read());
        let a = Reliable::from_ref(&a);
        self.substitute(certifier)?;
        certifier.count_steps(1);
        let (Scratch { phase, d, ahead }, rows) = (&mut *self.scratch, certifier.x().len());
        let z = match ahead.as_ref().zip(certifier.waiting()) {
            Some(((block, first), waiting)) => &block[(first - waiting.len()) * rows..][..rows],
            None => &phase.z[..],
        };
        let is_last = certifier.waiting().is_some_and(<[_]>::is_empty);
        let is_finite = breakdown::after(true, || z.promote_into(d, Finite).is_ok());
        let stop = certifier.iteration(|certifier| {
            if certifier.space().all(is_finite) {
                certifier.x_mut().axpy(T::one(), d); // x += A⁻¹r
                certifier.certify(a);
                certifier.rewind(a);
            }
        });
        let is_poor = !certifier.converged() && certifier.residual_norm() > POOR * norm;
        if is_poor || is_last {
            *ahead = None;
        }
        if !is_poor {
            self.retries = 0;
            return Ok(Some(certifier.step(stop)));
        }
        certifier.agree(|| Ok(self.factors.check().map(drop)?))?;
        let tally = meter::read().since(before);
        let is_struck = tally.faults_injected > 0 || tally.faults_detected > u64::from(!is_finite);
        let faulty = certifier.space().any(is_struck) && self.retries < RETRIES;
        self.retries += 1;
        Ok(Some(Step {
            faulty,
            ..certifier
                .step(stop.or((!faulty && !certifier.is_spent()).then_some(Status::Stagnated)))
        }))
    }
}

impl<T: Scalar, M: Operator<T>> Substitution<'_, T, M> {
    /// Solves for the certifier's residual, unless that has been done ahead.
    fn substitute(&mut self, certifier: &mut Certifier<'_, T>) -> Result<(), Error> {
        let (rows, waiting) =
            (certifier.x().len(), certifier.waiting().filter(|_| self.a.border().is_none()));
        let is_covered = |(block, first): &(Unreliable<Vector<T>>, usize), waiting: &[&[T]]| {
            first.checked_sub(waiting.len()).is_some_and(|k| (k + 1) * rows <= block.len() && k > 0)
        };
        match (&self.scratch.ahead, waiting) {
            (Some(ahead), Some(waiting)) if is_covered(ahead, waiting) => Ok(()),
            (_, Some(waiting @ [_, ..])) => {
                let later = &waiting[..waiting.len().min(line::<T>() - 1)];
                let len = (1 + later.len()) * rows;
                let (mut b, block) =
                    (Vector::try_zeros(len)?, Unreliable::new(Vector::try_zeros(len)?));
                let columns = [&**certifier.b()].into_iter().chain(later.iter().copied());
                b.chunks_exact_mut(rows)
                    .zip(columns)
                    .for_each(|(to, from)| to.copy_from_slice(from));
                let single = std::mem::replace(&mut self.scratch.phase.z, block);
                let done = self.apply(Some(&b), certifier);
                self.scratch.ahead =
                    Some((std::mem::replace(&mut self.scratch.phase.z, single), waiting.len()));
                done
            }
            _ => {
                self.scratch.ahead.take_if(|_| waiting.is_some());
                self.apply(None, certifier)
            }
        }
    }

    /// `z ≈ A⁻¹r`, for the certifier's residual or for each of the `columns`.
    // The certifier seals the solver's data, and knows how to go on from its best x.
    #[reliable(unguarded)]
    fn apply(
        &mut self,
        columns: Option<&[T]>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let (m, inner) = (&mut *self.factors, &mut self.scratch.phase);
        let (r, monitor) = certifier.residual_and_monitor();
        let (r, limits) =
            (Reliable::from_ref(columns.unwrap_or(r)).as_level(), monitor.sandbox(1, None));
        inner.begin();
        let outcome = monitor.inner_solve(|_| {
            #[unreliable(expose(m), write(z = inner.z), sandbox(limits))]
            {
                phase::step(&mut *m);
                phase::within_step(|| M::multiply(m, r, &mut z[..]));
                phase::computed(Operation::Kernel, &mut z[..]);
            }
        });
        inner.settle((m.store_error().map_or(Ok(()), Err), m.bytes()), outcome, monitor).map(drop)
    }
}

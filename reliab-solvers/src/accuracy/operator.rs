//! A solve with the caller's own operator.

use reliab_core::Reliable;
use reliab_core::protect::persist;
use reliab_linalg::Scalar;
use reliab_linalg::fallible::gather;

use super::{Conditioning, CorrectionSolver, ErrorCheck, Matrix, NullSpace, Task};
use crate::certifier::Correction;
use crate::outer::Operands;
use crate::{Certifier, Error, Goal, Solution, Status};

type Iterate<'a, A, T> = &'a mut dyn FnMut(&mut A, &mut Certifier<'_, T>) -> Result<Status, Error>;

struct Method<'a, A, T: Scalar>(A, Iterate<'a, A, T>);

impl<T: Scalar, A: Operands<T>> CorrectionSolver<T> for Method<'_, A, T> {
    fn matrix(&self) -> &dyn Matrix<T> {
        &**self.0.get()
    }

    fn solve(
        &mut self,
        task: Task<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Correction<T>, Error> {
        let (Self(a, iterate), terms) = (self, task.terms(certifier));
        let r = certifier.agree(|| Ok(gather(task.r.iter().copied())?))?;
        certifier.correction((r, task.reduction), terms, &mut |it| iterate(a, it))
    }
}

/// Runs `iterate` on `a` from the first guess, measures the error if the goal asks for that, and reports.
/// It begins again if `a` had to be restored.
pub(crate) fn solve_with<T: Scalar, A: Operands<T>>(
    a: A,
    goal: Goal<'_, T>,
    iterate: Iterate<'_, A, T>,
) -> Result<Solution<T>, Error> {
    let mut certifier = Certifier::for_operator(a.try_get()?, goal)?;
    if A::IS_EXPOSED {
        certifier.monitor.note_memory(|footprint| footprint.matrix = 0);
    }
    let (mut method, mut is_first) = (Method(a, iterate), true);
    let mut attempt = || {
        if !std::mem::take(&mut is_first) {
            certifier.begin(method.0.get())?;
        }
        let mut status = (method.1)(&mut method.0, &mut certifier)?;
        certifier.agree(|| Ok(method.0.try_get()?))?;
        if certifier.findings.accuracy.is_some() {
            let (known, none) = (&mut Conditioning::default(), NullSpace::default());
            status =
                ErrorCheck::new((&mut method, known), &none, &mut certifier).conclude(status)?;
        }
        let a: &Reliable<_> = method.0.get();
        certifier.assess(a)?;
        let mut restored = || method.0.restore() && certifier.is_sealed(method.0.get());
        let is_damaged = certifier.monitor.halted == Some(Status::Corrupted);
        Ok::<_, Error>((!(is_damaged && certifier.space().all(restored()))).then_some(status))
    };
    let status = persist(|| attempt().transpose().into()).unwrap_or(Ok(Status::Corrupted))?;
    Ok(certifier.finish(status))
}

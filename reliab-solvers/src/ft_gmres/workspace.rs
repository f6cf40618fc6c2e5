//! The memory of FT-GMRES, kept between solves.

use std::any::Any;
use std::fmt;

use reliab_core::phase::PhaseLocal;
use reliab_core::{Unreliable, Vector};
use reliab_linalg::Scalar;

use crate::Error;
use crate::krylov::Flexible;

/// The bases and the inner solver's scratch. It takes its size from each solve, and allocates again
/// only when that changes.
pub struct Workspace<T: Scalar> {
    outer: Option<(Flexible<T>, Unreliable<Vector<T>>)>,
    /// The rows and steps that the scratch is for, and a `PhaseLocal` of it.
    scratch: Option<((usize, usize), Box<dyn Any + Send>)>,
}

/// Tier 1, tier 3, and the inner solver's own.
type Parts<'a, T, S> = (&'a mut Flexible<T>, &'a mut Unreliable<Vector<T>>, &'a mut PhaseLocal<S>);

impl<T: Scalar> Workspace<T> {
    /// An empty workspace.
    pub const fn new() -> Self {
        Self { outer: None, scratch: None }
    }

    pub(super) fn prepare<S: Send + 'static>(
        &mut self,
        [rows, outer_columns, steps]: [usize; 3],
        new_scratch: impl FnOnce() -> Result<S, Error>,
    ) -> Result<Parts<'_, T, S>, Error> {
        // What does not fit is freed before its successor is made.
        let outer = match self.outer.take().filter(|(outer, _)| outer.fits(rows, outer_columns)) {
            Some(kept) => kept,
            None => {
                (Flexible::new(rows, outer_columns)?, Unreliable::new(Vector::try_zeros(rows)?))
            }
        };
        let scratch = match self
            .scratch
            .take()
            .filter(|(size, any)| *size == (rows, steps) && any.is::<PhaseLocal<S>>())
        {
            Some(kept) => kept,
            None => {
                ((rows, steps), Box::new(PhaseLocal::new(new_scratch()?)) as Box<dyn Any + Send>)
            }
        };
        let (outer, z) = self.outer.insert(outer);
        let scratch =
            self.scratch.insert(scratch).1.downcast_mut().expect("its type was just checked");
        Ok((outer, z, scratch))
    }
}

impl<T: Scalar> Default for Workspace<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Scalar> fmt::Debug for Workspace<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Workspace(..)")
    }
}

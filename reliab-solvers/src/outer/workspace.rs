//! The memory of FT-GMRES, kept between solves.

use std::any::Any;
use std::fmt;

use reliab_linalg::Scalar;

use super::InnerPhase;
use crate::Error;
use crate::outer::Flexible;

/// The bases and the inner solver's scratch. It takes its size from each solve, and allocates again
/// only when that changes.
#[derive(Default)]
pub struct Workspace<T: Scalar> {
    pub(crate) outer: Option<Flexible<T>>,
    pub(crate) phases: Phases,
}

/// An [`InnerPhase`] of any type, and the rows and steps that it is for.
#[derive(Default)]
pub(crate) struct Phases(Option<((usize, usize), Box<dyn Any + Send>)>);

impl<T: Scalar> Workspace<T> {
    /// An empty workspace.
    pub const fn new() -> Self {
        Self { outer: None, phases: Phases(None) }
    }
}

impl Phases {
    pub(super) fn get<T: Scalar, S: Send + 'static>(
        &mut self,
        size: (usize, usize),
        scratch: impl FnOnce() -> Result<S, Error>,
    ) -> Result<&mut InnerPhase<T, S>, Error> {
        // What does not fit is freed before its successor is made.
        let kept = self.0.take().filter(|kept| kept.0 == size && kept.1.is::<InnerPhase<T, S>>());
        let phase = match kept {
            Some(kept) => kept.1,
            None => Box::new(InnerPhase::<T, S>::new(size.0, scratch()?)?),
        };
        Ok(self.0.insert((size, phase)).1.downcast_mut().expect("its type was just checked"))
    }
}

impl<T: Scalar> fmt::Debug for Workspace<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Workspace(..)")
    }
}

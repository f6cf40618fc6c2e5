//! The solvers are compiled here for the scalars that both bindings have, and not again in each.

use reliab_linalg::{Complex, Scalar};

use super::{Monitor, Request, RightHandSides, System};
use crate::{Answer, Error};

/// A scalar for which a [`System`] can be solved.
pub trait Compiled: Scalar {
    /// [`System::solve`].
    fn solve<'a>(
        system: &mut System<Self>,
        b: RightHandSides<Self>,
        request: Request<'a, Self>,
        monitor: Monitor<'a, Self>,
    ) -> Result<Vec<Answer<Self>>, Error>;
}

macro_rules! compiled {
    (#[$inline:meta] $($T:ty),*) => {$(
        impl Compiled for $T {
            #[$inline]
            fn solve<'a>(
                system: &mut System<Self>,
                b: RightHandSides<Self>,
                request: Request<'a, Self>,
                monitor: Monitor<'a, Self>,
            ) -> Result<Vec<Answer<Self>>, Error> {
                system.run(b, request, monitor)
            }
        }
    )*};
}
compiled!(
    #[inline(never)]
    f64,
    Complex<f64>
);
// An inline function is compiled by its caller, so the Python package never pays for these.
compiled!(
    #[inline]
    f32,
    Complex<f32>
);

//! One compiled body of each set-up for each scalar, so that users' crates instantiate none.

use std::any::Any;

use reliab_linalg::distributed::Border;
use reliab_linalg::{Complex, Csr, Error, Scalar};

use crate::{Amg, Factors, Lu, Multifrontal, Multigrid, Ordering, Supernodal};
use crate::{lu, multigrid, supernodal};

#[allow(clippy::type_complexity)]
pub(crate) struct Compiled<T: Scalar> {
    pub(crate) lu: fn(Lu, &Csr<T>) -> Result<Factors<T>, Error>,
    pub(crate) multifrontal: fn(Multifrontal, &Csr<T>, &Ordering) -> Result<Supernodal<T>, Error>,
    pub(crate) multigrid: fn(&Amg, &Csr<T>, Option<Border<'_, T>>) -> Result<Multigrid<T>, Error>,
    pub(crate) cycle: fn(&Multigrid<T>, &[T], &mut [T], bool),
}

impl<T: Scalar> Compiled<T> {
    const ALL: &Self = &Self {
        lu: lu::factor,
        multifrontal: supernodal::factor,
        multigrid: multigrid::build,
        cycle: Multigrid::cycle,
    };
}

pub(crate) fn compiled<T: Scalar>() -> &'static Compiled<T> {
    tables().into_iter().find_map(<dyn Any>::downcast_ref).expect("there are four scalars")
}

// Inlining would compile the tables again in the caller's crate.
#[inline(never)]
fn tables() -> [&'static dyn Any; 4] {
    [
        Compiled::<f64>::ALL,
        Compiled::<f32>::ALL,
        Compiled::<Complex<f64>>::ALL,
        Compiled::<Complex<f32>>::ALL,
    ]
}

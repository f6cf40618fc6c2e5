//! The compiler reuses a generic function that a dependency has instantiated, if it is never inlined.
//! So the usual scalars are instantiated here once, and not again in each program.

use reliab_linalg::{Complex, Csr};

use crate::{Error, Solution};

type Solve<T> = fn(&Csr<T>, &[T]) -> Result<Solution<T>, Error>;

#[used]
static INSTANCES: (Solve<f64>, Solve<Complex<f64>>) =
    (|a, b| super::solve(a, b), |a, b| super::solve(a, b));

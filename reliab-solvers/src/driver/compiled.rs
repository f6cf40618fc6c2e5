//! In a debug build, the compiler reuses the generic code that a dependency has instantiated. So the
//! usual scalars are instantiated here once, and not again in each binary, test and example.

use reliab_linalg::{Complex, Csr};

use crate::{Error, Solution};

type Solve<T> = fn(&Csr<T>, &[T]) -> Result<Solution<T>, Error>;

#[used]
static INSTANCES: (Solve<f64>, Solve<Complex<f64>>) =
    (|a, b| super::solve(a, b), |a, b| super::solve(a, b));

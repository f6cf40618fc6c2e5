//! A preconditioner on its own, for solvers that are not ours.

use pyo3::prelude::*;
use reliab_bindings::Error;
use reliab_core::{Reliable, Vector};
use reliab_linalg::{Apply, Complex, Csr, Operator, Scalar, interruptible};
use reliab_precond::{Amg, Ilu0, Ilut, Jacobi, Lu, Multifrontal, Ordering};

use crate::buffer::to_array;
use crate::given::Given;
use crate::options::count;
use crate::{guarded, raised, signals};

/// ILUT exchanges columns when a pivot is below this share of its row, as `--precond ilut` does.
const PIVOT_THRESHOLD: f64 = 0.1;

/// Takes a vector, and gives the result.
type Application = Box<dyn Fn(Python<'_>, &Given) -> Result<Py<PyAny>, Error> + Send + Sync>;

fn application<T: Scalar, M: Operator<T> + Send + Sync + 'static>(m: M) -> Application {
    let m = Reliable::new(m);
    Box::new(move |py, x| {
        x.expect_rows("the vector", m.shape().1)?;
        let x = x.copy::<T>()?;
        let mut y = Reliable::new(Vector::<T>::try_zeros(m.shape().0)?);
        py.detach(|| m.precondition(Reliable::from_ref(&x), &mut y));
        Ok(to_array(py, &y.into_inner(), 1).map_err(raised)?.unbind())
    })
}

fn build<T: Scalar>(
    kind: &str,
    amg: &Amg,
    a: &Csr<T>,
) -> Result<Application, reliab_linalg::Error> {
    a.validate()?;
    Ok(match kind {
        "amg" => application(amg.build(a)?),
        "cholesky" => application(Multifrontal::new().definite(true).factor(a)?),
        "lu" => application(Lu::new().factor(a)?),
        "ilut" => {
            let ilut = Ilut::new().pivot_threshold(PIVOT_THRESHOLD);
            application(ilut.factor_ordered(a, &Ordering::new(a)?)?)
        }
        "ilu0" => application(Ilu0::new().dense_last(true).factor(a)?),
        "jacobi" => application(Jacobi::new(a)?),
        _ => {
            return Err(reliab_linalg::Error::Parameter(format!(
                "unknown preconditioner {kind:?}: use amg, cholesky, lu, ilut, ilu0 or jacobi"
            )));
        }
    })
}

/// [`build`] with the interpreter free.
fn build_from<T: Scalar>(
    py: Python<'_>,
    (a, near_null_space): (&Given, Option<&Given>),
    kind: &str,
    mut amg: Amg,
) -> Result<Application, Error> {
    if let Some(vectors) = near_null_space {
        vectors.expect_rows("near_null_space", a.rows)?;
        amg = amg.near_null_space(vectors.copy::<T>()?.chunks(a.rows.max(1)));
    }
    let a: Csr<T> = a.entries()?;
    py.detach(|| {
        let (mut listen, mut heard) = (signals::listener(), Ok(()));
        let mut stop = || {
            heard = listen();
            heard.is_err()
        };
        let built = interruptible(&mut stop, || build(kind, &amg, &a));
        heard.map_err(raised)?;
        Ok(built?)
    })
}

#[pyclass(frozen, module = "reliab")]
pub(crate) struct Preconditioner(Application);

#[pymethods]
impl Preconditioner {
    #[new]
    fn new(
        py: Python<'_>,
        a: &Given,
        kind: &str,
        block_size: Option<Bound<'_, PyAny>>,
        near_null_space: Option<&Given>,
    ) -> PyResult<Self> {
        let block_size = block_size.map(|size| count("block_size", &size, 1)).transpose()?;
        let amg = block_size.into_iter().fold(Amg::new(), Amg::block_size);
        let is_complex = a.is_complex || near_null_space.is_some_and(|it| it.is_complex);
        let build = if is_complex { build_from::<Complex<f64>> } else { build_from::<f64> };
        guarded(|| build(py, (a, near_null_space), kind, amg)).map(Self)
    }

    /// An approximation of `A⁻¹x`.
    fn apply(&self, py: Python<'_>, x: &Given) -> PyResult<Py<PyAny>> {
        guarded(|| self.0(py, x))
    }
}

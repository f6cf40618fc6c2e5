//! A preconditioner on its own, for solvers that are not ours.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use reliab_bindings::{Error, Origin};
use reliab_core::{Reliable, Vector};
use reliab_linalg::{Apply, Complex, Csr, Operator, Scalar, interruptible};
use reliab_precond::{Amg, Ilu0, Ilut, Jacobi, Lu, Multifrontal, Ordering};

use crate::operands::{Argument, Square, bytes, scalars};
use crate::{guarded, raised, signals};

/// ILUT exchanges columns when a pivot is below this share of its row, as `--precond ilut` does.
const PIVOT_THRESHOLD: f64 = 0.1;

/// The `Recipe` of `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Recipe<'py> {
    complex: bool,
    rows: usize,
    a: Argument<'py>,
    kind: String,
    block_size: Option<usize>,
    near_null_space: PyBuffer<f64>,
}

/// Takes the doubles of a vector, and gives the bytes of the result.
type Application =
    Box<dyn Fn(Python<'_>, &PyBuffer<f64>) -> Result<Py<PyByteArray>, Error> + Send + Sync>;

fn application<T: Scalar, M: Operator<T> + Send + Sync + 'static>(m: M) -> Application {
    let m = Reliable::new(m);
    Box::new(move |py, x| {
        let x = scalars::<T>(py, x)?;
        if x.len() != m.shape().1 {
            return Err(raised(PyValueError::new_err("the vector does not fit the matrix")));
        }
        let mut y = Reliable::new(Vector::<T>::try_zeros(x.len())?);
        py.detach(|| m.precondition(Reliable::from_ref(&x), &mut y));
        Ok(bytes(py, &y.into_inner()).unbind())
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

impl Recipe<'_> {
    fn build<T: Scalar>(self, py: Python<'_>) -> Result<Application, Error> {
        let Self { rows, a, kind, block_size, near_null_space, .. } = self;
        let a: Csr<T> = Square(rows, a).read()?;
        let vectors = scalars::<T>(py, &near_null_space)?;
        let amg = Amg::new().near_null_space(vectors.chunks(rows.max(1)));
        let amg = block_size.into_iter().fold(amg, Amg::block_size);
        py.detach(|| {
            let (mut listen, mut heard) = (signals::listener(), Ok(()));
            let mut stop = || {
                heard = listen();
                heard.is_err()
            };
            let built = interruptible(&mut stop, || build(&kind, &amg, &a));
            heard.map_err(raised)?;
            Ok(built?)
        })
    }
}

#[pyclass(frozen, module = "reliab")]
pub(crate) struct Preconditioner(Application);

#[pymethods]
impl Preconditioner {
    #[new]
    fn new(py: Python<'_>, recipe: Recipe<'_>) -> PyResult<Self> {
        let build =
            if recipe.complex { Recipe::build::<Complex<f64>> } else { Recipe::build::<f64> };
        guarded(|| build(recipe, py)).map(Self)
    }

    /// The bytes of an approximation of `A⁻¹x`.
    fn apply(&self, py: Python<'_>, x: PyBuffer<f64>) -> PyResult<Py<PyByteArray>> {
        guarded(|| self.0(py, &x))
    }
}

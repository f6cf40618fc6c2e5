//! How large a basis may be.

use reliab_linalg::Scalar;

use crate::krylov::MAX_COLUMNS;
use crate::{Certifier, Error};

/// The default cap on the two bases of an outer iteration.
pub(crate) const OUTER_BYTES: usize = 512 << 20;

/// The most directions that an outer iteration keeps before it restarts.
const OUTER_COLUMNS: usize = 500;

impl<T: Scalar> Certifier<'_, T> {
    /// The rows of the whole system, over all processes.
    pub(crate) fn dimension(&self) -> usize {
        self.space().total([self.x().len() as f64])[0] as usize
    }

    /// The columns for `steps` steps. A Krylov space has no more dimensions than the system.
    pub(crate) fn basis_columns(&self, steps: usize) -> Result<usize, Error> {
        let columns = steps.min(self.dimension().max(1));
        Error::unless(steps > 0, "the number of steps must be at least 1")?;
        Error::unless(
            columns <= MAX_COLUMNS,
            &format!("the number of steps must be at most {MAX_COLUMNS}"),
        )?;
        Ok(columns)
    }

    /// The directions that an outer iteration can keep within `bytes`, and at least two.
    pub(crate) fn outer_columns(&self, iterations: usize, bytes: usize) -> usize {
        let dimension = self.dimension().max(1);
        let rows = dimension.div_ceil(self.space().communicator().size());
        (bytes / (2 * rows * size_of::<T>()))
            .clamp(2, OUTER_COLUMNS)
            .min(iterations.max(1))
            .min(dimension)
    }
}

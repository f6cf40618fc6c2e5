//! Huang and Abraham's checksum for a matrix-vector product.

use std::marker::PhantomData;

use reliab_core::check::{Check, Compose, Rejected};
use reliab_core::value::Sequence;
use reliab_core::{Complex, OutOfMemory, ReliableLevel, Vector};

use super::fits;
use crate::compensated::Compensated;
use crate::kernel::count;
use crate::{Csr, Dense, Scalar};

/// The column sums `c = eᵀA` of a pristine matrix. They verify `y = A x` through `eᵀy = c·x`, at the
/// cost of two passes over vectors.
///
/// The threshold is a bound on what rounding can do in any order of summation: `ε Σᵢⱼ (kᵢ + 4) |aᵢⱼ| |xⱼ|`,
/// where row `i` has `kᵢ` entries, plus a term for underflow. So a product with no fault passes
/// unless it comes near overflow. Errors below the threshold pass too, as do errors that cancel in
/// the sum.
///
/// ```
/// use reliab_core::Unreliable;
/// use reliab_linalg::{Csr, check::Checksum};
///
/// let a = Csr::from_dense(&[[2.0, 0.0], [1.0, 1.0]])?;
/// let (checksum, x) = (Checksum::new(&a)?, [1.0, 2.0]);
/// assert!(Unreliable::new([2.0, 3.0]).promote(checksum.product_of(&x)).is_ok());
/// assert!(Unreliable::new([2.0, 3.000001]).promote(checksum.product_of(&x)).is_err());
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Checksum<T> {
    rows: usize,
    sums: Vector<Complex<f64>>,
    /// `Σᵢ (kᵢ + 4) |aᵢⱼ|` for each column.
    weights: Vector<f64>,
    underflow: f64,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Checksum<T> {
    /// The checksum of a sparse matrix.
    pub fn new(a: &Csr<T>) -> Result<Self, OutOfMemory> {
        let entries = a.triplets().map(|(i, j, value)| (j, a.row(i).0.len(), value));
        Self::from_entries(a.rows(), a.columns(), entries)
    }

    /// The checksum of a dense matrix.
    pub fn dense(a: &Dense<T>) -> Result<Self, OutOfMemory> {
        let column = |j| a.column(j).iter().map(move |&value| (j, a.columns(), value));
        Self::from_entries(a.rows(), a.columns(), (0..a.columns()).flat_map(column))
    }

    /// Each entry is its column, the length of its row, and its value.
    fn from_entries(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Result<Self, OutOfMemory> {
        let (mut sums, mut weights) = (Vector::try_zeros(columns)?, Vector::try_zeros(columns)?);
        let (mut exact, mut products) = (vec![Compensated::default(); columns], columns);
        for (j, row_length, value) in entries {
            exact[j].add(value.widen());
            weights[j] += (row_length + 4) as f64 * value.widen().l1_norm();
            products += 1;
        }
        for (sum, exact) in sums.iter_mut().zip(exact) {
            *sum = exact.total();
        }
        // A product that underflows is wrong by less than the least normal number.
        let single = T::EPSILON > f64::EPSILON;
        let least = if single { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
        Ok(Self { rows, sums, weights, underflow: products as f64 * least, scalar: PhantomData })
    }

    /// The check that a vector is the product with the reliable `x`.
    pub fn product_of<'a>(&'a self, x: &'a [T]) -> ProductOf<'a, T> {
        ProductOf { checksum: self, x }
    }
}

/// The result of [`Checksum::product_of`].
#[derive(Debug, Clone, Copy)]
pub struct ProductOf<'a, T> {
    checksum: &'a Checksum<T>,
    x: &'a [T],
}

impl<T: Scalar> ProductOf<'_, T> {
    /// The largest `|eᵀy − c·x|` that passes.
    pub fn threshold(&self) -> f64 {
        let terms = self.checksum.weights.iter().zip(self.x);
        let size: f64 = terms.map(|(weight, x)| weight * x.widen().l1_norm()).sum();
        T::EPSILON * size + self.checksum.underflow
    }
}

impl<T> Compose for ProductOf<'_, T> {}

impl<T: Scalar, S: Sequence<Item = T> + ?Sized> Check<S> for ProductOf<'_, T> {
    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        let (Checksum { rows, sums, .. }, x, y) = (self.checksum, self.x, value.items());
        fits("the factor", x.len(), sums.len())?;
        fits("it", y.len(), *rows)?;
        let bytes = size_of_val(x) + size_of_val(y) + 24 * x.len();
        count::<ReliableLevel, T>(2 * x.len() + y.len(), bytes);

        let mut difference = Compensated::default();
        y.iter().for_each(|y| difference.add(y.widen()));
        for (sum, x) in sums.iter().zip(x) {
            difference.add(-sum * x.widen());
        }
        let (difference, threshold) = (difference.total().norm(), self.threshold());
        Rejected::unless(threshold.is_finite(), "its checksum's threshold is not finite")?;
        if difference <= threshold {
            Ok(())
        } else {
            Err(Rejected::new(format!(
                "its checksum is off by {difference:.2e}, and rounding explains {threshold:.2e}"
            )))
        }
    }
}

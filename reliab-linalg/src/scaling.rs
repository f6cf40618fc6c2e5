//! Row and column scales. All are powers of two, so scaling rounds nothing.

use crate::kernel::team::Chunks;
use crate::{Csr, Error, Scalar, Space};

/// The diagonal matrices of `R A C`.
#[derive(Debug, Clone, PartialEq)]
pub struct Scaling {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Scaling {
    /// Brings the largest entry of each row, and then of each column, to between 1 and 2.
    pub fn equilibrate<T: Scalar>(a: &Csr<T>) -> Self {
        Self::equilibrate_block(a, |_| {}, |_, _| {})
    }

    /// [`equilibrate`](Self::equilibrate) for a block of a larger matrix. `outside_rows(largest)`
    /// raises the largest modulus of each row to take in the entries outside the block, and
    /// `outside_columns(r, largest)` does so for the columns, given the block's row scales `r`.
    #[doc(hidden)]
    pub fn equilibrate_block<T: Scalar>(
        a: &Csr<T>,
        outside_rows: impl FnOnce(&mut [f64]),
        outside_columns: impl FnOnce(&[f64], &mut [f64]),
    ) -> Self {
        let mut rows: Vec<f64> = (0..a.rows()).map(|i| largest(a.row(i).1)).collect();
        outside_rows(&mut rows);
        rows.iter_mut().for_each(|largest| *largest = inverse_scale::<T>(*largest));
        let mut columns = vec![0.0_f64; a.columns()];
        outside_columns(&rows, &mut columns);
        a.triplets()
            .for_each(|(i, j, value)| columns[j] = columns[j].max(value.magnitude() * rows[i]));
        columns.iter_mut().for_each(|largest| *largest = inverse_scale::<T>(*largest));
        Self { rows, columns }
    }

    /// One factor that brings the largest entry to between 1 and 2, if the largest entries of the
    /// rows are all within `spread` of it, for the matrix whose diagonal blocks `space` holds.
    /// `outside` is the largest modulus in this process's rows outside its block `a`.
    #[doc(hidden)]
    pub fn uniform_shared<T: Scalar>(
        a: &Csr<T>,
        spread: f64,
        space: &Space,
        outside: f64,
    ) -> Option<f64> {
        let widen =
            |(least, most): (f64, f64), (low, high): (f64, f64)| (least.min(low), most.max(high));
        let empty = (f64::INFINITY, 0.0);
        let ranges = Chunks::of(a.rows()).map(|rows| {
            rows.map(|i| largest(a.row(i).1)).map(|size| (size, size)).fold(empty, widen)
        });
        let (least, most) = ranges.into_iter().fold(empty, widen);
        let [minus_least, most] = space.largest([-least, most.max(outside)]);
        (most <= spread * -minus_least).then(|| inverse_scale::<T>(most))
    }

    pub(crate) fn from_exponents<T: Scalar>(rows: &[f64], columns: &[f64]) -> Self {
        let powers = |exponents: &[f64]| {
            exponents.iter().map(|exponent| power_of_two::<T>(exponent.round() as i64)).collect()
        };
        Self { rows: powers(rows), columns: powers(columns) }
    }

    /// The diagonal of R.
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// The diagonal of C.
    pub fn columns(&self) -> &[f64] {
        &self.columns
    }

    /// `R A C`, in any precision.
    pub fn apply<T: Scalar, S: Scalar>(&self, a: &Csr<T>) -> Result<Csr<S>, Error> {
        if (a.rows(), a.columns()) != (self.rows.len(), self.columns.len()) {
            return Err(Error::Parameter(
                "the scaling was made for a matrix of another shape".into(),
            ));
        }
        a.map(|i, j, value| S::narrow(value.widen() * self.rows[i] * self.columns[j]))
    }
}

fn largest<T: Scalar>(values: &[T]) -> f64 {
    values
        .iter()
        .map(|value| value.magnitude())
        .fold(0.0, |most, size| if size > most { size } else { most })
}

fn inverse_scale<T: Scalar>(size: f64) -> f64 {
    if size > 0.0 { power_of_two::<T>(1023 - (size.to_bits() >> 52) as i64) } else { 1.0 }
}

/// Clamped to what `T` can hold.
fn power_of_two<T: Scalar>(exponent: i64) -> f64 {
    let limit = if size_of::<T::Real>() == 4 { 126 } else { 1022 };
    f64::from_bits(((exponent.clamp(-limit, limit) + 1023) as u64) << 52)
}

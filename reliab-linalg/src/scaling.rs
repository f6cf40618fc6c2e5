//! Row and column scales. All are powers of two, so scaling rounds nothing.

use crate::interrupt::{self, Poller};
use crate::team::Chunks;
use crate::{Csr, Error, Scalar, Space, fallible};

/// The diagonal matrices of `R A C`.
#[derive(Debug, Clone, PartialEq)]
pub struct Scaling {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Scaling {
    /// Brings the largest entry of each row, and then of each column, to between 1 and 2.
    ///
    /// # Panics
    ///
    /// If the memory is refused; [`try_equilibrate`](Self::try_equilibrate) returns that as an error.
    pub fn equilibrate<T: Scalar>(a: &Csr<T>) -> Self {
        let scaling = interrupt::uninterrupted(|| Self::try_equilibrate(a));
        scaling.unwrap_or_else(|refused| panic!("{refused}"))
    }

    /// [`equilibrate`](Self::equilibrate), which may also be [interrupted](crate::interruptible).
    #[inline(never)]
    pub fn try_equilibrate<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        let shifted = |shift: f64| {
            let rows = |largest: &mut [f64]| largest.iter_mut().for_each(|size| *size /= shift);
            Self::equilibrate_block(a, &Space::serial(), rows, |_, _| {})
        };
        let (scaling, most) = (shifted(1.0)?, power_of_two::<T>(i64::MAX));
        if !scaling.columns.contains(&most) {
            return Ok(scaling);
        }
        // A column needs a larger scale than there is, so the rows take on as much as they can.
        shifted(most / scaling.rows.iter().copied().fold(1.0, f64::max))
    }

    /// Equilibrates a block of a larger matrix, and fails on all the processes of `space` or on
    /// none. `outside_rows(largest)` raises the largest modulus of each row to take in the entries
    /// outside the block, and `outside_columns(r, largest)` does so for the columns, given the
    /// block's row scales `r`.
    pub(crate) fn equilibrate_block<T: Scalar>(
        a: &Csr<T>,
        space: &Space,
        outside_rows: impl FnOnce(&mut [f64]),
        outside_columns: impl FnOnce(&[f64], &mut [f64]),
    ) -> Result<Self, Error> {
        let rows = fallible::collect((0..a.rows()).map(|i| largest(a.row(i).1)));
        let both = rows.and_then(|rows| Ok((rows, fallible::filled(a.columns(), 0.0_f64)?)));
        let (mut rows, mut columns) = space.agree(both)?;
        outside_rows(&mut rows);
        rows.iter_mut().for_each(|largest| *largest = inverse_scale::<T>(*largest));
        outside_columns(&rows, &mut columns);
        let mut poller = Poller::default();
        space.agree(rows.iter().enumerate().try_for_each(|(i, scale)| {
            for (j, value) in a.row_entries(i).filter(|entry| entry.1 != T::zero()) {
                // A product that underflows must not pass for an empty column.
                let size = (modulus(value) * scale).max(f64::MIN_POSITIVE);
                columns[j] = columns[j].max(size);
            }
            poller.step(a.row(i).0.len())
        }))?;
        columns.iter_mut().for_each(|largest| *largest = inverse_scale::<T>(*largest));
        Ok(Self { rows, columns })
    }

    /// One factor that brings the largest entry to between 1 and 2, if the largest entries of the
    /// rows are all within `spread` of it, for the matrix whose diagonal blocks `space` holds.
    /// `outside` is the largest modulus in this process's rows outside its block `a`. There is no
    /// such factor if all the entries are subnormal.
    pub(crate) fn uniform_shared<T: Scalar>(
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
        let is_subnormal = most > 0.0 && most < power_of_two::<T>(i64::MIN);
        (most <= spread * -minus_least && !is_subnormal).then(|| inverse_scale::<T>(most))
    }

    /// The scales with about these base-2 logarithms, if `T` can hold them. Where it must, it moves
    /// a common factor between R and C.
    pub fn from_exponents<T: Scalar>(rows: &[f64], columns: &[f64]) -> Result<Option<Self>, Error> {
        let signed = rows.iter().copied().chain(columns.iter().map(|exponent| -exponent));
        let ends = (f64::INFINITY, f64::NEG_INFINITY);
        let (least, most) = signed.fold(ends, |(least, most), e| (least.min(e), most.max(e)));
        let fits = |shift: &f64| (most - shift).max(shift - least).round() <= limit::<T>() as f64;
        let Some(shift) = [0.0, least.midpoint(most).round()].into_iter().find(fits) else {
            return Ok(None);
        };
        let powers = |exponents: &[f64], shift: f64| {
            let power = |exponent: &f64| power_of_two::<T>((exponent.round() + shift) as i64);
            fallible::collect(exponents.iter().map(power))
        };
        Ok(Some(Self { rows: powers(rows, -shift)?, columns: powers(columns, shift)? }))
    }

    /// The same scales for the rows and the columns: powers of two, to within √2 of those given.
    pub fn symmetric<T: Scalar>(scales: &[f64]) -> Result<Self, Error> {
        let nearest = |scale: &f64| inverse_scale::<T>(std::f64::consts::SQRT_2 / scale);
        let powers = || fallible::collect(scales.iter().map(nearest));
        Ok(Self { rows: powers()?, columns: powers()? })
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
    #[inline(never)]
    pub fn apply<T: Scalar, S: Scalar>(&self, a: &Csr<T>) -> Result<Csr<S>, Error> {
        if (a.rows(), a.columns()) != (self.rows.len(), self.columns.len()) {
            return Err(Error::Parameter(
                "the scaling was made for a matrix of another shape".into(),
            ));
        }
        a.map(|i, j, value| {
            // One scale alone may take an entry out of range that the other brings back.
            let (value, row, column) = (value.widen(), self.rows[i], self.columns[j]);
            let both = row * column;
            S::narrow(if both.is_normal() { value * both } else { value * row * column })
        })
    }
}

/// The modulus, which for a finite complex number could overflow.
#[inline]
fn modulus<T: Scalar>(value: T) -> f64 {
    if T::COMPLEX { value.magnitude().clamp(0.0, f64::MAX) } else { value.magnitude() }
}

fn largest<T: Scalar>(values: &[T]) -> f64 {
    values
        .iter()
        .map(|&value| modulus(value))
        .fold(0.0, |most, size| if size > most { size } else { most })
}

fn inverse_scale<T: Scalar>(size: f64) -> f64 {
    if size > 0.0 { power_of_two::<T>(1023 - (size.to_bits() >> 52) as i64) } else { 1.0 }
}

/// The largest exponent for which `T` holds both the power of two and its inverse in full.
const fn limit<T: Scalar>() -> i64 {
    if size_of::<T::Real>() == 4 { 126 } else { 1022 }
}

/// Clamped to what `T` can hold.
fn power_of_two<T: Scalar>(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-limit::<T>(), limit::<T>()) + 1023) as u64) << 52)
}

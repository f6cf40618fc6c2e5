//! Matrices and vectors whose scalar type is known only once the file is read.

use std::ops::Range;

use num_complex::Complex;
use reliab_linalg::Csr;

use super::fingerprint::Fingerprint;

/// A real or a complex matrix.
#[derive(Debug, Clone)]
pub enum AnyMatrix {
    /// From a `real`, `integer` or `pattern` file.
    Real(Csr<f64>),
    /// From a `complex` file.
    Complex(Csr<Complex<f64>>),
}

impl AnyMatrix {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Real(a) => a.rows(),
            Self::Complex(a) => a.rows(),
        }
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        match self {
            Self::Real(a) => a.columns(),
            Self::Complex(a) => a.columns(),
        }
    }

    /// The same matrix with complex values.
    pub fn into_complex(self) -> Csr<Complex<f64>> {
        match self {
            Self::Complex(a) => a,
            Self::Real(a) => {
                let (offsets, indices) = (a.offsets().to_vec(), a.indices().to_vec());
                Csr::from_parts(a.rows(), a.columns(), offsets, indices, widen(a.values()))
                    .expect("the pattern comes from a valid matrix")
            }
        }
    }
}

/// A real or a complex vector.
#[derive(Debug, Clone, PartialEq)]
pub enum AnyVector {
    /// From a `real`, `integer` or `pattern` file, or a bare column of numbers.
    Real(Vec<f64>),
    /// From a `complex` file.
    Complex(Vec<Complex<f64>>),
}

impl AnyVector {
    /// The number of values.
    pub fn len(&self) -> usize {
        match self {
            Self::Real(x) => x.len(),
            Self::Complex(x) => x.len(),
        }
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The same vector with complex values.
    pub fn into_complex(self) -> Vec<Complex<f64>> {
        match self {
            Self::Real(x) => widen(&x),
            Self::Complex(x) => x,
        }
    }

    pub(super) fn keep(&mut self, rows: Range<usize>) {
        fn keep<T>(x: &mut Vec<T>, rows: Range<usize>) {
            x.truncate(rows.end);
            x.drain(..rows.start);
            x.shrink_to_fit();
        }
        match self {
            Self::Real(x) => keep(x, rows),
            Self::Complex(x) => keep(x, rows),
        }
    }

    /// The fingerprint of the entries, as this column of an array.
    pub(super) fn fingerprint_as(&self, column: usize) -> Fingerprint {
        match self {
            Self::Real(x) => Fingerprint::column(0, column, x),
            Self::Complex(x) => Fingerprint::column(0, column, x),
        }
    }
}

fn widen(values: &[f64]) -> Vec<Complex<f64>> {
    values.iter().map(Complex::from).collect()
}

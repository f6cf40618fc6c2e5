//! A bound on a matrix's 2-norm from one pass over its entries.

use reliab_core::Vector;

/// The sums of the moduli in each row and in each column.
pub(super) struct AbsoluteSums {
    rows: Vector<f64>,
    columns: Vector<f64>,
}

impl AbsoluteSums {
    pub(super) fn new(rows: usize, columns: usize) -> Self {
        Self { rows: Vector::zeros(rows), columns: Vector::zeros(columns) }
    }

    #[inline]
    pub(super) fn add(&mut self, i: usize, j: usize, modulus: f64) {
        self.rows[i] += modulus;
        // A column that is out of range has been struck by a fault.
        if let Some(sum) = self.columns.get_mut(j) {
            *sum += modulus;
        }
    }

    /// `‖A‖₂ ≤ √(‖A‖₁‖A‖∞)`.
    pub(super) fn norm_bound(&self) -> f64 {
        let root_of_largest = |sums: &[f64]| sums.iter().copied().fold(0.0, f64::max).sqrt();
        root_of_largest(&self.rows) * root_of_largest(&self.columns)
    }
}

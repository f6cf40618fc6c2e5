//! Incomplete LU with thresholds and, if asked, column pivoting.

use std::fmt;

use reliab_linalg::{Csr, Error, Scalar, Scaling, fallible};

use super::budget::Budget;
use super::dense_lines::{DenseLines, dense_last};
use super::elimination::Elimination;
use super::{Factors, Ordering};

/// ILUT, after Saad, *ILUT: a dual threshold incomplete LU factorization* (1994).
///
/// The paper's experiment is
/// `Ilut::new().fill(2.0).drop_tolerance(0.0).absolute_threshold(0.1).relative_threshold(1.5)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ilut {
    pub(super) fill: f64,
    pub(super) drop_tolerance: f64,
    pub(super) absolute_threshold: f64,
    pub(super) relative_threshold: f64,
    pub(super) pivot_threshold: f64,
    dense_last: bool,
    pub(super) budget: Budget,
}

impl Default for Ilut {
    fn default() -> Self {
        Self::new()
    }
}

impl Ilut {
    /// Fill 10, drop tolerance 1e-4, the diagonal as it is, no pivoting, and no budget.
    pub const fn new() -> Self {
        Self {
            fill: 10.0,
            drop_tolerance: 1e-4,
            absolute_threshold: 0.0,
            relative_threshold: 1.0,
            pivot_threshold: 0.0,
            dense_last: false,
            budget: Budget::NONE,
        }
    }

    /// The factors hold about this many times the entries of A, at most: each row of each may have
    /// `(fill − 1)·nonzeros / 2n` more than A has there. At least 1.
    #[must_use]
    pub const fn fill(mut self, fill: f64) -> Self {
        self.fill = fill;
        self
    }

    /// Drops an entry below this share of the largest in its row of A.
    #[must_use]
    pub const fn drop_tolerance(mut self, tolerance: f64) -> Self {
        self.drop_tolerance = tolerance;
        self
    }

    /// α in `d ← α·sign(d) + ρ·d`, which is applied to A's diagonal first.
    #[must_use]
    pub const fn absolute_threshold(mut self, alpha: f64) -> Self {
        self.absolute_threshold = alpha;
        self
    }

    /// ρ in `d ← α·sign(d) + ρ·d`.
    #[must_use]
    pub const fn relative_threshold(mut self, rho: f64) -> Self {
        self.relative_threshold = rho;
        self
    }

    /// Exchanges columns when the pivot is below this share, from 0 to 1, of the largest entry to
    /// its right. Above 0, a pivot that still vanishes is replaced by a small one. A dense column
    /// is taken before its turn only if the rest of the row all but vanishes.
    #[must_use]
    pub const fn pivot_threshold(mut self, threshold: f64) -> Self {
        self.pivot_threshold = threshold;
        self
    }

    /// As [`Ilu0::dense_last`](super::Ilu0::dense_last), for [`factor`](Self::factor), where an early
    /// dense row takes quadratic time. An [`Ordering`] always has them last.
    #[must_use]
    pub const fn dense_last(mut self, dense_last: bool) -> Self {
        self.dense_last = dense_last;
        self
    }

    /// Gives up with [`Error::OverBudget`] past this many stored entries, or once it is forecast to pass this
    /// many multiply-adds.
    #[must_use]
    pub const fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        self.budget = Budget { entries, multiply_adds };
        self
    }

    /// Factors `a`, or names the row of a zero pivot.
    #[inline(never)]
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Factors<T>, Error> {
        let size = a.square_size()?;
        let moved = if self.dense_last { dense_last(a)? } else { None };
        let order = moved.map_or_else(|| fallible::collect(0..size as u32), Ok)?;
        self.factor_in(a, &order, &order, None)
    }

    /// Factors `a` as `ordering` scales and permutes it. The factors still apply to `a` itself.
    #[inline(never)]
    pub fn factor_ordered<T: Scalar>(
        self,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Result<Factors<T>, Error> {
        ordering.check_size(a)?;
        let Ordering { rows, columns, scaling, .. } = ordering;
        self.factor_in(&scaling.apply(a)?, rows, columns, Some(scaling))
    }

    fn check(&self) -> Result<(), Error> {
        let finite_from = |value: f64, least: f64| value.is_finite() && value >= least;
        let broken = [
            (self.fill >= 1.0, "fill must be at least 1"),
            (
                finite_from(self.drop_tolerance, 0.0),
                "drop tolerance must be finite and not negative",
            ),
            (
                finite_from(self.absolute_threshold, 0.0),
                "absolute threshold must be finite and not negative",
            ),
            (self.relative_threshold.is_finite(), "relative threshold must be finite"),
            ((0.0..=1.0).contains(&self.pivot_threshold), "pivot threshold must be from 0 to 1"),
        ];
        broken
            .iter()
            .find(|rule| !rule.0)
            .map_or(Ok(()), |rule| Err(Error::Parameter(format!("ILUT's {}", rule.1))))
    }

    /// Factors `a`, which `scaling` has scaled already, in this order of its rows and columns.
    fn factor_in<T: Scalar>(
        self,
        a: &Csr<T>,
        rows: &[u32],
        columns: &[u32],
        scaling: Option<&Scaling>,
    ) -> Result<Factors<T>, Error> {
        self.check()?;
        let pivots = self.pivot_threshold > 0.0;
        let dense = if pivots { DenseLines::of(a.pattern())? } else { DenseLines::default() };
        Elimination::new(self, a, columns, dense)?.factor(a, rows, scaling)
    }
}

impl fmt::Display for Ilut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pivoting = if self.pivot_threshold > 0.0 { ", pivoting" } else { "" };
        let (fill, drop) = (self.fill, self.drop_tolerance);
        match fill.is_finite() {
            true => write!(f, "ILUT(fill {fill:.1}, drop {drop:e}{pivoting})"),
            false => write!(f, "ILUT(any fill, drop {drop:e}{pivoting})"),
        }
    }
}

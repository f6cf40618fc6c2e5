//! The scaling and the order in which a hard matrix is factored.

use super::matching;
use super::pattern::{Order, Pattern};
use crate::{Csr, Error, Scalar, Scaling, fallible};

/// Prepares a matrix for [`Ilut::factor_ordered`](super::Ilut::factor_ordered): a maximum-weight
/// matching puts large entries on the diagonal and scales them to 1, and an approximate minimum
/// degree order keeps the fill down.
#[derive(Debug, Clone)]
pub struct Ordering {
    pub(super) rows: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) scaling: Scaling,
    entries: f64,
    multiply_adds: f64,
    singular: bool,
}

impl Ordering {
    /// Analyses `a`.
    pub fn new<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        a.square_size()?;
        let matching = matching::maximum_product(a, None)?;
        let row_of = |column: usize| matching.row_of[column] as usize;
        let Order { order: columns, entries, multiply_adds, .. } =
            Pattern::of(a, row_of, |_, _| true)?.symmetric_order()?;
        Ok(Self {
            rows: fallible::collect(columns.iter().map(|&column| row_of(column as usize) as u32))?,
            columns,
            scaling: matching.scaling(a)?,
            entries,
            multiply_adds,
            singular: matching.deficient,
        })
    }

    /// The same order of the rows and columns, with scales for `a`, which has new values on the
    /// pattern that was analysed.
    ///
    /// It takes a few passes over `a` while the entries on the diagonal remain among the largest of
    /// their rows, and at worst as long as a new matching. If they do not, the factors need pivoting.
    pub fn rescaled<T: Scalar>(&self, a: &Csr<T>) -> Result<Self, Error> {
        self.check_size(a)?;
        let matching = matching::maximum_product(a, Some(self))?;
        Ok(Self {
            rows: fallible::collect(self.rows.iter().copied())?,
            columns: fallible::collect(self.columns.iter().copied())?,
            scaling: matching.scaling(a)?,
            singular: matching.deficient,
            ..*self
        })
    }

    pub(super) fn check_size<T: Scalar>(&self, a: &Csr<T>) -> Result<(), Error> {
        let (made_for, size) = (self.rows.len(), a.square_size()?);
        if made_for == size {
            return Ok(());
        }
        Err(Error::Parameter(format!(
            "the ordering was made for {made_for} rows, but the matrix has {size}"
        )))
    }

    /// About how many entries complete factors would have, if they needed no pivoting.
    pub fn entries(&self) -> f64 {
        self.entries
    }

    /// About how many multiply-adds they would take.
    pub fn multiply_adds(&self) -> f64 {
        self.multiply_adds
    }

    /// Whether the matrix was found to be singular by its pattern of non-zeros alone.
    pub fn structurally_singular(&self) -> bool {
        self.singular
    }
}

//! The scaling and the order in which a hard matrix is factored.

use reliab_linalg::{Csr, Error, Scalar, Scaling, fallible};

use super::graph::{Graph, Order};
use super::matching;
use super::symmetry::{is_hermitian, symmetric_scaling};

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
    symmetric: bool,
}

impl Ordering {
    /// Analyses `a`.
    #[inline(never)]
    pub fn new<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        a.square_size()?;
        let matching = matching::maximum_product(a, None)?;
        let row_of = |column: usize| matching.row_of[column] as usize;
        let Order { order: columns, entries, multiply_adds } =
            Graph::symmetrised(a.pattern(), &matching.row_of)?.minimum_degree()?;
        Ok(Self {
            rows: fallible::collect(columns.iter().map(|&column| row_of(column as usize) as u32))?,
            columns,
            scaling: matching.scaling(a)?,
            entries,
            multiply_adds,
            singular: matching.deficient,
            symmetric: false,
        })
    }

    /// Analyses `a` for [`Multifrontal`](super::Multifrontal). If it is Hermitian, its rows and its
    /// columns get the same order and the same scales.
    #[inline(never)]
    pub fn keeping_symmetry<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        if is_hermitian(a)? { Self::hermitian(a) } else { Self::new(a) }
    }

    pub(super) fn hermitian<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        let row_of = fallible::collect(0..a.rows() as u32)?;
        let Order { order: columns, entries, multiply_adds } =
            Graph::symmetrised(a.pattern(), &row_of)?.minimum_degree()?;
        let (rows, scaling) = (fallible::collect(columns.iter().copied())?, symmetric_scaling(a)?);
        Ok(Self {
            rows,
            columns,
            scaling,
            entries,
            multiply_adds,
            singular: false,
            symmetric: true,
        })
    }

    /// Whether it is that of a Hermitian matrix, which has had no matching.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// The same order of the rows and columns, with scales for `a`, which has new values on the
    /// pattern that was analysed.
    ///
    /// It takes a few passes over `a` while the entries on the diagonal remain among the largest of
    /// their rows, and at worst as long as a new matching. If they do not, the factors need pivoting.
    #[inline(never)]
    pub fn rescaled<T: Scalar>(&self, a: &Csr<T>) -> Result<Self, Error> {
        self.check_size(a)?;
        let (scaling, singular) = match (self.symmetric, self.symmetric && is_hermitian(a)?) {
            (true, true) => (symmetric_scaling(a)?, false),
            (true, false) => return Self::new(a),
            (false, _) => {
                let matching = matching::maximum_product(a, Some(self))?;
                (matching.scaling(a)?, matching.deficient)
            }
        };
        Ok(Self {
            rows: fallible::collect(self.rows.iter().copied())?,
            columns: fallible::collect(self.columns.iter().copied())?,
            scaling,
            singular,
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

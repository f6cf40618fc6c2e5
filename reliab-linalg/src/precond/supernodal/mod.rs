//! Complete factors whose columns are gathered into dense panels.

mod front;
mod numeric;
mod symbolic;

use faer::traits::ComplexField;
use reliab_core::{At, Failable, Field, Level, Vector};

use super::Ordering;
use super::buckets::Buckets;
use super::pattern::Pattern;
use super::scratch::Scratch;
use super::symmetry::is_hermitian;
use crate::kernel::{Panels, Supernodes, bare, bare_mut, count, count_structure, modulus};
use crate::{Csr, Error, Operator, Scalar, fallible};
use numeric::Problem;
use symbolic::Tree;

/// Nested dissection takes about as long as this many multiply-adds for each entry of the matrix,
/// and saves about half of them.
const DISSECTION: f64 = 25_000.0;

/// What faer's product of matrices allocates on each thread, without asking whether it may: twice the
/// last cache. It needs none for a front of few rows.
const PRODUCT_BYTES: usize = 128 << 20;
const FEW_ROWS: usize = 16;

/// A pivot of the scaled matrix that is within this many roundings of zero is taken for zero.
const NULL_PIVOT: f64 = 8.0;

/// The scaled diagonal is at most 2, and this leaves room for rounding.
const ABOVE_ROOT: f64 = 4.0;

/// Multifrontal `L D Lᴴ` of a Hermitian matrix, and `L D U` of any other.
///
/// The pivots are those that the [`Ordering`] has chosen, so the time and the memory are known in
/// advance. One that is too small is enlarged (Li and Demmel's static pivoting), and the factors are
/// then those of a nearby matrix: use them as a preconditioner. They have the same bits at any
/// thread count.
///
/// ```
/// use reliab_core::Reliable;
/// use reliab_linalg::precond::Multifrontal;
/// use reliab_linalg::{Apply, Csr};
///
/// let a = Csr::from_dense(&[[4.0, 2.0], [2.0, 2.0]])?;
/// let factors = Reliable::new(Multifrontal::new().definite(true).factor(&a)?);
/// let mut x = Reliable::new([0.0; 2]);
/// factors.precondition(&Reliable::new([8.0, 6.0]), &mut x);
/// assert_eq!(*x, [1.0, 2.0]);
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Multifrontal {
    max_entries: usize,
    max_work: u64,
    pivots: Pivots,
}

/// What to do with a pivot that is small, or is zero or has the wrong sign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pivots {
    Any,
    /// Refuse one that is clearly negative, and take the modulus of any other.
    Definite,
}

impl Default for Multifrontal {
    fn default() -> Self {
        Self::new()
    }
}

impl Multifrontal {
    /// For any square matrix, with no budget.
    pub const fn new() -> Self {
        Self { max_entries: usize::MAX, max_work: u64::MAX, pivots: Pivots::Any }
    }

    /// Refuses with [`Error::OverBudget`], before any arithmetic, if the factors need more entries
    /// or multiply-adds than these.
    #[must_use]
    pub const fn budget(mut self, entries: usize, multiply_adds: u64) -> Self {
        (self.max_entries, self.max_work) = (entries, multiply_adds);
        self
    }

    /// Cholesky's method: refuses with [`Error::Unsuitable`] unless the matrix is Hermitian and
    /// semidefinite, of either sign.
    #[must_use]
    pub const fn definite(mut self, definite: bool) -> Self {
        self.pivots = if definite { Pivots::Definite } else { Pivots::Any };
        self
    }

    /// Factors `a`.
    pub fn factor<T: Scalar>(self, a: &Csr<T>) -> Result<Supernodal<T>, Error> {
        let hermitian = is_hermitian(a)?;
        self.accept(hermitian)?;
        self.factor_as(a, hermitian)
    }

    /// Factors `a`, by its lower triangle if it is to count as `hermitian` whatever its rounding.
    pub(super) fn factor_as<T: Scalar>(
        self,
        a: &Csr<T>,
        hermitian: bool,
    ) -> Result<Supernodal<T>, Error> {
        self.factor_ordered(a, &if hermitian { Ordering::hermitian(a)? } else { Ordering::new(a)? })
    }

    /// Factors `a`, which has been analysed. If that order takes much work, it tries nested
    /// dissection too.
    pub fn factor_ordered<T: Scalar>(
        self,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Result<Supernodal<T>, Error> {
        ordering.check_size(a)?;
        a.validate()?;
        self.accept(ordering.is_symmetric())?;
        (T::kernels().multifrontal)(self, a, ordering)
    }

    fn accept(self, hermitian: bool) -> Result<(), Error> {
        if self.pivots == Pivots::Definite && !hermitian {
            return Err(Error::Unsuitable(
                "Cholesky's method needs a symmetric matrix, and this is not".into(),
            ));
        }
        Ok(())
    }

    fn admit(self, tree: &Tree, sides: usize) -> Result<(), Error> {
        if sides * tree.entries() > self.max_entries {
            return Err(Error::OverBudget(format!("{} entries", self.max_entries)));
        }
        if sides as f64 * tree.multiply_adds > self.max_work as f64 {
            return Err(Error::OverBudget(format!("{} multiply-adds", self.max_work)));
        }
        Ok(())
    }
}

impl Pivots {
    /// The pivot to use in place of `found`, whose column has the `largest` other entry.
    fn accept<T: Scalar>(
        self,
        found: T,
        largest: impl Fn() -> f64,
        row: usize,
    ) -> Result<T, Error> {
        let (size, small) = (modulus(found), T::EPSILON.sqrt());
        let negative = found.widen().re < 0.0;
        // In a semidefinite matrix no entry is above the root of its two diagonal ones.
        let refuted = || {
            (negative && size > small) || (size < small && largest() > ABOVE_ROOT * small.sqrt())
        };
        if !Field::is_finite(found) || (self == Self::Definite && refuted()) {
            return Err(Error::ZeroPivot { row });
        }
        // An exact zero is a constraint's, and its pivot would be negative if it came later.
        let sign = match self {
            Self::Any if size > 0.0 => T::narrow(found.widen() / size),
            Self::Any => -T::one(),
            _ => T::one(),
        };
        let least = match size {
            _ if size <= NULL_PIVOT * T::EPSILON => small * largest().max(1.0),
            _ if size < small => small * largest(),
            _ => 0.0,
        };
        let keeps = size >= least && (self == Self::Any || !negative);
        Ok(if keeps { found } else { sign * T::from_f64(size.max(least)) })
    }
}

/// The factors that [`Multifrontal`] makes. Applying them solves with both.
#[derive(Debug, Clone, Failable)]
pub struct Supernodal<T: Scalar> {
    /// The panels of L, and then those of `Uᴴ` unless they are the same.
    values: Vector<T>,
    /// The scales of the rows and then of the columns, in the order of the factors.
    scales: Vector<T::Real>,
    /// The row of A that each row of the factors stands for, and then the place of each column of A.
    #[failable(structure)]
    order: Vec<u32>,
    #[failable(structure)]
    supernodes: Supernodes,
    #[failable(structure)]
    scratch: Scratch<T>,
}

/// The pivots in a postorder, the entries in that order, and the supernodes.
struct Analysis<T> {
    order: Vec<u32>,
    entries: Buckets<(u32, T)>,
    tree: Tree,
}

fn places(order: impl ExactSizeIterator<Item = u32>) -> Result<Vec<u32>, Error> {
    let mut places = fallible::filled(order.len(), 0)?;
    order.zip(0..).for_each(|(i, place)| places[i as usize] = place);
    Ok(places)
}

/// Analyses `sign · a`, with the pivots of `ordering` taken in the given `order`.
fn analyse<T: Scalar>(
    settings: Multifrontal,
    (a, sign): (&Csr<T>, f64),
    ordering: &Ordering,
    order: &[u32],
) -> Result<Analysis<T>, Error> {
    let (size, sides) = (a.rows(), if ordering.is_symmetric() { 1 } else { 2 });
    let places_of = |order: &[u32]| -> Result<_, Error> {
        let of = |lines: &[u32]| places(order.iter().map(|&k| lines[k as usize]));
        Ok((of(&ordering.rows)?, of(&ordering.columns)?))
    };
    let stored = || a.triplets().filter(|&(i, j, _)| sides == 2 || i >= j);
    let (rows, columns) = places_of(order)?;
    let earlier = Buckets::new(size, || {
        stored().map(|(i, j, _)| (rows[i].max(columns[j]) as usize, rows[i].min(columns[j])))
    })?;
    let order =
        fallible::collect(symbolic::postorder(size, &earlier)?.iter().map(|&k| order[k as usize]))?;
    drop(earlier);

    let ((rows, columns), scaling) = (places_of(&order)?, &ordering.scaling);
    let entries = Buckets::new(sides * size, || {
        stored().map(|(i, j, value)| {
            let value = T::narrow(value.widen() * scaling.rows()[i] * scaling.columns()[j] * sign);
            match (rows[i], columns[j]) {
                (i, j) if i >= j => (sides * j as usize, (i, value)),
                (i, j) => (sides * i as usize + sides - 1, (j, value.conj())),
            }
        })
    })?;
    let later = |j: usize| entries.of(sides * j..sides * (j + 1)).iter().map(|entry| entry.0);
    let tree = Tree::new(size, later, |tree| settings.admit(tree, sides))?;
    Ok(Analysis { order, entries, tree })
}

pub(crate) fn factor<T: Scalar + ComplexField>(
    settings: Multifrontal,
    a: &Csr<T>,
    ordering: &Ordering,
) -> Result<Supernodal<T>, Error> {
    let (size, sides) = (a.rows(), if ordering.is_symmetric() { 1 } else { 2 });
    let leaning: f64 =
        (0..size).map(|i| a.get(i, i).widen().re).filter(|&d| d != 0.0).map(f64::signum).sum();
    let sign = if sides == 1 && leaning < 0.0 { -1.0 } else { 1.0 };
    let mut analysis = analyse(settings, (a, sign), ordering, &fallible::collect(0..size as u32)?);
    let work = sides as f64 * ordering.multiply_adds() / 2.0;
    if work > DISSECTION * a.nonzeros() as f64 {
        let place = places(ordering.columns.iter().copied())?;
        let pattern = Pattern::of(a, |k| ordering.rows[k] as usize, |_, _| true)?;
        let order = pattern.dissection(place)?;
        analysis = match (analysis, analyse(settings, (a, sign), ordering, &order)) {
            (Ok(first), Ok(second)) if second.tree.multiply_adds < first.tree.multiply_adds => {
                Ok(second)
            }
            (Err(_), second) | (_, second @ Err(Error::Interrupted)) => second,
            (first, _) => first,
        };
    }
    let Analysis { order, entries, tree } = analysis?;
    let rows = || order.iter().map(|&k| ordering.rows[k as usize]);
    let columns = || order.iter().map(|&k| ordering.columns[k as usize]);

    let mut values = Vector::try_zeros(sides * tree.entries())?;
    if tree.tallest > FEW_ROWS {
        fallible::ensure(PRODUCT_BYTES * numeric::threads(&tree))?;
    }
    let pivots = settings.pivots;
    Problem { tree: &tree, entries: &entries, sides, pivots }.factor(&mut values).map_err(|error| {
        match error.renumbered(|k| ordering.rows[order[k] as usize] as usize) {
            Error::ZeroPivot { row } if pivots == Pivots::Definite => Error::Unsuitable(format!(
                "Cholesky's method needs a definite matrix, but the pivot of row {} has the wrong sign",
                row + 1
            )),
            other => other,
        }
    })?;

    let mut scales = Vector::try_zeros(2 * size)?;
    let of_rows = rows().map(|i| sign * ordering.scaling.rows()[i as usize]);
    let of_columns = columns().map(|j| ordering.scaling.columns()[j as usize]);
    for (slot, scale) in scales.iter_mut().zip(of_rows.chain(of_columns)) {
        *slot = Field::from_f64(scale);
    }
    let mut both = fallible::with_capacity(2 * size)?;
    both.extend(rows().chain(places(columns())?));
    let scratch = Scratch::new(size + tree.tallest)?;
    Ok(Supernodal { values, scales, order: both, supernodes: tree.supernodes, scratch })
}

impl<T: Scalar> Supernodal<T> {
    /// The number of stored values.
    pub fn stored(&self) -> usize {
        self.values.len()
    }

    /// The values that a solve reads, and the bytes of its indices.
    pub(super) fn traffic(&self) -> (usize, usize) {
        let indices = 2 * size_of_val(&*self.supernodes.indices) + size_of_val(&*self.order);
        (2 * self.triangle(), indices)
    }

    /// The values of L. A fault may have struck the number.
    fn triangle(&self) -> usize {
        self.supernodes.starts.last().map_or(0, |ends| ends[2].min(self.values.len()))
    }

    pub(super) fn solve(&self, x: &[T], y: &mut [T]) {
        let size = self.scales.len() / 2;
        assert!(x.len() == size && y.len() == size, "the vectors do not fit the factors");
        let ((rows, places), (of_rows, of_columns)) =
            (self.order.split_at(size), self.scales.split_at(size));
        let (mut scratch, last) = (self.scratch.lock(), size.saturating_sub(1));
        let (z, work) = scratch.split_at_mut(size);
        for ((z, &row), &scale) in z.iter_mut().zip(rows).zip(of_rows) {
            *z = x[last.min(row as usize)].scale(scale);
        }
        let (lower, upper) = (&*self.values, &self.values[self.values.len() - self.triangle()..]);
        (T::kernels().panel_solve)(Panels { supernodes: &self.supernodes, lower, upper }, z, work);
        z.iter_mut().zip(of_columns).for_each(|(z, &scale)| *z = z.scale(scale));
        y.iter_mut().zip(places).for_each(|(y, &place)| *y = z[last.min(place as usize)]);
    }
}

impl<T: Scalar> Operator<T> for Supernodal<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (m.fields().scales.len() / 2, m.fields().scales.len() / 2)
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let (values, indices) = bare(m).traffic();
        count::<L, T>(values, (values + 8 * y.len()) * size_of::<T>());
        count_structure(indices);
        bare(m).solve(bare(x), bare_mut(y));
    }
}

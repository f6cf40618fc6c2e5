//! Which unknowns belong to one field, and so share a scale.
//!
//! An unknown is *fed* by another if its row depends strongly on it, and their rows are of about one
//! size. It is judged against the largest of those that feed it, directly or not. So the far tail of
//! a field counts for little, and a weakly coupled field counts in full however small it is.
//!
//! A *multiplier*, such as a pressure, has next to no diagonal. It feeds only its own kind. Those
//! that have no diagonal at all, and that none feeds, are one field together.

use reliab_core::Vector;
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::kernel::modulus;
use reliab_linalg::team::{Chunks, by_chunks};
use reliab_linalg::{Csr, Operator, Scalar};

use super::DIGIT;
use super::components::Condensation;
use super::scale::moduli;
use crate::Error;

/// A coupling, or a ratio of two rows' sizes, is weak below this.
const WEAK: f64 = 1e-3;

/// A field's size is a good enough scale for all of it, if its evenness is at least this.
const EVEN: f64 = 0.1;

/// `|aᵢᵢ|` and `Σⱼ |aᵢⱼ|`.
pub(super) type Row = [f64; 2];

/// What is known of a matrix from its entries alone.
pub(super) struct Fields {
    rows: Vector<f64>,
    /// The smallest entry that is not zero, as a share of the largest.
    pub(super) depth: f64,
    /// Whether any entry uses more than half the digits of its type.
    pub(super) are_rounded: bool,
    graph: Condensation,
    /// Each group that another rank's unknown feeds, and the ghost of that.
    remote: Vec<(u32, u32)>,
    /// The groups that are one such multiplier.
    multipliers: Vec<u32>,
    /// For each group, the least over the greatest size of the rows that feed it, beyond the one
    /// digit that any mesh has. Units alone can make an unknown so much smaller than its field.
    evenness: Vector<f64>,
}

pub(super) fn is_multiplier([diagonal, sum]: Row) -> bool {
    diagonal < WEAK * sum
}

/// Whether an entry of this `size`, in the row `own`, lets the unknown of the `other` row feed it.
fn feeds(size: f64, own: Row, other: Row) -> bool {
    let least = WEAK * own[1];
    let is_strong =
        (size > 0.0) & (size >= least) & (other[1] >= least) & (own[1] >= WEAK * other[1]);
    is_strong & (is_multiplier(own) == is_multiplier(other))
}

/// The row, the ghost and the modulus of each entry outside this rank's block.
pub(super) fn outside<T: Scalar>(a: RowBlock<'_, T>) -> impl Iterator<Item = (usize, usize, f64)> {
    a.border().into_iter().flat_map(|border| {
        let entries = border.entries.triplets();
        entries.map(move |(k, ghost, value)| (border.rows[k] as usize, ghost, value.magnitude()))
    })
}

/// [`Fields::depth`] and [`Fields::are_rounded`].
fn digits<T: Scalar>(a: RowBlock<'_, T>) -> (f64, bool) {
    let spare = ((T::EPSILON.sqrt() / f64::EPSILON) as u64).next_power_of_two() - 1;
    let of_entry = |value: &T| {
        let (size, wide) = (modulus(*value), value.widen());
        let is_long = (wide.re.to_bits() | wide.im.to_bits()) & spare != 0;
        [if size > 0.0 { -size } else { f64::MIN }, size, is_long.into()]
    };
    let larger = |most: [f64; 3], next: [f64; 3]| {
        [0, 1, 2].map(|k| if next[k] > most[k] { next[k] } else { most[k] })
    };
    let of = |values: &[T]| values.iter().map(of_entry).fold([f64::MIN, 0.0, 0.0], larger);
    let (values, outside) = (a.block().values(), a.border().map(|it| it.entries.values()));
    let parts = Chunks::of(values.len()).map(|part| of(&values[part]));
    let own = parts.into_iter().fold(of(outside.unwrap_or_default()), larger);
    let [minus_least, most, is_long] = a.space().largest(own);
    ((-minus_least / most).min(1.0), is_long > 0.0)
}

impl Fields {
    /// All ranks call this together.
    pub(super) fn of<T: Scalar>(a: RowBlock<'_, T>) -> Result<Self, Error> {
        let (space, block, border) = (a.space(), a.block(), a.border());
        let mut sizes = space.agree(Vector::try_zeros(2 * block.rows()).map_err(Error::from))?;
        let rows: &mut [Row] = sizes.as_chunks_mut().0;
        by_chunks(rows, |numbers, rows| {
            for (i, row) in numbers.zip(rows) {
                *row = [modulus(block.get(i, i)), moduli(block.row(i).1).sum()];
            }
        });
        outside(a).for_each(|(i, _, size)| rows[i][1] += size);
        let (depth, are_rounded) = digits(a);
        let is_edge = |i: usize, j: usize, value: T| feeds(value.magnitude(), rows[i], rows[j]);
        let graph = space.agree(Condensation::of(block, is_edge))?;
        let ghosts =
            border.map(|it| it.halo.fetch(|i, list| list.push(rows[i]))).unwrap_or_default();
        let is_remote =
            |&(i, ghost, size): &(usize, usize, f64)| feeds(size, rows[i], ghosts[ghost]);
        let remote =
            outside(a).filter(is_remote).map(|(i, ghost, _)| (graph.group[i], ghost as u32));
        let remote = Vec::from_iter(remote);
        let fed_remotely = Vec::from_iter(outside(a).filter(is_remote).map(|entry| entry.0));
        let is_alone = |&i: &usize| {
            let is_fed = || block.row_entries(i).any(|(j, value)| j != i && is_edge(i, j, value));
            rows[i][0] == 0.0 && !is_fed() && fed_remotely.binary_search(&i).is_err()
        };
        let multipliers = (0..block.rows()).filter(is_alone).map(|i| graph.group[i]).collect();

        let evenness = Vector::zeros(0);
        let mut this =
            Self { rows: sizes, depth, are_rounded, graph, remote, multipliers, evenness };
        let mut evenness = this.largest(a, |i| -this.rows()[i][1])?;
        let greatest = this.largest(a, |i| this.rows()[i][1])?;
        for (share, greatest) in evenness.iter_mut().zip(greatest.iter()) {
            *share = (-DIGIT * *share / greatest).min(1.0);
        }
        this.evenness = evenness;
        Ok(this)
    }

    pub(super) fn rows(&self) -> &[Row] {
        self.rows.as_chunks().0
    }

    /// Whether this rank has one field, in rows of about one size.
    pub(super) fn is_one(&self) -> bool {
        self.evenness.len() <= 1 && self.evenness.iter().all(|&evenness| evenness >= EVEN)
    }

    /// The mean size of the entries of `x` that feed the unknown `i`, which may happen to be near zero.
    pub(super) fn around<T: Scalar>(&self, a: &Csr<T>, x: &[T], i: usize) -> f64 {
        let rows = self.rows();
        let term = |(j, value): (usize, T)| {
            let size = value.magnitude();
            let weight = [0.0, size / rows[i][1]][usize::from(feeds(size, rows[i], rows[j]))];
            weight * x[j].magnitude()
        };
        a.row_entries(i).map(term).sum()
    }

    /// Raises each of `sizes` to that of its field, less what units may explain.
    pub(super) fn level<T: Scalar>(
        &self,
        a: RowBlock<'_, T>,
        sizes: &mut [f64],
    ) -> Result<(), Error> {
        let largest = self.largest(a, |i| sizes[i])?;
        for (size, &group) in sizes.iter_mut().zip(self.graph.group.iter()) {
            *size = size.max(largest[group as usize] * self.evenness[group as usize]);
        }
        Ok(())
    }

    /// For each group, the largest `value` of its own unknowns and of all that feed it.
    fn largest<T: Scalar>(
        &self,
        a: RowBlock<'_, T>,
        value: impl Fn(usize) -> f64,
    ) -> Result<Vector<f64>, Error> {
        let (space, Condensation { group, groups, edges }) = (a.space(), &self.graph);
        let mut largest = space.agree(Vector::try_zeros(*groups).map_err(Error::from))?;
        largest.fill(f64::MIN);
        let raise = |largest: &mut [f64], group: u32, to: f64| {
            let is_lower = largest[group as usize] < to;
            if is_lower {
                largest[group as usize] = to;
            }
            is_lower
        };
        group.iter().enumerate().for_each(|(i, &group)| _ = raise(&mut largest, group, value(i)));
        let own =
            self.multipliers.iter().map(|&group| largest[group as usize]).fold(f64::MIN, f64::max);
        let [level] = space.largest([own]);
        self.multipliers.iter().for_each(|&group| largest[group as usize] = level);
        loop {
            for &(fed, feeding) in edges {
                let level = largest[feeding as usize];
                raise(&mut largest, fed, level);
            }
            let Some(border) = a.border() else { return Ok(largest) };
            let ghosts = border.halo.fetch(|i, list| list.push(largest[group[i] as usize]));
            let raised =
                |&&(fed, ghost): &&(u32, u32)| raise(&mut largest, fed, ghosts[ghost as usize]);
            if !space.any(self.remote.iter().filter(raised).count() > 0) {
                return Ok(largest);
            }
        }
    }
}

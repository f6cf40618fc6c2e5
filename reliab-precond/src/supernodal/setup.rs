//! From a matrix and its ordering to the factors.

use reliab_core::{Field, Vector};
use reliab_linalg::kernel::Dimension;
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Csr, Error, Scalar, Scratch, Sparsity, fallible};

use super::numeric::Problem;
use super::pivots::Pivots;
use super::symbolic::{self, Tree};
use super::{Multifrontal, Supernodal};
use crate::Ordering;
use crate::buckets::Buckets;
use crate::graph::Graph;

/// Nested dissection takes about as long as this many multiply-adds for each entry of the matrix,
/// and saves about half of them.
const DISSECTION: f64 = 25_000.0;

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

/// The places of the rows and of the columns, with the pivots of `ordering` in the given `order`.
fn places_in(ordering: &Ordering, order: &[u32]) -> Result<(Vec<u32>, Vec<u32>), Error> {
    let of = |lines: &[u32]| places(order.iter().map(|&k| lines[k as usize]));
    Ok((of(&ordering.rows)?, of(&ordering.columns)?))
}

/// The same elimination as in `order`, with each subtree in one run.
fn postordered(a: &Sparsity, ordering: &Ordering, order: &[u32]) -> Result<Vec<u32>, Error> {
    let (size, (rows, columns)) = (a.rows(), places_in(ordering, order)?);
    let earlier = Buckets::new(size, || {
        let all = (0..size).flat_map(|i| a.row(i).iter().map(move |&j| (i, j as usize)));
        let stored = all.filter(|&(i, j)| !ordering.is_symmetric() || i >= j);
        stored.map(|(i, j)| (rows[i].max(columns[j]) as usize, rows[i].min(columns[j])))
    })?;
    fallible::collect(symbolic::postorder(size, &earlier)?.iter().map(|&k| order[k as usize]))
}

/// Analyses `sign · a`, with the pivots of `ordering` taken in the given `order`.
fn analyse<T: Scalar>(
    settings: Multifrontal,
    (a, sign): (&Csr<T>, f64),
    ordering: &Ordering,
    order: &[u32],
) -> Result<Analysis<T>, Error> {
    let (size, sides) = (a.rows(), if ordering.is_symmetric() { 1 } else { 2 });
    let stored = || a.triplets().filter(|&(i, j, _)| sides == 2 || i >= j);
    let order = postordered(a.pattern(), ordering, order)?;
    let ((rows, columns), scaling) = (places_in(ordering, &order)?, &ordering.scaling);
    let entries = Buckets::new(sides * size, || {
        stored().map(|(i, j, value)| {
            let value = T::narrow(value.widen() * scaling.rows()[i] * scaling.columns()[j] * sign);
            match (rows[i], columns[j]) {
                (i, j) if i >= j => (sides * j as usize, (i, value)),
                (i, j) => (sides * i as usize + sides - 1, (j, value.conj())),
            }
        })
    })?;
    let later = |j: usize, list: &mut Vec<u32>| {
        list.extend(entries.of(sides * j..sides * (j + 1)).iter().map(|entry| entry.0))
    };
    let tree = Tree::new(size, &later, &|tree| settings.admit(tree, sides))?;
    Ok(Analysis { order, entries, tree })
}

/// The pivots of `ordering`, in the order of a nested dissection.
fn dissection(a: &Sparsity, ordering: &Ordering) -> Result<Vec<u32>, Error> {
    let pivot_of = places(ordering.columns.iter().copied())?;
    let row_of = fallible::collect(pivot_of.iter().map(|&k| ordering.rows[k as usize]))?;
    let columns = Graph::symmetrised(a, &row_of)?.dissection()?;
    fallible::collect(columns.into_iter().map(|j| pivot_of[j as usize]))
}

pub(super) fn factor<T: Scalar>(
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
        let order = dissection(a.pattern(), ordering)?;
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
    let pivots = settings.pivots;
    Problem { tree: &tree, entries: &entries, sides, pivots }.factor(&mut values).map_err(|error| {
        match error.renumbered(|k| ordering.rows[order[k] as usize] as usize) {
            Error::ZeroPivot { row } if pivots == Pivots::Definite => Error::Unsuitable(format!(
                "Cholesky's method needs a definite matrix, but the pivot of row {} has the wrong sign",
                ordinal(row)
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
    let (scratch, tallest) =
        (Scratch::with_room::<T>(size + tree.tallest)?, Dimension::new(tree.tallest));
    Ok(Supernodal { values, scales, order: both, supernodes: tree.supernodes, tallest, scratch })
}

#[cfg(test)]
mod tests {
    use reliab_linalg::problems::convection_diffusion;

    use super::*;

    #[test]
    fn dissection_takes_far_less_work_than_the_band_of_a_cube_whose_rows_are_out_of_place() {
        let cube = convection_diffusion(18).unwrap();
        let size = cube.rows();
        let moved = Vec::from_iter(cube.triplets().map(|(i, j, value)| (i * 5 % size, j, value)));
        let a = Csr::from_triplets(size, size, &moved).unwrap();
        let ordering = Ordering::new(&a).unwrap();
        let work = |order: &[u32]| {
            analyse(Multifrontal::new(), (&a, 1.0), &ordering, order).unwrap().tree.multiply_adds
        };
        let band = places(ordering.columns.iter().copied()).unwrap();
        assert!(work(&dissection(a.pattern(), &ordering).unwrap()) < 0.5 * work(&band));
    }
}

//! From a matrix and its ordering to the factors.

use reliab_linalg::kernel::Symmetry;
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Csr, Error, Scalar, fallible};

use super::Multifrontal;
use super::etree::EliminationTree;
use super::symbolic::{Node, Tree};
use super::worker::Problem;
use crate::buckets::Buckets;
use crate::factors::Form;
use crate::graph::places;
use crate::ordering::Analysis;
use crate::pivots::Pivots;
use crate::{Factors, Ordering};

/// Nested dissection takes about this long for each edge of the graph, in the unit of [`Node::cost`], and
/// saves about this share of the factors' time.
const DISSECTION: (f64, f64) = (600.0, 0.4);

/// The given order is worth a look if the factors take this long for each edge, and its envelope has at most so
/// many times their entries. A slender solid is often numbered along its length, and then has a band that
/// neither method matches.
const BAND: (f64, f64) = (200.0, 2.0);

/// The supernodes in the order by minimum degree, or in another that is worth trying and is better.
fn choose_tree(analysis: &Analysis, sides: usize, settings: Multifrontal) -> Result<Tree, Error> {
    let Analysis { graph, order, .. } = analysis;
    let grow = |order: &[u32]| Tree::new(graph, &EliminationTree::new(graph, order)?);
    let cost = |tree: &Tree| sides as f64 * tree.nodes.iter().map(Node::cost).sum::<f64>();
    let better = |best: (Tree, Vec<u32>), order: Vec<u32>| {
        grow(&order).map(|other| if cost(&other.0) < cost(&best.0) { other } else { best })
    };
    let (mut best, edges) = (grow(&order.vertices)?, graph.edges() as f64);
    if cost(&best.0) > BAND.0 * edges && graph.envelope() <= BAND.1 * best.0.entries as f64 {
        best = better(best, fallible::collect(0..graph.vertices() as u32)?)?;
    }
    if DISSECTION.1 * cost(&best.0) > DISSECTION.0 * edges {
        best = better(best, graph.dissection(&order.vertices)?)?;
    }
    let (mut tree, vertices) = best;
    settings.admit(&tree, sides)?;
    tree.list_rows(graph, &vertices).map(|()| tree)
}

pub(super) fn factor<T: Scalar>(
    settings: Multifrontal,
    a: &Csr<T>,
    ordering: &Ordering,
) -> Result<Factors<T>, Error> {
    let Ordering { scaling, symmetry, analysis, .. } = ordering;
    let tree = match analysis.tree.get() {
        Some(tree) => settings.admit(tree, symmetry.sides()).map(|()| tree)?,
        None => choose_tree(analysis, symmetry.sides(), settings)
            .map(|tree| analysis.tree.get_or_init(|| tree))?,
    };
    let (pivot_of, places) = (places(&ordering.columns)?, tree.places()?);
    let rows = fallible::collect(
        tree.order.iter().map(|&j| ordering.rows[pivot_of[j as usize] as usize]),
    )?;
    let lower = (*symmetry == Symmetry::None)
        .then(|| lower_triangle(a, ordering, &rows, &places))
        .transpose()?;
    let leaning = || {
        (0..a.rows())
            .map(|i| a.get(i, i).widen().re)
            .filter(|&d| d != 0.0)
            .map(f64::signum)
            .sum::<f64>()
    };
    let is_definite = settings.pivots == Pivots::Definite;
    let sign = if is_definite && leaning() < 0.0 { -1.0 } else { 1.0 };

    let problem = Problem {
        tree,
        settings,
        symmetry: *symmetry,
        null: settings.pivots.null::<T>(a.rows()),
        a,
        scaling: (scaling, sign),
        rows: &rows,
        places: &places,
        lower,
    };
    let (factors, mut pivots) = problem.factor().map_err(|error| match error.renumbered(|k| rows[k] as usize) {
        Error::ZeroPivot { row } if is_definite => Error::Unsuitable(format!(
            "Cholesky's method needs a definite matrix, but the pivot of row {} has the wrong sign",
            ordinal(row)
        )),
        other => other,
    })?;
    for (labels, lines) in pivots.iter_mut().zip([&rows, &tree.order]) {
        labels.iter_mut().for_each(|label| *label = lines[*label as usize]);
    }
    Factors::permuted(Form::Supernodal(factors), pivots, Some((scaling, sign)))
}

/// The scaled entries on and below the diagonal, by columns.
fn lower_triangle<T: Scalar>(
    a: &Csr<T>,
    Ordering { scaling, .. }: &Ordering,
    rows: &[u32],
    places: &[u32],
) -> Result<Buckets<(u32, T)>, Error> {
    let row_places = crate::graph::places(rows)?;
    Buckets::new(a.rows(), || {
        row_places.iter().enumerate().flat_map(|(row, &i)| {
            let scale = scaling.rows()[row];
            a.row_entries(row).filter(move |entry| places[entry.0] <= i).map(move |(j, value)| {
                (places[j] as usize, (i, T::narrow(value.widen() * scale * scaling.columns()[j])))
            })
        })
    })
}

#[cfg(test)]
mod tests {
    use reliab_linalg::problems::convection_diffusion;

    use super::*;

    #[test]
    fn dissection_takes_far_less_work_than_the_band_of_a_cube_among_lone_rows() {
        let cube = convection_diffusion(18).unwrap();
        let size = 2 * cube.rows();
        let spread = cube.triplets().map(|(i, j, value)| (2 * i, 2 * j, value));
        let entries = Vec::from_iter(spread.chain((1..size).step_by(2).map(|i| (i, i, 1.0))));
        let ordering = Ordering::new(&Csr::from_triplets(size, size, &entries).unwrap()).unwrap();
        let (graph, band) = (&ordering.analysis.graph, Vec::from_iter(0..size as u32));
        let work = |order: &[u32]| {
            Tree::new(graph, &EliminationTree::new(graph, order).unwrap()).unwrap().0.multiply_adds
        };
        assert!(work(&graph.dissection(&band).unwrap()) < 0.5 * work(&band));
    }
}

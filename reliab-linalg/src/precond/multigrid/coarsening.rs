//! From one level to the next.

use super::aggregates::{Aggregates, Couplings};
use super::cycle::{Grid, Visits};
use super::nodes::Nodes;
use super::product::{Formed, galerkin};
use super::prolongation;
use super::smoother::{self, Smoother};
use crate::kernel::team::by_chunks;
use crate::{Csr, Error, Scalar, Sliced, fallible};

/// A coupling is strong if it is this share of its row's strongest. With convection the threshold is
/// lower, or aggregates would be mere lines along the flow.
const STRONG: f64 = 0.22;
const STRONG_WITH_CONVECTION: f64 = 0.1;

/// Gershgorin's bound for a diagonally dominant matrix, which is nearly reached on a fine grid.
const DOMINANT_RADIUS: f64 = 2.001;

/// A level that would keep more than this share of the rows is not worth having.
const MOST_KEPT: f64 = 0.8;

/// A level is visited twice only if it has at most this share of the entries, which bounds the work
/// of a cycle.
const TWICE: f64 = 0.35;

/// Smoothing is given up if it has the rows of A reach this many aggregates on average, as a hub does.
const MOST_REACHED: usize = 16;

/// The sign that all the diagonal must have. A row with no entries has none.
pub(super) fn sign<T: Scalar>(a: &Csr<T>) -> Result<f64, Error> {
    let mut first = None;
    for i in 0..a.rows() {
        let (entry, row) = (a.get(i, i).widen().re, i + 1);
        if entry == 0.0 && is_empty(a, i) {
            continue;
        }
        let cause = match *first.get_or_insert((row, entry.signum())) {
            _ if entry == 0.0 => format!("row {row} has a zero there"),
            (other, sign) if sign != entry.signum() => format!("rows {other} and {row} differ"),
            _ => continue,
        };
        return Err(Error::Unsuitable(format!(
            "multigrid needs a diagonal of one sign, but {cause}"
        )));
    }
    Ok(first.map_or(1.0, |(_, sign)| sign))
}

fn is_empty<T: Scalar>(a: &Csr<T>, i: usize) -> bool {
    a.row(i).1.iter().all(|&value| value == T::zero())
}

pub(super) fn indefinite() -> Error {
    Error::Unsuitable(
        "multigrid needs a definite matrix, but a coarse level shows that this is not".into(),
    )
}

/// The diagonal, which must have this `sign`, and has it for an empty row too.
fn diagonal<T: Scalar>(a: &Csr<T>, sign: f64) -> Result<Vec<T>, Error> {
    let mut diagonal = fallible::filled(a.rows(), T::zero())?;
    let entry = |i| if is_empty(a, i) { T::from_f64(sign) } else { a.get(i, i) };
    by_chunks(&mut diagonal, |rows, part| rows.zip(part).for_each(|(i, slot)| *slot = entry(i)));
    let agrees = diagonal.iter().all(|entry| sign * entry.widen().re > 0.0);
    if agrees { Ok(diagonal) } else { Err(indefinite()) }
}

/// A level of the cycle, and the matrix and the nodes of the next, which may have no rows.
type Coarsened<T> = (Grid<T>, Csr<T>, Nodes<T>);

/// The aggregates, the smoothed interpolation if the matrix is Hermitian, and the coarse nodes.
type Interpolation<T> = (Aggregates, Option<Formed<T>>, Nodes<T>);

pub(super) struct Coarsening<'a, T: Scalar> {
    pub(super) a: &'a Csr<T>,
    pub(super) nodes: &'a Nodes<T>,
    pub(super) hermitian: bool,
    pub(super) sign: f64,
}

impl<T: Scalar> Coarsening<'_, T> {
    pub(super) fn coarsen(&self, is_finest: bool) -> Result<Coarsened<T>, Error> {
        let &Self { a, hermitian, sign, .. } = self;
        let (sliced, diagonal) = (rows_of(a)?, diagonal(a, sign)?);
        let mut radius = smoother::radius_bound(a, &diagonal);
        if hermitian && !(is_finest && radius < DOMINANT_RADIUS) {
            radius = radius.min(smoother::radius(&sliced, &diagonal)?);
        }
        let smoother = match hermitian {
            true => Smoother::chebyshev(&diagonal, radius)?,
            false => Smoother::incomplete(a).map_err(|error| match error {
                Error::ZeroPivot { .. } => indefinite(),
                other => other,
            })?,
        };
        let project = |p: Formed<T>| -> Result<_, Error> {
            let r = p.adjoint()?;
            Ok((galerkin(&r, (a, &diagonal), &p)?, r, p))
        };
        let (aggregates, smoothed, next) = self.interpolation(&diagonal, radius)?;
        let reached =
            |p: &Formed<T>| a.indices().iter().map(|&j| p.row(j as usize).0.len()).sum::<usize>();
        let is_sparse = |p: &Formed<T>| {
            self.nodes.is_scalar() || reached(p) <= MOST_REACHED * self.nodes.vectors * a.nonzeros()
        };
        // On a graph of small diameter, smoothing fills the coarse matrix in.
        let smoothed = smoothed.filter(is_sparse).map(project).transpose()?;
        let smoothed = smoothed.filter(|(coarse, ..)| coarse.nonzeros() < a.nonzeros());
        let is_plain = smoothed.is_none();
        let plain = || project(prolongation::pieces(self.nodes, &aggregates)?.0);
        let (coarse, r, p) = smoothed.map_or_else(plain, Ok)?;
        let is_cheap = coarse.nonzeros() as f64 <= TWICE * a.nonzeros() as f64;
        let visits = match (is_cheap, is_plain) {
            (true, true) => Visits::TWICE_AND_ENLARGED,
            // The first coarse level would take too much of the time, and the others next to none.
            (true, false) if !is_finest => Visits::TWICE,
            _ => Visits::ONCE,
        };
        let (restriction, prolongation) = (rows_of(&r)?, Sliced::padded(p.shape, |i| p.row(i))?);
        Ok((Grid { a: sliced, smoother, restriction, prolongation, visits }, coarse, next))
    }

    fn interpolation(&self, diagonal: &[T], radius: f64) -> Result<Interpolation<T>, Error> {
        let &Self { a, nodes, hermitian, sign } = self;
        let threshold = if hermitian { STRONG } else { STRONG_WITH_CONVECTION };
        if nodes.is_scalar() {
            let couplings = Couplings::new(a, diagonal, threshold)?;
            let mut aggregates = couplings.aggregate()?;
            aggregates.dissolve_above(MOST_KEPT);
            let pieces = (&nodes.near_null[..], &aggregates);
            let smooth = || prolongation::smoothed_scalar((a, sign), &couplings.strengths, pieces);
            let (smoothed, next) =
                (hermitian.then(smooth).transpose()?, Nodes::constant(aggregates.count)?);
            return Ok((aggregates, smoothed, next));
        }
        let norms = nodes.condense(a, diagonal)?;
        let mut aggregates =
            Couplings::new(&norms, &self::diagonal(&norms, 1.0)?, threshold)?.aggregate()?;
        let (mut pieces, mut next) = prolongation::pieces(nodes, &aggregates)?;
        if pieces.shape.1 as f64 > MOST_KEPT * a.rows() as f64 {
            aggregates.dissolve_above(0.0);
            (pieces, next) = prolongation::pieces(nodes, &aggregates)?;
        }
        let smooth = || prolongation::smoothed((a, diagonal), radius, &pieces);
        Ok((aggregates, hermitian.then(smooth).transpose()?, next))
    }
}

fn rows_of<T: Scalar>(a: &Csr<T>) -> Result<Sliced<T>, Error> {
    Sliced::padded((a.rows(), a.columns()), |i| a.row(i))
}

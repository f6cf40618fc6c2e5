//! From one level to the next.

use reliab_linalg::distributed::Border;
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::team::by_chunks;
use reliab_linalg::{Csr, Error, Scalar, Sliced, fallible};

use super::aggregates::{Aggregates, Couplings, NONE};
use super::cycle::{Grid, Visits};
use super::nodes::Nodes;
use super::peers::Peers;
use super::product::{ChunkedCsr, galerkin};
use super::prolongation;
use super::smoother::{self, Smoother};
use super::transfer::{Completed, Transfer};

/// A coupling is strong if it is this share of its row's strongest. With convection the threshold is
/// lower, or aggregates would be mere lines along the flow.
const STRONG: f64 = 0.22;
const STRONG_WITH_CONVECTION: f64 = 0.1;

/// Gershgorin's bound for a diagonally dominant matrix, which is nearly reached on a fine grid.
const DOMINANT_RADIUS: f64 = 2.001;

/// Rows this short make small aggregates, and so a first coarse level that costs more than the finest. They
/// get wider aggregates, and the second of these degrees for the smoother.
const SHORT_ROW: usize = 8;
const DEGREES: (usize, usize) = (2, 3);

/// A level that would keep more than this share of the rows is not worth having.
const MOST_KEPT: f64 = 0.8;

/// A level is visited twice only if it has at most this share of the entries, which bounds the work
/// of a cycle.
const TWICE: f64 = 0.35;

/// Smoothing is given up if it has the rows of A reach this many aggregates on average, as a hub does.
const MOST_REACHED: usize = 16;

/// The sign that all the diagonal must have. A row with no entries has none.
pub(super) fn sign<T: Scalar>(
    (a, border): (&Csr<T>, Option<Border<'_, T>>),
    peers: &Peers,
) -> Result<f64, Error> {
    // The first row with a positive entry there, with a negative one, and with a zero.
    let mut firsts = [f64::NEG_INFINITY; 3];
    for i in 0..a.rows() {
        let kind = match a.get(i, i).widen().re {
            entry if entry != 0.0 => usize::from(entry < 0.0),
            _ if is_zero(a.row(i).1) && border.is_none_or(|b| is_zero(b.row(i).1)) => continue,
            _ => 2,
        };
        if firsts[kind].is_infinite() {
            firsts[kind] = -(ordinal(border.map_or(i, |border| border.halo.name(i))) as f64);
        }
    }
    let [positive, negative, zero] = peers.largest(firsts)?.map(|row| -row);
    let (first, second) = (positive.min(negative), positive.max(negative));
    let cause = match zero < second {
        true => format!("row {zero} has a zero there"),
        false if second.is_finite() => format!("rows {first} and {second} differ"),
        false => return Ok(if negative.is_finite() { -1.0 } else { 1.0 }),
    };
    Err(Error::Unsuitable(format!("multigrid needs a diagonal of one sign, but {cause}")))
}

fn is_zero<T: Scalar>(row: &[T]) -> bool {
    row.iter().all(|&value| value == T::zero())
}

pub(super) fn indefinite() -> Error {
    Error::Unsuitable(
        "multigrid needs a definite matrix, but a coarse level shows that this is not".into(),
    )
}

/// The diagonal with its ghosts, which must have this `sign`, and has it for an empty row too.
fn diagonal<T: Scalar>(a: &Csr<T>, sign: f64, peers: &Peers) -> Result<Vec<T>, Error> {
    let mut diagonal = fallible::with_capacity(a.columns())?;
    diagonal.resize(a.rows(), T::zero());
    let entry = |i| if is_zero(a.row(i).1) { T::from_f64(sign) } else { a.get(i, i) };
    by_chunks(&mut diagonal, |rows, part| rows.zip(part).for_each(|(i, slot)| *slot = entry(i)));
    if !diagonal.iter().all(|entry| sign * entry.widen().re > 0.0) {
        return Err(indefinite());
    }
    peers.extend(&mut diagonal).map(|()| diagonal)
}

/// A level of the cycle, and the matrix, the nodes and the ranks of the next, which may have no rows.
type Coarsened<T> = (Grid<T>, Csr<T>, Nodes<T>, Peers);

struct Interpolation<'a, T> {
    aggregates: Aggregates,
    transfer: Transfer<'a>,
    /// If the matrix is Hermitian.
    smoothed: Option<ChunkedCsr<T>>,
    /// Those that this rank's aggregates make.
    nodes: Nodes<T>,
}

/// `R A P`, the ranks that have it, and the share of A's entries that it keeps.
struct Projected<T: Scalar> {
    r: Csr<T>,
    p: ChunkedCsr<T>,
    coarse: Csr<T>,
    peers: Peers,
    kept: f64,
}

/// A rank's rows of a level. The columns of their ghosts come after their own.
pub(super) struct Coarsening<'a, T: Scalar> {
    pub(super) a: &'a Csr<T>,
    pub(super) nodes: &'a Nodes<T>,
    pub(super) peers: &'a Peers,
    pub(super) hermitian: bool,
    pub(super) sign: f64,
}

impl<'a, T: Scalar> Coarsening<'a, T> {
    pub(super) fn coarsen(&self, is_finest: bool) -> Result<Coarsened<T>, Error> {
        let &Self { a, peers, hermitian, sign, .. } = self;
        let (sliced, diagonal) = (rows_of(a)?, diagonal(a, sign, peers)?);
        let [mut radius] = peers.largest([smoother::radius_bound(a, &diagonal)])?;
        if hermitian && !(is_finest && radius < DOMINANT_RADIUS) {
            radius = radius.min(smoother::radius(&sliced, (&diagonal[..a.rows()], sign), peers)?);
        }
        let [entries, most] = peers.count([a.nonzeros(), SHORT_ROW * a.rows()])?;
        let is_aggressive = is_finest && hermitian && self.nodes.is_scalar() && entries <= most;
        let smoother = match hermitian {
            true => Smoother::chebyshev(
                &diagonal[..a.rows()],
                radius,
                if is_aggressive { DEGREES.1 } else { DEGREES.0 },
            )?,
            false => Smoother::incomplete(a).map_err(|error| match error {
                Error::ZeroPivot { .. } => indefinite(),
                other => other,
            })?,
        };
        let Interpolation { aggregates, transfer, smoothed, nodes } =
            self.interpolation(&diagonal, radius, is_aggressive)?;
        let mut smoothed = smoothed.map(|p| transfer.complete(p)).transpose()?;
        if let Some(p) = &smoothed
            && !self.is_sparse(&p.p)?
        {
            smoothed = None;
        }
        let project = |p| self.project(&transfer, &diagonal, p);
        // On a graph of small diameter, smoothing fills the coarse matrix in.
        let smoothed = smoothed.map(project).transpose()?.filter(|level| level.kept < 1.0);
        let is_plain = smoothed.is_none();
        let pieces = || transfer.place(prolongation::pieces(self.nodes, &aggregates)?.0);
        let level = smoothed.map_or_else(|| project(transfer.complete(pieces()?)?), Ok)?;
        let visits = match (level.kept <= TWICE, is_plain) {
            (true, true) => Visits::TWICE_AND_ENLARGED,
            // The first coarse level would take too much of the time, and the others next to none.
            (true, false) if !is_finest => Visits::TWICE,
            _ => Visits::ONCE,
        };
        self.finish((sliced, smoother, visits), level, (transfer, nodes))
    }

    /// A level that only hands its rows to fewer ranks.
    pub(super) fn gather(&self) -> Result<Coarsened<T>, Error> {
        let (a, rows) = (self.a, self.a.rows());
        let diagonal = diagonal(a, self.sign, self.peers)?;
        let transfer = Transfer::new(self.peers, rows, |i| [i as u32])?;
        let identity = ChunkedCsr::new((rows, rows), rows, &|i, row| row.add(i as u32, T::one()))?;
        let p = transfer.complete(transfer.place(identity)?)?;
        let level = self.project(&transfer, &diagonal, p)?;
        let parts = (rows_of(a)?, Smoother::none(), Visits::ONCE);
        self.finish(parts, level, (transfer, self.nodes.clone()))
    }

    fn project(
        &self,
        transfer: &Transfer<'_>,
        diagonal: &[T],
        Completed { p, further }: Completed<T>,
    ) -> Result<Projected<T>, Error> {
        let r = p.adjoint()?;
        let terms = galerkin(&r, (self.a, diagonal), (&p, transfer.width + further.len()))?;
        let (coarse, peers) = transfer.assemble(terms, &further)?;
        let [kept, entries] = self.peers.count([coarse.nonzeros(), self.a.nonzeros()])?;
        Ok(Projected { r, p, coarse, peers, kept: kept / entries })
    }

    fn finish(
        &self,
        (a, smoother, visits): (Sliced<T>, Smoother<T>, Visits),
        Projected { r, p, coarse, peers, .. }: Projected<T>,
        (transfer, made): (Transfer<'_>, Nodes<T>),
    ) -> Result<Coarsened<T>, Error> {
        let nodes = transfer.nodes(made)?;
        let (restriction, prolongation) = (rows_of(&r)?, Sliced::from_rows(p.shape, |i| p.row(i))?);
        let (halo, coarse_halo) = (self.peers.0.clone(), transfer.halo);
        let grid = Grid { a, smoother, restriction, prolongation, visits, halo, coarse_halo };
        Ok((grid, coarse, nodes, peers))
    }

    fn is_sparse(&self, p: &ChunkedCsr<T>) -> Result<bool, Error> {
        let &Self { a, nodes, peers, .. } = self;
        if nodes.is_scalar() {
            return Ok(true);
        }
        let reached = a.indices().iter().map(|&j| p.row(j as usize).0.len()).sum();
        let [reached, most] =
            peers.count([reached, MOST_REACHED * nodes.vectors * a.nonzeros()])?;
        Ok(reached <= most)
    }

    /// Whether a coarse level with this many `unknowns` here is not worth having.
    fn keeps_too_many(&self, unknowns: usize) -> Result<bool, Error> {
        let [kept, rows] = self.peers.count([unknowns, self.a.rows()])?;
        Ok(kept > MOST_KEPT * rows)
    }

    fn interpolation(
        &self,
        diagonal: &[T],
        radius: f64,
        is_aggressive: bool,
    ) -> Result<Interpolation<'a, T>, Error> {
        let &Self { a, nodes, peers, hermitian, sign } = self;
        let threshold = if hermitian { STRONG } else { STRONG_WITH_CONVECTION };
        if nodes.is_scalar() {
            let couplings = Couplings::new(a, diagonal, threshold, peers)?;
            let mut aggregates = couplings.aggregate(is_aggressive)?;
            if self.keeps_too_many(aggregates.count)? {
                aggregates.dissolve();
            }
            let column = |i: usize| Some(aggregates.of[i]).filter(|&k| k != NONE);
            let transfer = Transfer::new(peers, aggregates.count, column)?;
            let smooth = || {
                let (near_null, columns) =
                    (peers.extended(&nodes.near_null)?, transfer.columns(&aggregates)?);
                let pieces = (&*near_null, &*columns, transfer.width);
                prolongation::smoothed_scalar((a, sign), &couplings.strengths, pieces)
            };
            let (smoothed, nodes) =
                (hermitian.then(smooth).transpose()?, Nodes::constant(aggregates.count)?);
            return Ok(Interpolation { aggregates, transfer, smoothed, nodes });
        }
        let (norms, of_nodes) = nodes.condense((a, diagonal), peers)?;
        let own_norms = self::diagonal(&norms, 1.0, &of_nodes)?;
        let mut aggregates =
            Couplings::new(&norms, &own_norms, threshold, &of_nodes)?.aggregate(false)?;
        let (mut pieces, mut next) = prolongation::pieces(nodes, &aggregates)?;
        if self.keeps_too_many(pieces.shape.1)? {
            aggregates.dissolve();
            (pieces, next) = prolongation::pieces(nodes, &aggregates)?;
        }
        let transfer = Transfer::new(peers, pieces.shape.1, |i| pieces.row(i).0.iter().copied())?;
        let smooth = || {
            let pieces = transfer.complete(transfer.place(pieces)?)?.p;
            prolongation::smoothed((a, diagonal), radius, &pieces)
        };
        let smoothed = hermitian.then(smooth).transpose()?;
        Ok(Interpolation { aggregates, transfer, smoothed, nodes: next })
    }
}

fn rows_of<T: Scalar>(a: &Csr<T>) -> Result<Sliced<T>, Error> {
    Sliced::from_rows((a.rows(), a.columns()), |i| a.row(i))
}

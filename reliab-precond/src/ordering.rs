//! The scaling and the order in which a hard matrix is factored.

use std::sync::{Arc, OnceLock};

use reliab_linalg::kernel::{Symmetry, modulus, prefetch};
use reliab_linalg::{Csr, Error, Scalar, Scaling, fallible};

use super::graph::{AHEAD, Graph, Order};
use super::matching::{self, Matching};
use super::supernodal::Tree;
use super::symmetry::{Mirroring, symmetric_scaling};
use crate::Components;
use crate::buckets::Buckets;

/// An equilibrated diagonal with no entry below this needs no matching.
const STRONG_DIAGONAL: f64 = 0.01;

/// Factors that pivot can do with matched entries that are 2 to this power below the best.
const SLACK: f64 = 2.0;

/// A pattern is nearly symmetric with this share of unpaired entries, and a matching that moves this share
/// of the rows spoils that.
const FEW: f64 = 0.1;

/// With rows this long a zero on the diagonal soon fills in, as a pressure's does and a circuit's does not.
const LONG_ROWS: usize = 6;

/// Supernodes pay from so many multiply-adds for each entry of the factors, or if one triangle will do from
/// the second figure. Below the third figure of multiply-adds in all, they take longer to find than that.
const LIGHT: (f64, f64, f64) = (15.0, 4.0, 2e4);

/// If one block has this share of the entries, the others seldom change the fill. The blocks are then worth an
/// ordering of their own only if the whole takes more than so many multiply-adds for each entry.
const NEARLY_ONE: (f64, f64) = (0.75, 4000.0);

/// Prepares a matrix for its factors: which entries are to be the pivots, scales that bring those near 1,
/// and an approximate minimum degree order, which keeps the fill down.
#[derive(Debug, Clone)]
pub struct Ordering {
    /// Those of each pivot in turn.
    pub(super) rows: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) scaling: Scaling,
    pub(super) symmetry: Symmetry,
    pub(super) analysis: Arc<Analysis>,
    pivots: Pivots,
    singular: bool,
}

/// Where the pivots are.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pivots {
    /// On the diagonal.
    Diagonal,
    /// On the diagonal, although many will be too small when their turn comes.
    WeakDiagonal,
    Matched,
}

/// What follows from the pattern and the places of the pivots, and so serves any values.
#[derive(Debug)]
pub(super) struct Analysis {
    pub(super) graph: Arc<Graph>,
    pub(super) order: Order,
    /// The ends of the diagonal blocks of a block lower triangular form. If there are several, the graph
    /// has nothing outside them.
    pub(super) blocks: Vec<u32>,
    /// Once supernodal factors have needed it.
    pub(super) tree: OnceLock<Tree>,
}

impl Order {
    fn is_light(&self, symmetry: Symmetry) -> bool {
        let most = if symmetry == Symmetry::None { LIGHT.0 } else { LIGHT.1 };
        self.multiply_adds <= most * self.entries + LIGHT.2
    }
}

impl Analysis {
    fn of(graph: Graph, blocks: Vec<u32>) -> Result<Self, Error> {
        let graph = Arc::new(graph);
        Ok(Self { order: graph.minimum_degree()?, graph, blocks, tree: OnceLock::new() })
    }
}

impl Ordering {
    /// Analyses `a` for [`Ilut::factor_ordered`](super::Ilut::factor_ordered). A maximum-weight matching
    /// puts large entries on the diagonal, and scales them to 1.
    #[inline(never)]
    pub fn new<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        a.square_size()?;
        Self::matched(a, matching::maximum_product(a, 0.0, None)?, false)
    }

    /// Analyses `a` for [`Lu::factor_ordered`](super::Lu::factor_ordered), whose own pivoting can do without
    /// a matching where that would cost a symmetry. Light factors get a block triangular form.
    #[inline(never)]
    pub fn for_complete_factors<T: Scalar>(a: &Csr<T>) -> Result<Self, Error> {
        Self::keeping(a, Mirroring::of(a)?, true)
    }

    /// The same for a matrix that is taken to have this `mirroring`, with or without `blocks`.
    pub(super) fn keeping<T: Scalar>(
        a: &Csr<T>,
        mirroring: Mirroring,
        blocks: bool,
    ) -> Result<Self, Error> {
        let (Mirroring { symmetry, unpaired }, size) = (mirroring, a.rows());
        let identity = fallible::collect(0..size as u32)?;
        let (scaling, pivots, singular) = match Self::own_scaling(a, symmetry)? {
            Some((scaling, pivots)) => (scaling, pivots, false),
            None => {
                let matching = matching::maximum_product(a, SLACK, None)?;
                let moved = matching.row_of.iter().zip(&identity).filter(|(i, j)| i != j).count();
                let spoils = unpaired as f64 <= FEW * a.nonzeros() as f64
                    && moved as f64 > FEW * size as f64;
                let fills_in = || {
                    a.nonzeros() >= LONG_ROWS * size || (0..size).all(|i| a.get(i, i) != T::zero())
                };
                if !(spoils && fills_in()) {
                    return Self::matched(a, matching, blocks);
                }
                (matching.scaling(a)?, Pivots::WeakDiagonal, matching.deficient)
            }
        };
        let analysis = match unpaired {
            0 => Analysis::of(Graph::new(a.offsets(), a.indices())?, vec![size as u32])?,
            _ => analyse(
                a,
                &identity,
                blocks && symmetry == Symmetry::None && pivots == Pivots::Diagonal,
            )?,
        };
        Self::with(analysis, &identity, (scaling, symmetry), (pivots, singular))
    }

    /// Scales that need no matching, if `a` has a symmetry or a strong diagonal.
    fn own_scaling<T: Scalar>(
        a: &Csr<T>,
        symmetry: Symmetry,
    ) -> Result<Option<(Scaling, Pivots)>, Error> {
        let scaling = match symmetry {
            Symmetry::None => Scaling::try_equilibrate(a)?,
            _ => symmetric_scaling(a)?,
        };
        let size = |i: usize| modulus(a.get(i, i)) * scaling.rows()[i] * scaling.columns()[i];
        Ok(match (0..a.rows()).all(|i| size(i) >= STRONG_DIAGONAL) {
            true => Some((scaling, Pivots::Diagonal)),
            false => (symmetry != Symmetry::None).then_some((scaling, Pivots::WeakDiagonal)),
        })
    }

    fn matched<T: Scalar>(a: &Csr<T>, matching: Matching, blocks: bool) -> Result<Self, Error> {
        let analysis = analyse(a, &matching.row_of, blocks)?;
        let scaling = (matching.scaling(a)?, Symmetry::None);
        Self::with(analysis, &matching.row_of, scaling, (Pivots::Matched, matching.deficient))
    }

    fn with(
        analysis: Analysis,
        row_of: &[u32],
        (scaling, symmetry): (Scaling, Symmetry),
        (pivots, singular): (Pivots, bool),
    ) -> Result<Self, Error> {
        let columns = analysis.graph.expanded(&analysis.order.vertices)?;
        let rows = fallible::collect(columns.iter().map(|&j| row_of[j as usize]))?;
        Ok(Self {
            rows,
            columns,
            scaling,
            symmetry,
            analysis: Arc::new(analysis),
            pivots,
            singular,
        })
    }

    /// Whether the matrix is Hermitian or symmetric, so that its factors need one triangle.
    pub fn is_symmetric(&self) -> bool {
        self.symmetry != Symmetry::None
    }

    /// Whether a matching has chosen the pivots.
    pub fn is_matched(&self) -> bool {
        self.pivots == Pivots::Matched
    }

    /// Whether complete factors are so sparse that they are best computed row by row, as a circuit's are.
    pub fn is_light(&self) -> bool {
        let order = &self.analysis.order;
        order.is_light(self.symmetry)
            && (self.pivots != Pivots::WeakDiagonal || order.multiply_adds <= LIGHT.2)
    }

    /// The same order of the rows and columns, with scales for `a`, which has new values on the
    /// pattern that was analysed. It analyses them anew if they call for other pivots.
    ///
    /// It takes a few passes over `a` while the entries on the diagonal remain among the largest of
    /// their rows, and at worst as long as a new matching. If they do not, the factors need pivoting.
    #[inline(never)]
    pub fn rescaled<T: Scalar>(&self, a: &Csr<T>) -> Result<Self, Error> {
        self.check_size(a)?;
        if self.is_symmetric() && Mirroring::of(a)?.symmetry != self.symmetry {
            return Self::for_complete_factors(a);
        }
        let (scaling, pivots, singular) = if self.is_symmetric() || self.pivots == Pivots::Diagonal
        {
            let Some((scaling, pivots)) = Self::own_scaling(a, self.symmetry)? else {
                return Self::for_complete_factors(a);
            };
            (scaling, pivots, false)
        } else {
            let matching = matching::maximum_product(a, 0.0, Some(self))?;
            (matching.scaling(a)?, self.pivots, matching.deficient)
        };
        Ok(Self {
            rows: fallible::collect(self.rows.iter().copied())?,
            columns: fallible::collect(self.columns.iter().copied())?,
            analysis: Arc::clone(&self.analysis),
            symmetry: self.symmetry,
            scaling,
            pivots,
            singular,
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
        self.analysis.order.entries
    }

    /// About how many multiply-adds they would take.
    pub fn multiply_adds(&self) -> f64 {
        self.analysis.order.multiply_adds
    }

    /// Whether the matrix was found to be singular by its pattern of non-zeros alone.
    pub fn structurally_singular(&self) -> bool {
        self.singular
    }
}

/// Orders `a` with the pivot of column `j` in row `row_of[j]`. If it is to seek `blocks`, and the factors are
/// light in those, it orders each by itself.
fn analyse<T: Scalar>(a: &Csr<T>, row_of: &[u32], blocks: bool) -> Result<Analysis, Error> {
    let (size, entries, a) = (a.rows(), a.nonzeros() as f64, a.pattern());
    let row = |j: usize| a.row(row_of[j] as usize);
    let as_one = || Analysis::of(Graph::symmetrised(a, row_of, None)?, vec![size as u32]);
    let found = blocks.then(|| Components::new(size, row)).transpose()?;
    let Some(Components { of, ends, .. }) = found.filter(|found| found.ends.len() > 1) else {
        return as_one();
    };
    let mut inside = fallible::filled(ends.len(), 0)?;
    for (j, &block) in of.iter().enumerate() {
        inside[block as usize] += row(j).iter().filter(|&&k| of[k as usize] == block).count();
    }
    let is_nearly_one = inside.iter().any(|&count| count as f64 >= NEARLY_ONE.0 * entries);
    let mut whole = is_nearly_one.then(as_one).transpose()?;
    if let Some(whole) = whole.take_if(|it| it.order.multiply_adds <= NEARLY_ONE.1 * entries) {
        return Ok(whole);
    }
    let mut analysis = Analysis::of(Graph::symmetrised(a, row_of, Some(&of))?, ends)?;
    if !analysis.order.is_light(Symmetry::None) {
        return whole.map_or_else(as_one, Ok);
    }
    let Analysis { graph, order, .. } = &mut analysis;
    let block = |&vertex: &u32| (of[graph.members(vertex as usize)[0] as usize] as usize, vertex);
    let sorted = Buckets::new(size, || order.vertices.iter().map(block))?;
    order.vertices.copy_from_slice(sorted.of(0..size));
    order.entries += entries;
    Ok(analysis)
}

/// Asks the cache for a row that comes soon after place `i` among the `rows`.
#[inline]
pub(super) fn prefetch_row<T: Scalar>(a: &Csr<T>, rows: &[u32], i: usize) {
    if let Some((indices, values)) = rows.get(i + AHEAD).map(|&row| a.row(row as usize)) {
        prefetch(indices);
        prefetch(values);
    }
}

//! The graphs of a pattern, and their fill-reducing orders.

use feral_amd::CscPattern;
use reliab_linalg::interrupt::{self, Poller};
use reliab_linalg::{Error, Sparsity, fallible};

use crate::buckets::Buckets;
use crate::dense_lines::DenseLines;

/// An ordering takes about as long as this many passes over the graph.
const ORDERING_PASSES: f64 = 200.0;

/// What the orderings may allocate for each edge and each vertex, without asking whether they may.
const MINIMUM_DEGREE_BYTES: (usize, usize) = (6, 64);
const DISSECTION_BYTES: (usize, usize) = (64, 64);

/// The orderings keep a few copies of the graph under signed indices.
const MOST_EDGES: usize = i32::MAX as usize / 2;

/// The sorted neighbours of each vertex. Each edge is listed at both its ends.
pub(crate) struct Graph {
    offsets: Vec<i32>,
    neighbours: Vec<i32>,
}

/// An order, and about what complete factors take in it.
pub(crate) struct Order {
    pub(crate) order: Vec<u32>,
    pub(crate) entries: f64,
    pub(crate) multiply_adds: f64,
}

impl Graph {
    /// That of `B + Bᵀ`, where row `j` of B is row `row_of[j]` of `a`.
    pub(crate) fn symmetrised(a: &Sparsity, row_of: &[u32]) -> Result<Self, Error> {
        let row = |j: usize| a.row(row_of[j] as usize);
        let entries =
            || (0..a.rows()).flat_map(|i| row(i).iter().map(move |&j| (j as usize, i as u32)));
        let columns = Buckets::new(a.rows(), entries)?;
        Self::new(a.rows(), MOST_EDGES, &mut |i, list| {
            let (row, column) = (row(i), columns.of(i..i + 1));
            fallible::reserve(list, row.len() + column.len())?;
            list.extend(row);
            if row != column {
                list.extend(column);
                list.sort();
                list.dedup();
            }
            Ok(())
        })
    }

    /// That of `A Aᵀ` without the `dense` lines, unless it has more than `most` entries.
    pub(crate) fn of_normal_equations(
        a: &Sparsity,
        dense: &DenseLines,
        most: usize,
    ) -> Result<Self, Error> {
        let row = |i: usize| {
            let columns = if dense.has_row(i) { &[] } else { a.row(i) };
            columns.iter().map(|&j| j as usize).filter(|&j| !dense.has_column(j))
        };
        let entries = || (0..a.rows()).flat_map(|i| row(i).map(move |j| (j, i as u32)));
        let columns = Buckets::new(a.rows(), entries)?;
        let (mut seen, mut poller) = (fallible::filled(a.rows(), usize::MAX)?, Poller::default());
        Self::new(a.rows(), most.min(MOST_EDGES), &mut |i, list| {
            for column in row(i).map(|j| columns.of(j..j + 1)) {
                fallible::reserve(list, column.len())?;
                let is_new = |&&k: &&u32| std::mem::replace(&mut seen[k as usize], i) != i;
                list.extend(column.iter().filter(is_new));
                poller.step(column.len())?;
            }
            list.sort_unstable();
            Ok(())
        })
    }

    /// `list(i, neighbours)` may name `i` itself.
    fn new(size: usize, most: usize, list: &mut Lister<'_>) -> Result<Self, Error> {
        let (mut offsets, mut neighbours) = (fallible::with_capacity(size + 1)?, Vec::new());
        let (mut own, mut poller) = (Vec::new(), Poller::default());
        offsets.push(0);
        for i in 0..size {
            list(i, &mut own)?;
            if neighbours.len() + own.len() > most {
                return Err(Error::OverBudget(format!("{most} entries")));
            }
            poller.step(own.len())?;
            fallible::reserve(&mut neighbours, own.len())?;
            neighbours.extend(own.drain(..).filter(|&j| j as usize != i).map(|j| j as i32));
            offsets.push(neighbours.len() as i32);
        }
        Ok(Self { offsets, neighbours })
    }

    /// An approximate minimum degree order. Its costs are for pivots on the diagonal.
    pub(crate) fn minimum_degree(self) -> Result<Order, Error> {
        self.order_by(MINIMUM_DEGREE_BYTES, |graph| {
            let (order, cost) = feral_amd::amd_order_with_stats(graph).ok()?;
            let entries = 2.0 * cost.ndiv as f64 + order.len() as f64;
            Some(Order { order: unsigned(order), entries, multiply_adds: cost.nms_lu as f64 })
        })
    }

    /// The order of a nested dissection.
    pub(crate) fn dissection(self) -> Result<Vec<u32>, Error> {
        self.order_by(DISSECTION_BYTES, |graph| feral_metis::metis_order(graph).ok().map(unsigned))
    }

    fn order_by<R: Send + 'static>(
        self,
        (per_edge, per_vertex): (usize, usize),
        order: fn(&CscPattern<'_>) -> Option<R>,
    ) -> Result<R, Error> {
        let (size, edges) = (self.offsets.len() - 1, self.neighbours.len());
        fallible::ensure(per_edge * edges + per_vertex * size)?;
        interrupt::abandonable(ORDERING_PASSES * (edges + size) as f64, move || {
            let graph = CscPattern::new(size, &self.offsets, &self.neighbours);
            graph.as_ref().and_then(order).ok_or_else(|| Error::OverBudget("32-bit indices".into()))
        })
    }
}

type Lister<'a> = dyn FnMut(usize, &mut Vec<u32>) -> Result<(), Error> + 'a;

fn unsigned(order: Vec<i32>) -> Vec<u32> {
    order.into_iter().map(|k| k as u32).collect()
}

//! The graph of a pattern, and its fill-reducing orders.

use std::sync::Arc;

use feral_amd::CscPattern;
use reliab_linalg::interrupt::{self, Poller};
use reliab_linalg::kernel::prefetch;
use reliab_linalg::{Error, Sparsity, fallible};

use crate::Components;
use crate::buckets::Buckets;

/// An ordering takes about as long as this many passes over the graph.
const ORDERING_PASSES: f64 = 200.0;

/// What the orderings may allocate for each edge and each vertex, without asking whether they may.
const MINIMUM_DEGREE_BYTES: (usize, usize) = (6, 64);
const DISSECTION_BYTES: (usize, usize) = (64, 64);

/// The orderings keep a few copies of the graph under signed indices.
const MOST_EDGES: usize = i32::MAX as usize / 2;

/// The orderings take all vertices to be of one size. So none gets more columns than a node of a shell has,
/// and none gets two unless that leaves at most this share of the vertices.
const MOST_MEMBERS: usize = 6;
const COMPRESSION: f64 = 0.75;

/// Dissection takes a pass over the graph for each component, and gains nothing on one below this size.
const LEAST_DISSECTED: usize = 200;

/// How many rows ahead a loop in a fill-reducing order asks the cache for one.
pub(crate) const AHEAD: usize = 8;

/// Columns with the same neighbours, such as those of one node of a mesh, are one vertex.
#[derive(Debug)]
pub(crate) struct Graph {
    /// The sorted neighbours of each vertex. Each edge is listed at both its ends.
    offsets: Vec<u32>,
    neighbours: Vec<u32>,
    members: Buckets<u32>,
    columns: usize,
}

/// An order of the vertices, and about what complete factors take in it.
#[derive(Debug, Clone)]
pub(crate) struct Order {
    pub(crate) vertices: Vec<u32>,
    pub(crate) entries: f64,
    pub(crate) multiply_adds: f64,
}

impl Graph {
    /// That of `B + Bᵀ`, where row `j` of B is row `row_of[j]` of `a`. With `blocks`, an edge joins only two
    /// columns of the same.
    pub(crate) fn symmetrised(
        a: &Sparsity,
        row_of: &[u32],
        blocks: Option<&[u32]>,
    ) -> Result<Self, Error> {
        let row = |i: usize| {
            let is_kept = move |&&j: &&u32| blocks.is_none_or(|of| of[i] == of[j as usize]);
            a.row(row_of[i] as usize).iter().filter(is_kept).copied()
        };
        let entries = || (0..a.rows()).flat_map(|i| row(i).map(move |j| (j as usize, i as u32)));
        let (columns, mut poller) = (Buckets::new(a.rows(), entries)?, Poller::default());
        let (mut offsets, mut both) = (fallible::with_capacity(a.rows() + 1)?, Vec::new());
        offsets.push(0);
        for i in 0..a.rows() {
            let mut column = columns.of(i..i + 1);
            fallible::reserve(&mut both, a.row(row_of[i] as usize).len() + column.len())?;
            for j in row(i) {
                while let Some((&k, rest)) = column.split_first().filter(|first| *first.0 <= j) {
                    both.extend((k < j).then_some(k));
                    column = rest;
                }
                both.push(j);
            }
            both.extend(column);
            poller.step(both.len() - offsets[i])?;
            offsets.push(both.len());
        }
        drop(columns);
        Self::new(&offsets, &both)
    }

    /// That of a symmetric pattern.
    pub(crate) fn new(offsets: &[usize], indices: &[u32]) -> Result<Self, Error> {
        if indices.len() > MOST_EDGES {
            return Err(Error::OverBudget(format!("{MOST_EDGES} entries")));
        }
        let (columns, row) = (offsets.len() - 1, |i: usize| &indices[offsets[i]..offsets[i + 1]]);
        let (vertex_of, leaders) = compress(columns, &row)?;
        let mut offsets = fallible::with_capacity(leaders.len() + 1)?;
        let most = leaders.iter().map(|&i| row(i as usize).len()).sum::<usize>();
        let (mut neighbours, mut len) = (fallible::filled(most, 0)?, 0);
        offsets.push(0);
        for &i in &leaders {
            for &j in row(i as usize) {
                neighbours[len] = vertex_of[j as usize];
                len += usize::from(j != i && leaders[neighbours[len] as usize] == j);
            }
            offsets.push(len as u32);
        }
        neighbours.truncate(len);
        let members = || vertex_of.iter().zip(0..).map(|(&vertex, j)| (vertex as usize, j));
        Ok(Self { offsets, neighbours, members: Buckets::new(leaders.len(), members)?, columns })
    }

    pub(crate) fn vertices(&self) -> usize {
        self.offsets.len() - 1
    }

    pub(crate) fn edges(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    pub(crate) fn neighbours(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.offsets[vertex] as usize..self.offsets[vertex + 1] as usize]
    }

    /// Each vertex in this `order`, with its neighbours.
    #[inline]
    pub(crate) fn visit<'a>(&'a self, order: &'a [u32]) -> impl Iterator<Item = (u32, &'a [u32])> {
        order.iter().enumerate().map(|(k, &vertex)| {
            order.get(k + AHEAD).inspect(|&&next| prefetch(self.neighbours(next as usize)));
            (vertex, self.neighbours(vertex as usize))
        })
    }

    /// The columns of a vertex.
    #[inline]
    pub(crate) fn members(&self, vertex: usize) -> &[u32] {
        self.members.of(vertex..vertex + 1)
    }

    /// About how many entries lie between the first of each row and the diagonal.
    pub(crate) fn envelope(&self) -> f64 {
        let reach =
            |i: usize| self.neighbours(i).first().map_or(0, |&j| i.saturating_sub(j as usize));
        (0..self.vertices()).map(reach).sum::<usize>() as f64 * self.weight().powi(2)
    }

    /// The mean number of columns in a vertex.
    fn weight(&self) -> f64 {
        self.columns as f64 / self.vertices().max(1) as f64
    }

    /// The columns of all the `vertices`.
    pub(crate) fn expanded(&self, vertices: &[u32]) -> Result<Vec<u32>, Error> {
        let mut columns = fallible::with_capacity(self.columns)?;
        for &vertex in vertices {
            self.members(vertex as usize).iter().for_each(|&column| columns.push(column));
        }
        Ok(columns)
    }

    /// An approximate minimum degree order. Its costs are for pivots on the diagonal.
    pub(crate) fn minimum_degree(self: &Arc<Self>) -> Result<Order, Error> {
        let (columns, weight) = (self.columns as f64, self.weight());
        self.order_by(MINIMUM_DEGREE_BYTES, move |graph| {
            let (order, cost) = feral_amd::amd_order_with_stats(graph).ok()?;
            let entries = (2.0 * cost.ndiv as f64 * weight + columns) * weight;
            let multiply_adds =
                cost.nms_lu as f64 * weight.powi(3) + entries * (weight - 1.0) / 2.0;
            Some(Order { vertices: unsigned(order), entries, multiply_adds })
        })
    }

    /// The order of a nested dissection. Small components keep the `order` that they have.
    pub(crate) fn dissection(&self, order: &[u32]) -> Result<Vec<u32>, Error> {
        let Components { of, ends, .. } = Components::new(self.vertices(), |i| self.neighbours(i))?;
        let size = |k: usize| ends[k] - k.checked_sub(1).map_or(0, |before| ends[before]);
        let is_small = |&i: &u32| (size(of[i as usize] as usize) as usize) < LEAST_DISSECTED;
        let (mut large, mut place) =
            (fallible::with_capacity(of.len())?, fallible::filled(of.len(), 0)?);
        large.extend((0..of.len() as u32).filter(|i| !is_small(i)));
        large.iter().zip(0..).for_each(|(&i, k)| place[i as usize] = k);
        let (mut offsets, mut neighbours) =
            (fallible::with_capacity(large.len() + 1)?, fallible::with_capacity(self.edges())?);
        offsets.push(0);
        for &i in &large {
            neighbours.extend(self.neighbours(i as usize).iter().map(|&j| place[j as usize]));
            offsets.push(neighbours.len() as u32);
        }
        let part = Arc::new(Self { offsets, neighbours, members: Buckets::default(), columns: 0 });
        let dissected =
            part.order_by(DISSECTION_BYTES, |graph| feral_metis::metis_order(graph).ok())?;
        place.clear();
        place.extend(order.iter().copied().filter(is_small));
        place.extend(dissected.into_iter().map(|k| large[k as usize]));
        Ok(place)
    }

    fn order_by<R: Send + 'static>(
        self: &Arc<Self>,
        (per_edge, per_vertex): (usize, usize),
        order: impl FnOnce(&CscPattern<'_>) -> Option<R> + Send + 'static,
    ) -> Result<R, Error> {
        let (this, size, edges) = (Arc::clone(self), self.vertices(), self.edges());
        fallible::ensure(per_edge * edges + per_vertex * size)?;
        interrupt::abandonable(ORDERING_PASSES * (edges + size) as f64, move || {
            let [offsets, neighbours] =
                [&this.offsets, &this.neighbours].map(|it| bytemuck::cast_slice(it));
            let graph = CscPattern::new(size, offsets, neighbours);
            graph.as_ref().and_then(order).ok_or_else(|| Error::OverBudget("32-bit indices".into()))
        })
    }
}

/// The vertex of each column, and the first column of each vertex. Two sets of neighbours count as the same
/// if their 64-bit hashes are. Were they not, the factors would be those of another matrix, as after a fault.
fn compress<'a>(
    columns: usize,
    row: &impl Fn(usize) -> &'a [u32],
) -> Result<(Vec<u32>, Vec<u32>), Error> {
    const FREE: u32 = u32::MAX;
    let key = |j: usize| {
        let mixed = (j as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ (mixed >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32)
    };
    let keys = fallible::collect((0..columns).map(key))?;
    let hashes = fallible::collect((0..columns).map(|i| {
        let other = |&j: &u32| if j as usize == i { 0 } else { keys[j as usize] };
        row(i).iter().map(other).fold(keys[i], u64::wrapping_add)
    }))?;
    let (mut vertex_of, mut leaders) =
        (fallible::filled(columns, FREE)?, fallible::with_capacity(columns)?);
    for i in 0..columns {
        if vertex_of[i] == FREE {
            let (vertex, mut members) = (leaders.len() as u32, 1);
            leaders.push(i as u32);
            vertex_of[i] = vertex;
            for j in row(i).iter().map(|&j| j as usize) {
                if hashes[j] == hashes[i] && vertex_of[j] == FREE && members < MOST_MEMBERS {
                    (vertex_of[j], members) = (vertex, members + 1);
                }
            }
        }
    }
    if leaders.len() as f64 > COMPRESSION * columns as f64 {
        leaders.clear();
        leaders.extend(0..columns as u32);
        vertex_of.copy_from_slice(&leaders);
    }
    Ok((vertex_of, leaders))
}

fn unsigned(order: Vec<i32>) -> Vec<u32> {
    order.into_iter().map(|k| k as u32).collect()
}

/// The place of each number in the permutation `order`.
pub(crate) fn places(order: &[u32]) -> Result<Vec<u32>, Error> {
    let mut places = fallible::filled(order.len(), 0)?;
    order.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
    Ok(places)
}

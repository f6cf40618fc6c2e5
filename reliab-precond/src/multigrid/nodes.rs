//! The unknowns that belong to one point of a mesh.

use std::ops::Range;
use std::sync::Arc;

use reliab_linalg::distributed::{Border, Halo};
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Csr, Error, Scalar, fallible};

use super::peers::Peers;
use super::product::ChunkedCsr;

/// The rows that a matrix is judged by.
const SAMPLE: usize = 128;

/// The sizes that are looked for: up to the six unknowns of a shell.
const BLOCK_SIZES: [usize; 5] = [6, 5, 4, 3, 2];

/// The share of the sample that must agree on a block size. Rows at a boundary may not.
const AGREEMENT: f64 = 0.8;

/// Runs of consecutive unknowns, and the vectors that the coarse levels must be able to form.
#[derive(Clone)]
pub(super) struct Nodes<T> {
    /// Where each node begins, and the end. It is empty if each has one unknown.
    pub(super) starts: Vec<u32>,
    /// The near null space by rows, `vectors` entries for each unknown.
    pub(super) near_null: Vec<T>,
    pub(super) vectors: usize,
}

/// How a rank's rows fall into blocks. Its first and its last block may be shared with other ranks.
#[derive(Clone, Copy)]
pub(super) struct Blocks {
    /// The rank's first row in the whole matrix, and its number of rows.
    pub(super) first: usize,
    pub(super) rows: usize,
    pub(super) size: usize,
}

impl Blocks {
    /// The place of row `i` in its block.
    pub(super) fn component(self, i: usize) -> usize {
        (self.first + i) % self.size
    }

    pub(super) fn around(self, i: usize) -> Range<usize> {
        let before = self.component(i);
        i.saturating_sub(before)..self.rows.min(i + self.size - before)
    }

    /// The first rows of evenly spread whole blocks, each with `more` after it. The steps vary, so as
    /// not to follow the lines of a grid.
    pub(super) fn sample(self, more: usize) -> impl Iterator<Item = usize> {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let cut = self.first.next_multiple_of(self.size) - self.first;
        let count = (self.rows.saturating_sub(cut) / self.size).saturating_sub(more);
        let block = move |k: usize| ((k as f64 * GOLDEN).fract() * count as f64) as usize;
        (0..SAMPLE.min(count)).map(move |k| cut + block(k) * self.size)
    }
}

impl<T: Scalar> Nodes<T> {
    /// The `blocks`, with the row `unknown(place)` at each place. `entry(i, k)` is that of vector `k`
    /// for row `i`.
    pub(super) fn new(
        (blocks, unknown): (Blocks, impl Fn(usize) -> usize),
        vectors: usize,
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<Self, Error> {
        let (size, mut starts) = (blocks.rows, Vec::new());
        let mut near_null = fallible::with_capacity(size * vectors)?;
        (0..size).for_each(|at| near_null.extend((0..vectors).map(|k| entry(unknown(at), k))));
        if blocks.size * vectors > 1 {
            let begins =
                |&at: &usize| at == size || blocks.around(unknown(at)).start == unknown(at);
            starts = fallible::with_capacity(size / blocks.size + 3)?;
            starts.extend((0..=size).filter(begins).map(|at| at as u32));
        }
        Ok(Self { starts, near_null, vectors })
    }

    pub(super) fn constant(size: usize) -> Result<Self, Error> {
        Ok(Self { starts: Vec::new(), near_null: fallible::filled(size, T::one())?, vectors: 1 })
    }

    pub(super) fn is_scalar(&self) -> bool {
        self.starts.is_empty()
    }

    pub(super) fn unknowns(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// The node of each unknown.
    pub(super) fn owners(&self) -> Result<Vec<u32>, Error> {
        let mut owners = fallible::filled(self.near_null.len() / self.vectors, 0)?;
        (1..self.starts.len())
            .for_each(|next| owners[self.unknowns(next - 1)].fill(next as u32 - 1));
        Ok(owners)
    }

    /// The matrix of the norms of the blocks of the scaled `a`, negative beside the diagonal, and the
    /// ranks that share it.
    pub(super) fn condense(
        &self,
        (a, diagonal): (&Csr<T>, &[T]),
        peers: &Peers,
    ) -> Result<(Csr<T>, Peers), Error> {
        let (count, mut owners) = (self.starts.len() - 1, self.owners()?);
        let halo = peers.meet()?.map(|unknowns| {
            let starts = unknowns.space().starts(count);
            let first = starts[unknowns.group.rank()] as u32;
            let ghosts = unknowns.fetch(|i, list| list.push(first + owners[i]));
            let halo = Halo::new(&unknowns.group, starts.into(), ghosts.iter().copied());
            owners.extend(ghosts.into_iter().filter_map(halo.locator()));
            Arc::new(halo)
        });
        let columns = halo.as_ref().map_or(count, |halo| halo.width());
        let scales =
            fallible::collect(diagonal.iter().map(|&entry| modulus(entry).sqrt().recip()))?;
        let norms = ChunkedCsr::new((count, columns), a.nonzeros() / 4, &|node, row| {
            for i in self.unknowns(node) {
                for (j, value) in a.row_entries(i) {
                    row.add(
                        owners[j],
                        T::from_f64((modulus(value) * scales[i] * scales[j]).powi(2)),
                    );
                }
            }
            for (j, square) in row.entries() {
                *square = if *j as usize == node { square.sqrt() } else { -square.sqrt() };
            }
            row.sort();
        });
        Ok((norms?.into_csr()?, Peers(halo)))
    }
}

/// The largest size for which the rows of a node reach the same nodes. All ranks call this together.
pub(super) fn block_size<T: Scalar>(a: &Csr<T>, border: Option<Border<'_, T>>) -> usize {
    let (first, total) = border.map_or((0, a.rows()), |b| (b.halo.rows().start, b.halo.total()));
    let fits = |&size: &usize| {
        let reached = |i: usize| {
            let outside = border.into_iter().flat_map(|border| {
                border.row(i).0.iter().map(move |&k| border.halo.ghosts[k as usize] as usize)
            });
            let columns = a.row(i).0.iter().map(|&j| first + j as usize).chain(outside);
            let mut nodes = Vec::from_iter(columns.map(|j| j / size));
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        };
        let agrees = |&i: &usize| (1..size).all(|k| reached(i + k) == reached(i));
        let nodes = || Blocks { first, rows: a.rows(), size }.sample(0);
        let votes = [nodes().filter(agrees).count(), nodes().count()].map(|count| count as f64);
        let [agreed, asked] = border.map_or(votes, |border| border.halo.space().total(votes));
        agreed > AGREEMENT * asked
    };
    BLOCK_SIZES.into_iter().filter(|&size| total.is_multiple_of(size)).find(fits).unwrap_or(1)
}

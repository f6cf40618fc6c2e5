//! Sharing the rows anew, so that neighbours in the matrix's graph are on the same rank.
//!
//! The ranks grow many small [`regions`] from scattered seeds. The graph of those is small
//! enough for each rank to [cut](bisection), and whole regions then move. No rank sees the matrix.

mod bisection;
mod regions;

use reliab_core::Reliable;
use reliab_linalg::distributed::{DistributedCsr, Halo, RowBlock};
use reliab_linalg::interrupt::poll;
use reliab_linalg::{Csr, Error, Scalar, Sparsity};

use crate::Amg;
use crate::domain::selection::Selection;
use bisection::Graph;
use regions::Regions;

/// An order is bad if this share of the couplings joins different ranks.
const BAD_CUT: f64 = 0.25;

/// With fewer rows on a rank, any order cuts many couplings, and messages cost little but latency.
const LEAST_ROWS: usize = 100;

/// A new partition must cut at most this share of what the old one does, and give no rank more than
/// this many times the mean.
const GAIN: f64 = 0.5;
const IMBALANCE: f64 = 1.25;

/// A renumbering of a distributed system. All ranks call each method together.
#[derive(Debug, Clone)]
pub struct Partition {
    /// This rank's new rows, among the old ones.
    rows: Selection,
}

impl Partition {
    /// A partition that follows the graph of `a`, if its present one is bad and a much better one is
    /// found. The unknowns of each of multigrid's blocks stay together.
    #[inline(never)]
    pub fn better<T: Scalar>(a: RowBlock<'_, T>, amg: &Amg) -> Result<Option<Self>, Error> {
        let Some(border) = a.border() else { return Ok(None) };
        let (halo, space) = (&**border.halo, border.halo.space());
        let couplings = a.nonzeros().saturating_sub(halo.own());
        let [cut, couplings] =
            space.total([border.entries.nonzeros(), couplings].map(|n| n as f64));
        if cut <= BAD_CUT * couplings || halo.total() < LEAST_ROWS * halo.group.size() {
            return Ok(None);
        }
        let rows = space.agree(border.joined(a.block(), &[]))?;
        let block = amg.block_size_of(a.block(), Some(border)) as u32;
        Self::of_graph(halo, rows.pattern(), cut, (block, a.has_zero_on_diagonal()))
    }

    /// The same from the `rows` of a pattern whose present partition has this `cut`.
    fn of_graph(
        halo: &Halo,
        rows: &Sparsity,
        cut: f64,
        (block, keeps_order): (u32, bool),
    ) -> Result<Option<Self>, Error> {
        let regions = Regions::grow(halo, rows);
        halo.space().agree(poll())?;
        let graph = Graph::of(&regions, halo, rows);
        let seats = graph.seats(halo.group.size());
        let (new_cut, heaviest) = graph.judge(&seats);
        let mean = halo.total() as f64 / halo.group.size() as f64;
        if new_cut > GAIN * cut || heaviest > IMBALANCE * mean {
            return Ok(None);
        }

        // Each row goes where the first of its block does, and they are sorted alike.
        let leader = |i: usize| halo.global(i) / block * block;
        let leaders =
            Halo::new(&halo.group, halo.starts.clone(), (0..halo.own().min(1)).map(leader));
        let mut places = Vec::from_iter((0..halo.own()).map(|i| {
            let [rank, seat] = seats[regions.of[i] as usize];
            [rank, seat, regions.depth[i]]
        }));
        leaders.extend(&mut places);
        let mut leaving = vec![Vec::new(); halo.group.size()];
        for (i, first) in (0..halo.own()).map(leader).filter_map(leaders.locator()).enumerate() {
            let [rank, seat, depth] = places[first as usize];
            leaving[rank as usize].push([seat, depth, halo.global(i)]);
        }
        let mut arrived = halo.group.route(leaving);
        // Incomplete factors find a pivot for a zero only after the rows that came before it.
        match keeps_order {
            true => arrived.sort_unstable_by_key(|&[.., row]| row),
            false => arrived.sort_unstable(),
        }
        let rows = Vec::from_iter(arrived.into_iter().map(|[.., row]| row));
        Ok(Some(Self { rows: Selection::new(halo, &rows) }))
    }

    /// The number of this rank's new rows.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// `a`, which has the old numbers, with the new ones. Its errors name rows by the old.
    #[inline(never)]
    pub fn matrix<T: Scalar>(&self, a: RowBlock<'_, T>) -> Result<DistributedCsr<T>, Error> {
        let (old, space) = (&self.rows.halo, self.rows.halo.space());
        let first = space.starts(self.rows())[old.group.rank()];
        let numbers = Vec::from_iter((first..first + self.rows()).map(|row| row as f64));
        let mut new = vec![0.0; old.own()];
        self.restore(&numbers, &mut new);
        let mut new = Vec::from_iter(new.into_iter().map(|row| row as u32));

        let mut rows = self.rows.rows(a);
        let reached = old.wanting(rows.columns.iter().copied());
        reached.extend(&mut new);
        let local = reached.locator();
        rows.columns.iter_mut().for_each(|j| *j = local(*j).map_or(u32::MAX, |k| new[k as usize]));
        drop((new, numbers));
        let moved =
            Csr::from_parts(self.rows(), old.total(), rows.offsets, rows.columns, rows.values);
        let names = self.rows.sources.iter().map(|&i| old.name(i as usize) as u32).collect();
        DistributedCsr::named(&old.group, space.agree(moved)?, Some(names))
    }

    /// Sets `new` to the vector that is `old` with the old numbers.
    pub fn renumber<T: Scalar>(&self, old: &[T], new: &mut [T]) {
        self.rows.take(Reliable::from_ref(old), Reliable::from_mut(new));
    }

    /// The inverse of [`renumber`](Self::renumber).
    pub fn restore<T: Scalar>(&self, new: &[T], old: &mut [T]) {
        self.rows.put_back(Reliable::from_ref(new), Reliable::from_mut(old));
    }
}

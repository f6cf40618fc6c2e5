//! Which rank gets each coarse unknown, and the messages that form the coarse level there.
//!
//! An aggregate lies within one rank, and the coarse unknowns are numbered rank by rank. Where that
//! would leave the ranks too few each, the first of a run of ranks takes those of the whole run.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use reliab_linalg::distributed::Halo;
use reliab_linalg::{Csr, Error, Scalar, fallible};

use super::aggregates::{Aggregates, NONE};
use super::nodes::Nodes;
use super::peers::{Peers, holders};
use super::product::ChunkedCsr;
use crate::buckets::Buckets;
use crate::rows::Rows;

/// With fewer rows on a rank, a level's messages take longer than its arithmetic.
const LEAST_ROWS: usize = 1000;

/// The columns of an interpolation: the coarse unknowns that this rank gets, and then the others that
/// its rows and its ghosts interpolate from.
pub(super) struct Transfer<'a> {
    fine: &'a Peers,
    /// That of the coarse vectors, unless the fine level is on one rank.
    pub(super) halo: Option<Arc<Halo>>,
    /// The unknowns of this rank's aggregates, in the whole coarse level.
    made: Range<u32>,
    /// The column of the first of them.
    offset: u32,
    pub(super) width: usize,
}

/// An interpolation with the rows of the ghosts after the rank's own.
pub(super) struct Completed<T> {
    pub(super) p: ChunkedCsr<T>,
    /// The coarse unknowns that only the ghosts interpolate from, whose columns come last.
    pub(super) further: Vec<u32>,
}

impl<'a> Transfer<'a> {
    /// For aggregates with `count` unknowns, of which the piece of row `i` has `columns(i)`.
    pub(super) fn new<I: IntoIterator<Item = u32>>(
        fine: &'a Peers,
        count: usize,
        columns: impl Fn(usize) -> I,
    ) -> Result<Self, Error> {
        let Some(level) = fine.meet()? else {
            return Ok(Self { fine, halo: None, made: 0..count as u32, offset: 0, width: count });
        };
        let starts = level.space().starts(count);
        let first = starts[level.group.rank()] as u32;
        let made = first..first + count as u32;
        let theirs = level.fetch(|i, list| list.extend(columns(i).into_iter().map(|j| first + j)));
        let halo = Halo::new(&level.group, merged(&starts), made.clone().chain(theirs));
        let offset = halo.locator()(first).unwrap_or(0);
        Ok(Self { fine, made, offset, width: halo.width(), halo: Some(Arc::new(halo)) })
    }

    /// The column of the aggregate of each row and each ghost, or [`NONE`].
    pub(super) fn columns<'v>(&self, aggregates: &'v Aggregates) -> Result<Cow<'v, [u32]>, Error> {
        let mut all = self.fine.extended(&aggregates.of)?;
        let (Some(level), Some(halo)) = (&self.fine.0, &self.halo) else { return Ok(all) };
        let firsts = level.fetch(|_, list| list.push(self.made.start));
        let (own, ghosts) = all.to_mut().split_at_mut(aggregates.of.len());
        own.iter_mut().filter(|k| **k != NONE).for_each(|k| *k += self.offset);
        for (k, first) in ghosts.iter_mut().zip(firsts).filter(|(k, _)| **k != NONE) {
            *k = halo.locator()(first + *k).unwrap_or(NONE);
        }
        Ok(all)
    }

    /// Gives these columns to pieces that count this rank's aggregates from 0.
    pub(super) fn place<T: Scalar>(&self, pieces: ChunkedCsr<T>) -> Result<ChunkedCsr<T>, Error> {
        pieces.shifted(self.offset, self.width)
    }

    pub(super) fn complete<T: Scalar>(&self, mut p: ChunkedCsr<T>) -> Result<Completed<T>, Error> {
        let (Some(level), Some(halo)) = (self.fine.meet()?, &self.halo) else {
            return Ok(Completed { p, further: Vec::new() });
        };
        let lengths = level.fetch(|i, list| list.push(p.row(i).0.len()));
        let columns =
            level.fetch(|i, list| list.extend(p.row(i).0.iter().map(|&j| halo.global(j as usize))));
        let values = level.fetch(|i, list| list.extend_from_slice(p.row(i).1));
        let known = halo.locator();
        let mut further = Vec::from_iter(columns.iter().copied().filter(|&j| known(j).is_none()));
        further.sort_unstable();
        further.dedup();
        let beyond = |j: u32| (self.width + further.partition_point(|&k| k < j)) as u32;
        let (mut rows, mut done) = (Rows::with_capacity(lengths.len(), values.len())?, 0);
        for len in lengths {
            let entries = columns[done..][..len].iter().zip(&values[done..]);
            rows.push(len, entries.map(|(&j, &v)| (known(j).unwrap_or_else(|| beyond(j)), v)))?;
            done += len;
        }
        p.add_ghosts(rows);
        Ok(Completed { p, further })
    }

    /// This rank's rows of the coarse matrix, from the `terms` that each rank's fine rows contribute.
    pub(super) fn assemble<T: Scalar>(
        &self,
        terms: ChunkedCsr<T>,
        further: &[u32],
    ) -> Result<(Csr<T>, Peers), Error> {
        let (Some(_), Some(halo)) = (self.fine.meet()?, &self.halo) else {
            return Ok((terms.into_csr()?, Peers::default()));
        };
        let own = halo.own();
        let global = |&j: &u32| match (j as usize).checked_sub(self.width) {
            Some(k) => further[k],
            None => halo.global(j as usize),
        };
        let places = halo.send_back(|k, list| {
            list.extend(terms.row(own + k).0.iter().map(|j| [halo.ghosts[k], global(j)]));
        });
        let values = halo.send_back(|k, list| list.extend_from_slice(terms.row(own + k).1));
        let outside = |i: usize| terms.row(i).0.iter().rev().take_while(|&&j| j as usize >= own);
        let reached = (0..own).flat_map(outside).map(global).chain(places.iter().map(|at| at[1]));
        let next = Arc::new(halo.wanting(reached));

        let local = |j: u32| next.locator()(j).expect("each column is a row or a ghost");
        let arrived = Buckets::new(own, || {
            places.iter().zip(&values).map(|(&[i, j], &v)| (local(i) as usize, (local(j), v)))
        })?;
        let coarse =
            ChunkedCsr::new((own, next.width()), terms.entries() + values.len(), &|i, row| {
                let ((columns, entries), arrived) = (terms.row(i), arrived.of(i..i + 1));
                if arrived.is_empty() && outside(i).next().is_none() {
                    return row
                        .entries()
                        .extend(columns.iter().copied().zip(entries.iter().copied()));
                }
                columns
                    .iter()
                    .zip(entries)
                    .for_each(|(j, &value)| row.add(local(global(j)), value));
                arrived.iter().for_each(|&(j, value)| row.add(j, value));
                row.sort();
            })?;
        drop(terms);
        Ok((coarse.into_csr()?, Peers::of(next)))
    }

    /// The nodes that this rank gets, from those that its aggregates have `made`.
    pub(super) fn nodes<T: Scalar>(&self, made: Nodes<T>) -> Result<Nodes<T>, Error> {
        let (Some(_), Some(halo)) = (self.fine.meet()?, &self.halo) else { return Ok(made) };
        let vectors = made.vectors;
        let given = |k: usize| {
            self.made.contains(&halo.ghosts[k]).then(|| halo.ghosts[k] - self.made.start)
        };
        let rows = halo.send_back(|k, list| {
            list.extend(
                given(k).iter().flat_map(|&i| &made.near_null[i as usize * vectors..][..vectors]),
            );
        });
        let firsts = halo.send_back(|k, list| {
            list.extend(
                given(k).and_then(|i| made.starts.binary_search(&i).ok()).map(|_| halo.ghosts[k]),
            );
        });
        let (is_scalar, Nodes { mut starts, mut near_null, .. }) = (made.is_scalar(), made);
        near_null.truncate(halo.own() * vectors);
        fallible::reserve(&mut near_null, rows.len())?;
        near_null.extend::<Vec<T>>(rows);
        if !is_scalar {
            starts.truncate(if halo.own() == 0 { 0 } else { starts.len() - 1 });
            starts.extend(firsts.into_iter().map(|row: u32| row - halo.rows().start as u32));
            starts.push(halo.own() as u32);
        }
        Ok(Nodes { starts, near_null, vectors })
    }
}

/// Whether a level is better off on fewer ranks.
pub(super) fn is_thin(peers: &Peers) -> bool {
    peers.0.as_ref().is_some_and(|halo| merged(&halo.starts) != halo.starts)
}

/// Where each rank's rows start, once runs of ranks have handed theirs to the first of the run.
fn merged(starts: &[usize]) -> Arc<[usize]> {
    let total = starts[starts.len() - 1];
    let runs = (total / LEAST_ROWS).max(1);
    if runs >= holders(starts) {
        return starts.into();
    }
    let (mut merged, run) = (starts.to_vec(), |rank: usize| starts[rank] * runs / total);
    for rank in (1..starts.len() - 1).rev().filter(|&rank| run(rank) == run(rank - 1)) {
        merged[rank] = merged[rank + 1];
    }
    merged.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_levels_go_to_the_first_rank_of_each_run() {
        assert_eq!(*merged(&[0, 1000, 2000, 3000]), [0, 1000, 2000, 3000]);
        assert_eq!(*merged(&[0, 600, 1200, 1800, 2400]), [0, 1200, 1200, 2400, 2400]);
        assert_eq!(*merged(&[0, 0, 30, 50, 50]), [0, 50, 50, 50, 50]);
        assert_eq!(*merged(&[0, 0, 0]), [0, 0, 0]);
    }
}

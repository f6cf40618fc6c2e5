//! Any rows of a distributed matrix or vector, brought to one rank in an order of its choice.

use reliab_core::{At, Level, Structure};
use reliab_linalg::Scalar;
use reliab_linalg::distributed::{Halo, RowBlock, placed};

/// All ranks call each method together.
#[derive(Debug, Clone, Structure)]
pub(crate) struct Selection {
    pub(crate) halo: Halo,
    /// The halo's local number for each row that is selected.
    pub(crate) sources: Vec<u32>,
}

/// Rows of a matrix, with the columns of the whole.
pub(crate) struct Fetched<T> {
    pub(crate) offsets: Vec<usize>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<T>,
}

impl Selection {
    /// These `rows` of the whole system that `halo` belongs to.
    pub(crate) fn new(halo: &Halo, rows: &[u32]) -> Self {
        let halo = halo.wanting(rows.iter().copied());
        let sources = rows.iter().copied().filter_map(halo.locator()).collect();
        Self { halo, sources }
    }

    pub(crate) fn len(&self) -> usize {
        self.sources.len()
    }

    /// The selected rows of `a`.
    pub(crate) fn rows<T: Scalar>(&self, a: RowBlock<'_, T>) -> Fetched<T> {
        let (halo, mut ends) = (&self.halo, vec![0]);
        for len in halo.fetch(|i, list| list.push(a.row_entries(i).count() as u32)) {
            ends.push(ends[ends.len() - 1] + len as usize);
        }
        let columns = halo.fetch(|i, list| list.extend(a.row_entries(i).map(|(j, _)| j as u32)));
        let values = halo.fetch(|i, list| list.extend(a.row_entries(i).map(|(_, value)| value)));
        let (own, mut rows) =
            (halo.own(), Fetched { offsets: vec![0], columns: Vec::new(), values: Vec::new() });
        for &source in &self.sources {
            if let Some(k) = (source as usize).checked_sub(own) {
                rows.columns.extend_from_slice(&columns[ends[k]..ends[k + 1]]);
                rows.values.extend_from_slice(&values[ends[k]..ends[k + 1]]);
            } else {
                for (j, value) in a.row_entries(source as usize) {
                    rows.columns.push(j as u32);
                    rows.values.push(value);
                }
            }
            rows.offsets.push(rows.values.len());
        }
        rows
    }

    /// Sets `selected` to those entries of `x`.
    pub(crate) fn take<L: Level, T: Scalar>(&self, x: &At<L, [T]>, selected: &mut At<L, [T]>) {
        let ghosts = self.halo.exchange(x, || {});
        for (entry, i) in selected.iter_mut().zip(placed(&self.sources, x.len() + ghosts.len())) {
            *entry = i.checked_sub(x.len()).map_or_else(|| x[i], |k| ghosts[k]);
        }
    }

    /// The inverse of [`take`](Self::take), if each row is selected by just one rank.
    pub(crate) fn put_back<L: Level, T: Scalar>(&self, selected: &At<L, [T]>, x: &mut At<L, [T]>) {
        let (own, mut ghosts) =
            (x.len(), At::<L, _>::from(vec![T::zero(); self.halo.ghosts.len()]));
        x.fill(T::zero());
        for (&entry, i) in selected.iter().zip(placed(&self.sources, own + ghosts.len())) {
            *i.checked_sub(own).map_or_else(|| &mut x[i], |k| &mut ghosts[k]) = entry;
        }
        self.halo.add_back(&ghosts[..], own, |i, term| x[i] += term);
    }
}

//! The entries of a rank's rows that lie in other ranks' columns.

use std::sync::Arc;

use reliab_core::Vector;

use super::Halo;
use super::search::find;
use crate::{Csr, Error, Scalar, fallible};

/// What a rank's rows have outside its diagonal block.
#[derive(Debug, Clone, Copy)]
pub struct Border<'a, T: Scalar> {
    /// Its ghosts are the columns that they reach.
    pub halo: &'a Arc<Halo>,
    /// The local rows that have such entries, in order.
    pub rows: &'a [u32],
    /// A row for each of those, and a column for each ghost.
    pub entries: &'a Csr<T>,
}

impl<'a, T: Scalar> Border<'a, T> {
    /// The ghosts and the values of the local row `i`.
    #[inline]
    pub fn row(self, i: usize) -> (&'a [u32], &'a [T]) {
        find(self.rows, i as u32).map_or((&[], &[]), |k| self.entries.row(k))
    }

    /// The whole rows, with the halo's local numbers for their columns. Row `i` is at `places[i]` in
    /// the `block`, unless that is empty.
    pub fn joined(self, block: &Csr<T>, places: &[u32]) -> Result<Csr<T>, Error> {
        let (own, len) = (block.rows(), block.nonzeros() + self.entries.nonzeros());
        let place = |i: u32| places.get(i as usize).map_or(i, |&place| place) as usize;
        let mut outside = fallible::collect(self.rows.iter().map(|&i| place(i)).enumerate())?;
        outside.sort_unstable_by_key(|&(_, place)| place);
        let (mut offsets, mut indices) =
            (fallible::with_capacity(own + 1)?, fallible::with_capacity(len)?);
        let (mut values, mut done) = (Vector::try_zeros(len)?, 0);
        let mut append = |indices: &mut Vec<u32>, (columns, row): (&[u32], &[T]), shift: usize| {
            values[indices.len()..][..row.len()].copy_from_slice(row);
            indices.extend(columns.iter().map(|&j| j + shift as u32));
        };
        // Each run of rows ends with one that reaches outside, but for the last.
        for (k, end) in outside.iter().map(|&(k, place)| (Some(k), place + 1)).chain([(None, own)])
        {
            let run = block.offsets()[done]..block.offsets()[end];
            let gained = indices.len() - run.start;
            offsets.extend(block.offsets()[done..end].iter().map(|start| start + gained));
            append(&mut indices, (&block.indices()[run.clone()], &block.values()[run]), 0);
            k.into_iter().for_each(|k| append(&mut indices, self.entries.row(k), own));
            done = end;
        }
        offsets.push(len);
        Csr::from_storage(own, self.halo.width(), offsets, indices, values)
    }
}

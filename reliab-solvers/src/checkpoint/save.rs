//! Saving a state.

use std::hash::Hasher;
use std::io::{self, Seek, SeekFrom, Write};

use reliab_core::file::Replacement;
use reliab_linalg::{Scalar, Space};

use super::format::{Header, Label};
use super::pieces::{Piece, pieces};
use super::stored::{Found, conclude, successor, unwritable};
use super::{Checkpoint, SystemDigest};
use crate::Error;

/// Saves each rank's rows `x`. All ranks call it together, and all end alike. After an error the
/// earlier checkpoint is as it was.
pub(crate) fn save<T: Scalar>(
    checkpoint: &Checkpoint,
    digest: &SystemDigest,
    space: &Space,
    x: &[T],
    outer_iterations: usize,
    inner_iterations: usize,
) -> Result<(), Error> {
    let (rank, starts) = (space.communicator().rank(), space.starts(x.len()));
    Error::unless_length("x", digest.rows, starts[starts.len() - 1])?;
    let finite = x.iter().all(|entry| entry.is_finite()).then_some(());
    checkpoint
        .agree(space, finite.ok_or("x holds a NaN or an infinity, and is not saved".into()))?;
    let mut piece = space.agree(Piece::new(digest.rows).map_err(Error::from))?;
    let label = Label {
        slot: checkpoint.column as u64,
        used: true,
        rhs: digest.rhs,
        outer_iterations: outer_iterations as u64,
        inner_iterations: inner_iterations as u64,
    };
    let header = Header::of::<T>(checkpoint, digest);
    let begun = (rank == 0).then(|| begin(checkpoint, header, label));
    let mut new = checkpoint.agree(space, begun.transpose())?;

    // After a failed write rank 0 still takes part in the sums that the others wait in.
    let (mut hasher, mut written) = (label.hasher(), Ok(()));
    for rows in pieces(digest.rows) {
        piece.begin(rows);
        piece.put(&(starts[rank]..starts[rank + 1]), x);
        piece.share(space);
        if let (Some(new), Ok(())) = (&mut new, &written) {
            let bytes = piece.encode();
            hasher.write(bytes);
            written = new.file.write_all(bytes);
        }
    }
    let finish = |mut new: Replacement| {
        new.file.write_all(&hasher.finish().to_le_bytes())?;
        conclude(new, header)
    };
    checkpoint.agree(space, written.and_then(|()| new.map_or(Ok(()), finish)).map_err(unwritable))
}

/// The next file, with this label, at the place of its x.
fn begin(checkpoint: &Checkpoint, header: Header, label: Label) -> Result<Replacement, String> {
    let mut old = match Found::at(&checkpoint.path, header)? {
        Found::Ours(mut old) => old.label(label.slot, label.rhs).map(|_| Some(old))?,
        Found::Nothing | Found::Damaged => None,
    };
    let mut write = || -> io::Result<Replacement> {
        let mut new = successor(&checkpoint.path, header, old.as_mut(), label.slot)?;
        new.file.seek(SeekFrom::Start(header.start_of(label.slot)))?;
        new.file.write_all(&label.encode())?;
        Ok(new)
    };
    write().map_err(unwritable)
}

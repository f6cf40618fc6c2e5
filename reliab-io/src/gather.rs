//! Writing vectors whose entries are shared among the ranks.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::Path;

use reliab_core::protect::{Digest, Failures, persist};
use reliab_linalg::distributed::Group;
use reliab_linalg::{Error, Scalar};

use crate::Format;
use crate::fingerprint::Fingerprint;
use crate::verify::Array;

/// The most entries that rank 0 holds of another rank's at once.
const PIECE: usize = 1 << 16;

/// How [`GroupOps::write_sealed`] ended. It is the same on all ranks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub enum Written {
    /// The file holds exactly the sealed data.
    Done,
    /// Some rank's data no longer has its digest, and nothing was written. Mend it and call again.
    Damaged,
}

/// Writing from a [`Group`], whose ranks all call each method together.
pub trait GroupOps {
    /// Writes the entries `x` of all ranks to one file, as
    /// [`write_vector`](crate::write_vector) does. Rank 0 fetches them piece by piece and
    /// writes them; if it fails, all ranks get the error.
    fn write_vector<T: Scalar>(&self, path: impl AsRef<Path>, x: &[T]) -> Result<(), Error>;

    /// [`Self::write_vector`] for several vectors.
    fn write_columns<T: Scalar>(
        &self,
        path: impl AsRef<Path>,
        columns: &[&[T]],
    ) -> Result<(), Error>;

    /// [`Self::write_columns`] through bit flips, given the digest of each column as it was sealed.
    ///
    /// The temporary file is read back before it takes its place, and written again if it differs
    /// from the sealed data. A pipe gets a copy of such a file.
    fn write_sealed<T: Scalar>(
        &self,
        path: impl AsRef<Path>,
        columns: &[&[T]],
        digests: &[Digest],
    ) -> Result<Written, Error>;
}

impl GroupOps for Group {
    fn write_vector<T: Scalar>(&self, path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
        self.write_columns(path, &[x])
    }

    fn write_columns<T: Scalar>(
        &self,
        path: impl AsRef<Path>,
        columns: &[&[T]],
    ) -> Result<(), Error> {
        let (array, starts) = array(self, path.as_ref(), columns)?;
        let result = gather(self, array, &starts, columns, |entries| array.write(entries));
        share_failure(self, result.and_then(Result::err).map(|error| error.to_string()))
    }

    fn write_sealed<T: Scalar>(
        &self,
        path: impl AsRef<Path>,
        columns: &[&[T]],
        digests: &[Digest],
    ) -> Result<Written, Error> {
        let (space, path) = (self.space(), path.as_ref());
        let mut failures = Failures::default();
        let mut attempt = || {
            let (array, starts) = array(self, path, columns)?;
            // Damage before the fingerprint shows in the digests, and damage after it in the file.
            let first_row = starts[self.rank()];
            let own = columns.iter().enumerate().map(|(j, x)| Fingerprint::column(first_row, j, x));
            let expected = sum_on_first(self, own.sum());
            if !space.all(columns.iter().map(|&x| Digest::of(x)).eq(digests.iter().copied())) {
                return Ok(Some(Written::Damaged));
            }
            let write =
                |entries: &mut dyn Iterator<Item = T>| array.write_verified(entries, expected);
            let (again, failure) = match gather(self, array, &starts, columns, write) {
                None | Some(Ok(true)) => (false, None),
                Some(Ok(false)) => (true, None),
                // A flip can make a NaN.
                Some(Err(error))
                    if error.kind() == ErrorKind::InvalidData && !failures.is_real(&error) =>
                {
                    (true, None)
                }
                Some(Err(error)) => (false, Some(error.to_string())),
            };
            share_failure(self, failure)?;
            Ok((!space.any(again)).then_some(Written::Done))
        };
        persist(|| attempt().transpose().into()).unwrap_or_else(|_| {
            let message =
                format!("{}: cannot write: it never reads back as written", path.display());
            Err(Error::Elsewhere { rank: 0, message })
        })
    }
}

/// The shape of the whole, and where each rank's rows start.
fn array<'a, T>(
    group: &Group,
    path: &'a Path,
    columns: &[&[T]],
) -> Result<(Array<'a>, Vec<usize>), Error> {
    let (space, rows) = (group.space(), columns.first().map_or(0, |x| x.len()));
    let fits =
        space.alike(columns.len()) == group.size() && columns.iter().all(|x| x.len() == rows);
    if !space.all(fits && !columns.is_empty()) {
        let cause = "each rank must write the same number of columns, all of one length";
        return Err(Error::Parameter(cause.into()));
    }
    let format = Format::to_write(path).map_err(|error| Error::Parameter(error.to_string()));
    let (format, starts) = (space.agree(format)?, space.starts(rows));
    Ok((Array { path, format, rows: starts[group.size()], columns: columns.len() }, starts))
}

/// Runs `write` on rank 0, over the entries of all ranks in the order that the file wants.
fn gather<T: Scalar, R>(
    group: &Group,
    array: Array,
    starts: &[usize],
    columns: &[&[T]],
    write: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> Option<R> {
    let width = if array.is_by_rows() { columns.len() } else { 1 };
    let height = PIECE.div_ceil(width);
    let pieces = columns.chunks(width).flat_map(|columns| {
        (0..group.size()).flat_map(move |owner| {
            let len = starts[owner + 1] - starts[owner];
            let rows = (0..len).step_by(height).map(move |start| start..len.min(start + height));
            rows.map(move |rows| (owner, columns, rows))
        })
    });
    let mut fetched = pieces.flat_map(|(owner, columns, rows)| fetch(group, owner, columns, rows));
    let result = (group.rank() == 0).then(|| write(&mut fetched));
    fetched.for_each(drop);
    result
}

/// On rank 0, these of the owner's rows, one after the other.
fn fetch<T: Scalar>(group: &Group, owner: usize, columns: &[&[T]], rows: Range<usize>) -> Vec<T> {
    let piece = || rows.clone().flat_map(|i| columns.iter().map(move |x| x[i])).collect();
    let partners: &[usize] = match (group.rank(), owner) {
        (0, 0) => return piece(),
        (_, 0) => return Vec::new(),
        (0, _) => &[owner],
        (rank, _) if rank == owner => &[0],
        _ => &[],
    };
    // The first exchange holds the owner back until rank 0 has room.
    group.trade::<u8>("ready", partners, &mut |_| Vec::new());
    let sent = &mut |_| if group.rank() == owner { piece() } else { Vec::new() };
    group.trade("piece", partners, sent).concat()
}

/// The sum over the ranks, which only rank 0 gets.
fn sum_on_first(group: &Group, own: Fingerprint) -> Fingerprint {
    let partners: Vec<_> = if group.rank() == 0 { (1..group.size()).collect() } else { vec![0] };
    let others = group.trade("fingerprint", &partners, &mut |_| vec![own.0]).concat();
    own + others.into_iter().map(Fingerprint).sum()
}

fn share_failure(group: &Group, message: Option<String>) -> Result<(), Error> {
    match group.space().communicator().first(message.as_deref()) {
        Some((rank, message)) => Err(Error::Elsewhere { rank, message }),
        None => Ok(()),
    }
}

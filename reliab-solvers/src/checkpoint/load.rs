//! Resuming from a state.

use std::hash::Hasher;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use reliab_core::Vector;
use reliab_core::file::{Replacement, followed};
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Scalar, Space};

use super::format::{CHECKSUM_BYTES, Header, Label};
use super::pieces::{Piece, pieces};
use super::stored::{Found, Stored, conclude, successor, unreadable, unwritable};
use super::{Checkpoint, SystemDigest};
use crate::Error;

/// What a solve has to start from.
#[derive(Debug, PartialEq)]
pub(crate) enum Loaded<T: Scalar> {
    /// There is no file, or it has no state for this right-hand side yet.
    Absent,
    Resumed {
        /// This rank's rows.
        x: Vector<T>,
        outer_iterations: usize,
        inner_iterations: usize,
        /// Whether the file is damaged outside this state. The next save writes it anew.
        mended: bool,
    },
    /// The state was damaged, and its file has been renamed. Other right-hand sides keep theirs.
    SetAside { warning: String },
}

/// What rank 0 knows before it has read x.
enum Opened {
    Absent,
    /// With the file, if its header is sound.
    Damaged(Option<Stored>),
    State(Stored, Label),
}

/// Reads this rank's rows of the saved x. All ranks call it together, and all end alike. With
/// nothing to resume, it fails if no checkpoint could be written there.
pub(crate) fn load<T: Scalar>(
    checkpoint: &Checkpoint,
    digest: &SystemDigest,
    space: &Space,
    own_rows: Range<usize>,
) -> Result<Loaded<T>, Error> {
    let header = Header::of::<T>(checkpoint, digest);
    let opened = match space.communicator().rank() {
        0 => open(checkpoint, header, digest.rhs),
        _ => Ok(Opened::Absent),
    };
    let mut opened = checkpoint.agree(space, opened)?;
    let facts = match &opened {
        Opened::State(stored, label) => {
            [1, label.outer_iterations, label.inner_iterations, u64::from(!stored.is_whole)]
        }
        _ => [0; 4],
    };
    let [has_state, outer_iterations, inner_iterations, mended] =
        space.total(facts.map(|fact| fact as f64)).map(|fact| fact as usize);
    if has_state > 0 {
        let room =
            Vector::try_zeros(own_rows.len()).and_then(|x| Ok((x, Piece::new(digest.rows)?)));
        let (mut x, mut piece) = space.agree(room.map_err(Error::from))?;
        let sound = read(&mut opened, digest.rows, &mut piece, |piece| {
            piece.share(space);
            piece.get(&own_rows, &mut x);
        });
        if space.all(checkpoint.agree(space, sound)?) {
            return Ok(Loaded::Resumed {
                x,
                outer_iterations,
                inner_iterations,
                mended: mended > 0,
            });
        }
    }
    let warning = match opened {
        Opened::Absent => Ok(None),
        Opened::Damaged(old) => discard(checkpoint, header, old).map(Some),
        Opened::State(old, _) => discard(checkpoint, header, Some(old)).map(Some),
    };
    let warning = space.communicator().first(checkpoint.agree(space, warning)?.as_deref());
    Ok(warning.map_or(Loaded::Absent, |(_, warning)| Loaded::SetAside { warning }))
}

fn open(checkpoint: &Checkpoint, header: Header, rhs: u128) -> Result<Opened, String> {
    let slot = checkpoint.column as u64;
    Ok(match Found::at(&checkpoint.path, header)? {
        // A missing folder is better found now than after the first minute's work.
        Found::Nothing => {
            Replacement::sole(&checkpoint.path).map(|_| Opened::Absent).map_err(unwritable)?
        }
        Found::Damaged => Opened::Damaged(None),
        Found::Ours(mut stored) => match stored.label(slot, rhs)? {
            Some(label) if !label.used => Opened::Absent,
            Some(label) if stored.holds(slot) => Opened::State(stored, label),
            _ => Opened::Damaged(Some(stored)),
        },
    })
}

/// Calls `deliver` with each piece of x, which is empty on a rank that has no state open, and says
/// whether the checksum held. It makes all the calls even if a read fails, as other ranks wait.
fn read<T: Scalar>(
    opened: &mut Opened,
    rows: usize,
    piece: &mut Piece<T>,
    mut deliver: impl FnMut(&mut Piece<T>),
) -> Result<bool, String> {
    let mut source = match opened {
        Opened::State(stored, label) => Some((&mut stored.file, label.hasher())),
        _ => None,
    };
    let mut read = Ok(());
    for rows in pieces(rows) {
        piece.begin(rows);
        if let (Some((file, hasher)), Ok(())) = (&mut source, &read) {
            read = piece.decode(|bytes| file.read_exact(bytes).map(|()| hasher.write(bytes)));
        }
        deliver(piece);
    }
    let Some((file, hasher)) = source else { return Ok(true) };
    let mut checksum = [0; CHECKSUM_BYTES];
    read.and_then(|()| file.read_exact(&mut checksum)).map_err(unreadable)?;
    Ok(checksum == hasher.finish().to_le_bytes())
}

/// Renames a damaged file, puts the other states of `old` in its place, and gives the warning.
fn discard(checkpoint: &Checkpoint, header: Header, old: Option<Stored>) -> Result<String, String> {
    let (path, slot) = (&checkpoint.path, checkpoint.column as u64);
    let others = old.filter(|_| header.slots > 1);
    let rest = others.map(|mut old| successor(path, header, Some(&mut old), slot));
    let rest = rest.transpose().map_err(unwritable)?;
    let aside = set_aside(path)
        .map_err(|error| format!("it is damaged, and cannot be renamed: {error}"))?;
    let what = match rest {
        Some(_) => format!("right-hand side {}", ordinal(slot as usize)),
        None => "the solve".into(),
    };
    rest.map_or(Ok(()), |rest| conclude(rest, header)).map_err(unwritable)?;
    let (path, aside) = (path.display(), aside.display());
    Ok(format!("the checkpoint {path} is damaged, so {what} starts afresh; it is kept as {aside}"))
}

/// Renames a file to the first free name of `FILE.damaged`, `FILE.damaged.2` and so on.
fn set_aside(path: &Path) -> std::io::Result<PathBuf> {
    let path = followed(path)?;
    let name = |number: u32| {
        let mut name = path.clone().into_os_string();
        name.push(if number == 1 { ".damaged".into() } else { format!(".damaged.{number}") });
        PathBuf::from(name)
    };
    let free = (1..u32::MAX).map(name).find(|name| name.symlink_metadata().is_err());
    let aside = free.ok_or(std::io::ErrorKind::AlreadyExists)?;
    std::fs::rename(&path, &aside).map(|()| aside)
}

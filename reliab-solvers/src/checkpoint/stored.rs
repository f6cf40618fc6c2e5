//! A checkpoint on disk: whose it is, and what is sound in it. Only rank 0 comes here.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use reliab_core::file::Replacement;

use super::format::{HEADER_BYTES, Header, Kind, LABEL_BYTES, Label, VERSION};

const ADVICE: &str = "remove it, or name another file";

/// What is at a checkpoint's path.
pub(super) enum Found {
    Nothing,
    /// A checkpoint with no sound header.
    Damaged,
    Ours(Stored),
}

/// A checkpoint of this matrix.
pub(super) struct Stored {
    pub(super) file: File,
    len: u64,
    header: Header,
    /// Whether both copies of the header are sound, and where they belong.
    pub(super) is_whole: bool,
}

pub(super) fn unreadable(error: io::Error) -> String {
    format!("cannot read it: {error}")
}

pub(super) fn unwritable(error: io::Error) -> String {
    format!("cannot write it: {error}")
}

impl Found {
    /// Fails, with the cause, unless the file may be replaced by one with the `wanted` header.
    pub(super) fn at(path: &Path, wanted: Header) -> Result<Self, String> {
        // Opening a FIFO would wait for a writer.
        let len = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Self::Nothing),
            Err(error) => return Err(unreadable(error)),
            Ok(metadata) if metadata.is_file() => metadata.len(),
            Ok(_) => return Err("it is not a regular file".into()),
        };
        let mut file = File::open(path).map_err(unreadable)?;
        let last = len.saturating_sub(HEADER_BYTES as u64);
        let start = read_at(&mut file, 0, HEADER_BYTES).map_err(unreadable)?;
        let end = read_at(&mut file, last, HEADER_BYTES).map_err(unreadable)?;
        let kind = Kind::of(&start);
        let copy = Header::decode(&end).filter(|_| kind.may_be_ours());
        let cause = match (Header::decode(&start).or(copy), kind) {
            (Some(header), _) if header == wanted => {
                let is_whole = start == end && last == header.start_of(header.slots);
                return Ok(Self::Ours(Stored { file, len, header, is_whole }));
            }
            (Some(header), _) => another_system(&difference(header, wanted)),
            (None, Kind::Damaged) => return Ok(Self::Damaged),
            (None, Kind::Later(version)) => {
                format!("it has version {version} of the format, and this reliab reads {VERSION}")
            }
            (None, Kind::Foreign) => format!("it is not a checkpoint; {ADVICE}"),
        };
        Err(cause)
    }
}

fn another_system(difference: &str) -> String {
    format!("it belongs to another system, with {difference}; {ADVICE}")
}

fn difference(found: Header, wanted: Header) -> String {
    if found.rows != wanted.rows {
        format!("{} rows and not {}", found.rows, wanted.rows)
    } else if (found.real_bytes, found.parts) != (wanted.real_bytes, wanted.parts) {
        "another type of number".into()
    } else if found.matrix != wanted.matrix {
        "another matrix".into()
    } else {
        format!("{} right-hand sides and not {}", found.slots, wanted.slots)
    }
}

impl Stored {
    /// The label of a slot, unless it is damaged. The file is then at the start of x.
    fn sound_label(&mut self, slot: u64) -> io::Result<Option<Label>> {
        let bytes = read_at(&mut self.file, self.header.start_of(slot), LABEL_BYTES)?;
        Ok(Label::decode(&bytes).filter(|label| label.slot == slot))
    }

    /// Whether the file reaches the end of a slot.
    pub(super) fn holds(&self, slot: u64) -> bool {
        self.header.start_of(slot + 1) <= self.len
    }

    /// [`sound_label`](Self::sound_label), which fails if the state is for another right-hand side.
    pub(super) fn label(&mut self, slot: u64, rhs: u128) -> Result<Option<Label>, String> {
        match self.sound_label(slot).map_err(unreadable)? {
            Some(label) if label.used && label.rhs != rhs => {
                Err(another_system("another right-hand side"))
            }
            label => Ok(label),
        }
    }
}

/// A new file with `header`, and with the states of `old` but for slot `unused`. They are copied
/// with their checksums, so any damage is still found when they are loaded.
pub(super) fn successor(
    path: &Path,
    header: Header,
    mut old: Option<&mut Stored>,
    unused: u64,
) -> io::Result<Replacement> {
    let mut new = Replacement::sole(path)?;
    new.file.write_all(&header.encode())?;
    for slot in 0..header.slots {
        let mut kept = old.as_deref_mut().filter(|old| slot != unused && old.holds(slot));
        let label = kept.as_mut().map(|old| old.sound_label(slot)).transpose()?.flatten();
        match kept.filter(|_| label.is_none_or(|label| label.used)) {
            Some(Stored { file, .. }) => {
                file.seek(SeekFrom::Start(header.start_of(slot)))?;
                io::copy(&mut file.take(header.slot_bytes()), &mut new.file)?;
            }
            None => new.file.write_all(&Label { slot, ..Label::default() }.encode())?,
        }
        new.file.seek(SeekFrom::Start(header.start_of(slot + 1)))?;
    }
    Ok(new)
}

/// Ends a [`successor`] with the header's copy, and puts it in place.
pub(super) fn conclude(mut new: Replacement, header: Header) -> io::Result<()> {
    new.file.seek(SeekFrom::Start(header.start_of(header.slots)))?;
    new.file.write_all(&header.encode())?;
    new.commit()
}

/// Up to `len` bytes from `start` on.
fn read_at(file: &mut File, start: u64, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len);
    file.seek(SeekFrom::Start(start))?;
    file.take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
}

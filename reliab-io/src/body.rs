//! Streams a file's entries in order, while later chunks of its text are parsed in parallel.

use std::mem::swap;

use reliab_linalg::Scalar;

use super::error::Problem;
use super::fingerprint::Fingerprint;
use super::header::{Header, Layout, Symmetry};
use super::line::{careful, quick};
use super::list::Triplets;
use super::text::{Stop, Text, split_line};
use super::witness::{Evidence, Witness};

/// A chunk of text and what it holds.
#[derive(Default)]
struct Block<T> {
    text: Vec<u8>,
    entries: Triplets<T>,
    /// The number of good lines.
    lines: u64,
    /// What is wrong with the line after them.
    fault: Option<String>,
    /// Why the text could not be read.
    stop: Option<Stop>,
    /// What the witness makes of the text.
    witnessed: (Fingerprint, u64),
}

impl<T: Scalar> Block<T> {
    fn parse(&mut self, header: &Header, witness: Option<&Witness>) {
        self.entries.clear();
        if let Some(witness) = witness.filter(|witness| !witness.is_sequential()) {
            self.witnessed = witness.parse(&self.text, 0);
        }
        let (mut text, mut lines) = (&self.text[..], 0);
        while !text.is_empty() {
            let entry;
            (entry, text) = match quick(text, header) {
                Some((entry, rest)) => (Some(entry), rest),
                None => {
                    let (line, rest) = split_line(text);
                    match careful(line, header) {
                        Ok(entry) => (entry, rest),
                        Err(cause) => {
                            self.fault = Some(cause);
                            break;
                        }
                    }
                }
            };
            if let Some(entry) = entry {
                if self.entries.is_full() && self.entries.reserve(1).is_err() {
                    self.stop = Some(Stop::Failed(std::io::ErrorKind::OutOfMemory.into()));
                    break;
                }
                self.entries.push(entry.row, entry.column, T::narrow(entry.value));
            }
            lines += 1;
        }
        self.lines = lines;
    }

    /// The line, counted from 1 within the block, that holds the entry with this index.
    fn line_of(&self, index: usize, header: &Header) -> u64 {
        let (mut text, mut lines, mut seen) = (&self.text[..], 0, 0);
        while seen <= index && !text.is_empty() {
            let line;
            (line, text) = split_line(text);
            seen += usize::from(matches!(careful(line, header), Ok(Some(_))));
            lines += 1;
        }
        lines
    }
}

/// What depends on all earlier blocks: line numbers, the count, and places in an array.
struct Progress<'a> {
    header: &'a Header,
    lines: u64,
    entries: u64,
    column: u32,
    row: u32,
}

impl Progress<'_> {
    fn accept<T: Scalar>(&mut self, block: &mut Block<T>) -> Result<(), Problem> {
        let header = self.header;
        if let Some(stop) = block.stop.take() {
            return Err(stop.after(self.lines));
        }
        let (count, room) = (block.entries.values.len() as u64, header.entries - self.entries);
        if count > room {
            let (declared, next) = (header.entries, header.entries + 1);
            let cause = format!("the header declares {declared} entries, but this is entry {next}");
            return Err(Problem::at(self.lines + block.line_of(room as usize, header), cause));
        }
        if header.layout == Layout::Array {
            self.place(&mut block.entries);
        }
        if let Some((index, cause)) = bad_diagonal(&block.entries, header.symmetry) {
            return Err(Problem::at(self.lines + block.line_of(index, header), cause));
        }
        self.lines += block.lines;
        self.entries += count;
        block.fault.take().map_or(Ok(()), |cause| Err(Problem::at(self.lines + 1, cause)))
    }

    /// An array runs down each column, or down its part in the lower triangle.
    fn place<T>(&mut self, entries: &mut Triplets<T>) {
        for (row, column) in entries.rows.iter_mut().zip(&mut entries.columns) {
            (*row, *column) = (self.row, self.column);
            self.row += 1;
            if self.row == self.header.rows {
                self.column += 1;
                self.row = first_row(self.column, self.header.symmetry);
            }
        }
    }
}

fn first_row(column: u32, symmetry: Symmetry) -> u32 {
    match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric | Symmetry::Hermitian => column,
        Symmetry::Skew => column + 1,
    }
}

/// The first diagonal entry that contradicts the symmetry by more than rounding.
pub(super) fn bad_diagonal<T: Scalar>(
    entries: &Triplets<T>,
    symmetry: Symmetry,
) -> Option<(usize, &str)> {
    let (contradicts, cause): (fn(T) -> bool, _) = match symmetry {
        Symmetry::Skew => {
            (|value| !value.is_zero(), "the diagonal of a skew-symmetric matrix must be zero")
        }
        Symmetry::Hermitian => (
            |value| value.widen().im.abs() > 1e-14 * value.widen().re.abs(),
            "the diagonal of a hermitian matrix must be real",
        ),
        _ => return None,
    };
    let index = entries.iter().position(|(i, j, value)| i == j && contradicts(value))?;
    Some((index, cause))
}

/// Fills blocks with text, and drops those for which there is none.
fn refill<T: Scalar>(batch: &mut Vec<Block<T>>, size: usize, text: &mut Text) {
    batch.resize_with(size, Block::default);
    for filled in 0..size {
        let block = &mut batch[filled];
        block.stop = text.chunk(&mut block.text).err();
        if block.stop.is_some() {
            block.text.clear();
            return batch.truncate(filled + 1);
        }
        if block.text.is_empty() {
            return batch.truncate(filled);
        }
    }
}

/// Gives every entry to `sink`, a block at a time, and returns what the witness has found. The
/// memory used does not depend on the size of the file, and its first fault is the one reported.
pub(super) fn stream<T: Scalar>(
    text: &mut Text,
    header: &Header,
    witness: Option<(Witness, Evidence)>,
    mut sink: impl FnMut(&Triplets<T>) -> Result<(), Problem> + Send,
) -> Result<Option<Evidence>, Problem> {
    let (witness, mut evidence) = witness.unzip();
    let witness = witness.as_ref();
    let row = first_row(0, header.symmetry);
    let mut progress = Progress { header, lines: text.lines, entries: 0, column: 0, row };
    let mut deliver = |batch: &mut [Block<T>]| {
        batch.iter_mut().try_for_each(|block| {
            progress.accept(block)?;
            if let (Some(witness), Some(evidence)) = (witness, &mut evidence) {
                if witness.is_sequential() {
                    block.witnessed = witness.parse(&block.text, evidence.entries);
                }
                evidence.fingerprint += block.witnessed.0;
                evidence.entries += block.witnessed.1;
                evidence.text = evidence.text.after(&block.text);
            }
            sink(&block.entries)
        })
    };

    // The first chunk is parsed here, so that a small file starts no thread.
    let (mut parsed, mut raw, mut next) = (Vec::new(), Vec::new(), Vec::new());
    refill(&mut parsed, 1, text);
    parsed.iter_mut().for_each(|block| block.parse(header, witness));
    deliver(&mut parsed)?;
    parsed.clear();
    refill(&mut raw, 1, text);
    while !raw.is_empty() {
        // One batch is delivered, one parsed and one read. The reader need not be `Send`.
        let mut delivered = Ok(());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| delivered = deliver(&mut parsed));
            for block in &mut raw {
                scope.spawn(|_| block.parse(header, witness));
            }
            refill(&mut next, (4 * rayon::current_num_threads()).min(64), text);
        });
        delivered?;
        swap(&mut parsed, &mut raw);
        swap(&mut raw, &mut next);
    }
    deliver(&mut parsed)?;

    let (declared, found) = (header.entries, progress.entries);
    if found < declared {
        let cause =
            format!("the header declares {declared} entries, but the file ends after {found}");
        return Err(Problem::at(progress.lines, cause));
    }
    Ok(evidence)
}

//! What one reading of a file is after.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::ops::Range;

use super::allowance::ExpansionBudget;
use super::fingerprint::Fingerprint;
use super::note::Note;
use super::reader::{Reader, Rows};
use super::tap::Crc;

/// The bytes that a value takes at most, as text.
pub(super) const LONGEST_VALUE: u64 = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// A matrix, with the right-hand side that comes with it.
    Matrix,
    /// One row or one column.
    Vector,
    /// Any number of columns.
    Columns,
    /// Vectors if the file holds a dense array that is not square, and otherwise a matrix.
    Any,
}

pub(super) struct Request<'a> {
    pub options: &'a Reader,
    pub goal: Goal,
    /// The checksum of the content that has been read, if the reading is checked.
    pub crc: Cell<Crc>,
    /// If present, the readers of dense arrays add all their cells to it, wanted or not.
    pub cells: Option<Cell<Fingerprint>>,
    pub allowance: ExpansionBudget,
    /// The file that the bytes come from, if it can be read at any place.
    pub file: Option<File>,
    pub notes: RefCell<Vec<Note>>,
}

impl<'a> Request<'a> {
    pub fn new(options: &'a Reader, goal: Goal) -> Self {
        let allowance = ExpansionBudget::default();
        // A vector of equal values compresses without bound, but its length is known.
        allowance.grant((options.expected_rows.unwrap_or(0) as u64).saturating_mul(LONGEST_VALUE));
        let (crc, notes) = Default::default();
        Self { options, goal, crc, cells: None, allowance, file: None, notes }
    }

    pub fn note(&self, note: Note) {
        self.notes.borrow_mut().push(note);
    }

    /// The wanted ones among so many rows.
    pub fn wanted(&self, all: usize) -> Range<usize> {
        match &self.options.rows {
            Rows::Part(part) => part.of(all),
            Rows::Range(rows) => rows.start.min(rows.end).min(all)..rows.end.min(all),
        }
    }

    /// The rows to keep. A single row may be a vector, whose wanted entries are picked later.
    pub fn rows(&self, all: u32) -> Range<u32> {
        let Range { start, end } = if all == 1 { 0..1 } else { self.wanted(all as usize) };
        start as u32..end as u32
    }

    /// Rows that include the wanted ones, before the number of all is known.
    pub fn known_rows(&self) -> Range<usize> {
        match (&self.options.rows, self.options.expected_rows) {
            (Rows::Part(_), None) => 0..usize::MAX,
            (_, rows) => self.wanted(rows.unwrap_or(usize::MAX)),
        }
    }

    pub fn add_cells(&self, more: Fingerprint) {
        self.cells.iter().for_each(|cells| cells.set(cells.get() + more));
    }
}

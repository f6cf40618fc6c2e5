//! Collects the wanted rows of a dense array from its values, in the order of the file.

use std::io::Read;
use std::ops::Range;

use num_complex::Complex;
use reliab_linalg::Scalar;

use super::numbers::{BATCH, Encoding};
use super::sparse::{all_finite, not_finite};
use crate::entries::{AnyEntries, Body, Entries, is_positive_zero};
use crate::error::Problem;
use crate::fingerprint::Fingerprint;
use crate::header::Header;
use crate::list::Triplets;
use crate::memory;
use crate::request::{Goal, Request};

/// A dense array in a file.
#[derive(Clone, Copy)]
pub(super) struct Dense {
    pub header: Header,
    pub by_rows: bool,
    /// What it is read as.
    pub goal: Goal,
}

impl Dense {
    /// Reads `pieces`, each of which is some bytes and the number of values in them.
    pub fn read<R: Read>(
        self,
        encoding: Encoding,
        pieces: impl IntoIterator<Item = (R, u64)>,
        request: &Request,
    ) -> Result<AnyEntries, Problem> {
        if encoding.complex {
            Collector::new(self, request)?.read(encoding, pieces).map(AnyEntries::Complex)
        } else {
            Collector::new(self, request)?.read(encoding, pieces).map(AnyEntries::Real)
        }
    }

    /// Takes values that are in memory.
    pub fn of(self, values: &[Complex<f64>], request: &Request) -> Result<AnyEntries, Problem> {
        let mut collector = Collector::new(self, request)?;
        collector.push(values)?;
        Ok(AnyEntries::Complex(collector.finish()))
    }
}

struct Collector<'a, T> {
    header: Header,
    by_rows: bool,
    rows: Range<u32>,
    /// The number of values so far.
    seen: u64,
    /// The values go here if the array is read as vectors, and otherwise to `listed`.
    columns: Option<Vec<Vec<T>>>,
    listed: Triplets<T>,
    request: &'a Request<'a>,
}

impl<'a, T: Scalar> Collector<'a, T> {
    fn new(Dense { header, by_rows, goal }: Dense, request: &'a Request) -> Result<Self, Problem> {
        let rows = request.rows(header.rows);
        let mut columns = None;
        if header.rows > 1 && header.is_vectors(goal) {
            header.check_dense(header.rows, header.columns, "rows")?;
            let room = (0..header.columns).map(|_| memory::with_capacity(rows.len()));
            columns = Some(room.collect::<Result<_, _>>()?);
        }
        let by_rows = by_rows && header.columns > 1;
        Ok(Self { header, by_rows, rows, seen: 0, columns, listed: Triplets::default(), request })
    }

    fn read<R: Read>(
        mut self,
        encoding: Encoding,
        pieces: impl IntoIterator<Item = (R, u64)>,
    ) -> Result<Entries<T>, Problem> {
        let mut batch = memory::zeros(BATCH)?;
        for (mut bytes, count) in pieces {
            for start in (0..count).step_by(BATCH) {
                let batch = &mut batch[..(count - start).min(BATCH as u64) as usize];
                encoding.values(&mut bytes, batch)?;
                self.push(batch)?;
            }
        }
        Ok(self.finish())
    }

    fn push(&mut self, mut values: &[T]) -> Result<(), Problem> {
        let length = u64::from(if self.by_rows { self.header.columns } else { self.header.rows });
        while !values.is_empty() {
            let (line, start) = (self.seen / length, self.seen % length);
            let run;
            (run, values) = values.split_at(values.len().min((length - start) as usize));
            self.push_run(line as u32, start as u32, run)?;
            self.seen += run.len() as u64;
        }
        Ok(())
    }

    /// Takes the values from place `start` on in one row or column.
    fn push_run(&mut self, line: u32, start: u32, run: &[T]) -> Result<(), Problem> {
        let by_rows = self.by_rows;
        let place = |k, value| if by_rows { (line, k, value) } else { (k, line, value) };
        let cells = || (start..).zip(run).map(|(k, &value)| place(k, value));
        if !all_finite(run)
            && let Some((i, j, value)) = cells().find(|cell| !cell.2.is_finite())
        {
            return Err(not_finite(i as usize, j as usize, value));
        }
        if self.request.cells.is_some() {
            self.request
                .add_cells(cells().map(|(i, j, v)| Fingerprint::cell(i, j, v.widen())).sum());
        }
        let wanted = cells().filter(|cell| self.rows.contains(&cell.0));
        match &mut self.columns {
            Some(columns) if by_rows => wanted.for_each(|(_, j, v)| columns[j as usize].push(v)),
            Some(columns) => {
                let within = |row: u32| (row.saturating_sub(start) as usize).min(run.len());
                columns[line as usize].extend(&run[within(self.rows.start)..within(self.rows.end)]);
            }
            None => {
                self.listed.reserve(run.len())?;
                let present = wanted.filter(|cell| !is_positive_zero(cell.2));
                present.for_each(|(i, j, value)| self.listed.push(i, j, value));
            }
        }
        Ok(())
    }

    fn finish(self) -> Entries<T> {
        let body = self.columns.map_or(Body::Listed(self.listed.into()), Body::Columns);
        Entries::new(self.header, self.rows, body)
    }
}

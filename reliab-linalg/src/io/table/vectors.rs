//! A table as dense columns, without its header and its index column.

use std::ops::Range;

use num_complex::Complex;

use super::Table;
use super::cell::{is_integer, is_number};
use crate::io::entries::{AnyEntries, Entries};
use crate::io::error::{Choice, Problem, quoted};
use crate::io::fingerprint::Fingerprint;
use crate::io::header::{Header, MAX_DIMENSION, Values};
use crate::io::list::Triplets;
use crate::io::memory;
use crate::io::request::{Goal, Request};
use crate::io::text::Text;

/// What people call a column that numbers the rows.
const INDEX_NAMES: [&str; 8] = ["index", "idx", "id", "i", "row", "node", "dof", "unnamed: 0"];

pub(super) fn read(
    table: &Table,
    text: &mut Text,
    request: &Request,
) -> Result<AnyEntries, Problem> {
    let forced = request.options.header == Some(true) && table.heading.is_empty();
    let over_an_index = table.width(0) + 1 == table.width(1) && names_by_number(table, 0);
    let skipped = usize::from(forced || over_an_index);
    let (width, labels) = (table.width(skipped), usize::from(table.labelled));
    // A header that is found only later moves the wanted rows down by one.
    let wanted = request.known_rows();
    let (mut cells, mut style, mut lines) = (Cells::default(), Style::default(), 0);
    table.scan(text, skipped, |number, line| {
        if lines == MAX_DIMENSION as usize {
            return Err(Problem::at(number, format!("over the limit of {MAX_DIMENSION} rows")));
        }
        if table.labelled && is_number(line[0]) && request.options.index_column.is_none() {
            let cause = format!("the number {} stands in a column of labels", quoted(line[0]));
            return Err(Problem::at(number, cause).settled_by(Choice::IndexColumn));
        }
        style.note(lines, line);
        for (column, cell) in line.iter().enumerate().skip(labels) {
            let (value, complex) =
                table.dialect.number(cell).map_err(|it| Problem::at(number, it))?;
            cells.complex |= complex;
            request.add_cells(Fingerprint::cell(lines as u32, column as u32, value));
            if lines < 2 || (wanted.start..=wanted.end).contains(&lines) {
                cells.push(lines as u32, column as u32, value)?;
            }
        }
        lines += 1;
        Ok(())
    })?;
    if lines == 0 {
        return Err(Problem::new("the file has a header, and no data"));
    }
    let top = usize::from(skipped == 0 && has_header(table, &style, lines, request)?);
    let left = table.labelled || has_index(table, &style, width, over_an_index, request)?;
    let (rows, columns) = ((lines - top) as u32, (width - usize::from(left)) as u32);
    cells.into_entries((top as u32, left.into()), (rows, columns), request.rows(rows))
}

/// Whether the first line is `0, 1, 2, …` past `labels` cells, as pandas names columns by default.
pub(super) fn names_by_number(table: &Table, labels: usize) -> bool {
    let mut names = table.dialect.cells(&table.sample[0].1).skip(labels).enumerate();
    names.all(|(k, name)| name == k.to_string())
}

fn has_header(
    table: &Table,
    style: &Style,
    lines: usize,
    request: &Request,
) -> Result<bool, Problem> {
    let (labels, options) = (usize::from(table.labelled), request.options);
    let width = table.width(0) - labels;
    if options.header == Some(false) || lines < 2 || !names_by_number(table, labels) {
        return Ok(false);
    }
    match options.expected_rows {
        Some(rows) => Ok(lines == rows + 1 || lines == 2 && width == rows && rows != 2),
        None if options.header == Some(true) => Ok(true),
        None if request.goal == Goal::Vector || style.integer_lines > 1 => Ok(false),
        None if width > 1 => Ok(true),
        None => {
            let cause = "`0` could be the first value, or the name that pandas gives a column";
            Err(Problem::at(table.sample[0].0, cause).settled_by(Choice::Header))
        }
    }
}

fn has_index(
    table: &Table,
    style: &Style,
    width: usize,
    over_an_index: bool,
    request: &Request,
) -> Result<bool, Problem> {
    if let Some(index) = request.options.index_column {
        return Ok(index && width > 1);
    }
    // The cells under the last names may all be empty.
    let names = table.heading.iter().filter(|_| table.heading.len() >= width);
    let names: Vec<_> =
        names.flat_map(|name| name.split([',', ';']).next()).map(str::to_lowercase).collect();
    let is_index = |k: usize| names.get(k).is_some_and(|name| INDEX_NAMES.contains(&&**name));
    let counts = |k| {
        let mut numbers = table.column(k).map(|cell| table.dialect.real(cell).ok());
        let first = numbers.next().flatten().filter(|first| [0.0, 1.0].contains(first));
        table.sample.len() > 1
            && first.is_some_and(|first| {
                numbers.zip(1..).all(|(it, k)| it == Some(first + f64::from(k)))
            })
    };
    if is_index(width - 1) && counts(width - 1) {
        let name = quoted(&names[width - 1]);
        let cause = format!("the column {name} numbers the rows, but no values follow it");
        return Err(Problem::new(cause).settled_by(Choice::IndexColumn));
    } else if width == 1 {
        return Ok(false);
    }
    let is_named = is_index(0);
    let is_unnamed = table.names().first().is_some_and(String::is_empty) || over_an_index;
    let is_counting = style.order == Order::Counting;
    let doubt = match style.order {
        Order::Unordered if is_named || is_unnamed => "numbers the rows out of order",
        Order::NotIntegers => return Ok(is_unnamed || is_named && counts(0)),
        _ if is_named || is_unnamed => return Ok(true),
        _ if !is_counting || table.sample.len() < 2 => return Ok(false),
        _ if style.has_fractions => return Ok(true),
        _ => "counts the rows, and could be their index or a vector",
    };
    Err(Problem::new(format!("the first column {doubt}")).settled_by(Choice::IndexColumn))
}

/// How a first column of integers runs. Later kinds say less.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    /// From 0 or 1 in steps of one.
    #[default]
    Counting,
    Rising,
    Unordered,
    NotIntegers,
}

/// How the numbers are written, which tells labels from values.
#[derive(Default)]
struct Style {
    order: Order,
    previous: i64,
    /// Whether a cell past the first column is not an integer.
    has_fractions: bool,
    /// The number of lines that hold integers alone, counted up to 2.
    integer_lines: usize,
}

impl Style {
    fn note(&mut self, index: usize, line: &[&str]) {
        self.has_fractions = self.has_fractions || !line[1..].iter().all(|cell| is_integer(cell));
        if self.integer_lines < 2 {
            self.integer_lines += usize::from(line.iter().all(|cell| is_integer(cell)));
        }
        let number = line[0].parse::<i64>().ok();
        self.order = self.order.max(match (number, index) {
            (None, _) => Order::NotIntegers,
            (Some(0 | 1), 0) => Order::Counting,
            (Some(_), 0) => Order::Rising,
            (Some(number), _) if number <= self.previous => Order::Unordered,
            (Some(number), _) if number - 1 == self.previous => Order::Counting,
            (Some(_), _) => Order::Rising,
        });
        self.previous = number.unwrap_or_default();
    }
}

/// The cells that may be wanted, by their place in the text.
#[derive(Default)]
pub(super) struct Cells {
    pub real: Triplets<f64>,
    /// Their imaginary parts, up to the last that is not +0.
    imaginary: Vec<f64>,
    pub complex: bool,
}

impl Cells {
    pub fn push(&mut self, row: u32, column: u32, value: Complex<f64>) -> Result<(), Problem> {
        if value.im.to_bits() != 0 {
            let more = self.real.values.len() + 1 - self.imaginary.len();
            memory::reserve(&mut self.imaginary, more)?;
            self.imaginary.resize(self.real.values.len(), 0.0);
            self.imaginary.push(value.im);
        }
        if self.real.is_full() {
            self.real.reserve(1)?;
        }
        self.real.push(row, column, value.re);
        Ok(())
    }

    pub fn remove_first(&mut self) {
        self.real.rows.remove(0);
        self.real.columns.remove(0);
        self.real.values.remove(0);
        self.imaginary.drain(..self.imaginary.len().min(1));
    }

    /// The `rows` of the array of this shape whose first cell is at `corner`.
    fn into_entries(
        self,
        corner: (u32, u32),
        (height, width): (u32, u32),
        rows: Range<u32>,
    ) -> Result<AnyEntries, Problem> {
        let header = Header::dense(height, width, Values::Real);
        let place = |i: u32, j: u32| {
            let (i, j) = (i.checked_sub(corner.0)?, j.checked_sub(corner.1)?);
            rows.contains(&i).then_some((i, j))
        };
        self.placed(header, rows.clone(), place)
    }

    /// The cells to which `place` gives a place in the matrix that `header` describes.
    pub fn placed(
        self,
        header: Header,
        rows: Range<u32>,
        place: impl Fn(u32, u32) -> Option<(u32, u32)>,
    ) -> Result<AnyEntries, Problem> {
        let Self { mut real, imaginary, complex } = self;
        if !complex {
            real.rearrange(place);
            return Ok(AnyEntries::Real(Entries::listed(header, rows, real)));
        }
        let part = |(k, &re)| Complex::new(re, imaginary.get(k).copied().unwrap_or_default());
        let values = memory::collect(real.values.iter().enumerate().map(part))?;
        let mut cells = Triplets { rows: real.rows, columns: real.columns, values };
        cells.rearrange(place);
        let header = Header { values: Values::Complex, ..header };
        Ok(AnyEntries::Complex(Entries::listed(header, rows, cells)))
    }
}

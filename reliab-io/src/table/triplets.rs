//! A table of rows, columns and values, counted from 0 or from 1. A fourth column is imaginary.

use super::cell::unpadded;
use super::layout::{Table, is_numbered};
use super::lines::Comments;
use super::names::{is_column, is_index, is_label, is_row};
use super::notation::{MARKS, Notation, is_digits, is_integer};
use super::shape::{assemble, is_size_line};
use super::values::{Cells, Field};
use crate::entries::AnyEntries;
use crate::error::{Choice, Problem, quoted};
use crate::header::{MAX_DIMENSION, Symmetry};
use crate::note::Note;
use crate::request::{Goal, Request};
use crate::text::Text;
use crate::write::TRIPLET_HEADERS;

/// The columns of numbers, by what they are for.
struct Columns {
    labels: Vec<usize>,
    /// The row and the column, and then the parts of the value.
    triplet: Vec<usize>,
    /// Whether a header names the row and the column, which otherwise come first.
    is_named: bool,
}

impl Columns {
    fn of(table: &Table, request: &Request) -> Self {
        // An option that is meant for another file must not take one of a triplet's three columns.
        let is_wide = table.numeric().count() > 3;
        let is_label = |&j: &usize| match request.options.index_column {
            Some(told) if j == 0 && (is_wide || !told) => told,
            _ => j == 0 && table.has_marked_index || table.names.such(j, is_label).is_some(),
        };
        let (labels, mut triplet): (Vec<_>, Vec<_>) = table.numeric().partition(is_label);
        let find = |test| triplet.iter().copied().find(|&j| table.names.such(j, test).is_some());
        let named = find(is_row).zip(find(is_column)).filter(|(row, column)| row != column);
        if let Some((row, column)) = named {
            triplet.sort_by_key(|&j| (j != row, j != column));
        }
        Self { labels, triplet, is_named: named.is_some() }
    }

    /// The sample's indices in the `k`th of the triplet's columns, if they all are indices.
    fn indices(&self, table: &Table, k: usize) -> Option<Vec<u64>> {
        let index = |cell| {
            let mut numbers = MARKS.iter().filter_map(|mark| mark.read(cell));
            numbers.find(|it| *it >= 0.0 && it.fract() == 0.0).map(|it| it as u64)
        };
        table.column(*self.triplet.get(k)?).map(index).collect()
    }
}

/// Whether a table is triplets, and not a dense array.
pub(super) fn are_meant(table: &Table, request: &Request) -> Result<bool, Problem> {
    let (options, columns) = (request.options, Columns::of(table, request));
    let (width, lines) = (columns.triplet.len(), table.sample.len());
    let indices = columns.indices(table, 0).zip(columns.indices(table, 1));
    let doubt = || {
        Problem::new("the table could be triplets or a dense array").settled_by(Choice::Triplets)
    };
    if matches!(request.goal, Goal::Vector | Goal::Columns) {
        // The options on triplets are meant for the matrix too, so they settle only a doubt.
        let is_open =
            |(rows, columns)| (3..=4).contains(&width) && list_vectors(rows, columns, request);
        return match options.triplets {
            _ if indices.is_some() && columns.is_named && width > 2 => Ok(true),
            _ if table.has_header && table.names.such(0, is_index).is_some() => Ok(false),
            _ if options.index_column == Some(false) || !indices.is_some_and(is_open) => Ok(false),
            told => told.ok_or_else(doubt),
        };
    }
    let is_implied = options.one_based.is_some() || options.symmetry.is_some_and(Symmetry::mirrors);
    if let Some(told) = options.triplets.or(is_implied.then_some(true)) {
        return Ok(told);
    } else if columns.is_named && table.has_header && indices.is_some() {
        return Ok(true);
    }
    let Some((rows, others)) = indices.filter(|_| (3..=4).contains(&width)) else {
        // Damaged triplets are told so on the line at fault.
        return Ok(request.goal == Goal::Matrix && (3..=4).contains(&width) && lines != width);
    };
    // So few triplets make a matrix that can be solved only if each has its own row and column.
    let is_permutation = |mut sorted: Vec<u64>| {
        sorted.sort_unstable();
        sorted.first() <= Some(&1) && sorted.windows(2).all(|pair| pair[1] - pair[0] == 1)
    };
    let could_be_dense = if lines == width && table.column(columns.triplet[2]).count() == lines {
        !is_permutation(rows) || !is_permutation(others)
    } else {
        let mut cells = columns.triplet[..2].iter().flat_map(|&j| table.column(j));
        request.goal == Goal::Any && !columns.is_named && !cells.all(is_integer)
    };
    if could_be_dense && !columns.is_named { Err(doubt()) } else { Ok(true) }
}

/// Whether these could be the places of sparse vectors: in order, and from the first vector on.
fn list_vectors(rows: Vec<u64>, columns: Vec<u64>, request: &Request) -> bool {
    let is_sorted = |a: &[u64], b: &[u64]| a.iter().zip(b).is_sorted_by(|a, b| a < b);
    let length = request.options.expected_rows.map_or(u64::MAX, |rows| rows as u64);
    let repeats = |it: &[u64]| it.iter().enumerate().any(|(k, index)| it[..k].contains(index));
    (is_sorted(&rows, &columns) || is_sorted(&columns, &rows))
        && (repeats(&rows) || repeats(&columns) || rows.len() == 1 && length != 3 && length != 4)
        && [&rows, &columns].iter().any(|it| it.iter().any(|&index| index <= 1))
        && rows.iter().chain(&columns).all(|&index| index <= length)
        && (rows.len() > 1 || request.options.expected_rows.is_some())
}

fn index(notation: &mut Notation, cell: &str, what: &str, line: u64) -> Result<u32, Problem> {
    let index = match cell.parse::<u32>() {
        Ok(index) => index.into(),
        Err(_) => notation.real(cell, line)?,
    };
    let cause = match index {
        _ if index < 0.0 => "is negative".into(),
        _ if index.fract() != 0.0 => "is not a whole number".into(),
        _ if index > MAX_DIMENSION as f64 => format!("is over the limit of {MAX_DIMENSION}"),
        _ => return Ok(index as u32),
    };
    Err(Problem::at(line, format!("the {what} {} {cause}", quoted(cell))))
}

/// The columns of the value.
fn field(table: &Table, columns: &Columns, request: &Request) -> Result<Field, Problem> {
    let (number, line) = &table.sample[0];
    let parts = columns.triplet.get(2..).unwrap_or_default();
    table.check_separators(parts, request)?;
    let counts = |it: Vec<u64>| it.len() > 1 && it[0] <= 1 && it.is_sorted_by(|a, b| a + 1 == *b);
    match (&Field::all(table, parts, request)?[..], parts) {
        (&[field], _) => Ok(field),
        (_, &[_, extra, ..]) if table.has_header => Err(Problem::new(format!(
            "{} is one too many; if it is the imaginary part, call it `im`",
            table.names.describe(extra)
        ))),
        (_, &[re, im]) => {
            let is_open = request.options.index_column.is_none() && columns.labels.is_empty();
            if is_open
                && columns.indices(table, 0).is_some_and(counts)
                && table.column(re).all(is_digits)
            {
                let cause =
                    "the first column could number the lines, or be the rows of complex triplets";
                return Err(Problem::new(cause).settled_by(Choice::IndexColumn));
            }
            request.note(Note::new(format!("column {} is the imaginary part", im + 1)));
            Ok(Field { re, im: Some(im) })
        }
        (_, []) => {
            let cause =
                format!("a cell is empty: expected `row column value`, found {}", quoted(line));
            Err(Problem::at(*number, cause))
        }
        _ => {
            Err(Problem::at(*number, "expected `row column value` or `row column real imaginary`"))
        }
    }
}

pub(super) fn read(
    table: &Table,
    rest: (&mut Text, &mut Comments),
    request: &Request,
) -> Result<AnyEntries, Problem> {
    let (options, columns) = (request.options, Columns::of(table, request));
    let field = field(table, &columns, request)?;
    let (first_line, first) = &table.sample[0];
    let here = |problem: Problem| problem.on_line(*first_line);
    let is_numbered = is_numbered(table.separator.cells(first));
    let sizes = table.separator.cells(first).take(4).map(|cell| cell.parse::<u64>().ok());
    let sizes = sizes.collect::<Option<Vec<_>>>().filter(|sizes| {
        matches!(sizes.len(), 2 | 3) && columns.triplet[..2] == [0, 1] && !is_numbered
    });
    let is_narrow = sizes.as_ref().is_some_and(|sizes| sizes.len() < columns.triplet.len())
        && options.header.unwrap_or(!table.has_header);
    if is_narrow && unpadded(first) != first.trim_end() && options.header.is_none() {
        let cause = format!("{} could be the sizes, or an entry with an empty cell", quoted(first));
        return Err(here(Problem::new(cause)).settled_by(Choice::Header));
    }
    let is_titled = is_numbered && !table.has_header && options.header == Some(true);
    let skipped = usize::from(is_titled || is_narrow);
    if is_numbered && !table.has_header && table.separator.is_explicit() && options.header.is_none()
    {
        let cause = "this could be an entry, or the names that pandas gives the columns";
        return Err(here(Problem::new(cause)).settled_by(Choice::Header));
    }

    let mut notation = table.notation(&Vec::from_iter(table.numeric()), request);
    let mut cells = Cells::default();
    table.scan(rest, skipped, request, |number, line| {
        let row = index(&mut notation, line[columns.triplet[0]], "row", number)?;
        let column = index(&mut notation, line[columns.triplet[1]], "column", number)?;
        let (value, complex) = field.read(&mut notation, line, number)?;
        cells.complex |= complex;
        cells.push(row, column, value)
    })?;
    notation.finish()?.into_iter().for_each(|note| request.note(note));
    table.note_columns(&columns.labels, request);

    let mut sizes = sizes.filter(|_| skipped == 1 || options.header != Some(false));
    if skipped == 0
        && let Some(first) = sizes.take()
        && is_size_line(&first, &cells, table.has_header, request).map_err(here)?
    {
        cells.remove_first();
        sizes = Some(first);
    }
    if sizes.is_some() || skipped == 1 {
        let what = if sizes.is_some() { "the sizes" } else { "a header" };
        request
            .note(Note::new(format!("line {first_line}, {}, is taken as {what}", quoted(first))));
    }
    let is_ours = |line: &str| TRIPLET_HEADERS.contains(&&*line.replace("col,", "column,"));
    let is_ours = table.above.as_deref().is_some_and(is_ours);
    assemble(cells, sizes.as_deref(), (*first_line, is_ours), request)
}

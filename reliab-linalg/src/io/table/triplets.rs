//! A table of rows, columns and values, counted from 0 or from 1. A fourth column is imaginary.

use super::Table;
use super::cell::is_integer;
use super::vectors::{Cells, names_by_number};
use crate::io::entries::AnyEntries;
use crate::io::error::{Choice, Problem, quoted};
use crate::io::header::{Header, MAX_DIMENSION, Symmetry, Values};
use crate::io::number::whole;
use crate::io::request::{Goal, Request};
use crate::io::text::Text;

/// What people call the indices of an entry, and a data frame's own.
const ROW_NAMES: [&str; 3] = ["row", "rows", "i"];
const COLUMN_NAMES: [&str; 5] = ["column", "columns", "col", "cols", "j"];
const LABEL_NAMES: [&str; 5] = ["", "index", "idx", "id", "unnamed: 0"];

/// The cells before the triplet: a label, or a data frame's index.
fn lead(table: &Table, request: &Request) -> usize {
    let is_named = table.names().first().is_some_and(|name| LABEL_NAMES.contains(&&**name));
    usize::from(table.labelled || request.options.index_column.unwrap_or(is_named))
}

/// The cells of the row and of the column: those so named, or else the first two.
fn index_cells(table: &Table, lead: usize) -> [usize; 2] {
    let names = table.names();
    let find = |known: &[&str]| (lead..names.len()).find(|&k| known.contains(&&*names[k]));
    find(&ROW_NAMES).zip(find(&COLUMN_NAMES)).map_or([lead, lead + 1], Into::into)
}

/// Whether a table is triplets, and not a dense array.
pub(super) fn are_meant(table: &Table, request: &Request) -> Result<bool, Problem> {
    let options = request.options;
    if let Some(told) = options.triplets.or(options.one_based.map(|_| true)) {
        return Ok(told);
    }
    let (lead, lines) = (lead(table, request), table.sample.len());
    let width = table.width(lines - 1).saturating_sub(lead);
    let cells = index_cells(table, lead);
    let indices = |k: usize| table.column(cells[k]);
    let all = || indices(0).chain(indices(1));
    if !(3..=4).contains(&width) || all().any(|cell| index(cell, "").is_err()) {
        // Damaged triplets are told so on the line at fault.
        let first = table.width(0).saturating_sub(lead);
        return Ok(request.goal == Goal::Matrix && (3..=4).contains(&first) && lines != first);
    }
    // So few triplets make a matrix that can be solved only if each has its own row and column.
    let is_permutation = |k| {
        let mut sorted: Vec<_> = indices(k).filter_map(|cell| index(cell, "").ok()).collect();
        sorted.sort_unstable();
        sorted.first() <= Some(&1) && sorted.windows(2).all(|pair| pair[0] + 1 == pair[1])
    };
    let is_square = lines == width && table.width(0) == table.width(lines - 1);
    let could_be_dense = if is_square && table.heading.is_empty() {
        !is_permutation(0) || !is_permutation(1)
    } else {
        let is_named = table.names().iter().any(|name| COLUMN_NAMES.contains(&&**name));
        request.goal == Goal::Any && !is_named && !all().all(is_integer)
    };
    if could_be_dense {
        return Err(Problem::new("the table could be triplets or a dense array")
            .settled_by(Choice::Triplets));
    }
    Ok(true)
}

fn index(cell: &str, what: &str) -> Result<u32, String> {
    let index = match cell.contains(',') {
        true => whole(&cell.replace(',', "."), what),
        false => whole(cell, what),
    };
    match index? {
        index if index <= MAX_DIMENSION => Ok(index as u32),
        _ => Err(format!("the {what} {} is over the limit of {MAX_DIMENSION}", quoted(cell))),
    }
}

pub(super) fn read(
    table: &Table,
    text: &mut Text,
    request: &Request,
) -> Result<AnyEntries, Problem> {
    let (lead, (first_line, first)) = (lead(table, request), &table.sample[0]);
    let first = table.dialect.cells(first).take(5).map(|cell| cell.parse::<u64>().ok());
    let (names, is_by_number) = (table.names(), names_by_number(table, 0));
    let may_be_sizes = lead == 0 && names.is_empty() && !is_by_number;
    let sizes =
        first.collect::<Option<Vec<_>>>().filter(|it| may_be_sizes && matches!(it.len(), 2 | 3));
    let forced = request.options.header == Some(true) && names.is_empty();
    let is_narrow = sizes.is_some() && table.width(0) < table.width(1);
    let skipped = usize::from(forced || is_narrow);
    if is_by_number
        && names.is_empty()
        && table.dialect.separator.is_some()
        && request.options.header.is_none()
    {
        let cause = "this could be an entry, or the names that pandas gives the columns";
        return Err(Problem::at(*first_line, cause).settled_by(Choice::Header));
    }
    let [row, column] = index_cells(table, lead);
    let parts: Vec<_> = (lead..table.width(skipped)).filter(|&k| k != row && k != column).collect();
    if let Some(name) = parts.get(1).and_then(|&k| names.get(k)).filter(|name| !name.contains("im"))
    {
        let cause = format!(
            "the column {} is one too many; if it is the imaginary part, call it `im`",
            quoted(name)
        );
        return Err(Problem::new(cause));
    }
    let mut cells = Cells::default();
    table.scan(text, skipped, |number, line| {
        let here = |cause| Problem::at(number, cause);
        let (Some(row), Some(column), [re, im @ ..]) =
            (line.get(row), line.get(column), &parts[..])
        else {
            return Err(here("expected `row column value`".into()));
        };
        let (mut value, complex) = table.dialect.number(line[*re]).map_err(here)?;
        match im {
            [] => {}
            [im] if !complex => value.im = table.dialect.real(line[*im]).map_err(here)?,
            _ => {
                return Err(here(
                    "expected `row column value` or `row column real imaginary`".into(),
                ));
            }
        }
        cells.complex |= complex || !im.is_empty();
        cells.push(index(row, "row").map_err(here)?, index(column, "column").map_err(here)?, value)
    })?;

    let here = |problem: Problem| problem.on_line(*first_line);
    let mut sizes = sizes.filter(|_| skipped == 1 || request.options.header != Some(false));
    if skipped == 0
        && let Some(first) = sizes.take()
        && is_size_line(&first, &cells, request).map_err(here)?
    {
        cells.remove_first();
        sizes = Some(first);
    }
    if cells.real.values.is_empty() && sizes.is_none() {
        return Err(Problem::new("the file has a header, and no data"));
    }
    let places = || cells.real.iter().map(|(i, j, _)| (i, j));
    let base = base(places().map(|(i, j)| i.min(j)).min(), request)?;
    let (rows, columns) = places().fold((0, 0), |(rows, columns), (i, j)| {
        (rows.max(u64::from(i - base) + 1), columns.max(u64::from(j - base) + 1))
    });
    let (count, shape) = (cells.real.values.len() as u64, sizes.as_ref().map(|it| (it[0], it[1])));
    if let Some(&declared) = sizes.as_ref().and_then(|it| it.get(2)).filter(|&&it| it != count) {
        let cause = format!("the header declares {declared} entries, but there are {count}");
        return Err(here(Problem::new(cause)));
    }
    let shape = shape.unwrap_or((rows, columns));
    if rows > shape.0 || columns > shape.1 {
        let cause = format!("the entries reach past these sizes, to {rows} x {columns}");
        return Err(here(Problem::new(cause)));
    }
    let header = Header::checked(shape.0, shape.1, Some(count), Values::Real, Symmetry::General, 0);
    let header = header.map_err(Problem::new)?;
    let rows = request.rows(header.rows);
    cells.placed(header, rows.clone(), |i, j| {
        rows.contains(&(i - base)).then_some((i - base, j - base))
    })
}

/// Whether the first of `cells`, which is three integers, is `rows columns entries`.
fn is_size_line(first: &[u64], cells: &Cells, request: &Request) -> Result<bool, Problem> {
    let (&[rows, columns, declared], count @ 1..) = (first, cells.real.values.len() as u64 - 1)
    else {
        return Ok(false);
    };
    let rest = || cells.real.iter().skip(1).map(|(i, j, _)| (u64::from(i), u64::from(j)));
    let (last_row, last_column) =
        rest().fold((0, 0), |last, (i, j)| (last.0.max(i), last.1.max(j)));
    if last_row > rows || last_column > columns {
        return Ok(false);
    }
    let from_zero = rest().any(|(i, j)| i == 0 || j == 0);
    let is_snug = match from_zero {
        true => (last_row + 1, last_column + 1) == (rows, columns),
        false => rest().any(|place| place == (rows, columns)),
    };
    if request.options.header == Some(true) || is_snug && declared == count {
        return Ok(true);
    } else if !is_snug && declared < count {
        return Ok(false);
    }
    let cause =
        format!("`{rows} {columns} {declared}` could be an entry, or the sizes of a matrix");
    Err(Problem::new(cause).settled_by(Choice::Header))
}

/// The index of the first row and column, given the least that occurs.
fn base(least: Option<u32>, request: &Request) -> Result<u32, Problem> {
    match (least, request.options.one_based) {
        (Some(0), Some(true)) => {
            Err(Problem::new("an index is 0, but indices are to count from 1"))
        }
        (_, Some(one_based)) => Ok(one_based.into()),
        (None, None) => Ok(0),
        (Some(least @ 0..=1), None) => Ok(least),
        (Some(least), None) => {
            let cause = format!("the least index is {least}, so they could count from 0 or from 1");
            Err(Problem::new(cause).settled_by(Choice::OneBased))
        }
    }
}

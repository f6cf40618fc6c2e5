//! A table as dense columns, without its header, its index and its remarks.

use super::cell::Kind;
use super::layout::{Role, Table, is_numbered};
use super::lines::Comments;
use super::names::is_index;
use super::notation::{MARKS, is_integer};
use super::values::{Cells, Field};
use crate::entries::AnyEntries;
use crate::error::{Choice, Problem, quoted};
use crate::fingerprint::Fingerprint;
use crate::header::MAX_DIMENSION;
use crate::note::Note;
use crate::request::{Goal, Request};
use crate::text::Text;

pub(super) fn read(
    table: &Table,
    rest: (&mut Text, &mut Comments),
    request: &Request,
) -> Result<AnyEntries, Problem> {
    let options = request.options;
    let (labels, columns) = labels_and_values(table, request)?;
    let fields = Field::all(table, &columns, request)?;
    // The option may be meant for another file, so a line that can be data is judged by the length.
    let is_told = is_told_of_header(table, request);
    let is_data =
        table.separator.kinds(&table.sample[0].1) == vec![Kind::Number; table.roles.len()];
    let skipped = usize::from(is_told && !(is_data && options.expected_rows.is_some()));
    let is_square = |lines| fields.len() == lines && !is_vectors(request);
    let is_row = table.sample.len() == 1 && options.expected_rows == Some(columns.len());
    // The sample of a large matrix has fewer lines than columns.
    let is_large = !is_vectors(request) && fields.len() > table.sample.len().max(4);
    if !is_row && !is_large && !is_square(table.sample.len() - skipped) {
        table.check_separators(&columns, request)?;
    }

    // A header that is found only later moves the wanted rows down by one.
    let wanted = request.known_rows();
    let mut notation = table.notation(&columns, request);
    let mut runs = Vec::from_iter(labels.iter().chain(&columns[..1]).map(|&j| Run::new(j)));
    let (mut cells, mut lines, mut integer_lines) = (Cells::default(), 0, 0);
    table.scan(rest, skipped, request, |number, line| {
        if lines == MAX_DIMENSION as usize {
            return Err(Problem::at(number, format!("over the limit of {MAX_DIMENSION} rows")));
        }
        if lines + skipped > 0 || !is_told {
            runs.iter_mut().for_each(|run| run.note(line[run.column], number));
        }
        if integer_lines < 2 {
            integer_lines += usize::from(columns.iter().all(|&j| is_integer(line[j])));
        }
        for (column, field) in (0..).zip(&fields) {
            let (value, complex) = field.read(&mut notation, line, number)?;
            cells.complex |= complex;
            request.add_cells(Fingerprint::cell(lines as u32, column, value));
            if lines < 2 || (wanted.start..=wanted.end).contains(&lines) {
                cells.push(lines as u32, column, value)?;
            }
        }
        lines += 1;
        Ok(())
    })?;
    if lines == 0 {
        return Err(Problem::new("the file has a header, and no data"));
    }
    notation.finish()?.into_iter().for_each(|note| request.note(note));
    if options.index_column.is_none() {
        let may_be_index = labels.is_empty()
            && fields.len() > 1
            && fields[0].im.is_none()
            && table.roles[0] != Role::Text
            && !is_square(lines);
        check_order(table, &runs, may_be_index && lines > 1)?;
    }
    table.note_columns(&labels, request);

    let is_titled =
        skipped == 0 && has_numbered_header(table, &columns, lines, integer_lines, request)?;
    if skipped == 1 || is_titled {
        let (number, line) = &table.sample[0];
        let note = Note::new(format!("line {number}, {}, is taken as a header", quoted(line)));
        request.note(if is_titled { note.settled_by(Choice::Header) } else { note });
    }
    let rows = (lines - usize::from(is_titled)) as u32;
    cells.into_entries(is_titled.into(), (rows, fields.len() as u32), request.rows(rows))
}

/// Whether an option says that the first line of numbers is a header. A square matrix has none.
fn is_told_of_header(table: &Table, request: &Request) -> bool {
    request.options.header == Some(true) && !table.has_header && !is_square_matrix(table, request)
}

/// Whether a small table is the wanted matrix as it stands, with nothing that names its columns.
fn is_square_matrix(table: &Table, request: &Request) -> bool {
    request.goal == Goal::Matrix
        && table.numeric().count() == table.sample.len()
        && !is_numbered(table.separator.cells(&table.sample[0].1).skip(1))
}

fn is_vectors(request: &Request) -> bool {
    matches!(request.goal, Goal::Vector | Goal::Columns)
}

/// The columns of numbers that only label the rows, and the others, of which there is at least one.
/// A column is a label only if the header, its quotes or an option says so.
fn labels_and_values(
    table: &Table,
    request: &Request,
) -> Result<(Vec<usize>, Vec<usize>), Problem> {
    let first = table.roles.iter().position(|&role| role != Role::Empty);
    let is_whole = |cell| whole(cell).is_some();
    let is_label = |&j: &usize| match request.options.index_column {
        Some(false) => false,
        Some(true) if Some(j) == first && !is_square_matrix(table, request) => true,
        _ if j == 0 && table.has_marked_index => true,
        _ if table.names.is_imaginary(j) => false,
        _ => table.names.such(j, is_index).is_some() && table.column(j).all(is_whole),
    };
    let (labels, values): (Vec<_>, Vec<_>) = table.numeric().partition(is_label);
    if !values.is_empty() {
        return Ok((labels, values));
    }
    let mut run = Run::new(labels[0]);
    table.column(run.column).for_each(|cell| run.note(cell, 0));
    let width = table.roles.len().max(table.names.len());
    let (number, line) = &table.sample[0];
    if let Some(empty) = (0..width).find(|&j| table.roles.get(j) != Some(&Role::Numbers)) {
        let what = if table.roles.get(empty) == Some(&Role::Text) { "no number" } else { "empty" };
        let name = table.names.describe(empty);
        let cause = format!("a cell is {what} in {name}, as in all of it: found {}", quoted(line));
        return Err(Problem::at(*number, cause));
    } else if run.counts && table.sample.len() > 1 && request.options.index_column.is_none() {
        let name = table.names.describe(run.column);
        let cause = format!("{name} numbers the rows, but no values stand beside it");
        return Err(Problem::new(cause).settled_by(Choice::IndexColumn));
    }
    Ok((values, labels))
}

/// The `runs` are those of the labels, which must rise, and that of the first column of values.
fn check_order(table: &Table, runs: &[Run], may_be_index: bool) -> Result<(), Problem> {
    let Some((values, labels)) = runs.split_last() else { return Ok(()) };
    let fall = labels.iter().map(|run| run.fall.map(|line| (line, run.column)));
    // One index that rises is enough: a node's number repeats beside those of its unknowns.
    // `i` and `n` also name quantities.
    let is_letter = |name: &str| name.len() == 1 && is_index(name) && name != "#";
    let unsure =
        labels.iter().find(|run| !run.counts && table.names.such(run.column, is_letter).is_some());
    if let Some(run) = unsure {
        let cause = format!(
            "{} could be the index of the rows, or a vector",
            table.names.describe(run.column)
        );
        return Err(Problem::new(cause).settled_by(Choice::IndexColumn));
    }
    let problem = match fall.collect::<Option<Vec<_>>>().as_deref() {
        Some([(line, column), ..]) => {
            let name = table.names.describe(*column);
            Problem::at(*line, format!("{name} numbers the rows out of order"))
        }
        _ if may_be_index && values.counts && values.is_plain => {
            let name = table.names.describe(values.column);
            Problem::new(format!("{name} counts the rows, and could be their index or a vector"))
        }
        _ => return Ok(()),
    };
    Err(problem.settled_by(Choice::IndexColumn))
}

/// Whether the first line of numbers names the columns, as pandas does with `0, 1, 2, …`.
fn has_numbered_header(
    table: &Table,
    columns: &[usize],
    lines: usize,
    integer_lines: usize,
    request: &Request,
) -> Result<bool, Problem> {
    let (options, width, (number, first)) = (request.options, columns.len(), &table.sample[0]);
    let cells = table.separator.cells(first).enumerate();
    let cells = cells.filter(|(j, _)| columns.binary_search(j).is_ok()).map(|(_, cell)| cell);
    let is_told = is_told_of_header(table, request);
    if options.header == Some(false) || lines < 2 || !is_told && !is_numbered(cells) {
        return Ok(false);
    }
    let is_titled = match options.expected_rows {
        Some(rows) => lines == rows + 1 || lines == 2 && width == rows && rows != 2,
        None if options.header == Some(true) => true,
        None if width > 1 && !is_vectors(request) && (width..=width + 1).contains(&lines) => {
            lines > width
        }
        None if request.goal == Goal::Vector || integer_lines > 1 || table.has_header => false,
        None => return Err(numbered_header_doubt(*number, first)),
    };
    // A second header is less likely than a value too many.
    match is_titled && table.has_header && options.header.is_none() {
        true => Err(numbered_header_doubt(*number, first)),
        false => Ok(is_titled),
    }
}

fn numbered_header_doubt(number: u64, line: &str) -> Problem {
    let cause = format!("{} could be data, or the names that pandas gives columns", quoted(line));
    Problem::at(number, cause).settled_by(Choice::Header)
}

fn whole(cell: &str) -> Option<f64> {
    MARKS.iter().filter_map(|mark| mark.read(cell)).filter(|it| it.fract() == 0.0).reduce(f64::min)
}

/// How the numbers of a column follow each other.
struct Run {
    column: usize,
    previous: Option<f64>,
    /// Whether they go from 0 or 1 in steps of one.
    counts: bool,
    /// Whether each is digits alone.
    is_plain: bool,
    /// The first line on which they fail to rise.
    fall: Option<u64>,
}

impl Run {
    fn new(column: usize) -> Self {
        Self { column, previous: None, counts: true, is_plain: true, fall: None }
    }

    fn note(&mut self, cell: &str, line: u64) {
        if self.fall.is_some() {
            return;
        }
        self.is_plain &= is_integer(cell);
        let rises = |number: &f64| self.previous.is_none_or(|previous| *number > previous);
        let number = MARKS.iter().filter_map(|mark| mark.read(cell)).find(rises);
        self.counts &= match self.previous {
            Some(previous) => number == Some(previous + 1.0),
            None => matches!(number, Some(0.0 | 1.0)),
        };
        (self.previous, self.fall) = (number, number.is_none().then_some(line));
    }
}

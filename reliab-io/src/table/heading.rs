//! Finds where a table's data starts, and the names of its columns above that.

use super::cell::{Kind, Separator, has_word, tokens};
use super::lines::Line;
use super::notation::{is_digits, is_number};
use super::{names, no_table};
use crate::error::{Choice, Problem, quoted};

/// Names may stand above a line of units, or below one of groups.
const HEADER_LINES: usize = 3;

/// The index of the first line of data, and the doubt about a line above it that may be data too.
/// The last line that has a number is the model.
pub(super) fn start(
    sample: &[Line],
    separator: Separator,
) -> Result<(usize, Option<Problem>), Problem> {
    let kinds = Vec::from_iter(sample.iter().map(|(_, line)| separator.kinds(line)));
    let model = kinds.iter().rfind(|kinds| kinds.contains(&Kind::Number));
    let model = model.ok_or_else(|| no_table(&sample[0]))?;
    let numeric = Vec::from_iter((0..model.len()).filter(|&j| model[j] == Kind::Number));
    let count =
        |k: usize, kind| numeric.iter().filter(|&&j| kinds[k].get(j) == Some(&kind)).count();
    let cells = |k: usize| separator.cells(&sample[k].1);
    // As pandas and R write a header over their index.
    let has_corner = |k: usize| {
        let is_numbered = cells(k).skip(1).zip(0..).all(|(name, j)| name == j.to_string());
        kinds[k].first() == Some(&Kind::Empty)
            && (model[0] == Kind::Text || model[0] == Kind::Number && is_numbered)
    };
    // As a line of units has it, where there are none.
    let is_dashed = |k: usize| kinds[k].len() > 1 && !sample[k].1.contains(char::is_alphanumeric);
    let is_data = |k: usize| {
        count(k, Kind::Text) == 0
            && count(k, Kind::Number) + count(k, Kind::Misspelt) > 0
            && !has_corner(k)
            && !is_dashed(k)
    };
    let mut start = (0..sample.len()).find(|&k| is_data(k)).ok_or_else(|| no_table(&sample[0]))?;

    // Below a whole header, a line that starts as data does is data, however damaged.
    let is_damaged = |k: usize| match kinds[k].first() {
        Some(Kind::Text) => model[0] == Kind::Text && count(k, Kind::Text) == 0,
        first => first == Some(&Kind::Number),
    };
    let header = (0..start).rfind(|&k| count(k, Kind::Text) == numeric.len());
    if let Some(header) = header.filter(|&k| !is_damaged(k) && (k + 1..start).all(is_damaged)) {
        start = header + 1;
    }

    let is_header = |k: usize| k + 1 == start && kinds[k].len() == model.len();
    let is_factor = |&k: &usize| {
        let line = &sample[k].1;
        let is_bare = k < start && !is_header(k) && !has_corner(k) && !has_word(line, 2);
        let last = line.strip_suffix(['*', '×']).and_then(|rest| tokens(rest).last());
        let has_number = tokens(&line.replace(['*', '×', '^'], " ")).any(is_number);
        last.is_some_and(is_number) || has_number && (is_bare || line.starts_with('×'))
    };
    if let Some((number, line)) = (0..=start).find(is_factor).map(|k| &sample[k]) {
        let cause = format!(
            "{} could be a factor of the numbers below it, which is never applied; write them in \
             full, or delete the line",
            quoted(line)
        );
        return Err(Problem::at(*number, cause));
    }
    let doubt = |k: usize| {
        let (number, line) = &sample[k];
        if names::is_scale(line) && tokens(line).any(is_number) {
            let cause = format!(
                "{} could be a header, or a factor of the numbers below it, which is never applied",
                quoted(line)
            );
            return Some(Problem::at(*number, cause).settled_by(Choice::Header));
        }
        let numbers = count(k, Kind::Number);
        let names_index = cells(k).next().is_some_and(names::is_index) || has_corner(k);
        let is_spoilt = is_header(k)
            && !names_index
            && numbers > if separator.is_explicit() { 0 } else { model.len() / 2 };
        // As `about 1.5`. A name such as `case 2` is doubted only under another header.
        let is_second = (0..k).any(|k| count(k, Kind::Text) == numeric.len());
        let is_value = |token: &str| {
            is_number(token) && (!is_digits(token) || is_second && model[0] == Kind::Text)
        };
        let is_worded = |cell: &str| tokens(cell).count() == 2 && tokens(cell).any(is_value);
        let is_spoilt = is_spoilt
            || k + 1 == start
                && match separator.is_explicit() {
                    true => numeric.iter().filter_map(|&j| cells(k).nth(j)).any(is_worded),
                    false => model.len() == 1 && is_worded(line),
                };
        let cause =
            format!("{} could be a header, or data with a cell that is no number", quoted(line));
        let is_open = is_spoilt || kinds[k].first() == Some(&Kind::Number);
        is_open.then(|| Problem::at(*number, cause).settled_by(Choice::Header))
    };
    Ok((start, (0..start).find_map(doubt)))
}

/// The lines that name a table's columns.
#[derive(Default)]
pub(super) struct Names {
    /// The lowest is first.
    lines: Vec<Vec<String>>,
    /// Whether the first column has the empty name of an index, or a header that starts after it.
    pub has_corner: bool,
}

impl Names {
    /// Those of the lines `above` that suit data of this `width`, with numbers up to `extent`. If
    /// the first column is known to hold labels, the names may leave it out, as R's do.
    pub fn find<'a>(
        above: impl DoubleEndedIterator<Item = &'a str>,
        separator: Separator,
        (extent, width): (usize, usize),
        is_labelled: bool,
    ) -> Self {
        let mut found = Self::default();
        for line in above.rev().take(HEADER_LINES) {
            let mut cells = Vec::from_iter(separator.cells(line).map(String::from));
            let has = |test: fn(&str) -> bool| cells.iter().any(|name| test(name));
            let names_triplets = cells.len() > 2 && has(names::is_row) && has(names::is_column);
            if cells.len() + 1 == width && (is_labelled || names_triplets && extent == width) {
                cells.insert(0, String::new());
            }
            let most = match separator {
                Separator::Char('\t') => width.max(line.matches('\t').count().min(extent) + 1),
                _ if separator.is_explicit() => usize::MAX,
                _ => width.min(extent + 1),
            };
            if (extent..=most).contains(&cells.len()) {
                found.lines.push(cells);
            }
        }
        found.has_corner = !found.is_empty() && found.lines.iter().all(|line| line[0].is_empty());
        found
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// The number of columns that have a name.
    pub fn len(&self) -> usize {
        self.lines.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// The name of a column that passes `test`.
    pub fn such(&self, column: usize, test: fn(&str) -> bool) -> Option<&str> {
        self.lines.iter().filter_map(|line| line.get(column)).map(|it| &**it).find(|it| test(it))
    }

    /// Whether a column is named as an imaginary part, by itself or by the one before it.
    pub fn is_imaginary(&self, column: usize) -> bool {
        let pair = |line: &Vec<String>| {
            let pair = line.get(column.wrapping_sub(1)).zip(line.get(column));
            pair.is_some_and(|(re, im)| names::are_parts(re, im))
        };
        self.such(column, names::is_imaginary_part).is_some() || self.lines.iter().any(pair)
    }

    /// `column 2`, with its name if it has one.
    pub fn describe(&self, column: usize) -> String {
        let name = self.such(column, |name| name.starts_with(char::is_alphabetic));
        let name = name.or(self.such(column, |name| !name.is_empty()));
        let name = name.map(|name| format!(" ({})", quoted(name))).unwrap_or_default();
        format!("column {}{name}", column + 1)
    }
}

/// Whether a line starts with a whole number in quotes that its other numbers lack.
pub(super) fn has_quoted_label(separator: Separator, line: &str) -> bool {
    let label = line.trim_start().strip_prefix('"').and_then(|rest| rest.split_once('"'));
    let is_bare = |rest: &str| rest.split('"').step_by(2).flat_map(tokens).any(is_number);
    separator != Separator::None
        && label.is_some_and(|(label, rest)| is_digits(label) && is_bare(rest))
}

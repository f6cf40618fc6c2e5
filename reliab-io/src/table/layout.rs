//! What each column of a table holds.

use super::cell::{COMMA, Kind, Separator, has_word};
use super::heading::{self, Names, has_quoted_label};
use super::lines::{self, Comments, Line};
use super::names::{is_remark, is_total};
use super::notation::{Notation, Origin};
use super::{dialect, no_table};
use crate::error::{Choice, Problem};
use crate::request::Request;
use crate::text::Text;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Numbers,
    /// Labels or remarks.
    Text,
    Empty,
}

/// The start of a table, and what it tells of the rest.
pub(super) struct Table {
    pub separator: Separator,
    /// The first lines of data. There is at least one.
    pub sample: Vec<Line>,
    pub names: Names,
    /// Whether the names stand in a line of their own, and not in a comment.
    pub has_header: bool,
    pub roles: Vec<Role>,
    /// Whether the first column is marked as an index, by a corner in the header or by quotes.
    pub has_marked_index: bool,
    /// Whether the last comma between two numbers of a line could stand inside one.
    pub may_cut_numbers: bool,
    /// The last line above the data.
    pub above: Option<String>,
}

impl Table {
    pub fn open(
        text: &mut Text,
        comments: &mut Comments,
        request: &Request,
    ) -> Result<Self, Problem> {
        let options = request.options;
        let (mut sample, announced) = lines::first(text, comments)?;
        if sample.is_empty() {
            return Err(Problem::at(text.lines, "the file ends without any data"));
        }
        let separator = announced.map_or_else(|| dialect::detect(&sample, request), Ok)?;
        let (mut start, doubt) = heading::start(&sample, separator)?;
        // Between blanks, the corner over an index leaves no trace.
        let width = |k: usize| sample.get(k).map(|(_, line)| separator.cells(line).count());
        let is_over_index = width(start).map(|it| it + 1) == width(start + 1)
            && is_numbered(separator.cells(&sample[start].1))
            && !sample[start].1.ends_with([',', ';', '\t'])
            && options.header != Some(false);
        start += usize::from(is_over_index);
        let data = sample.split_off(start);
        let mut table = Self::of(separator, &sample, data, comments, is_over_index);

        let last = table.numeric().last().unwrap_or(0);
        let has_decimals = table.column(last).all(|cell| !cell.contains('.'));
        let has_thousands =
            table.column(last).all(|cell| cell.find('.').unwrap_or(cell.len()) == 3);
        let is_joined = options.decimal_comma == Some(true) && has_decimals
            || options.thousands == Some(true) && has_thousands;
        table.may_cut_numbers = table.may_cut_numbers(&sample, last, request.goal);
        if table.may_cut_numbers && is_joined {
            let joined = Separator::CommaBut(last - 1);
            table = Self::of(joined, &sample, table.sample, comments, is_over_index);
        }
        table.check_shape(request)?;
        table.has_header |= doubt.is_some();
        doubt.filter(|_| options.header != Some(true)).map_or(Ok(table), Err)
    }

    fn of(
        separator: Separator,
        above: &[Line],
        sample: Vec<Line>,
        comments: &Comments,
        is_over_index: bool,
    ) -> Self {
        let kinds = Vec::from_iter(sample.iter().map(|(_, line)| separator.kinds(line)));
        let width = kinds.iter().map(Vec::len).max().unwrap_or(0);
        let count = |j: usize, kind| kinds.iter().filter(|it| it.get(j) == Some(&kind)).count();
        let mut roles = Vec::new();
        for j in 0..width {
            let (numbers, texts) = (count(j, Kind::Number), count(j, Kind::Text));
            let filled = numbers + count(j, Kind::Misspelt);
            roles.push(match roles.last() {
                _ if texts > numbers => Role::Text,
                // The later words of a remark.
                Some(Role::Text) if 2 * numbers < kinds.len() && roles.contains(&Role::Numbers) => {
                    Role::Text
                }
                _ if filled == 0 => Role::Empty,
                _ => Role::Numbers,
            });
        }
        // A few lines with a number too many are at fault, and not all the others.
        let is_rare = |j: usize| 2 * kinds.iter().filter(|it| it.len() > j).count() <= kinds.len();
        let has_sizes = kinds.len() == 2 && kinds[0].len() == 2 && width > 2;
        while let Some(j) =
            roles.len().checked_sub(1).filter(|&j| j >= kinds[0].len() && is_rare(j))
            && roles[j] == Role::Numbers
            && !separator.is_explicit()
            && !has_sizes
        {
            roles.pop();
        }

        let extent = roles.iter().rposition(|&role| role == Role::Numbers).map_or(1, |j| j + 1);
        let is_quoted = sample.iter().all(|(_, line)| has_quoted_label(separator, line));
        let is_labelled = is_over_index || is_quoted || roles.first() == Some(&Role::Text);
        // No comma stands inside a name.
        let plain = if matches!(separator, Separator::CommaBut(_)) { COMMA } else { separator };
        let find = |lines: Vec<&str>| {
            Names::find(lines.into_iter(), plain, (extent, roles.len()), is_labelled)
        };
        let mut names = find(above.iter().map(|(_, line)| &**line).collect());
        let has_header = !names.is_empty();
        if !has_header {
            names = find(comments.heading.as_deref().into_iter().collect());
        }
        for j in (0..roles.len()).filter(|&j| names.such(j, is_remark).is_some()) {
            if roles.iter().filter(|&&role| role == Role::Numbers).count() > 1 {
                roles[j] = Role::Text;
            }
        }
        let has_marked_index = is_quoted || names.has_corner;
        let above = above.last().map(|(_, line)| line.clone());
        let may_cut_numbers = false;
        Self {
            separator,
            sample,
            names,
            has_header,
            roles,
            has_marked_index,
            may_cut_numbers,
            above,
        }
    }

    /// The columns of numbers.
    pub fn numeric(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.roles.len()).filter(|&j| self.roles[j] == Role::Numbers)
    }

    /// The cells of the sample in one column, without a total.
    pub fn column(&self, index: usize) -> impl Iterator<Item = &str> {
        let lines = self.sample.iter().map(|(_, line)| line);
        let data = lines.filter(|line| !self.separator.cells(line).next().is_some_and(is_total));
        data.filter_map(move |line| self.separator.cells(line).nth(index))
    }

    /// Refuses text in which most lines are no rows of numbers, unless a header vouches for it.
    fn check_shape(&mut self, request: &Request) -> Result<(), Problem> {
        if request.options.index_column == Some(true) && self.numeric().nth(1).is_some() {
            let is_misspelt = self.column(0).any(|cell| Kind::of(cell) == Kind::Misspelt);
            self.roles[0] = if is_misspelt { Role::Text } else { self.roles[0] };
        }
        let is_row = |line: &str, from: usize| {
            let kinds = self.separator.kinds(line);
            self.numeric().filter(|&j| j >= from).all(|j| match kinds.get(j) {
                None | Some(Kind::Empty) => self.separator.is_explicit(),
                kind => kind == Some(&Kind::Number),
            })
        };
        // A short word after a number and a blank is a unit, or the rest of the number.
        let after = self
            .numeric()
            .next()
            .and_then(|first| (first..self.roles.len()).find(|&j| self.roles[j] == Role::Text));
        let has_units = after.is_some_and(|j| {
            !self.separator.is_explicit()
                && self.names.len() <= j
                && !self.column(j).any(|cell| has_word(cell, 4))
        });
        let faulty = |from| {
            let lines = self.sample.iter().filter(|(_, line)| has_units || !is_row(line, from));
            Some(Vec::from_iter(lines)).filter(|it| has_units || 2 * it.len() > self.sample.len())
        };
        let is_named = self.has_header && self.roles.len() > 1 && self.separator.is_explicit();
        match faulty(0) {
            _ if self.numeric().next().is_none() => Err(no_table(&self.sample[0])),
            Some(lines) if faulty(1).is_none() && self.numeric().nth(1).is_some() => {
                Err(no_table(lines[0]).settled_by(Choice::IndexColumn))
            }
            Some(lines) if !is_named => Err(no_table(lines[0])),
            _ => Ok(()),
        }
    }

    /// A reader of the numbers in these columns.
    pub fn notation<'a>(&self, columns: &[usize], request: &Request<'a>) -> Notation<'a> {
        let is_mixed = |&j: &usize| {
            self.column(j).any(|it| it.contains('.')) && self.column(j).any(|it| !it.contains('.'))
        };
        let origin = match self.separator {
            Separator::Char(';') => Origin::Semicolons,
            Separator::Char('\t') => Origin::Sheet,
            _ if self.roles.len() == 1 => Origin::Sheet,
            _ if columns.iter().any(is_mixed) => Origin::Program,
            _ => Origin::Format,
        };
        let cells = self.sample.iter().flat_map(|(_, line)| {
            let cells = self.separator.cells(line).enumerate();
            cells.filter(|(j, _)| columns.binary_search(j).is_ok()).map(|(_, cell)| cell)
        });
        Notation::new(cells, origin, request.options)
    }
}

/// Whether the cells are `0, 1, 2, …`, as pandas names columns by default.
pub(super) fn is_numbered<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    cells.enumerate().all(|(k, name)| name == k.to_string())
}

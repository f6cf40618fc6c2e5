//! Tables whose separator may also stand inside their numbers, as in `1,1,2,5` for 2.5 at (1, 1).

use super::cell::{COMMA, Kind, Separator};
use super::dialect;
use super::layout::{Role, Table};
use super::lines::Line;
use super::notation::{is_digits, is_number};
use crate::error::{Choice, Problem, quoted};
use crate::request::{Goal, Request};

impl Table {
    /// Whether the column `last` could hold the decimals or the thousands of the one before it, and
    /// the table has a cell more than its header or its kind calls for.
    pub fn may_cut_numbers(&self, above: &[Line], last: usize, goal: Goal) -> bool {
        let is_tail = |cell: &str| {
            let digits = cell.split(['e', 'E']).next().unwrap_or(cell);
            is_digits(digits) || cell.find('.') == Some(3) && is_digits(&cell[..3])
        };
        let is_cut = |(_, line): &Line| {
            let mut pair = COMMA.cells(line).skip(last - 1);
            let (head, tail) = (pair.next().unwrap_or("0"), pair.next());
            is_number(head)
                && !head.contains(['.', 'e', 'E', 'i', 'j'])
                && tail.is_none_or(|it| is_tail(it) || Kind::of(it) == Kind::Text)
        };
        let is_marked = |(_, line): &Line| line.contains(", ") || line.contains('"');
        if self.separator != COMMA || last == 0 || self.sample.iter().any(is_marked) {
            return false;
        }
        let names = above.last().map_or(0, |(_, line)| COMMA.cells(line).count());
        let count = self.numeric().count();
        let is_too_wide = match goal {
            _ if names > 1 => names < self.roles.len(),
            Goal::Matrix => count == 4,
            Goal::Any => count.is_multiple_of(2),
            Goal::Vector | Goal::Columns => count > 1,
        };
        is_too_wide && self.sample.iter().all(is_cut)
    }

    /// Refuses a table whose separators could stand inside the numbers in these `columns`.
    pub fn check_separators(&self, columns: &[usize], request: &Request) -> Result<(), Problem> {
        let (options, values) = (request.options, columns.len());
        let is_cut = |(_, line): &&Line| COMMA.cells(line).count() >= self.roles.len();
        let (number, line) = self.sample.iter().find(is_cut).unwrap_or(&self.sample[0]);
        let is_whole = self.sample.iter().all(|line| is_cut(&line));
        let is_headed = self.above.as_ref().is_some_and(|line| COMMA.cells(line).nth(1).is_some());
        let is_in_pairs = values.is_multiple_of(2) || !is_whole || is_headed;
        let has_points = |j| self.column(j).any(|cell| cell.contains('.'));
        let open = match self.numeric().last().is_some_and(has_points) {
            true => options.thousands.is_none().then_some(Choice::Thousands),
            false => Some(Choice::DecimalComma),
        };
        let is_open = self.may_cut_numbers && is_in_pairs && options.decimal_comma != Some(false);
        if let Some(choice) = open.filter(|_| is_open) {
            let cause = format!(
                "in {} each comma could part two cells, or the last stand inside a number",
                quoted(line)
            );
            return Err(Problem::at(*number, cause).settled_by(choice));
        }
        if matches!(self.separator, Separator::CommaBut(_)) && values > 1 {
            let cause = format!(
                "in {} the commas inside numbers cannot be told from those between them; part the \
                 cells with semicolons",
                quoted(line)
            );
            return Err(Problem::at(*number, cause));
        }
        if options.thousands == Some(false) || options.decimal_comma == Some(false) {
            return Ok(());
        }
        let Some(((number, line), sign)) = self.cut_line(columns) else { return Ok(()) };
        let cause = format!(
            "in {} {sign}, as if a number were cut in two; if one is, part the cells with semicolons",
            quoted(line)
        );
        Err(Problem::at(*number, cause).settled_by(Choice::Thousands))
    }

    /// A line with a sign that the separator has cut a number, and that sign.
    fn cut_line(&self, columns: &[usize]) -> Option<(&Line, &'static str)> {
        let find = |test: &dyn Fn(&str) -> bool| self.sample.iter().find(|(_, line)| test(line));
        let is_grouped = |line: &str, j: usize| {
            let mut pair = self.separator.cells(line).skip(j);
            pair.next().zip(pair.next()).is_some_and(|(head, tail)| {
                let joined = format!("{head} {tail}");
                line.contains(&joined) && is_number(&joined)
            })
        };
        let is_uneven = |line: &str| {
            let mut after = line.split(',').skip(1);
            let is_tight = after.any(|it| it.starts_with(|c: char| c.is_ascii_digit()));
            is_tight && line.contains(", ") && !line.contains('"')
        };
        let other = match self.separator {
            COMMA if columns.len() > 1 && !self.roles.contains(&Role::Text) => {
                find(&is_uneven).zip(Some("only some commas have a space after them"))
            }
            COMMA => None,
            Separator::Blanks | Separator::Spaces => {
                let mut pairs = columns.windows(2).filter(|pair| pair[0] + 1 == pair[1]);
                let is_cut = pairs.any(|pair| find(&|line| !is_grouped(line, pair[0])).is_none());
                is_cut.then_some((&self.sample[0], "three digits follow a single space"))
            }
            _ => return None,
        };
        let padded = find(&|line| dialect::cuts_a_number(self.separator, line));
        padded.zip(Some("a cell starts with 0")).or(other)
    }
}

//! Reads a table's lines by its layout, and notes the lines and columns that are passed over.

use super::cell::Kind;
use super::layout::{Role, Table};
use super::lines::{self, Comments, Line};
use super::names::is_total;
use crate::error::{Problem, quoted};
use crate::note::Note;
use crate::request::Request;
use crate::text::Text;

impl Table {
    /// Gives `visit` the number and the cells of each line past the first `skipped`, and notes the
    /// lines that are passed over. No cell in a column of numbers is empty.
    pub fn scan(
        &self,
        (text, comments): (&mut Text, &mut Comments),
        skipped: usize,
        request: &Request,
        mut visit: impl FnMut(u64, &[&str]) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let (mut previous, mut gaps, mut totals, mut spare) =
            (None, None, None, Vec::<&str>::new());
        let mut line = |number: u64, line: &str| {
            let next = number + 1 + line.bytes().filter(|&byte| byte == b'\n').count() as u64;
            if let Some(after) = previous.replace(next).filter(|&after| after < number) {
                gaps.get_or_insert((after, 0)).1 += number - after;
            }
            // Collecting in place passes the buffer on from line to line.
            let mut cells = Vec::from_iter(std::mem::take(&mut spare).into_iter().map(|_| ""));
            cells.extend(self.separator.cells(line).take(self.roles.len() + 1));
            if cells.len() > 1 && is_total(cells[0]) {
                totals.get_or_insert((number, 0)).1 += 1;
            } else {
                self.check_cells(&cells, line).map_err(|cause| Problem::at(number, cause))?;
                visit(number, &cells)?;
            }
            cells.clear();
            spare = cells.into_iter().map(|_| "").collect();
            Ok(())
        };
        self.sample.iter().skip(skipped).try_for_each(|(number, it)| line(*number, it))?;
        lines::rest(text, comments, line)?;

        let heading = self.above.as_ref().or(comments.heading.as_ref());
        let heading = heading.map(|line| format!(", {}", quoted(line))).unwrap_or_default();
        match self.sample[0].0 - 1 {
            0 => {}
            1 => request.note(Note::new(format!("passed over line 1{heading}"))),
            last => {
                let heading = heading.replacen(", ", ", down to ", 1);
                request.note(Note::new(format!("passed over lines 1 to {last}{heading}")));
            }
        }
        for (lines, what) in [
            (gaps, "the empty line or comment"),
            (comments.beside, "the comment"),
            (totals, "the total"),
        ] {
            let Some((first, count)) = lines else { continue };
            let more = if count > 1 { format!(", and {} more", count - 1) } else { String::new() };
            request.note(Note::new(format!("passed over {what} on line {first}{more}")));
        }
        Ok(())
    }

    /// Finds a number that is missing, or that stands where none is read.
    fn check_cells(&self, cells: &[&str], line: &str) -> Result<(), String> {
        let is_explicit = self.separator.is_explicit();
        let is_stray = |j: usize, cell: &str| match (self.roles.get(j), j.checked_sub(1)) {
            (Some(Role::Numbers), _) | (Some(Role::Text), None) => false,
            // It may be the rest of the number before it.
            (Some(Role::Text), Some(before)) => {
                self.roles[before] == Role::Numbers
                    && !(is_explicit && cells.len() <= self.names.len())
                    && Kind::of(cell) == Kind::Number
            }
            (None, _) if self.roles.last() == Some(&Role::Text) => false,
            _ => !cell.is_empty() && (!is_explicit || Kind::of(cell) != Kind::Text),
        };
        let missing = self.numeric().find(|&j| cells.get(j).is_none_or(|cell| cell.is_empty()));
        if missing.is_none() && !cells.iter().enumerate().any(|(j, cell)| is_stray(j, cell)) {
            return Ok(());
        }
        let width = self.numeric().last().map_or(1, |j| j + 1);
        let form = if width == 1 { "one number".into() } else { format!("{width} cells") };
        let is_model = |(_, line): &&Line| self.separator.cells(line).count() == width;
        let model = self.sample.iter().find(is_model).filter(|(_, model)| model != line);
        let model = model.map(|(number, _)| format!(", as on line {number}")).unwrap_or_default();
        let cause = format!("expected {form} a line{model}, found {}", quoted(line));
        Err(match missing {
            Some(j) => format!("a cell is empty in {}: {cause}", self.names.describe(j)),
            None => cause,
        })
    }

    /// Notes the columns that are not read: the `labels`, and those without numbers.
    pub fn note_columns(&self, labels: &[usize], request: &Request) {
        /// The most that are named.
        const SHOWN: usize = 8;
        let why = |j: usize| match self.roles.get(j) {
            Some(Role::Text) => Some("holds text"),
            Some(Role::Numbers) => labels.contains(&j).then_some("numbers the rows"),
            _ => Some("is empty"),
        };
        // Between blanks, each word of a remark counts as a column.
        let is_own =
            |&j: &usize| self.separator.is_explicit() || j == 0 || self.roles[j - 1] != Role::Text;
        let all = (0..self.roles.len().max(self.names.len())).filter(is_own);
        let mut passed = all.filter_map(|j| Some((j, why(j)?)));
        for (j, why) in passed.by_ref().take(SHOWN) {
            request.note(Note::new(format!("passed over {}, which {why}", self.names.describe(j))));
        }
        if let more @ 1.. = passed.count() {
            request.note(Note::new(format!("passed over {more} more columns")));
        }
    }
}

//! Tells the separator from a table's first lines.
//!
//! A comma or a space can also stand inside a number. Both readings are tried, and if both fit
//! every line, a header or an option must choose.

use super::cell::{COMMA, Kind, Separator, tokens};
use super::lines::Line;
use super::names;
use super::notation::{MARKS, Mark, is_digits, is_integer, is_number, parts};
use crate::error::{Choice, Problem, quoted};
use crate::number::is_blank;
use crate::request::{Goal, Request};

/// Spaces that are too narrow to part two cells.
const THIN: [char; 2] = ['\u{202f}', '\u{2009}'];

/// The last lines that have numbers, and the line above them.
struct Body<'a> {
    lines: &'a [Line],
    heading: Option<&'a Line>,
    request: &'a Request<'a>,
}

pub(super) fn detect(sample: &[Line], request: &Request) -> Result<Separator, Problem> {
    let Some(body) = Body::of(sample, request) else { return Ok(Separator::Blanks) };
    let yields_number = |separator: &Separator| {
        let is_used = |line: &str| matches!(separator, &Separator::Char(c) if line.contains(c));
        body.texts().any(|line| is_used(line) && separator.cells(line).any(is_number))
    };
    if let Some(separator) = [';', '|'].map(Separator::Char).into_iter().find(yields_number) {
        return Ok(separator);
    } else if body.has_tabs() {
        return Ok(Separator::Char('\t'));
    }
    let blanks = body.blanks();
    let has_comma = |line: &str| line.split('"').step_by(2).any(|part| part.contains(','));
    Ok(if body.texts().any(has_comma) && body.commas_separate(blanks)? {
        COMMA
    } else if body.has_spaced_numbers(blanks) && !body.spaces_separate(blanks)? {
        Separator::None
    } else {
        blanks
    })
}

/// Whether a separator has cut a number, as in `1,000` or `12 050`: no number starts `00` or `05`,
/// unless the table pads them all with zeros.
pub(super) fn cuts_a_number(separator: Separator, line: &str) -> bool {
    let is_padded = |cell: &str| cell.starts_with('0') && cell.get(..2).is_some_and(is_digits);
    let pairs = separator.cells(line).zip(separator.cells(line).skip(1));
    !separator.cells(line).take(1).any(is_padded)
        && pairs.into_iter().any(|(before, cell)| is_integer(before) && is_padded(cell))
}

impl<'a> Body<'a> {
    fn of(sample: &'a [Line], request: &'a Request) -> Option<Self> {
        let has_number = |(_, line): &Line| tokens(line).any(is_number);
        let leads = |(_, line): &Line| tokens(line).next().is_some_and(is_number);
        let last = sample.iter().rposition(has_number)?;
        let run = sample[..last].iter().rposition(|it| !has_number(it)).map_or(0, |k| k + 1);
        // A title can hold a number too.
        let first = match leads(&sample[last]) {
            true => (run..last).find(|&k| leads(&sample[k])).unwrap_or(last),
            false if run == 0 => 1.min(last),
            false => run,
        };
        let heading = sample[..first].iter().rfind(|it| leads(&sample[last]) || !has_number(it));
        Some(Self { lines: &sample[first..=last], heading, request })
    }

    fn texts(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.lines.iter().map(|(_, line)| &**line)
    }

    fn doubt(&self, other: &str, choice: Choice) -> Problem {
        let is_telling = |(_, line): &&Line| tokens(line).nth(1).is_some();
        let (number, line) = self.lines.iter().find(is_telling).unwrap_or(&self.lines[0]);
        let cause = format!("{} could be several numbers, or one with {other}", quoted(line));
        Problem::at(*number, cause).settled_by(choice)
    }

    /// The number of lines that have numbers, and no misspelt one.
    fn clean_lines(&self, separator: Separator) -> usize {
        let is_clean = |line: &&str| {
            let kinds = separator.kinds(line);
            let is_padded = !separator.is_explicit() && line.ends_with(',');
            kinds.contains(&Kind::Number) && !kinds.contains(&Kind::Misspelt) && !is_padded
        };
        self.texts().filter(is_clean).count()
    }

    /// Whether all lines have equally many whole numbers with this decimal mark.
    fn fits_with(&self, separator: Separator, mark: Mark) -> bool {
        let numbers = |line| separator.cells(line).filter(|cell| is_number(cell));
        let is_foreign = |part| Mark::shown_by(part).is_some_and(|shown| shown != mark);
        let count = numbers(&self.lines[0].1).count();
        self.clean_lines(separator) == self.lines.len()
            && self.texts().all(|line| {
                numbers(line).count() == count
                    && !numbers(line).flat_map(parts).any(is_foreign)
                    && !cuts_a_number(separator, line)
            })
    }

    fn fits(&self, separator: Separator) -> bool {
        MARKS.iter().any(|&mark| self.fits_with(separator, mark))
    }

    /// Whether tabs part the cells one for one, and do not merely align them.
    fn has_tabs(&self) -> bool {
        let tabs = |line: &str| line.matches('\t').count();
        let is_several = |cell: &str| !is_number(cell) && tokens(cell).all(is_number);
        let hides_cells =
            |line| Separator::Char('\t').cells(line).any(|it| !it.is_empty() && is_several(it));
        self.texts().any(|line| line.trim_matches(is_blank).contains('\t'))
            && self.texts().all(|line| tabs(line) == tabs(&self.lines[0].1) && !hides_cells(line))
            && !self.texts().all(|line| line.contains("\t\t"))
    }

    /// Blanks beyond ASCII stand inside numbers if they are thin, or if plain ones part the cells.
    fn blanks(&self) -> Separator {
        let is_mixed = |line: &str| line.contains(THIN) || line.contains([' ', '\t']);
        let has_others = self.texts().any(|line| !line.is_ascii() && is_mixed(line));
        match has_others && self.clean_lines(Separator::Spaces) == self.lines.len() {
            true => Separator::Spaces,
            false => Separator::Blanks,
        }
    }

    /// Whether each line is one number, and some would fall apart at their blanks.
    fn has_spaced_numbers(&self, blanks: Separator) -> bool {
        self.texts().any(|line| blanks.cells(line).nth(1).is_some()) && self.fits(Separator::None)
    }

    /// Whether the lines are wanted as rows of this many cells, and not as one column.
    fn is_wanted_as_rows(&self, separator: Separator) -> bool {
        let cells = separator.cells(&self.lines[0].1).count();
        let is_vector = self.lines.len() == 1 && self.request.options.expected_rows == Some(cells);
        self.fits(separator) && (is_vector || self.request.goal == Goal::Matrix)
    }

    fn commas_separate(&self, blanks: Separator) -> Result<bool, Problem> {
        let options = self.request.options;
        let fits_with =
            |mark| self.fits_with(blanks, mark) || self.fits_with(Separator::None, mark);
        let [as_thousands, as_decimals] = MARKS.map(fits_with);
        let is_cleaner = self.clean_lines(COMMA) >= self.clean_lines(blanks);
        if !as_thousands && !as_decimals || !is_cleaner {
            return Ok(is_cleaner);
        }
        // The comma in a title such as `Load, kN` parts no cells.
        let names =
            self.heading.filter(|it| !it.1.contains(", ")).map(|it| COMMA.cells(&it.1).count());
        let is_titled = self.heading.is_some_and(|(number, _)| number + 1 < self.lines[0].0);
        if names.is_some_and(|names| names > 1) {
            return Ok(true);
        } else if !self.fits(COMMA)
            || self.has_spaced_numbers(Separator::Blanks)
            || as_thousands && options.thousands == Some(true)
        {
            return Ok(false);
        } else if let Some(comma) = options.decimal_comma {
            return Ok(!(comma && as_decimals));
        }
        let is_one_column = self.texts().all(|line| blanks.cells(line).nth(1).is_none());
        if is_one_column && self.is_wanted_as_rows(COMMA) {
            Ok(true)
        } else if as_decimals && names == Some(1) && !is_titled {
            Ok(false)
        } else if as_thousands && options.thousands.is_none() {
            Err(self.doubt("a comma between thousands", Choice::Thousands))
        } else if as_decimals {
            Err(self.doubt("a decimal comma", Choice::DecimalComma))
        } else {
            Ok(true)
        }
    }

    fn spaces_separate(&self, blanks: Separator) -> Result<bool, Problem> {
        let options = self.request.options;
        let name = self.heading.and_then(|(_, line)| blanks.cells(line).next());
        let has_index = name.is_some_and(names::is_index) || options.index_column == Some(true);
        match options.thousands {
            Some(thousands) => Ok(!thousands),
            None if self.texts().any(|line| cuts_a_number(blanks, line)) => Ok(false),
            None if has_index || self.is_wanted_as_rows(blanks) => Ok(true),
            None => Err(self.doubt("a space between thousands", Choice::Thousands)),
        }
    }
}

//! The numbers in cells: their decimal mark, their marks between thousands, and percentages.

use num_complex::Complex;

use crate::error::{Choice, Problem, quoted};
use crate::note::Note;
use crate::number::{is_blank, is_failed_cell, value};
use crate::reader::Reader;

/// The decimal mark. The other one may stand between thousands, as may a space or an apostrophe.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
}

pub(super) const MARKS: [Mark; 2] = [Mark::Point, Mark::Comma];

impl Mark {
    /// The finite number that `word` spells with this decimal mark.
    pub fn read(self, word: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(number) = fast_float2::parse::<f64, _>(word)
        {
            return number.is_finite().then_some(number);
        }
        let (decimal, other) = if self == Self::Comma { (',', '.') } else { ('.', ',') };
        let is_gap = |c| c == other || c == '\'' || c == '’' || is_blank(c) && c != '\t';
        let bare = word.strip_suffix('%').unwrap_or(word);
        let digits = bare.trim_start_matches(['+', '-', '\u{2212}']);
        let end = digits.find(|c: char| !c.is_ascii_digit() && !is_gap(c));
        let (whole, rest) = digits.split_at(end.unwrap_or(digits.len()));
        let is_grouped = |gap| {
            let mut groups = whole.split(gap);
            groups.next().is_some_and(|it| it.len() <= 3 && is_digits(it) && !it.starts_with('0'))
                && groups.all(|it| it.len() == 3 && is_digits(it))
                && !rest.contains(char::is_alphabetic)
        };
        let gap = whole.chars().find(|&c| is_gap(c));
        if rest.contains(is_gap) || bare.ends_with(',') || !gap.is_none_or(is_grouped) {
            return None;
        }
        let plain = bare.replace(is_gap, "").replace(decimal, ".");
        match bare.len() < word.len() {
            // Shifting the point rounds once, where a division would round twice.
            true => value(&format!("{plain}e-2")).or(value(&plain).map(|it| it / 100.0)).ok(),
            false => value(&plain).ok(),
        }
    }

    /// The only mark with which `word` is a number.
    pub fn shown_by(word: &str) -> Option<Self> {
        match MARKS.map(|mark| mark.read(word).is_some()) {
            [true, false] => Some(Self::Point),
            [false, true] => Some(Self::Comma),
            _ => None,
        }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    fn name(self) -> &'static str {
        if self == Self::Point { "point" } else { "comma" }
    }
}

/// Where a table is likely to come from, which decides how far `1.250` is doubted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// Commas or spaces part its cells, as where the point is the decimal mark.
    Program,
    /// The same, and each column is written in one way.
    Format,
    /// It has tabs or one column, as a spreadsheet of any country gives.
    Sheet,
    /// It has semicolons, as where the comma is the decimal mark.
    Semicolons,
}

/// Reads a table's numbers, and learns from them which mark is the decimal one.
pub(super) struct Notation<'a> {
    options: &'a Reader,
    origin: Origin,
    /// What a number has shown, by having one meaning.
    shown: Option<Mark>,
    /// The first number that had two meanings, its line, and the mark that it was read with.
    open: Option<(String, u64, Mark)>,
    /// Whether there is a number such as `300`, and one such as `1.250`. No format writes both.
    has_bare: bool,
    has_padded: bool,
    /// The first number whose point or comma is taken to mark thousands.
    grouped: Option<String>,
}

impl<'a> Notation<'a> {
    /// Looks ahead over the `first` cells.
    pub fn new<'c>(
        first: impl Iterator<Item = &'c str>,
        origin: Origin,
        options: &'a Reader,
    ) -> Self {
        let shown = first.flat_map(parts).find_map(Mark::shown_by);
        Self {
            options,
            origin,
            shown,
            open: None,
            has_bare: false,
            has_padded: false,
            grouped: None,
        }
    }

    /// The number in a cell, and whether it is written as a complex one.
    pub fn number(&mut self, cell: &str, line: u64) -> Result<(Complex<f64>, bool), Problem> {
        Ok(match complex_parts(cell) {
            Some((re, im)) => (Complex::new(self.real(re, line)?, self.real(im, line)?), true),
            None => (self.real(cell, line)?.into(), false),
        })
    }

    pub fn real(&mut self, word: &str, line: u64) -> Result<f64, Problem> {
        let mark = match self.shown {
            Some(mark) => mark,
            None => self.learn(word, line)?,
        };
        let other = if mark == Mark::Point { b',' } else { b'.' };
        if self.grouped.is_none() && word.bytes().any(|byte| byte == other) {
            self.grouped = Some(format!("the {} in {}", mark.other().name(), quoted(word)));
        }
        mark.read(word).ok_or_else(|| Problem::at(line, misfit(word, mark)))
    }

    /// The mark with which to read `word`, while no number has shown it.
    fn learn(&mut self, word: &str, line: u64) -> Result<Mark, Problem> {
        if !word.contains(['.', ',']) {
            self.has_bare |= word != "0";
            return Ok(Mark::Point);
        }
        let own = if word.contains(',') { Mark::Comma } else { Mark::Point };
        self.shown = Mark::shown_by(word);
        if self.shown.is_none() && own.read(word).is_none() {
            return Ok(own);
        }
        let mark = self.shown.or(self.told(own)).unwrap_or(own);
        self.has_padded |= word.ends_with('0');
        match &self.open {
            Some((first, line, earlier)) if *earlier != mark => return Err(doubt(first, *line)),
            None if self.shown.is_none() => self.open = Some((word.into(), line, mark)),
            _ => {}
        }
        Ok(mark)
    }

    /// The decimal mark that the options choose for a number that has only its `own`.
    fn told(&self, own: Mark) -> Option<Mark> {
        let by_name = |comma| if comma { Mark::Comma } else { Mark::Point };
        let by_role = |thousands| if thousands { own.other() } else { own };
        self.options.decimal_comma.map(by_name).or(self.options.thousands.map(by_role))
    }

    /// Refuses a table in which every mark could stand between thousands, unless they are points
    /// that all numbers have, as a fixed format writes them.
    pub fn finish(self) -> Result<Option<Note>, Problem> {
        if let Some(mark) = self.grouped {
            return Ok(Some(Note::new(format!("{mark} is taken to mark thousands"))));
        }
        let is_open = self.shown.is_none() && self.told(Mark::Point).is_none();
        let Some((word, line, mark)) = self.open.filter(|_| is_open) else { return Ok(None) };
        let is_doubtful = match self.origin {
            Origin::Format => false,
            Origin::Program => self.has_bare && self.has_padded,
            Origin::Sheet => self.has_bare,
            Origin::Semicolons => true,
        };
        if is_doubtful || mark == Mark::Comma {
            return Err(doubt(&word, line));
        }
        let text =
            format!("the point in {} is taken to mark decimals, not thousands", quoted(&word));
        Ok((self.origin == Origin::Sheet)
            .then(|| Note::warning(text).settled_by(Choice::DecimalComma)))
    }
}

fn doubt(word: &str, line: u64) -> Problem {
    let mark = if word.contains(',') { Mark::Comma } else { Mark::Point }.name();
    let cause = format!("the {mark} in {} could mark decimals or thousands", quoted(word));
    Problem::at(line, cause).settled_by(Choice::DecimalComma)
}

/// Why `word` is no number with this mark.
fn misfit(word: &str, mark: Mark) -> String {
    let shown = quoted(word);
    let unsigned = word.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    if mark.other().read(word).is_some() {
        format!("the value {shown} does not fit the decimal {}s of this file", mark.name())
    } else if unsigned.or(word.strip_suffix('-')).is_some_and(is_number) {
        format!("the value {shown} is not a number; write a negative one with a minus in front")
    } else if word.contains(|c: char| c.is_numeric() && !c.is_ascii()) {
        format!("the value {shown} is not a number; write it in ASCII digits")
    } else if word.contains(',') {
        format!("the value {shown} is not a number")
    } else {
        value(word).err().unwrap_or_else(|| format!("the value {shown} is not a number"))
    }
}

/// The parts of `1+2i`, `2j` or `(1+2j)`, as MATLAB, R and NumPy write them.
fn complex_parts(cell: &str) -> Option<(&str, &str)> {
    let bare = cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')')).unwrap_or(cell);
    let body = bare.strip_suffix(['i', 'j']).or(bare.strip_suffix("im"))?;
    let is_joint = |&(k, _): &(usize, &str)| k > 0 && !body[..k].ends_with(['e', 'E', '+']);
    let (re, im) = match body.rmatch_indices(['+', '-']).find(is_joint) {
        Some((k, _)) => body.split_at(k),
        None => ("0", body),
    };
    // Older NumPy writes `1+-2j`.
    let im = im.strip_prefix('+').unwrap_or(im);
    im.ends_with(|c: char| c.is_ascii_digit() || c == '.').then_some((re, im))
}

/// A real cell, or the two parts of a complex one.
pub(super) fn parts(cell: &str) -> impl Iterator<Item = &str> {
    let (first, second) = complex_parts(cell).map_or((cell, None), |(re, im)| (re, Some(im)));
    [first].into_iter().chain(second)
}

/// Whether a cell is a number, also one that is not allowed, with either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    MARKS.iter().any(|mark| parts(cell).all(|part| mark.read(part).is_some()))
        || cell.parse::<f64>().is_ok()
        || is_failed_cell(cell)
}

pub(super) fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a cell is digits alone, with at most a minus sign.
pub(super) fn is_integer(cell: &str) -> bool {
    is_digits(cell.strip_prefix(['-', '\u{2212}']).unwrap_or(cell))
}

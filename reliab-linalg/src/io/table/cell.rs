//! The cells of a line, and the numbers in them.

use num_complex::Complex;

use crate::io::error::quoted;
use crate::io::number::{is_blank, is_failed_cell, value, words};

/// How a table is spelt.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Dialect {
    /// What stands between two cells; `None` is any run of blanks.
    pub separator: Option<char>,
    pub decimal_comma: bool,
}

/// A line without its comment and the blanks around it.
pub(super) fn content(line: &str) -> &str {
    if memchr::memchr2(b'%', b'#', line.as_bytes()).is_none() {
        return line.trim_matches(is_blank);
    }
    let end = |word: &str| word.as_ptr().addr() - line.as_ptr().addr() + word.len();
    line[..words(line).last().map_or(0, end)].trim_matches(is_blank)
}

/// A spreadsheet pads its lines with separators to the width of the longest.
pub(super) fn unpadded(line: &str) -> &str {
    line.trim_end_matches(|c| c == ',' || c == ';' || is_blank(c))
}

impl Dialect {
    /// The cells, without their quotes.
    pub fn cells(self, line: &str) -> impl Iterator<Item = &str> {
        let (line, mut in_quotes) = (unpadded(line), false);
        let separates = move |c: char| {
            in_quotes ^= c == '"';
            !in_quotes && self.separator.map_or_else(|| is_blank(c), |separator| c == separator)
        };
        let cells = line.split(separates);
        let present = move |cell: &&str| !cell.is_empty() || self.separator.is_some();
        cells.filter(present).filter(move |_| !line.is_empty()).map(|cell| {
            let cell = cell.trim_matches(is_blank);
            cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
        })
    }

    /// The number in a cell, and whether it is written as a complex one.
    pub fn number(self, cell: &str) -> Result<(Complex<f64>, bool), String> {
        if cell.is_empty() {
            return Err("a cell is empty".into());
        }
        match complex_parts(cell) {
            Some((re, im)) => Ok((Complex::new(self.real(re)?, self.real(im)?), true)),
            None => Ok((self.real(cell)?.into(), false)),
        }
    }

    pub fn real(self, word: &str) -> Result<f64, String> {
        if !self.decimal_comma {
            return value(word);
        }
        if word.contains('.') || word.matches(',').count() > 1 {
            return Err(format!(
                "the value {} does not fit the decimal commas of this file; write no marks \
                 between thousands",
                quoted(word)
            ));
        }
        value(&word.replace(',', "."))
    }
}

/// The parts of `1+2i`, `2j` or `(1+2j)`, as MATLAB, R and NumPy write them.
fn complex_parts(cell: &str) -> Option<(&str, &str)> {
    let bare = cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')')).unwrap_or(cell);
    let body = bare.strip_suffix(['i', 'j'])?;
    let is_joint = |&(k, _): &(usize, &str)| k > 0 && !body[..k].ends_with(['e', 'E', '+']);
    let (re, im) = match body.rmatch_indices(['+', '-']).find(is_joint) {
        Some((k, _)) => body.split_at(k),
        None => ("0", body),
    };
    // Older NumPy writes `1+-2j`.
    let im = im.strip_prefix('+').unwrap_or(im);
    im.ends_with(|c: char| c.is_ascii_digit() || c == '.').then_some((re, im))
}

/// Whether a cell is a number, also one that is not allowed, with either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    let plain = Dialect { separator: None, decimal_comma: false };
    let cell = cell.replace(',', ".");
    plain.number(&cell).is_ok() || cell.parse::<f64>().is_ok() || is_failed_cell(&cell)
}

/// Whether a cell is meant as text, and is not a misspelt number such as `1.5x` or a missing one.
pub(super) fn is_text(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-', '.', '(', '\u{2212}']);
    let has_word = cell.split(is_blank).skip(1).any(|word| word.starts_with(char::is_alphabetic));
    let is_missing = ["NA", "N/A", "n/a"].contains(&cell);
    !is_number(cell) && !is_missing && (has_word || !digits.starts_with(char::is_numeric))
}

/// Whether a cell is digits alone, with at most a minus sign.
pub(super) fn is_integer(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

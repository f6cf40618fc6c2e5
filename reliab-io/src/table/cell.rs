//! The cells of a line, and what kind of thing each holds.

use super::notation::{is_digits, is_number};
use crate::number::is_blank;

/// What stands between two cells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Char(char),
    /// A comma, but for one before a digit in the cell with this index.
    CommaBut(usize),
    /// Any run of blanks.
    Blanks,
    /// A run of ASCII blanks. The others stand between thousands.
    Spaces,
    /// Nothing: a line is one cell.
    None,
}

pub(super) const COMMA: Separator = Separator::Char(',');

impl Separator {
    /// Whether two of them stand around an empty cell.
    pub fn is_explicit(self) -> bool {
        matches!(self, Self::Char(_) | Self::CommaBut(_))
    }

    /// The cells, without their quotes. Empty ones at the end are left out.
    pub fn cells(self, line: &str) -> impl Iterator<Item = &str> {
        let (mut rest, mut index) = (unpadded(line), 0);
        std::iter::from_fn(move || {
            if !self.is_explicit() {
                rest = rest.trim_start_matches(is_blank);
            }
            let mut cell = (!rest.is_empty()).then(|| self.cut(rest))?;
            if self == Self::CommaBut(index) && cell.1.starts_with(|c: char| c.is_ascii_digit()) {
                let (decimals, after) = self.cut(cell.1);
                cell = (&rest[..cell.0.len() + 1 + decimals.len()], after);
            }
            (rest, index) = (cell.1, index + 1);
            let cell = cell.0.trim_matches(is_blank);
            Some(cell.strip_prefix('"').and_then(|it| it.strip_suffix('"')).map_or(cell, str::trim))
        })
    }

    /// The first cell, and what follows its separator.
    fn cut(self, text: &str) -> (&str, &str) {
        // Most cells are plain ASCII, and end at a plain separator.
        let plain = match self {
            Self::Char(separator) => u8::try_from(separator).ok().filter(u8::is_ascii),
            Self::Blanks | Self::Spaces => Some(b' '),
            _ => None,
        };
        match text.bytes().position(|it| Some(it) == plain || !(b'#'..0x80).contains(&it)) {
            None if plain.is_some() => return (text, ""),
            Some(end) if Some(text.as_bytes()[end]) == plain => {
                return (&text[..end], &text[end + 1..]);
            }
            _ => {}
        }
        let mut in_quotes = false;
        let separates = |c: char| {
            in_quotes ^= c == '"';
            !in_quotes
                && match self {
                    Self::Char(separator) => c == separator,
                    Self::CommaBut(_) => c == ',',
                    Self::Blanks => is_blank(c),
                    Self::Spaces => c.is_ascii_whitespace(),
                    Self::None => false,
                }
        };
        text.split_once(separates).unwrap_or((text, ""))
    }

    pub fn kinds(self, line: &str) -> Vec<Kind> {
        self.cells(line).map(Kind::of).collect()
    }
}

/// A spreadsheet pads its lines with separators to the width of the longest.
pub(super) fn unpadded(line: &str) -> &str {
    line.trim_end_matches(|c| c == ',' || c == ';' || is_blank(c))
}

/// The pieces of a line between anything that could be a separator.
pub(super) fn tokens(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c| ",;|\"".contains(c) || is_blank(c)).filter(|token| !token.is_empty())
}

/// Whether so many letters stand in a row.
pub(super) fn has_word(text: &str, letters: usize) -> bool {
    text.split(|c: char| !c.is_alphabetic()).any(|word| word.chars().count() >= letters)
}

/// Words that stand for a value or scale one, and so are never passed over as text.
const NO_TEXT: [&str; 9] =
    ["na", "n/a", "null", "none", "missing", "percent", "thousand", "million", "billion"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    /// It is meant as a number, or as part of one: `1.5x`, `5 kN`, `$5`, `NA`, a lone sign.
    Misspelt,
    /// Words, a date, or a label such as `[1]`.
    Text,
    Empty,
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        if cell.is_empty() {
            return Self::Empty;
        } else if is_number(cell) {
            return Self::Number;
        }
        let first = cell.chars().find(|c| c.is_alphanumeric());
        let is_text = match first {
            None => cell.chars().nth(1).is_some(),
            Some(first) if !first.is_numeric() => {
                !NO_TEXT.iter().any(|word| word.eq_ignore_ascii_case(cell))
            }
            _ if is_date(cell) || is_subscript(cell) => true,
            _ => has_word(cell, 4) && !tokens(cell).next().is_some_and(is_number),
        };
        if is_text { Self::Text } else { Self::Misspelt }
    }
}

/// As `2024-01-31`, `31.1.2024` or `12:30`, whatever follows.
fn is_date(cell: &str) -> bool {
    let first = cell.split([' ', 'T']).next().unwrap_or(cell);
    let has_fields = |marks: &[char], least| {
        first.split(marks).all(is_digits) && first.split(marks).count() >= least
    };
    has_fields(&['-', '/', '.'], 3) || has_fields(&[':'], 2)
}

fn is_subscript(cell: &str) -> bool {
    let inside = cell.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
    inside.is_some_and(|it| is_digits(it.trim_matches(',')))
}

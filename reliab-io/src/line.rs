//! One line of data. [`careful`] defines the grammar; [`quick`] reads its usual spelling faster.

use num_complex::Complex;

use super::error::quoted;
use super::header::{Header, Layout, Values};
use super::number::{value, whole, words};
use super::text::past_line_end;

/// Indices count from 0, and are 0 where the layout has none.
pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: Complex<f64>,
}

const UNIT: Entry = Entry { row: 0, column: 0, value: Complex::new(1.0, 0.0) };

/// The entry on a line, or `None` for a blank line or a comment.
#[cold]
pub(super) fn careful(line: &[u8], header: &Header) -> Result<Option<Entry>, String> {
    let line = String::from_utf8_lossy(line);
    let mut words = words(&line);
    let place: &[&str] = match header.layout {
        Layout::Coordinate => &["row", "column"],
        Layout::SparseVector => &["row"],
        Layout::Array => &[],
    };
    let parts: &[&str] = match header.values {
        Values::Pattern => &[],
        Values::Real => &["value"],
        Values::Complex => &["real", "imaginary"],
    };
    match words.clone().count() {
        0 => return Ok(None),
        count if count == place.len() + parts.len() => {}
        _ => {
            let form = [place, parts].concat().join(" ");
            return Err(format!("expected `{form}`, found {}", quoted(line.trim())));
        }
    }
    let mut entry = UNIT;
    let slots = [(&mut entry.row, header.rows), (&mut entry.column, header.columns)];
    for ((what, (slot, size)), word) in place.iter().zip(slots).zip(&mut words) {
        *slot = match whole(word, what)? {
            0 => return Err(format!("the {what} is 0, but indices count from 1")),
            index if index <= size.into() => index as u32 - 1,
            _ => {
                return Err(format!("the {what} {} is outside 1 to {size}", quoted(word)));
            }
        };
    }
    for (part, word) in [&mut entry.value.re, &mut entry.value.im].into_iter().zip(words) {
        *part = value(word)?;
    }
    Ok(Some(entry))
}

/// The entry on the first line of `text` and the text after that line, if the line is plain.
#[inline(always)]
pub(super) fn quick<'a>(mut text: &'a [u8], header: &Header) -> Option<(Entry, &'a [u8])> {
    let mut entry = UNIT;
    if matches!(header.layout, Layout::Coordinate | Layout::SparseVector) {
        entry.row = index(&mut text, header.rows)?;
    }
    if header.layout == Layout::Coordinate {
        entry.column = index(&mut text, header.columns)?;
    }
    if header.values != Values::Pattern {
        entry.value.re = float(&mut text)?;
    }
    if header.values == Values::Complex {
        entry.value.im = float(&mut text)?;
    }
    skip_blanks(&mut text);
    Some((entry, past_line_end(text)?))
}

#[inline(always)]
fn skip_blanks(text: &mut &[u8]) {
    while let [b' ' | b'\t', rest @ ..] = *text {
        *text = rest;
    }
}

/// Steps over a word of `length` bytes, if the word really ends there.
#[inline(always)]
fn end_word(text: &mut &[u8], length: usize) -> Option<()> {
    *text = text.get(length..)?;
    (*text.first()? <= b' ').then_some(())
}

#[inline(always)]
fn index(text: &mut &[u8], size: u32) -> Option<u32> {
    skip_blanks(text);
    let (number, length) = leading_digits(text)?;
    end_word(text, length)?;
    (1..=size.into()).contains(&number).then(|| number as u32 - 1)
}

/// The number of at most 15 digits that `text` starts with, and its length.
#[inline(always)]
fn leading_digits(text: &[u8]) -> Option<(i64, usize)> {
    let mut number = 0;
    for (length, byte) in text.first_chunk::<16>()?.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ 0..=9 => number = 10 * number + i64::from(digit),
            _ => return (length > 0).then_some((number, length)),
        }
    }
    None
}

#[inline(always)]
fn float(text: &mut &[u8]) -> Option<f64> {
    skip_blanks(text);
    // Whole numbers fill integer files and many stencils, and need no rounding.
    let sign = usize::from(*text.first()? == b'-');
    if let Some((whole, digits)) = leading_digits(&text[sign..])
        && text.get(sign + digits).is_some_and(|&next| next <= b' ')
    {
        *text = &text[sign + digits..];
        return Some(if sign == 1 { -(whole as f64) } else { whole as f64 });
    }
    let (value, length) = fast_float2::parse_partial::<f64, _>(*text).ok()?;
    end_word(text, length)?;
    value.is_finite().then_some(value)
}

//! One line of data. [`careful`] defines the grammar; [`quick`] reads its usual spelling faster.

use num_complex::Complex;

use super::error::quoted;
use super::header::{Header, Layout, Values};
use super::number::{unquoted, value, whole, words};
use super::text::past_line_end;

/// Indices count from 0, and are 0 where the layout has none.
pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: Complex<f64>,
}

const UNIT: Entry = Entry {
    row: 0,
    column: 0,
    value: Complex::new(1.0, 0.0),
};

/// The entry on a line, or `None` for a blank line or a comment.
#[cold]
pub(super) fn careful(line: &[u8], header: &Header) -> Result<Option<Entry>, String> {
    let line = String::from_utf8_lossy(line);
    let mut words = words(&line);
    let place: &[&str] = match header.layout {
        Layout::Coordinate => &["row", "column"],
        Layout::SparseVector => &["row"],
        Layout::Array | Layout::Bare => &[],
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
            let form = match header.layout {
                Layout::Bare => "a Matrix Market banner, or one number a line".into(),
                _ => format!("`{}`", [place, parts].concat().join(" ")),
            };
            return Err(format!("expected {form}, found {}", quoted(line.trim())));
        }
    }
    let mut entry = UNIT;
    let slots = [
        (&mut entry.row, header.rows),
        (&mut entry.column, header.columns),
    ];
    for ((what, (slot, size)), word) in place.iter().zip(slots).zip(&mut words) {
        *slot = match whole(word, what)? {
            0 => return Err(format!("the {what} is 0, but indices count from 1")),
            index if index <= size.into() => index as u32 - 1,
            _ => {
                return Err(format!(
                    "the {what} {} is outside 1 to {size}",
                    quoted(word)
                ));
            }
        };
    }
    for (part, word) in [&mut entry.value.re, &mut entry.value.im]
        .into_iter()
        .zip(words)
    {
        *part = value(if header.layout == Layout::Bare {
            unquoted(word)
        } else {
            word
        })?;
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
    let (mut number, mut length) = leading_digits(*text.first_chunk()?)?;
    while let Some(digit @ b'0'..=b'9') = text.get(length) {
        number = number
            .checked_mul(10)?
            .checked_add(u32::from(digit - b'0'))?;
        length += 1;
    }
    end_word(text, length)?;
    number.checked_sub(1).filter(|&index| index < size)
}

/// The number that eight bytes start with, and how many digits it has, all in one register.
#[inline(always)]
fn leading_digits(bytes: [u8; 8]) -> Option<(u32, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(bytes) ^ (EACH * 0x30);
    // Adding 0x76 sets the top bit of a byte above 9.
    let others = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
    let length = others.trailing_zeros() / 8;
    // The shift pads with leading zeros; each product then joins neighbours: a·10ᵏ + b.
    let ones = digits.checked_shl(64 - 8 * length)?;
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some((
        (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32,
        length as usize,
    ))
}

#[inline(always)]
fn float(text: &mut &[u8]) -> Option<f64> {
    skip_blanks(text);
    // Whole numbers fill integer files and many stencils, and need no rounding.
    let sign = usize::from(*text.first()? == b'-');
    if let Some((whole, digits)) = text[sign..]
        .first_chunk()
        .and_then(|&bytes| leading_digits(bytes))
        && text.get(sign + digits).is_some_and(|&next| next <= b' ')
    {
        *text = &text[sign + digits..];
        return Some(if sign == 1 {
            -f64::from(whole)
        } else {
            f64::from(whole)
        });
    }
    let (value, length) = fast_float2::parse_partial::<f64, _>(*text).ok()?;
    end_word(text, length)?;
    value.is_finite().then_some(value)
}

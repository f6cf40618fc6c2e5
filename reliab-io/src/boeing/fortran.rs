//! Fortran's formats, such as `(16I5)` and `(SP,1P5D16.9)`, and the numbers that they lay out.

use std::ops::Range;

use crate::error::quoted;
use crate::number::value;

/// A card has 80 columns; this only keeps a wrong format from taking memory.
const MAX_COLUMNS: usize = 10_000;
const MAX_NESTING: usize = 4;

/// What sets how signs, blanks and rounding are written, and changes no number that is read.
const MODES: [&[u8]; 12] =
    [b"SP", b"SS", b"S", b"BN", b"BZ", b"DP", b"RU", b"RD", b"RZ", b"RN", b"RC", b"RP"];

/// The place of one number on a line.
#[derive(Clone)]
struct Field {
    columns: Range<usize>,
    /// The digits that lie after the point, if the number has none.
    decimals: usize,
    /// The power of ten that a number without an exponent was multiplied by.
    scale: i64,
}

/// The fields of a line. There is at least one.
pub(super) struct Format(Vec<Field>);

struct Parser<'a> {
    rest: &'a [u8],
    column: usize,
    scale: i64,
    fields: Vec<Field>,
}

impl Parser<'_> {
    fn accept(&mut self, bytes: &[u8]) -> bool {
        let found = self.rest.first().is_some_and(|byte| bytes.contains(byte));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn number(&mut self) -> Option<usize> {
        let digits;
        (digits, self.rest) =
            self.rest.split_at(self.rest.iter().take_while(|it| it.is_ascii_digit()).count());
        str::from_utf8(digits).ok()?.parse().ok().map(|number: usize| number.min(MAX_COLUMNS + 1))
    }

    /// Reads a list up to its closing bracket.
    fn group(&mut self, depth: usize) -> Option<()> {
        while !self.accept(b")") {
            if self.accept(b",:") {
                continue;
            }
            if let Some(rest) = MODES.iter().find_map(|mode| self.rest.strip_prefix(*mode)) {
                self.rest = rest;
                continue;
            }
            if self.accept(b"T") {
                // Only a move to the right keeps the fields in order.
                let column = match self.accept(b"R") {
                    true => self.column + self.number()?,
                    false => self.number()?.checked_sub(1)?,
                };
                self.column = Some(column).filter(|&column| column >= self.column)?;
                continue;
            }
            let negative = !self.accept(b"+") && self.accept(b"-");
            let count = self.number();
            if self.accept(b"P") {
                self.scale = if negative { -(count? as i64) } else { count? as i64 };
            } else if self.accept(b"X") {
                self.column += count.unwrap_or(1);
            } else {
                let (first, start) = (self.fields.len(), self.column);
                if depth < MAX_NESTING && self.accept(b"(") {
                    self.group(depth + 1)?
                } else {
                    self.field()?
                }
                self.repeat(first, self.column - start, count.unwrap_or(1))?;
            }
        }
        Some(())
    }

    fn field(&mut self) -> Option<()> {
        let is_integer = self.accept(b"I");
        (is_integer || self.accept(b"EDFG")).then_some(())?;
        self.accept(b"SN");
        let width = self.number().filter(|&width| width > 0)?;
        let decimals = if self.accept(b".") { self.number()? } else { 0 };
        if self.accept(b"E") {
            self.number()?;
        }
        let columns = self.column..self.column + width;
        self.column = columns.end;
        let (decimals, scale) = if is_integer { (0, 0) } else { (decimals, self.scale) };
        self.fields.push(Field { columns, decimals, scale });
        Some(())
    }

    /// Makes the fields from `first` on, which are `width` columns wide, come `count` times.
    fn repeat(&mut self, first: usize, width: usize, count: usize) -> Option<()> {
        self.column += width * count.checked_sub(1)?;
        (width > 0 && self.column <= MAX_COLUMNS).then_some(())?;
        let once = first..self.fields.len();
        for (copy, k) in (1..count).flat_map(|copy| once.clone().map(move |k| (copy, k))) {
            let (field, shift) = (self.fields[k].clone(), copy * width);
            let columns = field.columns.start + shift..field.columns.end + shift;
            self.fields.push(Field { columns, ..field });
        }
        Some(())
    }
}

impl Format {
    /// The formats on a line, each in its own brackets.
    pub fn parse_all(line: &str) -> Result<Vec<Self>, String> {
        let mut text = line.to_ascii_uppercase().into_bytes();
        text.retain(|byte| !byte.is_ascii_whitespace());
        let (mut rest, mut formats) = (&text[..], Vec::new());
        while let (Some(list), ..4) = (rest.strip_prefix(b"("), formats.len()) {
            let mut parser = Parser { rest: list, column: 0, scale: 0, fields: Vec::new() };
            if parser.group(0).is_none() || parser.fields.is_empty() {
                return Err(format!("the Fortran formats {} cannot be read", quoted(line.trim())));
            }
            formats.push(Self(parser.fields));
            rest = parser.rest;
        }
        Ok(formats)
    }

    /// Whether a line is as wide as `count` fields.
    pub fn is_filled(&self, line: &str, count: usize) -> bool {
        self.0[..count.min(self.0.len())].last().is_none_or(|last| line.len() >= last.columns.end)
    }

    /// Replaces `numbers` with those on a line, of which at most `wanted` are needed.
    ///
    /// Fortran's fields may touch, while writers in other languages keep blanks between numbers but
    /// not always their widths. So a line is split at its blanks if that fits the format.
    pub fn read<V>(
        &self,
        line: &str,
        wanted: usize,
        parse: fn(&str, usize, i64) -> Result<V, String>,
        numbers: &mut Vec<V>,
    ) -> Result<(), String> {
        let (line, fields) = (line.trim_end(), &self.0[..wanted.min(self.0.len())]);
        let (count, widest) = line
            .split_ascii_whitespace()
            .fold((0, 0), |(count, widest), word| (count + 1, word.len().max(widest)));
        let last = &fields[fields.len() - 1].columns;
        let is_short = count < fields.len() && widest <= last.len() && line.len() <= last.start;
        let mut fill = |words: &mut dyn Iterator<Item = &str>| {
            numbers.clear();
            fields.iter().zip(words).try_for_each(|(field, word)| {
                parse(word, field.decimals, field.scale).map(|number| numbers.push(number))
            })
        };
        let by_blanks =
            (count == fields.len() || is_short).then(|| fill(&mut line.split_ascii_whitespace()));
        if by_blanks == Some(Ok(())) {
            return Ok(());
        }
        let present =
            fields.iter().map(|field| &field.columns).take_while(|it| it.start < line.len());
        let word =
            |it: &Range<usize>| line.get(it.start..it.end.min(line.len())).unwrap_or(line).trim();
        fill(&mut present.map(word)).or_else(|cause| by_blanks.unwrap_or(Err(cause)))
    }
}

pub(super) fn integer(word: &str, _: usize, _: i64) -> Result<u64, String> {
    word.parse().map_err(|_| format!("{} is not a whole number from 0", quoted(word)))
}

/// A real number as Fortran reads it: a blank field is 0, and an exponent may lack its letter.
pub(super) fn real(word: &str, decimals: usize, scale: i64) -> Result<f64, String> {
    let is_digit = |byte: u8| byte.is_ascii_digit() || byte == b'.';
    let sign = usize::from(word.starts_with(['+', '-']));
    let (mantissa, exponent) =
        word.split_at(sign + word[sign..].bytes().take_while(|&it| is_digit(it)).count());
    let has_point = mantissa.contains('.');
    if has_point
        && (scale == 0 || !exponent.is_empty())
        && let Ok(number) = fast_float2::parse::<f64, _>(word)
    {
        return if number.is_finite() { Ok(number) } else { value(word) };
    }
    let digits = exponent.strip_prefix(['e', 'E', 'd', 'D', 'q', 'Q']).map(str::trim_start);
    let exponent = match digits.or(exponent.starts_with(['+', '-']).then_some(exponent)) {
        _ if word.is_empty() => return Ok(0.0),
        None if exponent.is_empty() => Some(-scale),
        // Old compilers left a blank for a zero, as in `E+ 1`.
        digits => digits
            .and_then(|it| it.replace("+ ", "+").replace("- ", "-").parse::<i32>().ok())
            .map(i64::from),
    };
    let shift = if has_point { 0 } else { decimals as i64 };
    match exponent
        .map(|exponent| fast_float2::parse::<f64, _>(format!("{mantissa}e{}", exponent - shift)))
    {
        Some(Ok(number)) if number.is_finite() => Ok(number),
        _ => value(word).and(Err(format!("the value {} is not a number", quoted(word)))),
    }
}

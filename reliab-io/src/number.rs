//! Words and numbers in every spelling that has one meaning.

use super::error::quoted;

/// Whether a character only separates words. DOS ends a file with ^Z, and joining files leaves
/// byte-order marks inside.
pub(super) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\x1a' | '\u{feff}')
}

/// The words of a line, up to a comment.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split(is_blank).filter(|word| !word.is_empty()).take_while(|word| !opens_comment(word))
}

/// A mark inside a word opens none (`1.#INF`), nor does a spreadsheet's `#N/A` or `#DIV/0!`.
fn opens_comment(word: &str) -> bool {
    word.starts_with('%') || word.starts_with('#') && !is_failed_cell(word)
}

/// Whether a word starts with what a spreadsheet shows in place of a value.
pub(super) fn is_failed_cell(word: &str) -> bool {
    let cell = word.split([',', ';']).next().unwrap_or(word);
    let shouts = cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase);
    cell.starts_with('#') && (cell == "#N/A" || shouts)
}

/// A size or an index, also when written as a float. Too large a number saturates.
pub(super) fn whole(word: &str, what: &str) -> Result<u64, String> {
    match word.parse().ok().or_else(|| word.parse().ok().and_then(whole_float)) {
        Some(number) => Ok(number),
        None if word.parse::<f64>().is_ok_and(|number| number < 0.0) => {
            Err(format!("the {what} {} is negative", quoted(word)))
        }
        None => Err(format!("the {what} {} is not a whole number", quoted(word))),
    }
}

fn whole_float(number: f64) -> Option<u64> {
    (number >= 0.0 && number.fract() == 0.0).then_some(number as u64)
}

/// A finite value.
pub(super) fn value(word: &str) -> Result<f64, String> {
    let parsed = fast_float2::parse::<f64, _>(word).or_else(|_| fast_float2::parse(respell(word)));
    let cause = match parsed {
        Ok(value) if value.is_finite() => return Ok(value),
        Ok(value) if value.is_nan() => "is not finite; NaN is not allowed",
        Ok(_) if word.contains(['i', 'I']) => "is not finite; infinity is not allowed",
        Ok(_) => "is beyond the range of a 64-bit float",
        Err(_) if word.contains(',') => {
            "is not a number; write a decimal point, and no commas in or between numbers"
        }
        Err(_) => "is not a number",
    };
    Err(format!("the value {} {cause}", quoted(word)))
}

/// Rewrites a typeset minus sign and Fortran's exponents: `1.5D+02`, and `0.15-101`, where a third
/// digit has pushed out the letter.
fn respell(word: &str) -> String {
    let mut word = word.replace(['d', 'D', 'q', 'Q'], "e").replace('\u{2212}', "-");
    if let [mantissa @ .., b'0'..=b'9', b'+' | b'-', b'1'..=b'9', b'0'..=b'9', b'0'..=b'9'] =
        word.as_bytes()
        && mantissa.contains(&b'.')
    {
        word.insert(word.len() - 4, 'e');
    }
    word
}

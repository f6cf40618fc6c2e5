//! Tells the separator and the decimal mark from a table's first lines.

use super::cell::{Dialect, is_integer, is_number, unpadded};
use crate::io::error::{Choice, Problem, quoted};
use crate::io::number::is_blank;
use crate::io::reader::Reader;

/// A line with its number.
pub(super) type Line = (u64, String);

const COMMAS: Dialect = Dialect { separator: Some(','), decimal_comma: false };
const BLANKS: Dialect = Dialect { separator: None, decimal_comma: false };

/// The separator that a line `sep=;` announces. A tab there has been trimmed away.
pub(super) fn announced(line: &str) -> Option<Option<char>> {
    let line = line.replace('"', "").to_ascii_lowercase();
    Some(line.strip_prefix("sep=")?.chars().next().filter(|&c| !is_blank(c)))
}

pub(super) fn detect(
    sample: &[Line],
    announced: Option<Option<char>>,
    options: &Reader,
) -> Result<Dialect, Problem> {
    let lines = || sample.iter().map(|(_, line)| line.as_str());
    let ends_in_number = |line: &&str| tokens(line).next_back().is_some_and(is_number);
    let model = lines().rfind(ends_in_number).or(lines().next_back()).unwrap_or_default();
    let numeric: Vec<&Line> =
        sample.iter().filter(|(_, line)| tokens(line).all(is_number)).collect();

    let has_comma = |line: &str| COMMAS.cells(line).nth(1).is_some();
    let separator = match announced {
        Some(separator) => separator,
        None if model.contains(';') => Some(';'),
        None if options.decimal_comma == Some(true) && !model.contains('"') => None,
        None if !has_comma(model) && !numeric.iter().any(|(_, line)| has_comma(line)) => None,
        None if options.decimal_comma.is_some() => Some(','),
        None if numeric.iter().any(|(_, line)| has_blanks_between_decimals(line)) => None,
        None if is_one_column_of_decimals(sample, &numeric, options)? => None,
        None => Some(','),
    };
    let mut dialect = Dialect { separator, decimal_comma: options.decimal_comma == Some(true) };
    if options.decimal_comma.is_none() {
        let cells = lines().filter(ends_in_number).flat_map(|line| dialect.cells(line));
        let with_comma: Vec<_> =
            cells.filter(|it| unpadded(it).contains(',') && is_number(it)).collect();
        if let Some(cell) = with_comma.first()
            && separator != Some(';')
            && with_comma.iter().all(|cell| may_be_thousands(cell))
        {
            let cause = format!("the comma in {} could mark decimals or thousands", quoted(cell));
            return Err(Problem::new(cause).settled_by(Choice::DecimalComma));
        }
        dialect.decimal_comma = !with_comma.is_empty();
    }
    Ok(dialect)
}

/// The pieces of a line between anything that could be a separator.
fn tokens(line: &str) -> impl DoubleEndedIterator<Item = &str> {
    line.split(|c| ",;|\"".contains(c) || is_blank(c)).filter(|token| !token.is_empty())
}

/// As in `1,5 2,5`, which commas cannot separate.
fn has_blanks_between_decimals(line: &str) -> bool {
    COMMAS.cells(line).any(|cell| cell.contains(is_blank)) && BLANKS.cells(line).all(is_number)
}

fn may_be_thousands(cell: &str) -> bool {
    let (whole, fraction) = cell.trim_start_matches('-').split_once(',').unwrap_or_default();
    (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3
}

/// Whether lines such as `1,5` hold one number each, and not two.
fn is_one_column_of_decimals(
    sample: &[Line],
    numeric: &[&Line],
    options: &Reader,
) -> Result<bool, Problem> {
    let mut certain = false;
    for (_, line) in numeric {
        let (whole, fraction) = unpadded(line).split_once(',').unwrap_or((unpadded(line), "0"));
        let digits = fraction.split(['e', 'E']).next().unwrap_or_default();
        if !is_integer(whole) || !is_integer(digits) || digits.starts_with('-') {
            return Ok(false);
        }
        certain |= !unpadded(line).contains(',') || digits.len() > 1 && digits.starts_with('0');
    }
    let Some((number, first)) = numeric.first() else { return Ok(false) };
    let heading = sample.iter().rfind(|(earlier, _)| earlier < number);
    match heading.map(|(_, heading)| COMMAS.cells(heading).count()) {
        Some(2) => Ok(false),
        Some(1) => Ok(true),
        _ if certain => Ok(true),
        _ if numeric.len() == 1 && options.expected_rows == Some(2) => Ok(false),
        _ => {
            let cause =
                format!("{} could be two numbers, or one with a decimal comma", quoted(first));
            Err(Problem::at(*number, cause).settled_by(Choice::DecimalComma))
        }
    }
}

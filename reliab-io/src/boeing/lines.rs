//! The lines of a file, and the numbers that run over them.

use super::fortran::Format;
use crate::error::Problem;
use crate::memory;
use crate::text::Text;

pub(super) fn line(text: &mut Text, before: &str) -> Result<String, Problem> {
    let ends = Problem::at(text.lines, format!("the file ends before {before}"));
    text.peek()?.ok_or(ends).inspect(|_| text.advance())
}

/// Makes a problem on the line that was read last.
pub(super) fn at(text: &Text) -> impl Fn(String) -> Problem + use<> {
    let line = text.lines;
    move |cause| Problem::at(line, cause)
}

/// Reads `count` numbers from the next lines. Memory grows with those that are really there.
pub(super) fn section<V, W>(
    text: &mut Text,
    format: &Format,
    count: u64,
    what: &str,
    parse: fn(&str, usize, i64) -> Result<V, String>,
    mut convert: impl FnMut(V) -> Result<W, String>,
) -> Result<Vec<W>, Problem> {
    let (mut all, mut numbers) = (Vec::new(), Vec::new());
    while let wanted @ 1.. = (count - all.len() as u64) as usize {
        // A last line that lacks both its end and its width has lost digits.
        let line = text.peek()?.filter(|line| text.is_ended() || format.is_filled(line, wanted));
        let Some(line) = line else {
            let cause = format!(
                "the header declares {count} {what}, but the file ends after {}",
                all.len()
            );
            return Err(at(text)(cause));
        };
        text.advance();
        format.read(&line, wanted, parse, &mut numbers).map_err(at(text))?;
        memory::reserve(&mut all, numbers.len())?;
        for number in numbers.drain(..) {
            all.push(convert(number).map_err(at(text))?);
        }
    }
    Ok(all)
}

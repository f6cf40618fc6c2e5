//! Text without a banner: numbers in rows and columns, as spreadsheets and data frames save them.

mod cell;
mod dialect;
mod vectors;

use cell::{Dialect, content, is_number, is_text};
use dialect::Line;

use super::banner::not_a_banner;
use super::entries::AnyEntries;
use super::error::{Problem, quoted};
use super::memory;
use super::reader::Reader;
use super::request::{Goal, Request};
use super::text::{Text, split_line};

/// The dialect is told from so many lines, or from fewer if they fill so many bytes.
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 18;

pub(super) fn read(text: &mut Text, request: &Request) -> Result<AnyEntries, Problem> {
    if request.goal == Goal::Matrix {
        return Err(Problem::at(text.lines + 1, not_a_banner(&text.peek()?.unwrap_or_default())));
    }
    vectors::read(&Table::open(text, request.options)?, text, request)
}

/// The start of a table, and what it tells of the rest.
struct Table {
    dialect: Dialect,
    /// The cells of the last line of text above the numbers.
    heading: Vec<String>,
    /// Whether each line starts with a label that is no number.
    labelled: bool,
    /// The first lines of numbers. There is at least one.
    sample: Vec<Line>,
}

impl Table {
    fn open(text: &mut Text, options: &Reader) -> Result<Self, Problem> {
        let (mut sample, announced) = first_lines(text)?;
        let dialect = dialect::detect(&sample, announced, options)?;
        let cells = |(_, line): &Line| dialect.cells(line).map(Kind::of).collect::<Vec<_>>();
        let kinds: Vec<_> = sample.iter().map(cells).collect();
        let has_numbers = |kinds: &&Vec<Kind>| match &kinds[..] {
            [only] => !only.is_text(),
            _ => !kinds.iter().skip(1).any(Kind::is_text),
        };
        let data: Vec<_> = kinds.iter().filter(has_numbers).collect();
        let labels = data.iter().filter(|kinds| kinds.len() > 1 && kinds[0] != Kind::Number);
        let labelled = 2 * labels.count() > data.len();
        let is_data = |kinds: &Vec<Kind>| match (kinds.first(), data.last()) {
            (Some(first), Some(last)) if labelled => {
                let is_corner = *first == Kind::Empty && last.first() != Some(&Kind::Empty);
                has_numbers(&kinds) && kinds.len() == last.len() && !is_corner
            }
            (first, _) => has_numbers(&kinds) && first.is_some_and(|first| !first.is_text()),
        };
        let Some(start) = kinds.iter().position(is_data) else {
            return Err(match sample.first() {
                Some((number, line)) => Problem::at(*number, not_a_banner(line)),
                None => Problem::at(text.lines, "the file ends without any data"),
            });
        };
        let heading = sample.drain(..start).next_back().unwrap_or_default().1;
        let heading = dialect.cells(&heading).map(String::from).collect();
        Ok(Self { dialect, heading, labelled, sample })
    }

    /// The number of cells in a line of the sample, or 0 if there is no such line.
    fn width(&self, index: usize) -> usize {
        self.sample.get(index).map_or(0, |(_, line)| self.dialect.cells(line).count())
    }

    /// Gives `visit` the number and the cells of each line, past the first `skipped`.
    fn scan(
        &self,
        text: &mut Text,
        skipped: usize,
        mut visit: impl FnMut(u64, &[&str]) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let width = self.width(skipped);
        let mut lines = |lines: &mut dyn Iterator<Item = (u64, &str)>| {
            let mut cells = memory::with_capacity(width + 1)?;
            for (number, line) in lines {
                cells.clear();
                cells.extend(self.dialect.cells(line).take(width + 1));
                if cells.len() == width {
                    visit(number, &cells)?;
                } else if !cells.is_empty() {
                    let first = self.sample.get(skipped).map_or(0, |line| line.0);
                    let form =
                        if width == 1 { "one number".into() } else { format!("{width} cells") };
                    let found = quoted(line);
                    let cause =
                        format!("expected {form} a line, as on line {first}, found {found}");
                    return Err(Problem::at(number, cause));
                }
            }
            Ok(())
        };
        lines(&mut self.sample.iter().skip(skipped).map(|(number, line)| (*number, &**line)))?;
        let (mut chunk, mut number) = (Vec::new(), text.lines);
        loop {
            text.chunk(&mut chunk).map_err(|stop| stop.after(number))?;
            if chunk.is_empty() {
                return Ok(());
            }
            let chunk = String::from_utf8_lossy(&chunk);
            let mut rest = &*chunk;
            lines(&mut std::iter::from_fn(|| {
                let (line, after) =
                    Some(split_line(rest.as_bytes())).filter(|_| !rest.is_empty())?;
                let line = content(&rest[..line.len()]);
                (rest, number) = (&rest[rest.len() - after.len()..], number + 1);
                Some((number, line))
            }))?;
        }
    }
}

/// The first lines that hold anything, and the separator if one of them announces it.
fn first_lines(text: &mut Text) -> Result<(Vec<Line>, Option<Option<char>>), Problem> {
    let (mut sample, mut bytes, mut announced) = (Vec::new(), 0, None);
    // A heading may be long, so there are always a few lines.
    while sample.len() < SAMPLE_LINES && (bytes < SAMPLE_BYTES || sample.len() < 3) {
        let Some(line) = text.peek()? else { break };
        text.advance();
        let line = content(&line);
        if let Some(separator) = sample.is_empty().then(|| dialect::announced(line)).flatten() {
            announced = Some(separator);
        } else if !cell::unpadded(line).is_empty() {
            bytes += line.len();
            sample.push((text.lines, line.to_owned()));
        }
    }
    Ok((sample, announced))
}

#[derive(PartialEq)]
enum Kind {
    Number,
    /// It starts as a number does, like a date or a misspelt value.
    Misspelt,
    Text,
    Empty,
}

impl Kind {
    fn of(cell: &str) -> Self {
        match cell {
            "" => Self::Empty,
            _ if is_number(cell) => Self::Number,
            _ if is_text(cell) => Self::Text,
            _ => Self::Misspelt,
        }
    }

    fn is_text(&self) -> bool {
        matches!(self, Self::Text | Self::Empty)
    }
}

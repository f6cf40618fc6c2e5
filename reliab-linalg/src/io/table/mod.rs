//! Text without a banner: numbers in rows and columns, as spreadsheets and data frames save them.

mod cell;
mod dialect;
mod triplets;
mod vectors;

use cell::{Dialect, content, is_integer, is_number, is_text};
use dialect::Line;

use super::banner::not_a_banner;
use super::entries::AnyEntries;
use super::error::{Choice, Problem, quoted};
use super::header::Header;
use super::memory;
use super::reader::Reader;
use super::request::{Goal, Request};
use super::text::{Text, split_line};

/// The dialect is told from so many lines, or from fewer if they fill so many bytes.
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 18;

pub(super) fn read(text: &mut Text, request: &Request) -> Result<AnyEntries, Problem> {
    // Its comments hold the shapes, and part one variable from the next.
    let is_octave = text.head().starts_with(b"# Created by Octave");
    let table = Table::open(text, request.options)?;
    if matches!(request.goal, Goal::Vector | Goal::Columns) {
        return vectors::read(&table, text, request);
    }
    if let [(number, line)] = &table.sample[..]
        && !table.heading.is_empty()
        && line.split_whitespace().all(is_integer)
    {
        let cause =
            "the file ends after a title and whole numbers, like a header that is cut short";
        return Err(Problem::at(*number, cause));
    }
    if triplets::are_meant(&table, request)? {
        if is_octave {
            return Err(Problem::new("the file is Octave's text; save it again with `save -v7`"));
        }
        return triplets::read(&table, text, request);
    }
    let entries = vectors::read(&table, text, request)?;
    let (Header { rows, columns, .. }, (number, first)) = (entries.header(), &table.sample[0]);
    let is_wanted = request.goal == Goal::Any || request.options.triplets == Some(false);
    if is_wanted || rows == columns || columns == 1 {
        return Ok(entries);
    }
    let cause = format!(
        "{}; nor is this table of {rows} x {columns} triplets or square",
        not_a_banner(first)
    );
    Err(Problem::at(*number, cause).settled_by(Choice::Triplets))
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
        let is_spoilt = |kinds: &Vec<Kind>| {
            let numbers = kinds.iter().filter(|&kind| *kind == Kind::Number).count();
            kinds.first() == Some(&Kind::Number) && 2 * numbers >= kinds.len()
        };
        let Some(start) = kinds.iter().position(is_data).or(kinds.iter().position(is_spoilt))
        else {
            return Err(match sample.first() {
                Some((number, line)) => Problem::at(*number, not_a_banner(line)),
                None => Problem::at(text.lines, "the file ends without any data"),
            });
        };
        if let Some(above) = start.checked_sub(1).filter(|_| options.header != Some(true))
            && is_spoilt(&kinds[above])
            && kinds[above].len() == kinds[start].len()
        {
            let (number, line) = &sample[above];
            let cause = format!(
                "{} could be a header, or data with a cell that is no number",
                quoted(line)
            );
            return Err(Problem::at(*number, cause).settled_by(Choice::Header));
        }
        let heading = sample.drain(..start).next_back().unwrap_or_default().1;
        let heading = dialect.cells(&heading).map(String::from).collect();
        Ok(Self { dialect, heading, labelled, sample })
    }

    /// The number of cells in a line of the sample, or 0 if there is no such line.
    fn width(&self, index: usize) -> usize {
        self.sample.get(index).map_or(0, |(_, line)| self.dialect.cells(line).count())
    }

    /// The names of the columns in lower case, if the heading has one for each.
    fn names(&self) -> Vec<String> {
        let is_whole = self.heading.len() == self.width(self.sample.len() - 1);
        self.heading.iter().filter(|_| is_whole).map(|name| name.to_lowercase()).collect()
    }

    /// The cells of the sample in one column.
    fn column(&self, index: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().filter_map(move |(_, line)| self.dialect.cells(line).nth(index))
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

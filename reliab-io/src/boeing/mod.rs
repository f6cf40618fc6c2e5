//! Harwell-Boeing and Rutherford-Boeing files: a header of four or five lines, and then compressed
//! columns or elements in Fortran's formats.

mod elements;
mod fortran;
mod lines;

use num_complex::Complex;
use reliab_linalg::Scalar;

use super::binary::sparse;
use super::body::bad_diagonal;
use super::entries::{AnyEntries, Entries};
use super::error::{Problem, quoted};
use super::header::{Header, MAX_ENTRIES, Symmetry, Values};
use super::list::Triplets;
use super::load::Found;
use super::memory;
use super::request::{Goal, Request};
use super::text::{Text, split_line};
use elements::{Elements, MAX_PATTERN_ENTRIES};
use fortran::{Format, integer, real};
use lines::{at, line, section};

/// Whether the third line starts with a type such as `RUA`, and the fourth with a format.
pub(super) fn is_boeing(start: &[u8]) -> bool {
    let (third, rest) = split_line(split_line(split_line(start).1).1);
    let letters = [&b"RCPIQ"[..], b"SUHZR", b"AE", b" \t"];
    let third = third.trim_ascii_start();
    third.len() > letters.len()
        && letters.iter().zip(third).all(|(known, it)| known.contains(&it.to_ascii_uppercase()))
        && rest.trim_ascii_start().first().is_none_or(|&first| first == b'(')
}

struct Cards<'a, 'b> {
    text: &'a mut Text<'b>,
    request: &'a Request<'a>,
    /// The formats of the pointers and of the indices.
    pattern: [Format; 2],
    elements: Option<Elements>,
}

pub(super) fn read(text: &mut Text, request: &Request) -> Result<Found, Problem> {
    line(text, "its title")?;
    let counts = sizes(&line(text, "its header")?, 4, "counts of lines").map_err(at(text))?;
    let (value_lines, rhs_lines) = (counts[3], counts.get(4).copied().unwrap_or(0));
    let (header, elemental) = header(&line(text, "its header")?).map_err(at(text))?;
    let mut formats = Format::parse_all(&line(text, "its formats")?).map_err(at(text))?.into_iter();
    let mut format = |what| {
        formats.next().ok_or_else(|| Problem::at(4, format!("the format of the {what} is missing")))
    };
    let rhs_header = (rhs_lines > 0).then(|| line(text, "its header")).transpose()?;
    let mut cards =
        Cards { text, request, pattern: [format("pointers")?, format("indices")?], elements: None };
    let values = (header.values != Values::Pattern || value_lines > 0).then(|| format("values"));
    let values = values.transpose()?;
    let matrix = match elemental {
        Some(sizes) => cards.elemental(header, sizes, values.as_ref()),
        None => cards.compressed(header, values.as_ref()),
    }?;

    let is_after_vectors = matches!(request.goal, Goal::Vector | Goal::Columns);
    let Some(rhs_header) = rhs_header.filter(|_| is_after_vectors || request.options.with_rhs)
    else {
        return cards.finish((matrix, None));
    };
    if header.values == Values::Pattern {
        (0..value_lines).try_for_each(|_| line(cards.text, "its right-hand side").map(drop))?;
    }
    let rhs = match format("right-hand side") {
        Ok(format) => cards.rhs(header, &rhs_header, &format),
        Err(missing) => cards.rhs(header, &rhs_header, &values.ok_or(missing)?),
    }?;
    cards.finish(match rhs {
        Some(rhs) if request.goal == Goal::Columns => (rhs, None),
        rhs => (matrix, rhs),
    })
}

fn sizes(line: &str, least: usize, what: &str) -> Result<Vec<u64>, String> {
    let sizes: Vec<_> =
        line.split_whitespace().take(5).map_while(|word| word.parse().ok()).collect();
    let cause = || format!("expected {least} {what}, found {}", quoted(line.trim()));
    if sizes.len() < least { Err(cause()) } else { Ok(sizes) }
}

/// The third line. Of an elemental matrix it also gives the numbers of elements and of values, and
/// the header's entries are the variables of all elements.
fn header(line: &str) -> Result<(Header, Option<[u64; 2]>), String> {
    let line = line.trim_start().to_ascii_uppercase();
    let (code, rest) = line.split_at_checked(3).unwrap_or_default();
    let [field, symmetry, storage] = *code.as_bytes() else {
        return Err(format!("expected a type such as RUA, found {}", quoted(&line)));
    };
    let values = match field {
        b'C' => Values::Complex,
        b'P' | b'Q' => Values::Pattern,
        _ => Values::Real,
    };
    let symmetry = match symmetry {
        b'S' => Symmetry::Symmetric,
        b'H' => Symmetry::Hermitian,
        b'Z' => Symmetry::Skew,
        _ => Symmetry::General,
    };
    let sizes = sizes(rest, 3, "sizes")?;
    let elemental = (storage == b'E').then(|| [sizes[1], sizes.get(3).copied().unwrap_or(0)]);
    let columns = sizes[usize::from(elemental.is_none())];
    Ok((Header::checked(sizes[0], columns, Some(sizes[2]), values, symmetry, 3)?, elemental))
}

impl Cards<'_, '_> {
    /// Compressed data is checked only at its very end.
    fn finish(self, found: Found) -> Result<Found, Problem> {
        self.text.drain().map(|()| found)
    }

    /// The pointers to so many columns or elements, and their indices, all counted from 0.
    fn pattern(&mut self, header: Header, lists: u64) -> Result<(Vec<usize>, Vec<u32>), Problem> {
        let (end, mut previous) = (header.entries + 1, None);
        let offset = |pointer| {
            if previous.replace(pointer).map_or(pointer != 1, |it| pointer < it) || pointer > end {
                return Err(format!(
                    "the pointers must rise from 1 to {end}, but one is {pointer}"
                ));
            }
            Ok(pointer as usize - 1)
        };
        let ([pointers, indices], count) = (&self.pattern, lists.saturating_add(1));
        let offsets = section(self.text, pointers, count, "pointers", integer, offset)?;
        if previous != Some(end) {
            let cause = format!("the pointers do not end at {end}, one past the declared entries");
            return Err(at(self.text)(cause));
        }
        let row = |row| match (1..=header.rows.into()).contains(&row) {
            true => Ok(row as u32 - 1),
            false => Err(format!("the row {row} is outside 1 to {}", header.rows)),
        };
        Ok((offsets, section(self.text, indices, header.entries, "indices", integer, row)?))
    }

    fn compressed(
        &mut self,
        header: Header,
        values: Option<&Format>,
    ) -> Result<AnyEntries, Problem> {
        let (offsets, rows) = self.pattern(header, header.columns.into())?;
        let numbers = self.numbers(header, values)?;
        self.entries(header, (rows, sparse::expand(&offsets)?), numbers)
    }

    fn elemental(
        &mut self,
        header: Header,
        [count, declared]: [u64; 2],
        values: Option<&Format>,
    ) -> Result<AnyEntries, Problem> {
        let (offsets, variables) = self.pattern(header, count)?;
        let elements = Elements { offsets, variables, symmetry: header.symmetry };
        let mut header = Header { entries: elements.entries(), ..header };
        let (entries, is_pattern) = (header.entries, header.values == Values::Pattern);
        if is_pattern && entries > MAX_PATTERN_ENTRIES {
            let cause = format!(
                "{entries} entries in elements are over the limit of {MAX_PATTERN_ENTRIES}"
            );
            return Err(header.problem(cause));
        } else if !is_pattern && entries != declared.min(MAX_ENTRIES) {
            let cause =
                format!("the header declares {declared} values, but the elements hold {entries}");
            return Err(header.problem(cause));
        }
        let mut numbers = self.numbers(header, values)?;
        let places = if is_pattern { elements.distinct_places() } else { elements.places() }?;
        if is_pattern {
            numbers.truncate(places.0.len());
            header.entries = numbers.len() as u64;
        }
        self.elements = Some(elements);
        self.entries(header, places, numbers)
    }

    /// The one or two parts of each value.
    fn numbers(&mut self, header: Header, format: Option<&Format>) -> Result<Vec<f64>, Problem> {
        let count = header.entries << u8::from(header.values == Values::Complex);
        match format.filter(|_| header.values != Values::Pattern) {
            Some(format) => section(self.text, format, count, "values", real, Ok),
            None => memory::collect(std::iter::repeat_n(1.0, count as usize)),
        }
    }

    fn entries(
        &self,
        header: Header,
        (rows, columns): (Vec<u32>, Vec<u32>),
        values: Vec<f64>,
    ) -> Result<AnyEntries, Problem> {
        if header.values == Values::Complex {
            let values =
                memory::collect(values.as_chunks().0.iter().map(|&[re, im]| Complex::new(re, im)))?;
            self.listed(header, Triplets { rows, columns, values }).map(AnyEntries::Complex)
        } else {
            self.listed(header, Triplets { rows, columns, values }).map(AnyEntries::Real)
        }
    }

    fn listed<T: Scalar>(
        &self,
        header: Header,
        mut triplets: Triplets<T>,
    ) -> Result<Entries<T>, Problem> {
        if self.elements.is_some() {
            elements::fold(&mut triplets, header.symmetry);
        }
        match bad_diagonal(&triplets, header.symmetry) {
            Some((_, cause)) => Err(Problem::new(cause)),
            None => sparse::listed(header, triplets, self.request),
        }
    }

    /// The fifth line gives `F` for full columns or `M` for ones stored as the matrix is, their number,
    /// and the number of entries in compressed ones. Guesses and solutions come later, and are left.
    fn rhs(
        &mut self,
        matrix: Header,
        line: &str,
        format: &Format,
    ) -> Result<Option<AnyEntries>, Problem> {
        let line = line.trim_start();
        let is_sparse = line.starts_with(['M', 'm']);
        let numbers = line.trim_start_matches(|c: char| !c.is_ascii_digit());
        let field = if matrix.values == Values::Complex { Values::Complex } else { Values::Real };
        let pieces = self.elements.take().filter(|_| is_sparse).map(|it| it.variables);
        let is_compressed = is_sparse && pieces.is_none();
        let header = sizes(numbers, 1 + usize::from(is_compressed), "sizes of right-hand sides")
            .and_then(|it| {
                let in_pieces = pieces.as_ref().map(|rows| it[0].saturating_mul(rows.len() as u64));
                let entries = is_compressed.then(|| it[1]).or(in_pieces);
                Header::checked(matrix.rows.into(), it[0], entries, field, Symmetry::General, 5)
            });
        let header = header.map_err(|cause| Problem::at(5, cause))?;
        if header.columns == 0 {
            return Ok(None);
        } else if is_compressed {
            return self.compressed(header, Some(format)).map(Some);
        }
        let numbers = self.numbers(header, Some(format))?;
        let (places, height) =
            (0..header.entries as usize, pieces.as_ref().map_or(header.rows as usize, Vec::len));
        let row = |k: usize| pieces.as_ref().map_or(k as u32, |rows| rows[k]);
        let rows = memory::collect(places.clone().map(|k| row(k % height)))?;
        let columns = memory::collect(places.map(|k| (k / height) as u32))?;
        self.entries(header, (rows, columns), numbers).map(Some)
    }
}

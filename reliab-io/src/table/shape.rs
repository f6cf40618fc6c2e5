//! What triplets leave unsaid: their sizes, the number that they count from, and their symmetry.

use super::values::Cells;
use crate::entries::AnyEntries;
use crate::error::{Choice, Problem};
use crate::header::{Header, Symmetry, Values};
use crate::note::Note;
use crate::request::{Goal, Request};

/// The matrix of these entries, below the `sizes` on the first line if there are any.
pub(super) fn assemble(
    cells: Cells,
    sizes: Option<&[u64]>,
    (first_line, has_our_header): (u64, bool),
    request: &Request,
) -> Result<AnyEntries, Problem> {
    if cells.real.values.is_empty() && sizes.is_none() {
        return Err(Problem::new("the file has a header, and no data"));
    }
    let places = || cells.real.iter().map(|(i, j, _)| (i, j));
    let last = cells.real.values.len().saturating_sub(1);
    let first_zero = cells.real.iter().position(|(i, j, _)| i.min(j) == 0);
    if last > 0
        && first_zero == Some(last)
        && cells.real.iter().last() == Some((0, 0, 0.0))
        && request.options.one_based != Some(false)
    {
        let cause =
            "the last line could be an entry, or end a list that counts from 1; if so, delete it";
        return Err(Problem::new(cause).settled_by(Choice::OneBased));
    }
    let base = base(places().map(|(i, j)| i.min(j)).min(), request)?;
    let reach = places().fold((0, 0), |(rows, columns), (i, j)| {
        (rows.max(u64::from(i - base) + 1), columns.max(u64::from(j - base) + 1))
    });
    let count = cells.real.values.len() as u64;
    if let Some(declared) = sizes.and_then(|it| it.get(2)).filter(|&&it| it != count) {
        let cause = format!("the header declares {declared} entries, but there are {count}");
        return Err(Problem::at(first_line, cause));
    }
    let is_matrix = matches!(request.goal, Goal::Matrix | Goal::Any);
    let told = request.options.symmetry.filter(|_| is_matrix);
    let (rows, columns) = match (sizes, request.options.expected_rows.map(|rows| rows as u64)) {
        (Some(sizes), _) => (sizes[0], sizes[1]),
        _ if told.is_some_and(Symmetry::mirrors) => (reach.0.max(reach.1), reach.0.max(reach.1)),
        // Zeros at the end of a vector are not listed.
        (_, Some(length)) if !is_matrix && reach.0 == 1 && reach.1 > 1 => (1, reach.1.max(length)),
        (_, Some(length)) if !is_matrix => (reach.0.max(length), reach.1),
        _ => reach,
    };
    if reach.0 > rows || reach.1 > columns {
        let cause = format!("the entries reach past these sizes, to {} x {}", reach.0, reach.1);
        return Err(Problem::at(first_line, cause));
    }
    let (has_lower, has_upper) = (places().any(|(i, j)| i > j), places().any(|(i, j)| i < j));
    if is_matrix && told.is_none() && rows == columns && has_lower != has_upper {
        let cause = format!(
            "no entry lies {} the diagonal, so the matrix could be triangular, or a symmetric one \
             of which one triangle is listed",
            if has_lower { "above" } else { "below" }
        );
        // We write every entry, from 0.
        if !has_our_header || base != 0 {
            return Err(Problem::new(cause).settled_by(Choice::Symmetry));
        }
        let text = format!("{cause}; under the header that we write, it is taken as triangular");
        request.note(Note::warning(text).settled_by(Choice::Symmetry));
    }
    let symmetry = told.unwrap_or(Symmetry::General);
    let header = Header::checked(rows, columns, Some(count), Values::Real, symmetry, 0);
    let header = header.map_err(Problem::new)?;
    let rows = request.rows(header.rows);
    cells.placed(header, rows.clone(), |i, j| {
        let (i, j) = (i - base, j - base);
        (rows.contains(&i) || symmetry.mirrors() && rows.contains(&j)).then_some((i, j))
    })
}

/// Whether the first of `cells`, which is three integers, is `rows columns entries`.
pub(super) fn is_size_line(
    first: &[u64],
    cells: &Cells,
    has_header: bool,
    request: &Request,
) -> Result<bool, Problem> {
    let (&[rows, columns, declared], count @ 1..) = (first, cells.real.values.len() as u64 - 1)
    else {
        return Ok(false);
    };
    let rest = || cells.real.iter().skip(1).map(|(i, j, _)| (u64::from(i), u64::from(j)));
    let (last_row, last_column) =
        rest().fold((0, 0), |last, (i, j)| (last.0.max(i), last.1.max(j)));
    let is_told = request.options.header == Some(true);
    if last_row > rows || last_column > columns {
        return Ok(is_told && declared == count && !has_header);
    }
    let from_zero = rest().any(|(i, j)| i == 0 || j == 0);
    let is_snug = match from_zero {
        true => (last_row + 1, last_column + 1) == (rows, columns),
        false => rest().any(|place| place == (rows, columns)),
    };
    let is_exact = is_snug && declared == count;
    if is_exact && (is_told || !has_header) || is_told && !has_header {
        return Ok(true);
    } else if has_header && !is_exact || !is_snug && declared < count {
        return Ok(false);
    }
    let cause =
        format!("`{rows} {columns} {declared}` could be an entry, or the sizes of a matrix");
    Err(Problem::new(cause).settled_by(Choice::Header))
}

/// The index of the first row and column, given the least that occurs.
fn base(least: Option<u32>, request: &Request) -> Result<u32, Problem> {
    match (least, request.options.one_based) {
        (Some(0), Some(true)) => {
            Err(Problem::new("an index is 0, but indices are to count from 1"))
        }
        (_, Some(one_based)) => Ok(one_based.into()),
        (None, None) => Ok(0),
        (Some(least @ 0..=1), None) => Ok(least),
        (Some(least), None) => {
            let cause = format!("the least index is {least}, so they could count from 0 or from 1");
            Err(Problem::new(cause).settled_by(Choice::OneBased))
        }
    }
}

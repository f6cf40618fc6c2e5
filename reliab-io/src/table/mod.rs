//! Text without a banner: numbers in rows and columns, as spreadsheets and data frames save them.
//!
//! A table that has one meaning is read, and what is passed over is noted. Any other is refused
//! with the doubt, and the option that settles it.

mod cell;
mod cuts;
mod dialect;
mod heading;
mod layout;
mod lines;
mod names;
mod notation;
mod scan;
mod shape;
mod triplets;
mod values;
mod vectors;

use layout::{Role, Table};
use lines::{Comments, Line};
use notation::is_integer;

use super::entries::AnyEntries;
use super::error::{Choice, Problem, quoted};
use super::header::Header;
use super::request::{Goal, Request};
use super::text::Text;

const FORMATS: &str = "The formats that are read are Matrix Market (under its banner, \
    `%%MatrixMarket`), Harwell-Boeing, PETSc binary, .npy, .npz, .mat, triplets and tables";

pub(super) fn read(text: &mut Text, request: &Request) -> Result<AnyEntries, Problem> {
    let comments = &mut Comments::default();
    let table = Table::open(text, comments, request)?;
    let is_matrix = matches!(request.goal, Goal::Matrix | Goal::Any);
    if let [(number, line)] = &table.sample[..]
        && is_matrix
        && table.above.is_some()
        && line.split_whitespace().all(is_integer)
    {
        let cause =
            "the file ends after a title and whole numbers, like a header that is cut short";
        return Err(Problem::at(*number, cause));
    }
    if triplets::are_meant(&table, request)? {
        return triplets::read(&table, (text, comments), request);
    }
    let entries = vectors::read(&table, (text, comments), request)?;
    let (Header { rows, columns, .. }, (number, first)) = (entries.header(), &table.sample[0]);
    let is_wanted = request.goal != Goal::Matrix || request.options.triplets == Some(false);
    let is_vector = columns == 1 && (table.has_header || !table.roles.contains(&Role::Text));
    if is_wanted || rows == columns || is_vector {
        return Ok(entries);
    }
    let cause = format!(
        "this table of {rows} x {columns}, from {}, is neither triplets nor square. {FORMATS}",
        quoted(first)
    );
    Err(Problem::at(*number, cause).settled_by(Choice::Triplets))
}

fn no_table((number, line): &Line) -> Problem {
    Problem::at(*number, format!("expected a table of numbers, found {}. {FORMATS}", quoted(line)))
}

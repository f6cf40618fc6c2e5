//! The flags that settle what a file means, and the messages that name them.

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use reliab::linalg::io::{self, Choice, Note, Precision, Reader, Symmetry};

use crate::{Failure, output};

/// What settles a file that holds several candidates or could mean two things.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Choices {
    /// The matrix to take from a file that holds several
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    matrix_name: Option<String>,
    /// The right-hand side or vector to take from a file that holds several, or `none`
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    rhs_name: Option<String>,
    /// The first guess to take from a file that holds several
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    x0_name: Option<String>,
    /// The near null space to take from a file that holds several arrays
    #[arg(long, help_heading = "Files", value_name = "NAME")]
    near_null_name: Option<String>,
    /// Whether a table that is read as a matrix lists triplets or is a dense array
    #[arg(long, help_heading = "Files", value_name = "KIND", value_parser = either("triplets", "dense"))]
    table: Option<bool>,
    /// The number of the first row and column in plain triplets
    #[arg(long, help_heading = "Files", value_name = "BASE", value_parser = either("1", "0"))]
    index_base: Option<bool>,
    /// What triplets in one triangle say of the other
    #[arg(long, help_heading = "Files", value_name = "KIND", value_parser = one_of(SYMMETRIES))]
    symmetry: Option<Symmetry>,
    /// The decimal mark in a table whose numbers do not show it
    #[arg(long, help_heading = "Files", value_name = "MARK", value_parser = either("comma", "point"))]
    decimal: Option<bool>,
    /// Whether `1,250` or `1 250` in a table is one number, where it could be two
    #[arg(long, help_heading = "Files", value_name = "ANSWER", value_parser = either("yes", "no"))]
    thousands: Option<bool>,
    /// Whether a first line of numbers is a header: names of columns, or sizes above triplets
    #[arg(long, help_heading = "Files", value_name = "ANSWER", value_parser = either("yes", "no"))]
    header: Option<bool>,
    /// Whether a table's first column only labels the rows
    #[arg(long, help_heading = "Files", value_name = "ANSWER", value_parser = either("yes", "no"))]
    index_column: Option<bool>,
    /// The precision of the values in a PETSc file, which does not name it
    #[arg(long, help_heading = "Files", value_name = "KIND", value_parser = one_of(PRECISIONS))]
    petsc_precision: Option<Precision>,
}

impl Choices {
    /// A reader with these choices. It looks for a right-hand side only `with_rhs`.
    pub fn reader(&self, role: Role, with_rhs: bool) -> Reader {
        let vector_name = match role {
            Role::RightHandSide => &self.rhs_name,
            Role::FirstGuess => &self.x0_name,
            Role::NearNullSpace => &self.near_null_name,
        };
        let is_none = role == Role::RightHandSide && self.rhs_name.as_deref() == Some("none");
        let mut reader = Reader::new().with_rhs(with_rhs && !is_none);
        reader = self.matrix_name.iter().fold(reader, Reader::matrix_name);
        reader = vector_name.iter().filter(|_| !is_none).fold(reader, Reader::vector_name);
        reader = self.table.into_iter().fold(reader, Reader::triplets);
        reader = self.index_base.into_iter().fold(reader, Reader::one_based);
        reader = self.decimal.into_iter().fold(reader, Reader::decimal_comma);
        reader = self.thousands.into_iter().fold(reader, Reader::thousands);
        reader = self.symmetry.into_iter().fold(reader, Reader::symmetry);
        reader = self.petsc_precision.into_iter().fold(reader, Reader::precision);
        reader = self.header.into_iter().fold(reader, Reader::header);
        self.index_column.into_iter().fold(reader, Reader::index_column)
    }

    /// Whether the first guess is picked from several arrays.
    pub fn names_guess(&self) -> bool {
        self.x0_name.is_some()
    }
}

const SYMMETRIES: [(&str, Symmetry); 4] = [
    ("general", Symmetry::General),
    ("symmetric", Symmetry::Symmetric),
    ("skew-symmetric", Symmetry::Skew),
    ("hermitian", Symmetry::Hermitian),
];

const PRECISIONS: [(&str, Precision); 3] =
    [("single", Precision::Single), ("double", Precision::Double), ("quad", Precision::Quad)];

fn one_of<V, const N: usize>(all: [(&'static str, V); N]) -> impl TypedValueParser<Value = V>
where
    V: Copy + Send + Sync + 'static,
{
    let find =
        move |word: String| all.iter().find(|it| it.0 == word).map(|it| it.1).ok_or("unknown");
    PossibleValuesParser::new(all.map(|(word, _)| word)).try_map(find)
}

fn either(yes: &'static str, no: &'static str) -> impl TypedValueParser<Value = bool> {
    one_of([(yes, true), (no, false)])
}

/// What a file of vectors is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    RightHandSide,
    FirstGuess,
    NearNullSpace,
}

/// What the reader says of a file, in sentences that name it.
#[derive(Clone, Default)]
pub struct Remarks {
    /// What was passed over, and how the rest was taken.
    pub notes: Vec<String>,
    /// Why the numbers may not be those that were meant.
    pub warnings: Vec<String>,
    /// The warning that the matrix comes without a right-hand side, though one may be meant.
    pub open_rhs: Option<String>,
}

impl Remarks {
    pub fn of(notes: &[Note], path: &Path, role: Role) -> Self {
        let mut remarks = Self::default();
        for note in notes {
            let mut text = format!("{}: {note}", path.display());
            if note.choice() == Some(Choice::VectorName) {
                text += "; choose with --rhs-name NAME or --rhs-name none";
                remarks.open_rhs = Some(text.clone());
            } else if let Some(flag) = flag(note.choice(), role) {
                text += &format!("; choose with {flag}");
            }
            if note.is_warning() { &mut remarks.warnings } else { &mut remarks.notes }.push(text);
        }
        remarks
    }

    /// Writes them to standard error, for a command whose report has no place for them.
    pub fn print(&self) {
        self.notes.iter().for_each(|text| output::note(&format!("note: {text}")));
        self.warnings.iter().for_each(|text| output::note(&format!("warning: {text}")));
    }
}

/// The error, with the flag that settles it.
pub fn with_flag(error: &io::Error, role: Role) -> Failure {
    match flag(error.choice(), role) {
        Some(flag) => Failure::new(format!("{error}; choose with {flag}")),
        None => Failure::new(error.to_string()),
    }
}

fn flag(choice: Option<Choice>, role: Role) -> Option<&'static str> {
    Some(match choice {
        Some(Choice::MatrixName) => "--matrix-name NAME",
        Some(Choice::VectorName) if role == Role::FirstGuess => "--x0-name NAME",
        Some(Choice::VectorName) if role == Role::NearNullSpace => "--near-null-name NAME",
        Some(Choice::VectorName) => "--rhs-name NAME",
        Some(Choice::OneBased) => "--index-base 0 or --index-base 1",
        Some(Choice::DecimalComma) => "--decimal comma or --decimal point",
        Some(Choice::Header) => "--header yes or --header no",
        Some(Choice::IndexColumn) => "--index-column yes or --index-column no",
        Some(Choice::Triplets) => "--table triplets or --table dense",
        Some(Choice::Thousands) => "--thousands yes or --thousands no",
        Some(Choice::Symmetry) => "--symmetry general, symmetric, skew-symmetric or hermitian",
        Some(Choice::Precision) => "--petsc-precision single, double or quad",
        _ => return None,
    })
}

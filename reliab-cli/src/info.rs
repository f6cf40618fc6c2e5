//! `reliab info`: what a matrix file holds.

use std::path::PathBuf;

use reliab::distributed::Group;
use reliab::linalg::io::AnyMatrix;
use reliab::linalg::{Csr, Scalar};
use serde_json::json;

use crate::choices::Choices;
use crate::input::Input;
use crate::{Exit, Failure, output};

#[derive(clap::Args)]
pub struct Args {
    /// A file in any format that is read, `-` for standard input, or a built-in problem
    file: PathBuf,

    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    choices: Choices,
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    let mut input = Input::new(&args.file, &args.choices, false);
    let loaded = input.matrix(&Group::alone())?;
    let rhs_length = loaded.rhs.as_ref().map(|rhs| rhs.data.len());
    let facts = match &loaded.matrix.data {
        AnyMatrix::Real(a) => Facts::of(a, rhs_length),
        AnyMatrix::Complex(a) => Facts::of(a, rhs_length),
    };
    if args.json {
        let mut json = facts.json();
        json["notes"] = input.remarks.notes.into();
        json["warnings"] = input.remarks.warnings.into();
        output::json(&json)?;
    } else {
        input.remarks.print();
        output::print(&facts.text())?;
    }
    Ok(Exit::Done)
}

struct Facts {
    rows: usize,
    columns: usize,
    nonzeros: usize,
    stored_entries: usize,
    zero_diagonals: usize,
    frobenius_norm: f64,
    field: &'static str,
    rhs_length: Option<usize>,
}

impl Facts {
    fn of<T: Scalar>(a: &Csr<T>, rhs_length: Option<usize>) -> Self {
        let diagonal = (0..a.rows().min(a.columns())).map(|i| a.get(i, i));
        Self {
            rows: a.rows(),
            columns: a.columns(),
            nonzeros: a.values().iter().filter(|value| !value.is_zero()).count(),
            stored_entries: a.nonzeros(),
            zero_diagonals: diagonal.filter(T::is_zero).count(),
            frobenius_norm: a.frobenius_norm(),
            field: if T::COMPLEX { "complex" } else { "real" },
            rhs_length,
        }
    }

    fn json(&self) -> serde_json::Value {
        json!({
            "rows": self.rows,
            "columns": self.columns,
            "nonzeros": self.nonzeros,
            "frobenius_norm": self.frobenius_norm,
            "stored_entries": self.stored_entries,
            "zero_diagonals": self.zero_diagonals,
            "field": self.field,
            "rhs_length": self.rhs_length,
        })
    }

    fn text(&self) -> String {
        let mut lines = vec![
            ("rows", self.rows.to_string()),
            ("columns", self.columns.to_string()),
            ("field", self.field.into()),
            ("nonzeros", self.nonzeros.to_string()),
            ("stored entries", self.stored_entries.to_string()),
            ("zero diagonals", self.zero_diagonals.to_string()),
            ("Frobenius norm", format!("{:.6e}", self.frobenius_norm)),
        ];
        lines.extend(self.rhs_length.map(|n| ("right-hand side", format!("{n} values"))));
        lines.iter().map(|(name, value)| format!("{name:<17}{value}\n")).collect()
    }
}

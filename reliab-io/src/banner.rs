//! The line `%%MatrixMarket object format field symmetry`.

use super::error::quoted;
use super::header::{Symmetry, Values};
use super::number::{is_blank, words};

const EXAMPLE: &str = "`%%MatrixMarket matrix coordinate real general`";

#[derive(Clone, Copy)]
pub(super) struct Banner {
    pub vector: bool,
    pub sparse: bool,
    pub values: Values,
    pub symmetry: Symmetry,
}

impl Banner {
    /// The banner on this line, or `None` if the line does not try to be one.
    pub fn parse(line: &str) -> Result<Option<Self>, String> {
        let lower = line.to_ascii_lowercase();
        let mut words = words(lower.trim_start_matches(|c| c == '%' || is_blank(c)));
        if words.next() != Some("matrixmarket") {
            // Passed over as a comment, a misspelt banner would turn its size line into data.
            let misspelt = line.trim_start_matches(is_blank).starts_with("%%")
                && words.any(|word| matches!(word, "array" | "coordinate"));
            return if misspelt { Err(not_a_banner(line)) } else { Ok(None) };
        }
        let vector = choose(words.next(), "object", &[("matrix", false), ("vector", true)])?;
        let sparse = choose(words.next(), "format", &[("coordinate", true), ("array", false)])?;
        let fields = [
            ("real", Values::Real),
            ("double", Values::Real),
            ("integer", Values::Real),
            ("unsigned-integer", Values::Real),
            ("complex", Values::Complex),
            ("pattern", Values::Pattern),
        ];
        let values = choose(words.next(), "field", &fields)?;
        let symmetries = [
            ("general", Symmetry::General),
            ("symmetric", Symmetry::Symmetric),
            ("skew-symmetric", Symmetry::Skew),
            ("hermitian", Symmetry::Hermitian),
        ];
        let symmetry = choose(words.next(), "symmetry", &symmetries)?;
        if let Some(extra) = words.next() {
            return Err(format!("unexpected {} after the banner's symmetry", quoted(extra)));
        }
        if vector && symmetry != Symmetry::General {
            return Err("a vector's symmetry must be `general`".into());
        }
        if values == Values::Pattern && !sparse {
            return Err("a `pattern` file must have the format `coordinate`".into());
        }
        Ok(Some(Self { vector, sparse, values, symmetry }))
    }
}

pub(super) fn not_a_banner(line: &str) -> String {
    format!("expected a banner such as {EXAMPLE}, found {}", quoted(line.trim()))
}

fn choose<T: Copy>(word: Option<&str>, what: &str, known: &[(&str, T)]) -> Result<T, String> {
    if let Some(&(_, choice)) = known.iter().find(|(name, _)| Some(*name) == word) {
        return Ok(choice);
    }
    let names = known.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
    Err(match word {
        Some(word) => format!("unknown {what} {}; expected one of {names}", quoted(word)),
        None => format!("the banner lacks its {what}; expected one of {names}"),
    })
}

//! The built-in models by name.

use std::fmt;
use std::str::FromStr;

use super::{BitFlips, FaultModel, InvalidModel, Pattern};

/// A built-in fault model, written as on the command line.
///
/// | text | model |
/// |---|---|
/// | `none` | no faults |
/// | `pattern:1010000000` | [`Pattern::on_products`] |
/// | `solves:001` | [`Pattern::on_phases`] |
/// | `flips:0.1` | [`BitFlips::per_step`] |
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Spec {
    text: String,
}

impl Spec {
    /// A new model, at the start of its stream.
    pub fn model(&self) -> Box<dyn FaultModel> {
        build(&self.text).expect("the text was checked when it was parsed")
    }
}

fn build(text: &str) -> Result<Box<dyn FaultModel>, InvalidModel> {
    Ok(match text.split_once(':') {
        None if text == "none" => Box::new(BitFlips::per_step(0.0)?),
        Some(("pattern", digits)) => Box::new(Pattern::on_products(digits)?),
        Some(("solves", digits)) => Box::new(Pattern::on_phases(digits)?),
        Some(("flips", mean)) => Box::new(BitFlips::per_step(rate(mean)?)?),
        _ => {
            return Err(InvalidModel(format!(
                "unknown fault model {text:?}: use pattern:DIGITS, solves:DIGITS, flips:RATE or none"
            )));
        }
    })
}

fn rate(text: &str) -> Result<f64, InvalidModel> {
    text.parse()
        .map_err(|_| InvalidModel(format!("a fault rate is a number, not {text:?}")))
}

impl FromStr for Spec {
    type Err = InvalidModel;

    fn from_str(text: &str) -> Result<Self, InvalidModel> {
        build(text)?;
        Ok(Self {
            text: text.to_owned(),
        })
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

//! The built-in models by name.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{
    Arithmetic, BitFlips, DefectiveCore, Delivery, Dram, Extent, FaultLog, FaultModel,
    InvalidModel, Kind, Messages, Pattern,
};

/// A built-in fault model, written as on the command line.
///
/// | text | model |
/// |---|---|
/// | `none` | no faults |
/// | `pattern:1010000000` | [`Pattern::on_products`] |
/// | `solves:001` | [`Pattern::on_phases`] |
/// | `flips:0.1` | [`BitFlips::per_step`] |
/// | `transient:0.1`, `sticky:0.1`, `persistent:0.1` | the same, of that [`Kind`] |
/// | `arithmetic:0.01` | [`Arithmetic::per_result`] |
/// | `core:1` | [`DefectiveCore::new`] |
/// | `dram:1000`, `dram:1000,scrub,page,silent=0.25` | [`Dram::per_mb_hour`], with a [`Delivery`], an [`Extent`] and a silent share |
/// | `messages:0.01` | [`Messages::per_message`] |
/// | `replay:FILE` | [`FaultLog::replay`] |
///
/// All that can fail is done in parsing: `dram` installs the handler, and `replay` reads its file.
#[derive(Clone)]
pub struct Spec {
    text: String,
    model: Arc<dyn Fn(usize, usize) -> Box<dyn FaultModel> + Send + Sync>,
    replayed: Option<Arc<FaultLog>>,
}

impl Spec {
    /// A new model, at the start of its stream.
    pub fn model(&self) -> Box<dyn FaultModel> {
        self.model_on(0, 1)
    }

    /// A new model for process `rank` of `ranks` that share the data evenly, so that together they
    /// suffer what one would. A rate for each step is divided among them, and a pattern strikes only
    /// on process 0, which has the first entry.
    pub fn model_on(&self, rank: usize, ranks: usize) -> Box<dyn FaultModel> {
        (self.model)(rank, ranks.max(1))
    }

    /// The log that `replay:FILE` has read.
    pub fn replayed(&self) -> Option<&FaultLog> {
        self.replayed.as_deref()
    }

    fn new(text: &str, model: impl FaultModel + Clone + Sync) -> Self {
        Self::shared(text, move |_, _| Box::new(model.clone()))
    }

    fn flips(text: &str, flips: BitFlips) -> Self {
        Self::shared(text, move |_, ranks| Box::new(flips.times(1.0 / ranks as f64)))
    }

    fn pattern(text: &str, pattern: Pattern) -> Self {
        Self::shared(text, move |rank, _| match rank {
            0 => Box::new(pattern.clone()),
            _ => Box::new(BitFlips::NONE),
        })
    }

    fn shared(
        text: &str,
        model: impl Fn(usize, usize) -> Box<dyn FaultModel> + Send + Sync + 'static,
    ) -> Self {
        Self { text: text.to_owned(), model: Arc::new(model), replayed: None }
    }
}

impl FromStr for Spec {
    type Err = InvalidModel;

    fn from_str(text: &str) -> Result<Self, InvalidModel> {
        let unknown = || {
            InvalidModel::Parameter(format!(
                "unknown fault model {text:?}: use pattern:DIGITS, solves:DIGITS, flips:RATE, \
                 transient:RATE, sticky:RATE, persistent:RATE, arithmetic:PROBABILITY, dram:RATE, \
                 core:NUMBER, messages:PROBABILITY, replay:FILE or none"
            ))
        };
        Ok(match text.split_once(':') {
            None if text == "none" => Self::new(text, BitFlips::NONE),
            None => return Err(unknown()),
            Some(("pattern", digits)) => Self::pattern(text, Pattern::on_products(digits)?),
            Some(("solves", digits)) => Self::pattern(text, Pattern::on_phases(digits)?),
            Some(("flips", mean)) => Self::flips(text, BitFlips::per_step(number(mean)?)?),
            Some(("arithmetic", chance)) => {
                Self::new(text, Arithmetic::per_result(number(chance)?)?)
            }
            Some(("messages", chance)) => Self::new(text, Messages::per_message(number(chance)?)?),
            Some(("core", core)) => {
                let wrong = |_| InvalidModel::Parameter(format!("{core:?} is not a core's number"));
                Self::new(text, DefectiveCore::new(core.parse().map_err(wrong)?)?)
            }
            Some(("dram", settings)) => Self::new(text, dram(settings)?),
            Some(("replay", path)) => {
                let log = FaultLog::load(path)?;
                let spec = Self::new(text, log.replay());
                Self { replayed: Some(Arc::new(log)), ..spec }
            }
            Some((name, mean)) => {
                let kind = Kind::from_name(name).ok_or_else(unknown)?;
                Self::flips(text, BitFlips::per_step(number(mean)?)?.kind(kind))
            }
        })
    }
}

fn dram(settings: &str) -> Result<Dram, InvalidModel> {
    let mut settings = settings.split(',');
    let model = Dram::per_mb_hour(number(settings.next().unwrap_or_default())?)?;
    settings.try_fold(model, |model, setting| match (setting, setting.strip_prefix("silent=")) {
        ("trap", _) => Ok(model.delivery(Delivery::Trap)),
        ("scrub", _) => Ok(model.delivery(Delivery::Scrub)),
        ("word", _) => Ok(model.extent(Extent::Word)),
        ("line", _) => Ok(model.extent(Extent::Line)),
        ("page", _) => Ok(model.extent(Extent::Page)),
        (_, Some(share)) => model.silent_share(number(share)?),
        _ => Err(InvalidModel::Parameter(format!(
            "unknown setting {setting:?} of dram: use trap, scrub, word, line, page or silent=SHARE"
        ))),
    })
}

fn number(text: &str) -> Result<f64, InvalidModel> {
    let wrong =
        |_| InvalidModel::Parameter(format!("a fault rate or share is a number, not {text:?}"));
    text.parse().map_err(wrong)
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text && self.replayed == other.replayed
    }
}

impl Eq for Spec {}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Spec").field(&self.text).finish()
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

//! A fault model with a name, of which each run gets a fresh copy.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use reliab_core::fault::{FaultModel, Spec};

use crate::{Error, Flip};

/// A named source of faults.
///
/// It parses from the text of a [`Spec`], or from `single:STEP,BIT[,NUMBER]` for one [`Flip`].
/// Reports draw models that are named `FAMILY:RATE` against their rate.
#[derive(Clone)]
pub struct Faults {
    pub(crate) name: String,
    pub(crate) make: Arc<dyn Fn() -> Box<dyn FaultModel> + Send + Sync>,
    pub(crate) logged: bool,
}

impl Faults {
    /// A model of your own. `make` is called once for each run.
    pub fn new<M: FaultModel>(
        name: impl Into<String>,
        make: impl Fn() -> M + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), make: Arc::new(move || Box::new(make())), logged: false }
    }

    /// A built-in model such as `flips`, at each of these rates.
    pub fn rates(model: &str, rates: impl IntoIterator<Item = f64>) -> Result<Vec<Self>, Error> {
        rates.into_iter().map(|rate| format!("{model}:{rate}").parse()).collect()
    }

    /// Keeps the fault log of each run that is not correct. A model that follows the clock needs
    /// that to be replayed, so `dram` has it already.
    #[must_use]
    pub fn logged(mut self) -> Self {
        self.logged = true;
        self
    }

    /// The name of the faults that an external subject injects by itself.
    pub fn external(name: impl Into<String>) -> Result<Self, Error> {
        Ok(Self { name: name.into(), ..Self::none()? })
    }

    pub(crate) fn is_none(&self) -> bool {
        self.name == "none"
    }

    pub(crate) fn none() -> Result<Self, Error> {
        "none".parse()
    }
}

impl From<Spec> for Faults {
    fn from(spec: Spec) -> Self {
        let faults = Self::new(spec.to_string(), move || spec.model());
        Self { logged: faults.name.starts_with("dram:"), ..faults }
    }
}

impl FromStr for Faults {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if !text.starts_with("single:") {
            return Ok(text.parse::<Spec>()?.into());
        }
        Flip::parse(text).map(Self::from).ok_or_else(|| {
            Error::Parameter(format!("one flip is single:STEP,BIT or single:STEP,BIT,NUMBER, in whole numbers, not {text:?}"))
        })
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Debug for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Faults").field(&self.name).finish()
    }
}

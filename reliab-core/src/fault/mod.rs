//! Fault models: what goes wrong, when and where.

mod action;
mod arithmetic;
mod defect;
mod dram;
mod flips;
mod history;
mod kind;
mod log;
mod messages;
mod numbers;
mod pattern;
mod replay;
mod site;
mod spec;

pub use arithmetic::Arithmetic;
pub use defect::DefectiveCore;
pub use dram::{Delivery, Dram, Extent};
pub use flips::BitFlips;
pub(crate) use history::History;
pub use kind::Kind;
pub(crate) use kind::as_exposed;
pub use log::{FaultLog, LogError};
pub use messages::Messages;
pub use pattern::Pattern;
pub use replay::Replay;
pub use site::{Region, Site};
pub use spec::Spec;

use crate::memory::HandlerError;

/// A source of faults. Add it to a [`Runtime`](crate::Runtime).
///
/// ```
/// use reliab_core::fault::{Event, FaultModel, Site};
///
/// /// Every product loses its first entry.
/// struct LostEntry;
///
/// impl FaultModel for LostEntry {
///     fn strike(&mut self, event: Event, site: &mut Site<'_>) {
///         if event == Event::Product {
///             site.set(0, f64::NAN);
///         }
///     }
/// }
/// ```
pub trait FaultModel: Send + 'static {
    /// Called at each event in an unreliable phase, with the values that may be corrupted there.
    fn strike(&mut self, event: Event, site: &mut Site<'_>);

    /// Called as an outermost phase begins.
    fn arm(&mut self) {}

    /// Called as an outermost phase is left, by a panic too. It must not panic itself.
    fn disarm(&mut self) {}

    /// A core that spoils the results of all kernels. No other fault reaches reliable ones.
    fn defective_core(&self) -> Option<DefectiveCore> {
        None
    }
}

impl FaultModel for Box<dyn FaultModel> {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        (**self).strike(event, site);
    }

    fn arm(&mut self) {
        (**self).arm();
    }

    fn disarm(&mut self) {
        (**self).disarm();
    }

    fn defective_core(&self) -> Option<DefectiveCore> {
        (**self).defective_core()
    }
}

/// A moment at which a fault can strike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A step begins. The site is all the exposed and unreliable data of the algorithm.
    Step,
    /// A matrix-vector product has been computed. The site is its result.
    Product,
    /// Another kernel has run. The site is its result.
    Kernel,
    /// A message has come from another process. The site is its values.
    Message,
    /// A phase has ended normally. The site is what it returns, then what it was lent to write.
    #[non_exhaustive]
    PhaseEnd {
        /// The steps that the phase took.
        steps: u64,
        /// The results of products and other kernels that it offered.
        results: u64,
    },
}

impl Event {
    /// Whether memory faults strike here: at a step, or at the end of a phase that took none.
    pub fn offers_memory(self) -> bool {
        matches!(self, Self::Step | Self::PhaseEnd { steps: 0, .. })
    }

    /// Whether arithmetic faults strike here: after a kernel, or at the end of a phase that ran none.
    pub fn offers_result(self) -> bool {
        matches!(self, Self::Product | Self::Kernel | Self::PhaseEnd { results: 0, .. })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Product => "product",
            Self::Kernel => "kernel",
            Self::Message => "message",
            Self::PhaseEnd { .. } => "return",
        }
    }
}

/// A fault model cannot be made.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidModel {
    /// Its name or a parameter makes no sense.
    #[error("{0}")]
    Parameter(String),
    /// It needs the handler for memory errors.
    #[error(transparent)]
    Handler(#[from] HandlerError),
    /// It replays a log that cannot be read.
    #[error(transparent)]
    Log(#[from] LogError),
}

impl InvalidModel {
    /// `value`, if it is from 0 to `limit`.
    fn at_most(limit: f64, what: &str, value: f64) -> Result<f64, Self> {
        if (0.0..=limit).contains(&value) {
            Ok(value)
        } else {
            Err(Self::Parameter(format!("{what} must be from 0 to {limit}, not {value:?}")))
        }
    }
}

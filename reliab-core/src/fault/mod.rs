//! Fault models: what goes wrong, when and where.

mod flips;
mod pattern;
mod site;
mod spec;

pub use flips::BitFlips;
pub use pattern::Pattern;
pub use site::{Region, Site};
pub use spec::Spec;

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
}

impl FaultModel for Box<dyn FaultModel> {
    fn strike(&mut self, event: Event, site: &mut Site<'_>) {
        (**self).strike(event, site);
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
    /// A phase has ended normally. The site is what it returns, then what it was lent to write.
    #[non_exhaustive]
    PhaseEnd {
        /// The steps that the phase took.
        steps: u64,
    },
}

/// A fault model's parameters make no sense.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidModel(String);

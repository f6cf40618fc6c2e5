//! The reliable parts that the outer iterations of several methods share.

mod curvature;
mod descent;
mod drive;
mod flexible;
mod inner;
mod operands;
mod phase;
mod workspace;

pub(crate) use curvature::{Curvature, CurvatureSign};
pub(crate) use descent::{Aim, Descent, energy_drop, normalise};
pub(crate) use drive::{Outer, drive, run};
pub(crate) use flexible::{Flexible, InnerRhs, Trial};
pub(crate) use inner::Inner;
pub(crate) use operands::{Account, Operands, WorkingCopy};
pub(crate) use phase::{Attempt, InnerPhase};
pub(crate) use workspace::Phases;
pub use workspace::Workspace;

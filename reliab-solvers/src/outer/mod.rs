//! The reliable parts that the outer iterations of several methods share.

mod curvature;
mod descent;
mod guest;
mod watch;

pub(crate) use curvature::{Bend, Curvature};
pub(crate) use descent::{Aim, Descent, energy_drop, normalise};
pub(crate) use guest::Guest;
pub(crate) use watch::Watch;

//! All that failable memory asks of the operating system.

#[cfg(target_os = "linux")]
mod chain;
#[cfg(target_os = "linux")]
mod pages;
#[cfg(target_os = "linux")]
mod retire;
#[cfg(target_os = "linux")]
mod signals;
#[cfg(target_os = "linux")]
pub(super) use {pages::*, retire::retire, signals::*};

#[cfg(not(target_os = "linux"))]
mod portable;
#[cfg(not(target_os = "linux"))]
pub(super) use portable::*;

/// The size of a transparent huge page.
pub(super) const HUGE_PAGE: usize = 2 << 20;

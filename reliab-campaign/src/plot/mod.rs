//! Pictures as SVG text, drawn with plotters. They need no font files.
//!
//! ```
//! use reliab_campaign::plot::{Axis, Chart, Series};
//!
//! let svg = Chart::new("Convergence", Axis::count("iteration"), Axis::log("residual"))
//!     .series(Series::new("a < b", [(0.0, 1.0), (1.0, 1e-3), (2.0, 1e-8)]))
//!     .svg()?;
//! assert!(svg.contains("a &lt; b"));
//! # Ok::<(), reliab_campaign::Error>(())
//! ```

mod axis;
mod canvas;
mod chart;
mod classes;

pub use axis::Axis;
pub use chart::{Chart, Series};
pub(crate) use classes::outcomes;

//! Checks for [`promote`](reliab_core::At::promote) that need a matrix.

mod checksum;
mod repair;
mod residual;

pub use checksum::{Checksum, ProductOf};
pub use repair::RepairGraph;
pub use residual::Residual;

use reliab_core::check::Rejected;

fn fits(what: &str, len: usize, expected: usize) -> Result<(), Rejected> {
    if len == expected {
        Ok(())
    } else {
        let reason = format!("{what} has {len} entries where the matrix needs {expected}");
        Err(Rejected::new(reason))
    }
}

//! The most that a factorisation may take.

use reliab_linalg::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Budget {
    pub(crate) entries: usize,
    pub(crate) multiply_adds: u64,
}

impl Budget {
    pub(crate) const NONE: Self = Self { entries: usize::MAX, multiply_adds: u64::MAX };

    #[inline]
    pub(crate) fn admit(self, entries: usize, multiply_adds: f64) -> Result<(), Error> {
        if entries > self.entries {
            return Err(Error::OverBudget(format!("{} entries", self.entries)));
        }
        if multiply_adds > self.multiply_adds as f64 {
            return Err(Error::OverBudget(format!("{} multiply-adds", self.multiply_adds)));
        }
        Ok(())
    }
}

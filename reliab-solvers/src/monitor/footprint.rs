//! The bytes that a solve holds in each tier.

use reliab_core::Failable;

use super::Monitor;
use crate::Memory;

/// Each part is the most that was in use.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Footprint {
    /// A, unless it is tier-2 data.
    pub(crate) matrix: usize,
    /// The checksums and the parity of A, if it can be mended.
    pub(crate) matrix_seal: usize,
    /// The outer iteration's bases.
    pub(crate) bases: usize,
    /// The values of the exposed data, its structure, and its backup.
    pub(crate) exposed: [usize; 3],
    pub(crate) unreliable: usize,
}

impl Footprint {
    pub(crate) fn of_matrix(a: &impl Failable) -> Self {
        let mut matrix = 0;
        a.visit(&mut |_, run| matrix += run.len());
        a.visit_structure(&mut |run| matrix += run.len());
        Self { matrix, ..Self::default() }
    }
}

impl<T> Monitor<'_, T> {
    pub(crate) fn note_memory(&self, change: impl FnOnce(&mut Footprint)) {
        let mut footprint = self.footprint.get();
        change(&mut footprint);
        self.footprint.set(footprint);
    }

    /// With the certifier's four vectors of so many bytes each, and their `seals` if they have any.
    pub(crate) fn memory(&self, vector: usize, seals: Option<usize>) -> Memory {
        let Footprint { matrix, matrix_seal, bases, exposed, unreliable } = self.footprint.get();
        let [values, structure, backup] = exposed;
        let (sealed, open) = (matrix + 2 * vector, bases + 2 * vector); // A, b, the best x; x, r
        let checks = matrix_seal + seals.map_or(0, |seals| seals + vector); // with the second residual
        Memory {
            reliable: (sealed + checks + open + structure + backup) as u64,
            refreshable: values as u64,
            unreliable: unreliable as u64,
            unprotected: (open + if seals.is_some() { 0 } else { sealed }) as u64,
        }
    }
}

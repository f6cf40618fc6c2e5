//! The bytes that a solve holds in each tier.

use reliab_core::Failable;
use reliab_linalg::Scalar;

use super::Certifier;
use crate::Memory;

/// What the certifier does not hold itself. Each part is the most that was in use.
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
    pub(super) fn of_matrix(a: &impl Failable) -> Self {
        let mut matrix = 0;
        a.visit(&mut |_, run| matrix += run.len());
        a.visit_structure(&mut |run| matrix += run.len());
        Self { matrix, ..Self::default() }
    }
}

impl<T: Scalar> Certifier<'_, T> {
    pub(crate) fn note_memory(&self, change: impl FnOnce(&mut Footprint)) {
        let mut footprint = self.footprint.get();
        change(&mut footprint);
        self.footprint.set(footprint);
    }

    /// Takes in what an auxiliary solve has used.
    pub(crate) fn note_memory_of(&self, other: Footprint) {
        self.note_memory(|own| {
            own.bases = own.bases.max(other.bases);
            own.exposed = own.exposed.max(other.exposed);
            own.unreliable = own.unreliable.max(other.unreliable);
        });
    }

    pub(crate) fn footprint(&self) -> Footprint {
        self.footprint.get()
    }

    pub(super) fn memory(&self) -> Memory {
        let Footprint { matrix, matrix_seal, bases, exposed, unreliable } = self.footprint.get();
        let ([values, structure, backup], vector) = (exposed, size_of_val(&**self.b()));
        let (sealed, open) = (matrix + 2 * vector, bases + 2 * vector); // A, b, the best x; x, r
        let seals = matrix_seal + self.b.overhead_bytes() + self.best.overhead_bytes();
        Memory {
            reliable: (sealed + seals + open + structure + backup) as u64,
            refreshable: values as u64,
            unreliable: unreliable as u64,
            unprotected: (open + if self.matrix.is_some() { 0 } else { sealed }) as u64,
        }
    }
}

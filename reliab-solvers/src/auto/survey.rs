//! What the ladder may know of a matrix.
//!
//! Each figure here is the same on all ranks: that of the rank with the most to do, which the
//! others wait for. A choice that is made from them alone is therefore made alike everywhere.

use std::sync::OnceLock;

use reliab_distributed::{Share, Subdomain};
use reliab_linalg::precond::Ordering;
use reliab_linalg::{Csr, Operator, Scalar};

use super::memory::entry_budget;
use crate::Error;
use crate::inner::SinglePrecision;

pub(super) struct Survey<'a, T: Scalar> {
    a: Share<'a, T>,
    rows: usize,
    nonzeros: usize,
    factor_bytes: Option<usize>,
    entry_budget: OnceLock<usize>,
    diffusive: OnceLock<bool>,
}

impl<'a, T: Scalar> Survey<'a, T> {
    pub(super) fn new(a: Share<'a, T>, factor_bytes: Option<usize>) -> Self {
        let own = [a.block().rows(), a.nonzeros()].map(|count| count as f64);
        let [rows, nonzeros] = a.space().largest(own).map(|count| count as usize);
        Self {
            a,
            rows,
            nonzeros,
            factor_bytes,
            entry_budget: OnceLock::new(),
            diffusive: OnceLock::new(),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// Whether more than one rank has a share of the matrix.
    pub(super) fn is_shared(&self) -> bool {
        self.a.space().communicator().size() > 1
    }

    /// Whether one scale serves all the entries in single precision.
    pub(super) fn is_even(&self) -> bool {
        SinglePrecision::<()>::is_even(self.a)
    }

    /// Whether each row's other entries oppose its diagonal and do not outweigh it, as in a
    /// discrete diffusion. Relaxed ILU(0) then cannot break down.
    pub(super) fn is_diffusive(&self) -> bool {
        let a = self.a.block();
        let balanced = |i: usize| {
            let (mut diagonal, mut others, mut size) = (0.0, 0.0, 0.0);
            for (j, value) in a.row_entries(i) {
                let value = value.widen().re;
                if j == i {
                    diagonal = value;
                } else {
                    (others, size) = (others + value, size + value.abs());
                }
            }
            others * diagonal.signum() == -size && size <= diagonal.abs() * (1.0 + 1e-6)
        };
        *self
            .diffusive
            .get_or_init(|| self.a.space().all(!T::COMPLEX && (0..a.rows()).all(balanced)))
    }

    /// The entries that a rank's factors may have.
    pub(super) fn entry_budget(&self) -> usize {
        *self.entry_budget.get_or_init(|| entry_budget::<T>(self.factor_bytes, &self.a.space()))
    }

    /// The one thing that differs among the ranks. It is for choices that no other rank sees.
    pub(super) fn own_block(&self) -> &Csr<T> {
        self.a.block()
    }
}

/// The ordering of each rank's subdomain, which the stronger preconditioners share.
pub(super) struct Analysis<'a, T: Scalar> {
    pub(super) subdomain: Subdomain<'a, T>,
    pub(super) ordering: Ordering,
    pub(super) fill: Fill,
}

/// About what complete factors would take.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fill {
    pub(super) entries: f64,
    pub(super) multiply_adds: f64,
}

impl<'a, T: Scalar> Analysis<'a, T> {
    pub(super) fn new(a: Share<'a, T>, overlap: usize) -> Result<Self, Error> {
        let (space, subdomain) = (a.space(), Subdomain::new(a, overlap)?);
        let ordering = space.agree(Ordering::new(subdomain.matrix()))?;
        let [entries, multiply_adds] =
            space.largest([ordering.entries(), ordering.multiply_adds()]);
        Ok(Self { subdomain, ordering, fill: Fill { entries, multiply_adds } })
    }
}

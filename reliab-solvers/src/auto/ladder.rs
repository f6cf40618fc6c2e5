//! The order in which preconditioners are tried.

use reliab_linalg::precond::{Ilut, Lu, Ordering};
use reliab_linalg::{Csr, Scalar};

use super::memory::entry_budget;
use super::prices::Prices;
use super::rung::{Plan, Recipe};
use super::{InnerMethod, Method, Precision, Preconditioner, Solver};
use crate::inner::{BuiltInMethod, SinglePrecision};

/// Single precision saves memory traffic, so it pays once the data outgrows a core's cache.
const CACHE_BYTES: usize = 2 << 20;

/// Complete factors cannot fail as incomplete ones can, which is worth this factor in their price.
const CERTAINTY: f64 = 3.0;

/// No factorisation may take more multiply-adds than this many for each entry, and this many more.
const WORK_BUDGET: (u64, u64) = (5_000, 4_000_000_000);

/// The steps of the ladder. Those from `Incomplete` on need an [`Ordering`].
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Level {
    Single,
    Double,
    Incomplete,
    Fuller,
    Complete,
    Direct,
}

impl Level {
    pub(super) const ALL: [Self; 6] =
        [Self::Single, Self::Double, Self::Incomplete, Self::Fuller, Self::Complete, Self::Direct];
}

impl Solver {
    /// Whether there is anything above `Double`.
    pub(super) fn escalates(&self) -> bool {
        self.preconditioner == Preconditioner::Auto && !self.as_published
    }

    /// What to use at `level`, unless that is to be passed over.
    pub(super) fn plan<T: Scalar>(
        &self,
        level: Level,
        a: &Csr<T>,
        ordering: Option<&Ordering>,
    ) -> Option<Plan> {
        let recipe = match level {
            Level::Single if self.starts_single(a) => self.first_recipe(a),
            Level::Double if self.precision != Precision::Single => self.first_recipe(a),
            Level::Single | Level::Double => return None,
            _ => self.strong_recipe(level, a, ordering?)?,
        };
        let short = match self.inner_method {
            InnerMethod::Auto => {
                self.escalates() && self.method == Method::FtGmres && level <= Level::Double
            }
            chosen => chosen == InnerMethod::Bicgstab,
        };
        let usual_steps = match level {
            _ if !self.escalates() || self.method != Method::FtGmres => 50,
            Level::Single | Level::Double => 25,
            _ => 20,
        };
        Some(Plan {
            recipe,
            single: level == Level::Single || self.precision == Precision::Single,
            method: if short { BuiltInMethod::Bicgstab } else { BuiltInMethod::Gmres },
            steps: self.steps.unwrap_or(usual_steps),
        })
    }

    /// The price of the first of these levels that has a stronger preconditioner to offer.
    pub(super) fn next_price<T: Scalar>(
        &self,
        levels: &[Level],
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Option<f64> {
        let prices = Prices::new(a.nonzeros());
        let offered = |level: &&Level| self.strong_recipe(**level, a, ordering).is_some();
        Some(match levels.iter().find(offered)? {
            Level::Incomplete => prices.incomplete(),
            Level::Fuller => prices.complete(ordering).min(10.0 * prices.incomplete()),
            _ => prices.complete(ordering),
        })
    }

    /// The last resort.
    pub(super) fn unpreconditioned(&self) -> Plan {
        Plan {
            recipe: Recipe::None,
            single: false,
            method: BuiltInMethod::Gmres,
            steps: self.steps.unwrap_or(50),
        }
    }

    fn starts_single<T: Scalar>(&self, a: &Csr<T>) -> bool {
        match self.precision {
            Precision::Auto => {
                self.method == Method::FtGmres
                    && !self.as_published
                    && size_of::<T::Single>() < size_of::<T>()
                    && !matches!(self.preconditioner, Preconditioner::Ilut | Preconditioner::Lu)
                    && size_of_val(a.values()) + 8 * a.rows() * size_of::<T>() > CACHE_BYTES
                    // With uneven rows the scaled residual says little about the true one.
                    && SinglePrecision::<()>::is_even(a)
            }
            chosen => chosen == Precision::Single,
        }
    }

    fn first_recipe<T: Scalar>(&self, a: &Csr<T>) -> Recipe {
        match self.preconditioner {
            Preconditioner::Auto if self.method.needs_definite() => {
                Recipe::Ic0 { blocks: self.blocks.unwrap_or_else(|| parallel_blocks(a)) }
            }
            Preconditioner::Auto if self.escalates() => {
                Recipe::Ilu0 { blocks: self.blocks.unwrap_or_else(|| parallel_blocks(a)) }
            }
            Preconditioner::Auto | Preconditioner::None => Recipe::None,
            Preconditioner::Jacobi => Recipe::Jacobi,
            Preconditioner::Ilu0 => Recipe::Ilu0 { blocks: self.blocks.unwrap_or(1) },
            Preconditioner::Ilut => {
                let entries = entry_budget::<T>(self.factor_bytes);
                let chosen = self.ilut.map(|ilut| Recipe::Ilut(ilut.budget(entries, u64::MAX)));
                chosen.unwrap_or(Recipe::OrderedIlut(
                    Ilut::new().pivot_threshold(0.1).budget(entries, u64::MAX),
                ))
            }
            Preconditioner::Lu => {
                Recipe::Lu(Lu::new().budget(entry_budget::<T>(self.factor_bytes), u64::MAX))
            }
        }
    }

    fn strong_recipe<T: Scalar>(
        &self,
        level: Level,
        a: &Csr<T>,
        ordering: &Ordering,
    ) -> Option<Recipe> {
        let (entries, work) = (
            entry_budget::<T>(self.factor_bytes),
            WORK_BUDGET.0 * a.nonzeros() as u64 + WORK_BUDGET.1,
        );
        let fits = ordering.entries() < entries as f64 && ordering.multiply_adds() < work as f64;
        let prices = Prices::new(a.nonzeros());
        let cheap = fits && prices.complete(ordering) < CERTAINTY * prices.incomplete();
        let most_fill = (entries as f64 / (2 * a.nonzeros() + a.rows()) as f64).max(1.0);
        let ilut = |fill: f64, drop| {
            Recipe::OrderedIlut(
                Ilut::new()
                    .fill(fill)
                    .drop_tolerance(drop)
                    .pivot_threshold(0.01)
                    .budget(entries, work),
            )
        };
        match level {
            Level::Incomplete if !cheap => Some(ilut(most_fill.min(10.0), 1e-3)),
            Level::Fuller if !cheap => Some(ilut(most_fill.min(40.0), 1e-6)),
            Level::Complete if fits => Some(ilut(f64::INFINITY, 0.0)),
            Level::Direct => Some(Recipe::Lu(Lu::new().budget(entries, 4 * work))),
            _ => None,
        }
    }
}

/// A block for each thread, if the blocks are large and few entries lie outside them.
fn parallel_blocks<T: Scalar>(a: &Csr<T>) -> usize {
    const LEAST_ROWS: usize = 8192;
    const MOST_DROPPED: f64 = 0.02;
    let size = a.rows();
    let dropped = |blocks: usize| -> usize {
        let outside = |k: usize| {
            let rows = size * k / blocks..size * (k + 1) / blocks;
            let (columns, inside) = (
                &a.indices()[a.offsets()[rows.start]..a.offsets()[rows.end]],
                rows.start as u32..rows.end as u32,
            );
            columns.iter().filter(|column| !inside.contains(column)).count()
        };
        (0..blocks).map(outside).sum()
    };
    let most =
        if size < 2 * LEAST_ROWS { 1 } else { rayon::current_num_threads().min(size / LEAST_ROWS) };
    let mut halvings = std::iter::successors(Some(most), |blocks| Some(blocks / 2))
        .take_while(|&blocks| blocks > 1);
    halvings
        .find(|&blocks| dropped(blocks) as f64 <= MOST_DROPPED * a.nonzeros() as f64)
        .unwrap_or(1)
}

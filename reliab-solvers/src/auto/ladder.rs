//! The order in which preconditioners are tried.

use reliab_linalg::precond::{Ilut, Lu};
use reliab_linalg::{Csr, Scalar};

use super::prices::Prices;
use super::recipe::Recipe;
use super::rung::Plan;
use super::survey::{Fill, Survey};
use super::{InnerMethod, Method, Precision, Preconditioner, Solver};
use crate::inner::BuiltInMethod;

/// Single precision saves memory traffic, so it pays once the data outgrows a core's cache.
const CACHE_BYTES: usize = 2 << 20;

/// The steps of an inner GMRES that is to do without restarts.
const LONG_CYCLE: usize = 120;

/// Complete factors cannot fail as incomplete ones can, which is worth this factor in their price.
const CERTAINTY: f64 = 3.0;

/// No factorisation may take more multiply-adds than this many for each entry, and this many more.
const WORK_BUDGET: (u64, u64) = (5_000, 4_000_000_000);

/// Good factors of a subdomain deserve a look past its edge. ILU(0) gains less from that than the
/// exchange costs.
const STRONG_OVERLAP: usize = 2;

/// The steps of the ladder. Those from `Incomplete` on need an ordering, and its [`Fill`].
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
        a: &Survey<'_, T>,
        fill: Option<Fill>,
    ) -> Option<Plan> {
        let recipe = match level {
            Level::Single if self.starts_single(a) => self.first_recipe(a),
            Level::Double if self.precision != Precision::Single => self.first_recipe(a),
            Level::Single | Level::Double => return None,
            _ => self.strong_recipe(level, a, fill?)?,
        };
        let single = level == Level::Single || self.precision == Precision::Single;
        let chooses = self.escalates() && self.method == Method::FtGmres;
        let short = match self.inner_method {
            InnerMethod::Auto => chooses && level <= Level::Double && (single || !basis_pays(a)),
            chosen => chosen == InnerMethod::Bicgstab,
        };
        let usual_steps = match level {
            _ if !chooses => 50,
            Level::Double if !short && basis_pays(a) => LONG_CYCLE,
            Level::Single | Level::Double => 25,
            _ => 20,
        };
        let overlap = match recipe {
            _ if !a.is_shared() => None,
            Recipe::None | Recipe::Jacobi => None,
            Recipe::Ilu0 { .. } | Recipe::Ic0 { .. } => Some(self.overlap.unwrap_or(0)),
            _ => Some(self.strong_overlap()),
        };
        Some(Plan {
            recipe,
            overlap,
            single,
            method: if short { BuiltInMethod::Bicgstab } else { BuiltInMethod::Gmres },
            steps: self.steps.unwrap_or(usual_steps),
        })
    }

    /// The overlap of ILUT and LU. With any, a preconditioner is not symmetric.
    pub(super) fn strong_overlap(&self) -> usize {
        self.overlap.unwrap_or(if self.method.needs_definite() { 0 } else { STRONG_OVERLAP })
    }

    /// The price of the first of these levels that has a stronger preconditioner to offer.
    pub(super) fn next_price<T: Scalar>(
        &self,
        levels: &[Level],
        a: &Survey<'_, T>,
        fill: Fill,
    ) -> Option<f64> {
        let prices = Prices::new(a.nonzeros());
        let offered = |level: &&Level| self.strong_recipe(**level, a, fill).is_some();
        Some(match levels.iter().find(offered)? {
            Level::Incomplete => prices.incomplete(),
            Level::Fuller => prices.complete(fill).min(10.0 * prices.incomplete()),
            _ => prices.complete(fill),
        })
    }

    /// The last resort.
    pub(super) fn unpreconditioned(&self) -> Plan {
        Plan {
            recipe: Recipe::None,
            overlap: None,
            single: false,
            method: BuiltInMethod::Gmres,
            steps: self.steps.unwrap_or(50),
        }
    }

    fn starts_single<T: Scalar>(&self, a: &Survey<'_, T>) -> bool {
        match self.precision {
            Precision::Auto => {
                self.method == Method::FtGmres
                    && !self.as_published
                    && size_of::<T::Single>() < size_of::<T>()
                    && !matches!(self.preconditioner, Preconditioner::Ilut | Preconditioner::Lu)
                    && (a.nonzeros() + 8 * a.rows()) * size_of::<T>() > CACHE_BYTES
                    // With uneven rows the scaled residual says little about the true one.
                    && a.is_even()
            }
            chosen => chosen == Precision::Single,
        }
    }

    fn first_recipe<T: Scalar>(&self, a: &Survey<'_, T>) -> Recipe {
        match self.preconditioner {
            Preconditioner::Auto if self.method.needs_definite() => Recipe::Ic0 {
                blocks: self.blocks.unwrap_or_else(|| parallel_blocks(a.own_block())),
            },
            Preconditioner::Auto if self.escalates() => Recipe::Ilu0 {
                blocks: self.blocks.unwrap_or_else(|| parallel_blocks(a.own_block())),
                relaxed: self.overlap.unwrap_or(0) == 0 && a.is_diffusive(),
            },
            Preconditioner::Auto | Preconditioner::None => Recipe::None,
            Preconditioner::Jacobi => Recipe::Jacobi,
            Preconditioner::Ilu0 => {
                Recipe::Ilu0 { blocks: self.blocks.unwrap_or(1), relaxed: false }
            }
            Preconditioner::Ilut => {
                let entries = a.entry_budget();
                let chosen = self.ilut.map(|ilut| Recipe::Ilut(ilut.budget(entries, u64::MAX)));
                chosen.unwrap_or(Recipe::OrderedIlut(
                    Ilut::new().pivot_threshold(0.1).budget(entries, u64::MAX),
                ))
            }
            Preconditioner::Lu => Recipe::Lu(Lu::new().budget(a.entry_budget(), u64::MAX)),
        }
    }

    fn strong_recipe<T: Scalar>(
        &self,
        level: Level,
        a: &Survey<'_, T>,
        fill: Fill,
    ) -> Option<Recipe> {
        let (entries, work) =
            (a.entry_budget(), WORK_BUDGET.0 * a.nonzeros() as u64 + WORK_BUDGET.1);
        let fits = fill.entries < entries as f64 && fill.multiply_adds < work as f64;
        let prices = Prices::new(a.nonzeros());
        let cheap = fits && prices.complete(fill) < CERTAINTY * prices.incomplete();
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

/// A long GMRES cycle needs about half the products of BiCGStab, which is worth reading its basis
/// for when the rows are long. From the cache, a basis is read three times as fast as a matrix.
fn basis_pays<T: Scalar>(a: &Survey<'_, T>) -> bool {
    const SHARED_CACHE_BYTES: usize = 16 << 20;
    let basis = LONG_CYCLE * a.rows() * size_of::<T>();
    let mean_pass = basis / if basis <= SHARED_CACHE_BYTES { 6 } else { 2 };
    let product_and_solve = 2 * a.nonzeros() * (size_of::<T>() + size_of::<u32>());
    4 * mean_pass <= 3 * product_and_solve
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

//! The preconditioners that the policy can choose, from the cheapest: when each applies, and what
//! it is expected to cost. [`Recipe`] builds them.

use reliab_linalg::precond::{Ilut, Lu};

use super::{Facts, costs};
use crate::auto::Recipe;
use crate::inner::BuiltInMethod;
use crate::{InnerMethod, Method, Precision, Preconditioner, Solver};

/// The steps of an inner solve: the paper's; enough to carry BiCGStab past its erratic start; what
/// good factors need at most; and enough for GMRES to do without restarts.
const PAPER_STEPS: usize = 50;
const SHORT_STEPS: usize = 25;
const STRONG_STEPS: usize = 20;
const LONG_STEPS: usize = 120;

/// A basis of up to this size is read from the shared cache, three times as fast as a matrix.
const SHARED_CACHE_BYTES: usize = 16 << 20;

/// Complete factors cannot fail as incomplete ones can, which is worth this factor in their cost.
const CERTAINTY: f64 = 3.0;

/// No factorisation may take more multiply-adds than this many for each entry, and this many more.
const WORK_BUDGET: (u64, u64) = (5_000, 4_000_000_000);

/// The bound on LU's work allows for any pivots, and is about this many times the truth.
const LU_PESSIMISM: u64 = 4;

/// Fallback factors pivot only when they must, which keeps the fill near the ordering's forecast.
/// ILUT by name has nothing to fall back on, and takes more care.
const PIVOT_THRESHOLD: f64 = 0.01;
const CAREFUL_PIVOT_THRESHOLD: f64 = 0.1;

/// Good factors of a subdomain deserve a look past its edge. ILU(0) gains less from that than the
/// exchange costs.
const STRONG_OVERLAP: usize = 2;

/// A preconditioner, an inner method and a precision.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plan {
    pub(crate) recipe: Recipe,
    /// That of the subdomains, if several ranks each factor one.
    pub(crate) overlap: Option<usize>,
    pub(crate) single: bool,
    pub(crate) method: BuiltInMethod,
    pub(crate) steps: usize,
}

pub(super) struct Candidate {
    pub(super) plan: fn(&Solver, &Facts) -> Option<Plan>,
    /// Those that have a cost need an ordering. The others cost about as much as a few steps.
    pub(super) cost: Option<fn(&Facts) -> f64>,
}

pub(super) const CANDIDATES: [Candidate; 7] = [
    Candidate { plan: |o, a| o.starts_single(a).then(|| o.cheap(a, true)), cost: None },
    Candidate {
        plan: |o, a| (o.precision != Precision::Single).then(|| o.cheap(a, false)),
        cost: None,
    },
    Candidate { plan: Solver::shifted, cost: None },
    Candidate { plan: |o, a| o.incomplete(a, 10.0, 1e-3), cost: Some(costs::incomplete) },
    Candidate { plan: |o, a| o.incomplete(a, 40.0, 1e-6), cost: Some(costs::fuller) },
    Candidate {
        plan: |o, a| fits(a).then(|| o.strong(a, ilut(a, f64::INFINITY, 0.0))),
        cost: Some(costs::complete),
    },
    Candidate {
        plan: |o, a| {
            let lu = Lu::new().budget(a.entry_budget, LU_PESSIMISM * work_budget(a));
            Some(o.strong(a, Recipe::Lu(lu)))
        },
        cost: Some(costs::complete),
    },
];

fn work_budget(a: &Facts) -> u64 {
    WORK_BUDGET.0 * a.nonzeros as u64 + WORK_BUDGET.1
}

fn fits(a: &Facts) -> bool {
    let (entries, work) = (a.entry_budget as f64, work_budget(a) as f64);
    a.fill.is_some_and(|fill| fill.entries < entries && fill.multiply_adds < work)
}

fn is_cheap_to_factor(a: &Facts) -> bool {
    fits(a) && costs::complete(a) < CERTAINTY * costs::incomplete(a)
}

fn ilut(a: &Facts, fill: f64, drop: f64) -> Recipe {
    let ilut = Ilut::new().fill(fill).drop_tolerance(drop).pivot_threshold(PIVOT_THRESHOLD);
    Recipe::OrderedIlut(ilut.budget(a.entry_budget, work_budget(a)))
}

/// A long GMRES cycle needs about half the products of BiCGStab, which is worth reading its basis
/// for when the rows are long.
fn basis_pays(a: &Facts) -> bool {
    let basis = LONG_STEPS * a.rows * a.scalar_bytes;
    let mean_pass = basis / if basis <= SHARED_CACHE_BYTES { 6 } else { 2 };
    let product_and_solve = 2 * a.nonzeros * (a.scalar_bytes + size_of::<u32>());
    4 * mean_pass <= 3 * product_and_solve
}

impl Solver {
    /// Whether the policy may choose preconditioners.
    pub(crate) fn escalates(&self) -> bool {
        self.preconditioner == Preconditioner::Auto && !self.as_published
    }

    /// The overlap of ILUT and LU. With any, a preconditioner is not symmetric.
    pub(crate) fn strong_overlap(&self) -> usize {
        self.overlap.unwrap_or(if self.method.needs_definite() { 0 } else { STRONG_OVERLAP })
    }

    fn starts_single(&self, a: &Facts) -> bool {
        let named = matches!(self.preconditioner, Preconditioner::Ilut | Preconditioner::Lu);
        let chooses = self.precision == Precision::Auto && self.method == Method::FtGmres;
        self.precision == Precision::Single
            || (chooses && !self.as_published && !named && a.suits_single)
    }

    /// The plan for `recipe` where nothing is known to suit it better.
    pub(super) fn plan(&self, a: &Facts, recipe: Recipe, steps: usize) -> Plan {
        let overlap = match recipe {
            Recipe::None | Recipe::Jacobi => None,
            Recipe::Ilu0 { .. } | Recipe::Ic0 { .. } => Some(self.overlap.unwrap_or(0)),
            _ => Some(self.strong_overlap()),
        };
        let chooses = self.escalates() && self.method == Method::FtGmres;
        let short = self.inner_method == InnerMethod::Bicgstab;
        Plan {
            recipe,
            overlap: overlap.filter(|_| a.shared),
            single: self.precision == Precision::Single,
            method: if short { BuiltInMethod::Bicgstab } else { BuiltInMethod::Gmres },
            steps: self.steps.unwrap_or(if chooses { steps } else { PAPER_STEPS }),
        }
    }

    /// The last resort.
    pub(super) fn unpreconditioned(&self, a: &Facts) -> Plan {
        self.plan(a, Recipe::None, PAPER_STEPS)
    }

    /// ILU(0), or the preconditioner that was asked for by name.
    fn cheap(&self, a: &Facts, single: bool) -> Plan {
        let (blocks, entries) = (self.blocks.unwrap_or(a.blocks), a.entry_budget);
        let recipe = match self.preconditioner {
            Preconditioner::Auto if self.method.needs_definite() => Recipe::Ic0 { blocks },
            Preconditioner::Auto if self.escalates() => {
                Recipe::Ilu0 { blocks, relaxed: self.overlap.unwrap_or(0) == 0 && a.diffusive }
            }
            Preconditioner::Auto | Preconditioner::None => Recipe::None,
            Preconditioner::Jacobi => Recipe::Jacobi,
            Preconditioner::Ilu0 => {
                Recipe::Ilu0 { blocks: self.blocks.unwrap_or(1), relaxed: false }
            }
            Preconditioner::Ilut => match self.ilut {
                Some(chosen) => Recipe::Ilut(chosen.budget(entries, u64::MAX)),
                None => Recipe::OrderedIlut(
                    Ilut::new().pivot_threshold(CAREFUL_PIVOT_THRESHOLD).budget(entries, u64::MAX),
                ),
            },
            Preconditioner::Lu => Recipe::Lu(Lu::new().budget(entries, u64::MAX)),
        };
        let long = !single && basis_pays(a) && self.inner_method != InnerMethod::Bicgstab;
        let mut plan = self.plan(a, recipe, if long { LONG_STEPS } else { SHORT_STEPS });
        let chooses = self.escalates() && self.method == Method::FtGmres;
        if chooses && !long && self.inner_method == InnerMethod::Auto {
            plan.method = BuiltInMethod::Bicgstab;
        }
        Plan { single, ..plan }
    }

    /// IC(0) with a shift, where ILU(0) may have met pivots that are tiny or negative. No stronger
    /// factors cure those of a matrix with a large null space.
    fn shifted(&self, a: &Facts) -> Option<Plan> {
        let recipe = Recipe::Ic0 { blocks: self.blocks.unwrap_or(a.blocks) };
        let applies = self.escalates() && self.method.is_nested() && a.seems_semidefinite;
        (applies && !is_cheap_to_factor(a)).then(|| self.plan(a, recipe, PAPER_STEPS))
    }

    /// ILUT, unless complete factors cost little more.
    fn incomplete(&self, a: &Facts, fill: f64, drop: f64) -> Option<Plan> {
        let most_fill = (a.entry_budget as f64 / (2 * a.nonzeros + a.rows) as f64).max(1.0);
        (!is_cheap_to_factor(a)).then(|| self.strong(a, ilut(a, fill.min(most_fill), drop)))
    }

    fn strong(&self, a: &Facts, recipe: Recipe) -> Plan {
        self.plan(a, recipe, STRONG_STEPS)
    }
}

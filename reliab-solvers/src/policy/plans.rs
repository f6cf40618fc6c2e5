//! For each kind of preconditioner: whether it suits the matrix, and what goes with it.

use reliab_precond::{Ilut, Lu, Multifrontal};

use super::facts::INNER_VECTORS;
use super::{Facts, Kind, Recipe, costs};
use crate::inner::BuiltInMethod;
use crate::{InnerMethod, Method, Precision, Preconditioner, Solver};

/// Of ILU(0). More saves further steps with one block, and loses them again with several.
const RELAXATION: f64 = 0.8;

/// The steps of an inner solve: the paper's; enough to carry BiCGStab past its erratic start; what
/// good factors need at most; and enough for GMRES to do without restarts.
const PAPER_STEPS: usize = 50;
const SHORT_STEPS: usize = 25;
const STRONG_STEPS: usize = 20;
const LONG_STEPS: usize = 120;

/// Complete factors need a step for each pivot that they have enlarged, and seldom have many.
const COMPLETE_STEPS: usize = 8;

/// A basis of up to this size is read from the shared cache, three times as fast as a matrix.
const SHARED_CACHE_BYTES: usize = 16 << 20;

/// Complete factors cannot fail as incomplete ones can, which is worth this factor in their cost.
const CERTAINTY: f64 = 3.0;

/// The multiply-adds that ILUT and complete factors may take: so many for each entry, and so many more.
/// Supernodes do 25 in the time of one by rows.
const ILUT_WORK: (u64, u64) = (5_000, 500_000_000);
const COMPLETE_WORK: (u64, u64) = (125_000, 100_000_000_000);

/// Nested dissection may take the work and the entries of a minimum-degree order down by these.
const DISSECTION_GAIN: (f64, f64) = (3.0, 1.5);

/// With more multiply-adds for each entry of the factors, single precision saves more arithmetic than its
/// further steps cost.
const HEAVY_FACTORS: f64 = 1500.0;

/// Below this many rows, multigrid is not built without evidence that it is needed.
pub(super) const LARGE: usize = 20_000;

/// Incomplete factors take about `1 / row_sum` products, and multigrid costs as much as 140 with its
/// set-up. Jumps in the coefficients make the first several times as many.
const WIDE_MESH: f64 = 1.0 / 140.0;

/// A trial is for rows of up to so many entries, on a plane mesh and on a solid one. Longer ones are those of
/// plates and of elasticity, which are seldom easy.
const SHORT_ROWS: (usize, usize) = (10, 40);

/// Fallback factors pivot only when they must, which keeps the fill near the ordering's forecast.
/// ILUT by name has nothing to fall back on, and takes more care.
const PIVOT_THRESHOLD: f64 = 0.01;
const CAREFUL_PIVOT_THRESHOLD: f64 = 0.1;

/// Good factors of a subdomain deserve a look past its edge. ILU(0) gains less from that than the
/// exchange costs.
const STRONG_OVERLAP: usize = 2;

/// What a preconditioner is built for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Domain {
    /// The matrix, however it is shared.
    Whole,
    /// Each rank's rows, and those within this many steps of them.
    Overlap(usize),
    /// A copy of a distributed matrix on one rank.
    Gathered,
}

/// A preconditioner, an inner method and a precision.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plan {
    pub(crate) recipe: Recipe,
    pub(crate) domain: Domain,
    pub(crate) single: bool,
    /// Whether a copy in single precision may have another order of the unknowns.
    pub(crate) may_renumber: bool,
    pub(crate) method: BuiltInMethod,
    pub(crate) steps: usize,
}

impl Plan {
    /// Whether the preconditioner is the inverse of the whole matrix, but for rounding.
    pub(crate) fn is_direct(self) -> bool {
        self.recipe.is_complete() && !self.single && !matches!(self.domain, Domain::Overlap(_))
    }

    /// Whether one thread applies the preconditioner, and finds the vectors in its cache unless others have
    /// written them.
    pub(super) fn is_best_alone(self, a: &Facts) -> bool {
        let is_serial = match self.recipe {
            Recipe::None | Recipe::Jacobi | Recipe::Multigrid => false,
            Recipe::Ilu0 { blocks, .. } | Recipe::Ic0 { blocks } => blocks == 1,
            _ => true,
        };
        is_serial && INNER_VECTORS * a.rows * a.scalar_bytes <= SHARED_CACHE_BYTES
    }
}

fn work_budget(a: &Facts, (each, more): (u64, u64)) -> u64 {
    each * a.nonzeros as u64 + more
}

/// The entries and the multiply-adds that complete factors may take. An entry needs half the memory of ILUT's.
fn complete_budget(a: &Facts) -> (usize, u64) {
    (2 * a.entry_budget, work_budget(a, COMPLETE_WORK))
}

fn fits(a: &Facts) -> bool {
    let (entries, work) = complete_budget(a);
    a.fill.is_some_and(|fill| {
        fill.stored_share() * fill.entries < entries as f64 * DISSECTION_GAIN.1
            && fill.stored_share() * fill.multiply_adds < work as f64 * DISSECTION_GAIN.0
    })
}

pub(super) fn is_cheap_to_factor(a: &Facts) -> bool {
    fits(a) && costs::complete(a) < CERTAINTY * costs::incomplete(a)
}

fn ilut(a: &Facts, fill: f64, drop: f64) -> Recipe {
    let ilut = Ilut::new().fill(fill).drop_tolerance(drop).pivot_threshold(PIVOT_THRESHOLD);
    Recipe::OrderedIlut(ilut.budget(a.entry_budget, work_budget(a, ILUT_WORK)))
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
        self.preconditioner == Preconditioner::Auto
    }

    /// What ILUT and complete factors are built for. With any overlap they are not symmetric.
    pub(super) fn strong_domain(&self, a: &Facts) -> Domain {
        let usual = if self.method.needs_definite() { 0 } else { STRONG_OVERLAP };
        match (a.gathered, a.shared) {
            (true, _) => Domain::Gathered,
            (_, true) => Domain::Overlap(self.overlap.unwrap_or(usual)),
            _ => Domain::Whole,
        }
    }

    /// Whether a first plan may have this precision, if single precision `suits` it.
    fn allows(&self, single: bool, suits: bool) -> bool {
        let chooses = self.method == Method::FtGmres;
        match self.precision {
            Precision::Auto => !single || (chooses && suits),
            named => single == (named == Precision::Single),
        }
    }

    /// Whether the policy may choose the inner method, which only FT-GMRES has of each kind.
    fn chooses_method(&self) -> bool {
        self.method == Method::FtGmres && self.inner_method == InnerMethod::Auto
    }

    /// Whether the policy may use multigrid, or gather a shared matrix before it must.
    fn may_start_strong(&self, a: &Facts) -> bool {
        self.escalates() && self.method.is_nested() && a.all_rows >= LARGE
    }

    /// The plan for `recipe` where nothing is known to suit it better.
    pub(super) fn plan(&self, a: &Facts, recipe: Recipe, steps: usize) -> Plan {
        let domain = match recipe {
            Recipe::Ilu0 { .. } | Recipe::Ic0 { .. } if a.shared => {
                Domain::Overlap(self.overlap.unwrap_or(0))
            }
            Recipe::None | Recipe::Jacobi | Recipe::Multigrid => Domain::Whole,
            _ => self.strong_domain(a),
        };
        let chooses = self.escalates() && self.method == Method::FtGmres;
        let is_cheap = !recipe.pivots() && !recipe.is_complete();
        let short = self.inner_method == InnerMethod::Bicgstab;
        Plan {
            recipe,
            domain,
            single: self.precision == Precision::Single,
            may_renumber: self.escalates()
                && is_cheap
                && !a.shared
                && !a.gathered
                && !a.has_zero_diagonal(),
            method: if short { BuiltInMethod::Bicgstab } else { BuiltInMethod::Gmres },
            steps: self.steps.unwrap_or(if chooses { steps } else { PAPER_STEPS }),
        }
    }

    /// The last resort.
    pub(super) fn unpreconditioned(&self, a: &Facts) -> Plan {
        self.plan(a, Recipe::None, PAPER_STEPS)
    }

    /// Whether the caller has said nothing that only a Krylov method with incomplete factors would use.
    fn is_open(&self) -> bool {
        let is_silent =
            (self.inner_method, self.steps, self.blocks) == (InnerMethod::Auto, None, None);
        self.escalates() && is_silent && self.precision != Precision::Single && !self.shrink
    }

    /// Whether complete factors may cost less than iterating, so that it is worth ordering the matrix to see.
    pub(super) fn may_start_direct(&self, a: &Facts) -> bool {
        let is_named = matches!(self.preconditioner, Preconditioner::Lu | Preconditioner::Cholesky);
        let is_cheaper = match a.solves_to_come == 0.0 && self.suits_multigrid(a) {
            true => self.starts_with_multigrid(a) && costs::beats_multigrid(a),
            false => costs::factoring(a) < costs::iterating(a),
        };
        !a.shared && (is_named || (self.is_open() && self.method.is_nested() && is_cheaper))
    }

    pub(super) fn direct_at_once(&self, a: &Facts) -> Option<Plan> {
        let multigrid = if self.starts_with_multigrid(a) { costs::multigrid(a) } else { 0.0 };
        let is_cheaper =
            costs::complete(a) + costs::substituting(a) < costs::iterating(a).max(multigrid);
        let plan = self.complete(a, true).or_else(|| self.complete(a, false));
        plan.filter(|_| self.escalates() && self.may_start_direct(a) && is_cheaper)
    }

    pub(super) fn may_gather_early(&self, a: &Facts) -> bool {
        a.gathered && self.may_start_strong(a) && a.kind == Kind::Indefinite
    }

    /// The factors of subdomains seldom help an indefinite matrix, so they are left for one that does not fit
    /// on one rank.
    pub(super) fn gathered_early(&self, a: &Facts) -> Option<Plan> {
        self.complete(a, false).filter(|_| self.may_gather_early(a) && is_cheap_to_factor(a))
    }

    /// A few steps with the diagonal take less time than any factors do to build. So may a few hundred, on a
    /// solid mesh.
    pub(super) fn diagonal(&self, a: &Facts) -> Option<Plan> {
        let method =
            if a.kind == Kind::Positive { BuiltInMethod::Cg } else { BuiltInMethod::Bicgstab };
        let is_trial = self.begins_with_trial(a) && !costs::is_plane(a);
        let applies = self.is_open() && self.chooses_method() && (a.is_dominant() || is_trial);
        let plan = self.plan(a, Recipe::Jacobi, if is_trial { LONG_STEPS } else { PAPER_STEPS });
        let single = self.allows(true, a.suits_single);
        applies.then_some(Plan { method, single, ..plan })
    }

    /// The entries of a definite matrix that is no diffusion do not show whether multigrid suits it, or
    /// whether something cheap will do. So the first steps measure that.
    fn begins_with_trial(&self, a: &Facts) -> bool {
        let is_unknown = a.kind == Kind::Positive && !a.diffusive && a.separator > 0.0;
        let longest = if costs::is_plane(a) { SHORT_ROWS.0 } else { SHORT_ROWS.1 };
        let is_cheap = a.nonzeros <= longest * a.rows;
        self.is_open()
            && self.chooses_method()
            && self.suits_multigrid(a)
            && is_unknown
            && is_cheap
            && !a.uneven
            && self.overlap.is_none()
    }

    fn suits_multigrid(&self, a: &Facts) -> bool {
        self.may_start_strong(a) && a.is_elliptic()
    }

    fn starts_with_multigrid(&self, a: &Facts) -> bool {
        let is_hard = (a.row_sum < WIDE_MESH || a.uneven) && !self.begins_with_trial(a);
        self.preconditioner == Preconditioner::Amg || (self.suits_multigrid(a) && is_hard)
    }

    pub(super) fn multigrid_at_once(&self, a: &Facts, single: bool) -> Option<Plan> {
        let applies =
            self.starts_with_multigrid(a) && self.allows(single, a.suits_single_multigrid);
        applies.then(|| Plan { single, ..self.multigrid(a) })
    }

    pub(super) fn multigrid_later(&self, a: &Facts, single: bool) -> Option<Plan> {
        let is_left = self.suits_multigrid(a) && !self.starts_with_multigrid(a);
        let applies =
            is_left && !costs::beats_multigrid(a) && self.allows(single, a.suits_single_multigrid);
        applies.then(|| Plan { single, ..self.multigrid(a) })
    }

    fn multigrid(&self, a: &Facts) -> Plan {
        let plan = self.plan(a, Recipe::Multigrid, SHORT_STEPS);
        match a.kind {
            _ if !self.chooses_method() => plan,
            Kind::Positive => Plan { method: BuiltInMethod::Cg, ..plan },
            _ => Plan { method: BuiltInMethod::Bicgstab, ..plan },
        }
    }

    /// ILU(0) or IC(0), or the preconditioner that was asked for by name.
    pub(super) fn cheap(&self, a: &Facts, single: bool) -> Option<Plan> {
        let (blocks, entries) = (self.blocks.unwrap_or(a.blocks), a.entry_budget);
        let is_strong = self.preconditioner.fills_in();
        let conjugate = self.escalates()
            && self.chooses_method()
            && a.kind == Kind::Positive
            && self.overlap.unwrap_or(0) == 0;
        let recipe = match self.preconditioner {
            _ if !self.allows(single, a.suits_single && !is_strong) => return None,
            Preconditioner::Amg => return None,
            // It is nearly exact or of no use, and blocks would make it the second.
            Preconditioner::Auto if self.begins_with_trial(a) => Recipe::Ic0 { blocks: 1 },
            Preconditioner::Auto if self.method.needs_definite() || (conjugate && !a.diffusive) => {
                Recipe::Ic0 { blocks }
            }
            Preconditioner::Auto if self.escalates() => {
                let relaxed = self.overlap.unwrap_or(0) == 0 && a.diffusive;
                Recipe::Ilu0 { blocks, relaxation: if relaxed { RELAXATION } else { 0.0 } }
            }
            Preconditioner::Auto | Preconditioner::None => Recipe::None,
            Preconditioner::Jacobi => Recipe::Jacobi,
            Preconditioner::Ilu0 => {
                Recipe::Ilu0 { blocks: self.blocks.unwrap_or(1), relaxation: 0.0 }
            }
            Preconditioner::Ilut => match self.ilut {
                Some(chosen) => Recipe::Ilut(chosen.budget(entries, u64::MAX)),
                None => Recipe::OrderedIlut(
                    Ilut::new().pivot_threshold(CAREFUL_PIVOT_THRESHOLD).budget(entries, u64::MAX),
                ),
            },
            Preconditioner::Lu => Recipe::Lu(Lu::new().budget(complete_budget(a).0, u64::MAX)),
            Preconditioner::Cholesky => Recipe::Cholesky(
                Multifrontal::new().definite(true).budget(complete_budget(a).0, u64::MAX),
            ),
        };
        if conjugate {
            return Some(Plan {
                single,
                method: BuiltInMethod::Cg,
                ..self.plan(a, recipe, PAPER_STEPS)
            });
        }
        let long = !single && basis_pays(a) && self.inner_method != InnerMethod::Bicgstab;
        let mut plan = self.plan(a, recipe, if long { LONG_STEPS } else { SHORT_STEPS });
        if self.escalates() && self.chooses_method() && !long {
            plan.method = BuiltInMethod::Bicgstab;
        }
        Some(Plan { single, ..plan })
    }

    /// Complete factors, if they fit. The enlarged pivots of a singular subdomain would pass for sound ones.
    pub(super) fn complete(&self, a: &Facts, single: bool) -> Option<Plan> {
        let is_heavy = a.fill.is_some_and(|fill| fill.multiply_adds > HEAVY_FACTORS * fill.entries);
        let halves = self.precision == Precision::Auto && self.allows(true, a.suits_single);
        let suits =
            halves && is_heavy && a.seems_definite() && !a.shared && a.solves_to_come == 0.0;
        let (lu, (entries, work)) =
            (if a.shared { Lu::new() } else { Lu::new().approximate() }, complete_budget(a));
        let plan = self.strong(a, Recipe::Lu(lu.budget(entries, work)));
        (fits(a) && (suits || !single)).then_some(Plan { single: single || plan.single, ..plan })
    }

    /// Complete factors that pivot with more care, and take the smallest pivots as they are.
    pub(super) fn exact(&self, a: &Facts) -> Option<Plan> {
        let (entries, work) = complete_budget(a);
        (fits(a) && !a.shared).then(|| self.strong(a, Recipe::Lu(Lu::new().budget(entries, work))))
    }

    /// ILUT, unless complete factors cost little more.
    pub(super) fn incomplete(&self, a: &Facts, fill: f64, drop: f64) -> Option<Plan> {
        let most_fill = (a.entry_budget as f64 / (2 * a.nonzeros + a.rows) as f64).max(1.0);
        (!is_cheap_to_factor(a)).then(|| self.strong(a, ilut(a, fill.min(most_fill), drop)))
    }

    fn strong(&self, a: &Facts, recipe: Recipe) -> Plan {
        self.plan(
            a,
            recipe,
            if recipe.is_complete() && !a.shared { COMPLETE_STEPS } else { STRONG_STEPS },
        )
    }
}

//! The preconditioners that the policy can choose, in the order in which it tries them.
//! The driver builds them.

use super::plans::{Plan, is_cheap_to_factor};
use super::{Facts, costs};
use crate::Solver;

pub(super) struct Candidate {
    /// `None` where it does not apply.
    pub(super) plan: fn(&Solver, &Facts) -> Option<Plan>,
    /// Those with none are what a solve may begin with, and cost no more than its steps.
    pub(super) cost: Option<fn(&Facts) -> f64>,
    /// Whether the plan depends on [`Facts::fill`].
    pub(super) needs_fill: fn(&Solver, &Facts) -> bool,
    /// Why a solve begins with it.
    pub(super) reason: &'static str,
    /// Whether it is given the facts of a shared matrix's copy on one rank.
    pub(super) gathers: bool,
}

const fn first(reason: &'static str, plan: fn(&Solver, &Facts) -> Option<Plan>) -> Candidate {
    Candidate { plan, cost: None, needs_fill: |_, _| false, reason, gathers: false }
}

const fn ordered(cost: fn(&Facts) -> f64, plan: fn(&Solver, &Facts) -> Option<Plan>) -> Candidate {
    Candidate { plan, cost: Some(cost), needs_fill: |_, _| true, reason: "", gathers: false }
}

const CHEAPER: &str = "its factors are forecast to cost less than iterating";
const DIAGONAL: &str = "a few steps with the diagonal may be enough";
const ELLIPTIC: &str = "the matrix is elliptic, and too wide or too uneven for incomplete factors";
const USUAL: &str = "the cheapest that usually works";

/// When the ranks have tried all on their subdomains, they try those from this one on again, on the
/// whole matrix.
pub(super) const FIRST_GATHERED: usize = 9;

pub(super) const CANDIDATES: [Candidate; 15] = [
    Candidate { needs_fill: Solver::may_start_direct, ..first(CHEAPER, Solver::direct_at_once) },
    first(ELLIPTIC, |o, a| o.multigrid_at_once(a, true)),
    first(ELLIPTIC, |o, a| o.multigrid_at_once(a, false)),
    first(DIAGONAL, Solver::diagonal),
    first(USUAL, |o, a| o.cheap(a, true)),
    first(USUAL, |o, a| o.cheap(a, false)),
    Candidate { cost: Some(costs::multigrid), ..first("", |o, a| o.multigrid_later(a, true)) },
    Candidate { cost: Some(costs::multigrid), ..first("", |o, a| o.multigrid_later(a, false)) },
    Candidate {
        needs_fill: Solver::may_gather_early,
        gathers: true,
        ..ordered(costs::complete, Solver::gathered_early)
    },
    ordered(costs::complete, |o, a| o.complete(a, true).filter(|_| is_cheap_to_factor(a))),
    ordered(costs::complete, |o, a| o.complete(a, false).filter(|_| is_cheap_to_factor(a))),
    ordered(costs::incomplete, |o, a| o.incomplete(a, 10.0, 1e-3)),
    ordered(costs::fuller, |o, a| o.incomplete(a, 40.0, 1e-6)),
    ordered(costs::complete, |o, a| o.complete(a, false).filter(|_| !is_cheap_to_factor(a))),
    ordered(costs::complete, Solver::exact),
];

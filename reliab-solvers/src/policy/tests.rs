//! The policy on made-up histories.

use super::*;
use crate::inner::BuiltInMethod::Cg;
use crate::{Preconditioner, Solver};

const TARGET: f64 = 1e-8;

/// A step of ILU(0) on these facts moves about this many bytes.
const COST: f64 = 2e6;

fn facts() -> Facts {
    let (rows, nonzeros, entry_budget) = (10_000, 70_000, 1 << 30);
    let (dominance, separator) = (1.0, 1000.0);
    Facts {
        rows,
        nonzeros,
        scalar_bytes: 8,
        blocks: 1,
        entry_budget,
        dominance,
        separator,
        ..Facts::default()
    }
}

fn ordered(facts: Facts) -> Facts {
    Facts {
        fill: Some(Fill { entries: 3e5, multiply_adds: 1e7, symmetric: false, light: false }),
        ..facts
    }
}

fn started(options: &Solver, facts: Facts) -> Escalation {
    let mut escalation = Escalation::new(&options.resolved(), facts, 0);
    let plan = proposed(&mut escalation);
    escalation.adopt(plan);
    escalation
}

fn proposed(escalation: &mut Escalation) -> Plan {
    match escalation.propose() {
        Proposal::Build(plan) => plan,
        other => panic!("{other:?}"),
    }
}

fn step(iterations: usize, estimate: f64) -> Step {
    Step { iterations, estimate, target: TARGET, cost: COST, ..Step::default() }
}

fn certified(iterations: usize, residual: f64) -> Step {
    Step { certified: Some(residual), ..step(iterations, residual) }
}

/// The first decision other than to continue, and the step that it follows.
fn decision(escalation: Option<&mut Escalation>, history: impl Fn(usize) -> Step) -> (usize, Next) {
    let mut policy = Policy { escalation, ..Policy::new(200, 2) };
    assert_eq!(policy.first(&certified(0, 1.0)), Next::Continue);
    let mut decisions = (1..).map(|k| (k, policy.after(&history(k))));
    decisions.find(|(_, next)| *next != Next::Continue).unwrap()
}

fn falling(rate: f64) -> impl Fn(usize) -> Step {
    move |k| {
        let estimate = rate.powi(k as i32);
        Step { end: (estimate <= TARGET).then_some(Status::Converged), ..step(k, estimate) }
    }
}

#[test]
fn a_quick_solve_is_left_alone() {
    let escalation = &mut started(&Solver::new(), facts());
    assert_eq!(decision(Some(escalation), falling(0.09)), (8, Next::Stop(Status::Converged)));
}

#[test]
fn a_slow_solve_is_analysed_and_then_given_complete_factors() {
    let escalation = &mut started(&Solver::new(), facts());
    let slow = |k| Step { cost: 10.0 * COST, ..falling(0.9)(k) };
    assert_eq!(decision(Some(escalation), slow).1, Next::Analyse);
    assert_eq!(escalation.propose(), Proposal::Analyse);

    let escalation = &mut started(&Solver::new(), ordered(facts()));
    let (spent, next) = decision(Some(escalation), falling(0.9));
    assert_eq!(next, Next::Switch(Reason::Pace));
    let cost = costs::complete(escalation.facts());
    assert!((0.15..0.4).contains(&(spent as f64 * COST / cost)), "{spent}");
    assert!(matches!(proposed(escalation).recipe, Recipe::Lu(_)));
}

#[test]
fn a_named_preconditioner_and_the_published_algorithm_are_never_left() {
    for options in
        [Solver::new().preconditioner(Preconditioner::Ilu0), Solver::new().as_published()]
    {
        let escalation = &mut started(&options, ordered(facts()));
        let limit = (200, Next::Stop(Status::IterationLimit));
        assert_eq!(decision(Some(escalation), falling(0.95)), limit);
    }
}

#[test]
fn restarts_without_progress_are_stagnation() {
    assert_eq!(decision(None, |k| certified(k, 0.5)), (3, Next::Stop(Status::Stagnated)));
    let escalation = &mut started(&Solver::new(), facts());
    let switch = Next::Switch(Reason::Ended(Status::Stagnated));
    assert_eq!(decision(Some(escalation), |k| certified(k, 0.5)), (3, switch));
}

#[test]
fn long_steps_in_the_energy_norm_are_progress() {
    let history = |k| Step { energy: 1.0, ..certified(k, 1.0) };
    assert_eq!(decision(None, history), (200, Next::Stop(Status::IterationLimit)));
}

#[test]
fn overclaims_cost_single_precision_its_place_unless_faults_explain_them() {
    let facts = Facts { suits_single: true, ..facts() };
    let overclaimed = |faulty| move |k| Step { overclaimed: true, faulty, ..falling(0.02)(k) };
    let escalation = &mut started(&Solver::new(), facts);
    assert_eq!(
        decision(Some(escalation), overclaimed(false)),
        (3, Next::Switch(Reason::Precision))
    );
    assert!(!proposed(escalation).single);

    let escalation = &mut started(&Solver::new(), facts);
    assert_eq!(decision(Some(escalation), overclaimed(true)), (5, Next::Stop(Status::Converged)));
}

#[test]
fn single_precision_gives_way_in_a_long_solve() {
    let facts = Facts {
        suits_single: true,
        nonzeros: 7_000_000,
        rows: 1_000_000,
        separator: 1e4,
        ..facts()
    };
    let escalation = &mut started(&Solver::new(), facts);
    assert_eq!(decision(Some(escalation), falling(0.5)), (3, Next::Switch(Reason::Precision)));
    let next = proposed(escalation);
    assert!(!next.single && matches!(next.recipe, Recipe::Ilu0 { .. }));
}

#[test]
fn rounding_ends_a_solve_with_no_escalation() {
    let at_floor = |floor| move |k| Step { at_floor: true, floor, ..certified(k, 0.2 * floor) };
    for (floor, steps) in [(1e-5, 1), (1e-7, 2)] {
        let escalation = &mut started(&Solver::new(), ordered(facts()));
        let stop = (steps, Next::Stop(Status::Stagnated));
        assert_eq!(decision(Some(escalation), at_floor(floor)), stop);
    }
    assert!(at_rounding_floor(1e-9, 1e-8, 1.0) && !at_rounding_floor(0.1, 1.0, 1.0));
}

#[test]
fn a_stop_from_outside_is_not_overruled() {
    let escalation = &mut started(&Solver::new(), ordered(facts()));
    let history = |k| Step { end: Some(Status::TimeLimit), at_floor: true, ..certified(k, 1.0) };
    assert_eq!(decision(Some(escalation), history), (1, Next::Stop(Status::TimeLimit)));
}

#[test]
fn the_first_plan_follows_from_the_facts() {
    let large = Facts {
        rows: 100_000,
        all_rows: 100_000,
        nonzeros: 500_000,
        row_sum: 1e-3,
        separator: 3e3,
        ..facts()
    };
    let first = |facts| proposed(&mut Escalation::new(&Solver::new(), facts, 0));
    let short = Facts { kind: Kind::Positive, ..large };
    assert_eq!((first(short).recipe, first(short).method), (Recipe::Jacobi, Cg));
    let plane = Facts { separator: 300.0, blocks: 2, ..short };
    assert_eq!(first(plane).recipe, Recipe::Ic0 { blocks: 1 });
    let elliptic = Facts { nonzeros: 7_000_000, ..short };
    assert_eq!((first(elliptic).recipe, first(elliptic).method), (Recipe::Multigrid, Cg));
    assert_eq!(first(Facts { diffusive: true, ..large }).recipe, Recipe::Multigrid);
    assert!(matches!(first(Facts { row_sum: 0.5, ..elliptic }).recipe, Recipe::Ic0 { .. }));
    assert!(matches!(first(large).recipe, Recipe::Ilu0 { .. }));
    assert_eq!(first(Facts { dominance: 0.5, ..large }).recipe, Recipe::Jacobi);

    let indefinite = Facts { kind: Kind::Indefinite, separator: 0.0, ..large };
    assert_eq!(Escalation::new(&Solver::new(), indefinite, 0).propose(), Proposal::Analyse);
    assert!(matches!(first(Facts { separator: 1e3, ..indefinite }).recipe, Recipe::Ilu0 { .. }));
    let filled = |entries, multiply_adds| {
        first(Facts {
            fill: Some(Fill { entries, multiply_adds, symmetric: true, light: false }),
            ..indefinite
        })
    };
    assert!(matches!(filled(6e6, 5e8).recipe, Recipe::Lu(_)));
    assert!(matches!(filled(2e8, 5e11).recipe, Recipe::Ilu0 { .. }));
}

#[test]
fn slow_incomplete_factors_of_an_elliptic_matrix_give_way_to_multigrid_with_no_ordering() {
    let facts =
        Facts { rows: 50_000, all_rows: 50_000, kind: Kind::Positive, row_sum: 0.03, ..facts() };
    let escalation = &mut started(&Solver::new(), Facts { diffusive: true, ..facts });
    assert_eq!(decision(Some(escalation), falling(0.9)).1, Next::Switch(Reason::Pace));
    assert_eq!(proposed(escalation).recipe, Recipe::Multigrid);
}

#[test]
fn the_diagonal_is_taken_up_again_if_multigrid_proves_slower() {
    let (rows, kind, suits_single_multigrid) = (50_000, Kind::Positive, true);
    let facts =
        Facts { rows, all_rows: rows, kind, row_sum: 1e-3, suits_single_multigrid, ..facts() };
    for (rate, end) in [(0.01, Next::Stop(Status::Converged)), (0.99, Next::Switch(Reason::Worse))]
    {
        let escalation = &mut started(&Solver::new(), facts);
        assert_eq!(decision(Some(escalation), falling(0.97)).1, Next::Switch(Reason::Pace));
        let multigrid = proposed(escalation);
        assert!(multigrid.recipe == Recipe::Multigrid && multigrid.single);
        escalation.adopt(multigrid);
        assert_eq!(
            decision(Some(escalation), |k| Step { cost: 10.0 * COST, ..falling(rate)(k) }).1,
            end
        );
        assert_eq!(
            proposed(escalation).recipe == Recipe::Jacobi,
            end == Next::Switch(Reason::Worse)
        );
    }
}

#[test]
fn light_factors_are_built_at_once_and_nothing_weaker_follows_them() {
    let fill = Some(Fill { entries: 1e5, multiply_adds: 3e5, symmetric: false, light: true });
    let escalation = &mut started(&Solver::new(), Facts { fill, separator: 0.0, ..facts() });
    assert!(matches!(escalation.plan.unwrap().recipe, Recipe::Lu(lu) if lu.is_approximate()));
    assert!(matches!(proposed(escalation).recipe, Recipe::Lu(lu) if !lu.is_approximate()));
}

#[test]
fn quick_solves_lead_to_complete_factors_once_they_add_up_to_their_cost() {
    let fill = Some(Fill { entries: 2e6, multiply_adds: 1e9, symmetric: false, light: false });
    let escalation = &mut started(&Solver::new(), Facts { fill, ..facts() });
    let switches = |solves: &usize| {
        escalation.next_solve(*solves as f64);
        let mut policy = Policy { escalation: Some(escalation), ..Policy::new(200, 2) };
        let next = policy.first(&certified(0, 1.0));
        (1..=8)
            .filter(|_| next == Next::Continue)
            .for_each(|k| _ = policy.after(&Step { cost: 2e7, ..falling(1e-3)(k + 2) }));
        next == Next::Switch(Reason::Reuse)
    };
    let spent = (1..).find(switches).unwrap() as f64 * 8.0 * 2e7;
    assert!((1.0..2.0).contains(&(spent / costs::complete(escalation.facts()))));
    assert!(proposed(escalation).is_direct());
}

#[test]
fn new_values_begin_where_the_old_ones_ended_unless_they_look_easier() {
    let windy = Facts { dominance: 30.0, ..ordered(facts()) };
    let old = &mut started(&Solver::new(), windy);
    let (last, start) = (proposed(old), Start(old.position(), Some(windy)));
    let first =
        |facts| proposed(&mut Escalation::new(&Solver::new(), facts, start.position_for(&facts)));
    assert_eq!(first(Facts { dominance: 25.0, ..windy }), last);
    assert!(matches!(first(Facts { dominance: 1.0, ..windy }).recipe, Recipe::Ilu0 { .. }));
}

#[test]
fn ranks_gather_the_matrix_only_when_their_subdomains_have_nothing_to_offer() {
    let shared =
        Facts { shared: true, all_rows: 30_000, all_nonzeros: 210_000, row_sum: 1.0, ..facts() };
    let domains = |shared: Facts, fits: bool| {
        let (mut escalation, mut domains) =
            (Escalation::new(&Solver::new(), shared, 0), Vec::new());
        loop {
            let domain = escalation.awaited();
            let fill = ordered(shared).fill.filter(|_| fits || domain != Domain::Gathered);
            match escalation.propose() {
                Proposal::Build(plan) => domains.push(plan.domain),
                Proposal::Analyse => escalation.ordered(domain, fill.map(|fill| (fill, 1 << 30))),
                Proposal::Nothing => break,
            }
        }
        domains.dedup();
        domains
    };
    assert_eq!(domains(shared, true), [Domain::Overlap(0), Domain::Overlap(2), Domain::Gathered]);
    assert_eq!(domains(shared, false), [Domain::Overlap(0), Domain::Overlap(2)]);
    let indefinite = Facts { kind: Kind::Indefinite, ..shared };
    assert_eq!(domains(indefinite, true)[..2], [Domain::Overlap(0), Domain::Gathered]);
    assert_eq!(domains(indefinite, false), [Domain::Overlap(0), Domain::Overlap(2)]);
}

#[test]
fn an_ilut_past_its_budget_is_followed_by_no_fuller_one() {
    let fill = Fill { entries: 5e7, multiply_adds: 1e11, symmetric: false, light: false };
    let escalation = &mut started(&Solver::new(), Facts { fill: Some(fill), ..facts() });
    let first = proposed(escalation);
    let next = proposed(&mut escalation.clone());
    assert!([first, next].iter().all(|plan| matches!(plan.recipe, Recipe::OrderedIlut(_))));
    escalation.skip_fuller(first);
    assert!(proposed(escalation).recipe.is_complete());
}

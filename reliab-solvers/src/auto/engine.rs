//! Outer steps on one matrix, and a new preconditioner when the policy asks for one.

use reliab_core::{Reliable, meter};
use reliab_distributed::Share;
use reliab_linalg::{Operator, Scalar};

use super::Solver;
use super::setup::Setup;
use super::stage::Built;
use super::subdomains::Analysis;
use crate::policy::{Escalation, Next, Reason, Step, at_rounding_floor};
use crate::{Certifier, Error, Status, Workspace};

/// A is compared with its digest after this many outer iterations, which take a few hundred times as
/// long. Damage then wastes little work, and does not pile up beyond what parity mends.
const SCRUB_INTERVAL: usize = 16;

/// What a solve may spend.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effort {
    /// Outer iterations, if fewer than the options allow.
    pub(super) iterations: Option<usize>,
    /// Whether it may build a stronger preconditioner.
    pub(super) escalates: bool,
}

impl Effort {
    pub(super) const FULL: Self = Self { iterations: None, escalates: true };
}

/// What is kept from one solve with a matrix to the next.
pub(super) struct Engine<T: Scalar> {
    pub(super) options: Solver,
    workspace: Workspace<T>,
    /// What the stronger preconditioners share.
    analysis: Option<Analysis>,
    /// The candidate to begin with.
    start: usize,
    built: Option<(Built<T>, Escalation)>,
}

impl<T: Scalar> Engine<T> {
    pub(super) fn new(options: Solver) -> Self {
        Self { options, workspace: Workspace::new(), analysis: None, start: 0, built: None }
    }

    /// Drops what was built from the matrix's values, and keeps its ordering and the choice of
    /// preconditioner.
    pub(super) fn forget_values(&mut self) {
        if let Some((_, escalation)) = self.built.take() {
            self.start = escalation.position();
        }
    }

    /// Whether the preconditioner is a complete factorisation of the whole matrix.
    pub(super) fn is_direct(&self) -> bool {
        self.built.as_ref().is_some_and(|(built, _)| built.is_direct())
    }

    /// Whether good conductors may lie among poor ones, unseen by the preconditioner. Each can then
    /// be at the wrong level and leave next to no residual.
    pub(super) fn may_miss_islands(&self) -> bool {
        self.built.as_ref().is_some_and(|(built, escalation)| {
            let facts = escalation.facts();
            facts.uneven && (facts.diffusive || facts.is_elliptic()) && !built.is_global()
        })
    }

    pub(super) fn iterate(
        &mut self,
        a: Share<'_, T>,
        effort: Effort,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let Self { options, workspace, analysis, start, built } = self;
        let mut setup = Setup { options, a, analysis };
        let mut why = String::from("kept from the last solve");
        let (built, escalation) = match built {
            Some(kept) => kept,
            None => {
                let first = certifier.set_up_within_limits(|| setup.first(*start, &mut why));
                match (first, certifier.halted()) {
                    (Err(_), Some(status)) => return Ok(status),
                    (first, _) => built.insert(first?),
                }
            }
        };
        let stage = built.stage(options.method, why, certifier.outer_iterations());
        certifier.findings.stages.push(stage);
        if !options.method.is_nested() {
            let outer = effort.iterations.or(options.outer);
            return built.run(&Solver { outer, ..options.clone() }, &a, certifier);
        }
        loop {
            let steered = effort.escalates.then_some(&mut *escalation);
            let run = (&mut *built, &mut *workspace);
            let reason = match run_stage(run, &mut setup, steered, effort, certifier)? {
                Next::Switch(reason) => reason,
                Next::Stop(status) => return Ok(setup.explain(status)),
                other => unreachable!("{other:?} does not end a stage"),
            };
            // The preconditioner may not be to blame.
            certifier.scrub(Reliable::from_ref(&a));
            if let Some(end) = Step::of(certifier, None).end {
                return Ok(end);
            }
            let (mut why, before) = (reason.to_string(), escalation.clone());
            match (certifier.set_up_within_limits(|| setup.next(escalation, &mut why)), reason) {
                (Ok(stronger), _) => {
                    *built = stronger;
                    let stage = built.stage(options.method, why, certifier.outer_iterations());
                    certifier.findings.stages.push(stage);
                }
                (Err(_), _) if certifier.halted().is_some() => *escalation = before,
                (Err(error), _) if setup.is_final(&error) => return Err(error),
                (Err(_), Reason::Ended(status)) => return Ok(setup.explain(status)),
                // Nothing stronger can be had, so a slow preconditioner gets all the time it needs.
                (Err(_), _) => {}
            }
        }
    }
}

/// Steps with one preconditioner, until the policy says to switch or to stop.
fn run_stage<T: Scalar>(
    (built, workspace): (&mut Built<T>, &mut Workspace<T>),
    setup: &mut Setup<'_, T>,
    escalation: Option<&mut Escalation>,
    effort: Effort,
    certifier: &mut Certifier<'_, T>,
) -> Result<Next, Error> {
    let (a, options) = (setup.a, setup.options);
    let (mut outer, mut policy) = built.start((options.method, &a), workspace, certifier)?;
    policy.escalation = escalation;
    policy.limit = effort.iterations.unwrap_or(policy.limit);
    let mut next = policy.first(&Step::of(certifier, None));
    loop {
        let before = meter::read();
        let mut step = match next {
            Next::Continue => outer.step(certifier)?,
            Next::Certify => outer.certify(certifier),
            Next::Analyse => {
                if let Some(escalation) = &mut policy.escalation {
                    let before = escalation.clone();
                    let _ = certifier.set_up_within_limits(|| setup.analyse(escalation));
                    if certifier.halted().is_some() {
                        **escalation = before;
                    }
                }
                next = certifier.halted().map_or(Next::Continue, Next::Stop);
                continue;
            }
            Next::Switch(_) | Next::Stop(_) => {
                outer.certify(certifier);
                return Ok(next);
            }
        };
        let tally = meter::read().since(before);
        [step.cost] = a.space().largest([(tally.reliable_bytes + tally.unreliable_bytes) as f64]);
        let unfinished = step.end.is_none_or(Status::is_stall);
        if step.certified.is_some() && unfinished && !options.as_published {
            step.floor = certifier.rounding_floor(Reliable::from_ref(&a))?;
            step.at_floor =
                at_rounding_floor(certifier.best_norm(), step.floor, certifier.b_norm());
        }
        if unfinished && step.iterations % SCRUB_INTERVAL == 0 {
            certifier.scrub(Reliable::from_ref(&a));
            step.end = certifier.halted().or(step.end);
        }
        next = policy.after(&step);
    }
}

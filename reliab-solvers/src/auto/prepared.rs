//! The climb up the ladder of preconditioners.

use std::fmt;
use std::time::{Duration, Instant};

use reliab_core::{Reliable, meter};
use reliab_distributed::Share;
use reliab_linalg::{Operator, Scalar};

use super::ladder::Level;
use super::patience::Patience;
use super::prices::{Prices, worth_paying};
use super::rung::Rung;
use super::survey::{Analysis, Survey};
use super::{Precision, Solver};
use crate::inner::BuiltInMethod;
use crate::{Certifier, Error, Goal, Solution, Stage, Status, Workspace};

/// A [`Solver`] and a matrix. The first solve builds a preconditioner, and later ones reuse it.
pub struct Prepared<'a, T: Scalar> {
    options: Solver,
    a: Share<'a, T>,
    survey: Survey<'a, T>,
    workspace: Workspace<T>,
    analysis: Option<Analysis<'a, T>>,
    rung: Option<Rung<T>>,
    /// How many levels have been tried.
    climbed: usize,
}

impl<'a, T: Scalar> Prepared<'a, T> {
    pub(super) fn new(options: Solver, a: Share<'a, T>) -> Self {
        let (survey, workspace) = (Survey::new(a, options.factor_bytes), Workspace::new());
        Self { options, a, survey, workspace, analysis: None, rung: None, climbed: 0 }
    }

    /// Solves `A x = b`.
    pub fn solve<'b>(&mut self, goal: impl Into<Goal<'b, T>>) -> Result<Solution<T>, Error> {
        self.options.check(&self.a.space())?;
        let mut certifier = Certifier::new(Reliable::from_ref(&self.a), goal)?;
        let (mut stages, mut status) = (Vec::new(), Status::IterationLimit);
        if !certifier.converged() {
            status = self.iterate(&mut certifier, &mut stages)?;
        }
        let mut solution = certifier.finish(status);
        solution.report.stages = stages;
        Ok(solution)
    }

    fn iterate(
        &mut self,
        certifier: &mut Certifier<'_, T>,
        stages: &mut Vec<Stage>,
    ) -> Result<Status, Error> {
        let mut reason = String::from("kept from the last solve");
        if self.rung.is_none() {
            reason = if self.options.escalates() {
                "the cheapest that usually works"
            } else {
                "as asked"
            }
            .into();
            self.climbed = 0;
            certifier.set_up(|| self.climb(&mut reason))?;
        }
        stages.extend(self.rung.as_ref().map(|rung| rung.stage(reason, 0)));
        loop {
            let before = certifier.best_norm();
            let (status, complaint) = self.run_rung(certifier)?;
            let gained = certifier.best_norm() < 0.98 * before;
            if complaint == Some(Complaint::Doubt) && status == Status::Stagnated && gained {
                continue;
            }
            let stalled = matches!(
                status,
                Status::Stagnated | Status::RankDeficient | Status::InvariantSubspace
            );
            if !stalled || certifier.converged() || !self.can_climb() {
                return Ok(self.explain(status));
            }
            let impatient = complaint.is_some();
            let mut reason = complaint
                .map_or_else(|| format!("the last one ended as {status}"), Complaint::describe);
            if complaint == Some(Complaint::Pace) {
                // More precision is no cure for a weak preconditioner.
                self.climbed = self.climbed.max(Level::Incomplete as usize);
            }
            match certifier.set_up(|| self.climb(&mut reason)) {
                Ok(()) => stages.extend(
                    self.rung.as_ref().map(|rung| rung.stage(reason, certifier.outer_iterations())),
                ),
                Err(error) if self.is_store_failure(&error) => return Err(error),
                // Nothing stronger can be had, so a slow preconditioner gets all the time it needs.
                Err(_) if impatient => {}
                Err(_) => return Ok(self.explain(status)),
            }
        }
    }

    /// No other rung would cure that. All ranks ask together, since only one has the error itself.
    fn is_store_failure(&self, error: &Error) -> bool {
        self.a.space().any(matches!(error, Error::Store(_)))
    }

    fn explain(&self, status: Status) -> Status {
        // A singular subdomain says nothing of the whole matrix.
        let whole = self.analysis.as_ref().filter(|_| !self.survey.is_shared());
        let singular = whole.is_some_and(|whole| whole.ordering.structurally_singular());
        if singular && status == Status::Stagnated { Status::RankDeficient } else { status }
    }

    fn levels_left(&self) -> &'static [Level] {
        let top = if self.options.escalates() { Level::ALL.len() } else { 2 };
        &Level::ALL[self.climbed..top]
    }

    fn can_climb(&self) -> bool {
        let usable = |&level: &Level| {
            level > Level::Double || self.options.plan(level, &self.survey, None).is_some()
        };
        self.options.method.is_nested() && self.levels_left().iter().any(usable)
    }

    /// Builds the next rung that can be built, and adds to `reason` why others could not.
    fn climb(&mut self, reason: &mut String) -> Result<(), Error> {
        let mut failures: Vec<(String, Error)> = Vec::new();
        for &level in self.levels_left() {
            self.climbed += 1;
            if level > Level::Double && self.analysis.is_none() {
                let analysis = Analysis::new(self.a, self.options.strong_overlap());
                self.analysis = Some(analysis.inspect_err(|_| self.climbed = Level::ALL.len())?);
            }
            let analysis = self.analysis.as_ref().filter(|_| level > Level::Double);
            let fill = analysis.map(|analysis| analysis.fill);
            let Some(plan) = self.options.plan(level, &self.survey, fill) else {
                continue;
            };
            match Rung::build(&self.options, plan, self.a, analysis) {
                Ok(rung) => {
                    if let Some((name, error)) = failures.last() {
                        let failure = format!("{name} failed: {error}");
                        *reason = if self.rung.is_some() {
                            format!("{reason}; {failure}")
                        } else {
                            failure
                        };
                    }
                    self.rung = Some(rung);
                    return Ok(());
                }
                Err(error) if self.is_store_failure(&error) => return Err(error),
                Err(error) => failures.push((plan.describe(), error)),
            }
        }
        if self.rung.is_none() && self.options.escalates() {
            let plan = self.options.unpreconditioned();
            *reason = "no factorisation could be built".into();
            self.rung = Some(Rung::build(&self.options, plan, self.a, None)?);
            return Ok(());
        }
        Err(failures.pop().map_or_else(
            || Error::Parameter("no stronger preconditioner is left".into()),
            |failure| failure.1,
        ))
    }

    /// Iterates until the solve ends, or until there is cause to climb.
    fn run_rung(
        &mut self,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(Status, Option<Complaint>), Error> {
        let (can_climb, levels_left) = (self.can_climb(), self.levels_left());
        let Self { options, a, survey, workspace, analysis, rung: Some(rung), .. } = self else {
            return Ok((Status::IterationLimit, None));
        };
        let mut patience = Patience::new(certifier.residual_norm(), certifier.target());
        let (single, prices) = (rung.plan.single, Prices::new(survey.nonzeros()));
        let space = certifier.space().clone();
        let (mut complaint, mut ordering_time, mut last) = (None, Duration::ZERO, meter::read());
        let may_widen = single
            && options.precision == Precision::Auto
            && rung.plan.method == BuiltInMethod::Bicgstab;
        let mut may_strengthen = can_climb && options.escalates();
        let status = rung.iterate((options, a), workspace, certifier, &mut |review| {
            let tally = meter::read().since(std::mem::replace(&mut last, meter::read()));
            let [cost] = space.largest([(tally.reliable_bytes + tally.unreliable_bytes) as f64]);
            patience.note(review, cost);
            // The ordering tells the price of the next rung. The iteration need not stop for it.
            if may_strengthen && analysis.is_none() && worth_paying(prices.least(), &patience) {
                let started = Instant::now();
                *analysis = Analysis::new(*a, options.strong_overlap()).ok();
                may_strengthen = analysis.is_some();
                ordering_time = started.elapsed();
            }
            let price = analysis
                .as_ref()
                .filter(|_| may_strengthen)
                .and_then(|analysis| options.next_price(levels_left, survey, analysis.fill));
            if can_climb && patience.deluded() {
                complaint =
                    Some(if single { Complaint::Precision } else { Complaint::Instability });
            } else if options.escalates() && patience.in_doubt() {
                complaint = Some(Complaint::Doubt);
            } else if may_widen && patience.outlasts_single_precision() {
                complaint = Some(Complaint::Precision);
            } else if price.is_some_and(|price| worth_paying(price, &patience)) {
                complaint = Some(Complaint::Pace);
            }
            complaint.is_none() && (options.as_published || !patience.hopeless())
        })?;
        certifier.count_set_up(ordering_time);
        Ok((status, complaint))
    }
}

/// Why a rung was left before it had stalled.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Complaint {
    Precision,
    Instability,
    Pace,
    /// On the last rung, progress has to be certified before it goes on.
    Doubt,
}

impl Complaint {
    fn describe(self) -> String {
        match self {
            Self::Precision => "single precision did not help",
            Self::Instability | Self::Doubt => "rounding spoilt the inner solves",
            Self::Pace => "convergence was slow enough for this to cost less",
        }
        .into()
    }
}

impl<T: Scalar> fmt::Debug for Prepared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("options", &self.options).finish_non_exhaustive()
    }
}

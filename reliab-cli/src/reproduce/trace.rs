//! The paper's three solvers, and the course of one solve.

use std::ops::ControlFlow;

use reliab::Runtime;
use reliab::campaign::plot::{Axis, Chart, Series};
use reliab::fault::Spec;
use reliab::linalg::{Csr, Scalar};
use reliab::solvers::{Goal, Method, Report, Solver};
use serde_json::{Value, json};

use crate::Failure;

/// The paper's s and t.
pub const STEPS: usize = 50;
pub const OUTER: usize = 10;

pub const RESIDUAL: &str = "‖b − Ax‖ / ‖b‖";

#[derive(Clone, Copy, PartialEq)]
pub enum Contender {
    Tolerant,
    Restarted,
    Unrestarted,
}

impl Contender {
    pub const ALL: [Self; 3] = [Self::Tolerant, Self::Restarted, Self::Unrestarted];

    pub fn name(self) -> &'static str {
        match self {
            Self::Tolerant => "FT-GMRES",
            Self::Restarted => "restarted GMRES",
            Self::Unrestarted => "GMRES, no restarts",
        }
    }

    /// With s·t steps in all.
    pub fn solver(self) -> Solver {
        let solver = Solver::new().as_published().steps(STEPS).outer(OUTER);
        match self {
            Self::Tolerant => solver,
            Self::Restarted => solver.method(Method::Gmres),
            Self::Unrestarted => solver.method(Method::Gmres).steps(STEPS * OUTER).outer(1),
        }
    }
}

pub struct Trace {
    pub report: Report,
    /// The unreliable steps so far and the residual, at the start and after each outer iteration.
    pub points: Vec<(f64, f64)>,
}

impl Trace {
    pub fn new<T: Scalar>(
        solver: &Solver,
        (a, b): (&Csr<T>, &[T]),
        rtol: f64,
        (faults, seed): (&str, u64),
    ) -> Result<Self, Failure> {
        let mut steps = vec![0.0];
        let goal = Goal::new(b).rtol(rtol).accuracy(f64::INFINITY).observer(|progress| {
            steps.push(progress.inner_iterations as f64);
            ControlFlow::Continue(())
        });
        let mut runtime = Runtime::new(seed).with(faults.parse::<Spec>()?.model());
        let report = runtime.install(|| solver.clone().seed(seed).solve(a, goal))?.report;
        let points = steps.into_iter().zip(report.residual_history.iter().copied()).collect();
        Ok(Self { report, points })
    }

    pub fn series(&self, name: impl Into<String>) -> Series {
        Series::new(name, self.points.iter().copied())
    }

    /// The object `names`, with what the solve did added.
    pub fn row(&self, mut names: Value) -> Value {
        names["steps"] = self.report.inner_iterations.into();
        names["faults_injected"] = self.report.tally.faults_injected.into();
        names["relative_residual"] = self.report.relative_residual.into();
        names["unreliable_flop_share"] = self.report.tally.unreliable_flop_share().into();
        names["history"] = json!(self.points);
        names
    }
}

/// An empty chart for [`Trace::series`].
pub fn convergence(title: String) -> Chart {
    Chart::new(title, Axis::count("unreliable steps"), Axis::log(RESIDUAL))
}

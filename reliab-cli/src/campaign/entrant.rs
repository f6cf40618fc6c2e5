//! The built-in solvers as subjects of a campaign.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use reliab::Vector;
use reliab::campaign::{Subject, Verdict, relative_residual};
use reliab::linalg::Scalar;
use reliab::solvers::{Error, Goal, Method, Solver, Status};

use crate::problem::LinearSystem;

/// The judge's residual and the solver's are rounded differently.
const SLACK: f64 = 1.001;

/// The outer iterations in which a form of CG may find that a matrix is not for it.
const TRIAL_ITERATIONS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Entrant {
    Certified(Method),
    /// GMRES that believes its own estimate of the residual.
    Trusting,
}

impl Entrant {
    pub const TRUSTING: &str = "trusting-gmres";

    pub fn names() -> impl Iterator<Item = &'static str> {
        Method::NAMES.iter().copied().chain([Self::TRUSTING])
    }

    /// A short solve with no faults, which finds bad settings before the campaign does. It gives the
    /// reason why the matrix is not for this solver, if there is one.
    pub fn objection<T: Scalar>(
        self,
        solver: &Solver,
        LinearSystem { a, b }: &LinearSystem<T>,
        time_limit: Duration,
    ) -> Result<Option<&'static str>, Error> {
        let Self::Certified(method) = self else {
            return solver.clone().outer(0).solve_trusting(a, b, 0.0).map(|_| None);
        };
        let iterations = if method.needs_definite() { TRIAL_ITERATIONS } else { 0 };
        let solver = solver.clone().method(method).outer(iterations);
        Ok(match solver.solve(a, Goal::new(b).time_limit(time_limit))?.report.status {
            Status::NotSymmetric if T::COMPLEX => Some("not Hermitian"),
            Status::NotSymmetric => Some("not symmetric"),
            Status::Indefinite => Some("indefinite"),
            _ => None,
        })
    }

    pub fn subject<T: Scalar>(
        self,
        solver: &Solver,
        system: &Arc<LinearSystem<T>>,
        rtol: f64,
    ) -> Subject {
        let (solver, given, judged) = (solver.clone(), Arc::clone(system), Arc::clone(system));
        let algorithm = move |seed| {
            let answer = self.solve(solver.clone().seed(seed), &given, rtol);
            answer.unwrap_or_else(|error| Err(error.to_string()))
        };
        let judge = move |x: &Vector<T>| {
            Verdict::at_most(relative_residual(&judged.a, x, &judged.b), SLACK * rtol)
        };
        Subject::new(self.to_string(), algorithm, judge)
    }

    /// The answer, or what the solver says of its failure.
    fn solve<T: Scalar>(
        self,
        solver: Solver,
        LinearSystem { a, b }: &LinearSystem<T>,
        rtol: f64,
    ) -> Result<Result<Vector<T>, String>, Error> {
        let Self::Certified(method) = self else {
            let claim = solver.solve_trusting(a, b, rtol)?;
            let complaint = format!("its estimate stayed at {:.1e}", claim.estimate);
            return Ok((claim.estimate <= rtol).then_some(claim.x).ok_or(complaint));
        };
        // The methods are compared on what the judge looks at, which is the residual.
        let goal = Goal::new(b).rtol(rtol).accuracy(f64::INFINITY);
        let solution = solver.method(method).solve(a, goal)?;
        let report = solution.report;
        let complaint = format!("{} at {:.1e}", report.status, report.relative_residual);
        Ok(report.converged().then_some(solution.x).ok_or(complaint))
    }
}

/// Tells one system from another, so that a journal is not resumed after its file has changed.
pub fn digest<T: Scalar>(LinearSystem { a, b }: &LinearSystem<T>) -> u64 {
    let mut hasher = twox_hash::XxHash3_64::new();
    (a.offsets(), a.indices()).hash(&mut hasher);
    for value in a.values().iter().chain(b).map(|value| value.widen()) {
        [value.re, value.im].map(f64::to_bits).hash(&mut hasher);
    }
    hasher.finish()
}

impl FromStr for Entrant {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        if name == Self::TRUSTING { Ok(Self::Trusting) } else { name.parse().map(Self::Certified) }
    }
}

impl fmt::Display for Entrant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Certified(method) => method.fmt(f),
            Self::Trusting => f.pad(Self::TRUSTING),
        }
    }
}

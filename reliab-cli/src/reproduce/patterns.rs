//! The numerical experiments: no preconditioner, and 1 added to the first entry of some products.

use reliab::campaign::plot::{Axis, Chart, Series};
use reliab::solvers::Solver;
use serde_json::json;

use super::finding::Finding;
use super::trace::{Contender, OUTER, STEPS, Trace, convergence};
use crate::Failure;
use crate::problem::{Problem, with_system};

/// The first and the third of every ten products.
const COMPARISON: &str = "pattern:1010000000";

/// How many of ten products are faulty, and which. The first four are the paper's. The others test
/// its claim that FT-GMRES converges when most are.
const PATTERNS: [(u32, &str); 6] = [
    (0, "none"),
    (1, "pattern:0000000001"),
    (3, "pattern:0000100101"),
    (5, "pattern:1010100101"),
    (7, "pattern:1011101101"),
    (9, "pattern:0111111111"),
];

const TOLERANCES: [f64; 4] = [1e-4, 1e-5, 1e-6, 1e-7];
const MOST_OUTER: usize = 300;

fn trace(problem: &Problem, solver: &Solver, rtol: f64, faults: &str) -> Result<Trace, Failure> {
    with_system!(&problem.system, system => Trace::new(solver, (&system.a, &system.b), rtol, (faults, 0)))
}

fn setting(problem: &Problem, parameters: &str) -> String {
    format!("{}, b from {}: {parameters}", problem.name, problem.rhs)
}

pub fn solvers(problem: &Problem) -> Result<Finding, Failure> {
    let mut chart = convergence(format!("{}: 2 of every 10 products are faulty", problem.name));
    let mut rows = Vec::new();
    for contender in Contender::ALL {
        let (name, solver) = (contender.name(), contender.solver().shrink_inner(true));
        let mut faulty = trace(problem, &solver, 0.0, COMPARISON)?;
        let clean = trace(problem, &solver, 0.0, "none")?;
        if contender == Contender::Unrestarted {
            // It forms x only at its end, so each point is a shorter solve under the same faults.
            let end = faulty.points.split_off(1);
            let last = faulty.report.inner_iterations;
            for steps in (STEPS..last).step_by(STEPS) {
                let shorter = trace(problem, &solver.clone().steps(steps), 0.0, COMPARISON)?;
                faulty.points.extend(&shorter.points[1..]);
            }
            faulty.points.extend(end);
        }
        chart = chart.series(faulty.series(name));
        if contender != Contender::Unrestarted {
            chart = chart.series(clean.series(format!("{name}, no faults")).dashed());
        }
        rows.push(clean.row(json!({"solver": name, "faults": "none"})));
        rows.push(faulty.row(json!({"solver": name, "faults": COMPARISON})));
    }
    let parameters = format!("three solvers, with {OUTER} times {STEPS} steps");
    Ok(Finding { setting: setting(problem, &parameters), rows, figures: vec![("solvers", chart)] })
}

pub fn rates(problem: &Problem) -> Result<Finding, Failure> {
    let mut chart = convergence(format!("{}: FT-GMRES by fault rate", problem.name));
    let solver = Contender::Tolerant.solver().shrink_inner(true).outer(2 * OUTER);
    let mut rows = Vec::new();
    for (faulty, faults) in PATTERNS {
        let trace = trace(problem, &solver, 0.0, faults)?;
        chart = chart.series(trace.series(format!("{faulty} of 10 products faulty")));
        rows.push(trace.row(json!({"faulty_of_10": faulty, "faults": faults})));
    }
    let parameters = format!("FT-GMRES by fault rate, with {} outer iterations", 2 * OUTER);
    Ok(Finding { setting: setting(problem, &parameters), rows, figures: vec![("rates", chart)] })
}

pub fn tolerances(problem: &Problem) -> Result<Finding, Failure> {
    let solver = Contender::Tolerant.solver().outer(MOST_OUTER);
    let (mut rows, mut curves) = (Vec::new(), TOLERANCES.map(|_| Vec::new()));
    for (faulty, faults) in PATTERNS {
        let mut row = json!({"faulty_of_10": faulty, "faults": faults});
        for (tolerance, curve) in TOLERANCES.into_iter().zip(&mut curves) {
            let report = trace(problem, &solver, tolerance, faults)?.report;
            let reached = report.converged().then_some(report.outer_iterations);
            row[format!("outer_to_{tolerance:e}")] = reached.into();
            curve.extend(reached.map(|outer| (f64::from(10 * faulty), outer as f64)));
        }
        rows.push(row);
    }
    let mut chart = Chart::new(
        format!("{}: the cost of faults to FT-GMRES", problem.name),
        Axis::count("per cent of the products that are faulty").covering(0.0, 90.0),
        Axis::count("outer iterations"),
    );
    for (tolerance, curve) in TOLERANCES.into_iter().zip(curves) {
        let missed = match PATTERNS.len() - curve.len() {
            0 => String::new(),
            missed => format!(" (missed at {missed} of {} rates)", PATTERNS.len()),
        };
        chart = chart.series(Series::new(format!("to {tolerance:e}{missed}"), curve));
    }
    let parameters =
        format!("outer iterations of {STEPS} steps to each tolerance, at most {MOST_OUTER}");
    Ok(Finding {
        setting: setting(problem, &parameters),
        rows,
        figures: vec![("tolerances", chart)],
    })
}

//! `reliab solve`.

mod args;
mod demonstration;
mod faults;
mod progress;
mod report;
mod system;

use std::ops::ControlFlow;

use reliab::linalg::{Scalar, io};
use reliab::solvers::{Goal, Report};

pub use args::Args;
use system::{AnySystem, System};

use crate::{Exit, Failure, output};

pub fn run(args: &Args) -> Result<Exit, Failure> {
    // Zero lets rayon choose.
    let threads = args.threads.map_or(0, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    pool.install(|| match &args.matrix {
        None => demonstration::run(args),
        Some(matrix) => {
            let (summary, report) = load_and_solve(args, matrix)?;
            if args.json {
                output::json(&report::json(args, &summary, &report))?;
            } else {
                output::print(&report::text(args, &summary, &report))?;
            }
            Ok(exit(&report))
        }
    })
}

fn exit(report: &Report) -> Exit {
    if report.converged() { Exit::Done } else { Exit::Unmet }
}

fn load_and_solve(
    args: &Args,
    matrix: &std::path::Path,
) -> Result<(system::Summary, Report), Failure> {
    args.check_destinations()?;
    let (summary, system) = system::load(args, matrix)?;
    let report = match system {
        AnySystem::Real(system) => solve(args, &summary.name, &system)?,
        AnySystem::Complex(system) => solve(args, &summary.name, &system)?,
    };
    Ok((summary, report))
}

fn solve<T: Scalar>(args: &Args, name: &str, system: &System<T>) -> Result<Report, Failure> {
    let bar = progress::Bar::new(args.rtol());
    let mut goal = Goal::new(&system.b).rtol(args.rtol()).observer(|progress| {
        bar.show(progress);
        ControlFlow::Continue(())
    });
    if let Some(x0) = &system.x0 {
        goal = goal.guess(x0);
    }
    if let Some(limit) = args.time_limit {
        goal = goal.time_limit(limit);
    }
    let mut runtime = faults::runtime(args);
    let solution = runtime.install(|| args.solver().solve(&system.a, goal));
    drop(bar);
    let solution = solution.map_err(|error| Failure::new(format!("{name}: {error}")))?;
    if let Some(path) = &args.out {
        io::write_vector(path, &solution.x)?;
    }
    faults::finish(args, &runtime)?;
    Ok(solution.report)
}

//! `reliab solve`.

mod args;
mod demonstration;
mod faults;
mod plot;
mod progress;
mod report;
pub mod system;
mod traffic;

use std::ops::ControlFlow;

use reliab::distributed::Group;
use reliab::linalg::Scalar;
use reliab::solvers::{Goal, Report};

pub use args::{Args, seconds};
use faults::Faults;
use system::{AnySystem, System};

use crate::{Exit, Failure, launch, output};

pub fn run(args: &Args, group: &Group) -> Result<Exit, Failure> {
    let default = launch::default_threads(group);
    let threads = args.threads.map_or(default, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = group.space().agree(pool.map_err(Failure::from))?;
    let exit = pool.install(|| match &args.matrix {
        None => demonstration::run(args, group),
        Some(matrix) => {
            let (summary, report) = load_and_solve(args, group, matrix)?;
            plot::write(args, group, &summary.name, &[(args.solver, &report)])?;
            if args.json {
                output::json(&report::json(args, &summary, &report))?;
            } else {
                output::print(&report::text(args, &summary, &report))?;
            }
            Ok(exit(&report))
        }
    });
    // Only rank 0 can fail to print.
    group.space().agree(exit)
}

fn exit(report: &Report) -> Exit {
    if report.converged() { Exit::Done } else { Exit::Unmet }
}

fn load_and_solve(
    args: &Args,
    group: &Group,
    matrix: &std::path::Path,
) -> Result<(system::Summary, Report), Failure> {
    let writable = if group.rank() == 0 { args.check_destinations() } else { Ok(()) };
    let faults = group.space().agree(writable.and_then(|()| Faults::new(args, group)))?;
    let (mut summary, system) = system::load(args, group, matrix)?;
    let report = match system {
        AnySystem::Real(system) => solve(args, group, faults, &mut summary, &system)?,
        AnySystem::Complex(system) => solve(args, group, faults, &mut summary, &system)?,
    };
    Ok((summary, report))
}

fn solve<T: Scalar>(
    args: &Args,
    group: &Group,
    mut faults: Faults,
    summary: &mut system::Summary,
    system: &System<T>,
) -> Result<Report, Failure> {
    let bar = progress::Bar::new(args.rtol(), group.rank() == 0);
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
    let before = group.traffic();
    let solution = faults.runtime.install(|| args.solver().solve(&system.a, goal));
    drop(bar);
    summary.traffic = traffic::busiest(group, group.traffic().since(before));
    let name = &summary.name;
    let solution = solution.map_err(|error| Failure::new(format!("{name}: {error}")))?;
    if let Some(path) = &args.out {
        group.write_columns(path, &[&solution.x])?;
    }
    faults.finish(args, group)?;
    Ok(solution.report)
}

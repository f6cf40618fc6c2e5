//! What `reliab solve` does with no matrix: FT-GMRES beside GMRES, under the same faults.

use std::fmt::Write;
use std::path::Path;

use reliab::distributed::Group;
use reliab::solvers::{Method, Preconditioner, Report};

use super::{Args, Job, conclude, plot, report};
use crate::{Exit, Failure};

const MATRIX: &str = "diagonal";

pub fn run(args: &Args, group: &Group) -> Result<Exit, Failure> {
    if args.rhs.is_some() || args.x0.is_some() {
        return Err(Failure::new("--rhs and --x0 need a MATRIX"));
    }
    let args = Args {
        precond: args.precond.or(Some(Preconditioner::None)),
        faults: Some(args.faults.clone().map_or_else(|| "pattern:1010000000".parse(), Ok)?),
        // The paper's faults get the paper's algorithm, which stops by the same test as GMRES.
        as_published: args.as_published || args.faults.is_none(),
        ..args.clone()
    };
    let first = Job::new(&args, group, Path::new(MATRIX)).run()?;
    let Some(tolerant) = first.overall() else {
        return conclude(&report::of(&args, &first)?, &first);
    };
    let baseline_args = Args {
        solver: Method::Gmres,
        as_published: true,
        outer: Some(tolerant.inner_iterations.div_ceil(args.inner.unwrap_or(50))),
        inner_precision: Default::default(),
        inner_solver: Default::default(),
        out: None,
        ..args.clone()
    };
    let second = Job::new(&baseline_args, group, Path::new(MATRIX)).run()?;
    let Some(baseline) = second.overall() else {
        return conclude(&report::of(&baseline_args, &second)?, &second);
    };
    plot::write(&args, group, MATRIX, &[(args.solver, &tolerant), (Method::Gmres, &baseline)])?;
    let text = if args.json {
        let mut json = report::json(&args, &first);
        json["baseline"] = report::json(&baseline_args, &second);
        serde_json::to_string_pretty(&json)?
    } else {
        comparison(&args, &tolerant, &baseline)?
    };
    conclude(&text, &first)
}

fn comparison(
    args: &Args,
    tolerant: &Report,
    baseline: &Report,
) -> Result<String, std::fmt::Error> {
    let faults = args.faults.as_ref().map_or_else(String::new, ToString::to_string);
    let mut text =
        format!("Diagonal (10,000 unknowns, condition number 1e10), b = A·1, faults {faults}\n\n");
    let mut row = |label: &str, cell: &dyn Fn(&Report) -> String| {
        writeln!(text, "{label:<24}{:>17}{:>17}", cell(tolerant), cell(baseline))
    };
    row("", &|report| {
        if std::ptr::eq(report, tolerant) { args.solver } else { Method::Gmres }.to_string()
    })?;
    let marks = (0..).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_usize.pow(power)));
    for iteration in marks.take_while(|&mark| mark < tolerant.outer_iterations) {
        let residual = |report: &Report| {
            report
                .residual_history
                .get(iteration)
                .map_or_else(String::new, |residual| format!("{residual:.1e}"))
        };
        row(&format!("residual, iteration {iteration}"), &residual)?;
    }
    row("final residual", &|report| format!("{:.1e}", report.relative_residual))?;
    row("inner steps", &|report| report.inner_iterations.to_string())?;
    row("faults injected", &|report| report.tally.faults_injected.to_string())?;
    row("unreliable flops", &|report| {
        format!("{:.0}%", 100.0 * report.tally.unreliable_flop_share())
    })?;
    row("status", &|report| report.status.to_string())?;
    Ok(text + "\nTo solve a system of your own: reliab solve MATRIX.mtx [--rhs b.mtx] [--out x.mtx]")
}

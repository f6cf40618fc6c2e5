//! The report of a solve, for people and as JSON.

use reliab::solvers::{Method, Report, Stage, Status};
use serde_json::{Value, json};

use super::Args;
use super::system::Summary;

pub fn json(args: &Args, summary: &Summary, report: &Report) -> Value {
    let stage = |stage: &Stage| {
        json!({
            "preconditioner": stage.preconditioner,
            "blocks": stage.blocks,
            "inner_solver": stage.inner_method.to_string(),
            "inner_precision": stage.inner_precision.to_string(),
            "reason": stage.reason,
            "first_iteration": stage.first_iteration,
        })
    };
    json!({
        "status": report.status.name(),
        "relative_residual": report.relative_residual,
        "outer_iterations": report.outer_iterations,
        "inner_iterations": report.inner_iterations,
        "faults_injected": report.tally.faults_injected,
        "faults_detected": report.tally.faults_detected,
        "unreliable_flop_share": report.tally.unreliable_flop_share(),
        "unreliable_byte_share": report.tally.unreliable_byte_share(),
        "setup_seconds": report.setup_seconds,
        "solve_seconds": report.solve_seconds,
        "matrix": summary.name,
        "rows": summary.rows,
        "stored_entries": summary.nonzeros,
        "rhs": summary.rhs,
        "solver": args.solver.to_string(),
        "rtol": args.rtol(),
        "faults": args.faults.as_ref().map(ToString::to_string),
        "seed": args.seed,
        "threads": rayon::current_num_threads(),
        "ranks": summary.ranks,
        "traffic": (summary.ranks > 1).then(|| Value::from_iter(summary.traffic)),
        "stages": report.stages.iter().map(stage).collect::<Value>(),
        "residual_history": report.residual_history,
    })
}

pub fn text(args: &Args, summary: &Summary, report: &Report) -> String {
    let Summary { name, rows, nonzeros, rhs, ranks, traffic } = summary;
    let tally = &report.tally;
    let mut lines = vec![
        ("matrix", format!("{name}, {rows} rows, {nonzeros} entries")),
        ("b", rhs.clone()),
        ("solver", args.solver.to_string()),
    ];
    if *ranks > 1 {
        let [(_, messages), (_, bytes), ..] = traffic;
        lines.push((
            "ranks",
            format!("{ranks}, each sent at most {messages} messages, {bytes} bytes"),
        ));
    }
    for stage in &report.stages {
        lines.push(("stage", describe(args.solver, stage)));
        lines.push(("", format!("from iteration {}: {}", stage.first_iteration + 1, stage.reason)));
    }
    if let Some(faults) = &args.faults {
        let counts =
            format!("{} injected, {} detected", tally.faults_injected, tally.faults_detected);
        lines.push(("faults", format!("{faults} with seed {}: {counts}", args.seed)));
    }
    let (flops, bytes) =
        (100.0 * tally.unreliable_flop_share(), 100.0 * tally.unreliable_byte_share());
    lines.extend([
        (
            "iterations",
            format!("{} outer, {} inner", report.outer_iterations, report.inner_iterations),
        ),
        ("unreliable", format!("{flops:.1}% of the flops, {bytes:.1}% of the bytes moved")),
        (
            "time",
            format!(
                "{:.3} s to set up, {:.3} s to solve",
                report.setup_seconds, report.solve_seconds
            ),
        ),
        ("residual", format!("{:.3e} of ‖b‖, recomputed reliably", report.relative_residual)),
        ("status", verdict(report.status, *ranks)),
    ]);
    lines.iter().map(|(label, value)| format!("{label:<11} {value}\n")).collect()
}

fn describe(method: Method, stage: &Stage) -> String {
    let blocks =
        if stage.blocks > 1 { format!(" in {} blocks", stage.blocks) } else { String::new() };
    let inner = match method {
        Method::FtGmres | Method::Refinement => {
            format!("; inner {} in {}", stage.inner_method, stage.inner_precision)
        }
        _ => String::new(),
    };
    format!("preconditioner {}{blocks}{inner}", stage.preconditioner)
}

fn verdict(status: Status, ranks: usize) -> String {
    let advice = match status {
        Status::Converged => return status.to_string(),
        Status::IterationLimit => "; allow more with --outer",
        Status::RankDeficient => "; the matrix may be singular",
        Status::Indefinite => "; the matrix is not positive definite, so use --solver ft-gmres",
        Status::NotSymmetric => "; the matrix is not symmetric, so use --solver ft-gmres",
        Status::Stagnated if ranks > 1 => {
            "; the ranks' preconditioners may be too weak, so try a larger --overlap"
        }
        Status::Stagnated | Status::InvariantSubspace => {
            "; the preconditioner is too weak, or rounding allows no better"
        }
        _ => "",
    };
    format!("NOT converged: {status}{advice}")
}

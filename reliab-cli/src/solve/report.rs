//! The report of a solve, for people and as JSON.

use reliab::solvers::{Cause, Method, Report, Stage, Status, Transpose};
use serde_json::{Value, json};

use super::args::given_words;
use super::system::Summary;
use super::{Answer, Args};
use crate::{Failure, output};

/// The explanation when there is no report.
const CORRUPTED: &str = "data was damaged beyond repair in every attempt, so no x was written; test \
                         this machine's memory, or use another";

/// The report in the form that was asked for.
pub fn of(args: &Args, answer: &Answer) -> Result<String, Failure> {
    Ok(match args.json {
        true => serde_json::to_string_pretty(&json(args, answer))?,
        false => text(args, answer),
    })
}

pub fn json(args: &Args, answer: &Answer) -> Value {
    let summary = &answer.summary;
    let run = json!({
        "matrix": summary.name,
        "rows": summary.rows,
        "stored_entries": summary.nonzeros,
        "rhs": summary.rhs,
        "notes": summary.remarks.notes,
        "transpose": args.transpose.to_string(),
        "solver": args.solver.to_string(),
        "rtol": args.rtol(),
        "faults": args.faults.as_ref().map(ToString::to_string),
        "seed": args.seed,
        "threads": rayon::current_num_threads(),
        "ranks": summary.ranks,
        "traffic": (summary.ranks > 1 && !answer.columns.is_empty())
            .then(|| Value::from_iter(summary.traffic)),
        "protect": args.is_protected(),
        "handles_memory_errors": reliab::memory::handler_is_installed(),
        "attempts": answer.attempts,
        "arguments": Vec::from_iter(given_words().skip(1).map(|word| word.to_string_lossy())).join(" "),
        "columns": Value::from_iter(answer.columns.iter().map(|report| figures(Some(report)))),
    });
    let fields = [figures(answer.overall().as_ref()), run].into_iter();
    fields
        .flat_map(|part| if let Value::Object(part) = part { part } else { <_>::default() })
        .collect()
}

/// The fields of one solve. If damage left no report, the numbers are null and the lists empty.
fn figures(report: Option<&Report>) -> Value {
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
    let tally = report.map(|it| it.tally);
    json!({
        "status": report.map_or(Status::Corrupted, |it| it.status).name(),
        "cause": report.map_or(Some(Cause::Faults), |it| it.cause).map(|cause| cause.name()),
        "explanation": report.map_or(Some(CORRUPTED), |it| it.explanation.as_deref()),
        "warnings": report.map_or(&[][..], |it| &it.warnings),
        "relative_residual": report.map(|it| it.relative_residual),
        "backward_error": report.and_then(|it| it.backward_error),
        "accuracy": report.and_then(|it| it.accuracy),
        "error_estimate": report.and_then(|it| it.error_estimate),
        "outer_iterations": report.map(|it| it.outer_iterations),
        "inner_iterations": report.map(|it| it.inner_iterations),
        "resumed": report.is_some_and(|it| it.resumed),
        "faults_injected": tally.map(|it| it.faults_injected),
        "faults_detected": tally.map(|it| it.faults_detected),
        "repairs": tally.map(|it| it.repairs),
        "retired_pages": tally.map(|it| it.retired_pages),
        "suspect_cores": report.map_or(&[][..], |it| &it.suspect_cores),
        "breakdowns": report.map(|it| it.breakdowns),
        "unreliable_flop_share": tally.map(|it| it.unreliable_flop_share()),
        "unreliable_byte_share": tally.map(|it| it.unreliable_byte_share()),
        "memory": report.map(|it| json!({
            "reliable": it.memory.reliable,
            "refreshable": it.memory.refreshable,
            "unreliable": it.memory.unreliable,
            "unprotected": it.memory.unprotected,
        })),
        "setup_seconds": report.map(|it| it.setup_seconds),
        "solve_seconds": report.map(|it| it.solve_seconds),
        "stages": Value::from_iter(report.iter().flat_map(|it| &it.stages).map(stage)),
        "residual_history": report.map_or(&[][..], |it| &it.residual_history),
    })
}

type Lines = Vec<(&'static str, String)>;

fn text(args: &Args, answer: &Answer) -> String {
    let Summary { name, rows, nonzeros, rhs, remarks, ranks, traffic } = &answer.summary;
    let count = answer.columns.len();
    let mut lines = vec![
        ("matrix", format!("{name}, {rows} rows, {nonzeros} entries")),
        ("b", if count > 1 { format!("{rhs}, {count} columns") } else { rhs.clone() }),
    ];
    lines.extend(remarks.notes.iter().map(|note| ("note", note.clone())));
    if args.transpose != Transpose::None {
        let mark = if args.transpose == Transpose::Conjugate { 'ᴴ' } else { 'ᵀ' };
        lines.push(("system", format!("A{mark}x = b")));
    }
    lines.push(("solver", args.solver.to_string()));
    if let Some(report) = answer.overall() {
        if *ranks > 1 {
            let [(_, messages), (_, bytes), ..] = traffic;
            let sent = format!("{ranks}, each sent at most {messages} messages, {bytes} bytes");
            lines.push(("ranks", sent));
        }
        lines.extend(course(args, answer));
        lines.extend(costs(args, &report));
        lines.extend(result(&report));
    } else {
        lines.extend(verdict(Status::Corrupted, Some(Cause::Faults), Some(CORRUPTED)));
    }
    lines.iter().map(|(label, value)| format!("{label:<11} {value}\n")).collect()
}

/// The stages, each where it first served, and how each of several columns ended.
fn course(args: &Args, answer: &Answer) -> Lines {
    let (mut lines, mut last) = (Lines::new(), String::new());
    for (number, report) in (1..).zip(&answer.columns) {
        for (index, stage) in report.stages.iter().enumerate() {
            let description = describe(args.solver, stage);
            if index > 0 || description != last {
                let from =
                    format!("from iteration {}: {}", stage.first_iteration + 1, stage.reason);
                lines.extend([("stage", description.clone()), ("", from)]);
            }
            last = description;
        }
        if answer.columns.len() > 1 {
            let Report { status, relative_residual, outer_iterations, .. } = report;
            let end = format!("{status} at {relative_residual:.3e}, {outer_iterations} outer");
            lines.push(("column", format!("{number}: {end}")));
        }
    }
    lines
}

fn costs(args: &Args, report: &Report) -> Lines {
    let Report { tally, memory, outer_iterations, inner_iterations, .. } = report;
    let mut lines = Lines::new();
    if let Some(path) = &args.checkpoint {
        let start = if report.resumed { "resumed" } else { "nothing to resume" };
        lines.push(("checkpoint", format!("{}, {start}", path.display())));
    }
    if let Some(faults) = &args.faults {
        let counts =
            format!("{} injected, {} detected", tally.faults_injected, tally.faults_detected);
        lines.push(("faults", format!("{faults} with seed {}: {counts}", args.seed)));
    }
    let breakdowns = match report.breakdowns {
        0 => String::new(),
        count => format!(", {}", output::count(count, "breakdown")),
    };
    let (flops, bytes) =
        (100.0 * tally.unreliable_flop_share(), 100.0 * tally.unreliable_byte_share());
    let [reliable, unprotected, refreshable, unreliable] =
        [memory.reliable, memory.unprotected, memory.refreshable, memory.unreliable].map(size);
    let retired = match tally.retired_pages {
        0 => String::new(),
        count => format!(", {} of faulty memory retired", output::count(count, "page")),
    };
    let protection = match args.is_protected() {
        true => format!("on, {} mended{retired}", output::count(tally.repairs, "block")),
        false => "off".into(),
    };
    let (setup, solve) = (report.setup_seconds, report.solve_seconds);
    lines.extend([
        ("iterations", format!("{outer_iterations} outer, {inner_iterations} inner{breakdowns}")),
        ("unreliable", format!("{flops:.1}% of the flops, {bytes:.1}% of the bytes moved")),
        ("memory", format!("{reliable} reliable ({unprotected} of it unprotected),")),
        ("", format!("{refreshable} refreshable, {unreliable} unreliable")),
        ("protection", protection),
        ("time", format!("{setup:.3} s to set up, {solve:.3} s to solve")),
    ]);
    lines
}

fn size(bytes: u64) -> String {
    match bytes {
        ..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

fn result(report: &Report) -> Lines {
    let residual = format!("{:.3e} of ‖b‖, recomputed reliably", report.relative_residual);
    let mut lines = vec![("residual", residual)];
    let backward = |error| ("", format!("{error:.3e} is the componentwise backward error"));
    lines.extend(report.backward_error.map(backward));
    let error = match report.error_estimate {
        Some(1.0) => "no digit of x is known to be right".into(),
        Some(error) => format!("estimated at {error:.1e} of x"),
        None => "not measured".into(),
    };
    let rule = report.accuracy.map(|allowed| format!("{allowed:.1e} is allowed"));
    lines.push((
        "error",
        format!("{error}; {}", rule.as_deref().unwrap_or("the residual alone decides")),
    ));
    lines.extend(report.warnings.iter().map(|warning| ("warning", warning.clone())));
    lines.extend(verdict(report.status, report.cause, report.explanation.as_deref()));
    lines
}

fn verdict(status: Status, cause: Option<Cause>, explanation: Option<&str>) -> Lines {
    if status == Status::Converged {
        return vec![("status", status.to_string())];
    }
    let cause = cause.map_or_else(String::new, |cause| format!(" (cause: {cause})"));
    let mut lines = vec![("status", format!("NOT converged: {status}{cause}"))];
    lines.extend(explanation.map(|explanation| ("", explanation.into())));
    lines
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

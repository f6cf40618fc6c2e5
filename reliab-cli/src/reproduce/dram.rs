//! The performance experiment: ILUT, a random right-hand side, and memory faults that come with time.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab::campaign::plot::{Axis, Chart, Series};
use reliab::linalg::precond::Ilut;
use reliab::linalg::{Csr, Scalar};
use reliab::solvers::Preconditioner;
use serde_json::json;

use super::finding::Finding;
use super::trace::{Contender, RESIDUAL, Trace, convergence};
use crate::Failure;
use crate::problem::{Problem, with_system};

const ILUT: Ilut =
    Ilut::new().fill(2.0).drop_tolerance(0.0).absolute_threshold(0.1).relative_threshold(1.5);

/// Faults per MB per hour, each with the end of the name of its convergence figure. The first is the
/// paper's, which a solve of today is too short to feel much.
const RATES: [(u32, Option<&str>); 4] =
    [(1000, Some("dram-1000")), (10_000, None), (100_000, Some("dram-100000")), (1_000_000, None)];

pub fn run(problem: &Problem, seeds: u64) -> Result<Finding, Failure> {
    with_system!(&problem.system, system => run_on(&problem.name, &system.a, seeds))
}

fn run_on<T: Scalar>(name: &str, a: &Csr<T>, seeds: u64) -> Result<Finding, Failure> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let b = Vec::from_iter((0..a.rows()).map(|_| T::from_f64(rng.random_range(-1.0..1.0))));
    let mut by_rate = Chart::new(
        format!("{name}: the residual at the end, by fault rate"),
        Axis::log("faults per MB per hour"),
        Axis::log(&format!("{RESIDUAL}, median and range")),
    );
    let mut courses =
        RATES.map(|(rate, _)| convergence(format!("{name}: {rate} faults per MB per hour")));
    let mut rows = Vec::new();
    for contender in Contender::ALL {
        let solver = contender.solver().preconditioner(Preconditioner::Ilut).ilut(ILUT);
        let clean = Trace::new(&solver, (a, &b), 0.0, ("none", 0))?;
        rows.push(row(contender, 0, std::slice::from_ref(&clean)));
        let (mut medians, mut ranges) = (Vec::new(), Vec::new());
        for ((rate, _), course) in RATES.into_iter().zip(&mut courses) {
            let faults = format!("dram:{rate}");
            let traces = (0..seeds).map(|seed| Trace::new(&solver, (a, &b), 0.0, (&faults, seed)));
            let mut traces = traces.collect::<Result<Vec<_>, _>>()?;
            traces
                .sort_by(|x, y| x.report.relative_residual.total_cmp(&y.report.relative_residual));
            let [best, median, worst] = spread(&traces).map(|trace| trace.report.relative_residual);
            medians.push((f64::from(rate), median));
            ranges.push((f64::from(rate), best, worst));
            *course = course.clone().series(series(contender, spread(&traces)[1]));
            rows.push(row(contender, rate, &traces));
        }
        let level = medians.iter().map(|&(rate, _)| (rate, clean.report.relative_residual));
        let level = Series::new(format!("{}, no faults", contender.name()), level).dashed();
        by_rate = by_rate.series(Series::new(contender.name(), medians).intervals(ranges));
        by_rate = by_rate.series(level);
    }
    let named =
        RATES.into_iter().zip(courses).filter_map(|((_, kind), chart)| Some((kind?, chart)));
    Ok(Finding {
        setting: format!(
            "{name}, b random in [−1, 1]: three solvers with the paper's ILUT under memory faults, {seeds} seeds"
        ),
        rows,
        figures: named.chain([("dram-rates", by_rate)]).collect(),
    })
}

/// The best, the median and the worst of solves that are in that order.
fn spread(traces: &[Trace]) -> [&Trace; 3] {
    [0, traces.len() / 2, traces.len() - 1].map(|place| &traces[place])
}

/// Without restarts there is no x, and so no true residual, before the end.
fn series(contender: Contender, trace: &Trace) -> Series {
    let name = format!("{} (faults: {})", contender.name(), trace.report.tally.faults_injected);
    Series::new(
        name,
        trace.points.iter().copied().skip(usize::from(contender == Contender::Unrestarted)),
    )
}

/// The median solve, beside the ends of the others.
fn row(contender: Contender, rate: u32, traces: &[Trace]) -> serde_json::Value {
    let [best, median, worst] = spread(traces);
    let mut row = median.row(json!({"solver": contender.name(), "rate": rate}));
    row["best"] = best.report.relative_residual.into();
    row["worst"] = worst.report.relative_residual.into();
    row
}

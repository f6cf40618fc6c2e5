//! `--plot`: the convergence of a solve, with its faults marked.

use std::path::{Path, PathBuf};

use reliab::campaign::plot::{Axis, Chart, Series};
use reliab::distributed::Group;
use reliab::linalg::io;
use reliab::solvers::{Method, Report};

use super::Args;
use crate::Failure;

/// The value of `--plot`.
pub fn destination(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_some_and(|end| end.eq_ignore_ascii_case("svg"));
    is_svg.then(|| text.into()).ok_or("the picture is SVG, so its name must end in .svg")
}

/// Draws these solves of the matrix `name`, if a picture was asked for.
pub fn write(
    args: &Args,
    group: &Group,
    name: &str,
    solves: &[(Method, &Report)],
) -> Result<(), Failure> {
    let Some(path) = args.plot.as_ref().filter(|_| group.rank() == 0) else { return Ok(()) };
    let name = Path::new(name).file_name().unwrap_or_default().display();
    let title = match &args.faults {
        Some(faults) => format!("{name} under {faults}"),
        None => name.to_string(),
    };
    let mut chart = Chart::new(title, Axis::count("outer iteration"), Axis::log("‖b − Ax‖ / ‖b‖"));
    let (mut struck, mut faults) = (Vec::new(), 0);
    for (method, report) in solves {
        let points = (0..).map(f64::from).zip(report.residual_history.iter().copied());
        let counts = report.fault_history.windows(2);
        let marked = points.clone().skip(1).zip(counts).filter(|(_, count)| count[1] > count[0]);
        struck.extend(marked.map(|(point, _)| point));
        faults += report.tally.faults_injected;
        chart = chart.series(Series::new(format!("{method}: {}", report.status), points));
    }
    if faults > 0 {
        chart = chart.series(Series::new(format!("faults: {faults} in all"), struck).crosses());
    }
    let svg = chart.svg()?;
    Ok(io::write_atomically(path, |out| out.write_all(svg.as_bytes()))?)
}

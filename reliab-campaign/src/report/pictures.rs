//! The pictures in the HTML report.

use crate::plot::{self, Axis, Chart, Series};
use crate::results::group;
use crate::{Class, Error, Results, Run, Summary};

/// The family and the rate of a model that is named `FAMILY:RATE[,SETTINGS]`.
fn rate(faults: &str) -> Option<(String, f64)> {
    let (family, rest) = faults.split_once(':')?;
    let (rate, settings) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
    let rate = rate.parse().ok().filter(|&rate| rate > 0.0)?;
    // The digits of a pattern are no rate.
    (!["pattern", "solves", "single"].contains(&family))
        .then(|| (format!("{family}:R{settings}"), rate))
}

/// Each algorithm's summaries, in the order of their rates.
type Curves<'a> = Vec<(&'a str, Vec<(f64, &'a Summary)>)>;

fn by_rate(family: &str, curves: &Curves<'_>) -> Result<String, Error> {
    let chart = |title, y| {
        Chart::new(format!("{title} under {family}"), Axis::log("rate R"), y).size(560, 360)
    };
    let mut correct = chart(
        "Correct runs",
        Axis::linear("% of the struck, with 95% interval").covering(0.0, 100.0),
    );
    let mut work = chart(
        "Work of the correct runs",
        Axis::linear("median, as a multiple of fault-free").covering(0.0, 1.0),
    );
    // Sound algorithms all lie on the line of 100%. Each takes its place in a band of 18 pixels.
    let last = curves.len() as i32 - 1;
    let gap = (18 / last.max(1)).min(6);
    for (place, (algorithm, points)) in (0..).zip(curves) {
        let shift = gap * (2 * place - last) / 2;
        let shares = points
            .iter()
            .filter_map(|(rate, summary)| Some((*rate, summary.struck_share(Class::Correct)?)));
        let intervals =
            shares.clone().map(|(rate, share)| (rate, 100.0 * share.low, 100.0 * share.high));
        correct = correct.series(
            Series::new(*algorithm, shares.map(|(rate, share)| (rate, 100.0 * share.share)))
                .intervals(intervals)
                .shifted(shift),
        );
        let multiples = points
            .iter()
            .filter_map(|(rate, summary)| Some((*rate, 1.0 + summary.median_extra_work?)));
        work = work.series(Series::new(*algorithm, multiples).shifted(shift));
    }
    Ok(format!("<div>{}{}</div>\n", correct.svg()?, work.svg()?))
}

impl Results {
    pub(super) fn pictures(&self) -> Result<Vec<String>, Error> {
        let algorithms = self.by_algorithm();
        let bars = Vec::from_iter(algorithms.iter().map(|([name], summary)| (*name, summary)));
        let mut pictures = vec![plot::outcomes("How the runs ended", &bars)?];
        let places = self.by_place();
        if !places.is_empty() {
            let bars = Vec::from_iter(places.iter().map(|([name], summary)| (*name, summary)));
            pictures.push(plot::outcomes("How they ended, by the place of the flip", &bars)?);
        }
        for map in self.maps() {
            pictures.push(map.svg()?);
        }
        let rows = self.within_algorithms(Run::model);
        let rated: Vec<_> = rows
            .iter()
            .filter_map(|([name, faults], summary)| Some((*name, rate(faults)?, summary)))
            .collect();
        for (family, rows) in group(&rated, |(_, (family, _), _)| family) {
            let mut curves = Curves::new();
            for (algorithm, rows) in group(rows, |(algorithm, ..)| *algorithm) {
                let mut points =
                    Vec::from_iter(rows.iter().map(|(_, (_, rate), summary)| (*rate, *summary)));
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                curves.push((algorithm, points));
            }
            if curves.iter().any(|(_, points)| points.len() > 1) {
                pictures.push(by_rate(family, &curves)?);
            }
        }
        Ok(pictures)
    }
}

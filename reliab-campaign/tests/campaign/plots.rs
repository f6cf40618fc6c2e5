//! Charts of awkward data.

use reliab_campaign::plot::{Axis, Chart, Series};

fn labels(svg: &str) -> Vec<&str> {
    svg.lines().filter(|line| !line.starts_with('<')).collect()
}

fn chart(y: Axis, values: &[f64]) -> String {
    let series = Series::new("line", (0..).map(f64::from).zip(values.iter().copied()));
    Chart::new("title", Axis::count("x"), y).series(series).svg().unwrap()
}

#[test]
fn a_log_axis_has_a_tick_a_decade_and_a_count_has_whole_ones() {
    let svg = chart(Axis::log("y"), &[1.0, 0.03, 2e-3]);
    let mut labels = labels(&svg);
    labels.sort_unstable();
    assert_eq!(labels, ["0", "1", "1e-1", "1e-2", "1e-3", "1e0", "2", "line", "title", "x", "y"]);
}

#[test]
fn any_numbers_give_a_picture_with_few_ticks() {
    let extremes = [f64::MAX, 5e-324, 0.0, -1.0, f64::NAN, f64::INFINITY, f64::MIN];
    for values in [&[][..], &[0.0], &[3.0, 3.0], &[f64::NAN], &[1e-300, 2e-300], &extremes] {
        for axis in [Axis::log, Axis::linear, Axis::count] {
            let svg = chart(axis("y"), values);
            assert!(!svg.contains("NaN") && (6..30).contains(&labels(&svg).len()), "{values:?}");
        }
    }
}

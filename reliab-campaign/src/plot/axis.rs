//! Axes, and where their ticks go.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::canvas::label;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Count,
    Log,
}

/// An axis of a [`Chart`](super::Chart). Its range is that of the data.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Axis {
    pub(super) title: String,
    kind: Kind,
    covered: Vec<f64>,
}

/// The most intervals between ticks.
const INTERVALS: f64 = 10.0;

impl Axis {
    fn new(title: &str, kind: Kind) -> Self {
        Self { title: label(title, 80), kind, covered: Vec::new() }
    }

    /// An even scale.
    pub fn linear(title: &str) -> Self {
        Self::new(title, Kind::Linear)
    }

    /// An even scale from 0, with ticks at whole numbers.
    pub fn count(title: &str) -> Self {
        Self::new(title, Kind::Count).covering(0.0, 1.0)
    }

    /// A logarithmic scale. Zero is drawn at its lower edge.
    pub fn log(title: &str) -> Self {
        Self::new(title, Kind::Log)
    }

    /// Shows at least the range from `low` to `high`.
    pub fn covering(mut self, low: f64, high: f64) -> Self {
        self.covered.extend([low, high]);
        self
    }

    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let log = self.kind == Kind::Log;
        let values: Vec<_> = values.chain(self.covered.iter().copied()).collect();
        let places =
            values.iter().map(|&value| place(log, value)).filter(|place| place.abs() < 1e300);
        let (low, high) = (
            places.clone().reduce(f64::min).unwrap_or(0.0),
            places.reduce(f64::max).unwrap_or(0.0),
        );
        let (low, high) = match log {
            true => (low.floor() - f64::from(values.contains(&0.0)), high.ceil()),
            false => (low, high),
        };
        let high = if high - low > 1e-9 * high.abs().max(1e-200) {
            high
        } else {
            low + low.abs().max(1.0)
        };
        let least = (high - low) / INTERVALS;
        let least = if self.kind == Kind::Linear { least } else { least.max(1.0) };
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * decade)
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let tick = |index: i64| {
            let at = index as f64 * step;
            let digits = (-step.log10().floor()).max(0.0) as usize;
            (at, if log { format!("1e{at}") } else { format!("{at:.digits$}") })
        };
        let ticks =
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64).map(tick);
        let margin = 0.025 * (high - low);
        Scale { range: low - margin..high + margin, log, ticks: ticks.collect() }
    }
}

fn place(log: bool, value: f64) -> f64 {
    if log { value.log10() } else { value }
}

/// An axis that has been fitted. Places on it are logarithms if it is logarithmic, so that no
/// residual is too large to draw.
#[derive(Debug, Clone)]
pub(super) struct Scale {
    range: Range<f64>,
    log: bool,
    ticks: Vec<(f64, String)>,
}

impl Scale {
    pub(super) fn with_ticks(
        range: Range<f64>,
        ticks: impl Iterator<Item = (f64, String)>,
    ) -> Self {
        Self { range, log: false, ticks: ticks.collect() }
    }

    /// The same ticks, over exactly this range.
    pub(super) fn over(self, range: Range<f64>) -> Self {
        Self { range, ..self }
    }

    /// Where `value` goes, if anywhere.
    pub(super) fn place(&self, value: f64) -> Option<f64> {
        Some(place(self.log, value).clamp(self.range.start, self.range.end))
            .filter(|place| !place.is_nan())
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (place - self.range.start) / (self.range.end - self.range.start);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().filter(|_| !hint.weight().allow_light_points());
        ticks.map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, place: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == *place);
        tick.map_or_else(String::new, |tick| tick.1.clone())
    }
}

//! Pictures that are coloured by how runs ended.

use std::collections::BTreeMap;

use plotters::prelude::*;

use super::Axis;
use super::axis::Scale;
use super::canvas::{Area, CHARACTER, Canvas, Drawn, Plot, label};
use crate::run::subject_name;
use crate::{Class, Error, Map, Summary};

/// From the best outcome to the worst.
const SHADES: [(&str, RGBColor); 6] = [
    ("correct", RGBColor(190, 222, 240)),
    ("correct, over 10% more work", RGBColor(0, 114, 178)),
    ("reported failure", RGBColor(240, 200, 66)),
    ("timed out", RGBColor(204, 121, 167)),
    ("crashed", RGBColor(0, 0, 0)),
    ("silently wrong", RGBColor(213, 74, 0)),
];

/// A map with more steps gives each column several.
const MOST_COLUMNS: u64 = 200;

fn shade(class: Class) -> usize {
    match class {
        Class::Correct => 0,
        Class::ReportedFailure => 2,
        Class::TimedOut => 3,
        Class::Crashed => 4,
        Class::SilentlyWrong => 5,
    }
}

fn worst_shade(summary: &Summary) -> usize {
    let slowed = usize::from(summary.most_extra_work.is_some_and(|work| work > 0.1));
    let seen = Class::ALL.into_iter().filter(|&class| summary.count(class) > 0);
    seen.map(shade).fold(slowed, usize::max)
}

fn swatch(area: &Area<'_>, shade: usize, (x, y): (i32, i32)) -> Drawn {
    area.draw(&Rectangle::new([(x - 2, y - 7), (x + 12, y + 7)], SHADES[shade].1.filled()))
}

/// A bar for each name, divided among the classes.
pub(crate) fn outcomes(title: &str, bars: &[(&str, &Summary)]) -> Result<String, Error> {
    let rows = bars.len().max(1) as f64;
    let names = Vec::from_iter(bars.iter().map(|(name, _)| label(name, 30)));
    let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let middles = (0..).map(|row| rows - f64::from(row) - 0.5);
    let content = |plot: &Plot<'_>| {
        for (middle, (_, summary)) in middles.clone().zip(bars) {
            let mut left = 0.0;
            for class in Class::ALL.into_iter().filter(|&class| summary.count(class) > 0) {
                let right = left + 100.0 * summary.share(class).share;
                // One bad run in thousands must still show.
                let corners =
                    [(f64::min(left, right - 0.3), middle + 0.35), (right, middle - 0.35)];
                plot.draw(&Rectangle::new(corners, SHADES[shade(class)].1.filled()))?;
                left = right;
            }
        }
        Ok(())
    };
    let canvas = Canvas {
        title,
        size: (900, 110 + 32 * rows as u32),
        x: ("per cent of the runs", Axis::count("").fit([100.0].into_iter()).over(0.0..100.0)),
        y: ("", Scale::with_ticks(0.0..rows, middles.clone().zip(names))),
        gutter: 24 + CHARACTER * longest as u32,
        legend: Class::ALL.map(|class| class.to_string()).into(),
        columns: 5,
    };
    canvas.svg(&content, &|area, index, at| swatch(area, shade(Class::ALL[index]), at))
}

impl Map {
    /// The map as a picture. Each place has the colour of the worst that a flip there did.
    pub fn svg(&self) -> Result<String, Error> {
        let (steps, bits) = self.cells.keys().fold((1, 1), |(steps, bits), &(step, bit)| {
            (step.saturating_add(1).max(steps), bit.saturating_add(1).max(bits))
        });
        let stride = u64::div_ceil(steps, MOST_COLUMNS);
        let mut shades = BTreeMap::new();
        for (&(step, bit), summary) in &self.cells {
            let shade = shades.entry((step / stride, bit)).or_insert(0);
            *shade = worst_shade(summary).max(*shade);
        }
        let shades = Vec::from_iter(shades);
        let content = |plot: &Plot<'_>| {
            for strip in shades.chunk_by(|&((column, bit), shade), next| {
                *next == ((column, bit.wrapping_add(1)), shade)
            }) {
                let ((column, bit), shade) = strip[0];
                let (left, bottom) = ((column * stride) as f64 - 0.5, bit as f64 - 0.5);
                let corners = [
                    (left, bottom + strip.len() as f64),
                    ((left + stride as f64).min(steps as f64 - 0.5), bottom),
                ];
                plot.draw(&Rectangle::new(corners, SHADES[shade].1.filled()))?;
            }
            Ok(())
        };
        let scale = |count: f64| {
            Axis::count("").fit([count - 1.0].into_iter()).over(-0.5..count.max(2.0) - 0.5)
        };
        let canvas = Canvas {
            title: &format!(
                "The worst that one flip did to {}",
                subject_name(&self.algorithm, &self.problem)
            ),
            size: (900, 440),
            x: ("step", scale(steps as f64)),
            y: ("bit, from the least significant", scale(bits as f64)),
            gutter: 56,
            legend: SHADES.map(|(name, _)| name.to_owned()).into(),
            columns: 3,
        };
        canvas.svg(&content, &swatch)
    }
}

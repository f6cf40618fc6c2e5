//! Lines against two axes.

use plotters::coord::CoordTranslate;
use plotters::prelude::*;

use super::Axis;
use super::canvas::{Area, Canvas, Drawn, Plot};
use crate::Error;

/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(130, 130, 130),
];

/// A line with more points than this has no dots.
const MOST_DOTS: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stroke {
    Solid,
    Dashed,
    Crosses,
}

/// One line of a [`Chart`]. A point with a NaN is left out.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Series {
    name: String,
    points: Vec<(f64, f64)>,
    intervals: Vec<(f64, f64, f64)>,
    stroke: Stroke,
    shift: i32,
}

impl Series {
    /// A line through `points`, in the next colour.
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            name: name.into(),
            points: Vec::from_iter(points),
            intervals: Vec::new(),
            stroke: Stroke::Solid,
            shift: 0,
        }
    }

    /// Makes it dashed, in the colour of the series before it.
    pub fn dashed(self) -> Self {
        Self { stroke: Stroke::Dashed, ..self }
    }

    /// Makes it dark crosses with no line, to mark events on another series.
    pub fn crosses(self) -> Self {
        Self { stroke: Stroke::Crosses, ..self }
    }

    /// Draws it so many pixels to the right, so that equal series do not hide each other.
    pub(crate) fn shifted(self, shift: i32) -> Self {
        Self { shift, ..self }
    }

    /// Adds vertical bars, each as x, its lower end and its upper end.
    pub fn intervals(mut self, intervals: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.intervals.extend(intervals);
        self
    }
}

impl Stroke {
    fn draw(
        self,
        area: &Area<'_>,
        pixels: &[(i32, i32)],
        dots: &[(i32, i32)],
        colour: RGBColor,
    ) -> Drawn {
        let line = colour.stroke_width(2);
        match self {
            Self::Dashed => {
                area.draw(&plotters::element::DashedPathElement::new(pixels.to_vec(), 6, 4, line))
            }
            Self::Crosses => {
                dots.iter().try_for_each(|&at| area.draw(&Cross::new(at, 4, RGBColor(60, 60, 60))))
            }
            Self::Solid => {
                area.draw(&PathElement::new(pixels, line))?;
                let dots = if dots.len() <= MOST_DOTS { dots } else { &[] };
                dots.iter().try_for_each(|&at| area.draw(&Circle::new(at, 3, colour.filled())))
            }
        }
    }
}

/// A line chart with a title and a legend.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    size: (u32, u32),
    series: Vec<Series>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, size: (760, 440), series: Vec::new() }
    }

    /// Adds a series.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Sets the size in pixels, each from 200 to 10,000. The legend adds to the height.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.size = (width.clamp(200, 10_000), height.clamp(200, 10_000));
        self
    }

    fn colour(&self, index: usize) -> RGBColor {
        let solid = self.series[..=index].iter().filter(|series| series.stroke == Stroke::Solid);
        COLOURS[solid.count().saturating_sub(1) % COLOURS.len()]
    }

    /// The picture.
    pub fn svg(&self) -> Result<String, Error> {
        let bars = self.series.iter().flat_map(|series| &series.intervals);
        let points = self.series.iter().flat_map(|series| series.points.iter().copied());
        let points = points.chain(bars.flat_map(|&(x, low, high)| [(x, low), (x, high)]));
        let (x, y) = (
            self.x.fit(points.clone().map(|point| point.0)),
            self.y.fit(points.map(|point| point.1)),
        );
        let content = |plot: &Plot<'_>| {
            let (area, (left, top)) = (plot.strip_coord_spec(), plot.get_base_pixel());
            for (index, series) in self.series.iter().enumerate() {
                let pixel = |&(u, v): &(f64, f64)| {
                    let (u, v) = plot.as_coord_spec().translate(&(x.place(u)?, y.place(v)?));
                    Some((u - left + series.shift, v - top))
                };
                let mut pixels = Vec::from_iter(series.points.iter().filter_map(pixel));
                pixels.dedup();
                series.stroke.draw(&area, &pixels, &pixels, self.colour(index))?;
                for &(at, low, high) in &series.intervals {
                    let ends = Vec::from_iter([(at, low), (at, high)].iter().filter_map(pixel));
                    area.draw(&PathElement::new(
                        ends,
                        self.colour(index).mix(0.5).stroke_width(3),
                    ))?;
                }
            }
            Ok(())
        };
        let swatch = |area: &Area<'_>, index: usize, (u, v)| {
            self.series[index].stroke.draw(
                area,
                &[(u - 13, v), (u + 13, v)],
                &[(u, v)],
                self.colour(index),
            )
        };
        // A dashed line stands beside the line that it belongs to.
        let paired = self.series.iter().any(|series| series.stroke == Stroke::Dashed);
        let canvas = Canvas {
            title: &self.title,
            size: self.size,
            x: (&self.x.title, x.clone()),
            y: (&self.y.title, y.clone()),
            gutter: 68,
            legend: self.series.iter().map(|series| series.name.clone()).collect(),
            columns: if paired { 2 } else { u32::MAX },
        };
        canvas.svg(&content, &swatch)
    }
}

//! What all the pictures share: a title, a legend below, and a pair of axes.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Scale;
use crate::Error;
use crate::report::printable;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Plot<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<Scale, Scale>>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
/// Draws the sample for an entry of the legend, around a point.
type Swatch<'a> = dyn Fn(&Area<'_>, usize, (i32, i32)) -> Drawn + 'a;

const FONT: &str = "sans-serif";
/// A generous width for a character of a label, since no font is at hand to measure.
pub(super) const CHARACTER: u32 = 7;
const LINE: u32 = 20;
const SWATCH: u32 = 36;

/// `name` in at most `length` printable characters. The SVG backend escapes them.
pub(super) fn label(name: &str, length: usize) -> String {
    let name: Vec<char> = printable(name).chars().collect();
    if name.len() <= length {
        return String::from_iter(name);
    }
    let (head, tail) = (&name[..length / 2], &name[name.len() - (length - 1) / 2..]);
    String::from_iter(head.iter().chain(&['…']).chain(tail))
}

pub(super) struct Canvas<'a> {
    pub(super) title: &'a str,
    /// Without the legend.
    pub(super) size: (u32, u32),
    pub(super) x: (&'a str, Scale),
    pub(super) y: (&'a str, Scale),
    /// The room for the labels of the vertical axis.
    pub(super) gutter: u32,
    pub(super) legend: Vec<String>,
    /// The most entries in a row of the legend.
    pub(super) columns: u32,
}

impl Canvas<'_> {
    pub(super) fn svg(
        self,
        content: &dyn Fn(&Plot<'_>) -> Drawn,
        swatch: &Swatch<'_>,
    ) -> Result<String, Error> {
        let (width, height) = self.size;
        let names = Vec::from_iter(self.legend.iter().map(|name| label(name, 56)));
        let longest = names.iter().map(|name| name.chars().count() as u32).max().unwrap_or(0);
        let entry = SWATCH + CHARACTER * longest + 12;
        let columns = ((width - 40) / entry).min(self.columns).clamp(1, names.len().max(1) as u32);
        let rows = (names.len() as u32).div_ceil(columns);
        let mut svg = String::new();
        let draw = || -> Drawn {
            let root = SVGBackend::with_string(&mut svg, (width, height + LINE * rows + 8))
                .into_drawing_area();
            root.fill(&WHITE)?;
            let (top, bottom) = root.split_vertically(height);
            let mut chart = ChartBuilder::on(&top)
                .caption(label(self.title, width as usize / 9), (FONT, 20))
                .margin(10)
                .margin_right(24)
                .x_label_area_size(44)
                .y_label_area_size(self.gutter)
                .build_cartesian_2d(self.x.1, self.y.1)?;
            let mut mesh = chart.configure_mesh();
            mesh.x_desc(self.x.0)
                .y_desc(self.y.0)
                .label_style((FONT, 16))
                .axis_desc_style((FONT, 17));
            mesh.bold_line_style(RGBColor(226, 226, 226)).draw()?;
            content(chart.plotting_area())?;

            let style = TextStyle::from((FONT, 16)).pos(Pos::new(HPos::Left, VPos::Center));
            let left = width.saturating_sub(columns * entry) / 2;
            for (index, name) in (0..).zip(&names) {
                let (x, y) = (left + index % columns * entry, index / columns * LINE + LINE / 2);
                swatch(&bottom, index as usize, ((x + SWATCH / 2) as i32, y as i32))?;
                bottom.draw_text(name, &style, ((x + SWATCH) as i32, y as i32))?;
            }
            root.present()
        };
        draw().map_err(|error| Error::Plot(error.to_string()))?;
        Ok(svg)
    }
}

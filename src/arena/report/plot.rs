//! Accuracy and regret, against budget and against steps remaining, as SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::arena::evaluation::{Accuracy, Summary};
use crate::arena::statistics::Estimate;
use crate::support::printable;

const PANEL: (u32, u32) = (440, 300);
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];
const GRID: RGBColor = RGBColor(229, 231, 235);
/// Between places on the horizontal axis, which reaches one further at each end.
const SPACING: i32 = 2;
const FONT: &str = "sans-serif";

#[derive(Clone, Copy)]
enum Quantity {
    Optimal,
    Regret,
}

/// The horizontal axis has a place for each of a few labels.
struct Panel<'a> {
    quantity: Quantity,
    axis: &'static str,
    labels: Vec<String>,
    lines: Vec<Curve<'a>>,
}

struct Curve<'a> {
    player: &'a str,
    /// With their places on the axis, in percent.
    points: Vec<(usize, Estimate)>,
}

/// The four panels, each by itself.
pub fn panels(summary: &Summary) -> Result<Vec<String>> {
    all_panels(summary).iter().map(|panel| svg(PANEL, |area| panel.draw(area))).collect()
}

/// The four panels in one picture.
pub fn overview(summary: &Summary) -> Result<String> {
    svg((PANEL.0 * 2, PANEL.1 * 2), |area| {
        let panels = all_panels(summary);
        area.split_evenly((2, 2)).iter().zip(&panels).try_for_each(|(area, panel)| panel.draw(area))
    })
}

fn svg(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Result<()>,
) -> Result<String> {
    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area)?;
        area.present()?;
    }
    Ok(text)
}

fn all_panels(summary: &Summary) -> Vec<Panel<'_>> {
    let mut rows: Vec<_> = summary.overall.iter().collect();
    rows.sort_by(|one, other| one.budget.amount().total_cmp(&other.budget.amount()));
    let by_budget: Vec<_> =
        rows.iter().map(|row| (&*row.player, row.budget.to_string(), &row.accuracy)).collect();
    let mut bands: Vec<_> = summary.by_steps_remaining.iter().collect();
    bands.sort_by_key(|band| band.from);
    let label =
        |from: usize, to: usize| if from == to { from.to_string() } else { format!("{from}-{to}") };
    let by_steps: Vec<_> = bands
        .iter()
        .map(|band| (&*band.player, label(band.from, band.to), &band.accuracy))
        .collect();
    [("budget for the move", by_budget), ("steps remaining", by_steps)]
        .iter()
        .flat_map(|(axis, cells)| {
            [Quantity::Optimal, Quantity::Regret].map(|quantity| Panel::new(quantity, axis, cells))
        })
        .collect()
}

impl<'a> Panel<'a> {
    /// `cells` has a player, a label and what was measured there, in the order of the labels.
    fn new(quantity: Quantity, axis: &'static str, cells: &[(&'a str, String, &Accuracy)]) -> Self {
        let mut panel = Self { quantity, axis, labels: Vec::new(), lines: Vec::new() };
        for (player, label, accuracy) in cells {
            if panel.labels.last() != Some(label) {
                panel.labels.push(label.clone());
            }
            let line =
                panel.lines.iter().position(|line| line.player == *player).unwrap_or_else(|| {
                    panel.lines.push(Curve { player, points: Vec::new() });
                    panel.lines.len() - 1
                });
            let estimate = match quantity {
                Quantity::Optimal => accuracy.optimal(),
                Quantity::Regret => accuracy.regret(),
            };
            let point = estimate.map(|share| (panel.labels.len() - 1, share.map(|x| x * 100.0)));
            panel.lines[line].points.extend(point);
        }
        panel
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Result<()> {
        let estimates =
            || self.lines.iter().flat_map(|line| &line.points).map(|(_, estimate)| estimate);
        let (title, range, corner) = match self.quantity {
            Quantity::Optimal => {
                let lowest = estimates().map(|estimate| estimate.low).fold(99.0, f64::min);
                let room = (100.0 - lowest) * 0.3;
                (
                    "Optimal moves, %",
                    (lowest - room).max(0.0)..100.0 + room / 5.0,
                    SeriesLabelPosition::LowerLeft,
                )
            }
            Quantity::Regret => {
                let highest = estimates().map(|estimate| estimate.high).fold(0.01, f64::max);
                ("Mean regret, %", 0.0..highest * 1.3, SeriesLabelPosition::UpperLeft)
            }
        };
        let places: Vec<i32> = (0..self.labels.len() as i32).map(|place| place * SPACING).collect();
        let span = (-1..places.last().unwrap_or(&0) + 1).with_key_points(places);
        let mut chart = ChartBuilder::on(area)
            .caption(title, (FONT, 19))
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(40)
            .build_cartesian_2d(span, range)?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .y_labels(6)
            .x_desc(self.axis)
            .x_label_formatter(&|place| self.labels[(place / SPACING) as usize].clone())
            .label_style((FONT, 15))
            .draw()?;
        for (line, colour) in self.lines.iter().zip(COLOURS.into_iter().cycle()) {
            let points =
                line.points.iter().map(|&(place, estimate)| (place as i32 * SPACING, estimate));
            chart.draw_series(points.clone().map(|(x, Estimate { mean, low, high })| {
                ErrorBar::new_vertical(x, low, mean, high, colour.filled(), 6)
            }))?;
            chart
                .draw_series(LineSeries::new(
                    points.map(|(x, estimate)| (x, estimate.mean)),
                    colour.stroke_width(2),
                ))?
                .label(printable(line.player))
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(3))
                });
        }
        Ok(chart.configure_series_labels().position(corner).label_font((FONT, 15)).draw()?)
    }
}

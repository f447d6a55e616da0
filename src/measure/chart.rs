//! The trends as charts, for the window and the report to draw.

use super::{Bin, Summary};
use crate::annotation::{BeatClass, Rhythm};
use crate::record::{Clock, duration_text};

const LINE_COLOURS: [[u8; 3]; 3] = [[20, 90, 150], [200, 120, 0], [0, 140, 102]];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Drawn {
    Line,
    /// A block from each cell's low value to its high one.
    Blocks,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cell {
    pub from: f64,
    pub to: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub name: String,
    pub colour: [u8; 3],
    pub drawn: Drawn,
    pub cells: Vec<Cell>,
}

impl Series {
    /// Lines through the middles of neighbouring cells, as seconds and value.
    pub fn lines(&self) -> impl Iterator<Item = Vec<[f64; 2]>> {
        self.cells.chunk_by(|a, b| b.from <= a.to).map(|cells| match cells {
            [only] => vec![[only.from, only.high], [only.to, only.high]],
            _ => cells.iter().map(|cell| [cell.from.midpoint(cell.to), cell.high]).collect(),
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Chart {
    pub title: String,
    pub series: Vec<Series>,
    /// Round values that hold every cell.
    pub range: (f64, f64),
    /// The class of beat that the chart counts, if it counts one.
    pub class: Option<BeatClass>,
}

impl Chart {
    fn new(title: &str, step: f64, series: Vec<Series>) -> Self {
        let cells = || series.iter().flat_map(|series| &series.cells);
        let low = (cells().map(|cell| cell.low).reduce(f64::min).unwrap_or(0.0) / step).floor() * step;
        let high = (cells().map(|cell| cell.high).fold(low + step, f64::max) / step - 1e-9).ceil() * step;
        Self { title: title.to_owned(), series, range: (low, high), class: None }
    }
}

/// The heart rate first. A chart that has nothing to show, as QTc has without a signal, is left out.
pub fn charts(summary: &Summary, clock: &Clock) -> Vec<Chart> {
    let series = |name: &str, colour: [u8; 3], drawn: Drawn, value: &dyn Fn(&Bin) -> Option<(f64, f64)>| {
        let cell = |bin: &Bin| {
            value(bin).map(|(low, high)| Cell {
                from: clock.seconds(bin.span.start),
                to: clock.seconds(bin.span.end),
                low,
                high,
            })
        };
        Series { name: name.to_owned(), colour, drawn, cells: summary.trend.iter().filter_map(cell).collect() }
    };
    let line = |name: &str, colour: [u8; 3], value: &dyn Fn(&Bin) -> Option<f64>| {
        series(name, colour, Drawn::Line, &|bin| value(bin).map(|v| (v, v)))
    };
    let bars = |colour: [u8; 3], value: &dyn Fn(&Bin) -> f64| {
        series("", colour, Drawn::Blocks, &|bin| Some((0.0, value(bin))).filter(|bar| bar.1 > 0.0))
    };
    let width = duration_text(summary.trend.iter().map(|bin| clock.lasting(bin.span.len())).fold(0.0, f64::max));
    let width = width.trim_end_matches(" 0 s").replace(".0 s", " s");
    let ectopy = |class: BeatClass, count: &dyn Fn(&Bin) -> usize| Chart {
        class: Some(class),
        ..Chart::new(
            &format!("{} beats in {width}", class.name()),
            2.0,
            vec![bars(class.colour(), &|bin| count(bin) as f64)],
        )
    };
    let extremes =
        series("", [176, 202, 226], Drawn::Blocks, &|bin| bin.tally.heart_rate.min.zip(bin.tally.heart_rate.max));
    let af = bars(Rhythm::AtrialFibrillation.colour(), &|bin| {
        (100.0 * bin.tally.af_s / bin.tally.analysed_s.max(1e-9)).min(100.0)
    });
    let st = summary
        .st
        .iter()
        .zip(LINE_COLOURS)
        .enumerate()
        .map(|(column, (st, colour))| line(&st.lead, colour, &|bin| bin.st_mv[column]));
    let mut charts = vec![
        Chart::new(
            "Heart rate (/min): lowest, mean, highest",
            20.0,
            vec![extremes, line("", LINE_COLOURS[0], &|bin| bin.tally.heart_rate.mean)],
        ),
        ectopy(BeatClass::Ventricular, &|bin| bin.tally.ventricular.beats),
        ectopy(BeatClass::Supraventricular, &|bin| bin.tally.supraventricular.beats),
        Chart::new("Atrial fibrillation or flutter (% of time)", 100.0, vec![af]),
    ];
    let measured = [
        Chart::new("QTc, Fridericia (ms)", 20.0, vec![line("", LINE_COLOURS[0], &|bin| bin.qtc_ms)]),
        Chart::new("ST level (mV)", 0.1, st.collect()),
    ];
    charts.extend(measured.into_iter().filter(|chart| chart.series.iter().any(|series| !series.cells.is_empty())));
    charts
}

//! How the RR intervals are spread: the tachogram, the histograms and the Lorenz plot.

use std::collections::BTreeMap;

use crate::annotation::{Annotations, BeatClass};
use crate::record::{Clock, Sample};

/// Prematurity compares an interval with the mean of this many before it.
const USUAL_INTERVALS: usize = 8;
/// Longer intervals are drawn at this many milliseconds.
const LONGEST_MS: f64 = 4000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RrPlot {
    /// The interval against the time of its beat.
    Tachogram,
    Histogram,
    /// The percentage by which a beat is early.
    Prematurity,
    /// The next interval against this one.
    Lorenz,
}

impl RrPlot {
    pub const ALL: [Self; 4] = [Self::Tachogram, Self::Histogram, Self::Prematurity, Self::Lorenz];

    /// Where a beat lies in this plot. A histogram has only the first value.
    fn place(self, annotations: &Annotations, index: usize, clock: &Clock) -> Option<[f64; 2]> {
        let ms = |index: usize| annotations.rr(index).map(|rr| (1000.0 * clock.lasting(rr)).min(LONGEST_MS));
        Some(match self {
            Self::Tachogram => [clock.seconds(annotations.beats[index].at), ms(index)?],
            Self::Histogram => [ms(index)?, 0.0],
            Self::Lorenz => [ms(index)?, ms(index + 1)?],
            Self::Prematurity => {
                let usual =
                    (index.checked_sub(USUAL_INTERVALS)?..index).map(ms).sum::<Option<f64>>()? / USUAL_INTERVALS as f64;
                [(100.0 * (1.0 - ms(index)? / usual)).max(-100.0), 0.0]
            }
        })
    }

    /// The size of the cells that beats are counted in.
    pub fn cell(self, clock: &Clock) -> [f64; 2] {
        // A cell is a whole number of samples, or the counts would show the sampling grid.
        let ms = 1000.0 * clock.lasting(clock.count(0.01).max(1));
        match self {
            Self::Tachogram => [clock.duration() / 600.0, ms],
            Self::Histogram => [ms, 1.0],
            Self::Prematurity => [2.0, 1.0],
            Self::Lorenz => [ms, ms],
        }
    }

    /// The beats between two corners. A histogram ignores their heights.
    pub fn beats_within(self, annotations: &Annotations, low: [f64; 2], high: [f64; 2], clock: &Clock) -> Vec<Sample> {
        let axes = if matches!(self, Self::Histogram | Self::Prematurity) { 1 } else { 2 };
        let inside = |&index: &usize| {
            self.place(annotations, index, clock)
                .is_some_and(|at| (0..axes).all(|k| (low[k]..=high[k]).contains(&at[k])))
        };
        (0..annotations.beats.len()).filter(inside).map(|index| annotations.beats[index].at).collect()
    }
}

/// The middle of a cell, a class, and how many of its beats lie there.
pub type Count = ([f64; 2], BeatClass, u32);

/// The counts of each of [`RrPlot::ALL`], the normal beats first.
pub struct Spread(pub [Vec<Count>; 4]);

impl Spread {
    pub fn of(annotations: &Annotations, clock: &Clock) -> Self {
        Self(RrPlot::ALL.map(|plot| {
            let (cell, mut counts) = (plot.cell(clock), BTreeMap::<_, u32>::new());
            for (index, beat) in annotations.beats.iter().enumerate() {
                if let Some(at) = plot.place(annotations, index, clock) {
                    *counts
                        .entry((beat.class, [0, 1].map(|k| (at[k] / cell[k] + 0.501).floor() as i64)))
                        .or_default() += 1;
                }
            }
            counts
                .into_iter()
                .map(|((class, at), count)| ([0, 1].map(|k| at[k] as f64 * cell[k]), class, count))
                .collect()
        }))
    }
}

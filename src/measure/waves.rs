//! Intervals and levels from the wave marks.

use std::ops::Range;

use serde::Serialize;

use super::hrv::nn_interval;
use super::tally::rounded;
use crate::annotation::{Annotations, Beat, BeatClass, Point};
use crate::dsp::median;
use crate::record::Clock;

/// A median needs this many beats.
const FEWEST_BEATS: usize = 3;

/// Medians over the normal beats that follow a normal beat.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[expect(clippy::struct_field_names, reason = "the names, with their unit, are those of the JSON")]
pub struct Intervals {
    pub pr_ms: Option<f64>,
    pub qrs_ms: Option<f64>,
    pub qt_ms: Option<f64>,
    pub qtc_bazett_ms: Option<f64>,
    pub qtc_fridericia_ms: Option<f64>,
}

/// Milliseconds between two points of a beat: the mean over the leads that the reader corrected, or else the median
/// over all leads that have both.
pub fn interval_ms(annotations: &Annotations, beat: &Beat, from: Point, to: Point, clock: &Clock) -> Option<f64> {
    let row = annotations.waves.row(beat);
    let corrected = row.clone().any(|waves| waves.is_manual(from) || waves.is_manual(to));
    let counted = row.clone().filter(|waves| !corrected || waves.is_manual(from) || waves.is_manual(to));
    let lengths = counted.filter_map(|waves| waves.between(from, to));
    let middle = if row.len() <= 2 {
        lengths.clone().min()? + lengths.max()?
    } else {
        let mut lengths: Vec<i64> = lengths.collect();
        lengths.sort_unstable();
        lengths.get(lengths.len() / 2)? + lengths[(lengths.len() - 1) / 2]
    };
    Some(500.0 * clock.lasting(middle))
}

fn steady_median(values: Vec<f32>, decimals: i32) -> Option<f64> {
    let enough = values.len() >= FEWEST_BEATS;
    median(values).filter(|_| enough).map(|value| rounded(value.into(), decimals))
}

pub fn intervals(annotations: &Annotations, beats: Range<usize>, clock: &Clock) -> Intervals {
    let mut columns: [Vec<f32>; 5] = Default::default();
    for index in beats {
        let Some(rr) = nn_interval(annotations, index).map(|rr| clock.lasting(rr)) else { continue };
        let ms = |from: Point, to: Point| interval_ms(annotations, &annotations.beats[index], from, to, clock);
        let qt = ms(Point::QrsOnset, Point::TEnd);
        let row = [
            ms(Point::POnset, Point::QrsOnset),
            ms(Point::QrsOnset, Point::QrsEnd),
            qt,
            qt.map(|qt| qt / rr.sqrt()),
            qt.map(|qt| qt / rr.cbrt()),
        ];
        columns.iter_mut().zip(row).for_each(|(column, value)| column.extend(value.map(|value| value as f32)));
    }
    let [pr_ms, qrs_ms, qt_ms, qtc_bazett_ms, qtc_fridericia_ms] = columns.map(|column| steady_median(column, 0));
    Intervals { pr_ms, qrs_ms, qt_ms, qtc_bazett_ms, qtc_fridericia_ms }
}

/// The median ST level of the normal beats in one lead, in millivolts.
pub fn st_level(annotations: &Annotations, beats: Range<usize>, lead: usize) -> Option<f64> {
    let normal = annotations.beats[beats].iter().filter(|beat| beat.class == BeatClass::Normal);
    steady_median(normal.filter_map(|beat| Some(annotations.waves.of(beat, lead).st_millivolts()? as f32)).collect(), 3)
}

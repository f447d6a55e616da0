//! The detector of He and others. `workbench swarm` picks its default parameters.

use super::{Detector, Parameter, T_WAVE_S, Trace, Values, on_peaks};
use crate::dsp::{band_pass, five_point_derivative, median, moving_max, moving_mean, peaks, usual_peak};
use crate::error::Result;
use crate::excerpt::Excerpt;

const LOW: Parameter = Parameter::new("low", "Hz", [2.0, 7.668, 12.0], "lower edge of the band");
const HIGH: Parameter = Parameter::new("high", "Hz", [13.0, 13.0, 40.0], "upper edge of the band");
const SUM: Parameter = Parameter::new("sum", "s", [0.04, 0.088, 0.2], "length of the backward sum");
const NEIGHBOURS: Parameter = Parameter::new("k", "s", [0.15, 0.282, 0.3], "neighbours on each side that a peak tops");
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.2, 0.344, 0.7], "share of the usual peak");
const LOWERED: Parameter = Parameter::new("lowered", "", [0.1, 0.19, 0.5], "that share where a beat is due");

pub struct KnnPso;

impl Detector for KnnPso {
    fn name(&self) -> &'static str {
        "knn-pso"
    }

    fn summary(&self) -> &'static str {
        "Summed slope, and peaks that top their k neighbours; tuned by a particle swarm (He and others)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[LOW, HIGH, SUM, NEIGHBOURS, THRESHOLD, LOWERED]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let band = unit.with(band_pass(&unit.values, values.get(&LOW), values.get(&HIGH), unit.rate));
        let slope = unit.with(five_point_derivative(&band.values)).map(f32::abs);
        // The backward sum, moved back by its own delay.
        let sum = unit.with(moving_mean(&slope.values, unit.count(values.get(&SUM) / 2.0)));
        let highest = moving_max(&sum.values, unit.count(values.get(&NEIGHBOURS)));
        let tops: Vec<usize> = peaks(&sum.values).filter(|&i| sum.values[i] >= highest[i]).collect();
        let usual = unit.with(usual_peak(&sum.values, unit.count(1.5), 4));
        let [upper, lower] = [THRESHOLD, LOWERED].map(|share| usual.map(|usual| usual * values.factor(&share)));
        let mut sure: Vec<usize> = tops.iter().copied().filter(|&i| sum.values[i] > upper.values[i]).collect();
        sure.dedup_by(|next, beat| *next - *beat < unit.count(T_WAVE_S) && 2.0 * sum.values[*next] < sum.values[*beat]);
        // A peak between the thresholds is a beat where it leaves a usual interval on both sides.
        let is_due = |at: usize| {
            let next = sure.partition_point(|&beat| beat < at);
            let near = &sure[next.saturating_sub(6)..(next + 6).min(sure.len())];
            let rr = median(near.windows(2).map(|two| (two[1] - two[0]) as f32)).unwrap_or(0.0);
            let room = near.iter().map(|beat| beat.abs_diff(at)).min().unwrap_or(0);
            room == 0 || (room as f32 > 0.6 * rr && room > unit.count(T_WAVE_S) && sum.values[at] > lower.values[at])
        };
        let beats = on_peaks(&unit, &sum, tops.iter().copied().filter(|&at| !sure.is_empty() && is_due(at)));
        trace.curve("Band-pass", &band);
        trace.curve("Absolute slope", &slope);
        trace.stage("Backward sum", |stage| {
            stage.curve("sum", &sum).curve("threshold", &upper).curve("lowered", &lower);
            stage.points("tops its neighbours", &sum, tops).marks("beats", &sum, &beats)
        });
        Ok(beats)
    }
}

//! The dual-tree complex wavelet transform, whose magnitude has one smooth peak for each complex.

use super::{Detector, Parameter, Trace, Values, on_peaks, strongest_apart};
use crate::dsp::{dual_tree, peaks, usual_peak};
use crate::error::Result;
use crate::excerpt::Excerpt;

const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.33, 0.9], "share of the usual peak");
const SHORTEST_RR: Parameter = Parameter::new("shortest-rr", "s", [0.15, 0.26, 0.5], "least time between two peaks");

const LEVELS: usize = 4;

pub struct DualTree;

impl Detector for DualTree {
    fn name(&self) -> &'static str {
        "dual-tree"
    }

    fn summary(&self) -> &'static str {
        "Peaks of the magnitude of the dual-tree complex wavelet transform"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[THRESHOLD, SHORTEST_RR]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let levels: Vec<_> = dual_tree(&unit.values, LEVELS).into_iter().map(|level| unit.with(level)).collect();
        let magnitude = levels[LEVELS - 1].zip(&levels[LEVELS - 2].values, |coarse, fine| coarse + fine);
        let usual = unit.with(usual_peak(&magnitude.values, unit.count(2.0), 5));
        let threshold = usual.map(|usual| usual * values.factor(&THRESHOLD));
        let passing = peaks(&magnitude.values).filter(|&i| magnitude.values[i] > threshold.values[i]);
        let found = strongest_apart(passing, values.get(&SHORTEST_RR), |i| (unit.time_of(i), magnitude.values[i]));
        let beats = on_peaks(&unit, &magnitude, found);
        for (number, level) in (1..).zip(&levels) {
            trace.curve(&format!("Level {number}"), level);
        }
        trace.stage("Levels 3 and 4", |stage| {
            stage.curve("magnitude", &magnitude).curve("threshold", &threshold).marks("beats", &magnitude, &beats)
        });
        Ok(beats)
    }
}

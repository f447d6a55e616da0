//! RR intervals as the networks read them, and the chance of atrial fibrillation from them alone.

use crate::annotation::Beat;
use crate::dsp::moving_median;
use crate::error::Result;
use crate::network::sequence;
use crate::record::Clock;

pub struct Intervals {
    /// The logarithm of the seconds before each beat. A beat with no interval repeats its neighbour's.
    pub logs: Vec<f32>,
    /// The same, less the median of the nine around it.
    pub relative: Vec<f32>,
    /// The change from the interval before.
    pub steps: Vec<f32>,
}

impl Intervals {
    pub fn of(beats: &[Beat], clock: &Clock) -> Self {
        let own = |i: usize| (i > 0 && beats[i].joined).then(|| clock.lasting(beats[i].at - beats[i - 1].at) as f32);
        let mut last = (0..beats.len()).find_map(own).unwrap_or(0.8);
        let logs = (0..beats.len()).map(|i| {
            last = own(i).unwrap_or(last);
            last.clamp(0.2, 3.0).ln()
        });
        let logs: Vec<f32> = logs.collect();
        let relative = logs.iter().zip(moving_median(&logs, 4)).map(|(log, usual)| log - usual).collect();
        let steps = (0..logs.len()).map(|i| logs[i] - logs[i.saturating_sub(1)]).collect();
        Self { logs, relative, steps }
    }

    pub fn seconds(&self) -> Vec<f32> {
        self.logs.iter().map(|log| log.exp()).collect()
    }

    pub fn rows(&self) -> Vec<Vec<f32>> {
        let row = |values: &[f32], change: fn(f32) -> f32| values.iter().copied().map(change).collect();
        vec![
            row(&self.logs, |log| log + 0.25),
            row(&self.relative, |relative| 4.0 * relative),
            row(&self.steps, |step| (4.0 * step).tanh()),
            row(&self.steps, |step| (25.0 * step.abs()).tanh()),
        ]
    }

    /// The logit of atrial fibrillation at each beat.
    pub fn fibrillation(&self, ventricular: impl Iterator<Item = bool>) -> Result<Vec<f32>> {
        let mut rows = self.rows();
        rows.push(ventricular.map(f32::from).collect());
        sequence::intervals(&rows)
    }
}

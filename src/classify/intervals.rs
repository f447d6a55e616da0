//! RR intervals as the networks read them, and the chance of atrial fibrillation from them alone.

use std::ops::Range;
use std::sync::OnceLock;

use super::jumps;
use super::origin::FAST_S;
use crate::annotation::Beat;
use crate::dsp::{moving_mean, moving_median, weighted_mean};
use crate::error::Result;
use crate::network::sequence::{self, Judged, Row};
use crate::network::sigmoid;
use crate::record::Clock;

/// Beats on each side that give the sinus interval.
const SINUS_REACH: usize = 12;
/// Those that give the rate of the moment.
pub const LEVEL_REACH: usize = 3;
/// Successive intervals this close, as a logarithm, are regular.
pub const REGULAR_STEP: f32 = 0.045;
/// A change by this logarithm starts or ends a run.
const ABRUPT_STEP: f32 = 0.3;
/// As logarithms: a beat is early by this much, and an interval that much longer than the last is a pause.
const EARLY: f32 = 0.1;
const PAUSE: f32 = 0.2;
/// A pattern comes round within so many beats, and is sought in so many on each side.
const LONGEST_PATTERN: usize = 5;
const PATTERN_REACH: usize = 6;
/// An interval repeats another within this logarithm, and this share of the mean swing of the intervals near it.
const SLACK: (f32, f32) = (0.02, 0.25);
const WIDEST_SWING: f32 = 0.4;
/// About this share repeat by chance, and so do those count that have none to repeat.
const BY_CHANCE: f32 = 0.25;
/// Among so many beats on each side, each interval is compared with the last, and with those so many beats before. No
/// difference counts for more than this logarithm.
const GLIDE: (usize, Range<usize>, f32) = (32, 2..5, 0.3);
/// Where the first difference is under this share of the others, the logit of fibrillation falls at this slope.
const GLIDING: (f32, f32) = (0.78, 80.0);

/// One exponential and one division, which is precise enough for a 16-bit row.
fn tanh(value: f32) -> f32 {
    2.0 * sigmoid(2.0 * value) - 1.0
}

pub struct Intervals {
    /// The logarithm of the seconds before each beat. A beat with no interval repeats its neighbour's.
    pub logs: Vec<f32>,
    /// The same, less the median of the nine around it.
    pub relative: Vec<f32>,
    /// The change from the interval before.
    pub steps: Vec<f32>,
    /// The median of the seven logarithms around each.
    pub levels: Vec<f32>,
    /// The share of regular intervals among those seven.
    pub regular: Vec<f32>,
    sudden: OnceLock<Vec<bool>>,
    brisk_runs: OnceLock<Vec<Range<usize>>>,
    /// The first three, as the networks read them.
    pub rows: Vec<Row>,
}

impl Intervals {
    pub fn of(beats: &[Beat], clock: &Clock) -> Self {
        let own = |i: usize| (i > 0 && beats[i].joined).then(|| clock.lasting(beats[i].at - beats[i - 1].at) as f32);
        let mut last = (0..beats.len()).find_map(own).unwrap_or(0.8);
        Self::of_seconds((0..beats.len()).map(|i| {
            last = own(i).unwrap_or(last);
            last
        }))
    }

    pub fn of_seconds(seconds: impl Iterator<Item = f32>) -> Self {
        let logs: Vec<f32> = seconds.map(|seconds| seconds.clamp(0.2, 3.0).ln()).collect();
        let relative: Vec<f32> = logs.iter().zip(moving_median(&logs, 4)).map(|(log, usual)| log - usual).collect();
        let steps: Vec<f32> = (0..logs.len()).map(|i| logs[i] - logs[i.saturating_sub(1)]).collect();
        let row = |values: &[f32], change: fn(f32) -> f32| values.iter().copied().map(change).collect();
        let rows = vec![
            row(&logs, |log| log + 0.25),
            row(&relative, |relative| 4.0 * relative),
            row(&steps, |step| tanh(4.0 * step)),
            row(&steps, |step| tanh(25.0 * step.abs())),
        ];
        let regular: Vec<f32> = steps.iter().map(|step| f32::from(step.abs() < REGULAR_STEP)).collect();
        let (levels, regular) = (moving_median(&logs, LEVEL_REACH), moving_mean(&regular, 3));
        Self { logs, relative, steps, levels, regular, sudden: OnceLock::new(), brisk_runs: OnceLock::new(), rows }
    }

    /// See [`jumps::sudden`].
    pub fn sudden(&self) -> &[bool] {
        self.sudden.get_or_init(|| jumps::sudden(&self.levels))
    }

    /// The logarithm of each interval over the sinus one near it, given each beat's chance of being `normal`.
    pub fn prematurity(&self, normal: impl Fn(usize) -> f32) -> Vec<f32> {
        let is_sinus = (0..self.logs.len()).map(|i| (normal(i) * normal(i.saturating_sub(1))).powi(2) + 0.001);
        let sinus = weighted_mean(&self.logs, &is_sinus.collect::<Vec<_>>(), SINUS_REACH, (0.0, 1e-6));
        self.logs.iter().zip(sinus).map(|(log, sinus)| (log - sinus).clamp(-0.7, 0.7)).collect()
    }

    /// The share of the intervals near each that repeat the one so many beats before, for the number of beats that fits
    /// best. It is high in a regular rhythm, and in bigeminy and its kin.
    pub fn patterned(&self) -> Vec<f32> {
        let swings: Vec<f32> = self.relative.iter().map(|relative| relative.abs().min(WIDEST_SWING)).collect();
        let slack: Vec<f32> =
            moving_mean(&swings, PATTERN_REACH).iter().map(|swing| SLACK.0 + SLACK.1 * swing).collect();
        let mut best = vec![0.0_f32; self.logs.len()];
        for period in 1..=LONGEST_PATTERN {
            let is_repeated = |i: usize| (self.logs[i] - self.logs[i - period]).abs() < slack[i];
            // The first beat has no interval of its own.
            let repeats = |i: usize| if i > period { f32::from(is_repeated(i)) } else { BY_CHANCE };
            let shares = moving_mean(&(0..best.len()).map(repeats).collect::<Vec<_>>(), PATTERN_REACH);
            best.iter_mut().zip(shares).for_each(|(best, share)| *best = best.max(share));
        }
        best
    }

    /// It is not early, and no pause follows it.
    pub fn is_on_time(&self, beat: usize) -> bool {
        self.logs[beat] > self.levels[beat] - EARLY && self.steps.get(beat + 1).is_none_or(|&step| step < PAUSE)
    }

    pub fn is_abrupt(&self, beat: usize) -> bool {
        self.steps[beat].abs() > ABRUPT_STEP
    }

    /// The beats from each abrupt shortening of the intervals up to an abrupt lengthening.
    pub fn brisk_runs(&self) -> &[Range<usize>] {
        self.brisk_runs.get_or_init(|| {
            let abrupt: Vec<usize> = (1..self.steps.len()).filter(|&i| self.is_abrupt(i)).collect();
            let runs = abrupt.array_windows().map(|&[start, end]| start..end);
            runs.filter(|run| self.steps[run.start] < 0.0 && self.steps[run.end] > 0.0).collect()
        })
    }

    pub fn seconds(&self) -> Vec<f32> {
        self.logs.iter().map(|log| log.exp()).collect()
    }

    /// For each beat, how much the intervals near it change from one to the next, over their change in a few beats. The
    /// sinus node glides, however widely it swings with the breath. In fibrillation no interval tells of the next.
    fn jerkiness(&self) -> Vec<f32> {
        let (reach, lags, most) = GLIDE;
        if self.logs.len() <= 2 * reach {
            return vec![1.0; self.logs.len()];
        }
        let changes = |lags: Range<usize>| {
            let change =
                |i: usize, lag: usize| (self.logs[i] - self.logs[i.saturating_sub(lag)]).abs().min(most).powi(2);
            let own = |i: usize| lags.clone().map(|lag| change(i, lag)).sum::<f32>() / lags.len() as f32;
            moving_mean(&(0..self.logs.len()).map(own).collect::<Vec<_>>(), reach)
        };
        changes(1..2).into_iter().zip(changes(lags)).map(|(near, far)| (near / far.max(1e-8)).sqrt()).collect()
    }

    /// The logit of atrial fibrillation at each beat. The networks have seen no young heart's sinus arrhythmia.
    pub fn fibrillation(&self, ventricular: impl Iterator<Item = bool>, judged: Judged) -> Result<Vec<f32>> {
        let mut rows = self.rows.clone();
        rows.push(ventricular.map(f32::from).collect());
        let mut logits = sequence::intervals(&rows, judged)?;
        // Flutter glides too, at a faster rate.
        for (i, jerkiness) in self.jerkiness().into_iter().enumerate().filter(|&(i, _)| self.levels[i] > FAST_S.ln()) {
            logits[i] -= GLIDING.1 * (GLIDING.0 - jerkiness).max(0.0);
        }
        Ok(logits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_that_glide_are_no_fibrillation_and_the_same_ones_shuffled_are() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut swing = 0.0;
        let mut seconds: Vec<f32> = std::iter::repeat_with(|| {
            swing = 0.85 * swing + 0.25 * (random.f32() - 0.5);
            0.85 * f32::exp(swing)
        })
        .take(400)
        .collect();
        let share = |seconds: &[f32]| {
            let intervals = Intervals::of_seconds(seconds.iter().copied());
            let logits = intervals.fibrillation([false; 400].into_iter(), Judged::Alone).unwrap();
            logits.iter().filter(|&&logit| logit > 0.0).count() as f32 / 400.0
        };
        let gliding = share(&seconds);
        random.shuffle(&mut seconds);
        assert!(gliding < 0.1 && share(&seconds) > 0.9, "{gliding} {}", share(&seconds));
    }

    #[test]
    fn a_rhythm_is_patterned_where_it_comes_round_within_five_beats() {
        let patterned =
            |seconds: &[f32]| Intervals::of_seconds(seconds.iter().copied().cycle().take(60)).patterned()[30];
        for pattern in [&[0.8][..], &[0.5, 1.1], &[0.9, 0.9, 0.5, 0.55], &[0.8, 0.7, 0.7, 0.65, 1.3]] {
            assert!(patterned(pattern) > 0.99, "{pattern:?}");
        }
        let mut random = fastrand::Rng::with_seed(1);
        assert!(patterned(&(0..60).map(|_| 0.4 + 0.7 * random.f32()).collect::<Vec<_>>()) < 0.5);
    }
}

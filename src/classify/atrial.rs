//! The evidence for atrial fibrillation or flutter at each beat: irregular intervals, and no steady P wave.

use rayon::prelude::*;

use super::sawtooth::TWO_TO_ONE_S;
use super::{Intervals, Seen};
use crate::annotation::{Annotations, Point};
use crate::dsp::{dot, median, weighted_mean};
use crate::network::sigmoid;
use crate::record::Clock;

/// A true P wave stays this close to its usual distance from the complex, in seconds.
const STEADY_S: f32 = 0.018;
/// Beats on each side that give that usual distance.
const REACH: usize = 8;
/// Of the four rows of [`evidence`], and a constant, from `training/fit_atrial.py`. A network did worse on unseen
/// patients, even with spliced records to learn from.
const WEIGHTS: [f32; 5] = [0.38, -3.06, -1.13, -3.79, 2.67];
/// Flutter is as likely as fibrillation at this periodicity of the waves. Outside an episode it needs more, since the T and
/// P waves of a sinus rhythm can be evenly spaced.
const SAWTOOTH: [f32; 2] = [0.58, 0.68];

/// For each beat, the share of the better half of the leads that show a P wave where its neighbours have theirs.
pub fn steady_p_waves(found: &Annotations, clock: &Clock) -> Vec<f32> {
    let count = found.beats.len();
    let steady_in = |&lead: &usize| -> Vec<bool> {
        let offset =
            |beat| found.waves.of(beat, lead).between(Point::P, Point::QrsOnset).map(|pr| clock.lasting(pr) as f32);
        let offsets: Vec<Option<f32>> = found.beats.iter().map(offset).collect();
        let is_steady = |i: usize| {
            let others =
                (i.saturating_sub(REACH)..(i + REACH + 1).min(count)).filter(|&j| j != i).filter_map(|j| offsets[j]);
            offsets[i].is_some_and(|own| median(others).is_some_and(|usual| (own - usual).abs() <= STEADY_S))
        };
        (0..count).map(is_steady).collect()
    };
    let leads: Vec<Vec<bool>> = found.waves.leads.par_iter().map(steady_in).collect();
    let half = leads.len().div_ceil(2).max(1) as f32;
    (0..count).map(|i| (leads.iter().filter(|lead| lead[i]).count() as f32 / half).min(1.0)).collect()
}

/// For each beat: `irregularity`, which is the interval network's logit; the shares of its neighbours that have a steady
/// P wave and a regular interval; and how well their P waves agree.
///
/// The rate is no evidence. It would tell a slow, uneven escape rhythm from fibrillation, and hide slow fibrillation.
pub fn evidence(seen: &[Seen], irregularity: &[f32], steady: &[f32], regular: &[f32]) -> [Vec<f32>; 4] {
    let conducted: Vec<f32> = seen.iter().map(|seen| f32::from(seen.is_conducted())).collect();
    [
        irregularity.iter().map(|logit| logit.clamp(-10.0, 6.0)).collect(),
        weighted_mean(steady, &conducted, 3, (0.5, 0.001)),
        regular.to_vec(),
        seen.iter().map(|seen| seen.p_agreement).collect(),
    ]
}

/// Added to the logit of fibrillation in a recording of so few beats, such as a resting ECG, that their evidence is weak.
fn brevity(beats: usize) -> f32 {
    16.0 / (beats as f32 + 4.0)
}

/// The chance at each beat.
pub fn fibrillation([a, b, c, d]: &[Vec<f32>; 4]) -> Vec<f32> {
    let leaning = brevity(a.len());
    (0..a.len()).map(|i| sigmoid(dot(&[a[i], b[i], c[i], d[i], 1.0], &WEIGHTS) + leaning)).collect()
}

/// See [`super::Case::flutter`].
pub fn flutter(seen: &[Seen], irregularity: &[f32], intervals: &Intervals) -> Vec<[f32; 2]> {
    // A few seconds look periodic by chance.
    let (leaning, fast) = (-1.5 * brevity(seen.len()), TWO_TO_ONE_S.ln());
    let chances = |i: usize| {
        let [within, beside] = SAWTOOTH.map(|even| 14.0 * (seen[i].sawtooth - even) + leaning);
        // Any slow and regular rhythm has some period that fits its waves.
        let is_telling = intervals.levels[i] < fast || intervals.regular[i] < 0.5;
        // Flutter, unlike fibrillation, is often conducted regularly.
        [sigmoid(within - 0.15 * irregularity[i].clamp(-10.0, 0.0)), if is_telling { sigmoid(beside) } else { 0.0 }]
    };
    (0..seen.len()).map(chances).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    #[test]
    fn a_sawtooth_carries_an_episode_on_unless_the_rhythm_is_slow_and_regular() {
        let beside = |script: &str| {
            let (record, review) = crate::testing::beats_only(&script.repeat(30));
            let seen = [Observation { sawtooth: 0.85, ..Observation::default() }; 60];
            let intervals = Intervals::of(&review.shown().beats, &record.clock);
            flutter(&Seen::all(&seen), &[-10.0; 60], &intervals)[30][1] > 0.5
        };
        assert_eq!(["N440 N440 ", "N880 N660 ", "N880 N880 "].map(beside), [true, true, false]);
    }
}

//! The evidence for atrial fibrillation or flutter at each beat: irregular intervals, and no steady P wave.

use rayon::prelude::*;

use super::Observation;
use crate::annotation::{Annotations, Point};
use crate::dsp::{dot, median, moving_mean};
use crate::network::sigmoid;
use crate::record::Clock;

/// A true P wave stays this close to its usual distance from the complex, in seconds.
const STEADY_S: f32 = 0.018;
/// Beats on each side that give that usual distance.
const REACH: usize = 8;
/// Of irregularity, marked regularity, steady P waves, regular neighbours, the beat network's logit, and a constant. Too few patients in fibrillation are
/// at hand to train a network on these.
const WEIGHTS: [f32; 6] = [0.4, 0.3, -6.0, -1.8, 0.4, 4.3];
/// Successive intervals this close, as a logarithm, are regular.
pub const REGULAR_STEP: f32 = 0.045;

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

/// The mean of the values within `reach` of each beat, leaving out those that look ventricular or paced.
fn conducted_mean(values: &[f32], seen: &[Observation], reach: usize) -> Vec<Option<f32>> {
    let around = |i: usize| {
        let near = (i.saturating_sub(reach)..(i + reach + 1).min(values.len()))
            .filter(|&j| seen[j].chances[2] + seen[j].chances[4] < 0.5);
        let (sum, count) = near.fold((0.0, 0), |(sum, count), j| (sum + values[j], count + 1));
        (count > 0).then(|| sum / count as f32)
    };
    (0..values.len()).map(around).collect()
}

/// The chance at each beat. `irregularity` is the interval network's logit.
pub fn fibrillation(seen: &[Observation], irregularity: &[f32], steady: &[f32], steps: &[f32]) -> Vec<f32> {
    let regular: Vec<f32> = steps.iter().map(|step| f32::from(step.abs() < REGULAR_STEP)).collect();
    let regular = moving_mean(&regular, 3);
    let steady = conducted_mean(steady, seen, 3);
    let chance = |i: usize| {
        let own = seen[i].fibrillation.clamp(0.01, 0.99);
        let evidence = [
            irregularity[i].clamp(-10.0, 6.0),
            (irregularity[i] + 3.0).clamp(-7.0, 0.0),
            steady[i].unwrap_or(0.5),
            regular[i],
            (own / (1.0 - own)).ln(),
            1.0,
        ];
        sigmoid(dot(&evidence, &WEIGHTS))
    };
    (0..seen.len()).map(chance).collect()
}

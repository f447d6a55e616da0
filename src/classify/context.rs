//! Each beat against this patient's own beats: the features that the context network reads along the recording.
//! `training/train_context.py` relies on the order of the rows.

use super::Observation;
use super::intervals::Intervals;
use crate::dsp::moving_median;

/// Beats on each side that give the patient's usual interval, and the usual unsteadiness of the rhythm.
const USUAL_REACH: usize = 30;

fn scaled_logit(chance: f32) -> f32 {
    let chance = chance.clamp(0.001, 0.999);
    (chance / (1.0 - chance)).ln() / 4.0
}

/// For each beat, the mean of `value` over the beats of its cluster.
fn cluster_means(seen: &[Observation], value: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut sums = vec![(0.0, 0.0); seen.iter().map(|seen| seen.cluster + 1).max().unwrap_or(0)];
    for (i, seen) in seen.iter().enumerate() {
        sums[seen.cluster] = (sums[seen.cluster].0 + value(i), sums[seen.cluster].1 + 1.0);
    }
    seen.iter().map(|seen| sums[seen.cluster].0 / sums[seen.cluster].1).collect()
}

/// A row for each feature, and a column for each beat. `irregularity` is the interval network's logit.
pub fn features(seen: &[Observation], intervals: &Intervals, irregularity: &[f32]) -> Vec<Vec<f32>> {
    let each = |value: &dyn Fn(&Observation) -> f32| seen.iter().map(value).collect::<Vec<f32>>();
    let mut rows: Vec<Vec<f32>> = (0..5).map(|class| each(&|seen| seen.chances[class].max(1e-4).ln() / 4.0)).collect();
    rows.push(each(&|seen| scaled_logit(seen.fibrillation)));
    rows.push(irregularity.iter().map(|logit| logit.clamp(-7.0, 7.0) / 4.0).collect());
    rows.extend(
        [1, 2, 4].map(|class| cluster_means(seen, |i| seen[i].chances[class]).into_iter().map(scaled_logit).collect()),
    );
    rows.extend(intervals.rows());
    let usual = moving_median(&intervals.logs, USUAL_REACH);
    let early: Vec<f32> = intervals.logs.iter().zip(usual).map(|(log, usual)| 4.0 * (log - usual)).collect();
    let unsteadiness = moving_median(&intervals.steps.iter().map(|step| step.abs()).collect::<Vec<_>>(), USUAL_REACH);
    rows.extend([
        cluster_means(seen, |i| early[i]),
        intervals.steps.iter().zip(&unsteadiness).map(|(step, usual)| (step / (8.0 * usual + 0.08)).tanh()).collect(),
        unsteadiness.iter().map(|usual| (usual + 0.01).ln() / 2.0 + 1.5).collect(),
        early,
        each(&|seen| seen.noise),
        each(&|seen| 1.0 - seen.presence),
        each(&|seen| 2.0 * seen.stray.sqrt()),
        each(&|seen| (seen.oddness + 0.01).ln() / 2.0 + 1.0),
        cluster_means(seen, |i| (seen[i].oddness + 0.01).ln() / 2.0 + 1.0),
        each(&|seen| 2.0 * seen.widening),
        cluster_means(seen, |i| 2.0 * seen[i].widening),
        each(&|seen| ((seen.atrial_oddness[0] + 0.03) / (seen.atrial_oddness[1] + 0.03)).ln()),
        each(&|seen| 2.0 * seen.atrial_oddness[1]),
        each(&|seen| seen.share.sqrt()),
    ]);
    rows
}

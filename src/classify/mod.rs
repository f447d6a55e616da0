//! Signal quality, templates, beat classes and doubt.

mod cluster;
mod context;
mod doubt;
mod intervals;
pub mod likeness;
mod observe;
pub mod quality;
mod shape;
mod template;

pub use cluster::Cluster;
use cluster::Clusters;
pub use intervals::Intervals;
pub use observe::{Observation, observe};

use crate::annotation::{Beat, BeatClass};
use crate::dsp::arg_max;
use crate::error::Result;
use crate::network::{CONTEXT, sigmoid, softmax};
use crate::record::Clock;

/// Clusters of different excerpts this close in shape are one.
const REACH: f32 = 0.04;
const MOST_CLUSTERS: usize = 400;

/// Joins the clusters of all excerpts, the largest first, and points the observations at the result.
pub fn join_clusters(parts: &[&Cluster], observations: &mut [Observation]) -> Vec<Cluster> {
    let mut order: Vec<usize> = (0..parts.len()).collect();
    order.sort_by_key(|&part| std::cmp::Reverse(parts[part].beats));
    let (mut clusters, mut homes) = (Clusters::new(REACH, MOST_CLUSTERS), vec![0; parts.len()]);
    for part in order {
        homes[part] = clusters.add(&parts[part].shape, parts[part].beats);
    }
    let apart: Vec<f32> =
        parts.iter().zip(&homes).map(|(part, &home)| clusters.all[home].shape.distance(&part.shape)).collect();
    for seen in observations {
        (seen.stray, seen.cluster) = (seen.stray + apart[seen.cluster], homes[seen.cluster]);
    }
    clusters.all
}

fn likeliest(chances: [f32; 5]) -> BeatClass {
    BeatClass::ALL[arg_max(0..5, |class| chances[class]).unwrap_or(0)]
}

pub fn context_features(seen: &[Observation], intervals: &Intervals) -> Result<Vec<Vec<f32>>> {
    let irregularity = intervals.fibrillation(seen.iter().map(|seen| likeliest(seen.chances) == BeatClass::Ventricular))?;
    Ok(context::features(seen, intervals, &irregularity))
}

/// Gives each beat its class (unless `keep_classes`), doubt and template. Returns the chance of atrial fibrillation
/// or flutter at each beat.
pub fn classify(
    beats: &mut [Beat],
    seen: &[Observation],
    clusters: &[Cluster],
    keep_classes: bool,
    clock: &Clock,
) -> Result<Vec<f32>> {
    if beats.is_empty() {
        return Ok(Vec::new());
    }
    let intervals = Intervals::of(beats, clock);
    let logits = CONTEXT.run_along(&context_features(seen, &intervals)?)?;
    let chances: Vec<[f32; 5]> = (0..beats.len()).map(|i| softmax([0, 1, 2, 3, 4].map(|class| logits[class][i]))).collect();
    for ((beat, seen), &chances) in beats.iter_mut().zip(seen).zip(&chances) {
        beat.class = if keep_classes { beat.class } else { likeliest(chances) };
        beat.likeness = (255.0 * (1.0 - seen.stray.sqrt())) as u8;
    }
    doubt::assess(beats, seen, &chances, &intervals);
    template::assign(beats, &seen.iter().map(|seen| seen.cluster).collect::<Vec<_>>(), clusters);
    Ok(logits[5].iter().copied().map(sigmoid).collect())
}

/// The same for beats that come with their classes and no signal: each class is one template.
pub fn classify_without_signal(beats: &mut [Beat], clock: &Clock) -> Result<Vec<f32>> {
    beats.iter_mut().for_each(|beat| beat.template = beat.class as u32 + 1);
    let ventricular = beats.iter().map(|beat| beat.class == BeatClass::Ventricular);
    Ok(Intervals::of(beats, clock).fibrillation(ventricular)?.into_iter().map(sigmoid).collect())
}

//! `beat-dnn`: each beat is encoded with its duration kept apart, and a network classifies the pooled codes.

use crate::detect::Trace;
use crate::error::Result;
use crate::network::BEAT_DNN;
use crate::record::Signal;

/// Each beat's wave is read at this many places, whatever its duration.
const POINTS: usize = 64;

/// The logit of atrial fibrillation at each beat. `beats` are positions in `lead`, and `logs` the logarithms of the
/// seconds before each.
pub fn logits(lead: &Signal, beats: &[usize], logs: &[f32], trace: &mut Trace) -> Result<Vec<f32>> {
    let value = |beat: usize, half_point: usize| {
        let length = (logs[beat].exp() * lead.rate as f32).round() as usize;
        lead.values[(beats[beat] + length * (2 * half_point + 1) / (4 * POINTS)).saturating_sub(length)]
    };
    let row = |point: usize| (0..beats.len()).map(|i| value(i, 2 * point).midpoint(value(i, 2 * point + 1))).collect();
    let rows: Vec<Vec<f32>> = (0..POINTS).map(row).chain([logs.to_vec()]).collect();
    trace.stage("Duration, s", |stage| {
        stage.each("", lead, beats.iter().copied().zip(logs.iter().map(|log| log.exp())))
    });
    Ok(BEAT_DNN.run_along(&rows)?.pop().unwrap_or_default())
}

//! The shape of a pacing spike that a recorder's filter has spread, and how to take it out.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

use crate::dsp::{arg_max, median_of};
use crate::excerpt::{Channel, Excerpt};

/// A spike lies within the first number of samples of its peak, and is brief within the second.
pub const CORE: usize = 5;
pub const AROUND: usize = 20;
/// So many samples of it hold all but this share of the power of its slopes.
const BRIEF: (usize, f32) = (7, 0.13);
/// It has under this share of the usual beat's breadth. Some true complexes are as brief, and their T waves can turn flat.
pub const NARROWER: f32 = 0.5;
/// The next comes so many samples later. A pacemaker that follows the P waves changes its pace by up to one part in so many.
pub const PERIODS: RangeInclusive<usize> = 100..=500;
pub const SWAY: usize = 6;
/// The next has such a share of its size.
pub const SIZES: Range<f32> = 0.6..1.6;

fn steep(wave: &[f32]) -> f32 {
    wave.array_windows().map(|[early, late]| (late - early).powi(2)).sum()
}

/// The share of the power of its slopes that lies outside its steepest part.
pub fn breadth(wave: &[f32]) -> f32 {
    1.0 - wave.windows(BRIEF.0 + 1).map(steep).fold(0.0, f32::max) / steep(wave).max(f32::MIN_POSITIVE)
}

/// Whether a wave is too brief for nearly any complex.
pub fn is_brief(wave: &[f32]) -> bool {
    breadth(wave) < BRIEF.1
}

/// The lead in which the `shape` is steepest, and the shape there, if that is brief.
pub fn steepest_if_brief(channels: &[Channel], shape: impl Fn(&Channel) -> Vec<f32>) -> Option<(&Channel, Vec<f32>)> {
    let shapes: Vec<Vec<f32>> = channels.iter().map(shape).collect();
    let lead = arg_max(0..shapes.len(), |lead| steep(&shapes[lead]) * channels[lead].gain().powi(2))?;
    channels.iter().zip(shapes).nth(lead).filter(|(_, shape)| is_brief(shape))
}

pub fn around(channel: &Channel, at: usize) -> Option<&[f32]> {
    channel.level().values.get(at.checked_sub(AROUND)?..=at + AROUND)
}

/// How far a sample stands out.
pub fn bend(channel: &Channel, at: usize) -> f32 {
    around(channel, at).map_or(0.0, |x| x[AROUND] - x[AROUND - CORE].midpoint(x[AROUND + CORE]))
}

/// The sample that stands out most near a beat's.
pub fn top(channel: &Channel, at: usize) -> usize {
    arg_max(at.saturating_sub(CORE)..=at + CORE, |at| bend(channel, at).abs()).unwrap_or(at)
}

/// That of the median wave at these places. Noise would add to that of each.
pub fn usual_breadth(channel: &Channel, places: &[usize]) -> f32 {
    let shapes: Vec<Vec<f32>> =
        places.iter().filter_map(|&at| Some(around(channel, top(channel, at))?.to_vec())).collect();
    breadth(&median_of(&shapes))
}

/// Puts a straight line in place of the spike at this sample.
pub fn straighten(values: &mut [f32], at: usize) {
    let core = &mut values[at - CORE..=at + CORE];
    let (start, rise) = (core[0], (core[2 * CORE] - core[0]) / (2 * CORE) as f32);
    core.iter_mut().enumerate().for_each(|(i, value)| *value = start + rise * i as f32);
}

/// What the spikes at these places add to a lead.
fn waves(channel: &Channel, spikes: &BTreeSet<usize>) -> Vec<f32> {
    let mut bridged = channel.level().values.clone();
    for &at in spikes {
        straighten(&mut bridged, at);
    }
    channel.level().values.iter().zip(bridged).map(|(value, line)| value - line).collect()
}

/// The excerpt with a straight line in place of each of these spikes. None lies near an end.
pub fn bridged(excerpt: Excerpt, spikes: &BTreeSet<usize>) -> Excerpt {
    if spikes.is_empty() {
        return excerpt;
    }
    excerpt.less(&excerpt.channels.iter().map(|channel| waves(channel, spikes)).collect::<Vec<_>>())
}

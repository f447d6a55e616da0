//! A pulse with no period, as in atrial fibrillation. Each steep rise is a beat, as long as those rises are alike.

use super::auto::{HOP, skew};
use crate::dsp::{arg_max, dot, moving_mean};

/// An upstroke is at least this steep against the slopes near it, and the steepest within so many frames.
const STEEP: f32 = 0.7;
const CLOSEST: usize = 7;
/// Successive ones are at least this alike, in the mean and in each second, over this many frames to each side.
const LEAST_SAMENESS: (f32, f32) = (0.84, 0.6);
const UPSTROKE: usize = 6;
/// A pulse rises faster than it falls, and smooth noise does not: its slopes have at least this skew.
const LEAST_SKEW: f32 = 0.3;
/// Both are taken over this many seconds to each side.
const AROUND: usize = 5;

/// The frames of the upstrokes in an evened `slope`.
fn upstrokes(slope: &[f32]) -> Vec<usize> {
    let steepest = |i: usize| arg_max(i.saturating_sub(CLOSEST)..slope.len().min(i + CLOSEST + 1), |j| slope[j]);
    (0..slope.len()).filter(|&i| slope[i] > STEEP && steepest(i) == Some(i)).collect()
}

/// For each second, whether those `upstrokes` are a pulse.
fn are_pulse(slope: &[f32], upstrokes: &[usize]) -> Vec<bool> {
    let cut = |place: usize| slope.get(upstrokes.get(place)?.checked_sub(UPSTROKE)?..=upstrokes[place] + UPSTROKE);
    let sameness = |middle: usize| {
        let next = upstrokes.partition_point(|&at| at < middle).min(upstrokes.len().checked_sub(2)?).max(2);
        let (early, late) = (cut(next - 1)?, cut(next)?);
        Some(dot(early, late) / (dot(early, early) * dot(late, late)).sqrt().max(1e-9))
    };
    let same: Vec<f32> = (0..slope.len()).step_by(HOP).map(|at| sameness(at + HOP / 2).unwrap_or(0.0)).collect();
    let skews = moving_mean(&slope.chunks(HOP).map(skew).collect::<Vec<_>>(), AROUND);
    let usual = moving_mean(&same, AROUND);
    (0..same.len())
        .map(|i| usual[i] > LEAST_SAMENESS.0 && same[i] > LEAST_SAMENESS.1 && skews[i] > LEAST_SKEW)
        .collect()
}

/// The upstrokes that were `laid` along a period, with the wave's own in their place where those are a pulse. Also says for
/// each second whether either kind is.
pub fn mended(laid: Vec<usize>, slope: &[f32], is_even: impl Fn(usize) -> bool) -> (Vec<usize>, Vec<bool>) {
    let own = upstrokes(slope);
    let near = |all: &[usize], second: usize| {
        let before = |second: usize| all.partition_point(|&at| at < second * HOP);
        before(second + AROUND + 1) - before(second.saturating_sub(AROUND))
    };
    // An even pulse can have a second wave that is as steep.
    let is_doubled = |second: usize| is_even(second) && near(&own, second) > near(&laid, second);
    let is_clear: Vec<bool> = (0..).zip(are_pulse(slope, &own)).map(|(second, is)| is && !is_doubled(second)).collect();
    // Noise between slow beats adds upstrokes of its own, which those that were laid leave out.
    let has_pulse = are_pulse(slope, &laid).into_iter().zip(&is_clear).map(|(laid, &own)| laid || own).collect();
    let mut all: Vec<usize> = own.into_iter().filter(|at| is_clear[at / HOP]).collect();
    all.extend(laid.into_iter().filter(|at| !is_clear[at / HOP]));
    all.sort_unstable();
    all.dedup_by(|later, earlier| *later - *earlier < CLOSEST);
    (all, has_pulse)
}

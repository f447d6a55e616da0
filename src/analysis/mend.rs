//! A lost packet that takes a part of a complex leaves a shape like no other, which would pass for ventricular. Where
//! another beat fits what is left, it stands in for the part that is lost.

use std::ops::Range;

use super::packets::{losses, suspected};
use crate::dsp::{arg_max, join_spans, weighted};
use crate::excerpt::{Channel, Excerpt, RATE};

/// A loss has torn a wave where the line goes on this share of a complex from where it broke off.
const TORN: f32 = 0.1;
/// A longer one, in seconds, leaves too little to go by.
const LONGEST_S: f64 = 0.2;
/// Resampling blurs so many seconds at each end of it.
const BLUR_S: f64 = 0.006;
/// In samples: slopes are taken over a step, on each side of the loss, and compared with all others within reach.
const STEP: usize = 3;
const SIDE: usize = 80;
const REACH: usize = 2500;
/// The best of those must be this alike, where one is the same shape and size.
const ALIKE: f32 = 0.6;
/// The sides must hold this share of the mended slopes' energy, so that a beat that is lost whole is not made up.
const LEFT: f32 = 0.03;

/// The seconds of the losses that have torn a wave, and that have no other such loss beside them.
fn torn(channels: &[Channel]) -> Vec<Range<f64>> {
    let side = SIDE as f64 / RATE;
    let is_shared = |own: &Range<f64>| {
        losses(channels, own.start - side, own.end + side)
            .iter()
            .any(|loss| loss.start < own.end && own.start < loss.end)
    };
    let mut all = Vec::new();
    for channel in channels {
        let at = |time: f64| channel.raw.values[channel.raw.index(time)];
        let jump = |loss: &Range<f64>| (at(loss.end) - at(loss.start - channel.raw.rate.recip())).abs();
        all.extend(suspected(channel).filter(|loss| jump(loss) > TORN * channel.usual).filter(is_shared));
    }
    join_spans(&mut all, side);
    all.retain(|loss| loss.end - loss.start < LONGEST_S);
    all
}

/// Where the samples start that may stand in for the `lost` ones. `slopes` has a row for each lead.
fn donor(slopes: &[Vec<f32>], lost: &Range<usize>) -> Option<usize> {
    let (length, first, latest) = (lost.len(), SIDE + STEP, slopes[0].len().checked_sub(lost.len() + SIDE)?);
    if !(first..=latest).contains(&lost.start) {
        return None;
    }
    let near = lost.start.saturating_sub(REACH).max(first)..=latest.min(lost.start + REACH);
    let stretch = near.start() - first..near.end() + length + SIDE;
    let sides = [vec![1.0; SIDE], vec![0.0; STEP + length], vec![1.0; SIDE]].concat();
    let (mut products, mut squares) = (vec![0.0; stretch.len()], vec![0.0; stretch.len()]);
    for lead in slopes {
        let own: Vec<f32> = lead[lost.start - first..].iter().zip(&sides).map(|(slope, side)| slope * side).collect();
        let lead = &lead[stretch.clone()];
        products.iter_mut().zip(weighted(lead, &own)).for_each(|(sum, product)| *sum += product);
        squares.iter_mut().zip(lead).for_each(|(sum, slope)| *sum += slope * slope);
    }
    let (energies, middle) = (weighted(&squares, &sides), |start: usize| start - near.start() + sides.len() / 2);
    let left = energies[middle(lost.start)];
    let likeness = |start: usize| 2.0 * products[middle(start)] / (left + energies[middle(start)] + f32::MIN_POSITIVE);
    let best = arg_max(near.clone().filter(|start| start.abs_diff(lost.start) > length), likeness)?;
    let filled: f32 = squares[best - stretch.start..][..length].iter().sum();
    (likeness(best) > ALIKE && left > LEFT * (left + filled)).then_some(best)
}

/// The excerpt with its torn waves made whole for the analysis. What was recorded stays as it is.
pub fn mended(mut excerpt: Excerpt) -> Excerpt {
    let torn = torn(&excerpt.channels);
    if torn.is_empty() {
        return excerpt;
    }
    let of_lead = |channel: &Channel| {
        let scale = channel.scale();
        channel.standard().values.windows(STEP + 1).map(|some| (some[STEP] - some[0]) * scale).collect()
    };
    let slopes: Vec<Vec<f32>> = excerpt.channels.iter().map(of_lead).collect();
    for loss in torn {
        let lost = excerpt.first().standard().range(loss.start - BLUR_S, loss.end + BLUR_S);
        if let Some(donor) = donor(&slopes, &lost) {
            excerpt.patch(&lost, donor);
        }
    }
    excerpt
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    /// Two leads with a complex each second. Those at the `wide` seconds are ventricular.
    fn leads(wide: &[f64]) -> Vec<Vec<f32>> {
        let value = |t: f64| {
            let own = t - t.round();
            let wave = if wide.contains(&t.round()) { -1.5 * bell(own, 0.0, 0.04) } else { bell(own, 0.0, 0.012) };
            wave + 0.1 * bell(own, 0.25, 0.05) + 0.02 * t + 0.002 * (40.0 * t).sin()
        };
        [1.0, -0.5].map(|size| (0..5000_u16).map(|i| (size * value(f64::from(i) / RATE)) as f32).collect()).into()
    }

    /// How far the first lead is from the true one, before and after mending, where the first so many leads lose samples.
    fn errors(wide: &[f64], losing: usize, lost: Range<usize>, is_held: bool) -> [f32; 2] {
        let (whole, mut torn) = (leads(wide), leads(wide));
        for lead in &mut torn[..losing] {
            let filling = if is_held { lead[lost.start - 1] } else { f32::NAN };
            lead[lost.clone()].fill(filling);
        }
        let excerpt = Excerpt::read(&record_of(torn, RATE), &[(0, 1.0), (1, 0.5)], 0.0, 20.0).unwrap();
        let error = |excerpt: &Excerpt| {
            let pairs = excerpt.first().standard().values.iter().zip(&whole[0]);
            pairs.map(|(found, expected)| (found - expected).abs()).fold(0.0, f32::max)
        };
        [error(&excerpt), error(&mended(excerpt))]
    }

    #[test]
    fn a_torn_complex_is_mended_from_a_beat_of_its_own_shape() {
        for wide in [&[][..], &[10.0, 14.0]] {
            for (lost, is_held) in [(2480..2499, true), (2501..2521, true), (2480..2499, false)] {
                let [before, after] = errors(wide, 2, lost.clone(), is_held);
                assert!(before > 0.05 && after < 0.1 * before, "{wide:?} {lost:?} {is_held}: {before} {after}");
            }
        }
    }

    #[test]
    fn nothing_is_made_up() {
        // A shape that comes only once; a complex that is lost but for its foot; a loss that the other lead saw through.
        for (wide, losing, lost) in [(&[10.0][..], 2, 2501..2521), (&[], 2, 2480..2505), (&[], 1, 2501..2521)] {
            let [before, after] = errors(wide, losing, lost.clone(), true);
            assert!(before > 0.5 && (after - before).abs() < 1e-6, "{wide:?} {losing} {lost:?}: {before} {after}");
        }
    }

    #[test]
    fn a_loss_at_either_end_is_left_alone() {
        for lost in [1..21, 4979..4999] {
            let [before, after] = errors(&[], 2, lost, true);
            assert!(before > 0.5 && (after - before).abs() < 1e-6);
        }
    }
}

//! Where fibrillation stops. The networks hold on to it through the flat line after a shock.

use crate::dsp::{height, moving_mean, moving_median, quantile, runs, without_baseline};
use crate::excerpt::{Channel, Excerpt};
use crate::record::Signal;

/// Heights are taken in blocks of so many seconds, and so many on each side outvote a P wave or a spike.
const BLOCK_S: f64 = 0.5;
const NEAR: usize = 2;
/// A standstill lasts so many seconds, in which every lead moves by under these shares of the fibrillation's waves and of
/// the usual complex.
const STILL_S: f64 = 4.0;
const STILL: (f32, f32) = (0.2, 0.1);

fn start(channel: &Channel, block: usize) -> f64 {
    channel.level().time_of(block * channel.level().count(BLOCK_S))
}

/// A lead's waves at the pace of fibrillation.
pub fn band(channel: &Channel) -> Signal {
    let level = channel.level();
    level.with(without_baseline(&moving_mean(&level.values, level.count(0.02)), level.count(0.125)))
}

/// For each block in which the lead is alive, whether it is still at the pace of fibrillation.
fn stillness(channel: &Channel, inside: &[bool]) -> Vec<Option<bool>> {
    let band = band(channel);
    let heights: Vec<f32> = band.values.chunks(band.count(BLOCK_S)).map(height).collect();
    let is_alive = |block: usize| !channel.is_dead(start(channel, block), start(channel, block + 1));
    let waves = (0..heights.len()).filter(|&block| inside[block] && is_alive(block)).map(|block| heights[block]);
    let most = (STILL.0 * quantile(waves, 0.6).unwrap_or(0.0)).min(STILL.1 * channel.usual);
    moving_median(&heights, NEAR)
        .into_iter()
        .enumerate()
        .map(|(i, height)| is_alive(i).then_some(height < most))
        .collect()
}

/// The parts of these episodes of fibrillation in which the line is flat. All are in seconds.
pub fn standstills(excerpt: &Excerpt, episodes: &[(f64, f64)]) -> Vec<(f64, f64)> {
    if episodes.is_empty() {
        return Vec::new();
    }
    let first = excerpt.first();
    let blocks = 0..first.level().values.len().div_ceil(first.level().count(BLOCK_S));
    let is_inside = |block: usize| episodes.iter().any(|&(from, to)| (from..to).contains(&start(first, block)));
    let inside: Vec<bool> = blocks.clone().map(is_inside).collect();
    let leads: Vec<_> = excerpt.channels.iter().map(|channel| stillness(channel, &inside)).collect();
    let is_still = |block: usize| inside[block] && leads.iter().filter_map(|lead| lead[block]).min() == Some(true);
    let stills = runs(blocks.map(is_still)).into_iter().map(|run| (start(first, run.start), start(first, run.end)));
    stills.filter(|(from, to)| to - from >= STILL_S).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::{bell, record_of};

    /// The whole seconds of standstill in 40 s of waves of this height, which have another from 20 s to `end`.
    fn still(height: f64, then: f64, end: f64) -> Vec<(i64, i64)> {
        let size = |t: f64| if (20.0..end).contains(&t) { then } else { height };
        let value = |t: f64| 0.5 * size(t) * (TAU * 5.0 * t + (3.0 * t).sin()).sin() + bell(t, 25.2, 0.01);
        let record = record_of(vec![(0..10_000_u16).map(|i| value(f64::from(i) / 250.0) as f32).collect()], 250.0);
        let found = standstills(&Excerpt::read(&record, &[(0, 1.0)], 0.0, 40.0).unwrap(), &[(0.0, 40.0)]);
        found.into_iter().map(|(from, to)| (from as i64, to.ceil() as i64)).collect()
    }

    #[test]
    fn a_flat_line_is_a_standstill_and_fine_fibrillation_is_not() {
        assert_eq!(still(1.0, 0.03, 30.0), [(20, 30)]);
        assert_eq!([still(1.0, 0.03, 22.0), still(1.0, 0.17, 30.0), still(0.15, 0.07, 30.0)], [[]; 3]);
    }
}

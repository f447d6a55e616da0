//! Atrial flutter with fixed, slow conduction, which passes for sinus rhythm. Its waves are locked to the complexes, so the
//! mean of a few cycles shows them: the last two waves before the complex are alike, and a third lies under the T wave.

use std::ops::RangeInclusive;

use super::sawtooth::TWO_TO_ONE_S;
use super::{Intervals, Observation, Seen};
use crate::dsp::{dot, mean, median, moving_mean};
use crate::excerpt::{Excerpt, RATE};

/// About so many cycles make one mean. This share of them lies within that share of their median length.
const CYCLES: usize = 10;
const FEWEST: usize = 5;
const MOST: f32 = 0.7;
const REGULAR: f32 = 0.04;
/// In samples: the periods of 340 down to 210 waves a minute, and what a complex hides on each side of its beat.
const PERIODS: RangeInclusive<usize> = 44..=72;
const HIDDEN: usize = 20;
/// The likeness of the last two waves, and the size of the one before them against theirs. In sinus rhythm a T wave can be
/// like the P wave, but then there is no third. At least so many samples of it must show.
const ALIKE: f32 = 0.8;
const THIRD: RangeInclusive<f32> = 0.25..=2.5;
const SHORTEST_THIRD: usize = 15;
/// A plain sawtooth has this periodicity, and under this share of P marks. Intervals must be this many seconds: in a faster
/// sinus rhythm the P wave fades into the T wave, and the two are as evenly spaced.
const SAWTOOTH: f32 = 0.7;
const FEW_P_WAVES: f32 = 0.35;
const FOUR_TO_ONE_S: f32 = 0.71;
/// An episode needs this share of so many beats on each side.
const SUSTAINED: f32 = 0.55;
const REACH: usize = 20;

/// The slopes of the mean of the `length` samples before each of these beats, in each lead.
fn mean_slopes(excerpt: &Excerpt, beats: &[f64], length: usize) -> Vec<Vec<f32>> {
    let leads = excerpt.channels.iter().map(|channel| {
        let (level, mut sum) = (channel.level(), vec![0.0; length]);
        for before in beats.iter().filter_map(|&time| level.values[..level.index(time)].rchunks_exact(length).next()) {
            sum.iter_mut().zip(before).for_each(|(sum, value)| *sum += value);
        }
        // The second mean cancels mains hum, which beats are placed on and so are locked to.
        let smooth = moving_mean(&moving_mean(&sum, 4), 2);
        (0..length).map(|i| channel.gain() * (smooth[(i + 3).min(length - 1)] - smooth[i.saturating_sub(3)])).collect()
    });
    leads.collect()
}

fn repeats(leads: &[Vec<f32>], period: usize) -> bool {
    let end = leads[0].len() - HIDDEN;
    // Of two waves, counted back from the complex, over their last `length` samples.
    let product = |one: usize, other: usize, length: usize| {
        let of_lead = |lead: &Vec<f32>| {
            let [one, other] = [one, other].map(|wave| &lead[end - wave * period - length..end - wave * period]);
            dot(one, other) - length as f32 * mean(one) * mean(other)
        };
        leads.iter().map(of_lead).sum::<f32>()
    };
    let shown = (end.saturating_sub(2 * period + HIDDEN)).min(period);
    shown >= SHORTEST_THIRD
        && 2.0 * product(0, 1, period) > ALIKE * (product(0, 0, period) + product(1, 1, period))
        && THIRD.contains(&(product(0, 2, shown) / product(0, 0, shown)))
}

fn is_locked(excerpt: &Excerpt, times: &[f64]) -> bool {
    let cycles = || times.array_windows().map(|[last, time]| (*time, (time - last) as f32));
    let Some(usual) = median(cycles().map(|cycle| cycle.1)).filter(|usual| (TWO_TO_ONE_S..1.6).contains(usual)) else {
        return false;
    };
    let beats: Vec<f64> = cycles().filter(|(_, rr)| (rr / usual - 1.0).abs() < REGULAR).map(|cycle| cycle.0).collect();
    if beats.len() < FEWEST || (beats.len() as f32) < MOST * cycles().len() as f32 {
        return false;
    }
    let length = (usual * RATE as f32).round() as usize;
    let leads = mean_slopes(excerpt, &beats, length);
    (3..=8).map(|waves| (length + waves / 2) / waves).any(|period| PERIODS.contains(&period) && repeats(&leads, period))
}

pub fn measure(all: &mut [Observation], excerpt: &Excerpt, times: &[f64]) {
    let (count, groups) = (all.len(), (all.len() / CYCLES).max(1));
    for beats in (0..groups).map(|group| group * count / groups..(group + 1) * count / groups) {
        let is_locked = is_locked(excerpt, &times[beats.start.saturating_sub(1)..beats.end]);
        all[beats].iter_mut().for_each(|seen| seen.has_locked_waves = is_locked);
    }
}

/// Whether each beat lies in such flutter. A T wave can hide the third wave, so a plain sawtooth with no P marks counts too.
pub fn sustained(seen: &[Seen], intervals: &Intervals, p_waves: &[f32]) -> Vec<bool> {
    let is_bare_sawtooth = |i: usize| {
        let is_slow_and_regular = intervals.logs[i] > FOUR_TO_ONE_S.ln() && intervals.regular[i] > MOST;
        seen[i].sawtooth > SAWTOOTH && is_slow_and_regular && seen[i].is_conducted() && p_waves[i] < FEW_P_WAVES
    };
    let locked: Vec<f32> =
        (0..seen.len()).map(|i| f32::from(seen[i].has_locked_waves || is_bare_sawtooth(i))).collect();
    let around = |i: usize| &locked[i.saturating_sub(REACH)..(i + REACH + 1).min(locked.len())];
    (0..locked.len()).map(|i| mean(around(i)) > SUSTAINED).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sawtooth_alone_is_flutter_where_it_is_slow_and_regular_and_has_no_p_marks() {
        let is_flutter = |sawtooth: f32, seconds: [f32; 2], p_waves: f32| {
            let seen = [Observation { sawtooth, ..Observation::default() }; 60];
            let intervals = Intervals::of_seconds(seconds.repeat(30).into_iter());
            sustained(&Seen::all(&seen), &intervals, &[p_waves; 60])[30]
        };
        assert!(is_flutter(0.8, [0.8; 2], 0.0));
        let others = [(0.5, [0.8; 2], 0.0), (0.8, [0.62; 2], 0.0), (0.8, [0.8, 1.0], 0.0), (0.8, [0.8; 2], 1.0)];
        assert_eq!(others.map(|(sawtooth, seconds, p_waves)| is_flutter(sawtooth, seconds, p_waves)), [false; 4]);
    }
}

//! A recorder's own radio, lamp or memory card can leave a sharp wave at each tick of a clock, and so does a pacemaker that
//! neither senses nor captures. The networks would take it for a beat. One that captures keeps such time too, but then the
//! heart keeps it as well.

mod brief;
mod capture;
mod cycles;
mod spikes;
mod trains;
mod unsensed;

use std::ops::RangeInclusive;

use crate::detect::clear_beats;
use crate::dsp::{Cadence, arg_max, dot, extremes, height, median, moving_median, peaks, resample};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt, RATE};
use crate::record::Clock;

/// In samples: the periods, and the most that a tick reaches to each side.
const PERIODS: RangeInclusive<usize> = 32..=1100;
const REACH: usize = 40;
/// Resampling reads so many more.
const MARGIN: usize = 8;
/// A peak stands out from the samples so far from it by this share of the usual complex, and more than any in the blocks of
/// so many samples beside its own.
const LAG: usize = 5;
const FAINTEST: f32 = 0.06;
const BLOCK: usize = 8;
/// A tick moves by this share of its height in 8 ms. A simulator's P waves and flutter waves do not.
const SHARP: f32 = 0.36;
/// Its shape is the median of at most so many.
const MOST: usize = 128;
/// It is there where the median of so many on each side has half its size.
const NEAR: usize = 4;
/// The heart has so many beats a second among the ticks, and at most this share of them in any fifth of the period.
const SLOWEST: f64 = 1.0 / 3.0;
const LOCKED: f64 = 0.4;
/// In every lead, each has a peak within so many samples that stands out by this share of what a tick does. The P waves
/// between paced complexes have none.
const SMALLEST: f32 = 0.5;
const COMPLEX: usize = 20;

fn bends(values: &[f32]) -> Vec<f32> {
    values.windows(2 * LAG + 1).map(|x| x[LAG] - 0.5 * (x[0] + x[2 * LAG])).collect()
}

/// The upward and the downward peaks of a lead that stand out by so much.
fn sharp_peaks(channel: &Channel, least: f32) -> [Vec<usize>; 2] {
    let bends = bends(&channel.level().values);
    let blocks = bends.as_chunks::<BLOCK>().0;
    [1.0, -1.0].map(|sign: f32| {
        let higher = |top: f32, bend: &f32| if sign * bend > top { sign * bend } else { top };
        let tops: Vec<f32> = blocks.iter().map(|block| block.iter().fold(0.0, higher)).collect();
        let place = |i: usize| Some(LAG + BLOCK * i + arg_max(0..BLOCK, |at| sign * blocks[i][at])?);
        peaks(&tops).filter(|&i| tops[i] > least).filter_map(place).collect()
    })
}

fn reach(clock: &Cadence) -> usize {
    REACH.min(clock.period as usize / 2)
}

/// The samples around a tick, less the line between their ends. There are none near an end of the excerpt.
fn cut(channel: &Channel, clock: &Cadence, tick: usize) -> Option<Vec<f32>> {
    let (at, length) = (clock.at(tick), 2 * reach(clock));
    let first = (at as usize).checked_sub(reach(clock) + MARGIN)?;
    let around = channel.level().values.get(first..first + length + 2 * MARGIN)?;
    let mut values = resample(around, MARGIN as f64 + at.fract(), 1.0, length + 1);
    let (start, rise) = (values[0], (values[length] - values[0]) / length as f32);
    values.iter_mut().enumerate().for_each(|(i, value)| *value -= start + rise * i as f32);
    Some(values)
}

fn shape(channel: &Channel, clock: &Cadence) -> Vec<f32> {
    let some = clock.seen.iter().step_by(clock.seen.len().div_ceil(MOST));
    let cuts: Vec<Vec<f32>> = some.filter_map(|&tick| cut(channel, clock, tick)).collect();
    (0..=2 * reach(clock)).map(|i| median(cuts.iter().map(|cut| cut[i])).unwrap_or(0.0)).collect()
}

fn slopes(values: &[f32]) -> Vec<f32> {
    values.array_windows().map(|[early, _, late]| late - early).collect()
}

struct Ticks {
    clock: Cadence,
    /// For each of its ticks.
    is_there: Vec<bool>,
}

impl Ticks {
    fn of(channel: &Channel) -> Option<Self> {
        let both = sharp_peaks(channel, FAINTEST / channel.gain().abs());
        let clocks = both.iter().filter_map(|peaks| Cadence::among(peaks, &PERIODS));
        let clock = clocks.max_by(|one, other| one.worth().total_cmp(&other.worth()))?;
        let shape = shape(channel, &clock);
        let (size, steps) = (height(&shape), slopes(&shape));
        steps.iter().find(|step| step.abs() > SHARP * size)?;
        let size = |tick: usize| Some(dot(&slopes(&cut(channel, &clock, tick)?), &steps) / dot(&steps, &steps));
        let last = clock.place(channel.level().values.len()).0;
        let sizes: Vec<f32> = (0..=last).map(|tick| size(tick).unwrap_or(0.0)).collect();
        let is_there = moving_median(&sizes, NEAR).into_iter().map(|size| size > 0.5).collect();
        Some(Self { clock, is_there })
    }

    /// Whether enough of these positions lie among the ticks, at every part of their period.
    fn are_ignored_by(&self, positions: impl Iterator<Item = usize>) -> bool {
        let mut tenths = [0.0; 10];
        for (tick, phase) in positions.map(|at| self.clock.place(at)) {
            tenths[(phase * 10.0) as usize % 10] += f64::from(self.is_there.get(tick) == Some(&true));
        }
        let seconds = self.is_there.iter().filter(|is_there| **is_there).count() as f64 * self.clock.period / RATE;
        let all: f64 = tenths.iter().sum();
        all > SLOWEST * seconds && (0..10).all(|i| tenths[i] + tenths[(i + 1) % 10] < LOCKED * all)
    }

    /// What they add to a lead.
    fn waves(&self, channel: &Channel) -> Vec<f32> {
        let (level, shape) = (channel.level(), shape(channel, &self.clock));
        let mut waves = vec![0.0; level.values.len()];
        let places = (0..self.is_there.len()).filter(|&tick| self.is_there[tick]).map(|tick| self.clock.at(tick));
        for at in places.filter(|&at| !channel.has_lost(level.time(at))) {
            let start = at - reach(&self.clock) as f64;
            let first = (start.ceil() as usize).min(waves.len());
            let wave = resample(&shape, first as f64 - start, 1.0, shape.len() - 1);
            waves[first..].iter_mut().zip(wave).for_each(|(sum, value)| *sum += value);
        }
        waves
    }
}

/// The excerpt without these ticks, if a heart that pays them no heed is left.
fn without(excerpt: &Excerpt, ticks: &Ticks) -> Result<Option<Excerpt>> {
    let waves: Vec<Vec<f32>> = excerpt.channels.iter().map(|channel| ticks.waves(channel)).collect();
    let quiet = excerpt.less(&waves);
    let left = |(channel, waves): (&Channel, &Vec<f32>)| {
        let (low, high) = extremes(&bends(waves));
        let mut peaks = sharp_peaks(channel, SMALLEST * high.max(-low)).concat();
        peaks.sort_unstable();
        peaks
    };
    let left: Vec<Vec<usize>> = quiet.channels.iter().zip(&waves).map(left).collect();
    let level = quiet.first().level();
    let is_complex = |&at: &usize| {
        quiet.channels.iter().zip(&left).all(|(channel, peaks)| {
            let next = peaks.get(peaks.partition_point(|peak| peak + COMPLEX < at));
            next.is_some_and(|&peak| peak <= at + COMPLEX) || channel.misses_beat(level.time_of(at))
        })
    };
    // This spares a paced heart a second look by the network.
    if !left.iter().any(|peaks| ticks.are_ignored_by(peaks.iter().copied().filter(is_complex))) {
        return Ok(None);
    }
    let beats = clear_beats(quiet.evidence()?).into_iter().map(|time| level.index(time));
    Ok(ticks.are_ignored_by(beats.filter(is_complex)).then_some(quiet))
}

/// Whether it has ticks that a heart beats among.
pub fn are_in(excerpt: &Excerpt) -> Result<bool> {
    let mut all = excerpt.channels.iter().filter_map(Ticks::of);
    Ok(all.find_map(|ticks| without(excerpt, &ticks).transpose()).transpose()?.is_some())
}

/// The excerpt without its ticks, for the analysis. What was recorded stays as it is.
pub fn silenced(excerpt: Excerpt, clock: &Clock) -> Result<Excerpt> {
    let quiet = excerpt.channels.iter().filter_map(Ticks::of).find_map(|ticks| {
        without(&excerpt, &ticks).transpose().or_else(|| spikes::fibrillating(&excerpt, &ticks, clock).transpose())
    });
    capture::without_idle_spikes(unsensed::without_unsensed_spikes(quiet.unwrap_or(Ok(excerpt))?)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    /// A wave of this width at each of many uneven times, about 0.7 s apart.
    fn uneven(t: f64, width: f64) -> f64 {
        bell((t + 0.1 * (1.3 * t).sin() + 0.2 * (0.17 * t).sin()).rem_euclid(0.7), 0.35, width)
    }

    fn steady(t: f64, width: f64) -> f64 {
        bell(t % 1.0237, 0.5, width)
    }

    fn excerpt(leads: &[&dyn Fn(f64) -> f64]) -> Excerpt {
        let values = leads.iter().map(|lead| (0..25_000).map(|i| lead(f64::from(i) / RATE) as f32).collect());
        let usual: Vec<(usize, f32)> = (0..leads.len()).map(|lead| (lead, 1.0)).collect();
        Excerpt::read(&record_of(values.collect(), RATE), &usual, 0.0, 100.0).unwrap()
    }

    /// How far the first lead lies from a `right` one once it is silenced, in these seconds.
    fn error(leads: &[&dyn Fn(f64) -> f64], right: &dyn Fn(f64) -> f64, (from, to): (f64, f64)) -> f64 {
        let clock = record_of(vec![vec![0.0; 25_000]], RATE).clock;
        let found = silenced(excerpt(leads), &clock).unwrap().first().standard().clone();
        found.range(from, to).map(|i| (f64::from(found.values[i]) - right(found.time_of(i))).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn ticks_are_subtracted_for_as_long_as_they_come() {
        let heart = |t: f64| uneven(t, 0.012) + 0.2 * uneven(t - 0.22, 0.04);
        let ticking = |t: f64| heart(t) + 0.4 * steady(t, 0.007) * f64::from(t < 70.0);
        for seconds in [(1.0, 68.0), (72.0, 99.0)] {
            assert!(error(&[&ticking], &heart, seconds) < 0.03, "{seconds:?}");
        }
    }

    #[test]
    fn steady_complexes_stay_though_the_p_waves_are_as_tall_in_one_lead() {
        let first = |t: f64| steady(t, 0.01) + 0.15 * uneven(t, 0.018);
        let second = |t: f64| 0.5 * steady(t, 0.01) + uneven(t, 0.014);
        assert!(error(&[&first, &second], &first, (0.0, 100.0)) < 1e-6);
    }

    #[test]
    fn steady_p_waves_stay_and_so_do_spikes_that_the_heart_follows() {
        let blocked = |t: f64| uneven(t, 0.012) + 0.3 * steady(t, 0.02);
        let paced = |t: f64| 0.5 * steady(t, 0.004) + steady(t - 0.25 + 0.02 * t.sin(), 0.012);
        for lead in [&blocked as &dyn Fn(f64) -> f64, &paced] {
            assert!(Cadence::among(&sharp_peaks(excerpt(&[lead]).first(), FAINTEST)[0], &PERIODS).is_some());
            assert!(error(&[lead], lead, (0.0, 100.0)) < 1e-6);
        }
    }
}

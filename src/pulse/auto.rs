//! Isoline's own pulse method. A wave repeats itself at its true period, and not at that of a harmonic: so the rate is
//! followed through the wave's likeness to itself, and the peaks are then laid along that rate.

use super::{RATE, uneven};
use crate::dsp::{arg_max, band_pass, between, derivative, dot, mean, median, moving_mean, rms};
use crate::record::Signal;

const BAND_HZ: (f64, f64) = (0.55, 6.0);
/// The rates that are tried, in beats a minute: a little more than 40 to 200, in steps of about one percent.
const SLOWEST: f64 = 37.0;
const STEP: f64 = 1.012;
const RATES: usize = 148;
/// The rate is measured once a second, over this many frames.
pub const HOP: usize = RATE as usize;
const WINDOW: usize = 8 * HOP;
/// What a change of one step costs the path, and the most that any change costs.
const STEP_PRICE: f32 = 0.015;
const JUMP_PRICE: f32 = 1.5;
/// A pulse is at least this like itself one beat later, in the mean over this many seconds to each side.
const LEAST_LIKENESS: f32 = 0.42;
const AROUND: usize = 5;
/// A still picture's colour moves by less than this share of its level, from most frames to the next.
const STILL: f32 = 2e-5;

fn period(rate: usize) -> f64 {
    60.0 * RATE / (SLOWEST * STEP.powi(rate as i32))
}

pub fn is_still(colour: &[f32]) -> bool {
    median(colour.windows(2).map(|two| (two[1] - two[0]).abs())).unwrap_or(0.0) <= STILL * mean(colour).abs()
}

/// The slope of a wave against its own size nearby, so that a jolt weighs no more than a beat.
fn evened_slope(wave: &[f32]) -> Vec<f32> {
    let slope = derivative(wave);
    let size = moving_mean(&slope.iter().map(|value| value * value).collect::<Vec<_>>(), HOP);
    slope.iter().zip(size).map(|(value, size)| value / size.max(1e-20).sqrt()).collect()
}

/// Of an evened slope, whose size is about one.
pub fn skew(slope: &[f32]) -> f32 {
    slope.iter().map(|value| value.powi(3)).sum::<f32>() / slope.len() as f32
}

/// For each rate: how like itself the window is one period later, and that less what speaks for a faster rate.
fn likeness(window: &[f32]) -> Vec<(f32, f32)> {
    let at_lag = |lag: usize| {
        let (early, late) = (&window[..window.len().saturating_sub(lag)], &window[lag.min(window.len())..]);
        dot(early, late) / (dot(early, early) * dot(late, late)).sqrt().max(1e-9)
    };
    let curve: Vec<f32> = (0..period(0) as usize + 10).map(at_lag).collect();
    let mirrored: Vec<f32> = curve[1..9].iter().rev().chain(&curve).copied().collect();
    let fine = crate::dsp::resample(&mirrored, 8.0, 0.25, 4 * curve.len());
    let at = |lag: f64| between(&fine, 4.0 * lag);
    let score = |period: f64| {
        // A wave that repeats at a part of this period repeats at this one too, and must not be taken for it.
        let parts = (2..=5).map(|parts| period / f64::from(parts)).filter(|&lag| lag > 0.9 * self::period(RATES));
        let rival = parts.map(at).fold(0.0, f32::max);
        (at(period), at(period) - (2.0 * (rival - 0.7 * at(period).max(0.0))).max(0.0))
    };
    (0..RATES).map(period).map(score).collect()
}

/// The likeliest rate in each window, with a price on each change.
fn path(scores: &[Vec<(f32, f32)>]) -> Vec<usize> {
    let price = |from: usize, to: usize| (STEP_PRICE * from.abs_diff(to) as f32).min(JUMP_PRICE);
    let (mut totals, mut origins) = (vec![0.0; RATES], Vec::new());
    for window in scores {
        let best = |to: usize| arg_max(0..RATES, |from| totals[from] - price(from, to)).unwrap_or(to);
        let from: Vec<usize> = (0..RATES).map(best).collect();
        totals = (0..RATES).map(|to| totals[from[to]] - price(from[to], to) + window[to].1).collect();
        origins.push(from);
    }
    let mut rate = arg_max(0..RATES, |rate| totals[rate]).unwrap_or(0);
    let mut path: Vec<usize> = origins
        .iter()
        .rev()
        .map(|from| {
            let before = from[rate];
            std::mem::replace(&mut rate, before)
        })
        .collect();
    path.reverse();
    path
}

/// The chain of steep places that keeps closest to the period of each second.
fn upstrokes(slope: &[f32], periods: &[f32]) -> Vec<usize> {
    const STIFFNESS: f32 = 12.0;
    let period = |i: usize| between(periods, i as f64 / RATE);
    let (mut totals, mut earlier) = (Vec::<f32>::new(), Vec::<Option<usize>>::new());
    for (i, steepness) in slope.iter().enumerate() {
        let worth = |j: usize| totals[j] - STIFFNESS * ((i - j) as f32 / period(i)).ln().powi(2);
        let reach = i.saturating_sub((2.0 * period(i)) as usize)..i.saturating_sub((0.5 * period(i)) as usize);
        let best = arg_max(reach, worth).filter(|&j| worth(j) > 0.0 || i as f32 > 1.5 * period(i));
        totals.push(steepness + best.map_or(0.0, worth));
        earlier.push(best);
    }
    let last = arg_max(slope.len().saturating_sub(period(slope.len()) as usize + 1)..slope.len(), |i| totals[i]);
    let mut chain: Vec<usize> = std::iter::successors(last, |&i| earlier[i]).collect();
    chain.reverse();
    chain
}

pub struct Track {
    pub colour: usize,
    /// That colour filtered, and turned so that a beat points up.
    pub wave: Signal,
    pub has_pulse: Vec<bool>,
    /// Frames from beat to beat, for each second.
    periods: Vec<f32>,
    upstrokes: Vec<usize>,
    /// Minus one where the steep side of a beat falls.
    sign: f32,
    likeness: f32,
}

impl Track {
    /// The track of the colour that is most like a pulse.
    pub fn of(colours: &[Signal; 3]) -> Self {
        let [red, green, blue] = [0, 1, 2].map(|colour| Self::of_colour(colour, &colours[colour]));
        [red, blue].into_iter().fold(green, |best, next| if next.likeness > best.likeness { next } else { best })
    }

    fn of_colour(colour: usize, raw: &Signal) -> Self {
        let wave = raw.with(band_pass(&raw.values, BAND_HZ.0, BAND_HZ.1, RATE)).map(|value| -value);
        let (slope, count) = (evened_slope(&wave.values), raw.values.len());
        let window = |second: usize| {
            let first = (second * HOP).saturating_sub(WINDOW / 2).min(count.saturating_sub(WINDOW));
            first..(first + WINDOW).min(count)
        };
        let scores: Vec<_> = (0..count.div_ceil(HOP)).map(|second| likeness(&slope[window(second)])).collect();
        let rates = path(&scores);
        let is_moving = |second: usize| !is_still(&raw.values[raw.around(second * HOP + HOP / 2, HOP)]);
        let likeness: Vec<f32> =
            (0..rates.len()).map(|i| if is_moving(i) { scores[i][rates[i]].0 } else { 0.0 }).collect();
        let around = |all: &[f32], i: usize| mean(&all[i.saturating_sub(AROUND)..(i + AROUND + 1).min(all.len())]);
        let periods: Vec<f32> = rates.iter().map(|&rate| period(rate) as f32).collect();
        // Some cameras show a beat the other way up. Its steep side is the one to follow.
        let sign = if skew(&slope) < -0.2 * rms(&slope) { -1.0 } else { 1.0 };
        let rising: Vec<f32> = slope.iter().map(|value| value * sign).collect();
        let is_even = |i: usize| around(&likeness, i) > LEAST_LIKENESS && likeness[i] > 0.5 * LEAST_LIKENESS;
        let laid = upstrokes(&rising, &periods);
        let (upstrokes, are_alike) = uneven::mended(laid, &rising, is_even);
        let is_pulse = |i: usize| is_even(i) || (is_moving(i) && are_alike[i]);
        let has_pulse = (0..likeness.len()).flat_map(|second| [is_pulse(second); HOP]).take(count).collect();
        Self { colour, wave, has_pulse, periods, upstrokes, sign, likeness: mean(&likeness) }
    }

    /// Each upstroke, taken on to the top of its wave.
    pub fn peaks(&self) -> Vec<f64> {
        let (values, sign, period) = (&self.wave.values, self.sign, |i: usize| between(&self.periods, i as f64 / RATE));
        let top = |mut at: usize| {
            let limit = (at + (0.45 * period(at)) as usize).min(values.len() - 1);
            while at < limit && (values[at + 1] - values[at]) * sign > 0.0 {
                at += 1;
            }
            let [before, own, after] = [at.checked_sub(1)?, at, at + 1].map(|i| values.get(i).copied());
            let shift = 0.5 * (before? - after?) / (before? - 2.0 * own? + after?);
            Some(self.wave.time(at as f64 + f64::from(if shift.abs() <= 0.5 { shift } else { 0.0 })))
        };
        self.upstrokes.iter().copied().filter_map(top).collect()
    }
}

//! One lead of an excerpt.

use std::cell::OnceCell;
use std::ops::Range;

use super::rests::is_rest;
use super::spikes::blunt;
use super::squares::squares;
use super::wraps::{has_jumps, unwrapped};
use crate::dsp::{
    Tones, bridge, extremes, finest_step, height, holes, join_spans, median, plateaus, remove_hum, remove_wander,
    resample, vectorised, without_baseline,
};
use crate::error::Result;
use crate::record::{Record, Signal};

/// The rate at which the wavelet transform and the networks read every recording.
pub const RATE: f64 = 250.0;
/// A living signal never holds one value for this many seconds, unless it is coarse.
const FLAT_S: f64 = 2.0;
/// Nor does it rest on its highest or lowest value for this long.
pub(super) const SATURATED_S: f64 = 0.6;
/// Fewer invalid samples than this are a clipped peak, not a lost signal.
const INVALID_S: f64 = 0.2;
/// Amplitude is measured in blocks that hold a beat at any usual rate.
pub const BLOCK_S: f64 = 2.0;
/// A quiet excerpt is amplified no further than this against the whole recording, so that asystole stays flat.
const MOST_GAIN: f32 = 5.0;
/// Hum, other tones and wander under these shares of the usual complex are left in.
const FAINT_HUM: f32 = 0.01;
const FAINT_TONE: f32 = 0.02;
const SLIGHT_WANDER: f32 = 0.03;
/// A tone is first sought in one of so many pieces, which start a second apart.
const TONE_PIECES: usize = 12;
/// The finest step is sought among so many.
const STEPS: usize = 1024;

#[derive(Clone)]
pub struct Channel {
    pub lead: usize,
    /// At the lead's own rate, with straight lines where it is dead or invalid.
    pub raw: Signal,
    /// Where the lead is invalid, flat, saturated, square or off, in seconds.
    pub dead: Vec<Range<f64>>,
    /// Where it is invalid too briefly for that.
    pub invalid: Vec<Range<f64>>,
    /// The lead's amplitude over the whole recording.
    pub usual: f32,
    /// The smallest change from one sample to the next; infinite where there is none.
    pub(super) finest: f32,
    /// It is amplified as if its waves had at least this height.
    least: f32,
    /// Waves of this height or more do not count in that, unless there are no others.
    loud: f32,
    /// Mains hum, other tones and heavy wander are taken out of [`Self::level`].
    is_cleaned: bool,
    span: Range<f64>,
    standard: OnceCell<Signal>,
    level: OnceCell<Level>,
}

#[derive(Clone)]
struct Level {
    signal: Signal,
    gain: f32,
    height: Option<f32>,
    /// The amplitude of the hum and tones that were taken out, in equal steps over the signal.
    hum: Vec<f32>,
}

impl Channel {
    pub(super) fn read(record: &Record, lead: usize, usual: f32, from: f64, to: f64) -> Result<Self> {
        let rate = record.leads[lead].rate;
        let first = (from * rate).round() as i64;
        let count = (((to * rate).round() as i64 - first).max(1)) as usize;
        let mut raw = Signal { rate, first, values: record.samples(lead, first, count)? };
        let (flat, extents) = (raw.count(FLAT_S).min(count), OnceCell::new());
        let mut lost = plateaus(&raw.values, raw.count(SATURATED_S).min(count));
        lost.retain(|run| {
            let ((low, high), finest) =
                *extents.get_or_init(|| (extremes(&raw.values), finest_step(&raw.values, STEPS)));
            let is_saturated = raw.values[run.start] <= low || raw.values[run.start] >= high;
            is_saturated || (run.len() >= flat && !is_rest(&raw, run, usual, finest))
        });
        for run in lost {
            raw.values[run].fill(f32::NAN);
        }
        let mut channel = Self {
            lead,
            finest: finest_step(&raw.values, STEPS),
            raw,
            dead: Vec::new(),
            invalid: Vec::new(),
            usual,
            least: usual / MOST_GAIN,
            loud: f32::INFINITY,
            is_cleaned: false,
            span: from..to,
            standard: OnceCell::new(),
            level: OnceCell::new(),
        };
        channel.bridge_holes();
        Ok(channel)
    }

    fn bridge_holes(&mut self) {
        let raw = &mut self.raw;
        for run in holes(&raw.values) {
            let is_long = run.len() >= raw.count(INVALID_S).min(raw.values.len());
            let kind = if is_long { &mut self.dead } else { &mut self.invalid };
            kind.push(raw.time_of(run.start)..raw.time_of(run.end));
        }
        bridge(&mut raw.values);
    }

    /// These samples count as invalid from now on.
    pub(super) fn discard(&mut self, filled: &[Range<usize>]) {
        if filled.is_empty() {
            return;
        }
        for run in filled {
            self.raw.values[run.clone()].fill(f32::NAN);
        }
        self.bridge_holes();
        join_spans(&mut self.dead, 0.0);
        join_spans(&mut self.invalid, 0.0);
        (self.standard, self.level) = Default::default();
    }

    /// Where its samples wrap around their range, they go on beyond it from now on.
    pub(super) fn unwrap_samples(&mut self) {
        if !has_jumps(&self.raw.values) {
            return;
        }
        // The lowest value often means an invalid sample, and a line across it would hide the jump.
        let mut values = self.raw.values.clone();
        for lost in self.dead.iter().chain(&self.invalid) {
            values[self.raw.range(lost.start, lost.end)].fill(f32::NAN);
        }
        if let Some(values) = unwrapped(&values, self.finest) {
            self.raw.values = values;
            bridge(&mut self.raw.values);
            (self.standard, self.level) = Default::default();
        }
    }

    pub(super) fn less(&self, waves: &[f32]) -> Self {
        Self { standard: self.standard().zip(waves, |value, wave| value - wave).into(), ..self.clone().unmeasured() }
    }

    /// With no more gain than complexes of this height need.
    pub(super) fn beside(&self, usual: f32) -> Self {
        Self { usual, least: usual, ..self.clone().unmeasured() }
    }

    /// The same, but still compared with other excerpts by its usual height.
    pub(super) fn for_height(&self, least: f32) -> Self {
        Self { least: least.max(self.least), ..self.clone().unmeasured() }
    }

    pub(super) fn for_waves_under(&self, loud: f32) -> Self {
        Self { loud, ..self.clone().unmeasured() }
    }

    pub(super) fn cleaned(mut self) -> Self {
        blunt(&mut self.raw, BLOCK_S);
        self.standard.take();
        self.lose(squares(self.standard()));
        Self { is_cleaned: true, ..self.unmeasured() }
    }

    /// The samples from `donor` on are tilted to meet the line at both ends.
    pub(super) fn patch(&mut self, lost: &Range<usize>, donor: usize) {
        let mut standard = self.standard.take().unwrap_or_else(|| self.resampled());
        let values = &mut standard.values;
        let [early, late] = [0, lost.len()].map(|i| values[lost.start + i] - values[donor + i]);
        for i in 0..lost.len() {
            values[lost.start + i] = values[donor + i] + early + (late - early) * i as f32 / lost.len() as f32;
        }
        (self.standard, self.level) = (standard.into(), OnceCell::new());
    }

    pub(super) fn unmeasured(self) -> Self {
        Self { level: OnceCell::new(), ..self }
    }

    pub fn seconds(&self) -> f64 {
        self.span.end - self.span.start
    }

    /// It is dead in these seconds too.
    pub(super) fn lose(&mut self, off: Vec<Range<f64>>) {
        self.dead.extend(off);
        join_spans(&mut self.dead, 0.0);
    }

    pub fn is_dead(&self, from: f64, to: f64) -> bool {
        let next = self.dead.partition_point(|dead| dead.end <= from);
        self.dead.get(next).is_some_and(|dead| dead.start <= to)
    }

    /// Whether it is dead or invalid at this second.
    pub fn has_lost(&self, time: f64) -> bool {
        self.is_dead(time, time) || self.invalid.iter().any(|run| run.contains(&time))
    }

    /// Whether it is dead anywhere in the complex at this second.
    pub fn misses_beat(&self, time: f64) -> bool {
        self.is_dead(time - 0.1, time + 0.1)
    }

    /// The signal at [`RATE`].
    pub fn standard(&self) -> &Signal {
        self.standard.get_or_init(|| self.resampled())
    }

    fn resampled(&self) -> Signal {
        let first = (self.span.start * RATE).round() as i64;
        let count = ((self.span.end * RATE).round() as i64 - first).max(1) as usize;
        let (raw, step) = (&self.raw, self.raw.rate / RATE);
        if raw.first == first && raw.values.len() == count && (step - 1.0).abs() < 1e-12 {
            return raw.clone();
        }
        Signal { rate: RATE, first, values: resample(&raw.values, first as f64 * step - raw.first as f64, step, count) }
    }

    fn measured(&self) -> &Level {
        self.level.get_or_init(|| {
            let standard = self.standard();
            let mut level = standard.with(without_baseline(&standard.values, standard.count(0.4)));
            let mut hum = Vec::new();
            if self.is_cleaned {
                hum = remove_hum(&mut level.values, FAINT_HUM * self.usual);
                Tones::new(RATE, FAINT_TONE * self.usual).remove(&mut level.values, TONE_PIECES, &mut hum);
                remove_wander(&mut level.values, SLIGHT_WANDER * self.usual);
            }
            let mut blocks = self.living_blocks(&level);
            if blocks.iter().any(|(low, high)| high - low < self.loud) {
                blocks.retain(|(low, high)| high - low < self.loud);
            }
            let own = median(blocks.iter().map(|(low, high)| high - low));
            let height = own.unwrap_or(0.0).max(self.least);
            let lean: f32 = blocks.iter().map(|(low, high)| (high + low) / (high - low).max(f32::MIN_POSITIVE)).sum();
            Level {
                signal: level,
                gain: if height > 0.0 { height.recip().copysign(lean) } else { 0.0 },
                height: own,
                hum,
            }
        })
    }

    fn living_blocks(&self, signal: &Signal) -> Vec<(f32, f32)> {
        let size = signal.count(BLOCK_S);
        let blocks = signal.values.chunks(size).enumerate();
        let living = blocks.filter(|(i, _)| !self.is_dead(signal.time_of(i * size), signal.time_of((i + 1) * size)));
        living.map(|(_, block)| extremes(block)).collect()
    }

    /// The signal at [`RATE`], less its baseline: a moving mean of 0.8 s, applied twice.
    pub fn level(&self) -> &Signal {
        &self.measured().signal
    }

    /// The usual height of its waves, where it is alive.
    pub fn height(&self) -> Option<f32> {
        self.measured().height
    }

    /// The height of [`Self::level`] between two seconds.
    pub fn swing(&self, from: f64, to: f64) -> f32 {
        height(&self.level().values[self.level().range(from, to)])
    }

    /// The slopes of [`Self::level`] over a `step` of so many samples, at every second place around a sample.
    pub fn slopes<const POINTS: usize>(&self, at: usize, step: usize) -> [f32; POINTS] {
        let (values, first) = (&self.level().values, at.saturating_sub(POINTS + step / 2));
        let value = |i: usize| values[(first + i).min(values.len() - 1)];
        let pair = |i: usize| value(i) + value(i + 1);
        std::array::from_fn(|point| pair(2 * point + step) - pair(2 * point))
    }

    /// How those slopes change over a complex around a sample, in usual complexes. Slower waves leave little trace in that.
    pub fn bends(&self, at: usize) -> [f32; 16] {
        let slopes: [f32; 18] = self.slopes(at, 3);
        std::array::from_fn(|point| (slopes[point + 2] - slopes[point]) * self.gain())
    }

    /// The factor that makes it comparable with other excerpts. A lead with no amplitude counts for nothing.
    pub fn scale(&self) -> f32 {
        if self.usual > 0.0 { self.usual.recip() } else { 0.0 }
    }

    /// The factor that makes the usual complex of [`Self::level`] upright and one unit tall.
    pub fn gain(&self) -> f32 {
        self.measured().gain
    }

    /// The height of the hum that was taken out at this second, over the usual complex's.
    pub fn hum(&self, time: f64) -> f32 {
        let Level { signal, gain, hum, .. } = self.measured();
        hum.get(signal.index(time) * hum.len() / signal.values.len()).map_or(0.0, |hum| 2.0 * hum * gain.abs())
    }

    /// The height of each of these blocks of [`Self::level`] over the usual complex's. Flat ones are left out.
    pub fn heights<'a>(&self, blocks: impl Iterator<Item = &'a [f32]>) -> impl Iterator<Item = f32> {
        let gain = self.gain().abs();
        blocks.map(move |block| height(block) * gain).filter(|height| *height > 1e-3)
    }

    /// [`Self::level`] times [`Self::gain`].
    pub fn unit(&self) -> Signal {
        let gain = self.gain();
        self.level().map(|value| value * gain)
    }

    /// All of [`Self::level`], as [`Self::squash`] gives it.
    pub fn squashed(&self) -> Signal {
        self.level().with(self.squash(&self.level().values))
    }

    /// Values of [`Self::level`] as the networks take them: free of gain and polarity, with artefacts bounded.
    pub fn squash(&self, values: &[f32]) -> Vec<f32> {
        let (gain, mut squashed) = (self.gain(), values.to_vec());
        let all = &mut squashed[..];
        vectorised(
            #[inline(always)]
            move |_| {
                for value in all {
                    *value = 4.0 * (*value * gain) / (1.0 + (*value * gain).abs());
                }
            },
        );
        squashed
    }
}

//! What the beat network sees in all leads together, every 32 ms.

use std::ops::Range;

use super::limit::limit;
use super::repeats::Train;
use super::{Channel, RATE};
use crate::dsp::{Biquad, extremes, mean, runs, weighted};
use crate::error::Result;
use crate::network::{sigmoid, sigmoids, signal, softmax};
use crate::record::Signal;

/// The network reads every second sample, and gives a frame for every eight.
const STRIDE: usize = 8;
/// A second network reads an excerpt in which so many frames together have this mean logit of ventricular fibrillation.
const SUSPECT_FRAMES: usize = 32;
const SUSPECT: f32 = -5.0;
/// Its weight beside the first one's, and the largest logit that counts of either.
const SECOND: f32 = 0.7;
const SUREST: f32 = 6.0;
/// The logit of noise in a dead lead.
const DEAD: f32 = 10.0;
/// The answer to one beat has died away after this many seconds.
const APART_S: f64 = 0.25;
/// The chance of each wave in a slow train, and of one that fills a fast train. That is no clear beat, so the waves
/// themselves still name the rhythm.
const VOUCHED: f32 = 0.92;
const REPEATED: f32 = 0.7;
/// The logits of their classes.
const WIDE: [f32; 5] = [0.0, 0.0, 5.0, 0.0, 0.0];
/// Each reaches so many seconds to both sides.
const WAVE_S: f64 = 0.25;
/// One of a salvo reaches so many.
const SALVO_S: f64 = 0.17;

/// Each curve is a chance from 0 to 1.
pub struct Evidence {
    pub beat: Signal,
    /// Normal, supraventricular, ventricular, fusion and paced, as logits.
    classes: [Vec<f32>; 5],
    pub ventricular_fibrillation: Signal,
    /// Atrial fibrillation or flutter.
    pub atrial_fibrillation: Signal,
    pub no_ecg: Signal,
    /// That each channel is noisy or dead.
    pub noise: Vec<Signal>,
    /// The two channels with the least of that, or the only one.
    pub cleanest: Vec<usize>,
    /// The seconds of the beats that the network did not see, and that repeat each other.
    pub repeated: Vec<f64>,
    /// The seconds in which the waves are known to be a ventricular tachycardia.
    pub(super) tachycardias: Vec<(f64, f64)>,
}

/// Makes each logit of ventricular fibrillation a weighted mean of two networks'. The second reads the two cleanest `inputs`.
fn second_opinion(logits: &mut [f32], inputs: &[Vec<f32>], cleanest: &[usize]) -> Result<()> {
    if logits.chunks(SUSPECT_FRAMES).all(|logits| mean(logits) < SUSPECT) {
        return Ok(());
    }
    let halved = |rank: usize| -> Vec<f32> { inputs[cleanest[rank % cleanest.len()]].chunks(2).map(mean).collect() };
    let theirs = signal::ventricular_fibrillation([&halved(0), &halved(1)])?;
    for (frame, logit) in logits.iter_mut().enumerate() {
        let [first, second] = [*logit, theirs[frame / 2]].map(|logit| logit.clamp(-SUREST, SUREST));
        *logit = first + SECOND * (second - first);
    }
    Ok(())
}

/// Gives a dead lead the input of a living one. The network then answers as if it were not there.
fn stand_in(inputs: &mut [Vec<f32>], channels: &[Channel]) {
    for (lead, channel) in channels.iter().enumerate() {
        for dead in channel.dead.iter().map(|dead| channel.level().range(dead.start, dead.end)) {
            for first in (dead.start / 2..dead.end / 2).step_by(STRIDE) {
                let (time, part) = (channel.level().time_of(2 * first + 1), first..(first + STRIDE).min(dead.end / 2));
                let living = channels.iter().position(|other| !other.is_dead(time, time)).unwrap_or(lead);
                if let Ok([own, other]) = inputs.get_disjoint_mut([lead, living]) {
                    own[part.clone()].copy_from_slice(&other[part]);
                }
            }
        }
    }
}

fn fill_dead(noise: &mut [Signal], channels: &[Channel], value: f32) {
    for (noise, channel) in noise.iter_mut().zip(channels) {
        for dead in &channel.dead {
            let range = noise.range(dead.start, dead.end);
            noise.values[range].fill(value);
        }
    }
}

impl Evidence {
    /// A frame stands for the moment this long after its place on a [`Signal`]'s time axis.
    pub const DELAY_S: f64 = 3.0 / RATE;
    /// A beat with this chance is clear.
    pub const CLEAR: f32 = 0.8;

    pub(super) fn gather(channels: &[Channel]) -> Result<Self> {
        let frames = channels[0].level().values.len().div_ceil(STRIDE);
        // The filter's response to one sample dies out at once, and weighted sums take a fraction of its time.
        let response = Biquad::low_pass(60.0, RATE).both_ways((-32..=32).map(|i| f32::from(i == 0)).collect());
        // Only every second sum is wanted, so the even samples and the odd ones each meet their own weights.
        let even_weights: Vec<f32> = response[24..=40].iter().step_by(2).copied().collect();
        let odd_weights: Vec<f32> = response[25..=41].iter().step_by(2).copied().collect();
        let input = |channel: &Channel| {
            let (pairs, rest) = channel.level().values.as_chunks::<2>();
            let halves = [0, 1].map(|side| {
                let mut half = Vec::with_capacity(pairs.len() + 1);
                half.extend(pairs.iter().map(|pair| if side == 0 { pair[0] } else { pair[1] }));
                half.extend(rest);
                half
            });
            let mut smooth = weighted(&halves[0], &even_weights);
            smooth.iter_mut().zip(weighted(&halves[1], &odd_weights)).for_each(|(sum, odd)| *sum += odd);
            limit(&mut smooth, channel.gain(), RATE as usize / 2);
            channel.squash(&smooth)
        };
        let mut inputs: Vec<Vec<f32>> = channels.iter().map(input).collect();
        stand_in(&mut inputs, channels);
        let (mut rows, mut noise) = signal::beats(&inputs)?;
        let axis =
            Signal { rate: RATE / STRIDE as f64, first: channels[0].level().first / STRIDE as i64, values: Vec::new() };
        rows.iter_mut().chain(&mut noise).for_each(|row| row.truncate(frames));
        let mut noise: Vec<Signal> = noise.into_iter().map(|logits| axis.with(logits)).collect();
        fill_dead(&mut noise, channels, DEAD);
        let mut ranked: Vec<(usize, f32)> = noise.iter().map(|noise| mean(&noise.values)).enumerate().collect();
        ranked.sort_by(|one, other| one.1.total_cmp(&other.1));
        let cleanest: Vec<usize> = ranked.iter().take(2).map(|lead| lead.0).collect();
        second_opinion(&mut rows[6], &inputs, &cleanest)?;
        let classes = std::array::from_fn(|class| std::mem::take(&mut rows[1 + class]));
        let mut chance = |output: usize| axis.with(sigmoids(std::mem::take(&mut rows[output])));
        let noise = noise.into_iter().map(|logits| axis.with(sigmoids(logits.values)));
        Ok(Self {
            beat: chance(0),
            classes,
            ventricular_fibrillation: chance(6),
            atrial_fibrillation: chance(7),
            // The output between these two is for flutter, which a handful of patients could not teach.
            no_ecg: chance(9),
            noise: noise.collect(),
            cleanest,
            repeated: Vec::new(),
            tachycardias: Vec::new(),
        })
    }

    /// For channels that have more dead stretches than when it was gathered.
    pub(super) fn distrust_dead(&mut self, channels: &[Channel]) {
        fill_dead(&mut self.noise, channels, 1.0);
    }

    /// Each of these waves is a clear beat, and the line from the first to the last is neither noise nor fibrillation.
    fn vouch_for(&mut self, waves: &[(f64, bool)]) {
        let (Some((first, _)), Some((last, _))) = (waves.first(), waves.last()) else { return };
        let (all, own) = (self.beat.range(first - WAVE_S, last + WAVE_S), self.beat.clone());
        let is_between = |frame: usize| waves.iter().all(|(time, _)| (time - own.time_of(frame)).abs() > WAVE_S);
        let is_other = |frame: usize| own.values[frame] >= Self::CLEAR && is_between(frame);
        // A clear beat between the waves stays, and the network's other answers to them go.
        let gone = all.clone().filter(|&frame| !own.around(frame, 1).any(is_other));
        gone.for_each(|frame| self.beat.values[frame] = 0.0);
        for &(time, _) in waves {
            let frames = own.around(self.frame(time), 1);
            self.beat.values[frames.clone()].fill(mean(&own.values[frames]).max(VOUCHED));
        }
        self.no_ecg.values[all.clone()].fill(0.0);
        self.ventricular_fibrillation.values[all].fill(sigmoid(-SUREST));
    }

    /// Makes V beats of the waves of a train that the network has missed.
    pub(super) fn heed(&mut self, train: &Train) {
        for &(time, _) in train.waves.iter().filter(|(_, is_found)| !is_found) {
            let frames = self.beat.around(self.frame(time), 1);
            self.beat.values[frames.clone()].iter_mut().for_each(|chance| *chance = chance.max(REPEATED));
            self.classes.iter_mut().zip(WIDE).for_each(|(logits, logit)| logits[frames.clone()].fill(logit));
            self.repeated.push(time);
        }
        if train.is_slow {
            self.vouch_for(&train.waves);
        }
    }

    pub(super) fn mark_salvo(&mut self, waves: &[f64]) {
        let (Some(first), Some(last)) = (waves.first(), waves.last()) else { return };
        let (from, to) = (first - SALVO_S, last + SALVO_S);
        let highest = |time: &f64| extremes(&self.beat.values[self.beat.range(time - SALVO_S, time + SALVO_S)]).1;
        let (chances, frames): (Vec<f32>, _) = (waves.iter().map(highest).collect(), self.beat.range(from, to));
        self.beat.values[frames].fill(0.0);
        // A clear beat stays clear, or its place would become a silence.
        for (&time, chance) in waves.iter().zip(chances) {
            let frame = self.frame(time);
            self.beat.values[frame] = chance;
        }
        self.heed(&Train { waves: waves.iter().map(|&time| (time, false)).collect(), is_slow: false });
        self.tachycardias.push((from, to));
    }

    pub fn is_in_tachycardia(&self, time: f64) -> bool {
        self.tachycardias.iter().any(|&(from, to)| (from..to).contains(&time))
    }

    /// The frames of each stretch of at least so many seconds with no clear beat.
    pub fn silences(&self, seconds: f64) -> Vec<Range<usize>> {
        let mut silences = runs(self.beat.values.iter().map(|&chance| chance < Self::CLEAR));
        silences.retain(|frames| frames.len() >= self.beat.count(seconds));
        silences
    }

    pub fn frame(&self, seconds: f64) -> usize {
        self.beat.index(seconds - Self::DELAY_S)
    }

    /// The highest chance of a further beat between those at these times.
    pub fn beat_between(&self, earlier: f64, later: f64) -> f32 {
        self.beat.values[self.beat.range(earlier + APART_S, later - APART_S)].iter().copied().fold(0.0, f32::max)
    }

    /// The chance that there is a beat near this time, and of each class if there is.
    pub fn beat_at(&self, seconds: f64) -> (f32, [f32; 5]) {
        let near = self.beat.range(seconds - 0.08, seconds + 0.09);
        let weights = &self.beat.values[near.clone()];
        let total = weights.iter().sum::<f32>().max(1e-9);
        let weighed = |logits: &Vec<f32>| crate::dsp::dot(&logits[near.clone()], weights) / total;
        (
            crate::dsp::quantile(weights.iter().copied(), 0.75).unwrap_or(0.0),
            softmax(self.classes.each_ref().map(weighed)),
        )
    }
}

//! Steady tones of any pitch: the 16.7 Hz of a railway, a heart pump, a brain stimulator, a tape drive, or a harmonic of
//! the mains. Each is sought in the slopes, which are capped so that the complexes hardly count.

use std::cell::LazyCell;
use std::f32::consts::TAU;
use std::iter::successors;

use realfft::num_complex::Complex32;

use super::spectrum::hann;
use super::{arg_max, median, power_spectrum};

/// A tone keeps its pitch and height for a piece of at least so many seconds, and under twice that.
const PIECE_S: f64 = 2.0;
/// It has at most so many samples, whatever rate a file states.
const LARGEST: usize = 1 << 17;
/// A slower wave can be the heart's own, as in flutter.
const LOWEST_HZ: f64 = 14.0;
/// A tone is the strongest line of the spectrum, and has this share of its power.
const SHARE: f32 = 0.15;
/// Its pitch moves by under so many bins from one piece to those near it. The peaks of muscle noise come anywhere.
const DRIFT: f32 = 1.0;
/// Slopes are capped at so many times their median. Those of a sine wave stay under that.
const CAP: f32 = 2.0;
/// A piece is rid of at most so many tones, and each is fitted in so many rounds.
const MOST: usize = 3;
const ROUNDS: usize = 4;
/// Slopes are taken over as many samples as fit into one at this rate. Over fewer, noise would drown a low tone.
const SLOPE_RATE: f64 = 250.0;

fn capped(mut slopes: Vec<f32>) -> Vec<f32> {
    let cap = CAP * median(slopes.iter().step_by(3).map(|slope| slope.abs())).unwrap_or(0.0);
    for slope in &mut slopes {
        *slope = slope.min(cap).max(-cap);
    }
    slopes
}

#[derive(Clone, Copy)]
struct Tone {
    /// In radians a sample.
    pitch: f32,
    amplitude: f32,
}

/// Finds the tones in values of one rate.
pub struct Tones {
    /// The weights of a piece's samples. Their mean is one, and none is zero.
    taper: Vec<f32>,
    /// The first bin of a piece's spectrum that can hold a tone.
    lowest: usize,
    step: usize,
    least: f32,
}

impl Tones {
    /// Those whose amplitude is over `least`.
    pub fn new(rate: f64, least: f32) -> Self {
        let size = ((PIECE_S * rate) as usize).clamp(2, LARGEST).next_power_of_two();
        Self {
            taper: hann(size).map(|weight| weight.max(f32::EPSILON)).collect(),
            lowest: (LOWEST_HZ * size as f64 / rate).ceil() as usize,
            step: ((rate / SLOPE_RATE) as usize).max(1),
            least,
        }
    }

    /// The samples from the start of one piece to that of the next, which is half a piece.
    pub fn hop(&self) -> usize {
        self.taper.len() / 2
    }

    /// The radians a sample of the line that stands out in the spectrum.
    fn pitch(&self, slopes: &[f32]) -> Option<f32> {
        let power = power_spectrum(&capped(slopes.to_vec()), slopes.len());
        let peak = arg_max(0..power.len(), |bin| power[bin]).filter(|&peak| peak >= self.lowest)?;
        let line: [f32; 3] = *power[peak.checked_sub(1)?..].first_chunk()?;
        let [below, own, above] = line.map(f32::ln);
        let bin = peak as f32 + 0.5 * (below - above) / (below - 2.0 * own + above);
        let stands_out = line.iter().sum::<f32>() > SHARE * power.iter().sum::<f32>();
        (stands_out && bin.is_finite()).then(|| TAU * bin / slopes.len() as f32)
    }

    /// The strongest tone in a piece, and its wave.
    fn strongest(&self, piece: &[f32]) -> Option<(Tone, Vec<f32>)> {
        let size = piece.len();
        let slopes: Vec<f32> = (0..size).map(|i| piece[(i + self.step).min(size - 1)] - piece[i]).collect();
        let pitch = self.pitch(&slopes)?;
        let turn = Complex32::cis(pitch);
        let phases: Vec<Complex32> = successors(Some(Complex32::ONE), |phase| Some(phase * turn)).take(size).collect();
        let fitted = (0..ROUNDS).fold(Complex32::ZERO, |fitted, _| {
            let left = capped(slopes.iter().zip(&phases).map(|(slope, phase)| slope - (fitted * phase).re).collect());
            let parts = (0..size).map(|i| phases[i].conj() * (left[i] * self.taper[i]));
            fitted + parts.sum::<Complex32>() * (2.0 / size as f32)
        });
        let amplitude = fitted / (Complex32::cis(pitch * self.step as f32) - 1.0);
        let wave = || phases.iter().map(|phase| (amplitude * phase).re).collect();
        (amplitude.norm() > self.least).then(|| (Tone { pitch, amplitude: amplitude.norm() }, wave()))
    }

    /// Takes the tones out of a piece, for as long as the strongest is `wanted`.
    fn silence(&self, piece: &mut [f32], wanted: impl Fn(Tone) -> bool) -> Vec<Tone> {
        let next = |_| {
            let (tone, wave) = self.strongest(piece).filter(|(tone, _)| wanted(*tone))?;
            piece.iter_mut().zip(wave).for_each(|(value, wave)| *value -= wave);
            Some(tone)
        };
        (0..MOST).map_while(next).collect()
    }

    fn is_among(&self, tone: Tone, others: &[Tone]) -> bool {
        others.iter().any(|other| (tone.pitch - other.pitch).abs() < TAU * DRIFT / self.taper.len() as f32)
    }

    /// The tones that two pieces share.
    fn shared(&self, piece: &[f32], other: &[f32]) -> Vec<Tone> {
        let (mut own, others) = (
            self.silence(&mut piece.to_vec(), |_| true),
            LazyCell::new(|| self.silence(&mut other.to_vec(), |_| true)),
        );
        own.retain(|&tone| self.is_among(tone, &others));
        own
    }

    /// Takes them out, and adds their amplitude to `removed`, which goes in equal steps over the values. `every` so many
    /// pieces are compared with the next, and only the tones that they share are taken out around them.
    pub fn remove(&self, values: &mut [f32], every: usize, removed: &mut [f32]) {
        let Some(last) = values.len().checked_sub(self.taper.len()) else { return };
        let starts: Vec<usize> = (0..last).step_by(self.hop()).chain([last]).collect();
        let piece = |start: usize| &values[start..][..self.taper.len()];
        let beside = |start: usize| {
            let later = Some(start + self.taper.len()).filter(|&later| later <= last);
            later.or(start.checked_sub(self.taper.len())).unwrap_or(last - start)
        };
        let heard: Vec<Vec<Tone>> =
            starts.iter().step_by(every).map(|&at| self.shared(piece(at), piece(beside(at)))).collect();
        if heard.iter().all(Vec::is_empty) {
            return;
        }
        let [mut waves, mut amplitudes, mut weights] = std::array::from_fn(|_| vec![0.0; values.len()]);
        for (number, &start) in starts.iter().enumerate() {
            let (own, mut left) = (piece(start), piece(start).to_vec());
            let near: Vec<Tone> = heard[number / every..].iter().take(2).flatten().copied().collect();
            let gone =
                if near.is_empty() { Vec::new() } else { self.silence(&mut left, |tone| self.is_among(tone, &near)) };
            let amplitude: f32 = gone.iter().map(|tone| tone.amplitude).sum();
            for (i, weight) in self.taper.iter().enumerate() {
                waves[start + i] += weight * (own[i] - left[i]);
                amplitudes[start + i] += weight * amplitude;
                weights[start + i] += weight;
            }
        }
        values.iter_mut().zip(waves).zip(&weights).for_each(|((value, wave), weight)| *value -= wave / weight);
        let steps = removed.len();
        for (step, sum) in removed.iter_mut().enumerate() {
            let at = step * values.len() / steps;
            *sum += amplitudes[at] / weights[at];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::rms;
    use crate::testing::{bell, sine};

    /// A minute of complexes that come every so many seconds, with a little noise.
    fn beats(interval: f64) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        let beat = |t: f64| (bell(t, 0.05, 0.01) + 0.3 * bell(t, 0.17, 0.03)) as f32;
        (0..15_000).map(|i| beat(f64::from(i) / 250.0 % interval) + 0.01 * random.f32()).collect()
    }

    #[test]
    fn tones_go_from_end_to_end_and_the_complexes_stay() {
        for pitches in [&[16.7][..], &[33.3], &[120.0], &[28.0, 100.0]] {
            let (clean, mut removed) = (beats(0.83), [0.0; 10]);
            let mut values = clean.clone();
            for &hertz in pitches {
                values.iter_mut().zip(sine(hertz, 250.0, 15_000)).for_each(|(value, wave)| *value += 0.2 * wave);
            }
            Tones::new(250.0, 0.02).remove(&mut values, 12, &mut removed);
            let left: Vec<f32> = values.iter().zip(&clean).map(|(value, clean)| value - clean).collect();
            assert!(left.chunks(250).all(|second| rms(second) < 0.02), "{pitches:?}: {}", rms(&left));
            assert!(removed.iter().all(|sum| (sum / pitches.len() as f32 - 0.2).abs() < 0.02), "{removed:?}");
        }
    }

    #[test]
    fn a_pitch_that_changes_every_two_seconds_is_no_tone() {
        let noise: Vec<f32> = (0..30).flat_map(|turn| sine(25.0 + 3.0 * f64::from(turn % 7), 250.0, 512)).collect();
        let mut values = noise.clone();
        Tones::new(250.0, 0.02).remove(&mut values, 12, &mut []);
        assert!(values == noise);
    }

    #[test]
    fn even_rhythms_flutter_and_short_signals_stay_as_they_are() {
        let flutter = sine(5.0, 250.0, 15_000).iter().map(|value| value.clamp(-0.6, 0.6)).collect();
        let all = [beats(1.0), beats(0.4), beats(0.25), flutter, sine(9.0, 250.0, 5000), vec![0.0; 600]];
        for (number, clean) in all.into_iter().chain([sine(30.0, 250.0, 511)]).enumerate() {
            let mut values = clean.clone();
            Tones::new(250.0, 0.02).remove(&mut values, 12, &mut []);
            assert!(values == clean, "{number}");
        }
    }
}

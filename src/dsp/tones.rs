//! Steady tones of any pitch, in values at 250 Hz: the 16.7 Hz of a railway, a heart pump, a brain stimulator, a tape drive,
//! or a harmonic of the mains. Each is sought in the slopes, which are capped so that the complexes hardly count.

use std::array::from_fn;
use std::f32::consts::TAU;
use std::iter::successors;
use std::sync::LazyLock;

use realfft::num_complex::Complex32;

use super::{arg_max, median, power_spectrum};

/// A tone keeps its pitch and height for so many samples.
const PIECE: usize = 512;
/// Every so many pieces are looked at first, and those between only beside one with a tone.
const SKIP: usize = 12;
/// The bin of 14 Hz. A slower wave can be the heart's own, as in flutter.
const LOWEST: usize = 29;
/// A tone is the strongest line of the spectrum, and has this share of its power.
const SHARE: f32 = 0.15;
/// Slopes are capped at so many times their median. Those of a sine wave stay under that.
const CAP: f32 = 2.0;
/// A piece is rid of at most so many tones, and each is fitted in so many rounds.
const MOST: usize = 3;
const ROUNDS: usize = 4;

type Piece = [f32; PIECE];

/// The weights of a piece's samples. Their mean is one.
static TAPER: LazyLock<Piece> = LazyLock::new(|| from_fn(|i| 1.0 - (TAU * (i as f32 + 0.5) / PIECE as f32).cos()));

fn capped(slopes: Piece) -> Piece {
    let cap = CAP * median(slopes.iter().step_by(3).map(|slope| slope.abs())).unwrap_or(0.0);
    slopes.map(|slope| slope.min(cap).max(-cap))
}

/// The radians a sample of the line that stands out in the spectrum.
fn pitch(slopes: Piece) -> Option<f32> {
    let power = power_spectrum(&capped(slopes), PIECE);
    let peak = arg_max(0..power.len(), |bin| power[bin]).filter(|&peak| peak >= LOWEST)?;
    let line: [f32; 3] = *power[peak - 1..].first_chunk()?;
    let [below, own, above] = line.map(f32::ln);
    let bin = peak as f32 + 0.5 * (below - above) / (below - 2.0 * own + above);
    (bin.is_finite() && line.iter().sum::<f32>() > SHARE * power.iter().sum::<f32>()).then(|| TAU * bin / PIECE as f32)
}

/// The strongest tone and its amplitude, if that is over `least`.
fn tone(piece: &Piece, least: f32) -> Option<(Piece, f32)> {
    let slopes: Piece = from_fn(|i| piece[(i + 1).min(PIECE - 1)] - piece[i]);
    let turn = Complex32::cis(pitch(slopes)?);
    let phases: Vec<Complex32> = successors(Some(Complex32::ONE), |phase| Some(phase * turn)).take(PIECE).collect();
    let fitted = (0..ROUNDS).fold(Complex32::ZERO, |fitted, _| {
        let left = capped(from_fn(|i| slopes[i] - (fitted * phases[i]).re));
        fitted + (0..PIECE).map(|i| phases[i].conj() * (left[i] * TAPER[i])).sum::<Complex32>() * (2.0 / PIECE as f32)
    });
    let amplitude = fitted / (turn - 1.0);
    (amplitude.norm() > least).then(|| (from_fn(|i| (amplitude * phases[i]).re), amplitude.norm()))
}

/// What is left of a piece without its tones, and the sum of their amplitudes.
fn silenced(mut piece: Piece, least: f32) -> (Piece, f32) {
    let mut removed = 0.0;
    for _ in 0..MOST {
        let Some((wave, amplitude)) = tone(&piece, least) else { break };
        piece = from_fn(|i| piece[i] - wave[i]);
        removed += amplitude;
    }
    (piece, removed)
}

/// Takes out the tones whose amplitude is over `least`, and adds that to `removed`, which goes in equal steps over the values.
pub fn remove_tones(values: &mut [f32], least: f32, removed: &mut [f32]) {
    let Some(last) = values.len().checked_sub(PIECE) else { return };
    let starts: Vec<usize> = (0..last).step_by(PIECE / 2).chain([last]).collect();
    let piece = |start: usize| -> Piece { from_fn(|i| values[start + i]) };
    let heard: Vec<bool> = starts.iter().step_by(SKIP).map(|&start| tone(&piece(start), least).is_some()).collect();
    if !heard.contains(&true) {
        return;
    }
    let [mut waves, mut amplitudes, mut weights] = from_fn(|_| vec![0.0; values.len()]);
    for (number, &start) in starts.iter().enumerate() {
        let (own, is_near) = (piece(start), heard[number / SKIP..].iter().take(2).any(|&is_heard| is_heard));
        let (left, amplitude) = if is_near { silenced(own, least) } else { (own, 0.0) };
        for (i, weight) in TAPER.iter().enumerate() {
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
            remove_tones(&mut values, 0.02, &mut removed);
            let left: Vec<f32> = values.iter().zip(&clean).map(|(value, clean)| value - clean).collect();
            assert!(left.chunks(250).all(|second| rms(second) < 0.02), "{pitches:?}: {}", rms(&left));
            assert!(removed.iter().all(|sum| (sum / pitches.len() as f32 - 0.2).abs() < 0.02), "{removed:?}");
        }
    }

    #[test]
    fn even_rhythms_flutter_and_short_signals_stay_as_they_are() {
        let flutter = sine(5.0, 250.0, 15_000).iter().map(|value| value.clamp(-0.6, 0.6)).collect();
        let all = [beats(1.0), beats(0.4), beats(0.25), flutter, sine(9.0, 250.0, 5000), vec![0.0; 600]];
        for (number, clean) in all.into_iter().chain([sine(30.0, 250.0, PIECE - 1)]).enumerate() {
            let mut values = clean.clone();
            remove_tones(&mut values, 0.02, &mut []);
            assert!(values == clean, "{number}");
        }
    }
}

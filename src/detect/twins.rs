//! A second look at waves that the beat network doubts. It can lose one complex in a run that is faster or smaller than
//! those it has learned, though that complex is just like the beats on both sides of it.

use super::REFRACTORY_S;
use super::small::{levelled, smoothed};
use crate::annotation::BeatClass;
use crate::dsp::{arg_max, dot, extremes};
use crate::excerpt::{Evidence, Excerpt, RATE};
use crate::record::Signal;

/// In samples: what is compared on each side of a wave, and how far that may slide.
const REACH: usize = 25;
const SLIDE: usize = 8;
/// Twins are this alike, where one is the same shape and size and zero is unrelated.
const ALIKE: f32 = 0.8;
/// Both beats lie within so many seconds of the wave.
const NEAR_S: f64 = 3.0;
/// A beat is sought between two V beats that are at most this many seconds apart.
const LONGEST_GAP_S: f64 = 1.5;

/// How alike a beat and a wave are where the wave fits best within `slide` samples, and its second there.
fn fit(excerpt: &Excerpt, evidence: &Evidence, wave: f64, beat: f64, slide: usize) -> Option<(f32, f64)> {
    let at_worst = |noise: &Signal| noise.values[evidence.frame(wave)].max(noise.values[evidence.frame(beat)]);
    let noise: Vec<f32> = evidence.noise.iter().map(at_worst).collect();
    // The network can take a salvo itself for noise, so the best lead always counts.
    let (mut pairs, most) = (Vec::new(), extremes(&noise).0.max(0.5));
    for (channel, noise) in excerpt.channels.iter().zip(noise) {
        let cut = |time: f64, reach: usize| smoothed(channel, time, reach, channel.gain());
        if noise <= most {
            pairs.push((levelled(&cut(beat, REACH)?), cut(wave, REACH + slide)?));
        }
    }
    let at = |shift: usize| {
        let (mut shared, mut energy) = (0.0, f32::MIN_POSITIVE);
        for (beat, wave) in &pairs {
            let wave = levelled(&wave[shift..][..beat.len()]);
            shared += 2.0 * dot(beat, &wave);
            energy += dot(beat, beat) + dot(&wave, &wave);
        }
        (shared / energy, wave + (shift as f64 - slide as f64) / RATE)
    };
    arg_max((0..=2 * slide).map(at), |(likeness, _)| likeness)
}

fn is_twin(excerpt: &Excerpt, evidence: &Evidence, wave: f64, beat: f64) -> bool {
    (beat - wave).abs() < NEAR_S && fit(excerpt, evidence, wave, beat, SLIDE).is_some_and(|fit| fit.0 > ALIKE)
}

/// Those of the `waves` that are just like the `beats` before and after them.
pub fn among(excerpt: &Excerpt, evidence: &Evidence, beats: &[f64], mut waves: Vec<f64>) -> Vec<f64> {
    waves.retain(|&wave| {
        let next = beats.partition_point(|&beat| beat < wave);
        let is_twin = |&beat: &f64| is_twin(excerpt, evidence, wave, beat);
        next > 0 && beats.get(next - 1..=next).is_some_and(|both| both.iter().all(is_twin))
    });
    waves
}

/// The waves between two beats that are just like both, in order.
fn between(excerpt: &Excerpt, evidence: &Evidence, before: f64, after: f64) -> Vec<f64> {
    let room = (after - before) / 2.0 - REFRACTORY_S;
    let best = (room > 0.0).then(|| fit(excerpt, evidence, before.midpoint(after), before, (room * RATE) as usize));
    match best.flatten() {
        Some((likeness, wave)) if likeness > ALIKE && is_twin(excerpt, evidence, wave, after) => {
            [between(excerpt, evidence, before, wave), vec![wave], between(excerpt, evidence, wave, after)].concat()
        }
        _ => Vec::new(),
    }
}

/// In a salvo of wide complexes the network can give one no chance at all, and a tachycardia then passes for a couplet.
pub fn in_salvos(excerpt: &Excerpt, evidence: &Evidence, beats: &[f64]) -> Vec<f64> {
    let is_wide = |beat: &f64| evidence.beat_at(*beat).1[BeatClass::Ventricular as usize] > 0.5;
    let gaps =
        beats.array_windows().filter(|two @ [before, after]| after - before < LONGEST_GAP_S && two.iter().all(is_wide));
    gaps.flat_map(|&[before, after]| between(excerpt, evidence, before, after)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    #[test]
    fn a_wave_must_have_the_shape_and_size_of_the_beats_on_both_sides() {
        let value = |t: f64, second: u8| match second {
            4 => 0.3 * bell(t, 0.0, 0.012),
            6 | 11 | 12 => bell(t, 0.0, 0.05),
            _ => bell(t, 0.0, 0.012),
        };
        let at = |i: u16| (1..20).map(|second| value(f64::from(i) / 250.0 - f64::from(second), second) as f32).sum();
        let record = record_of(vec![(0..5000).map(at).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 20.0).unwrap();
        let (beats, waves) = ([1.0, 3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 18.0], [2.02, 4.0, 6.0, 10.0, 14.0, 19.0]);
        assert_eq!(among(&excerpt, excerpt.evidence().unwrap(), &beats, waves.to_vec()), [2.02]);
    }

    #[test]
    fn every_complex_between_two_of_a_salvo_is_found_and_no_t_wave() {
        let wide = |t: f64| bell(t, 0.0, 0.03) - 0.7 * bell(t, 0.17, 0.045);
        let at = |i: u16| [1.0, 1.3, 1.68, 2.0, 4.0, 4.9].map(|at| wide(f64::from(i) / 250.0 - at) as f32).iter().sum();
        let record = record_of(vec![(0..1500).map(at).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 6.0).unwrap();
        let found = |before, after| between(&excerpt, excerpt.evidence().unwrap(), before, after);
        assert_eq!(found(1.0, 2.0).iter().map(|time| (time * 50.0).round() as u8).collect::<Vec<_>>(), [65, 84]);
        assert!(found(4.0, 4.9).is_empty());
    }
}

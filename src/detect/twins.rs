//! A second look at waves that the beat network doubts. It can lose one complex in a run that is faster or smaller than
//! those it has learned, though that complex is just like the beats on both sides of it.

use super::small::{levelled, smoothed};
use crate::dsp::dot;
use crate::excerpt::{Evidence, Excerpt};

/// In samples: what is compared on each side of a wave, and how far that may slide.
const REACH: usize = 25;
const SLIDE: usize = 8;
/// Twins are this alike, where one is the same shape and size and zero is unrelated.
const ALIKE: f32 = 0.8;
/// Both beats lie within so many seconds of the wave.
const NEAR_S: f64 = 3.0;

fn likeness(excerpt: &Excerpt, evidence: &Evidence, wave: f64, beat: f64) -> Option<f32> {
    let mut pairs = Vec::new();
    for (channel, noise) in excerpt.channels.iter().zip(&evidence.noise) {
        let cut = |time: f64, reach: usize| smoothed(channel, time, reach, channel.gain());
        if [wave, beat].iter().all(|&time| noise.values[evidence.frame(time)] < 0.5) {
            pairs.push((levelled(&cut(beat, REACH)?), cut(wave, REACH + SLIDE)?));
        }
    }
    let at = |shift: usize| {
        let (mut shared, mut energy) = (0.0, f32::MIN_POSITIVE);
        for (beat, wave) in &pairs {
            let wave = levelled(&wave[shift..][..beat.len()]);
            shared += 2.0 * dot(beat, &wave);
            energy += dot(beat, beat) + dot(&wave, &wave);
        }
        shared / energy
    };
    (0..=2 * SLIDE).map(at).reduce(f32::max)
}

/// Those of the `waves` that are just like the `beats` before and after them.
pub fn among(excerpt: &Excerpt, evidence: &Evidence, beats: &[f64], mut waves: Vec<f64>) -> Vec<f64> {
    waves.retain(|&wave| {
        let next = beats.partition_point(|&beat| beat < wave);
        let is_twin =
            |&beat: &f64| (beat - wave).abs() < NEAR_S && likeness(excerpt, evidence, wave, beat) > Some(ALIKE);
        next > 0 && beats.get(next - 1..=next).is_some_and(|both| both.iter().all(is_twin))
    });
    waves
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
}

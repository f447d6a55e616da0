//! A second look at waves that the beat network doubts. It can lose one complex in a run that is faster or smaller than
//! those it has learned, though that complex is just like the beats on both sides of it.

use super::REFRACTORY_S;
use super::small::smoothed;
use crate::annotation::BeatClass;
use crate::dsp::{Line, arg_max, dot, extremes, mean};
use crate::excerpt::{Evidence, Excerpt, RATE};
use crate::record::Signal;

/// In samples: what is compared on each side of a wave, and how far that may slide.
pub const REACH: usize = 25;
const SLIDE: usize = 8;
/// Twins are this alike, where one is the same shape and size and zero is unrelated.
pub const ALIKE: f32 = 0.8;
/// Both beats lie within so many seconds of the wave.
const NEAR_S: f64 = 3.0;
/// A beat is sought between two V beats that are at most this many seconds apart.
const LONGEST_GAP_S: f64 = 1.5;
/// In a pause of so many seconds, the twins of so many V beats on each side are sought, up to so many seconds from them.
const PAUSE_S: f64 = 2.4;
const MODELS: usize = 3;
const FAR_S: f64 = 25.0;
/// More of those is compared, so many samples on each side. They lie so many seconds from other beats, past the T wave.
const WIDE_REACH: usize = 50;
const CLEAR_S: f64 = 0.7;

/// How alike a beat and a wave are where the wave fits best within `slide` samples, and its second there.
pub fn fit(
    excerpt: &Excerpt,
    evidence: &Evidence,
    wave: f64,
    beat: f64,
    reach: usize,
    slide: usize,
) -> Option<(f32, f64)> {
    let at_worst = |noise: &Signal| noise.values[evidence.frame(wave)].max(noise.values[evidence.frame(beat)]);
    let noise: Vec<f32> = evidence.noise.iter().map(at_worst).collect();
    // The network can take a salvo itself for noise, so the best lead always counts.
    let (mut pairs, most) = (Vec::new(), extremes(&noise).0.max(0.5));
    let line = Line::over(2 * reach + 1);
    for (channel, noise) in excerpt.channels.iter().zip(noise) {
        let cut = |time: f64, reach: usize| smoothed(channel, time, reach, channel.gain());
        if noise <= most {
            pairs.push((line.removed(&cut(beat, reach)?), cut(wave, reach + slide)?));
        }
    }
    let of_beat = pairs.iter().map(|(beat, _)| dot(beat, beat)).sum::<f32>() + f32::MIN_POSITIVE;
    let at = |shift: usize| {
        let (mut shared, mut energy) = (0.0, of_beat);
        for (beat, wave) in &pairs {
            let wave = &wave[shift..][..beat.len()];
            shared += 2.0 * dot(beat, wave);
            energy += line.energy_left(wave);
        }
        (shared / energy, wave + (shift as f64 - slide as f64) / RATE)
    };
    arg_max((0..=2 * slide).map(at), |(likeness, _)| likeness)
}

fn is_twin(excerpt: &Excerpt, evidence: &Evidence, wave: f64, beat: f64) -> bool {
    (beat - wave).abs() < NEAR_S && fit(excerpt, evidence, wave, beat, REACH, SLIDE).is_some_and(|fit| fit.0 > ALIKE)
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
    let best =
        (room > 0.0).then(|| fit(excerpt, evidence, before.midpoint(after), before, REACH, (room * RATE) as usize));
    match best.flatten() {
        Some((likeness, wave)) if likeness > ALIKE && is_twin(excerpt, evidence, wave, after) => {
            [between(excerpt, evidence, before, wave), vec![wave], between(excerpt, evidence, wave, after)].concat()
        }
        _ => Vec::new(),
    }
}

fn is_wide(evidence: &Evidence, beat: f64) -> bool {
    evidence.beat_at(beat).1[BeatClass::Ventricular as usize] > 0.5
}

/// In a salvo of wide complexes the network can give one no chance at all, and a tachycardia then passes for a couplet.
pub fn in_salvos(excerpt: &Excerpt, evidence: &Evidence, beats: &[f64]) -> Vec<f64> {
    let is_wide = |beat: &f64| is_wide(evidence, *beat);
    let gaps =
        beats.array_windows().filter(|two @ [before, after]| after - before < LONGEST_GAP_S && two.iter().all(is_wide));
    gaps.flat_map(|&[before, after]| between(excerpt, evidence, before, after)).collect()
}

/// The waves between two seconds that are just like one of the `models`, in order.
fn like_any(excerpt: &Excerpt, evidence: &Evidence, models: &[f64], before: f64, after: f64) -> Vec<f64> {
    let best_of = |&model: &f64| {
        let (from, to) = ((before + CLEAR_S).max(model - FAR_S), (after - CLEAR_S).min(model + FAR_S));
        let slide = (from < to).then_some((0.5 * (to - from) * RATE) as usize)?;
        fit(excerpt, evidence, from.midpoint(to), model, WIDE_REACH, slide)
    };
    let rest = |before: f64, after: f64| like_any(excerpt, evidence, models, before, after);
    match arg_max(models.iter().filter_map(best_of), |(likeness, _)| likeness) {
        Some((likeness, wave)) if likeness > ALIKE => [rest(before, wave), vec![wave], rest(wave, after)].concat(),
        _ => Vec::new(),
    }
}

/// The network can find an escape beat of an odd shape, and miss the next. That would make a pause, or lengthen one.
/// `is_tall` says of a beat that it is no P wave.
pub fn in_pauses(excerpt: &Excerpt, evidence: &Evidence, beats: &[f64], is_tall: impl Fn(f64) -> bool) -> Vec<f64> {
    let missed = |next: usize| {
        let near = beats[next.saturating_sub(MODELS)..].iter().take(MODELS + next.min(MODELS));
        let models: Vec<f64> = near.copied().filter(|&beat| is_wide(evidence, beat) && is_tall(beat)).collect();
        like_any(excerpt, evidence, &models, beats[next - 1], beats[next])
    };
    let is_pause = |&next: &usize| {
        let is_low = |chance: &Signal| mean(&chance.values[chance.range(beats[next - 1], beats[next])]) < 0.5;
        beats[next] - beats[next - 1] > PAUSE_S
            && is_low(&evidence.no_ecg)
            && is_low(&evidence.ventricular_fibrillation)
    };
    (1..beats.len()).filter(is_pause).flat_map(missed).collect()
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

    #[test]
    fn in_a_pause_only_the_twins_of_a_model_are_found() {
        let odd = |t: f64| bell(t, 0.0, 0.03) - 0.7 * bell(t, 0.1, 0.04);
        let others = |t: f64| 0.3 * odd(t - 5.0) - odd(t - 9.0) + 0.2 * bell(t % 0.8, 0.4, 0.02);
        let value = |t: f64| others(t) + [1.0, 3.2, 12.0, 35.0].map(|at| odd(t - at)).iter().sum::<f64>();
        let record = record_of(vec![(0..10_000_u16).map(|i| value(f64::from(i) / 250.0) as f32).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 40.0).unwrap();
        let found = like_any(&excerpt, excerpt.evidence().unwrap(), &[1.0], 1.0, 39.0);
        assert_eq!(found.iter().map(|time| (time * 10.0).round() as u8).collect::<Vec<_>>(), [32, 120]);
    }
}

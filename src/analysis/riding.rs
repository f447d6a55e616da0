//! A ventricular complex that rides on a T wave can pass for that wave. The most dangerous of early beats would then be
//! missed, and the pause after it be called a dropped beat.

use std::ops::{Range, RangeInclusive};

use crate::dsp::{arg_max, height, mean, median, median_of, moving_mean, quantile, unlikeness};
use crate::excerpt::{Channel, Evidence, Excerpt, RATE};

/// It is sought where the next conducted beat comes after so many usual intervals, of so many seconds.
const GAP: Range<f64> = 1.6..2.6;
const USUAL_S: Range<f64> = 0.52..1.6;
/// At least so many of so many beats on each side are models: their own interval is this multiple of the usual one.
const FEWEST: usize = 3;
const BESIDE: usize = 6;
const MODEL: Range<f64> = 0.8..1.3;
/// In samples: a complex reaches so far to each side of its beat and may slide by so many. What follows is compared from
/// there and up to there, and may have the crest of another complex there.
const COMPLEX: usize = 25;
const SLIDE: usize = 4;
const T_WAVE: Range<usize> = 40..135;
const CREST: RangeInclusive<usize> = 58..=120;
/// What the models leave unexplained has this share of the usual complex, and is so many times what they leave of each other.
const TALL: f32 = 0.3;
const SCATTER: f32 = 6.0;
/// Under the first share of that is left of the complex. From so many seconds on, the line with its P wave stays under the second.
const CALM: (f32, f32) = (0.3, 0.5);
const OVER_S: f64 = 0.76;
/// With this chance, a later beat explains the pause.
const LATER: f32 = 0.4;

/// The complex at this sample and so many samples after it, in usual complexes over its start.
fn cut(channel: &Channel, at: usize, after: usize) -> Option<Vec<f32>> {
    let values = moving_mean(channel.level().values.get(at.checked_sub(COMPLEX)?..at + after)?, 2);
    let start = mean(&values[..COMPLEX / 3]);
    Some(values.into_iter().map(|value| (value - start) * channel.gain()).collect())
}

/// What one lead has after a beat, beyond what its models have.
struct Surplus<'a> {
    channel: &'a Channel,
    /// From the start of the complex.
    waves: Vec<f32>,
    height: f32,
    scatter: f32,
}

impl<'a> Surplus<'a> {
    fn of(channel: &'a Channel, beat: f64, models: &[f64], after: usize) -> Option<Self> {
        let (level, complex) = (channel.level(), ..2 * COMPLEX);
        let own = cut(channel, level.index(beat), after)?;
        let fitted = |&model: &f64| {
            let slid = level.around(level.index(model), SLIDE).filter_map(|at| cut(channel, at, after));
            slid.min_by(|a, b| {
                unlikeness(&a[complex], &own[complex]).total_cmp(&unlikeness(&b[complex], &own[complex]))
            })
        };
        let models: Vec<Vec<f32>> = models.iter().filter_map(fitted).collect();
        let usual = Some(median_of(&models)).filter(|usual| !usual.is_empty())?;
        let beyond =
            |waves: &Vec<f32>| -> Vec<f32> { waves.iter().zip(&usual).map(|(own, usual)| own - usual).collect() };
        let late = |waves: &[f32]| height(&waves[COMPLEX + T_WAVE.start..]);
        let (waves, scatter) = (beyond(&own), median(models.iter().map(|model| late(&beyond(model))))?);
        Some(Self { channel, height: late(&waves), waves, scatter })
    }

    /// An artefact would go on over the complex before it, or over the pause `until` the next.
    fn stands_alone(&self, beat: f64, until: f64) -> bool {
        let pause = self.channel.swing(beat + OVER_S, until) * self.channel.gain().abs();
        self.height > TALL.max(SCATTER * self.scatter)
            && height(&self.waves[..2 * COMPLEX]) < CALM.0 * self.height
            && pause < CALM.1 * self.height
    }
}

/// The second of a complex on the T wave of one of the `conducted` beats.
fn after(excerpt: &Excerpt, evidence: &Evidence, conducted: &[f64], beat: usize) -> Option<f64> {
    let near = &conducted[beat.saturating_sub(BESIDE)..conducted.len().min(beat + BESIDE + 2)];
    let &[last, beat, next, later] = conducted[beat.checked_sub(1)?..].first_chunk()?;
    // Hardly any interval is that much longer than the one before it.
    if next - beat < GAP.start / MODEL.end * (beat - last) {
        return None;
    }
    let usual = f64::from(quantile(near.array_windows().map(|[early, late]| (late - early) as f32), 0.3)?);
    if !USUAL_S.contains(&usual)
        || !GAP.contains(&((next - beat) / usual))
        || evidence.beat_between(beat, next) > Evidence::CLEAR
    {
        return None;
    }
    let is_usual = |[early, late]: [f64; 2]| MODEL.contains(&((late - early) / usual));
    // A rhythm that turns slow can have giant T waves.
    if !is_usual([last, beat]) || !is_usual([next, later]) {
        return None;
    }
    let models = near.array_windows().filter(|two| is_usual(**two));
    let models = Some(models.map(|two| two[0]).collect::<Vec<_>>()).filter(|models| models.len() >= FEWEST)?;
    // The models' next complex is no part of this.
    let length = T_WAVE.end.min((MODEL.start * usual * RATE) as usize - COMPLEX);
    let living = evidence.cleanest.iter().map(|&lead| &excerpt.channels[lead]).filter(|lead| !lead.is_dead(beat, next));
    let leads = living.filter_map(|lead| Surplus::of(lead, beat, &models, length));
    let tallest = leads.max_by(|a, b| a.height.total_cmp(&b.height))?;
    let crest = arg_max(CREST.filter(|&i| i < length), |i| tallest.waves[COMPLEX + i].abs())?;
    let crest = beat + crest as f64 / RATE;
    let is_explained = evidence.beat_between(crest - 0.1, next) > LATER;
    (!is_explained && tallest.stands_alone(beat, next - COMPLEX as f64 / RATE)).then_some(crest)
}

/// The seconds of those that the network has not seen, given those of the `conducted` beats.
pub fn missed(excerpt: &Excerpt, evidence: &Evidence, conducted: &[f64]) -> Vec<f64> {
    (0..conducted.len().saturating_sub(1)).filter_map(|beat| after(excerpt, evidence, conducted, beat)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::emergencies::sinus;
    use crate::annotation::BeatClass;
    use crate::record::Record;
    use crate::testing::{bell, record_of, reviewed};

    /// The beat at 24.8 s is missing, unless the rhythm `goes_on`. What is `added` takes the seconds since the one before it.
    fn recorded(goes_on: bool, added: impl Fn(f64) -> f64) -> Record {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |t: f64| sinus(t) * f64::from(goes_on || !(24.5..25.3).contains(&t)) + added(t - 24.0);
        record_of(vec![(0..12_500).map(|i| value(f64::from(i) / 250.0) as f32 + 0.01 * random.f32()).collect()], 250.0)
    }

    fn rider(t: f64) -> f64 {
        0.6 * bell(t, 0.28, 0.045) - 0.25 * bell(t, 0.5, 0.06)
    }

    #[test]
    fn a_smooth_complex_on_the_t_wave_is_a_ventricular_beat() {
        let record = recorded(false, rider);
        let review = reviewed(&record);
        let beats = review.shown().beats_in(record.clock.span(24.1, 25.5));
        assert!(
            matches!(beats, [beat] if beat.class == BeatClass::Ventricular && (beat.at.0 - 6070).abs() < 8),
            "{beats:?}"
        );
    }

    #[test]
    fn the_giant_t_waves_of_a_rhythm_that_turns_slow_are_none() {
        let excerpt = Excerpt::read(&recorded(false, rider), &[(0, 1.0)], 0.0, 50.0).unwrap();
        for missing in [[29, 31], [31, 33]] {
            let beats: Vec<f64> =
                (1..60).filter(|beat| !missing.contains(beat)).map(|beat| 0.8 * f64::from(beat)).collect();
            assert!(missed(&excerpt, excerpt.evidence().unwrap(), &beats).is_empty(), "{missing:?}");
        }
    }

    #[test]
    fn a_wave_is_none_where_it_is_small_or_in_noise_or_has_no_pause_after_it() {
        let found = |goes_on: bool, added: &dyn Fn(f64) -> f64| {
            let excerpt = Excerpt::read(&recorded(goes_on, added), &[(0, 1.0)], 0.0, 50.0).unwrap();
            let beats = (1..60).filter(|&beat| goes_on || beat != 31).map(|beat| 0.8 * f64::from(beat));
            missed(&excerpt, excerpt.evidence().unwrap(), &beats.collect::<Vec<_>>()).len()
        };
        assert_eq!([found(false, &rider), found(true, &rider), found(false, &|t| 0.3 * rider(t))], [1, 0, 0]);
        // Another wave lies on the complex, in the pause, or on every other T wave.
        assert_eq!([0.03, 1.1].map(|at| found(false, &|t| rider(t) + 0.5 * bell(t, at, 0.05))), [0; 2]);
        assert_eq!(found(false, &|t| rider(t) + 0.3 * (3.0 * t).sin() * bell(t.rem_euclid(0.8), 0.3, 0.08)), 0);
    }
}

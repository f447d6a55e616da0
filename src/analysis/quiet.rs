//! Excerpts whose waves are far smaller than others in the recording. They are amplified, which suits complexes that have
//! shrunk and fine fibrillation. It would turn the P waves of a long standstill into beats, and a quiet line into noise.

use std::ops::Range;

use super::loud::LOUD;
use crate::classify::quality;
use crate::detect::{Small, small_waves};
use crate::dsp::{median, quantile};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt, Profile};
use crate::record::Record;
use crate::rhythm::ventricular_episodes;

/// A quiet line moves by under this share of a complex. Over minutes, a less quiet one is more likely an electrode that is off.
const QUIET: f32 = 0.12;
/// The gain comes from no complexes where gaps of over so many seconds fill this share of an excerpt.
pub const SILENT: (f64, f32) = (3.5, 0.4);
/// Escape beats leave under this share of it to gaps of over so many seconds.
const ESCAPES: (f64, f32) = (30.0, 0.25);
/// Complexes that the gain makes so many times too tall, in every lead, can pass for ventricular ones.
const OVERBLOWN: f32 = 2.0;

fn is_quiet(excerpt: &Excerpt) -> bool {
    let mut leads = excerpt.channels.iter().zip(excerpt.taller.iter().flat_map(|taller| &taller.channels));
    leads.any(|(own, taller)| own.height().is_some_and(|height| height < QUIET * taller.usual))
}

/// The share of its time that lies in gaps of over so many seconds with no clear beat.
pub fn silent(excerpt: &Excerpt, seconds: f64) -> Result<f32> {
    let beat = &excerpt.evidence()?.beat;
    let silences = excerpt.evidence()?.silences(seconds);
    Ok(silences.iter().map(ExactSizeIterator::len).sum::<usize>() as f32 / beat.values.len() as f32)
}

/// Whether gaps fill much of it, other than those of tall fibrillation or noise.
fn has_gain_of_gaps(excerpt: &Excerpt) -> Result<bool> {
    let beat = &excerpt.evidence()?.beat;
    let is_loud = |channel: &Channel, gap: &Range<usize>| {
        let level = channel.level();
        let values = &level.values[level.range(beat.time_of(gap.start), beat.time_of(gap.end))];
        // The ends of a gap hold parts of the beats around it.
        quantile(channel.heights(values.chunks(level.count(1.0))), 0.25).is_some_and(|height| height > LOUD)
    };
    let mut gaps = excerpt.evidence()?.silences(SILENT.0);
    gaps.retain(|gap| !excerpt.channels.iter().all(|channel| is_loud(channel, gap)));
    Ok(gaps.iter().map(Range::len).sum::<usize>() as f32 > SILENT.1 * beat.values.len() as f32)
}

/// The excerpt at the gain that suits it.
pub fn scaled(mut excerpt: Excerpt, profile: &Profile, record: &Record) -> Result<Excerpt> {
    excerpt.taller = profile.taller_than(&excerpt, record)?.map(Box::new);
    let is_still = match small_waves(&excerpt)? {
        Some(Small::PWaves) => true,
        Some(Small::Neither) => is_quiet(&excerpt),
        Some(Small::Complexes) | None => false,
    };
    let Some(taller) = excerpt.taller.take() else { return alone(excerpt, record) };
    let is_standstill =
        is_still && ventricular_episodes(&excerpt, &quality::restless(&excerpt)?, &record.clock)?.all().is_empty();
    if is_standstill || has_gain_of_gaps(&excerpt)? {
        let mut plain = excerpt.beside(taller.channels.iter().map(|channel| channel.usual)).with_repeats()?;
        // Rare beats of the full size show that the line between them is a standstill, however the atria move it.
        if is_standstill || silent(&plain, ESCAPES.0)? < ESCAPES.1 {
            plain.taller = Some(taller);
            return Ok(plain);
        }
    }
    alone(excerpt, record)
}

/// The same, where no taller stretch has settled that.
fn alone(excerpt: Excerpt, record: &Record) -> Result<Excerpt> {
    super::sparse::plain(&excerpt, record)?.map_or_else(|| excerpt.with_repeats(), Ok)
}

/// The excerpt at the gain that suits the beats at these seconds, where a quiet line has set its own.
pub fn for_beats(excerpt: &Excerpt, beats: &[f64]) -> Result<Option<Excerpt>> {
    let mut heights = Vec::new();
    for channel in &excerpt.channels {
        let height = usual_height(channel, beats);
        if height.is_some_and(|height| height * channel.gain().abs() < OVERBLOWN) {
            return Ok(None);
        }
        heights.push(height.unwrap_or(0.0));
    }
    heights.iter().any(|height| *height > 0.0).then(|| excerpt.for_heights(&heights).with_repeats()).transpose()
}

fn usual_height(channel: &Channel, beats: &[f64]) -> Option<f32> {
    let shown = beats.iter().filter(|&&time| !channel.misses_beat(time));
    median(shown.map(|time| channel.swing(time - 0.2, time + 0.4)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{formula_ecg, record_of};

    #[test]
    fn beats_keep_their_size_beside_a_long_quiet_line() {
        let (ecg, beats) = formula_ecg(30.0, 250.0);
        let read = |lead: Vec<f32>| Excerpt::read(&record_of(vec![lead], 250.0), &[(0, 1.0)], 0.0, 120.0).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let (alone, beside) =
            (read(ecg.clone()), read([ecg, (0..22_500).map(|_| 0.05 * random.f32()).collect()].concat()));
        assert!(for_beats(&alone, &beats).unwrap().is_none() && for_beats(&beside, &[]).unwrap().is_none());
        let too_tall = |excerpt: &Excerpt| (excerpt.first().gain() / alone.first().gain()).abs();
        assert!(too_tall(&beside) > 4.0);
        assert!((too_tall(&for_beats(&beside, &beats).unwrap().unwrap()) - 1.0).abs() < 0.1);
    }
}

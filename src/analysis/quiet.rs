//! Excerpts whose waves are far smaller than others in the recording. They are amplified, which suits complexes that have
//! shrunk and fine fibrillation. It would turn the P waves of a long standstill into beats, and a quiet line into noise.

use crate::classify::quality;
use crate::detect::{Small, small_waves};
use crate::error::Result;
use crate::excerpt::{Excerpt, Profile};
use crate::record::Record;
use crate::rhythm::ventricular_episodes;

/// A quiet line moves by under this share of a complex. Over minutes, a less quiet one is more likely an electrode that is off.
const QUIET: f32 = 0.12;
/// The gain comes from no complexes where gaps of over so many seconds fill this share of an excerpt.
const SILENT: (f64, f32) = (3.5, 0.4);
/// Escape beats leave under this share of it to gaps of over so many seconds.
const ESCAPES: (f64, f32) = (30.0, 0.25);

fn is_quiet(excerpt: &Excerpt) -> bool {
    let mut leads = excerpt.channels.iter().zip(excerpt.taller.iter().flat_map(|taller| &taller.channels));
    leads.any(|(own, taller)| own.height().is_some_and(|height| height < QUIET * taller.usual))
}

/// The share of its time that lies in gaps of over so many seconds with no clear beat.
fn silent(excerpt: &Excerpt, seconds: f64) -> Result<f32> {
    let beat = &excerpt.evidence()?.beat;
    let silences = excerpt.evidence()?.silences(seconds);
    Ok(silences.iter().map(ExactSizeIterator::len).sum::<usize>() as f32 / beat.values.len() as f32)
}

/// The excerpt at the gain that suits it.
pub fn scaled(mut excerpt: Excerpt, profile: &Profile, record: &Record) -> Result<Excerpt> {
    excerpt.taller = profile.taller_than(&excerpt, record)?.map(Box::new);
    let is_still = match small_waves(&excerpt)? {
        Some(Small::PWaves) => true,
        Some(Small::Neither) => is_quiet(&excerpt),
        Some(Small::Complexes) | None => false,
    };
    let Some(taller) = excerpt.taller.take() else { return excerpt.with_repeats() };
    let is_standstill =
        is_still && ventricular_episodes(&excerpt, &quality::restless(&excerpt)?, &record.clock)?.all().is_empty();
    if is_standstill || silent(&excerpt, SILENT.0)? > SILENT.1 {
        let mut plain = excerpt.beside(&taller).with_repeats()?;
        // Rare beats of the full size show that the line between them is a standstill, however the atria move it.
        if is_standstill || silent(&plain, ESCAPES.0)? < ESCAPES.1 {
            plain.taller = Some(taller);
            return Ok(plain);
        }
    }
    excerpt.with_repeats()
}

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

fn is_quiet(excerpt: &Excerpt) -> bool {
    let mut leads = excerpt.channels.iter().zip(excerpt.taller.iter().flat_map(|taller| &taller.channels));
    leads.any(|(own, taller)| own.height().is_some_and(|height| height < QUIET * taller.usual))
}

/// The excerpt at the gain that suits it.
pub fn scaled(mut excerpt: Excerpt, profile: &Profile, record: &Record) -> Result<Excerpt> {
    excerpt.taller = profile.taller_than(&excerpt, record)?.map(Box::new);
    let is_still = match small_waves(&excerpt)? {
        Some(Small::PWaves) => true,
        Some(Small::Neither) => is_quiet(&excerpt),
        Some(Small::Complexes) | None => false,
    };
    if is_still && ventricular_episodes(&excerpt, &quality::restless(&excerpt)?, &record.clock)?.all().is_empty() {
        return Ok(excerpt.unamplified());
    }
    excerpt.taller = None;
    Ok(excerpt)
}

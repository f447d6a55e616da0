//! Excerpts whose waves are far smaller than others in the recording. They are amplified, which suits complexes that have
//! shrunk and fine fibrillation. It would turn the P waves of a long standstill into beats, and a quiet line into noise.

use crate::classify::quality;
use crate::detect::has_small_complexes;
use crate::error::Result;
use crate::excerpt::{Excerpt, Profile};
use crate::record::Record;
use crate::rhythm::ventricular_episodes;

/// The excerpt at the gain that suits it.
pub fn scaled(mut excerpt: Excerpt, profile: &Profile, record: &Record) -> Result<Excerpt> {
    excerpt.taller = profile.taller_than(&excerpt, record)?.map(Box::new);
    let is_still = has_small_complexes(&excerpt)? == Some(false)
        && ventricular_episodes(&excerpt, &quality::restless(&excerpt)?, &record.clock)?.all().is_empty();
    Ok(if is_still {
        excerpt.unamplified()
    } else {
        excerpt.taller = None;
        excerpt
    })
}

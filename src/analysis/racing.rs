//! A ventricular tachycardia can be known by its waves, while the network sees no beats in it. It would then have no rate.

use super::{riding, salvos};
use crate::annotation::{BeatClass, Rhythm};
use crate::classify::quality;
use crate::detect::clear_beats;
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Clock;
use crate::rhythm::ventricular_episodes;

/// So many seconds with no clear beat leave waves uncounted.
const SILENCE_S: f64 = 1.0;

/// The excerpt, with a beat in each ventricular wave: on a T wave, in a salvo, and in a tachycardia.
pub fn counted(mut excerpt: Excerpt, clock: &Clock) -> Result<Excerpt> {
    let evidence = excerpt.evidence()?;
    let mut conducted = clear_beats(evidence);
    conducted.retain(|&time| evidence.beat_at(time).1[BeatClass::Ventricular as usize] < 0.5);
    let singles = riding::missed(&excerpt, evidence, &conducted).into_iter().map(|wave| vec![wave]);
    // A salvo takes the place of its first wave alone.
    for waves in singles.chain(salvos::missed(&excerpt, evidence, &conducted)) {
        excerpt.mark_salvo(&waves);
    }
    if excerpt.evidence()?.silences(SILENCE_S).is_empty() {
        return Ok(excerpt);
    }
    let episodes = ventricular_episodes(&excerpt, &quality::restless(&excerpt)?, clock)?;
    let found = episodes.all().iter().filter(|(_, rhythm)| *rhythm == Rhythm::VentricularTachycardia);
    let found: Vec<_> = found.map(|(span, _)| (clock.seconds(span.start), clock.seconds(span.end))).collect();
    if found.is_empty() { Ok(excerpt) } else { excerpt.with_tachycardias(found) }
}

//! A ventricular tachycardia can be known by its waves, while the network sees no beats in it. It would then have no rate.

use crate::annotation::Rhythm;
use crate::classify::quality;
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Clock;
use crate::rhythm::ventricular_episodes;

/// So many seconds with no clear beat leave waves uncounted.
const SILENCE_S: f64 = 1.0;

/// The excerpt, with a beat in each wave of its ventricular salvos and tachycardias.
pub fn counted(mut excerpt: Excerpt, clock: &Clock) -> Result<Excerpt> {
    for salvo in super::salvos::missed(&excerpt)? {
        excerpt.mark_salvo(&salvo);
    }
    if excerpt.evidence()?.silences(SILENCE_S).is_empty() {
        return Ok(excerpt);
    }
    let episodes = ventricular_episodes(&excerpt, &quality::restless(&excerpt)?, clock)?;
    let found = episodes.all().iter().filter(|(_, rhythm)| *rhythm == Rhythm::VentricularTachycardia);
    let found: Vec<_> = found.map(|(span, _)| (clock.seconds(span.start), clock.seconds(span.end))).collect();
    if found.is_empty() { Ok(excerpt) } else { excerpt.with_tachycardias(found) }
}

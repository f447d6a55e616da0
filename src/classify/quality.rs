//! Where no lead can be read.

use crate::annotation::Track;
use crate::dsp::{mean, moving_mean, runs};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Clock;

/// Shorter noise does not interrupt the reading.
const SHORTEST_S: f64 = 1.0;

/// Where every lead is invalid, flat or saturated.
pub fn dead(excerpt: &Excerpt, clock: &Clock) -> Track<()> {
    let tracks = excerpt
        .channels
        .iter()
        .map(|channel| channel.dead.iter().map(|dead| (clock.span(dead.start, dead.end), ())).collect::<Track<()>>());
    tracks.reduce(|all, lead| all.without(&all.without(&lead))).unwrap_or_default()
}

/// Where the leads hold noise and no ECG. A quiet line is asystole, and never noise.
pub fn noise(excerpt: &Excerpt, clock: &Clock) -> Result<Track<()>> {
    let evidence = excerpt.evidence()?;
    let chance = &evidence.no_ecg;
    let smooth = moving_mean(&chance.values, chance.count(0.5));
    let found = runs(smooth.iter().map(|&chance| chance > 0.25)).into_iter();
    let found = found.filter(|run| run.len() >= chance.count(SHORTEST_S) && mean(&smooth[run.clone()]) > 0.5);
    Ok(found.map(|run| (clock.span(chance.time_of(run.start), chance.time_of(run.end)), ())).collect())
}

//! Where no lead can be read.

use std::cell::LazyCell;

use crate::annotation::{Rhythm, Track};
use crate::dsp::{mean, median, moving_mean, runs, sum_by};
use crate::error::Result;
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::record::{Clock, Sample, Span};

/// Shorter noise does not interrupt the reading.
const SHORTEST_S: f64 = 1.0;
/// A silence has no clear beat for this long. A shorter island in noise is not read either.
const SILENCE_S: f64 = 3.5;
/// It may start with so much of a T wave.
const T_WAVE_S: f64 = 0.4;
/// The share of the usual complex's height above which a line is not quiet.
pub const RESTLESS: f32 = 0.45;
/// At each end of a silence, a standstill lasts for as long as each second stays under this share.
const STILL: f32 = 0.35;
/// A height counts up to this many times the mean deflection. Pacing spikes that capture nothing leave the line quiet.
const SPIKY: f32 = 12.0;
/// So many frames with a clear beat can be false, and do not show how much hum the patient has.
const STRAY_FRAMES: usize = 12;

/// Where every lead is invalid, flat or saturated.
pub fn dead(excerpt: &Excerpt, clock: &Clock) -> Track<()> {
    let tracks = excerpt
        .channels
        .iter()
        .map(|channel| channel.dead.iter().map(|dead| (clock.span(dead.start, dead.end), ())).collect::<Track<()>>());
    tracks.reduce(|all, lead| all.without(&all.without(&lead))).unwrap_or_default()
}

/// The seconds of standstill from `edge` on, in a `direction` of 1 or -1, up to the `most`. `is_still` takes the middle of
/// one second.
fn standstill(edge: f64, direction: f64, most: f64, is_still: impl Fn(f64) -> bool) -> f64 {
    let reaches = (2..).map(|halves| T_WAVE_S + 0.5 * f64::from(halves));
    let still = reaches.take_while(|&reach| reach <= most && is_still(edge + direction * (reach - 0.5)));
    still.last().filter(|&seconds| seconds >= SILENCE_S).unwrap_or(0.0)
}

/// The stretches, in seconds, with no clear beat although every lead moves about as much as a complex does. They are
/// noise or fibrillation. A quiet line is asystole, and is never among them: not even between a beat and
/// longer noise, such as that of a fall or a convulsion.
pub fn restless(excerpt: &Excerpt) -> Result<Vec<(f64, f64)>> {
    let beat = &excerpt.evidence()?.beat;
    let silences = excerpt.evidence()?.silences(SILENCE_S).into_iter().map(|run| {
        let margin = |at_edge: bool| if at_edge { 0.0 } else { 0.15 };
        (beat.time_of(run.start) + margin(run.start == 0), beat.time_of(run.end) - margin(run.end == beat.values.len()))
    });
    // An electrode that comes off picks up far more hum than it did on the patient.
    let usual_hum = |channel: &Channel| {
        let frames = (0..beat.values.len()).filter(|&frame| beat.values[frame] >= Evidence::CLEAR);
        median(frames.map(|frame| channel.hum(beat.time_of(frame))).chain([0.0; STRAY_FRAMES])).unwrap_or(0.0)
    };
    let usual_hums = LazyCell::new(|| excerpt.channels.iter().map(usual_hum).collect::<Vec<f32>>());
    let movement = |from: f64, to: f64| {
        let middle = from.midpoint(to);
        let is_on = |channel: &Channel| !channel.is_dead(from + 0.6, from + 0.6) || !channel.is_dead(middle, middle);
        let leads = excerpt.channels.iter().zip(&*usual_hums).filter(|lead| is_on(lead.0));
        let heights = leads.filter_map(|(channel, usual_hum)| {
            let level = channel.level();
            let blocks = level.values[level.range(from, to)].chunks(level.count(1.0));
            let bulk =
                |block: &[f32]| sum_by(block, |_, value| value.abs()) / block.len() as f32 * channel.gain().abs();
            let bulk = median(blocks.clone().map(bulk).filter(|bulk| *bulk > 1e-4))?;
            Some(median(channel.heights(blocks))?.min(SPIKY * bulk).max(channel.hum(middle) - 2.0 * usual_hum))
        });
        heights.reduce(f32::min)
    };
    let is_restless = |&(from, to): &(f64, f64)| movement(from + T_WAVE_S, to).is_some_and(|least| least > RESTLESS);
    let is_still = |middle: f64| movement(middle - 0.5, middle + 0.5).is_some_and(|least| least < STILL);
    let between_standstills = |(from, to): (f64, f64)| {
        let first = if from > beat.time_of(0) { standstill(from, 1.0, to - from, is_still) } else { 0.0 };
        let last =
            if to < beat.time_of(beat.values.len()) { standstill(to, -1.0, to - from - first, is_still) } else { 0.0 };
        (from + first, to - last)
    };
    Ok(silences.filter(is_restless).map(between_standstills).filter(|(from, to)| from < to).collect())
}

/// Where the leads hold noise and no ECG. The `ventricular` episodes are never dismissed as such, whichever method names the
/// rhythms, and the few beats between them are no lull in it.
pub fn noise(
    excerpt: &Excerpt,
    restless: &[(f64, f64)],
    ventricular: &Track<Rhythm>,
    clock: &Clock,
) -> Result<Track<()>> {
    let chance = &excerpt.evidence()?.no_ecg;
    let smooth = moving_mean(&chance.values, chance.count(0.5));
    let found = runs(smooth.iter().map(|&chance| chance > 0.25)).into_iter();
    let found = found.filter(|run| run.len() >= chance.count(SHORTEST_S) && mean(&smooth[run.clone()]) > 0.5);
    let found = found.map(|run| (chance.time_of(run.start), chance.time_of(run.end))).chain(restless.iter().copied());
    let mut track = found.map(|(from, to)| (clock.span(from, to), ())).collect::<Track<()>>().without(ventricular);
    let ends = [chance.time_of(0), chance.time_of(smooth.len())].map(|time| clock.sample(time));
    let edges: Vec<Sample> = [ends[0]]
        .into_iter()
        .chain(track.all().iter().flat_map(|(span, ())| [span.start, span.end]))
        .chain([ends[1]])
        .collect();
    // Where nearly all is noise, a longer island is likelier a lull in it than an ECG.
    let is_swamped = 5 * track.covered(Span::new(ends[0], ends[1]), |()| true) > 4 * (ends[1] - ends[0]);
    for island in edges.chunks(2).map(|two| Span::new(two[0], two[1])).filter(|_| edges.len() > 2) {
        if clock.lasting(island.len()) < SILENCE_S * if is_swamped { 3.0 } else { 1.0 } {
            track.paint(island, ());
        }
    }
    Ok(track.without(ventricular))
}

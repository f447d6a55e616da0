//! A wireless recorder loses packets that are too brief to make a lead dead, but long enough to hold a complex. The gap
//! that such a loss leaves is no dropped beat, block or pause. A true pause or fibrillation stays one, though a
//! little of it is lost.

use std::ops::Range;

use crate::annotation::{Rhythm, Track};
use crate::classify::quality::RESTLESS;
use crate::dsp::{finest_step, median, plateaus};
use crate::excerpt::Channel;
use crate::record::{Clock, Sample, Signal, Span};

/// A loss of fewer seconds leaves enough of a complex to be seen.
const SHORTEST_S: f64 = 0.05;
/// An interval is long from so many usual ones on, and a beat is due where it leaves two parts of these sizes.
const LONG: f64 = 1.5;
const PARTS: Range<f64> = 0.5..1.4;
/// The usual interval is the median of so many on each side.
const NEAR: usize = 4;
/// A held value ends in a jump of so many of the lead's finest steps. A quiet line that is coarsely sampled moves on by one.
const JUMP: f32 = 2.5;
/// A heart that is seen to rest for so many seconds has paused. A longer loss is unreadable even then.
pub const PAUSE_S: f64 = 2.0;
/// A shock overloads the amplifier for so many seconds or more, and can end an episode.
const SHOCK_S: f64 = 1.0;
/// Some lead stays quiet for so many seconds beside a loss. Beside an overload it does not.
const CALM_S: f64 = 0.1;

/// Where a lead holds one value among these samples: the samples, and their seconds.
fn held(lead: &Signal, among: Range<usize>) -> impl Iterator<Item = (Range<usize>, Range<f64>)> {
    let runs = plateaus(&lead.values[among.clone()], lead.count(SHORTEST_S).max(2)).into_iter();
    let placed = runs.map(move |run| among.start + run.start..among.start + run.end);
    placed.map(|run| (run.clone(), lead.time_of(run.start)..lead.time_of(run.end)))
}

/// Where a lead holds one value between two seconds, and whether it then jumps.
fn held_and_jumps(lead: &Signal, from: f64, to: f64) -> impl Iterator<Item = (Range<f64>, bool)> {
    let range = lead.range(from, to);
    let (finest, values) = (finest_step(&lead.values[range.clone()], range.len()), &lead.values[..range.end]);
    held(lead, range).map(move |(run, seconds)| {
        (seconds, values.get(run.end).is_some_and(|next| (next - values[run.start]).abs() > JUMP * finest))
    })
}

/// Everywhere that a lead is briefly invalid, or holds one value.
pub fn suspected(channel: &Channel) -> impl Iterator<Item = Range<f64>> {
    held(&channel.raw, 0..channel.raw.values.len()).map(|(_, seconds)| seconds).chain(channel.invalid.iter().cloned())
}

/// The losses between two seconds that no lead saw through.
pub fn losses(channels: &[Channel], from: f64, to: f64) -> Vec<Range<f64>> {
    let of_lead = |channel: &Channel| {
        let invalid = channel.invalid.iter().filter(|run| from < run.start && run.end < to);
        invalid.map(|run| (run.clone(), true)).chain(held_and_jumps(&channel.raw, from, to)).collect()
    };
    let living = channels.iter().filter(|channel| !channel.is_dead(from, to));
    let leads: Vec<Vec<(Range<f64>, bool)>> = living.map(of_lead).collect();
    let is_shared = |loss: &Range<f64>| {
        let overlaps = |other: &Range<f64>| loss.end.min(other.end) - loss.start.max(other.start) >= 0.9 * SHORTEST_S;
        leads.iter().all(|lead| lead.iter().any(|(other, _)| overlaps(other)))
    };
    leads.iter().flatten().filter(|(loss, is_sure)| *is_sure && is_shared(loss)).map(|(loss, _)| loss.clone()).collect()
}

/// The losses that lie where a beat is missing among those at these seconds.
pub fn hiding_beats(channels: &[Channel], beats: &[f64], clock: &Clock) -> Track<()> {
    let hiding = |beat: usize| {
        let (from, to) = (beats[beat], beats[beat + 1]);
        let near = &beats[beat.saturating_sub(NEAR)..(beat + NEAR + 2).min(beats.len())];
        let usual = f64::from(median(near.windows(2).map(|two| (two[1] - two[0]) as f32))?);
        let is_due = move |loss: &Range<f64>| {
            let middle = loss.start.midpoint(loss.end);
            PARTS.contains(&((middle - from) / usual)) && PARTS.contains(&((to - middle) / usual))
        };
        (to - from >= LONG * usual).then(|| losses(channels, from, to).into_iter().filter(is_due))
    };
    let all = (0..beats.len().saturating_sub(1)).filter_map(hiding).flatten();
    all.map(|loss| (clock.span(loss.start, loss.end), ())).collect()
}

/// The brief `dead` stretches that `ventricular` episodes go on through. They would make many episodes of one.
pub fn in_episodes(dead: &Track<()>, ventricular: &Track<Rhythm>, clock: &Clock) -> Track<()> {
    let is_inside = |span: Span| span.len() < clock.count(SHOCK_S) && ventricular.covered(span, |_| true) == span.len();
    dead.all().iter().copied().filter(|(span, ())| is_inside(*span)).collect()
}

/// The brief `dead` stretches that lie in a pause. They would cut an asystole into pieces too short to be listed. `open` is
/// where the excerpt shows neither noise nor fibrillation.
pub fn in_pauses(
    channels: &[Channel],
    dead: &Track<()>,
    beats: &[Sample],
    open: &Track<()>,
    clock: &Clock,
) -> Track<()> {
    let pause = clock.count(PAUSE_S);
    let is_calm = |span: Span| {
        let (from, to) = (clock.seconds(span.start) - CALM_S, clock.seconds(span.end) + CALM_S);
        let mut living = channels.iter().filter(|channel| !channel.is_dead(from, from) && !channel.is_dead(to, to));
        living.any(|channel| channel.swing(from, to) * channel.gain().abs() < RESTLESS)
    };
    let (brief, lasting): (Vec<_>, Vec<_>) =
        dead.all().iter().partition(|(span, ())| span.len() < pause && is_calm(*span));
    let open = open.without(&lasting.into_iter().collect::<Track<()>>());
    let is_in_pause = |&(loss, ()): &(Span, ())| {
        open.at(loss.middle()).is_some_and(|(stretch, ())| {
            let (before, after) = beats.split_at(beats.partition_point(|&at| at < loss.middle()));
            let gap = Span::new(*before.last().unwrap_or(&stretch.start), *after.first().unwrap_or(&stretch.end));
            let seen = Track::from_iter([(gap.within(stretch), ())]).without(dead);
            seen.all().iter().any(|(part, ())| part.len() >= pause)
        })
    };
    brief.into_iter().filter(is_in_pause).collect()
}

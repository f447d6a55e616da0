//! Leads that show none of the beats that another lead shows: an electrode is off or loose. The beat network rates each lead
//! alone, and so cannot tell a quiet one from asystole. Left in, such a lead changes the shape of every beat.

use std::ops::Range;

use crate::detect::clear_beats;
use crate::dsp::{dot, join_spans, mean, moving_mean, runs};
use crate::error::Result;
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::record::Signal;

/// The network gives a lead that is off at least this chance of noise, as a mean over a second, for so many seconds.
const SUSPECT: f32 = 0.1;
const SHORTEST_S: f64 = 2.0;
/// The slopes of a complex are taken over so many samples, at so many places that are two samples apart.
const STEP: usize = 6;
const POINTS: usize = 24;
/// So many beats in a row are judged together.
const BEATS: usize = 6;
/// Their complexes agree by under this in a lead that is off, and by over this in another.
const UNRELATED: f32 = 0.25;
const RELATED: f32 = 0.6;
/// That other lead has under this chance of noise, or this much less.
const CLEAN: f32 = 0.3;

/// As a vector of length one.
fn slopes(channel: &Channel, time: f64) -> [f32; POINTS] {
    let (values, first) = (&channel.level().values, channel.level().index(time).saturating_sub(POINTS + STEP / 2));
    let value = |i: usize| values[(first + i).min(values.len() - 1)];
    let pair = |i: usize| value(i) + value(i + 1);
    let slopes: [f32; POINTS] =
        std::array::from_fn(|point| (pair(2 * point + STEP) - pair(2 * point)) * channel.gain());
    let length = (dot(&slopes, &slopes) + 1e-9).sqrt();
    slopes.map(|slope| slope / length)
}

/// For each beat that has [`BEATS`] from it on, how well their complexes agree with the next, or in bigeminy the one after.
fn agreement(channel: &Channel, beats: &[f64]) -> Vec<f32> {
    let shapes: Vec<_> = beats.iter().map(|&time| slopes(channel, time)).collect();
    let [next, after] =
        [1, 2].map(|lag| shapes.windows(lag + 1).map(|some| dot(&some[0], &some[lag])).collect::<Vec<f32>>());
    next.windows(BEATS - 1).zip(after.windows(BEATS - 2)).map(|(next, after)| mean(next).max(mean(after))).collect()
}

/// Whether the network doubts a lead in each frame, and for long enough.
fn suspect(noise: &Signal) -> Vec<bool> {
    let mut is_suspect = vec![false; noise.values.len()];
    let found = runs(moving_mean(&noise.values, noise.count(0.5)).into_iter().map(|chance| chance > SUSPECT));
    found.into_iter().filter(|run| run.len() >= noise.count(SHORTEST_S)).for_each(|run| is_suspect[run].fill(true));
    is_suspect
}

/// For each channel and frame, whether it lies around beats that only another channel shows.
fn unshown(excerpt: &Excerpt, evidence: &Evidence) -> Vec<Vec<bool>> {
    let (noise, beats) = (&evidence.noise, clear_beats(evidence));
    let leads: Vec<Vec<f32>> = excerpt.channels.iter().map(|channel| agreement(channel, &beats)).collect();
    let doubt = |noise: &Signal, first: usize| mean(&noise.values[noise.range(beats[first], beats[first + BEATS - 1])]);
    let is_shown = |first: usize, own: &Signal| {
        let most = CLEAN.max(doubt(own, first) - CLEAN);
        leads.iter().zip(noise).any(|(lead, noise)| lead[first] > RELATED && doubt(noise, first) < most)
    };
    let of_lead = |(own, noise): (&Vec<f32>, &Signal)| {
        let mut frames = vec![false; noise.values.len()];
        for first in (0..own.len()).filter(|&i| own[i] < UNRELATED && is_shown(i, noise)) {
            let from = first.checked_sub(1).map_or(0, |before| noise.index(beats[before]));
            let to = beats.get(first + BEATS).map_or(frames.len(), |&after| noise.index(after));
            frames[from..to].fill(true);
        }
        frames
    };
    leads.iter().zip(noise).map(of_lead).collect()
}

/// For each channel, the seconds in which it is off.
fn stretches(excerpt: &Excerpt) -> Result<Vec<Vec<Range<f64>>>> {
    let evidence = excerpt.evidence()?;
    let (axis, suspects): (_, Vec<_>) = (&evidence.beat, evidence.noise.iter().map(suspect).collect());
    if !suspects.iter().any(|frames| frames.contains(&true)) {
        return Ok(Vec::new());
    }
    let unshown = unshown(excerpt, evidence);
    let is_off = |lead: usize, frame: usize| suspects[lead][frame] && unshown[lead][frame];
    // The last lead is never left out: the gap between two beats may hold fibrillation.
    let is_one_left = |frame: usize| {
        let (time, mut leads) = (axis.time_of(frame), excerpt.channels.iter().enumerate());
        leads.any(|(lead, channel)| !is_off(lead, frame) && !channel.is_dead(time, time))
    };
    let of_lead = |lead: usize| {
        let found = runs((0..suspects[lead].len()).map(|frame| is_off(lead, frame) && is_one_left(frame)));
        let mut parts = found.into_iter().map(|run| axis.time_of(run.start)..axis.time_of(run.end)).collect();
        join_spans(&mut parts, SHORTEST_S);
        parts.retain(|part| part.end - part.start >= SHORTEST_S);
        parts
    };
    Ok((0..suspects.len()).map(of_lead).collect())
}

/// The excerpt, in which each lead counts as dead for as long as it is off.
pub fn left_out(excerpt: Excerpt) -> Result<Excerpt> {
    let off = if excerpt.channels.len() > 1 { stretches(&excerpt)? } else { Vec::new() };
    Ok(if off.iter().all(Vec::is_empty) { excerpt } else { excerpt.without(off) })
}

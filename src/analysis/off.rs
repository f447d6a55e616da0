//! Leads that show none of the beats that another lead shows: an electrode is off or loose. The beat network rates each lead
//! alone, and so cannot tell a quiet one from asystole. Left in, such a lead changes the shape of every beat.

use std::ops::Range;

use super::drowned::Drowned;
use crate::detect::{clear_beats, in_order};
use crate::dsp::{dot, join_spans, mean, median, moving_mean, runs};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};
use crate::record::Signal;

/// The network gives a lead that is off at least this chance of noise, as a mean over a second, for so many seconds.
const SUSPECT: f32 = 0.1;
const SHORTEST_S: f64 = 2.0;
/// The network can take the noise of a loose lead for fibrillation, and then has no doubt. Such a lead shows none of so many
/// beats in a row, and is under this many times as steep at them as between them.
const LASTING: usize = 20;
const STEEPER: f32 = 1.5;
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

fn slopes(channel: &Channel, time: f64) -> [f32; POINTS] {
    channel.slopes(channel.level().index(time), STEP).map(|slope| slope * channel.gain())
}

fn steepness(slopes: &[f32; POINTS]) -> f32 {
    (dot(slopes, slopes) + 1e-9).sqrt()
}

/// Complexes of several shapes disagree too, but they stand out from the line between them.
fn is_loose(channel: &Channel, beats: &[f64]) -> bool {
    let usual = |times: &mut dyn Iterator<Item = f64>| median(times.map(|time| steepness(&slopes(channel, time))));
    let mut between = beats.array_windows().map(|&[last, next]| last.midpoint(next));
    beats.len() >= LASTING && usual(&mut beats.iter().copied()) < usual(&mut between).map(|line| STEEPER * line)
}

/// For each beat that has [`BEATS`] from it on, how well their complexes agree with the next, or in bigeminy the one after.
fn agreement(channel: &Channel, beats: &[f64]) -> Vec<f32> {
    let shape = |&time: &f64| {
        let slopes = slopes(channel, time);
        let length = steepness(&slopes);
        slopes.map(|slope| slope / length)
    };
    let shapes: Vec<_> = beats.iter().map(shape).collect();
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
fn unshown(excerpt: &Excerpt, noise: &[Signal], beats: &[f64]) -> Vec<Vec<bool>> {
    let leads: Vec<Vec<f32>> = excerpt.channels.iter().map(|channel| agreement(channel, beats)).collect();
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
    let (axis, drowned) = (&evidence.beat, Drowned::in_excerpt(excerpt)?);
    let beats = in_order(&clear_beats(evidence), &drowned.beats);
    let mut unshown = unshown(excerpt, &evidence.noise, &beats);
    let mut suspects: Vec<_> = evidence.noise.iter().map(suspect).collect();
    for (lead, channel) in excerpt.channels.iter().enumerate() {
        for run in runs(unshown[lead].iter().copied()) {
            let [first, end] = [run.start, run.end].map(|frame| beats.partition_point(|&at| at < axis.time_of(frame)));
            if is_loose(channel, &beats[first..end]) {
                suspects[lead][run].fill(true);
            }
        }
    }
    for (lead, frames) in drowned.hiding {
        suspects[lead][frames.clone()].fill(true);
        unshown[lead][frames].fill(true);
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of, sine};

    #[test]
    fn a_lead_is_loose_where_many_complexes_do_not_stand_out_whatever_their_shapes() {
        let beats: Vec<f64> = (1..30).map(f64::from).collect();
        let is_loose = |lead: Vec<f32>, beats: &[f64]| {
            let excerpt = Excerpt::read(&record_of(vec![lead], 250.0), &[(0, 1.0)], 0.0, 30.0).unwrap();
            is_loose(excerpt.first(), beats)
        };
        let trigeminy = (0..7500).map(|i| f64::from(i) / 250.0).map(|time| {
            let sign = if time.round() % 3.0 == 0.0 { -1.0 } else { 1.0 };
            (sign * bell(time, time.round(), 0.02)) as f32
        });
        assert!(!is_loose(trigeminy.collect(), &beats));
        assert!(is_loose(sine(5.3, 250.0, 7500), &beats));
        assert!(!is_loose(sine(5.3, 250.0, 7500), &beats[..LASTING - 1]));
    }
}

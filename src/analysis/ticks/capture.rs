//! A pacemaker can lose its capture for a few beats, and then the heart of a patient who depends on it stands still. The
//! networks would take spikes that a recorder's filter has spread for beats.

use std::collections::BTreeSet;
use std::iter::successors;
use std::ops::Range;

use super::brief::{
    CORE, NARROWER, PERIODS, SIZES, SWAY, around, bend, breadth, bridged, is_brief, top, usual_breadth,
};
use super::sharp_peaks;
use crate::detect::clear_beats;
use crate::dsp::{arg_max, height, median, median_of, moving_median};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};

/// A spike stands out by this share of the usual complex.
const FAINTEST: f32 = 0.15;
/// Within so many samples of its time, the next need not be brief.
const SLACK: usize = 2;
/// The spikes of two chambers lie within so many samples.
const CHAMBERS: usize = 75;
/// These samples after a peak hold a captured complex, or the T wave of a true one.
const WAKE: Range<usize> = CORE + 1..110;
/// The median wake of three spikes has under the first share of the usual beat's height there, and under the second of their own.
const CALM: (f32, f32) = (0.5, 0.15);
/// None of them has a wake of over this share of a complex.
const TALLEST: f32 = 0.35;
/// A spell of them is compared with so many beats on each side.
const BESIDE: usize = 5;

/// It is scaled, and has no spikes in it.
fn wake(channel: &Channel, at: usize) -> Option<Vec<f32>> {
    let line = channel.level().values.get(at + WAKE.start..at + WAKE.end)?;
    Some(moving_median(line, CORE).into_iter().map(|value| (value - line[line.len() / 2]) * channel.gain()).collect())
}

/// Its feet stand out too, but less.
fn is_spike(channel: &Channel, at: usize) -> bool {
    let is_top = || [at - CORE, at + CORE].iter().all(|&foot| bend(channel, foot).abs() < bend(channel, at).abs());
    around(channel, at).is_some_and(is_brief) && is_top()
}

/// The upward and the downward ones.
fn spikes(channel: &Channel) -> [Vec<usize>; 2] {
    let both = sharp_peaks(channel, FAINTEST / channel.gain().abs());
    both.map(|peaks| peaks.into_iter().filter(|&at| is_spike(channel, at)).collect())
}

/// Those that come evenly. The spike of another chamber may lie between two.
fn threes(spikes: &[usize]) -> impl Iterator<Item = [usize; 3]> {
    let all = (0..spikes.len()).flat_map(|i| [[i, i + 1, i + 2], [i, i + 2, i + 4]]);
    let all = all.filter(|three| three[2] < spikes.len()).map(|three| three.map(|i| spikes[i]));
    all.filter(|[a, b, c]| PERIODS.contains(&(b - a)) && (c - b).abs_diff(b - a) <= (b - a) / SWAY)
}

/// The height of their median wake in the lead where it is tallest, unless one of them has a complex after it.
fn following(channels: &[Channel], three: [usize; 3]) -> Option<f32> {
    channels.iter().try_fold(0.0, |most: f32, channel| {
        let wakes = three.iter().map(|&at| wake(channel, at).filter(|wake| height(wake) < TALLEST));
        Some(most.max(height(&median_of(&wakes.collect::<Option<Vec<_>>>()?))))
    })
}

/// The height of the median wake at these places, in the lead where it is tallest.
fn usual_wake(channels: &[Channel], places: &[usize]) -> f32 {
    let wakes = |lead: &Channel| places.iter().filter_map(|&at| wake(lead, at)).collect::<Vec<_>>();
    channels.iter().map(|lead| height(&median_of(&wakes(lead)))).fold(0.0, f32::max)
}

fn tallest_wake(channels: &[Channel], at: usize) -> Option<f32> {
    channels.iter().filter_map(|lead| Some(height(&wake(lead, at)?))).reduce(f32::max)
}

/// The peaks that go on from these two, for as long as they stand out as the first does. Only one that is under `broadest`
/// may change the pace.
fn train(channel: &Channel, first: usize, second: usize, broadest: f32) -> impl Iterator<Item = usize> {
    let size = move |at: usize| bend(channel, at) / bend(channel, first);
    let next = move |&(before, last): &(usize, usize)| {
        let (due, sway) = ((2 * last).checked_sub(before)?, first.abs_diff(second) / SWAY);
        let at = arg_max(due.saturating_sub(2 * sway)..=due + 2 * sway, size)?;
        let is_like = SIZES.contains(&size(at)) && (at.abs_diff(due) <= SLACK || is_under(channel, at, broadest));
        (is_like && (at > last) == (second > first) && PERIODS.contains(&at.abs_diff(last))).then_some((last, at))
    };
    successors(Some((first, second)), next).map(|(_, at)| at)
}

fn is_under(channel: &Channel, at: usize, broadest: f32) -> bool {
    around(channel, at).is_some_and(|wave| breadth(wave) < broadest)
}

/// Three spikes that little follows.
struct Seed {
    lead: usize,
    three: [usize; 3],
    wake: f32,
}

fn seeds(channels: &[Channel], spikes: &[[Vec<usize>; 2]]) -> Vec<Seed> {
    let seed = |lead: usize, three: [usize; 3]| {
        let own = height(around(&channels[lead], three[1])?) * channels[lead].gain().abs();
        following(channels, three).filter(|wake| *wake < CALM.1 * own).map(|wake| Seed { lead, three, wake })
    };
    let of_lead =
        |lead: usize| spikes[lead].iter().flat_map(|spikes| threes(spikes)).filter_map(move |three| seed(lead, three));
    (0..channels.len()).flat_map(of_lead).collect()
}

/// The median height and breadth in one lead of the peaks near these places, and the height of their wake in any.
fn measures(channels: &[Channel], lead: &Channel, places: &[usize]) -> [f32; 3] {
    let tops: Vec<usize> = places.iter().map(|&at| top(lead, at)).collect();
    let size = median(tops.iter().filter_map(|&at| around(lead, at).map(height))).unwrap_or(0.0);
    [size * lead.gain().abs(), usual_breadth(lead, &tops), usual_wake(channels, &tops)]
}

/// Whether the beats that stay on one side of a `spell` are just like it. In a chunk of broad complexes, narrow ones with low
/// T waves pass for spikes wherever those waves are lowest.
fn is_like_beats_beside(channels: &[Channel], spell: &[usize], staying: &[usize]) -> bool {
    let leads = channels.iter().map(|lead| (lead, measures(channels, lead, spell)));
    let Some((lead, own)) = arg_max(leads, |(_, [size, ..])| size) else { return false };
    let (before, after) = staying.split_at(staying.partition_point(|&at| at < spell[0]));
    let is_alike = |side: &[usize; BESIDE]| {
        let [size, breadth, wake] = measures(channels, lead, side);
        SIZES.contains(&(size / own[0])) && NARROWER * breadth < own[1] && CALM.0 * wake < own[2]
    };
    [before.last_chunk(), after.first_chunk()].into_iter().flatten().any(is_alike)
}

/// The excerpt without the spikes that nothing follows. Most beats must have a wave after them, so a simulator's train of
/// bare pulses stays.
pub fn without_idle_spikes(excerpt: Excerpt) -> Result<Excerpt> {
    let channels = &excerpt.channels;
    let spikes: Vec<[Vec<usize>; 2]> = channels.iter().map(spikes).collect();
    let mut seeds = seeds(channels, &spikes);
    if seeds.is_empty() {
        return Ok(excerpt);
    }
    let level = excerpt.first().level();
    let beats: Vec<usize> = clear_beats(excerpt.evidence()?).into_iter().map(|time| level.index(time)).collect();
    let breadths: Vec<f32> = channels.iter().map(|lead| usual_breadth(lead, &beats)).collect();
    let (calm, broadest) = (CALM.0 * usual_wake(channels, &beats), |lead: usize| NARROWER * breadths[lead]);
    seeds.retain(|seed| seed.wake < calm && usual_breadth(&channels[seed.lead], &seed.three) < broadest(seed.lead));
    let is_calm = |&at: &usize| tallest_wake(channels, at).is_some_and(|wake| wake < TALLEST.max(calm));
    let mut idle = BTreeSet::new();
    for Seed { lead, three, .. } in seeds {
        if three.iter().all(|at| idle.contains(at)) {
            continue;
        }
        let outward = |end: usize| train(&channels[lead], three[1], end, broadest(lead)).take_while(is_calm);
        let run: Vec<usize> = three.into_iter().chain(outward(three[0])).chain(outward(three[2])).collect();
        let is_near = |at: usize| run.iter().any(|spike| spike.abs_diff(at) <= CHAMBERS);
        for (lead, both) in spikes.iter().enumerate() {
            let others = both.iter().flatten().copied().filter(|&at| is_near(at));
            idle.extend(others.filter(|&at| is_under(&channels[lead], at, broadest(lead))));
        }
        idle.extend(run);
    }
    let (mut staying, idle) = (beats, Vec::from_iter(idle));
    staying.retain(|&at| idle.iter().all(|spike| spike.abs_diff(at) > CHAMBERS));
    let spells = idle.chunk_by(|a, b| b - a <= *PERIODS.end());
    let spikes = spells.filter(|spell| !is_like_beats_beside(channels, spell, &staying)).flatten().copied().collect();
    Ok(bridged(excerpt, &spikes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    /// Four narrow peaks with a low T wave come after broad beats, and before beats of this width, height and T wave.
    fn is_like(width: f64, size: f64, t_wave: f64) -> bool {
        let value = |t: f64| {
            let (width, size, t_wave) = match t {
                ..8.0 => (0.025, 1.0, 0.4),
                8.0..12.0 => (0.008, 1.0, 0.11),
                _ => (width, size, t_wave),
            };
            (size * bell(t % 1.0, 0.2, width) + t_wave * bell(t % 1.0, 0.46, 0.04)) as f32
        };
        let record = record_of(vec![(0..5000_u16).map(|i| value(f64::from(i) / 250.0)).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 20.0).unwrap();
        let (spell, staying): (Vec<usize>, _) = (50..5000).step_by(250).partition(|at| (2000..3000).contains(at));
        is_like_beats_beside(&excerpt.channels, &spell, &staying)
    }

    #[test]
    fn narrow_peaks_are_complexes_only_where_the_beats_on_one_side_are_alike() {
        assert!(is_like(0.009, 1.1, 0.17));
        assert_eq!([is_like(0.025, 1.0, 0.11), is_like(0.008, 2.0, 0.11), is_like(0.008, 1.0, 0.4)], [false; 3]);
    }
}

//! P waves that come on time and that no complex follows. A T or U wave can lie halfway between two P waves too, so
//! each needs more evidence than its own shape.

use std::ops::Range;

use super::p_shape::{Shape, Wave, joint_likeness, smoothed};
use crate::annotation::{Point, Waves};
use crate::dsp::median;
use crate::excerpt::Channel;
use crate::record::{Clock, Sample, Signal};

/// A P wave can have started a complex that lies at most this many seconds after its middle.
pub const CONDUCTED_S: f64 = 0.45;
/// The seconds from one P wave to the next.
const PERIODS: Range<f64> = 0.48..1.6;
/// The period after a blocked wave over that before it. The sinus node hurries a little after a complex.
const STEADY: Range<f64> = 0.88..1.2;
/// Two periods are the same within this logarithm.
const SAME: f64 = 0.13;
/// No P wave is looked for from so many seconds before a beat to so many after it, and one can hide over the wider span.
const COMPLEX: (f64, f64) = (0.09, 0.3);
const HIDING: (f64, f64) = (0.12, 0.48);
/// A beat that comes after under this share of a period is early. It keeps the next P wave out, which is no disease.
pub const EARLY: f64 = 0.85;
/// The shape is taken anew for so many beats, from so many marked waves around them. Fewer than the last give none.
const BEATS: usize = 24;
const MARKED: (usize, usize) = (32, 6);
/// The likeness that one wave needs, where beats beside it are conducted at its period.
const ALONE: f32 = 0.6;
/// Otherwise so many must lie within so many seconds, and their mean have this likeness.
const TRAIN: (usize, f64, f32) = (4, 12.0, 0.8);
/// They must also lie so many seconds after the T wave, or wander by so many against the complexes.
const AFTER_T_S: f64 = 0.09;
const WANDER_S: f64 = 0.06;
/// A P wave takes at least so many seconds from its middle to the complex before a Wenckebach gap, and so many fewer after it.
const WENCKEBACH_S: (f64, f64) = (0.17, 0.06);

/// The seconds of a beat, of its earliest onset, of the middle of its P wave, and of the end of its T wave.
pub struct Cycle {
    at: f64,
    onset: f64,
    p: Option<f64>,
    t_end: Option<f64>,
}

impl Cycle {
    pub fn new<'a>(at: Sample, leads: impl Iterator<Item = &'a Waves> + Clone, clock: &Clock) -> Self {
        let mark = |point: Point| {
            let offsets = leads.clone().filter_map(|waves| waves.at(at, point)).map(|mark| (mark - at) as f32);
            median(offsets).map(|offset| clock.seconds(at) + f64::from(offset) / clock.rate)
        };
        let p = mark(Point::POnset).zip(mark(Point::PEnd)).map(|(onset, end)| onset.midpoint(end));
        let t_end = mark(Point::TEnd);
        let onset = leads.filter_map(|waves| waves.at(at, Point::QrsOnset)).min().unwrap_or(at);
        Self { at: clock.seconds(at), onset: clock.seconds(onset), p, t_end }
    }
}

/// A like wave in step with the P waves on both sides of it.
struct Suspect {
    wave: Wave,
    period: f64,
    /// The index of the beat before it.
    beat: usize,
}

fn is_near_beat(cycles: &[Cycle], time: f64, (before, after): (f64, f64)) -> bool {
    cycles[..cycles.partition_point(|cycle| cycle.at < time + before)].last().is_some_and(|last| time - last.at < after)
}

fn is_same(a: f64, b: f64) -> bool {
    (a / b).ln().abs() < SAME
}

/// The period that fits a wave and its neighbours among `all`, where one more may hide in a beat on each side.
fn period_at(cycles: &[Cycle], all: &[f64], at: f64) -> Option<f64> {
    let before = all[..all.partition_point(|&other| other < at - 0.1)].last()?;
    let after = all.get(all.partition_point(|&other| other < at + 0.1))?;
    let periods = |other: f64| {
        let halved = is_near_beat(cycles, at.midpoint(other), HIDING).then_some((at - other).abs() / 2.0);
        [(at - other).abs()].into_iter().chain(halved).filter(|period| PERIODS.contains(period))
    };
    let mut pairs = periods(*before).flat_map(|earlier| periods(*after).map(move |later| (earlier, later)));
    pairs.find(|(earlier, later)| STEADY.contains(&(later / earlier))).map(|(earlier, later)| earlier.midpoint(later))
}

/// Those in the intervals that follow these beats.
fn suspects(leads: &[Signal], cycles: &[Cycle], marked: &[f64], beats: &[usize]) -> Vec<Suspect> {
    let (from, to) = (cycles[beats[0]].at, cycles[beats[beats.len() - 1] + 1].at);
    let middle = marked.partition_point(|&at| at < from.midpoint(to));
    let end = (middle + MARKED.0 / 2).max(MARKED.0).min(marked.len());
    let Some(shape) = Shape::of(leads, &marked[end.saturating_sub(MARKED.0)..end]) else { return Vec::new() };
    let margin = 2.0 * PERIODS.end;
    let waves = shape.search(from - margin, to + margin, |time| !is_near_beat(cycles, time, COMPLEX));
    let near = marked.iter().copied().filter(|at| (from - margin..to + margin).contains(at));
    let unmatched = near.filter(|at| waves.iter().all(|wave| (wave.at - at).abs() > 0.1));
    let like: Vec<f64> = waves.iter().map(|wave| wave.at).collect();
    let mut all: Vec<f64> = unmatched.chain(like.clone()).collect();
    all.sort_by(f64::total_cmp);
    let suspect = |wave: Wave| {
        let beat = cycles.partition_point(|cycle| cycle.at < wave.at).checked_sub(1)?;
        if !beats.contains(&beat) || cycles[beat + 1].at - wave.at < CONDUCTED_S {
            return None;
        }
        // The mark before an escape beat can lie on nothing, and noise can spoil the likeness of a true P wave.
        let period = period_at(cycles, &like, wave.at).or_else(|| period_at(cycles, &all, wave.at))?;
        let is_early = beat > 0 && cycles[beat].at - cycles[beat - 1].at < EARLY * period;
        let outpaces = period < EARLY * (cycles[beat + 1].at - cycles[beat].at);
        (outpaces && !is_early).then_some(Suspect { wave, period, beat })
    };
    waves.into_iter().filter_map(suspect).collect()
}

/// Whether the gap after this beat interrupts a rhythm that is conducted at this period. One interval can be an ectopic beat's.
fn interrupts(cycles: &[Cycle], beat: usize, period: f64) -> bool {
    let near = &cycles[beat.saturating_sub(2)..(beat + 4).min(cycles.len())];
    let marked = near.array_windows().filter_map(|[a, b]| Some(b.p? - a.p?)).filter(|&other| is_same(other, period));
    // In a fast rhythm the P waves lie on the T waves, and go unmarked.
    let is_even = |[a, b, c]: &[Cycle; 3]| is_same(b.at - a.at, period) && is_same(c.at - b.at, period);
    marked.count() >= 2 || near.array_windows().any(is_even)
}

impl Suspect {
    fn stands_alone(&self, cycles: &[Cycle]) -> bool {
        self.wave.likeness() >= ALONE && interrupts(cycles, self.beat, self.period)
    }

    fn is_after_t(&self, cycles: &[Cycle]) -> bool {
        let near = &cycles[self.beat.saturating_sub(3)..(self.beat + 4).min(cycles.len())];
        let usual = median(near.iter().filter_map(|cycle| Some((cycle.t_end? - cycle.at) as f32)));
        self.wave.at - cycles[self.beat].at > usual.map_or(HIDING.1, f64::from) + AFTER_T_S
    }

    fn is_in_train(&self, all: &[Self], cycles: &[Cycle]) -> bool {
        let is_fellow =
            |other: &&Self| (other.wave.at - self.wave.at).abs() < TRAIN.1 && is_same(other.period, self.period);
        let train: Vec<&Self> = all.iter().filter(is_fellow).collect();
        let delays = || train.iter().map(|other| other.wave.at - cycles[other.beat].at);
        let mean = delays().sum::<f64>() / train.len() as f64;
        let wander = (delays().map(|delay| (delay - mean).powi(2)).sum::<f64>() / train.len() as f64).sqrt();
        // A wave on the T wave could be a part of it, unless the rhythm beside the train has its period.
        let is_apart = wander > WANDER_S || self.is_after_t(cycles);
        // Noise has waves of every shape, but in few of the intervals.
        let intervals = train[train.len() - 1].beat - train[0].beat + 1;
        train.len() >= TRAIN.0.max(intervals.div_ceil(2))
            && (is_apart || train.iter().any(|other| interrupts(cycles, other.beat, other.period)))
            && joint_likeness(&train.iter().map(|other| &other.wave).collect::<Vec<_>>()) >= TRAIN.2
    }
}

/// The P wave that must lie in the T wave of this beat, if conduction slows up to a gap of two periods
/// and is quick again after it.
fn hidden_in_wenckebach(cycles: &[Cycle], beat: usize) -> Option<f64> {
    let [first, last, next] = cycles[beat.checked_sub(1)?..].first_chunk()?;
    let (a, c) = (first.p?, next.p?);
    let is_slower = |delay: f64| delay >= WENCKEBACH_S.0 && delay - (next.onset - c) >= WENCKEBACH_S.1;
    // The last conducted P wave can lie on a T wave too.
    let marched = || Some(2.0 * a - cycles[beat.checked_sub(2)?].p?).filter(|_| is_slower(first.onset - a));
    let b = last.p.or_else(marched)?;
    let (period, due, delay) = (b - a, b.midpoint(c), last.onset - b);
    let slows = is_slower(delay) && delay > first.onset - a;
    let is_hidden = (COMPLEX.0..HIDING.1).contains(&(due - last.at));
    let is_due = PERIODS.contains(&period) && is_same(due - b, period);
    (slows && is_hidden && is_due && interrupts(cycles, beat, period)).then_some(due)
}

/// The seconds of their middles, in order.
pub fn blocked_p_waves(channels: &[Channel], cycles: &[Cycle]) -> Vec<f64> {
    let marked: Vec<f64> = cycles.iter().filter_map(|cycle| cycle.p).collect();
    let has_room = |&beat: &usize| cycles[beat + 1].at - cycles[beat].at > 2.0 * PERIODS.start;
    let slow: Vec<usize> = (0..cycles.len().saturating_sub(1)).filter(has_room).collect();
    if slow.is_empty() || marked.len() < MARKED.1 {
        return Vec::new();
    }
    let onsets: Vec<f64> = cycles.iter().map(|cycle| cycle.onset).collect();
    let leads: Vec<Signal> = channels.iter().map(|channel| smoothed(channel, &onsets)).collect();
    let stretches = slow.chunk_by(|a, b| a / BEATS == b / BEATS);
    let all: Vec<Suspect> = stretches.flat_map(|beats| suspects(&leads, cycles, &marked, beats)).collect();
    let blocked = all.iter().filter(|suspect| suspect.stands_alone(cycles) || suspect.is_in_train(&all, cycles));
    let mut times: Vec<f64> = blocked.map(|suspect| suspect.wave.at).collect();
    let hidden = slow.iter().filter_map(|&beat| hidden_in_wenckebach(cycles, beat));
    let unseen: Vec<f64> = hidden.filter(|due| times.iter().all(|at| (at - due).abs() > PERIODS.start / 2.0)).collect();
    times.extend(unseen);
    times.sort_by(f64::total_cmp);
    times
}

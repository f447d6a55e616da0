//! A heart can stop while its muscles or electrodes make noise, as in a faint. The beat network then sees noise with no ECG in
//! it. It is a pause all the same where that noise also lies on the beats beside it, and would have hidden none: copies of
//! those beats are put into it, and the network must find them.

use std::ops::Range;

use crate::annotation::Track;
use crate::classify::quality::RESTLESS;
use crate::dsp::{mean, median, moving_median, quantile};
use crate::error::Result;
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::record::Clock;

/// The seconds of a pause from beat to beat, and of one that has a beat at only one end.
const WHOLE_S: Range<f64> = 2.0..60.0;
const PART_S: Range<f64> = 3.5..30.0;
/// It needs so many clear beats within so many seconds, with this median chance. No more count on each side.
const BESIDE: usize = 8;
const BESIDE_S: f64 = 60.0;
const SURE: f32 = 0.95;
/// The samples of a beat, and how many of them lie before its mark.
const LENGTH: usize = 150;
const BEFORE: usize = 50;
/// Most of a whole pause has under the first multiple of the noise on those beats. A part ends at the second. An electrode
/// that comes off has a noise of its own.
const LOUDER: (f32, f32) = (1.5, 2.0);
/// Noise with a mean deflection under this share of a complex is never new.
const SLIGHT: f32 = 0.02;
/// A part needs a fall or a convulsion beyond it: at so many copies, this share. Weak noise that goes on is that of electrodes
/// that are off.
const VIOLENT: (usize, f32) = (5, 0.15);
/// The copies are so many seconds apart and have this size. This share of them must be found, and no two in a row lost.
const COPIES_S: f64 = 0.7;
const SIZE: f32 = 0.75;
const FOUND: f32 = 0.75;
/// A pause takes in so many seconds of the beat at its end.
const MARGIN_S: f64 = 0.3;

fn cut(channel: &Channel, time: f64) -> Option<&[f32]> {
    let first = channel.level().index(time).checked_sub(BEFORE)?;
    channel.level().values.get(first..first + LENGTH).filter(|_| !channel.misses_beat(time))
}

/// The mean distance between two lines, with each on its own mean.
fn distance(one: &[f32], other: &[f32]) -> f32 {
    let offset = mean(one) - mean(other);
    one.iter().zip(other).map(|(a, b)| (a - b - offset).abs()).sum::<f32>() / one.len() as f32
}

fn deflection(channel: &Channel, time: f64) -> f32 {
    cut(channel, time).map_or(0.0, |line| distance(line, &[0.0; LENGTH]))
}

/// What lies on some beats in one lead.
#[derive(Clone, Copy)]
struct Noise {
    line: f32,
    /// It has been taken out of the line.
    hum: f32,
}

impl Noise {
    /// On the noisier of these beats. Each is compared with the likest of `all`, so that ectopy counts as none.
    fn on(channel: &Channel, beats: &[f64], all: &[f64]) -> Self {
        let on_beat = |time: &f64| {
            let (own, others) = (cut(channel, *time)?, all.iter().filter(|other| other.total_cmp(time).is_ne()));
            others.filter_map(|&other| Some(distance(own, cut(channel, other)?))).reduce(f32::min)
        };
        let hum = median(beats.iter().map(|&time| channel.hum(time))).unwrap_or(0.0);
        Self { line: quantile(beats.iter().filter_map(on_beat), 0.75).unwrap_or(0.0), hum }
    }

    fn or(self, other: Self) -> Self {
        Self { line: self.line.max(other.line), hum: self.hum.max(other.hum) }
    }

    /// The noise at each of these times, over the most that is not new: so many times this.
    fn growth(self, louder: f32, channel: &Channel, times: &[f64]) -> Vec<f32> {
        let most = (louder * self.line).max(SLIGHT / channel.gain().abs());
        let at =
            |&time: &f64| (deflection(channel, time) / most).max(channel.hum(time) / (louder * self.hum + RESTLESS));
        times.iter().map(at).collect()
    }
}

/// At the first of these times.
fn is_violent(channel: &Channel, times: &[f64]) -> bool {
    median(times.iter().take(VIOLENT.0).map(|&time| deflection(channel, time) * channel.scale())) > Some(VIOLENT.1)
}

/// The median of these beats, on a level line.
fn typical(channel: &Channel, beats: &[f64]) -> Vec<f32> {
    let cuts: Vec<&[f32]> = beats.iter().filter_map(|&time| cut(channel, time)).collect();
    let beat: Vec<f32> = (0..LENGTH).map(|i| median(cuts.iter().map(|cut| cut[i])).unwrap_or(0.0)).collect();
    let (start, rise) = (beat[0], (beat[LENGTH - 1] - beat[0]) / LENGTH as f32);
    beat.iter().enumerate().map(|(i, value)| value - start - rise * i as f32).collect()
}

fn is_clear(evidence: &Evidence, time: f64) -> bool {
    evidence.beat_at(time).0 >= Evidence::CLEAR
}

/// A stretch with no new noise in it. All are seconds.
struct Trial {
    /// The beat that it starts from, and the one that it must reach, if it is a whole pause.
    from: f64,
    to: Option<f64>,
    /// From there outward.
    copies: Vec<f64>,
}

impl Trial {
    /// Where the pause ends, by the `evidence` with the copies in it.
    fn end(&self, evidence: &Evidence) -> Option<f64> {
        let found: Vec<bool> = self.copies.iter().map(|&time| is_clear(evidence, time)).collect();
        let lost = found.windows(2).position(|two| two == [false; 2]);
        let shown = &found[..lost.unwrap_or(found.len())];
        let end = match self.to {
            Some(to) => lost.is_none().then_some(to),
            None => self.copies[..shown.len()].last().copied().filter(|last| (last - self.from).abs() >= PART_S.start),
        };
        end.filter(|_| shown.iter().filter(|is_found| **is_found).count() as f32 >= FOUND * shown.len() as f32)
    }
}

/// Some seconds with no clear beat.
struct Gap<'a> {
    /// The clear beats beside it.
    beats: &'a [f64],
    trials: Vec<Trial>,
}

impl<'a> Gap<'a> {
    fn of(
        Range { start, end }: Range<f64>,
        clear: &'a [f64],
        channels: &[Channel],
        evidence: &Evidence,
    ) -> Option<Self> {
        let place = |time: f64| clear.partition_point(|&beat| beat <= time);
        let (next, count) = (place(start), ((end - start) / COPIES_S) as usize);
        let first = place(start - BESIDE_S).max(next.saturating_sub(BESIDE));
        let beats = &clear[first..place(end + BESIDE_S).min(next + BESIDE)];
        if beats.len() < BESIDE || median(beats.iter().map(|&time| evidence.beat_at(time).0))? < SURE {
            return None;
        }
        let sides = <[&[f64]; 2]>::from(beats.split_at(next - first));
        let noises: Vec<[Noise; 2]> =
            channels.iter().map(|lead| sides.map(|side| Noise::on(lead, side, beats))).collect();
        let leads = || channels.iter().zip(&noises);
        let copies = || (1..count).map(|copy| start + (end - start) * copy as f64 / count as f64);
        let whole = Some(Trial { from: start, to: Some(end), copies: copies().collect() }).filter(|trial| {
            let is_old = |(lead, [early, late]): (&Channel, &[Noise; 2])| {
                median(early.or(*late).growth(LOUDER.0, lead, &trial.copies)) < Some(1.0)
            };
            WHOLE_S.contains(&(end - start)) && sides.iter().all(|side| !side.is_empty()) && leads().all(is_old)
        });
        let part = |side: usize, from: f64, mut copies: Vec<f64>| {
            copies.retain(|time| (time - from).abs() < PART_S.end);
            let all = copies.clone();
            for (lead, noise) in leads() {
                let loud = moving_median(&noise[side].growth(LOUDER.1, lead, &copies), 2);
                copies.truncate(loud.iter().take_while(|loud| **loud < 1.0).count());
            }
            let is_long = (copies.last()? - from).abs() >= PART_S.start;
            let is_ended = channels.iter().any(|lead| is_violent(lead, &all[copies.len()..]));
            (is_long && is_ended && !sides[side].is_empty()).then_some(Trial { from, to: None, copies })
        };
        let trials = [whole, part(0, start, copies().collect()), part(1, end, copies().rev().collect())];
        Some(Self { beats, trials: trials.into_iter().flatten().collect() }).filter(|gap| !gap.trials.is_empty())
    }
}

/// The copies in one lead, upside down.
fn inverted_copies(gaps: &[Gap], channel: &Channel) -> Vec<f32> {
    let mut waves = vec![0.0; channel.level().values.len()];
    for gap in gaps {
        let (beat, copies) = (typical(channel, gap.beats), gap.trials.iter().flat_map(|trial| &trial.copies));
        for first in copies.filter_map(|&time| channel.level().index(time).checked_sub(BEFORE)) {
            waves[first..].iter_mut().zip(&beat).for_each(|(wave, value)| *wave = -SIZE * value);
        }
    }
    waves
}

/// The pauses among the beats at these seconds that the `noise` covers, wholly or in part.
pub fn under(noise: &Track<()>, excerpt: &Excerpt, beats: &[f64], clock: &Clock) -> Result<Track<()>> {
    let mut pauses = Track::default();
    if noise.all().is_empty() {
        return Ok(pauses);
    }
    let (evidence, level) = (excerpt.evidence()?, excerpt.first().level());
    let clear: Vec<f64> = beats.iter().copied().filter(|&time| is_clear(evidence, time)).collect();
    let edges = [&[level.time_of(0)], &clear[..], &[level.time_of(level.values.len())]].concat();
    let is_noisy =
        |&&[from, to]: &&[f64; 2]| to - from >= WHOLE_S.start && !noise.overlapping(clock.span(from, to)).is_empty();
    let gap = |&[from, to]: &[f64; 2]| Gap::of(from..to, &clear, &excerpt.channels, evidence);
    let gaps: Vec<Gap> = edges.array_windows().filter(is_noisy).filter_map(gap).collect();
    if gaps.is_empty() {
        return Ok(pauses);
    }
    let beating = excerpt.less(&excerpt.channels.iter().map(|lead| inverted_copies(&gaps, lead)).collect::<Vec<_>>());
    for trial in gaps.iter().flat_map(|gap| &gap.trials) {
        if let Some(end) = trial.end(beating.evidence()?) {
            pauses.paint(clock.span(trial.from.min(end) - MARGIN_S, trial.from.max(end) + MARGIN_S), ());
        }
    }
    Ok(pauses)
}

//! A few very fast ventricular complexes merge into one wave, of which the beat network marks a crest or none. They are over
//! before it suspects flutter, so a dangerous run would pass for a single V beat or a dropped one.

use std::cmp::Reverse;
use std::ops::Range;

use crate::dsp::{arg_max, dot, height, mean, median, moving_mean, peaks, runs, spread, unlikeness};
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::record::Signal;
use crate::rhythm::rest;

/// They are sought between two conducted beats that are so many seconds apart, and so many times as far as those beside them.
const GAP_S: Range<f64> = 1.0..6.0;
const LONGER: f64 = 1.4;
const BESIDE: usize = 4;
/// So many seconds at each end belong to those beats. The ventricles need so many after a salvo to conduct again.
const OWN_S: f64 = 0.15;
const RECOVERY_S: f64 = 0.45;
/// A salvo has so many waves, so many samples apart, evenly to within this share.
const FEWEST: usize = 3;
const PERIODS: Range<usize> = 48..100;
const EVEN: f32 = 0.2;
/// Each has this share of the usual complex, and is this like the next where it slides by so many samples. Their mean likeness
/// is the higher one: the first starts from a calm line, and the last ends in its T wave.
const TALL: f32 = 0.35;
const ALIKE: (f32, f32) = (0.7, 0.85);
const SLIDE: usize = 4;
/// The line rests at under this share of their height on both sides, unlike one with atrial flutter or a tremor.
const CALM: f32 = 0.2;
/// The network gives them under this chance of no ECG. It has found a wave with the second chance of a beat.
const MOST_NOISE: f32 = 0.25;
const FOUND: f32 = 0.4;
/// In an artefact, this share of the conducted complex lies within so many samples of where it is due.
const MARCHING: f32 = 0.5;
const DUE: usize = 20;

/// The line between two conducted beats.
struct Gap<'a> {
    /// The seconds of those.
    ends: [f64; 2],
    /// The cleanest channels that live there, and their smoothed samples in usual complexes.
    channels: Vec<&'a Channel>,
    leads: Vec<Signal>,
    tallest: usize,
}

impl<'a> Gap<'a> {
    fn of(excerpt: &'a Excerpt, evidence: &Evidence, ends: [f64; 2]) -> Option<Self> {
        let (from, to) = (ends[0] + OWN_S, ends[1] - OWN_S);
        let cleanest = evidence.cleanest.iter().map(|&lead| &excerpt.channels[lead]);
        let channels: Vec<&Channel> = cleanest.filter(|channel| !channel.is_dead(from, to)).collect();
        let lead = |channel: &&Channel| {
            let part = channel.level().part(channel.level().range(from, to));
            part.with(moving_mean(&part.values, 2)).map(|value| value * channel.gain())
        };
        let leads: Vec<Signal> = channels.iter().map(lead).collect();
        let tallest = arg_max(0..leads.len(), |lead| spread(&leads[lead].values))?;
        Some(Self { ends, channels, leads, tallest })
    }

    fn lead(&self) -> &Signal {
        &self.leads[self.tallest]
    }

    /// The cycle around a sample in all leads, each on its own mean.
    fn cycle(&self, middle: usize, period: usize) -> Option<Vec<f32>> {
        let mut all = Vec::new();
        for lead in &self.leads {
            let values = lead.values.get(middle.checked_sub(period / 2)?..middle + period / 2)?;
            let level = mean(values);
            all.extend(values.iter().map(|value| value - level));
        }
        Some(all)
    }

    /// Of the waves at two crests, if they could be those of a salvo.
    fn likeness(&self, &[one, other]: &[usize; 2]) -> Option<f32> {
        let is_tall = || height(&self.lead().values[one..other]) > TALL;
        let period = Some(other - one).filter(|period| PERIODS.contains(period) && is_tall())?;
        let (own, others) = (self.cycle(one, period)?, other - SLIDE..=other + SLIDE);
        others.filter_map(|near| Some(1.0 - unlikeness(&own, &self.cycle(near, period)?))).reduce(f32::max)
    }

    /// The longest row of crests on one `side` of the line that repeat each other evenly.
    fn row(&self, side: f32) -> Option<Vec<usize>> {
        let values = self.lead().map(|value| side * value).values;
        let is_crest = |&i: &usize| self.lead().around(i, 2 * PERIODS.start / 3).all(|near| values[near] <= values[i]);
        let crests: Vec<usize> = peaks(&values).filter(is_crest).collect();
        let likeness: Vec<f32> = crests.array_windows().map(|two| self.likeness(two).unwrap_or(0.0)).collect();
        let is_salvo = |pairs: &Range<usize>| {
            let intervals = || pairs.clone().map(|pair| (crests[pair + 1] - crests[pair]) as f32);
            pairs.len() + 1 >= FEWEST
                && mean(&likeness[pairs.clone()]) > ALIKE.1
                && median(intervals()).is_some_and(|usual| intervals().all(|own| (own / usual - 1.0).abs() < EVEN))
        };
        let rows = runs(likeness.iter().map(|&likeness| likeness > ALIKE.0)).into_iter().filter(is_salvo);
        rows.max_by_key(Range::len).map(|pairs| crests[pairs.start..=pairs.end].to_vec())
    }

    /// On the side with more of them, or else on that of the first: a complex comes before its T wave.
    fn crests(&self) -> Option<Vec<usize>> {
        [1.0, -1.0].into_iter().filter_map(|side| self.row(side)).max_by_key(|row| (row.len(), Reverse(row[0])))
    }

    /// Whether the complex before it goes on every `rr` seconds, beyond what recurs a `period` before or after each.
    fn is_marched_through(&self, rr: f64, period: usize) -> bool {
        let ([last, next], level) = (self.ends, self.channels[0].level());
        let bends = |at: usize| self.channels.iter().flat_map(|channel| channel.bends(at)).collect::<Vec<f32>>();
        let (complex, count) = (bends(level.index(last)), ((next - last) / rr).round().max(2.0));
        let share = |at: usize| dot(&bends(at), &complex) / dot(&complex, &complex).max(f32::MIN_POSITIVE);
        let shown = |beat: usize| {
            let best = arg_max(level.around(level.index(last + (next - last) * beat as f64 / count), DUE), share)?;
            let beside = [best.saturating_sub(period), best + period].map(|at| level.around(at, SLIDE));
            Some(share(best) - beside.into_iter().flatten().map(share).fold(0.0, f32::max))
        };
        median((1..count as usize).filter_map(shown)) > Some(MARCHING)
    }
}

/// The seconds of the waves of a salvo between the beats `before` and `after` it, unless the network has found them all.
fn between(excerpt: &Excerpt, evidence: &Evidence, before: &[f64], after: &[f64]) -> Option<Vec<f64>> {
    let (last, next) = (*before.last()?, *after.first()?);
    let intervals = before.array_windows().chain(after.array_windows()).map(|[early, late]| (late - early) as f32);
    let rr = f64::from(median(intervals).filter(|_| GAP_S.contains(&(next - last)))?);
    let gap = (next - last > LONGER * rr).then(|| Gap::of(excerpt, evidence, [last, next]))??;
    let (crests, lead, channel) = (gap.crests()?, gap.lead(), gap.channels[gap.tallest]);
    let (first, end) = (crests[0], crests[crests.len() - 1]);
    let period = (end - first) / (crests.len() - 1);
    let frames = evidence.beat.range(lead.time_of(first.saturating_sub(period / 2)), lead.time_of(end + period / 2));
    let found = runs(moving_mean(&evidence.beat.values[frames.clone()], 1).into_iter().map(|chance| chance > FOUND));
    let tall = median(crests.array_windows().map(|&[one, other]| height(&lead.values[one..other])))?;
    let is_calm = |beats: &[f64]| {
        median(beats.iter().filter_map(|&time| rest(channel, time)))
            .is_none_or(|line| line * channel.gain().abs() < CALM * tall)
    };
    let is_salvo = found.len() < crests.len()
        && next - lead.time_of(end) > RECOVERY_S
        && mean(&evidence.no_ecg.values[frames]) < MOST_NOISE
        && is_calm(before)
        && is_calm(&after[1..])
        && !gap.is_marched_through(rr, period);
    is_salvo.then(|| crests.into_iter().map(|crest| lead.time_of(crest)).collect())
}

/// The seconds of the waves in each salvo that the network has not wholly seen, given those of the `conducted` beats.
pub fn missed(excerpt: &Excerpt, evidence: &Evidence, conducted: &[f64]) -> Vec<Vec<f64>> {
    let at = |next: usize| {
        let (before, after) = conducted.split_at(next);
        between(excerpt, evidence, &before[next.saturating_sub(BESIDE)..], &after[..after.len().min(BESIDE)])
    };
    (1..conducted.len()).filter_map(at).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use crate::analysis::emergencies::sinus;
    use crate::annotation::BeatClass;
    use crate::testing::{record_of, reviewed};

    const START: f64 = 24.4;

    /// So many waves at this rate a minute.
    fn waves(t: f64, count: f64, bpm: f64) -> f64 {
        let turns = (t - START) * bpm / 60.0;
        f64::from((0.0..count).contains(&turns)) * -0.5 * (TAU * turns).sin()
    }

    /// The beats from the first wave to the end of the gap, and how many of them are V.
    fn beats(value: impl Fn(usize, f64) -> f64) -> [usize; 2] {
        let mut random = fastrand::Rng::with_seed(1);
        let lead = |lead| (0..12_500).map(|i| value(lead, f64::from(i) / 250.0) as f32 + 0.01 * random.f32()).collect();
        let record = record_of((0..2).map(lead).collect(), 250.0);
        let review = reviewed(&record);
        let beats = review.shown().beats_in(record.clock.span(START - 0.1, 26.2));
        [beats.len(), beats.iter().filter(|beat| beat.class == BeatClass::Ventricular).count()]
    }

    fn is_beating(t: f64) -> f64 {
        f64::from(!(24.5..26.1).contains(&t))
    }

    #[test]
    fn each_wave_of_a_fast_salvo_is_a_beat_though_one_lead_is_flat() {
        for (count, bpm) in [(4_u8, 230.0), (5, 280.0)] {
            let salvo = |lead: usize, t: f64| is_beating(t) * sinus(t) + [1.0, 0.1][lead] * waves(t, count.into(), bpm);
            assert_eq!(beats(salvo), [usize::from(count); 2], "{bpm}");
        }
    }

    #[test]
    fn waves_are_no_salvo_where_the_complexes_march_through_them_or_they_go_on_beside_it() {
        let is_salvo = |marching: f64, lasting: f64| {
            let beside = |t: f64| lasting * (TAU * 4.3 * t).sin() * f64::from(!(24.0..26.4).contains(&t));
            let value = |t: f64| is_beating(t).max(marching) * sinus(t) + 2.0 * waves(t, 5.0, 260.0) + beside(t);
            let record = record_of(vec![(0..12_500).map(|i| value(f64::from(i) / 250.0) as f32).collect()], 250.0);
            let excerpt = crate::excerpt::Excerpt::read(&record, &[(0, 1.0)], 0.0, 50.0).unwrap();
            super::between(&excerpt, excerpt.evidence().unwrap(), &[22.4, 23.2, 24.0], &[26.4, 27.2, 28.0]).is_some()
        };
        assert_eq!([is_salvo(0.0, 0.0), is_salvo(1.0, 0.0), is_salvo(0.0, 0.5)], [true, false, false]);
    }
}

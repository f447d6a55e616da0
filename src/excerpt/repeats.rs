//! Complexes that are too wide for the beat network, as in a failing heart or a tachycardia of sine waves. It takes them
//! for noise or fibrillation, but unlike those they repeat each other.

use std::ops::Range;

use super::{Channel, Evidence, RATE};
use crate::dsp::{arg_max, dot, height, mean, median, moving_max, moving_mean, peaks};

/// Waves are compared at every so many samples. The lengths below count such steps, of 16 ms.
const STEP: usize = 4;
/// They are sought where the network has no clear beat for so many seconds, and followed until it has so many in a row.
const SILENCE_S: f64 = 2.0;
const KNOWN: usize = 4;
/// It has found a wave that has this chance.
const FOUND: f32 = 0.4;
/// What is compared before and after the steepest part of a wave, and how alike that must be.
const BEFORE: usize = 16;
const AFTER: usize = 28;
const ALIKE: f32 = 0.85;
const WHOLLY_ALIKE: f32 = 0.88;
/// Most waves of a train must be more alike by this share of the network's chance of no ECG, up to this likeness. The
/// electrode motion of walking repeats too, with up to 0.97.
const DOUBTED: (f32, f32) = (0.5, 0.98);
/// The intervals of flutter are shorter than these, and those of a tachycardia lie in the first part.
const INTERVALS: Range<usize> = 15..1000;
const SLOW: usize = 35;
/// An interval is even within this share of the last one.
const EVEN: f32 = 0.2;
/// The line must be calm from so long after a wave to so long before the next: under this share of its height.
const T_WAVE: usize = 60;
const FOOT: usize = 26;
const CALM: f32 = 0.35;
/// After a longer interval than this, a wave stands apart.
const STANDING_APART: usize = 150;
/// A train needs so many even intervals. One between waves that stand apart counts twice.
const NEEDED: usize = 6;
/// In a mean over 0.1 s, a wave has this share of the usual complex in each lead. P waves and pacing spikes have less.
const BULKY: f32 = 0.3;
/// In its tallest lead that is this share of its own height, which tells it from a P wave that has been amplified.
const BROAD: f32 = 0.68;
/// It moves by over the first share of its height in 80 ms, unlike a sway, and under the second in 8 ms, unlike a pop.
const STEEP: (f32, f32) = (0.4, 0.5);
/// Its complex lies where it first gets this share of its steepness.
const RISING: f32 = 0.7;

/// The period of a known tachycardia is measured over so many seconds to each side, and its waves need be only this alike.
const PERIOD_S: f64 = 1.5;
const CRESTS_ALIKE: f32 = 0.5;

/// Waves of one shape that follow each other.
pub struct Train {
    /// The second of each, in order, and whether the network has found it.
    pub waves: Vec<(f64, bool)>,
    /// They are too far apart for a tachycardia.
    pub is_slow: bool,
}

struct Finder<'a> {
    evidence: &'a Evidence,
    channels: Vec<&'a Channel>,
    /// Of each channel, in steps and in usual complexes.
    leads: Vec<Vec<f32>>,
    /// How steep they are together around each step.
    slopes: Vec<f32>,
}

impl<'a> Finder<'a> {
    fn new(channels: &'a [Channel], evidence: &'a Evidence) -> Self {
        let channels: Vec<&Channel> = evidence.cleanest.iter().map(|&lead| &channels[lead]).collect();
        let steps = |channel: &&Channel| moving_mean(&channel.unit().values, 2).chunks(STEP).map(mean).collect();
        let leads: Vec<Vec<f32>> = channels.iter().map(steps).collect();
        let slope = |step: usize| leads.iter().map(|lead| (lead[step] - lead[step.saturating_sub(2)]).abs()).sum();
        let slopes = moving_mean(&(0..leads[0].len()).map(slope).collect::<Vec<f32>>(), 4);
        Self { evidence, channels, leads, slopes }
    }

    fn time(&self, step: usize) -> f64 {
        self.channels[0].level().time_of(step * STEP + STEP / 2)
    }

    fn window(&self, step: usize) -> Option<Range<usize>> {
        Some(step.checked_sub(BEFORE)?..step + AFTER).filter(|window| window.end <= self.leads[0].len())
    }

    fn living(&self, step: usize) -> impl Iterator<Item = (&Channel, &Vec<f32>)> {
        let time = self.time(step);
        let leads = self.channels.iter().copied().zip(&self.leads);
        leads.filter(move |(channel, _)| !channel.is_dead(time - 0.3, time + 0.5))
    }

    /// Whether the wave at this step could be a very wide complex.
    fn is_complex(&self, step: usize) -> bool {
        let Some(window) = self.window(step) else { return false };
        let bulk = |lead: &[f32]| height(&moving_mean(&lead[window.clone()], 3));
        let is_steep = |channel: &Channel| {
            let values = &channel.level().values[window.start * STEP..(window.end - 1) * STEP];
            let most = |seconds: f64| {
                let moves = values.iter().zip(&values[(seconds * RATE) as usize..]);
                moves.map(|(early, late)| (late - early).abs()).fold(0.0, f32::max) / height(values)
            };
            most(0.08) > STEEP.0 && most(0.008) < STEEP.1
        };
        self.living(step).all(|(_, lead)| bulk(lead) > BULKY)
            && arg_max(self.living(step), |(_, lead)| bulk(lead))
                .is_some_and(|(channel, lead)| bulk(lead) > BROAD * height(&lead[window.clone()]) && is_steep(channel))
    }

    /// Of two stretches, in the leads that live at a step: one for the same shape and size, and zero for unrelated ones.
    fn likeness(&self, step: usize, own: Range<usize>, theirs: Range<usize>) -> f32 {
        let (mut shared, mut energy) = (0.0, f32::MIN_POSITIVE);
        for (_, lead) in self.living(step) {
            let (a, b) = (&lead[own.clone()], &lead[theirs.clone()]);
            let around_means = |a: &[f32], b: &[f32]| dot(a, b) - a.len() as f32 * mean(a) * mean(b);
            shared += 2.0 * around_means(a, b);
            energy += around_means(a, a) + around_means(b, b);
        }
        shared / energy
    }

    /// Between slow waves that do not stand apart, all of the line repeats too. Fibrillation under an artefact does not.
    fn repeats_whole(&self, step: usize, other: usize) -> bool {
        let interval = step.abs_diff(other);
        let cycle = |step: usize| step - BEFORE..step - BEFORE + interval;
        !(SLOW..=STANDING_APART).contains(&interval)
            || cycle(step.max(other)).end > self.slopes.len()
            || self.likeness(step, cycle(step), cycle(other)) > WHOLLY_ALIKE
    }

    /// The interval to the nearest wave of the same shape, in a `direction` of 1 or -1, unless something else comes first.
    fn next(&self, step: usize, direction: isize) -> Option<usize> {
        let window = self.window(step)?;
        let most = CALM * self.living(step).map(|(_, lead)| height(&lead[window.clone()])).sum::<f32>();
        let away = |steps: usize| step.checked_add_signed(direction * steps as isize);
        let behind = if direction > 0 { FOOT } else { T_WAVE };
        let mut last = [f32::INFINITY; 2];
        for interval in INTERVALS.start / 2..INTERVALS.end {
            let likeness = self.likeness(step, window.clone(), self.window(away(interval)?)?);
            if last[1] > ALIKE && last[1] > last[0] && last[1] >= likeness {
                return Some(interval - 1).filter(|interval| INTERVALS.contains(interval));
            }
            last = [last[1], likeness];
            if interval > T_WAVE + FOOT {
                let passed = away(interval - behind)?;
                if self.living(step).map(|(_, lead)| lead[passed].abs()).sum::<f32>() > most {
                    return None;
                }
            }
        }
        None
    }

    /// The network's highest chance of a beat in the wave at this step, and its second.
    fn known(&self, step: usize, interval: usize) -> (f32, f64) {
        let (beat, reach) = (&self.evidence.beat, (interval / 2).min(AFTER));
        let frames = beat.range(self.time(step.saturating_sub(reach)), self.time(step + reach));
        let chance = |frame: usize| mean(&beat.values[beat.around(frame, 1)]);
        arg_max(frames, chance).map_or((0.0, 0.0), |frame| (chance(frame), beat.time_of(frame) + Evidence::DELAY_S))
    }

    /// The waves that follow from this one in a direction, and how much they count toward [`NEEDED`].
    fn follow(&self, mut step: usize, direction: isize) -> (Vec<usize>, usize) {
        let (mut steps, mut worth, mut known, mut last) = (Vec::new(), 0, 0, None);
        while known < KNOWN
            && let Some(interval) = self.next(step, direction)
        {
            let (is_apart, from) = (interval > STANDING_APART, step);
            step = step.saturating_add_signed(direction * interval as isize);
            let is_even = last.is_none_or(|last: usize| last.abs_diff(interval) as f32 <= EVEN * last as f32);
            if !(is_apart || is_even) || !self.is_complex(step) || !self.repeats_whole(from, step) {
                break;
            }
            known = if self.known(step, interval).0 < Evidence::CLEAR { 0 } else { known + 1 };
            (worth, last) = (worth + 1 + usize::from(is_apart), Some(interval));
            steps.push(step);
        }
        (steps, worth)
    }

    fn outweighs_doubt(&self, steps: &[usize]) -> bool {
        let no_ecg = &self.evidence.no_ecg;
        let doubt = mean(&no_ecg.values[no_ecg.range(self.time(steps[0]), self.time(steps[steps.len() - 1]))]);
        let likeness =
            |&[early, late]: &[usize; 2]| Some(self.likeness(early, self.window(early)?, self.window(late)?));
        median(steps.array_windows().filter_map(likeness)) > Some((ALIKE + DOUBTED.0 * doubt).min(DOUBTED.1))
    }

    fn through(&self, step: usize) -> Option<Vec<usize>> {
        let [(mut steps, back), (later, on)] = [-1, 1].map(|direction| self.follow(step, direction));
        steps.reverse();
        steps.push(step);
        steps.extend(later);
        (back + on >= NEEDED && self.outweighs_doubt(&steps)).then_some(steps)
    }

    /// The seconds from the steepest part of a slow wave back to its complex: the T wave can be the steeper.
    fn to_complex(&self, step: usize, interval: usize) -> f32 {
        let mut earlier = step.saturating_sub((interval / 3).min(AFTER))..step;
        let first = earlier.find(|&earlier| self.slopes[earlier] > RISING * self.slopes[step]).unwrap_or(step);
        (self.time(first) - self.time(step)) as f32
    }

    /// Where the network has found some of the waves, the others are marked at the same point of theirs.
    fn train(&self, steps: &[usize]) -> Train {
        let interval = median(steps.array_windows().map(|[early, late]| (late - early) as f32)).unwrap_or(0.0) as usize;
        let known: Vec<(f32, f64)> = steps.iter().map(|&step| self.known(step, interval)).collect();
        let found = steps.iter().zip(&known).filter(|(_, (chance, _))| *chance > FOUND);
        let offset = median(found.map(|(&step, (_, time))| (time - self.time(step)) as f32))
            .or_else(|| median(steps.iter().map(|&step| self.to_complex(step, interval))));
        let wave = |(&step, (chance, time)): (&usize, (f32, f64))| {
            if chance > FOUND { (time, true) } else { (self.time(step) + f64::from(offset.unwrap_or(0.0)), false) }
        };
        Train { waves: steps.iter().zip(known).map(wave).collect(), is_slow: interval >= SLOW }
    }

    /// The crests of the waves between two seconds, in the lead that repeats itself best. Each is like one beside it.
    fn crests(&self, from: f64, to: f64) -> Vec<usize> {
        let repetition = |lead: usize, time: f64| {
            self.channels[lead].level().repetition(from.max(time - PERIOD_S), to.min(time + PERIOD_S))
        };
        let inside = self.channels[0].level().range(from, to);
        let inside = inside.start / STEP..inside.end / STEP;
        let seconds = || inside.clone().step_by(RATE as usize / STEP).map(|step| self.time(step));
        let evenness = |lead: usize| seconds().map(|time| repetition(lead, time).1).sum();
        let best = arg_max(0..self.leads.len(), evenness).unwrap_or(0);
        let periods: Vec<f64> = seconds().map(|time| repetition(best, time).0).collect();
        let period = |step: usize| (periods[(step - inside.start) / (RATE as usize / STEP)] * RATE) as usize / STEP;
        let lead = &self.leads[best];
        let side = lead[inside.clone()].iter().map(|value| value.powi(3)).sum::<f32>().signum();
        let is_crest = |&step: &usize| {
            let reach = 2 * period(step).max(INTERVALS.start) / 3;
            self.window(step).is_some()
                && arg_max(step.saturating_sub(reach)..(step + reach).min(lead.len()), |i| side * lead[i]) == Some(step)
        };
        let crests: Vec<usize> = inside.clone().filter(is_crest).collect();
        let cycle = |step: usize| step - INTERVALS.start / 2..step + INTERVALS.start / 2;
        let pairs = crests.array_windows().filter(|&&[a, b]| self.likeness(a, cycle(a), cycle(b)) > CRESTS_ALIKE);
        let mut alike: Vec<usize> = pairs.flatten().copied().collect();
        alike.dedup();
        alike
    }

    /// The steepest parts of the waves in these frames of the network, with the steepest first.
    fn seeds(&self, silences: &[Range<usize>]) -> Vec<usize> {
        let (slopes, beat) = (&self.slopes, &self.evidence.beat);
        let steepest = moving_max(slopes, AFTER);
        let is_silent = |step: usize| {
            let time = self.time(step);
            silences.iter().any(|run| (beat.time_of(run.start) + 0.5..beat.time_of(run.end) - 0.3).contains(&time))
        };
        let mut seeds: Vec<usize> =
            peaks(slopes).filter(|&step| slopes[step] >= steepest[step] && is_silent(step)).collect();
        seeds.sort_by(|&a, &b| slopes[b].total_cmp(&slopes[a]));
        seeds
    }
}

/// The trains that run through the network's silences. They do not overlap.
pub fn trains(channels: &[Channel], evidence: &Evidence) -> Vec<Train> {
    let silences = evidence.silences(SILENCE_S);
    if silences.is_empty() {
        return Vec::new();
    }
    let finder = Finder::new(channels, evidence);
    let (mut taken, mut trains) = (vec![false; finder.leads[0].len()], Vec::new());
    for seed in finder.seeds(&silences) {
        if taken[seed] || !finder.is_complex(seed) {
            continue;
        }
        let Some(mut steps) = finder.through(seed) else { continue };
        let first = taken[..seed].iter().rposition(|&taken| taken).unwrap_or(0);
        let last = taken[seed..].iter().position(|&taken| taken).map_or(taken.len(), |after| seed + after);
        steps.retain(|step| (first + 1..last).contains(step));
        let margin = INTERVALS.start - 1;
        taken[steps[0] - margin..steps[steps.len() - 1] + margin].fill(true);
        trains.push(finder.train(&steps));
    }
    trains
}

/// The waves in each of these seconds, which are known to hold a tachycardia.
pub fn in_tachycardias(channels: &[Channel], evidence: &Evidence, stretches: &[(f64, f64)]) -> Vec<Train> {
    let finder = Finder::new(channels, evidence);
    stretches.iter().map(|&(from, to)| Train { is_slow: false, ..finder.train(&finder.crests(from, to)) }).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::excerpt::Excerpt;
    use crate::testing::{bell, record_of};

    /// How many waves the trains have in 30 s, where the usual complex is one unit tall and the network sees nothing.
    fn waves(mut value: impl FnMut(f64) -> f64) -> usize {
        let record = record_of(vec![(0..7500_u16).map(|i| value(f64::from(i) / 250.0) as f32).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 30.0).unwrap();
        let channels = [excerpt.first().beside(1.0)];
        let mut evidence = Evidence::gather(&channels).unwrap();
        evidence.beat.values.fill(0.0);
        trains(&channels, &evidence).iter().map(|train| train.waves.len()).sum()
    }

    fn broad(t: f64) -> f64 {
        bell(t, 0.5, 0.06) - 0.3 * bell(t, 0.85, 0.1) + 0.002 * (90.0 * t).sin()
    }

    #[test]
    fn waves_must_come_evenly_or_stand_apart() {
        assert_eq!([1.2, 6.0].map(|rr| waves(|t| broad(t % rr))), [25, 5]);
        assert_eq!(waves(|t| broad(t % 12.0)), 0);
        assert_eq!(waves(|t| broad(t % 3.1) + broad(t % 3.1 - 1.2)), 0);
    }

    #[test]
    fn p_waves_spikes_pops_a_sway_and_noise_are_no_complexes() {
        assert_eq!([0.4, 1.0].map(|size| waves(|t| size * bell(t % 0.8, 0.4, 0.025))), [0; 2]);
        assert_eq!(waves(|t| 1.5 * bell(t % 1.0, 0.4, 0.003)), 0);
        assert_eq!(waves(|t| (-(t % 1.2) / 0.15).exp()), 0);
        assert_eq!(waves(|t| (TAU * t).sin()), 0);
        let (mut random, mut slow) = (fastrand::Rng::with_seed(1), [0.0; 2]);
        let mut noise = |_| {
            slow = [0.92 * slow[0] + random.f64() - 0.5, 0.92 * slow[1] + 0.08 * slow[0]];
            slow[1]
        };
        assert_eq!((0..10).map(|_| waves(&mut noise)).sum::<usize>(), 0);
    }
}

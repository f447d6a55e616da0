//! A second look at small waves. The beat network sees only a few seconds, so it cannot be sure whether they are the P waves
//! of a ventricular standstill or complexes that have shrunk. The patient's own waves tell.

use std::cell::LazyCell;
use std::ops::Range;

use crate::dsp::{Line, arg_max, dot, extremes, median, moving_mean};
use crate::excerpt::{Channel, Evidence, Excerpt};

/// A complex under this share of the usual height, in every lead that can be read, may be a P wave.
const SMALL: f32 = 0.6;
/// So many taller ones at most, and at least, give the usual waves.
pub const EXAMPLES: Range<usize> = 5..25;
/// In samples: what is cut out on each side of a beat, the part of that which is compared, and how far that may slide.
const REACH: usize = 120;
const COMPARED: Range<usize> = REACH - 25..REACH + 100;
const SLIDE: usize = 16;
/// A P wave lies within so many samples before its complex, and may grow or shrink by these factors.
const P_LENGTH: usize = 60;
const P_SIZES: (f32, f32) = (0.5, 3.0);
/// It explains at least this share of the energy of a blocked wave, and this much more than a small complex would.
const EXPLAINED: f32 = 0.6;
const MARGIN: f32 = 0.1;
/// It must explain this much more for each time its own size that it has grown, since noise then counts less.
const GROWN: f32 = 0.17;
/// It explains this share of the median of many blocked waves, which has no noise.
const SURELY_P: f32 = 0.8;
/// The usual complex and its T wave explain this share of one that has shrunk.
const SHRUNK: f32 = 0.85;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Like {
    PWave,
    Complex,
    /// Or it is not small, or there is nothing to compare it with.
    Neither,
}

/// The smoothed samples within `reach` of a time, times `gain`.
pub fn smoothed(channel: &Channel, time: f64, reach: usize, gain: f32) -> Option<Vec<f32>> {
    let middle = channel.level().index(time);
    let values = channel.level().values.get(middle.checked_sub(reach)?..=middle + reach)?;
    Some(moving_mean(values, 2).into_iter().map(|value| value * gain).collect())
}

/// A standstill can fill an excerpt, so the whole recording limits the gain.
fn scale(channel: &Channel) -> f32 {
    channel.gain().abs().min((SMALL * channel.usual).recip())
}

fn height(channel: &Channel, time: f64) -> f32 {
    channel.swing(time - 0.08, time + 0.08)
}

/// The median wave around these seconds, times `scale`. It needs at least the `fewest`.
fn typical(channel: &Channel, beats: &[f64], scale: f32, fewest: usize) -> Option<Vec<f32>> {
    let spread = beats.iter().step_by(beats.len().div_ceil(EXAMPLES.end).max(1));
    let cuts: Vec<Vec<f32>> = spread.filter_map(|&time| smoothed(channel, time, REACH, scale)).collect();
    let at = |i: usize| median(cuts.iter().map(|cut| cut[i])).filter(|_| cuts.len() >= fewest);
    (0..=2 * REACH).map(at).collect()
}

/// What [`COMPARED`] holds in each lead: of the usual complex with its T wave, and of its P wave alone. Neither has a `line`.
struct Usual {
    complexes: Vec<Vec<f32>>,
    p_waves: Vec<Vec<f32>>,
    line: Line,
}

impl Usual {
    fn of(excerpt: &Excerpt, beats: &[f64], fewest: usize) -> Option<Self> {
        let leads = excerpt.channels.iter().map(|channel| typical(channel, beats, scale(channel), fewest));
        let leads: Vec<Vec<f32>> = leads.collect::<Option<_>>()?;
        // The complex starts at the last calm moment before it.
        let slope = |i: usize| leads.iter().map(|lead| (lead[i + 1] - lead[i]).abs()).sum();
        let slopes = moving_mean(&(0..2 * REACH).map(slope).collect::<Vec<f32>>(), 2);
        let early = REACH - 32..REACH - 7;
        let calm = (1.2 * extremes(&slopes[early.clone()]).0).max(0.04 * extremes(&slopes).1);
        let onset = early.rev().find(|&i| slopes[i] <= calm)?;
        let alone = |lead: &Vec<f32>| {
            let (before, mut alone) = (&lead[onset - P_LENGTH..onset], vec![0.0; COMPARED.end + P_LENGTH]);
            let (first, rise) = (before[0], (before[P_LENGTH - 1] - before[0]) / (P_LENGTH - 1) as f32);
            (0..P_LENGTH).for_each(|i| alone[COMPARED.start + i] = before[i] - first - rise * i as f32);
            alone
        };
        let p_waves: Vec<Vec<f32>> = leads.iter().map(alone).collect();
        let power = |i: usize| p_waves.iter().map(|wave| dot(&wave[i - 7..i + 8], &wave[i - 7..i + 8])).sum();
        let first = arg_max(COMPARED.start..COMPARED.start + P_LENGTH, power)? - (REACH - COMPARED.start);
        let line = Line::over(COMPARED.len());
        Some(Self {
            complexes: leads.iter().map(|lead| line.removed(&lead[COMPARED])).collect(),
            p_waves: p_waves.iter().map(|wave| line.removed(&wave[first..][..COMPARED.len()])).collect(),
            line,
        })
    }

    /// The shares of a wave that the P wave and the complex explain. `cuts` are [`smoothed`] within [`REACH`], each with
    /// the number of its lead.
    fn explains(&self, cuts: &[(usize, Vec<f32>)]) -> (f32, f32) {
        if cuts.is_empty() {
            return (0.0, 0.0);
        }
        let (mut as_p_wave, mut as_complex) = (0.0_f32, 0.0_f32);
        for first in (COMPARED.start - SLIDE..=COMPARED.start + SLIDE).step_by(2) {
            let [mut energy, mut shared, mut p_energy, mut of_complex] = [f32::MIN_POSITIVE; 4];
            for (lead, cut) in cuts {
                let (own, p_wave, complex) =
                    (self.line.removed(&cut[first..][..COMPARED.len()]), &self.p_waves[*lead], &self.complexes[*lead]);
                energy += dot(&own, &own);
                shared += dot(&own, p_wave);
                p_energy += dot(p_wave, p_wave);
                of_complex += dot(&own, complex).max(0.0).powi(2) / (dot(complex, complex) + f32::MIN_POSITIVE);
            }
            let size = (shared / p_energy).clamp(P_SIZES.0, P_SIZES.1);
            let explained = size * (2.0 * shared - size * p_energy) / energy;
            if explained > EXPLAINED + GROWN * (size - 1.0).max(0.0) {
                as_p_wave = as_p_wave.max(explained);
            }
            as_complex = as_complex.max(of_complex / energy);
        }
        (as_p_wave, as_complex)
    }

    fn like(&self, cuts: &[(usize, Vec<f32>)]) -> Like {
        let (as_p_wave, as_complex) = self.explains(cuts);
        match () {
            () if as_p_wave > as_complex + MARGIN => Like::PWave,
            () if as_complex > SHRUNK.max(as_p_wave + MARGIN) => Like::Complex,
            () => Like::Neither,
        }
    }
}

/// The waves that the beat network answers to in an excerpt.
pub struct Waves<'a> {
    pub excerpt: &'a Excerpt,
    pub evidence: &'a Evidence,
    /// The second of each, and whether the network takes it for a beat.
    pub all: Vec<(f64, bool)>,
}

impl Waves<'_> {
    fn readable(&self, time: f64) -> impl Iterator<Item = (usize, &Channel)> {
        let leads = self.excerpt.channels.iter().enumerate();
        leads.filter(move |(lead, _)| self.evidence.noise[*lead].values[self.evidence.frame(time)] < 0.5)
    }

    fn is_small(&self, time: f64, scales: &[f32]) -> bool {
        self.readable(time).all(|(lead, channel)| height(channel, time) * scales[lead] < SMALL)
    }

    /// The height of a wave in the lead where it is tallest, over that of the usual complex among the `others`.
    pub fn size(&self, time: f64, others: &Self) -> f32 {
        let leads = self.excerpt.channels.iter().zip(others.scales());
        leads.map(|(channel, scale)| height(channel, time) * scale).fold(0.0, f32::max)
    }

    fn scales(&self) -> Vec<f32> {
        self.excerpt.channels.iter().map(scale).collect()
    }

    fn usual(&self, scales: &[f32], fewest: usize) -> Option<Usual> {
        let tall = self.all.iter().filter(|&&(time, is_beat)| is_beat && !self.is_small(time, scales));
        // Where only V beats are tall, the complex before one would pass for its P wave.
        let conducted = tall.map(|wave| wave.0).filter(|&time| self.evidence.beat_at(time).1[2] < 0.5);
        Usual::of(self.excerpt, &conducted.collect::<Vec<_>>(), fewest)
    }

    fn like(&self, time: f64, usual: &Usual, scales: &[f32]) -> Like {
        let cut = |(lead, channel): (usize, &Channel)| Some((lead, smoothed(channel, time, REACH, scales[lead])?));
        usual.like(&self.readable(time).filter_map(cut).collect::<Vec<_>>())
    }

    /// What each is like, by the tall beats among the `others`, which are from the same leads.
    pub fn compared_with(&self, others: &Self) -> Vec<Like> {
        let scales = others.scales();
        let usual = LazyCell::new(|| others.usual(&scales, EXAMPLES.start));
        let like = |time: f64| self.is_small(time, &scales).then(|| Some(self.like(time, usual.as_ref()?, &scales)));
        self.all.iter().map(|&(time, _)| like(time).flatten().unwrap_or(Like::Neither)).collect()
    }

    /// The seconds of the beats that are small beside the `others`.
    pub fn small_beats(&self, others: &Self) -> Vec<f64> {
        let scales = others.scales();
        self.all.iter().filter(|&&(time, is_beat)| is_beat && self.is_small(time, &scales)).map(|wave| wave.0).collect()
    }

    /// What the median of the `small` waves is like, if the `others` have at least the `fewest` tall beats.
    pub fn median_like(&self, small: &[f64], others: &Self, fewest: usize) -> Option<Like> {
        let scales = others.scales();
        let usual = others.usual(&scales, fewest)?;
        let leads = self.excerpt.channels.iter().zip(scales).enumerate();
        let cuts: Vec<_> =
            leads.filter_map(|(lead, (own, scale))| Some((lead, typical(own, small, scale, fewest)?))).collect();
        let (as_p_wave, as_complex) = usual.explains(&cuts);
        Some(match () {
            () if as_p_wave > SURELY_P.max(as_complex + MARGIN) => Like::PWave,
            () if as_complex > SHRUNK => Like::Complex,
            () => Like::Neither,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    #[test]
    fn the_p_wave_may_lie_anywhere_before_the_complex() {
        for lead_s in [0.03, 0.05, 0.08, 0.2, 0.3, 0.36] {
            let value = |t: f64| (bell(t, 0.5, 0.004) + 0.2 * bell(t, 0.5 - lead_s, 0.004)) as f32;
            let record = record_of(vec![(0..2500_u16).map(|i| value(f64::from(i % 250) / 250.0)).collect()], 250.0);
            let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 10.0).unwrap();
            let usual = Usual::of(&excerpt, &[0.1, 1.5, 2.5, 3.5, 4.5, 5.5, 9.9], 5).unwrap();
            assert_eq!(usual.p_waves[0].len(), COMPARED.len(), "{lead_s}");
        }
    }

    #[test]
    fn a_straight_line_is_like_no_wave() {
        let value = |t: f64| (bell(t, 0.5, 0.012) + 0.2 * bell(t, 0.33, 0.02)) as f32;
        let record = record_of(vec![(0..2500_u16).map(|i| value(f64::from(i % 250) / 250.0)).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 10.0).unwrap();
        let usual = Usual::of(&excerpt, &[1.5, 2.5, 3.5, 4.5, 5.5], 5).unwrap();
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..50 {
            let (level, slope) = (8.0 * random.f32() - 4.0, 0.02 * random.f32() - 0.01);
            let cuts = [(0, (0..=2 * REACH).map(|i| level + slope * i as f32).collect())];
            assert!(usual.explains(&cuts).1 <= 1.0, "{level} {slope}");
            assert_eq!(usual.like(&cuts), Like::Neither, "{level} {slope}");
        }
    }

    #[test]
    fn small_waves_are_told_apart_by_the_patients_own() {
        let p_wave = |t: f64| 0.2 * bell(t, 0.0, 0.02);
        let normal = |t: f64| p_wave(t + 0.17) + bell(t, 0.0, 0.012) + 0.3 * bell(t, 0.25, 0.04);
        let value = |t: f64, second: u8| match second {
            10 => p_wave(t),
            11 => 2.0 * p_wave(t),
            12 => 0.2 * normal(t),
            13 => p_wave(t) - 0.15 * bell(t, 0.2, 0.05),
            _ => normal(t),
        };
        let at = |i: u16| (1..20).map(|second| value(f64::from(i) / 250.0 - f64::from(second), second) as f32).sum();
        let record = record_of(vec![(0..5000).map(at).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 20.0).unwrap();
        let all = (1..20).map(|second| (f64::from(second), true)).collect();
        let waves = Waves { excerpt: &excerpt, evidence: excerpt.evidence().unwrap(), all };
        let found = waves.compared_with(&waves);
        assert_eq!(found[8..13], [Like::Neither, Like::PWave, Like::PWave, Like::Complex, Like::Neither]);
    }
}

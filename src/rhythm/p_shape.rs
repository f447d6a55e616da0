//! A patient's P wave over half a minute or so, and the waves that are like it.

use std::sync::LazyLock;

use crate::dsp::{Parabola, arg_max, bartlett, dot, mean, median, peaks, tapered_mean, weighted};
use crate::excerpt::Channel;
use crate::record::Signal;

/// A wave is compared over so many samples on each side of its middle, at 125 Hz.
const REACH: usize = 10;
const WIDTH: usize = 2 * REACH + 1;
/// A marked wave is moved by up to so many samples to where it fits best.
const SHIFT: usize = 4;
/// No lead is trusted further than as if its P waves strayed by this share of their energy.
const LEAST_STRAY: f32 = 0.02;
/// The likeness that a wave needs to count, where a flat line has 0 and the usual P wave 1.
const LIKE: f32 = 0.5;
/// Of two like waves that are closer than this many seconds, the less like is dropped.
const APART_S: f64 = 0.25;

/// A wave is compared without it, which leaves little of the baseline or of a T or U wave.
static PARABOLA: LazyLock<Parabola> = LazyLock::new(|| Parabola::over(WIDTH));

/// The lead as P waves are compared in it. It stays level from each of these seconds at which a complex starts, so that
/// a conducted wave looks like a blocked one.
pub fn smoothed(channel: &Channel, onsets: &[f64]) -> Signal {
    let (mut level, gain) = (channel.level().clone(), channel.gain());
    for &onset in onsets {
        let (held, complex) =
            (mean(&level.values[level.range(onset - 0.016, onset)]), level.range(onset, onset + 0.12));
        level.values[complex].fill(held);
    }
    let smooth = tapered_mean(&level.values, 5, bartlett);
    let even = smooth.iter().skip(level.first.rem_euclid(2) as usize).step_by(2);
    Signal { rate: level.rate / 2.0, first: (level.first + 1) / 2, values: even.map(|value| value * gain).collect() }
}

fn cut(lead: &Signal, at: usize) -> &[f32] {
    &lead.values[at - REACH..=at + REACH]
}

fn energy(values: &[f32]) -> f32 {
    dot(values, values)
}

pub struct Wave {
    pub at: f64,
    /// What it has over the usual P wave, in all leads. The energy of that wave is 1.
    pub excess: Vec<f32>,
}

impl Wave {
    pub fn likeness(&self) -> f32 {
        1.0 - energy(&self.excess)
    }
}

/// The likeness of the mean of these waves, which noise lowers less than that of each.
pub fn joint_likeness(waves: &[&Wave]) -> f32 {
    let mean = |i: usize| waves.iter().map(|wave| wave.excess[i]).sum::<f32>() / waves.len() as f32;
    1.0 - (0..waves[0].excess.len()).map(|i| mean(i).powi(2)).sum::<f32>()
}

pub struct Shape<'a> {
    leads: &'a [Signal],
    /// In each lead: the usual wave, and the factor that weighs the lead by how well its waves keep to that.
    usual: Vec<(Vec<f32>, f32)>,
}

impl<'a> Shape<'a> {
    /// From the seconds of marked P waves. None where most of them are unlike each other.
    pub fn of(leads: &'a [Signal], marked: &[f64]) -> Option<Self> {
        let inner = REACH + SHIFT..leads[0].values.len().saturating_sub(REACH + SHIFT);
        let places: Vec<usize> = marked.iter().map(|&at| leads[0].index(at)).filter(|at| inner.contains(at)).collect();
        let rough = Self::usual_at(leads, &places)?;
        let aligned = |&at: &usize| arg_max(at - SHIFT..=at + SHIFT, |at| rough.likeness(at));
        let places: Vec<usize> = places.iter().filter_map(aligned).collect();
        let shape = Self::usual_at(leads, &places)?;
        (median(places.iter().map(|&at| shape.likeness(at)))? >= LIKE).then_some(shape)
    }

    fn usual_at(leads: &'a [Signal], places: &[usize]) -> Option<Self> {
        let of_lead = |lead: &Signal| {
            let waves: Vec<Vec<f32>> = places.iter().map(|&at| PARABOLA.removed(cut(lead, at))).collect();
            let usual: Vec<f32> =
                (0..WIDTH).map(|i| median(waves.iter().map(|wave| wave[i]))).collect::<Option<_>>()?;
            let usual = PARABOLA.removed(&usual);
            let stray = median(waves.iter().map(|wave| energy(wave) - 2.0 * dot(wave, &usual) + energy(&usual)))?;
            let weight = (stray.max(0.0) + LEAST_STRAY * energy(&usual) + 1e-5).sqrt().recip();
            Some((usual, weight))
        };
        let mut usual: Vec<(Vec<f32>, f32)> = leads.iter().map(of_lead).collect::<Option<_>>()?;
        let norm = usual.iter().map(|(wave, weight)| energy(wave) * weight * weight).sum::<f32>().sqrt();
        for (_, weight) in &mut usual {
            *weight /= norm;
        }
        norm.is_normal().then_some(Self { leads, usual })
    }

    /// That of its [`Self::wave`], at less cost.
    fn likeness(&self, at: usize) -> f32 {
        let excess = self.leads.iter().zip(&self.usual).map(|(lead, (usual, weight))| {
            let own = cut(lead, at);
            weight * weight * (PARABOLA.energy_left(own) - 2.0 * dot(own, usual) + energy(usual))
        });
        1.0 - excess.sum::<f32>()
    }

    fn wave(&self, at: usize) -> Wave {
        let excess = self.leads.iter().zip(&self.usual).flat_map(|(lead, (usual, weight))| {
            PARABOLA.removed(cut(lead, at)).into_iter().zip(usual).map(move |(own, usual)| weight * (own - usual))
        });
        Wave { at: self.leads[0].time_of(at), excess: excess.collect() }
    }

    /// The like waves between two seconds, in order, among those that `is_free` allows.
    pub fn search(&self, from: f64, to: f64, is_free: impl Fn(f64) -> bool) -> Vec<Wave> {
        let range = self.leads[0].range(from, to);
        let mut sizes = vec![0.0; range.len()];
        for (lead, (usual, weight)) in self.leads.iter().zip(&self.usual) {
            let own = weighted(&lead.values[range.clone()], usual);
            sizes.iter_mut().zip(own).for_each(|(size, own)| *size += weight * weight * own);
        }
        let inner = REACH..sizes.len().saturating_sub(REACH);
        let places = peaks(&sizes).filter(|i| inner.contains(i) && 2.0 * sizes[*i] > LIKE).map(|i| range.start + i);
        let free = places.filter(|&at| is_free(self.leads[0].time_of(at)));
        let mut waves: Vec<Wave> = free.filter(|&at| self.likeness(at) >= LIKE).map(|at| self.wave(at)).collect();
        waves.dedup_by(|later, kept| {
            let is_close = later.at - kept.at < APART_S;
            if is_close && later.likeness() > kept.likeness() {
                std::mem::swap(later, kept);
            }
            is_close
        });
        waves
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bell;

    #[test]
    fn the_quick_likeness_is_that_of_the_wave_and_highest_on_a_p_wave() {
        let mut random = fastrand::Rng::with_seed(0);
        let leads = [0.15, -0.05].map(|height| {
            let value = |i: u16| height * bell(f64::from(i % 125) / 125.0, 0.4, 0.02) + 2e-4 * f64::from(i);
            Signal { rate: 125.0, first: 0, values: (0..1250).map(|i| value(i) as f32 + 0.01 * random.f32()).collect() }
        });
        let marked: Vec<f64> = (0..10).map(|second| f64::from(second) + 0.4).collect();
        let shape = Shape::of(&leads, &marked).unwrap();
        for at in 125..250 {
            assert!((shape.likeness(at) - shape.wave(at).likeness()).abs() < 1e-3, "{at}");
        }
        assert_eq!(arg_max(125..250, |at| shape.likeness(at)), Some(175));
    }
}

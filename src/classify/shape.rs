//! A beat's shape in a few leads, and the distance between two shapes.

use std::ops::Range;

use crate::dsp::{Vectors, dot, height, mean, mean_of, sum_by};
use crate::excerpt::{Evidence, Excerpt};
use crate::record::Signal;

/// Shapes are compared in the first so many leads.
pub const LEADS: usize = 3;
const POINTS: usize = 40;
/// The complex is sampled every 8 ms from 112 ms before its middle, and then the T wave every 32 ms.
const COMPLEX_POINTS: usize = 32;
const T_WEIGHT: f32 = 0.7;
/// No cut reaches further than this many samples from its middle, nor does the middle lie further outside the signal.
const EDGE: usize = 96;
const SLACK: usize = 40;
/// Shapes are compared by their squares, so noise of more than so many complexes is trusted less the larger it is.
const LARGE: f32 = 2.0;

type Around = [f32; 2 * EDGE + 1];
/// How far each lead can be trusted; zero for a lead that is not there.
pub type Trust = [f32; LEADS];

/// A complex, its T wave and the stretch before it in the first two leads, in few enough bytes to keep for every beat.
pub type Sketch = [[i8; 30]; 2];
/// So many of a lead's points there are the complex and its T wave.
pub const SKETCH_COMPLEX: usize = 18;
/// These hold the P wave, and are mostly clear of the T wave before it.
pub const SKETCH_P_WAVE: Range<usize> = 21..28;

/// The slopes of the P wave that these beats have in common; empty for no beats.
pub fn mean_p_wave<'a>(sketches: impl Iterator<Item = &'a Sketch>) -> Vec<f32> {
    let levelled = |lead: &[i8; 30]| {
        let points: Vec<f32> = lead[SKETCH_P_WAVE].iter().copied().map(f32::from).collect();
        let level = mean(&points);
        points.into_iter().map(move |point| point - level)
    };
    mean_of(sketches.map(|sketch| sketch.iter().flat_map(levelled).collect::<Vec<_>>()))
}

#[derive(Debug, Clone)]
pub struct Shape {
    curves: [[f32; POINTS]; LEADS],
    /// The sum of the squares of each curve.
    sizes: [f32; LEADS],
    weights: Trust,
}

/// A shape with its size left out: a vector of length one, or a sum of such.
#[derive(Debug, Clone)]
pub struct Direction(pub [f32; LEADS * COMPLEX_POINTS]);

impl Default for Direction {
    fn default() -> Self {
        Self([0.0; _])
    }
}

impl Direction {
    pub fn of(mut values: [f32; LEADS * COMPLEX_POINTS]) -> Self {
        let scale = (dot(&values, &values) + 1e-9).sqrt().recip();
        for value in &mut values {
            *value *= scale;
        }
        Self(values)
    }

    pub fn add(&mut self, other: &Self, factor: f32) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own += factor * other);
    }
}

fn value(signal: &Signal, index: i64) -> f32 {
    signal.values[index.clamp(0, signal.values.len() as i64 - 1) as usize]
}

/// Cuts shapes out of one excerpt.
pub struct Cutter<'a> {
    /// Each lead's signal, its noise, and the factor that makes it comparable with other excerpts.
    leads: Vec<(&'a Signal, &'a Signal, f32)>,
    /// Each lead smoothed and scaled, with its end values repeated [`EDGE`] and [`SLACK`] times.
    smooth: Vec<Vec<f32>>,
}

impl<'a> Cutter<'a> {
    pub fn new(excerpt: &'a Excerpt, evidence: &'a Evidence) -> Self {
        let leads = excerpt.channels.iter().zip(&evidence.noise).take(LEADS);
        let leads: Vec<_> = leads.map(|(channel, noise)| (channel.level(), noise, channel.scale())).collect();
        let smooth = |&(signal, _, scale): &(&Signal, &Signal, f32)| {
            let mut smooth = Vec::with_capacity(signal.values.len() + 2 * (EDGE + SLACK));
            smooth.resize(EDGE + SLACK + 1, value(signal, 0) * scale);
            smooth.extend(signal.values.array_windows().map(|[a, b, c]| 0.25 * (a + 2.0 * b + c) * scale));
            smooth.resize(signal.values.len() + 2 * (EDGE + SLACK), value(signal, i64::MAX) * scale);
            smooth
        };
        Self { smooth: leads.iter().map(smooth).collect(), leads }
    }

    pub fn trust(&self, time: f64) -> Trust {
        let of_lead = |&(signal, noise, scale): &(&Signal, &Signal, f32)| {
            let swing = height(&signal.values[signal.range(time - 0.12, time + 0.35)]);
            let (chance, excess) = (noise.values[noise.index(time)], (swing * scale - LARGE).max(0.0));
            (1.02 - chance) / (1.0 + 2.0 * (chance * excess).powi(2))
        };
        std::array::from_fn(|lead| self.leads.get(lead).map_or(0.0, of_lead))
    }

    pub fn lead_count(&self) -> usize {
        self.leads.len()
    }

    pub fn place(&self, time: f64) -> i64 {
        self.leads[0].0.index(time) as i64
    }

    /// Smoothed samples from this position on. Those that would lie far outside the signal come from its nearer end.
    pub fn samples<const COUNT: usize>(&self, lead: usize, first: i64) -> &[f32] {
        let smooth = &self.smooth[lead];
        &smooth[((first + (EDGE + SLACK) as i64).max(0) as usize).min(smooth.len() - COUNT)..][..COUNT]
    }

    /// Over 32 ms around a position.
    pub fn slope(&self, lead: usize, place: i64) -> f32 {
        let around = self.samples::<9>(lead, place - 4);
        around[8] + around[6] - around[2] - around[0]
    }

    /// The middle of the complex's slopes, as an index, and their spread in samples: a measure of its width.
    pub fn middle(&self, trust: Trust, time: f64) -> (i64, f32) {
        const REACH: i64 = 26;
        const SPAN: usize = 2 * REACH as usize + 1;
        let start = self.place(time);
        let mut moments = [f32::MIN_POSITIVE, 0.0, 0.0];
        for (&(signal, _, scale), trust) in self.leads.iter().zip(trust) {
            let weight = trust * scale * scale;
            let energies = |around: &[f32; SPAN + 4]| -> [f32; SPAN] {
                std::array::from_fn(|i| (around[i + 4] - around[i]) * (around[i + 4] - around[i]))
            };
            let first = start - REACH - 2;
            let inside = signal.values.get(first as usize..).and_then(<[f32]>::first_chunk).map(energies);
            let energies =
                inside.unwrap_or_else(|| energies(&std::array::from_fn(|i| value(signal, first + i as i64))));
            moments[0] += weight * sum_by(&energies, |_, energy| energy);
            moments[1] += weight * sum_by(&energies, |place, energy| energy * (place - REACH as f32));
            moments[2] += weight * sum_by(&energies, |place, energy| energy * (place - REACH as f32).powi(2));
        }
        let middle = moments[1] / moments[0];
        (start + middle.round() as i64, (moments[2] / moments[0] - middle * middle).max(1.0).sqrt())
    }

    /// `sample` reads a point from the [`EDGE`] samples on each side of `middle`.
    fn cut<const LEVEL_POINTS: usize>(
        &self,
        trust: Trust,
        middle: i64,
        sample: impl Fn(&Around, usize) -> f32,
    ) -> Shape {
        let mut shape = Shape { curves: [[0.0; POINTS]; LEADS], sizes: [0.0; LEADS], weights: trust };
        for ((curve, size), smooth) in shape.curves.iter_mut().zip(&mut shape.sizes).zip(&self.smooth) {
            let Some(around) = smooth[(middle + SLACK as i64) as usize..].first_chunk() else { continue };
            *curve = std::array::from_fn(|point| sample(around, point));
            let level = sum_by(&curve[..LEVEL_POINTS], |_, value| value) / LEVEL_POINTS as f32;
            *curve = std::array::from_fn(|i| (curve[i] - level) * if i < LEVEL_POINTS { 1.0 } else { T_WEIGHT });
            *size = dot(curve, curve);
        }
        shape
    }

    /// The complex and its T wave.
    pub fn complex(&self, trust: Trust, middle: i64) -> Shape {
        let place = |point: usize| if point < COMPLEX_POINTS { EDGE + 2 * point - 28 } else { EDGE + 8 * point - 216 };
        self.cut::<COMPLEX_POINTS>(trust, middle, |around, point| around[place(point)])
    }

    /// The slopes of the stretch before the complex, where the P wave lies.
    pub fn atrial(&self, trust: Trust, middle: i64) -> Shape {
        let place = |point: usize| EDGE - 64 + point * 5 / 4;
        self.cut::<POINTS>(trust, middle, |around, point| around[place(point) + 3] - around[place(point) - 3])
    }
}

impl Shape {
    /// Of a cut by [`Cutter::atrial`]. Its last points are left out, since a wide complex reaches into them.
    pub fn direction(&self) -> Direction {
        let mut values = [0.0; _];
        let parts = values.as_chunks_mut::<COMPLEX_POINTS>().0;
        for ((part, curve), weight) in parts.iter_mut().zip(&self.curves).zip(self.weights) {
            let level = sum_by(&curve[..COMPLEX_POINTS], |_, value| value) / COMPLEX_POINTS as f32;
            part.iter_mut().zip(curve).for_each(|(out, value)| *out = weight * (value - level));
        }
        Direction::of(values)
    }

    /// Of a complex, and its cut by [`Cutter::atrial`].
    pub fn sketch(&self, atrial: &Self) -> Sketch {
        std::array::from_fn(|lead| {
            let (own, before) = (&self.curves[lead], &atrial.curves[lead]);
            let ventricular =
                own[POINTS - 2 * SKETCH_COMPLEX..].as_chunks().0.iter().map(|&[a, b]| 100.0 * f32::midpoint(a, b));
            let mut values = ventricular.chain(before.as_chunks().0.iter().map(|[a, b, c]| 85.0 * (a + b + c)));
            std::array::from_fn(|_| values.next().unwrap_or(0.0) as i8)
        })
    }

    /// The sum of a term for each lead, as far as both shapes trust it.
    fn trusted(&self, other: &Self, term: impl Fn(usize) -> f32) -> f32 {
        (0..LEADS).map(|lead| self.weights[lead] * other.weights[lead] * term(lead)).sum()
    }

    /// [`Self::distance`] for the T waves alone.
    pub fn t_distance(&self, other: &Self) -> f32 {
        let sum = |a: &Self, b: &Self| {
            self.trusted(other, |lead| dot(&a.curves[lead][COMPLEX_POINTS..], &b.curves[lead][COMPLEX_POINTS..]))
        };
        let size = sum(self, self) + sum(other, other);
        (size - 2.0 * sum(self, other)).max(0.0) / (size + f32::MIN_POSITIVE)
    }

    /// [`Self::distance`] for the complexes alone, where they fit best. Their slopes count too, so that a neighbour's
    /// T wave under one of them counts little.
    pub fn complex_distance(&self, other: &Self) -> f32 {
        self.amplified_distance(other, 1.0)
    }

    /// The same, but a far smaller other is first brought to this one's size: poor contact shrinks every complex.
    pub fn distance_to_faded(&self, other: &Self) -> f32 {
        const FADED: f32 = 1.8;
        let gain = (other.growth_to(self) / 2.0).exp();
        self.amplified_distance(other, if gain > FADED { gain } else { 1.0 })
    }

    /// `gain` multiplies the other.
    fn amplified_distance(&self, other: &Self, gain: f32) -> f32 {
        const LENGTH: usize = 22;
        let sharpened = |curve: &[f32; POINTS], first: usize| -> [f32; LENGTH] {
            let level = mean(&curve[first..first + LENGTH]);
            std::array::from_fn(|i| curve[first + i] - level + 1.5 * (curve[first + i + 1] - curve[first + i - 1]))
        };
        let slid = |first: usize| {
            let (own, theirs) =
                (self.curves.each_ref().map(|c| sharpened(c, 4)), other.curves.each_ref().map(|c| sharpened(c, first)));
            let sum = |a: &[[f32; LENGTH]], b: &[[f32; LENGTH]]| self.trusted(other, |lead| dot(&a[lead], &b[lead]));
            let size = sum(&own, &own) + gain * gain * sum(&theirs, &theirs);
            1.0 - 2.0 * gain * sum(&own, &theirs) / (size + f32::MIN_POSITIVE)
        };
        (1..=7).map(slid).fold(2.0, f32::min)
    }

    /// The logarithm of the other's energy over this one's.
    pub fn growth_to(&self, other: &Self) -> f32 {
        let energy = |shape: &Self| self.trusted(other, |lead| shape.sizes[lead]) + 1e-4;
        (energy(other) / energy(self)).ln()
    }

    /// Zero for equal shapes, about one for unrelated ones, two for opposite ones.
    pub fn distance(&self, other: &Self) -> f32 {
        self.distance_with(Vectors::default(), other)
    }

    #[inline(always)]
    pub fn distance_with(&self, vectors: Vectors, other: &Self) -> f32 {
        let (mut shared, mut size) = ([0.0; 8], 0.0);
        for lead in 0..LEADS {
            let (weight, mut own) = (self.weights[lead] * other.weights[lead], [0.0; 8]);
            if weight > 0.0 {
                for (&a, &b) in self.curves[lead].as_chunks().0.iter().zip(other.curves[lead].as_chunks().0) {
                    own = vectors.mul_add_each(a, b, own);
                }
                shared = vectors.mul_add_each(own, [weight; 8], shared);
                size += weight * (self.sizes[lead] + other.sizes[lead]);
            }
        }
        (size - 2.0 * vectors.total(shared)).max(0.0) / (size + f32::MIN_POSITIVE)
    }

    /// From near zero, where every lead is noisy, to one.
    pub fn clarity(&self) -> f32 {
        self.weights.into_iter().fold(0.0, f32::max).min(1.0)
    }

    /// Makes this the mean of itself and `other`, which has `share` of the beats.
    pub fn blend(&mut self, other: &Self, share: f32) {
        for lead in (0..LEADS).filter(|&lead| other.weights[lead] > 0.0) {
            let (own, added) = (self.weights[lead] * (1.0 - share), other.weights[lead] * share);
            let part = added / (own + added);
            self.curves[lead]
                .iter_mut()
                .zip(other.curves[lead])
                .for_each(|(value, new)| *value += (new - *value) * part);
            self.sizes[lead] = dot(&self.curves[lead], &self.curves[lead]);
            self.weights[lead] = own + added;
        }
    }
}

//! A beat's shape in a few leads, and the distance between two shapes.

use crate::dsp::{mean, total};
use crate::excerpt::{Evidence, Excerpt};
use crate::record::Signal;

/// Shapes are compared in at most this many leads.
const LEADS: usize = 3;
const POINTS: usize = 40;
/// The complex is sampled every 8 ms from 112 ms before its middle, and then the T wave every 32 ms.
const COMPLEX_POINTS: usize = 32;
const T_WEIGHT: f32 = 0.7;
/// No cut reaches further than this many samples from a beat.
const EDGE: usize = 136;

#[derive(Debug, Clone)]
pub struct Shape {
    curves: [[f32; POINTS]; LEADS],
    /// How far each lead can be trusted; zero for a lead that is not there.
    weights: [f32; LEADS],
}

fn value(signal: &Signal, index: i64) -> f32 {
    signal.values[index.clamp(0, signal.values.len() as i64 - 1) as usize]
}

/// Cuts shapes out of one excerpt.
pub struct Cutter<'a> {
    /// Each lead's signal, its noise, and the factor that makes it comparable with other excerpts.
    leads: Vec<(&'a Signal, &'a Signal, f32)>,
    /// Each lead smoothed and scaled, with its end values repeated [`EDGE`] times.
    smooth: Vec<Vec<f32>>,
}

impl<'a> Cutter<'a> {
    pub fn new(excerpt: &'a Excerpt, evidence: &'a Evidence) -> Self {
        let leads = excerpt.channels.iter().zip(&evidence.noise).step_by(excerpt.channels.len().div_ceil(LEADS));
        let scale = |usual: f32| if usual > 0.0 { usual.recip() } else { 0.0 };
        let leads: Vec<_> = leads.map(|(channel, noise)| (channel.level(), noise, scale(channel.usual))).collect();
        let smooth = |&(signal, _, scale): &(&Signal, &Signal, f32)| {
            let [first, last] = [0, i64::MAX].map(|end| [value(signal, end); EDGE + 1]);
            let padded = [&first, &signal.values[..], &last].concat();
            padded.array_windows().map(|[a, b, c]| 0.25 * (a + 2.0 * b + c) * scale).collect()
        };
        Self { smooth: leads.iter().map(smooth).collect(), leads }
    }

    fn weight(noise: &Signal, time: f64) -> f32 {
        1.02 - noise.values[noise.index(time)]
    }

    /// The middle of the complex's slopes, as an index, and their spread in samples: a measure of its width.
    pub fn middle(&self, time: f64) -> (i64, f32) {
        const REACH: i64 = 26;
        let start = self.leads[0].0.index(time) as i64;
        let mut moments = [f32::MIN_POSITIVE, 0.0, 0.0];
        for &(signal, noise, scale) in &self.leads {
            let weight = Self::weight(noise, time) * scale * scale;
            for offset in -REACH..=REACH {
                let slope = value(signal, start + offset + 2) - value(signal, start + offset - 2);
                let energy = weight * slope * slope;
                moments = [0, 1, 2].map(|power| moments[power] + energy * (offset as f32).powi(power as i32));
            }
        }
        let middle = moments[1] / moments[0];
        (start + middle.round() as i64, (moments[2] / moments[0] - middle * middle).max(1.0).sqrt())
    }

    fn cut(&self, time: f64, sample: impl Fn(&[f32], usize) -> f32, level_points: usize) -> Shape {
        let mut shape = Shape { curves: [[0.0; POINTS]; LEADS], weights: [0.0; LEADS] };
        for (lead, (&(_, noise, _), smooth)) in self.leads.iter().zip(&self.smooth).enumerate() {
            let curve: [f32; POINTS] = std::array::from_fn(|point| sample(smooth, point));
            let level = mean(&curve[..level_points]);
            shape.curves[lead] =
                std::array::from_fn(|i| (curve[i] - level) * if i < level_points { 1.0 } else { T_WEIGHT });
            shape.weights[lead] = Self::weight(noise, time);
        }
        shape
    }

    /// The complex and its T wave.
    pub fn complex(&self, time: f64, middle: i64) -> Shape {
        let offset = |point: usize| if point < COMPLEX_POINTS { 2 * point as i64 - 28 } else { 8 * point as i64 - 216 };
        self.cut(time, |smooth, point| smooth[(EDGE as i64 + middle + offset(point)) as usize], COMPLEX_POINTS)
    }

    /// The slopes of the stretch before the complex, where the P wave lies.
    pub fn atrial(&self, time: f64, middle: i64) -> Shape {
        let slope = |smooth: &[f32], point: usize| {
            let at = (EDGE as i64 + middle - 64) as usize + point * 5 / 4;
            smooth[at + 3] - smooth[at - 3]
        };
        self.cut(time, slope, POINTS)
    }
}

impl Shape {
    /// Zero for equal shapes, about one for unrelated ones, two for opposite ones.
    pub fn distance(&self, other: &Self) -> f32 {
        let (mut apart, mut size) = ([0.0; 8], [f32::MIN_POSITIVE; 8]);
        for lead in (0..LEADS).filter(|&lead| self.weights[lead] > 0.0) {
            let (mut own_apart, mut own_size, weight) = ([0.0; 8], [0.0; 8], self.weights[lead] * other.weights[lead]);
            for (a, b) in self.curves[lead].as_chunks::<8>().0.iter().zip(other.curves[lead].as_chunks::<8>().0) {
                own_apart = std::array::from_fn(|i| own_apart[i] + (a[i] - b[i]) * (a[i] - b[i]));
                own_size = std::array::from_fn(|i| own_size[i] + (a[i] * a[i] + b[i] * b[i]));
            }
            apart = std::array::from_fn(|i| apart[i] + weight * own_apart[i]);
            size = std::array::from_fn(|i| size[i] + weight * own_size[i]);
        }
        total(apart) / total(size)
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
            self.weights[lead] = own + added;
        }
    }
}

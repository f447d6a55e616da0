//! A window of one lead.

use std::ops::Range;

use crate::dsp::{maxima, unlikeness};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Signal {
    pub rate: f64,
    /// The index of the first value, counted at `rate` from the start of the recording.
    pub first: i64,
    pub values: Vec<f32>,
}

impl Signal {
    /// Seconds from the start of the recording to a position in `values`.
    pub fn time(&self, index: f64) -> f64 {
        (self.first as f64 + index) / self.rate
    }

    pub fn time_of(&self, index: usize) -> f64 {
        self.time(index as f64)
    }

    /// The position nearest to a time, kept inside `values`.
    pub fn index(&self, seconds: f64) -> usize {
        self.bound(seconds).min(self.values.len().saturating_sub(1))
    }

    /// The positions between two times, kept inside `values`.
    pub fn range(&self, from: f64, to: f64) -> Range<usize> {
        self.bound(from)..self.bound(to.max(from))
    }

    fn bound(&self, seconds: f64) -> usize {
        ((crate::dsp::nearest(seconds * self.rate) - self.first).max(0) as usize).min(self.values.len())
    }

    /// How many samples take this long; at least one.
    pub fn count(&self, seconds: f64) -> usize {
        ((seconds * self.rate).round() as usize).max(1)
    }

    /// The shortest time of 0.12 to 0.55 s after which a stretch repeats itself well, and how well: one for exactly.
    pub fn repetition(&self, from: f64, to: f64) -> (f64, f32) {
        let values = &self.values[self.range(from, to)];
        let likeness = |lag: usize| {
            1.0 - unlikeness(&values[..values.len().saturating_sub(lag)], &values[lag.min(values.len())..])
        };
        let curve: Vec<f32> = (0..self.count(0.55)).map(|lag| likeness(lag).max(0.0)).collect();
        let peaks = || maxima(&curve, self.count(0.12)..curve.len(), 0.0);
        let best = peaks().map(|lag| curve[lag]).fold(0.0, f32::max);
        peaks().find(|&lag| curve[lag] > 0.85 * best).map_or((0.0, 0.0), |lag| (lag as f64 / self.rate, curve[lag]))
    }

    /// Other values on the same time axis.
    pub fn with(&self, values: Vec<f32>) -> Self {
        Self { rate: self.rate, first: self.first, values }
    }

    /// Each value changed, on the same time axis.
    pub fn map(&self, change: impl Fn(f32) -> f32) -> Self {
        self.with(self.values.iter().map(|&value| change(value)).collect())
    }

    /// Each value combined with its fellow in `other`.
    pub fn zip(&self, other: &[f32], combine: impl Fn(f32, f32) -> f32) -> Self {
        self.with(self.values.iter().zip(other).map(|(&own, &other)| combine(own, other)).collect())
    }

    /// The same stretch of time at another rate.
    pub fn at_rate(&self, rate: f64) -> Self {
        let (first, step) = ((self.time(0.0) * rate).round() as i64, self.rate / rate);
        let count = ((self.values.len() as f64 / step).round() as usize).max(1);
        Self {
            rate,
            first,
            values: crate::dsp::resample(&self.values, first as f64 * step - self.first as f64, step, count),
        }
    }

    /// The positions within `reach` of one.
    pub fn around(&self, index: usize, reach: usize) -> Range<usize> {
        index.saturating_sub(reach).min(self.values.len())..(index + reach + 1).min(self.values.len())
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        Self { rate: self.rate, first: self.first + range.start as i64, values: self.values[range].to_vec() }
    }
}

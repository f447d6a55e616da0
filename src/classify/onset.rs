//! How a complex starts. A pacing spike breaks out of a calm line, even where the recorder has blunted it. A bundle branch
//! block can be as wide as a paced complex, but it gathers speed.

use std::ops::Range;

use super::shape::Trust;
use crate::dsp::{extremes, mean, median};
use crate::excerpt::Excerpt;

/// So many samples are read before the beat, and so many in all.
const BEFORE: usize = 44;
const LENGTH: usize = 74;
/// The start is the first slope with this share of the steepest. The run-up lies so many samples before it.
const STEEP: f32 = 0.5;
const RUN_UP: Range<usize> = 1..5;
/// A run-up under the first of these shares of the steepest slope is abrupt, and one over the second is not.
const GENTLE: (f32, f32) = (0.045, 0.085);

/// From zero to one, for the complex at this second. Noise that lies before it too does not count.
pub fn abruptness(excerpt: &Excerpt, trust: Trust, time: f64) -> Option<f32> {
    let mut squares = [0.0; LENGTH];
    for (channel, trust) in excerpt.channels.iter().zip(trust) {
        let (level, weight) = (channel.level(), (trust * channel.gain()).powi(2));
        let values = level.values.get(level.index(time).checked_sub(BEFORE)?..)?.get(..=LENGTH)?;
        squares.iter_mut().zip(values.array_windows()).for_each(|(sum, [a, b])| *sum += weight * (b - a).powi(2));
    }
    let slopes = squares.map(f32::sqrt);
    let steepest = extremes(&slopes).1;
    let start = slopes.iter().position(|&slope| slope > STEEP * steepest)?;
    let (calm, run_up) = slopes[..start.checked_sub(RUN_UP.start)?].split_at(start.checked_sub(RUN_UP.end)?);
    let share = (mean(run_up) - median(calm.iter().copied())?) / steepest;
    Some(((GENTLE.1 - share) / (GENTLE.1 - GENTLE.0)).clamp(0.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    #[test]
    fn a_wide_complex_starts_abruptly_only_with_a_spike() {
        let measured = |spike: f64, time: f64| {
            let value = |t: f64| (spike * bell(t % 1.0, 0.4, 0.003) - bell(t % 1.0, 0.48, 0.03)) as f32;
            let record = record_of(vec![(0..1000_u16).map(|i| value(f64::from(i) / 250.0)).collect()], 250.0);
            abruptness(&Excerpt::read(&record, &[(0, 1.0)], 0.0, 4.0).unwrap(), [1.0; 3], time)
        };
        assert_eq!([measured(0.2, 1.48), measured(0.0, 1.48), measured(0.2, 0.1)], [Some(1.0), Some(0.0), None]);
    }
}

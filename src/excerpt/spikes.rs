//! Pacing spikes that a fast recorder shows at many times the height of the complexes. They would set the gain, and the
//! networks have seen none so tall.

use crate::dsp::extremes;
use crate::record::Signal;

/// A slower recorder blunts them itself.
const LOWEST_RATE: f64 = 400.0;
/// A spike lasts at most so many seconds.
const LONGEST_S: f64 = 0.004;

/// Cuts each spike down to the height of the other waves in its block of so many seconds.
pub fn blunt(signal: &mut Signal, block_s: f64) {
    let (reach, size) = (signal.count(LONGEST_S), signal.count(block_s));
    if signal.rate < LOWEST_RATE || signal.values.len() <= 2 * reach {
        return;
    }
    let values = &mut signal.values;
    let threes = values.iter().zip(&values[reach..]).zip(&values[2 * reach..]);
    let middles: Vec<f32> = threes.map(|((&a, &b), &c)| a.min(b).max(a.max(b).min(c))).collect();
    for (own, middles) in values[reach..].chunks_mut(size).zip(middles.chunks(size)) {
        let (low, high) = extremes(middles);
        for (value, middle) in own.iter_mut().zip(middles) {
            if (*value - middle).abs() > high - low {
                *value = middle + (high - low).copysign(*value - middle);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bell;

    #[test]
    fn a_tall_spike_is_cut_to_the_height_of_the_complex_and_nothing_else_changes() {
        let values = (0..4000).map(|i| bell(f64::from(i % 1000) / 1000.0, 0.5, 0.008) as f32).collect();
        let clean = Signal { rate: 1000.0, first: 0, values };
        let mut paced = clean.clone();
        paced.values[1400..1402].fill(-12.0);
        blunt(&mut paced, 2.0);
        assert!(paced.values[1400..1402].iter().all(|value| (-1.0..-0.9).contains(value)));
        assert!(paced.values[..1400] == clean.values[..1400] && paced.values[1402..] == clean.values[1402..]);
    }
}

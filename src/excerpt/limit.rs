//! Stretches that are far taller than the complexes. Squashed, their noise would become a train of square waves, which the
//! networks take for flutter.

use crate::dsp::{height, moving_median};

/// They are brought down to so many times the usual complex.
const TALLEST: f32 = 4.0;
/// Their height is the median of the blocks within so many, so that single tall beats stay as they are.
const REACH: usize = 2;

/// Turns them down in `values`, which `gain` makes one unit tall. A `block` has so many.
pub fn limit(values: &mut [f32], gain: f32, block: usize) {
    let heights: Vec<f32> = values.chunks(block).map(|block| height(block) * gain.abs()).collect();
    let excess: Vec<f32> =
        moving_median(&heights, REACH).into_iter().map(|height| (height / TALLEST).max(1.0)).collect();
    for (at, values) in values.chunks_mut(block).enumerate().filter(|(at, _)| excess[*at] > 1.0) {
        // The change lies within the taller block, or it would shrink a beat beside it.
        let [start, end] =
            [at.saturating_sub(1), (at + 1).min(excess.len() - 1)].map(|next| excess[next].min(excess[at]));
        for (i, value) in values.iter_mut().enumerate() {
            let place = 2.0 * i as f32 / block as f32 - 1.0;
            *value /= excess[at] + place.abs() * (if place < 0.0 { start } else { end } - excess[at]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::extremes;

    #[test]
    fn only_what_stays_tall_is_turned_down() {
        let height = |block: usize| match block {
            3 => 10.0,
            8..14 => 20.0,
            _ => 0.5,
        };
        let wave = |i: usize| height(i / 10) * if i.is_multiple_of(2) { 1.0 } else { -1.0 };
        let before: Vec<f32> = (0..175).map(wave).collect();
        let mut after = before.clone();
        limit(&mut after, -1.0, 10);
        assert!(after[..80] == before[..80] && after[140..] == before[140..]);
        assert_eq!(extremes(&after[85..135]), (-TALLEST / 2.0, TALLEST / 2.0));
    }
}

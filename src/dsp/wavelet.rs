//! The undecimated quadratic-spline wavelet transform.

use std::ops::Range;

/// Scales 2^1 to 2^`count`, each corrected for its delay: value `n` is the smoothed slope between samples `n` and
/// `n + 1`.
pub fn spline_scales(values: &[f32], count: usize) -> Vec<Vec<f32>> {
    let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return vec![Vec::new(); count] };
    let pad = 2 << count;
    let mut smooth = vec![first; pad];
    smooth.extend_from_slice(values);
    smooth.resize(values.len() + 2 * pad, last);
    (0..count)
        .map(|level| {
            let gap = 1 << level;
            // Smoothing so far has moved the centre of value `n` to `n + 1.5 * (gap - 1)`.
            let from = pad - 2 * (gap - 1);
            let slopes = smooth[from + gap..].iter().zip(&smooth[from..]).take(values.len());
            let detail = slopes.map(|(after, before)| 2.0 * (after - before)).collect();
            if level + 1 < count {
                let outer = smooth.iter().zip(&smooth[3 * gap..]);
                let inner = smooth[gap..].iter().zip(&smooth[2 * gap..]);
                smooth = outer.zip(inner).map(|((a, d), (b, c))| (a + d + 3.0 * (b + c)) / 8.0).collect();
            }
            detail
        })
        .collect()
}

/// The positions in `range` where the modulus has a local maximum above `floor`.
pub fn maxima(scale: &[f32], range: Range<usize>, floor: f32) -> impl DoubleEndedIterator<Item = usize> {
    (range.start.max(1)..range.end.min(scale.len().saturating_sub(1))).filter(move |&i| {
        let (here, sign) = (scale[i].abs(), scale[i].signum());
        here > floor && here > scale[i - 1] * sign && here >= scale[i + 1] * sign
    })
}

/// All [`maxima`] of a long scale. They are flagged first, without a branch that the processor could guess wrong.
#[expect(clippy::needless_bitwise_bool, reason = "a lazy operator is a branch")]
pub fn all_maxima(scale: &[f32], floor: f32) -> Vec<usize> {
    let threes = scale.iter().zip(scale.iter().skip(1)).zip(scale.iter().skip(2));
    let mut flags: Vec<u8> = threes
        .map(|((&before, &here), &after)| {
            u8::from((here > floor) & (here > before) & (here >= after))
                | u8::from((here < -floor) & (here < before) & (here <= after))
        })
        .collect();
    flags.resize(flags.len().next_multiple_of(8), 0);
    let mut found = Vec::new();
    for (first, flags) in (1..).step_by(8).zip(flags.as_chunks().0) {
        let mut bits = u64::from_le_bytes(*flags);
        while bits != 0 {
            found.push(first + bits.trailing_zeros() as usize / 8);
            bits &= bits - 1;
        }
    }
    found
}

/// Where the signal turns between two maxima of opposite sign: the zero crossing at which the slopes add up most.
pub fn zero_crossing(scale: &[f32], from: usize, to: usize, rising_first: bool) -> f64 {
    let sign = if rising_first { 1.0 } else { -1.0 };
    let (mut height, mut best) = (0.0, (f32::NEG_INFINITY, from));
    for (i, slope) in scale.iter().enumerate().take(to).skip(from) {
        height += slope * sign;
        if height > best.0 {
            best = (height, i);
        }
    }
    let (before, after) = (scale[best.1], scale.get(best.1 + 1).copied().unwrap_or(0.0));
    let part = if before * after < 0.0 { before / (before - after) } else { 0.5 };
    best.1 as f64 + 0.5 + f64::from(part)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_scale_crosses_zero_at_the_peak_of_a_wave() {
        let wave: Vec<f32> = (0..400).map(|i| (-((i as f32 - 200.0) / 9.0).powi(2)).exp()).collect();
        for scale in spline_scales(&wave, 5) {
            let pair: Vec<usize> = maxima(&scale, 0..400, 0.01).collect();
            assert!(pair.len() == 2 && pair == all_maxima(&scale, 0.01));
            assert!((zero_crossing(&scale, pair[0], pair[1], true) - 200.0).abs() < 0.01);
        }
    }
}

//! An atrial beat resets the sinus node, and a ventricular one seldom does. So a wide shape that is never followed by a
//! full pause may be conducted with aberration, however ventricular it looks.

use std::collections::BTreeMap;

use crate::annotation::Beat;
use crate::annotation::BeatClass::{Normal, Supraventricular, Ventricular};
use crate::dsp::median;

/// The intervals before and after a beat add up to two sinus cycles in a full pause. The first sum shows no reset, and the
/// second shows one in full.
const CYCLES: (f32, f32) = (1.85, 1.55);
/// A shorter interval after it, in sinus cycles, is that of an interpolated beat.
const RETURN: f32 = 0.9;
/// A shape needs so many lone beats, and the patient so many S beats.
const FEWEST: (usize, usize) = (3, 5);

/// For each beat, from 0 to 1, how clearly the V beats of its `shape` reset the sinus node. `prematurity` is the logarithm of
/// each interval over the sinus one.
pub fn shown(beats: &[Beat], prematurity: &[f32], in_af: &[bool], shape: impl Fn(usize) -> usize) -> Vec<f32> {
    let mut lone = BTreeMap::<usize, Vec<[f32; 2]>>::new();
    for (three, i) in beats.array_windows::<3>().zip(1..) {
        if three.map(|beat| beat.class) == [Normal, Ventricular, Normal]
            && three[1].joined
            && three[2].joined
            && !in_af[i]
        {
            lone.entry(shape(i)).or_default().push([i, i + 1].map(|beat| prematurity[beat].exp()));
        }
    }
    let has_atrial = (0..beats.len()).filter(|&i| beats[i].class == Supraventricular && !in_af[i]).count() >= FEWEST.1;
    let clarity = |pairs: &[[f32; 2]]| {
        let (cycles, after) = (median(pairs.iter().map(|[a, b]| a + b))?, median(pairs.iter().map(|pair| pair[1]))?);
        (has_atrial && pairs.len() >= FEWEST.0 && after >= RETURN)
            .then(|| ((CYCLES.0 - cycles) / (CYCLES.0 - CYCLES.1)).clamp(0.0, 1.0))
    };
    let shapes: BTreeMap<usize, f32> =
        lone.iter().filter_map(|(&shape, pairs)| Some((shape, clarity(pairs)?))).collect();
    let own = |(i, beat): (usize, &Beat)| shapes.get(&shape(i)).copied().filter(|_| beat.class == Ventricular);
    beats.iter().enumerate().map(|one| own(one).unwrap_or(0.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::beats_only;

    #[test]
    fn only_a_short_pause_in_a_patient_with_atrial_beats_shows_a_reset() {
        let highest = |pause: u32, atrial: usize| {
            let script =
                format!("N1000*3 {}{}", format!("V500 N{pause} N1000 ").repeat(4), "S600 N1050 ".repeat(atrial));
            let (_, review) = beats_only(&script);
            let beats = &review.shown().beats;
            let logs: Vec<f32> =
                (0..beats.len()).map(|i| (review.shown().rr(i).unwrap_or(1000) as f32 / 1000.0).ln()).collect();
            shown(beats, &logs, &vec![false; beats.len()], |_| 0).into_iter().fold(0.0, f32::max)
        };
        assert!(highest(1030, 5) > 0.99);
        assert!([highest(1500, 5), highest(550, 5), highest(1030, 2)].iter().all(|clarity| *clarity < 0.01));
    }
}

//! A notched complex has two peaks that take turns at being the taller, and the peaks of two leads lie apart. A mark that
//! hops between them makes a false change in the RR interval, which inflates its variability and can look like an early beat.

use super::twins::{ALIKE, REACH, fit};
use crate::dsp::moving_median;
use crate::excerpt::{Evidence, Excerpt};

/// The usual place of a mark is the median of so many beats on each side.
const BEATS: usize = 25;
/// Places within so many seconds are the same.
const SAME_S: f64 = 0.01;
/// A complex slides by up to so many samples to fit another.
const SLIDE: usize = 18;

/// The `marks`, with each stray one moved to the place that it has in the like complexes before and after it. `middles` are
/// the seconds of the network's response to each, which does not hop.
pub fn steadied(excerpt: &Excerpt, evidence: &Evidence, middles: &[f64], marks: &[f64]) -> Vec<f64> {
    let offsets: Vec<f32> = marks.iter().zip(middles).map(|(mark, middle)| (mark - middle) as f32).collect();
    let usual = moving_median(&offsets, BEATS);
    let moved = |beat: usize| {
        let is_usual = |&other: &usize| f64::from(offsets[other] - usual[beat]).abs() < SAME_S;
        if is_usual(&beat) {
            return None;
        }
        let near = (1..=BEATS).flat_map(|step| [beat.checked_sub(step), Some(beat + step)]).flatten();
        let mut places = near.filter(|&other| other < marks.len()).filter(is_usual).map(|model| {
            fit(excerpt, evidence, middles[beat], marks[model], REACH, SLIDE)
                .filter(|fit| fit.0 > ALIKE)
                .map(|fit| fit.1)
        });
        let (one, other) = (places.next()??, places.next()??);
        let place = one.midpoint(other);
        ((one - other).abs() < SAME_S && (place - marks[beat]).abs() > SAME_S).then_some(place)
    };
    (0..marks.len()).map(|beat| moved(beat).unwrap_or(marks[beat])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    #[test]
    fn a_mark_on_the_other_peak_is_moved_and_that_of_another_shape_is_not() {
        let wave = |t: f64, second: u8| match second {
            12 => -bell(t, 0.02, 0.04),
            5 | 6 | 15 => 0.9 * bell(t, -0.02, 0.012) + bell(t, 0.02, 0.012),
            _ => bell(t, -0.02, 0.012) + 0.9 * bell(t, 0.02, 0.012),
        };
        let at = |i: u16| (1..20).map(|second| wave(f64::from(i) / 250.0 - f64::from(second), second) as f32).sum();
        let record = record_of(vec![(0..5000).map(at).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 20.0).unwrap();
        let marks = |late: &[u8]| -> Vec<f64> {
            (1..20).map(|second| f64::from(second) + if late.contains(&second) { 0.02 } else { -0.02 }).collect()
        };
        let middles: Vec<f64> = (1..20).map(f64::from).collect();
        let found = steadied(&excerpt, excerpt.evidence().unwrap(), &middles, &marks(&[5, 6, 12, 15]));
        assert!(found.iter().zip(marks(&[12])).all(|(found, expected)| (found - expected).abs() < 0.005), "{found:?}");
    }
}

//! Fusion beats, which too few patients have for the networks to learn: a ventricular beat that comes when the sinus beat
//! is due, and whose shape lies between the patient's normal and early ventricular ones.

use std::ops::Range;

use super::hindsight::overrule;
use super::shape::SKETCH_COMPLEX;
use super::{Seen, likeliest};
use crate::annotation::BeatClass;

/// As logarithms of the interval over the sinus one: a beat under the first is too early to fuse, one within the second is
/// late enough to be compared, and one within the third is on time.
const EARLY: f32 = -0.17;
const LATE: f32 = 0.15;
const ON_TIME: f32 = 0.08;
/// So many normal and early ventricular beats on each side give the two shapes.
const NORMAL_REACH: usize = 4;
const EARLY_REACH: usize = 20;
/// The limits of a [`Place`]: `to_ventricular` for a pure ventricular beat and for a fusion beat, and `to_normal` for that.
const PURE: f32 = 0.06;
const BETWEEN: Range<f32> = 0.12..0.6;
const FURTHEST: f32 = 1.2;
/// Only a focus that fires late can fuse: at least this many of its beats do, and one in so many.
const FEWEST_LATE: usize = 3;
const LATE_ONE_IN: usize = 20;

type Complex = [f32; 2 * SKETCH_COMPLEX];

/// A beat's squared distances from the two shapes, over theirs from each other.
struct Place {
    to_normal: f32,
    to_ventricular: f32,
}

fn complex(seen: &Seen) -> Complex {
    std::array::from_fn(|i| f32::from(seen.sketch[i / SKETCH_COMPLEX][i % SKETCH_COMPLEX]))
}

fn apart(one: &Complex, other: &Complex) -> f32 {
    one.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum()
}

fn around(beats: &[usize], beat: usize, reach: usize) -> &[usize] {
    let next = beats.partition_point(|&other| other < beat);
    &beats[next.saturating_sub(reach)..(next + reach).min(beats.len())]
}

fn place(beat: usize, normal: &[usize], early: &[usize], seen: &[Seen]) -> Option<Place> {
    let (own, near, mut usual) = (complex(&seen[beat]), around(normal, beat, NORMAL_REACH), [0.0; _]);
    for &other in near {
        usual.iter_mut().zip(complex(&seen[other])).for_each(|(mean, value)| *mean += value / near.len() as f32);
    }
    let against = |&other: &usize| {
        let wide = complex(&seen[other]);
        let whole = apart(&wide, &usual) + 1.0;
        Place { to_normal: apart(&own, &usual) / whole, to_ventricular: apart(&own, &wide) / whole }
    };
    let places = around(early, beat, EARLY_REACH).iter().map(against).filter(|_| !near.is_empty());
    places.min_by(|one, other| one.to_ventricular.total_cmp(&other.to_ventricular))
}

/// `prematurity` is the logarithm of each interval over the sinus one.
pub fn find(chances: &mut [[f32; 5]], seen: &[Seen], prematurity: &[f32], in_af: &[bool]) {
    let classes: Vec<BeatClass> = chances.iter().copied().map(likeliest).collect();
    let all = |class: BeatClass| -> Vec<usize> { (0..classes.len()).filter(|&i| classes[i] == class).collect() };
    let (normal, ventricular) = (all(BeatClass::Normal), all(BeatClass::Ventricular));
    let early: Vec<usize> = ventricular.iter().copied().filter(|&i| prematurity[i] < EARLY).collect();
    let late = ventricular.iter().filter(|&&i| prematurity[i].abs() < LATE && !in_af[i]);
    let late: Vec<(usize, Place)> = late.filter_map(|&i| Some((i, place(i, &normal, &early, seen)?))).collect();
    let pure = late.iter().filter(|(_, place)| place.to_ventricular < PURE).count();
    if pure < FEWEST_LATE.max(ventricular.len() / LATE_ONE_IN) {
        return;
    }
    for (i, place) in late {
        // Within a run the interval says nothing of when the sinus beat is due.
        let is_due = prematurity[i].abs() < ON_TIME && i > 0 && classes[i - 1] != BeatClass::Ventricular;
        if is_due && BETWEEN.contains(&place.to_ventricular) && place.to_normal < FURTHEST {
            overrule(&mut chances[i], BeatClass::Fusion);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    /// The class of the last beat. Each beat is its share of the ventricular shape, and its prematurity.
    fn last_class(parts: &[&[(f32, f32)]], in_af: bool) -> BeatClass {
        let beats = parts.concat();
        let observe = |&(share, _): &(f32, f32)| Observation {
            sketch: [[(80.0 * share) as i8; 30], [(60.0 - 90.0 * share) as i8; 30]],
            ..Observation::default()
        };
        let wide = beats.iter().map(|&(share, _)| f32::from(share != 0.0));
        let mut chances: Vec<[f32; 5]> = wide.map(|wide| [1.0 - wide, 0.0, wide, 0.0, 0.0]).collect();
        let (seen, prematurity): (Vec<_>, Vec<_>) = beats.iter().map(|beat| (observe(beat), beat.1)).unzip();
        find(&mut chances, &Seen::all(&seen), &prematurity, &vec![in_af; beats.len()]);
        likeliest(chances[beats.len() - 1])
    }

    #[test]
    fn only_a_beat_that_is_on_time_and_between_the_shapes_of_a_late_firing_focus_is_fused() {
        let (normal, halfway) = ((0.0, 0.0), (0.5, 0.0));
        let (early, late) = ([(1.0, -0.3), normal].repeat(4), [(1.0, -0.1), normal].repeat(4));
        assert_eq!(last_class(&[&early, &late, &[halfway]], false), BeatClass::Fusion);
        let others = [
            last_class(&[&early, &late, &[halfway]], true),
            last_class(&[&early, &[halfway]], false),
            last_class(&[&late, &[halfway]], false),
            last_class(&[&early, &late, &[(0.5, -0.12)]], false),
            last_class(&[&early, &late, &[(1.0, 0.0)]], false),
            last_class(&[&early, &late, &[(1.5, 0.0)]], false),
            last_class(&[&early, &late, &[(-0.5, 0.0)]], false),
            last_class(&[&early, &late, &[(1.0, -0.3), halfway]], false),
        ];
        assert_eq!(others, [BeatClass::Ventricular; 8]);
    }
}

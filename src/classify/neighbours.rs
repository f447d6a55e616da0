//! Each beat against the beats around it, which follow a change of posture as the excerpt's usual beat does not.

use super::Observation;
use super::shape::{Direction, Shape};
use crate::dsp::{dot, moving_median, weighted_mean};

/// How far each normal beat draws the recent shape towards its own.
const DRIFT: f32 = 0.12;
/// A beat is compared with the usual shape instead where its distance from that is under this share.
const STALE: f32 = 0.5;
/// Beats on each side that give the P wave of the moment, and that show whether there is one.
const P_REACH: usize = 10;
const AGREEMENT_REACH: usize = 8;
/// P waves are compared with those of this many beats before them.
const LAGS: usize = 3;
/// Where few beats can be compared, the agreement stays near this, which speaks neither for nor against fibrillation.
const UNDECIDED: f32 = 0.2;
const UNDECIDED_WEIGHT: f32 = 0.15;

pub fn compare_complexes<'a>(all: &mut [Observation], shapes: impl Iterator<Item = &'a Shape>, usual: &'a Shape) {
    let (mut recent, mut last) = (usual.clone(), usual);
    for (seen, shape) in all.iter_mut().zip(shapes) {
        seen.change = std::mem::replace(&mut last, shape).distance(shape);
        let apart = recent.distance(shape);
        // The recent shape can be left behind, as by a long ventricular run or a block that comes and goes.
        let (nearer, apart) = if seen.oddness < STALE * apart { (usual, seen.oddness) } else { (&recent, apart) };
        (seen.local_oddness, seen.t_oddness, seen.growth) = (apart, nearer.t_distance(shape), nearer.growth_to(shape));
        if seen.chances[0] > 0.5 {
            recent.blend(shape, DRIFT * seen.chances[0]);
        }
    }
}

/// Only conducted beats that are not early count: before the others lies a T wave, or no P wave at all.
pub fn compare_p_waves(all: &mut [Observation], before: &[Direction], times: &[f64]) {
    let count = all.len();
    let interval = |i: usize| (times[i] - times[i.saturating_sub(1)]) as f32;
    let intervals: Vec<f32> = (0..count).map(|i| interval(i.max(1).min(count - 1))).collect();
    let usual = moving_median(&intervals, 4);
    let counts: Vec<bool> = (0..count).map(|i| all[i].is_conducted() && intervals[i] >= 0.98 * usual[i]).collect();
    let (mut sum, mut products, mut pairs) = (Direction::default(), vec![0.0; count], vec![0.0; count]);
    (0..P_REACH.min(count)).filter(|&i| counts[i]).for_each(|i| sum.add(&before[i], 1.0));
    for i in 0..count {
        for (other, sign) in [(i + P_REACH, 1.0), (i.wrapping_sub(P_REACH + 1), -1.0)] {
            if counts.get(other) == Some(&true) {
                sum.add(&before[other], sign);
            }
        }
        // The beat's own share is taken out of the sum.
        let (own, along) = (f32::from(counts[i]), dot(&sum.0, &before[i].0));
        let rest = (dot(&sum.0, &sum.0) - 2.0 * own * along + own).max(0.01).sqrt();
        all[i].p_likeness = ((along - own) / rest).clamp(-1.0, 1.0);
        for earlier in (i.saturating_sub(LAGS)..i).filter(|&earlier| counts[i] && counts[earlier]) {
            products[i - 1] += dot(&before[i].0, &before[earlier].0);
            pairs[i - 1] += 1.0;
        }
    }
    let likeness: Vec<f32> = products.iter().zip(&pairs).map(|(sum, pairs)| sum / f32::max(*pairs, 1.0)).collect();
    let agreement = weighted_mean(&likeness, &pairs, AGREEMENT_REACH, (UNDECIDED, UNDECIDED_WEIGHT));
    all.iter_mut().zip(agreement).for_each(|(seen, agreement)| seen.p_agreement = agreement);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::shape::Cutter;
    use crate::excerpt::Excerpt;
    use crate::testing::{bell, record_of};

    #[test]
    fn a_return_to_the_usual_shape_is_not_odd_though_a_change_from_it_is() {
        let lead =
            (0..1000_u16).map(|i| f64::from(i) / 250.0).map(|t| (bell(t, 1.0, 0.012) - bell(t, 3.0, 0.03)) as f32);
        let record = record_of(vec![lead.collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 4.0).unwrap();
        let cutter = Cutter::new(&excerpt, excerpt.evidence().unwrap());
        let [usual, other] =
            [1.0, 3.0].map(|time| cutter.complex([1.0, 0.0, 0.0], cutter.middle([1.0, 0.0, 0.0], time).0));
        let shapes = [vec![&other; 40], vec![&usual]].concat();
        let observe = |shape: &&Shape| Observation {
            oddness: usual.distance(shape),
            chances: [1.0, 0.0, 0.0, 0.0, 0.0],
            ..Observation::default()
        };
        let mut all: Vec<_> = shapes.iter().map(observe).collect();
        compare_complexes(&mut all, shapes.into_iter(), &usual);
        assert!(all[0].local_oddness > 1.0 && all[39].local_oddness < 0.01, "{:?}", [all[0], all[39]]);
        assert!(all[40].change > 1.0 && all[40].local_oddness < 0.01 && all[40].growth.abs() < 0.01);
    }

    #[test]
    fn repeated_p_waves_agree_and_random_ones_do_not() {
        let mut random = fastrand::Rng::with_seed(0);
        let mut any = || Direction::of(std::array::from_fn(|_| random.f32() - 0.5));
        let (same, times): (_, Vec<f64>) = (any(), (0..80).map(f64::from).collect());
        let before: Vec<Direction> = (0..80).map(|i| if i < 40 && i != 20 { same.clone() } else { any() }).collect();
        let mut all = [Observation::default(); 80];
        compare_p_waves(&mut all, &before, &times);
        assert!(all[5].p_agreement > 0.9 && all[60].p_agreement.abs() < 0.1);
        assert!(all[19].p_likeness > 0.95 && all[20].p_likeness.abs() < 0.4);
        compare_p_waves(&mut all[..1], &before, &times);
        assert!((all[0].p_agreement - UNDECIDED).abs() < 1e-6);
    }
}

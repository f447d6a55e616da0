//! Sharp peaks of one size that come evenly, among waves that may be taller than they are.

use std::iter::successors;

use super::brief::{CORE, PERIODS, SIZES, SWAY};
use crate::dsp::all_maxima;
use crate::excerpt::Channel;

/// A peak stands out by this share of the usual complex from a parabola through the samples that are one and two steps away.
const FAINTEST: f32 = 0.13;
const STEP: usize = 3;
/// The next of a train is among so many that are like it. The spike of another chamber may lie between two.
const LIKE: usize = 2;
/// A train has at least so many.
pub const FEWEST: usize = 4;
/// It is steady where up to so many intervals last as long as the next so many, to within rounding. One such pair in so many
/// need not, since a peak of another kind may have joined it at an end.
const SPAN: usize = 4;
const STRAY: usize = 3;

pub struct Peak {
    pub at: usize,
    size: f32,
}

pub fn peaks(channel: &Channel) -> Vec<Peak> {
    let gain = channel.gain();
    let size = |x: &[f32; 4 * STEP + 1]| {
        gain * (x[2 * STEP] - (4.0 * (x[STEP] + x[3 * STEP]) - x[0] - x[4 * STEP]) * (1.0 / 6.0))
    };
    let sizes: Vec<f32> = channel.level().values.array_windows().map(size).collect();
    // Its feet stand out too, but less.
    let is_top = |&at: &usize| {
        sizes.iter().take(at + CORE + 1).skip(at.saturating_sub(CORE)).all(|other| other.abs() <= sizes[at].abs())
    };
    all_maxima(&sizes, FAINTEST)
        .into_iter()
        .filter(is_top)
        .map(|at| Peak { at: at + 2 * STEP, size: sizes[at] })
        .collect()
}

/// The samples of the peaks in each.
pub fn trains(peaks: &[Peak]) -> Vec<Vec<usize>> {
    let apart = |early: usize, late: usize| peaks[late].at - peaks[early].at;
    let like = |own: usize| {
        let near = (own + 1..peaks.len()).take_while(move |&other| apart(own, other) <= *PERIODS.end());
        near.filter(move |&other| SIZES.contains(&(peaks[other].size / peaks[own].size))).take(LIKE)
    };
    let next = |&[before, last]: &[usize; 2]| {
        let change = |next: &usize| apart(last, *next).abs_diff(apart(before, last));
        like(last).min_by_key(change).filter(|next| change(next) <= apart(before, last) / SWAY).map(|next| [last, next])
    };
    let (mut found, mut is_taken) = (Vec::new(), vec![false; peaks.len()]);
    for first in 0..peaks.len() {
        let seconds = like(first).filter(|&second| !is_taken[first] && PERIODS.contains(&apart(first, second)));
        let others = |second: usize| successors(Some([first, second]), next).map(|[_, last]| last);
        let mut all = seconds.map(|second| std::iter::once(first).chain(others(second)).collect::<Vec<usize>>());
        if let Some(train) = all.find(|train| train.len() >= FEWEST) {
            for &own in &train {
                is_taken[own] = true;
            }
            found.push(train.into_iter().map(|own| peaks[own].at).collect());
        }
    }
    found
}

/// Whether these peaks keep the time of a clock, which a heart does not.
pub fn is_steady(train: &[usize]) -> bool {
    (1..=(train.len() / 3).clamp(1, SPAN)).all(|span| {
        let changes = train.windows(2 * span + 1).map(|x| (x[2 * span] - x[span]).abs_diff(x[span] - x[0]));
        STRAY * changes.clone().filter(|&change| change > 1).count() <= changes.len()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::excerpt::{Excerpt, RATE};
    use crate::testing::{bell, record_of};

    #[test]
    fn the_spikes_of_two_chambers_are_two_trains_among_taller_waves() {
        let spikes = |t: f64| bell(t % 1.0, 0.3, 0.005) + bell(t % 1.0, 0.5, 0.005);
        let lead = (0..1250).map(|i| f64::from(i) / RATE).map(|t| (2.0 * (23.0 * t).sin() + spikes(t)) as f32);
        let excerpt = Excerpt::read(&record_of(vec![lead.collect()], RATE), &[(0, 1.0)], 0.0, 5.0).unwrap();
        assert_eq!(trains(&peaks(excerpt.first())), [[75, 325, 575, 825, 1075], [125, 375, 625, 875, 1125]]);
    }

    #[test]
    fn a_clock_is_steady_in_spite_of_rounding_and_a_calm_heart_is_not() {
        assert!(is_steady(&[0, 212, 425, 637, 850]) && is_steady(&[0, 190, 402, 615, 827]));
        assert!(!is_steady(&[0, 212, 426, 642, 856]));
        let breathing: Vec<usize> = (0..20).map(|beat| 200 * beat + [0, 6, 9, 3][beat % 4]).collect();
        assert!(!is_steady(&breathing));
    }
}

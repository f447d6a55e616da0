//! A pacemaker that speeds up in exercise. The beat network has learned pacing only at rest, and takes those beats for
//! ventricular or normal ones. Their complex stays the same.

use super::hindsight::overrule;
use super::joined::cluster_count;
use super::origin::{ALIKE, FAST_S};
use super::{Intervals, Seen, likeliest};
use crate::annotation::BeatClass::Paced;

/// A paced shape has so many paced beats at rest.
const FEWEST: u32 = 30;

/// Beats are paced where two in three of those at rest with their complex are. That does not hold where they are early, or a fast
/// rate starts in a jump: a focus near the electrode has much the same shape. `apart` gives the distance between two clusters.
pub fn find(chances: &mut [[f32; 5]], seen: &[Seen], intervals: &Intervals, apart: impl Fn(usize, usize) -> f32) {
    // For each cluster, its other beats at rest and its paced ones.
    let mut tallies = vec![[0; 2]; cluster_count(seen)];
    for i in (0..seen.len()).filter(|&i| intervals.levels[i] >= FAST_S.ln()) {
        tallies[seen[i].cluster()][usize::from(likeliest(chances[i]) == Paced)] += 1;
    }
    if tallies.iter().map(|tally| tally[1]).sum::<u32>() < FEWEST {
        return;
    }
    let alike = |own: usize, kind: usize| -> u32 {
        let counts = tallies.iter().map(|tally| tally[kind]).enumerate();
        counts.filter(|&(other, count)| count > 0 && apart(own, other) < ALIKE).map(|(_, count)| count).sum()
    };
    let is_paced = |own: usize| {
        let paced = alike(own, 1);
        paced >= FEWEST && paced >= 2 * alike(own, 0)
    };
    let is_paced: Vec<bool> = (0..tallies.len()).map(is_paced).collect();
    for i in
        (0..seen.len()).filter(|&i| is_paced[seen[i].cluster()] && !intervals.sudden()[i] && intervals.is_on_time(i))
    {
        overrule(&mut chances[i], Paced);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    /// The paced ones among V beats with these intervals, at this distance from so many other and paced beats at rest.
    fn paced([others, paced]: [usize; 2], rr: &[f32], distance: f32) -> usize {
        let rest = others + paced;
        let class = |i: usize| [(i >= rest, 2), (i >= others, 4), (true, 0)].into_iter().find(|one| one.0).unwrap().1;
        let mut chances: Vec<_> =
            (0..rest + rr.len()).map(|i| std::array::from_fn(|own| f32::from(own == class(i)))).collect();
        let observed = |i: usize| Observation { excerpt_cluster: u8::from(i >= rest), ..Observation::default() };
        let seen: Vec<_> = (0..chances.len()).map(observed).collect();
        let intervals = Intervals::of_seconds([&vec![0.61; rest], rr].concat().into_iter());
        find(&mut chances, &Seen::all(&seen), &intervals, |one, other| if one == other { 0.0 } else { distance });
        chances[rest..].iter().filter(|&&chances| likeliest(chances) == Paced).count()
    }

    #[test]
    fn fast_beats_are_paced_where_their_shape_mostly_is_at_rest() {
        let rise: Vec<f32> = (0..20_u8).map(|i| 0.59 - 0.006 * f32::from(i)).collect();
        assert_eq!([[10, 40], [25, 40], [0, 20]].map(|rest| paced(rest, &rise, 0.03)), [20, 0, 0]);
        assert_eq!(paced([0, 40], &rise, 0.1), 0);
    }

    #[test]
    fn an_early_beat_and_a_sudden_tachycardia_are_not() {
        assert_eq!([paced([0, 40], &[0.45; 20], 0.03), paced([0, 40], &[0.59, 0.4, 0.59, 0.59, 0.59], 0.03)], [0, 4]);
    }
}

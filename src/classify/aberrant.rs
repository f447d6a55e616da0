//! A bundle branch block that comes and goes, as many do above some rate. Its runs look like ventricular tachycardia, but
//! the complex switches from one beat to the next while the rhythm goes on. A focus starts early, or takes over through
//! fusion beats, and stops with a pause. In atrial fibrillation it is regular.

use std::collections::BTreeSet;
use std::ops::Range;

use super::hindsight::{overrule, share};
use super::origin::ALIKE;
use super::shape::mean_p_wave;
use super::{Intervals, Seen, likeliest};
use crate::annotation::BeatClass::{self, Normal, Supraventricular, Ventricular};
use crate::dsp::{median, rms, runs};

/// Complexes this far apart have two shapes.
const APART: f32 = 0.1;
/// So many beats on each side of a switch are read.
const SIDE: usize = 3;
/// Those right beside it are within this share of that distance from their own side. A fusion beat is not.
const PURE: f32 = 0.06;
/// As logarithms: how far the intervals of one side may differ, and how far the two sides.
const STEADY: f32 = 0.08;
const SAME_RATE: f32 = 0.06;
/// The wide complex may lag by so many seconds, since its mark lies further from its start.
const LAG_S: Range<f32> = -0.05..0.1;
/// What lies before it keeps this share of the size of the P wave. Its shape tells little, since the two cuts are out of line.
const P_KEPT: f32 = 0.3;
/// Seamless switches from normal beats must outnumber the others by so many, as a focus near the sinus rate can make one by
/// chance. A paroxysm has only one, where the bundle recovers.
const LEAD: i32 = 2;

/// In atrial fibrillation a run has so many beats, and this share of them has one shape. As logarithms, its intervals mostly
/// change by this much, and lie this close to those of as many beats on each side.
const AF_BEATS: usize = 12;
const ONE_SHAPE: f32 = 0.8;
const UNEVEN: f32 = 0.1;
const AF_RATE: f32 = 0.25;

/// A lasting change between conducted complexes and others.
struct Switch {
    /// The first beat after it.
    beat: usize,
    /// Of the conducted side.
    class: BeatClass,
    /// The cluster of the other.
    wide: usize,
    is_seamless: bool,
}

/// What is known of each beat.
pub struct Beats<'a> {
    pub seen: &'a [Seen<'a>],
    pub intervals: &'a Intervals,
    pub in_af: &'a [bool],
    /// Whether its interval was measured.
    pub is_joined: &'a dyn Fn(usize) -> bool,
    /// The distance between the complexes of two clusters.
    pub apart: &'a dyn Fn(usize, usize) -> f32,
}

impl Beats<'_> {
    fn distance(&self, one: usize, other: usize) -> f32 {
        (self.apart)(self.seen[one].cluster(), self.seen[other].cluster())
    }

    /// Of the side with this beat in its middle.
    fn p_size(&self, middle: usize) -> f32 {
        rms(&mean_p_wave(self.seen[middle - 1..=middle + 1].iter().map(|seen| &seen.sketch)))
    }

    /// Whether the rhythm goes on through a switch before this beat, if the conducted side is steady enough to tell.
    fn keeps_time(&self, beat: usize, turns_wide: bool) -> Option<bool> {
        let [first, second, own, fourth, fifth] = *self.intervals.logs[beat - 2..].first_chunk()?;
        let is_steady = [first - second, fourth - fifth].map(|step| step.abs() < STEADY);
        let (before, after) = (first.midpoint(second), fourth.midpoint(fifth));
        let lag = (own.exp() - before.midpoint(after).exp()) * if turns_wide { 1.0 } else { -1.0 };
        let is_timed = (beat - 2..=beat + 2).all(|i| (self.is_joined)(i) && !self.in_af[i]);
        (is_timed && is_steady[usize::from(!turns_wide)])
            .then(|| is_steady == [true; 2] && (before - after).abs() < SAME_RATE && LAG_S.contains(&lag))
    }

    /// The switches before this beat: one for each side that is conducted.
    fn switches(&self, chances: &[[f32; 5]], beat: usize) -> [Option<Switch>; 2] {
        let change = |i: usize| self.seen[i].change;
        let is_lasting = change(beat) > APART.max(change(beat - 1)).max(change(beat + 1))
            && change(beat) > 2.0 * change(beat - 2).max(change(beat + 2));
        let distance = is_lasting.then(|| self.distance(beat - 2, beat + 1)).filter(|&distance| distance > APART);
        [(beat - 2, beat + 1), (beat + 1, beat - 2)].map(|(conducted, wide)| {
            let blur = PURE * distance?;
            let classes = [conducted - 1, conducted, conducted + 1].map(|i| likeliest(chances[i]));
            let is_seamless = self.keeps_time(beat, wide > conducted)?
                && self.distance(beat - 2, beat - 1).max(self.distance(beat, beat + 1)) < blur
                && self.p_size(wide) >= P_KEPT * self.p_size(conducted);
            let switch = Switch { beat, class: classes[1], wide: self.seen[wide].cluster(), is_seamless };
            classes.iter().all(|&class| class <= Supraventricular).then_some(switch)
        })
    }

    /// The clusters whose shape has so many more votes for being conducted than against.
    fn elected(&self, votes: &[(usize, bool)], lead: i32) -> Vec<usize> {
        let shapes: BTreeSet<usize> = votes.iter().filter(|vote| vote.1).map(|vote| vote.0).collect();
        let has_lead = |&shape: &usize| {
            let alike = votes.iter().filter(|vote| (self.apart)(shape, vote.0) < ALIKE);
            alike.map(|vote| if vote.1 { 1 } else { -1 }).sum::<i32>() >= lead
        };
        shapes.into_iter().filter(has_lead).collect()
    }

    /// The clusters whose switches from this class are mostly seamless.
    fn conducted(&self, switches: &[Switch], class: BeatClass) -> Vec<usize> {
        let votes = switches.iter().filter(|one| one.class == class).map(|one| (one.wide, one.is_seamless));
        self.elected(&votes.collect::<Vec<_>>(), if class == Normal { LEAD } else { 1 })
    }

    /// The clusters whose runs in atrial fibrillation are mostly as uneven and as fast as the beats beside them.
    fn conducted_in_af(&self, chances: &[[f32; 5]]) -> Vec<usize> {
        let Intervals { logs, steps, .. } = self.intervals;
        let is_wide = |i: usize| likeliest(chances[i]) == Ventricular;
        let vote = |run: Range<usize>| {
            let middle = run.start.midpoint(run.end);
            let beside = run.start.saturating_sub(AF_BEATS)..logs.len().min(run.end + AF_BEATS);
            let usual = median(beside.filter(|&i| self.in_af[i] && !is_wide(i)).map(|i| logs[i]))?;
            let is_conducted = median(steps[run.start + 2..run.end].iter().map(|step| step.abs()))? > UNEVEN
                && (median(logs[run.clone()].iter().copied())? - usual).abs() < AF_RATE
                && share(run, |i| self.distance(i, middle) < ALIKE) > ONE_SHAPE;
            Some((self.seen[middle].cluster(), is_conducted))
        };
        let wide = runs((0..logs.len()).map(|i| self.in_af[i] && (self.is_joined)(i) && is_wide(i)));
        self.elected(&wide.into_iter().filter(|run| run.len() >= AF_BEATS).filter_map(vote).collect::<Vec<_>>(), LEAD)
    }

    /// Gives the V beats of such a shape the class of the conducted ones. What the sinus rhythm shows holds for the whole
    /// recording, but not where a beat is early or a fast rate starts in a jump: a focus can have the same shape.
    /// Says which beats it has changed.
    pub fn conduct(&self, chances: &mut [[f32; 5]]) -> Vec<bool> {
        let sudden = self.intervals.sudden();
        let inner = SIDE..(sudden.len() + 1).saturating_sub(SIDE);
        let switches: Vec<Switch> = inner.flat_map(|beat| self.switches(chances, beat)).flatten().collect();
        let (in_af, beats) = (self.conducted_in_af(chances), 0..sudden.len());
        let mut changed = vec![false; sudden.len()];
        let mut relabel = |among: &mut dyn Iterator<Item = usize>, shapes: Vec<usize>, class: BeatClass| {
            let is_alike = |i: usize| shapes.iter().any(|&shape| (self.apart)(shape, self.seen[i].cluster()) < ALIKE);
            for i in among {
                if likeliest(chances[i]) == Ventricular && is_alike(i) {
                    overrule(&mut chances[i], class);
                    changed[i] = true;
                }
            }
        };
        relabel(&mut beats.clone().filter(|&i| self.in_af[i] && self.intervals.regular[i] < 0.5), in_af, Normal);
        relabel(
            &mut beats.filter(|&i| !sudden[i] && self.intervals.is_on_time(i)),
            self.conducted(&switches, Normal),
            Normal,
        );
        for mut run in runs(sudden.iter().copied()) {
            let [first, end] = [run.start, run.end].map(|edge| switches.partition_point(|one| one.beat < edge));
            relabel(&mut run, self.conducted(&switches[first..end], Supraventricular), Supraventricular);
        }
        changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    /// The place of each cluster's shape on a line.
    const SHAPES: [f32; 4] = [0.0, 0.8, 0.25, 1.0];
    const NARROW: u8 = 0;
    const WIDE: u8 = 1;
    const FUSED: u8 = 2;
    const OTHER: u8 = 3;

    /// So many beats, their interval and their cluster.
    type Part = (usize, f32, u8);

    /// The wide beats that stay V, where the narrow ones have this class. No interval is measured at the beat `lost`.
    fn left_of(parts: &[Part], narrow: BeatClass, in_af: bool, lost: usize) -> usize {
        let beats: Vec<_> = parts.iter().flat_map(|&(count, rr, cluster)| vec![(rr, cluster); count]).collect();
        let apart = |one: usize, other: usize| (SHAPES[one] - SHAPES[other]).abs();
        let observed = |i: usize| {
            let change = apart(beats[i].1.into(), beats[i.saturating_sub(1)].1.into());
            Observation { excerpt_cluster: beats[i].1, change, ..Observation::default() }
        };
        let seen: Vec<_> = (0..beats.len()).map(observed).collect();
        let class = |&(rr, cluster): &(f32, u8)| match cluster {
            NARROW | FUSED if rr < 0.6 => narrow,
            NARROW | FUSED => Normal,
            _ => Ventricular,
        };
        let mut chances: Vec<_> =
            beats.iter().map(|beat| std::array::from_fn(|i| f32::from(i == class(beat) as usize))).collect();
        let intervals = &Intervals::of_seconds(beats.iter().map(|beat| beat.0));
        let (seen, in_af) = (&Seen::all(&seen), &vec![in_af; beats.len()]);
        Beats { seen, intervals, in_af, is_joined: &|i| i != lost, apart: &apart }.conduct(&mut chances);
        chances.into_iter().filter(|&chances| likeliest(chances) == Ventricular).count()
    }

    /// The same, for parts between two stretches of sinus rhythm at 120 a minute.
    fn left(parts: &[Part]) -> usize {
        left_of(&[&[(10, 0.5, NARROW)], parts, &[(10, 0.5, NARROW)]].concat(), Normal, false, 0)
    }

    #[test]
    fn wide_beats_are_conducted_where_they_come_and_go_in_step_with_the_rhythm() {
        assert_eq!(left(&[(20, 0.5, WIDE)]), 0);
        assert_eq!(left(&[(1, 0.57, WIDE), (19, 0.5, WIDE), (1, 0.43, NARROW)]), 0);
    }

    #[test]
    fn a_run_stays_ventricular_where_it_is_early_fused_faster_uneven_or_followed_by_a_pause() {
        let runs: [&[Part]; 5] = [
            &[(1, 0.43, WIDE), (19, 0.5, WIDE)],
            &[(1, 0.5, FUSED), (20, 0.5, WIDE)],
            &[(20, 0.46, WIDE)],
            &[(1, 0.5, WIDE), (1, 0.47, WIDE), (1, 0.53, WIDE), (17, 0.5, WIDE)],
            &[(20, 0.5, WIDE), (1, 0.59, NARROW)],
        ];
        assert_eq!(runs.map(left), [20; 5]);
    }

    #[test]
    fn a_switch_says_nothing_in_fibrillation_across_a_gap_or_between_two_ventricular_shapes() {
        let parts = [(10, 0.5, NARROW), (20, 0.5, WIDE), (10, 0.5, NARROW)];
        assert_eq!([left_of(&parts, Normal, true, 0), left_of(&parts, Normal, false, 11)], [20; 2]);
        assert_eq!(left_of(&parts, Ventricular, false, 0), 40);
    }

    #[test]
    fn a_shape_that_is_conducted_once_is_so_elsewhere_unless_it_is_early_or_races() {
        let after = |parts: &[Part]| left(&[&[(20, 0.5, WIDE), (10, 0.5, NARROW)], parts].concat());
        assert_eq!([after(&[(1, 0.5, WIDE)]), after(&[(1, 0.5, OTHER)])], [0, 1]);
        assert_eq!([after(&[(1, 0.4, WIDE), (1, 0.45, NARROW)]), after(&[(1, 0.48, WIDE), (1, 0.7, NARROW)])], [1; 2]);
        // The seams of one more spell outweigh the ends of the tachycardia.
        assert_eq!(after(&[(5, 0.5, WIDE), (10, 0.5, NARROW), (15, 0.33, WIDE)]), 15);
    }

    #[test]
    fn seams_count_for_nothing_where_most_runs_of_the_shape_start_early() {
        let early = [(10, 0.5, NARROW), (1, 0.43, WIDE), (4, 0.5, WIDE), (1, 0.59, NARROW)];
        assert_eq!(left(&[&[(20, 0.5, WIDE)], &early[..]].concat()), 25);
    }

    #[test]
    fn runs_in_fibrillation_are_conducted_where_they_have_one_shape_and_are_as_uneven_and_as_fast_as_it() {
        let uneven = |pairs: usize, rr: [f32; 2], shapes: [u8; 2]| [0, 1].map(|i| (1, rr[i], shapes[i])).repeat(pairs);
        let left = |spells: usize, wide: Vec<Part>, last: &[Part]| {
            let narrow = uneven(6, [0.4, 0.5], [NARROW; 2]);
            left_of(&[[narrow.clone(), wide].concat().repeat(spells), narrow, last.to_vec()].concat(), Normal, true, 0)
        };
        let aberrant = uneven(7, [0.4, 0.5], [WIDE; 2]);
        assert_eq!([2, 1].map(|spells| left(spells, aberrant.clone(), &[])), [0, 14]);
        let others = [([0.44, 0.46], [WIDE; 2]), ([0.26, 0.32], [WIDE; 2]), ([0.4, 0.5], [WIDE, OTHER])];
        assert_eq!(others.map(|(rr, shapes)| left(2, uneven(7, rr, shapes), &[])), [28; 3]);
        // A regular run of that shape is a focus, but for its first beats.
        assert!(left(3, aberrant, &[(14, 0.3, WIDE)]) >= 12);
    }

    #[test]
    fn a_paroxysm_whose_complexes_turn_narrow_at_the_same_rate_is_supraventricular() {
        let paroxysm = |rr: f32| [(10, 0.8, NARROW), (12, 0.35, WIDE), (20, rr, NARROW), (10, 0.8, NARROW)];
        assert_eq!([0.35, 0.39].map(|rr| left_of(&paroxysm(rr), Supraventricular, false, 0)), [0, 12]);
    }
}

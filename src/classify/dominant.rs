//! An atrial focus whose runs outnumber the slow sinus beats between them, as in a sick sinus. Its beats are then the usual
//! ones, and pass for a sinus rhythm with pauses. But the beats after the pauses have a P wave of their own.

use std::ops::Range;

use super::hindsight::{SETTLED, overrule, share};
use super::shape::mean_p_wave;
use super::{Intervals, Seen, likeliest};
use crate::annotation::BeatClass::{Normal, Supraventricular};
use crate::dsp::{median, runs, unlikeness};

/// So many runs on each side are read with one, where they start within so many beats. There must be this many in all.
const BESIDE: usize = 4;
const REACH: usize = 100;
const FEWEST: usize = 5;
/// They hold over half of the beats there. With intervals of under so many seconds, a T wave would pass for another P wave.
const FASTEST_S: f32 = 0.52;
/// Their P wave is this far from that of the late beats, and so many times as far as two halves of those are apart.
const OTHER: (f32, f32) = (0.3, 3.0);
/// This share of the late beats has a marked P wave. An escape from the junction has none.
const MARKED: f32 = 0.6;
/// In a Wenckebach block the sinus P wave looks different too. This share of the pauses then holds a blocked one, or the
/// others lie so many seconds further from their complexes.
const BLOCKED: f32 = 0.4;
const SLOWER_S: f32 = 0.03;
/// Or the cycle holds one more sinus interval than it has beats, to within this logarithm.
const SAME_RATE: f32 = 0.1;

/// What is known of each beat.
pub struct Beats<'a> {
    pub seen: &'a [Seen<'a>],
    pub intervals: &'a Intervals,
    pub in_af: &'a [bool],
    /// The seconds from its P wave to its complex.
    pub delay: &'a dyn Fn(usize) -> Option<f32>,
    /// Whether a P wave was blocked in its interval.
    pub is_blocked: &'a dyn Fn(usize) -> bool,
}

impl Beats<'_> {
    fn p_wave(&self, beats: impl Iterator<Item = usize>) -> Vec<f32> {
        mean_p_wave(beats.map(|i| &self.seen[i].sketch))
    }

    /// Whether a run and its pause fit a Wenckebach cycle at the rate of the `settled` beats. That pause is under two intervals.
    fn keeps_rate(&self, run: &Range<usize>, settled: &Range<usize>) -> bool {
        let seconds = |beats: Range<usize>| self.intervals.logs[beats].iter().map(|log| log.exp()).sum::<f32>();
        let period = seconds(run.start..run.end + 1) / (run.len() + 2) as f32;
        self.intervals.steps[run.end] < 2_f32.ln()
            && (period * settled.len() as f32 / seconds(settled.clone())).ln().abs() < SAME_RATE
    }

    /// Whether a run has the P wave of those `near` it, and that is not the sinus node's. The `settled` beats show that one.
    fn is_ectopic(&self, run: &Range<usize>, near: &[Range<usize>], settled: Option<Range<usize>>) -> bool {
        let early = || near.iter().cloned().flatten();
        let mut late: Vec<usize> = near.iter().flat_map(|run| [run.start - 1, run.end]).collect();
        late.dedup();
        let (focus, sinus) = (self.p_wave(early()), self.p_wave(late.iter().copied()));
        let [odd, even] = [0, 1].map(|first| self.p_wave(late[first..].iter().copied().step_by(2)));
        let is_like_focus = |beats: Range<usize>| {
            let own = self.p_wave(beats);
            unlikeness(&own, &focus) < unlikeness(&own, &sinus)
        };
        let delays = median(early().filter_map(self.delay)).zip(median(late.iter().copied().filter_map(self.delay)));
        unlikeness(&focus, &sinus) > OTHER.0.max(OTHER.1 * unlikeness(&odd, &even))
            && share(late.iter().copied(), |i| (self.delay)(i).is_some()) > MARKED
            && share(late.iter().copied(), self.is_blocked) < BLOCKED
            && delays.is_none_or(|(early, late)| early - late < SLOWER_S)
            && is_like_focus(run.clone())
            && !settled.is_some_and(|settled| self.keeps_rate(run, &settled) || is_like_focus(settled))
    }

    /// Makes the normal beats in such runs supraventricular.
    pub fn find_focus(&self, chances: &mut [[f32; 5]]) {
        let class = |i: usize| likeliest(chances[i]);
        let is_atrial = |run: &Range<usize>| {
            [run.start - 1, run.end].map(class) == [Normal; 2]
                && (run.start.saturating_sub(2)..=run.end).all(|i| class(i) <= Supraventricular && !self.in_af[i])
        };
        let brisk: Vec<_> =
            self.intervals.brisk_runs().iter().filter(|run| run.len() < SETTLED && is_atrial(run)).cloned().collect();
        let mut settled =
            runs((0..chances.len()).map(|i| class(i) == Normal && !self.in_af[i] && !self.intervals.is_abrupt(i)));
        settled.retain(|beats| beats.len() >= SETTLED);
        let is_ectopic = |&(place, run): &(usize, &Range<usize>)| {
            let beside = brisk[place.saturating_sub(BESIDE)..brisk.len().min(place + BESIDE + 1)].iter();
            let near: Vec<_> = beside.filter(|other| other.start.abs_diff(run.start) < REACH).cloned().collect();
            let ends = settled.iter().flat_map(|beats| [beats.start, beats.end - SETTLED]);
            let nearest = || ends.min_by_key(|first| first.abs_diff(run.start)).map(|first| first..first + SETTLED);
            let beats: usize = near.iter().map(Range::len).sum();
            near.len() >= FEWEST
                && 2 * beats > near[near.len() - 1].end - near[0].start
                && self.intervals.logs[run.clone()].iter().all(|&log| log > FASTEST_S.ln())
                && self.is_ectopic(run, &near, nearest())
        };
        let suspects = brisk.iter().enumerate().filter(|(_, run)| (*run).clone().any(|i| class(i) == Normal));
        let found: Vec<usize> = suspects.filter(is_ectopic).flat_map(|(_, run)| run.clone()).collect();
        for i in found {
            overrule(&mut chances[i], Supraventricular);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;
    use crate::classify::shape::SKETCH_P_WAVE;

    /// Runs of four normal beats with one late beat between them. A P wave is given by its height.
    #[derive(Clone, Copy)]
    struct Patient {
        runs: usize,
        rr: f32,
        late_beats: usize,
        late_p: [i8; 2],
        /// That of the first run, and of the others.
        first_p: i8,
        early_p: i8,
        /// That of a settled rhythm before them.
        settled_p: i8,
        settled_rr: f32,
        /// Of the early beats and of the late ones.
        delays: [Option<f32>; 2],
        is_blocked: bool,
    }

    const SICK: Patient = Patient {
        runs: 6,
        rr: 0.7,
        late_beats: 1,
        late_p: [20; 2],
        first_p: -10,
        early_p: -10,
        settled_p: 20,
        settled_rr: 1.4,
        delays: [Some(0.12); 2],
        is_blocked: false,
    };

    fn ectopic(patient: Patient) -> usize {
        let Patient { runs, rr, late_beats, late_p, first_p, early_p, settled_p, settled_rr, delays, is_blocked } =
            patient;
        let cycle = |run: usize| {
            [vec![(rr, if run == 0 { first_p } else { early_p }); 4], vec![(1.4, late_p[run % 2]); late_beats]].concat()
        };
        let beats =
            [vec![(settled_rr, settled_p); 40], vec![(1.4, late_p[1])], (0..runs).flat_map(cycle).collect()].concat();
        let mut seen = vec![Observation::default(); beats.len()];
        seen.iter_mut().zip(&beats).for_each(|(seen, beat)| seen.sketch[0][SKETCH_P_WAVE.start + 2] = beat.1);
        let (seen, intervals) = (&Seen::all(&seen), &Intervals::of_seconds(beats.iter().map(|beat| beat.0)));
        let (delay, in_af) = (&|i: usize| delays[usize::from(beats[i].0 > 1.0)], &vec![false; beats.len()]);
        let mut chances = vec![[1.0, 0.0, 0.0, 0.0, 0.0]; beats.len()];
        Beats { seen, intervals, in_af, delay, is_blocked: &|_| is_blocked }.find_focus(&mut chances);
        chances.into_iter().filter(|&chances| likeliest(chances) == Supraventricular).count()
    }

    #[test]
    fn runs_are_ectopic_where_the_beats_between_them_have_another_p_wave() {
        assert_eq!(
            [SICK, Patient { first_p: 17, early_p: 17, ..SICK }, Patient { late_p: [40, -10], ..SICK }].map(ectopic),
            [24, 0, 0]
        );
        assert_eq!(ectopic(Patient { first_p: 20, ..SICK }), 20);
    }

    #[test]
    fn they_are_not_where_they_are_few_fast_or_outnumbered() {
        let others = [Patient { runs: 4, ..SICK }, Patient { rr: 0.5, ..SICK }, Patient { late_beats: 6, ..SICK }];
        assert_eq!(others.map(ectopic), [0; 3]);
    }

    #[test]
    fn they_are_not_between_escape_beats_or_in_a_wenckebach_block() {
        let escapes = [Patient { delays: [Some(0.12), None], ..SICK }, Patient { settled_p: -10, ..SICK }];
        let blocks = [Patient { delays: [Some(0.2), Some(0.12)], ..SICK }, Patient { is_blocked: true, ..SICK }];
        assert_eq!([escapes.map(ectopic), blocks.map(ectopic)], [[0; 2]; 2]);
        let rates = [(0.75, 0.72), (0.75, 0.9), (0.65, 0.67)];
        assert_eq!(rates.map(|(rr, settled_rr)| ectopic(Patient { rr, settled_rr, ..SICK })), [0, 24, 24]);
    }
}

//! Quick changes of the rate that pass for atrial runs, though the sinus node drives every beat: where a block lets go for a
//! few beats, and where the rate surges, as on waking or standing up. The P wave stays the same through both.

use std::ops::Range;

use super::hindsight::overrule;
use super::shape::mean_p_wave;
use super::{Intervals, Seen, likeliest};
use crate::annotation::BeatClass::{Normal, Supraventricular};
use crate::dsp::{median, runs, unlikeness};

/// No faster rhythm is taken for the sinus node's here, in seconds.
const FASTEST_S: f32 = 0.47;
/// So many beats give a P wave.
const BEATS: usize = 10;
/// Two P waves this close are the same.
const SAME: f32 = 0.2;
/// A run has so many beats. Fewer show too little of it.
const FEWEST: usize = 3;
/// A blocked interval is twice as long as the others, to within this logarithm.
const TWICE: f32 = 0.08;
/// Within so many beats, so many such intervals vouch for another whose length is within this logarithm of theirs. Among
/// frequent atrial beats, two or three T waves can pass for blocked ones.
const FELLOWS: (usize, u8, f32) = (24, 4, 0.1);
/// A surge shortens the intervals within so many beats, by this logarithm and by so many times its largest step.
const RISE: (usize, f32, f32) = (30, 0.2, 2.2);
/// As logarithms: no step within it is this large, and none that follows only one or two of its beats.
const SMOOTH: f32 = 0.36;
const NO_PAUSE: f32 = 0.1;
/// A run has no start where it follows so many normal beats, and neither those nor its own come earlier by this logarithm.
const SEAMLESS: (usize, f32) = (6, 0.1);

/// Whether a run has the P wave of the normal beats that come before this one.
fn keeps_p_wave(chances: &[[f32; 5]], seen: &[Seen], run: &Range<usize>, before: usize) -> bool {
    let normal = (before.saturating_sub(3 * BEATS)..before).rev().filter(|&i| likeliest(chances[i]) == Normal);
    let usual = mean_p_wave(normal.take(BEATS).map(|i| &seen[i].sketch));
    let own = mean_p_wave(seen[run.clone()].iter().take(BEATS).map(|seen| &seen.sketch));
    !usual.is_empty() && unlikeness(&usual, &own) < SAME
}

fn is_calm(logs: &[f32]) -> bool {
    median(logs.iter().copied()).is_some_and(|log| log > FASTEST_S.ln())
}

fn make_normal(chances: &mut [[f32; 5]]) {
    for chances in chances.iter_mut().filter(|chances| likeliest(**chances) == Supraventricular) {
        overrule(chances, Normal);
    }
}

/// For each of these logarithms of intervals, whether a P wave was blocked in it. Noise hides some, so one counts too where
/// waves were `found` in others of its length nearby.
pub fn blocked_intervals(logs: &[f32], found: impl Fn(usize) -> bool) -> Vec<bool> {
    let (reach, fewest, slack) = FELLOWS;
    let found: Vec<usize> = (0..logs.len()).filter(|&i| found(i)).collect();
    let mut fellows = vec![0_u8; logs.len()];
    for &beat in &found {
        let near = beat.saturating_sub(reach)..logs.len().min(beat + reach + 1);
        near.filter(|&i| (logs[i] - logs[beat]).abs() < slack).for_each(|i| fellows[i] += 1);
        fellows[beat] += fewest;
    }
    fellows.into_iter().map(|count| count >= fewest).collect()
}

/// Beats between two long intervals are normal where each of those holds a blocked P wave, or is twice as long as theirs.
pub fn between_blocks(
    chances: &mut [[f32; 5]],
    seen: &[Seen],
    intervals: &Intervals,
    is_blocked: impl Fn(usize) -> bool,
) {
    let Intervals { logs, steps, .. } = intervals;
    for run in intervals.brisk_runs().iter().cloned() {
        let Range { start, end } = run;
        let is_halved =
            run.len() >= FEWEST && [start, end].iter().all(|&i| (steps[i].abs() - 2_f32.ln()).abs() < TWICE);
        let is_sinus =
            (is_blocked(start - 1) && is_blocked(end)) || (is_halved && keeps_p_wave(chances, seen, &run, start));
        if is_sinus && is_calm(&logs[run.clone()]) {
            make_normal(&mut chances[run]);
        }
    }
}

/// The beat from which the rate has risen to this run over several beats.
fn foot(intervals: &Intervals, run: &Range<usize>) -> Option<usize> {
    let top = run.end.min(run.start + FEWEST) - 1;
    let mut largest = 0.0_f32;
    (top.saturating_sub(RISE.0)..top).rev().find(|&i| {
        largest = largest.max(intervals.steps[i + 1].abs());
        i < run.start && intervals.logs[i] - intervals.logs[top] > RISE.1.max(RISE.2 * largest)
    })
}

/// Whether none of its beats is early, whatever their P waves. Those slide onto the T waves as the rate rises.
fn has_no_start(chances: &[[f32; 5]], steps: &[f32], run: &Range<usize>) -> bool {
    run.start.checked_sub(SEAMLESS.0).is_some_and(|first| {
        (first..run.start).all(|i| likeliest(chances[i]) == Normal)
            && steps[first..run.end].iter().all(|&step| step > -SEAMLESS.1)
    })
}

/// A run is normal where the rate has risen to it step by step. An ectopic focus takes over at once.
pub fn in_surges(chances: &mut [[f32; 5]], seen: &[Seen], intervals: &Intervals) {
    let Intervals { logs, steps, .. } = intervals;
    for run in runs(chances.iter().map(|&chances| likeliest(chances) == Supraventricular)) {
        let is_surge = steps[run.start + 1..run.end].iter().all(|step| step.abs() < SMOOTH)
            && (run.len() >= FEWEST || steps.get(run.end).is_some_and(|&step| step < NO_PAUSE))
            && is_calm(&logs[run.clone()])
            && (has_no_start(chances, steps, &run)
                || foot(intervals, &run).is_some_and(|foot| keeps_p_wave(chances, seen, &run, foot + 1)));
        if is_surge {
            make_normal(&mut chances[run]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;
    use crate::classify::shape::SKETCH_P_WAVE;

    #[test]
    fn four_blocked_intervals_vouch_for_those_of_their_length_nearby() {
        let logs = [[0.0, 0.7].repeat(6), vec![0.4; 30], vec![0.7]].concat();
        let blocked = |found: &[usize]| {
            let all = blocked_intervals(&logs, |i| found.contains(&i));
            (0..all.len()).filter(|&i| all[i]).collect::<Vec<_>>()
        };
        assert_eq!([blocked(&[1, 5, 7]), blocked(&[1, 5, 7, 9])], [vec![1, 5, 7], vec![1, 3, 5, 7, 9, 11]]);
    }

    /// The beats that stay S. They have these intervals and a P wave of this height, and lie between the normal ones.
    fn left(before: &[f32], run: &[f32], after: f32, height: i8, blocked: &[usize]) -> usize {
        let rr = [&[before[0]; 8], before, run, &[after; 8]].concat();
        let is_early = |i: usize| (0..run.len()).contains(&i.wrapping_sub(8 + before.len()));
        let observed = |i: usize| {
            let mut seen = Observation::default();
            seen.sketch[0][SKETCH_P_WAVE.start + 2] = if is_early(i) { height } else { 20 };
            seen
        };
        let seen: Vec<_> = (0..rr.len()).map(observed).collect();
        let mut chances: Vec<_> =
            (0..rr.len()).map(|i| [f32::from(!is_early(i)), f32::from(is_early(i)), 0.0, 0.0, 0.0]).collect();
        let (seen, intervals) = (Seen::all(&seen), Intervals::of_seconds(rr.into_iter()));
        between_blocks(&mut chances, &seen, &intervals, |i| blocked.contains(&i));
        in_surges(&mut chances, &seen, &intervals);
        chances.into_iter().filter(|&chances| likeliest(chances) == Supraventricular).count()
    }

    #[test]
    fn a_run_at_half_the_interval_is_normal_where_it_has_the_sinus_p_wave() {
        let left = |long: [f32; 2], run: &[f32], height: i8| left(&long[..1], run, long[1], height, &[]);
        assert_eq!([left([1.4; 2], &[0.7; 5], 20), left([1.4; 2], &[0.7; 5], -20)], [0, 5]);
        assert_eq!([left([1.2, 1.4], &[0.7; 5], 20), left([1.4, 1.7], &[0.7; 5], 20)], [5; 2]);
        assert_eq!([left([1.4; 2], &[0.7; 2], 20), left([0.8; 2], &[0.4; 5], 20)], [2, 5]);
    }

    #[test]
    fn one_beat_is_normal_where_p_waves_are_blocked_on_both_sides() {
        assert_eq!([&[8, 10][..], &[8], &[10]].map(|blocked| left(&[1.3], &[0.8], 1.3, -20, blocked)), [0, 1, 1]);
    }

    #[test]
    fn a_run_is_normal_where_the_rate_rose_to_it_and_the_p_wave_stayed() {
        let rise = [1.0, 0.88, 0.77, 0.68];
        assert_eq!([20, -20].map(|height| left(&rise, &[0.6; 6], 0.9, height, &[])), [0, 6]);
        // It takes over at once; is hardly faster; is too fast; or stops and starts again.
        assert_eq!(
            [left(&[0.85, 0.8], &[0.6; 6], 0.9, 20, &[]), left(&[0.7, 0.7, 0.68], &[0.6; 6], 0.9, 20, &[])],
            [6; 2]
        );
        assert_eq!(left(&rise.map(|rr| 0.7 * rr), &[0.42; 6], 0.9, 20, &[]), 6);
        assert_eq!(left(&rise, &[0.6, 0.6, 0.6, 0.6, 0.9, 0.9], 0.9, 20, &[]), 6);
    }

    #[test]
    fn a_run_with_no_early_beat_is_normal_whatever_its_p_wave() {
        let rise = [0.8, 0.75, 0.71, 0.67, 0.64, 0.62];
        let runs = [[0.6, 0.59, 0.58, 0.58], [0.54; 4], [0.6, 0.59, 0.5, 0.5]];
        assert_eq!(runs.map(|run| left(&rise, &run, 0.95, -20, &[])), [0, 4, 4]);
        assert_eq!(left(&[0.8, 0.62, 0.61], &runs[0], 0.95, -20, &[]), 4);
    }

    #[test]
    fn one_beat_in_a_rising_rate_is_early_where_a_pause_follows() {
        assert_eq!([0.58, 0.75].map(|after| left(&[1.0, 0.88, 0.77, 0.68], &[0.6], after, 20, &[])), [0, 1]);
    }
}

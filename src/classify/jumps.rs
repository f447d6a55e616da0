//! Whether a rate starts and ends in a jump, as that of a focus does and that of the sinus node does not.

use std::f32::consts::LN_2;

use super::intervals::LEVEL_REACH;
use super::origin::FAST_S;
use crate::dsp::moving_median;

/// A change of the moving median of the intervals by this logarithm, within two beats, is abrupt.
pub const ABRUPT: f32 = 0.14;
/// The mean of so many intervals before a jump is longer by this logarithm. In bigeminy only their median moves.
const SLOWER: (usize, f32) = (6, 0.1);
/// A rate only comes back where so many of so many beats before had it, to within this logarithm.
const RETURN: (usize, usize, f32) = (6, 30, 0.06);

/// For each of these logarithms of intervals, whether the rate jumped up to about that of its `levels`, and has stayed there
/// since. One that comes back after a brief slow spell is what it was before.
fn has_jumped(logs: &[f32], levels: &[f32]) -> Vec<bool> {
    let (mut jumped, mut jump) = (Vec::<bool>::with_capacity(levels.len()), None);
    for (i, &level) in levels.iter().enumerate() {
        let before = &logs[i.saturating_sub(SLOWER.0)..i];
        let usual = || (before.iter().map(|log| log.exp()).sum::<f32>() / before.len() as f32).ln();
        if i >= 2 && levels[i - 2] - level > ABRUPT && usual() - level > SLOWER.1 {
            let mut alike = (i.saturating_sub(RETURN.1)..i - 2).rev().filter(|&j| (levels[j] - level).abs() < RETURN.2);
            jump = alike.nth(RETURN.0 - 1).is_none_or(|earlier| jumped[earlier]).then_some(level);
        }
        jump.take_if(|reached| !(-2.0 * ABRUPT..ABRUPT).contains(&(level - *reached)));
        jumped.push(jump.is_some());
    }
    jumped
}

/// The same as [`at_ends`], but where some intervals are `blocked` the jump must show in the atria's rate too.
pub fn in_atria(logs: &[f32], levels: &[f32], blocked: &[bool]) -> Vec<(bool, bool)> {
    let mut jumps = at_ends(logs, levels);
    if blocked.contains(&true) {
        let halved: Vec<f32> = logs.iter().zip(blocked).map(|(log, &is)| log - f32::from(is) * LN_2).collect();
        for (own, atrial) in jumps.iter_mut().zip(at_ends(&halved, &moving_median(&halved, LEVEL_REACH))) {
            *own = (own.0 && atrial.0, own.1 && atrial.1);
        }
    }
    jumps
}

/// For each beat, whether its rate was entered in a jump and whether it is left in one.
fn at_ends(logs: &[f32], levels: &[f32]) -> Vec<(bool, bool)> {
    let [late_logs, late_levels] = [logs, levels].map(|values| values.iter().rev().copied().collect::<Vec<_>>());
    has_jumped(logs, levels).into_iter().zip(has_jumped(&late_logs, &late_levels).into_iter().rev()).collect()
}

/// For each of these logarithms of intervals, whether the rate has jumped up, and not come back since.
fn stays_up(levels: impl Iterator<Item = f32>, mut floor: Option<f32>) -> Vec<bool> {
    let mut before = [f32::NAN; 2];
    let follow = |level: f32| {
        floor = floor.or((before[0] - level > ABRUPT).then_some(before[0]));
        floor.take_if(|floor| *floor - level < ABRUPT || level - before[0] > ABRUPT);
        before = [before[1], level];
        floor.is_some()
    };
    levels.map(follow).collect()
}

/// Whether each beat has a fast rate that starts in a jump, and ends in one or with the recording. `levels` are the moving
/// medians of the logarithms of the intervals.
pub fn sudden(levels: &[f32]) -> Vec<bool> {
    let entered = stays_up(levels.iter().copied(), None);
    let left = stays_up(levels.iter().rev().copied(), Some(FAST_S.ln() + ABRUPT));
    let is_sudden = |i: usize| entered[i] && left[levels.len() - 1 - i] && levels[i] < FAST_S.ln();
    (0..levels.len()).map(is_sudden).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the rate of 140 a minute after these intervals was entered in a jump.
    fn is_entered(before: &[f32]) -> bool {
        let logs: Vec<f32> = before.iter().chain(&[0.43; 20]).map(|rr| rr.ln()).collect();
        at_ends(&logs, &moving_median(&logs, 3))[logs.len() - 5].0
    }

    #[test]
    fn a_two_to_one_block_takes_jumps_away_and_adds_none() {
        let jumps = |before: f32, is_blocked: bool| {
            let logs: Vec<f32> = [[before; 40], [0.55; 40], [1.1; 40]].concat().iter().map(|rr| rr.ln()).collect();
            let blocked: Vec<bool> = logs.iter().map(|&log| is_blocked && log > 0.0).collect();
            let all = in_atria(&logs, &moving_median(&logs, LEVEL_REACH), &blocked);
            assert!(all[85..].iter().all(|jumps| *jumps == (false, false)));
            all[60]
        };
        assert_eq!(
            [jumps(1.1, false), jumps(1.1, true), jumps(0.8, true)],
            [(true, true), (false, false), (true, false)]
        );
    }

    #[test]
    fn the_end_of_a_bigeminy_is_no_jump() {
        assert_eq!([is_entered(&[0.33, 0.53].repeat(20)), is_entered(&[0.53; 40])], [false, true]);
    }

    #[test]
    fn a_rate_that_comes_back_after_a_brief_slow_spell_is_what_it_was() {
        let after = |first: f32, slow: usize| is_entered(&[&[first; 10], &[0.43; 20][..], &vec![0.6; slow]].concat());
        assert_eq!([after(0.43, 8), after(0.8, 8), after(0.43, 40)], [false, true, true]);
    }

    #[test]
    fn a_rate_is_sudden_from_a_jump_to_a_jump_or_to_the_end_however_it_drifts() {
        let ramp =
            |from: f32, to: f32| (0..60_u8).map(|i| from + (to - from) * f32::from(i) / 59.0).collect::<Vec<_>>();
        let middle = |parts: [Vec<f32>; 3]| sudden(&parts.concat())[100];
        let (rest, quickening) = (vec![0.0; 60], ramp(-0.7, -1.1));
        assert!(middle([rest.clone(), quickening.clone(), rest.clone()]));
        assert!(middle([rest.clone(), quickening.clone(), vec![-1.1; 60]]));
        assert!(!middle([ramp(0.0, -0.7), quickening.clone(), rest.clone()]));
        assert!(!middle([rest.clone(), quickening, ramp(-1.1, 0.0)]));
        assert!(!middle([rest.clone(), vec![-0.4; 60], rest]));
    }
}

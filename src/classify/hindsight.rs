//! Clinical rules for runs that last longer than the networks can see. Each changes the chances of the classes, and leaves
//! room for doubt.

use std::ops::Range;

use super::{Observation, likeliest};
use crate::annotation::{Annotations, BeatClass, Point};
use crate::dsp::{mean, median, moving_median, runs};
use crate::record::Clock;

/// A paroxysm starts with an interval under this share of the sinus one, and ends with one this much longer.
const ONSET: f32 = 0.75;
const OFFSET: f32 = 1.3;
/// Its intervals stay under this share of the sinus one, and under this many seconds.
const SUSTAINED: f32 = 0.88;
const SLOWEST_S: f32 = 0.62;
/// A wide-complex tachycardia has intervals under this, and complexes over this, in seconds.
const FAST_S: f32 = 0.5;
const WIDE_S: f32 = 0.125;
/// The delineator can mark only the middle of a very wide complex; the spread of its slopes then shows it.
const WIDE_SPREAD_S: f32 = 0.04;
const RACING_S: f32 = 0.4;
/// As logarithms: an interval this close to the median of the seven around it is on time, and a change of that median by
/// this much within two beats is abrupt.
const ON_TIME: f32 = 0.08;
const ABRUPT: f32 = 0.14;
/// Taken from the logit of S.
const GRADUAL: f32 = 4.0;
/// What a rule leaves to the class that it overrules.
const OVERRULED: f32 = 0.12;

pub fn overrule(chances: &mut [f32; 5], class: BeatClass) {
    if likeliest(*chances) != class {
        *chances = chances.map(|chance| chance * OVERRULED);
        chances[class as usize] += 1.0 - OVERRULED;
    }
}

/// A fast run that starts and stops abruptly is supraventricular throughout. `rr` is in seconds. Gives the runs.
pub fn paroxysms(chances: &mut [[f32; 5]], rr: &[f32], in_af: &[bool]) -> Vec<Range<usize>> {
    let (mut start, mut found) = (3, Vec::new());
    while start < rr.len() {
        let class = |i: usize| likeliest(chances[i]);
        let run_end = || {
            let is_sinus = |&i: &usize| class(i) == BeatClass::Normal && class(i - 1) == BeatClass::Normal;
            let before = median((start.saturating_sub(11).max(1)..start).rev().filter(is_sinus).take(3).map(|i| rr[i]));
            let sinus = before.unwrap_or(rr[start - 1]).min(rr[start - 1].max(rr[start - 2]));
            let goes_on = |i: usize| {
                rr[i] < (SUSTAINED * sinus).min(1.05 * SLOWEST_S) && (i < start + 2 || rr[i] < OFFSET * rr[i - 1])
            };
            let end = (start + 1..rr.len()).take_while(|_| rr[start] < ONSET * sinus).find(|&i| !goes_on(i))?;
            let share = |wanted: &dyn Fn(usize) -> bool| {
                (start..end).filter(|&i| wanted(i)).count() as f32 / (end - start) as f32
            };
            let stops = rr[end] >= OFFSET * median(rr[start.max(end - 4)..end].iter().copied())?;
            (end - start >= 3
                && stops
                && share(&|i| class(i) >= BeatClass::Ventricular) < 0.3
                && share(&|i| in_af[i]) < 0.5)
                .then_some(end)
        };
        let may_start = rr[start] < SLOWEST_S && !in_af[start] && class(start) <= BeatClass::Supraventricular;
        let end = may_start.then(run_end).flatten();
        for chances in
            chances[start..end.unwrap_or(start)].iter_mut().filter(|chances| likeliest(**chances) == BeatClass::Normal)
        {
            overrule(chances, BeatClass::Supraventricular);
        }
        found.extend(end.map(|end| start..end));
        start = end.unwrap_or(start + 1);
    }
    found
}

/// For each of these logarithms of intervals, whether the rate jumped up to about this one, and has stayed there since.
fn has_jumped(levels: impl Iterator<Item = f32>) -> Vec<bool> {
    let (mut before, mut jump) = ([f32::NAN; 2], None);
    let follow = |level: f32| {
        jump = if before[0] - level > ABRUPT { Some(level) } else { jump };
        jump.take_if(|reached| !(-2.0 * ABRUPT..ABRUPT).contains(&(level - *reached)));
        before = [before[1], level];
        jump.is_some()
    };
    levels.map(follow).collect()
}

/// A rate that is reached and left gradually is the sinus node's, and its beats that come on time are normal. The context
/// network sees too few beats to know that. `early` are its logits of S, and `logs` the logarithms of the intervals.
pub fn gradual_rates(early: &mut [f32], logs: &[f32]) {
    let levels = moving_median(logs, 3);
    let (entered, left) = (has_jumped(levels.iter().copied()), has_jumped(levels.iter().rev().copied()));
    for (i, (entered, left)) in entered.into_iter().zip(left.into_iter().rev()).enumerate() {
        if !entered && !left && (logs[i] - levels[i]).abs() < ON_TIME {
            early[i] -= GRADUAL;
        }
    }
}

/// A regular run over 150 a minute with no steady P wave is supraventricular, though its start was not seen.
pub fn narrow_tachycardias(chances: &mut [[f32; 5]], rr: &[f32], steady_p: &[f32], in_af: &[bool]) {
    let is_racing = |i: usize| rr[i] < RACING_S && !in_af[i] && likeliest(chances[i]) <= BeatClass::Supraventricular;
    for run in runs((0..rr.len()).map(is_racing)) {
        let is_entered_gradually = run.start > 0 && rr[run.start - 1] < 1.1 * rr[run.start];
        if run.len() >= 8 && !is_entered_gradually && mean(&steady_p[run.clone()]) < 0.5 {
            for chances in &mut chances[run] {
                overrule(chances, BeatClass::Supraventricular);
            }
        }
    }
}

/// A shape that is wide, has no P wave, and comes only in fast regular runs is ventricular, however common it is.
pub fn wide_tachycardias(
    chances: &mut [[f32; 5]],
    found: &Annotations,
    seen: &[Observation],
    rr: &[f32],
    steady_p: &[f32],
    clock: &Clock,
) {
    let fewest = (seen.len() / 2).clamp(4, 12);
    let mut clusters = vec![Vec::new(); seen.iter().map(|seen| seen.cluster + 1).max().unwrap_or(0)];
    seen.iter().enumerate().for_each(|(i, seen)| clusters[seen.cluster].push(i));
    for members in clusters.iter().filter(|members| members.len() >= fewest) {
        let share = |wanted: &dyn Fn(usize) -> bool| {
            members.iter().filter(|&&i| wanted(i)).count() as f32 / members.len() as f32
        };
        let is_racing = |i: usize| rr[i] < FAST_S && (rr[i] / rr[i.saturating_sub(1)] - 1.0).abs() < 0.12;
        let is_wide = |i: usize| {
            let widths = found
                .waves
                .row(&found.beats[i])
                .iter()
                .filter_map(|waves| waves.between(Point::QrsOnset, Point::QrsEnd));
            seen[i].spread_s > WIDE_SPREAD_S || widths.max().is_none_or(|width| clock.lasting(width) as f32 > WIDE_S)
        };
        if share(&is_racing) > 0.7 && share(&is_wide) > 0.6 && share(&|i| steady_p[i] > 0.5) < 0.5 {
            for &i in members {
                overrule(&mut chances[i], BeatClass::Ventricular);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_beats_on_time_at_a_gradually_reached_rate_lose_their_chance_of_s() {
        let ramp = (0..60_u8).map(|i| -0.01 * f32::from(i));
        let mut gradual: Vec<f32> = ramp.clone().chain([-0.6; 40]).chain(ramp.rev()).collect();
        gradual[90] = -0.9;
        let abrupt = [&[0.0; 60][..], &[-0.6; 40], &[0.0; 60]].concat();
        for (logs, expected) in [(gradual, [-GRADUAL, -GRADUAL, 0.0]), (abrupt, [-GRADUAL, 0.0, 0.0])] {
            let mut early = [0.0; 160];
            gradual_rates(&mut early, &logs);
            assert_eq!([early[20], early[80], early[90]].map(f32::to_bits), expected.map(f32::to_bits));
        }
    }
}

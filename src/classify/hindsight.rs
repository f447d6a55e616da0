//! Clinical rules for runs that last longer than the networks can see. Each changes the chances of the classes, and leaves
//! room for doubt.

use std::ops::Range;

use super::joined::cluster_count;
use super::jumps::{ABRUPT, in_atria};
use super::{Seen, likeliest};
use crate::annotation::{Annotations, BeatClass, Point};
use crate::dsp::{mean, median, runs};
use crate::record::Clock;

/// A paroxysm starts with an interval under this share of the sinus one, and ends with one this much longer.
const ONSET: f32 = 0.75;
const OFFSET: f32 = 1.3;
/// Its intervals stay under this share of the sinus one, and under this many seconds.
const SUSTAINED: f32 = 0.88;
const SLOWEST_S: f32 = 0.62;
/// It outlasts V beats once it has so many of its own.
const FIRST: usize = 4;
/// A wide-complex tachycardia has intervals under this, and complexes over this, in seconds.
const FAST_S: f32 = 0.5;
const WIDE_S: f32 = 0.125;
/// The delineator can mark only the middle of a very wide complex; the spread of its slopes then shows it.
const WIDE_SPREAD_S: f32 = 0.04;
/// A narrow one whose start is not seen has intervals under this many seconds, and this many beats.
const RACING_S: f32 = 0.45;
const SHORTEST_RACE: usize = 7;
/// An interval this close to the median of the seven around it, as a logarithm, is on time.
const ON_TIME: f32 = 0.08;
/// A rate under 100 a minute that holds for so many beats is the sinus node's even after a jump, as when a block ends.
const CALM_S: f32 = 0.6;
pub const SETTLED: usize = 30;
/// With over this share of late beats, it may be atrial runs that outnumber the slow sinus beats between them.
const LATE: f32 = 0.08;
/// A sinus tachycardia has risen by this much, as a logarithm, within so many beats.
const RISEN: f32 = 0.25;
const LONGEST_RISE: usize = 5000;
/// No complex in it is further than this from the one before.
const UNCHANGED: f32 = 0.12;
/// The logit of S against N is put at least this far below zero, or is raised by this.
const GRADUAL: f32 = 4.0;
const SUDDEN: f32 = 3.0;
/// The two intervals around an interpolated beat last this many sinus ones. It delays the conduction of the next beat.
const INTERPOLATED: Range<f32> = 1.0..1.45;
/// What a rule leaves to the class that it overrules.
const OVERRULED: f32 = 0.12;

/// The share of these beats in which something holds.
pub fn share(beats: impl ExactSizeIterator<Item = usize>, holds: impl Fn(usize) -> bool) -> f32 {
    let count = beats.len();
    beats.filter(|&i| holds(i)).count() as f32 / count as f32
}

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
            // A V beat and its pause neither end it nor carry it on.
            let is_told = |&i: &usize| i < start + FIRST || class(i).max(class(i - 1)) <= BeatClass::Supraventricular;
            let mut told = (start + 1..rr.len()).take_while(|_| rr[start] < ONSET * sinus).filter(is_told);
            let slow = told.find(|&i| !goes_on(i))?;
            let end = (start..slow).rfind(is_told)? + 1;
            let stops = rr[slow] >= OFFSET * median(rr[start.max(end - 4)..end].iter().copied())?;
            (end - start >= 3
                && stops
                && share(start..end, |i| class(i) >= BeatClass::Ventricular) < 0.3
                && share(start..end, |i| in_af[i]) < 0.5)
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

/// A rate that is reached and left gradually is the sinus node's, and its beats that come on time are normal. A fast one
/// that is reached and left in a jump is not. The context network sees too few beats to know that. It takes that network's
/// logits, the logarithms of the intervals with their moving medians, and which of them hold a blocked P wave.
pub fn lasting_rates([normal, early, ..]: &mut [Vec<f32>; 4], logs: &[f32], levels: &[f32], blocked: &[bool]) {
    let (fast, calm) = (FAST_S.ln(), CALM_S.ln());
    let mut jumps = in_atria(logs, levels, blocked);
    let lasting = runs(jumps.iter().map(|&(entered, left)| entered || left));
    let is_settled = |run: &Range<usize>| {
        let late = run.clone().filter(|&i| logs[i] - levels[i] > ABRUPT).count();
        run.len() >= SETTLED && late as f32 <= LATE * run.len() as f32
    };
    for i in lasting.into_iter().filter(is_settled).flatten().filter(|&i| levels[i] > calm) {
        jumps[i] = (false, false);
    }
    for (i, jumps) in jumps.into_iter().enumerate().filter(|&(i, _)| (logs[i] - levels[i]).abs() < ON_TIME) {
        match jumps {
            (false, false) => early[i] = early[i].min(normal[i]) - GRADUAL,
            (true, true) if levels[i] < fast => {
                // The likelier of the two keeps its logit, so that V neither gains nor loses.
                let excess = (early[i] + SUDDEN).max(normal[i]) - early[i].max(normal[i]);
                (normal[i], early[i]) = (normal[i] - excess, early[i] + SUDDEN - excess);
            }
            _ => {}
        }
    }
}

/// A sinus tachycardia in a patient with wide complexes looks ventricular once its P waves are hidden. It is not where the
/// rate has risen to it from normal beats with no jump, and the shape does not change where the run starts.
pub fn sinus_tachycardias(chances: &mut [[f32; 5]], seen: &[Seen], logs: &[f32], levels: &[f32]) {
    let wide = runs(chances.iter().map(|&chances| likeliest(chances) == BeatClass::Ventricular));
    for run in wide.into_iter().filter(|run| run.len() >= 3) {
        let first = run.start;
        let gradual = (first.saturating_sub(LONGEST_RISE).max(2)..(first + 3).min(levels.len())).rev();
        let mut gradual = gradual.take_while(|&i| (levels[i] - levels[i - 2]).abs() < ABRUPT);
        let is_start = |i: usize| levels[i] > levels[first] + RISEN && likeliest(chances[i]) == BeatClass::Normal;
        if seen[first].change < UNCHANGED && (logs[first] - levels[first]).abs() < ON_TIME && gradual.any(is_start) {
            let unchanged = run.take_while(|&i| seen[i].change < UNCHANGED);
            unchanged.for_each(|i| overrule(&mut chances[i], BeatClass::Normal));
        }
    }
}

/// The beat after an interpolated V beat has a short interval, but comes no sooner than the sinus node is due.
/// `prematurity` is the logarithm of each interval over the sinus one.
pub fn after_interpolated(chances: &mut [[f32; 5]], prematurity: &[f32]) {
    use BeatClass::{Normal, Supraventricular, Ventricular};
    for i in 2..chances.len() {
        if [i - 2, i - 1, i].map(|i| likeliest(chances[i])) == [Normal, Ventricular, Supraventricular]
            && INTERPOLATED.contains(&(prematurity[i - 1].exp() + prematurity[i].exp()))
        {
            overrule(&mut chances[i], Normal);
        }
    }
}

/// A regular run over 133 a minute with no steady P wave is supraventricular, unless it comes or goes gradually.
pub fn narrow_tachycardias(chances: &mut [[f32; 5]], rr: &[f32], steady_p: &[f32], in_af: &[bool]) {
    let is_racing = |i: usize| rr[i] < RACING_S && !in_af[i] && likeliest(chances[i]) <= BeatClass::Supraventricular;
    for run in runs((0..rr.len()).map(is_racing)) {
        // Medians, so that one ectopic beat or artefact in a sinus tachycardia does not make a start or an end.
        let usual = |beats: Range<usize>| median(rr[beats].iter().copied());
        let is_gradual = |outside: Range<usize>, inside: Range<usize>| {
            usual(outside).zip(usual(inside)).is_some_and(|(outside, inside)| outside < 1.1 * inside)
        };
        let (start, end) = (run.start, run.end);
        if run.len() >= SHORTEST_RACE
            && mean(&steady_p[run.clone()]) < 0.5
            && !is_gradual(start.saturating_sub(SHORTEST_RACE)..start, start..start + SHORTEST_RACE)
            && !is_gradual(end..(end + SHORTEST_RACE).min(rr.len()), end - SHORTEST_RACE..end)
        {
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
    seen: &[Seen],
    rr: &[f32],
    steady_p: &[f32],
    clock: &Clock,
) {
    let fewest = (seen.len() / 2).clamp(4, 12);
    let mut clusters = vec![Vec::new(); cluster_count(seen)];
    seen.iter().enumerate().for_each(|(i, seen)| clusters[seen.cluster()].push(i));
    for members in clusters.iter().filter(|members| members.len() >= fewest) {
        let share = |wanted: &dyn Fn(usize) -> bool| share(members.iter().copied(), wanted);
        let is_racing = |i: usize| rr[i] < FAST_S && (rr[i] / rr[i.saturating_sub(1)] - 1.0).abs() < 0.12;
        let is_wide = |i: usize| {
            let widths =
                found.waves.row(&found.beats[i]).filter_map(|waves| waves.between(Point::QrsOnset, Point::QrsEnd));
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
    fn beats_on_time_lean_from_s_at_a_gradually_reached_rate_and_to_it_at_a_suddenly_reached_one() {
        let ramp = (0..60_u8).map(|i| -0.01 * f32::from(i));
        let mut gradual: Vec<f32> = ramp.clone().chain([-0.6; 40]).chain(ramp.rev()).collect();
        gradual[90] = -0.9;
        let abrupt = [&[0.0; 60][..], &[-0.8; 40], &[0.0; 60]].concat();
        for (logs, expected) in [(gradual, [-GRADUAL, -GRADUAL, 0.0]), (abrupt, [-GRADUAL, SUDDEN, SUDDEN])] {
            let mut logits = [(); 4].map(|()| vec![0.0; 160]);
            lasting_rates(&mut logits, &logs, &crate::dsp::moving_median(&logs, 3), &[]);
            assert_eq!([20, 80, 90].map(|i| (logits[1][i] - logits[0][i]).to_bits()), expected.map(f32::to_bits));
        }
    }

    #[test]
    fn a_calm_rate_between_two_slow_ones_leans_from_s_only_where_it_lasts() {
        let leaning = |between: &[f32]| {
            let logs = [&[0.5; 20], between, &[0.5; 20]].concat();
            let mut logits = [(); 4].map(|()| vec![0.0; logs.len()]);
            lasting_rates(&mut logits, &logs, &crate::dsp::moving_median(&logs, 3), &[]);
            logits[1][21] - logits[0][21]
        };
        assert!(leaning(&[-0.2; 40]) < 0.0);
        for other in [&[-0.2; 12][..], &[-0.6; 40], &[-0.2, -0.2, -0.2, -0.2, -0.2, 0.5].repeat(8)] {
            assert!(leaning(other) >= 0.0, "{other:?}");
        }
    }

    #[test]
    fn a_wide_run_is_sinus_only_where_the_rate_rose_to_it_and_the_shape_stayed() {
        let class = |before: &[f32], change: f32| {
            let logs = [before, &[-0.9; 20]].concat();
            let is_wide = |i: usize| f32::from(i >= before.len());
            let mut chances: Vec<_> = (0..logs.len()).map(|i| [1.0 - is_wide(i), 0.0, is_wide(i), 0.0, 0.0]).collect();
            let mut seen = vec![crate::classify::Observation::default(); logs.len()];
            seen[before.len()].change = change;
            sinus_tachycardias(&mut chances, &Seen::all(&seen), &logs, &crate::dsp::moving_median(&logs, 3));
            likeliest(chances[before.len() + 10])
        };
        let ramp: Vec<f32> = (0..90_u8).map(|i| -0.01 * f32::from(i)).collect();
        let after_a_jump = [&[0.0; 40][..], &[-0.9; 40]].concat();
        assert_eq!(class(&ramp, 0.0), BeatClass::Normal);
        let others = [class(&ramp, 0.3), class(&ramp[..60], 0.0), class(&after_a_jump, 0.0), class(&[-0.9; 40], 0.0)];
        assert_eq!(others, [BeatClass::Ventricular; 4]);
    }

    #[test]
    fn the_beat_after_an_interpolated_one_is_normal_where_it_is_on_time() {
        let class = |before: usize, shares: [f32; 2]| {
            let mut chances = [0, before, 1].map(|class| std::array::from_fn(|i| f32::from(i == class)));
            after_interpolated(&mut chances, &[0.0, shares[0].ln(), shares[1].ln()]);
            likeliest(chances[2])
        };
        assert_eq!(class(2, [0.55, 0.55]), BeatClass::Normal);
        let others = [class(2, [0.5, 0.4]), class(2, [0.85, 0.75]), class(1, [0.55, 0.55])];
        assert_eq!(others, [BeatClass::Supraventricular; 3]);
    }

    #[test]
    fn a_paroxysm_goes_on_through_a_v_beat_and_its_pause() {
        let (sinus, early) = ([(0.9, 0); 10], [(0.3, 2), (0.6, 0)]);
        let found = |parts: &[&[(f32, usize)]]| {
            let beats = [&sinus, &parts.concat()[..], &sinus].concat();
            let (rr, mut chances): (Vec<_>, Vec<_>) =
                beats.iter().map(|&(rr, class)| (rr, std::array::from_fn(|i| f32::from(i == class)))).unzip();
            paroxysms(&mut chances, &rr, &vec![false; rr.len()]).into_iter().map(|run| (run.start, run.end)).next()
        };
        assert_eq!(found(&[&[(0.4, 0); 6], &early, &[(0.4, 0); 6]]), Some((10, 24)));
        assert_eq!(found(&[&[(0.4, 0); 6], &early]), Some((10, 16)));
        assert_eq!(found(&[&[(0.4, 0)], &early, &early, &[(0.6, 0)]]), None);
    }

    #[test]
    fn a_racing_rhythm_is_supraventricular_only_with_no_gradual_end() {
        let ectopic = |rr: &[f32]| {
            let mut chances = vec![[1.0, 0.0, 0.0, 0.0, 0.0]; rr.len()];
            narrow_tachycardias(&mut chances, rr, &vec![0.0; rr.len()], &vec![false; rr.len()]);
            chances.into_iter().filter(|chances| likeliest(*chances) == BeatClass::Supraventricular).count()
        };
        let slowing: Vec<f32> = (0..100_u8).map(|i| 0.35 + 0.002 * f32::from(i)).collect();
        let mut exercise: Vec<f32> = slowing.iter().rev().chain(&slowing).copied().collect();
        (exercise[85], exercise[115]) = (0.5, 0.5);
        assert_eq!([ectopic(&[0.35; 20]), ectopic(&slowing), ectopic(&exercise)], [20, 0, 0]);
    }
}

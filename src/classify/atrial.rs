//! The evidence for atrial fibrillation or flutter at each beat: irregular intervals, and no P wave.

use std::ops::Range;

use rayon::prelude::*;

use super::sawtooth::TWO_TO_ONE_S;
use super::{Case, Intervals, Seen};
use crate::annotation::{Annotations, Beat, Point, Waves};
use crate::dsp::{dot, mean, median, weighted_mean};
use crate::network::sigmoid;
use crate::record::{Clock, Sample};

/// A true P wave stays this close to its usual distance from the complex, in seconds.
const STEADY_S: f32 = 0.018;
/// Beats on each side that give that usual distance.
const REACH: usize = 8;
/// Of the five rows of [`evidence`], and a constant, from `training/fit_atrial.py`. A network did worse on unseen
/// patients, even with spliced records to learn from. The first is raised by a fifth, which the figures on them favour.
const WEIGHTS: [f32; 5] = [0.36, -1.48, -3.91, -3.57, -2.23];
const CONSTANT: f32 = 4.03;
/// Added to that fit, whose examples of other rhythms include fibrillation that `svdb` does not label.
const LEANING: f32 = 0.3;
/// What the interval network's logit lies below this counts so much more, or frequent ectopy would pass for fibrillation
/// wherever the P waves cannot be seen.
const PLAIN_PATTERN: (f32, f32) = (-5.0, 0.5);
/// A beat is late by this logarithm, and such beats are sought among so many on each side.
const LATE: (f32, usize) = (0.05, 16);
/// Where over this share of them has a P wave, the logit falls by this much for the whole of it. Among early atrial beats,
/// and in a Wenckebach block, they alone show it.
const SINUS_SHOWN: (f32, f32) = (0.4, 10.0);
/// Fibrillation surrounds a run of at most so many beats where it has this mean chance in as many on each side.
const SURROUNDING: (usize, f32) = (30, 0.8);
/// Flutter is as likely as fibrillation at this periodicity of the waves. Outside an episode it needs more, since the T and
/// P waves of a sinus rhythm can be evenly spaced.
const SAWTOOTH: [f32; 2] = [0.58, 0.68];

/// The share of the better half of the leads in which something holds. A dead lead has no marks, and does not count.
fn better_half(leads: impl Iterator<Item = (Waves, bool)>) -> f32 {
    let living = leads.filter(|(waves, _)| waves.has_marks());
    let (count, holding) =
        living.fold((0_u16, 0), |(count, holding), (_, holds)| (count + 1, holding + u16::from(holds)));
    (f32::from(holding) / f32::from(count.div_ceil(2).max(1))).min(1.0)
}

/// The share of the better half of the leads that show a P wave, given the marks in each of the beat `at` this sample. In
/// heart block the wave is there, but not steady.
pub fn p_wave_shown(at: Sample, leads: impl Iterator<Item = Waves>) -> f32 {
    better_half(leads.map(|waves| (waves, waves.at(at, Point::P).is_some())))
}

/// The mean seconds from a beat's P wave to its complex, in the leads that have both.
pub fn p_delay(found: &Annotations, beat: &Beat, clock: &Clock) -> Option<f32> {
    let delays = found.waves.row(beat).filter_map(|waves| waves.between(Point::P, Point::QrsOnset));
    let (sum, count) = delays.fold((0.0, 0.0), |(sum, count), delay| (sum + clock.lasting(delay) as f32, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The share of the living leads in which a beat has a P wave.
pub fn p_share(found: &Annotations, beat: &Beat) -> f32 {
    let living = || found.waves.row(beat).filter(Waves::has_marks);
    living().filter_map(|waves| waves.between(Point::P, Point::QrsOnset)).count() as f32
        / living().count().max(1) as f32
}

/// For each beat, the mean of these `shares` over the late conducted beats, on the side where it is lower. So the sinus
/// rhythm beside an episode does not count.
pub fn after_pauses(shares: impl Fn(usize) -> f32, seen: &[Seen], intervals: &Intervals) -> Vec<f32> {
    let mut sums = vec![(0.0, 0.0); seen.len() + 1];
    for (i, seen) in seen.iter().enumerate() {
        let is_late = seen.is_conducted() && intervals.relative[i] > LATE.0;
        sums[i + 1] = if is_late { (sums[i].0 + f64::from(shares(i)), sums[i].1 + 1.0) } else { sums[i] };
    }
    let mean = |from: usize, to: usize| ((sums[to].0 - sums[from].0) / (sums[to].1 - sums[from].1 + 1.0)) as f32;
    (0..seen.len())
        .map(|i| mean(i.saturating_sub(LATE.1), i + 1).min(mean(i, seen.len().min(i + LATE.1 + 1))))
        .collect()
}

/// The mean of a value over the conducted beats near each.
fn around(values: &[f32], seen: &[Seen]) -> Vec<f32> {
    let conducted: Vec<f32> = seen.iter().map(|seen| f32::from(seen.is_conducted())).collect();
    weighted_mean(values, &conducted, 3, (0.5, 0.001))
}

/// For each beat, the mean [`p_wave_shown`] of the conducted ones near it.
pub fn p_waves(found: &Annotations, seen: &[Seen]) -> Vec<f32> {
    let shown: Vec<f32> = found.beats.iter().map(|beat| p_wave_shown(beat.at, found.waves.row(beat))).collect();
    around(&shown, seen)
}

/// For each beat, the share of the better half of the leads with a P wave that lies where the beat's neighbours have theirs.
pub fn steady_p_waves(found: &Annotations, clock: &Clock) -> Vec<f32> {
    let count = found.beats.len();
    let steady_in = |&lead: &usize| -> Vec<bool> {
        let offset =
            |beat| found.waves.of(beat, lead).between(Point::P, Point::QrsOnset).map(|pr| clock.lasting(pr) as f32);
        let offsets: Vec<Option<f32>> = found.beats.iter().map(offset).collect();
        let is_steady = |i: usize| {
            let others =
                (i.saturating_sub(REACH)..(i + REACH + 1).min(count)).filter(|&j| j != i).filter_map(|j| offsets[j]);
            offsets[i].is_some_and(|own| median(others).is_some_and(|usual| (own - usual).abs() <= STEADY_S))
        };
        (0..count).map(is_steady).collect()
    };
    let leads: Vec<Vec<bool>> = found.waves.leads.par_iter().map(steady_in).collect();
    (0..count).map(|i| better_half(found.waves.row(&found.beats[i]).zip(leads.iter().map(|lead| lead[i])))).collect()
}

/// For each beat: the interval network's logit; the shares of its neighbours that have a steady P wave, and an interval
/// that follows a pattern; how well their P waves agree; and the share that have any P wave.
///
/// The rate is no evidence. It would tell a slow, uneven escape rhythm from fibrillation, and hide slow fibrillation.
pub fn evidence(case: &Case) -> [Vec<f32>; 5] {
    [
        case.irregularity.iter().map(|logit| logit.clamp(-10.0, 6.0)).collect(),
        around(&case.steady_p, case.seen),
        case.intervals.patterned(),
        case.seen.iter().map(|seen| seen.p_agreement).collect(),
        case.p_waves.clone(),
    ]
}

/// Added to the logit of fibrillation in a recording of so few beats, such as a resting ECG, that their evidence is weak.
fn brevity(beats: usize) -> f32 {
    16.0 / (beats as f32 + 4.0)
}

/// The chance at each beat, given its [`evidence`] and the share of P waves [`after_pauses`].
pub fn fibrillation(rows: &[Vec<f32>; 5], late_p: &[f32]) -> Vec<f32> {
    let leaning = CONSTANT + LEANING + brevity(late_p.len());
    let against = |i: usize| {
        SINUS_SHOWN.1 * (late_p[i] - SINUS_SHOWN.0).max(0.0) + PLAIN_PATTERN.1 * (PLAIN_PATTERN.0 - rows[0][i]).max(0.0)
    };
    (0..late_p.len())
        .map(|i| sigmoid(dot(&rows.each_ref().map(|row| row[i]), &WEIGHTS) + leaning - against(i)))
        .collect()
}

/// Whether a brief run has fibrillation on both sides, given its `chances`.
pub fn surrounds(chances: &[f32], run: &Range<usize>) -> bool {
    let (beats, least) = SURROUNDING;
    let sides = [chances[..run.start].rchunks_exact(beats).next(), chances[run.end..].get(..beats)];
    run.len() <= beats && sides.iter().all(|side| side.is_some_and(|side| mean(side) > least))
}

/// See [`super::Case::flutter`].
pub fn flutter(seen: &[Seen], irregularity: &[f32], intervals: &Intervals) -> Vec<[f32; 2]> {
    // A few seconds look periodic by chance.
    let (leaning, fast) = (-1.5 * brevity(seen.len()), TWO_TO_ONE_S.ln());
    let chances = |i: usize| {
        let [within, beside] = SAWTOOTH.map(|even| 14.0 * (seen[i].sawtooth - even) + leaning);
        // Any slow and regular rhythm has some period that fits its waves.
        let is_telling = intervals.levels[i] < fast || intervals.regular[i] < 0.5;
        // Flutter, unlike fibrillation, is often conducted regularly.
        [sigmoid(within - 0.15 * irregularity[i].clamp(-10.0, 0.0)), if is_telling { sigmoid(beside) } else { 0.0 }]
    };
    (0..seen.len()).map(chances).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    #[test]
    fn fibrillation_surrounds_only_a_brief_run_with_it_on_both_sides() {
        let chances = [[0.1; 50], [0.95; 50], [0.95; 50], [0.95; 50]].concat();
        let runs = [100..120, 55..75, 100..140, 180..190, 10..20];
        assert_eq!(runs.map(|run| surrounds(&chances, &run)), [true, false, false, false, false]);
    }

    #[test]
    fn only_late_beats_on_both_sides_show_p_waves_after_pauses() {
        let intervals = Intervals::of_seconds([0.6, 0.6, 1.0].repeat(40).into_iter());
        let seen = vec![Observation::default(); 120];
        let share = |has_p: fn(usize) -> bool| after_pauses(|i| f32::from(has_p(i)), &Seen::all(&seen), &intervals)[60];
        assert!(share(|i| i % 3 == 2) > 0.8);
        assert!(share(|i| i % 3 != 2).max(share(|i| i < 60)) < 0.01);
    }

    #[test]
    fn a_plain_pattern_of_intervals_or_p_waves_after_pauses_outweigh_the_lack_of_others() {
        let is_found = |logit: f32, late_p: f32| {
            fibrillation(&[logit, 0.0, 0.3, 0.0, 0.0].map(|value| vec![value; 500]), &[late_p; 500])[0] > 0.5
        };
        assert_eq!([is_found(-4.0, 0.4), is_found(-7.5, 0.0), is_found(0.0, 0.8)], [true, false, false]);
    }

    #[test]
    fn a_sawtooth_carries_an_episode_on_unless_the_rhythm_is_slow_and_regular() {
        let beside = |script: &str| {
            let (record, review) = crate::testing::beats_only(&script.repeat(30));
            let seen = [Observation { sawtooth: 0.85, ..Observation::default() }; 60];
            let intervals = Intervals::of(&review.shown().beats, &record.clock);
            flutter(&Seen::all(&seen), &[-10.0; 60], &intervals)[30][1] > 0.5
        };
        assert_eq!(["N440 N440 ", "N880 N660 ", "N880 N880 "].map(beside), [true, true, false]);
    }
}

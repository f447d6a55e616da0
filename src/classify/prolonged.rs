//! Ventricular rhythms that fill an excerpt. Their complex is the usual one there, so the networks have no conducted beat
//! to compare it with, and can call it normal. The rest of the recording tells.

use std::ops::Range;

use super::hindsight::overrule;
use super::origin::{FAST_S, UNLIKE};
use super::{Case, Cluster, Seen, cluster, likeliest};
use crate::annotation::BeatClass::{Normal, Paced, Supraventricular, Ventricular};
use crate::dsp::{mean, runs};

/// Each end of a tachycardia has so many beats. Over this share of them must be V.
const END: usize = 24;
const AGREED: f32 = 0.7;
/// The start alone will do where the beat network too gives it this chance of V.
const SECONDED: f32 = 0.15;
/// As the rate changes, the shape can drift this far.
const DRIFT: f32 = 0.1;
/// A shape is conducted where so many of its beats surely are, and this share of them.
const FEWEST_SURE: f32 = 20.0;
const SURE: f32 = 0.6;
/// The slopes of a ventricular one are spread over this many times as long.
const WIDER: f32 = 1.15;
/// Fast complexes ride on T waves, which change their shape, so they must be further off than [`UNLIKE`].
const UNLIKE_FAST: f32 = 0.4;
/// A run has so many beats. Unless it is sudden, it has under this share of steady P waves, and this of regular intervals.
const FEWEST: usize = 100;
const UNLED: f32 = 0.3;
const REGULAR: f32 = 0.7;
/// A slower rhythm opens with so many V beats, and is over where so many in a row have other shapes. The T wave of a V beat
/// can pass for a P wave, so it may have up to this share of them.
const OPENING: usize = 8;
const BREAK: usize = 4;
const PARTLY_LED: f32 = 0.5;

/// A shape that is V at the ends of a tachycardia is V for as long as the sudden rate lasts. `apart` gives the
/// distance between two clusters.
fn carry_ends_inward(chances: &mut [[f32; 5]], seen: &[Seen], sudden: &[bool], apart: impl Fn(usize, usize) -> f32) {
    for run in runs(sudden.iter().copied()).into_iter().filter(|run| run.len() > 2 * END) {
        let is_seconded =
            seen[run.start..][..END].iter().map(|seen| seen.chances[2]).sum::<f32>() > SECONDED * END as f32;
        // Where it ends with the recording, no conducted beat is near.
        let last = if is_seconded || run.end == seen.len() { 0 } else { END };
        let ends = (run.start..run.start + END).chain(run.end - last..run.end);
        let mut shapes: Vec<usize> =
            ends.filter(|&i| likeliest(chances[i]) == Ventricular).map(|i| seen[i].cluster()).collect();
        if shapes.len() as f32 > AGREED * (END + last) as f32 {
            shapes.dedup();
            let is_alike = |&i: &usize| shapes.iter().any(|&shape| apart(shape, seen[i].cluster()) < DRIFT);
            run.filter(is_alike).for_each(|i| overrule(&mut chances[i], Ventricular));
        }
    }
}

/// A new shape that opens as V stays V while it lasts, if the beat network agrees. `is_unled` must hold for its run, and
/// `apart` gives the distance between two clusters.
fn carry_opening_on(
    chances: &mut [[f32; 5]],
    seen: &[Seen],
    is_unled: impl Fn(Range<usize>) -> bool,
    apart: impl Fn(usize, usize) -> f32,
) {
    let (openings, mut end) = (runs(chances.iter().map(|&chances| likeliest(chances) == Ventricular)), 0);
    for opening in openings.into_iter().filter(|run| run.len() >= OPENING && run.start >= BREAK) {
        let shape = seen[opening.end - 1].cluster();
        let is_alike = |i: usize| seen[i].cluster() == shape || apart(shape, seen[i].cluster()) < DRIFT;
        let is_break = |first: usize| !(first..seen.len().min(first + BREAK)).any(is_alike);
        // The first beats of a shape can come before the opening.
        if opening.start < end || !is_break(opening.start.saturating_sub(2 * BREAK)) {
            continue;
        }
        end = (opening.end..seen.len()).find(|&first| is_break(first)).unwrap_or(seen.len());
        let run = opening.start..end;
        let is_seconded =
            seen[run.clone()].iter().map(|seen| seen.chances[2]).sum::<f32>() > SECONDED * run.len() as f32;
        if run.len() >= FEWEST && is_seconded && is_unled(run.clone()) {
            for i in run.filter(|&i| is_alike(i)) {
                if likeliest(chances[i]) <= Supraventricular {
                    overrule(&mut chances[i], Ventricular);
                }
            }
        }
    }
}

/// For each cluster, the distance of its complex from the nearest conducted one; zero unless it is wider than all of them.
/// `surely_conducted` says from zero to one which beats are.
fn foreignness(seen: &[Seen], clusters: &[Cluster], surely_conducted: &dyn Fn(usize) -> f32) -> Vec<f32> {
    let of_clusters =
        |value: &dyn Fn(usize) -> f32| cluster::means((0..seen.len()).map(|i| (seen[i].cluster(), value(i))));
    let (sure, spreads) = (of_clusters(surely_conducted), of_clusters(&|i| seen[i].spread_s));
    let conducted: Vec<usize> = (0..sure.len())
        .filter(|&own| sure[own] > SURE && sure[own] * clusters[own].beats as f32 >= FEWEST_SURE)
        .collect();
    let apart = |own: usize, other: usize| {
        let is_wider = spreads[own] > WIDER * spreads[other];
        if is_wider { clusters[other].shape.complex_distance(&clusters[own].shape) } else { 0.0 }
    };
    (0..sure.len())
        .map(|own| conducted.iter().map(|&other| apart(own, other)).reduce(f32::min).unwrap_or(0.0))
        .collect()
}

/// A long run of foreign complexes is ventricular where it has a sudden rate, or a regular one and no P waves.
/// `apart` gives the distance between two clusters.
pub fn find_foci(
    chances: &mut [[f32; 5]],
    case: &Case,
    clusters: &[Cluster],
    in_af: &[bool],
    apart: impl Fn(usize, usize) -> f32 + Copy,
) {
    let (seen, regular) = (case.seen, &case.intervals.regular);
    let sudden: Vec<bool> = case.intervals.sudden().iter().zip(in_af).map(|(&is, &in_af)| is && !in_af).collect();
    carry_ends_inward(chances, seen, &sudden, apart);
    let is_slow_and_unled = |run: Range<usize>| {
        mean(&case.intervals.levels[run.clone()]) > FAST_S.ln()
            && mean(&case.steady_p[run.clone()]) < PARTLY_LED
            && mean(&regular[run]) > REGULAR
    };
    carry_opening_on(chances, seen, is_slow_and_unled, apart);
    // In a tachycardia a T wave can pass for a P wave.
    let surely_conducted = |i: usize| {
        let shown = if in_af[i] { 1.0 - regular[i] } else { case.steady_p[i] };
        shown * f32::from(!sudden[i] && likeliest(chances[i]) == Normal)
    };
    let foreignness = foreignness(seen, clusters, &surely_conducted);
    let is_suspect = |i: usize| {
        let least = if sudden[i] { UNLIKE_FAST } else { UNLIKE };
        foreignness[seen[i].cluster()] > least && !in_af[i] && likeliest(chances[i]) != Paced
    };
    for run in runs((0..seen.len()).map(is_suspect)).into_iter().filter(|run| run.len() >= FEWEST) {
        let is_unled = mean(&case.steady_p[run.clone()]) < UNLED && mean(&regular[run.clone()]) > REGULAR;
        for i in run.filter(|&i| is_unled || sudden[i]) {
            if likeliest(chances[i]) <= Supraventricular {
                overrule(&mut chances[i], Ventricular);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    #[test]
    fn the_middle_of_a_tachycardia_follows_its_ends_where_they_agree() {
        let middle = |ends: [usize; 2], excerpt_cluster: u8, wide: f32| {
            let classes = [[ends[0]; 30], [1; 30], [ends[1]; 30], [0; 30]].concat();
            let mut chances: Vec<_> = classes.iter().map(|&own| std::array::from_fn(|i| f32::from(i == own))).collect();
            let mut seen =
                vec![Observation { chances: [1.0 - wide, 0.0, wide, 0.0, 0.0], ..Observation::default() }; 120];
            seen[45].excerpt_cluster = excerpt_cluster;
            let apart = |one: usize, other: usize| 0.6 * DRIFT * one.abs_diff(other) as f32;
            carry_ends_inward(&mut chances, &Seen::all(&seen), &[&[true; 90][..], &[false; 30]].concat(), apart);
            likeliest(chances[45])
        };
        assert_eq!([middle([2, 2], 0, 0.0), middle([2, 2], 1, 0.0), middle([2, 1], 0, 0.3)], [Ventricular; 3]);
        assert_eq!([middle([2, 1], 0, 0.0), middle([2, 2], 2, 0.0), middle([1, 2], 0, 0.3)], [Supraventricular; 3]);
    }

    #[test]
    fn a_new_shape_that_opens_as_v_stays_so_through_a_capture_beat() {
        let classes = |opening: usize, before: u8, wide: f32, is_unled: bool| {
            let shapes = [vec![before; 20], vec![1; 70], vec![0], vec![1; 70], vec![0; BREAK], vec![1; 20]].concat();
            let chances = [1.0 - wide, 0.0, wide, 0.0, 0.0];
            let seen: Vec<_> = shapes
                .iter()
                .map(|&excerpt_cluster| Observation { chances, excerpt_cluster, ..Default::default() })
                .collect();
            let mut chances = vec![[1.0, 0.0, 0.0, 0.0, 0.0]; seen.len()];
            chances[20..20 + opening].fill([0.0, 0.0, 1.0, 0.0, 0.0]);
            carry_opening_on(&mut chances, &Seen::all(&seen), |_| is_unled, |_, _| 1.0);
            [90, 160, 170].map(|beat| likeliest(chances[beat]))
        };
        assert_eq!(classes(OPENING, 0, 0.3, true), [Normal, Ventricular, Normal]);
        let others =
            [(OPENING - 1, 0, 0.3, true), (OPENING, 1, 0.3, true), (OPENING, 0, 0.1, true), (OPENING, 0, 0.3, false)];
        assert_eq!(
            others.map(|(opening, before, wide, is_unled)| classes(opening, before, wide, is_unled)),
            [[Normal; 3]; 4]
        );
    }
}

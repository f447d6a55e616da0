//! The chance of each class, from the networks and from the other beats of the same shape.

use super::{Seen, cluster, normalised};
use crate::network::{logit, softmax};

/// Added to the logits of N, S, V and F. On unseen patients the networks call too few beats V. They have learned F
/// mostly from spliced records, and can take the normal beat before a ventricular run for one.
const LEANING: [f32; 4] = [0.0, 0.0, 0.3, -1.0];
/// Added to the logit of pacing, for shapes that start gently and abruptly. Truly paced shapes are mostly far above it, and
/// a false one hides ventricular beats.
const PACED_LEANING: (f32, f32) = (-8.0, -1.0);
/// The most that the other beats of its shape add to a beat's logit of V, or take from it.
const KINSHIP: f32 = 2.0;
/// A beat this far from the one before it does not carry on its run.
const CHANGED: f32 = 0.15;

/// Of N, S, V, F and paced. `logits` are those of the context and waterfall networks, a row for each class.
///
/// Pacing is left to the beat network: too few paced patients are at hand for the other two to learn it.
pub fn chances(logits: &[Vec<f32>], seen: &[Seen], in_af: &[bool]) -> Vec<[f32; 5]> {
    let own = |i: usize| {
        let [normal, early, wide, fused] = softmax([0, 1, 2, 3].map(|class| logits[class][i] + LEANING[class]));
        [normal, early, wide, fused, 0.0]
    };
    let mut all: Vec<[f32; 5]> = (0..seen.len()).map(own).collect();
    let ventricular = cluster::means(seen.iter().zip(&all).map(|(seen, chances)| (seen.cluster(), chances[2])));
    let factors: Vec<f32> = ventricular.iter().map(|mean| (KINSHIP * (2.0 * mean - 1.0)).exp()).collect();
    let paced = cluster::means(seen.iter().map(|seen| (seen.cluster(), seen.chances[4])));
    let abrupt = cluster::means(seen.iter().map(|seen| (seen.cluster(), seen.abruptness)));
    let leanings = abrupt.into_iter().map(|share| PACED_LEANING.0 + share * (PACED_LEANING.1 - PACED_LEANING.0));
    let paced: Vec<f32> =
        paced.into_iter().zip(leanings).map(|(mean, leaning)| 2.0 * logit(mean, 0.001) + leaning).collect();
    let mut follows_v = false;
    for ((chances, seen), &in_af) in all.iter_mut().zip(seen).zip(in_af) {
        // In fibrillation a conducted beat can come at any time, and one that captures the ventricles after a V beat is
        // early too. So there its shape may also speak against V.
        let may_capture = follows_v && seen.change > CHANGED;
        chances[2] *= factors[seen.cluster()].max(f32::from(!in_af && !may_capture));
        chances[4] = chances.iter().sum::<f32>() * (paced[seen.cluster()] + 0.5 * logit(seen.chances[4], 0.001)).exp();
        *chances = normalised(*chances);
        follows_v = chances[2] > 0.5;
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::annotation::BeatClass::{Normal, Paced, Ventricular};
    use crate::classify::Observation;

    #[test]
    fn a_beat_follows_its_shape_where_its_own_evidence_is_weak() {
        // The cluster, the beat network's chance of pacing, and the context network's logit of V.
        let beats = [(0, 0.0, -1.0, Normal), (1, 0.0, -1.0, Ventricular), (2, 0.8, 5.0, Paced), (3, 0.8, -5.0, Normal)];
        let others = [(0, 0.0, -5.0, Normal), (1, 0.0, 5.0, Ventricular), (2, 0.8, 5.0, Paced), (3, 0.1, -5.0, Normal)];
        let (barely_paced, gentle) = ([(4, 0.55, 5.0, Ventricular); 5], [(5, 0.9, -5.0, Normal); 5]);
        let all = [&beats[..], &others.repeat(9), &barely_paced, &gentle].concat();
        let observe = |&(cluster, paced, ..): &(u8, f32, f32, _)| Observation {
            excerpt_cluster: cluster,
            chances: [1.0 - paced, 0.0, 0.0, 0.0, paced],
            abruptness: f32::from(cluster != 5),
            ..Observation::default()
        };
        let logits = [vec![0.0; 50], vec![-9.0; 50], all.iter().map(|beat| beat.2).collect(), vec![-9.0; 50]];
        let found = chances(&logits, &Seen::all(&all.iter().map(observe).collect::<Vec<_>>()), &[false; 50]);
        assert!(found.into_iter().map(crate::classify::likeliest).eq(all.iter().map(|beat| beat.3)));
    }

    #[test]
    fn only_in_fibrillation_or_after_v_does_a_conducted_shape_speak_against_v() {
        let seen = [Observation { chances: [1.0, 0.0, 0.0, 0.0, 0.0], change: 0.5, ..Observation::default() }; 20];
        let logits = [vec![0.0; 20], vec![-9.0; 20], [&[0.7, 3.0, 0.7][..], &[-5.0; 17]].concat(), vec![-9.0; 20]];
        let classes = |in_af: bool| {
            let found = chances(&logits, &Seen::all(&seen), &[in_af; 20]);
            [found[0], found[1], found[2]].map(crate::classify::likeliest)
        };
        assert_eq!([false, true].map(classes), [[Ventricular, Ventricular, Normal], [Normal, Ventricular, Normal]]);
    }
}

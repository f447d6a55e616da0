//! How likely a beat is to be wrong, and why, in the reader's words.

use super::intervals::Intervals;
use super::{Observation, cluster};
use crate::annotation::{Beat, BeatClass, Reason};
use crate::dsp::arg_max;
use crate::network::softmax;

/// Below this a beat needs no reason.
const NEGLIGIBLE: f32 = 0.02;
/// An interval this much shorter than its neighbours, as a logarithm, is early.
const EARLY: f32 = -0.1;
/// The doubt that is added where all other beats of its shape fall on the other side of V, and where the beat network
/// is sure of another class.
const LONELY: f32 = 0.2;
const DISPUTED: f32 = 0.05;

/// `chances` are those of N, S, V, F and paced, with everything taken into account. `logits` are the context
/// network's, before any leaning or overruling.
pub fn assess(
    beats: &mut [Beat],
    seen: &[Observation],
    chances: &[[f32; 5]],
    logits: &[Vec<f32>],
    intervals: &Intervals,
    in_af: &[bool],
) {
    let is_ventricular = |beat: &Beat| f32::from(beat.class == BeatClass::Ventricular);
    let ventricular = cluster::means(seen.iter().zip(&*beats).map(|(seen, beat)| (seen.cluster, is_ventricular(beat))));
    for i in 0..beats.len() {
        let (class, seen, chances) = (beats[i].class, &seen[i], chances[i]);
        let rival = arg_max(BeatClass::ALL[..5].iter().copied().filter(|rival| *rival != class), |rival| {
            chances[rival as usize]
        });
        let between = |other: BeatClass| class == other || rival == Some(other);
        let early = intervals.relative[i] < EARLY;
        let class_reason = match () {
            () if seen.noise > 0.5 => Reason::Noisy,
            () if between(BeatClass::Paced) => Reason::MaybePaced,
            () if between(BeatClass::Fusion) => Reason::BetweenShapes,
            () if between(BeatClass::Ventricular) && early => Reason::EarlyAndOdd,
            () if between(BeatClass::Ventricular) && seen.widening > 0.15 && intervals.logs[i] > -0.7 => {
                Reason::WideOnTime
            }
            () if between(BeatClass::Ventricular) => Reason::OddShape,
            () if seen.fibrillation > 0.3 => Reason::IrregularRhythm,
            () => Reason::SlightlyEarly,
        };
        // A gap of about two intervals, after a beat that came on time, is where a missed beat would leave one.
        let gap = intervals.relative.get(i + 1).is_some_and(|&next| next > 0.55 && beats[i + 1].joined) && !early;
        let against = |chances: [f32; 5]| 1.0 - chances.get(class as usize).copied().unwrap_or(0.5);
        let strays = |chances: [f32; 5]| {
            against(chances) - if in_af[i] && class == BeatClass::Normal { chances[1] } else { 0.0 }
        };
        let [normal, atrial, wide, fused] = softmax([0, 1, 2, 3].map(|class| logits[class][i]));
        let unruled =
            if class == BeatClass::Paced { against(chances) } else { strays([normal, atrial, wide, fused, 0.0]) };
        let lonely = (is_ventricular(&beats[i]) - ventricular[seen.cluster]).abs();
        let doubts = [
            (against(chances).midpoint(unruled) + LONELY * lonely + DISPUTED * strays(seen.chances), class_reason),
            ((1.0 - seen.presence).powi(2) * 1.5, Reason::Faint),
            (if gap && !in_af[i] { 0.1 + 0.2 * seen.noise } else { 0.0 }, Reason::GapAfter),
        ];
        beats[i].doubt = (1.0 - doubts.iter().map(|(doubt, _)| 1.0 - doubt.min(1.0)).product::<f32>()).clamp(0.0, 1.0);
        let worst = arg_max(doubts, |(doubt, _)| doubt).filter(|_| beats[i].doubt >= NEGLIGIBLE);
        beats[i].reason = worst.map_or(Reason::None, |(_, reason)| reason);
    }
}

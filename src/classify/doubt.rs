//! How likely a beat is to be wrong, and why, in the reader's words.

use super::{Case, cluster, peers};
use crate::annotation::{Beat, BeatClass, Reason};
use crate::dsp::arg_max;
use crate::network::{logit, sigmoid, softmax};

/// Below this a beat needs no reason, and its peers are not asked.
const NEGLIGIBLE: f32 = 0.02;
/// An interval this much shorter than its neighbours, as a logarithm, is early.
const EARLY: f32 = -0.1;
/// The share of the doubt that comes from the context network alone, before any rule.
const UNRULED: f32 = 0.7;
/// Added to its logits of N, S, V and F here. A beat that it calls S is wrong more often than it says, and a V less often.
const LEANING: [f32; 4] = [0.0, -0.8, 0.7, 0.0];
/// The doubt that is added where all other beats of its shape fall on the other side of V.
const LONELY: f32 = 0.35;
/// The share of its chance of V that speaks for a beat that was found to be fused.
const FUSED_AS_V: f32 = 0.85;
/// The weight of close peers beside that of the beat's own evidence.
const PEERS: f32 = 2.0;

/// How the classes were settled.
pub struct Settled<'a> {
    /// Of N, S, V, F and paced, with everything taken into account.
    pub chances: &'a [[f32; 5]],
    /// The context network's, a row for each class.
    pub logits: &'a [Vec<f32>],
    pub in_af: &'a [bool],
}

fn against(chances: [f32; 5], class: BeatClass) -> f32 {
    1.0 - chances.get(class as usize).copied().unwrap_or(0.5)
}

/// For each beat, the chance that its class is wrong.
fn of_classes(beats: &[Beat], case: &Case, settled: &Settled) -> Vec<f32> {
    let is_ventricular = |beat: &Beat| f32::from(beat.class == BeatClass::Ventricular);
    let ventricular =
        cluster::means(case.seen.iter().zip(beats).map(|(seen, beat)| (seen.cluster, is_ventricular(beat))));
    let own = |(i, beat): (usize, &Beat)| {
        let [normal, early, wide, fused] = softmax([0, 1, 2, 3].map(|class| settled.logits[class][i] + LEANING[class]));
        // An early beat is normal in fibrillation, as far as that is sure.
        let excused = if settled.in_af[i] { early * case.fibrillation[i] } else { 0.0 };
        // The network takes most fusion beats for V, which is then no news.
        let merged = if beat.class == BeatClass::Fusion { FUSED_AS_V * wide } else { 0.0 };
        let network = [normal + excused, early - excused, wide - merged, fused + merged, settled.chances[i][4]];
        let lonely = (is_ventricular(beat) - ventricular[case.seen[i].cluster]).abs();
        UNRULED * against(network, beat.class)
            + (1.0 - UNRULED) * against(settled.chances[i], beat.class)
            + LONELY * lonely
    };
    let mut doubts: Vec<f32> = beats.iter().enumerate().map(own).collect();
    let point = |i: usize| peers::point(&case.seen[i].sketch, &case.intervals.logs, case.prematurity[i], i);
    for vote in peers::votes(settled.chances, point, |i| doubts[i] >= NEGLIGIBLE) {
        let (own, theirs) =
            (logit(doubts[vote.beat], 0.01), logit(against(vote.chances, beats[vote.beat].class), 0.03));
        doubts[vote.beat] = sigmoid((own + PEERS * vote.weight * theirs) / (1.0 + PEERS * vote.weight));
    }
    doubts
}

pub fn assess(beats: &mut [Beat], case: &Case, settled: &Settled) {
    let intervals = &case.intervals;
    for (i, of_class) in of_classes(beats, case, settled).into_iter().enumerate() {
        let (class, seen) = (beats[i].class, &case.seen[i]);
        let rival = arg_max(BeatClass::ALL[..5].iter().copied().filter(|rival| *rival != class), |rival| {
            settled.chances[i][rival as usize]
        });
        let between = |other: BeatClass| class == other || rival == Some(other);
        let early = intervals.relative[i] < EARLY;
        let class_reason = match () {
            () if seen.noise > 0.5 => Reason::Noisy,
            () if settled.in_af[i] && settled.chances[i][0] > 0.9 => Reason::IrregularRhythm,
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
        let doubts = [
            (of_class, class_reason),
            ((1.0 - seen.presence).powi(2) * 1.5, Reason::Faint),
            (if gap && !settled.in_af[i] { 0.1 + 0.2 * seen.noise } else { 0.0 }, Reason::GapAfter),
        ];
        beats[i].doubt = (1.0 - doubts.iter().map(|(doubt, _)| 1.0 - doubt.min(1.0)).product::<f32>()).clamp(0.0, 1.0);
        let worst = arg_max(doubts, |(doubt, _)| doubt).filter(|_| beats[i].doubt >= NEGLIGIBLE);
        beats[i].reason = worst.map_or(Reason::None, |(_, reason)| reason);
    }
}

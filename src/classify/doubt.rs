//! How likely a beat is to be wrong, and why, in the reader's words.

use super::origin::FAST_S;
use super::{Case, Seen, cluster, normalised, peers, reset};
use crate::annotation::{Beat, BeatClass, Reason};
use crate::dsp::{arg_max, moving_mean, moving_median};
use crate::network::{logit, sigmoid, softmax};

/// Below this a beat needs no reason, and its peers are not asked.
const NEGLIGIBLE: f32 = 0.02;
/// An interval this much shorter than its neighbours, as a logarithm, is early.
const EARLY: f32 = -0.1;
/// The share of the doubt that comes from the networks alone, before any rule.
const UNRULED: f32 = 0.6;
/// So many beats are the end of a spell of a bundle branch block. The others keep this share of the doubt in their class.
const SPELL: (usize, f32) = (2, 0.1);
/// Added to their logits of N, S, V and F here. A beat that they call S is wrong more often than they say, and a V less.
const LEANING: [f32; 4] = [0.0, -0.8, 1.2, 0.0];
/// The doubt that is added where all other beats of its shape fall on the other side of V.
const LONELY: f32 = 0.5;
/// The share of its chance of V that speaks for a beat that was found to be fused.
const FUSED_AS_V: f32 = 0.85;
/// The weight of close peers beside that of the beat's own evidence.
const PEERS: f32 = 4.0;
/// The factor on their odds of V, since a missed V beat hides among many that are just like it.
const PEERS_V: f32 = 1.2;
/// The share of the beat network's chance of N that speaks against S, and the reverse.
const DISSENT: f32 = 0.2;
/// The doubt of normal beats whose P waves are nothing like those of so many beats on each side, as in a junctional rhythm.
const OTHER_P: f32 = 0.04;
const P_REACH: usize = 100;
/// In fibrillation, a beat with this chance of V or F is doubted for its shape.
const ODD_IN_AF: f32 = 0.1;
/// The doubt of V beats that clearly reset the sinus node.
const RESET: f32 = 0.4;
/// A gap is this much longer than its neighbours, as a logarithm, and has this doubt even where its line is quiet.
const GAP: f32 = 0.3;
const QUIET_GAP: f32 = 0.02;

/// How the classes were settled.
pub struct Settled<'a> {
    /// Of N, S, V, F and paced, with everything taken into account.
    pub chances: &'a [[f32; 5]],
    /// The networks', before any rule but that of the rate: a row for each class.
    pub logits: &'a [Vec<f32>],
    pub in_af: &'a [bool],
    /// The networks called it V, but it was conducted with a bundle branch block.
    pub aberrant: &'a [bool],
}

impl Settled<'_> {
    /// A spell of a block is judged at its ends. Its other beats would crowd everything else out of the reader's list.
    fn is_within_spell(&self, beat: usize) -> bool {
        let around = beat.checked_sub(SPELL.0).and_then(|first| self.aberrant.get(first..=beat + SPELL.0));
        around.is_some_and(|around| !around.contains(&false))
    }
}

fn against(chances: [f32; 5], class: BeatClass) -> f32 {
    1.0 - chances.get(class as usize).copied().unwrap_or(0.5)
}

/// For each beat, the chance that its class is wrong, and the highest chance of V or F that any witness gives it.
fn of_classes(beats: &[Beat], case: &Case, settled: &Settled) -> (Vec<f32>, Vec<f32>) {
    let is_ventricular = |beat: &Beat| f32::from(beat.class == BeatClass::Ventricular);
    let ventricular =
        cluster::means(case.seen.iter().zip(beats).map(|(seen, beat)| (seen.cluster(), is_ventricular(beat))));
    let own = |(i, beat): (usize, &Beat)| {
        let [normal, early, wide, fused] = softmax([0, 1, 2, 3].map(|class| settled.logits[class][i] + LEANING[class]));
        // An early beat is normal in fibrillation, as far as that is sure.
        let excused = if settled.in_af[i] { early * case.fibrillation[i] } else { 0.0 };
        // The network takes most fusion beats for V, which is then no news.
        let merged = if beat.class == BeatClass::Fusion { FUSED_AS_V * wide } else { 0.0 };
        let network = [normal + excused, early - excused, wide - merged, fused + merged, settled.chances[i][4]];
        let lonely = (is_ventricular(beat) - ventricular[case.seen[i].cluster()]).abs();
        let ruled = against(settled.chances[i], beat.class);
        let doubt = UNRULED * against(network, beat.class) + (1.0 - UNRULED) * ruled + LONELY * lonely;
        (doubt, (wide + fused).max(lonely))
    };
    let (mut doubts, mut odd): (Vec<f32>, Vec<f32>) = beats.iter().enumerate().map(own).unzip();
    let point = |i: usize| peers::point(&case.seen[i].sketch, &case.intervals.logs, case.prematurity[i], i);
    for vote in peers::votes(settled.chances, point, |i| doubts[i] >= NEGLIGIBLE) {
        let mut odds = vote.chances;
        odds[BeatClass::Ventricular as usize] *= PEERS_V;
        odd[vote.beat] = odd[vote.beat].max(vote.chances[2] + vote.chances[3]);
        let (own, theirs) =
            (logit(doubts[vote.beat], 0.01), logit(against(normalised(odds), beats[vote.beat].class), 0.03));
        doubts[vote.beat] = sigmoid((own + PEERS * vote.weight * theirs) / (1.0 + PEERS * vote.weight));
    }
    (doubts, odd)
}

/// For each beat, what is left to doubt between N and S where the networks that decide it agree.
fn of_atria(beats: &[Beat], case: &Case, in_af: &[bool]) -> Vec<f32> {
    let likeness: Vec<f32> = case.seen.iter().map(|seen| seen.p_likeness).collect();
    let (usual, near) = (moving_median(&likeness, P_REACH), moving_mean(&likeness, 1));
    let own = |(i, seen): (usize, &Seen)| match beats[i].class {
        BeatClass::Normal if !in_af[i] => {
            (1.0 - seen.noise) * (DISSENT * seen.chances[1] + OTHER_P * (usual[i] - near[i]).clamp(0.0, 1.0).powi(2))
        }
        BeatClass::Supraventricular => DISSENT * seen.chances[0],
        _ => 0.0,
    };
    case.seen.iter().enumerate().map(own).collect()
}

/// The factor on the odds of all doubts together, at which about that share of such beats is wrong on unseen patients.
fn calibration(class: BeatClass, in_af: bool) -> f32 {
    match class {
        BeatClass::Normal if in_af => 1.2,
        BeatClass::Supraventricular => 0.35,
        BeatClass::Ventricular if !in_af => 0.85,
        _ => 0.6,
    }
}

pub fn assess(beats: &mut [Beat], case: &Case, settled: &Settled) {
    let (intervals, of_atria) = (&case.intervals, of_atria(beats, case, settled.in_af));
    let (of_classes, odd) = of_classes(beats, case, settled);
    let resets = reset::shown(beats, &case.prematurity, settled.in_af, |i| case.seen[i].cluster());
    for (i, of_class) in of_classes.into_iter().enumerate() {
        let (class, seen) = (beats[i].class, &case.seen[i]);
        let rival = arg_max(BeatClass::ALL[..5].iter().copied().filter(|rival| *rival != class), |rival| {
            settled.chances[i][rival as usize]
        });
        // The reader's verdict on the fibrillation settles a doubt between N and S, so one of shape must not pass for that.
        let is_odd = settled.in_af[i] && odd[i] > ODD_IN_AF;
        let between =
            |other: BeatClass| class == other || rival == Some(other) || (is_odd && other == BeatClass::Ventricular);
        let early = intervals.relative[i] < EARLY;
        let in_fast_run = between(BeatClass::Supraventricular) && intervals.logs[i] < FAST_S.ln();
        let class_reason = match () {
            () if seen.noise > 0.5 => Reason::Noisy,
            () if settled.in_af[i] && !is_odd && settled.chances[i][0] > 0.9 => Reason::IrregularRhythm,
            () if between(BeatClass::Paced) => Reason::MaybePaced,
            () if between(BeatClass::Fusion) => Reason::BetweenShapes,
            () if between(BeatClass::Ventricular) && (early || in_fast_run) => Reason::EarlyAndOdd,
            () if between(BeatClass::Ventricular) && seen.widening > 0.15 && intervals.logs[i] > -0.7 => {
                Reason::WideOnTime
            }
            () if between(BeatClass::Ventricular) => Reason::OddShape,
            () if seen.fibrillation > 0.3 => Reason::IrregularRhythm,
            () => Reason::SlightlyEarly,
        };
        // A gap after a beat that came on time is where a missed beat would leave one. Fibrillation has many of its own.
        let gap = intervals.relative.get(i + 1).is_some_and(|&next| next > GAP && beats[i + 1].joined) && !early;
        let hidden = if settled.in_af[i] { 0.0 } else { QUIET_GAP + 0.2 * seen.noise };
        let doubts = [
            (of_class * if settled.is_within_spell(i) { SPELL.1 } else { 1.0 }, class_reason),
            (of_atria[i], Reason::SlightlyEarly),
            (RESET * resets[i], Reason::EarlyAndOdd),
            ((1.0 - seen.presence).powi(2) * 1.5, Reason::Faint),
            (if gap { hidden + seen.unmarked } else { 0.0 }, Reason::GapAfter),
        ];
        let right = doubts.iter().map(|(doubt, _)| 1.0 - doubt.min(1.0)).product::<f32>().clamp(0.0, 1.0);
        beats[i].doubt = 1.0 - right / (right + calibration(class, settled.in_af[i]) * (1.0 - right));
        let worst = arg_max(doubts, |(doubt, _)| doubt).filter(|_| beats[i].doubt >= NEGLIGIBLE);
        beats[i].reason = worst.map_or(Reason::None, |(_, reason)| reason);
    }
}

//! Beats that follow each other in the same shape and at the same rate come from the same place. Without this, a class
//! that the networks are unsure of flickers, and one tachycardia becomes dozens of events.

use super::{Seen, normalised};
use crate::annotation::BeatClass;
use crate::network::logit;

/// The logarithm of the odds that two beats that are just alike are both V, or neither.
const BOND: f32 = 5.0;
/// The bond ends at this distance between their shapes, and at this change of the logarithm of the interval.
const SHAPE: f32 = 0.1;
const STEP: f32 = 0.25;
/// No one beat's chance counts as nearer than this to zero or one.
const SURE: f32 = 0.01;

/// For each beat, what all the others add to its `evidence`, which is a logit. `bonds` are the logarithms of the odds that
/// a beat is on the same side as the one before it.
fn support(evidence: &[f32], bonds: &[f32]) -> Vec<f32> {
    let passed = |belief: f32, bond: f32| 2.0 * ((0.5 * bond).tanh() * (0.5 * belief).tanh()).atanh();
    let mut support = vec![0.0; evidence.len()];
    for i in 1..evidence.len() {
        support[i] = passed(support[i - 1] + evidence[i - 1], bonds[i]);
    }
    let mut later = 0.0;
    for i in (1..evidence.len()).rev() {
        later = passed(later + evidence[i], bonds[i]);
        support[i - 1] += later;
    }
    support
}

/// From one for no difference down to nothing at `limit`.
fn closeness(difference: f32, limit: f32) -> f32 {
    (1.0 - (difference / limit).powi(2)).max(0.0)
}

/// Moves each beat's chance of V toward its neighbours'. `steps` are the changes of the logarithm of the interval.
pub fn smooth(chances: &mut [[f32; 5]], seen: &[Seen], steps: &[f32]) {
    let wide = BeatClass::Ventricular as usize;
    let bond = |(seen, &step): (&Seen, &f32)| BOND * closeness(seen.change, SHAPE) * closeness(step, STEP);
    let bonds: Vec<f32> = seen.iter().zip(steps).map(bond).collect();
    // Runs of beats that are all surely not V are left as they are, which is nearly all of them.
    let mut start = 0;
    for linked in bonds.chunk_by(|_, &next| next > 0.0) {
        let run = &mut chances[start..start + linked.len()];
        start += linked.len();
        if run.iter().all(|chances| chances[wide] < SURE) {
            continue;
        }
        let evidence: Vec<f32> = run.iter().map(|chances| logit(chances[wide], SURE)).collect();
        for (chances, added) in run.iter_mut().zip(support(&evidence, linked)) {
            chances[wide] *= added.exp();
            *chances = normalised(*chances);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;
    use crate::classify::likeliest;

    #[test]
    fn an_unsure_beat_follows_a_run_of_its_own_shape_and_rate_only() {
        let settled = |run: f32, own: f32, change: f32, step: f32| {
            let mut chances = [run, run, own, run, run].map(|wide| [1.0 - wide, 0.0, wide, 0.0, 0.0]);
            let seen = [0.0, 0.0, change, change, 0.0].map(|change| Observation { change, ..Observation::default() });
            smooth(&mut chances, &Seen::all(&seen), &[0.0, 0.0, -step, step, 0.0]);
            likeliest(chances[2])
        };
        assert_eq!(settled(0.9, 0.2, 0.0, 0.0), BeatClass::Ventricular);
        assert_eq!(settled(0.1, 0.8, 0.0, 0.0), BeatClass::Normal);
        assert_eq!(settled(0.001, 0.6, 0.3, 0.0), BeatClass::Ventricular);
        assert_eq!(settled(0.001, 0.6, 0.0, 0.3), BeatClass::Ventricular);
    }
}

//! A conducted beat that comes far earlier than both its neighbours. The networks let one pass where they suspect
//! fibrillation, or where a slow rate leaves it a usual interval.

use super::likeliest;
use crate::annotation::BeatClass::{Normal, Supraventricular};

/// From where both neighbours' intervals are longer by this logarithm, the logit of S rises at this slope, and by this at most.
const EARLY: f32 = 0.16;
const SLOPE: f32 = 40.0;
const MOST: f32 = 4.0;

/// Moves such a beat from N toward S, unless it `is_excused`. `logs` are the logarithms of the intervals.
pub fn lean(chances: &mut [[f32; 5]], logs: &[f32], is_excused: impl Fn(usize) -> bool) {
    for i in 1..chances.len().saturating_sub(1) {
        let early = logs[i - 1].min(logs[i + 1]) - logs[i];
        if early > EARLY && (i - 1..=i + 1).all(|i| likeliest(chances[i]) == Normal) && !is_excused(i) {
            let [normal, ectopic, wide, fused, paced] = chances[i];
            let raised = ectopic * (SLOPE * (early - EARLY)).min(MOST).exp();
            let (scale, both) = ((normal + raised).recip(), normal + ectopic);
            let leaning = [normal * scale * both, raised * scale * both, wide, fused, paced];
            // V must not win because those two are split.
            if likeliest(leaning) <= Supraventricular {
                chances[i] = leaning;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lone_beat_that_is_far_too_early_turns_s() {
        let class = |seconds: [f32; 3], before: usize, ectopic: f32, is_excused: bool| {
            let mut chances = [[0.0; 5], [1.0 - ectopic, ectopic, 0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0, 0.0]];
            chances[0][before] = 1.0;
            lean(&mut chances, &seconds.map(f32::ln), |_| is_excused);
            likeliest(chances[1])
        };
        let early = [1.4, 0.95, 1.5];
        assert_eq!(class(early, 0, 0.1, false), Supraventricular);
        let timed = [[1.05, 0.95, 1.5], [1.4, 0.95, 1.0]].map(|seconds| class(seconds, 0, 0.1, false));
        let others = [class(early, 2, 0.1, false), class(early, 0, 0.005, false), class(early, 0, 0.1, true)];
        assert_eq!((timed, others), ([Normal; 2], [Normal; 3]));
        let mut odd = [[1.0, 0.0, 0.0, 0.0, 0.0], [0.55, 0.01, 0.44, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0, 0.0]];
        lean(&mut odd, &early.map(f32::ln), |_| false);
        assert_eq!(likeliest(odd[1]), Normal);
    }
}

//! Beats that must not be taken for the patient's usual ones, though the beat network may call them normal. It sees only a
//! few seconds, and so loses sight of the sinus beats in a ventricular run. The run would then be compared with itself.

use super::Observation;
use crate::dsp::{dot, weighted_mean};

/// A complex starts to be strange at this distance from the excerpt's usual one, and is wholly so at this.
const APART: (f32, f32) = (0.06, 0.2);
/// The P waves of the odd beats among so many on each side count together.
const REACH: usize = 4;
/// They are wholly lacking where their share is this far under that of the usual beats.
const LACKING: f32 = 2.0 / 3.0;

/// A beat is strange where it has another complex than the usual beat, and lacks the P wave that this has. A change of
/// posture or of conduction keeps that wave. `p_waves` says for each beat, from zero to one, how well the leads show one.
pub fn measure(all: &mut [Observation], p_waves: &[f32]) {
    let odd: Vec<f32> =
        all.iter().map(|seen| ((seen.departure - APART.0) / (APART.1 - APART.0)).clamp(0.0, 1.0)).collect();
    let usual: Vec<f32> = odd.iter().map(|odd| 1.0 - odd).collect();
    let expected = dot(&usual, p_waves) / (usual.iter().sum::<f32>() + 1.0);
    for ((seen, odd), shown) in all.iter_mut().zip(&odd).zip(weighted_mean(p_waves, &odd, REACH, (0.0, 1e-3))) {
        seen.strangeness = odd * ((expected - shown) / LACKING).clamp(0.0, 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_is_strange_only_with_another_complex_and_with_the_usual_p_waves_gone() {
        let strangeness = |usual_p: f32, departure: f32, own_p: f32| {
            let beats = [[(0.0, usual_p); 30], [(departure, own_p); 30]].concat();
            let (mut all, p_waves): (Vec<_>, Vec<_>) = beats
                .into_iter()
                .map(|(departure, p)| (Observation { departure, ..Observation::default() }, p))
                .unzip();
            measure(&mut all, &p_waves);
            assert!(all[..30].iter().all(|seen| seen.strangeness < 0.01));
            all[45].strangeness
        };
        assert!(strangeness(1.0, 0.5, 0.0) > 0.99);
        assert!(
            [strangeness(1.0, 0.03, 0.0), strangeness(1.0, 0.5, 1.0), strangeness(0.0, 0.5, 0.0)]
                .iter()
                .all(|s| *s < 0.01)
        );
    }
}

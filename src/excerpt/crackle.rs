//! Static or a broken wire makes a lead crackle: for part of a second it jumps to and fro by more than a complex. The beat
//! network takes that for a V beat, and nothing under it can be read.

use std::ops::Range;

use super::Channel;
use crate::dsp::{height, median, moving_mean, runs};

/// Roughness is the distance from the mean over so many seconds on each side.
const SMOOTH_S: f64 = 0.008;
/// For most of so many seconds on each side, it is over this share of the usual complex in the middle of a burst, and over
/// that at its ends. A pacing spike or a complex is over too soon for that.
const REACH_S: f64 = 0.048;
const ROUGH: (f32, f32) = (0.15, 0.04);
/// A burst lasts under so many seconds, and its middle is so many times as rough as the line within as many more.
const LONGEST_S: f64 = 1.0;
const ROUGHER: f32 = 4.0;
/// It travels so many times its own height. A notched complex of any size travels less.
const TRAVEL: f32 = 4.5;

/// The samples of each burst.
pub fn bursts(channel: &Channel) -> Vec<Range<usize>> {
    if channel.usual <= 0.0 {
        return Vec::new();
    }
    let (raw, [middle, ends]) = (&channel.raw, [ROUGH.0, ROUGH.1].map(|share| share * channel.usual));
    let (reach, longest) = (raw.count(REACH_S), raw.count(LONGEST_S));
    let rough = raw.zip(&moving_mean(&raw.values, raw.count(SMOOTH_S)), |value, smooth| (value - smooth).abs());
    let may_crackle = |block: &[f32]| 3 * block.iter().filter(|&&value| value > middle).count() > 2 * reach;
    if !rough.values.windows(3 * reach).step_by(reach).any(may_crackle) {
        return Vec::new();
    }
    let [inner, outer] =
        [middle, ends].map(|least| moving_mean(&rough.map(|own| f32::from(own > least)).values, reach));
    let is_burst = |run: &Range<usize>| {
        let (values, around) = (&raw.values[run.clone()], rough.around(run.start.midpoint(run.end), 3 * longest / 2));
        let travel = || values.array_windows().map(|[a, b]| (b - a).abs()).sum::<f32>();
        run.len() < longest
            && inner[run.clone()].iter().any(|&share| share > 0.5)
            && travel() > TRAVEL * height(values)
            && median(rough.values[run.clone()].iter().copied())
                > median(rough.values[around].iter().map(|line| ROUGHER * line))
    };
    runs(outer.iter().map(|&share| share > 0.5)).into_iter().filter(is_burst).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::excerpt::fillers::tests::{lead, recorded};
    use crate::testing::bell;

    fn found(added: impl FnMut(usize) -> f32) -> Vec<Range<usize>> {
        let sum = lead(0.02, 1).into_iter().zip((0..).map(added)).map(|(own, added)| own + added);
        bursts(&recorded(&[sum.collect()], 1000.0)[0])
    }

    #[test]
    fn noise_is_a_burst_only_where_it_is_brief_and_tall() {
        let noise = |during: Range<usize>, height: f32| {
            let mut random = fastrand::Rng::with_seed(1);
            found(|i| f32::from(during.contains(&i)) * height * (random.f32() - 0.5))
        };
        let [burst] = &noise(2000..2060, 3.0)[..] else { panic!() };
        assert!(burst.start.abs_diff(2000) < 5 && burst.end.abs_diff(2060) < 5, "{burst:?}");
        assert_eq!([noise(2000..2060, 0.3), noise(2000..2600, 3.0)], [[], []]);
    }

    #[test]
    fn a_tall_notched_complex_is_no_burst() {
        let wave = |t: f64| bell(t, 7.97, 0.008) - 1.2 * bell(t, 8.0, 0.008) + bell(t, 8.03, 0.008);
        assert_eq!(found(|i| 8.0 * wave(i as f64 / 250.0) as f32), []);
    }
}

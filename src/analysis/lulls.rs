//! Noise from electrodes that are off comes and goes. Its lulls are quiet lines, but no heart is seen to stop or start in
//! them, so they are no asystole.

use crate::annotation::Track;
use crate::record::{Clock, Span};

/// The noise on each side of a lull lasts longer than it, and at least so many seconds.
const NOISE_S: f64 = 20.0;
/// So many bursts of that noise can pass for beats in it.
const STRAY_BEATS: usize = 2;

/// The lulls in the `noise`. `beats` counts those in a span, and gives nothing where it holds fibrillation or its kin.
pub fn among(noise: &Track<()>, beats: impl Fn(Span) -> Option<usize>, clock: &Clock) -> Track<()> {
    let lull = |[(before, ()), (after, ())]: &[(Span, ()); 2]| {
        let between = Span::new(before.end, after.start);
        let is_deep = before.len().min(after.len()) >= between.len().max(clock.count(NOISE_S));
        (is_deep && beats(between)? <= STRAY_BEATS).then_some((between, ()))
    };
    noise.all().array_windows().filter_map(lull).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lull_is_brief_and_empty_and_has_long_noise_on_both_sides() {
        let clock = crate::testing::beats_only("N1000*300").0.clock;
        let is_lull = |[before, between, after]: [f64; 3], beats: Option<usize>| {
            let noise = [(100.0 - before, 100.0), (100.0 + between, 100.0 + between + after)];
            let noise = noise.into_iter().map(|(from, to)| (clock.span(from, to), ())).collect();
            !among(&noise, |_| beats, &clock).all().is_empty()
        };
        assert_eq!(
            [Some(0), Some(2), Some(3), None].map(|beats| is_lull([60.0, 15.0, 60.0], beats)),
            [true, true, false, false]
        );
        // A faint is followed by the noise of a fall, and a long standstill holds bursts of noise.
        let others = [[10.0, 8.0, 60.0], [60.0, 8.0, 10.0], [30.0, 50.0, 30.0]];
        assert_eq!(others.map(|seconds| is_lull(seconds, Some(0))), [false; 3]);
    }
}

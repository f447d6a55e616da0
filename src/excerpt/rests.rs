//! A line that holds one value has mostly lost its signal. But where a recorder's steps are coarser than its noise, that is
//! also what a heart at rest looks like.

use std::ops::Range;

use crate::dsp::plateaus;
use crate::record::Signal;

/// The line is calm for as long as it stays within this share of the usual complex. A rest is so many seconds at most.
const CALM: f32 = 0.2;
const LONGEST_S: f64 = 30.0;
/// The usual complex has at most so many of the lead's finest steps, and a rest is reached and left by at most so many.
const MOST_STEPS: f32 = 50.0;
const GENTLE: f32 = 1.5;
/// Within so many seconds on each side, the lead holds values for so many seconds at a time, in this share of the time.
const BESIDE_S: f64 = 5.0;
const HABIT: (f64, f64) = (0.06, 0.15);

/// Whether a `run` of one value is a pause between the beats of a coarse lead.
pub fn is_rest(lead: &Signal, run: &Range<usize>, usual: f32, finest: f32) -> bool {
    let (values, longest) = (&lead.values, lead.count(LONGEST_S));
    let is_wave = |&at: &usize| (values[at] - values[run.start]).abs() > CALM * usual;
    let before = (run.end.saturating_sub(longest)..run.start).rfind(is_wave);
    let after = (run.end..values.len().min(run.start + longest)).find(is_wave);
    let (Some(before), Some(after)) = (before, after) else { return false };
    let is_gentle = |at: usize| (values[at] - values[run.start]).abs() <= GENTLE * finest;
    let is_coarse = |side: Range<usize>| {
        let held = plateaus(&values[side.clone()], lead.count(HABIT.0).max(3));
        held.iter().map(ExactSizeIterator::len).sum::<usize>() as f64 >= HABIT.1 * side.len() as f64
    };
    let reach = lead.count(BESIDE_S);
    usual <= MOST_STEPS * finest
        && after - before <= longest
        && [run.start - 1, run.end].into_iter().all(is_gentle)
        && [before.saturating_sub(reach)..before, after..values.len().min(after + reach)].into_iter().all(is_coarse)
}

//! What a monitor shows of a record that is still being written.

use crate::analysis::{Plan, Settings};
use crate::detect::Trace;
use crate::dsp::median;
use crate::error::Result;
use crate::record::Record;

/// The detector reads this much before and after the stretch that is watched.
const MARGIN_S: f64 = 12.0;
/// A complex this near the last sample may not be whole yet.
const UNFINISHED_S: f64 = 0.15;
/// The heart rate is the median over this many seconds, and needs a beat in the last [`STALE_S`].
const RATE_S: f64 = 8.0;
const STALE_S: f64 = 3.5;

#[derive(Default)]
pub struct Watch {
    pub trace: Trace,
    /// The lead that the detector read first.
    pub lead: usize,
    pub beats: Vec<f64>,
    /// At the end of the stretch.
    pub bpm: Option<f64>,
}

impl Watch {
    pub fn of(record: &Record, settings: &Settings, from: f64, to: f64) -> Result<Self> {
        let (mut trace, clock) = (Trace::wanted(), &record.clock);
        // The start moves in steps, so that the marks do not flicker as the signal grows.
        let start = ((from - MARGIN_S) / 4.0).floor() * 4.0;
        let plan = Plan::for_beats(record, settings)?;
        let (excerpt, beats) = plan.look((start, to + MARGIN_S), &mut trace)?;
        let beats = beats.into_iter().map(|at| clock.seconds(at));
        let beats: Vec<f64> = beats.filter(|&time| time < clock.duration() - UNFINISHED_S).collect();
        let is_alive = |two: &[f64]| {
            excerpt.channels.iter().any(|channel| !channel.is_dead(plan.slowing * two[0], plan.slowing * two[1]))
        };
        let is_recent = |two: &&[f64]| two[0] > to - RATE_S && two[1] <= to && is_alive(two);
        let intervals: Vec<&[f64]> = beats.windows(2).filter(is_recent).collect();
        let is_fresh = intervals.len() >= 2 && intervals.last().is_some_and(|two| two[1] > to - STALE_S);
        let bpm = rate(&intervals.iter().map(|two| (two[1] - two[0]) as f32).collect::<Vec<_>>()).filter(|_| is_fresh);
        Ok(Self { trace, lead: excerpt.first().lead, beats, bpm })
    }
}

/// The median passes over a missed beat. It is one of pairs, since in bigeminy no single interval gives the rate.
fn rate(intervals: &[f32]) -> Option<f64> {
    median(intervals.array_windows().map(|[first, second]| first + second)).map(|pair| 120.0 / f64::from(pair))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_rate_holds_still_in_bigeminy_and_over_a_missed_beat() {
        let bigeminy = [0.5, 1.0].repeat(5);
        let missed = [0.75, 0.75, 0.75, 1.5, 0.75, 0.75, 0.75, 0.75];
        assert_eq!([&bigeminy[..9], &bigeminy[1..], &missed].map(super::rate), [Some(80.0); 3]);
    }
}

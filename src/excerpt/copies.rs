//! A recorder can play a packet again in place of one that it lost. A beat that is lost there would look like a block,
//! and one that is played twice like an early beat.

use std::ops::Range;

use super::channel::Channel;
use super::fillers::{is_drawn, is_straight, is_unlikely};

/// A packet has at least so many samples, which is more than this many in a row that are sought again.
const SHORTEST: usize = 8;
const SOUGHT: u32 = 6;
/// It lasts at most so many seconds, and is played again at most so often. Those who lengthen a pause or a tachycardia by
/// pasting its waves do that more often.
const LONGEST_S: f64 = 1.0;
const REPLAYS: usize = 3;
/// One that is long enough to be a heart's cycle must come so often.
const CYCLE: (f64, usize) = (0.25, 2);
/// The table of the places at which samples were last seen has so many bits.
const BITS: u32 = 12;

/// The stretches that are just like the one before them in every lead, and how far back that lies.
fn echoes(channels: &[Channel]) -> Vec<(Range<usize>, usize)> {
    let (count, longest) = (channels[0].raw.values.len(), channels[0].raw.count(LONGEST_S));
    let mut keys = vec![0_u32; count];
    for channel in channels {
        let pairs = keys.iter_mut().zip(&channel.raw.values);
        pairs.for_each(|(key, value)| *key = (key.rotate_left(13) ^ value.to_bits()).wrapping_mul(0x9e37_79b1));
    }
    let (mut last_seen, mut found, mut done, mut recent) = (vec![0_u32; 1 << BITS], Vec::new(), 0, 0_u64);
    // The lag and the end of the last match that was too short.
    let mut tried = (0, 0);
    for (at, &key) in keys.iter().enumerate() {
        recent = (recent << u64::BITS.div_ceil(SOUGHT)).wrapping_add(u64::from(key ^ key >> 16));
        let slot = &mut last_seen[(recent.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - BITS)) as usize];
        let lag = at - std::mem::replace(slot, at as u32) as usize;
        if keys[at - lag] != key
            || at < done
            || (lag == tried.0 && at < tried.1)
            || !(SHORTEST..=longest).contains(&lag)
        {
            continue;
        }
        let differs = |&i: &usize| keys[i] != keys[i - lag];
        let start = (done.max(lag)..at).rfind(differs).map_or(done.max(lag), |i| i + 1);
        let end = (at..count).find(differs).unwrap_or(count);
        if end - start >= lag {
            found.push((start..end, lag));
            done = end;
        } else {
            tried = (lag, end);
        }
    }
    found
}

/// A straight line is like any other, and hum on a quiet one repeats beside the run too.
fn is_rare(channels: &[Channel], run: &Range<usize>, lag: usize) -> bool {
    let agrees = |at: usize| {
        channels.iter().all(|channel| {
            let step = |at: usize| channel.raw.values[at] - channel.raw.values[at - 1];
            at <= lag || (step(at) - step(at - lag)).abs() < 0.5 * channel.finest
        })
    };
    is_unlikely(channels, run, run.clone().filter(|&at| !is_straight(channels, at)).count(), agrees)
}

/// Where leads of one rate all repeat the packet before, noise and all.
pub fn copies(channels: &[Channel]) -> Vec<Range<usize>> {
    let mut found = echoes(channels);
    found.retain(|(run, lag)| run.len() / lag <= REPLAYS && is_rare(channels, run, *lag) && !is_drawn(channels, run));
    let is_packet = |lag: usize| {
        lag < channels[0].raw.count(CYCLE.0) || found.iter().filter(|other| other.1 == lag).count() >= CYCLE.1
    };
    found.iter().filter(|(_, lag)| is_packet(*lag)).map(|(run, _)| run.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::excerpt::fillers::tests::{lead, recorded};

    /// The start and the end of what is found where the first so many of two leads repeat what lies `lag` before.
    fn found(noise: f32, leads: usize, lost: &[(usize, usize)], lag: usize) -> Vec<(usize, usize)> {
        let mut both = [1, 2].map(|seed| lead(noise, seed));
        for lead in &mut both[..leads] {
            lost.iter().flat_map(|run| run.0..run.1).for_each(|i| lead[i] = lead[i - lag]);
        }
        copies(&recorded(&both, 1000.0)).into_iter().map(|run| (run.start, run.end)).collect()
    }

    #[test]
    fn a_packet_that_every_lead_plays_again_is_a_copy() {
        let lost = [(1110, 1130), (3000, 3060)];
        assert_eq!(found(0.03, 2, &lost, 20), lost);
        assert_eq!(found(0.03, 1, &lost, 20), []);
    }

    #[test]
    fn a_packet_as_long_as_a_cycle_must_come_twice() {
        let lost = [(1100, 1240), (3000, 3140)];
        assert_eq!(found(0.03, 2, &lost, 140), lost);
        assert_eq!(found(0.03, 2, &lost[..1], 140), []);
    }

    #[test]
    fn a_pause_that_was_pasted_and_a_simulator_are_no_copies() {
        assert_eq!(found(0.03, 2, &[(1050, 2000)], 40), []);
        assert_eq!(found(0.0, 2, &[(1130, 1170)], 40), []);
    }
}

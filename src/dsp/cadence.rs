//! Events that keep the time of a clock, among many that do not.

use std::ops::RangeInclusive;

use super::arg_max;

/// An event lies within so many samples of its tick.
const SLACK: f64 = 1.6;
/// A clock is lost after so many ticks in a row without an event.
const LOST: usize = 6;
/// It needs so many events, at this share of its ticks.
const FEWEST: usize = 30;
const SHARE: f64 = 0.6;
/// It is sought from so many places.
const PLACES: usize = 4;

#[derive(Debug, Clone)]
pub struct Cadence {
    /// Both are in samples. The first tick lies in the first period.
    pub first: f64,
    pub period: f64,
    /// The numbers of the ticks at which events were followed.
    pub seen: Vec<usize>,
}

impl Cadence {
    /// The best one among events at these rising positions, with one of these periods.
    pub fn among(events: &[usize], periods: &RangeInclusive<usize>) -> Option<Self> {
        let mut is_event = vec![false; events.last()? + 3];
        for &at in events {
            is_event[at] = true;
        }
        let from = |first: usize| events[first..].iter().take_while(move |&&at| at - events[first] <= *periods.end());
        let mut best: Option<Self> = None;
        for first in (0..PLACES).flat_map(|place| {
            let first = events.len() * place / PLACES;
            first..first + from(first).count()
        }) {
            let gaps = from(first).map(|at| at - events[first]).filter(|gap| periods.contains(gap));
            for found in gaps.filter_map(|gap| Self::follow(&is_event, events[first], gap)) {
                best = best.take().filter(|best| best.worth() >= found.worth()).or(Some(found));
            }
        }
        best
    }

    fn follow(is_event: &[bool], start: usize, gap: usize) -> Option<Self> {
        let near = |due: f64| {
            let reach = ((due - SLACK) as usize + 1)..((due + SLACK) as usize + 1).min(is_event.len());
            arg_max(reach.filter(|&at| is_event[at]), |at| -(at as f64 - due).abs() as f32)
        };
        // Most starts lead nowhere.
        near((start + 2 * gap) as f64)?;
        let (mut line, mut seen) = (Fit::default(), vec![0, 1]);
        line.add(0, start);
        line.add(1, start + gap);
        let mut tick = 2;
        while tick <= seen[seen.len() - 1] + LOST {
            let (first, period) = line.solved();
            if let Some(at) = near(first + tick as f64 * period) {
                line.add(tick, at);
                seen.push(tick);
            }
            tick += 1;
        }
        let (first, period) = line.solved();
        let earlier = (first / period) as usize;
        let seen = seen.into_iter().map(|tick| tick + earlier).collect();
        let found = Self { first: first - earlier as f64 * period, period, seen };
        (found.seen.len() >= FEWEST && found.share() >= SHARE).then_some(found)
    }

    fn share(&self) -> f64 {
        self.seen.len() as f64 / (self.seen[self.seen.len() - 1] - self.seen[0] + 1) as f64
    }

    /// A multiple of the period has fewer events, a part of it a smaller share, and a steady heart is soon lost.
    pub fn worth(&self) -> f64 {
        (self.seen.len() as f64).powi(2) * self.period
    }

    pub fn at(&self, tick: usize) -> f64 {
        self.first + tick as f64 * self.period
    }

    /// The number of the nearest tick, and the share of a period from halfway before it.
    pub fn place(&self, position: usize) -> (usize, f64) {
        let ticks = (position as f64 - self.first) / self.period + 0.5;
        (ticks as usize, ticks.rem_euclid(1.0))
    }
}

/// The sums of a least-squares line that grows point by point.
#[derive(Default)]
struct Fit([f64; 5]);

impl Fit {
    fn add(&mut self, tick: usize, at: usize) {
        let (x, y) = (tick as f64, at as f64);
        self.0.iter_mut().zip([1.0, x, y, x * x, x * y]).for_each(|(sum, term)| *sum += term);
    }

    /// Its value at zero, and its slope.
    fn solved(&self) -> (f64, f64) {
        let [n, x, y, xx, xy] = self.0;
        let slope = (n * xy - x * y) / (n * xx - x * x);
        ((y - slope * x) / n, slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(mut events: Vec<usize>) -> Option<Cadence> {
        let mut random = fastrand::Rng::with_seed(3);
        events.extend((0..1500).map(|_| random.usize(..60_000)));
        events.sort_unstable();
        events.dedup();
        Cadence::among(&events, &(30..=1100))
    }

    #[test]
    fn a_clock_is_found_among_other_events_though_some_of_its_own_are_missing() {
        for period in [41.3, 256.0, 355.556, 1024.07] {
            let ticks = (0..(59_000.0 / period) as usize).filter(|tick| tick % 5 != 3);
            let clock = found(ticks.map(|tick| (20.0 + tick as f64 * period).round() as usize).collect()).unwrap();
            assert!((clock.period - period).abs() < 0.02 && (clock.first - 20.0).abs() < 0.6, "{period}: {clock:?}");
        }
    }

    #[test]
    fn a_steady_heart_is_no_clock() {
        let mut random = fastrand::Rng::with_seed(1);
        let beats = (0..290).scan(0, |at, _| {
            *at += random.usize(197..=203);
            Some(*at)
        });
        assert!(found(beats.collect()).is_none());
        assert!(Cadence::among(&[], &(30..=1100)).is_none());
    }
}

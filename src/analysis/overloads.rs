//! A tug on an electrode can overload the amplifier, which then passes no ECG while the line sinks back. That smooth curve is
//! quiet, but it is no pause.

use super::packets::PAUSE_S;
use crate::annotation::Track;
use crate::dsp::{arg_max, median};
use crate::excerpt::Channel;
use crate::record::Clock;

/// The line is followed by its medians over blocks of so many seconds.
const BLOCK_S: f64 = 0.2;
/// Counted from the last beat, these blocks give the line before it, and the top lies in those.
const BEFORE: (i32, i32) = (-25, -5);
const TOP: (i32, i32) = (-2, 6);
/// The top lies this share of the usual complex from the line. A T wave can do that too, but falls back at once.
const LEAST: f32 = 0.6;
/// As shares of that: within two blocks the line rises by the first at least, and sinks by the second at most.
const RISE: f32 = 0.55;
const FALL: f32 = 0.33;
/// On its way it turns back by at most the first share. It is back within the second, once two blocks bring it under the third.
const TURN: f32 = 0.06;
const BACK: f32 = 0.2;
const SETTLED: f32 = 0.04;
/// It is not back for at least so many blocks.
const FEWEST: usize = 6;

/// The second at which a lead is back from an overload that starts with the beat at `last`, or else the `next` beat.
fn recovery(channel: &Channel, last: f64, next: f64) -> Option<f64> {
    let (signal, start) = (channel.standard(), |block: i32| last + BLOCK_S * f64::from(block));
    let level = |block: i32| median(signal.values[signal.range(start(block), start(block + 1))].iter().copied());
    let base = median((BEFORE.0..BEFORE.1).filter_map(level))?;
    let away = |block: i32| level(block).map_or(0.0, |level| level - base);
    let top = arg_max(TOP.0..TOP.1, |block| away(block).abs())?;
    let jump = Some(away(top)).filter(|jump| (jump * channel.gain()).abs() > LEAST)?;
    let rise = (top - 3..=top).map(|block| (away(block) - away(block - 2)) / jump).fold(0.0, f32::max);
    let shares = (top..).take_while(|&block| start(block + 1) < next).map(|block| away(block) / jump);
    let mut course: Vec<f32> = shares.collect();
    // The line can settle well beyond where it was.
    let is_back = |[early, _, late]: &[f32; 3]| *late < BACK && early - late < SETTLED;
    course.truncate(course.array_windows().position(is_back).map_or(course.len(), |first| first + 2));
    let lowest = course.iter().scan(1.0, |lowest: &mut f32, &share| {
        *lowest = lowest.min(share);
        Some(*lowest)
    });
    let sinking = course.iter().zip(lowest).take_while(|(share, lowest)| **share < lowest + TURN).count();
    let is_slow = course[..sinking].array_windows().all(|[early, _, late]| early - late < FALL);
    let far = course[..sinking].iter().filter(|share| **share > BACK).count();
    (rise > RISE && far >= FEWEST && is_slow && course[sinking - 1] < 1.0 - BACK).then(|| start(top + sinking as i32))
}

/// The overloads between the beats at these seconds that no lead sees through.
pub fn between(channels: &[Channel], beats: &[f64], clock: &Clock) -> Track<()> {
    let overload = |&[last, next]: &[f64; 2]| {
        let living = channels.iter().filter(|channel| !channel.is_dead(last + 1.0, last + 1.0));
        let ends: Vec<f64> = living.map(|channel| recovery(channel, last, next)).collect::<Option<_>>()?;
        Some((clock.span(last + BLOCK_S, ends.into_iter().reduce(f64::min)?), ()))
    };
    beats.array_windows().filter(|[last, next]| next - last >= PAUSE_S).filter_map(overload).collect()
}

#[cfg(test)]
mod tests {
    use crate::analysis::emergencies::{complex, every, p_wave};
    use crate::annotation::EventKind;
    use crate::testing::{record_of, reviewed};

    /// The pauses and asystoles where beats stop from 24.3 s to `end`, and each lead jumps by so much at `from`.
    fn gaps(jumps: &[f64], from: f64, end: f64) -> [usize; 2] {
        let mut random = fastrand::Rng::with_seed(2);
        let mut lead = |jump: f64| {
            let value = |t: f64| {
                let heart = if (24.3..end).contains(&t) { 0.0 } else { p_wave(every(0.8, t)) + complex(every(0.8, t)) };
                let swing = jump * ((t - from) / 0.2).clamp(0.0, 1.0) * (-(t - from).max(0.0) / 1.8).exp();
                (heart + swing) as f32 + 0.01 * random.f32()
            };
            (0..12_500).map(|i| f64::from(i) / 250.0).map(value).collect()
        };
        let review = reviewed(&record_of(jumps.iter().map(|&jump| lead(jump)).collect(), 250.0));
        [review.shown().standing(EventKind::Pause).count(), review.shown().asystoles().count()]
    }

    #[test]
    fn an_overload_is_no_pause_unless_a_lead_sees_through_it_or_the_heart_rests_before_or_after_it() {
        assert_eq!([gaps(&[2.0], 24.3, 29.0), gaps(&[-2.0, 3.0], 24.3, 29.0)], [[0, 0]; 2]);
        assert_eq!([gaps(&[0.0], 24.3, 29.0), gaps(&[2.0, 0.0], 24.3, 29.0)], [[1, 1]; 2]);
        assert_eq!([gaps(&[2.0], 24.3, 35.0)[1], gaps(&[2.0], 28.5, 32.0)[1]], [1, 1]);
    }
}

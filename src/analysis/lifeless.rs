//! Recordings in which no heart is ever seen. Nothing shows that their leads were on a patient, or how quiet a quiet line is,
//! so they are no asystole.

use crate::annotation::Annotations;
use crate::record::{Clock, Sample};

/// A strip of up to so many seconds may have been cut from a standstill.
const STRIP_S: f64 = 20.0;
/// Over more than the first of these seconds, jolts can pass for a beat once in the second. No heart stays so slow.
const STRAY_S: (f64, f64) = (300.0, 30.0);
/// So many beats within so many seconds are a heart's, however long the rest is.
const RHYTHM: (usize, f64) = (6, 15.0);

pub fn shows_no_heart(found: &Annotations, clock: &Clock) -> bool {
    let readable = found.beats.iter().map(|beat| beat.at).filter(|&at| found.unreadable.at(at).is_none());
    let strays = if clock.duration() > STRAY_S.0 { (clock.duration() / STRAY_S.1) as usize } else { 0 };
    let beats: Vec<Sample> = readable.take(strays + 1).collect();
    let is_rhythm = |some: &[Sample]| clock.lasting(some[RHYTHM.0 - 1] - some[0]) < RHYTHM.1;
    clock.duration() > STRIP_S
        && found.rhythms.all().is_empty()
        && beats.len() <= strays
        && !beats.windows(RHYTHM.0).any(is_rhythm)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_rare_beats_in_a_long_recording_show_no_heart() {
        let is_lifeless = |script: &str| {
            let (record, review) = crate::testing::beats_only(script);
            shows_no_heart(
                &Annotations { beats: review.shown().beats.clone(), ..Annotations::default() },
                &record.clock,
            )
        };
        assert!(is_lifeless("V60000*10"));
        let empty = |script| shows_no_heart(&Annotations::default(), &crate::testing::beats_only(script).0.clock);
        assert_eq!(["N10000", "N30000"].map(empty), [false, true]);
        // A short recording; escape beats; a few seconds of sinus rhythm.
        assert_eq!(["V60000*4", "V12000*50", "N1000*6 V600000"].map(is_lifeless), [false; 3]);
    }
}

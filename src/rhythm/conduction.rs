//! Where beats fail to come: episodes of atrioventricular block, and dropped beats.

use super::Limits;
use super::blocked::{CONDUCTED_S, EARLY};
use crate::annotation::{Annotations, BeatClass, Rhythm, Track};
use crate::dsp::median;
use crate::record::{Clock, Sample, Span};

/// Blocked P waves that are further apart than this many seconds are two episodes.
const APART_S: f64 = 15.0;
/// An episode with no beat beside it reaches so many seconds past its outer P wave.
const MARGIN_S: f64 = 0.3;
/// The second beat of a 3:2 block can be called premature. A wave after one counts where so many lie within so many seconds.
const REPEATED: (usize, f64) = (4, 6.0);
/// A gap is compared with the median of the usual intervals among so many before it, if there are so many.
const EARLIER: (usize, usize) = (7, 3);

/// A premature beat makes a pause of its own, whose T wave can pass for a P wave. An escape beat is not premature.
fn follows_premature(shown: &Annotations, at: Sample) -> bool {
    let Some(last) = shown.beats.partition_point(|beat| beat.at < at).checked_sub(1) else { return false };
    let is_shorter = |other: usize| Some((shown.rr(last)? as f64) < EARLY * shown.rr(other)? as f64);
    matches!(shown.beats[last].class, BeatClass::Ventricular | BeatClass::Supraventricular)
        && [last.saturating_sub(1), last + 1].into_iter().all(|other| is_shorter(other) == Some(true))
}

/// Those of the analysis's blocked P waves that still stand among the beats and rhythms that are shown.
pub fn still_blocked(found: &[Sample], shown: &Annotations, clock: &Clock) -> Vec<Sample> {
    use Rhythm::{Paced, SupraventricularTachycardia, VentricularTachycardia};
    let hides = |rhythm: Rhythm| {
        rhythm.is_af()
            || rhythm.is_beatless()
            || matches!(rhythm, Paced | SupraventricularTachycardia | VentricularTachycardia)
    };
    let is_repeated = |at: Sample| {
        let before = |seconds: f64| found.partition_point(|&other| other < at + clock.count(seconds));
        before(REPEATED.1) - before(-REPEATED.1) >= REPEATED.0
    };
    let stands = |&at: &Sample| {
        let conducted = Span::new(at - clock.count(0.1), at + clock.count(CONDUCTED_S));
        shown.beats_in(conducted).is_empty()
            && shown.unreadable.overlapping(conducted).is_empty()
            && !shown.rhythm_at(at).is_some_and(hides)
            && (!follows_premature(shown, at) || is_repeated(at))
    };
    found.iter().copied().filter(stands).collect()
}

/// Each from the beat before its first blocked P wave to the beat after its last.
pub fn blocks(shown: &Annotations, clock: &Clock) -> Track<()> {
    let around = |at: Sample| {
        let (next, margin) = (shown.beats.partition_point(|beat| beat.at < at), clock.count(MARGIN_S));
        let interval = shown.rr(next).map(|rr| Span::new(shown.beats[next].at - rr, shown.beats[next].at + 1));
        interval.unwrap_or(Span::new(at - margin, at + margin).within(clock.whole()))
    };
    let episodes =
        shown.blocked_p_waves().chunk_by(|a, b| clock.lasting(*b - *a) < APART_S || around(*b).start < around(*a).end);
    episodes.map(|waves| (Span::new(around(waves[0]).start, around(waves[waves.len() - 1]).end), ())).collect()
}

/// The sudden gaps that are too short to be pauses, and lie in no block.
pub fn dropped_beats(shown: &Annotations, limits: &Limits, clock: &Clock) -> Vec<Span> {
    let beats = &shown.beats;
    let is_usual = |index: usize| matches!(beats[index].class, BeatClass::Normal | BeatClass::Paced);
    let usual_rr = |index: usize| shown.rr(index).filter(|_| is_usual(index) && is_usual(index - 1));
    let is_sudden = |rr: i64, usual: f64| 100.0 * rr as f64 >= limits.dropped_percent * usual;
    let gap = |index: usize| {
        // The beat after a gap can be an escape of any class. A rhythm that stays slow has only one gap.
        let rr = shown.rr(index).filter(|&rr| clock.lasting(rr) < limits.pause_s)?;
        usual_rr(index - 1).filter(|&before| is_sudden(rr, 0.9 * before as f64))?;
        let near = (index.saturating_sub(EARLIER.0)..index).filter_map(usual_rr);
        let near: Vec<f32> = near.map(|rr| rr as f32).collect();
        let usual = median(near.iter().copied()).filter(|_| near.len() >= EARLIER.1)?;
        let span = Span::new(beats[index - 1].at, beats[index].at);
        let is_explained = shown.rhythms.covered(span, |episode| episode.rhythm.is_af()) > 0
            || shown.blocks.at(span.middle()).is_some();
        (is_sudden(rr, usual.into()) && !is_explained).then_some(span)
    };
    (0..beats.len()).filter_map(gap).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::beats_only;

    /// How many stand, of a wave in each interval of 1.4 s.
    fn standing(pattern: &str) -> usize {
        let (record, review) = beats_only(pattern);
        let (shown, clock) = (review.shown(), &record.clock);
        let gaps = (0..shown.beats.len()).filter(|&beat| shown.rr(beat) == Some(clock.count(1.4)));
        let found: Vec<Sample> = gaps.map(|beat| shown.beats[beat].at - clock.count(0.8)).collect();
        still_blocked(&found, shown, clock).len()
    }

    #[test]
    fn a_wave_after_a_premature_beat_stands_only_where_it_is_repeated() {
        let between = |middle: &str| standing(&format!("N900*10 {middle} N900*10"));
        assert_eq!(["N600 N1400", "S600 N1400", "V600 N1400", "V1300 N1400"].map(between), [1, 0, 0, 1]);
        assert_eq!(between(&["S800 N1400"; 5].join(" ").replacen("S800", "S700", 1)), 3);
    }
}

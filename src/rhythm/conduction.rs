//! Where beats fail to come: episodes of atrioventricular block, and dropped beats.

use super::Limits;
use super::blocked::CONDUCTED_S;
use crate::annotation::{Annotations, BeatClass, Rhythm, Track};
use crate::dsp::median;
use crate::record::{Clock, Sample, Span};

/// Blocked P waves that are further apart than this many seconds are two episodes.
const APART_S: f64 = 15.0;
/// An episode with no beat beside it reaches so many seconds past its outer P wave.
const MARGIN_S: f64 = 0.3;
/// A gap is compared with the median of the usual intervals among so many before it, if there are so many.
const EARLIER: (usize, usize) = (7, 3);

/// Those of the analysis's blocked P waves that still stand among the beats and rhythms that are shown.
pub fn still_blocked(found: &[Sample], shown: &Annotations, clock: &Clock) -> Vec<Sample> {
    use Rhythm::{Paced, SupraventricularTachycardia, VentricularTachycardia};
    let hides = |rhythm: Rhythm| {
        rhythm.is_af()
            || rhythm.is_beatless()
            || matches!(rhythm, Paced | SupraventricularTachycardia | VentricularTachycardia)
    };
    let stands = |&at: &Sample| {
        let conducted = Span::new(at - clock.count(0.1), at + clock.count(CONDUCTED_S));
        shown.beats_in(conducted).is_empty()
            && shown.unreadable.overlapping(conducted).is_empty()
            && !shown.rhythm_at(at).is_some_and(hides)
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

//! Beats, wave marks, episodes and notes: plain sorted data with range queries.

mod beat;
mod episode;
mod group;
mod mark;
mod track;
mod waves;

use std::collections::BTreeMap;
use std::ops::Range;

pub use beat::{Beat, BeatClass, Origin, Reason};
pub use episode::{Episode, Event, EventKind, Rhythm, Verdict};
pub use group::{Ectopic, Group};
pub use mark::Mark;
pub use track::Track;
pub use waves::{Point, WaveTable, Waves};

use crate::record::{Sample, Span};

/// Everything that is said about one recording.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Annotations {
    /// In order of time.
    pub beats: Vec<Beat>,
    pub waves: WaveTable,
    pub rhythms: Track<Episode>,
    /// Bigeminy and trigeminy within atrial fibrillation or flutter, which `rhythms` cannot show as well.
    pub within_af: Track<Episode>,
    pub unreadable: Track<Origin>,
    /// The P waves that no complex follows, in order of time. None where they were not looked for.
    pub blocked: Option<Vec<Sample>>,
    /// The episodes of atrioventricular block.
    pub blocks: Track<()>,
    pub notes: BTreeMap<Sample, String>,
    /// In order of time.
    pub events: Vec<Event>,
}

impl Annotations {
    /// The indices of the beats in `span`.
    pub fn range(&self, span: Span) -> Range<usize> {
        let first = self.beats.partition_point(|beat| beat.at < span.start);
        first..first + self.beats[first..].partition_point(|beat| beat.at < span.end)
    }

    pub fn beats_in(&self, span: Span) -> &[Beat] {
        &self.beats[self.range(span)]
    }

    pub fn blocked_p_waves(&self) -> &[Sample] {
        self.blocked.as_deref().unwrap_or_default()
    }

    pub fn blocked_in(&self, span: Span) -> &[Sample] {
        let from = &self.blocked_p_waves()[self.blocked_p_waves().partition_point(|&at| at < span.start)..];
        &from[..from.partition_point(|&at| at < span.end)]
    }

    pub fn index_of(&self, at: Sample) -> Option<usize> {
        self.beats.binary_search_by_key(&at, |beat| beat.at).ok()
    }

    /// The index of the beat nearest to `at`, if one lies within `reach` samples.
    pub fn nearest(&self, at: Sample, reach: i64) -> Option<usize> {
        let after = self.beats.partition_point(|beat| beat.at < at);
        let distance = |&index: &usize| (self.beats[index].at - at).abs();
        (after.saturating_sub(1)..(after + 1).min(self.beats.len()))
            .min_by_key(distance)
            .filter(|i| distance(i) <= reach)
    }

    /// The RR interval that ends at this beat, in samples.
    pub fn rr(&self, index: usize) -> Option<i64> {
        let beat = self.beats.get(index).filter(|beat| beat.joined)?;
        Some(beat.at - self.beats[index.checked_sub(1)?].at)
    }

    /// The mean rate per minute of the RR intervals that lie wholly in `span`.
    pub fn rate_in(&self, span: Span, sample_rate: f64) -> Option<f64> {
        self.rate_of(self.range(span), sample_rate)
    }

    /// The same for the intervals between these beats.
    pub fn rate_of(&self, beats: Range<usize>, sample_rate: f64) -> Option<f64> {
        let intervals = beats.skip(1).filter_map(|index| self.rr(index));
        let (count, samples) = intervals.fold((0_u32, 0), |(count, sum), rr| (count + 1, sum + rr));
        (samples > 0).then(|| 60.0 * sample_rate * f64::from(count) / samples as f64)
    }

    pub fn rhythm_at(&self, at: Sample) -> Option<Rhythm> {
        self.rhythms.at(at).map(|(_, episode)| episode.rhythm)
    }

    /// Where beats cannot be counted: unreadable stretches, and ventricular flutter or fibrillation.
    pub fn beatless(&self) -> Track<()> {
        self.unreadable.map(|_| Some(())).under(&self.rhythms.map(|episode| episode.rhythm.is_beatless().then_some(())))
    }

    /// Works out which pairs of beats make an RR interval.
    pub fn join_beats(&mut self) {
        let breaks = self.beatless();
        let mut breaks = breaks.all().iter().map(|(span, ())| *span).peekable();
        let mut previous = None;
        for beat in &mut self.beats {
            beat.joined = previous.is_some_and(|previous| {
                while breaks.next_if(|span| span.end <= previous).is_some() {}
                breaks.peek().is_none_or(|span| span.start > beat.at)
            });
            previous = Some(beat.at);
        }
    }
}

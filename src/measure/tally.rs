//! Counts and rates over a stretch of time.

use serde::Serialize;

use crate::annotation::{Annotations, Beat, BeatClass, Event, EventKind, Rhythm, Verdict};
use crate::record::{Clock, Sample, Span, count_text};

/// The lowest and highest rates are means over this many consecutive RR intervals.
const RATE_INTERVALS: usize = 8;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct HeartRate {
    pub min: Option<f64>,
    pub mean: Option<f64>,
    pub max: Option<f64>,
    #[serde(rename = "min_sample")]
    pub min_at: Option<Sample>,
    #[serde(rename = "max_sample")]
    pub max_at: Option<Sample>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Ectopy {
    pub beats: usize,
    pub singles: usize,
    pub couplets: usize,
    pub runs: usize,
    /// In beats.
    pub longest_run: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Tally {
    pub beats: usize,
    pub heart_rate: HeartRate,
    pub pauses: usize,
    pub longest_pause_s: Option<f64>,
    pub dropped_beats: usize,
    pub analysed_s: f64,
    pub unreadable_s: f64,
    /// Atrial fibrillation and flutter.
    pub af_s: f64,
    pub ventricular: Ectopy,
    pub supraventricular: Ectopy,
}

impl Tally {
    /// The headings of the hourly table, in two lines.
    pub const COLUMNS: [[&'static str; 2]; 13] = [
        ["Minutes", "analysed"],
        ["Beats", ""],
        ["Rate", "lowest"],
        ["Rate", "mean"],
        ["Rate", "highest"],
        ["V", "beats"],
        ["V", "couplets"],
        ["V", "runs"],
        ["S", "beats"],
        ["S", "couplets"],
        ["S", "runs"],
        ["Pauses", ""],
        ["AF", "minutes"],
    ];

    pub fn cells(&self) -> [String; 13] {
        let (rate, v, s) = (self.heart_rate, self.ventricular, self.supraventricular);
        let figure = |value: Option<f64>| value.map_or("–".to_owned(), |value| format!("{value:.0}"));
        let minutes =
            |seconds: f64| if seconds > 0.0 && seconds < 30.0 { "<1".to_owned() } else { figure(Some(seconds / 60.0)) };
        let [beats, v, v2, v3, s, s2, s3, pauses] =
            [self.beats, v.beats, v.couplets, v.runs, s.beats, s.couplets, s.runs, self.pauses].map(count_text);
        [
            minutes(self.analysed_s),
            beats,
            figure(rate.min),
            figure(rate.mean),
            figure(rate.max),
            v,
            v2,
            v3,
            s,
            s2,
            s3,
            pauses,
            minutes(self.af_s),
        ]
    }
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}

/// An interval or an event counts in the stretch where it ends or starts, respectively.
pub fn tally(annotations: &Annotations, spans: &[Span], clock: &Clock) -> Tally {
    let indices = || spans.iter().flat_map(|&span| annotations.range(span));
    let events = |kind: EventKind| {
        let all = &annotations.events;
        let from = move |at: Sample| all.partition_point(|event| event.span.start < at);
        let inside = spans.iter().flat_map(move |span| &all[from(span.start)..from(span.end)]);
        inside.filter(move |event| event.kind == kind && event.verdict != Verdict::Rejected)
    };
    let ectopy = |class: BeatClass, couplet: EventKind, run: EventKind| {
        let is = |index: usize| annotations.beats.get(index).is_some_and(|beat| beat.class == class);
        let follows = |beat: &Beat| beat.joined && annotations.rhythm_at(beat.at - 1) != Some(Rhythm::Asystole);
        let linked = |index: usize| index > 0 && is(index) && is(index - 1) && follows(&annotations.beats[index]);
        Ectopy {
            beats: indices().filter(|&index| is(index)).count(),
            singles: indices().filter(|&index| is(index) && !linked(index) && !linked(index + 1)).count(),
            couplets: events(couplet).count(),
            runs: events(run).count(),
            longest_run: events(run).map(|event| event.beats).max().unwrap_or(0),
        }
    };
    let seconds = |count: &dyn Fn(Span) -> i64| rounded(clock.lasting(spans.iter().map(|&span| count(span)).sum()), 3);
    let unreadable = |span: Span| annotations.unreadable.covered(span, |_| true);
    let length = |event: &Event| rounded(clock.lasting(event.span.len()), 3);
    Tally {
        beats: spans.iter().map(|&span| annotations.range(span).len()).sum(),
        heart_rate: heart_rate(annotations, indices().map(|index| (index, index)), clock),
        pauses: events(EventKind::Pause).count(),
        longest_pause_s: events(EventKind::Pause).map(length).reduce(f64::max),
        dropped_beats: events(EventKind::DroppedBeat).count(),
        analysed_s: seconds(&|span| span.len() - unreadable(span)),
        unreadable_s: seconds(&unreadable),
        af_s: seconds(&|span| annotations.rhythms.covered(span, |episode| episode.rhythm.is_af())),
        ventricular: ectopy(BeatClass::Ventricular, EventKind::VentricularCouplet, EventKind::VentricularRun),
        supraventricular: ectopy(
            BeatClass::Supraventricular,
            EventKind::SupraventricularCouplet,
            EventKind::SupraventricularRun,
        ),
    }
}

/// Of the intervals that lie wholly in atrial fibrillation or flutter.
pub fn rate_in_af(annotations: &Annotations, clock: &Clock) -> HeartRate {
    let pieces = annotations.rhythms.af_spans().into_iter().map(|span| annotations.range(span));
    heart_rate(annotations, pieces.flat_map(|beats| beats.zip(0..).skip(1)), clock)
}

/// Each of `indices` ends an interval, and comes with the number of beats before it that may be counted.
fn heart_rate(annotations: &Annotations, indices: impl Iterator<Item = (usize, usize)>, clock: &Clock) -> HeartRate {
    let beats = &annotations.beats;
    let (mut count, mut samples) = (0, 0);
    let (mut slowest, mut fastest): (Option<Span>, Option<Span>) = (None, None);
    for (index, earlier) in indices {
        let Some(rr) = annotations.rr(index) else { continue };
        (count, samples) = (count + 1, samples + rr);
        if earlier >= RATE_INTERVALS && beats[index + 1 - RATE_INTERVALS..=index].iter().all(|beat| beat.joined) {
            let span = Span::new(beats[index - RATE_INTERVALS].at, beats[index].at);
            slowest = slowest.filter(|held| held.len() >= span.len()).or(Some(span));
            fastest = fastest.filter(|held| held.len() <= span.len()).or(Some(span));
        }
    }
    let rate = |count: usize, samples: i64| rounded(60.0 * count as f64 / clock.lasting(samples), 1);
    let mean = (samples > 0).then(|| rate(count, samples));
    let extreme = |span: Option<Span>, pick: fn(f64, f64) -> f64| {
        mean.map(|mean| span.map_or(mean, |span| pick(mean, rate(RATE_INTERVALS, span.len()))))
    };
    HeartRate {
        min: extreme(slowest, f64::min),
        mean,
        max: extreme(fastest, f64::max),
        min_at: slowest.map(Span::middle),
        max_at: fastest.map(Span::middle),
    }
}

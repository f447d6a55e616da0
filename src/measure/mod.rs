//! Heart rate, ectopy, burden, HRV, QT and ST, over the whole recording, by the hour and as trends.
//! `docs/measures.md` defines each.

mod chart;
mod hrv;
mod spread;
mod tally;
#[cfg(test)]
mod tests;
mod waves;

use std::collections::BTreeMap;

pub use chart::{Cell, Chart, Drawn, charts};
use hrv::Hrv;
use serde::Serialize;
pub use spread::{Count, RrPlot, Spread};
pub use tally::{Ectopy, HeartRate, Tally, rounded, tally};
use waves::Intervals;
pub use waves::interval_ms;

use crate::annotation::{Annotations, BeatClass, EventKind, Origin, Rhythm};
use crate::record::{Clock, Lead, Record, Sample, Span};

/// The hours of the day, from and to, that count as night.
const NIGHT: (i64, i64) = (22, 6);
/// The widths that a trend's bins can have, in seconds, and the most bins that it has.
const BIN_WIDTHS_S: [f64; 7] = [10.0, 20.0, 60.0, 120.0, 300.0, 900.0, 3600.0];
const MOST_BINS: f64 = 1500.0;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct EpisodeRow {
    pub rhythm: &'static str,
    pub name: &'static str,
    pub start_s: f64,
    pub end_s: f64,
    pub beats: usize,
    pub heart_rate: Option<f64>,
    pub source: &'static str,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Burden {
    #[serde(rename = "burden_percent")]
    pub percent: Option<f64>,
    pub episodes: usize,
    pub longest_s: Option<f64>,
    pub longest_start_s: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct BlockRow {
    pub start_s: f64,
    pub end_s: f64,
    pub blocked_p_waves: usize,
    pub heart_rate: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct StLevel {
    pub lead: String,
    pub median_mv: f64,
    /// The extremes of the trend.
    pub min_mv: Option<f64>,
    pub max_mv: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Hour {
    #[serde(skip)]
    pub span: Span,
    pub start_s: f64,
    pub clock: String,
    #[serde(flatten)]
    pub tally: Tally,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Bin {
    pub span: Span,
    pub tally: Tally,
    pub qtc_ms: Option<f64>,
    /// One for each of [`Summary::st`].
    pub st_mv: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Summary {
    pub duration_s: f64,
    #[serde(flatten)]
    pub whole: Tally,
    pub classes: BTreeMap<&'static str, usize>,
    pub manual_beats: usize,
    pub af: Burden,
    pub af_heart_rate: HeartRate,
    pub bigeminy: Burden,
    pub trigeminy: Burden,
    pub av_block: Option<Vec<BlockRow>>,
    pub day: Option<Tally>,
    pub night: Option<Tally>,
    pub hrv: Hrv,
    pub intervals: Intervals,
    pub st: Vec<StLevel>,
    /// Why each measure that is null could not be given.
    pub absent: BTreeMap<&'static str, &'static str>,
    pub hours: Vec<Hour>,
    pub episodes: Vec<EpisodeRow>,
    #[serde(skip)]
    pub trend: Vec<Bin>,
}

/// Stretches of `width` seconds that start on the clock's round times, each with its number since midnight.
fn periods(clock: &Clock, width: f64) -> impl Iterator<Item = (i64, Span)> {
    let span = move |number: i64| {
        clock.span(number as f64 * width - clock.offset(), (number + 1) as f64 * width - clock.offset())
    };
    let all = ((clock.offset() / width) as i64..).map(move |number| (number, span(number)));
    all.take_while(|(_, span)| span.start < clock.end)
        .map(|(number, span)| (number, span.within(clock.whole())))
        .filter(|(_, span)| !span.is_empty())
}

fn burden(annotations: &Annotations, wanted: impl Fn(Rhythm) -> bool, analysed_s: f64, clock: &Clock) -> Burden {
    let [shown, hidden] = [&annotations.rhythms, &annotations.within_af]
        .map(|track| track.map(|episode| wanted(episode.rhythm).then_some(())));
    let pieces = shown.under(&hidden).all().to_vec();
    let total = clock.lasting(pieces.iter().map(|(span, ())| span.len()).sum());
    let episodes = annotations.joined(pieces, clock);
    let longest = episodes.iter().map(|(span, ())| span).max_by_key(|span| span.len());
    Burden {
        percent: (analysed_s > 0.0).then(|| rounded(100.0 * total / analysed_s, 2)),
        episodes: episodes.len(),
        longest_s: longest.map(|span| rounded(clock.lasting(span.len()), 3)),
        longest_start_s: longest.map(|span| rounded(clock.seconds(span.start), 3)),
    }
}

fn episode_rows(annotations: &Annotations, clock: &Clock) -> Vec<EpisodeRow> {
    let time = |at: Sample| rounded(clock.seconds(at), 3);
    let episodes = annotations.rhythms.all().iter().filter(|(_, episode)| episode.rhythm != Rhythm::Sinus);
    let rows = episodes.map(|&(span, episode)| EpisodeRow {
        rhythm: episode.rhythm.code(),
        name: episode.rhythm.name(),
        start_s: time(span.start),
        end_s: time(span.end),
        beats: annotations.range(span).len(),
        heart_rate: annotations.rate_in(span, clock.rate).map(|rate| rounded(rate, 1)),
        source: episode.origin.word(),
    });
    rows.collect()
}

fn block_rows(annotations: &Annotations, clock: &Clock) -> Option<Vec<BlockRow>> {
    let rows = annotations.standing(EventKind::AvBlock).map(|event| BlockRow {
        start_s: rounded(clock.seconds(event.span.start), 3),
        end_s: rounded(clock.seconds(event.span.end), 3),
        blocked_p_waves: event.blocked,
        heart_rate: event.rate.map(|rate| rounded(rate, 1)),
    });
    Some(rows.collect()).filter(|rows: &Vec<_>| annotations.blocked.is_some() || !rows.is_empty())
}

impl Summary {
    pub fn of(annotations: &Annotations, record: &Record) -> Self {
        let clock = &record.clock;
        let all = 0..annotations.beats.len();
        let whole = tally(annotations, &[clock.whole()], clock);
        let voltages = annotations
            .waves
            .leads
            .iter()
            .copied()
            .filter(|&lead| record.leads.get(lead).is_some_and(Lead::is_voltage));
        let levels: Vec<(usize, f64)> =
            voltages.filter_map(|lead| Some((lead, waves::st_level(annotations, all.clone(), lead)?))).collect();
        let width = BIN_WIDTHS_S.into_iter().find(|width| clock.duration() / width <= MOST_BINS).unwrap_or(3600.0);
        let bin = |(_, span): (i64, Span)| Bin {
            span,
            tally: tally(annotations, &[span], clock),
            qtc_ms: waves::intervals(annotations, annotations.range(span), clock).qtc_fridericia_ms,
            st_mv: levels
                .iter()
                .map(|&(lead, _)| waves::st_level(annotations, annotations.range(span), lead))
                .collect(),
        };
        let trend: Vec<Bin> = periods(clock, width).map(bin).collect();
        let st = levels.iter().enumerate().map(|(column, &(lead, median_mv))| {
            let extreme = |pick: fn(f64, f64) -> f64| trend.iter().filter_map(|bin| bin.st_mv[column]).reduce(pick);
            StLevel {
                lead: record.leads[lead].name.clone(),
                median_mv,
                min_mv: extreme(f64::min),
                max_mv: extreme(f64::max),
            }
        });
        let part_of_day = |night: bool| {
            let hours =
                periods(clock, 3600.0).filter(|(hour, _)| (hour % 24 >= NIGHT.0 || hour % 24 < NIGHT.1) == night);
            let spans: Vec<Span> = hours.map(|(_, span)| span).collect();
            (clock.time.is_some() && !spans.is_empty()).then(|| tally(annotations, &spans, clock))
        };
        let hour = |(_, span): (i64, Span)| {
            let start_s = rounded(clock.seconds(span.start), 3);
            Hour { span, start_s, clock: clock.label(span.start), tally: tally(annotations, &[span], clock) }
        };
        let count = |class: BeatClass| annotations.beats.iter().filter(|beat| beat.class == class).count();
        let mut absent = BTreeMap::new();
        let mut summary = Self {
            duration_s: rounded(clock.duration(), 3),
            classes: BeatClass::ALL.into_iter().map(|class| (class.symbol(), count(class))).collect(),
            manual_beats: annotations.beats.iter().filter(|beat| beat.origin == Origin::Manual).count(),
            af: burden(annotations, Rhythm::is_af, whole.analysed_s, clock),
            af_heart_rate: tally::rate_in_af(annotations, clock),
            bigeminy: burden(annotations, |rhythm| rhythm == Rhythm::Bigeminy, whole.analysed_s, clock),
            trigeminy: burden(annotations, |rhythm| rhythm == Rhythm::Trigeminy, whole.analysed_s, clock),
            av_block: block_rows(annotations, clock),
            day: part_of_day(false),
            night: part_of_day(true),
            hrv: hrv::hrv(annotations, clock, &mut absent),
            intervals: waves::intervals(annotations, all, clock),
            st: st.collect(),
            hours: periods(clock, 3600.0).map(hour).collect(),
            episodes: episode_rows(annotations, clock),
            whole,
            absent,
            trend,
        };
        summary.explain_absences(clock);
        if record.is_pulse() {
            (summary.af, summary.bigeminy, summary.trigeminy) = Default::default();
            summary.absent.insert("af", "a pulse says too little to name a rhythm");
        }
        summary
    }

    fn explain_absences(&mut self, clock: &Clock) {
        let no_hours =
            if clock.time.is_some() { "the recording does not reach those hours" } else { "the start time is unknown" };
        let reasons = [
            ("heart_rate", self.whole.heart_rate.mean.is_none(), "no RR intervals"),
            ("af", self.af.percent.is_none(), "nothing is readable"),
            ("av_block", self.av_block.is_none(), "this analysis did not look for blocked P waves"),
            ("day", self.day.is_none(), no_hours),
            ("night", self.night.is_none(), no_hours),
            ("pr_ms", self.intervals.pr_ms.is_none(), "too few sinus beats with a P wave"),
            ("qrs_ms", self.intervals.qrs_ms.is_none(), "too few sinus beats with wave marks"),
            ("qt_ms", self.intervals.qt_ms.is_none(), "too few sinus beats with a T wave"),
            ("st", self.st.is_empty(), "too few normal beats in a calibrated lead"),
        ];
        self.absent.extend(reasons.into_iter().filter(|reason| reason.1).map(|(name, _, reason)| (name, reason)));
    }
}

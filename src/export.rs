//! The files that a review is exported to.

use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;

use crate::annotation::{Annotations, Point};
use crate::error::{InFile, Result};
use crate::formats::{self, has_extension, table, wfdb, write_whole};
use crate::measure::{Summary, rounded};
use crate::record::{Clock, Record, Span};
use crate::report::{self, Report};
use crate::review::Review;

pub const ANALYSIS_FILES: [&str; 4] = ["iso", "wave", "csv", "json"];

/// `NAME.json`. An export adds every annotation to it.
#[derive(Serialize)]
struct Document<'a> {
    record: String,
    rate_hz: f64,
    start: Option<String>,
    synthetic: bool,
    analysis: String,
    confirmed_by: Option<&'a str>,
    #[serde(flatten)]
    summary: Summary,
    #[serde(skip_serializing_if = "Option::is_none")]
    annotations: Option<Everything<'a>>,
}

struct Everything<'a>(&'a Annotations, &'a Clock);

/// Serialises the items as they are made, so that a week of beats is never in memory as JSON.
struct Lazy<F>(F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Lazy<F> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

impl Serialize for Everything<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;
        let Self(all, clock) = *self;
        let beat = |beat: &crate::annotation::Beat| {
            let waves = all.waves.row(beat).zip(&all.waves.leads).map(|(waves, lead)| {
                let mut marks = json!({ "lead": lead });
                for point in Point::ALL {
                    waves.at(beat.at, point).into_iter().for_each(|at| marks[point.column()] = at.0.into());
                }
                if waves.manual != 0 {
                    marks["manual"] =
                        Point::ALL.into_iter().filter(|&point| waves.is_manual(point)).map(Point::column).collect();
                }
                marks
            });
            json!({
                "sample": beat.at, "time_s": rounded(clock.seconds(beat.at), 4), "label": beat.class.symbol(),
                "source": beat.origin, "template": beat.template, "doubt": rounded(beat.doubt.into(), 4),
                "waves": waves.collect::<Vec<_>>(),
            })
        };
        let rhythms = || {
            let rhythms = all.rhythms.all().iter();
            rhythms.map(|(span, held)| json!({ "start": span.start, "end": span.end, "rhythm": held.rhythm.code(), "source": held.origin }))
        };
        let unreadable = || {
            all.unreadable
                .all()
                .iter()
                .map(|(span, origin)| json!({ "start": span.start, "end": span.end, "source": origin }))
        };
        let events = || {
            let events = all.events.iter();
            events.map(|event| json!({ "start": event.span.start, "end": event.span.end, "name": event.kind.name(), "verdict": event.verdict }))
        };
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("beats", &Lazy(|| all.beats.iter().map(beat)))?;
        map.serialize_entry("rhythms", &Lazy(rhythms))?;
        map.serialize_entry("unreadable", &Lazy(unreadable))?;
        map.serialize_entry("blocked_p_waves", &all.blocked)?;
        map.serialize_entry("events", &Lazy(events))?;
        map.serialize_entry(
            "notes",
            &Lazy(|| all.notes.iter().map(|(at, text)| json!({ "sample": at, "text": text }))),
        )?;
        map.end()
    }
}

fn write_json(out: &mut dyn Write, record: &Record, review: &Review, everything: bool) -> io::Result<()> {
    let document = Document {
        record: record.name(),
        rate_hz: record.clock.rate,
        start: record.clock.date_time(0.0).map(|start| start.to_string()),
        synthetic: record.synthetic,
        analysis: review.analysis().describe(),
        confirmed_by: review.confirmation().map(|(reader, _)| reader),
        summary: Summary::of(review.shown(), record),
        annotations: everything.then(|| Everything(review.shown(), &record.clock)),
    };
    if everything {
        serde_json::to_writer(&mut *out, &document)
    } else {
        serde_json::to_writer_pretty(&mut *out, &document)
    }?;
    writeln!(out)
}

fn write_waves(out: &mut dyn Write, annotations: &Annotations, clock: &Clock) -> io::Result<()> {
    let mut writer = wfdb::MarkWriter::new(out, clock.rate)?;
    annotations.wave_marks().try_for_each(|(at, lead, symbol)| writer.plain(at, lead, symbol))?;
    writer.finish()
}

/// Writes the annotations in the format that the extension names; any unknown one is a WFDB annotator.
pub fn export(record: &Record, review: &Review, path: &Path) -> Result<()> {
    formats::guard(record, path)?;
    write_annotations(record, review, path)
}

fn write_annotations(record: &Record, review: &Review, path: &Path) -> Result<()> {
    let (shown, clock) = (review.shown(), &record.clock);
    write_whole(path, |out| match () {
        () if has_extension(path, &["csv"]) => table::write_csv(out, shown, clock),
        () if has_extension(path, &["json"]) => write_json(out, record, review, true),
        () if has_extension(path, &["edf"]) => formats::write_edf_marks(out, &shown.to_marks(clock.end), clock),
        () if has_extension(path, &["wave"]) => write_waves(out, shown, clock),
        () => wfdb::write_marks(out, &shown.to_marks(clock.end), clock.rate),
    })
}

/// The four files of `isoline analyze`. An old summary goes first and the new one is written last, so that a summary
/// marks a finished record.
pub fn export_all(record: &Record, review: &Review, folder: &Path) -> Result<()> {
    let paths = ANALYSIS_FILES.map(|extension| folder.join(record.name()).with_added_extension(extension));
    paths.iter().try_for_each(|path| formats::guard(record, path))?;
    let ([others @ .., summary], mut text) = (&paths, Vec::new());
    if summary.is_file() {
        std::fs::remove_file(summary).in_file(summary)?;
    }
    // The largest file starts first, so that the others are made while it goes to the disk.
    let (written, measured) = rayon::join(
        || others.par_iter().rev().try_for_each(|path| write_annotations(record, review, path)),
        || write_json(&mut text, record, review, false),
    );
    written.and_then(|()| write_whole(summary, |out| measured.and_then(|()| out.write_all(&text))))
}

/// A stretch of signal with its annotations, or a picture of it, as the extension says.
pub fn export_stretch(
    record: &Record,
    review: &Review,
    span: Span,
    options: report::Options,
    path: &Path,
) -> Result<()> {
    if has_extension(path, &["svg", "png", "pdf"]) {
        Report::of_stretch(record, review, span, options, !has_extension(path, &["pdf"]))?.write(record, path)
    } else {
        formats::Stretch::cut(record, &review.shown().to_marks(record.clock.end), span)?.write(record, path)
    }
}

/// The edit history, as CSV.
pub fn export_history(record: &Record, review: &Review, path: &Path) -> Result<()> {
    formats::guard(record, path)?;
    write_whole(path, |out| {
        let mut rows = csv::Writer::from_writer(out);
        rows.write_record(["time", "action"])?;
        review
            .history()
            .iter()
            .try_for_each(|(time, text)| rows.write_record([format!("{time:.0}"), table::inert(text)]))?;
        rows.flush()
    })
}

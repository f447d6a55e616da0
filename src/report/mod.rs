//! The Holter report.

pub mod diary;
mod draft;
pub mod figure;
mod first_page;
pub mod page;
mod pdf;
mod png;
mod strips;
mod svg;
mod templates;
#[cfg(test)]
mod tests;
mod text;
mod trends;

use std::collections::BTreeMap;
use std::path::Path;

pub use draft::{changes_since_conclusion, draft};
use page::{Flow, Page, RULE, Spot, Style};
use serde::{Deserialize, Serialize};
pub use strips::{STRIP_S, caption, chosen_strips};
pub use text::font;

use crate::display::{Filters, rhythm_leads};
use crate::error::{Error, Result};
use crate::formats;
use crate::measure::Summary;
use crate::record::{Patient, Record, Sample, Span};
use crate::review::Review;

const LONGEST_PICTURE_S: f64 = 600.0;
pub const NOT_A_DEVICE: &str = "Isoline is a review and research tool, not a certified medical device.";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Paper {
    #[default]
    A4,
    Letter,
}

impl Paper {
    fn size(self) -> Spot {
        if self == Self::A4 { (210.0, 297.0) } else { (215.9, 279.4) }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub paper: Paper,
    /// Leave out the patient, the record's name, every date, and all free text, which may name the patient.
    pub anonymous: bool,
    pub filters: Filters,
}

pub struct Report {
    /// In millimetres.
    pub size: Spot,
    pub pages: Vec<Page>,
}

struct Source<'a> {
    record: &'a Record,
    review: &'a Review,
    summary: &'a Summary,
    /// Those of the strips. The templates show the first.
    leads: Vec<usize>,
    options: Options,
}

impl<'a> Source<'a> {
    fn new(record: &'a Record, review: &'a Review, summary: &'a Summary, options: Options) -> Self {
        Self { record, review, summary, leads: rhythm_leads(record, 3), options }
    }

    fn patient(&self) -> Option<&Patient> {
        (!self.options.anonymous).then(|| self.review.corrections().patient.as_ref().unwrap_or(&self.record.patient))
    }

    fn status(&self, in_full: bool) -> (String, Style) {
        match self.review.confirmation() {
            Some((reader, time)) if in_full && !self.options.anonymous => {
                let time = time.to_zoned(jiff::tz::TimeZone::system()).strftime("%Y-%m-%d at %H:%M");
                // The marks keep a name in a right-to-left script from taking the date with it.
                (format!("Confirmed by {reader}\u{200e} on {time}"), Style::STRONG)
            }
            Some((reader, _)) if in_full => (format!("Confirmed by {reader}"), Style::STRONG),
            Some(_) => ("Confirmed".to_owned(), Style::STRONG),
            None => (
                if in_full { "Unconfirmed: no reader has signed this report as it stands." } else { "UNCONFIRMED" }
                    .to_owned(),
                Style::STRONG.coloured([190, 40, 30]),
            ),
        }
    }
}

impl Report {
    /// `diary` is the recorder's own: see [`formats::diary`].
    pub fn new(record: &Record, review: &Review, diary: &BTreeMap<Sample, String>, options: Options) -> Result<Self> {
        let summary = Summary::of(review.shown(), record);
        let source = Source::new(record, review, &summary, options);
        let size = options.paper.size();
        let mut flow = Flow::new(size);
        source.first_page(&mut flow);
        source.diary(&mut flow, diary);
        source.trends(&mut flow);
        source.hourly_table(&mut flow);
        source.templates(&mut flow)?;
        source.strips(&mut flow)?;
        let title = if record.synthetic { "Holter report (synthetic recording)" } else { "Holter report" };
        let who =
            source.patient().map(|patient| format!("{}\u{200e}   {}", patient.name, patient.id)).unwrap_or_default();
        let pages = flow.finish(|page, number, count, body| {
            let (status, style) = source.status(false);
            page.text((body.left, 16.0), title, Style { size: 14.0, ..Style::STRONG });
            page.aligned((body.right(), 16.0), &status, style, 1.0);
            page.line([(body.left, 19.0), (body.right(), 19.0)], 0.4, Style::HEADING.colour);
            page.line([(body.left, body.bottom() + 2.0), (body.right(), body.bottom() + 2.0)], 0.15, RULE);
            page.text(
                (body.left, body.bottom() + 6.0),
                &text::clipped(&format!("\u{200e}{who}"), Style::SMALL, 130.0),
                Style::SMALL,
            );
            page.aligned((body.right(), body.bottom() + 6.0), &format!("Page {number} of {count}"), Style::SMALL, 1.0);
        });
        Ok(Self { size, pages })
    }

    /// A stretch as strips, one under the other: on pages, or `unbroken` on one as long as they need.
    pub fn of_stretch(record: &Record, review: &Review, span: Span, options: Options, unbroken: bool) -> Result<Self> {
        let (clock, span) = (&record.clock, span.within(record.clock.whole()));
        if span.is_empty() || clock.lasting(span.len()) > LONGEST_PICTURE_S {
            return Err(Error::file(
                &record.path,
                format!("a picture must lie in the recording, and show at most {LONGEST_PICTURE_S} s"),
            ));
        }
        let summary = Summary::default();
        let (source, size) = (Source::new(record, review, &summary, options), options.paper.size());
        let mut flow = Flow::new(if unbroken { (size.0, f32::INFINITY) } else { size });
        for middle in (span.start.0..span.end.0)
            .step_by(clock.count(STRIP_S).max(1) as usize)
            .map(|start| clock.sample(STRIP_S / 2.0) + start)
        {
            source.strip(
                &mut flow,
                None,
                middle,
                review.shown().rhythm_at(middle).map_or("", |rhythm| rhythm.name()),
            )?;
        }
        Ok(Self { size: if unbroken { (size.0, flow.used()) } else { size }, pages: flow.pages })
    }

    /// As PDF or, where the extension says so and there is one page, as SVG or PNG.
    pub fn write(&self, record: &Record, path: &Path) -> Result<()> {
        formats::guard(record, path)?;
        if let ([page], true) = (&self.pages[..], formats::has_extension(path, &["svg", "png"])) {
            let write = if formats::has_extension(path, &["svg"]) { svg::write } else { png::write };
            return formats::write_whole(path, |out| write(out, page, self.size));
        }
        let bytes = pdf::render(self).ok_or_else(|| Error::file(path, "the PDF could not be made"))?;
        formats::write_whole(path, |out| out.write_all(&bytes))
    }
}

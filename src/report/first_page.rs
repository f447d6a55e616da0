//! The patient, the recording, the measures and the conclusion.

use super::page::{Area, Flow, Page, Style};
use super::{Source, text};
use crate::annotation::{BeatClass, EventKind, Rhythm};
use crate::measure::{Burden, Ectopy, Tally};
use crate::record::{Sample, Span, count_text, counted, duration_text, percent_text};

const ROW: f32 = 4.3;
const GUTTER: f32 = 8.0;

type Rows = Vec<(String, String)>;

fn rows<const N: usize>(rows: [(&str, String); N]) -> Rows {
    rows.into_iter().map(|(label, value)| (label.to_owned(), value)).collect()
}

fn figure(value: Option<f64>, unit: &str) -> String {
    value.map_or("–".to_owned(), |value| format!("{value:.0}{unit}"))
}

/// Two titled tables side by side. A long value goes on in further lines.
fn side_by_side(flow: &mut Flow, tables: [(&str, Rows); 2]) {
    let width = (flow.width() - GUTTER) / 2.0;
    let tables = tables.map(|(title, rows)| {
        let lines = rows.into_iter().flat_map(|(label, value)| {
            let lines =
                text::wrap(&value, Style::BODY, width - text::width(&label, Style::LABEL) - 3.0).into_iter().take(4);
            lines.enumerate().map(move |(i, (line, _))| (if i == 0 { label.clone() } else { String::new() }, line))
        });
        (title, lines.collect::<Rows>())
    });
    let (page, band) = flow.take(9.0 + ROW * tables.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0) as f32);
    let draw = |page: &mut Page, area: Area, (title, rows): &(&str, Rows)| {
        page.heading(area, title);
        for (i, (label, value)) in rows.iter().enumerate() {
            let y = area.top + 11.8 + ROW * i as f32;
            page.text((area.left, y), label, Style::LABEL);
            page.aligned((area.right(), y), value, Style::BODY, 1.0);
        }
    };
    draw(page, Area { width, ..band }, &tables[0]);
    draw(page, Area { left: band.right() - width, width, ..band }, &tables[1]);
}

impl Source<'_> {
    fn patient_rows(&self) -> Rows {
        let Some(patient) = self.patient() else { return rows([("Identity", "withheld".to_owned())]) };
        let known = |text: &str| if text.is_empty() { "–" } else { text }.to_owned();
        rows([
            ("Name", known(&patient.name)),
            ("ID", known(&patient.id)),
            ("Born", known(&patient.born)),
            ("Sex", known(&patient.sex)),
        ])
    }

    fn recording_rows(&self) -> Rows {
        let (clock, whole) = (&self.record.clock, &self.summary.whole);
        let date = clock.date.filter(|_| !self.options.anonymous).map(|date| format!("{date} ")).unwrap_or_default();
        let start = clock.time.map_or("unknown; times count from the start".to_owned(), |_| {
            format!("{date}{}", clock.time_of_day(0.0, 0))
        });
        let name =
            if self.options.anonymous && !self.record.synthetic { "withheld".to_owned() } else { self.record.name() };
        rows([
            ("Record", format!("{name}, {} at {} Hz", counted(self.record.ecg_leads().len(), "lead"), clock.rate)),
            ("Start", start),
            ("Length", duration_text(self.summary.duration_s)),
            (
                "Analysed / unreadable",
                format!("{} / {}", duration_text(whole.analysed_s), duration_text(whole.unreadable_s)),
            ),
        ])
    }

    fn rate_rows(&self) -> Rows {
        let (summary, rate) = (self.summary, self.summary.whole.heart_rate);
        let at = |at: Option<Sample>| at.map(|at| format!(" at {}", self.record.clock.label(at))).unwrap_or_default();
        let mean = |tally: &Option<Tally>| figure(tally.as_ref().and_then(|tally| tally.heart_rate.mean), "");
        let count = |class: BeatClass| count_text(summary.classes[class.symbol()]);
        let longest =
            summary.whole.longest_pause_s.map(|longest| format!(", longest {longest:.1} s")).unwrap_or_default();
        rows([
            ("Lowest", figure(rate.min, "/min") + &at(rate.min_at)),
            ("Mean", figure(rate.mean, "/min")),
            ("Highest", figure(rate.max, "/min") + &at(rate.max_at)),
            ("Mean by day / by night", format!("{} / {}", mean(&summary.day), mean(&summary.night))),
            ("All beats / normal", format!("{} / {}", count_text(summary.whole.beats), count(BeatClass::Normal))),
            (
                "Fusion / paced / unclassified",
                [BeatClass::Fusion, BeatClass::Paced, BeatClass::Unknown].map(count).join(" / "),
            ),
            (
                &format!("Pauses from {} s", self.review.corrections().limits.pause_s),
                format!("{}{longest}", summary.whole.pauses),
            ),
            ("Dropped beats", count_text(summary.whole.dropped_beats)),
        ])
    }

    /// How many there are, and the longest.
    fn count_and_longest(&self, spans: &[Span]) -> String {
        let longest = spans.iter().map(|span| span.len()).max();
        longest.map_or("none".to_owned(), |longest| {
            format!("{}, longest {}", spans.len(), duration_text(self.record.clock.lasting(longest)))
        })
    }

    fn events(&self, kind: EventKind) -> String {
        self.count_and_longest(&self.review.shown().standing(kind).map(|event| event.span).collect::<Vec<_>>())
    }

    fn episodes(&self, rhythm: Rhythm) -> String {
        self.events(EventKind::Episode(rhythm))
    }

    fn rhythm_rows(&self) -> Rows {
        let (af, whole, rate) = (&self.summary.af, &self.summary.whole, self.summary.af_heart_rate);
        let mut rows = rows([
            (
                "AF or flutter",
                af.longest_s.map_or("none".to_owned(), |longest| {
                    format!("{}, longest {}", af.episodes, duration_text(longest))
                }),
            ),
            ("AF burden", af.percent.map_or("–".to_owned(), |_| percent_text(whole.af_s, whole.analysed_s))),
            ("Ventricular flutter or fibrillation", self.count_and_longest(&self.review.shown().attacks())),
            ("Asystole", self.episodes(Rhythm::Asystole)),
            (
                "Second or third degree AV block",
                self.summary.av_block.as_ref().map_or("–".to_owned(), |_| self.events(EventKind::AvBlock)),
            ),
            ("Bradycardia", self.episodes(Rhythm::Bradycardia)),
            ("Sinus tachycardia", self.episodes(Rhythm::Tachycardia)),
            ("Paced rhythm", self.episodes(Rhythm::Paced)),
        ]);
        if rate.mean.is_some() {
            let rates = [rate.min, rate.mean, rate.max].map(|rate| figure(rate, "")).join(" / ");
            rows.insert(2, ("Rate in AF: lowest / mean / highest".to_owned(), rates));
        }
        rows
    }

    fn ectopy_rows(&self, ectopy: &Ectopy, tachycardia: Rhythm) -> Rows {
        let share = percent_text(ectopy.beats as f64, self.summary.whole.beats as f64);
        let fastest = self.review.shown().fastest(EventKind::Episode(tachycardia)).and_then(|event| event.rate);
        let fastest = fastest.map(|rate| format!(", fastest {rate:.0}/min")).unwrap_or_default();
        let longest = if ectopy.runs > 0 { format!(", longest {} beats", ectopy.longest_run) } else { String::new() };
        rows([
            ("Beats", format!("{} ({share})", count_text(ectopy.beats))),
            ("Singles / couplets", format!("{} / {}", count_text(ectopy.singles), count_text(ectopy.couplets))),
            ("Runs", format!("{}{longest}", count_text(ectopy.runs))),
            ("Tachycardia", self.episodes(tachycardia) + &fastest),
        ])
    }

    fn hrv_rows(&self) -> Rows {
        let hrv = &self.summary.hrv;
        let fine = |value: Option<f64>, unit: &str| value.map_or("–".to_owned(), |value| format!("{value:.1}{unit}"));
        rows([
            ("SDNN / SDANN", format!("{} / {}", figure(hrv.sdnn_ms, " ms"), figure(hrv.sdann_ms, " ms"))),
            ("RMSSD / pNN50", format!("{} / {}", figure(hrv.rmssd_ms, " ms"), fine(hrv.pnn50_percent, " %"))),
            ("Triangular index", fine(hrv.triangular_index, "")),
            ("LF / HF power", format!("{} / {}", figure(hrv.lf_ms2, " ms²"), figure(hrv.hf_ms2, " ms²"))),
        ])
    }

    fn interval_rows(&self) -> Rows {
        let all = self.summary.intervals;
        let three = |values: &[Option<f64>]| {
            values.iter().map(|&value| figure(value, "")).collect::<Vec<_>>().join(" / ") + " ms"
        };
        let mut rows = rows([
            ("PR / QRS / QT", three(&[all.pr_ms, all.qrs_ms, all.qt_ms])),
            ("QTc Bazett / Fridericia", three(&[all.qtc_bazett_ms, all.qtc_fridericia_ms])),
        ]);
        // Of many leads, those whose level strays furthest.
        let mut levels: Vec<_> = self.summary.st.iter().collect();
        levels.sort_by(|a, b| b.median_mv.abs().total_cmp(&a.median_mv.abs()));
        rows.extend(levels.into_iter().take(3).map(|st| {
            let range =
                st.min_mv.zip(st.max_mv).map(|(low, high)| format!(" ({low:+.2} to {high:+.2})")).unwrap_or_default();
            (format!("ST {}", text::clipped(&st.lead, Style::LABEL, 25.0)), format!("{:+.2} mV{range}", st.median_mv))
        }));
        rows
    }

    pub(super) fn first_page(&self, flow: &mut Flow) {
        let (whole, episodes) = (&self.summary.whole, |burden: &Burden| burden.episodes);
        side_by_side(flow, [("Patient", self.patient_rows()), ("Recording", self.recording_rows())]);
        side_by_side(flow, [("Heart rate and beats", self.rate_rows()), ("Rhythm episodes", self.rhythm_rows())]);
        let mut ventricular = self.ectopy_rows(&whole.ventricular, Rhythm::VentricularTachycardia);
        let patterns = format!("{} / {}", episodes(&self.summary.bigeminy), episodes(&self.summary.trigeminy));
        ventricular.push(("Bigeminy / trigeminy episodes".to_owned(), patterns));
        let atrial = self.ectopy_rows(&whole.supraventricular, Rhythm::SupraventricularTachycardia);
        side_by_side(flow, [("Ventricular ectopy", ventricular), ("Supraventricular ectopy", atrial)]);
        side_by_side(
            flow,
            [("Heart rate variability", self.hrv_rows()), ("Intervals and ST (medians)", self.interval_rows())],
        );
        let mut reasons: Vec<&str> = self.summary.absent.values().copied().collect();
        reasons.sort_unstable();
        reasons.dedup();
        if !reasons.is_empty() {
            flow.take(1.5);
            flow.paragraph(
                &format!("A dash stands for a measure that the data cannot support: {}.", reasons.join("; ")),
                Style::SMALL,
            );
        }
        flow.heading("Conclusion", 10.0);
        let own = self.review.corrections().conclusion.clone().filter(|_| !self.options.anonymous);
        flow.paragraph(
            &own.unwrap_or_else(|| super::draft(self.review.shown(), self.summary, &self.record.clock)),
            Style::BODY,
        );
        flow.take(3.0);
        let (status, style) = self.status(true);
        flow.paragraph(&status, style);
        let methods = self.review.analysis().describe();
        flow.paragraph(
            &format!(
                "Analysis: {methods}. {} set or accepted by the reader.",
                counted(self.summary.manual_beats, "beat")
            ),
            Style::SMALL,
        );
        flow.paragraph(crate::report::NOT_A_DEVICE, Style::SMALL);
    }
}

//! Strips at true scale.

use super::page::{Area, Colour, Flow, INK, Page, Style};
use super::{Source, text};
use crate::annotation::{Annotations, Event, EventKind, Rhythm, Verdict};
use crate::display::polylines;
use crate::dsp::{extremes, height};
use crate::error::Result;
use crate::measure::Summary;
use crate::record::{Clock, Lead, Sample, Signal, Span};
use crate::review::Review;

pub(super) const MM_PER_S: f32 = 25.0;
/// A strip has 5 mm for the calibration pulse, and then this many seconds.
pub const STRIP_S: f64 = 7.0;
const FINE: Colour = [250, 224, 222];
const BOLD: Colour = [236, 172, 170];

/// For a strip of an event, or else of the rhythm at its middle.
pub fn caption(shown: &Annotations, event: Option<&Event>, middle: Sample, clock: &Clock) -> String {
    match event {
        Some(event) => format!("{}: {}", event.kind.name(), event.describe(clock)),
        None => shown.rhythm_at(middle).map_or("Chosen by the reader", Rhythm::name).to_owned(),
    }
}

/// What a strip that the reader chose shows now. Its event may have been changed, renamed or rejected since.
fn caption_afresh(shown: &Annotations, chosen_as: &str, middle: Sample, clock: &Clock) -> String {
    let half = clock.count(STRIP_S / 2.0);
    let nearest = |kind: EventKind| {
        let seen = shown.standing(kind).filter(|event| event.span.overlaps(Span::new(middle - half, middle + half)));
        seen.min_by_key(|event| (event.focus(STRIP_S, clock) - middle).abs())
    };
    let event = chosen_as.split_once(':').and_then(|(name, _)| {
        let same = EventKind::all().find(|kind| kind.name() == name).and_then(nearest);
        same.or_else(|| nearest(EventKind::Episode(shown.rhythm_at(middle)?)))
    });
    caption(shown, event, middle, clock)
}

/// The middle and the caption of each strip: the extremes of heart rate, the worst of each kind of event and the
/// fastest tachycardias, less those that the reader took out, and then those that the reader added.
pub fn chosen_strips(review: &Review, summary: &Summary, clock: &Clock) -> Vec<(Sample, String)> {
    let (shown, rate, picks) = (review.shown(), summary.whole.heart_rate, &review.corrections().strips);
    let mut strips: Vec<(Sample, String)> = Vec::new();
    let worst = shown.events_by_kind().into_iter().flat_map(|(kind, events)| {
        let worst = events.into_iter().find(|event| event.verdict != Verdict::Rejected);
        worst.into_iter().chain(shown.fastest(kind).copied().filter(|&fastest| Some(fastest) != worst))
    });
    let worst = worst.map(|event| {
        let middle = event.focus(STRIP_S, clock);
        (middle, caption(shown, Some(&event), middle, clock))
    });
    let extremes = [("Lowest", rate.min, rate.min_at), ("Highest", rate.max, rate.max_at)].into_iter();
    let extremes = extremes.filter_map(|(name, rate, at)| Some((at?, format!("{name} heart rate: {:.0}/min", rate?))));
    for (at, caption) in worst.chain(extremes) {
        match strips
            .iter_mut()
            .find(|(held, _)| clock.lasting((*held - at).abs()) < 1.0 || clock.duration() < 1.5 * STRIP_S)
        {
            // A tachycardia and the run that it is made of need one name.
            Some((_, held))
                if caption.contains(" run: ") && (held.contains("tachycardia") || held.contains("Idioventricular")) => {
            }
            Some((_, held)) => *held = format!("{held}; {caption}"),
            None => strips.push((at, caption)),
        }
    }
    if strips.is_empty() {
        strips.push((Sample(0), "Start of the recording".to_owned()));
    }
    strips.retain(|(at, _)| !picks.contains_key(at));
    strips.extend(picks.iter().filter_map(|(&at, old)| Some((at, caption_afresh(shown, old.as_ref()?, at, clock)))));
    strips
}

fn paper(page: &mut Page, area: Area) {
    for (step, width, colour) in [(1, 0.08, FINE), (5, 0.16, BOLD)] {
        for x in (0..=area.width as u16).step_by(step).map(|mm| area.left + f32::from(mm)) {
            page.line([(x, area.top), (x, area.bottom())], width, colour);
        }
        for y in (0..=area.height as u16).step_by(step).map(|mm| area.top + f32::from(mm)) {
            page.line([(area.left, y), (area.right(), y)], width, colour);
        }
    }
}

/// A signal as it is drawn. One with no scale of its own gets about the height of a complex.
pub(super) fn in_millivolts(signal: &Signal, lead: &Lead) -> Signal {
    let (low, high) = extremes(&signal.values);
    let (middle, units) =
        lead.drawn_mv().map_or((low.midpoint(high), (0.5 * (high - low)).max(1e-9)), |units| (0.0, units));
    signal.map(|value| (value - middle) / units)
}

/// The usual gain, or a smaller one where the signal would not fit in `room` millimetres.
fn fitting_gain(signals: &[Signal], room: f32) -> f32 {
    let tallest = signals.iter().map(|signal| height(&signal.values)).fold(0.0, f32::max);
    [10.0, 5.0].into_iter().find(|gain| gain * tallest <= room).unwrap_or(2.5)
}

impl Source<'_> {
    /// A `heading` stays on the page of its strip.
    pub(super) fn strip(&self, flow: &mut Flow, heading: Option<&str>, middle: Sample, caption: &str) -> Result<()> {
        let (record, clock, shown) = (self.record, &self.record.clock, self.review.shown());
        let from = (clock.seconds(middle) - STRIP_S / 2.0).min(clock.duration() - STRIP_S).max(0.0);
        let leads = &self.leads;
        let signals = leads
            .iter()
            .map(|&lead| {
                Ok(in_millivolts(&self.options.filters.read(record, lead, from, from + STRIP_S)?, &record.leads[lead]))
            })
            .collect::<Result<Vec<_>>>()?;
        let gain = fitting_gain(&signals, 40.0);
        // Each lane is as many bold squares high as its lead needs: those above its baseline, and those below.
        let squares = |mv: f32| ((mv * gain + 1.0) / 5.0).ceil().clamp(1.0, 6.0) * 5.0;
        let lanes: Vec<(f32, f32)> = signals
            .iter()
            .map(|signal| extremes(&signal.values))
            .map(|(low, high)| (squares(high.max(0.9)), squares(-low)))
            .collect();
        let span = clock.span(from, from + STRIP_S);
        let notes: Vec<&str> = shown
            .notes
            .range(span.start..span.end)
            .map(|(_, note)| note.as_str())
            .filter(|_| !self.options.anonymous)
            .collect();
        let height: f32 = lanes.iter().map(|(above, below)| above + below).sum();
        let room = height + 15.5;
        if let Some(heading) = heading {
            flow.heading(heading, room);
        }
        let (page, band) = flow.take(room);
        let area = Area::new(band.left, band.top + 10.5, 5.0 + STRIP_S as f32 * MM_PER_S, height);
        page.text(
            (area.left, band.top + 5.0),
            &text::clipped(caption, Style::STRONG, area.width - 32.0),
            Style::STRONG,
        );
        page.aligned((area.right(), band.top + 5.0), &clock.label(span.start), Style::BODY, 1.0);
        paper(page, area);
        let x = |time: f64| area.left + 5.0 + (time - from) as f32 * MM_PER_S;
        for index in shown.range(span) {
            let (beat, y) = (&shown.beats[index], area.top - 1.3);
            page.aligned(
                (x(clock.seconds(beat.at)), y),
                beat.class.letter(),
                Style { size: 7.5, bold: true, colour: beat.class.colour() },
                0.5,
            );
            if let Some(rr) = shown.rr(index).filter(|&rr| clock.lasting(rr) > 0.3 && span.contains(beat.at - rr / 2)) {
                page.aligned(
                    (x(clock.seconds(beat.at - rr / 2)), y),
                    &format!("{:.0}", 1000.0 * clock.lasting(rr)),
                    Style { size: 6.0, ..Style::SMALL },
                    0.5,
                );
            }
        }
        for &at in shown.blocked_in(span) {
            let style = Style { size: 6.0, bold: true, colour: EventKind::AvBlock.colour() };
            page.aligned((x(clock.seconds(at)).min(area.right() - 6.0), area.top + 2.6), "blocked P", style, 0.5);
        }
        let mut top = area.top;
        for ((signal, &lead), (above, below)) in signals.iter().zip(leads).zip(lanes) {
            let (base, lead) = (top + above, &record.leads[lead]);
            let pulse = [(0.0, 0.0), (1.0, 0.0), (1.0, gain), (3.5, gain), (3.5, 0.0), (4.5, 0.0)];
            page.line(
                pulse.into_iter().filter(|_| lead.is_voltage()).map(|(dx, dy)| (area.left + dx, base - dy)),
                0.2,
                INK,
            );
            let name = if lead.is_voltage() { lead.name.clone() } else { format!("{} (uncalibrated)", lead.name) };
            page.text((area.left + 0.8, base + 3.4), &name, Style::SMALL.coloured(INK));
            for line in polylines(signal, from, from + STRIP_S, 1800.0) {
                page.line(
                    line.into_iter().map(|(time, mv)| (x(time), (base - mv * gain).clamp(area.top, area.bottom()))),
                    0.22,
                    INK,
                );
            }
            top = base + below;
        }
        let is_true = leads.iter().any(|&lead| record.leads[lead].is_voltage());
        let gain = if is_true { format!("{gain} mm/mV") } else { "unknown gain".to_owned() };
        let scale = format!("{MM_PER_S} mm/s, {gain}, {}", self.options.filters.describe());
        page.aligned((area.right(), area.bottom() + 3.2), &scale, Style::SMALL, 1.0);
        for note in notes {
            flow.paragraph(&format!("Note: {note}"), Style::BODY);
        }
        Ok(())
    }

    pub(super) fn strips(&self, flow: &mut Flow) -> Result<()> {
        let strips = chosen_strips(self.review, self.summary, &self.record.clock);
        for (i, (at, caption)) in strips.iter().enumerate().filter(|_| !self.record.leads.is_empty()) {
            self.strip(flow, (i == 0).then_some("Strips"), *at, caption)?;
        }
        Ok(())
    }
}

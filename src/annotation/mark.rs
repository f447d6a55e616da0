//! Annotations as files hold them: a flat list of marks with WFDB symbols.

use super::{Annotations, Beat, BeatClass, Episode, Origin, Point, Rhythm, Track};
use crate::record::{Sample, Span};

/// The `~` subtype that says no signal is readable.
const ALL_UNREADABLE: i8 = -1;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Mark {
    pub at: Sample,
    pub symbol: String,
    pub subtype: i8,
    pub lead: u8,
    pub number: i8,
    pub text: String,
}

impl Mark {
    pub fn new(at: Sample, symbol: &str) -> Self {
        Self { at, symbol: symbol.to_owned(), ..Self::default() }
    }

    pub fn note(at: Sample, text: &str) -> Self {
        Self { text: text.to_owned(), ..Self::new(at, "\"") }
    }

    pub fn rhythm(at: Sample, code: &str) -> Self {
        Self { text: format!("({code}"), ..Self::new(at, "+") }
    }

    pub fn quality(at: Sample, readable: bool) -> Self {
        Self { subtype: if readable { 0 } else { ALL_UNREADABLE }, ..Self::new(at, "~") }
    }

    pub fn class(&self) -> Option<BeatClass> {
        BeatClass::of_symbol(&self.symbol)
    }

    pub fn rhythm_code(&self) -> Option<&str> {
        self.text.strip_prefix('(').filter(|_| self.symbol == "+").map(str::trim)
    }
}

impl Annotations {
    /// Reads sorted marks. A rhythm that Isoline has no name for becomes a note.
    pub fn from_marks(marks: &[Mark], end: Sample) -> Self {
        let mut result = Self::default();
        let (mut fibrillation, mut opened) = (Track::default(), None);
        for mark in marks.iter().filter(|mark| Span::new(Sample(0), end).contains(mark.at)) {
            let onwards = Span::new(mark.at, end);
            let mut note = None;
            if let Some(class) = mark.class() {
                if result.beats.last().is_none_or(|last| last.at < mark.at) {
                    result.beats.push(Beat::new(mark.at, class));
                }
            } else if let Some(code) = mark.rhythm_code() {
                result.rhythms.erase(onwards);
                match Rhythm::of_code(code) {
                    Some(rhythm) => result.rhythms.paint(onwards, Episode::auto(rhythm)),
                    None => note = Some(format!("Rhythm {code}")),
                }
            } else {
                match mark.symbol.as_str() {
                    "~" if mark.subtype == ALL_UNREADABLE => result.unreadable.paint(onwards, Origin::Auto),
                    "~" => result.unreadable.erase(onwards),
                    "[" => opened = opened.or(Some(mark.at)),
                    "]" => fibrillation.paint(Span::new(opened.take().unwrap_or(mark.at), mark.at), ()),
                    _ => note = Some(mark.text.clone()).filter(|text| !text.is_empty()),
                }
            }
            if let Some(text) = note {
                result.notes.entry(mark.at).and_modify(|held| *held = format!("{held}; {text}")).or_insert(text);
            }
        }
        fibrillation.paint(Span::new(opened.unwrap_or(end), end), ());
        let unnamed = fibrillation.without(&result.rhythms.map(|episode| episode.rhythm.is_beatless().then_some(())));
        result.rhythms = result.rhythms.under(&unnamed.map(|()| Some(Episode::auto(Rhythm::VentricularFibrillation))));
        result.join_beats();
        result
    }

    /// Beats, rhythm changes, changes of quality and notes. A beat that the reader set has number 1.
    pub fn to_marks(&self, end: Sample) -> Vec<Mark> {
        let mut marks = Vec::new();
        let last = end - 1;
        let rhythms = self.rhythms.map(|episode| Some(episode.rhythm));
        for (i, &(span, rhythm)) in rhythms.all().iter().enumerate() {
            marks.push(Mark::rhythm(span.start, rhythm.code()));
            // A WFDB rhythm lasts until the next one, so an arrhythmia that ends in a gap needs closing.
            let followed = rhythms.all().get(i + 1).is_some_and(|(next, _)| next.start == span.end);
            if !followed && span.end < end && rhythm != Rhythm::Sinus {
                marks.push(Mark::rhythm(span.end, Rhythm::Sinus.code()));
            }
        }
        let mut current = String::new();
        marks.retain(|mark| std::mem::replace(&mut current, mark.text.clone()) != mark.text);
        for (span, ()) in rhythms.map(|rhythm| rhythm.is_beatless().then_some(())).all() {
            marks.extend([Mark::new(span.start, "["), Mark::new(span.end.min(last), "]")]);
        }
        for (span, ()) in self.unreadable.map(|_| Some(())).all() {
            marks.push(Mark::quality(span.start, false));
            marks.extend((span.end < end).then(|| Mark::quality(span.end, true)));
        }
        // Readers take a note at sample 0 for a definition of the file, and drop it.
        marks.extend(self.notes.iter().map(|(&at, text)| Mark::note(at.max(Sample(1)), text)));
        marks.extend(self.beats.iter().map(|beat| Mark {
            number: i8::from(beat.origin == Origin::Manual),
            ..Mark::new(beat.at, beat.class.symbol())
        }));
        marks.sort_by_key(|mark| mark.at);
        marks
    }

    /// The wave marks as (sample, lead, symbol), in the manner of the QT Database and in order of time.
    pub fn wave_marks(&self) -> impl Iterator<Item = (Sample, u8, u8)> {
        const BLOCK: usize = 2048;
        let mut waiting = Vec::new();
        self.beats.chunks(BLOCK).enumerate().flat_map(move |(index, beats)| {
            self.add_wave_marks(beats, &mut waiting);
            // No later beat has a mark further back than an offset reaches.
            let settled =
                self.beats.get((index + 1) * BLOCK).map_or(Sample(i64::MAX), |next| next.at + i16::MIN.into());
            let later = waiting.split_off(waiting.partition_point(|mark| mark.0 < settled));
            std::mem::replace(&mut waiting, later)
        })
    }

    fn add_wave_marks(&self, beats: &[Beat], marks: &mut Vec<(Sample, u8, u8)>) {
        for beat in beats {
            let held = marks.len();
            for (waves, &lead) in self.waves.row(beat).zip(&self.waves.leads) {
                let Ok(lead) = u8::try_from(lead) else { continue };
                let at = |point| waves.at(beat.at, point);
                let inside = at(Point::QrsOnset).zip(at(Point::QrsEnd)).map(|(on, end)| beat.at.max(on).min(end));
                let peaks = [Point::R, Point::Q, Point::S].into_iter().filter_map(at);
                let peak = peaks.min_by_key(|&peak| (peak - beat.at).abs()).or(inside);
                for (onset, peak, symbol, end) in [
                    (Point::POnset, at(Point::P), b'p', Point::PEnd),
                    (Point::QrsOnset, peak, b'N', Point::QrsEnd),
                    (Point::TOnset, at(Point::T), b't', Point::TEnd),
                ] {
                    for (at, symbol) in [(at(onset), b'('), (peak, symbol), (at(end), b')')] {
                        if let Some(at) = at.filter(|_| peak.is_some()) {
                            marks.push((at.max(Sample(0)), lead, symbol));
                        }
                    }
                }
            }
            // Only the few marks that this beat's reach back past have to be sorted again.
            let earliest = marks[held..].iter().map(|mark| mark.0).min().unwrap_or(Sample(i64::MAX));
            let passed = marks[..held].iter().rev().take_while(|mark| mark.0 > earliest).count();
            marks[held - passed..].sort_by_key(|mark| mark.0);
        }
    }
}

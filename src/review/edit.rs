//! What a reader can change. An edit names its place by time, so it outlives a new analysis.
//!
//! These types are stored as JSON in the review file: add to them, and never rename or remove.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::annotation::{BeatClass, EventKind, Point, Rhythm, Verdict, Waves};
use crate::record::{Patient, Sample, Span};
use crate::rhythm::Limits;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    /// `waves` are the marks found for it in each lead, for use where the analysis has none.
    AddBeat {
        at: Sample,
        class: BeatClass,
        waves: Vec<(usize, Waves)>,
    },
    MoveBeat {
        from: Sample,
        to: Sample,
        class: BeatClass,
        waves: Vec<(usize, Waves)>,
    },
    DeleteBeats {
        at: Vec<Sample>,
    },
    Relabel {
        at: Vec<Sample>,
        class: BeatClass,
    },
    Regroup {
        at: Vec<Sample>,
        template: u32,
    },
    /// `class` is what the beat was shown as, for use where a later analysis misses it.
    SetWave {
        beat: Sample,
        class: BeatClass,
        lead: usize,
        point: Point,
        at: Option<Sample>,
    },
    /// It hides every other rhythm. None gives the stretch back to the analysis.
    SetRhythm {
        span: Span,
        rhythm: Option<Rhythm>,
    },
    /// The episodes that [ride on](Rhythm::rides_on) this rhythm show, whenever they arise.
    SetUnderlyingRhythm {
        span: Span,
        rhythm: Rhythm,
    },
    SetReadable {
        span: Span,
        readable: bool,
    },
    /// An empty text removes the note.
    SetNote {
        at: Sample,
        text: String,
    },
    Judge {
        kind: EventKind,
        span: Span,
        verdict: Verdict,
    },
    /// Puts a strip in the report, or with no caption keeps it out.
    PickStrip {
        at: Sample,
        caption: Option<String>,
    },
    SetLimits(Limits),
    SetPatient(Patient),
    SetConclusion(String),
    Confirm {
        reader: String,
    },
}

/// Edits that are made and undone together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// Completes "Undo …".
    pub name: String,
    pub edits: Vec<Edit>,
}

impl Step {
    pub fn new(name: impl Into<String>, edits: impl IntoIterator<Item = Edit>) -> Self {
        Self { name: name.into(), edits: edits.into_iter().collect() }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Do(Step),
    Undo,
    Redo,
    /// A new analysis, with a description of its methods.
    Analyse(String),
}

/// A line of the log, which only ever grows.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub time: Timestamp,
    pub action: Action,
}

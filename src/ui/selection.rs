//! What the next edit applies to.

use std::sync::Arc;

use crate::annotation::{Annotations, EventKind, Point};
use crate::record::{Sample, Span};

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Selection {
    /// Only the cursor.
    #[default]
    None,
    Beat(Sample),
    /// A wave mark, which may be absent.
    Wave {
        beat: Sample,
        lead: usize,
        point: Point,
    },
    Range(Span),
    /// An episode, a pause, a couplet or a run.
    Event(EventKind, Span),
    Unreadable(Span),
    Note(Sample),
    /// Beats from all over the recording.
    Beats(Arc<[Sample]>),
}

impl Selection {
    pub fn beat(&self) -> Option<Sample> {
        match *self {
            Self::Beat(beat) | Self::Wave { beat, .. } => Some(beat),
            _ => None,
        }
    }

    pub fn span(&self) -> Option<Span> {
        match *self {
            Self::Range(span) | Self::Event(_, span) | Self::Unreadable(span) => Some(span),
            _ => None,
        }
    }

    /// The selected beats that exist now.
    pub fn beats(&self, shown: &Annotations) -> Vec<Sample> {
        let exists = |at: &Sample| shown.index_of(*at).is_some();
        match (self, self.span()) {
            (Self::Beats(beats), _) => beats.iter().copied().filter(exists).collect(),
            (_, Some(span)) => shown.beats_in(span).iter().map(|beat| beat.at).collect(),
            _ => self.beat().filter(exists).into_iter().collect(),
        }
    }
}

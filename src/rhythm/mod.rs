//! Episodes and events. Fibrillation, flutter and blocked P waves are found once, in the analysis; all else follows
//! from the beats, and is derived again after each edit.

mod atrial;
mod beat_dnn;
mod blocked;
mod conduction;
mod drift;
mod ebb;
mod events;
mod fringes;
mod fswt_svm;
mod learned;
mod limits;
mod naming;
mod novelty;
mod p_shape;
mod path;
mod patterns;
#[cfg(test)]
mod tests;
mod ventricular;
mod wavelet;

pub use atrial::atrial_episodes;
pub use blocked::{Cycle, blocked_p_waves};
pub use conduction::{blocks, still_blocked};
pub use events::events;
pub use fringes::take_in_fringes;
pub use limits::Limits;
pub use novelty::rest;
use patterns::Runs;
pub use patterns::{class_runs, within_af};
use serde::{Deserialize, Serialize};
pub use ventricular::ventricular_episodes;

use crate::annotation::{Annotations, Episode, Rhythm, Track, Waves};
use crate::detect::Trace;
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::{Clock, Sample};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum RhythmMethod {
    /// Networks for fibrillation, and clinical rules on the beats (Isoline's own)
    #[default]
    Auto,
    /// The eight rhythms of the wavelet paper, on stretches of 4 s
    Wavelet,
    /// Atrial fibrillation from pooled codes of the beats; the other rhythms as in auto
    BeatDnn,
    /// Atrial fibrillation from the frequency slices of each beat; the other rhythms as in auto
    FswtSvm,
}

impl RhythmMethod {
    fn model(self) -> Option<learned::Model> {
        match self {
            Self::Auto | Self::Wavelet => None,
            Self::BeatDnn => Some(beat_dnn::logits),
            Self::FswtSvm => Some(fswt_svm::logits),
        }
    }

    pub fn is_learned(self) -> bool {
        self.model().is_some()
    }

    /// The atrial fibrillation that a published model finds in one excerpt.
    pub fn fibrillation(
        self,
        excerpt: &Excerpt,
        beats: &[Sample],
        clock: &Clock,
        trace: &mut Trace,
    ) -> Result<Track<Rhythm>> {
        self.model().map_or(Ok(Track::default()), |model| learned::episodes(model, excerpt, beats, clock, trace))
    }

    /// What the signal of one excerpt shows, given its [`ventricular_episodes`]. For [`Self::Wavelet`], `waves` are
    /// the marks of `beats` in its first lead.
    pub fn findings(
        self,
        excerpt: &Excerpt,
        ventricular: &Track<Rhythm>,
        beats: &[Sample],
        waves: &[Waves],
        clock: &Clock,
    ) -> Result<Track<Rhythm>> {
        match self {
            Self::Wavelet => Ok(wavelet::findings(excerpt.first(), beats, waves, clock)),
            _ => Ok(self.fibrillation(excerpt, beats, clock, &mut Trace::default())?.under(ventricular)),
        }
    }

    /// The rhythm at every readable moment, from the beats and the findings that `annotations.rhythms` holds.
    pub fn derive(self, annotations: &Annotations, runs: &Runs, limits: &Limits, clock: &Clock) -> Track<Episode> {
        let track = match self {
            Self::Wavelet => wavelet::rhythms(annotations, limits, clock),
            _ => patterns::rhythms(annotations, runs, limits, clock),
        };
        track.without(&annotations.unreadable).map(|rhythm| Some(Episode::auto(rhythm)))
    }
}

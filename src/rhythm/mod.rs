//! Episodes and events. Fibrillation and flutter are found once, in the analysis; every other rhythm follows from
//! the beats, and is derived again after each edit.

mod events;
mod fibrillation;
mod limits;
mod patterns;
#[cfg(test)]
mod tests;
mod wavelet;

pub use events::events;
pub use fibrillation::atrial_episodes;
pub use limits::Limits;
use serde::{Deserialize, Serialize};

use crate::annotation::{Annotations, Episode, Rhythm, Track, Waves};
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
}

impl RhythmMethod {
    /// What the signal of one excerpt shows. `waves` are the marks of `beats` in its first lead.
    pub fn findings(
        self,
        excerpt: &Excerpt,
        beats: &[Sample],
        waves: &[Waves],
        clock: &Clock,
    ) -> Result<Track<Rhythm>> {
        match self {
            Self::Auto => fibrillation::ventricular_episodes(excerpt, clock),
            Self::Wavelet => Ok(wavelet::findings(excerpt.first(), beats, waves, clock)),
        }
    }

    /// The rhythm at every readable moment, from the beats and the findings that `annotations.rhythms` holds.
    pub fn derive(self, annotations: &Annotations, limits: &Limits, clock: &Clock) -> Track<Episode> {
        let track = match self {
            Self::Auto => patterns::rhythms(annotations, limits, clock),
            Self::Wavelet => wavelet::rhythms(annotations, limits, clock),
        };
        track.without(&annotations.unreadable).map(|rhythm| Some(Episode::auto(rhythm)))
    }
}

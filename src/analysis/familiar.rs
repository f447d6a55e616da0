//! The patient's own conducted or paced complexes, from the clean parts of a recording.

use crate::annotation::BeatClass;
use crate::detect::clear_beats;
use crate::dsp::{mean, unlikeness};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};
use crate::record::Record;

/// One is sought at each of so many places of so many seconds, and so far from their ends.
const PLACES: (usize, f64) = (24, 2.5);
const EDGE_S: f64 = 0.3;
/// It has under these chances of noise, and of being a V or a fusion beat.
const CLEAN: f32 = 0.3;
const VENTRICULAR: f32 = 0.2;
/// Its shape is the slopes over so many samples, at so many places that are two samples apart.
const STEP: usize = 4;
const POINTS: usize = 28;
/// Another is like it where they are under this far apart in some lead, once it is moved by up to so many samples.
const ALIKE: f32 = 0.2;
const SHIFT: usize = 8;

type Shape = [f32; POINTS];

/// For each lead.
pub struct Familiar(Vec<Vec<Shape>>);

impl Familiar {
    /// `leads` holds each lead's index and its usual amplitude.
    pub fn of(record: &Record, leads: &[(usize, f32)]) -> Result<Self> {
        let mut found = vec![Vec::new(); leads.len()];
        for from in record.places(PLACES) {
            let excerpt = Excerpt::read(record, leads, from, from + PLACES.1)?.cleaned();
            let evidence = excerpt.evidence()?;
            let is_own = |&time: &f64| {
                let chances = evidence.beat_at(time).1;
                (from + EDGE_S..from + PLACES.1 - EDGE_S).contains(&time)
                    && chances[BeatClass::Ventricular as usize] + chances[BeatClass::Fusion as usize] < VENTRICULAR
            };
            let Some(time) = clear_beats(evidence).into_iter().find(is_own) else { continue };
            for ((shapes, channel), noise) in found.iter_mut().zip(&excerpt.channels).zip(&evidence.noise) {
                shapes.extend((mean(&noise.values) < CLEAN).then(|| channel.slopes(channel.level().index(time), STEP)));
            }
        }
        Ok(Self(found))
    }

    /// Whether the wave at this sample of the same leads is like one of them.
    pub fn knows(&self, channels: &[Channel], at: usize) -> bool {
        channels.iter().zip(&self.0).any(|(channel, known)| {
            let mut shapes = channel.level().around(at, SHIFT).map(|at| channel.slopes(at, STEP));
            shapes.any(|shape: Shape| known.iter().any(|own| unlikeness(own, &shape) < ALIKE))
        })
    }
}

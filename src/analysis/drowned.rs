//! What one good lead shows while noise in the others drowns it. The beat network weighs the leads, but many poor ones
//! add up, and it then sees neither the beats nor fibrillation.

use std::ops::Range;

use crate::classify::quality::RESTLESS;
use crate::detect::{REFRACTORY_S, clear_beats};
use crate::dsp::{arg_max, mean, median};
use crate::error::Result;
use crate::excerpt::Excerpt;

/// One poor lead does not outweigh a good one.
const FEWEST_LEADS: usize = 3;
/// Where all leads together show no clear beat for so many seconds, the best is read alone if its chance of noise is this
/// much under the mean of the others.
const SILENCE_S: f64 = 4.0;
const BETTER: f32 = 0.3;
/// The noise of a loose lead can pass for fibrillation. So that must last for so many seconds with this mean chance.
const FIBRILLATION: (f64, f32) = (20.0, 0.7);
/// Waves under this share of the usual height can be the P waves of a long standstill.
const SHRUNK: f32 = 0.4;

#[derive(Default)]
pub struct Drowned {
    /// In seconds.
    pub beats: Vec<f64>,
    /// Channels whose noise hides fibrillation, each with the network's frames in which it does.
    pub hiding: Vec<(usize, Range<usize>)>,
}

impl Drowned {
    pub fn in_excerpt(excerpt: &Excerpt) -> Result<Self> {
        let (evidence, leads) = (excerpt.evidence()?, excerpt.channels.len());
        if leads < FEWEST_LEADS {
            return Ok(Self::default());
        }
        let (axis, mut found) = (&evidence.beat, Self::default());
        let mut alone: Vec<Option<Excerpt>> = (0..leads).map(|_| None).collect();
        for frames in evidence.silences(SILENCE_S) {
            let doubts: Vec<f32> = evidence.noise.iter().map(|noise| mean(&noise.values[frames.clone()])).collect();
            let best = arg_max(0..leads, |lead| -doubts[lead]).unwrap_or(0);
            if doubts.iter().map(|doubt| doubt - doubts[best]).sum::<f32>() <= BETTER * (leads - 1) as f32 {
                continue;
            }
            let channel = &excerpt.channels[best];
            let own = alone[best].get_or_insert_with(|| excerpt.only(best)).evidence()?;
            let (from, to) = (axis.time_of(frames.start), axis.time_of(frames.end));
            if frames.len() >= axis.count(FIBRILLATION.0)
                && mean(&own.ventricular_fibrillation.values[frames.clone()]) > FIBRILLATION.1
            {
                // A quiet lead drowns nothing, and may be the one that shows a standstill.
                let is_loud = |lead: usize| {
                    let (channel, level) = (&excerpt.channels[lead], excerpt.channels[lead].level());
                    median(channel.heights(level.values[level.range(from, to)].chunks(level.count(1.0))))
                        > Some(RESTLESS)
                };
                let noisy = (0..leads).filter(|&lead| doubts[lead] > doubts[best] + BETTER && is_loud(lead));
                found.hiding.extend(noisy.map(|lead| (lead, frames.clone())));
            } else if channel.height() > Some(SHRUNK * channel.usual) {
                let seconds = from + REFRACTORY_S..to - REFRACTORY_S;
                found.beats.extend(clear_beats(own).into_iter().filter(|time| seconds.contains(time)));
            }
        }
        Ok(found)
    }
}

//! The height of the leads at places spread over the recording.

use std::collections::BTreeMap;

use super::Excerpt;
use super::channel::BLOCK_S;
use super::spikes::blunt;
use crate::dsp::{height, mean, median};
use crate::error::Result;
use crate::record::Record;

const MOST_PLACES: (usize, f64) = (64, BLOCK_S);
const FEW_PLACES: (usize, f64) = (12, BLOCK_S);
/// An excerpt has shrunk where at least so many places are this many times as tall as its usual wave, in every lead.
const FEWEST_TALL: usize = 3;
const TALLER: f32 = 2.0;
/// A lead's usual height is that of its clean places, where it has so many: the first number in a strip of 10 s. They have
/// under this chance of noise.
const FEWEST_CLEAN: (usize, usize) = (2, 3);
const CLEAN: f32 = 0.4;
/// So many seconds are read on each side of such a place.
const REACH_S: f64 = 15.0;

/// At each place; zero where the lead is dead.
fn heights(record: &Record, lead: usize) -> Result<Vec<f32>> {
    let height = |from: f64| {
        let mut signal = record.signal(lead, from, from + BLOCK_S)?;
        blunt(&mut signal, BLOCK_S);
        Ok(Some(height(&signal.values)).filter(|height| height.is_finite()).unwrap_or(0.0))
    };
    record.places(MOST_PLACES).into_iter().map(height).collect()
}

fn usual(heights: &[f32]) -> f32 {
    median(heights.iter().copied().filter(|height| *height > 0.0)).unwrap_or(0.0)
}

/// The height of a lead at one place, without its baseline, unless it is dead or holds noise there.
fn clean_height(record: &Record, lead: usize, from: f64) -> Result<Option<f32>> {
    let excerpt = Excerpt::read(record, &[(lead, 0.0)], from, from + BLOCK_S)?.cleaned();
    let is_clean = mean(&excerpt.evidence()?.noise[0].values) < CLEAN;
    Ok(excerpt.first().height().filter(|_| is_clean))
}

/// At how many of a few places a lead shows a clean ECG.
pub fn clean_places(record: &Record, lead: usize) -> Result<usize> {
    record.places(FEW_PLACES).into_iter().map(|from| Ok(usize::from(clean_height(record, lead, from)?.is_some()))).sum()
}

/// The [`heights`], with zero where the lead holds noise. A recorder can lie unworn for most of a recording.
fn clean_heights(record: &Record, lead: usize) -> Result<Vec<f32>> {
    let all = heights(record, lead)?;
    let fewest = (all.len() / 2).clamp(FEWEST_CLEAN.0, FEWEST_CLEAN.1);
    let (usual, living) = (usual(&all), all.iter().filter(|height| **height > 0.0));
    // Noise of the usual height misleads nobody.
    if living.filter(|&height| !(usual / TALLER..usual * TALLER).contains(height)).count() < fewest {
        return Ok(all);
    }
    let if_clean = |from: f64| Ok(clean_height(record, lead, from)?.unwrap_or(0.0));
    let clean: Vec<f32> = record.places(MOST_PLACES).into_iter().map(if_clean).collect::<Result<_>>()?;
    Ok(if clean.iter().filter(|height| **height > 0.0).count() < fewest { all } else { clean })
}

/// The median height of a lead's waves; zero for a dead lead.
pub fn usual_amplitude(record: &Record, lead: usize) -> Result<f32> {
    Ok(usual(&heights(record, lead)?))
}

/// The [`clean_heights`] of some leads, by their numbers.
pub struct Profile(BTreeMap<usize, Vec<f32>>);

impl Profile {
    pub fn of(record: &Record, leads: &[usize]) -> Result<Self> {
        leads.iter().map(|&lead| Ok((lead, clean_heights(record, lead)?))).collect::<Result<_>>().map(Self)
    }

    /// The median height of the complexes in one of its leads; zero for a dead lead.
    pub fn usual(&self, lead: usize) -> f32 {
        usual(&self.0[&lead])
    }

    /// A stretch of the same leads with far taller waves than the excerpt's, if the recording has one.
    pub fn taller_than(&self, excerpt: &Excerpt, record: &Record) -> Result<Option<Excerpt>> {
        let leads = || excerpt.channels.iter().map(|channel| (channel, &self.0[&channel.lead]));
        let growth = |place: usize| {
            let living = leads().filter(|(channel, _)| channel.usual > 0.0);
            living.map(|(channel, heights)| heights[place] * channel.gain().abs()).reduce(f32::min).unwrap_or(0.0)
        };
        let mut tall: Vec<(usize, f64)> =
            record.places(MOST_PLACES).into_iter().enumerate().filter(|at| growth(at.0) > TALLER).collect();
        // The tallest are likely artefacts.
        tall.sort_by(|a, b| growth(a.0).total_cmp(&growth(b.0)));
        let read = |&(place, time): &(usize, f64)| {
            let leads: Vec<_> = leads().map(|(channel, heights)| (channel.lead, heights[place])).collect();
            Excerpt::read(record, &leads, time - REACH_S, time + REACH_S).map(Excerpt::cleaned)
        };
        tall.get(tall.len() / 2).filter(|_| tall.len() >= FEWEST_TALL).map(read).transpose()
    }
}

//! The slower waves around sharp peaks. Those around true complexes are alike, and those around idle spikes are not.

use super::brief::straighten;
use super::trains::Peak;
use crate::dsp::{dot, mean, mean_of, spread};
use crate::excerpt::Channel;

/// So many samples before and after a beat hold its P wave and its T wave.
const BEFORE: usize = 50;
pub const AFTER: usize = 100;
/// Their slopes are taken over so many samples.
const STEP: usize = 8;
/// Cycles lack a wave where they have under this share of it, and lie so many standard errors short of the whole.
const LACKING: (f32, f32) = (0.4, 3.0);

/// The slopes around a peak, in all leads.
pub type Cycle = Vec<f32>;

/// The scaled leads without their sharp peaks. The spike of one chamber would otherwise be a wave that follows the other's.
pub struct Blunted(Vec<Vec<f32>>);

impl Blunted {
    /// The `peaks` of each lead are taken out of all.
    pub fn of(channels: &[Channel], peaks: &[Vec<Peak>]) -> Self {
        let lead = |channel: &Channel| {
            let mut values = channel.unit().values;
            peaks.iter().flatten().for_each(|peak| straighten(&mut values, peak.at));
            values
        };
        Self(channels.iter().map(lead).collect())
    }

    /// There is none near an end.
    pub fn cycle(&self, at: usize) -> Option<Cycle> {
        let mut slopes = Vec::new();
        for lead in &self.0 {
            let mut line = lead.get(at.checked_sub(BEFORE)?..at + AFTER)?.to_vec();
            straighten(&mut line, BEFORE);
            slopes.extend(line.windows(STEP + 1).step_by(2).map(|x| x[STEP] - x[0]));
        }
        Some(slopes)
    }
}

/// The share of their power that they have in common. By chance that is one over their number.
pub fn shared(cycles: &[Cycle]) -> f32 {
    let usual = mean_of(cycles);
    dot(&usual, &usual) / mean(&cycles.iter().map(|own| dot(own, own)).collect::<Vec<_>>())
}

/// The share of the `usual` cycle in each.
pub fn shares(cycles: &[Cycle], usual: &Cycle) -> Vec<f32> {
    cycles.iter().map(|own| dot(own, usual) / dot(usual, usual)).collect()
}

/// A true complex in an artefact keeps its other waves, though it may take many cycles to show them.
pub fn lack(cycles: &[Cycle], usual: &Cycle) -> bool {
    let shares = shares(cycles, usual);
    // A few can agree by chance.
    let error = spread(&shares) / (shares.len() as f32 - 3.0).sqrt();
    mean(&shares) < LACKING.0.min(1.0 - LACKING.1 * error)
}

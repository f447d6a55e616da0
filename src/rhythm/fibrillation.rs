//! Episodes of fibrillation and flutter, from the networks' chances.

use std::ops::Range;

use crate::annotation::{Beat, Rhythm, Track};
use crate::dsp::{arg_max, mean, power_spectrum, runs};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::{Clock, Signal, Span};

/// Evidence, in summed logits, that a change into or out of the rhythm must be worth.
const ATRIAL_SWITCH: f32 = 5.0;
const VENTRICULAR_SWITCH: f32 = 40.0;
/// Ventricular flutter is nearly a sine wave: this share of its power lies at one frequency.
const FLUTTER_PURITY: f32 = 0.75;

/// The likeliest stretches, by the Viterbi path through two states with a price on each switch.
fn likeliest_runs(chances: &[f32], bias: f32, switch: f32) -> Vec<Range<usize>> {
    let mut lead = 0.0_f32;
    let leads = chances.iter().map(|chance| {
        let chance = chance.clamp(0.02, 0.98);
        lead = lead.clamp(-switch, switch) + (chance / (1.0 - chance)).ln() + bias;
        lead
    });
    let leads: Vec<f32> = leads.collect();
    let mut inside = leads.last().is_some_and(|lead| *lead > 0.0);
    let mut path = vec![false; leads.len()];
    for (state, lead) in path.iter_mut().zip(leads).rev() {
        inside = if lead.abs() > switch { lead > 0.0 } else { inside };
        *state = inside;
    }
    runs(path)
}

/// `chances` and `flutter` hold a value for each beat.
pub fn atrial_episodes(beats: &[Beat], chances: &[f32], flutter: &[f32], clock: &Clock) -> Track<Rhythm> {
    let edge = |index: usize| match (index.checked_sub(1).map(|i| &beats[i]), beats.get(index)) {
        (Some(before), Some(after)) => Span::new(before.at, after.at).middle(),
        (None, _) => clock.whole().start,
        (_, None) => clock.end,
    };
    let mut track = Track::default();
    for run in likeliest_runs(chances, 0.0, ATRIAL_SWITCH).into_iter().filter(|run| run.len() >= 5) {
        track.paint(Span::new(edge(run.start), edge(run.end)), Rhythm::AtrialFibrillation);
        for part in likeliest_runs(flutter.get(run.clone()).unwrap_or_default(), 0.0, 2.0 * ATRIAL_SWITCH) {
            track.paint(Span::new(edge(run.start + part.start), edge(run.start + part.end)), Rhythm::AtrialFlutter);
        }
    }
    track
}

/// The strongest frequency from 1.5 to 12 Hz, and the share of that band's power within 0.6 Hz of it.
pub fn dominant_frequency(signal: &Signal, range: Range<usize>) -> (f32, f32) {
    const SIZE: usize = 1024;
    let power = power_spectrum(&signal.values[range], SIZE);
    let bin = |hertz: f64| (hertz * SIZE as f64 / signal.rate).round() as usize;
    let band = bin(1.5)..bin(12.0);
    let peak = arg_max(band.clone(), |i| power[i]).unwrap_or(band.start);
    let near: f32 = power[(peak - bin(0.6)).max(band.start)..(peak + bin(0.6) + 1).min(band.end)].iter().sum();
    (peak as f32 * signal.rate as f32 / SIZE as f32, near / power[band].iter().sum::<f32>().max(f32::MIN_POSITIVE))
}

pub fn ventricular_episodes(excerpt: &Excerpt, clock: &Clock) -> Result<Track<Rhythm>> {
    let chance = &excerpt.evidence()?.ventricular_fibrillation;
    let found = likeliest_runs(&chance.values, 0.0, VENTRICULAR_SWITCH);
    let episodes = found.into_iter().filter(|run| run.len() >= chance.count(1.5)).map(|run| {
        let (from, to) = (chance.time_of(run.start), chance.time_of(run.end));
        let pieces = ((to - from) / 4.0).ceil();
        let purity = |piece: usize| {
            let [from, to] = [piece, piece + 1].map(|piece| from + (to - from) * piece as f64 / pieces);
            let leads = excerpt
                .channels
                .iter()
                .map(|channel| dominant_frequency(channel.level(), channel.level().range(from, to)));
            leads.map(|(_, purity)| purity).fold(0.0, f32::max)
        };
        let is_even = mean(&(0..pieces as usize).map(purity).collect::<Vec<_>>()) > FLUTTER_PURITY;
        (clock.span(from, to), if is_even { Rhythm::VentricularFlutter } else { Rhythm::VentricularFibrillation })
    });
    Ok(episodes.collect())
}

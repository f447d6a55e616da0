//! Short recordings that are mostly a standstill. Their P waves or their noise set the gain, and they have too few complexes
//! for `quiet` to compare those with.

use super::chunks::Chunk;
use super::quiet::{SILENT, silent};
use crate::classify::quality;
use crate::detect::{SURE, has_small_complexes};
use crate::dsp::{extremes, height, mean, median, quantile};
use crate::error::Result;
use crate::excerpt::{BLOCK_S, Channel, Excerpt};
use crate::record::Record;
use crate::rhythm::ventricular_episodes;

/// The complexes are at least so many times as tall as what lies between them, in some lead.
const TALLER: f32 = 3.0;
/// One of them is a sure beat with this share of their height, in a lead with under this chance of noise.
const TALL: f32 = 0.4;
const CLEAN: f32 = 0.2;
/// All pieces of so many seconds that are so tall have under this mean chance of noise. The jolts of a recorder that is
/// handled have more, though one of them can pass for a beat.
const JOLTS: (f64, f32) = (0.5, 0.15);
/// This chance of a beat is enough where there are no others to lose.
const LIKELY: f32 = 0.7;
/// At their own gain, the gaps between them have under this mean chance of ventricular fibrillation.
const FIBRILLATING: f32 = 0.25;
/// Nor do they hold an episode of it, unless the complexes are so many times as tall.
const FAR_TALLER: f32 = 8.0;

/// The height of each lead in the tallest blocks, if those stand out.
fn tallest(excerpt: &Excerpt) -> Option<Vec<f32>> {
    let blocks = |channel: &Channel| -> Vec<f32> {
        let level = channel.level();
        level.values.chunks(level.count(BLOCK_S)).map(height).collect()
    };
    let leads: Vec<Vec<f32>> = excerpt.channels.iter().map(blocks).collect();
    // An artefact in one of many leads does not count.
    let growth = |block: usize| {
        let grown = excerpt.channels.iter().zip(&leads).map(|(channel, lead)| lead[block] * channel.gain().abs());
        quantile(grown, 0.75).unwrap_or(0.0)
    };
    let growths: Vec<f32> = (0..leads[0].len()).map(growth).collect();
    let least = extremes(&growths).1.max(TALLER) / 2.0;
    let tall = |lead: &Vec<f32>| median(lead.iter().zip(&growths).filter(|at| *at.1 > least).map(|at| *at.0));
    leads.iter().map(tall).collect()
}

/// Whether it has a tall beat with at least this chance.
fn has_complex(plain: &Excerpt, least: f32) -> Result<bool> {
    let evidence = plain.evidence()?;
    let shows = |time: f64| {
        plain.channels.iter().zip(&evidence.noise).any(|(channel, noise)| {
            channel.swing(time - 0.08, time + 0.08) * channel.gain().abs() > TALL
                && noise.values[evidence.frame(time)] < CLEAN
        })
    };
    let mut times = (0..evidence.beat.values.len()).map(|frame| evidence.beat.time_of(frame));
    Ok(times.any(|time| evidence.beat_at(time).0 > least && shows(time)))
}

fn is_jolted(plain: &Excerpt) -> Result<bool> {
    let (evidence, level) = (plain.evidence()?, plain.first().level());
    let starts = (0..level.values.len()).step_by(level.count(JOLTS.0)).map(|first| level.time_of(first));
    let is_tall =
        |&from: &f64| plain.channels.iter().any(|lead| lead.swing(from, from + JOLTS.0) * lead.gain().abs() > TALL);
    let noise = |from: f64| {
        evidence.noise.iter().map(|noise| mean(&noise.values[noise.range(from, from + JOLTS.0)])).fold(1.0, f32::min)
    };
    Ok(mean(&starts.filter(is_tall).map(noise).collect::<Vec<_>>()) > JOLTS.1)
}

/// The excerpt at the gain of its few complexes, if it is such a recording.
pub fn plain(excerpt: &Excerpt, record: &Record) -> Result<Option<Excerpt>> {
    let Some(heights) = (Chunk::count(&record.clock) == 1).then(|| tallest(excerpt)).flatten() else { return Ok(None) };
    let leads = || excerpt.channels.iter().zip(&heights);
    let growth = leads().map(|(channel, height)| height * channel.gain().abs()).fold(0.0, f32::max);
    if growth < TALLER {
        return Ok(None);
    }
    let plain = excerpt.beside(leads().map(|(channel, height)| height.max(channel.usual))).with_repeats()?;
    let (gaps, chances) = (plain.evidence()?.silences(SILENT.0), &excerpt.evidence()?.ventricular_fibrillation);
    let in_gaps: Vec<f32> = gaps.into_iter().flatten().map(|frame| chances.values[frame]).collect();
    let is_standstill = in_gaps.len() as f32 / chances.values.len() as f32 > SILENT.1
        && mean(&in_gaps) < FIBRILLATING
        && has_complex(&plain, if silent(excerpt, SILENT.0)? > SILENT.1 { LIKELY } else { SURE })?
        && !is_jolted(&plain)?
        && !has_small_complexes(excerpt, &plain, in_gaps.len() as f64 / chances.rate)?
        && (growth > FAR_TALLER
            || ventricular_episodes(excerpt, &quality::restless(excerpt)?, &record.clock)?.all().is_empty());
    Ok(is_standstill.then_some(plain))
}

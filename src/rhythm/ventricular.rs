//! Episodes of ventricular fibrillation and flutter, from the beat network's chance and the waves' spectrum.

use super::drift::only_drifts;
use super::ebb::standstills;
use super::naming::named;
use super::novelty::{Novelty, wave_height};
use super::path::likeliest_runs;
use crate::annotation::{Rhythm, Track};
use crate::classify::quality;
use crate::dsp::{height, mean, median, quantile, runs, spectra_of_pieces};
use crate::error::Result;
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::record::Clock;

const SWITCH: f32 = 50.0;
/// Added to each logit: a missed fibrillation costs more than a false one.
const LEANING: f32 = 1.4;
/// With no beats in sight, this mean chance is enough, if it is also this share of the chance of no ECG.
const SUSPECT: (f32, f32) = (0.03, 0.33);
/// An episode of this many seconds is certain, and grows for as long as it would with this leaning.
const CERTAIN_S: f64 = 15.0;
const CERTAIN_LEANING: f32 = 2.0;
/// New waves need this mean chance.
const STIRRED: f32 = 0.12;
/// Coarse waves have this share of the height of the usual complex.
const COARSE: f32 = 0.4;
/// A hump stands this many times over the power below it, and over that above it.
const HUMP_RISE: f32 = 1.6;
const HUMP_FALL: f32 = 14.0;
/// For three tenths of the time, fibrillation moves by over this share of its height in 16 ms.
const MOVING: f32 = 0.004;
/// Noise within this many seconds of an episode speaks against it.
const AMID_S: f64 = 10.0;
/// The largest mean chance of no ECG in an episode with no clear beat near it.
const MOST_NOISE: f32 = 0.25;
/// Under this chance of no ECG, the hump may lie as low as it does in slow or dying fibrillation. Generated and recorded
/// noise that passed for fibrillation got at least 0.07.
const SURELY_ECG: f32 = 0.025;
/// With no clear beat in the excerpt, some episode must last this long, or surely be ECG.
const SUSTAINED_S: f64 = 20.0;
/// Between leads that are mostly dead, an episode needs so many seconds.
const SHOWN_S: f64 = 3.5;

/// Fibrillation has a hump in its spectrum between 2.3 and 9 Hz. Noise is flat there, or falls all the way.
fn has_hump(excerpt: &Excerpt, from: f64, to: f64, least_rise: f32) -> bool {
    const SIZE: usize = 512;
    excerpt.channels.iter().map(Channel::level).any(|level| {
        let mut power = vec![0.0; SIZE / 2 + 1];
        let values = &level.values[level.range(from, to)];
        for piece in spectra_of_pieces(values, SIZE, power.len()) {
            power.iter_mut().zip(piece).for_each(|(sum, share)| *sum += share);
        }
        let band = |low: f64, high: f64| {
            &power
                [(low * SIZE as f64 / level.rate).round() as usize..(high * SIZE as f64 / level.rate).round() as usize]
        };
        let hump = band(2.3, 9.0).windows(2).map(mean).fold(0.0, f32::max);
        hump > least_rise * mean(band(1.0, 2.0)) && hump > HUMP_FALL * mean(band(12.0, 20.0))
    })
}

/// In the middle one of the live leads.
fn is_coarse(excerpt: &Excerpt, stretch: (f64, f64)) -> bool {
    median(excerpt.channels.iter().filter_map(|channel| wave_height(channel, stretch))) > Some(COARSE)
}

/// Fibrillation is always on the move, in some lead. An amplifier that jumps between its limits rests there.
fn keeps_moving(excerpt: &Excerpt, (from, to): (f64, f64)) -> bool {
    excerpt.channels.iter().map(Channel::standard).any(|signal| {
        let values = &signal.values[signal.range(from, to)];
        let heights = values.chunks(signal.count(1.0)).map(height);
        let steps = values.array_windows::<5>().map(|five| (five[4] - five[0]).abs());
        quantile(steps, 0.7).zip(quantile(heights, 0.75)).is_some_and(|(step, height)| step > MOVING * height)
    })
}

fn meets((from, to): (f64, f64), others: &[(f64, f64)]) -> bool {
    others.iter().any(|&(start, end)| start < to && from < end)
}

/// Small waves that escape beats keep coming through are those of the atria, above all where those fill the excerpt.
fn is_atrial(excerpt: &Excerpt, evidence: &Evidence, stretch: (f64, f64)) -> bool {
    let silences = |seconds: f64| {
        let all = evidence.silences(seconds).into_iter();
        all.filter(|run| meets(stretch, &[(evidence.beat.time_of(run.start), evidence.beat.time_of(run.end))])).count()
    };
    silences(CERTAIN_S) == 0 && (excerpt.taller.is_some() || silences(SHOWN_S) > 2) && !is_coarse(excerpt, stretch)
}

/// The stretch itself, unless the leads are `dead` for most of it: then the longer parts of it that they show. Calibration
/// pulses can pass for fibrillation, and an amplifier at its limits would make one beside it pass for noise.
fn shown(stretch: (f64, f64), dead: &Track<()>, clock: &Clock) -> Vec<(f64, f64)> {
    let span = clock.span(stretch.0, stretch.1);
    if 2 * dead.covered(span, |()| true) <= span.len() {
        return vec![stretch];
    }
    let parts = Track::from_iter([(span, ())]).without(dead);
    let parts = parts.all().iter().map(|(part, ())| (clock.seconds(part.start), clock.seconds(part.end)));
    parts.filter(|(from, to)| to - from >= SHOWN_S).collect()
}

/// The stretches of flutter or fibrillation, in seconds. They may overlap. The `stirs` hold new waves that are not restless.
fn stretches(
    excerpt: &Excerpt,
    restless: &[(f64, f64)],
    stirs: &[(f64, f64)],
    novelty: &Novelty,
    clock: &Clock,
) -> Result<Vec<(f64, f64)>> {
    let evidence = excerpt.evidence()?;
    let (chance, no_ecg) = (&evidence.ventricular_fibrillation, &evidence.no_ecg);
    let likeliest = |leaning: f32| {
        let runs = likeliest_runs(&chance.values, leaning, SWITCH).into_iter();
        runs.map(|run| (chance.time_of(run.start), chance.time_of(run.end))).filter(|(from, to)| to - from >= 1.5)
    };
    // Where clear beats show that the leads are on a patient, an artefact may hide the rise of the hump.
    let has_beats = runs(evidence.beat.values.iter().map(|&chance| chance > 0.98)).len() >= 20;
    let (most_noise, least_rise) = if has_beats { (0.45, 0.25) } else { (MOST_NOISE, HUMP_RISE) };
    let dead = quality::dead(excerpt, clock);
    let noise = |(from, to): (f64, f64)| {
        let frames = no_ecg.range(from - AMID_S, to + AMID_S);
        let living = frames.filter(|&frame| !has_beats || dead.at(clock.sample(no_ecg.time_of(frame))).is_none());
        mean(&living.map(|frame| no_ecg.values[frame]).collect::<Vec<_>>())
    };
    let is_suspect = |&(from, to): &(f64, f64)| {
        let [own, none] = [chance, no_ecg].map(|curve| mean(&curve.values[curve.range(from, to)]));
        own > SUSPECT.0.max(SUSPECT.1 * none)
    };
    let stirred = stirs.iter().copied().filter(|&(from, to)| mean(&chance.values[chance.range(from, to)]) > STIRRED);
    let suspects = restless.iter().copied().filter(is_suspect).chain(likeliest(LEANING)).chain(stirred);
    let suspects = suspects.flat_map(|stretch| shown(stretch, &dead, clock));
    let suspects = suspects.filter(|&stretch| noise(stretch) < most_noise && !only_drifts(excerpt, evidence, stretch));
    let (mut sure, doubted): (Vec<_>, Vec<_>) = suspects.partition(|&stretch @ (from, to)| {
        has_hump(excerpt, from, to, if noise(stretch) < SURELY_ECG { 0.0 } else { least_rise })
            && (meets(stretch, restless) || !novelty.is_old(stretch))
    });
    // Minutes of noise hold a few seconds that look like anything. But very wide complexes give no clear beats either.
    let least_s = if has_beats { 0.0 } else { (0.3 * chance.values.len() as f64 / chance.rate).min(SUSTAINED_S) };
    if sure.iter().all(|&(from, to)| to - from < least_s && noise((from, to)) >= SURELY_ECG) {
        return Ok(Vec::new());
    }
    // Once fibrillation is certain, it also goes on under the artefacts of resuscitation, which hide the hump or
    // pass for beats.
    let is_certain = |&(from, to): &(f64, f64)| to - from >= CERTAIN_S && !is_atrial(excerpt, evidence, (from, to));
    let certain: Vec<_> = sure.iter().copied().filter(is_certain).collect();
    if certain.is_empty() {
        // Brief small waves, alone or between complexes, are those of the atria unless they are new.
        sure.retain(|&stretch| meets(stretch, restless) || is_coarse(excerpt, stretch) || novelty.is_new(stretch));
    } else {
        sure.extend(doubted);
        let grown = likeliest(CERTAIN_LEANING).filter(|&stretch| meets(stretch, &certain));
        sure.extend(grown.filter(|&stretch| !only_drifts(excerpt, evidence, stretch)));
    }
    sure.retain(|&stretch| keeps_moving(excerpt, stretch));
    Ok(sure)
}

/// `restless` are the stretches with no clear beat in which every lead moves. A flat line within an episode is asystole.
pub fn ventricular_episodes(excerpt: &Excerpt, restless: &[(f64, f64)], clock: &Clock) -> Result<Track<Rhythm>> {
    let mut track = Track::default();
    let evidence = excerpt.evidence()?;
    let (no_ecg, novelty) = (&evidence.no_ecg, Novelty::of(excerpt, evidence));
    let mut stirs = novelty.stirs();
    stirs.retain(|&stretch| !meets(stretch, restless));
    // The complexes of a tachycardia can be too wide for the network to see beats in them, and yet too even for noise.
    let named = |stretch: (f64, f64)| named(excerpt, stretch, clock);
    let is_tall = |&stretch: &(f64, f64)| excerpt.channels.iter().any(|lead| wave_height(lead, stretch) > Some(COARSE));
    let is_ecg = |&(from, to): &(f64, f64)| mean(&no_ecg.values[no_ecg.range(from, to)]) < MOST_NOISE;
    let moving = restless.iter().copied().chain(stirs.iter().copied().filter(is_tall));
    let tachycardias = moving.filter(is_ecg).map(named).filter(|pieces| {
        2 * pieces.iter().filter(|(_, rhythm)| *rhythm == Rhythm::VentricularTachycardia).count() > pieces.len()
    });
    let episodes = stretches(excerpt, restless, &stirs, &novelty, clock)?;
    for (span, rhythm) in tachycardias.chain(episodes.iter().copied().map(named)).flatten() {
        track.paint(span, rhythm);
    }
    for (from, to) in standstills(excerpt, &episodes) {
        track.paint(clock.span(from, to), Rhythm::Asystole);
    }
    Ok(track)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::record_of;

    #[test]
    fn only_long_parts_are_left_of_a_stretch_that_is_mostly_dead() {
        let clock = record_of(vec![vec![0.0; 10_000]], 250.0).clock;
        let left = |from: f64, to: f64| shown((0.0, 30.0), &[(clock.span(from, to), ())].into_iter().collect(), &clock);
        assert_eq!([left(1.0, 9.0), left(1.0, 22.0), left(1.0, 29.0)], [vec![(0.0, 30.0)], vec![(22.0, 30.0)], vec![]]);
    }
}

//! Episodes of ventricular fibrillation and flutter, from the beat network's chance and the waves' spectrum.

use std::ops::Range;

use super::ebb::standstills;
use super::path::likeliest_runs;
use crate::annotation::{Rhythm, Track};
use crate::classify::quality;
use crate::dsp::{arg_max, dot, height, maxima, mean, median, power_spectrum, quantile, runs};
use crate::error::Result;
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::network::sigmoid;
use crate::record::{Clock, Signal, Span};

const SWITCH: f32 = 50.0;
/// Added to each logit: a missed fibrillation costs more than a false one.
const LEANING: f32 = 1.4;
/// With no beats in sight, this mean chance is enough, if it is also this share of the chance of no ECG.
const SUSPECT: (f32, f32) = (0.03, 0.33);
/// An episode of this many seconds is certain, and grows for as long as it would with this leaning.
const CERTAIN_S: f64 = 15.0;
const CERTAIN_LEANING: f32 = 2.0;
/// Coarse waves have this share of the height of the usual complex, in most blocks of so many seconds.
const COARSE: f32 = 0.4;
const BLOCK_S: f64 = 0.35;
/// Waves are even where they repeat this well, over pieces of this many seconds.
const EVEN: f32 = 0.92;
const PIECE_S: f64 = 3.0;
const FLUTTER_PERIOD_S: f64 = 0.24;
/// Up to this rate a minute, waves that repeat this well are a tachycardia. Faster ones need more for each beat a minute,
/// up to a limit: experts call a nearly even 200 a minute flutter.
const SLOW: (f32, f32) = (165.0, 0.8);
const EVENER: f32 = 0.004;
const EVENEST: f32 = 0.95;
/// The evidence, in summed logits of pieces, that a change into or out of tachycardia must be worth.
const RENAMING: f32 = 6.0;
/// Flutter is nearly a sine wave: this share of its power lies at one frequency.
const PURE: f32 = 0.78;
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

/// The shortest time after which the signal repeats itself well, and how well: one for exactly.
fn repetition(signal: &Signal, range: Range<usize>) -> (f64, f32) {
    let values = &signal.values[range];
    let likeness = |lag: usize| {
        let (early, late) = (&values[..values.len().saturating_sub(lag)], &values[lag.min(values.len())..]);
        2.0 * dot(early, late) / (dot(early, early) + dot(late, late)).max(f32::MIN_POSITIVE)
    };
    let curve: Vec<f32> = (0..signal.count(0.55)).map(|lag| likeness(lag).max(0.0)).collect();
    let peaks = || maxima(&curve, signal.count(0.12)..curve.len(), 0.0);
    let best = peaks().map(|lag| curve[lag]).fold(0.0, f32::max);
    peaks().find(|&lag| curve[lag] > 0.85 * best).map_or((0.0, 0.0), |lag| (lag as f64 / signal.rate, curve[lag]))
}

/// A few seconds of ventricular waves.
struct Piece {
    span: Span,
    /// The chance that they are a tachycardia, and their name if they are not.
    tachycardia: f32,
    otherwise: Rhythm,
}

impl Piece {
    /// Even waves are tachycardia or, from 250 a minute, flutter. Uneven ones are fibrillation.
    fn of(excerpt: &Excerpt, from: f64, to: f64, clock: &Clock) -> Self {
        let levels = || excerpt.channels.iter().map(Channel::level);
        let repeating = levels().map(|level| repetition(level, level.range(from, to)));
        let (period, likeness) = arg_max(repeating, |(_, likeness)| likeness).unwrap_or_default();
        let is_pure = || levels().any(|level| dominant_frequency(level, level.range(from, to)).1 > PURE);
        let needed = (SLOW.1 + EVENER * (60.0 / period as f32 - SLOW.0)).clamp(SLOW.1, EVENEST);
        Self {
            span: clock.span(from, to),
            tachycardia: if period > FLUTTER_PERIOD_S { sigmoid(30.0 * (likeness - needed)) } else { 0.0 },
            otherwise: if likeness > EVEN || is_pure() {
                Rhythm::VentricularFlutter
            } else {
                Rhythm::VentricularFibrillation
            },
        }
    }
}

/// The equal pieces of a stretch, each with a name that does not flicker.
fn named(excerpt: &Excerpt, (from, to): (f64, f64), clock: &Clock) -> Vec<(Span, Rhythm)> {
    let count = ((to - from) / PIECE_S).round().max(1.0) as usize;
    let edge = |piece: usize| from + (to - from) * piece as f64 / count as f64;
    let pieces: Vec<Piece> = (0..count).map(|piece| Piece::of(excerpt, edge(piece), edge(piece + 1), clock)).collect();
    let usual_name = |piece: usize| {
        let mut near: Vec<Rhythm> =
            pieces[piece.saturating_sub(2)..(piece + 3).min(count)].iter().map(|piece| piece.otherwise).collect();
        near.sort();
        (pieces[piece].span, near[(near.len() - 1) / 2])
    };
    let mut names: Vec<(Span, Rhythm)> = (0..count).map(usual_name).collect();
    let chances: Vec<f32> = pieces.iter().map(|piece| piece.tachycardia).collect();
    for piece in likeliest_runs(&chances, 0.0, RENAMING).into_iter().flatten() {
        names[piece].1 = Rhythm::VentricularTachycardia;
    }
    names
}

/// Fibrillation has a hump in its spectrum between 2.3 and 9 Hz. Noise is flat there, or falls all the way.
fn has_hump(excerpt: &Excerpt, from: f64, to: f64, least_rise: f32) -> bool {
    const SIZE: usize = 512;
    excerpt.channels.iter().map(Channel::level).any(|level| {
        let mut power = vec![0.0; SIZE / 2 + 1];
        let values = &level.values[level.range(from, to)];
        for piece in (0..=values.len().saturating_sub(SIZE))
            .step_by(SIZE / 2)
            .map(|first| power_spectrum(&values[first..], SIZE))
        {
            // Each piece counts alike, so that one artefact does not decide.
            let total = piece.iter().sum::<f32>().max(f32::MIN_POSITIVE);
            power.iter_mut().zip(piece).for_each(|(sum, bin)| *sum += bin / total);
        }
        let band = |low: f64, high: f64| {
            &power
                [(low * SIZE as f64 / level.rate).round() as usize..(high * SIZE as f64 / level.rate).round() as usize]
        };
        let hump = band(2.3, 9.0).windows(2).map(mean).fold(0.0, f32::max);
        hump > least_rise * mean(band(1.0, 2.0)) && hump > HUMP_FALL * mean(band(12.0, 20.0))
    })
}

/// In the middle one of the live leads. The low quantile looks past complexes that stand apart.
fn is_coarse(excerpt: &Excerpt, (from, to): (f64, f64)) -> bool {
    let heights = excerpt.channels.iter().filter_map(|channel| {
        let level = channel.level();
        quantile(channel.heights(level.values[level.range(from, to)].chunks_exact(level.count(BLOCK_S))), 0.3)
    });
    median(heights).is_some_and(|height| height > COARSE)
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

/// The stretches of flutter or fibrillation, in seconds. They may overlap.
fn stretches(excerpt: &Excerpt, restless: &[(f64, f64)], clock: &Clock) -> Result<Vec<(f64, f64)>> {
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
    let suspects = restless.iter().copied().filter(is_suspect).chain(likeliest(LEANING));
    let suspects = suspects.flat_map(|stretch| shown(stretch, &dead, clock));
    let (mut sure, humpless): (Vec<_>, Vec<_>) =
        suspects.filter(|&stretch| noise(stretch) < most_noise).partition(|&(from, to)| {
            has_hump(excerpt, from, to, if noise((from, to)) < SURELY_ECG { 0.0 } else { least_rise })
        });
    // Minutes of noise hold a few seconds that look like anything. But very wide complexes give no clear beats either.
    let least_s = if has_beats { 0.0 } else { (0.3 * chance.values.len() as f64 / chance.rate).min(SUSTAINED_S) };
    if sure.iter().all(|&(from, to)| to - from < least_s && noise((from, to)) >= SURELY_ECG) {
        return Ok(Vec::new());
    }
    // Once fibrillation is certain, it also goes on under the artefacts of resuscitation, which hide the hump.
    let is_certain = |&(from, to): &(f64, f64)| to - from >= CERTAIN_S && !is_atrial(excerpt, evidence, (from, to));
    let certain: Vec<_> = sure.iter().copied().filter(is_certain).collect();
    if certain.is_empty() {
        // Fibrillation starts coarse. Brief small waves, alone or between complexes, are those of the atria.
        sure.retain(|&stretch| meets(stretch, restless) || is_coarse(excerpt, stretch));
    } else {
        sure.extend(humpless);
        sure.extend(likeliest(CERTAIN_LEANING).filter(|&stretch| meets(stretch, &certain)));
    }
    sure.retain(|&stretch| keeps_moving(excerpt, stretch));
    Ok(sure)
}

/// `restless` are the stretches with no clear beat in which every lead moves. A flat line within an episode is asystole.
pub fn ventricular_episodes(excerpt: &Excerpt, restless: &[(f64, f64)], clock: &Clock) -> Result<Track<Rhythm>> {
    let mut track = Track::default();
    let no_ecg = &excerpt.evidence()?.no_ecg;
    // The complexes of a tachycardia can be too wide for the network to see beats in them, and yet too even for noise.
    let named = |stretch: (f64, f64)| named(excerpt, stretch, clock);
    let is_ecg = |&(from, to): &(f64, f64)| mean(&no_ecg.values[no_ecg.range(from, to)]) < MOST_NOISE;
    let tachycardias = restless.iter().copied().filter(is_ecg).map(named).filter(|pieces| {
        2 * pieces.iter().filter(|(_, rhythm)| *rhythm == Rhythm::VentricularTachycardia).count() > pieces.len()
    });
    let episodes = stretches(excerpt, restless, clock)?;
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
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::record_of;

    /// The names in 30 s of a sine wave. Its phase wanders by as many radians as `unevenness` gives for each second.
    fn codes(bpm: f64, unevenness: impl Fn(f64) -> f64) -> Vec<&'static str> {
        let value = |t: f64| (TAU * bpm / 60.0 * t + unevenness(t) * (TAU * bpm / 240.0 * t).sin()).sin() as f32;
        let record = record_of(vec![(0..7500_u16).map(|i| value(f64::from(i) / 250.0)).collect()], 250.0);
        let names = named(&Excerpt::read(&record, &[(0, 1.0)], 0.0, 30.0).unwrap(), (0.0, 30.0), &record.clock);
        let mut codes: Vec<_> = names.into_iter().map(|(_, rhythm)| rhythm.code()).collect();
        codes.dedup();
        codes
    }

    #[test]
    fn slower_waves_need_be_less_even_to_be_a_tachycardia() {
        assert_eq!([150.0, 220.0, 280.0].map(|bpm| codes(bpm, |_| 0.0)), [["VT"], ["VT"], ["VFL"]]);
        assert_eq!([150.0, 220.0].map(|bpm| codes(bpm, |_| 0.5)), [["VT"], ["VFL"]]);
    }

    #[test]
    fn only_long_parts_are_left_of_a_stretch_that_is_mostly_dead() {
        let clock = record_of(vec![vec![0.0; 10_000]], 250.0).clock;
        let left = |from: f64, to: f64| shown((0.0, 30.0), &[(clock.span(from, to), ())].into_iter().collect(), &clock);
        assert_eq!([left(1.0, 9.0), left(1.0, 22.0), left(1.0, 29.0)], [vec![(0.0, 30.0)], vec![(22.0, 30.0)], vec![]]);
    }

    #[test]
    fn a_few_even_seconds_do_not_split_flutter_but_many_do() {
        let even_until = |end: f64| codes(220.0, |t| if (9.0..end).contains(&t) { 0.0 } else { 0.7 });
        assert_eq!((even_until(18.0), even_until(30.0)), (vec!["VFL"], vec!["VFL", "VT"]));
    }
}

//! A pacemaker that does not sense a rhythm, such as ventricular fibrillation, paces into it. The networks would take the spikes
//! for the beats, and the waves between them for an artefact.

use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::ops::Range;

use super::brief::{AROUND, NARROWER, around, breadth, bridged, steepest_if_brief, usual_breadth};
use super::cycles::{AFTER, Blunted, Cycle, lack, shared, shares};
use super::trains::{FEWEST, Peak, is_steady, peaks, trains};
use crate::annotation::BeatClass;
use crate::detect::clear_beats;
use crate::dsp::{mean, mean_of, median, rms, runs, spread};
use crate::error::{Error, Result};
use crate::excerpt::{Channel, Excerpt};

/// The lines after two spikes differ by over this share of the usual complex, as a standard deviation.
const RESTLESS: f32 = 0.04;
/// A train of so many is long.
const LONG: usize = 30;
/// It captures the heart where its cycles have the first share of their power in common, or most few in a row the second.
const CAPTURING: (f32, f32) = (0.3, 0.9);
/// In any other train, a few spikes start nothing where their cycles have under the first share in common. Many have under
/// the second, beyond twice what chance gives them.
const FREE: (f32, f32) = (0.7, 0.1);
/// With under this share beyond that, they have not even a flat T wave.
const BARE: f32 = 0.01;
/// Where capture is lost they may share P waves or a tail, of under this share of the captured waves. Larger ones are complexes
/// of another shape.
const CALM: f32 = 0.3;
/// Spikes that keep no clock must come so many times, and have under this breadth. True complexes in a tremor can be far
/// briefer than usual, and show no other waves.
const UNEVEN: (usize, f32) = (12, 0.04);
/// They are compared with at least so many conducted or paced beats.
const OWN_BEATS: usize = 8;

/// For each peak of a train but the last, whether other waves follow the next one.
fn changes(channel: &Channel, train: &[usize]) -> Vec<bool> {
    let wake = |at: usize| channel.level().values.iter().take(at + AFTER).skip(at + AROUND);
    let differs = |&[own, next]: &[usize; 2]| {
        let differences: Vec<f32> = wake(own).zip(wake(next)).map(|(own, next)| next - own).collect();
        spread(&differences) * channel.gain().abs() > RESTLESS
    };
    train.array_windows().map(differs).collect()
}

fn beyond_chance(cycles: &[Cycle]) -> f32 {
    shared(cycles) - 2.0 / cycles.len() as f32
}

fn are_calm(cycles: &[Cycle], usual: &Cycle) -> bool {
    rms(&mean_of(cycles)) < CALM * rms(usual)
}

/// Even peaks that start no waves. They may yet be complexes in an artefact.
struct Suspects {
    spikes: Vec<usize>,
    cycles: Vec<Cycle>,
    /// The rest of their train is a pacemaker's that captures the heart, and they fall into other waves. On a calm line they
    /// could be complexes whose T waves have turned flat.
    are_unsensed: bool,
}

impl Suspects {
    /// Whether they need no comparison with the patient's beats, once they are known to be brief.
    fn are_no_beats(&self) -> bool {
        self.are_unsensed
            || (self.spikes.len() >= LONG && is_steady(&self.spikes) && beyond_chance(&self.cycles) < BARE)
    }

    fn lack_the_waves_of(&self, beats: &[usize], leads: &Blunted) -> bool {
        let usual = || mean_of(beats.iter().filter_map(|&at| leads.cycle(at)));
        beyond_chance(&self.cycles) < BARE && lack(&self.cycles, &usual())
    }
}

/// Those in a train of this channel.
fn suspects(channel: &Channel, train: &[usize], leads: &Blunted) -> Vec<Suspects> {
    let (train, cycles): (Vec<usize>, Vec<Cycle>) = train.iter().filter_map(|&at| Some((at, leads.cycle(at)?))).unzip();
    let near = LazyCell::new(|| cycles.windows(FEWEST).map(shared).collect::<Vec<f32>>());
    let is_capturing =
        train.len() >= LONG && (shared(&cycles) > CAPTURING.0 || median(near.iter().copied()) > Some(CAPTURING.1));
    let windows: Vec<bool> = if is_capturing {
        shares(&cycles, &mean_of(&cycles)).windows(FEWEST).map(|shares| mean(shares) < 0.5).collect()
    } else {
        near.iter().map(|&shared| shared < FREE.0).collect()
    };
    let is_free = |spike: usize| windows.iter().take(spike + 1).skip(spike.saturating_sub(FEWEST - 1)).any(|is| *is);
    let others: Vec<&Cycle> = (0..train.len()).filter(|&spike| !is_free(spike)).map(|spike| &cycles[spike]).collect();
    let captured = (is_capturing && others.len() >= FEWEST).then(|| mean_of(others));
    // A window can reach a few beats past the waves.
    let differs = changes(channel, &train);
    let trimmed = |part: Range<usize>| {
        let start = part.clone().find(|&spike| spike == 0 || differs[spike - 1])?;
        let last = part.rev().find(|&spike| differs.get(spike) != Some(&false))?;
        Some(start..last + 1).filter(|part| part.len() >= FEWEST)
    };
    let is_pacing = captured.is_some() && is_steady(&train);
    let suspects = |part: Range<usize>| {
        let (spikes, cycles) = (&train[part.clone()], &cycles[part.clone()]);
        let is_restless = 2 * differs[part.start..part.end - 1].iter().filter(|is| **is).count() >= spikes.len();
        let are_suspect = (is_steady(spikes) || spikes.len() >= UNEVEN.0)
            && (is_restless || is_pacing)
            && captured.as_ref().is_none_or(|usual| lack(cycles, usual))
            && (beyond_chance(cycles) < FREE.1 || captured.as_ref().is_some_and(|usual| are_calm(cycles, usual)));
        are_suspect.then(|| Suspects {
            spikes: spikes.to_vec(),
            cycles: cycles.to_vec(),
            are_unsensed: is_pacing && is_restless,
        })
    };
    runs((0..train.len()).map(is_free)).into_iter().filter_map(trimmed).filter_map(suspects).collect()
}

/// Whether the waves between its peaks keep changing, or change at all where it is a pacemaker's.
fn is_eventful(channel: &Channel, train: &[usize]) -> bool {
    let changes = changes(channel, train);
    changes.windows(FEWEST - 1).any(|changes| !changes.contains(&false))
        || (changes.contains(&true) && is_steady(train))
}

/// The samples of the clear beats outside these `suspects` that are not ventricular.
fn own_beats(excerpt: &Excerpt, suspects: &[Suspects]) -> Result<Vec<usize>> {
    let (evidence, level) = (excerpt.evidence()?, excerpt.first().level());
    let mut times = clear_beats(evidence);
    times.retain(|&time| evidence.beat_at(time).1[BeatClass::Ventricular as usize] < 0.5);
    let is_outside = |&at: &usize| {
        suspects.iter().all(|Suspects { spikes, .. }| at + AROUND < spikes[0] || at > spikes[spikes.len() - 1] + AROUND)
    };
    Ok(times.into_iter().map(|time| level.index(time)).filter(is_outside).collect())
}

/// The excerpt without the spikes that fall into other waves, or that lack the waves of the rest of their train.
pub fn without_unsensed_spikes(excerpt: Excerpt) -> Result<Excerpt> {
    let channels = &excerpt.channels;
    let peaks: Vec<Vec<Peak>> = channels.iter().map(peaks).collect();
    let mut found: Vec<(&Channel, Vec<usize>)> = channels
        .iter()
        .zip(&peaks)
        .flat_map(|(lead, peaks)| trains(peaks).into_iter().map(move |train| (lead, train)))
        .collect();
    found.retain(|(lead, train)| is_eventful(lead, train));
    if found.is_empty() {
        return Ok(excerpt);
    }
    let leads = Blunted::of(channels, &peaks);
    let all: Vec<Suspects> = found.iter().flat_map(|(lead, train)| suspects(lead, train, &leads)).collect();
    let (mut idle, beats) = (BTreeSet::new(), LazyCell::new(|| own_beats(&excerpt, &all)));
    for one in &all {
        let shape = |channel: &Channel| mean_of(one.spikes.iter().filter_map(|&at| around(channel, at)));
        let Some((channel, shape)) = steepest_if_brief(channels, shape) else { continue };
        let are_unlike = |beats: &[usize]| {
            beats.len() >= OWN_BEATS
                && breadth(&shape) < NARROWER * usual_breadth(channel, beats)
                && (is_steady(&one.spikes) || (breadth(&shape) < UNEVEN.1 && one.lack_the_waves_of(beats, &leads)))
        };
        if one.are_no_beats() || are_unlike(beats.as_ref().map_err(Error::clone)?) {
            idle.extend(&one.spikes);
        }
    }
    Ok(bridged(excerpt, &idle))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::analysis::emergencies::{every, p_wave, sinus, wide};
    use crate::annotation::Rhythm;
    use crate::record::Record;
    use crate::testing::{bell, record_of, reviewed};

    fn spikes(t: f64) -> f64 {
        1.3 * bell(every(0.857, t), 0.0, 0.006)
    }

    fn paced(t: f64) -> f64 {
        spikes(t) + wide(every(0.857, t) - 0.07)
    }

    fn fibrillation(t: f64) -> f64 {
        0.3 * (TAU * 5.3 * t + 2.0 * (2.3 * t).sin()).sin() * (1.0 + 0.4 * (3.1 * t).sin()) + 0.1 * (41.0 * t).sin()
    }

    /// Two minutes, of which the `event` fills so many seconds in the middle.
    fn record(usual: impl Fn(f64) -> f64, seconds: f64, event: impl Fn(f64) -> f64) -> Record {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |t: f64| if (t - 60.0).abs() < seconds / 2.0 { event(t) } else { usual(t) } as f32;
        record_of(vec![(0..30_000).map(|i| value(f64::from(i) / 250.0) + 0.01 * random.f32()).collect()], 250.0)
    }

    /// The number of peaks that are taken out.
    fn taken(record: &Record) -> usize {
        let read = || Excerpt::read(record, &[(0, 1.2)], 0.0, 120.0).unwrap().cleaned();
        let (all, left) = (read(), without_unsensed_spikes(read()).unwrap());
        runs(all.first().standard().values.iter().zip(&left.first().standard().values).map(|(a, b)| a - b > 0.3)).len()
    }

    #[test]
    fn brief_fibrillation_is_found_under_spikes() {
        for usual in [sinus, paced] {
            let record = record(usual, 8.0, |t| 1.5 * fibrillation(t) + spikes(t));
            let found = reviewed(&record).shown().rhythm_at(record.clock.sample(60.0));
            assert!(matches!(found, Some(Rhythm::VentricularFibrillation | Rhythm::VentricularFlutter)), "{found:?}");
        }
    }

    #[test]
    fn spikes_are_taken_from_a_tachycardia_that_fills_the_excerpt() {
        let tachycardia = |t: f64| wide(every(0.37, t) + 0.2) + spikes(t);
        assert_eq!(taken(&record(tachycardia, 0.0, |_| 0.0)), 139);
    }

    #[test]
    fn atrial_spikes_that_only_p_waves_follow_are_taken() {
        let atria = |t: f64| 0.6 * spikes(t) + p_wave(every(0.857, t) - 0.23);
        assert_eq!(taken(&record(|t| atria(t) + 1.5 * wide(every(0.857, t - 0.2)), 7.9, atria)), 9);
    }

    #[test]
    fn spikes_that_follow_the_atria_must_be_many() {
        let taken = |seconds| taken(&record(sinus, seconds, |t| fibrillation(t) + spikes(t + 0.02 * (2.0 * t).sin())));
        assert_eq!([7.0, 20.0].map(taken), [0, 23]);
    }

    #[test]
    fn spikes_that_capture_stay_in_an_artefact() {
        for usual in [sinus, paced] {
            assert_eq!(taken(&record(usual, 20.0, |t| 1.5 * fibrillation(t) + paced(t))), 0);
        }
    }

    #[test]
    fn spikes_stay_where_their_complexes_change_shape() {
        assert_eq!(taken(&record(paced, 20.0, |t| spikes(t) - wide(every(0.857, t) - 0.07))), 0);
    }

    #[test]
    fn tall_spikes_are_taken_only_where_their_small_complexes_are_surely_gone() {
        let paced = |t: f64| spikes(t) + 0.5 * wide(every(0.857, t) - 0.07);
        let taken = |heart: &dyn Fn(f64) -> f64| taken(&record(paced, 20.0, |t| 1.5 * fibrillation(t) + heart(t)));
        assert!(taken(&spikes) > 20 && taken(&paced) == 0, "{} {}", taken(&spikes), taken(&paced));
    }

    #[test]
    fn brief_complexes_stay_in_an_artefact() {
        let steady = |rr: f64, t: f64| bell(every(rr, t), 0.0, 0.008);
        assert_eq!(taken(&record(|t| steady(0.9, t), 12.0, |t| fibrillation(t) + steady(0.68, t))), 0);
        // They are far briefer than usual here, but keep their other waves.
        let beating = |width: f64, t: f64| {
            let since = every(0.8, t + 0.03 * (2.0 * t).sin());
            p_wave(since) + bell(since, 0.0, width) + 0.25 * bell(since, 0.26, 0.04)
        };
        for size in [0.6, 0.9] {
            assert_eq!(taken(&record(|t| beating(0.016, t), 20.0, |t| size * fibrillation(t) + beating(0.008, t))), 0);
        }
    }
}

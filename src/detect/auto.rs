//! Isoline's own detector: the peaks of the beat network's output, each placed on the cleanest lead.

use super::small::{EXAMPLES, Like, Waves};
use super::{Detector, Parameter, REFRACTORY_S, Reads, Trace, Values, lone, steady, strongest_apart, twins};
use crate::dsp::{arg_max, maxima, mean, moving_mean};
use crate::error::Result;
use crate::excerpt::{Evidence, Excerpt};
use crate::record::Signal;

const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.4, 0.95], "least chance that makes a beat");
pub const SLOWING: Parameter = Parameter::new(
    "slowing",
    "",
    [0.0, 0.0, 6.0],
    "how many times as fast as an adult's the heart is; under 1, this is measured",
);
/// A small wave that is just like the patient's complexes needs only this share of that chance.
const FAINT: f32 = 0.05;
/// Complexes that have shrunk are clear beats, and come at least once in so many seconds.
const SLOWEST_S: f64 = 6.0;
/// Only beats after so many seconds show their P wave alone.
const FASTEST_S: f64 = 0.5;
/// Small waves that are clear beats more often than once in so many seconds may be a tachycardia.
const CLOSEST_S: f64 = 0.67;
/// A V beat with this share of the usual height is no P wave that the network has mistaken.
const TALL: f32 = 0.35;
/// The peak of a complex lies within this of the middle of the network's response.
const REACH_S: f64 = 0.05;

pub struct Auto;

impl Detector for Auto {
    fn name(&self) -> &'static str {
        "auto"
    }

    fn summary(&self) -> &'static str {
        "A small convolutional network that weighs all ECG leads by their quality (Isoline's own)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[THRESHOLD, SLOWING]
    }

    fn reads(&self) -> Reads {
        Reads::AllLeads
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let threshold = values.factor(&THRESHOLD);
        let (chance, waves) = waves_in(excerpt, threshold)?;
        let (evidence, mut likes) = (waves.evidence, waves.compared_with(&waves));
        // P waves that fill an excerpt have no complex near them to be compared with.
        let taller =
            excerpt.taller.as_deref().map(|taller| waves_in(taller, threshold)).transpose()?.map(|both| both.1);
        if let Some(taller) = &taller {
            let far = waves.compared_with(taller);
            likes.iter_mut().zip(far).filter(|(_, far)| *far == Like::PWave).for_each(|(like, far)| *like = far);
        }
        let (mut beats, mut p_waves, mut doubted) = (Vec::new(), Vec::new(), Vec::new());
        let mut shrunk = Vec::new();
        for (&(time, is_beat), like) in waves.all.iter().zip(likes) {
            if like == Like::PWave {
                p_waves.push(chance.index(time));
            } else if is_beat || like == Like::Complex {
                beats.push(time);
                shrunk.extend((like == Like::Complex).then_some(time));
            } else {
                doubted.push(time);
            }
        }
        let mut twins = twins::among(excerpt, evidence, &beats, doubted);
        beats = in_order(&beats, &twins);
        let hidden = twins::in_salvos(excerpt, evidence, &beats);
        (beats, twins) = (in_order(&beats, &hidden), in_order(&twins, &hidden));
        let is_unsure = |time: f64| {
            !shrunk.contains(&time) && !evidence.is_in_tachycardia(time) && evidence.beat_at(time).0 < lone::SURE
        };
        let size = |time: f64| is_unsure(time).then(|| waves.size(time, taller.as_ref().unwrap_or(&waves)));
        let lone = lone::take(&mut beats, (chance.time_of(0), chance.time_of(chance.values.len())), size);
        let is_tall = |time: f64| waves.size(time, taller.as_ref().unwrap_or(&waves)) > TALL;
        let escapes = twins::in_pauses(excerpt, evidence, &beats, is_tall);
        (beats, twins) = (in_order(&beats, &escapes), in_order(&twins, &escapes));
        trace.stage("Cleaned", |stage| stage.curve("first lead", excerpt.first().level()));
        trace.stage("Noise in each lead", |stage| {
            evidence.noise.iter().fold(stage, |stage, lead| stage.curve("noise", lead))
        });
        trace.stage("Chance of a beat", |stage| {
            stage.curve("chance", &chance).level("threshold", &chance, threshold).marks("beats", &chance, &beats);
            stage.points("blocked P waves", &chance, p_waves).marks("like their neighbours", &chance, &twins);
            stage.marks("small and alone", &chance, &lone).marks("very wide, and repeated", &chance, &evidence.repeated)
        });
        Ok(beats)
    }
}

/// The chance of a beat, and the second and height of each of its peaks over `least`.
fn peaks_of(evidence: &Evidence, least: f32) -> (Signal, Vec<(f64, f32)>) {
    // The network answers each beat with three frames. The added ends let a beat on an edge be a peak.
    let padded = [&[0.0; 2], &evidence.beat.values[..], &[0.0; 2]].concat();
    let chance = Signal { first: evidence.beat.first - 2, ..evidence.beat.with(moving_mean(&padded, 1)) };
    let peaks = maxima(&chance.values, 0..chance.values.len(), least).map(|peak| {
        let near = peak.saturating_sub(2)..(peak + 3).min(padded.len());
        let moment: f64 = near.clone().map(|i| i as f64 * f64::from(padded[i])).sum();
        let middle = moment / f64::from(padded[near].iter().sum::<f32>());
        (chance.time(middle) + Evidence::DELAY_S, chance.values[peak])
    });
    let peaks = strongest_apart(peaks, REFRACTORY_S, |peak| peak);
    (chance, peaks)
}

/// The chance of a beat, and the waves at its peaks.
fn waves_in(excerpt: &Excerpt, threshold: f32) -> Result<(Signal, Waves<'_>)> {
    let evidence = excerpt.evidence()?;
    let (chance, peaks) = peaks_of(evidence, FAINT * threshold);
    let placed = |is_beat: bool| {
        let middles: Vec<f64> =
            peaks.iter().filter(|peak| (peak.1 > threshold) == is_beat).map(|peak| peak.0).collect();
        let marks = place(excerpt, evidence, &middles);
        let marks = if is_beat { steady::steadied(excerpt, evidence, &middles, &marks) } else { marks };
        marks.into_iter().map(move |mark| (mark, is_beat))
    };
    let mut all: Vec<(f64, bool)> = placed(true).chain(placed(false)).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok((chance, Waves { excerpt, evidence, all }))
}

/// The seconds of the beats that the network is sure of. They are not moved onto the peaks of any lead.
pub fn clear_beats(evidence: &Evidence) -> Vec<f64> {
    peaks_of(evidence, Evidence::CLEAR).1.into_iter().map(|peak| peak.0).collect()
}

#[derive(Clone, Copy)]
pub enum Small {
    Complexes,
    PWaves,
    /// The network takes few of them for beats.
    Neither,
}

/// What the small waves of an excerpt are, where it has a taller stretch with beats to compare them with.
pub fn small_waves(excerpt: &Excerpt) -> Result<Option<Small>> {
    let Some(taller) = &excerpt.taller else { return Ok(None) };
    let (chance, waves) = waves_in(excerpt, Evidence::CLEAR)?;
    let (mut others, fewest) = (waves_in(taller, Evidence::CLEAR)?.1, chance.values.len() / chance.count(SLOWEST_S));
    // Before a complex of a tachycardia lies a T wave, and before a ventricular one nothing.
    let pairs = others
        .all
        .array_windows()
        .filter(|[before, (time, _)]| time - before.0 > FASTEST_S && others.evidence.beat_at(*time).1[0] > 0.5);
    others.all = pairs.map(|[_, wave]| *wave).collect();
    let small = waves.small_beats(&others);
    Ok(waves.median_like(&small, &others, EXAMPLES.start).map(|like| match () {
        () if like == Like::PWave => Small::PWaves,
        () if small.len() < fewest => Small::Neither,
        () => Small::Complexes,
    }))
}

/// Whether there are complexes in the `seconds` that lie between the few tall ones of an excerpt. It is `plain` at the gain
/// of those.
pub fn has_small_complexes(excerpt: &Excerpt, plain: &Excerpt, seconds: f64) -> Result<bool> {
    let (waves, tall) = (waves_in(excerpt, THRESHOLD.default as f32)?.1, waves_in(plain, Evidence::CLEAR)?.1);
    let small = waves.small_beats(&tall);
    let chances: Vec<f32> = small.iter().map(|&time| waves.evidence.beat_at(time).0).collect();
    let clear = chances.iter().filter(|&&chance| chance > Evidence::CLEAR).count();
    Ok(match waves.median_like(&small, &tall, 1) {
        Some(Like::PWave) => false,
        Some(Like::Complex) if small.len() >= EXAMPLES.start => true,
        _ => small.len() > 1 && mean(&chances) > lone::SURE || clear as f64 * CLOSEST_S > seconds,
    })
}

pub fn in_order(some: &[f64], others: &[f64]) -> Vec<f64> {
    let mut all = [some, others].concat();
    all.sort_by(f64::total_cmp);
    all
}

/// Moves each beat to the peak of its complex. One lead and one polarity are kept for as long as they serve, since
/// each change would show as a false change in the RR interval.
fn place(excerpt: &Excerpt, evidence: &Evidence, beats: &[f64]) -> Vec<f64> {
    let leads = 0..excerpt.channels.len();
    let handicap = |lead: usize| if lead == 0 { 0.0 } else { 0.25 };
    let usual = arg_max(leads.clone(), |lead| -mean(&evidence.noise[lead].values) - handicap(lead)).unwrap_or(0);
    let on_peak = |&time: &f64| {
        let noise =
            |lead: usize| evidence.noise[lead].values[evidence.frame(time)] - if lead == usual { 0.6 } else { 0.0 };
        let living = leads.clone().filter(|&lead| !excerpt.channels[lead].is_dead(time, time));
        let channel = &excerpt.channels[arg_max(living, |lead| -noise(lead)).unwrap_or(usual)];
        let (signal, gain) = (channel.level(), channel.gain());
        let base = mean(&signal.values[signal.range(time - 0.12, time + 0.12)]);
        let height = |i: usize| (signal.values[i] - base) * gain;
        let near = signal.range(time - REACH_S, time + REACH_S);
        let turning = |&i: &usize| {
            i > 0 && i + 1 < signal.values.len() && (height(i) - height(i - 1)) * (height(i) - height(i + 1)) > 0.0
        };
        arg_max(near.filter(turning), |i| height(i).max(-0.5 * height(i))).map_or(time, |peak| {
            let [before, top, after] = [peak - 1, peak, peak + 1].map(height);
            signal.time(peak as f64 + f64::from(0.5 * (before - after) / (before - 2.0 * top + after)))
        })
    };
    beats.iter().map(on_peak).collect()
}

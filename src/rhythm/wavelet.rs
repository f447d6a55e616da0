//! The eight rhythms of Shojaeian, Amirfattahi and Kolahdouzan, by their signs in stretches of 4 s.

use super::Limits;
use super::naming::dominant_frequency;
use crate::annotation::{Annotations, BeatClass, Point, Rhythm, Track, Waves};
use crate::dsp::{bridge, mean, quantile, rms, spline_scales};
use crate::excerpt::Channel;
use crate::record::{Clock, Sample, Signal, Span};

const STRETCH_S: f64 = 4.0;
/// Flutter, atrial or ventricular, makes 250 to 350 waves a minute; the margins cover the spectrum's resolution.
const FLUTTER_HZ: std::ops::Range<f32> = 3.9..6.1;
/// A signal rests on a baseline where its median slope at scale 3 is under this share of its steepest.
const BASELINE: f32 = 0.2;
/// Even waves have this share of their power at one frequency.
const EVEN: f32 = 0.7;
/// RR intervals are irregular where they change by this share from beat to beat.
const IRREGULAR: f32 = 0.1;
/// The paper's tachycardias start at this rate.
const FAST_BPM: f64 = 150.0;

fn stretches(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let all = ((from / STRETCH_S).ceil() as i64..).map(|index| index as f64 * STRETCH_S);
    all.take_while(move |start| *start < to).map(move |start| (start, (start + STRETCH_S).min(to)))
}

/// The four rhythms that show in the signal between or instead of the complexes, and tachycardia with no baseline.
pub fn findings(channel: &Channel, beats: &[Sample], waves: &[Waves], clock: &Clock) -> Track<Rhythm> {
    let signal = channel.level();
    let scales = spline_scales(&signal.values, 5);
    let judge = |(from, to): (f64, f64)| {
        let (range, span) = (signal.range(from, to), clock.span(from, to));
        let third = || scales[2][range.clone()].iter().map(|slope| slope.abs());
        if to - from < 2.0 || channel.is_dead(from, to) || rms(&signal.values[range.clone()]) < 0.04 * channel.usual {
            return None;
        }
        let restless = quantile(third(), 0.5)? > BASELINE * quantile(third(), 0.98)?;
        let smooth = rms(&scales[2][range.clone()]) < 0.62 * rms(&scales[4][range.clone()]);
        let rhythm = match dominant_frequency(signal, range.clone()) {
            (hertz, purity) if restless && smooth && purity > EVEN && FLUTTER_HZ.contains(&hertz) => {
                Rhythm::VentricularFlutter
            }
            (hertz, purity) if restless && smooth && purity > 0.55 && (2.5..FLUTTER_HZ.start).contains(&hertz) => {
                Rhythm::VentricularTachycardia
            }
            (hertz, _) if restless && smooth && hertz >= 2.5 => Rhythm::VentricularFibrillation,
            _ => {
                let inside = beats.partition_point(|&at| at < span.start)..beats.partition_point(|&at| at < span.end);
                atrial(&signal.part(range), &beats[inside.clone()], &waves[inside], clock)?
            }
        };
        Some((span, rhythm))
    };
    stretches(signal.time_of(0), signal.time_of(signal.values.len())).filter_map(judge).collect()
}

fn atrial(signal: &Signal, beats: &[Sample], waves: &[Waves], clock: &Clock) -> Option<Rhythm> {
    let rr: Vec<f32> = beats.windows(2).map(|two| (two[1] - two[0]) as f32).collect();
    let change = quantile(rr.windows(2).map(|two| (two[1] - two[0]).abs()), 0.4)? / mean(&rr);
    let mut between = signal.values.clone();
    for &beat in beats {
        between[signal.range(clock.seconds(beat) - 0.05, clock.seconds(beat) + 0.08)].fill(f32::NAN);
    }
    bridge(&mut between);
    let slopes = signal.with(spline_scales(&between, 4).pop()?);
    let (hertz, purity) = dominant_frequency(&slopes, 0..slopes.values.len());
    let waves_per_beat = f64::from(hertz) * f64::from(mean(&rr)) / clock.rate;
    // A true P wave keeps its distance from the complex; a fibrillatory wave taken for one does not.
    let pr: Vec<f32> =
        waves.iter().filter_map(|waves| waves.offset(Point::P)).map(|pr| clock.lasting(pr) as f32).collect();
    let usual = quantile(pr.iter().copied(), 0.5).unwrap_or(0.0);
    let has_p = 4 * pr.iter().filter(|pr| (*pr - usual).abs() < 0.02).count() >= 3 * waves.len();
    if FLUTTER_HZ.contains(&hertz) && purity > 0.5 && waves_per_beat > 1.7 {
        Some(Rhythm::AtrialFlutter)
    } else {
        (change > IRREGULAR && !has_p).then_some(Rhythm::AtrialFibrillation)
    }
}

/// The rhythms that follow from rate and width, wherever the signal showed none of its own.
pub fn rhythms(annotations: &Annotations, limits: &Limits, clock: &Clock) -> Track<Rhythm> {
    let judge = |span: Span| {
        let beats = annotations.beats_in(span);
        let around = Span::new(span.start - clock.count(0.5), span.end + clock.count(0.5));
        let rate = annotations.rate_in(span, clock.rate).or_else(|| annotations.rate_in(around, clock.rate));
        let most = |class: BeatClass| 2 * beats.iter().filter(|beat| beat.class == class).count() > beats.len();
        match rate.unwrap_or(0.0) {
            _ if beats.is_empty() => None,
            rate if rate >= limits.vt_bpm && most(BeatClass::Ventricular) => Some(Rhythm::VentricularTachycardia),
            rate if rate >= FAST_BPM || (rate >= limits.svt_bpm && most(BeatClass::Supraventricular)) => {
                Some(Rhythm::SupraventricularTachycardia)
            }
            rate if rate > limits.tachycardia_bpm => Some(Rhythm::Tachycardia),
            rate if rate < limits.bradycardia_bpm => Some(Rhythm::Bradycardia),
            _ => Some(Rhythm::Sinus),
        }
    };
    let spans = stretches(0.0, clock.duration()).map(|(from, to)| clock.span(from, to));
    let by_rate: Track<Rhythm> = spans.filter_map(|span| Some((span, judge(span)?))).collect();
    let silent = super::patterns::silences(annotations, &annotations.beatless(), clock.count(limits.asystole_s), clock)
        .into_iter();
    let found = annotations.rhythms.map(|episode| Some(episode.rhythm));
    by_rate.under(&found).under(&silent.map(|span| (span, Rhythm::Asystole)).collect())
}

//! Heart rate variability, as the Task Force of 1996 defines it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::tally::rounded;
use crate::annotation::{Annotations, BeatClass, Rhythm};
use crate::dsp::{power_spectrum, remove_quadratic};
use crate::record::Clock;

const SEGMENT_S: f64 = 300.0;
/// The time-domain measures need this many NN intervals.
const FEWEST_INTERVALS: usize = 30;
/// The triangular index needs twenty minutes.
const TRIANGULAR_S: f64 = 1200.0;
const BIN_MS: f64 = 1000.0 / 128.0;
/// NN intervals must fill this share of a segment for its mean, and this share for its spectrum.
const MEAN_COVERAGE: f64 = 0.5;
const SPECTRUM_COVERAGE: f64 = 0.85;
const RESAMPLING_HZ: f64 = 4.0;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Hrv {
    pub nn_intervals: usize,
    pub mean_nn_ms: Option<f64>,
    pub sdnn_ms: Option<f64>,
    pub sdann_ms: Option<f64>,
    pub rmssd_ms: Option<f64>,
    pub pnn50_percent: Option<f64>,
    pub triangular_index: Option<f64>,
    pub lf_ms2: Option<f64>,
    pub hf_ms2: Option<f64>,
    pub lf_hf: Option<f64>,
}

#[derive(Clone, Copy)]
struct Interval {
    beat: usize,
    end_s: f64,
    ms: f64,
}

/// The interval that ends at this beat, if it joins two normal beats outside fibrillation, flutter and asystole.
pub fn nn_interval(annotations: &Annotations, index: usize) -> Option<i64> {
    let rr = annotations.rr(index)?;
    let pair = &annotations.beats[index - 1..=index];
    let span = crate::record::Span::new(pair[0].at, pair[1].at + 1);
    let not_sinus = |rhythm: Rhythm| rhythm.is_af() || rhythm == Rhythm::Asystole;
    let is_sinus = || !annotations.rhythms.overlapping(span).iter().any(|(_, episode)| not_sinus(episode.rhythm));
    (pair.iter().all(|beat| beat.class == BeatClass::Normal) && is_sinus()).then_some(rr)
}

fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

fn deviation(values: &[f64]) -> Option<f64> {
    let mean = mean(values).filter(|_| values.len() > 1)?;
    Some((values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt())
}

/// `absent` is given the name of each measure that the data cannot support, and the reason.
pub fn hrv(annotations: &Annotations, clock: &Clock, absent: &mut BTreeMap<&'static str, &'static str>) -> Hrv {
    let interval = |beat: usize| {
        // The beats of a block say nothing of the sinus node.
        let is_conducted = |&rr: &i64| annotations.blocks.at(annotations.beats[beat].at - rr / 2).is_none();
        let ms = 1000.0 * clock.lasting(nn_interval(annotations, beat).filter(is_conducted)?);
        Some(Interval { beat, end_s: clock.seconds(annotations.beats[beat].at), ms })
    };
    let all: Vec<Interval> = (0..annotations.beats.len()).filter_map(interval).collect();
    if all.len() < FEWEST_INTERVALS {
        absent.insert("hrv", "fewer than 30 normal-to-normal intervals");
        return Hrv { nn_intervals: all.len(), ..Hrv::default() };
    }
    let lengths = |intervals: &[Interval]| intervals.iter().map(|interval| interval.ms).collect::<Vec<_>>();
    let seconds = |intervals: &[Interval]| intervals.iter().map(|interval| interval.ms).sum::<f64>() / 1000.0;
    let steps: Vec<f64> =
        all.windows(2).filter(|two| two[1].beat == two[0].beat + 1).map(|two| two[1].ms - two[0].ms).collect();
    let segments = |coverage: f64| {
        let segments = all.chunk_by(|a, b| (a.end_s / SEGMENT_S) as i64 == (b.end_s / SEGMENT_S) as i64);
        segments.filter(move |segment| seconds(segment) >= coverage * SEGMENT_S)
    };
    let means: Vec<f64> = segments(MEAN_COVERAGE).filter_map(|segment| mean(&lengths(segment))).collect();
    let (low, high): (Vec<f64>, Vec<f64>) = segments(SPECTRUM_COVERAGE).map(band_powers).unzip();
    let mut bins = BTreeMap::<i64, usize>::new();
    for interval in &all {
        *bins.entry((interval.ms / BIN_MS + 1e-9) as i64).or_default() += 1;
    }
    let tallest = bins.into_values().max().filter(|_| seconds(&all) >= TRIANGULAR_S);
    let mut or_absent = |name: &'static str, value: Option<f64>, reason: &'static str| {
        absent.extend(value.is_none().then_some((name, reason)));
        value.map(|value| rounded(value, 3))
    };
    let (no_pairs, no_segment) =
        ("no two normal-to-normal intervals in a row", "no five minutes of nearly unbroken sinus rhythm");
    let of_steps = |measure: fn(f64) -> f64| mean(&steps.iter().copied().map(measure).collect::<Vec<_>>());
    Hrv {
        nn_intervals: all.len(),
        mean_nn_ms: mean(&lengths(&all)).map(|mean| rounded(mean, 3)),
        sdnn_ms: deviation(&lengths(&all)).map(|deviation| rounded(deviation, 3)),
        sdann_ms: or_absent(
            "sdann_ms",
            deviation(&means).filter(|_| means.len() >= 3),
            "under 15 minutes of sinus rhythm",
        ),
        rmssd_ms: or_absent("rmssd_ms", of_steps(|step| step * step).map(f64::sqrt), no_pairs),
        pnn50_percent: or_absent(
            "pnn50_percent",
            of_steps(|step| 100.0 * f64::from(step.abs() > 50.0 + 1e-6)),
            no_pairs,
        ),
        triangular_index: or_absent(
            "triangular_index",
            tallest.map(|count| all.len() as f64 / count as f64),
            "under 20 minutes of sinus rhythm",
        ),
        lf_ms2: or_absent("lf_ms2", mean(&low), no_segment),
        hf_ms2: or_absent("hf_ms2", mean(&high), no_segment),
        lf_hf: or_absent(
            "lf_hf",
            mean(&low).zip(mean(&high).filter(|high| *high > 0.0)).map(|(low, high)| low / high),
            no_segment,
        ),
    }
}

/// The power from 0.04 to 0.15 Hz and from 0.15 to 0.4 Hz, of the intervals on a cubic curve.
fn band_powers(segment: &[Interval]) -> (f64, f64) {
    const SIZE: usize = 2048;
    let slope = |i: usize| {
        let (before, after) = (segment[i.saturating_sub(1)], segment[(i + 1).min(segment.len() - 1)]);
        (after.ms - before.ms) / (after.end_s - before.end_s)
    };
    let mut even = Vec::new();
    for (i, two) in segment.windows(2).enumerate() {
        let (width, rise) = (two[1].end_s - two[0].end_s, two[1].ms - two[0].ms);
        let (out, into) = (slope(i) * width - rise, slope(i + 1) * width - rise);
        for tick in (two[0].end_s * RESAMPLING_HZ).ceil() as i64..(two[1].end_s * RESAMPLING_HZ).ceil() as i64 {
            let x = (tick as f64 / RESAMPLING_HZ - two[0].end_s) / width;
            even.push((two[0].ms + x * rise + x * (1.0 - x) * ((1.0 - x) * out - x * into)) as f32);
        }
    }
    let power = power_spectrum(&remove_quadratic(&even), SIZE);
    let bin = |hertz: f64| (hertz * SIZE as f64 / RESAMPLING_HZ).ceil() as usize;
    let band = |from: f64, to: f64| f64::from(power[bin(from)..bin(to)].iter().sum::<f32>());
    (band(0.04, 0.15), band(0.15, 0.4))
}

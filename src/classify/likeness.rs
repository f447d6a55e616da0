//! Comparisons of beats that the reader asks for: look-alikes, a split, and the beats that pass through a box.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use crate::dsp::{arg_max, bridge, mean, mean_of, unlikeness};
use crate::error::Result;
use crate::record::{Record, Sample, Signal};

/// A beat is shown, and compared, from this long before its mark to this long after.
pub const SNIPPET_S: (f64, f64) = (0.28, 0.44);
/// Beats this close are look-alikes, on the scale where unrelated shapes are one apart.
const ALIKE: f32 = 0.06;
const STEP_S: f64 = 0.008;

/// One beat in one lead, with time counted from its mark, and level from the stretch just before its complex.
pub fn snippet(record: &Record, lead: usize, at: Sample) -> Result<Signal> {
    let rate = record.leads[lead].rate;
    let first = -(SNIPPET_S.0 * rate).round() as i64;
    let count = ((SNIPPET_S.0 + SNIPPET_S.1) * rate) as usize + 2;
    let mut values = record.samples(lead, (record.clock.seconds(at) * rate).round() as i64 + first, count)?;
    bridge(&mut values);
    let mut signal = Signal { rate, first, values };
    let level = mean(&signal.values[signal.range(-0.12, -0.07)]);
    signal.values.iter_mut().for_each(|value| *value -= level);
    Ok(signal)
}

fn snippets(record: &Record, leads: &[usize], at: Sample) -> Result<Vec<Signal>> {
    leads.iter().map(|&lead| snippet(record, lead, at)).collect()
}

/// The complexes of all leads in a row, each less its mean.
fn outline(snippets: &[Signal], shift: f64) -> Vec<f32> {
    let one = |signal: &Signal| {
        let values: Vec<f32> =
            (-14..18).map(|point| signal.values[signal.index(shift + f64::from(point) * STEP_S)]).collect();
        let level = mean(&values);
        values.into_iter().map(move |value| value - level)
    };
    snippets.iter().flat_map(one).collect()
}

/// The candidates that look like `model`, the least alike first.
pub fn look_alikes(record: &Record, leads: &[usize], model: Sample, candidates: &[Sample]) -> Result<Vec<Sample>> {
    let model = snippets(record, leads, model)?;
    let shifted: Vec<Vec<f32>> = (-8..=8).map(|shift| outline(&model, f64::from(shift) * STEP_S / 2.0)).collect();
    let measure = |&at: &Sample| {
        let own = outline(&snippets(record, leads, at)?, 0.0);
        Ok((shifted.iter().map(|model| unlikeness(model, &own)).fold(f32::INFINITY, f32::min), at))
    };
    let mut found: Vec<(f32, Sample)> = candidates.par_iter().map(measure).collect::<Result<_>>()?;
    found.retain(|(distance, _)| *distance <= ALIKE);
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(found.into_iter().map(|(_, at)| at).collect())
}

/// Divides beats in two by shape, with 2-means, and gives the smaller half.
pub fn split(record: &Record, leads: &[usize], beats: &[Sample]) -> Result<Vec<Sample>> {
    let read = |&at: &Sample| Ok(outline(&snippets(record, leads, at)?, 0.0));
    let sample: Vec<Vec<f32>> =
        beats.iter().step_by(beats.len().div_ceil(2000).max(1)).map(read).collect::<Result<_>>()?;
    let middle = mean_of(&sample);
    let is_second = |centres: &[Vec<f32>; 2], own: &[f32]| unlikeness(&centres[1], own) < unlikeness(&centres[0], own);
    let settle = |seed: &Vec<f32>| {
        (0..8).fold([middle.clone(), seed.clone()], |centres, _| {
            let (second, first): (Vec<_>, Vec<_>) = sample.iter().partition(|own| is_second(&centres, own));
            [first, second].map(mean_of)
        })
    };
    let tries: Vec<[Vec<f32>; 2]> = sample.iter().step_by(sample.len().div_ceil(12).max(1)).map(settle).collect();
    let spread = |centres: &[Vec<f32>; 2]| {
        sample.iter().map(|own| unlikeness(&centres[0], own).min(unlikeness(&centres[1], own))).sum::<f32>()
    };
    let Some(centres) = arg_max(&tries, |centres| -spread(centres)) else { return Ok(Vec::new()) };
    let sides: Vec<bool> = beats.par_iter().map(|at| Ok(is_second(centres, &read(at)?))).collect::<Result<_>>()?;
    let smaller = 2 * sides.iter().filter(|side| **side).count() <= sides.len();
    Ok(beats.iter().zip(sides).filter(|(_, side)| *side == smaller).map(|(at, _)| *at).collect())
}

/// The beats whose [`snippet`] passes through a box of seconds and millivolts.
pub fn through_box(
    record: &Record,
    lead: usize,
    beats: &[Sample],
    seconds: &RangeInclusive<f64>,
    level: &RangeInclusive<f32>,
) -> Result<Vec<Sample>> {
    let passes = |&at: &Sample| {
        let signal = snippet(record, lead, at)?;
        let (low, high) =
            crate::dsp::extremes(&signal.values[signal.range(*seconds.start(), seconds.end() + 1.0 / signal.rate)]);
        Ok((low <= *level.end() && high >= *level.start()).then_some(at))
    };
    Ok(beats.par_iter().map(passes).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// The peak of the complex that is steepest within `reach` seconds of a time, on the lead's dominant side.
pub fn snap(record: &Record, lead: usize, time: f64, reach: f64) -> Result<Sample> {
    let mut signal = record.signal(lead, time - reach - 0.3, time + reach + 0.3)?;
    bridge(&mut signal.values);
    if record.is_pulse() {
        let peak = arg_max(signal.range(time - reach, time + reach), |i| signal.values[i]);
        return Ok(record.clock.sample(peak.map_or(time, |i| signal.time_of(i))));
    }
    let smooth = crate::dsp::moving_mean(&signal.values, signal.count(0.008));
    let slopes: Vec<f32> = smooth.windows(2).map(|two| (two[1] - two[0]).abs()).chain([0.0]).collect();
    let activity = crate::dsp::moving_mean(&slopes, signal.count(0.04));
    let busiest = arg_max(signal.range(time - reach, time + reach), |i| activity[i]).filter(|&i| activity[i] > 0.0);
    let Some(middle) = busiest.map(|i| signal.time_of(i)) else { return Ok(record.clock.sample(time)) };
    let level =
        crate::dsp::median(signal.values[signal.range(middle - 0.2, middle + 0.2)].iter().copied()).unwrap_or(0.0);
    let peak = arg_max(signal.range(middle - 0.05, middle + 0.05), |i| (signal.values[i] - level).abs());
    Ok(record.clock.sample(peak.map_or(middle, |i| signal.time_of(i))))
}

//! The delineators `auto` and `bilstm`: a network labels each sample, and each beat takes the waves around it.

use std::ops::Range;

use super::Outline;
use crate::annotation::Point;
use crate::detect::Trace;
use crate::dsp::{arg_max, bartlett, maxima, sum_by, tapered_mean};
use crate::error::Result;
use crate::excerpt::Channel;
use crate::network::signal::{WAVE_STEP, waves};
use crate::network::{BILSTM, Windows, softmax_rows};
use crate::record::Signal;

const WINDOWS: Windows = Windows { length: 2048, margin: 192, batch: 48 };
/// The network is shown this much before the first beat and after the last, from a whole number of its steps.
const SIGHT_S: f64 = 2.5;
/// A wave lies above this chance.
const EDGE_CHANCE: f32 = 0.15;
const LEAST_QRS: Least = Least { chance: 0.5, certain_s: 0.02, height: 0.0 };
const LEAST_T: Least = Least { certain_s: 0.04, ..LEAST_QRS };
/// A Q, R or S wave counts above this share of the complex's largest.
const LEAST_WAVE: f32 = 0.04;

/// Of P, QRS and T, for each sample.
type Chances = [Vec<f32>; 3];

/// What a wave needs to be marked.
struct Least {
    /// Its highest chance, and the sum of its chances.
    chance: f32,
    certain_s: f64,
    /// Above its chord, as a share of the usual complex.
    height: f32,
}

pub struct Labeller {
    network: fn(&[f32]) -> Result<Chances>,
    least_p: Least,
    longest_pr_s: f64,
}

/// Its network has learned from beats with no P wave, so a small chance of one means more.
pub const AUTO: Labeller =
    Labeller { network: waves, least_p: Least { chance: 0.3, certain_s: 0.016, height: 0.006 }, longest_pr_s: 0.55 };
pub const PUBLISHED: Labeller =
    Labeller { network: recurrent, least_p: Least { certain_s: 0.024, ..LEAST_QRS }, longest_pr_s: 0.4 };

pub fn outline(channel: &Channel, labeller: &Labeller, beats: &[f64], trace: &mut Trace) -> Result<Vec<Outline>> {
    let Labeller { network, least_p, longest_pr_s } = labeller;
    let (signal, gain) = (channel.level(), channel.gain().abs());
    let wanted = signal.range(beats[0] - SIGHT_S, beats[beats.len() - 1] + SIGHT_S);
    let first = wanted.start / WAVE_STEP * WAVE_STEP;
    let input = Signal { values: channel.squash(&signal.values[first..wanted.end]), ..signal.part(first..first) };
    let [p, qrs, t] = network(&input.values)?.map(|chance| input.with(chance));
    let smooth = signal.with(tapered_mean(&signal.values, 4, bartlett));
    let mut outlines = vec![Outline::default(); beats.len()];
    for (i, &beat) in beats.iter().enumerate() {
        let previous = i.checked_sub(1).map_or(f64::NEG_INFINITY, |i| beats[i]);
        let next = beats.get(i + 1).copied().unwrap_or(f64::INFINITY);
        let own = ((beat - 0.16).max(previous.midpoint(beat)), (beat + 0.2).min(beat.midpoint(next)));
        let Some([onset, end]) = wave(&qrs, own, &LEAST_QRS) else { continue };
        let free_from = i.checked_sub(1).and_then(|i| outlines[i].get(Point::TEnd)).unwrap_or(previous + 0.1);
        let outline = &mut outlines[i];
        outline.set(Point::QrsOnset, onset);
        outline.set(Point::QrsEnd, end);
        outline.name_peaks(&complex_peaks(signal, signal.range(onset, end)));
        let slow = [
            (Point::P, &p, ((onset - longest_pr_s).max(free_from), onset), least_p),
            (Point::T, &t, (end, (beat + 0.8).min(next - 0.03)), &LEAST_T),
        ];
        for (point, chance, window, least) in slow {
            let Some([from, to]) = wave(chance, window, least) else { continue };
            let (top, height) = peak(&smooth, from, to);
            if height * gain >= least.height {
                outline.set_wave(point, [from, top, to]);
            }
        }
    }
    trace.curve("Input", &input);
    let stages = [("P", &p, Point::P, least_p), ("QRS", &qrs, Point::R, &LEAST_QRS), ("T", &t, Point::T, &LEAST_T)];
    for (name, chance, point, least) in stages {
        trace.stage(&format!("Chance of {name}"), |stage| {
            let points = || {
                outlines.iter().flat_map(|outline| point.wave().iter().map(move |&point| (point, outline.get(point))))
            };
            let edges: Vec<f64> = points().filter(|(point, _)| !point.is_peak()).filter_map(|(_, time)| time).collect();
            stage.curve("chance", chance).level("threshold", chance, least.chance).marks(
                "onset and end",
                chance,
                &edges,
            )
        });
    }
    Ok(outlines)
}

fn recurrent(lead: &[f32]) -> Result<Chances> {
    recurrent_logits(lead).map(softmax_rows)
}

fn recurrent_logits(lead: &[f32]) -> Result<[Vec<f32>; 4]> {
    let run =
        |batch: &[f32]| BILSTM.run(&[batch.len() / WINDOWS.length, 1, WINDOWS.length], batch).map(|[logits]| logits);
    WINDOWS.run(lead, [0.0; 2], run)
}

/// The bits of sizes are in the order of the sizes, and the largest integer is found without a branch.
fn largest(sizes: impl Iterator<Item = f32>) -> f32 {
    f32::from_bits(sizes.map(|size| size.to_bits() as i32).fold(0, i32::max) as u32)
}

/// The onset and end of the likeliest wave in a window, if it is likely enough.
fn wave(chance: &Signal, window: (f64, f64), least: &Least) -> Option<[f64; 2]> {
    let range = chance.range(window.0, window.1);
    let values = &chance.values[range.clone()];
    let mut to = 0;
    let found = std::iter::from_fn(|| {
        let from = to + values[to..].iter().position(|&value| value > EDGE_CHANCE)?;
        to = from + values[from..].iter().take_while(|&&value| value > EDGE_CHANCE).count();
        Some((from, to, sum_by(&values[from..to], |_, value| value)))
    });
    let (from, to, mass) = arg_max(found, |(.., mass)| mass)?;
    let (run, top) = (from..to, largest(values[from..to].iter().copied()));
    if top < least.chance || f64::from(mass) < least.certain_s * chance.rate {
        return None;
    }
    // Each boundary is its expected place: the samples on that side of the middle, each counted by its chance.
    let middle = from as f32 + sum_by(&values[from..to], |place, value| place * value) / mass;
    let middle = (middle.round() as usize).clamp(run.start, run.end);
    let wide = run.start.saturating_sub(3)..(run.end + 3).min(values.len());
    let sure = 0.97 * top;
    let length = |side: &[f32]| f64::from(sum_by(side, |_, value| if value < sure { value } else { sure }) / sure);
    let centre = (range.start + middle) as f64;
    Some(
        [centre - length(&values[wide.start..middle]), centre + length(&values[middle..wide.end])]
            .map(|at| chance.time(at)),
    )
}

/// Where a wave lies furthest from the chord between its ends, and how far.
fn peak(smooth: &Signal, from: f64, to: f64) -> (f64, f32) {
    /// No wave is this many samples long.
    const PLACES: i32 = 256;
    let (first, last, values) = (smooth.index(from), smooth.index(to), &smooth.values);
    let slope = (values[last] - values[first]) / (last - first) as f32;
    let (base, wave) = (values[first], &values[first..last.max(first)]);
    // The lowest bits of each size make way for its place, so that one pass with no branch finds both.
    let ranked = (0..PLACES).zip(wave).map(|(step, value)| {
        (value - (base + slope * step as f32)).abs().to_bits() as i32 & -PLACES | (PLACES - 1 - step)
    });
    let best = ranked.fold(0, i32::max);
    let place = first + (PLACES - 1 - best % PLACES) as usize;
    (if best < PLACES { from.midpoint(to) } else { smooth.time_of(place) }, f32::from_bits(best as u32))
}

/// The turning points of a complex, with their heights above its onset.
fn complex_peaks(signal: &Signal, range: Range<usize>) -> Vec<(f64, f32)> {
    let heights: Vec<f32> =
        signal.values[range.clone()].iter().map(|value| value - signal.values[range.start]).collect();
    let floor = LEAST_WAVE * largest(heights.iter().map(|height| height.abs()));
    maxima(&heights, 0..heights.len(), floor).map(|i| (signal.time_of(range.start + i), heights[i])).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn bilstm_agrees_with_python() {
        let logits = super::recurrent_logits(&crate::testing::formula_excerpt().first().squashed().values).unwrap();
        crate::testing::assert_agrees("bilstm", &logits.map(|row| row[..1664].to_vec()).concat());
    }
}

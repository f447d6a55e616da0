//! A second opinion on each beat, from its waves themselves. The cycles of successive beats are laid one above the other,
//! as in a Holter reader's waterfall, each beside the usual cycle of the moment. `training/waterfalls.py` cuts the same.

use super::{Intervals, Seen};
use crate::dsp::{mean, vectorised};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt, RATE};
use crate::network::mirrored;
use crate::network::waterfall::{self, Cycle, POINTS};

/// A cycle is every second sample, from this many before its beat. It is levelled by the mean of these points.
const BEFORE: f64 = 112.0;
const LEVEL: std::ops::Range<usize> = 16..80;
/// In the usual cycle a beat weighs the square of its chance of being normal, and this much more. It fades at this rate
/// with the weight of the beats between, so that the usual cycle outlasts an ectopic run.
const LEAST: f32 = 0.01;
const FADING: f32 = 0.2;
/// The weight of a beat in a lead that is dead.
const DEAD: f32 = 1e-6;
/// Fewer beats go on as their mirror image.
const FEWEST: usize = 64;

/// The logits of S, V and F, less that of N.
pub type Opinion = [f32; 3];

/// Smoothed, in units of the usual complex, and zero outside the signal.
fn cycle(channel: &Channel, time: f64) -> Cycle {
    const SPAN: usize = 2 * POINTS + 2;
    let level = channel.level();
    let start = time * RATE - level.first as f64 - BEFORE;
    let (first, late) = (start.floor() as i64 - 1, (start - start.floor()) as f32);
    let inside = level.values.get(first as usize..).and_then(<[f32]>::first_chunk::<SPAN>).copied();
    let samples = inside.unwrap_or_else(|| {
        std::array::from_fn(|i| level.values.get((first + i as i64) as usize).copied().unwrap_or(0.0))
    });
    let taps = [1.0 - late, 2.0 - late, 1.0 + late, late].map(|tap| 0.25 * tap * channel.gain());
    let cycle: Cycle = std::array::from_fn(|point| (0..4).map(|tap| taps[tap] * samples[2 * point + tap]).sum());
    let base = mean(&cycle[LEVEL]);
    cycle.map(|value| value - base)
}

/// For each of at least two cycles, the weighted mean of the others.
#[inline(always)]
fn usual_cycles(cycles: &[Cycle], weights: &[f32]) -> Vec<Cycle> {
    let count = cycles.len();
    let (mut sums, mut totals) = (vec![[0.0; POINTS]; count], vec![0.0; count]);
    for is_forward in [true, false] {
        let (mut sum, mut total) = ([0.0; POINTS], 0.0);
        for step in 1..count {
            let (from, to) = if is_forward { (step - 1, step) } else { (count - step, count - step - 1) };
            let (weight, kept) = (weights[from], (-FADING * weights[from].midpoint(weights[to])).exp());
            for ((sum, both), value) in sum.iter_mut().zip(&mut sums[to]).zip(&cycles[from]) {
                *sum = kept * (*sum + weight * value);
                *both += *sum;
            }
            total = kept * (total + weight);
            totals[to] += total;
        }
    }
    for (sum, total) in sums.iter_mut().zip(totals) {
        for value in sum {
            *value /= total;
        }
    }
    sums
}

/// Of the beats at these seconds, from the two cleanest leads. A beat is as much less normal as its `strangeness` says.
pub fn opinions(excerpt: &Excerpt, times: &[f64], strangeness: impl Fn(usize) -> f32) -> Result<Vec<Opinion>> {
    if times.len() < 2 {
        return Ok(vec![Opinion::default(); times.len()]);
    }
    let (evidence, added) = (excerpt.evidence()?, FEWEST.saturating_sub(times.len()).div_ceil(2));
    let order = || (0..times.len() + 2 * added).map(|place| mirrored(place as i64 - added as i64, times.len()));
    let weight = |beat: usize| {
        let [normal, .., paced] = evidence.beat_at(times[beat]).1;
        (normal * (1.0 - strangeness(beat)) + paced).powi(2) + LEAST
    };
    let weights: Vec<f32> = order().map(weight).collect();
    let is_dead = |lead: usize, beat: usize| excerpt.channels[lead].misses_beat(times[beat]);
    let lead = |&lead: &usize| {
        let cycles: Vec<Cycle> = order().map(|beat| cycle(&excerpt.channels[lead], times[beat])).collect();
        let weights: Vec<f32> = weights
            .iter()
            .zip(order())
            .map(|(&weight, beat)| if is_dead(lead, beat) { DEAD } else { weight })
            .collect();
        let usual = vectorised(
            #[inline(always)]
            |_| usual_cycles(&cycles, &weights),
        );
        [cycles, usual]
    };
    let intervals = Intervals::of_seconds((0..times.len()).map(|i| (times[i.max(1)] - times[i.max(1) - 1]) as f32));
    let timing: Vec<_> = intervals.rows.iter().map(|row| row.picked(order())).collect();
    // Where one lead is dead, the other stands in for it.
    let mut leads: Vec<[Vec<Cycle>; 2]> = evidence.cleanest.iter().map(lead).collect();
    for (place, beat) in order().enumerate() {
        let living = evidence.cleanest.iter().position(|&lead| !is_dead(lead, beat));
        for dead in (0..leads.len()).filter(|&rank| is_dead(evidence.cleanest[rank], beat)) {
            let both = leads[living.unwrap_or(dead)].each_ref().map(|cycles| cycles[place]);
            [leads[dead][0][place], leads[dead][1][place]] = both;
        }
    }
    let logits = waterfall::logits(&leads, &timing)?;
    Ok((added..added + times.len()).map(|i| [1, 2, 3].map(|class| logits[class][i] - logits[0][i])).collect())
}

/// Makes the context network's logits the mean of both networks'. The two go wrong on different beats.
pub fn blend([normal, others @ ..]: &mut [Vec<f32>; 4], seen: &[Seen]) {
    for (class, logits) in others.iter_mut().enumerate() {
        for ((logit, normal), seen) in logits.iter_mut().zip(&*normal).zip(seen) {
            *logit = logit.midpoint(normal + seen.waterfall[class]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    #[test]
    fn the_usual_cycle_leaves_a_beat_itself_out_and_outlasts_an_ectopic_run() {
        let usual = |beats: &[(f32, f32)], beat: usize| {
            let (cycles, weights): (Vec<_>, Vec<_>) =
                beats.iter().map(|&(value, weight)| ([value; POINTS], weight)).unzip();
            usual_cycles(&cycles, &weights)[beat][0]
        };
        assert!((usual(&[(1.0, 1.0), (9.0, 1.0), (3.0, 1.0)], 1) - 2.0).abs() < 1e-5);
        assert!(usual(&[&[(0.0, 1.0); 20][..], &[(1.0, LEAST); 60]].concat(), 70) < 0.15);
        assert!(usual(&[[(0.0, 1.0); 20], [(1.0, 1.0); 20]].concat(), 35) > 0.95);
    }

    #[test]
    fn a_cycle_is_cut_between_the_samples_and_past_the_ends() {
        let lead = (0..1000_u16)
            .map(|i| [0.1, 2.001].map(|at| bell(f64::from(i) / 250.0, at, 0.02)).iter().sum::<f64>() as f32);
        let excerpt = Excerpt::read(&record_of(vec![lead.collect()], 250.0), &[(0, 1.0)], 0.0, 4.0).unwrap();
        let [early, whole] =
            [0.1, 2.001].map(|time| cycle(excerpt.first(), time).map(|value| value / excerpt.first().gain()));
        assert!(whole[56] > 0.7 && (whole[54] - whole[58]).abs() < 0.001, "{whole:?}");
        assert!(early[56] > 0.7 && (early[0] - early[40]).abs() < 1e-6, "{early:?}");
    }

    #[test]
    fn an_early_beat_is_atrial_or_ventricular_by_its_waves() {
        let mut times: Vec<f64> = (1..30).map(|i| 0.8 * f64::from(i)).collect();
        times[15] -= 0.27;
        for (p_height, width, expected) in [(-0.12, 0.011, 0), (0.0, 0.04, 1)] {
            let beat = |t: f64, (p_height, width): (f64, f64)| {
                p_height * bell(t, -0.15, 0.02) + bell(t, 0.0, width) + (0.45 - 20.0 * width) * bell(t, 0.26, 0.04)
            };
            let own = |i: usize| if i == 15 { (p_height, width) } else { (0.15, 0.011) };
            let value = |t: f64| times.iter().enumerate().map(|(i, at)| beat(t - at, own(i))).sum::<f64>() as f32;
            let record = record_of(vec![(0..6000_u16).map(|i| value(f64::from(i) / 250.0)).collect()], 250.0);
            let found = opinions(&Excerpt::read(&record, &[(0, 1.0)], 0.0, 24.0).unwrap(), &times, |_| 0.0).unwrap();
            let early = found[15];
            assert!(early[expected] > 1.0 + early[1 - expected].max(0.0), "{early:?}");
            assert!(found[..15].as_flattened().iter().all(|logit| *logit < 0.0));
        }
    }
}

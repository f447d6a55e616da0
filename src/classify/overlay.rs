//! Each beat laid over the conducted beats nearest to it, sample for sample. An early beat rides on the T wave before it,
//! which moves the cut of its shape and hides its P wave.

use std::ops::Range;

use super::Observation;
use super::shape::{Cutter, Trust};
use crate::dsp::{arg_max, dot, mean, sum_by};

/// So many beats, or at least so many, give the usual waves. None is strange, or has this chance of V.
const NEAREST: usize = 8;
const FEWEST: usize = 3;
const SURE: f32 = 0.1;
/// With fewer, the two measures get these values, which say little.
const UNKNOWN: [f32; 2] = [0.15, 1.0];
/// In samples: the complex, and how far it may slide. One that is this close as it lies slides only by one.
const COMPLEX: usize = 48;
const SLIDE: i64 = 12;
const CLOSE: f32 = 0.02;
/// The stretch of the P wave, in samples from the beat. Every third sample of it is read.
const ATRIAL: Range<i64> = -70..-18;
/// What is under this many samples after a beat is its complex.
const COMPLEX_END: i64 = 20;

/// The nearest of the `known` beats, which are in order, apart from the beat itself.
fn nearest(known: &[usize], beat: usize) -> Option<Vec<usize>> {
    let next = known.partition_point(|&other| other < beat);
    let mut near = known[next.saturating_sub(NEAREST)..(next + NEAREST + 1).min(known.len())].to_vec();
    near.retain(|&other| other != beat);
    near.sort_by_key(|other| other.abs_diff(beat));
    near.truncate(NEAREST);
    (near.len() >= FEWEST).then_some(near)
}

struct Overlay<'a> {
    cutter: &'a Cutter<'a>,
    /// The position of each beat.
    places: Vec<i64>,
}

impl Overlay<'_> {
    /// The distance of a beat's complex from the mean of the `others'` where it fits best, and its position there.
    fn complex(&self, beat: usize, others: &[usize], trust: Trust) -> (f32, i64) {
        let cut = |lead: usize, place: i64| self.cutter.samples::<COMPLEX>(lead, place - COMPLEX as i64 / 2);
        let usual = |lead: usize| {
            let mut sum = [0.0; COMPLEX];
            for &other in others {
                sum.iter_mut().zip(cut(lead, self.places[other])).for_each(|(sum, value)| *sum += value);
            }
            let level = mean(&sum);
            let usual = sum.map(|sum| (sum - level) / others.len() as f32);
            (usual, dot(&usual, &usual))
        };
        let usual: Vec<_> = (0..self.cutter.lead_count()).map(usual).collect();
        let fit = |place: i64| {
            let (mut shared, mut size) = (0.0, f32::MIN_POSITIVE);
            for (lead, (usual, energy)) in usual.iter().enumerate() {
                let own = cut(lead, place);
                shared += trust[lead] * dot(own, usual);
                size += trust[lead] * (energy + dot(own, own) - sum_by(own, |_, value| value).powi(2) / COMPLEX as f32);
            }
            ((1.0 - 2.0 * shared / size).clamp(0.0, 2.0), place)
        };
        let unmoved = fit(self.places[beat]);
        let slide = if unmoved.0 < CLOSE { 1 } else { SLIDE };
        let fits = (1..=slide).flat_map(|by| [unmoved.1 - by, unmoved.1 + by]).map(fit);
        arg_max(fits.chain([unmoved]), |(distance, _)| -distance).unwrap_or(unmoved)
    }

    /// How far the stretch before `place` lies from that before the `others`, over their own scatter. The T wave of the
    /// beat before is taken away first, as it shows after those of the others that are not followed too soon.
    fn atrial(&self, beat: usize, place: i64, others: &[usize], trust: Trust) -> f32 {
        let (places, count) = (&self.places, others.len() as f32);
        let (mut apart, mut scatter) = (0.0, 1e-6);
        for (lead, offset) in (0..self.cutter.lead_count()).flat_map(|lead| ATRIAL.step_by(3).map(move |i| (lead, i))) {
            let slope = |place: i64| self.cutter.slope(lead, place);
            let since = beat.checked_sub(1).map_or(0, |before| place + offset - places[before]);
            let (mut sum, mut squares, mut t_waves, mut shown) = (0.0, 0.0, 0.0, 0.0_f32);
            for &other in others {
                let theirs = slope(places[other] + offset);
                (sum, squares) = (sum + theirs, squares + theirs * theirs);
                if since > COMPLEX_END
                    && places.get(other + 1).is_some_and(|next| places[other] + since < next + ATRIAL.start)
                {
                    (t_waves, shown) = (t_waves + slope(places[other] + since), shown + 1.0);
                }
            }
            apart += trust[lead] * (slope(place + offset) - t_waves / shown.max(1.0) - sum / count).powi(2);
            scatter += trust[lead] * (squares / count - (sum / count).powi(2)).max(0.0);
        }
        apart / scatter
    }
}

pub fn measure(all: &mut [Observation], cutter: &Cutter, times: &[f64]) {
    let overlay = Overlay { cutter, places: times.iter().map(|&time| cutter.place(time)).collect() };
    let is_conducted = |&i: &usize| {
        all[i].chances[0] + all[i].chances[1] > 0.5 && all[i].chances[2] < SURE && all[i].strangeness < 0.5
    };
    let conducted: Vec<usize> = (0..all.len()).filter(is_conducted).collect();
    let normal: Vec<usize> = conducted.iter().copied().filter(|&i| all[i].chances[0] > 0.5).collect();
    for (beat, seen) in all.iter_mut().enumerate() {
        let trust = cutter.trust(times[beat]);
        let complex = nearest(&conducted, beat).map(|others| overlay.complex(beat, &others, trust));
        let atrial =
            complex.zip(nearest(&normal, beat)).map(|((_, place), others)| overlay.atrial(beat, place, &others, trust));
        seen.complex_oddness = complex.map_or(UNKNOWN[0], |(distance, _)| distance);
        seen.p_oddness = atrial.unwrap_or(UNKNOWN[1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::excerpt::Excerpt;
    use crate::testing::{bell, record_of};

    /// The two measures of an early beat with a complex of this width and a P wave of this height, marked 20 ms late.
    fn measures(width: f64, p_height: f64, normal: f32) -> [f32; 2] {
        let mut times: Vec<f64> = (1..14).map(f64::from).collect();
        times[6] = 6.45;
        let beat = |t: f64, (width, p_height): (f64, f64)| {
            p_height * bell(t, -0.16, 0.02) + bell(t, 0.0, width) + 0.4 * bell(t, 0.27, 0.04)
        };
        let mut random = fastrand::Rng::with_seed(2);
        let value = |t: f64| {
            let beats = times
                .iter()
                .enumerate()
                .map(|(i, at)| beat(t - at, if i == 6 { (width, p_height) } else { (0.012, 0.15) }));
            beats.sum::<f64>() as f32 + 0.02 * random.f32()
        };
        let record = record_of(vec![(0..3500_u16).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 14.0).unwrap();
        let mut all = [Observation { chances: [normal, 0.0, 1.0 - normal, 0.0, 0.0], ..Observation::default() }; 13];
        times[6] += 0.02;
        measure(&mut all, &Cutter::new(&excerpt, excerpt.evidence().unwrap()), &times);
        [all[6].complex_oddness, all[6].p_oddness]
    }

    #[test]
    fn an_early_beat_is_odd_only_by_its_own_waves() {
        let [alike, wide, inverted] =
            [(0.012, 0.15), (0.035, 0.15), (0.012, -0.15)].map(|(width, p)| measures(width, p, 1.0));
        assert!(alike[0] < 0.03 && wide[0] > 0.15 && inverted[0] < 0.03, "{alike:?} {wide:?} {inverted:?}");
        assert!(inverted[1] > 10.0 * alike[1], "{alike:?} {inverted:?}");
        assert_eq!(measures(0.012, 0.15, 0.0).map(f32::to_bits), UNKNOWN.map(f32::to_bits));
    }
}

//! A line that only drifts, with breathing or as an electrode settles. It is as smooth as fibrillation, and once its baseline
//! is gone, what is left has a hump in the same place. The spectrum of its slopes has none.

use std::ops::Range;

use super::novelty::ONSET_S;
use crate::dsp::{extremes, mean, median, spectra_of_pieces};
use crate::excerpt::{Channel, Evidence, Excerpt};

/// Pieces of so many samples overlap by half. Their bins are about half a hertz wide.
const SIZE: usize = 512;
/// A hump starts in one of these bins, from 2 Hz for the slowest fibrillation.
const HUMP: Range<usize> = 4..18;
/// The slopes of white noise rise all the way, so a hump must also stand over this share of the median of these bins,
/// which a tone does not raise.
const ABOVE: (f32, Range<usize>) = (0.25, 25..41);
/// Waves rise so many times over the lowest power below them. With more, fine fibrillation on a sway would be lost.
const RISE: f32 = 1.5;
/// So many pieces in a row show them where they rise this much over the power at a third to a half of their frequency. A long
/// drift does not do that by chance.
const BRIEF: (usize, f32) = (5, 8.0);

/// The spectrum of each piece's slopes. There are none where most pieces lack samples: the jumps of an amplifier at its limits
/// hide any waves.
fn spectra(channel: &Channel, (from, to): (f64, f64)) -> Option<Vec<Vec<f32>>> {
    let signal = channel.standard();
    let slopes: Vec<f32> = signal.values[signal.range(from, to)].array_windows().map(|[a, b]| b - a).collect();
    let is_whole = |&first: &usize| {
        let [start, end] = [first, slopes.len().min(first + SIZE)].map(|i| from + i as f64 / signal.rate);
        !channel.dead.iter().chain(&channel.invalid).any(|lost| lost.start < end && start < lost.end)
    };
    let firsts = (0..=slopes.len().saturating_sub(SIZE)).step_by(SIZE / 2);
    let is_shown = 2 * firsts.clone().filter(is_whole).count() > firsts.count();
    is_shown.then(|| spectra_of_pieces(&slopes, SIZE, ABOVE.1.end).collect())
}

/// `below` gives the power that a hump in some bin rises from, given that of each two bins in a row.
fn has_hump(spectra: &[Vec<f32>], rise: f32, below: impl Fn(&[f32], usize) -> f32) -> bool {
    let power: Vec<f32> = (0..ABOVE.1.end).map(|bin| spectra.iter().map(|piece| piece[bin]).sum()).collect();
    let above = ABOVE.0 * median(power[ABOVE.1].iter().copied()).unwrap_or(0.0);
    let pairs: Vec<f32> = power.windows(2).map(mean).collect();
    HUMP.into_iter().any(|bin| pairs[bin] > rise * below(&pairs, bin).max(above))
}

fn has_waves(spectra: &[Vec<f32>]) -> bool {
    has_hump(spectra, RISE, |pairs, bin| extremes(&pairs[1..bin]).0)
        || spectra.windows(BRIEF.0).any(|some| has_hump(some, BRIEF.1, |pairs, bin| mean(&pairs[bin / 3..bin / 2])))
}

/// Whether no lead has waves of its own between these seconds, neither throughout nor for a part of them.
fn is_drift(excerpt: &Excerpt, stretch: (f64, f64)) -> bool {
    let mut leads = excerpt.channels.iter().filter_map(|channel| spectra(channel, stretch)).peekable();
    leads.peek().is_some() && !leads.any(|spectra| has_waves(&spectra))
}

/// The same for a stretch that may be fibrillation. A few seconds of a long drift can have a hump by chance. So one that does
/// not set in where the beats stop is also judged by the whole silence around it.
pub fn only_drifts(excerpt: &Excerpt, evidence: &Evidence, stretch: (f64, f64)) -> bool {
    let beat = &evidence.beat;
    let holds_it = |run: &Range<usize>| {
        (run.start == 0 || beat.time_of(run.start) + ONSET_S < stretch.0)
            && stretch.0.midpoint(stretch.1) < beat.time_of(run.end)
    };
    let silence = || evidence.silences(ONSET_S).into_iter().find(holds_it);
    is_drift(excerpt, stretch)
        || silence().is_some_and(|run| is_drift(excerpt, (beat.time_of(run.start), beat.time_of(run.end))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::annotation::Rhythm;
    use crate::dsp::{moving_mean, rms};
    use crate::testing::{formula_ecg, record_of, reviewed, sine};

    /// Two minutes of a random sway of about a millivolt, with little power over 1 Hz.
    fn sway() -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut line: Vec<f32> = (0..30_000).map(|_| random.f32() - 0.5).collect();
        for _ in 0..2 {
            (1..line.len()).for_each(|i| line[i] += 0.98 * line[i - 1]);
        }
        let size = 0.3 / rms(&line);
        moving_mean(&line, 1).iter().map(|value| size * value).collect()
    }

    /// With small waves of this frequency in some samples.
    fn stirred(hertz: f64, samples: Range<usize>) -> Vec<f32> {
        let mut line = sway();
        line[samples].iter_mut().zip(sine(hertz, 250.0, 30_000)).for_each(|(value, wave)| *value += 0.15 * wave);
        line
    }

    fn drifts(leads: Vec<Vec<f32>>) -> bool {
        let all: Vec<_> = (0..leads.len()).map(|lead| (lead, 1.0)).collect();
        is_drift(&Excerpt::read(&record_of(leads, 250.0), &all, 0.0, 120.0).unwrap(), (0.0, 120.0))
    }

    #[test]
    fn small_slow_or_brief_waves_in_any_lead_are_no_drift() {
        assert!(drifts(vec![sway()]));
        for waves in [stirred(5.0, 0..30_000), stirred(2.3, 0..30_000), stirred(4.0, 9000..10_500)] {
            assert!(!drifts(vec![sway(), waves]));
        }
    }

    #[test]
    fn a_loud_tone_hides_no_waves() {
        let toned = stirred(5.0, 0..30_000).into_iter().zip(sine(16.7, 250.0, 30_000)).map(|(line, tone)| line + tone);
        assert!(!drifts(vec![toned.collect()]));
    }

    #[test]
    fn a_lead_that_keeps_leaving_its_range_says_nothing() {
        let mut clipped = sway();
        clipped.chunks_mut(400).for_each(|piece| piece[..20].fill(f32::NAN));
        assert_eq!([drifts(vec![clipped.clone()]), drifts(vec![clipped, sway()])], [false, true]);
    }

    #[test]
    fn a_sway_in_place_of_the_ecg_is_no_fibrillation() {
        for lead in [sway(), [formula_ecg(60.0, 250.0).0, sway(), sway(), sway()].concat()] {
            let review = reviewed(&record_of(vec![lead], 250.0));
            let rhythms: Vec<Rhythm> = review.shown().rhythms.all().iter().map(|(_, episode)| episode.rhythm).collect();
            assert!(!rhythms.iter().any(|rhythm| rhythm.is_beatless()), "{rhythms:?}");
        }
    }
}

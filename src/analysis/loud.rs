//! Excerpts that are mostly far taller than the recording's complexes, as when electrodes are loose for minutes. At the gain
//! of that noise, the ECG beside it would be a quiet line.

use std::ops::Range;

use crate::annotation::BeatClass;
use crate::detect::clear_beats;
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};

/// Waves of over so many times a lead's usual height are loud.
pub const LOUD: f32 = 2.0;
/// The rest has at least this share of that height in some lead, or it may be the P waves of a standstill.
const SMALLEST: f32 = 0.4;
/// Loud waves that are conducted beats, so many seconds apart, are the patient's usual ones.
const INTERVALS_S: Range<f64> = 0.5..3.0;

/// The seconds of the clear beats that have the usual height in some lead, and of the others.
fn calm_and_loud(excerpt: &Excerpt) -> Result<(Vec<f64>, Vec<f64>)> {
    let is_calm = |channel: &Channel, time: f64| {
        !channel.misses_beat(time) && channel.swing(time - 0.2, time + 0.2) < LOUD * channel.usual
    };
    let beats = clear_beats(excerpt.evidence()?).into_iter();
    Ok(beats.partition(|&time| excerpt.channels.iter().any(|channel| is_calm(channel, time))))
}

/// The excerpt at the gain of what is not loud, unless that loses beats there.
pub fn heard(excerpt: Excerpt) -> Result<Excerpt> {
    let shares = |excerpt: &Excerpt| -> Vec<f32> {
        let living = excerpt.channels.iter().filter(|channel| channel.usual > 0.0);
        living.filter_map(|channel| Some(channel.height()? / channel.usual)).collect()
    };
    // One lead of the usual height shows the beats.
    if shares(&excerpt).into_iter().reduce(f32::min).is_none_or(|least| least <= LOUD) {
        return Ok(excerpt);
    }
    let rest = excerpt.for_waves_under(LOUD);
    if !shares(&rest).iter().any(|share| (SMALLEST..LOUD).contains(share)) {
        return Ok(excerpt);
    }
    let ((calm, loud), evidence) = (calm_and_loud(&excerpt)?, excerpt.evidence()?);
    let is_normal = |time: f64| evidence.beat_at(time).1[BeatClass::Normal as usize] > 0.5;
    let conducted =
        loud.array_windows().filter(|&&[last, next]| INTERVALS_S.contains(&(next - last)) && is_normal(next));
    let is_ecg = conducted.count() as f64 * INTERVALS_S.end > excerpt.first().seconds();
    Ok(if !is_ecg && calm_and_loud(&rest)?.0.len() >= calm.len() { rest } else { excerpt })
}

#[cfg(test)]
mod tests {
    use crate::testing::{formula_ecg, record_of, reviewed};

    #[test]
    fn beats_beside_minutes_of_loud_noise_are_all_found() {
        let (mut lead, beats) = formula_ecg(720.0, 250.0);
        let mut random = fastrand::Rng::with_seed(1);
        lead[250 * 235..250 * 425].fill_with(|| 20.0 * (random.f32() - 0.5));
        let record = record_of(vec![lead], 250.0);
        let (review, noise) = (reviewed(&record), record.clock.span(236.0, 424.0));
        assert_eq!(review.shown().unreadable.covered(noise, |_| true), noise.len());
        let after = beats.iter().filter(|&&time| time > 427.0 && time < 500.0).count();
        assert_eq!(review.shown().beats_in(record.clock.span(427.0, 500.0)).len(), after);
    }
}

//! A burst of noise can hide a beat or two, and be too brief for the beat network to doubt that there is an ECG. The gap
//! that it leaves is no pause.

use super::packets::PAUSE_S;
use crate::annotation::Track;
use crate::classify::quality::RESTLESS;
use crate::dsp::{mean, runs};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};
use crate::record::{Clock, Signal};

/// So many seconds after a beat and before the next belong to those.
const OWN_S: (f64, f64) = (0.35, 0.1);
/// A burst is at least so many blocks in a row, of about so many seconds, in which every lead is restless.
const FEWEST: usize = 2;
const BLOCK_S: f64 = 0.5;
/// The network gives every lead this chance of noise in it, and under the second of ventricular fibrillation. A complex that it
/// has missed is restless too.
const NOISY: (f32, f32) = (0.5, 0.2);

/// The seconds from and to which every lead is restless between two beats. There are none where a pause is seen.
fn restless(channels: &[Channel], last: f64, next: f64) -> Vec<(f64, f64)> {
    let (from, to) = (last + OWN_S.0, next - OWN_S.1);
    let count = ((to - from) / BLOCK_S) as usize;
    let length = (to - from) / count as f64;
    let moves = |block: usize| {
        let middle = from + length * (block as f64 + 0.5);
        let moves =
            |lead: &Channel| lead.swing(middle - length / 2.0, middle + length / 2.0) * lead.gain().abs() > RESTLESS;
        channels.iter().all(|lead| lead.is_dead(middle, middle) || moves(lead))
    };
    let blocks: Vec<bool> = (0..count).map(moves).collect();
    if runs(blocks.iter().map(|moves| !moves)).iter().any(|rest| OWN_S.0 + length * rest.len() as f64 >= PAUSE_S) {
        return Vec::new();
    }
    let long = runs(blocks).into_iter().filter(|run| run.len() >= FEWEST);
    long.map(|run| (from + length * run.start as f64, from + length * run.end as f64)).collect()
}

/// The bursts between the beats at these seconds.
pub fn between(excerpt: &Excerpt, beats: &[f64], clock: &Clock) -> Result<Track<()>> {
    let evidence = excerpt.evidence()?;
    let is_noise = |&(from, to): &(f64, f64)| {
        let chance = |curve: &Signal| mean(&curve.values[curve.range(from, to)]);
        evidence.noise.iter().all(|noise| chance(noise) > NOISY.0)
            && chance(&evidence.ventricular_fibrillation) < NOISY.1
    };
    let gaps = beats.array_windows().filter(|&&[last, next]| next - last >= PAUSE_S);
    let bursts = gaps.flat_map(|&[last, next]| restless(&excerpt.channels, last, next)).filter(is_noise);
    Ok(bursts.map(|(from, to)| (clock.span(from, to), ())).collect())
}

#[cfg(test)]
mod tests {
    use crate::analysis::emergencies::{complex, every, p_wave};
    use crate::testing::{record_of, reviewed};

    #[test]
    fn a_gap_is_unreadable_only_where_its_noise_could_hide_a_beat() {
        for (height, is_unreadable) in [(10.0, true), (0.1, false)] {
            let mut random = fastrand::Rng::with_seed(2);
            let value = |t: f64| match t {
                24.5..26.1 => height * (random.f32() - 0.5),
                _ => (p_wave(every(0.8, t)) + complex(every(0.8, t))) as f32 + 0.01 * random.f32(),
            };
            let record = record_of(vec![(0..12_500).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
            let review = reviewed(&record);
            assert_eq!(review.shown().beats_in(record.clock.span(23.9, 26.5)).len(), 2, "{height}");
            assert_eq!(review.shown().unreadable.all().len(), usize::from(is_unreadable), "{height}");
        }
    }
}

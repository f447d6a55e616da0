//! Sinus beats that march through a large artefact, such as that of brushing the teeth. It bends each complex in another
//! way, so that none is like the patient's own. A ventricular focus would repeat its shape, and keep a time of its own.

use std::collections::BTreeMap;
use std::ops::Range;

use super::hindsight::{overrule, share};
use super::{Seen, likeliest};
use crate::annotation::BeatClass::{Normal, Ventricular};
use crate::dsp::{median, moving_median, runs};

/// In an artefact, most complexes among five are this far from the one before, for at least so many beats.
const CHANGING: f32 = 0.07;
const SHORTEST: usize = 8;
/// No shape has over this share of them.
const REPEATED: f32 = 0.34;
/// This share are further than [`BENT`] from the usual beat, and as many are on time.
const MOST: f32 = 0.7;
const BENT: f32 = 0.1;
/// So many beats on each side give the sinus interval. All but one must be normal.
const SIDE: usize = 4;
/// As logarithms: how far the two sides may differ, and how far from their mean an interval is on time.
const SAME_RATE: f32 = 0.2;
const ON_TIME: f32 = 0.15;
/// The beat network, which has learned to see through noise, must give a beat under this chance of V.
const UNSECONDED: f32 = 0.3;
/// Fewer V beats than this are left as they are: they may be true, and make no rhythm.
const FEWEST: usize = 4;

fn is_artefact(seen: &[Seen], stretch: &Range<usize>) -> bool {
    let mut shapes = BTreeMap::<usize, f32>::new();
    seen[stretch.clone()].iter().for_each(|seen| *shapes.entry(seen.cluster()).or_default() += 1.0);
    shapes.values().all(|&beats| beats <= REPEATED * stretch.len() as f32)
        && share(stretch.clone(), |i| seen[i].oddness > BENT) >= MOST
}

/// The logarithm of the sinus interval, where the same rhythm lies on both sides of the stretch.
fn sinus_around(chances: &[[f32; 5]], logs: &[f32], stretch: &Range<usize>) -> Option<f32> {
    let level = |side: Range<usize>| {
        let ectopic = chances.get(side.clone())?.iter().filter(|&&chances| likeliest(chances) != Normal).count();
        median(logs[side].iter().copied()).filter(|_| ectopic <= 1)
    };
    let before = level(stretch.start.checked_sub(SIDE)?..stretch.start)?;
    let after = level(stretch.end..stretch.end + SIDE)?;
    ((before - after).abs() <= SAME_RATE).then(|| before.midpoint(after))
}

/// Makes the V beats in an artefact normal, where they keep the sinus rhythm. `logs` are the logarithms of the intervals.
pub fn find(chances: &mut [[f32; 5]], seen: &[Seen], logs: &[f32]) {
    let unrest = moving_median(&seen.iter().map(|seen| seen.change).collect::<Vec<_>>(), 2);
    let stretches = runs(unrest.iter().map(|&change| change > CHANGING));
    for stretch in stretches.into_iter().filter(|stretch| stretch.len() >= SHORTEST && is_artefact(seen, stretch)) {
        let Some(sinus) = sinus_around(chances, logs, &stretch) else { continue };
        let is_on_time = |i: usize| (logs[i] - sinus).abs() < ON_TIME;
        let is_false = |&i: &usize| {
            likeliest(chances[i]) == Ventricular && seen[i].chances[2] < UNSECONDED && (i..i + 2).all(is_on_time)
        };
        let found: Vec<usize> = stretch.clone().filter(is_false).collect();
        if found.len() >= FEWEST && share(stretch, is_on_time) >= MOST {
            for i in found {
                overrule(&mut chances[i], Normal);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::Observation;

    /// The V beats that are left of twelve between sinus beats. They take turns at so many `shapes`.
    fn left(shapes: u8, seconded: f32, interval: impl Fn(u8) -> f32) -> usize {
        let bent = |i: u8| Observation {
            excerpt_cluster: 1 + i % shapes,
            chances: [1.0 - seconded, 0.0, seconded, 0.0, 0.0],
            change: 0.5,
            oddness: 0.5,
            ..Observation::default()
        };
        let sinus = [(Observation::default(), ([1.0, 0.0, 0.0, 0.0, 0.0], 0.0)); 6];
        let run = (0..12).map(|i| (bent(i), ([0.0, 0.0, 1.0, 0.0, 0.0], interval(i))));
        let (seen, (mut chances, logs)): (Vec<_>, (Vec<_>, Vec<_>)) = sinus.into_iter().chain(run).chain(sinus).unzip();
        find(&mut chances, &Seen::all(&seen), &logs);
        chances.into_iter().filter(|&chances| likeliest(chances) == Ventricular).count()
    }

    #[test]
    fn beats_of_ever_new_shapes_are_normal_only_where_they_keep_the_sinus_rhythm() {
        assert_eq!(left(12, 0.0, |_| 0.0), 0);
        // An early beat stays, and so do those on each side of it.
        let one_early = |i: u8| 0.3 * (f32::from(i == 6) - f32::from(i == 5));
        assert_eq!(left(12, 0.0, one_early), 3);
        // Polymorphic tachycardia; two shapes in turn; complexes that the beat network takes for V.
        assert_eq!([left(12, 0.0, |_| -0.4), left(2, 0.0, |_| 0.0), left(12, 0.6, |_| 0.0)], [12; 3]);
    }
}

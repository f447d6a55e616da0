//! Each beat's peers: the few beats of the same hour that are most like it in complex, P wave and timing. Where
//! they have another class than it has, one of the two is wrong.

use rayon::prelude::*;

use super::shape::Sketch;
use crate::dsp::vectorised;

const PEERS: usize = 12;
/// Peers are sought among this many beats at most.
const BLOCK: usize = 4000;
/// What a [`Point`] holds for a unit of the logarithm of the intervals before and after the beat's own, of its own, and of
/// its own over the sinus one.
const TIMING: [f32; 4] = [120.0, 120.0, 170.0, 340.0];
/// The vote counts half where even the nearest peer is this far off, as a sum of squares.
const FAR: f32 = 60_000.0;

type Point = [i16; 64];

/// What the peers of one beat say of it.
#[derive(Clone, Copy)]
pub struct Vote {
    pub beat: usize,
    /// The mean of their chances of each class, in which the nearer ones count for more.
    pub chances: [f32; 5],
    /// From one down to nothing, for a beat that is like no other.
    pub weight: f32,
}

/// `logs` are the logarithms of all intervals, and `prematurity` that of this beat's over the sinus one.
pub fn point(sketch: &Sketch, logs: &[f32], prematurity: f32, beat: usize) -> Point {
    let timing = [logs[beat.saturating_sub(1)], logs[(beat + 1).min(logs.len() - 1)], logs[beat], prematurity];
    let timing = timing.into_iter().zip(TIMING).map(|(value, scale)| (value * scale) as i16);
    let mut values = sketch.as_flattened().iter().copied().map(i16::from).chain(timing);
    std::array::from_fn(|_| values.next().unwrap_or(0))
}

/// The sum of squares to each of the nearest points, and its place. No sum comes near the limit of 32 bits.
#[inline(always)]
fn nearest(points: &[Point], own: usize) -> [(i32, usize); PEERS] {
    let (mut best, centre) = ([(i32::MAX, 0); PEERS], points[own]);
    for (other, point) in points.iter().enumerate() {
        let apart = point.iter().zip(centre).map(|(a, b)| i32::from(a.wrapping_sub(b)));
        let distance = apart.fold(0, |sum: i32, apart| sum.wrapping_add(apart.wrapping_mul(apart)));
        if distance < best[PEERS - 1].0 && other != own {
            let place = best.partition_point(|held| held.0 <= distance);
            best[place..].rotate_right(1);
            best[place] = (distance, other);
        }
    }
    best
}

/// The votes on the `wanted` beats. A recording of a few beats gives none.
pub fn votes(
    chances: &[[f32; 5]],
    point: impl Fn(usize) -> Point + Sync,
    wanted: impl Fn(usize) -> bool + Sync + Copy,
) -> Vec<Vote> {
    let blocks = if chances.len() > 4 * PEERS { chances.len().div_ceil(BLOCK) } else { 0 };
    let of_block = |block: usize| {
        let beats = block * chances.len() / blocks..(block + 1) * chances.len() / blocks;
        let (first, points): (_, Vec<Point>) = (beats.start, beats.clone().map(&point).collect());
        beats.filter(move |&beat| wanted(beat)).map(move |beat| {
            let peers = vectorised(
                #[inline(always)]
                |_| nearest(&points, beat - first),
            );
            let least = peers[0].0.max(1) as f32;
            let shares = peers.map(|(distance, _)| (1.0 - distance as f32 / least).exp());
            let sum = |class: usize| -> f32 {
                peers.iter().zip(shares).map(|((_, peer), share)| share * chances[first + peer][class]).sum()
            };
            let total: f32 = shares.iter().sum();
            Vote { beat, chances: std::array::from_fn(|class| sum(class) / total), weight: FAR / (FAR + least) }
        })
    };
    (0..blocks).into_par_iter().flat_map_iter(of_block).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn look_alikes_vote_for_their_class_and_a_lone_beat_has_no_vote_to_speak_of() {
        // Every tenth beat has a second shape. Two blocks each hold one of those with the class of the others.
        let (beats, strays, lone) = (2 * BLOCK, [500, BLOCK + 500], 777);
        let is_wide = |beat: usize| beat.is_multiple_of(10);
        let class = |beat: usize| if is_wide(beat) && !strays.contains(&beat) { 2 } else { 0 };
        let chances: Vec<[f32; 5]> =
            (0..beats).map(|beat| std::array::from_fn(|i| f32::from(i == class(beat)))).collect();
        let logs = vec![0.0; beats];
        let of = |beat: usize| {
            let level = if beat == lone { -128 } else { 40 * i8::from(is_wide(beat)) };
            point(&[[level; 30], [(beat % 3) as i8; 30]], &logs, 0.0, beat)
        };
        let found = votes(&chances, of, |beat| strays.contains(&beat) || beat == lone);
        assert_eq!(found.iter().map(|vote| vote.beat).collect::<Vec<_>>(), [strays[0], lone, strays[1]]);
        assert!([found[0], found[2]].iter().all(|vote| vote.chances[2] > 0.99 && vote.weight > 0.99));
        assert!(found[1].weight < 0.12 && votes(&chances[..20], of, |_| true).is_empty());
    }
}

//! The part of a signal that comes again and again, at a pace that may drift. Each block of it is the median of its fellows:
//! the places nearby that are most like it.

use std::ops::Range;

use super::{moving_mean, vectorised};

/// The samples of a block. Every second one is compared.
const BLOCK: usize = 32;
/// Its fellows lie up to so many samples away, and at least so many from it and about as far from each other.
const REACH: usize = 1600;
const APART: usize = 32;
/// Whole numbers are compared, for speed. This is the largest difference that counts, and that the largest value.
const MOST: i16 = 100;
const LARGEST: i16 = 10_000;
/// It stands for what lies past an end.
const UNKNOWN: i16 = 2 * LARGEST;

/// How unlike a block is to each place from [`REACH`] before it on, in steps of two samples.
type Distances = [u16; REACH];
/// A block, and half of one on each side.
type Piece = [f32; 2 * BLOCK];

/// How the fellows of a block are chosen.
pub struct Recurrence {
    /// So many are taken.
    pub fellows: usize,
    /// They are compared in so many of the first leads, over so many blocks on each side.
    pub leads: usize,
    pub side: usize,
    /// What is slower than a mean over so many samples on each side does not count.
    pub slow: usize,
    /// A difference counts up to this.
    pub most: f32,
}

fn distances(guides: &[Vec<i16>], block: usize) -> Distances {
    vectorised(
        #[inline(always)]
        |_| {
            let mut sums = [0; REACH];
            for guide in guides {
                let windows = guide[block * BLOCK / 2..].array_windows::<REACH>().take(BLOCK / 2);
                for around in windows.filter(|around| around[REACH / 2] != UNKNOWN) {
                    for (sum, other) in sums.iter_mut().zip(around) {
                        *sum += (around[REACH / 2] - other).abs().min(MOST).cast_unsigned();
                    }
                }
            }
            sums
        },
    )
}

fn total(rows: &[Distances]) -> Distances {
    vectorised(
        #[inline(always)]
        |_| {
            let mut sums = [0_u16; REACH];
            for (at, sums) in sums.as_chunks_mut::<32>().0.iter_mut().enumerate() {
                for row in rows {
                    *sums = std::array::from_fn(|i| sums[i].saturating_add(row[32 * at + i]));
                }
            }
            sums
        },
    )
}

/// The sample-wise median; zero for no pieces.
fn middle(mut pieces: Vec<Piece>) -> Piece {
    for sorted in 1..pieces.len() {
        for i in (0..sorted).rev() {
            let (one, other) = (pieces[i], pieces[i + 1]);
            pieces[i] = std::array::from_fn(|at| if one[at] < other[at] { one[at] } else { other[at] });
            pieces[i + 1] = std::array::from_fn(|at| if one[at] > other[at] { one[at] } else { other[at] });
        }
    }
    pieces.get(pieces.len() / 2).copied().unwrap_or([0.0; 2 * BLOCK])
}

impl Recurrence {
    /// Every second one of the quick changes from [`REACH`] before a range to as far after it.
    fn guide(&self, lead: &[f32], range: &Range<usize>) -> Vec<i16> {
        let first = range.start.saturating_sub(REACH);
        let known = &lead[first..(range.end + REACH).min(lead.len())];
        let ([near, far], scale) = ([1, self.slow].map(|half| moving_mean(known, half)), f32::from(MOST) / self.most);
        let quick = |at: usize| {
            let at = at.checked_sub(REACH + first)?;
            Some(((scale * (near.get(at)? - far[at])) as i16).clamp(-LARGEST, LARGEST))
        };
        (range.start..range.end + 2 * REACH).step_by(2).map(|at| quick(at).unwrap_or(UNKNOWN)).collect()
    }

    /// The first samples of the fellows of a block, which have these `distances`. They lie within so many samples.
    fn fellows(&self, distances: &Distances, block: usize, length: usize) -> Vec<usize> {
        let groups = distances.as_chunks::<{ APART / 4 }>().0;
        let lowest: Vec<u16> = groups.iter().map(|group| group.iter().copied().fold(u16::MAX, u16::min)).collect();
        let fellow = |(i, &[before, own, after]): (usize, &[u16; 3])| {
            let group = (own < before && own <= after).then_some(i + 1)?;
            let place = 2 * (group * APART / 4 + groups[group].iter().position(|&other| other == own)?);
            let first = (block * BLOCK + place).checked_sub(REACH + BLOCK / 2)?;
            (place.abs_diff(REACH) >= APART && first + 2 * BLOCK <= length).then_some((own, first))
        };
        let mut all: Vec<(u16, usize)> = lowest.array_windows().enumerate().filter_map(fellow).collect();
        if all.len() > self.fellows {
            all.select_nth_unstable(self.fellows);
        }
        all.into_iter().take(self.fellows).map(|(_, first)| first).collect()
    }

    /// Adds what recurs in these blocks of each lead to what was `found`. Each block fades into the next.
    fn add(&self, leads: &[Vec<f32>], blocks: Range<usize>, found: &mut [Vec<f32>]) {
        let compared = blocks.start.saturating_sub(self.side)..blocks.end + self.side;
        let samples = compared.start * BLOCK..compared.end * BLOCK;
        let guides: Vec<Vec<i16>> = leads.iter().take(self.leads).map(|lead| self.guide(lead, &samples)).collect();
        let rows: Vec<Distances> = (0..compared.len()).map(|block| distances(&guides, block)).collect();
        let weights: Piece = std::array::from_fn(|i| 1.0 - i.abs_diff(BLOCK) as f32 / BLOCK as f32);
        for block in blocks {
            let own = block - compared.start;
            let sums = total(&rows[own.saturating_sub(self.side)..=own + self.side]);
            let fellows = self.fellows(&sums, block, leads[0].len());
            for (lead, found) in leads.iter().zip(&mut *found) {
                let piece = middle(fellows.iter().filter_map(|&first| lead[first..].first_chunk().copied()).collect());
                let faded = piece.iter().zip(weights).skip((BLOCK / 2).saturating_sub(block * BLOCK));
                let sums = found[(block * BLOCK).saturating_sub(BLOCK / 2)..].iter_mut();
                sums.zip(faded).for_each(|(sum, (value, weight))| *sum += value * weight);
            }
        }
    }

    /// What recurs in these ranges of each lead, which lie apart. It fades out at their ends, and is zero elsewhere.
    pub fn of(&self, leads: &[Vec<f32>], ranges: &[Range<usize>]) -> Vec<Vec<f32>> {
        let mut found: Vec<Vec<f32>> = leads.iter().map(|lead| vec![0.0; lead.len()]).collect();
        for range in ranges {
            self.add(leads, range.start / BLOCK..range.end / BLOCK, &mut found);
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::rms;

    const ANY: Recurrence = Recurrence { fellows: 9, leads: 1, side: 3, slow: 10, most: 0.03 };

    #[test]
    fn a_wave_of_drifting_pace_is_told_from_single_peaks() {
        let phase = |i: usize| 0.07 * i as f32 + (0.002 * i as f32).sin();
        let wave: Vec<f32> = (0..5000).map(|i| phase(i).sin() + 0.5 * (3.0 * phase(i)).cos()).collect();
        let mut lead = wave.clone();
        lead[2000..2008].fill(5.0);
        let found = ANY.of(&[lead], &[0..1000, 1500..4000]).remove(0);
        let error = |range: Range<usize>| rms(&range.map(|i| found[i] - wave[i]).collect::<Vec<_>>());
        assert!(error(50..900) < 0.1 && error(1600..3900) < 0.1 && error(2000..2008) < 0.1);
        assert!(rms(&found[1100..1400]) + rms(&found[4100..]) <= 0.0);
    }

    #[test]
    fn a_lead_too_short_for_fellows_has_nothing_that_recurs() {
        for length in [0, 1, 40, 63] {
            assert_eq!(ANY.of(&[vec![1.0; length]], &[0..0, 0..length]), [vec![0.0; length]]);
        }
    }
}

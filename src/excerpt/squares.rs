//! Square waves, which no heart makes: a recorder's calibration pulses, or an amplifier that jumps between its limits.
//! The networks would take them for paced beats or for fibrillation.

use std::ops::Range;

use crate::dsp::{extremes, runs};
use crate::record::Signal;

/// The signal is read in cells of 16 ms, and judged in blocks of 2 s, one for each second.
const CELL: usize = 4;
const BLOCK: usize = 124;
/// In an edge each cell moves by this share of the block's height. It has at most so many, which together move by this.
const STEEP: f32 = 0.08;
const LONGEST_EDGE: usize = 4;
const TALL: f32 = 0.5;
/// A block has so many edges. A clipped tachycardia has more.
const EDGES: Range<usize> = 2..9;
/// Between two edges lie at least so many cells. They may droop, but hold no wave of this share of the height, as a clipped
/// ECG does.
const SHORTEST_LEVEL: usize = 3;
const WAVE: f32 = 0.04;

fn is_square(cells: &[f32]) -> bool {
    let (low, high) = extremes(cells);
    let height = high - low;
    let edges = runs(cells.array_windows().map(|[before, after]| (after - before).abs() > STEEP * height));
    let is_step = |edge: &Range<usize>| {
        let is_cut = edge.start == 0 || edge.end + 1 == cells.len();
        edge.len() <= LONGEST_EDGE && (is_cut || (cells[edge.end] - cells[edge.start]).abs() > TALL * height)
    };
    let is_level = |[before, after]: &[Range<usize>; 2]| {
        after.start - before.end >= SHORTEST_LEVEL && {
            let level = &cells[before.end + 1..after.start];
            let (low, high) = extremes(level);
            high - low - (level[level.len() - 1] - level[0]).abs() < WAVE * height
        }
    };
    EDGES.contains(&edges.len()) && edges.iter().all(is_step) && edges.array_windows().all(is_level)
}

/// Their seconds in a signal at 250 Hz. The stretches can overlap.
pub fn squares(signal: &Signal) -> Vec<Range<f64>> {
    let cells: Vec<f32> = signal.values.as_chunks::<CELL>().0.iter().map(|cell| cell.iter().sum()).collect();
    let time = |half: usize| signal.time_of(half * BLOCK / 2 * CELL);
    let found = runs(cells.windows(BLOCK).step_by(BLOCK / 2).map(is_square)).into_iter();
    // One block alone can be a jolt of an electrode.
    found.filter(|run| run.len() > 2).map(|run| time(run.start)..time(run.end + 1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bell;

    #[test]
    fn calibration_pulses_are_square_and_clipped_complexes_are_not() {
        let seconds = |wave: &dyn Fn(f64) -> f64| {
            let values = (0..5000).map(|i| wave(f64::from(i) / 250.0) as f32).collect();
            squares(&Signal { rate: 250.0, first: 0, values }).iter().map(|part| part.end - part.start).sum::<f64>()
        };
        let pulse = |t: f64| if (0.3..0.45).contains(&t.fract()) { (0.3 - t.fract()).exp() } else { 0.0 };
        assert!(seconds(&pulse) > 19.0);
        let clipped_beat = |t: f64| pulse(t) + 0.1 * bell(t.fract(), 0.7, 0.06);
        let clipped_flutter = |t: f64| (20.0 * (20.0 * t).sin()).clamp(-1.0, 1.0);
        let narrow = |t: f64| bell(t.fract(), 0.5, 0.012);
        for wave in [&clipped_beat as &dyn Fn(f64) -> f64, &clipped_flutter, &narrow, &|_| 0.0] {
            assert!(seconds(wave) < 0.1);
        }
    }
}

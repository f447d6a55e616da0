//! The moving window of Hoseini Sabzevari and Moavenian. Each 100 ms of the lead is a picture; the lit pixels of its two
//! halves are two features; and the nine nearest of 1200 examples vote on whether a QRS complex lies wholly inside.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::{Detector, Inset, Parameter, REFRACTORY_S, T_WAVE_S, Trace, Values, on_peaks, strongest_apart};
use crate::dsp::{Biquad, arg_max, derivative, moving_mean, runs, usual_peak};
use crate::error::Result;
use crate::excerpt::Channel;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const SCALE: Parameter = Parameter::new("scale", "px", [30.0, 100.0, 250.0], "rise and fall of the usual complex");
const SMOOTHING: Parameter = Parameter::new("smoothing", "Hz", [10.0, 20.0, 90.0], "low-pass before drawing");
const VOTES: Parameter = Parameter::new("votes", "of 9", [1.0, 5.0, 9.0], "neighbours that make a window positive");

const RATE: f64 = 200.0;
/// The picture's side, and the steps from sample to sample in each of its halves.
const SIDE: usize = 300;
const HALF: usize = 10;
const COLUMNS_PER_STEP: usize = SIDE / (2 * HALF);
const NEIGHBOURS: usize = 9;
/// Counts are told apart up to this many pixels over a flat line's.
const MOST_EXCESS: usize = 255;
pub const CLASSES: [&str; 4] = ["absent", "entering", "leaving", "inside"];
const POSITIVE: usize = 3;

/// The class and the two features of each example. `workbench examples` picks them.
static EXAMPLES: LazyLock<Vec<(usize, [f32; 2])>> = LazyLock::new(|| {
    let example = |line: &str| {
        let mut cells = line.split(',');
        let class = cells.next().and_then(|name| CLASSES.iter().position(|class| *class == name))?;
        Some((class, [cells.next()?.parse().ok()?, cells.next()?.parse().ok()?]))
    };
    include_str!("../../assets/mw-knn.csv").lines().filter_map(example).collect()
});
/// One more than the votes for each pair of counts, once they have been counted.
static COUNTED: [AtomicU8; (MOST_EXCESS + 1).pow(2)] = [const { AtomicU8::new(0) }; _];

pub struct MovingWindow;

impl Detector for MovingWindow {
    fn name(&self) -> &'static str {
        "mw-knn"
    }

    fn summary(&self) -> &'static str {
        "Nearest neighbours on the lit pixels of a moving window's picture (Hoseini Sabzevari, Moavenian)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[SCALE, SMOOTHING, VOTES]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let rows = rows(excerpt.first(), values);
        let [left, right] = lit_pixels(&rows);
        let votes = left.zip(&right.values, |left, right| votes([left, right]).into());
        let length = left.zip(&right.values, |left, right| left + right - SIDE as f32);
        let positive = runs(votes.values.iter().map(|&votes| votes >= values.factor(&VOTES).round()));
        let longest = positive.iter().filter_map(|run| arg_max(run.clone(), |i| length.values[i]));
        let mut found = strongest_apart(longest, REFRACTORY_S, |i| (rows.time_of(i), length.values[i]));
        found.dedup_by(|next, beat| {
            *next - *beat < rows.count(T_WAVE_S) && length.values[*next] < 0.6 * length.values[*beat]
        });
        let beats = on_peaks(&excerpt.first().unit(), &rows, found.iter().copied());
        trace.stage("Picture rows", |stage| {
            let edges = found.iter().flat_map(|&i| [i.saturating_sub(HALF), (i + HALF).min(rows.values.len() - 1)]);
            stage.curve("rows", &rows).points("QRS onset and end", &rows, edges)
        });
        trace.stage("Lit pixels", |stage| stage.curve("left half", &left).curve("right half", &right));
        trace.stage("Votes for inside", |stage| {
            stage.curve("votes", &votes).level("majority", &votes, values.factor(&VOTES)).marks("beats", &votes, &beats)
        });
        trace.lens(|| {
            move |seconds| {
                let at = rows.index(seconds);
                let point = [left.values[at], right.values[at]];
                let group =
                    |class: usize| (CLASSES[class], EXAMPLES.iter().filter(|e| e.0 == class).map(|e| e.1).collect());
                vec![
                    Inset::Picture {
                        title: format!("{} left, {} right", point[0], point[1]),
                        width: SIDE,
                        shades: picture(&rows, at),
                    },
                    Inset::Plane {
                        title: format!("{} of 9 vote inside", votes.values[at]),
                        groups: (0..CLASSES.len()).map(group).collect(),
                        point,
                    },
                ]
            }
        });
        Ok(beats)
    }
}

/// The row of the picture that each sample is drawn in, counted up from the middle.
pub fn rows(channel: &Channel, values: &Values) -> Signal {
    let unit = channel.unit();
    let smooth =
        unit.with(Biquad::low_pass(values.get(&SMOOTHING), unit.rate).both_ways(unit.values.clone())).at_rate(RATE);
    let steps = smooth.with(derivative(&smooth.values)).map(|step| step.abs() * (2 * HALF) as f32);
    let usual = usual_peak(&moving_mean(&steps.values, HALF), smooth.count(1.5), 3);
    let (scale, top) = (values.factor(&SCALE), (SIDE / 2 - 1) as f32);
    smooth.zip(&usual, |value, usual| (scale * value / usual.max(0.1)).round().clamp(-top, top))
}

fn row_at(rows: &Signal, centre: usize, step: usize) -> f32 {
    rows.values[(centre + step).saturating_sub(HALF).min(rows.values.len() - 1)]
}

/// The lit pixels in each half of the picture around each sample. A column is lit from the row where the line enters
/// it to the row where it leaves, so a half holds its width and the sum of the line's rises and falls.
pub fn lit_pixels(rows: &Signal) -> [Signal; 2] {
    let mut travelled = vec![0_i64];
    for step in 0..rows.values.len() + 2 * HALF {
        travelled.push(travelled[step] + (row_at(rows, 0, step + 1) - row_at(rows, 0, step)).abs() as i64);
    }
    let count = |first: usize| (SIDE / 2) as f32 + (travelled[first + HALF] - travelled[first]) as f32;
    [0, HALF].map(|offset| rows.with((0..rows.values.len()).map(|i| count(i + offset)).collect()))
}

/// Draws the window around a sample, as a line of pixels that touch along their sides.
pub(super) fn picture(rows: &Signal, centre: usize) -> Vec<u8> {
    let row = |column: usize| {
        let (step, part) = (column / COLUMNS_PER_STEP, (column % COLUMNS_PER_STEP) as f32 / COLUMNS_PER_STEP as f32);
        let (from, to) = (row_at(rows, centre, step), row_at(rows, centre, step + 1));
        ((SIDE / 2) as f32 - (from + part * (to - from)).round()) as usize
    };
    let mut shades = vec![0; SIDE * SIDE];
    for column in 0..SIDE {
        let (enters, leaves) = (row(column), row(column + 1));
        for row in enters.min(leaves)..=enters.max(leaves) {
            shades[row * SIDE + column] = u8::MAX;
        }
    }
    shades
}

/// How many of the nearest examples hold a whole complex.
fn votes(features: [f32; 2]) -> u8 {
    let [left, right] = features.map(|count| (count as usize - SIDE / 2).min(MOST_EXCESS));
    let counted = &COUNTED[left * (MOST_EXCESS + 1) + right];
    if counted.load(Relaxed) == 0 {
        let point = [left, right].map(|excess| (excess + SIDE / 2) as f32);
        let distance = |at: [f32; 2]| ((at[0] - point[0]).powi(2) + (at[1] - point[1]).powi(2)) as u32;
        let mut nearest: Vec<(u32, usize)> = EXAMPLES.iter().map(|&(class, at)| (distance(at), class)).collect();
        nearest.select_nth_unstable(NEIGHBOURS);
        counted.store(1 + nearest[..NEIGHBOURS].iter().filter(|near| near.1 == POSITIVE).count() as u8, Relaxed);
    }
    counted.load(Relaxed) - 1
}

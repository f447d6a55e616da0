//! Convolutions along time, for networks too narrow for a general runtime to keep the processor busy. A signal is a
//! row of channels for each step. Values and weights are 16-bit integers, which go twice as fast as floats.

use std::cell::RefCell;
use std::num::Wrapping;

use crate::dsp::{Aligned, Vectors, vectorised};

/// Rows of zeros at each end of a [`Sheet`]: room for the widest dilation, and for a tile that runs past the end.
const EDGE: usize = 96;
const MOST_SPARE: usize = 24;
/// Winograd's method gives this many outputs of a three-tap filter from six products, instead of twelve.
const TILE: usize = 4;
/// So many tiles go through one matrix before the next, which keeps both in the nearest cache.
const BATCH: usize = 12;
/// What it multiplies the three taps by.
const TAP_SHARES: [[f32; 3]; 6] = [
    [1.0 / 4.0, 0.0, 0.0],
    [-1.0 / 6.0, -1.0 / 6.0, -1.0 / 6.0],
    [-1.0 / 6.0, 1.0 / 6.0, -1.0 / 6.0],
    [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0],
    [1.0 / 24.0, -1.0 / 12.0, 1.0 / 6.0],
    [0.0, 0.0, 1.0],
];
/// A value of one as an integer. Only the largest artefacts saturate at these steps.
pub const UNIT: f32 = 256.0;
/// The same in a lead, which lies within ±4.
const LEAD_UNIT: f32 = 1000.0;
/// No value is larger, so that the sums of values in a [`Triple`] fit in 16 bits too.
pub const MOST: i16 = i16::MAX / 8;
/// Adding this rounds a number, and leaves it in the low bits.
pub const ROUNDER: f32 = 12_582_912.0;

thread_local! {
    /// The memory of sheets that are done with. Clearing fresh memory for each would add a tenth to the work.
    static SPARE: RefCell<Vec<Vec<i16>>> = const { RefCell::new(Vec::new()) };
}

/// A value as an integer, of which one counts as `unit`.
#[inline(always)]
pub fn whole(value: f32, unit: f32) -> i16 {
    ((value * unit).clamp(-f32::from(MOST), f32::from(MOST)) + ROUNDER).to_bits() as i16
}

pub struct Sheet<const C: usize> {
    memory: Vec<i16>,
    /// Where `memory` is first [`Aligned`].
    origin: usize,
    steps: usize,
}

impl<const C: usize> Sheet<C> {
    /// Its rows hold anything until they are written.
    pub fn new(steps: usize) -> Self {
        let size = C * (steps + 2 * EDGE) + 16;
        let memory = SPARE.with_borrow_mut(|spare| {
            let fitting = (0..spare.len())
                .filter(|&i| (size..2 * size).contains(&spare[i].len()))
                .min_by_key(|&i| spare[i].len());
            fitting.map(|index| spare.remove(index))
        });
        let memory = memory.unwrap_or_else(|| vec![0; size]);
        let mut sheet = Self { origin: memory.as_ptr().align_offset(align_of::<Aligned<i16>>()), memory, steps };
        sheet.clear_edges();
        sheet
    }

    /// `values` holds one channel after another. Those that it lacks are zero.
    pub fn of_rows(values: &[i16], steps: usize) -> Self {
        let mut sheet = Self::new(steps);
        for (first, rows) in (0..).step_by(128).zip(sheet.rows_mut().chunks_mut(128)) {
            rows.fill([0; C]);
            for (channel, values) in (0..C).zip(values.chunks(steps)) {
                rows.iter_mut().zip(&values[first..]).for_each(|(row, &value)| row[channel] = value);
            }
        }
        sheet
    }

    pub fn like(other: &Self) -> Self {
        Self::new(other.steps)
    }

    #[inline(always)]
    fn all(&self) -> &[[i16; C]] {
        self.memory[self.origin..].as_chunks().0
    }

    #[inline(always)]
    fn all_mut(&mut self) -> &mut [[i16; C]] {
        self.memory[self.origin..].as_chunks_mut().0
    }

    pub fn rows(&self) -> &[[i16; C]] {
        &self.all()[EDGE..][..self.steps]
    }

    pub fn rows_mut(&mut self) -> &mut [[i16; C]] {
        let steps = self.steps;
        &mut self.all_mut()[EDGE..][..steps]
    }

    pub fn channel(&self, channel: usize) -> Vec<f32> {
        self.rows().iter().map(|row| f32::from(row[channel]) / UNIT).collect()
    }

    fn clear_edges(&mut self) {
        for start in [0, EDGE + self.steps] {
            self.all_mut()[start..][..EDGE].fill([0; C]);
        }
    }
}

impl Sheet<1> {
    /// A lead, with zeros after it up to a whole number of `block`s.
    pub fn of_lead(lead: &[f32], block: usize) -> Self {
        let mut sheet = Self::new(lead.len().next_multiple_of(block));
        let (values, rest) = sheet.rows_mut().as_flattened_mut().split_at_mut(lead.len());
        rest.fill(0);
        vectorised(
            #[inline(always)]
            |_| {
                for (place, &value) in values.iter_mut().zip(lead) {
                    *place = whole(value, LEAD_UNIT);
                }
            },
        );
        sheet
    }
}

impl<const C: usize> Drop for Sheet<C> {
    fn drop(&mut self) {
        SPARE.with_borrow_mut(|spare| {
            spare.push(std::mem::take(&mut self.memory));
            spare.drain(..spare.len().saturating_sub(MOST_SPARE));
        });
    }
}

/// A convolution as the model's file has it.
pub struct Filter {
    /// Outputs, inputs and taps, which is also the order of the weights.
    pub shape: [usize; 3],
    pub weights: Vec<f32>,
    pub bias: Vec<f32>,
    pub stride: usize,
    pub dilation: usize,
    pub padding: usize,
}

impl Filter {
    /// Inputs and outputs that the filter lacks are zero.
    fn weight(&self, output: usize, input: usize, tap: usize) -> f32 {
        let [_, inputs, taps] = self.shape;
        self.weights.get((output * inputs + input) * taps + tap).filter(|_| input < inputs).copied().unwrap_or(0.0)
    }
}

/// The weights of two inputs for each output.
type Pairs<const O: usize> = Aligned<[[i16; 2]; O]>;

/// Matrices as integers, and what turns their products into outputs.
struct Weights<const O: usize> {
    pairs: Vec<Pairs<O>>,
    /// The bits that each output's weights have after the point.
    bits: Aligned<[u32; O]>,
    bias: Aligned<[i32; O]>,
}

impl<const O: usize> Weights<O> {
    /// `rows` stand for `filter`, whose input counts one as `unit`. Each output gets the finest steps at which it cannot
    /// overflow. A sum on the way to it may: it wraps round, and back again.
    fn of(filter: &Filter, rows: &[[f32; O]], unit: f32) -> Self {
        let [_, inputs, taps] = filter.shape;
        let start = |o: usize| filter.bias.get(o).map_or(0.0, |bias| bias * UNIT) + 0.5;
        let bits: [u32; O] = std::array::from_fn(|o| {
            let sum: f32 = (0..inputs * taps).map(|k| filter.weight(o, k / taps, k % taps).abs()).sum();
            let largest = rows.iter().fold(0.0, |most: f32, row| most.max(row[o].abs()));
            let room = 2e9 / (sum * UNIT / unit * f32::from(MOST) + start(o).abs());
            room.min(32_000.0 * unit / (largest * UNIT)).log2().min(24.0) as u32
        });
        let whole = |value: f32, o: usize| (value * (1 << bits[o]) as f32).round();
        let pairs = |two: &[[f32; O]; 2]| std::array::from_fn(|o| two.map(|row| whole(row[o] * UNIT / unit, o) as i16));
        Self {
            pairs: rows.as_chunks().0.iter().map(pairs).map(Aligned).collect(),
            bits: Aligned(bits),
            bias: Aligned(std::array::from_fn(|o| whole(start(o), o) as i32)),
        }
    }

    /// Sums that began at the bias, as values of at least `least`, added to `onto`.
    #[inline(always)]
    fn outputs(&self, vectors: Vectors, sums: &[i32; O], least: i16, onto: &[i16; O]) -> [i16; O] {
        let (mut row, sums, bits) = ([0; O], sums.as_chunks().0, self.bits.0.as_chunks().0);
        for part in 0..O.div_ceil(16) {
            let (low, high) = (2 * part, (2 * part + 1).min(O / 8 - 1));
            let values = vectors.narrow([sums[low], sums[high]], [bits[low], bits[high]]);
            for lane in 0..16.min(O - 16 * part) {
                row[16 * part + lane] = values[lane].max(least).saturating_add(onto[16 * part + lane]).min(MOST);
            }
        }
        row
    }
}

/// Each of `T` rows times a matrix, plus `start`. The `T * O` sums stay in registers, so `T` is chosen to fill them.
#[inline(always)]
fn product<const O: usize, const T: usize>(
    vectors: Vectors,
    rows: [&[i16]; T],
    matrix: &[Pairs<O>],
    start: &[i32; O],
) -> [[i32; O]; T] {
    let (mut sums, mut pairs) = ([*start; T], [&[][..]; T]);
    for t in 0..T {
        pairs[t] = &rows[t].as_chunks().0[..matrix.len()];
    }
    for (input, Aligned(weights)) in matrix.iter().enumerate() {
        for t in 0..T {
            for part in 0..O / 8 {
                let sums = &mut sums[t].as_chunks_mut().0[part];
                *sums = vectors.add_products(pairs[t][input], weights.as_chunks().0[part], *sums);
            }
        }
    }
    sums
}

/// A convolution from `I` channels to `O` whose taps lie side by side, with or without a ReLU.
pub struct Plain<const I: usize, const O: usize> {
    weights: Weights<O>,
    stride: usize,
    padding: usize,
    least: i16,
}

impl<const I: usize, const O: usize> Plain<I, O> {
    pub fn of(filter: &Filter, has_relu: bool) -> Option<Self> {
        Self::for_unit(filter, has_relu, UNIT)
    }

    /// The first layer, which reads a [`Sheet::of_lead`].
    pub fn for_lead(filter: &Filter) -> Option<Self> {
        Self::for_unit(filter, true, LEAD_UNIT)
    }

    fn for_unit(filter: &Filter, has_relu: bool, unit: f32) -> Option<Self> {
        let ([outputs, inputs, taps], stride, padding) = (filter.shape, filter.stride, filter.padding);
        let fits = inputs <= I && outputs <= O && filter.dilation == 1 && 2 * padding + stride == taps && taps <= 24;
        (fits && (taps * I).is_multiple_of(2)).then(|| {
            let rows: Vec<[f32; O]> =
                (0..taps * I).map(|k| std::array::from_fn(|o| filter.weight(o, k % I, k / I))).collect();
            Self { weights: Weights::of(filter, &rows, unit), stride, padding, least: if has_relu { 0 } else { -MOST } }
        })
    }

    /// `T` steps are worked out together.
    pub fn run<const T: usize>(&self, input: &Sheet<I>) -> Sheet<O> {
        let (steps, hop, weights) = (input.rows().len() / self.stride, self.stride * I, &self.weights);
        let (mut output, values) = (Sheet::new(steps), input.all()[EDGE - self.padding..].as_flattened());
        vectorised(
            #[inline(always)]
            |vectors| {
                let groups = output.all_mut()[EDGE..][..steps.next_multiple_of(T)].as_chunks_mut::<T>().0;
                for (group, outputs) in groups.iter_mut().enumerate() {
                    let mut rows = [&[][..]; T];
                    for (t, row) in rows.iter_mut().enumerate() {
                        *row = &values[(group * T + t) * hop..];
                    }
                    let sums = product(vectors, rows, &weights.pairs, &weights.bias.0);
                    for t in 0..T {
                        outputs[t] = weights.outputs(vectors, &sums[t], self.least, &[0; O]);
                    }
                }
            },
        );
        output.clear_edges();
        output
    }
}

/// A convolution with three taps and a ReLU, by Winograd's minimal filtering. Its input has been through a ReLU too.
pub struct Triple<const C: usize> {
    weights: Weights<C>,
    dilation: usize,
}

impl<const C: usize> Triple<C> {
    pub fn of(filter: &Filter) -> Option<Self> {
        let dilation = filter.dilation;
        let fits = filter.shape == [C, C, 3] && filter.stride == 1 && filter.padding == dilation && dilation <= 16;
        fits.then(|| {
            let weight = |k: usize, o| (0..3).map(|tap| TAP_SHARES[k / C][tap] * filter.weight(o, k % C, tap)).sum();
            let rows: Vec<[f32; C]> = (0..6 * C).map(|k| std::array::from_fn(|o| weight(k, o))).collect();
            Self { weights: Weights::of(filter, &rows, UNIT), dilation }
        })
    }

    /// Writes the result, plus the input if `KEEPS`. `T` tiles are worked out together.
    pub fn run<const T: usize, const KEEPS: bool>(&self, input: &Sheet<C>, output: &mut Sheet<C>) {
        let (steps, gap, inputs, outputs) = (input.steps, self.dilation, input.all(), output.all_mut());
        vectorised(
            #[inline(always)]
            |vectors| {
                let Aligned(factors) = &mut Aligned([[[0; C]; BATCH]; 6]);
                let Aligned(products) = &mut Aligned([[[0; C]; BATCH]; 6]);
                // A tile holds every `gap`th step, so `gap` tiles are interleaved.
                let (mut block, mut phase) = (0, 0);
                while block < steps {
                    let mut starts = [0; BATCH];
                    for (t, start) in starts.iter_mut().enumerate() {
                        *start = EDGE + (block + phase).min(steps);
                        (block, phase) = if phase + 1 == gap { (block + TILE * gap, 0) } else { (block, phase + 1) };
                        spread_tile(&inputs[*start - gap..], gap, factors, t);
                    }
                    for term in 0..6 {
                        let matrix = &self.weights.pairs[term * C / 2..][..C / 2];
                        // The second product goes into all four sums as it is.
                        let start = if term == 1 { &self.weights.bias.0 } else { &[0; C] };
                        for (group, sums) in products[term].as_chunks_mut::<T>().0.iter_mut().enumerate() {
                            let mut rows = [&[][..]; T];
                            for (t, row) in rows.iter_mut().enumerate() {
                                *row = &factors[term][group * T + t];
                            }
                            *sums = product(vectors, rows, matrix, start);
                        }
                    }
                    for (t, start) in starts.into_iter().enumerate() {
                        for (i, sums) in gather_tile(products, t).iter().enumerate() {
                            let onto = if KEEPS { &inputs[start + i * gap] } else { &[0; C] };
                            outputs[start + i * gap] = self.weights.outputs(vectors, sums, 0, onto);
                        }
                    }
                }
            },
        );
        output.clear_edges();
    }
}

/// The six factors that six inputs give.
#[inline(always)]
fn spread_tile<const C: usize>(rows: &[[i16; C]], gap: usize, factors: &mut [[[i16; C]; BATCH]; 6], t: usize) {
    let rows = [&rows[0], &rows[gap], &rows[2 * gap], &rows[3 * gap], &rows[4 * gap], &rows[5 * gap]];
    // Where the channels do not fill the last vector, it overlaps the one before.
    let width = C.min(16);
    for part in 0..C.div_ceil(16) {
        let (first, mut spread) = ((16 * part).min(C - width), [[0; 16]; 6]);
        for lane in 0..width {
            let mut x = [Wrapping(0); 6];
            for step in 0..6 {
                x[step] = Wrapping(rows[step][first + lane]);
            }
            let (even, odd, late, early) = (x[4] - (x[2] << 2), x[3] - (x[1] << 2), x[4] - x[2], x[3] - x[1]);
            let (head, tail) = (((x[0] - x[2]) << 2) + late, x[5] - x[3] - (early << 2));
            let terms = [head, even + odd, even - odd, late + (early << 1), late - (early << 1), tail];
            for term in 0..6 {
                spread[term][lane] = terms[term].0;
            }
        }
        for term in 0..6 {
            factors[term][t][first..][..width].copy_from_slice(&spread[term][..width]);
        }
    }
}

/// The four sums that six products give.
#[inline(always)]
fn gather_tile<const C: usize>(products: &[[[i32; C]; BATCH]; 6], t: usize) -> [[i32; C]; TILE] {
    let mut tile = [[0; C]; TILE];
    for c in 0..C {
        let mut m = [Wrapping(0); 6];
        for term in 0..6 {
            m[term] = Wrapping(products[term][t][c]);
        }
        let (even, odd, far_even, far_odd) = (m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]);
        let sums = [m[0] + even + far_even, odd + (far_odd << 1), even + (far_even << 2), m[5] + odd + (far_odd << 3)];
        for step in 0..TILE {
            tile[step][c] = sums[step].0;
        }
    }
    tile
}

//! Convolutions along time, for networks too narrow for a general runtime to keep the processor busy. A signal is a
//! row of channels for each step.

use std::cell::RefCell;

use crate::dsp::{Vectors, vectorised};

/// Rows of zeros at each end of a [`Sheet`]: room for the widest dilation, and for a tile that runs past the end.
const EDGE: usize = 96;
const MOST_SPARE: usize = 24;
/// Winograd's method gives this many outputs of a three-tap filter from six products, instead of twelve.
const TILE: usize = 4;
/// What it multiplies the three taps by.
const TAP_SHARES: [[f32; 3]; 6] = [
    [1.0 / 4.0, 0.0, 0.0],
    [-1.0 / 6.0, -1.0 / 6.0, -1.0 / 6.0],
    [-1.0 / 6.0, 1.0 / 6.0, -1.0 / 6.0],
    [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0],
    [1.0 / 24.0, -1.0 / 12.0, 1.0 / 6.0],
    [0.0, 0.0, 1.0],
];

thread_local! {
    /// The memory of sheets that are done with. Clearing fresh memory for each would add a tenth to the work.
    static SPARE: RefCell<Vec<Vec<f32>>> = const { RefCell::new(Vec::new()) };
}

pub struct Sheet<const C: usize> {
    memory: Vec<f32>,
    steps: usize,
}

impl<const C: usize> Sheet<C> {
    /// Its rows hold anything until they are written.
    pub fn new(steps: usize) -> Self {
        let size = C * (steps + 2 * EDGE);
        let memory = SPARE.with_borrow_mut(|spare| {
            let fitting = (0..spare.len())
                .filter(|&i| (size..2 * size).contains(&spare[i].len()))
                .min_by_key(|&i| spare[i].len());
            fitting.map(|index| spare.remove(index))
        });
        let mut sheet = Self { memory: memory.unwrap_or_else(|| vec![0.0; size]), steps };
        sheet.clear_edges();
        sheet
    }

    pub fn like(other: &Self) -> Self {
        Self::new(other.steps)
    }

    #[inline(always)]
    fn all(&self) -> &[[f32; C]] {
        self.memory.as_chunks().0
    }

    #[inline(always)]
    fn all_mut(&mut self) -> &mut [[f32; C]] {
        self.memory.as_chunks_mut().0
    }

    pub fn rows(&self) -> &[[f32; C]] {
        &self.all()[EDGE..][..self.steps]
    }

    pub fn rows_mut(&mut self) -> &mut [[f32; C]] {
        &mut self.memory.as_chunks_mut().0[EDGE..][..self.steps]
    }

    fn clear_edges(&mut self) {
        self.memory[..C * EDGE].fill(0.0);
        self.memory[C * (EDGE + self.steps)..][..C * EDGE].fill(0.0);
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
    /// The weights of one input at one tap. Outputs that the filter lacks are zero.
    fn column<const O: usize>(&self, input: usize, tap: usize) -> [f32; O] {
        let [_, inputs, taps] = self.shape;
        std::array::from_fn(|output| self.weights.get((output * inputs + input) * taps + tap).copied().unwrap_or(0.0))
    }

    fn bias<const O: usize>(&self) -> [f32; O] {
        std::array::from_fn(|output| self.bias.get(output).copied().unwrap_or(0.0))
    }
}

/// Each of `T` rows times a matrix. The `T * O` sums stay in registers, so `T` is chosen to fill them.
#[inline(always)]
fn product<const O: usize, const T: usize>(
    vectors: Vectors,
    rows: [&[f32]; T],
    matrix: &[[f32; O]],
    mut sums: [[f32; O]; T],
) -> [[f32; O]; T] {
    for (input, weights) in matrix.iter().enumerate() {
        for t in 0..T {
            for o in 0..O {
                sums[t][o] = vectors.mul_add(rows[t][input], weights[o], sums[t][o]);
            }
        }
    }
    sums
}

/// A convolution from `I` channels to `O` whose taps lie side by side, with or without a ReLU.
pub struct Plain<const I: usize, const O: usize> {
    matrix: Vec<[f32; O]>,
    bias: [f32; O],
    stride: usize,
    padding: usize,
    least: f32,
}

impl<const I: usize, const O: usize> Plain<I, O> {
    pub fn of(filter: &Filter, has_relu: bool) -> Option<Self> {
        let ([outputs, inputs, taps], stride, padding) = (filter.shape, filter.stride, filter.padding);
        let fits = inputs == I && outputs <= O && filter.dilation == 1 && 2 * padding + stride == taps && taps <= 16;
        fits.then(|| Self {
            matrix: (0..taps * I).map(|k| filter.column(k % I, k / I)).collect(),
            bias: filter.bias(),
            stride,
            padding,
            least: if has_relu { 0.0 } else { f32::NEG_INFINITY },
        })
    }

    /// `T` steps are worked out together.
    pub fn run<const T: usize>(&self, input: &Sheet<I>) -> Sheet<O> {
        let steps = input.rows().len() / self.stride;
        let (mut output, values) = (Sheet::new(steps), input.all()[EDGE - self.padding..].as_flattened());
        vectorised(
            #[inline(always)]
            |vectors| {
                let blocks = output.all_mut()[EDGE..][..steps.next_multiple_of(T)].as_chunks_mut::<T>().0;
                for (first, block) in (0..).step_by(T).zip(blocks) {
                    let mut rows = [values; T];
                    for (t, row) in rows.iter_mut().enumerate() {
                        *row = &values[(first + t) * self.stride * I..][..self.matrix.len()];
                    }
                    *block = product(vectors, rows, &self.matrix, [self.bias; T]);
                    for value in block.as_flattened_mut() {
                        *value = if *value > self.least { *value } else { self.least };
                    }
                }
            },
        );
        output.clear_edges();
        output
    }
}

/// A convolution with three taps and a ReLU, by Winograd's minimal filtering.
pub struct Triple<const C: usize> {
    matrices: Box<[[[f32; C]; C]; 6]>,
    bias: [f32; C],
    dilation: usize,
}

impl<const C: usize> Triple<C> {
    pub fn of(filter: &Filter) -> Option<Self> {
        let dilation = filter.dilation;
        let fits = filter.shape == [C, C, 3] && filter.stride == 1 && filter.padding == dilation && dilation <= 12;
        let row = |shares: [f32; 3], input: usize| {
            let [a, b, c] = [0, 1, 2].map(|tap| filter.column::<C>(input, tap));
            std::array::from_fn(|o| shares[0] * a[o] + shares[1] * b[o] + shares[2] * c[o])
        };
        let matrices = || Box::new(TAP_SHARES.map(|shares| std::array::from_fn(|input| row(shares, input))));
        fits.then(|| Self { matrices: matrices(), bias: filter.bias(), dilation })
    }

    /// Writes the result, plus `kept` times the input. `T` tiles are worked out together.
    pub fn run<const T: usize>(&self, input: &Sheet<C>, kept: f32, output: &mut Sheet<C>) {
        let (steps, gap, inputs, outputs) = (input.steps, self.dilation, input.all(), output.all_mut());
        vectorised(
            #[inline(always)]
            |vectors| {
                let (mut spread, mut products) = ([[[0.0; C]; T]; 6], [[[0.0; C]; T]; 6]);
                // A tile holds every `gap`th step, so `gap` tiles are interleaved.
                let (mut block, mut phase) = (0, 0);
                while block < steps {
                    let mut starts = [0; T];
                    for (t, start) in starts.iter_mut().enumerate() {
                        *start = EDGE + (block + phase).min(steps);
                        (block, phase) = if phase + 1 == gap { (block + TILE * gap, 0) } else { (block, phase + 1) };
                        spread_tile(vectors, &inputs[*start - gap..], gap, &mut spread, t);
                    }
                    for ((product, spread), matrix) in products.iter_mut().zip(&spread).zip(&*self.matrices) {
                        let mut rows = [&[][..]; T];
                        for t in 0..T {
                            rows[t] = &spread[t];
                        }
                        *product = self::product(vectors, rows, matrix, [[0.0; C]; T]);
                    }
                    for (t, start) in starts.into_iter().enumerate() {
                        let tile = gather_tile(vectors, &products, t, &self.bias);
                        for (i, sums) in tile.iter().enumerate() {
                            let (from, mut row) = (&inputs[start + i * gap], [0.0; C]);
                            for c in 0..C {
                                row[c] = vectors.mul_add(kept, from[c], if sums[c] > 0.0 { sums[c] } else { 0.0 });
                            }
                            outputs[start + i * gap] = row;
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
fn spread_tile<const C: usize, const T: usize>(
    vectors: Vectors,
    rows: &[[f32; C]],
    gap: usize,
    spread: &mut [[[f32; C]; T]; 6],
    t: usize,
) {
    let x = [&rows[0], &rows[gap], &rows[2 * gap], &rows[3 * gap], &rows[4 * gap], &rows[5 * gap]];
    for c in 0..C {
        let (even, odd) = (vectors.mul_add(-4.0, x[2][c], x[4][c]), vectors.mul_add(-4.0, x[1][c], x[3][c]));
        let (late, early) = (x[4][c] - x[2][c], x[3][c] - x[1][c]);
        spread[0][t][c] = vectors.mul_add(4.0, x[0][c] - x[2][c], late);
        (spread[1][t][c], spread[2][t][c]) = (even + odd, even - odd);
        (spread[3][t][c], spread[4][t][c]) = (vectors.mul_add(2.0, early, late), vectors.mul_add(-2.0, early, late));
        spread[5][t][c] = vectors.mul_add(-4.0, early, x[5][c] - x[3][c]);
    }
}

/// The four outputs that six products give.
#[inline(always)]
fn gather_tile<const C: usize, const T: usize>(
    vectors: Vectors,
    m: &[[[f32; C]; T]; 6],
    t: usize,
    bias: &[f32; C],
) -> [[f32; C]; TILE] {
    let mut tile = [[0.0; C]; TILE];
    for c in 0..C {
        let near = m[1][t][c] + bias[c];
        let (even, odd) = (near + m[2][t][c], near - m[2][t][c]);
        let (far_even, far_odd) = (m[3][t][c] + m[4][t][c], m[3][t][c] - m[4][t][c]);
        tile[0][c] = m[0][t][c] + even + far_even;
        tile[1][c] = vectors.mul_add(2.0, far_odd, odd);
        tile[2][c] = vectors.mul_add(4.0, far_even, even);
        tile[3][c] = vectors.mul_add(8.0, far_odd, odd + m[5][t][c]);
    }
    tile
}

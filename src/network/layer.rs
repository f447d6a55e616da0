//! Convolutions along time, for networks too narrow for a general runtime to keep the processor busy. A signal is a
//! row of channels for each step. Products are taken in 16-bit integers, which go twice as fast as floats.

use std::cell::RefCell;

use crate::dsp::{Vectors, vectorised};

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
    [0.0, 0.0, 1.0 / 4.0],
];
/// A value of one as an integer, in a [`Plain`] and in the sums that a [`Triple`] multiplies. Finer steps would
/// saturate on large artefacts.
const PLAIN_UNIT: f32 = 512.0;
const TRIPLE_UNIT: f32 = 256.0;

thread_local! {
    /// The memory of sheets that are done with. Clearing fresh memory for each would add a tenth to the work.
    static SPARE: RefCell<Vec<Vec<f32>>> = const { RefCell::new(Vec::new()) };
}

/// A vector that straddles two cache lines takes twice as long to load.
#[repr(align(32))]
struct Aligned<T>(T);

pub struct Sheet<const C: usize> {
    memory: Vec<f32>,
    /// Where `memory` is first [`Aligned`].
    origin: usize,
    steps: usize,
}

impl<const C: usize> Sheet<C> {
    /// Its rows hold anything until they are written.
    pub fn new(steps: usize) -> Self {
        let size = C * (steps + 2 * EDGE) + 8;
        let memory = SPARE.with_borrow_mut(|spare| {
            let fitting = (0..spare.len())
                .filter(|&i| (size..2 * size).contains(&spare[i].len()))
                .min_by_key(|&i| spare[i].len());
            fitting.map(|index| spare.remove(index))
        });
        let memory = memory.unwrap_or_else(|| vec![0.0; size]);
        let mut sheet = Self { origin: memory.as_ptr().align_offset(align_of::<Aligned<f32>>()), memory, steps };
        sheet.clear_edges();
        sheet
    }

    pub fn like(other: &Self) -> Self {
        Self::new(other.steps)
    }

    #[inline(always)]
    fn all(&self) -> &[[f32; C]] {
        self.memory[self.origin..].as_chunks().0
    }

    #[inline(always)]
    fn all_mut(&mut self) -> &mut [[f32; C]] {
        self.memory[self.origin..].as_chunks_mut().0
    }

    pub fn rows(&self) -> &[[f32; C]] {
        &self.all()[EDGE..][..self.steps]
    }

    pub fn rows_mut(&mut self) -> &mut [[f32; C]] {
        let steps = self.steps;
        &mut self.all_mut()[EDGE..][..steps]
    }

    fn clear_edges(&mut self) {
        for start in [0, EDGE + self.steps] {
            self.all_mut()[start..][..EDGE].fill([0.0; C]);
        }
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
    /// Outputs that the filter lacks are zero.
    fn weight(&self, output: usize, input: usize, tap: usize) -> f32 {
        let [_, inputs, taps] = self.shape;
        self.weights.get((output * inputs + input) * taps + tap).copied().unwrap_or(0.0)
    }
}

/// The weights of two inputs for each output.
type Pairs<const O: usize> = Aligned<[[i16; 2]; O]>;

/// Matrices as integers, and what turns their products into outputs.
struct Weights<const O: usize> {
    pairs: Vec<Pairs<O>>,
    scale: Aligned<[f32; O]>,
    bias: Aligned<[f32; O]>,
}

impl<const O: usize> Weights<O> {
    /// `rows` holds matrices of `inputs` rows each. Each output gets the finest steps at which no sum can overflow.
    fn of(rows: &[[f32; O]], inputs: usize, unit: f32, bias: &[f32]) -> Self {
        let steps: [f32; O] = std::array::from_fn(|o| {
            let sizes: Vec<f32> = rows.iter().map(|row| row[o].abs()).collect();
            let sums = sizes.chunks(inputs).map(|matrix| matrix.iter().sum::<f32>() / 65_000.0);
            sums.chain(sizes.iter().map(|size| size / 32_000.0)).fold(f32::MIN_POSITIVE, f32::max)
        });
        let pairs = |two: &[[f32; O]; 2]| std::array::from_fn(|o| two.map(|row| (row[o] / steps[o]).round() as i16));
        Self {
            pairs: rows.as_chunks().0.iter().map(pairs).map(Aligned).collect(),
            scale: Aligned(steps.map(|step| step / unit)),
            bias: Aligned(std::array::from_fn(|o| bias.get(o).copied().unwrap_or(0.0))),
        }
    }

    #[inline(always)]
    fn output(&self, vectors: Vectors, o: usize, sum: f32, least: f32) -> f32 {
        let value = vectors.mul_add(sum, self.scale.0[o], self.bias.0[o]);
        if value > least { value } else { least }
    }
}

/// Each of `T` rows times a matrix. The `T * O` sums stay in registers, so `T` is chosen to fill them.
#[inline(always)]
fn product<const O: usize, const T: usize>(vectors: Vectors, rows: [&[i16]; T], matrix: &[Pairs<O>]) -> [[i32; O]; T] {
    let (mut sums, mut pairs) = ([[0; O]; T], [&[][..]; T]);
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
    least: f32,
}

impl<const I: usize, const O: usize> Plain<I, O> {
    pub fn of(filter: &Filter, has_relu: bool) -> Option<Self> {
        let ([outputs, inputs, taps], stride, padding) = (filter.shape, filter.stride, filter.padding);
        let fits = inputs == I && outputs <= O && filter.dilation == 1 && 2 * padding + stride == taps && taps <= 16;
        (fits && (taps * I).is_multiple_of(2)).then(|| {
            let rows: Vec<[f32; O]> =
                (0..taps * I).map(|k| std::array::from_fn(|o| filter.weight(o, k % I, k / I))).collect();
            let weights = Weights::of(&rows, rows.len(), PLAIN_UNIT, &filter.bias);
            Self { weights, stride, padding, least: if has_relu { 0.0 } else { f32::NEG_INFINITY } }
        })
    }

    /// `T` steps are worked out together.
    pub fn run<const T: usize>(&self, input: &Sheet<I>) -> Sheet<O> {
        let (steps, hop, matrix) = (input.rows().len() / self.stride, self.stride * I, &self.weights.pairs[..]);
        let (mut output, values) = (Sheet::new(steps), input.all()[EDGE - self.padding..].as_flattened());
        let mut integers = vec![[0; 8]; ((TILE * BATCH - 1) * hop + 2 * matrix.len()).div_ceil(8)];
        vectorised(
            #[inline(always)]
            |vectors| {
                let batches = output.all_mut()[EDGE..][..steps.next_multiple_of(T)].chunks_mut(TILE * BATCH);
                for (first, batch) in (0..).step_by(TILE * BATCH * hop).zip(batches) {
                    for (integers, values) in integers.iter_mut().zip(values[first..].as_chunks::<8>().0) {
                        *integers = vectors.round(std::array::from_fn(|lane| values[lane] * PLAIN_UNIT));
                    }
                    for (group, outputs) in batch.as_chunks_mut::<T>().0.iter_mut().enumerate() {
                        let mut rows = [&[][..]; T];
                        for (t, row) in rows.iter_mut().enumerate() {
                            *row = &integers.as_flattened()[(group * T + t) * hop..];
                        }
                        let (sums, mut done) = (product(vectors, rows, matrix), [[0.0; O]; T]);
                        for t in 0..T {
                            for o in 0..O {
                                done[t][o] = self.weights.output(vectors, o, sums[t][o] as f32, self.least);
                            }
                        }
                        *outputs = done;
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
    weights: Weights<C>,
    dilation: usize,
}

impl<const C: usize> Triple<C> {
    pub fn of(filter: &Filter) -> Option<Self> {
        let dilation = filter.dilation;
        let fits = filter.shape == [C, C, 3] && filter.stride == 1 && filter.padding == dilation && dilation <= 12;
        fits.then(|| {
            let weight = |k: usize, o| (0..3).map(|tap| TAP_SHARES[k / C][tap] * filter.weight(o, k % C, tap)).sum();
            let rows: Vec<[f32; C]> = (0..6 * C).map(|k| std::array::from_fn(|o| weight(k, o))).collect();
            Self { weights: Weights::of(&rows, C, TRIPLE_UNIT, &filter.bias), dilation }
        })
    }

    /// Writes the result, plus `kept` times the input. `T` tiles are worked out together.
    pub fn run<const T: usize>(&self, input: &Sheet<C>, kept: f32, output: &mut Sheet<C>) {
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
                        spread_tile(vectors, &inputs[*start - gap..], gap, factors, t);
                    }
                    for (term, matrix) in self.weights.pairs.chunks_exact(C / 2).enumerate().take(6) {
                        for (group, sums) in products[term].as_chunks_mut::<T>().0.iter_mut().enumerate() {
                            let mut rows = [&[][..]; T];
                            for (t, row) in rows.iter_mut().enumerate() {
                                *row = &factors[term][group * T + t];
                            }
                            *sums = product(vectors, rows, matrix);
                        }
                    }
                    for (t, start) in starts.into_iter().enumerate() {
                        for (i, sums) in gather_tile(vectors, products, t).iter().enumerate() {
                            let (from, mut row) = (&inputs[start + i * gap], [0.0; C]);
                            for c in 0..C {
                                row[c] = vectors.mul_add(kept, from[c], self.weights.output(vectors, c, sums[c], 0.0));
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
fn spread_tile<const C: usize>(
    vectors: Vectors,
    rows: &[[f32; C]],
    gap: usize,
    factors: &mut [[[i16; C]; BATCH]; 6],
    t: usize,
) {
    let rows = [&rows[0], &rows[gap], &rows[2 * gap], &rows[3 * gap], &rows[4 * gap], &rows[5 * gap]];
    for part in 0..C / 8 {
        let mut spread = [[0.0; 8]; 6];
        for lane in 0..8 {
            let mut x = [0.0; 6];
            for step in 0..6 {
                x[step] = rows[step][8 * part + lane] * TRIPLE_UNIT;
            }
            let (even, odd) = (vectors.mul_add(-4.0, x[2], x[4]), vectors.mul_add(-4.0, x[1], x[3]));
            let (late, early) = (x[4] - x[2], x[3] - x[1]);
            spread[0][lane] = vectors.mul_add(4.0, x[0] - x[2], late);
            (spread[1][lane], spread[2][lane]) = (even + odd, even - odd);
            (spread[3][lane], spread[4][lane]) =
                (vectors.mul_add(2.0, early, late), vectors.mul_add(-2.0, early, late));
            spread[5][lane] = vectors.mul_add(-4.0, early, x[5] - x[3]);
        }
        for term in 0..6 {
            factors[term][t].as_chunks_mut().0[part] = vectors.round(spread[term]);
        }
    }
}

/// The four sums that six products give.
#[inline(always)]
fn gather_tile<const C: usize>(vectors: Vectors, products: &[[[i32; C]; BATCH]; 6], t: usize) -> [[f32; C]; TILE] {
    let mut tile = [[0.0; C]; TILE];
    for c in 0..C {
        let mut m = [0.0; 6];
        for term in 0..6 {
            m[term] = products[term][t][c] as f32;
        }
        let (even, odd, far_even, far_odd) = (m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]);
        tile[0][c] = m[0] + even + far_even;
        tile[1][c] = vectors.mul_add(2.0, far_odd, odd);
        tile[2][c] = vectors.mul_add(4.0, far_even, even);
        tile[3][c] = vectors.mul_add(8.0, far_odd, vectors.mul_add(4.0, m[5], odd));
    }
    tile
}

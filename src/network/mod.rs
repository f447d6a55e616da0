//! The trained networks, which are embedded in the program. `training/` makes them.

mod block;
pub mod flutter;
mod layer;
pub mod sequence;
pub mod signal;
pub mod waterfall;

use std::borrow::Cow;
use std::fmt::Display;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rten::{Dimension, Model, RunOptions, ThreadPool, Value, ValueView};
use rten_simd::SimdUnaryOp;

use crate::error::{Error, InFile, Result};

pub static BILSTM: Network = Network::new("bilstm", include_bytes!("../../assets/bilstm.onnx"));
pub static BEAT_DNN: Network = Network::new("beat-dnn", include_bytes!("../../assets/beat-dnn.onnx"));

const MOST_MB: u64 = 500;

type Rows = Vec<Vec<f32>>;

thread_local! {
    /// Chunks already run in parallel, so each network runs on one thread.
    static POOL: Arc<ThreadPool> = Arc::new(ThreadPool::with_num_threads(1));
}

/// The bytes of a trained model. Cross-validation swaps in models that have not seen the records being scored.
pub fn trained(file: &str, embedded: &'static [u8]) -> Result<Cow<'static, [u8]>> {
    match std::env::var_os("ISOLINE_MODELS").filter(|_| cfg!(feature = "workbench")) {
        Some(folder) => std::fs::read(Path::new(&folder).join(file)).map(Cow::Owned).in_file(file.as_ref()),
        None => Ok(embedded.into()),
    }
}

enum Origin {
    Embedded(&'static str, &'static [u8]),
    File(PathBuf),
}

pub struct Network {
    origin: Origin,
    model: OnceLock<Result<Model>>,
}

impl Network {
    pub const fn new(name: &'static str, bytes: &'static [u8]) -> Self {
        Self { origin: Origin::Embedded(name, bytes), model: OnceLock::new() }
    }

    pub fn of_file(path: &Path) -> Self {
        Self { origin: Origin::File(path.to_owned()), model: OnceLock::new() }
    }

    pub fn fault(&self, cause: impl Display) -> Error {
        match &self.origin {
            Origin::Embedded(name, _) => Error::other(format!("the {name} network failed: {cause}")),
            Origin::File(path) => Error::file(path, format!("this model does not fit: {cause}")),
        }
    }

    fn load(&self) -> Result<Model> {
        let bytes = match &self.origin {
            Origin::Embedded(name, bytes) => trained(&format!("{name}.onnx"), bytes)?.into_owned(),
            Origin::File(path) if path.metadata().in_file(path)?.len() > MOST_MB << 20 => {
                return Err(self.fault(format!("it is larger than the limit of {MOST_MB} MB")));
            }
            Origin::File(path) => std::fs::read(path).in_file(path)?,
        };
        let unreadable = |error| self.fault(format!("it must be one ONNX file that holds its own weights ({error})"));
        let model = Model::load(bytes).map_err(unreadable)?;
        match model.input_ids().len() {
            1 => Ok(model),
            inputs => Err(self.fault(format!("it has {inputs} inputs, and must have one"))),
        }
    }

    fn model(&self) -> Result<&Model> {
        // Loading waits on another pool. A rayon worker would take other work meanwhile, and that work would wait for
        // this load for ever; so a plain thread loads.
        let load = || {
            std::thread::scope(|scope| scope.spawn(|| self.load()).join())
                .unwrap_or_else(|_| Err(self.fault("it did not load")))
        };
        self.model.get_or_init(load).as_ref().map_err(Error::clone)
    }

    pub fn property(&self, name: &str) -> Result<Option<&str>> {
        Ok(self.model()?.metadata().get(name))
    }

    /// None for an axis of any length.
    pub fn input_shape(&self) -> Result<Vec<Option<usize>>> {
        let fixed = |axis: Dimension| if let Dimension::Fixed(size) = axis { Some(size) } else { None };
        Ok(self.model()?.input_shape(0).unwrap_or_default().into_iter().map(fixed).collect())
    }

    /// Runs on one input, and gives each output flattened.
    pub fn run<const N: usize>(&self, shape: &[usize], input: &[f32]) -> Result<[Vec<f32>; N]> {
        let model = self.model()?;
        let input = ValueView::from_shape(shape, input).map_err(|error| self.fault(error))?;
        let mut options = RunOptions::default();
        options.thread_pool = Some(POOL.with(Arc::clone));
        let outputs = model.run(vec![(model.input_ids()[0], input.into())], model.output_ids(), Some(options));
        let outputs =
            outputs.map_err(|error| self.fault(format!("it fails on 32-bit floats of shape {shape:?}: {error}")))?;
        let flatten = |value: Value| Some(value.into_tensor::<f32>()?.into_data());
        let outputs: Option<Vec<_>> = outputs.into_iter().map(flatten).collect();
        let outputs = outputs.ok_or_else(|| self.fault("its output must be 32-bit floats"))?;
        outputs.try_into().map_err(|all: Vec<_>| self.fault(format!("it has {} outputs, and must have {N}", all.len())))
    }

    /// Runs [`along`] a sequence.
    pub fn run_along(&self, rows: &[Vec<f32>]) -> Result<Rows> {
        along(rows, |input, steps| self.run(&[1, rows.len(), 1, steps], input).map(|[output]| output))
    }
}

/// The step at a place of a sequence that goes on past each end as its mirror image.
pub fn mirrored(place: i64, steps: usize) -> usize {
    let place = place.rem_euclid(2 * steps as i64) as usize;
    place.min(2 * steps - 1 - place)
}

/// Runs along a sequence of any length, in overlapping blocks. Rows are features, and columns are steps. `network` takes
/// the rows of a block end to end, with their length, and gives its own in the same way.
fn along<T: Copy + Sync>(
    rows: &[impl AsRef<[T]> + Sync],
    network: impl Fn(&[T], usize) -> Result<Vec<f32>> + Sync,
) -> Result<Rows> {
    const BLOCK: usize = 8192;
    const REACH: usize = 64;
    let steps = rows[0].as_ref().len();
    let block = |first: usize| {
        let end = (first + BLOCK).min(steps);
        // Past either end the sequence is mirrored, so that a short record still looks like a rhythm.
        let (width, mut input) = (end - first + 2 * REACH, Vec::new());
        for row in rows.iter().map(AsRef::as_ref) {
            let beyond = |from: i64| (from..from + REACH as i64).map(|place| row[mirrored(place, steps)]);
            input.extend(
                beyond(first as i64 - REACH as i64).chain(row[first..end].iter().copied()).chain(beyond(end as i64)),
            );
        }
        network(&input, width).map(|output| (width, output))
    };
    let firsts: Vec<usize> = (0..steps).step_by(BLOCK).collect();
    let mut result: Vec<Vec<f32>> = Vec::new();
    for done in on_threads(&firsts, block) {
        let (width, output) = done?;
        result.resize(output.len() / width, Vec::new());
        for (row, part) in result.iter_mut().zip(output.chunks(width)) {
            row.extend_from_slice(&part[REACH..width - REACH]);
        }
    }
    Ok(result)
}

/// A rayon worker that waits for a network takes the next item itself, so plain threads share the items out.
fn on_threads<T: Send>(items: &[usize], work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let all = |items: &[usize]| items.iter().map(|&item| work(item)).collect::<Vec<T>>();
    let share = items.len().div_ceil(rayon::current_num_threads());
    if share == items.len() {
        return all(items);
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = items.chunks(share).map(|items| scope.spawn(|| all(items))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic))).collect()
    })
}

pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

/// The inverse of [`sigmoid`], for a chance that is held at least `margin` from zero and one.
pub fn logit(chance: f32, margin: f32) -> f32 {
    let chance = chance.clamp(margin, 1.0 - margin);
    (chance / (1.0 - chance)).ln()
}

/// The last three chances of [`softmax`] down each column.
pub fn softmax_rows([first, mut a, mut b, mut c]: [Vec<f32>; 4]) -> [Vec<f32>; 3] {
    for row in [&mut a, &mut b, &mut c] {
        row.iter_mut().zip(&first).for_each(|(logit, first)| *logit = (*logit - first).clamp(-30.0, 50.0));
        rten_vecmath::Exp {}.map_mut(row);
    }
    for ((a, b), c) in a.iter_mut().zip(&mut b).zip(&mut c) {
        let share = (1.0 + *a + *b + *c).recip();
        (*a, *b, *c) = (*a * share, *b * share, *c * share);
    }
    [a, b, c]
}

pub fn sigmoids(mut logits: Vec<f32>) -> Vec<f32> {
    rten_vecmath::Sigmoid {}.map_mut(&mut logits);
    logits
}

pub fn softmax<const N: usize>(logits: [f32; N]) -> [f32; N] {
    let top = logits.into_iter().fold(f32::NEG_INFINITY, f32::max);
    let weights = logits.map(|logit| (logit - top).exp());
    let sum: f32 = weights.iter().sum();
    weights.map(|weight| weight / sum)
}

/// Overlapping windows, for a network that cannot read a signal of any length.
#[derive(Debug, Clone, Copy)]
pub struct Windows {
    pub length: usize,
    /// Each window gives up this many samples at both ends, where it lacks context.
    pub margin: usize,
    /// How many are run together.
    pub batch: usize,
}

impl Windows {
    /// A value of each row for each of `values`, which go on past their ends as `beyond`. `network` takes windows laid
    /// end to end, and gives for each of them `ROWS` rows of frames.
    pub fn run<const ROWS: usize>(
        self,
        values: &[f32],
        beyond: [f32; 2],
        network: impl Fn(&[f32]) -> Result<Vec<f32>>,
    ) -> Result<[Vec<f32>; ROWS]> {
        let (Self { length, margin, batch }, count) = (self, values.len());
        let stride = length - 2 * margin;
        let mut padded = [&vec![beyond[0]; margin][..], values].concat();
        padded.resize(count.next_multiple_of(stride) + 2 * margin, beyond[1]);
        let windows: Vec<&[f32]> = padded.windows(length).step_by(stride).collect();
        let mut rows = [(); ROWS].map(|()| Vec::with_capacity(padded.len()));
        for batch in windows.chunks(batch) {
            let frames = network(&batch.concat())?;
            let step = batch.len() * ROWS * length / frames.len();
            for (i, frames) in frames.chunks(length / step).enumerate() {
                rows[i % ROWS].extend((margin..margin + stride).map(|place| frames[place / step]));
            }
        }
        Ok(rows.map(|mut row| {
            row.truncate(count);
            row
        }))
    }
}

#[cfg(test)]
fn assert_close(ours: &[f32], theirs: &[f32]) {
    assert_eq!(ours.len(), theirs.len());
    let pairs = || ours.iter().zip(theirs);
    // Sixteen bits hold no logit beyond 16.
    let logits =
        pairs().map(|(ours, theirs)| (ours - theirs.clamp(-16.0, 16.0)).abs()).sum::<f32>() / ours.len() as f32;
    let chances = pairs().map(|(ours, theirs)| (sigmoid(*ours) - sigmoid(*theirs)).abs()).fold(0.0, f32::max);
    assert!(logits < 0.04 && chances < 0.05, "logits {logits} apart on average, and chances up to {chances}");
}

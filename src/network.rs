//! The trained networks, which are embedded in the program. `training/` makes them.

use std::sync::{Arc, OnceLock};

use rten::{Model, RunOptions, ThreadPool, Value, ValueView};

use crate::error::{Error, Result};

pub static BEATS: Network = Network::new("beats", include_bytes!("../assets/beats.onnx"));
pub static WAVES: Network = Network::new("waves", include_bytes!("../assets/waves.onnx"));
pub static CONTEXT: Network = Network::new("context", include_bytes!("../assets/context.onnx"));
pub static INTERVALS: Network = Network::new("intervals", include_bytes!("../assets/intervals.onnx"));

thread_local! {
    /// Chunks already run in parallel, so each network runs on one thread.
    static POOL: Arc<ThreadPool> = Arc::new(ThreadPool::with_num_threads(1));
}

pub struct Network {
    name: &'static str,
    bytes: &'static [u8],
    model: OnceLock<Result<Model>>,
}

impl Network {
    const fn new(name: &'static str, bytes: &'static [u8]) -> Self {
        Self { name, bytes, model: OnceLock::new() }
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::other(format!("the {} network failed: {cause}", self.name))
    }

    fn load(&self) -> Result<Model> {
        // Cross-validation swaps in networks that have not seen the records being scored.
        #[cfg(feature = "workbench")]
        if let Some(folder) = std::env::var_os("ISOLINE_MODELS") {
            let path = std::path::Path::new(&folder).join(self.name).with_extension("onnx");
            return Model::load_file(path).map_err(|error| self.fault(error));
        }
        Model::load(self.bytes.to_vec()).map_err(|error| self.fault(error))
    }

    /// Runs on one input, and gives each output flattened.
    pub fn run<const N: usize>(&self, shape: &[usize], input: &[f32]) -> Result<[Vec<f32>; N]> {
        // Loading waits on another pool. A rayon worker would take other work meanwhile, and that work would wait for
        // this load for ever; so a plain thread loads.
        let load = || {
            std::thread::scope(|scope| scope.spawn(|| self.load()).join())
                .unwrap_or_else(|_| Err(self.fault("it did not load")))
        };
        let model = self.model.get_or_init(load).as_ref().map_err(Error::clone)?;
        let input = ValueView::from_shape(shape, input).map_err(|error| self.fault(error))?;
        let mut options = RunOptions::default();
        options.thread_pool = Some(POOL.with(Arc::clone));
        let outputs = model.run(vec![(model.input_ids()[0], input.into())], model.output_ids(), Some(options));
        let flatten = |value: Value| match shape.len() {
            3 => value.into_shape_vec::<f32, 3>().map(|(_, values)| values),
            _ => value.into_shape_vec::<f32, 4>().map(|(_, values)| values),
        };
        let outputs: Result<Vec<_>, _> = outputs.map_err(|error| self.fault(error))?.into_iter().map(flatten).collect();
        outputs.map_err(|error| self.fault(error))?.try_into().map_err(|_| self.fault("it has the wrong outputs"))
    }

    /// Runs along a sequence of any length, in overlapping blocks. Rows are features, and columns are steps.
    pub fn run_along(&self, rows: &[Vec<f32>]) -> Result<Vec<Vec<f32>>> {
        const BLOCK: usize = 8192;
        const REACH: usize = 64;
        let steps = rows[0].len();
        let mut result: Vec<Vec<f32>> = Vec::new();
        for first in (0..steps).step_by(BLOCK) {
            let count = BLOCK.min(steps - first);
            let width = count + 2 * REACH;
            // Past either end the sequence is mirrored, so that a short record still looks like a rhythm.
            let source = |i: usize| {
                let place = (first as i64 + i as i64 - REACH as i64).rem_euclid(2 * steps as i64) as usize;
                place.min(2 * steps - 1 - place)
            };
            let input: Vec<f32> = rows.iter().flat_map(|row| (0..width).map(move |i| row[source(i)])).collect();
            let [output] = self.run(&[1, rows.len(), 1, width], &input)?;
            result.resize(output.len() / width, Vec::new());
            for (row, part) in result.iter_mut().zip(output.chunks(width)) {
                row.extend_from_slice(&part[REACH..REACH + count]);
            }
        }
        Ok(result)
    }
}

pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

pub fn softmax<const N: usize>(logits: [f32; N]) -> [f32; N] {
    let top = logits.into_iter().fold(f32::NEG_INFINITY, f32::max);
    let weights = logits.map(|logit| (logit - top).exp());
    let sum: f32 = weights.iter().sum();
    weights.map(|weight| weight / sum)
}

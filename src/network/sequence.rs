//! The networks of `auto` that take a step for each beat. They mirror `training/train_intervals.py` and
//! `training/train_context.py`.

use std::sync::LazyLock;

use super::along;
use super::block::{Filters, Residual, load};
use super::layer::{Plain, Sheet, UNIT, whole};
use crate::error::{Error, Result};

static INTERVALS: LazyLock<Result<Intervals>> = LazyLock::new(|| load("intervals", INTERVALS_FILE, Intervals::of));
static PATTERNS: LazyLock<Result<Intervals>> = LazyLock::new(|| load("patterns", PATTERNS_FILE, Intervals::of));
static CONTEXT: LazyLock<Result<Classes>> = LazyLock::new(|| load("context", CONTEXT_FILE, Classes::of));
const INTERVALS_FILE: &[u8] = include_bytes!("../../assets/intervals.onnx");
const PATTERNS_FILE: &[u8] = include_bytes!("../../assets/patterns.onnx");
const CONTEXT_FILE: &[u8] = include_bytes!("../../assets/context.onnx");
/// How many features the context network reads.
const FEATURES: usize = 58;

/// One feature of each beat, in the networks' own 16 bits, which halves the memory that a long recording takes.
#[derive(Clone)]
pub struct Row(Vec<i16>);

impl Row {
    pub fn picked(&self, beats: impl Iterator<Item = usize>) -> Self {
        Self(beats.map(|beat| self.0[beat]).collect())
    }

    #[cfg(any(test, feature = "workbench"))]
    pub fn values(&self) -> impl Iterator<Item = f32> {
        self.0.iter().map(|&value| f32::from(value) / UNIT)
    }
}

impl FromIterator<f32> for Row {
    fn from_iter<I: IntoIterator<Item = f32>>(values: I) -> Self {
        let mut row: Vec<i16> = values.into_iter().map(|value| whole(value, UNIT)).collect();
        row.shrink_to_fit();
        Self(row)
    }
}

impl AsRef<[i16]> for Row {
    fn as_ref(&self) -> &[i16] {
        &self.0
    }
}

struct Intervals(Plain<6, 24>, Residual<24, 3>, Plain<24, 8>);

impl Intervals {
    fn of(all: &mut Filters) -> Option<Self> {
        Some(Self(Plain::of(&all.next()?, true)?, Residual::of(all, 7)?, Plain::of(&all.next()?, false)?))
    }
}

/// Which of the two interval networks; `training/train_intervals.py` says how they differ.
#[derive(Clone, Copy)]
pub enum Judged {
    Alone,
    BesideSignal,
}

/// The logit of atrial fibrillation at each beat.
pub fn intervals(rows: &[Row], judged: Judged) -> Result<Vec<f32>> {
    let Intervals(first, middle, last) = [&INTERVALS, &PATTERNS][judged as usize].as_ref().map_err(Error::clone)?;
    let run =
        |input: &[i16], steps| Ok(last.run::<4>(&middle.run(first.run::<3>(&Sheet::of_rows(input, steps)))).channel(0));
    Ok(along(rows, run)?.pop().unwrap_or_default())
}

struct Classes {
    near: (Plain<FEATURES, 32>, Residual<32, 2>),
    far: (Plain<32, 16>, Residual<16, 4>),
    head: (Plain<48, 32>, Plain<32, 8>),
}

impl Classes {
    fn of(all: &mut Filters) -> Option<Self> {
        Some(Self {
            near: (Plain::of(&all.next()?, true)?, Residual::of(all, 1)?),
            far: (Plain::of(&all.next()?, true)?, Residual::of(all, 4)?),
            head: (Plain::of(&all.next()?, true)?, Plain::of(&all.next()?, false)?),
        })
    }

    fn run(&self, input: &[i16], steps: usize) -> Vec<f32> {
        let near = self.near.1.run(self.near.0.run::<2>(&Sheet::of_rows(input, steps)));
        let (far, mut both) = (self.far.1.run(self.far.0.run::<4>(&near)), Sheet::new(steps));
        for (both, (near, far)) in both.rows_mut().iter_mut().zip(near.rows().iter().zip(far.rows())) {
            both[..32].copy_from_slice(near);
            both[32..].copy_from_slice(far);
        }
        let corrections = self.head.1.run::<4>(&self.head.0.run::<2>(&both));
        (0..4)
            .flat_map(|class| corrections.channel(class))
            .zip(input)
            .map(|(change, &own)| change + 2.0 * f32::from(own) / UNIT)
            .collect()
    }
}

/// The logits of N, S, V and F at each beat.
pub fn context(rows: &[Row]) -> Result<[Vec<f32>; 4]> {
    let network = CONTEXT.as_ref().map_err(Error::clone)?;
    let mut logits = along(rows, |input, steps| Ok(network.run(input, steps)))?.into_iter();
    Ok(std::array::from_fn(|_| logits.next().unwrap_or_default()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Network, Rows, assert_close};

    #[test]
    fn the_networks_equal_their_files_in_a_general_runtime_but_for_rounding() {
        let mut random = fastrand::Rng::with_seed(1);
        for beats in [1, 77, 9001] {
            let rows: Vec<Row> =
                (0..FEATURES).map(|_| (0..beats).map(|_| 2.0 * random.f32() - 1.0).collect()).collect();
            let floats: Rows = rows.iter().map(|row| row.values().collect()).collect();
            for (name, file, judged) in
                [("intervals", INTERVALS_FILE, Judged::Alone), ("patterns", PATTERNS_FILE, Judged::BesideSignal)]
            {
                let theirs = Network::new(name, file).run_along(&floats[..5]).unwrap();
                assert_close(&intervals(&rows[..5], judged).unwrap(), &theirs[0]);
            }
            let theirs = Network::new("context", CONTEXT_FILE).run_along(&floats).unwrap();
            assert_close(&context(&rows).unwrap().concat(), &theirs.concat());
        }
    }
}

//! The network of `auto` that reads the mean of a few cycles. It mirrors `training/train_flutter.py`.

use std::sync::LazyLock;

use super::block::{Filters, load};
use super::layer::{Plain, Sheet, UNIT, whole};
use crate::error::{Error, Result};

static FLUTTER: LazyLock<Result<Flutter>> = LazyLock::new(|| load("flutter", FILE, Flutter::of));
const FILE: &[u8] = include_bytes!("../../assets/flutter.onnx");
pub const STEPS: usize = 64;
const INPUTS: usize = 2 * STEPS + 2;

/// Of one lead: the mean cycle, half of how its two halves differ, their size and the interval.
pub type Cycle = [f32; INPUTS];

struct Flutter {
    encode: (Plain<INPUTS, 128>, Plain<128, 96>, Plain<96, 32>),
    read: (Plain<32, 32>, Plain<32, 8>),
}

impl Flutter {
    fn of(all: &mut Filters) -> Option<Self> {
        Some(Self {
            encode: (Plain::of(&all.next()?, true)?, Plain::of(&all.next()?, true)?, Plain::of(&all.next()?, true)?),
            read: (Plain::of(&all.next()?, true)?, Plain::of(&all.next()?, false)?),
        })
    }
}

/// The logit of atrial flutter for each pair of leads.
pub fn logits(pairs: &[[Cycle; 2]]) -> Result<Vec<f32>> {
    let Flutter { encode, read } = FLUTTER.as_ref().map_err(Error::clone)?;
    let (mut input, mut pooled) = (Sheet::new(2 * pairs.len()), Sheet::new(pairs.len()));
    for (row, cycle) in input.rows_mut().iter_mut().zip(pairs.as_flattened()) {
        *row = cycle.map(|value| whole(value, UNIT));
    }
    let codes = encode.2.run::<2>(&encode.1.run::<1>(&encode.0.run::<1>(&input)));
    for (mean, [one, other]) in pooled.rows_mut().iter_mut().zip(codes.rows().as_chunks().0) {
        *mean = std::array::from_fn(|code| one[code].midpoint(other[code]));
    }
    Ok(read.1.run::<4>(&read.0.run::<2>(&pooled)).channel(0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Network, assert_close};

    #[test]
    fn the_network_equals_its_file_in_a_general_runtime_but_for_rounding() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut cycle = || -> Cycle {
            let pace = 0.2 + 0.3 * random.f32();
            std::array::from_fn(|i| f32::from(i < STEPS) * (pace * i as f32).sin() + 0.3 * (random.f32() - 0.5))
        };
        let pairs: Vec<[Cycle; 2]> = (0..37).map(|_| [cycle(), cycle()]).collect();
        let rows = (0..INPUTS).flat_map(|i| pairs.as_flattened().iter().map(move |cycle| whole(cycle[i], UNIT)));
        let rows: Vec<f32> = rows.map(|value| f32::from(value) / UNIT).collect();
        let [theirs] = Network::new("flutter", FILE).run(&[1, INPUTS, 1, 2 * pairs.len()], &rows).unwrap();
        assert_close(&logits(&pairs).unwrap(), &theirs);
        assert!(logits(&[]).unwrap().is_empty());
    }
}

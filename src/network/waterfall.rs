//! The network of `auto` that reads the cycles of successive beats. It mirrors `training/train_waterfall.py`.

use std::sync::LazyLock;

use super::Rows;
use super::block::{Filters, Residual, load};
use super::layer::{Plain, Sheet, UNIT, whole};
use super::sequence::Row;
use crate::dsp::vectorised;
use crate::error::{Error, Result};

static WATERFALL: LazyLock<Result<Waterfall>> = LazyLock::new(|| load("waterfall", FILE, Waterfall::of));
const FILE: &[u8] = include_bytes!("../../assets/waterfall.onnx");
pub const POINTS: usize = 96;
const CODES: usize = 32;
const TIMING: usize = 4;

pub type Cycle = [f32; POINTS];

struct Waterfall {
    encode: (Plain<4, 16>, Plain<16, 32>, Residual<32, 2>, Plain<32, CODES>),
    read: (Plain<{ 2 * CODES + TIMING }, 48>, Residual<48, 1>, Plain<48, 8>),
}

/// What the network reads at one point: a cycle, the usual one, and their difference, each within ±4.
#[inline(always)]
fn curves(own: f32, usual: f32) -> [f32; 3] {
    [own, usual, 2.0 * (own - usual)].map(|value| 4.0 * value / (1.0 + value.abs()))
}

impl Waterfall {
    fn of(all: &mut Filters) -> Option<Self> {
        let (first, second) = (Plain::of(&all.next()?, true)?, Plain::of(&all.next()?, true)?);
        Some(Self {
            encode: (first, second, Residual::of(all, 1)?, Plain::of(&all.next()?, true)?),
            read: (Plain::of(&all.next()?, true)?, Residual::of(all, 6)?, Plain::of(&all.next()?, false)?),
        })
    }

    /// The cycles lie end to end, so that the last stride gives one code for each.
    fn encode(&self, [own, usual]: &[Vec<Cycle>; 2]) -> Sheet<CODES> {
        let mut points = Sheet::new(own.len() * POINTS);
        vectorised(
            #[inline(always)]
            |_| {
                for ((row, &own), &usual) in
                    points.rows_mut().iter_mut().zip(own.as_flattened()).zip(usual.as_flattened())
                {
                    let [own, usual, apart] = curves(own, usual);
                    *row = [whole(own, UNIT), whole(usual, UNIT), whole(apart, UNIT), 0];
                }
            },
        );
        let (first, second, middle, last) = &self.encode;
        last.run::<2>(&middle.run(second.run::<2>(&first.run::<4>(&points))))
    }
}

/// For each beat, the logits of N, S, V and F. Each of one or two `leads` holds the beats' cycles, and
/// then the usual cycle at each.
pub fn logits(leads: &[[Vec<Cycle>; 2]], timing: &[Row]) -> Result<Rows> {
    let network = WATERFALL.as_ref().map_err(Error::clone)?;
    let codes: Vec<Sheet<CODES>> = leads.iter().map(|lead| network.encode(lead)).collect();
    let (one, other) = (codes[0].rows(), codes[codes.len() - 1].rows());
    let mut pooled = Sheet::new(one.len());
    for (beat, row) in pooled.rows_mut().iter_mut().enumerate() {
        for (code, (&one, &other)) in one[beat].iter().zip(&other[beat]).enumerate() {
            (row[code], row[CODES + code]) = (one.midpoint(other), one.max(other));
        }
        row[2 * CODES..].iter_mut().zip(timing).for_each(|(value, row)| *value = row.as_ref()[beat]);
    }
    let (first, middle, last) = &network.read;
    let logits = last.run::<4>(&middle.run(first.run::<1>(&pooled)));
    Ok((0..4).map(|output| logits.channel(output)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Network, assert_close};

    #[test]
    fn the_network_equals_its_file_in_a_general_runtime_but_for_rounding() {
        let (demo, mut random) = (crate::testing::demo_leads(60.0, 125.0), fastrand::Rng::with_seed(1));
        for beats in [1, 67] {
            let cycles = |lead: usize, first: usize| demo[lead][first..].as_chunks().0[..beats].to_vec();
            let leads = [0, 1].map(|lead| [cycles(lead, 0), cycles(lead, 101)]);
            let timing: Vec<Row> = (0..TIMING).map(|_| (0..beats).map(|_| random.f32() - 0.5).collect()).collect();
            let mut input = Vec::new();
            for beat in 0..beats {
                for [own, usual] in &leads {
                    input.extend(own[beat].iter().zip(usual[beat]).flat_map(|(&own, usual)| curves(own, usual)));
                }
                input.extend(timing.iter().filter_map(|row| row.values().nth(beat)));
            }
            let [theirs] = Network::new("waterfall", FILE).run(&[1, beats, input.len() / beats], &input).unwrap();
            assert_close(&logits(&leads, &timing).unwrap().concat(), &theirs[..4 * beats]);
        }
    }
}

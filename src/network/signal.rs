//! The networks of `auto` that read the leads themselves. They mirror `train_beats.py`, `train_vf.py` and `train_waves.py`
//! in `training`.

use std::sync::LazyLock;

use super::Rows;
use super::block::{Context, Filters, Residual, load};
use super::layer::{Plain, ROUNDER, Sheet, Triple, UNIT};
use crate::dsp::{Vectors, vectorised};
use crate::error::{Error, Result};

static BEATS: LazyLock<Result<Beats>> = LazyLock::new(|| load("beats", BEATS_FILE, Beats::of));
static VF: LazyLock<Result<Vf>> = LazyLock::new(|| load("vf", VF_FILE, Vf::of));
static WAVES: LazyLock<Result<Waves>> = LazyLock::new(|| load("waves", WAVES_FILE, Waves::of));
const BEATS_FILE: &[u8] = include_bytes!("../../assets/beats.onnx");
const VF_FILE: &[u8] = include_bytes!("../../assets/vf.onnx");
const WAVES_FILE: &[u8] = include_bytes!("../../assets/waves.onnx");
/// The samples in the wave network's coarsest step.
pub const WAVE_STEP: usize = 32;

struct Beats {
    first: Plain<1, 32>,
    second: Triple<32>,
    encode: Residual<32, 2>,
    rate: (Plain<32, 8>, Residual<8, 4>, Plain<8, 8>),
    read: (Residual<32, 2>, Context<32, 48, 1>, Residual<32, 2>, Plain<32, 16>),
}

impl Beats {
    fn of(all: &mut Filters) -> Option<Self> {
        Some(Self {
            first: Plain::for_lead(&all.next()?)?,
            second: Triple::of(&all.next()?)?,
            encode: Residual::of(all, 2)?,
            rate: (Plain::of(&all.next()?, true)?, Residual::of(all, 2)?, Plain::of(&all.next()?, false)?),
            read: (Residual::of(all, 1)?, Context::of(all, 5)?, Residual::of(all, 2)?, Plain::of(&all.next()?, false)?),
        })
    }

    /// A lead's codes, and its rating: the logit of its weight, and that of noise.
    fn encode(&self, lead: &[f32]) -> (Sheet<32>, Sheet<8>) {
        let first = self.first.run::<2>(&Sheet::of_lead(lead, 16));
        let mut second = Sheet::like(&first);
        self.second.run::<2, false>(&first, &mut second);
        drop(first);
        let codes = self.encode.run(second);
        let rating = self.rate.2.run::<4>(&self.rate.1.run(self.rate.0.run::<4>(&codes)));
        (codes, rating)
    }
}

/// For every fourth sample of leads of one length: ten logits, and each lead's logit of noise.
pub fn beats(leads: &[Vec<f32>]) -> Result<(Rows, Rows)> {
    let network = BEATS.as_ref().map_err(Error::clone)?;
    let (mut pooled, rating) = network.encode(&leads[0]);
    let mut totals: Vec<f32> = rating.rows().iter().map(|row| exponential(Vectors::default(), row[0])).collect();
    let mut noise = vec![rating.channel(1)];
    // The softmax over the leads, one lead at a time.
    for (codes, rating) in leads[1..].iter().map(|lead| network.encode(lead)) {
        vectorised(
            #[inline(always)]
            |vectors| {
                let rows = pooled.rows_mut().iter_mut().zip(codes.rows());
                for ((mean, own), (total, rating)) in rows.zip(totals.iter_mut().zip(rating.rows())) {
                    let weight = exponential(vectors, rating[0]);
                    *total += weight;
                    let (share, mut mixed) = (weight / *total, *own);
                    for (own, &mean) in mixed.iter_mut().zip(&*mean) {
                        let change = vectors.mul_add(f32::from(own.wrapping_sub(mean)), share, ROUNDER);
                        *own = mean.wrapping_add(change.to_bits() as i16);
                    }
                    *mean = mixed;
                }
            },
        );
        noise.push(rating.channel(1));
    }
    let (near, context, late, last) = &network.read;
    let logits = last.run::<4>(&late.run(context.run(near.run(pooled))));
    Ok(((0..10).map(|output| logits.channel(output)).collect(), noise))
}

/// The exponential of a logit, to four digits, in steps that become vector instructions.
#[inline(always)]
fn exponential(vectors: Vectors, logit: i16) -> f32 {
    let power = f32::from(logit) * (std::f32::consts::LOG2_E / UNIT);
    let whole = power + ROUNDER;
    let rest = power - (whole - ROUNDER);
    let mut value = 0.009_618;
    for term in [0.055_504, 0.240_227, std::f32::consts::LN_2, 1.0] {
        value = vectors.mul_add(value, rest, term);
    }
    f32::from_bits(value.to_bits().wrapping_add(whole.to_bits() << 23))
}

struct Vf(Plain<1, 32>, Residual<32, 2>, Context<32, 32, 2>, Plain<32, 16>);

impl Vf {
    fn of(all: &mut Filters) -> Option<Self> {
        let (first, near, context) = (Plain::for_lead(&all.next()?)?, Residual::of(all, 2)?, Context::of(all, 3)?);
        Some(Self(first, near, context, Plain::of(&all.next()?, false)?))
    }
}

/// For every fourth sample of two leads of one length: the logit of ventricular flutter or fibrillation.
pub fn ventricular_fibrillation(leads: [&[f32]; 2]) -> Result<Vec<f32>> {
    let Vf(first, near, context, last) = VF.as_ref().map_err(Error::clone)?;
    let [mut pooled, other] = leads.map(|lead| near.run(first.run::<2>(&Sheet::of_lead(lead, 16))));
    for (mean, &other) in pooled.rows_mut().as_flattened_mut().iter_mut().zip(other.rows().as_flattened()) {
        *mean = mean.midpoint(other);
    }
    Ok(last.run::<4>(&context.run(pooled)).channel(0))
}

struct Waves(Plain<1, 32>, Residual<32, 2>, Context<32, 32, 2>, Residual<32, 2>, Plain<32, 24>);

impl Waves {
    fn of(all: &mut Filters) -> Option<Self> {
        let (first, near, context) = (Plain::for_lead(&all.next()?)?, Residual::of(all, 2)?, Context::of(all, 3)?);
        let (late, mut last) = (Residual::of(all, 2)?, all.next().filter(|last| last.shape == [32, 32, 1])?);
        // A step gives eight logits of no wave, and then eight of each wave. Only the waves' lead over no wave counts.
        let lead = |all: &[f32]| {
            let (none, waves) = all.split_at(all.len() / 4);
            waves.iter().zip(none.iter().cycle()).map(|(wave, none)| wave - none).collect()
        };
        (last.shape[0], last.weights, last.bias) = (24, lead(&last.weights), lead(&last.bias));
        Some(Self(first, near, context, late, Plain::of(&last, false)?))
    }
}

/// The chances of P, QRS and T for each sample.
pub fn waves(lead: &[f32]) -> Result<[Vec<f32>; 3]> {
    let Waves(first, near, context, late, last) = WAVES.as_ref().map_err(Error::clone)?;
    let steps = last.run::<3>(&late.run(context.run(near.run(first.run::<2>(&Sheet::of_lead(lead, WAVE_STEP))))));
    let mut chances = [(); 3].map(|()| Vec::with_capacity(8 * steps.rows().len()));
    vectorised(
        #[inline(always)]
        |vectors| {
            for step in steps.rows() {
                let (mut odds, mut shares) = ([[0.0; 8]; 3], [0.0; 8]);
                for (odds, logits) in odds.iter_mut().zip(step.as_chunks::<8>().0) {
                    for lane in 0..8 {
                        odds[lane] = exponential(vectors, logits[lane]);
                    }
                }
                for lane in 0..8 {
                    shares[lane] = (1.0 + odds[0][lane] + odds[1][lane] + odds[2][lane]).recip();
                }
                for (chances, mut odds) in chances.iter_mut().zip(odds) {
                    odds.iter_mut().zip(&shares).for_each(|(odds, share)| *odds *= share);
                    chances.extend_from_slice(&odds);
                }
            }
        },
    );
    for row in &mut chances {
        row.truncate(lead.len());
    }
    Ok(chances)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{extremes, mean};
    use crate::network::{Network, assert_close, sigmoid, softmax_rows};

    #[test]
    fn the_networks_equal_their_files_in_a_general_runtime_but_for_rounding() {
        let artefact: Vec<f32> = (0..3984).map(|i| if i * i % 251 < 125 { 3.9 } else { -3.9 }).collect();
        for samples in [32, 224, 3968] {
            let demo = crate::testing::demo_leads(40.0, 125.0);
            let leads: Vec<_> = [&demo[0], &demo[1], &artefact].map(|lead| lead[..samples].to_vec()).into();
            let [theirs] = Network::new("waves", WAVES_FILE).run(&[1, 1, samples], &leads[0]).unwrap();
            let theirs = softmax_rows(std::array::from_fn(|class| theirs[class * samples..][..samples].to_vec()));
            let apart = waves(&leads[0]).unwrap().concat().into_iter().zip(theirs.concat()).map(|(a, b)| (a - b).abs());
            let apart: Vec<f32> = apart.collect();
            assert!(apart.len() == 3 * samples && mean(&apart) < 0.002 && extremes(&apart).1 < 0.05);
            let [theirs] = Network::new("vf", VF_FILE).run(&[1, 2, samples], &leads[..2].concat()).unwrap();
            assert_close(&ventricular_fibrillation([&leads[0], &leads[1]]).unwrap(), &theirs);
            let [frames, noise] = Network::new("beats", BEATS_FILE).run(&[1, 3, samples], &leads.concat()).unwrap();
            let ours = beats(&leads).unwrap();
            assert_close(&ours.0.concat(), &frames);
            let (clean, spoilt) = noise.split_at(samples / 2);
            assert_close(&ours.1[..2].concat(), clean);
            // The artefact saturates the first layer. That moves its logit of noise, but hardly the chance.
            assert!(
                ours.1[2].iter().zip(spoilt).all(|(&ours, &theirs)| (sigmoid(ours) - sigmoid(theirs)).abs() < 0.05)
            );
        }
    }
}

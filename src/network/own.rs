//! The two networks of `auto`, which read every sample of every lead. They mirror `training/train_beats.py` and
//! `training/train_waves.py`, and take the weights from the ONNX files.

use std::sync::LazyLock;

use rten_onnx::onnx::{ModelProto, NodeProto};

use super::layer::{Filter, Plain, Sheet, Triple};
use super::trained;
use crate::dsp::vectorised;
use crate::error::{Error, Result};

/// The length of an input is a whole number of these.
const INPUT_STEP: usize = 16;

static BEATS: LazyLock<Result<Beats>> = LazyLock::new(|| load("beats", BEATS_FILE, Beats::of));
static WAVES: LazyLock<Result<Waves>> = LazyLock::new(|| load("waves", WAVES_FILE, Waves::of));
const BEATS_FILE: &[u8] = include_bytes!("../../assets/beats.onnx");
const WAVES_FILE: &[u8] = include_bytes!("../../assets/waves.onnx");

/// A model's convolutions, in order.
type Filters = std::vec::IntoIter<Filter>;

fn filters(bytes: &[u8]) -> Option<Filters> {
    let graph = ModelProto::parse_buf(bytes).ok()?.graph?;
    let tensor = |name: &String| {
        let tensor = graph.initializer.iter().find(|tensor| tensor.name.as_ref() == Some(name))?;
        let values = tensor.raw_data.as_ref()?.borrow().as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
        Some((&tensor.dims, values))
    };
    let filter = |node: &NodeProto| {
        let ((shape, weights), (_, bias)) = (tensor(node.input.get(1)?)?, tensor(node.input.get(2)?)?);
        let along_time = |name: &str| {
            Some(*node.attribute.iter().find(|held| held.name.as_deref() == Some(name))?.ints.last()? as usize)
        };
        let &[outputs, inputs, 1, taps] = &shape[..] else { return None };
        let (stride, dilation, padding) = (along_time("strides")?, along_time("dilations")?, along_time("pads")?);
        Some(Filter {
            shape: [outputs, inputs, taps].map(|size| size as usize),
            weights,
            bias,
            stride,
            dilation,
            padding,
        })
    };
    let convolutions = graph.node.iter().filter(|node| node.op_type.as_deref() == Some("Conv"));
    convolutions.map(filter).collect::<Option<Vec<_>>>().map(Vec::into_iter)
}

fn load<T>(name: &str, embedded: &'static [u8], build: fn(&mut Filters) -> Option<T>) -> Result<T> {
    let filters = filters(&trained(&format!("{name}.onnx"), embedded)?);
    let network = filters.and_then(|mut filters| build(&mut filters).filter(|_| filters.next().is_none()));
    network.ok_or_else(|| Error::other(format!("the {name} network does not have the layers that Isoline expects")))
}

/// Convolutions that are each added to their own input. `T` tiles of `C` channels fill the registers.
struct Residual<const C: usize, const T: usize>(Vec<Triple<C>>);

impl<const C: usize, const T: usize> Residual<C, T> {
    fn of(filters: &mut Filters, count: usize) -> Option<Self> {
        (0..count).map(|_| Triple::of(&filters.next()?)).collect::<Option<_>>().map(Self)
    }

    fn run(&self, mut sheet: Sheet<C>) -> Sheet<C> {
        let mut spare = Sheet::like(&sheet);
        for layer in &self.0 {
            layer.run::<T>(&sheet, 1.0, &mut spare);
            std::mem::swap(&mut sheet, &mut spare);
        }
        sheet
    }
}

/// Adds a wide view, worked out at a quarter of the rate.
struct Context<const C: usize, const INNER: usize, const T: usize> {
    down: Plain<C, INNER>,
    slow: Residual<INNER, T>,
    back: Plain<INNER, C>,
}

impl<const C: usize, const INNER: usize, const T: usize> Context<C, INNER, T> {
    fn of(filters: &mut Filters, count: usize) -> Option<Self> {
        let (down, slow) = (Plain::of(&filters.next()?, true)?, Residual::of(filters, count)?);
        Some(Self { down, slow, back: Plain::of(&filters.next()?, true)? })
    }

    fn run(&self, mut sheet: Sheet<C>) -> Sheet<C> {
        let wide = self.back.run::<2>(&self.slow.run(self.down.run::<T>(&sheet)));
        vectorised(
            #[inline(always)]
            |_| {
                for (rows, &wide) in sheet.rows_mut().as_chunks_mut::<4>().0.iter_mut().zip(wide.rows()) {
                    for row in rows {
                        row.iter_mut().zip(&wide).for_each(|(value, wide)| *value += wide);
                    }
                }
            },
        );
        sheet
    }
}

fn sheet_of(lead: &[f32]) -> Sheet<1> {
    let mut sheet = Sheet::new(lead.len().next_multiple_of(INPUT_STEP));
    sheet.rows_mut()[lead.len()..].fill([0.0]);
    sheet.rows_mut().as_flattened_mut()[..lead.len()].copy_from_slice(lead);
    sheet
}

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
            first: Plain::of(&all.next()?, true)?,
            second: Triple::of(&all.next()?)?,
            encode: Residual::of(all, 2)?,
            rate: (Plain::of(&all.next()?, true)?, Residual::of(all, 2)?, Plain::of(&all.next()?, false)?),
            read: (Residual::of(all, 1)?, Context::of(all, 5)?, Residual::of(all, 2)?, Plain::of(&all.next()?, false)?),
        })
    }

    /// A lead's codes, and its rating: the logit of its weight, and that of noise.
    fn encode(&self, lead: &[f32]) -> (Sheet<32>, Sheet<8>) {
        let first = self.first.run::<2>(&sheet_of(lead));
        let mut second = Sheet::like(&first);
        self.second.run::<2>(&first, 0.0, &mut second);
        drop(first);
        let codes = self.encode.run(second);
        let rating = self.rate.2.run::<4>(&self.rate.1.run(self.rate.0.run::<4>(&codes)));
        (codes, rating)
    }
}

/// For every fourth sample of leads of one length: ten logits, and each lead's logit of noise.
pub fn beats(leads: &[Vec<f32>]) -> Result<(Sheet<16>, Vec<Vec<f32>>)> {
    let network = BEATS.as_ref().map_err(Error::clone)?;
    let noise_of = |rating: &Sheet<8>| rating.rows().iter().map(|row| row[1]).collect();
    let (mut pooled, mut so_far) = network.encode(&leads[0]);
    let mut noise = vec![noise_of(&so_far)];
    // The softmax over the leads, one lead at a time: `so_far` holds the logarithm of the summed weights.
    for (codes, rating) in leads[1..].iter().map(|lead| network.encode(lead)) {
        let ratings = so_far.rows_mut().iter_mut().zip(rating.rows());
        vectorised(
            #[inline(always)]
            |_| {
                for ((sum, own), ([total, ..], [weight, ..])) in
                    pooled.rows_mut().iter_mut().zip(codes.rows()).zip(ratings)
                {
                    let both = 1.0 + (-(*total - weight).abs()).exp();
                    let share = if *weight > *total { 1.0 / both } else { 1.0 - 1.0 / both };
                    *total = total.max(*weight) + both.ln();
                    let mut mixed = *own;
                    mixed.iter_mut().zip(*sum).for_each(|(own, sum)| *own = sum + share * (*own - sum));
                    *sum = mixed;
                }
            },
        );
        noise.push(noise_of(&rating));
    }
    let (near, context, late, last) = &network.read;
    Ok((last.run::<4>(&late.run(context.run(near.run(pooled)))), noise))
}

struct Waves(Plain<1, 24>, Residual<24, 3>, Context<24, 40, 2>, Residual<24, 3>, Plain<24, 16>);

impl Waves {
    fn of(all: &mut Filters) -> Option<Self> {
        let (first, near, context) = (Plain::of(&all.next()?, true)?, Residual::of(all, 2)?, Context::of(all, 4)?);
        Some(Self(first, near, context, Residual::of(all, 2)?, Plain::of(&all.next()?, false)?))
    }
}

/// The logits of no wave, P, QRS and T for each sample.
pub fn waves(lead: &[f32]) -> Result<[Vec<f32>; 4]> {
    let Waves(first, near, context, late, last) = WAVES.as_ref().map_err(Error::clone)?;
    let phases = last.run::<3>(&late.run(context.run(near.run(first.run::<2>(&sheet_of(lead))))));
    Ok(std::array::from_fn(|class| {
        let own: Vec<[f32; 4]> = phases.rows().iter().map(|row| row.as_chunks().0[class]).collect();
        let mut own = own.into_flattened();
        own.truncate(lead.len());
        own
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Network, sigmoid};

    fn assert_close(ours: impl Iterator<Item = f32>, theirs: &[f32]) {
        let pairs: Vec<(f32, &f32)> = ours.zip(theirs).collect();
        assert_eq!(pairs.len(), theirs.len());
        let logits = pairs.iter().map(|(ours, theirs)| (ours - **theirs).abs()).sum::<f32>() / pairs.len() as f32;
        let chances = pairs.iter().map(|(ours, theirs)| (sigmoid(*ours) - sigmoid(**theirs)).abs()).fold(0.0, f32::max);
        assert!(logits < 0.04 && chances < 0.05, "logits {logits} apart on average, and chances up to {chances}");
    }

    #[test]
    fn both_networks_equal_their_files_in_a_general_runtime_but_for_rounding() {
        let artefact: Vec<f32> = (0..3984).map(|i| if i * i % 251 < 125 { 3.9 } else { -3.9 }).collect();
        for samples in [16, 208, 3984] {
            let demo = crate::testing::demo_leads(40.0, 125.0);
            let leads: Vec<_> = [&demo[0], &demo[1], &artefact].map(|lead| lead[..samples].to_vec()).into();
            let [theirs] = Network::new("waves", WAVES_FILE).run(&[1, 1, samples], &leads[0]).unwrap();
            assert_close(waves(&leads[0]).unwrap().concat().into_iter(), &theirs);
            let [frames, noise] = Network::new("beats", BEATS_FILE).run(&[1, 3, samples], &leads.concat()).unwrap();
            let ours = beats(&leads).unwrap();
            assert_close((0..10).flat_map(|output| ours.0.rows().iter().map(move |row| row[output])), &frames);
            assert_close(ours.1.concat().into_iter(), &noise);
        }
    }
}

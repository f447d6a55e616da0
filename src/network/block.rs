//! What the networks of `auto` are built from. It mirrors `training/network.py`, and takes the weights from ONNX files.

use rten_onnx::onnx::{ModelProto, NodeProto};

use super::layer::{Filter, MOST, Plain, Sheet, Triple};
use super::trained;
use crate::dsp::vectorised;
use crate::error::{Error, Result};

/// A model's convolutions, in order.
pub type Filters = std::vec::IntoIter<Filter>;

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

pub fn load<T>(name: &str, embedded: &'static [u8], build: fn(&mut Filters) -> Option<T>) -> Result<T> {
    let filters = filters(&trained(&format!("{name}.onnx"), embedded)?);
    let network = filters.and_then(|mut filters| build(&mut filters).filter(|_| filters.next().is_none()));
    network.ok_or_else(|| Error::other(format!("the {name} network does not have the layers that Isoline expects")))
}

/// Convolutions that are each added to their own input. `T` tiles of `C` channels fill the registers.
pub struct Residual<const C: usize, const T: usize>(Vec<Triple<C>>);

impl<const C: usize, const T: usize> Residual<C, T> {
    pub fn of(filters: &mut Filters, count: usize) -> Option<Self> {
        (0..count).map(|_| Triple::of(&filters.next()?)).collect::<Option<_>>().map(Self)
    }

    pub fn run(&self, mut sheet: Sheet<C>) -> Sheet<C> {
        let mut spare = Sheet::like(&sheet);
        for layer in &self.0 {
            layer.run::<T, true>(&sheet, &mut spare);
            std::mem::swap(&mut sheet, &mut spare);
        }
        sheet
    }
}

/// Adds a wide view, worked out at a quarter of the rate.
pub struct Context<const C: usize, const INNER: usize, const T: usize> {
    down: Plain<C, INNER>,
    slow: Residual<INNER, T>,
    back: Plain<INNER, C>,
}

impl<const C: usize, const INNER: usize, const T: usize> Context<C, INNER, T> {
    pub fn of(filters: &mut Filters, count: usize) -> Option<Self> {
        let (down, slow) = (Plain::of(&filters.next()?, true)?, Residual::of(filters, count)?);
        Some(Self { down, slow, back: Plain::of(&filters.next()?, true)? })
    }

    pub fn run(&self, mut sheet: Sheet<C>) -> Sheet<C> {
        let wide = self.back.run::<2>(&self.slow.run(self.down.run::<T>(&sheet)));
        vectorised(
            #[inline(always)]
            |_| {
                for (rows, &wide) in sheet.rows_mut().as_chunks_mut::<4>().0.iter_mut().zip(wide.rows()) {
                    for row in rows {
                        let mut sum = wide;
                        sum.iter_mut().zip(*row).for_each(|(sum, value)| *sum = sum.wrapping_add(value).min(MOST));
                        *row = sum;
                    }
                }
            },
        );
        sheet
    }
}

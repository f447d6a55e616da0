//! `fswt-svm`: a window slides over the frequency slice wavelet transform of each beat, and a Gaussian-kernel support
//! vector machine classifies the result. `training/train_fswt_svm.py` describes the file that holds the machine.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use crate::detect::{Inset, Trace};
use crate::dsp::{dot, mean};
use crate::error::{Error, Result};
use crate::excerpt::RATE;
use crate::network::trained;
use crate::record::Signal;

/// A beat is this many samples, of which [`BEFORE`] come before its mark.
const SIZE: usize = 256;
const BEFORE: usize = 150;
const SLICES: usize = 12;
const HOP: usize = 8;
const COLUMNS: usize = SIZE / HOP;
/// The sliding window covers two slices and four columns, and moves by two of each.
const WINDOWS: (usize, usize) = (SLICES / 2, COLUMNS / 2 - 1);
const FEATURES: usize = WINDOWS.0 * WINDOWS.1 + 6;
/// Beats on each side that are averaged, and whose intervals are summed up.
const NEIGHBOURS: usize = 3;
const REACH: usize = 8;
/// The logit for each unit of distance from the machine's boundary.
const STEEPNESS: f32 = 2.0;

type Picture = [[f32; COLUMNS]; SLICES];

/// The real and imaginary response in time of each Gaussian slice of the spectrum, twice over, since it is periodic.
static KERNELS: LazyLock<Vec<[Vec<f32>; 2]>> = LazyLock::new(|| {
    let kernel = |slice: usize| {
        let centre = 2.0 * 1.25_f64.powi(slice as i32);
        let weight =
            |bin: usize| (-0.5 * ((bin as f64 * RATE / SIZE as f64 - centre) / (0.5 * centre + 1.0)).powi(2)).exp();
        [f64::cos, f64::sin].map(|wave| {
            let tap = |lag: usize| {
                (1..SIZE / 2).map(|bin| weight(bin) * wave(TAU * (bin * lag) as f64 / SIZE as f64)).sum::<f64>()
            };
            (0..SIZE).map(|lag| (tap(lag) / SIZE as f64) as f32).collect::<Vec<_>>().repeat(2)
        })
    };
    (0..SLICES).map(kernel).collect()
});

static MACHINE: LazyLock<Result<Vec<f32>>> = LazyLock::new(|| {
    let bytes = trained("fswt-svm.f32", include_bytes!("../../assets/fswt-svm.f32"))?;
    Ok(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect())
});

/// The modulus of the transform of one beat, averaged with its neighbours.
fn picture(lead: &Signal, beats: &[usize], beat: usize) -> Picture {
    let (near, mut wave) =
        (&beats[beat.saturating_sub(NEIGHBOURS)..(beat + NEIGHBOURS + 1).min(beats.len())], [0.0; SIZE]);
    for at in near {
        for (i, sum) in wave.iter_mut().enumerate() {
            *sum += lead.values[(at + i).saturating_sub(BEFORE).min(lead.values.len() - 1)] / near.len() as f32;
        }
    }
    std::array::from_fn(|slice| {
        std::array::from_fn(|column| {
            let [re, im] = KERNELS[slice].each_ref().map(|kernel| dot(&wave, &kernel[SIZE - column * HOP..]));
            (re * re + im * im).sqrt()
        })
    })
}

fn features(picture: &Picture, logs: &[f32], beat: usize) -> Vec<f32> {
    let window = |i: usize| {
        let (slice, column) = (2 * (i / WINDOWS.1), 2 * (i % WINDOWS.1));
        (picture[slice..slice + 2].iter().flat_map(|row| &row[column..column + 4]).sum::<f32>() / 8.0 + 0.003).ln()
    };
    let around: Vec<f32> =
        (0..=2 * REACH).map(|i| logs[(beat + i).saturating_sub(REACH).min(logs.len() - 1)]).collect();
    let unlike = |lag: usize, steepness: f32| {
        around.iter().zip(&around[lag..]).map(|(a, b)| (steepness * (a - b).abs()).tanh()).sum::<f32>()
    };
    let at_lag = |lag: usize, steepness: f32| unlike(lag, steepness) / (around.len() - lag) as f32;
    let any_two = 2.0 * (1..around.len()).map(|lag| unlike(lag, 12.0)).sum::<f32>() / around.len().pow(2) as f32;
    let intervals = [at_lag(1, 12.0), at_lag(2, 12.0), at_lag(3, 12.0), any_two, at_lag(1, 40.0), mean(&around)];
    (0..WINDOWS.0 * WINDOWS.1).map(window).chain(intervals).collect()
}

/// The logit of atrial fibrillation at each beat. `beats` are positions in `lead`, and `logs` the logarithms of the
/// seconds before each.
pub fn logits(lead: &Signal, beats: &[usize], logs: &[f32], trace: &mut Trace) -> Result<Vec<f32>> {
    let machine = MACHINE.as_ref().map_err(Error::clone)?;
    let (scaling, vectors) = machine[1..].split_at(2 * FEATURES);
    let (vectors, _) = vectors.as_chunks::<{ FEATURES + 1 }>();
    let lengths: Vec<f32> = vectors.iter().map(|vector| dot(&vector[1..], &vector[1..])).collect();
    let logit = |beat: usize| {
        let mut point = features(&picture(lead, beats, beat), logs, beat);
        for (i, feature) in point.iter_mut().enumerate() {
            *feature = (*feature - scaling[i]) * scaling[FEATURES + i];
        }
        let own = dot(&point, &point);
        let votes =
            vectors.iter().zip(&lengths).map(|(v, length)| v[0] * (2.0 * dot(&v[1..], &point) - length - own).exp());
        // Thousands of large votes nearly cancel.
        STEEPNESS * (machine[0] + votes.map(f64::from).sum::<f64>() as f32)
    };
    trace.lens(|| {
        let (lead, beats) = (lead.clone(), beats.to_vec());
        move |seconds| {
            let nearest = (0..beats.len()).min_by_key(|&beat| beats[beat].abs_diff(lead.index(seconds)));
            let shade = |size: &f32| (255.0 * (1.0 + (size / 0.6).log10() / 2.0)) as u8;
            let inset = |beat: usize| Inset::Picture {
                title: "Frequency slices: 2 to 23 Hz, 1 s".to_owned(),
                width: COLUMNS,
                shades: picture(&lead, &beats, beat).iter().rev().flatten().map(shade).collect(),
            };
            nearest.map(inset).into_iter().collect()
        }
    });
    Ok((0..beats.len()).map(logit).collect())
}

//! How each storage format of signal(5) packs samples into bytes.

use wfdb::SignalFormat;

use crate::dsp::vectorised;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Packed(Packing),
    /// Format 8: each byte is the step from the signal's last value.
    Differences,
    /// Formats 508, 516 and 524.
    Flac {
        bits: u32,
    },
}

/// The formats in which any sample can be found without reading those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    F16,
    F24,
    F32,
    F61,
    F80,
    F160,
    F212,
    F310,
    F311,
}

impl Storage {
    pub fn of(format: SignalFormat) -> Option<Self> {
        Some(match format {
            SignalFormat::Format0 => return None,
            SignalFormat::Format8 => Self::Differences,
            SignalFormat::Flac8 => Self::Flac { bits: 8 },
            SignalFormat::Flac16 => Self::Flac { bits: 16 },
            SignalFormat::Flac24 => Self::Flac { bits: 24 },
            SignalFormat::Format16 => Self::Packed(Packing::F16),
            SignalFormat::Format24 => Self::Packed(Packing::F24),
            SignalFormat::Format32 => Self::Packed(Packing::F32),
            SignalFormat::Format61 => Self::Packed(Packing::F61),
            SignalFormat::Format80 => Self::Packed(Packing::F80),
            SignalFormat::Format160 => Self::Packed(Packing::F160),
            SignalFormat::Format212 => Self::Packed(Packing::F212),
            SignalFormat::Format310 => Self::Packed(Packing::F310),
            SignalFormat::Format311 => Self::Packed(Packing::F311),
        })
    }
}

/// The low `bits` of `word`, as a signed number.
fn signed(word: u32, bits: u32) -> i32 {
    (word << (32 - bits)) as i32 >> (32 - bits)
}

fn word<const N: usize>(bytes: &[u8], at: usize) -> u32 {
    let mut word = [0; 4];
    word[..N].copy_from_slice(&bytes[at..at + N]);
    u32::from_le_bytes(word)
}

impl Packing {
    /// The samples and the bytes of the smallest whole group.
    pub fn group(self) -> (u64, u64) {
        match self {
            Self::F80 => (1, 1),
            Self::F16 | Self::F61 | Self::F160 => (1, 2),
            Self::F24 => (1, 3),
            Self::F32 => (1, 4),
            Self::F212 => (2, 3),
            Self::F310 | Self::F311 => (3, 4),
        }
    }

    /// How many samples this many bytes hold; the last group may be incomplete.
    pub fn samples_in(self, bytes: u64) -> u64 {
        let (samples, size) = self.group();
        let partial = match (self, bytes % size) {
            (Self::F212 | Self::F311, 2) | (Self::F310, 2 | 3) => 1,
            (Self::F311, 3) => 2,
            _ => 0,
        };
        bytes / size * samples + partial
    }

    /// Decodes the sample at each of `indices`, counted from the start of `bytes`, which holds whole groups.
    /// The lowest value of each format marks an invalid sample.
    pub fn decode(
        self,
        bytes: &[u8],
        indices: impl Iterator<Item = usize>,
        baseline: f64,
        scale: f64,
        out: &mut [f32],
    ) {
        let target = Target { indices, baseline, scale, out };
        match self {
            Self::F16 => target.fill(16, |i| word::<2>(bytes, 2 * i)),
            Self::F24 => target.fill(24, |i| word::<3>(bytes, 3 * i)),
            Self::F32 => target.fill(32, |i| word::<4>(bytes, 4 * i)),
            Self::F61 => target.fill(16, |i| word::<2>(bytes, 2 * i).swap_bytes() >> 16),
            Self::F80 => target.fill(8, |i| word::<1>(bytes, i) ^ 0x80),
            Self::F160 => target.fill(16, |i| word::<2>(bytes, 2 * i) ^ 0x8000),
            Self::F212 => target.fill(12, |i| {
                let group = word::<3>(bytes, i / 2 * 3);
                if i % 2 == 0 { group } else { (group >> 16) | ((group >> 4) & 0xf00) }
            }),
            Self::F310 => target.fill(10, |i| {
                let group = word::<4>(bytes, i / 3 * 4);
                [group >> 1, group >> 17, ((group >> 11) & 0x1f) | (group >> 27 << 5)][i % 3]
            }),
            Self::F311 => target.fill(10, |i| word::<4>(bytes, i / 3 * 4) >> (10 * (i % 3))),
        }
    }
}

/// [`Packing::decode`] for one of the two signals of a file in format 212, the usual layout of a Holter recording.
pub fn decode_pairs(bytes: &[u8], second: bool, baseline: f64, scale: f64, out: &mut [f32]) {
    let (low_shift, high_shift) = if second { (16, 4) } else { (0, 0) };
    vectorised(
        #[inline(always)]
        move |_| {
            for (out, &[first, both, last]) in out.iter_mut().zip(bytes.as_chunks().0) {
                let word = u32::from_le_bytes([first, both, last, 0]);
                *out = physical(word >> low_shift & 0xff | word >> high_shift & 0xf00, 12, baseline, scale);
            }
        },
    );
}

#[inline(always)]
fn physical(word: u32, bits: u32, baseline: f64, scale: f64) -> f32 {
    let value = signed(word, bits);
    let scaled = ((f64::from(value) - baseline) * scale) as f32;
    if value == i32::MIN >> (32 - bits) { f32::NAN } else { scaled }
}

struct Target<'a, I> {
    indices: I,
    baseline: f64,
    scale: f64,
    out: &'a mut [f32],
}

impl<I: Iterator<Item = usize>> Target<'_, I> {
    #[inline]
    fn fill(self, bits: u32, raw: impl Fn(usize) -> u32) {
        for (out, index) in self.out.iter_mut().zip(self.indices) {
            *out = physical(raw(index), bits, self.baseline, self.scale);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use wfdb::signal::get_decoder;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn pairs_are_decoded_as_any_other_layout(bytes in prop::collection::vec(any::<u8>(), 300), second: bool) {
            let (mut fast, mut plain) = ([0.0; 100], [0.0; 100]);
            decode_pairs(&bytes, second, 7.0, 0.005, &mut fast);
            Packing::F212.decode(&bytes, (usize::from(second)..).step_by(2), 7.0, 0.005, &mut plain);
            prop_assert_eq!(fast.map(f32::to_bits), plain.map(f32::to_bits));
        }

        #[test]
        fn decoders_agree_with_the_wfdb_crate(bytes in prop::collection::vec(1..127u8, 48)) {
            for code in [16, 24, 32, 61, 80, 160, 212, 310, 311] {
                let format = SignalFormat::try_from(code).unwrap();
                let Some(Storage::Packed(packing)) = Storage::of(format) else { panic!("{code}") };
                let count = packing.samples_in(48) as usize;
                let (mut ours, mut theirs) = (vec![0.0; count], vec![0; count]);
                packing.decode(&bytes, 0.., 0.0, 1.0, &mut ours);
                get_decoder(format, 0).unwrap().decode_buf(&mut bytes.as_slice(), &mut theirs).unwrap();
                for (ours, theirs) in ours.into_iter().zip(theirs).filter(|(ours, _)| !ours.is_nan()) {
                    prop_assert_eq!(ours.to_bits(), (theirs as f32).to_bits(), "format {}", code);
                }
            }
        }
    }
}

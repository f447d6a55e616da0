//! The Huffman tables of SCP-ECG's section 2.

use super::{CUT_OFF, number};

/// In place of a number of tables, this names the standard's own.
const DEFAULT_TABLE: usize = 19_999;
const CODE_BYTES: usize = 9;

#[derive(Clone, Copy)]
enum Meaning {
    Value(i32),
    /// The value follows in this many bits, with a sign.
    Plain(usize),
    /// The index of the table that reads on.
    Switch(usize),
}

/// Each prefix by its length and its bits, the first of which is the lowest.
type Table = std::collections::BTreeMap<(usize, usize), Meaning>;

pub struct Tables(Vec<Table>);

impl Tables {
    /// None for an empty section: samples are then plain 16-bit numbers.
    pub fn of(section: &[u8]) -> Result<Option<Self>, String> {
        if section.is_empty() {
            return Ok(None);
        }
        let (count, mut at, mut tables) = (number(section, 0, 2)?, 2, Vec::new());
        if count == DEFAULT_TABLE {
            return Ok(Some(Self::standard()));
        }
        for _ in 0..count {
            let size = CODE_BYTES * number(section, at, 2)?;
            let codes = section.get(at + 2..at + 2 + size).ok_or(CUT_OFF)?.as_chunks::<CODE_BYTES>().0;
            let code = |&[prefix, whole, mode, low, high, a, b, c, d]: &[u8; CODE_BYTES]| {
                let (value, plain) = (i16::from_le_bytes([low, high]), whole.saturating_sub(prefix));
                let meaning = match (mode, plain) {
                    (0, _) if (1..=count).contains(&(value as usize)) => Meaning::Switch(value as usize - 1),
                    (1, 0) => Meaning::Value(value.into()),
                    (1, 1..=32) => Meaning::Plain(plain.into()),
                    _ => return Err("a Huffman table of this SCP-ECG file is damaged".to_owned()),
                };
                let bits = u64::from(u32::from_le_bytes([a, b, c, d])) & ((1 << prefix.min(32)) - 1);
                Ok(((prefix.into(), bits as usize), meaning))
            };
            tables.push(codes.iter().map(code).collect::<Result<_, String>>()?);
            at += 2 + size;
        }
        Ok(Some(Self(tables)))
    }

    /// n ones and a zero are followed by the sign of n; 8 and 16 plain bits follow the longest codes.
    fn standard() -> Self {
        let mut table = Table::from([
            ((1, 0), Meaning::Value(0)),
            ((10, 0x1ff), Meaning::Plain(8)),
            ((10, 0x3ff), Meaning::Plain(16)),
        ]);
        for (ones, sign) in (1..=8).flat_map(|ones| [(ones, 0), (ones, 1)]) {
            let value = ones as i32 * (1 - 2 * sign as i32);
            table.insert((ones + 2, ((1 << ones) - 1) | sign << (ones + 1)), Meaning::Value(value));
        }
        Self(vec![table])
    }

    /// The values of one lead, up to its end or to bits that are no code.
    pub fn decode(&self, bytes: &[u8]) -> impl Iterator<Item = i32> {
        let mut bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
        let mut table = 0;
        std::iter::from_fn(move || {
            loop {
                let mut prefix = (0, 0);
                let meaning = loop {
                    match self.0.get(table)?.get(&prefix) {
                        // A switch with no prefix would never read on.
                        Some(meaning) if prefix.0 > 0 || matches!(meaning, Meaning::Plain(_)) => break *meaning,
                        _ if prefix.0 == 32 => return None,
                        _ => prefix = (prefix.0 + 1, prefix.1 | usize::from(bits.next()?) << prefix.0),
                    }
                };
                match meaning {
                    Meaning::Switch(other) => table = other,
                    Meaning::Value(value) => return Some(value),
                    Meaning::Plain(count) => {
                        let plain = (0..count).try_fold(0, |sum, _| Some(sum << 1 | i32::from(bits.next()?)))?;
                        return Some(plain << (32 - count) >> (32 - count));
                    }
                }
            }
        })
    }
}

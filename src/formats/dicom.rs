//! DICOM waveforms (PS3.3, C.10.9). Elements borrow from the file's bytes, so no stated length is ever allocated.

use std::io::Read;

use super::resting::{MOST_MB, Resting, compact_moment, lead_name};
use super::{DataFile, field_text};
use crate::error::{InFile, Result};
use crate::record::{MOST_SIGNALS, Patient, Record};

const ITEM: u32 = 0xfffe_e000;
const ITEM_END: u32 = 0xfffe_e00d;
const SEQUENCE_END: u32 = 0xfffe_e0dd;
const UNDEFINED: usize = 0xffff_ffff;
const WAVEFORMS: u32 = 0x5400_0100;
const CHANNELS: u32 = 0x003a_0200;
const SOURCE: u32 = 0x003a_0208;
const UNITS: u32 = 0x003a_0211;
const CODE_VALUE: u32 = 0x0008_0100;
const DEEPEST: usize = 16;
const CUT_OFF: &str = "the DICOM file is cut off or damaged";

pub fn recognises(start: &[u8]) -> bool {
    start.get(128..132) == Some(b"DICM")
}

#[derive(Default)]
struct Set<'a> {
    values: Vec<(u32, &'a [u8])>,
    /// The items of the sequences that matter here.
    items: Vec<(u32, Set<'a>)>,
    is_big_endian: bool,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    rest: &'a [u8],
    is_explicit: bool,
    is_big_endian: bool,
}

fn unsigned(bytes: &[u8], is_big_endian: bool) -> u64 {
    let add = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
    if is_big_endian { bytes.iter().fold(0, add) } else { bytes.iter().rev().fold(0, add) }
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8], String> {
        self.rest.split_off(..count).ok_or(CUT_OFF.to_owned())
    }

    fn number(&mut self, size: usize) -> Result<usize, String> {
        Ok(unsigned(self.take(size)?, self.is_big_endian) as usize)
    }

    /// An element's tag, value representation and length.
    fn head(&mut self) -> Result<(u32, &'a [u8], usize), String> {
        let tag = (self.number(2)? << 16 | self.number(2)?) as u32;
        if !self.is_explicit || tag >> 16 == 0xfffe {
            return Ok((tag, b"", self.number(4)?));
        }
        let (kind, short) = (self.take(2)?, self.number(2)?);
        let is_long = kind[0] == b'O' || matches!(kind, b"SQ" | b"SV" | b"UC" | b"UN" | b"UR" | b"UT" | b"UV");
        Ok((tag, kind, if is_long { self.number(4)? } else { short }))
    }

    /// Reads the next `length` bytes with `read`, or with no length lets it find its own end.
    fn within<T>(&mut self, length: usize, read: impl FnOnce(&mut Self) -> Result<T, String>) -> Result<T, String> {
        if length == UNDEFINED { read(self) } else { read(&mut Self { rest: self.take(length)?, ..*self }) }
    }

    fn set(&mut self, depth: usize) -> Result<Set<'a>, String> {
        let mut set = Set { is_big_endian: self.is_big_endian, ..Set::default() };
        while !self.rest.is_empty() {
            let (tag, kind, length) = self.head()?;
            let is_wanted = [WAVEFORMS, CHANNELS, SOURCE, UNITS].contains(&tag);
            if tag == ITEM_END {
                break;
            } else if !is_wanted && length != UNDEFINED {
                set.values.push((tag, self.take(length)?));
            } else if depth >= DEEPEST {
                return Err(format!("its sequences are nested deeper than the limit of {DEEPEST}"));
            } else {
                // What an element of unknown kind holds is written with implicit kinds.
                let was_explicit = self.is_explicit;
                self.is_explicit &= kind != b"UN";
                let items = self.within(length, |reader| reader.items(depth + 1, kind.first() == Some(&b'O')))?;
                self.is_explicit = was_explicit;
                set.items.extend(items.into_iter().filter(|_| is_wanted).map(|item| (tag, item)));
            }
        }
        Ok(set)
    }

    fn items(&mut self, depth: usize, are_fragments: bool) -> Result<Vec<Set<'a>>, String> {
        let mut items = Vec::new();
        while !self.rest.is_empty() {
            match self.head()? {
                (ITEM, _, length) if are_fragments => self.take(length).map(drop)?,
                (ITEM, _, length) => items.extend(
                    Some(self.within(length, |reader| reader.set(depth))?).filter(|_| items.len() <= MOST_SIGNALS),
                ),
                (SEQUENCE_END, ..) => break,
                _ => return Err(CUT_OFF.to_owned()),
            }
        }
        Ok(items)
    }
}

impl<'a> Set<'a> {
    fn bytes(&self, tag: u32) -> &'a [u8] {
        self.values.iter().find(|value| value.0 == tag).map_or(&[], |value| value.1)
    }

    fn text(&self, tag: u32) -> String {
        field_text(self.bytes(tag))
    }

    fn decimal(&self, tag: u32) -> Option<f64> {
        self.text(tag).parse().ok().filter(|value: &f64| value.is_finite())
    }

    fn count(&self, tag: u32) -> usize {
        unsigned(self.bytes(tag), self.is_big_endian) as usize
    }

    fn items(&self, tag: u32) -> impl Iterator<Item = &Self> {
        self.items.iter().filter(move |item| item.0 == tag).map(|item| &item.1)
    }

    fn channel_name(&self, index: usize) -> String {
        let source = self.items(SOURCE).next();
        let code = source.map(|source| source.text(CODE_VALUE)).unwrap_or_default();
        let known = ["5.6.3-9-", "2:"].iter().find_map(|scheme| lead_name(code.strip_prefix(scheme)?.parse().ok()?));
        let meaning = source.map(|source| source.text(0x0008_0104)).unwrap_or_default();
        let names = [known.unwrap_or_default(), meaning.trim_start_matches("Lead "), &self.text(0x003a_0203)]
            .map(str::to_owned);
        names.into_iter().find(|name| !name.is_empty()).unwrap_or(format!("signal {index}"))
    }
}

fn inflate(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let (mut inflated, most) = (Vec::new(), MOST_MB << 20);
    flate2::bufread::DeflateDecoder::new(bytes).take(most).read_to_end(&mut inflated).map_err(|_| CUT_OFF)?;
    Some(inflated).filter(|all| (all.len() as u64) < most).ok_or(format!("it inflates past the limit of {MOST_MB} MB"))
}

fn read(bytes: &[u8]) -> Result<Resting, String> {
    let (mut reader, mut syntax) =
        (Reader { rest: &bytes[132..], is_explicit: true, is_big_endian: false }, String::new());
    while reader.rest.starts_with(&[2, 0]) {
        let (tag, _, length) = reader.head()?;
        let value = reader.take(length)?;
        syntax = if tag == 0x0002_0010 { field_text(value) } else { syntax };
    }
    let inflated;
    if syntax == "1.2.840.10008.1.2.1.99" {
        inflated = inflate(reader.rest)?;
        reader.rest = &inflated;
    }
    (reader.is_explicit, reader.is_big_endian) = (syntax != "1.2.840.10008.1.2", syntax == "1.2.840.10008.1.2.2");
    let root = reader.set(0)?;
    let mut resting = Resting::default();
    let moment = Some(root.text(0x0008_002a))
        .filter(|moment| !moment.is_empty())
        .unwrap_or(root.text(0x0008_0023) + &root.text(0x0008_0033));
    (resting.date, resting.time) = compact_moment(&moment);
    let born = compact_moment(&root.text(0x0010_0030)).0.map(|date| date.to_string()).unwrap_or_default();
    let name = root.text(0x0010_0010).replace('^', " ").trim().to_owned();
    resting.patient = Patient { name, id: root.text(0x0010_0020), born, sex: root.text(0x0010_0040) };
    // The other groups hold median beats.
    let length = |group: &&Set<'_>| group.count(0x003a_0010);
    let group = root.items(WAVEFORMS).max_by_key(|group| (group.text(0x003a_0004) != "DERIVED", length(group)));
    let group = group.ok_or("this DICOM file holds no waveform")?;
    let (count, rate) = (group.count(0x003a_0005), group.decimal(0x003a_001a).ok_or("the waveform has no rate")?);
    let (size, is_signed) = match group.text(0x5400_1006).as_str() {
        kind @ ("SB" | "UB") => (1, kind == "SB"),
        kind @ ("SS" | "US") => (2, kind == "SS"),
        kind @ ("SL" | "UL") => (4, kind == "SL"),
        kind => return Err(format!("samples of kind \"{kind}\" are not supported")),
    };
    // Some writers name zero as the padding value, although their signals pass through it.
    let (data, padding) = (
        group.bytes(0x5400_1010),
        Some(group.bytes(0x5400_100a)).filter(|padding| padding.iter().any(|byte| *byte != 0)),
    );
    if count == 0 || count != group.items(CHANNELS).count() || data.len() / size / count < length(&group) {
        return Err(CUT_OFF.to_owned());
    }
    for (index, channel) in group.items(CHANNELS).enumerate() {
        let (sensitivity, baseline) = (channel.decimal(0x003a_0210), channel.decimal(0x003a_0213).unwrap_or(0.0));
        let step = sensitivity.unwrap_or(1.0) * channel.decimal(0x003a_0212).unwrap_or(1.0);
        let value = |bytes: &[u8]| {
            let (raw, spare) = (unsigned(bytes, group.is_big_endian) as i64, 64 - 8 * size);
            if Some(bytes) == padding {
                f64::NAN
            } else {
                (if is_signed { raw << spare >> spare } else { raw }) as f64 * step + baseline
            }
        };
        let unit = channel.items(UNITS).next().map(|unit| unit.text(CODE_VALUE)).filter(|_| sensitivity.is_some());
        let values = data.chunks_exact(size).skip(index).step_by(count).take(length(&group)).map(value);
        resting.add(&channel.channel_name(index), rate, unit.as_deref(), values);
    }
    Ok(resting)
}

pub fn open(file: &DataFile) -> Result<Record> {
    read(&file.read_all("DICOM", MOST_MB)?).in_file(&file.path)?.into_record(&file.path, "dicom")
}

//! Annotation files in the MIT format of annot(5): 16-bit words, each a 6-bit code over a 10-bit number.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use crate::annotation::Mark;
use crate::error::{InFile, Result};
use crate::formats::{DataFile, field_text};
use crate::record::Sample;

/// The standard symbol of each code; a space where there is none.
const SYMBOLS: &[u8; 42] = b" NLRaVFJASEj/Q~ | sT*D\"=pB^t+u?![]en@xf()r";
const NOTE: u16 = 22;
/// The code of each symbol, or that of a note.
const CODES: [u16; 256] = {
    let (mut codes, mut code) = ([NOTE; 256], 0);
    while code < SYMBOLS.len() {
        codes[SYMBOLS[code] as usize] = code as u16;
        code += 1;
    }
    codes[b' ' as usize] = NOTE;
    codes
};
const LAST_CODE: u16 = 49;
const SKIP: u16 = 59;
const NUMBER: u16 = 60;
const SUBTYPE: u16 = 61;
const LEAD: u16 = 62;
const TEXT: u16 = 63;
const LONGEST_TEXT: usize = 255;
const RESOLUTION: &str = "## time resolution:";
/// A note at sample 0, which readers drop, that tells Isoline's own output from a database's annotations.
const SIGNATURE: &str = "Written by Isoline";

pub fn is_signed(start: &[u8]) -> bool {
    start.windows(SIGNATURE.len()).any(|window| window == SIGNATURE.as_bytes())
}

/// True where the file starts with valid words and ends with the end marker.
pub fn is_annotation_file(file: &DataFile) -> bool {
    let ends_right =
        file.size.is_multiple_of(2) && file.read(file.size.saturating_sub(2), 2).is_ok_and(|end| end == [0, 0]);
    ends_right
        && file.read_up_to(0, 1 << 14).is_ok_and(|start| match decode(&start) {
            Ok((_, used)) => used as u64 + 4 >= file.size,
            Err(Fault::CutOff) => (start.len() as u64) < file.size,
            Err(Fault::Foreign) => false,
        })
}

enum Fault {
    CutOff,
    Foreign,
}

/// Each mark with its code and no symbol yet, and the number of bytes up to the end marker.
fn decode(bytes: &[u8]) -> Result<(Vec<(u16, Mark)>, usize), Fault> {
    let mut rest = bytes;
    let mut take = |count: usize| rest.split_off(..count).ok_or(Fault::CutOff);
    let mut marks: Vec<(u16, Mark)> = Vec::new();
    let (mut at, mut lead, mut number) = (Sample(0), 0, 0);
    loop {
        let word = take(2)?;
        let (code, value) = (u16::from(word[1] >> 2), u16::from_le_bytes([word[0], word[1] & 3]));
        let last = marks.last_mut().map(|(_, mark)| mark);
        match (code, last) {
            (0, _) if value == 0 => return Ok((marks, bytes.len() - rest.len())),
            (SKIP, _) => {
                let long = take(4)?;
                at = at + i64::from(i32::from_le_bytes([long[2], long[3], long[0], long[1]]));
            }
            (NUMBER, Some(mark)) => (number, mark.number) = (value as i8, value as i8),
            (SUBTYPE, Some(mark)) => mark.subtype = value as i8,
            (LEAD, Some(mark)) => (lead, mark.lead) = (value as u8, value as u8),
            (TEXT, Some(mark)) => {
                let length = usize::from(value & 0xff);
                mark.text = field_text(&take(length.next_multiple_of(2))?[..length]);
            }
            (0..=LAST_CODE, _) => {
                at = at + i64::from(value);
                marks.push((code, Mark { at, lead, number, ..Mark::default() }));
            }
            _ => return Err(Fault::Foreign),
        }
    }
}

/// The marks, and the rate that they count in where the file states it.
pub fn read_marks(path: &Path) -> Result<(Vec<Mark>, Option<f64>)> {
    let bytes = DataFile::open(path)?.read_all("an annotation file", 256)?;
    let decoded = decode(&bytes).map_err(|fault| match fault {
        Fault::CutOff if bytes.is_empty() => "the file is empty".to_owned(),
        Fault::CutOff => "the annotations have no end marker: the file is cut off, or is no annotation file".to_owned(),
        Fault::Foreign => "this is not a WFDB annotation file".to_owned(),
    });
    let (mut rate, mut defining, mut custom) = (None, false, HashMap::new());
    let mut marks = Vec::new();
    for (code, mark) in decoded.in_file(path)?.0.into_iter().filter(|(code, _)| *code != 0) {
        let text = mark.text.as_str();
        if code == NOTE && mark.at.0 == 0 && (defining || text.starts_with("## ") || text == SIGNATURE) {
            let mut words = text.split_whitespace();
            if let Some(stated) = text.strip_prefix(RESOLUTION) {
                rate = stated.trim().parse().ok().filter(|rate: &f64| rate.is_finite() && *rate > 0.0);
            } else if text.starts_with("## ") {
                defining = text.starts_with("## annotation type definitions");
            } else if let (Some(Ok(code)), Some(symbol)) = (words.next().map(str::parse::<u16>), words.next()) {
                custom.insert(code, symbol.to_owned());
            }
            continue;
        }
        let standard = SYMBOLS.get(usize::from(code)).filter(|symbol| **symbol != b' ');
        let standard = || standard.map_or_else(|| format!("[{code}]"), |&symbol| char::from(symbol).to_string());
        marks.push(Mark { symbol: custom.get(&code).cloned().unwrap_or_else(standard), ..mark });
    }
    Ok((marks, rate))
}

/// Writes marks, which arrive in order of time.
pub struct MarkWriter<'a> {
    /// A buffer of its own saves a call through the pointer for each word.
    out: io::BufWriter<&'a mut dyn Write>,
    at: Sample,
    lead: u8,
    number: i8,
}

impl<'a> MarkWriter<'a> {
    pub fn new(out: &'a mut dyn Write, rate: f64) -> io::Result<Self> {
        let mut writer = Self { out: io::BufWriter::new(out), at: Sample(0), lead: 0, number: 0 };
        writer.mark(&Mark::note(Sample(0), &format!("{RESOLUTION} {rate}")))?;
        writer.mark(&Mark::note(Sample(0), SIGNATURE))?;
        Ok(writer)
    }

    #[inline]
    fn word(&mut self, code: u16, value: u16) -> io::Result<()> {
        self.out.write_all(&(code << 10 | value).to_le_bytes())
    }

    /// A mark with nothing but a symbol and a lead. A symbol that the format lacks is written as a note.
    pub fn plain(&mut self, at: Sample, lead: u8, symbol: u8) -> io::Result<()> {
        let mut gap = at - self.at;
        while !(0..1024).contains(&gap) {
            let step = gap.clamp(i32::MIN.into(), i32::MAX.into());
            let bytes = (step as i32).to_le_bytes();
            self.word(SKIP, 0)?;
            self.out.write_all(&[bytes[2], bytes[3], bytes[0], bytes[1]])?;
            gap -= step;
        }
        self.word(CODES[usize::from(symbol)], gap as u16)?;
        self.at = at;
        if std::mem::replace(&mut self.lead, lead) == lead { Ok(()) } else { self.word(LEAD, lead.into()) }
    }

    /// A text longer than the format allows goes on in further marks at the same sample.
    pub fn mark(&mut self, mark: &Mark) -> io::Result<()> {
        let mut rest = mark.text.as_str();
        loop {
            self.plain(mark.at, mark.lead, if let [symbol] = mark.symbol.as_bytes() { *symbol } else { b' ' })?;
            if mark.subtype != 0 {
                self.word(SUBTYPE, (mark.subtype as u8).into())?;
            }
            if std::mem::replace(&mut self.number, mark.number) != mark.number {
                self.word(NUMBER, (mark.number as u8).into())?;
            }
            let (text, later) = rest.split_at(rest.floor_char_boundary(LONGEST_TEXT));
            if !text.is_empty() {
                self.word(TEXT, text.len() as u16)?;
                self.out.write_all(text.as_bytes())?;
                self.out.write_all(&[0][..text.len() % 2])?;
            }
            if later.is_empty() {
                return Ok(());
            }
            rest = later;
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.word(0, 0)?;
        self.out.flush()
    }
}

pub fn write_marks(out: &mut dyn Write, marks: &[Mark], rate: f64) -> io::Result<()> {
    let mut writer = MarkWriter::new(out, rate)?;
    marks.iter().try_for_each(|mark| writer.mark(mark))?;
    writer.finish()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::write_whole;

    proptest! {
        #![proptest_config(crate::testing::seeded(48))]

        #[test]
        fn marks_come_back_as_written_and_a_cut_file_is_refused(
            rows in prop::collection::vec((1..5_000_000_000i64, "[NVS+~/]", any::<(i8, u8, i8)>(), "[a-zé(]{0,9}"), 0..12),
            cut in any::<prop::sample::Index>(),
        ) {
            let mut at = Sample(0);
            let marks: Vec<Mark> = rows.into_iter().map(|(gap, symbol, (subtype, lead, number), text)| {
                at = at + if gap % 2 == 0 { gap } else { gap % 2000 };
                Mark { at, symbol, subtype, lead, number, text }
            }).collect();
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("a.atr");
            write_whole(&path, |out| write_marks(out, &marks, 62.5)).unwrap();
            prop_assert_eq!(read_marks(&path).unwrap(), (marks, Some(62.5)));
            let bytes = std::fs::read(&path).unwrap();
            std::fs::write(&path, &bytes[..cut.index(bytes.len())]).unwrap();
            prop_assert!(read_marks(&path).is_err());
        }
    }
}

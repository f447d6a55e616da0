//! EDF+ annotations: lists of `+onset`, an optional duration, and texts.

use super::header::Header;
use crate::annotation::{BeatClass, Mark};
use crate::error::Result;
use crate::formats::{DataFile, field_text};
use crate::record::Clock;

pub const TEXT_END: u8 = 20;
const DURATION_START: u8 = 21;
/// Stands before a note, so that a note that says "V" is not read back as a beat.
pub const NOTE_PREFIX: &str = "Note: ";
pub const UNREADABLE: &str = "Unreadable";
pub const READABLE: &str = "Readable";

/// The onset in seconds, and the texts, of each list.
fn lists(bytes: &[u8]) -> impl Iterator<Item = (f64, Vec<String>)> {
    bytes.split(|&byte| byte == 0).filter_map(|list| {
        let mut parts = list.split(|&byte| byte == TEXT_END);
        let onset = parts.next()?.split(|&byte| byte == DURATION_START).next()?;
        let onset = field_text(onset).parse().ok().filter(|onset: &f64| onset.abs() < 1e9)?;
        Some((onset, parts.map(field_text).filter(|text| !text.is_empty()).collect()))
    })
}

/// The first list of a data record says when the record starts.
pub fn record_onset(file: &DataFile, header: &Header, record: u64) -> Result<Option<f64>> {
    let Some(channel) = header.channels.iter().find(|channel| channel.is_annotations()) else { return Ok(None) };
    let size = (channel.samples * header.sample_bytes).min(64) as usize;
    Ok(lists(&file.read_up_to(header.position(record) + channel.offset, size)?).next().map(|(onset, _)| onset))
}

/// Beat symbols and rhythm codes are read as in WFDB, and any other text as a note.
pub fn read_marks(file: &DataFile, clock: &Clock) -> Result<Vec<Mark>> {
    let header = Header::read(file)?;
    let has_signal = header.channels.iter().any(|channel| !channel.is_annotations());
    let start = if has_signal { record_onset(file, &header, 0)?.unwrap_or(0.0) } else { clock.offset().fract() };
    let mut marks = Vec::new();
    for record in 0..header.records {
        for channel in header.channels.iter().filter(|channel| channel.is_annotations()) {
            let size = (channel.samples * header.sample_bytes) as usize;
            for (onset, texts) in lists(&file.read(header.position(record) + channel.offset, size)?) {
                let at = clock.sample(onset - start);
                marks.extend(texts.iter().map(|text| match text.as_str() {
                    UNREADABLE | READABLE => Mark::quality(at, text == READABLE),
                    _ if BeatClass::of_symbol(text).is_some() || text == "[" || text == "]" => Mark::new(at, text),
                    _ => match text.strip_prefix('(').filter(|code| code.bytes().all(|c| c.is_ascii_uppercase())) {
                        Some(code) => Mark::rhythm(at, code),
                        None => Mark::note(at, text.strip_prefix(NOTE_PREFIX).unwrap_or(text)),
                    },
                }));
            }
        }
    }
    Ok(marks)
}

//! Formats with no random access are decoded once, to a temporary file in format 32.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use super::header::SignalLine;
use crate::error::{Error, InFile, Result};
use crate::formats::DataFile;

fn spooled(file: &DataFile, decode: impl FnOnce(File, &mut BufWriter<File>) -> io::Result<()>) -> Result<DataFile> {
    let mut out = BufWriter::new(tempfile::tempfile().in_file(&std::env::temp_dir())?);
    decode(File::open(&file.path).in_file(&file.path)?, &mut out).in_file(&file.path)?;
    DataFile::adopt(&file.path, out.into_inner().map_err(|error| Error::io(&std::env::temp_dir(), error.error()))?)
}

pub fn differences(file: &DataFile, lines: &[&SignalLine]) -> Result<DataFile> {
    let mut values: Vec<i32> = lines.iter().map(|line| line.initial_value).collect();
    let order = lines.iter().enumerate().flat_map(|(i, line)| std::iter::repeat_n(i, line.samples_per_frame as usize));
    spooled(file, |mut input, out| {
        input.seek(SeekFrom::Start(lines[0].byte_offset.min(file.size)))?;
        BufReader::new(input).bytes().zip(order.cycle()).try_for_each(|(step, signal)| {
            values[signal] = values[signal].wrapping_add(i32::from(step? as i8));
            out.write_all(&values[signal].to_le_bytes())
        })
    })
}

/// Each signal is a channel, and the "byte offset" counts samples. A stream that breaks off gives what came before.
pub fn flac(file: &DataFile, lines: &[&SignalLine], bits: u32, frames: u64) -> Result<DataFile> {
    let per_frame = lines[0].samples_per_frame as usize;
    let invalid = -1 << (bits - 1);
    spooled(file, |input, out| {
        let options = claxon::FlacReaderOptions { metadata_only: false, read_vorbis_comment: false };
        let mut reader = claxon::FlacReader::new_ext(input, options).map_err(io::Error::other)?;
        let channels = reader.streaminfo().channels as usize;
        if channels != lines.len() || lines.iter().any(|line| line.samples_per_frame as usize != per_frame) {
            return Err(io::Error::other("the FLAC stream's channels do not match the header's signals"));
        }
        let skipped = (lines[0].byte_offset as usize).saturating_mul(channels);
        let mut samples = reader.samples().map_while(std::result::Result::ok).skip(skipped);
        let mut frame = Vec::new();
        for _ in 0..frames {
            frame.clear();
            frame.extend(samples.by_ref().take(channels * per_frame));
            if frame.len() < channels * per_frame {
                break;
            }
            for &value in (0..channels).flat_map(|channel| frame[channel..].iter().step_by(channels)) {
                out.write_all(&if value == invalid { i32::MIN } else { value }.to_le_bytes())?;
            }
        }
        Ok(())
    })
}

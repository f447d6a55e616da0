//! The signal files of one header, and reads from them.

use std::path::Path;

use super::header::{Header, SignalLine};
use super::storage::{Packing, Storage, decode_pairs};
use super::unpack;
use crate::error::{Error, Result};
use crate::formats::{DataFile, cut_off_warning, files_in};
use crate::record::MOST_DAYS;

/// Stored samples that one read takes in, at most.
const BLOCK: u64 = 1 << 19;

struct SignalFile {
    data: DataFile,
    is_temporary: bool,
    packing: Packing,
    byte_offset: u64,
    /// Samples of all signals in one frame.
    width: u64,
    frames: u64,
}

impl SignalFile {
    fn open(folder: &Path, lines: &[&SignalLine], storage: Storage, most_frames: u64) -> Result<Self> {
        let mut path = folder.join(&lines[0].file);
        if !path.exists() {
            // Files copied from a card or a CD often change case.
            let same =
                |held: &std::path::PathBuf| held.file_name().is_some_and(|n| n.eq_ignore_ascii_case(&lines[0].file));
            path = files_in(folder)?.into_iter().find(same).unwrap_or(path);
        }
        if lines.iter().any(|line| line.storage != Some(storage)) {
            return Err(Error::file(&path, "the header gives this file more than one storage format"));
        }
        let file = DataFile::open(&path)?;
        let (data, packing, byte_offset) = match storage {
            Storage::Packed(packing) => (file, packing, lines[0].byte_offset),
            Storage::Differences => (unpack::differences(&file, lines)?, Packing::F32, 0),
            Storage::Flac { bits } => (unpack::flac(&file, lines, bits, most_frames)?, Packing::F32, 0),
        };
        let width = lines.iter().map(|line| line.samples_per_frame).sum();
        let frames = packing.samples_in(data.size.saturating_sub(byte_offset)) / width;
        if frames == 0 {
            return Err(Error::file(&path, "the file is empty"));
        }
        Ok(Self { data, is_temporary: !matches!(storage, Storage::Packed(_)), packing, byte_offset, width, frames })
    }
}

struct Channel {
    file: usize,
    /// Where the signal's first sample lies in a frame.
    position: u64,
    line: SignalLine,
}

pub struct Segment {
    files: Vec<SignalFile>,
    channels: Vec<Option<Channel>>,
    pub frames: u64,
    /// Why files could not be opened.
    pub problems: Vec<Error>,
    pub warnings: Vec<String>,
}

impl Segment {
    pub fn open(folder: &Path, header: &Header) -> Self {
        let channels = header.signals.iter().map(|_| None).collect();
        let mut segment = Self { files: Vec::new(), channels, frames: 0, problems: Vec::new(), warnings: Vec::new() };
        let most_frames = header.frames.unwrap_or((MOST_DAYS * 86_400.0 * header.rate) as u64);
        for (index, first) in header.signals.iter().enumerate() {
            let is_new = header.signals[..index].iter().all(|earlier| earlier.file != first.file);
            let Some(storage) = first.storage.filter(|_| is_new) else { continue };
            let members = || header.signals.iter().enumerate().filter(|(_, line)| line.file == first.file);
            let lines: Vec<_> = members().map(|(_, line)| line).collect();
            let file = match SignalFile::open(folder, &lines, storage, most_frames.saturating_add(first.skew)) {
                Ok(file) => file,
                Err(error) => {
                    segment.problems.push(error);
                    continue;
                }
            };
            let mut position = 0;
            for (signal, line) in members() {
                segment.channels[signal] = Some(Channel { file: segment.files.len(), position, line: line.clone() });
                position += line.samples_per_frame;
            }
            if let Some(promised) = header.frames.filter(|&promised| promised > file.frames) {
                let seconds = file.frames as f64 / header.rate;
                segment.warnings.push(cut_off_warning(&file.data.path, promised, file.frames, "samples", seconds));
            }
            segment.frames = segment.frames.max(file.frames.min(header.frames.unwrap_or(u64::MAX)));
            segment.files.push(file);
        }
        segment
    }

    pub fn has(&self, signal: usize) -> bool {
        self.channels.get(signal).is_some_and(Option::is_some)
    }

    pub fn release_files(&mut self) {
        self.files.iter_mut().filter(|file| !file.is_temporary).for_each(|file| file.data.release());
    }

    /// Leaves untouched the part of `out` that the file does not hold.
    pub fn read(&self, signal: usize, first: u64, out: &mut [f32]) -> Result<()> {
        let Some(Channel { file, position, line }) = &self.channels[signal] else { return Ok(()) };
        let (file, per_frame) = (&self.files[*file], line.samples_per_frame);
        let first = first + line.skew * per_frame;
        let held = (file.frames * per_frame).saturating_sub(first).min(out.len() as u64) as usize;
        let block = ((BLOCK / file.width).max(1) * per_frame) as usize;
        let stored_at = |sample: u64| sample / per_frame * file.width + position + sample % per_frame;
        let (group_samples, group_bytes) = file.packing.group();
        for (out, first) in out[..held].chunks_mut(block).zip((first..).step_by(block)) {
            let first_group = stored_at(first) / group_samples;
            let size =
                ((stored_at(first + out.len() as u64 - 1) / group_samples + 1 - first_group) * group_bytes) as usize;
            let mut bytes = file.data.read_up_to(file.byte_offset + first_group * group_bytes, size)?;
            bytes.resize(size, 0);
            let index = |sample: u64| (stored_at(sample) - first_group * group_samples) as usize;
            if (file.packing, file.width, per_frame) == (Packing::F212, 2, 1) {
                decode_pairs(&bytes, *position == 1, line.baseline, line.scale(), out);
            } else if per_frame == 1 {
                let (start, width) = (index(first), file.width as usize);
                file.packing.decode(&bytes, (0..).map(|i| start + i * width), line.baseline, line.scale(), out);
            } else {
                file.packing.decode(&bytes, (first..).map(index), line.baseline, line.scale(), out);
            }
        }
        Ok(())
    }
}

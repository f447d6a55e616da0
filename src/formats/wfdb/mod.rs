//! WFDB records and annotation files, as the manual pages header(5), signal(5) and annot(5) define them.

mod header;
mod marks;
mod segment;
mod storage;
mod unpack;

use std::path::{Path, PathBuf};

pub use header::START_COMMENT;
use header::{Header, SignalLine};
pub use marks::{MarkWriter, is_annotation_file, is_signed, read_marks, write_marks};
use segment::Segment;

use super::{DataFile, beside, folder_of, has_extension};
use crate::error::{Error, Result};
use crate::record::{Lead, Record, Source};

pub fn recognises(start: &[u8]) -> bool {
    Header::parse(start).is_ok_and(|header| {
        // Columns of numbers can pass for a header, but for the names of its files.
        let mut names =
            header.signals.iter().map(|line| &line.file).chain(header.segments.iter().map(|segment| &segment.0));
        names.next().is_some_and(|name| name.contains(char::is_alphabetic))
    })
}

fn header_at(path: &Path) -> Result<Header> {
    Header::read(&DataFile::open(path)?)
}

/// The header that lists this signal file: the one with the same name, or else any other in its folder.
pub fn header_naming(signal_file: &Path) -> Option<PathBuf> {
    let name = signal_file.file_name()?;
    let names_it = |path: &PathBuf| {
        header_at(path).is_ok_and(|header| header.signals.iter().any(|line| name.eq_ignore_ascii_case(&line.file)))
    };
    beside(&signal_file.with_extension(""), "hea").filter(names_it).or_else(|| {
        let may_be_signal = has_extension(signal_file, &["dat", "mat"]);
        let files = may_be_signal.then(|| super::files_in(folder_of(signal_file)).ok())??;
        files.into_iter().filter(|path| has_extension(path, &["hea"])).find(names_it)
    })
}

/// The headers that are parts of this multi-segment record.
pub fn segments_of(path: &Path) -> Vec<PathBuf> {
    let header = Some(path).filter(|path| has_extension(path, &["hea"])).and_then(|path| header_at(path).ok());
    let segments = header.map(|header| header.segments).unwrap_or_default();
    segments.iter().filter_map(|(name, _)| beside(&folder_of(path).join(name), "hea")).collect()
}

/// A segment, where it starts, and which of its signals stands for each lead.
struct Placed {
    first_frame: u64,
    segment: Segment,
    signals: Vec<Option<usize>>,
}

struct Segments {
    placed: Vec<Placed>,
    samples_per_frame: Vec<u64>,
}

impl Source for Segments {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        let per_frame = self.samples_per_frame[lead];
        let end = first + out.len() as u64;
        let skipped = self.placed.partition_point(|p| (p.first_frame + p.segment.frames) * per_frame <= first);
        for placed in self.placed[skipped..].iter().take_while(|placed| placed.first_frame * per_frame < end) {
            let start = placed.first_frame * per_frame;
            let (from, to) = (first.max(start), end.min(start + placed.segment.frames * per_frame));
            if let Some(signal) = placed.signals[lead] {
                placed.segment.read(signal, from - start, &mut out[(from - first) as usize..(to - first) as usize])?;
            }
        }
        Ok(())
    }
}

/// What a header and its files came to.
#[derive(Default)]
struct Contents {
    lines: Vec<SignalLine>,
    placed: Vec<Placed>,
    frames: u64,
    files: Vec<PathBuf>,
    problems: Vec<Error>,
    warnings: Vec<String>,
}

impl Contents {
    fn add(&mut self, path: &Path, header: &Header) -> Segment {
        let mut segment = Segment::open(folder_of(path), header);
        self.files.push(path.to_owned());
        self.files.extend(header.signals.iter().map(|line| folder_of(path).join(&line.file)));
        self.problems.append(&mut segment.problems);
        self.warnings.append(&mut segment.warnings);
        segment
    }

    fn single(path: &Path, header: &Header) -> Self {
        let mut contents = Self::default();
        let segment = contents.add(path, header);
        let present: Vec<usize> = (0..header.signals.len()).filter(|&signal| segment.has(signal)).collect();
        contents.lines = present.iter().map(|&signal| header.signals[signal].clone()).collect();
        contents.frames = if present.is_empty() { header.frames.unwrap_or(0) } else { segment.frames };
        contents.placed = vec![Placed { first_frame: 0, segment, signals: present.into_iter().map(Some).collect() }];
        contents
    }

    /// A first segment with no length lists the signals, and the others hold any of them, by name.
    fn multiple(path: &Path, header: &Header) -> Result<Self> {
        let mut contents = Self { files: vec![path.to_owned()], ..Self::default() };
        let by_name = header.segments[0].1 == 0;
        for (name, frames) in &header.segments {
            let first_frame = contents.frames;
            contents.frames = contents.frames.saturating_add(*frames);
            Record::check_limits(path, 0, contents.frames as f64 / header.rate)?;
            let base = folder_of(path).join(name);
            let part_path = beside(&base, "hea").unwrap_or_else(|| base.with_added_extension("hea"));
            let part = match header_at(&part_path) {
                _ if name == "~" => continue,
                Ok(part) if (part.rate - header.rate).abs() > 1e-6 * header.rate => {
                    return Err(Error::file(&part_path, "this segment's rate differs from the record's"));
                }
                Ok(part) => Header { frames: Some(*frames), ..part },
                Err(error) if *frames == 0 => return Err(error),
                Err(error) => {
                    contents.problems.push(error);
                    continue;
                }
            };
            if contents.lines.is_empty() {
                contents.lines.clone_from(&part.signals);
            }
            if *frames > 0 {
                let mut segment = contents.add(&part_path, &part);
                segment.release_files();
                let find = |(index, line): (usize, &SignalLine)| {
                    let named = || part.signals.iter().position(|held| held.name == line.name);
                    let found = if by_name { named() } else { Some(index) };
                    found.filter(|&i| segment.has(i) && part.signals[i].samples_per_frame == line.samples_per_frame)
                };
                let signals = contents.lines.iter().enumerate().map(find).collect();
                contents.placed.push(Placed { first_frame, segment, signals });
            }
        }
        Ok(contents)
    }
}

pub fn open(file: &DataFile, without_signal: bool) -> Result<Record> {
    let (path, header) = (file.path.as_path(), Header::read(file)?);
    let contents =
        if header.segments.is_empty() { Contents::single(path, &header) } else { Contents::multiple(path, &header)? };
    let Contents { mut lines, placed, frames, files, problems, mut warnings } = contents;
    Record::check_limits(path, lines.len(), frames as f64 / header.rate)?;
    if placed.iter().all(|placed| placed.signals.iter().all(Option::is_none)) {
        if !without_signal {
            let cause = problems.first().map_or("it lists no signals".to_owned(), ToString::to_string);
            return Err(Error::file(path, format!("the record has no signal to show ({cause})")));
        }
        lines.clear();
    } else if let Some(first) = problems.first() {
        let others =
            if problems.len() > 1 { format!(" (and {} more files)", problems.len() - 1) } else { String::new() };
        warnings.push(format!("{first}{others}; showing the rest of the record"));
    }
    let leads: Vec<Lead> = lines.iter().map(|line| line.lead(header.rate, frames)).collect();
    if let Some(lead) = leads.iter().find(|lead| !lead.calibrated) {
        warnings.push(format!("lead {} has no gain, so its amplitudes are uncalibrated", lead.name));
    }
    let samples_per_frame = lines.iter().map(|line| line.samples_per_frame).collect();
    let mut record = Record::new(path, "wfdb", leads, Box::new(Segments { placed, samples_per_frame }))?;
    if lines.is_empty() {
        record.clock = crate::record::Clock::new(header.rate, frames as i64);
    }
    (record.clock.date, record.clock.time) = (header.date, header.time);
    record.annotation_rate = header.rate;
    record.warnings = [header.warnings, warnings].concat();
    record.files = files;
    Ok(record)
}

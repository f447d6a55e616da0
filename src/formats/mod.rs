//! From bytes to recordings and annotations, and back. Formats are told apart by their content.

pub mod colours;
mod data_file;
mod demo;
mod diary;
mod dicom;
mod edf;
mod imported;
mod ishne;
mod output;
mod resting;
#[cfg(test)]
mod resting_tests;
mod scp;
mod stretch;
pub mod table;
#[cfg(test)]
mod tests;
mod text;
#[cfg(test)]
mod text_tests;
mod video;
pub mod wfdb;
mod xml;

use std::path::{Path, PathBuf};

use data_file::{DataFile, field_text};
pub use demo::demo;
pub use diary::diary;
pub use output::{draft_in, guard, write_whole};
pub use stretch::Stretch;
pub use text::TextOptions;

use crate::annotation::Mark;
use crate::error::{Error, InFile, Result};
use crate::record::{Record, duration_text};

/// Extensions that the file dialog offers.
pub const EXTENSIONS: [&str; 13] =
    ["hea", "dat", "edf", "bdf", "rec", "ecg", "ishne", "dcm", "scp", "xml", "csv", "txt", "tsv"];
const TEXT_EXTENSIONS: [&str; 3] = ["csv", "txt", "tsv"];
pub const NAMES: &str = "WFDB, EDF, BDF, ISHNE, DICOM, SCP-ECG, HL7 aECG, GE MUSE, or columns of numbers";

#[derive(Debug, Clone, Default)]
pub struct OpenOptions {
    /// Accept a WFDB header whose signal files are all missing.
    pub without_signal: bool,
    pub text: TextOptions,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Wfdb,
    Edf,
    Ishne,
    Dicom,
    Scp,
    Xml,
    Text,
}

fn kind_of(file: &DataFile) -> Result<Option<Kind>> {
    let is_text = || !imported::is_table(file) && !imported::is_json(file) && text::recognises(file);
    Ok(declared_kind(file)?.or_else(|| is_text().then_some(Kind::Text)))
}

/// The formats that show what they are at their start. Ruling out text takes far longer.
fn declared_kind(file: &DataFile) -> Result<Option<Kind>> {
    let start = file.read_up_to(0, 1 << 16)?;
    Ok(if edf::recognises(&start) {
        Some(Kind::Edf)
    } else if start.starts_with(ishne::SIGNAL_MAGIC) {
        Some(Kind::Ishne)
    } else if has_extension(&file.path, &["hea"]) || wfdb::recognises(&start) {
        Some(Kind::Wfdb)
    } else if dicom::recognises(&start) {
        Some(Kind::Dicom)
    } else if scp::recognises(&start) {
        Some(Kind::Scp)
    } else {
        xml::recognises(&start).then_some(Kind::Xml)
    })
}

pub fn is_recording(path: &Path) -> bool {
    DataFile::open(path).and_then(|file| kind_of(&file)).is_ok_and(|kind| kind.is_some())
}

fn holds_signal(path: &Path) -> bool {
    (is_recording(path) && matches!(open(path, &OpenOptions::default()), Ok(_) | Err(Error::Unstated { .. })))
        || wfdb::header_naming(path).is_some()
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|held| extensions.iter().any(|wanted| held.eq_ignore_ascii_case(wanted)))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `base` with an extension added, in whichever case such a file exists.
pub fn beside(base: &Path, extension: &str) -> Option<PathBuf> {
    let cases = [extension.to_owned(), extension.to_lowercase(), extension.to_uppercase()];
    cases.into_iter().map(|extension| base.with_added_extension(extension)).find(|path| path.is_file())
}

pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().in_file(folder)?;
    let mut files: Vec<_> = entries.filter_map(|entry| Some(entry.ok()?.path())).collect();
    files.sort();
    Ok(files)
}

/// Opens any file of a recording, or a WFDB record by its name.
pub fn open(path: &Path, options: &OpenOptions) -> Result<Record> {
    if let Some(header) = beside(path, "hea").filter(|_| !path.is_file()) {
        return open(&header, options);
    }
    if path.is_dir() {
        return Err(Error::file(path, "this is a folder; choose one recording in it"));
    }
    let file = DataFile::open(path)?;
    if file.size == 0 {
        return Err(Error::file(path, "the file is empty"));
    }
    let record = match kind_of(&file)? {
        Some(Kind::Wfdb) => wfdb::open(&file, options.without_signal)?,
        Some(Kind::Edf) => edf::open(file)?,
        Some(Kind::Ishne) => ishne::open(file)?,
        Some(Kind::Dicom) => dicom::open(&file)?,
        Some(Kind::Scp) => scp::open(&file)?,
        Some(Kind::Xml) => xml::open(&file)?,
        Some(Kind::Text) => text::open(&file, &options.text)?,
        None => return open(&owner_of(&file)?, options),
    };
    if record.clock.end.0 == 0 && !options.without_signal {
        return Err(Error::file(path, "the file holds no samples"));
    }
    Ok(record)
}

/// The recording that a signal file or an annotation file belongs to.
fn owner_of(file: &DataFile) -> Result<PathBuf> {
    if let Some(header) = wfdb::header_naming(&file.path) {
        return Ok(header);
    }
    let is_annotation = is_annotation_file(file);
    let base = file.path.with_extension("");
    let owner = EXTENSIONS.iter().filter_map(|extension| beside(&base, extension)).find(|path| is_recording(path));
    match owner {
        Some(owner) if is_annotation || has_extension(&file.path, &["dat", "isoline"]) => Ok(owner),
        None if is_annotation => {
            Err(Error::file(&file.path, "this is an annotation file, and its recording is not beside it"))
        }
        None if has_extension(&file.path, &["dat"]) => {
            Err(Error::file(&file.path, "a WFDB signal file needs its header (.hea) beside it, and there is none"))
        }
        _ => Err(Error::file(&file.path, format!("this is not a recording that Isoline reads ({NAMES})"))),
    }
}

/// The recordings in a folder, in order of name.
pub fn records_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_record = |path: &PathBuf| {
        // Databases come with lists of record numbers, which are columns of numbers too.
        let kind = if has_extension(path, &TEXT_EXTENSIONS) { kind_of } else { declared_kind };
        matches!(DataFile::open(path).and_then(|file| kind(&file)), Ok(Some(_))) || has_extension(path, &["edf", "bdf"])
    };
    let mut records: Vec<_> = files_in(folder)?.into_iter().filter(is_record).collect();
    let segments: std::collections::HashSet<_> = records.iter().flat_map(|path| wfdb::segments_of(path)).collect();
    records.retain(|path| !segments.contains(path));
    Ok(records)
}

fn is_annotation_file(file: &DataFile) -> bool {
    file.read_up_to(0, 8).is_ok_and(|start| start == ishne::ANNOTATION_MAGIC)
        || wfdb::is_annotation_file(file)
        || imported::is_table(file)
        || imported::is_json(file)
}

/// The files that hold the recording's own annotations; for EDF+, the recording itself is one.
pub fn annotation_files(record: &Record) -> Vec<PathBuf> {
    let is_sibling = |path: &PathBuf| path.file_stem() == record.path.file_stem();
    let holds_marks = |path: &PathBuf| {
        let is_signal = record.files.iter().any(|file| file.file_name() == path.file_name());
        DataFile::open(path).is_ok_and(|file| edf::has_annotations(&file) || (!is_signal && is_annotation_file(&file)))
    };
    let files = if record.synthetic { Vec::new() } else { files_in(folder_of(&record.path)).unwrap_or_default() };
    files.into_iter().filter(is_sibling).filter(holds_marks).collect()
}

/// The marks of an annotation file in any format, in order of time and counted at the record's rate.
pub fn read_marks(path: &Path, record: &Record) -> Result<Vec<Mark>> {
    let file = DataFile::open(path)?;
    let start = file.read_up_to(0, 256)?;
    let mut marks = if edf::recognises(&start) {
        edf::read_marks(&file, &record.clock)?
    } else if start.starts_with(ishne::ANNOTATION_MAGIC) {
        ishne::read_marks(&file, &record.clock)?
    } else if imported::is_json(&file) {
        imported::read_json(&file, &record.clock)?
    } else if imported::is_table(&file) {
        imported::read_table(&file, &record.clock)?
    } else {
        let (mut marks, rate) = wfdb::read_marks(path)?;
        let rate = rate.unwrap_or(record.annotation_rate);
        for mark in &mut marks {
            mark.at = record.clock.sample(mark.at.0 as f64 / rate);
        }
        marks
    };
    marks.sort_by_key(|mark| mark.at);
    Ok(marks)
}

pub use edf::write_marks as write_edf_marks;

fn cut_off_warning(path: &Path, promised: u64, held: u64, what: &str, seconds: f64) -> String {
    let (promised, held) = (crate::record::count_text(promised as usize), crate::record::count_text(held as usize));
    let shown = duration_text(seconds);
    Error::file(path, format!("the header promises {promised} {what} but the file holds {held}; showing {shown}"))
        .to_string()
}

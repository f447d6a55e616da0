//! Writes files whole or not at all, and never over a recording.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::{DataFile, annotation_files, wfdb};
use crate::error::{Error, InFile, Result};
use crate::record::Record;

/// A temporary file with the permissions that a new file would have.
pub fn draft_in(folder: &Path) -> io::Result<tempfile::NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".isoline-").tempfile_in(folder)
}

/// Fills a temporary file beside `path`, and renames it once it is complete and on the disk.
pub fn write_whole(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let folder = super::folder_of(path);
    fs::create_dir_all(folder).in_file(folder)?;
    let write = || {
        let mut writer = BufWriter::with_capacity(1 << 16, draft_in(folder)?);
        fill(&mut writer)?;
        let draft = writer.into_inner().map_err(io::IntoInnerError::into_error)?;
        draft.as_file().sync_all()?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write().in_file(path)
}

/// True where a file starts as Isoline's own exports do.
fn is_ours(start: &[u8]) -> bool {
    let starts: [&[u8]; 2] = [b"sample,time_s,clock,label,", b"{\"record\":"];
    wfdb::is_signed(start) || starts.iter().any(|ours| start.starts_with(ours))
}

/// Fails where writing to `path` would replace part of a recording, its own annotations, or a review.
pub fn guard(record: &Record, path: &Path) -> Result<()> {
    let Ok(target) = path.canonicalize() else {
        let shadows = record.format == "wfdb" && super::has_extension(path, &["hea", "dat", "isoline"]);
        return if shadows && path.with_extension("") == record.path.with_extension("") {
            Err(Error::file(path, "this name is kept for the recording and its review; choose another"))
        } else {
            Ok(())
        };
    };
    let is_target = |file: &Path| file.canonicalize().is_ok_and(|file| file == target);
    let start = DataFile::open(path)?.read_up_to(0, 512)?;
    let what = if record.files.iter().any(|file| is_target(file)) {
        "part of the recording"
    } else if start.starts_with(b"SQLite format 3") {
        "a review"
    } else if annotation_files(record).iter().any(|file| is_target(file)) && !is_ours(&start) {
        "one of the recording's own annotation files"
    } else if super::holds_signal(path) {
        "another recording"
    } else {
        return Ok(());
    };
    Err(Error::file(path, format!("this file is {what}, and is never overwritten; choose another name")))
}

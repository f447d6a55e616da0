//! A file that is read in pieces, from any thread.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, InFile, Result};

pub struct DataFile {
    pub path: PathBuf,
    pub size: u64,
    /// None where the file is opened for each read.
    handle: Option<Mutex<File>>,
}

impl DataFile {
    pub fn open(path: &Path) -> Result<Self> {
        if !path.metadata().in_file(path)?.is_file() {
            return Err(Error::file(path, "this is not a regular file"));
        }
        Self::adopt(path, File::open(path).in_file(path)?)
    }

    /// Reads from `file`, and names `path` in errors.
    pub fn adopt(path: &Path, file: File) -> Result<Self> {
        Ok(Self { path: path.to_owned(), size: file.metadata().in_file(path)?.len(), handle: Some(Mutex::new(file)) })
    }

    /// Gives the handle back: a record can have more segments than a process may have open files.
    pub fn release(&mut self) {
        self.handle = None;
    }

    /// Exactly `count` bytes. The size is checked first, so no header can ask for more memory than its file holds.
    pub fn read(&self, offset: u64, count: usize) -> Result<Vec<u8>> {
        let read = |file: &mut File| {
            if offset.saturating_add(count as u64) > self.size {
                return Err(std::io::ErrorKind::UnexpectedEof.into());
            }
            let mut bytes = vec![0; count];
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(&mut bytes).map(|()| bytes)
        };
        match &self.handle {
            Some(handle) => read(&mut handle.lock().unwrap_or_else(PoisonError::into_inner)),
            None => File::open(&self.path).and_then(|mut file| read(&mut file)),
        }
        .in_file(&self.path)
    }

    /// As many of `count` bytes as the file holds.
    pub fn read_up_to(&self, offset: u64, count: usize) -> Result<Vec<u8>> {
        self.read(offset.min(self.size), (count as u64).min(self.size.saturating_sub(offset)) as usize)
    }

    /// The whole file, if it is no larger than `limit_mb`.
    pub fn read_all(&self, what: &str, limit_mb: u64) -> Result<Vec<u8>> {
        if self.size > limit_mb << 20 {
            let cause = format!("{} MB is more than the limit of {limit_mb} MB for {what}", self.size >> 20);
            return Err(Error::file(&self.path, cause));
        }
        self.read(0, self.size as usize)
    }
}

/// Text from a header field: UTF-8 where it is valid and Windows-1252 otherwise, up to the first NUL, trimmed.
pub fn field_text(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    let text = std::str::from_utf8(bytes).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(bytes).0, Into::into);
    text.trim_start_matches('\u{feff}').trim().to_owned()
}

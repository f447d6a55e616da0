//! The one error type. Its text is written for the user: the file, the cause and the way out.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    /// A text file leaves open what is needed to read it. `preview` is a few of its lines.
    #[error("{}: {unstated}", path.display())]
    Unstated { path: PathBuf, unstated: Unstated, preview: String },
    #[error("{0}")]
    Other(String),
    #[error("cancelled")]
    Cancelled,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Unstated {
    pub rate: bool,
    pub unit: bool,
    pub decimal: bool,
}

impl Display for Unstated {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let wanted = [
            (self.rate, "its sampling rate (give --rate HZ)"),
            (self.unit, "its unit (give --unit mV, uV, V or counts)"),
            (self.decimal, "whether its commas are decimal marks (give --decimal-comma yes or no)"),
        ];
        let wanted: Vec<&str> = wanted.into_iter().filter_map(|(is_open, what)| is_open.then_some(what)).collect();
        write!(formatter, "the file does not state {}", wanted.join(" or "))
    }
}

impl Error {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }

    pub fn other(cause: impl Display) -> Self {
        Self::Other(cause.to_string())
    }

    pub fn io(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::file(path, "no such file or folder"),
            io::ErrorKind::UnexpectedEof => Self::file(path, "the file ends too early; it was cut off or has changed"),
            _ => Self::file(path, error),
        }
    }
}

/// Names the file in a failed result.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T> InFile<T> for io::Result<T> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(path, &error))
    }
}

impl<T> InFile<T> for Result<T, String> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::file(path, cause))
    }
}

/// Runs `work`, and turns a fault in it into an error, so that the window and the review go on.
pub fn contained<T>(what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::other(format!("{what} failed because of a fault in Isoline"))))
}

//! Where a recording's review is, or should go.

use std::fs::File;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::file::{Contents, ReviewFile};
use crate::error::{Error, Result};
use crate::formats::{self, folder_of, has_extension};
use crate::record::Record;

const EXTENSION: &str = "isoline";

/// The user's own folder, for reviews that cannot lie beside their recordings, and for the window's settings.
#[derive(Debug, Clone)]
pub struct Home(pub PathBuf);

#[derive(Default)]
pub struct Search {
    pub found: Option<(ReviewFile, Contents)>,
    /// Reviews that may be this recording's, and cannot be opened.
    pub unusable: Vec<Error>,
    /// A file with the review's name that belongs to another recording.
    pub foreign: Option<Error>,
}

fn other_recording(path: &Path) -> Error {
    Error::file(path, "this review belongs to another recording")
}

/// Opens one named review.
pub fn open_review(path: &Path, fingerprint: &str) -> Result<(ReviewFile, Contents)> {
    let file = ReviewFile::open(path)?;
    if file.fingerprint()? != fingerprint {
        return Err(other_recording(path));
    }
    let contents = file.read()?;
    Ok((file, contents))
}

impl Home {
    pub fn of_user() -> Self {
        let folders = directories::ProjectDirs::from("", "", "Isoline");
        Self(
            folders.map_or_else(|| std::env::temp_dir().join("isoline"), |folders| folders.data_local_dir().to_owned()),
        )
    }

    fn entry(&self, fingerprint: &str, extension: &str) -> PathBuf {
        self.0.join("reviews").join(&fingerprint[..32]).with_extension(extension)
    }

    /// Where a new review goes, the best place first.
    pub fn new_places(&self, record: &Record, fingerprint: &str) -> Vec<PathBuf> {
        let beside = (!record.synthetic).then(|| record.path.with_extension(EXTENSION));
        beside.into_iter().chain([self.entry(fingerprint, EXTENSION)]).collect()
    }

    /// Notes that the reader chose this place, so that the review is found again.
    pub fn remember(&self, fingerprint: &str, path: &Path) -> Result<()> {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        formats::write_whole(&self.entry(fingerprint, "place"), |out| out.write_all(path.to_string_lossy().as_bytes()))
    }

    /// Looks in every place that the review can be, and takes the one that was changed last.
    pub fn search(&self, record: &Record, fingerprint: &str) -> Search {
        let chosen = std::fs::read_to_string(self.entry(fingerprint, "place")).ok().map(PathBuf::from);
        let mut search = Search::default();
        let mut found = Vec::new();
        for path in self.new_places(record, fingerprint).into_iter().chain(chosen).filter(|path| path.exists()) {
            match open_review(&path, fingerprint) {
                Ok(review) => found.push(review),
                Err(error) if error.to_string() == other_recording(&path).to_string() => search.foreign = Some(error),
                Err(error) => search.unusable.push(error),
            }
        }
        if found.is_empty() && !record.synthetic {
            found
                .extend(orphans(folder_of(&record.path)).iter().filter_map(|path| open_review(path, fingerprint).ok()));
        }
        search.found = found.into_iter().max_by_key(|(_, contents)| contents.log.last().map(|entry| entry.time));
        search
    }

    /// Claims a review for this window until the result is dropped. Fails where another window has it.
    pub fn claim(&self, path: &Path) -> Result<Option<File>> {
        let name = Sha256::digest(path.canonicalize().unwrap_or_else(|_| path.to_owned()).to_string_lossy().as_bytes());
        let folder = self.0.join("locks");
        let lock = std::fs::create_dir_all(&folder).and_then(|()| File::create(folder.join(format!("{name:x}"))));
        // Without a lock the review is still safe: the file refuses an edit whose number is taken.
        let Ok(lock) = lock else { return Ok(None) };
        match lock.try_lock() {
            Err(std::fs::TryLockError::WouldBlock) => Err(Error::file(path, "this review is open in another window")),
            _ => Ok(Some(lock)),
        }
    }
}

/// The reviews in a folder that no recording is named after, as when a recording has been renamed.
fn orphans(folder: &Path) -> Vec<PathBuf> {
    let files = formats::files_in(folder).unwrap_or_default();
    let (reviews, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| has_extension(path, &[EXTENSION]));
    let recordings = others
        .iter()
        .filter(|path| has_extension(path, &formats::EXTENSIONS) && !has_extension(path, &["dat", "csv", "txt"]));
    let texts = others.iter().filter(|path| has_extension(path, &["csv", "txt"]) && formats::is_recording(path));
    let names: std::collections::HashSet<_> = recordings.chain(texts).map(|path| path.file_stem()).collect();
    reviews.into_iter().filter(|review| !names.contains(&review.file_stem())).collect()
}

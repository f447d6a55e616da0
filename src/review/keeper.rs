//! Keeps the review file up to date from a thread of its own, so that a slow disk never holds the window up.

use std::fs::File;
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use super::Home;
use super::file::{Contents, ReviewFile};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Default)]
pub struct SaveState {
    pub path: Option<PathBuf>,
    /// How many entries of the log are on the disk.
    pub entries: usize,
    /// Why the last attempt failed. The edits are still in memory, and go with the next attempt.
    pub error: Option<Error>,
}

enum Request {
    Save(Contents),
    MoveTo(PathBuf, Contents),
    /// Dropped once all before it is done.
    Settle(#[expect(dead_code, reason = "dropping it is the signal")] Sender<()>),
}

struct Writer {
    home: Home,
    fingerprint: String,
    /// Where to make the file, if there is none yet.
    places: Vec<PathBuf>,
    file: Option<(ReviewFile, Option<File>)>,
    /// Why the file must not be written.
    refusal: Option<Error>,
    saved: Contents,
}

impl Writer {
    fn write(file: &ReviewFile, saved: &Contents, contents: &Contents) -> Result<()> {
        let is_saved = |analysis: &&Arc<_>| saved.analysis.as_ref().is_some_and(|held| Arc::ptr_eq(held, analysis));
        let analysis = contents.analysis.as_ref().filter(|analysis| !is_saved(analysis));
        file.append(saved.log.len(), &contents.log[saved.log.len()..], analysis.map(AsRef::as_ref))
    }

    fn start_at(&mut self, path: &std::path::Path, contents: &Contents) -> Result<()> {
        let file = ReviewFile::create(path, &self.fingerprint)?;
        // An empty review left behind would hide the fact that nothing was saved.
        Self::write(&file, &Contents::default(), contents).inspect_err(|_| drop(std::fs::remove_file(path)))?;
        (self.file, self.refusal) = (Some((file, self.home.claim(path)?)), None);
        Ok(())
    }

    fn handle(&mut self, request: Request) -> Result<()> {
        self.saved = match request {
            Request::Settle(_) => return Ok(()),
            Request::MoveTo(path, contents) => {
                self.start_at(&path, &contents)?;
                // The review is saved even where its place cannot be noted.
                self.home.remember(&self.fingerprint, &path).ok();
                contents
            }
            Request::Save(contents) => {
                self.refusal.clone().map_or(Ok(()), Err)?;
                match &self.file {
                    Some((file, _)) => Self::write(file, &self.saved, &contents)?,
                    None => self.start_anywhere(&contents)?,
                }
                contents
            }
        };
        Ok(())
    }

    fn start_anywhere(&mut self, contents: &Contents) -> Result<()> {
        let mut result = Err(Error::other("there is no place for the review"));
        for path in self.places.clone() {
            // A window that opened this recording at the same time may have made the review since.
            self.refusal = self.home.claim(&path).err();
            self.refusal.clone().map_or(Ok(()), Err)?;
            result = self.start_at(&path, contents);
            if result.is_ok() {
                break;
            }
        }
        result
    }

    fn state(&self, error: Option<Error>) -> SaveState {
        SaveState { path: self.file.as_ref().map(|(file, _)| file.path.clone()), entries: self.saved.log.len(), error }
    }
}

pub struct Keeper {
    requests: Option<Sender<Request>>,
    thread: Option<JoinHandle<()>>,
    state: Arc<Mutex<SaveState>>,
}

impl Keeper {
    /// `changed` is called after each attempt to save.
    pub fn start(
        home: Home,
        fingerprint: String,
        places: Vec<PathBuf>,
        existing: Option<(ReviewFile, Contents)>,
        changed: impl Fn() + Send + 'static,
    ) -> Self {
        let mut writer = Writer { home, fingerprint, places, file: None, refusal: None, saved: Contents::default() };
        if let Some((file, contents)) = existing {
            let claim = writer.home.claim(&file.path);
            (writer.refusal, writer.saved) = (claim.as_ref().err().cloned(), contents);
            writer.file = Some((file, claim.ok().flatten()));
        }
        let state = Arc::new(Mutex::new(writer.state(writer.refusal.clone())));
        let ((requests, inbox), shared) = (channel(), Arc::clone(&state));
        let thread = std::thread::spawn(move || {
            for request in inbox.into_iter().filter(|request| !matches!(request, Request::Settle(_))) {
                let error = writer.handle(request).err();
                *shared.lock().unwrap_or_else(PoisonError::into_inner) = writer.state(error);
                changed();
            }
        });
        Self { requests: Some(requests), thread: Some(thread), state }
    }

    fn send(&self, request: Request) {
        if self.requests.as_ref().is_none_or(|requests| requests.send(request).is_err()) {
            self.state.lock().unwrap_or_else(PoisonError::into_inner).error = Some(Error::other("saving has stopped"));
        }
    }

    pub fn save(&self, contents: &Contents) {
        self.send(Request::Save(contents.clone()));
    }

    /// Writes the whole review to a new file, and goes on there.
    pub fn move_to(&self, path: PathBuf, contents: &Contents) {
        self.send(Request::MoveTo(path, contents.clone()));
    }

    /// Waits until every attempt to save so far has ended.
    pub fn settle(&self) {
        let (token, dropped) = channel();
        self.send(Request::Settle(token));
        dropped.recv().ok();
    }

    pub fn state(&self) -> SaveState {
        self.state.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Drop for Keeper {
    /// Waits for what is still being written.
    fn drop(&mut self) {
        self.requests = None;
        self.thread.take().map(JoinHandle::join);
    }
}

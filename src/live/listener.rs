//! The receiving end. It records one stream at a time, and gives each caller a thread, so that none holds up another.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::protocol::{self, GREETING, Hello, MOST_FRAME_BYTES, POLL, VERSION};
use super::recorder::Recorder;
use crate::error::{Error, InFile, Result};
use crate::record::duration_text;

/// A sender has this long for its first line, and for each frame.
const PATIENCE: Duration = Duration::from_secs(5);
/// Over twice that time, it must send at least this share of the rate that it stated.
const SLOWEST: f64 = 0.1;
const MOST_CALLERS: usize = 16;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Link {
    #[default]
    Waiting,
    Receiving(SocketAddr),
    /// The sender may come back.
    Lost,
    Ended,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Status {
    pub link: Link,
    /// The record being written, or else the last one.
    pub header: Option<PathBuf>,
    pub seconds: f64,
    /// When samples last came.
    heard: Option<Instant>,
    pub message: String,
    /// Why the record could not be written.
    pub failure: Option<String>,
}

impl Status {
    pub fn is_live(&self) -> bool {
        matches!(self.link, Link::Receiving(_))
            && self.heard.is_some_and(|heard| heard.elapsed() < Duration::from_secs(2))
    }
}

#[derive(Default)]
struct State {
    status: Status,
    recorder: Option<Recorder>,
}

struct Shared {
    folder: PathBuf,
    code: Option<String>,
    patience: Duration,
    stopped: AtomicBool,
    /// The number of the caller who may write.
    owner: AtomicU64,
    state: Mutex<State>,
    /// Is told each message.
    tell: Box<dyn Fn(&str) + Send + Sync>,
}

/// Listens until it is dropped, and then completes the record.
pub struct Listener {
    pub address: SocketAddr,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Listener {
    /// On any address but this computer's own, a sender needs a code: the one given, or else a random one.
    pub fn start(
        address: &str,
        folder: &Path,
        code: Option<String>,
        tell: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::with_patience(address, folder, code, PATIENCE, tell)
    }

    pub(super) fn with_patience(
        address: &str,
        folder: &Path,
        code: Option<String>,
        patience: Duration,
        tell: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self> {
        std::fs::create_dir_all(folder).and_then(|()| crate::formats::draft_in(folder)).in_file(folder)?;
        let failed = |error: io::Error| Error::other(format!("cannot listen on {address}: {error}"));
        let socket = TcpListener::bind(&protocol::resolve(address)?[..]).map_err(failed)?;
        let address = socket.set_nonblocking(true).and_then(|()| socket.local_addr()).map_err(failed)?;
        let (folder, code, tell) = (folder.to_owned(), code_for(address, code)?, Box::new(tell));
        let shared = Arc::new(Shared {
            folder,
            code,
            patience,
            tell,
            stopped: false.into(),
            owner: 0.into(),
            state: Mutex::default(),
        });
        let own = Arc::clone(&shared);
        Ok(Self { address, shared, thread: Some(std::thread::spawn(move || own.answer(&socket))) })
    }

    pub fn code(&self) -> Option<&str> {
        self.shared.code.as_deref()
    }

    pub fn status(&self) -> Status {
        self.shared.lock().status.clone()
    }

    /// Stops listening, and completes the record.
    pub fn stop(&mut self) -> Status {
        self.shared.stopped.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
        self.shared.finish(&mut self.shared.lock());
        self.status()
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.stop();
    }
}

pub(super) fn code_for(address: SocketAddr, given: Option<String>) -> Result<Option<String>> {
    match given {
        Some(code) if code.replace(['-', ' '], "").len() < 8 => {
            Err(Error::other("a pairing code must have at least 8 characters"))
        }
        None if !address.ip().is_loopback() => protocol::random_code().map(Some),
        given => Ok(given),
    }
}

/// Why a connection ended early, for the user and for the sender.
fn cause_of(error: &io::Error, patience: Duration) -> String {
    match error.kind() {
        io::ErrorKind::TimedOut => format!("it sent nothing whole for {} s", patience.as_secs_f32()),
        io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset | io::ErrorKind::BrokenPipe => {
            "the link broke".to_owned()
        }
        _ => error.to_string(),
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn say(&self, state: &mut State, message: String) {
        (self.tell)(&message);
        state.status.message = message;
    }

    fn finish(&self, state: &mut State) {
        let Some(recorder) = state.recorder.take() else { return };
        let length = duration_text(recorder.seconds());
        match recorder.finish() {
            Ok(Some(header)) => self.say(state, format!("Recorded {length} in {}", header.display())),
            Ok(None) => state.status.header = None,
            Err(error) => {
                state.status.failure = Some(error.to_string());
                self.say(state, format!("The record could not be completed: {error}"));
            }
        }
    }

    fn answer(&self, socket: &TcpListener) {
        std::thread::scope(|scope| {
            let (mut callers, mut number) = (Vec::<std::thread::ScopedJoinHandle<'_, ()>>::new(), 0);
            while !self.stopped.load(Relaxed) {
                callers.retain(|caller| !caller.is_finished());
                match socket.accept() {
                    Ok((link, peer)) if callers.len() < MOST_CALLERS => {
                        number += 1;
                        callers.push(scope.spawn(move || self.serve(&link, peer, number)));
                    }
                    Ok(_) => {}
                    Err(_) => std::thread::sleep(POLL),
                }
            }
        });
    }

    fn serve(&self, mut link: &TcpStream, peer: SocketAddr, number: u64) {
        let Err(error) = self.converse(link, peer, number) else { return };
        if error.kind() == io::ErrorKind::Interrupted {
            return;
        }
        let cause = cause_of(&error, self.patience);
        let mut state = self.lock();
        if self.owner.compare_exchange(number, 0, Relaxed, Relaxed).is_ok() {
            state.status.link = Link::Lost;
            state.recorder.iter_mut().for_each(|recorder| drop(recorder.sync()));
        }
        self.say(&mut state, format!("Dropped {peer}: {cause}"));
        drop(state);
        writeln!(link, "ERROR {cause}").ok();
        // Closing with bytes unread would discard the answer on its way.
        link.shutdown(std::net::Shutdown::Write).ok();
        protocol::fill(link, &mut vec![0; 4 * MOST_FRAME_BYTES], Instant::now() + 4 * POLL, &|| true).ok();
    }

    fn converse(&self, mut link: &TcpStream, peer: SocketAddr, number: u64) -> io::Result<()> {
        link.set_nonblocking(false).and_then(|()| link.set_write_timeout(Some(self.patience)))?;
        let challenge = protocol::random_code().map_err(io::Error::other)?;
        link.write_all(format!("{GREETING} {VERSION} {challenge}\n").as_bytes())?;
        let said = protocol::read_line(link, Instant::now() + self.patience, &|| !self.stopped.load(Relaxed))?;
        let hello = Hello::parse(&said).map_err(io::Error::other)?;
        // Each challenge is used once, so the time that this comparison takes gives nothing away.
        if self.code.as_ref().is_some_and(|code| protocol::proof(&challenge, code) != hello.proof.to_lowercase()) {
            return Err(io::Error::other("its pairing code is missing or wrong"));
        }
        self.admit(&hello, peer, number)?;
        link.write_all(b"OK\n")?;
        self.receive(link, &hello, number)?;
        let mut state = self.lock();
        if self.owner.compare_exchange(number, 0, Relaxed, Relaxed).is_ok() {
            state.status.link = Link::Ended;
            self.finish(&mut state);
        }
        let failure = state.status.failure.clone();
        drop(state);
        link.write_all(failure.map_or("DONE\n".to_owned(), |failure| format!("ERROR {failure}\n")).as_bytes())
    }

    /// Notes a failure of the disk for the user. The sender is not told the path.
    fn written<T>(&self, state: &mut State, result: Result<T>) -> io::Result<T> {
        result.map_err(|error| {
            self.say(state, format!("Not recording: {error}"));
            state.status.failure = Some(error.to_string());
            io::Error::other("the listener cannot write its record")
        })
    }

    /// A sender that comes back takes over from its own old connection, which may not know yet that it is dead.
    fn admit(&self, hello: &Hello, peer: SocketAddr, number: u64) -> io::Result<()> {
        let state = &mut *self.lock();
        if self.owner.load(Relaxed) != 0 && !state.recorder.as_ref().is_some_and(|recorder| recorder.is_of(hello)) {
            return Err(io::Error::other("another sender is being recorded"));
        }
        if !state.recorder.as_ref().is_some_and(|recorder| recorder.continues_with(hello)) {
            self.finish(state);
            state.recorder = Some(self.written(state, Recorder::start(&self.folder, hello))?);
            state.status.failure = None;
        }
        self.owner.store(number, Relaxed);
        let Some(recorder) = &mut state.recorder else { return Ok(()) };
        let (lost, skipped) = (hello.first.saturating_sub(recorder.next()), recorder.skip_to(hello.first));
        (state.status.link, state.status.header, state.status.seconds) =
            (Link::Receiving(peer), Some(recorder.header.clone()), recorder.seconds());
        let gap = if lost > 0 {
            format!(", after a gap of {}", duration_text(lost as f64 / hello.rate_hz))
        } else {
            String::new()
        };
        self.written(state, skipped)?;
        self.say(state, format!("Receiving from {peer}{gap}"));
        Ok(())
    }

    /// Records frames until the empty one that ends the stream.
    fn receive(&self, link: &TcpStream, hello: &Hello, number: u64) -> io::Result<()> {
        let is_wanted = || !self.stopped.load(Relaxed) && self.owner.load(Relaxed) == number;
        let (mut buffer, mut row, mut mark) = (vec![0; MOST_FRAME_BYTES], hello.first, (Instant::now(), hello.first));
        loop {
            let (mut count, deadline) = ([0; 2], Instant::now() + self.patience);
            protocol::fill(link, &mut count, deadline, &is_wanted)?;
            let rows = usize::from(u16::from_le_bytes(count));
            let oversized = || io::Error::other(format!("it sent a frame of more than {MOST_FRAME_BYTES} bytes"));
            let frame = buffer.get_mut(..rows * hello.row_bytes()).ok_or_else(oversized)?;
            protocol::fill(link, frame, deadline, &is_wanted)?;
            if rows == 0 {
                return Ok(());
            }
            let state = &mut *self.lock();
            let recorder = state.recorder.as_mut().filter(|_| is_wanted()).ok_or(io::ErrorKind::Interrupted)?;
            // Rows that are sent again after a break are here already.
            let known = recorder.next().saturating_sub(row).min(rows as u64) as usize;
            let appended = recorder.append(&frame[known * hello.row_bytes()..]);
            (state.status.seconds, state.status.heard, row) =
                (recorder.seconds(), Some(Instant::now()), row.saturating_add(rows as u64));
            self.written(state, appended)?;
            if mark.0.elapsed() > 2 * self.patience {
                if ((row - mark.1) as f64) < SLOWEST * hello.rate_hz * mark.0.elapsed().as_secs_f64() {
                    return Err(io::Error::other("it sends less than a tenth of the rate that it stated"));
                }
                mark = (Instant::now(), row);
            }
        }
    }
}

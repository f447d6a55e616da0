//! The mean colour of the middle of each frame of a video, decoded by the user's `ffmpeg`.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::colours::{Colours, Watcher};
use crate::error::{Error, InFile, Result};

/// Each frame arrives as a square of this side, with 16 bits for each colour.
const SIDE: usize = 16;
const INSTALL: &str = "reading a video needs the program ffmpeg, which was not found. Install it with `sudo apt install \
    ffmpeg` (Debian, Ubuntu), `brew install ffmpeg` (macOS) or `winget install ffmpeg` (Windows)";

/// The name that `ffmpeg` has for the container that starts like this. Naming it keeps `ffmpeg` from following a
/// playlist in disguise.
pub fn container(start: &[u8]) -> Option<&'static str> {
    match (start.get(..4)?, start.get(4..8)?, start.get(8..12)?) {
        (_, b"ftyp" | b"moov" | b"mdat" | b"wide", _) => Some("mov"),
        (b"\x1a\x45\xdf\xa3", _, _) => Some("matroska"),
        (b"RIFF", _, b"AVI ") => Some("avi"),
        _ => None,
    }
}

/// What `ffmpeg` says while it works.
#[derive(Default)]
struct Log {
    times: Vec<f64>,
    last_line: String,
    lacks_option: bool,
    is_damaged: bool,
}

fn word_after<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    line.split_once(label)?.1.split([' ', ',']).find(|word| !word.is_empty())
}

/// `progress` gets the bits of the share that is done.
fn read_log(log: impl Read, progress: &AtomicU32) -> Log {
    let (mut found, mut duration) = (Log::default(), f64::INFINITY);
    for line in BufReader::new(log).split(b'\n').map_while(io::Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if line.starts_with("[Parsed_showinfo")
            && let Some(time) = word_after(&line, "pts_time:")
        {
            found.times.push(time.parse().unwrap_or(f64::NAN));
            progress.store(((found.times[found.times.len() - 1] / duration) as f32).to_bits(), Relaxed);
        } else if let Some(clock) = word_after(&line, "[info]   Duration:") {
            duration = clock.split(':').fold(0.0, |sum, part| 60.0 * sum + part.parse().unwrap_or(f64::INFINITY));
        } else if let Some((_, cause)) = ["[error] ", "[fatal] "].iter().find_map(|level| line.split_once(level)) {
            found.lacks_option |= cause.starts_with("Unrecognized option");
            found.is_damaged = true;
            cause.trim().clone_into(&mut found.last_line);
        }
    }
    found
}

/// The colours, what `ffmpeg` said, and whether it succeeded.
fn decode(path: &Path, container: &str, timing: &str, watcher: Watcher<'_>) -> Result<(Vec<[f32; 3]>, Log, bool)> {
    // The protocol's name keeps a file's name from being read as an option or an address.
    let mut input = OsString::from("file:");
    input.push(std::path::absolute(path).in_file(path)?);
    let filters =
        format!("crop=iw/2:ih/2,scale={SIDE}:{SIDE}:flags=area+accurate_rnd+full_chroma_int,format=rgb48le,showinfo");
    let mut command = Command::new("ffmpeg");
    command.args([
        "-nostdin",
        "-nostats",
        "-hide_banner",
        "-loglevel",
        "repeat+level+info",
        "-protocol_whitelist",
        "file",
    ]);
    command.args(["-f", container, "-i"]).arg(input).args(["-map", "0:v:0", "-vf", &filters]);
    command.args([timing, "passthrough", "-f", "rawvideo", "pipe:1"]).env("AV_LOG_FORCE_NOCOLOR", "1");
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(|error| {
            let is_missing = error.kind() == io::ErrorKind::NotFound;
            Error::file(
                path,
                if is_missing { INSTALL.to_owned() } else { format!("ffmpeg could not be started: {error}") },
            )
        })?;
    let pipes = child.stdout.take().zip(child.stderr.take());
    let (mut frames, log) = pipes.ok_or_else(|| Error::file(path, "ffmpeg could not be started"))?;
    let progress = AtomicU32::new(0);
    std::thread::scope(|scope| {
        let log = scope.spawn(|| read_log(log, &progress));
        let (mut colours, mut frame, mut is_wanted) = (Vec::new(), [0; SIDE * SIDE * 6], true);
        while is_wanted && frames.read_exact(&mut frame).is_ok() {
            let pixels = frame.as_chunks::<6>().0;
            let sum = |colour: usize| {
                pixels.iter().map(|p| u32::from(u16::from_le_bytes([p[2 * colour], p[2 * colour + 1]]))).sum::<u32>()
            };
            colours.push([0, 1, 2].map(|colour| sum(colour) as f32 / (257 * pixels.len()) as f32));
            is_wanted = watcher(f32::from_bits(progress.load(Relaxed)));
        }
        if !is_wanted {
            child.kill().ok();
        }
        let status = child.wait().in_file(path)?;
        is_wanted.then(|| (colours, log.join().unwrap_or_default(), status.success())).ok_or(Error::Cancelled)
    })
}

pub fn read(path: &Path, container: &str, watcher: Watcher<'_>) -> Result<Colours> {
    let mut result = decode(path, container, "-fps_mode", watcher)?;
    if result.1.lacks_option {
        // The name of that option before ffmpeg 5.1.
        result = decode(path, container, "-vsync", watcher)?;
    }
    let (rgb, log, succeeded) = result;
    if !succeeded || rgb.is_empty() {
        let cause = if log.last_line.is_empty() { "it holds no frames" } else { &log.last_line };
        return Err(Error::file(path, format!("ffmpeg could not read this video: {cause}")));
    }
    if log.times.len() != rgb.len() || log.times.iter().any(|time| !time.is_finite()) {
        return Err(Error::file(path, "ffmpeg did not give the time of every frame"));
    }
    let warning =
        log.is_damaged.then(|| format!("the video is damaged; what could be decoded is used ({})", log.last_line));
    Ok(Colours { times: log.times, rgb, warning })
}

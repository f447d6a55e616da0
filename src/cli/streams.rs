//! `pulse`, `send` and `listen`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::arguments::{Listen, Pulse, Send};
use crate::analysis::name_of;
use crate::error::{Error, Result};
use crate::formats::OpenOptions;
use crate::live::{Listener, Sender};
use crate::measure::rounded;
use crate::pulse::Reading;

pub fn pulse(wanted: &Pulse, options: &OpenOptions) -> Result<()> {
    let record = super::open_pulse(&wanted.file, wanted.fps.or(options.text.rate)).map_err(|error| match error {
        Error::Unstated { path, .. } => Error::file(&path, "the table does not state its frame rate (give --fps F)"),
        error => error,
    })?;
    let reading = Reading::of(&record, wanted.method)?;
    let tenths = |bpm: Option<f64>| bpm.map(|bpm| rounded(bpm, 1));
    super::print(|out| {
        if wanted.json {
            let minutes =
                reading.minutes.iter().map(|&(start, bpm)| json!({"start_s": start as u64, "bpm": tenths(bpm)}));
            let all = json!({
                "method": name_of(&wanted.method), "bpm": tenths(reading.bpm), "reason": reading.reason,
                "minutes": minutes.collect::<Vec<_>>(),
            });
            return writeln!(out, "{all:#}");
        }
        let Some(bpm) = reading.bpm else {
            return writeln!(out, "No pulse: {}.", reading.reason.as_deref().unwrap_or_default());
        };
        writeln!(out, "{bpm:.1} a minute")?;
        reading.minutes.iter().filter(|_| reading.minutes.len() > 1).try_for_each(|(start, bpm)| {
            writeln!(
                out,
                "  minute {:<4}{}",
                start / 60.0 + 1.0,
                bpm.map_or("no pulse".to_owned(), |bpm| format!("{bpm:.1}"))
            )
        })
    })
}

pub fn send(wanted: &Send, options: &OpenOptions) -> Result<()> {
    let (record, tell) = (&super::open(&wanted.record, options)?, &|news: &str| eprintln!("warning: {news}"));
    Sender { record, to: &wanted.to, speed: wanted.speed, code: wanted.code.as_deref(), tell }.play()
}

/// Records until Ctrl-C, or until the disk fails.
pub fn listen(wanted: &Listen, folder: &std::path::Path) -> Result<()> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&interrupted)).map_err(Error::other)?;
    }
    let mut listener = Listener::start(&wanted.address, folder, wanted.code.clone(), |news| eprintln!("{news}"))?;
    let code = listener.code().map(|code| format!(", with the pairing code {code}")).unwrap_or_default();
    eprintln!("Listening on {}{code}", listener.address);
    while !interrupted.load(Relaxed) && listener.status().failure.is_none() {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    listener.stop().failure.map_or(Ok(()), |failure| Err(Error::Other(failure)))
}

//! The window as a monitor. It reads the record that the listener is writing, so any of it can be looked at again.

mod screen;

use std::path::PathBuf;
use std::sync::Arc;

use eframe::egui::Context;
pub use screen::show;

use super::background::{Cache, Upkeep};
use super::command::{Command, Move};
use super::viewport::{GAINS, USUAL_SPEED, Viewport};
use super::views::Browse;
use crate::analysis::Settings;
use crate::display::{Filters, rhythm_leads};
use crate::error::Result;
use crate::formats::{self, OpenOptions};
use crate::live::{Listener, Status, Watch};
use crate::record::{Clock, Lead, Signal};

/// The detector runs again after this many seconds of signal.
const WATCH_STEP_S: f64 = 0.25;
const SLOWEST: f64 = 5.0;
const MOST_LEADS: usize = 3;

/// Where to listen, and where to record.
#[derive(Debug, Clone, PartialEq)]
pub struct Station {
    pub address: String,
    pub folder: PathBuf,
    pub code: Option<String>,
}

impl Station {
    pub fn usual(home: &crate::review::Home) -> Self {
        Self { address: crate::live::USUAL_ADDRESS.to_owned(), folder: home.0.join("live"), code: None }
    }
}

/// The leads between two times.
pub struct Glimpse {
    header: PathBuf,
    clock: Clock,
    leads: Vec<(usize, Lead, Signal)>,
}

/// A record, and a stretch of it in milliseconds.
type Stretch = (PathBuf, i64, i64);

/// What each detector makes of a stretch.
type Watches = Cache<(Stretch, &'static str), (PathBuf, Watch)>;

pub struct Monitor {
    pub listener: Listener,
    pub status: Status,
    pub viewport: Viewport,
    pub is_frozen: bool,
    pub detector: &'static str,
    glimpses: Cache<(Stretch, Filters), Glimpse>,
    /// One for what is on screen, and one for the heart rate now.
    watches: [Watches; 2],
}

impl Monitor {
    pub fn start(station: Station, ctx: &Context) -> Result<Self> {
        let woken = ctx.clone();
        Ok(Self {
            listener: Listener::start(&station.address, &station.folder, station.code, move |_| {
                woken.request_repaint();
            })?,
            status: Status::default(),
            viewport: Viewport::new(0.0, Vec::new(), 0),
            is_frozen: false,
            detector: "intersection",
            glimpses: Cache::new(ctx, 2, 1).quiet(),
            watches: [(); 2].map(|()| Cache::new(ctx, 2, 1)),
        })
    }

    /// Takes in what has arrived, and gives what could not be read.
    pub fn poll(&mut self) -> Option<crate::error::Error> {
        let status = self.listener.status();
        self.is_frozen &= status.header == self.status.header;
        self.status = status;
        self.viewport.duration = self.status.seconds;
        if !self.is_frozen {
            self.viewport.start = self.status.seconds - self.viewport.seconds();
        }
        self.glimpses.take_failure().or(self.watches[0].take_failure())
    }

    #[cfg(test)]
    pub fn is_busy(&self) -> bool {
        self.glimpses.is_busy() || self.watches.iter().any(Upkeep::is_busy)
    }

    /// None until something has been recorded.
    fn stretch(&self, from: f64, to: f64) -> Option<Stretch> {
        let milliseconds = |seconds: f64| (1000.0 * seconds.clamp(0.0, self.status.seconds)) as i64;
        Some((self.status.header.clone()?, milliseconds(from), milliseconds(to))).filter(|(_, from, to)| to > from)
    }

    fn glimpse(&self, filters: Filters) -> Option<Arc<Glimpse>> {
        let (stretch, lead) = (
            self.stretch(self.viewport.start - 1.0, self.viewport.end() + 1.0)?,
            self.watch().map(|watch| watch.1.lead),
        );
        let (header, from, to) = (stretch.0.clone(), stretch.1 as f64 / 1000.0, stretch.2 as f64 / 1000.0);
        let read = move || {
            let mut record = formats::open(&header, &OpenOptions::default())?;
            crate::analysis::gauge(&mut record)?;
            let mut shown = rhythm_leads(&record, MOST_LEADS);
            shown.extend(lead.filter(|lead| !shown.contains(lead)));
            let lead = |lead: usize| Ok((lead, record.leads[lead].clone(), filters.read(&record, lead, from, to)?));
            Ok(Glimpse { leads: shown.into_iter().map(lead).collect::<Result<_>>()?, header, clock: record.clock })
        };
        self.glimpses
            .get_or_stale((stretch, filters), || read)
            .filter(|glimpse| Some(&glimpse.header) == self.status.header.as_ref())
    }

    fn watched(&self, which: usize, from: f64, to: f64) -> Option<Arc<(PathBuf, Watch)>> {
        let step = |seconds: f64| (seconds / WATCH_STEP_S).floor() * WATCH_STEP_S;
        let (stretch, settings) = (
            self.stretch(step(from), step(to))?,
            Settings { detector: self.detector.to_owned(), ..Settings::default() },
        );
        let (header, from, to) = (stretch.0.clone(), stretch.1 as f64 / 1000.0, stretch.2 as f64 / 1000.0);
        let watch = move || {
            let record = formats::open(&header, &OpenOptions::default())?;
            let watch =
                if record.ecg_leads().is_empty() { Watch::default() } else { Watch::of(&record, &settings, from, to)? };
            Ok((header, watch))
        };
        self.watches[which]
            .get_or_stale((stretch, self.detector), || watch)
            .filter(|watch| Some(&watch.0) == self.status.header.as_ref())
    }

    fn watch(&self) -> Option<Arc<(PathBuf, Watch)>> {
        self.watched(0, self.viewport.start, self.viewport.end())
    }

    /// None unless samples are coming in.
    pub fn bpm(&self) -> Option<f64> {
        let now =
            if self.is_frozen { self.watched(1, self.status.seconds - 4.0, self.status.seconds) } else { self.watch() };
        now.filter(|_| self.status.is_live())?.1.bpm
    }

    /// False for a command that a monitor has no use for.
    pub fn apply(&mut self, command: &Command) -> bool {
        let viewport = &mut self.viewport;
        let mut scroll = |seconds: f64| {
            viewport.scroll_to(viewport.start + seconds);
            self.is_frozen = true;
        };
        match *command {
            Command::Browse(Browse::Enter) => self.is_frozen ^= true,
            Command::Go(Move::End(1) | Move::Escape) => self.is_frozen = false,
            Command::Go(Move::End(_)) => scroll(f64::NEG_INFINITY),
            Command::Go(Move::Scroll(seconds)) => scroll(seconds),
            Command::Go(Move::Beat(step)) => scroll(step.into()),
            Command::Go(Move::Page(step)) => scroll(10.0 * f64::from(step)),
            Command::Go(Move::Zoom(step)) => {
                viewport.speed = (viewport.speed * f64::from(step).exp2()).clamp(USUAL_SPEED / 4.0, 100.0);
            }
            Command::Go(Move::Speed(speed, _)) => viewport.speed = speed.clamp(SLOWEST, 100.0),
            Command::Go(Move::Gain(step)) => {
                viewport.set_gain(super::apply::neighbour(&GAINS, viewport.gain(), step).unwrap_or(10.0));
            }
            Command::Go(Move::Stages(detector)) => self.detector = detector,
            _ => return false,
        }
        true
    }
}

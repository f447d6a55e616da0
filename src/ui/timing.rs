//! Times the window's own work: laying a frame out and tessellating it, without the graphics driver.

use std::path::Path;
use std::time::{Duration, Instant};

use eframe::egui::{Context, Pos2, RawInput, Rect, vec2};

use super::app::App;
use super::command::{Command, Move};
use super::session::Session;
use super::views::{Browse, View};
use crate::dsp::quantile;
use crate::error::{Error, InFile, Result};
use crate::review::Home;

const FRAME: Duration = Duration::from_micros(16_667);
/// In millimetres a second; 0 is the whole recording.
const SPEEDS: [f64; 6] = [25.0, 5.0, 1.0, 0.1, 0.005, 0.0];
const FRAMES_AT_EACH: usize = 25;

struct Window(App);

impl Window {
    /// Builds a frame, waits for the next, and gives the milliseconds of work.
    fn frame(&mut self) -> f32 {
        let (started, ctx) = (Instant::now(), self.0.ctx.clone());
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0)));
        let mut output = ctx.run_ui(RawInput { screen_rect, ..RawInput::default() }, |ui| self.0.frame(ui));
        output.textures_delta.clear();
        drop(ctx.tessellate(output.shapes, 1.0));
        let taken = started.elapsed();
        std::thread::sleep(FRAME.saturating_sub(taken));
        taken.as_secs_f32() * 1000.0
    }

    /// Opens the recording, and prints the time until its signal is drawn.
    fn open(&mut self, path: &Path, what: &str) -> Result<()> {
        let started = Instant::now();
        self.0.apply(Command::Open(path.to_owned()));
        while !self.0.session.as_ref().is_some_and(|session| session.caches.strip.has_value()) {
            self.frame();
            self.0
                .notices
                .iter()
                .find(|notice| notice.is_error)
                .map_or(Ok(()), |notice| Err(Error::other(&notice.text)))?;
        }
        self.frame();
        println!("{what}: {} ms", started.elapsed().as_millis());
        Ok(())
    }

    /// Scrolls a view at each zoom, by a twentieth of the strip a frame.
    fn scroll(&mut self, view: View) -> Vec<f32> {
        self.0.apply(Browse::View(view).into());
        let mut times = Vec::new();
        for speed in SPEEDS {
            self.0.apply(Move::Centre(0.0).into());
            self.0.apply(Move::Speed(speed, None).into());
            for _ in 0..FRAMES_AT_EACH {
                let seconds = self.0.session.as_ref().map_or(0.0, |session| session.viewport.seconds());
                self.0.apply(Move::Scroll(seconds / 20.0).into());
                times.push(self.frame());
            }
        }
        times
    }
}

fn print(what: &str, times: &[f32]) {
    let [median, high, most] = [0.5, 0.99, 1.0].map(|share| quantile(times.iter().copied(), share).unwrap_or(0.0));
    println!("{what}: median {median:.1} ms, 99th percentile {high:.1} ms, most {most:.1} ms, of {}", times.len());
}

/// The recording must have no review, and is left with none.
pub fn run(path: &Path) -> Result<()> {
    let (home, review) = (tempfile::tempdir().in_file(path)?, path.with_extension("isoline"));
    if review.exists() {
        return Err(Error::file(&review, "this benchmark needs a recording with no review"));
    }
    rayon::ThreadPoolBuilder::new().start_handler(|_| super::give_way()).build_global().map_err(Error::other)?;
    let mut window = Window(App::new(&Context::default(), Home(home.path().to_owned()), None));
    window.frame();
    window.open(path, "first strip")?;
    let (views, mut during) = (window.0.session.as_ref().map(Session::views).unwrap_or_default(), Vec::new());
    for &view in views.iter().cycle() {
        if window.0.session.as_ref().is_none_or(|session| session.job.is_none()) {
            break;
        }
        during.extend(window.scroll(view));
    }
    print("frames during analysis", &during);
    for view in views {
        window.0.apply(Browse::View(view).into());
        while window.frame() > 0.0 && window.0.session.as_ref().is_some_and(Session::is_busy) {}
        print(&format!("frames in {view:?}"), &window.scroll(view));
    }
    window.0.apply(Command::Close);
    window.open(path, "reopening")?;
    drop(window);
    std::fs::remove_file(&review).in_file(&review)
}

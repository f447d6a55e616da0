//! Which part of the recording the strip shows, and at what scale.

use std::cell::Cell;

use eframe::egui::Rangef;

/// A point is a 96th of an inch.
pub const POINTS_PER_MM: f32 = 96.0 / 25.4;
pub const USUAL_SPEED: f64 = 25.0;
pub const SPEEDS: [f64; 6] = [5.0, 10.0, 12.5, 25.0, 50.0, 100.0];
pub const GAINS: [f32; 6] = [2.5, 5.0, 10.0, 20.0, 40.0, 80.0];
const FASTEST: f64 = 800.0;

#[derive(Debug, Clone)]
pub struct Viewport {
    /// Seconds at the left edge.
    pub start: f64,
    /// In mm/s.
    pub speed: f64,
    /// In mm/mV, where there is room.
    gain: f32,
    /// The leads last had so little height that the gain is halved.
    pub cramped: Cell<bool>,
    pub leads: Vec<usize>,
    /// The lead that keys and stages work on.
    pub lead: usize,
    /// Where the strip was last drawn across the window.
    pub across: Cell<Rangef>,
    pub duration: f64,
}

impl Viewport {
    pub fn new(duration: f64, leads: Vec<usize>, lead: usize) -> Self {
        let across = Cell::new(Rangef::new(0.0, 1000.0));
        Self { start: 0.0, speed: USUAL_SPEED, gain: 10.0, cramped: Cell::new(false), leads, lead, across, duration }
    }

    fn shrinking(&self) -> f32 {
        if self.cramped.get() { 0.5 } else { 1.0 }
    }

    /// In mm/mV, as drawn.
    pub fn gain(&self) -> f32 {
        self.gain * self.shrinking()
    }

    pub fn set_gain(&mut self, gain: f32) {
        self.gain = gain / self.shrinking();
    }

    pub fn points_per_second(&self) -> f64 {
        self.speed * f64::from(POINTS_PER_MM)
    }

    pub fn seconds(&self) -> f64 {
        f64::from(self.across.get().span().max(1.0)) / self.points_per_second()
    }

    pub fn end(&self) -> f64 {
        self.start + self.seconds()
    }

    pub fn x(&self, time: f64) -> f32 {
        self.across.get().min + ((time - self.start) * self.points_per_second()).clamp(-1e5, 1e5) as f32
    }

    pub fn time(&self, x: f32) -> f64 {
        self.start + f64::from(x - self.across.get().min) / self.points_per_second()
    }

    pub fn scroll_to(&mut self, start: f64) {
        self.start = start.min(self.duration - self.seconds()).max(0.0);
    }

    pub fn centre_on(&mut self, time: f64) {
        self.scroll_to(time - self.seconds() / 2.0);
    }

    /// Scrolls only if this moment is near an edge or out of sight.
    pub fn reveal(&mut self, time: f64) {
        let margin = 0.06 * self.seconds();
        if !(self.start + margin..self.end() - margin).contains(&time) {
            self.centre_on(time);
        }
    }

    /// The speed at which the whole recording just fits.
    pub fn slowest(&self) -> f64 {
        (self.speed * self.seconds() / self.duration).min(USUAL_SPEED)
    }

    /// Changes the speed while `anchor` keeps its place on screen.
    pub fn zoom(&mut self, speed: f64, anchor: f64) {
        let speed = speed.clamp(self.slowest(), FASTEST);
        let start = anchor - (anchor - self.start) * self.speed / speed;
        self.speed = speed;
        self.scroll_to(start);
    }

    pub fn speed_text(&self) -> String {
        let speed = crate::measure::rounded(self.speed, 1);
        if self.speed >= 1.0 { format!("{speed} mm/s") } else { crate::record::duration_text(self.seconds()) }
    }
}

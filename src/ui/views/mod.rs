//! The views above the strip, and where the reader is in each.

mod cards;
mod disclosure;
mod doubts;
mod events;
mod intervals;
pub mod methods;
mod pulse;
mod report;
mod templates;
mod trends;

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::sync::Arc;

use eframe::egui::Ui;

use super::app::Scene;
use super::command::Outbox;
use crate::annotation::{BeatClass, EventKind};
use crate::record::Sample;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Strip,
    Templates,
    Doubts,
    Events,
    Trends,
    Disclosure,
    Report,
    Methods,
    Pulse,
}

impl View {
    pub const ALL: [Self; 9] = [
        Self::Strip,
        Self::Templates,
        Self::Doubts,
        Self::Events,
        Self::Trends,
        Self::Disclosure,
        Self::Report,
        Self::Methods,
        Self::Pulse,
    ];
}

/// The parts of the Trends view.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Tab {
    #[default]
    Trends,
    Hours,
    Intervals,
}

/// A class and a template.
pub type GroupKey = (BeatClass, u32);

/// Beats that are paged through one by one: a template's, or any others.
#[derive(Debug, Clone)]
pub struct Pile {
    pub title: String,
    pub beats: Arc<[Sample]>,
    pub member: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Browse {
    View(View),
    /// A row up or down.
    Step(i8),
    Enter,
    /// With true, adds to the templates that are chosen.
    Template(GroupKey, bool),
    Pile(String, Arc<[Sample]>),
    Member(usize),
    Beats(Arc<[Sample]>),
    /// Selects the open template's beats that pass through a box of seconds and millivolts.
    Through(RangeInclusive<f64>, RangeInclusive<f32>),
    LookAlikes,
    Kind(EventKind),
    /// Confirms every unreviewed event of the kind shown, or accepts every template of the current class.
    ConfirmKind,
    Tab(Tab),
    LineSeconds(f64),
    Anonymous,
}

#[derive(Debug, Clone, Default)]
pub struct Browser {
    pub view: View,
    /// The chosen templates, the current one last.
    pub marked: Vec<GroupKey>,
    pub pile: Option<Pile>,
    pub kind: Option<EventKind>,
    pub tab: Tab,
    pub disclosure: disclosure::Pages,
    pub anonymous: bool,
    /// How many items the view last drew in a row, and on a page.
    pub columns: Cell<usize>,
    pub page: Cell<usize>,
}

pub fn show(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    scene.session.browser.columns.set(1);
    match scene.session.browser.view {
        View::Strip => {}
        View::Templates => templates::show(ui, scene.session, out),
        View::Doubts => doubts::show(ui, scene, out),
        View::Events => events::show(ui, scene, out),
        View::Trends => trends::show(ui, scene.session, out),
        View::Disclosure => disclosure::show(ui, scene, out),
        View::Report => report::show(ui, scene, out),
        View::Methods => methods::show(ui, scene.session, out),
        View::Pulse => pulse::show(ui, scene.session, out),
    }
}

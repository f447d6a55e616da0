//! Everything that the reader can ask for, and the one table that gives menus, keys, the palette and the help sheet.

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use eframe::egui::{Key, KeyboardShortcut, Modifiers};

use super::bench::Trial;
use super::dialogs::{Ask, Output, Wanted};
use super::selection::Selection;
use super::views::{Browse, View};
use crate::analysis::Settings;
use crate::annotation::{BeatClass, EventKind, Point, Rhythm};
use crate::record::{Sample, Span};
use crate::report::Paper;
use crate::review::Step;

#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    Open(PathBuf),
    /// With what the reader says of a text file.
    OpenAs(PathBuf, crate::formats::TextOptions),
    OpenDemo,
    /// Shows the system's file dialog.
    Choose,
    Listen(super::monitor::Station),
    /// Completes the live record, and opens it.
    StopListening,
    CancelOpening,
    Close,
    Quit,
    /// Goes on although edits are not saved.
    Discarding(Box<Command>),
    Ask(Ask),
    /// Fills in the path of the dialog that is open.
    Chosen(PathBuf),
    Write(Output, PathBuf),
    RetrySaving,
    Analyse(Settings),
    CancelAnalysis,
    /// Shows this annotation file beside Isoline's own marks.
    Compare(PathBuf),
    ToggleComparison,
    Prefer(Preference),
    Go(Move),
    Edit(Change),
    Browse(Browse),
    Trial(Trial),
    Say(String),
    Nothing,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Preference {
    Dark,
    Baseline,
    Mains(u8),
    Muscle,
    Tones,
    WaveMarks,
    Paper(Paper),
    Reader(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Beat(BeatClass),
    Event(EventKind),
    AnyEvent,
    Unreadable,
    Note,
    Correction,
}

impl Target {
    pub fn all() -> impl Iterator<Item = Self> {
        let beats = BeatClass::ALL.into_iter().map(Self::Beat);
        [Self::AnyEvent].into_iter().chain(beats).chain(EventKind::all().map(Self::Event)).chain([
            Self::Unreadable,
            Self::Note,
            Self::Correction,
        ])
    }

    pub fn name(self) -> String {
        match self {
            Self::Beat(class) => format!("{} beat", class.name()),
            Self::Event(kind) => kind.name().to_owned(),
            Self::AnyEvent => "Event of any kind".to_owned(),
            Self::Unreadable => "Unreadable stretch".to_owned(),
            Self::Note => "Note".to_owned(),
            Self::Correction => "Corrected beat".to_owned(),
        }
    }
}

/// Changes what is seen or selected. A step is -1 or 1.
#[derive(Debug, Clone, PartialEq)]
pub enum Move {
    Beat(i8),
    Extend(i8),
    Cursor(i8),
    Page(i8),
    End(i8),
    Lead(i8),
    WaveMark(i8),
    Zoom(i8),
    Gain(i8),
    /// With no target, the one used last.
    Jump(Option<Target>, i8),
    Aim(Target),
    Scroll(f64),
    Centre(f64),
    /// A speed, and the moment that keeps its place.
    Speed(f64, Option<f64>),
    SetGain(f32),
    ShowLead(usize),
    UseLead(usize),
    /// Selects, and puts the cursor at this sample.
    Select(Selection, Sample),
    /// The same, and brings it to the middle of the strip.
    Visit(Selection, Sample),
    Episode,
    Stages(&'static str),
    Calipers,
    /// Seconds and millivolts at both ends.
    Measure([(f64, f32); 2], usize),
    Escape,
}

/// Changes the review.
#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    Undo,
    Redo,
    Label(BeatClass),
    Accept,
    Delete,
    /// A beat or the selected wave mark, at the cursor.
    Add,
    /// A beat near this sample.
    AddBeat(Sample),
    MoveBeat {
        from: Sample,
        to: Sample,
    },
    MoveWave {
        beat: Sample,
        lead: usize,
        point: Point,
        to: Sample,
    },
    Nudge(i8),
    NudgeEnd(i8),
    Resize {
        from: Span,
        to: Span,
    },
    Rhythm(Rhythm),
    AvBlock,
    Unreadable,
    PickStrip,
    Merge,
    Split,
    /// Makes these beats a template of their own.
    TakeOut(Arc<[Sample]>),
    Step(Step),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Menu {
    File,
    Edit,
    Go,
    View,
    Analyse,
    Help,
}

pub struct Entry {
    pub menu: Menu,
    /// A line is drawn above it.
    pub starts_group: bool,
    pub label: String,
    pub keys: Vec<KeyboardShortcut>,
    pub command: Command,
}

const PLAIN: Modifiers = Modifiers::NONE;
const SHIFT: Modifiers = Modifiers::SHIFT;
const CTRL: Modifiers = Modifiers::COMMAND;
const ALT: Modifiers = Modifiers::ALT;

struct Table(Vec<Entry>, Menu, bool);

impl Table {
    fn group(&mut self, menu: Menu) {
        (self.1, self.2) = (menu, true);
    }

    fn add(&mut self, label: impl Into<String>, keys: &[(Modifiers, Key)], command: impl Into<Command>) {
        let keys = keys.iter().map(|&(modifiers, key)| KeyboardShortcut::new(modifiers, key)).collect();
        self.0.push(Entry {
            menu: self.1,
            starts_group: std::mem::take(&mut self.2),
            label: label.into(),
            keys,
            command: command.into(),
        });
    }

    /// Two entries, for the steps -1 and 1.
    fn pair<C: Into<Command>>(
        &mut self,
        labels: [&str; 2],
        modifiers: Modifiers,
        keys: [Key; 2],
        command: impl Fn(i8) -> C,
    ) {
        for ((label, key), step) in labels.into_iter().zip(keys).zip([-1, 1]) {
            self.add(label, &[(modifiers, key)], command(step));
        }
    }

    fn file(&mut self) {
        self.group(Menu::File);
        self.add("Open…", &[(CTRL, Key::O)], Command::Choose);
        self.add("Open by path…", &[(CTRL, Key::L)], Ask::Path(Wanted::Recording));
        self.add("Open the demo", &[], Command::OpenDemo);
        self.add("Listen for a live stream…", &[], Ask::Listen);
        self.group(Menu::File);
        self.add("Export annotations…", &[(CTRL, Key::E)], Ask::Write(Output::Annotations));
        self.add("Export this stretch…", &[(CTRL | SHIFT, Key::E)], Ask::Write(Output::Stretch));
        self.add("Patient's details…", &[], Ask::Patient);
        self.add("Write the conclusion…", &[], Ask::Conclusion);
        self.add("Confirm the report…", &[(CTRL, Key::Enter)], Ask::Confirm);
        self.add("Save the report as PDF…", &[(CTRL, Key::P)], Ask::Write(Output::Report));
        self.add("Edit history…", &[(CTRL, Key::H)], Ask::History);
        self.add("Keep the review elsewhere…", &[], Ask::Write(Output::Review));
        self.group(Menu::File);
        self.add("Close", &[(CTRL, Key::W)], Command::Close);
        self.add("Quit", &[(CTRL, Key::Q)], Command::Quit);
    }

    fn edit(&mut self) {
        self.group(Menu::Edit);
        self.add("Undo", &[(CTRL, Key::Z)], Change::Undo);
        self.add("Redo", &[(CTRL | SHIFT, Key::Z), (CTRL, Key::Y)], Change::Redo);
        self.group(Menu::Edit);
        for (class, key) in BeatClass::ALL.into_iter().zip([Key::N, Key::S, Key::V, Key::F, Key::P, Key::Q]) {
            self.add(format!("Label as {}", class.name().to_lowercase()), &[(PLAIN, key)], Change::Label(class));
        }
        self.add("Accept or confirm", &[(PLAIN, Key::Enter)], Change::Accept);
        self.add("Accept all of this kind", &[(SHIFT, Key::Enter)], Browse::ConfirmKind);
        self.add("Delete or reject", &[(PLAIN, Key::X), (PLAIN, Key::Delete), (PLAIN, Key::Backspace)], Change::Delete);
        self.add("Add a beat or wave mark", &[(PLAIN, Key::A), (PLAIN, Key::Insert)], Change::Add);
        self.pair(["Move earlier", "Move later"], ALT, SIDEWAYS, Change::Nudge);
        self.group(Menu::Edit);
        self.add("Set the rhythm…", &[(PLAIN, Key::R)], Ask::Rhythm);
        self.pair(["End the episode earlier", "End the episode later"], ALT | SHIFT, SIDEWAYS, Change::NudgeEnd);
        self.add("Mark unreadable or readable", &[(PLAIN, Key::U)], Change::Unreadable);
        self.add("Write a note…", &[(PLAIN, Key::M)], Ask::Note);
        self.add("Put this strip in the report", &[(PLAIN, Key::B)], Change::PickStrip);
        self.group(Menu::Edit);
        self.add("Merge templates", &[(PLAIN, Key::Y)], Change::Merge);
        self.add("Split the template", &[(PLAIN, Key::H)], Change::Split);
        self.add("Find look-alikes", &[(PLAIN, Key::I)], Browse::LookAlikes);
    }

    fn go(&mut self) {
        self.group(Menu::Go);
        self.pair(["Previous beat", "Next beat"], PLAIN, SIDEWAYS, Move::Beat);
        self.pair(["Extend the selection back", "Extend the selection on"], SHIFT, SIDEWAYS, Move::Extend);
        self.pair(["Cursor back", "Cursor on"], CTRL, SIDEWAYS, Move::Cursor);
        self.add("Next wave mark", &[(PLAIN, Key::T)], Move::WaveMark(1));
        self.add("Previous wave mark", &[(SHIFT, Key::T)], Move::WaveMark(-1));
        self.pair(["Lead above", "Lead below"], ALT, UPRIGHT, Move::Lead);
        self.add("Select the episode here", &[(PLAIN, Key::E)], Move::Episode);
        self.group(Menu::Go);
        self.pair(["Previous of the chosen kind", "Next of the chosen kind"], PLAIN, [Key::K, Key::J], |step| {
            Move::Jump(None, step)
        });
        self.add(
            "Next ventricular beat",
            &[(SHIFT, Key::V)],
            Move::Jump(Some(Target::Beat(BeatClass::Ventricular)), 1),
        );
        self.add(
            "Next supraventricular beat",
            &[(SHIFT, Key::S)],
            Move::Jump(Some(Target::Beat(BeatClass::Supraventricular)), 1),
        );
        self.add("Next event of any kind", &[(SHIFT, Key::E)], Move::Jump(Some(Target::AnyEvent), 1));
        self.group(Menu::Go);
        self.pair(["Previous in this view", "Next in this view"], PLAIN, UPRIGHT, Browse::Step);
        self.add("Open a template; page", &[(PLAIN, Key::Space)], Browse::Enter);
        self.pair(["Previous page", "Next page"], PLAIN, [Key::PageUp, Key::PageDown], Move::Page);
        self.pair(["Start", "End"], PLAIN, [Key::Home, Key::End], Move::End);
        self.add("Go to a time…", &[(PLAIN, Key::G), (CTRL, Key::G)], Ask::Time);
        self.add("Back, or select nothing", &[(PLAIN, Key::Escape)], Move::Escape);
    }

    fn view(&mut self) {
        self.group(Menu::View);
        for (view, key) in View::ALL.into_iter().zip([
            Key::Num1,
            Key::Num2,
            Key::Num3,
            Key::Num4,
            Key::Num5,
            Key::Num6,
            Key::Num7,
            Key::Num8,
            Key::Num9,
        ]) {
            self.add(format!("{view:?} view"), &[(PLAIN, key)], Browse::View(view));
        }
        self.group(Menu::View);
        self.add(
            "Zoom in",
            &[(PLAIN, Key::Plus), (SHIFT, Key::Plus), (PLAIN, Key::Equals), (SHIFT, Key::Equals)],
            Move::Zoom(1),
        );
        self.add("Zoom out", &[(PLAIN, Key::Minus)], Move::Zoom(-1));
        self.add("Back to 25 mm/s", &[(PLAIN, Key::Num0)], Move::Speed(super::viewport::USUAL_SPEED, None));
        self.add("Whole recording", &[(PLAIN, Key::Z)], Move::Speed(0.0, None));
        self.pair(["Less gain", "More gain"], SHIFT, [Key::ArrowDown, Key::ArrowUp], Move::Gain);
        self.add("Calipers", &[(PLAIN, Key::C)], Move::Calipers);
        self.group(Menu::View);
        self.add("Wavelet scales", &[(PLAIN, Key::W)], Move::Stages("wavelet"));
        self.add("Intersection line", &[(PLAIN, Key::L)], Move::Stages("intersection"));
        self.add("The record's own annotations", &[(PLAIN, Key::O)], Command::ToggleComparison);
        self.add("Wave marks", &[(PLAIN, Key::D)], Preference::WaveMarks);
        self.group(Menu::View);
        self.add("Baseline filter", &[], Preference::Baseline);
        self.add("50 Hz filter", &[], Preference::Mains(50));
        self.add("60 Hz filter", &[], Preference::Mains(60));
        self.add("Muscle filter", &[], Preference::Muscle);
        self.add("Tone filter", &[], Preference::Tones);
        self.add("Dark theme", &[], Preference::Dark);
    }
}

const SIDEWAYS: [Key; 2] = [Key::ArrowLeft, Key::ArrowRight];
const UPRIGHT: [Key; 2] = [Key::ArrowUp, Key::ArrowDown];

pub static TABLE: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let mut table = Table(Vec::new(), Menu::File, false);
    table.file();
    table.edit();
    table.go();
    table.view();
    table.group(Menu::Analyse);
    table.add("New analysis…", &[(CTRL, Key::R)], Ask::Analysis);
    table.add("Cancel the analysis", &[], Command::CancelAnalysis);
    table.add("Rhythm limits…", &[], Ask::Limits);
    table.group(Menu::Analyse);
    table.pair(["Previous disagreement", "Next disagreement"], PLAIN, [Key::Comma, Key::Period], Trial::Disagreement);
    table.add("Add your own model…", &[], Ask::Path(Wanted::Model));
    table.add("Picture of the methods…", &[], Ask::Write(Output::Figure));
    table.group(Menu::Help);
    table.add("Find a command…", &[(CTRL, Key::K)], Ask::Palette);
    table.add("Keys and mouse", &[(PLAIN, Key::F1)], Ask::Help);
    table.add("About Isoline", &[], Ask::About);
    table.0
});

macro_rules! wrapped {
    ($($inner:ty => $variant:ident),*) => {
        $(impl From<$inner> for Command {
            fn from(inner: $inner) -> Self {
                Self::$variant(inner)
            }
        })*
    };
}
wrapped!(Ask => Ask, Preference => Prefer, Move => Go, Change => Edit, Browse => Browse, Trial => Trial);

impl Command {
    pub fn needs_recording(&self) -> bool {
        !matches!(
            self,
            Self::Open(_)
                | Self::OpenDemo
                | Self::Choose
                | Self::Quit
                | Self::Prefer(_)
                | Self::Ask(Ask::Path(Wanted::Recording) | Ask::Listen | Ask::Palette | Ask::Help | Ask::About)
        )
    }
}

/// The commands that one frame's views ask for.
#[derive(Default)]
pub struct Outbox(pub Vec<Command>);

impl Outbox {
    pub fn send(&mut self, command: impl Into<Command>) {
        self.0.push(command.into());
    }
}

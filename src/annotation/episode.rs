//! Rhythms, and the events that a reader goes through.

use serde::{Deserialize, Serialize};

use super::{Annotations, Beat, Origin, Track};
use crate::record::{Clock, Sample, Span, count_text, counted, duration_text};

/// An episode goes on through an interruption of under so many seconds.
const INTERRUPTION_S: f64 = 60.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rhythm {
    VentricularFibrillation,
    VentricularFlutter,
    Asystole,
    VentricularTachycardia,
    AtrialFibrillation,
    AtrialFlutter,
    SupraventricularTachycardia,
    Idioventricular,
    Bigeminy,
    Trigeminy,
    Bradycardia,
    Tachycardia,
    Paced,
    Sinus,
}

impl Rhythm {
    /// The gravest first.
    pub const ALL: [Self; 14] = [
        Self::VentricularFibrillation,
        Self::VentricularFlutter,
        Self::Asystole,
        Self::VentricularTachycardia,
        Self::AtrialFibrillation,
        Self::AtrialFlutter,
        Self::SupraventricularTachycardia,
        Self::Idioventricular,
        Self::Bigeminy,
        Self::Trigeminy,
        Self::Bradycardia,
        Self::Tachycardia,
        Self::Paced,
        Self::Sinus,
    ];

    /// The WFDB code, the name and the colour.
    fn facts(self) -> (&'static str, &'static str, [u8; 3]) {
        match self {
            Self::VentricularFibrillation => ("VF", "Ventricular fibrillation", [150, 0, 40]),
            Self::VentricularFlutter => ("VFL", "Ventricular flutter", [190, 30, 70]),
            Self::Asystole => ("ASYS", "Asystole", [96, 44, 140]),
            Self::VentricularTachycardia => ("VT", "Ventricular tachycardia", [213, 74, 0]),
            Self::AtrialFibrillation => ("AFIB", "Atrial fibrillation", [184, 88, 150]),
            Self::AtrialFlutter => ("AFL", "Atrial flutter", [130, 100, 200]),
            Self::SupraventricularTachycardia => ("SVTA", "Supraventricular tachycardia", [0, 114, 178]),
            Self::Idioventricular => ("IVR", "Idioventricular rhythm", [160, 96, 40]),
            Self::Bigeminy => ("B", "Ventricular bigeminy", [230, 159, 0]),
            Self::Trigeminy => ("T", "Ventricular trigeminy", [200, 176, 40]),
            Self::Bradycardia => ("SBR", "Sinus bradycardia", [86, 180, 233]),
            Self::Tachycardia => ("STACH", "Sinus tachycardia", [140, 170, 90]),
            Self::Paced => ("P", "Paced rhythm", [0, 140, 102]),
            Self::Sinus => ("N", "Sinus rhythm", [150, 165, 175]),
        }
    }

    pub fn code(self) -> &'static str {
        self.facts().0
    }

    pub fn name(self) -> &'static str {
        self.facts().1
    }

    pub fn colour(self) -> [u8; 3] {
        self.facts().2
    }

    pub fn of_code(code: &str) -> Option<Self> {
        let code = match code {
            "NSR" => "N",
            "VFIB" => "VF",
            "AF" => "AFIB",
            "SVT" => "SVTA",
            "PM" => "P",
            "VER" => "IVR",
            other => other,
        };
        Self::ALL.into_iter().find(|rhythm| rhythm.code() == code)
    }

    /// True for ventricular flutter and fibrillation, in which there are no beats to count.
    pub fn is_beatless(self) -> bool {
        matches!(self, Self::VentricularFibrillation | Self::VentricularFlutter)
    }

    pub fn is_af(self) -> bool {
        matches!(self, Self::AtrialFibrillation | Self::AtrialFlutter)
    }

    /// True for the rhythms that go on through a brief one that interrupts them.
    pub fn is_lasting(self) -> bool {
        self.is_af() || matches!(self, Self::Paced | Self::Bradycardia | Self::Tachycardia)
    }

    /// True for asystole, and for all that drives the ventricles from within.
    pub fn interrupts(self) -> bool {
        self <= Self::VentricularTachycardia || self == Self::Idioventricular
    }

    /// True where this rhythm comes and goes while the `underlying` one lasts.
    pub fn rides_on(self, underlying: Self) -> bool {
        let is_ectopy = matches!(self, Self::SupraventricularTachycardia | Self::Bigeminy | Self::Trigeminy);
        self.interrupts() || (is_ectopy && underlying >= Self::Bradycardia)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Episode {
    pub rhythm: Rhythm,
    pub origin: Origin,
}

impl Episode {
    pub fn auto(rhythm: Rhythm) -> Self {
        Self { rhythm, origin: Origin::Auto }
    }
}

impl Track<Episode> {
    fn spans(&self, wanted: fn(Rhythm) -> bool) -> Vec<Span> {
        self.map(|episode| wanted(episode.rhythm).then_some(())).all().iter().map(|(span, ())| *span).collect()
    }

    /// The stretches of atrial fibrillation or flutter. A change from one to the other does not end a stretch.
    pub fn af_spans(&self) -> Vec<Span> {
        self.spans(Rhythm::is_af)
    }
}

impl Annotations {
    /// The attacks of ventricular flutter or fibrillation. A change from one to the other does not end an attack.
    pub fn attacks(&self) -> Vec<Span> {
        self.rhythms.spans(Rhythm::is_beatless)
    }

    /// Joins like pieces, which are in order, across each gap that is brief and whose beats only interrupt them.
    pub fn joined<T: PartialEq>(&self, mut pieces: Vec<(Span, T)>, clock: &Clock) -> Vec<(Span, T)> {
        let interrupts = |beat: &Beat| self.rhythm_at(beat.at).is_none_or(Rhythm::interrupts);
        pieces.dedup_by(|(later, next), (kept, last)| {
            let gap = Span::new(kept.end, later.start);
            let joins =
                next == last && clock.lasting(gap.len()) < INTERRUPTION_S && self.beats_in(gap).iter().all(interrupts);
            kept.end = if joins { later.end } else { kept.end };
            joins
        });
        pieces
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Episode(Rhythm),
    Pause,
    VentricularRun,
    VentricularCouplet,
    SupraventricularRun,
    SupraventricularCouplet,
    AvBlock,
    DroppedBeat,
}

impl EventKind {
    /// The gravest first.
    pub fn all() -> impl Iterator<Item = Self> {
        let episodes = |rhythms: &'static [Rhythm]| rhythms.iter().copied().map(Self::Episode);
        episodes(&Rhythm::ALL[..4])
            .chain([Self::Pause, Self::AvBlock])
            .chain(episodes(&Rhythm::ALL[4..8]))
            .chain([Self::DroppedBeat, Self::VentricularRun, Self::VentricularCouplet])
            .chain(episodes(&Rhythm::ALL[8..10]))
            .chain([Self::SupraventricularRun, Self::SupraventricularCouplet])
            .chain(episodes(&Rhythm::ALL[10..13]))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Episode(rhythm) => rhythm.name(),
            Self::Pause => "Pause",
            Self::AvBlock => "AV block",
            Self::DroppedBeat => "Dropped beat",
            Self::VentricularRun => "Ventricular run",
            Self::VentricularCouplet => "Ventricular couplet",
            Self::SupraventricularRun => "Supraventricular run",
            Self::SupraventricularCouplet => "Supraventricular couplet",
        }
    }

    /// True where the event is one RR interval, which a missed beat would explain.
    pub fn is_gap(self) -> bool {
        matches!(self, Self::Pause | Self::DroppedBeat)
    }

    pub fn colour(self) -> [u8; 3] {
        match self {
            Self::Episode(rhythm) => rhythm,
            Self::Pause | Self::AvBlock | Self::DroppedBeat => Rhythm::Asystole,
            Self::VentricularRun | Self::VentricularCouplet => Rhythm::VentricularTachycardia,
            Self::SupraventricularRun | Self::SupraventricularCouplet => Rhythm::SupraventricularTachycardia,
        }
        .colour()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    #[default]
    Unreviewed,
    Confirmed,
    Rejected,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub kind: EventKind,
    pub span: Span,
    pub beats: usize,
    /// The P waves in it that no complex follows.
    pub blocked: usize,
    /// The mean rate of its beats, per minute.
    pub rate: Option<f64>,
    pub verdict: Verdict,
}

impl Event {
    /// Its length, beats and rate, in a few words.
    pub fn describe(&self, clock: &Clock) -> String {
        let length = duration_text(clock.lasting(self.span.len()));
        match self.rate {
            _ if self.kind == EventKind::AvBlock && self.blocked > 0 => {
                format!("{length}, {} blocked P", count_text(self.blocked))
            }
            Some(rate) if self.beats <= 30 => format!("{}, {rate:.0}/min", counted(self.beats, "beat")),
            Some(rate) => format!("{length}, {rate:.0}/min"),
            None => length,
        }
    }

    /// The middle of a strip of `seconds` that shows the whole event, or else its start.
    pub fn focus(&self, seconds: f64, clock: &Clock) -> Sample {
        self.span.middle().min(self.span.start + clock.count(0.35 * seconds))
    }
}

//! A heartbeat, its class, and how sure the analysis is of it.

use serde::{Deserialize, Serialize};

use crate::record::Sample;

/// The order is that of the review file: add at the end only.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BeatClass {
    Normal,
    Supraventricular,
    Ventricular,
    Fusion,
    Paced,
    Unknown,
}

impl BeatClass {
    pub const ALL: [Self; 6] =
        [Self::Normal, Self::Supraventricular, Self::Ventricular, Self::Fusion, Self::Paced, Self::Unknown];

    /// The WFDB symbol, used in files.
    pub fn symbol(self) -> &'static str {
        ["N", "S", "V", "F", "/", "Q"][self as usize]
    }

    /// The letter shown to the reader, which is also the key that sets the class.
    pub fn letter(self) -> &'static str {
        if self == Self::Paced { "P" } else { self.symbol() }
    }

    pub fn name(self) -> &'static str {
        ["Normal", "Supraventricular", "Ventricular", "Fusion", "Paced", "Unclassified"][self as usize]
    }

    /// The class's colour, after the palette of Okabe and Ito, which colour-blind readers can tell apart.
    pub fn colour(self) -> [u8; 3] {
        [[70, 80, 92], [0, 114, 178], [213, 74, 0], [184, 88, 150], [0, 140, 102], [166, 124, 0]][self as usize]
    }

    /// The class of a WFDB symbol by ANSI/AAMI EC57; none where the symbol is not a beat.
    pub fn of_symbol(symbol: &str) -> Option<Self> {
        match symbol {
            "N" | "L" | "R" | "B" => Some(Self::Normal),
            "A" | "a" | "J" | "S" | "e" | "j" | "n" => Some(Self::Supraventricular),
            "V" | "E" | "r" => Some(Self::Ventricular),
            "F" => Some(Self::Fusion),
            "/" | "f" => Some(Self::Paced),
            "Q" | "?" => Some(Self::Unknown),
            _ => None,
        }
    }
}

/// Whether a method or a person made an annotation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    #[default]
    Auto,
    Manual,
}

impl Origin {
    pub fn word(self) -> &'static str {
        if self == Self::Auto { "auto" } else { "manual" }
    }
}

/// Why a beat is in doubt. The order is that of the review file: add at the end only.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Reason {
    #[default]
    None,
    Faint,
    Noisy,
    GapAfter,
    WideOnTime,
    OddShape,
    SlightlyEarly,
    EarlyAndOdd,
    BetweenShapes,
    MaybePaced,
    IrregularRhythm,
}

impl Reason {
    pub const ALL: [Self; 11] = [
        Self::None,
        Self::Faint,
        Self::Noisy,
        Self::GapAfter,
        Self::WideOnTime,
        Self::OddShape,
        Self::SlightlyEarly,
        Self::EarlyAndOdd,
        Self::BetweenShapes,
        Self::MaybePaced,
        Self::IrregularRhythm,
    ];

    pub fn text(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Faint => "faint complex: it may not be a beat",
            Self::Noisy => "noise hides its shape",
            Self::GapAfter => "long gap after it: a beat may be missing",
            Self::WideOnTime => "wide but on time",
            Self::OddShape => "unlike this patient's usual beats",
            Self::SlightlyEarly => "usual shape, and its timing fits both a sinus and an atrial beat",
            Self::EarlyAndOdd => "early with a changed shape: ventricular, or conducted with aberration",
            Self::BetweenShapes => "shape between normal and ventricular: it may be a fusion beat",
            Self::MaybePaced => "it may or may not be paced",
            Self::IrregularRhythm => "irregular rhythm: atrial ectopy or fibrillation",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Beat {
    pub at: Sample,
    pub class: BeatClass,
    pub origin: Origin,
    /// The group of beats with this shape.
    pub template: u32,
    /// How like its template the beat is, from 0 to 255.
    pub likeness: u8,
    /// The chance, from 0 to 1, that the beat or its class is wrong.
    pub doubt: f32,
    pub reason: Reason,
    /// The beat's row in the wave table.
    pub row: Option<u32>,
    /// True where the time since the beat before is an RR interval: nothing unreadable lies between them.
    pub joined: bool,
    /// True where the analysis would call it S, but for the atrial fibrillation or flutter that it lies in.
    pub is_excused: bool,
    /// True where its class or its rhythm has no P wave, so that only the reader's own marks of one are shown.
    pub lacks_p_wave: bool,
}

impl Beat {
    pub fn new(at: Sample, class: BeatClass) -> Self {
        Self {
            at,
            class,
            origin: Origin::Auto,
            template: 0,
            likeness: u8::MAX,
            doubt: 0.0,
            reason: Reason::None,
            row: None,
            joined: false,
            is_excused: false,
            lacks_p_wave: false,
        }
    }
}

//! The P, QRS and T marks of each beat in each lead.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Beat;
use crate::record::Sample;

/// The order is that of the review file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Point {
    POnset,
    P,
    PEnd,
    QrsOnset,
    Q,
    R,
    S,
    QrsEnd,
    TOnset,
    T,
    TEnd,
}

impl Point {
    pub const ALL: [Self; 11] = [
        Self::POnset,
        Self::P,
        Self::PEnd,
        Self::QrsOnset,
        Self::Q,
        Self::R,
        Self::S,
        Self::QrsEnd,
        Self::TOnset,
        Self::T,
        Self::TEnd,
    ];

    pub fn name(self) -> &'static str {
        ["P onset", "P", "P end", "QRS onset", "Q", "R", "S", "QRS end", "T onset", "T", "T end"][self as usize]
    }

    /// The name in exported files.
    pub fn column(self) -> &'static str {
        ["p_on", "p", "p_end", "qrs_on", "q", "r", "s", "qrs_end", "t_on", "t", "t_end"][self as usize]
    }

    pub fn is_peak(self) -> bool {
        matches!(self, Self::P | Self::Q | Self::R | Self::S | Self::T)
    }

    /// All the points of the wave that this one belongs to.
    pub fn wave(self) -> &'static [Self] {
        match self as usize {
            0..3 => &Self::ALL[..3],
            3..8 => &Self::ALL[3..8],
            _ => &Self::ALL[8..],
        }
    }
}

/// One beat's marks in one lead.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Waves {
    /// Samples from the beat to each [`Point`].
    pub offsets: [i16; 11],
    /// A bit for each point that the reader set or removed.
    pub manual: u16,
    /// The ST level in microvolts.
    pub st: i16,
}

impl Waves {
    pub const ABSENT: i16 = i16::MIN;
    pub const NONE: Self = Self { offsets: [Self::ABSENT; 11], manual: 0, st: Self::ABSENT };

    /// A lead has none where it is dead.
    pub fn has_marks(&self) -> bool {
        *self != Self::NONE
    }

    pub fn offset(&self, point: Point) -> Option<i64> {
        Some(self.offsets[point as usize]).filter(|&offset| offset != Self::ABSENT).map(i64::from)
    }

    pub fn at(&self, beat: Sample, point: Point) -> Option<Sample> {
        self.offset(point).map(|offset| beat + offset)
    }

    pub fn set(&mut self, point: Point, offset: Option<i64>) {
        self.offsets[point as usize] = offset.and_then(|offset| offset.try_into().ok()).unwrap_or(Self::ABSENT);
    }

    pub fn is_manual(&self, point: Point) -> bool {
        self.manual & (1 << point as usize) != 0
    }

    /// Samples from one point to another.
    pub fn between(&self, from: Point, to: Point) -> Option<i64> {
        Some(self.offset(to)? - self.offset(from)?)
    }

    pub fn st_millivolts(&self) -> Option<f64> {
        (self.st != Self::ABSENT).then(|| f64::from(self.st) / 1000.0)
    }

    fn without_found_p_wave(mut self) -> Self {
        if !Point::P.wave().iter().any(|&point| self.is_manual(point)) {
            Point::P.wave().iter().for_each(|&point| self.set(point, None));
        }
        self
    }

    /// The same marks, counted from a beat that lies `shift` samples later.
    pub fn seen_from(mut self, shift: i64) -> Self {
        for point in Point::ALL {
            self.set(point, self.offset(point).map(|offset| offset - shift));
        }
        self
    }
}

/// A row per beat and a column per lead. The analysis's rows are shared; corrected rows follow them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct WaveTable {
    pub leads: Vec<usize>,
    pub analysed: Arc<Vec<Waves>>,
    corrected: Vec<Waves>,
}

impl WaveTable {
    pub fn new(leads: Vec<usize>, analysed: Vec<Waves>) -> Self {
        Self { leads, analysed: Arc::new(analysed), corrected: Vec::new() }
    }

    fn cells(&self, beat: &Beat) -> &[Waves] {
        let Some(row) = beat.row else { return &[] };
        let first = row as usize * self.leads.len();
        let (cells, first) = match first.checked_sub(self.analysed.len()) {
            Some(first) => (self.corrected.as_slice(), first),
            None => (self.analysed.as_slice(), first),
        };
        cells.get(first..first + self.leads.len()).unwrap_or_default()
    }

    /// The beat's marks in each of `leads`; empty where it has none.
    pub fn row(&self, beat: &Beat) -> impl ExactSizeIterator<Item = Waves> + Clone + use<'_> {
        let lacks_p_wave = beat.lacks_p_wave;
        self.cells(beat).iter().map(move |&waves| if lacks_p_wave { waves.without_found_p_wave() } else { waves })
    }

    pub fn of(&self, beat: &Beat, lead: usize) -> Waves {
        let column = self.leads.iter().position(|&held| held == lead);
        column.and_then(|column| self.row(beat).nth(column)).unwrap_or(Waves::NONE)
    }

    /// Adds a row, with one cell for each of `leads`, and gives its number.
    pub fn push(&mut self, row: Vec<Waves>) -> Option<u32> {
        let number = (self.analysed.len() + self.corrected.len()).checked_div(self.leads.len())?;
        self.corrected.extend(row);
        Some(number as u32)
    }
}

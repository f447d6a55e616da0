//! An analysis as the review file holds it: an outline in JSON, and little-endian tables of beats and waves.

use std::collections::BTreeMap;

use rusqlite::Result;
use rusqlite::blob::Blob;
use serde::{Deserialize, Serialize};

use crate::analysis::{Analysis, Settings};
use crate::annotation::{Annotations, Beat, BeatClass, Episode, Origin, Reason, Track, WaveTable, Waves};
use crate::detect::SLOWING;
use crate::record::{Sample, Span};

const BEAT_BYTES: usize = 19;
const WAVES_BYTES: usize = 24;
const PIECE_ROWS: usize = 8192;

/// The outline, the beats and the waves.
pub type Parts = (String, Vec<u8>, Vec<u8>);

#[derive(Serialize, Deserialize)]
struct Outline {
    settings: Settings,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    slowing: Option<f64>,
    wave_leads: Vec<usize>,
    rhythms: Vec<(Span, Episode)>,
    unreadable: Vec<(Span, Origin)>,
    #[serde(default)]
    blocked_p_waves: Option<Vec<Sample>>,
    notes: BTreeMap<Sample, String>,
}

pub fn encode(analysis: &Analysis) -> Parts {
    let found = &analysis.found;
    let outline = Outline {
        settings: analysis.settings.clone(),
        slowing: analysis.slowing,
        wave_leads: found.waves.leads.clone(),
        rhythms: found.rhythms.all().to_vec(),
        unreadable: found.unreadable.all().to_vec(),
        blocked_p_waves: found.blocked.clone(),
        notes: found.notes.clone(),
    };
    let mut beats = Vec::with_capacity(found.beats.len() * BEAT_BYTES);
    for beat in &found.beats {
        beats.extend(beat.at.0.to_le_bytes());
        beats.extend(beat.template.to_le_bytes());
        beats.extend(beat.doubt.to_le_bytes());
        beats.extend([beat.class as u8, beat.reason as u8, beat.likeness]);
    }
    let words = found.waves.analysed.iter().flat_map(|waves| waves.offsets.into_iter().chain([waves.st]));
    let outline = serde_json::to_string(&outline).expect("the outline has no keys that JSON refuses");
    (outline, beats, words.flat_map(i16::to_le_bytes).collect())
}

/// Reads a table in pieces, so that a week's is not held twice. None where a row is damaged or cut short.
fn rows<const BYTES: usize, T>(table: &Blob, row: impl Fn(u32, &[u8; BYTES]) -> Option<T>) -> Result<Option<Vec<T>>> {
    let (count, mut piece) = (table.len() / BYTES, vec![[0; BYTES]; PIECE_ROWS]);
    let mut all = Vec::with_capacity(count);
    for first in (0..count).step_by(PIECE_ROWS) {
        piece.truncate(count - first);
        table.read_at_exact(piece.as_flattened_mut(), first * BYTES)?;
        all.extend((first as u32..).zip(&piece).map_while(|(number, bytes)| row(number, bytes)));
    }
    Ok(Some(all).filter(|all| all.len() * BYTES == table.len()))
}

/// None where the parts are damaged.
pub fn decode(outline: &str, beats: &Blob, waves: &Blob) -> Result<Option<Analysis>> {
    let Ok(outline) = serde_json::from_str::<Outline>(outline) else { return Ok(None) };
    let has_waves = !outline.wave_leads.is_empty();
    let beat = |row: u32, bytes: &[u8; BEAT_BYTES]| {
        let at = Sample(i64::from_le_bytes(*bytes.first_chunk()?));
        Some(Beat {
            template: u32::from_le_bytes(*bytes[8..].first_chunk()?),
            doubt: Some(f32::from_le_bytes(*bytes[12..].first_chunk()?)).filter(|doubt| (0.0..=1.0).contains(doubt))?,
            reason: *Reason::ALL.get(usize::from(bytes[17]))?,
            likeness: bytes[18],
            row: has_waves.then_some(row),
            ..Beat::new(at, *BeatClass::ALL.get(usize::from(bytes[16]))?)
        })
    };
    let cell = |_, bytes: &[u8; WAVES_BYTES]| {
        let [offsets @ .., st]: [i16; 12] =
            std::array::from_fn(|i| i16::from_le_bytes([bytes[2 * i], bytes[2 * i + 1]]));
        Some(Waves { offsets, manual: 0, st })
    };
    let Some((beats, waves)) = rows(beats, beat)?.zip(rows(waves, cell)?) else { return Ok(None) };
    let is_in_order = beats.is_sorted_by(|a, b| a.at < b.at) && outline.blocked_p_waves.iter().flatten().is_sorted();
    let is_credible = outline.slowing.is_none_or(|times| (1.0..=SLOWING.max).contains(&times));
    if waves.len() != beats.len() * outline.wave_leads.len() || !is_in_order || !is_credible {
        return Ok(None);
    }
    let mut found = Annotations {
        beats,
        waves: WaveTable::new(outline.wave_leads, waves),
        rhythms: outline.rhythms.into_iter().collect(),
        unreadable: outline.unreadable.into_iter().collect(),
        blocked: outline.blocked_p_waves,
        notes: outline.notes,
        ..Annotations::default()
    };
    found.join_beats();
    Ok(Some(Analysis { settings: outline.settings, found, pending: Track::default(), slowing: outline.slowing }))
}

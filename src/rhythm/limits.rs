//! The rates and lengths that define rhythms and events.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Limits {
    pub bradycardia_bpm: f64,
    pub tachycardia_bpm: f64,
    pub sustained_s: f64,
    pub vt_bpm: f64,
    pub svt_bpm: f64,
    pub run_beats: f64,
    pub dropped_percent: f64,
    pub pause_s: f64,
    pub asystole_s: f64,
    pub af_s: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            bradycardia_bpm: 60.0,
            tachycardia_bpm: 100.0,
            sustained_s: 15.0,
            vt_bpm: 100.0,
            svt_bpm: 100.0,
            run_beats: 3.0,
            dropped_percent: 180.0,
            pause_s: 2.0,
            asystole_s: 4.0,
            af_s: 6.0,
        }
    }
}

/// One limit, as the window and the command line offer it.
pub struct Limit<'a> {
    pub name: &'static str,
    pub about: &'static str,
    pub unit: &'static str,
    pub range: std::ops::RangeInclusive<f64>,
    pub value: &'a mut f64,
}

impl Limits {
    pub fn each(&mut self) -> [Limit<'_>; 10] {
        [
            ("bradycardia_bpm", "Bradycardia below", "/min", 20.0..=100.0, &mut self.bradycardia_bpm),
            ("tachycardia_bpm", "Tachycardia above", "/min", 80.0..=250.0, &mut self.tachycardia_bpm),
            ("sustained_s", "Either must last", "s", 1.0..=600.0, &mut self.sustained_s),
            ("vt_bpm", "Ventricular tachycardia from", "/min", 60.0..=250.0, &mut self.vt_bpm),
            ("svt_bpm", "Supraventricular tachycardia from", "/min", 60.0..=250.0, &mut self.svt_bpm),
            ("run_beats", "Either must have", "beats", 3.0..=30.0, &mut self.run_beats),
            ("dropped_percent", "Dropped beat from", "% of RR", 130.0..=300.0, &mut self.dropped_percent),
            ("pause_s", "Pause from", "s", 1.0..=10.0, &mut self.pause_s),
            ("asystole_s", "Asystole from", "s", 2.0..=30.0, &mut self.asystole_s),
            ("af_s", "Atrial fibrillation or flutter must last", "s", 1.0..=600.0, &mut self.af_s),
        ]
        .map(|(name, about, unit, range, value)| Limit { name, about, unit, range, value })
    }

    pub fn set(&mut self, name: &str, value: f64) -> Result<(), String> {
        let names = self.each().map(|limit| limit.name).join(", ");
        let limit = self.each().into_iter().find(|limit| limit.name == name);
        let limit = limit.ok_or_else(|| format!("there is no limit {name}; choose from {names}"))?;
        if !limit.range.contains(&value) {
            return Err(format!("{name} must lie between {} and {}", limit.range.start(), limit.range.end()));
        }
        *limit.value = value;
        Ok(())
    }
}

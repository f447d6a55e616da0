//! `info`, `samples` and `detectors`.

use std::io;
use std::path::Path;

use serde_json::{Value, json};

use super::arguments::Samples;
use super::print;
use crate::detect::DETECTORS;
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions, table::inert};
use crate::record::{Record, duration_text};

/// A whole number without its decimal point.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 { json!(value as i64) } else { json!(value) }
}

pub fn info(path: &Path, as_json: bool, options: &OpenOptions) -> Result<()> {
    let record = super::open(path, options)?;
    let (clock, start) = (&record.clock, record.clock.date_time(0.0).map(|start| start.to_string()));
    let annotations = formats::annotation_files(&record);
    let annotations: Vec<_> = annotations.iter().filter_map(|path| Some(path.extension()?.to_string_lossy())).collect();
    if as_json {
        let leads = record.leads.iter().map(|lead| {
            json!({"name": lead.name, "rate_hz": number(lead.rate), "unit": lead.unit, "is_ecg": lead.is_ecg, "calibrated": lead.calibrated})
        });
        let info = json!({
            "format": record.format, "duration_s": clock.duration(), "start": start, "start_time": clock.time,
            "leads": leads.collect::<Vec<_>>(), "annotations": annotations, "warnings": record.warnings,
        });
        return print(|out| writeln!(out, "{info:#}"));
    }
    print(|out| {
        let start = start.or(clock.time.map(|time| format!("{time}, date unknown")));
        writeln!(out, "Record       {} ({})", record.name(), record.format)?;
        writeln!(out, "Duration     {}", duration_text(clock.duration()))?;
        writeln!(out, "Start        {}", start.as_deref().unwrap_or("unknown"))?;
        writeln!(out, "Annotations  {}", if annotations.is_empty() { "none".into() } else { annotations.join(", ") })?;
        record.leads.iter().enumerate().try_for_each(|(index, lead)| {
            let (kind, note) =
                (if lead.is_ecg { "ECG" } else { "other" }, if lead.calibrated { "" } else { ", uncalibrated" });
            writeln!(out, "Lead {index:<7} {} ({kind}, {} Hz, {}{note})", lead.name, lead.rate, lead.unit)
        })
    })
}

/// A row for each sample of the fastest lead. A slower lead holds its value until its next sample.
pub fn samples(record: &Record, wanted: &Samples) -> Result<()> {
    const BLOCK: i64 = 1 << 14;
    let leads = wanted.lead.iter().map(|lead| record.find_lead(lead)).collect::<Result<Vec<_>>>()?;
    let leads = if leads.is_empty() { (0..record.leads.len()).collect() } else { leads };
    let (duration, rate) =
        (record.clock.duration(), leads.iter().map(|&lead| record.leads[lead].rate).fold(0.0, f64::max));
    if wanted.to.is_some_and(|to| to < wanted.from) {
        super::wrong_usage("--to lies before --from");
    } else if wanted.from >= duration {
        return Err(Error::file(&record.path, format!("--from {} is past the end, at {duration:.3} s", wanted.from)));
    }
    let held =
        leads.iter().map(|&lead| (record.leads[lead].samples as f64 * rate / record.leads[lead].rate).round() as i64);
    let row_at = |seconds: f64| (seconds * rate - 1e-6).ceil() as i64;
    let end = held.max().unwrap_or(0).min(wanted.to.map_or(i64::MAX, row_at));
    print(|out| {
        let mut header = csv::Writer::from_writer(Vec::new());
        header.write_record(
            ["time_s".to_owned()].into_iter().chain(leads.iter().map(|&lead| inert(&record.leads[lead].name))),
        )?;
        out.write_all(&header.into_inner().map_err(csv::IntoInnerError::into_error)?)?;
        for first in (row_at(wanted.from)..end).step_by(BLOCK as usize) {
            let rows = first..(first + BLOCK).min(end);
            let columns = leads.iter().map(|&lead| record.held(lead, rate, rows.clone()));
            let columns: Vec<Vec<f32>> = columns.collect::<Result<_>>().map_err(io::Error::other)?;
            for row in rows.clone() {
                write!(out, "{:.6}", row as f64 / rate)?;
                for column in &columns {
                    let value = column[(row - first) as usize];
                    if value.is_nan() { write!(out, ",") } else { write!(out, ",{}", value + 0.0) }?;
                }
                writeln!(out)?;
            }
        }
        Ok(())
    })
}

pub fn detectors(as_json: bool) -> Result<()> {
    if as_json {
        let list: Value = DETECTORS
            .iter()
            .map(|d| json!({"name": d.name(), "summary": d.summary(), "parameters": d.parameters()}))
            .collect();
        return print(|out| writeln!(out, "{list:#}"));
    }
    print(|out| {
        DETECTORS.iter().try_for_each(|detector| {
            writeln!(out, "{:<17}{}", detector.name(), detector.summary())?;
            detector.parameters().iter().try_for_each(|p| {
                let value = format!("{}={} {}", p.name, p.default, p.unit);
                writeln!(out, "    {value:<24} {} ({} to {})", p.about, p.min, p.max)
            })
        })
    })
}

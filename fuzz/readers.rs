//! Offers any bytes to every reader: as a recording, as a WFDB signal file, as annotations, as a table of
//! colours, and as a sender's first line.
//!
//! The library keeps its readers private, so their modules are compiled here again.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../src/annotation/mod.rs"]
mod annotation;
#[path = "../src/dsp/mod.rs"]
mod dsp;
#[path = "../src/error.rs"]
mod error;
#[path = "../src/formats/mod.rs"]
mod formats;
#[path = "../src/live/protocol.rs"]
mod protocol;
#[path = "../src/record/mod.rs"]
mod record;

use std::sync::LazyLock;

use formats::{OpenOptions, TextOptions};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join("r.dat"), [7; 600]).expect("a signal file");
    std::fs::write(folder.path().join("flac.hea"), "flac 1 200 500\ninput 516 200 16 0 0 0 0 II").expect("a header");
    folder
});
static OWNER: LazyLock<record::Record> = LazyLock::new(|| formats::demo(60.0).expect("the demo"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = FOLDER.path().join("input");
    std::fs::write(&path, bytes).expect("the input");
    let text = TextOptions { rate: Some(250.0), unit: Some("mV".to_owned()), decimal_comma: None };
    let options = OpenOptions { without_signal: false, text };
    for record in [&path, &FOLDER.path().join("flac.hea")].into_iter().flat_map(|path| formats::open(path, &options)) {
        for (index, lead) in record.leads.iter().enumerate().take(8) {
            drop([0, lead.samples as i64 - 100].map(|first| record.samples(index, first, 300)));
        }
        drop((record.fingerprint(), record.clock.iso(record.clock.end), record.clock.label(record.clock.end)));
    }
    drop(protocol::Hello::parse(&String::from_utf8_lossy(bytes)));
    // A video is parsed by ffmpeg, not here.
    if bytes.is_ascii() && !["ftyp", "moov", "mdat", "wide", "RIFF"].iter().any(|word| String::from_utf8_lossy(bytes).contains(word)) {
        drop(formats::colours::read(&path, Some(30.0), &|_| true));
    }
    if let Ok(marks) = formats::read_marks(&path, &OWNER) {
        annotation::Annotations::from_marks(&marks, OWNER.clock.end);
    }
});

//! Every subcommand and flag, defined once.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};

use crate::delineate::Delineator;
use crate::detect::DETECTORS;
use crate::report::Paper;
use crate::rhythm::RhythmMethod;

/// ECG and Holter review. With no subcommand, opens the window.
#[derive(Debug, Parser)]
#[command(version)]
pub struct Arguments {
    /// A recording to open in the window: any of its files, or a WFDB record's name
    pub record: Option<PathBuf>,
    /// Open a synthetic three-lead day
    #[arg(long, conflicts_with = "record")]
    pub demo: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub text: crate::formats::TextOptions,
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Describe a recording
    Info {
        /// Any file of the recording, or a WFDB record's name
        record: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print samples as CSV: `time_s`, then a column per lead, with voltages in mV
    Samples(Samples),
    /// List the beat detectors and their parameters
    Detectors {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Find beats only, and write NAME.qrs
    Detect(Batch),
    /// Run the whole analysis, and write NAME.iso, NAME.wave, NAME.csv and NAME.json
    Analyze(Analyze),
    /// Write the reviewed annotations, or a fresh analysis where there is no review
    Export(Export),
    /// Compare annotations with a reference, by ANSI/AAMI EC57
    Score(Score),
    /// Write the Holter report as a PDF
    Report(Report),
    /// Write a stretch of signal with its annotations, or a picture of it
    Extract(Extract),
}

#[derive(Debug, Args)]
pub struct Samples {
    /// Any file of the recording, or a WFDB record's name
    pub record: PathBuf,
    /// A lead's name, or its index from 0; may be repeated [default: all]
    #[arg(long)]
    pub lead: Vec<String>,
    /// Seconds from the start
    #[arg(long, value_name = "S", default_value_t = 0.0, value_parser = seconds)]
    pub from: f64,
    /// Seconds from the start [default: the end]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub to: Option<f64>,
}

#[derive(Debug, Args)]
pub struct Batch {
    /// Recordings, or folders of them
    #[arg(required = true, value_name = "RECORD")]
    pub records: Vec<PathBuf>,
    /// The folder to write to; it is made if need be
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The beat detector
    #[arg(long, default_value = DETECTORS[0].name(), value_parser = PossibleValuesParser::new(DETECTORS.iter().map(|d| d.name())))]
    pub detector: String,
    /// Find beats in this lead only: a name, or an index from 0
    #[arg(long)]
    pub lead: Option<String>,
    /// Set one of the detector's parameters (see `isoline detectors`); may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment)]
    pub parameters: Vec<(String, f64)>,
    /// Leave out records whose results are already complete
    #[arg(long)]
    pub skip_existing: bool,
}

#[derive(Debug, Args)]
pub struct Analyze {
    #[command(flatten)]
    pub batch: Batch,
    /// How P, QRS and T are marked
    #[arg(long, value_enum, default_value_t)]
    pub delineator: Delineator,
    /// How rhythms are found
    #[arg(long, value_enum, default_value_t)]
    pub rhythm: RhythmMethod,
    /// Take the beats and their labels from the annotation file with this extension; no signal file is needed
    #[arg(long, value_name = "EXT")]
    pub beats: Option<String>,
    /// Set a rate or length that defines a rhythm, such as `pause_s=2.5`; may be repeated
    #[arg(long = "limit", value_name = "NAME=VALUE", value_parser = limit)]
    pub limits: Vec<(String, f64)>,
}

#[derive(Debug, Args)]
pub struct Export {
    /// Any file of the recording, or a WFDB record's name
    pub record: PathBuf,
    /// The file to write: .csv, .json, .edf, .wave (WFDB wave marks), or any other WFDB annotator
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// The review to use [default: the one that the window would open]
    #[arg(long, value_name = "FILE")]
    pub review: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Score {
    /// The reference: an annotation file, or a folder of records
    #[arg(value_name = "REF")]
    pub reference: PathBuf,
    /// The annotations to judge: a file, or a folder
    pub test: PathBuf,
    /// The extension of the files in the test folder [default: iso, or else qrs]
    #[arg(long)]
    pub ext: Option<String>,
    /// The extension of the files in the reference folder
    #[arg(long, value_name = "EXT", default_value = "atr")]
    pub ref_ext: String,
    /// Seconds left out at the start; 0 scores the whole record, as papers do
    #[arg(long, value_name = "S", default_value_t = 300.0, value_parser = seconds)]
    pub start: f64,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub struct Report {
    /// Any file of the recording, or a WFDB record's name
    pub record: PathBuf,
    /// The file to write
    #[arg(long, value_name = "FILE.pdf")]
    pub out: PathBuf,
    /// The review to use [default: the one that the window would open]
    #[arg(long, value_name = "FILE")]
    pub review: Option<PathBuf>,
    /// The size of the pages
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub paper: Paper,
    /// Leave out the patient, the record's name, dates, notes and the reader's own text
    #[arg(long)]
    pub anonymous: bool,
    /// Use no review, and take the beats from the annotation file with this extension; no signal file is needed
    #[arg(long, value_name = "EXT", conflicts_with = "review")]
    pub beats: Option<String>,
}

#[derive(Debug, Args)]
pub struct Extract {
    /// Any file of the recording, or a WFDB record's name
    pub record: PathBuf,
    /// The file to write: .hea (WFDB), .edf, .csv, .svg or .pdf
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// Seconds from the start
    #[arg(long, value_name = "S", default_value_t = 0.0, value_parser = seconds)]
    pub from: f64,
    /// Seconds from the start [default: the end]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub to: Option<f64>,
    /// The review to use [default: the one that the window would open]
    #[arg(long, value_name = "FILE")]
    pub review: Option<PathBuf>,
}

fn seconds(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0)
        .ok_or("expected seconds, from 0 up".into())
}

fn assignment(text: &str) -> Result<(String, f64), String> {
    let parts = text.split_once('=').and_then(|(name, value)| Some((name.to_owned(), value.parse().ok()?)));
    parts.ok_or("expected NAME=NUMBER".into())
}

fn limit(text: &str) -> Result<(String, f64), String> {
    let (name, value) = assignment(text)?;
    crate::rhythm::Limits::default().set(&name, value).map(|()| (name, value))
}

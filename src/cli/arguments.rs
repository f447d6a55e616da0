//! Every subcommand and flag, defined once.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};

use crate::delineate::Delineator;
use crate::detect::DETECTORS;
use crate::pulse::PulseMethod;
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
    /// Run methods side by side, and score them against reference annotations
    Compare(Compare),
    /// Measure the heart rate in a fingertip video, or in a table of its frames' R,G,B
    Pulse(Pulse),
    /// Play a recording over TCP to a listener
    Send(Send),
    /// Receive a live stream, and record it
    Listen(Listen),
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages
    Manual {
        /// The folder to write to; it is made if need be
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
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
    /// Your own beat detector, in place of --detector
    #[arg(long, value_name = "FILE.onnx", conflicts_with = "detector")]
    pub model: Option<PathBuf>,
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
    #[arg(long, value_name = "EXT", value_parser = extension)]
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
    #[arg(long, value_name = "EXT", value_parser = extension, conflicts_with = "review")]
    pub beats: Option<String>,
}

#[derive(Debug, Args)]
pub struct Extract {
    /// Any file of the recording, or a WFDB record's name
    pub record: PathBuf,
    /// The file to write: .hea (WFDB), .edf, .csv, .svg, .png or .pdf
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum TableFormat {
    Text,
    Csv,
    Json,
}

#[derive(Debug, Args)]
pub struct Compare {
    /// Recordings, or folders of them
    #[arg(required = true, value_name = "RECORD")]
    pub records: Vec<PathBuf>,
    /// Detectors, bilstm, beat-dnn or fswt-svm; may be repeated, or listed with commas [default: all]
    #[arg(long, visible_aliases = ["detectors", "method"], value_name = "NAME", value_delimiter = ',')]
    pub detector: Vec<String>,
    /// Your own beat detector, beside the others; may be repeated
    #[arg(long, value_name = "FILE.onnx")]
    pub model: Vec<PathBuf>,
    /// The one lead that every method reads: a name, or an index from 0 [default: each method's choice]
    #[arg(long)]
    pub lead: Option<String>,
    /// Set a parameter of one method, such as `elgendi.low=6`; may be repeated
    #[arg(long = "set", value_name = "METHOD.NAME=VALUE", value_parser = assignment)]
    pub parameters: Vec<(String, f64)>,
    /// The extension of the reference annotations beside each recording
    #[arg(long, value_name = "EXT", default_value = "atr", value_parser = extension)]
    pub ref_ext: String,
    /// Seconds left out at the start; EC57 leaves out 300
    #[arg(long, value_name = "S", default_value_t = 0.0, value_parser = seconds)]
    pub start: f64,
    /// Add noise: mains50, mains60, baseline, white, or a noise record
    #[arg(long, value_name = "KIND|RECORD")]
    pub noise: Option<String>,
    /// The signal-to-noise ratio
    #[arg(long, value_name = "DB", default_value_t = crate::compare::Noise::USUAL_DB, requires = "noise", allow_negative_numbers = true, value_parser = within(crate::compare::Noise::RATIOS))]
    pub snr: f64,
    /// How the table is printed
    #[arg(long, value_enum, default_value = "text", group = "table")]
    format: TableFormat,
    /// The same as --format csv
    #[arg(long, group = "table")]
    csv: bool,
    /// The same as --format json
    #[arg(long, group = "table")]
    json: bool,
}

impl Compare {
    pub fn format(&self) -> TableFormat {
        match (self.csv, self.json) {
            (true, _) => TableFormat::Csv,
            (_, true) => TableFormat::Json,
            _ => self.format,
        }
    }
}

#[derive(Debug, Args)]
pub struct Pulse {
    /// A video (MP4 or MOV), or a CSV file with a row of R,G,B for each frame
    pub file: PathBuf,
    /// How the pulse is counted
    #[arg(long, value_enum, default_value_t)]
    pub method: PulseMethod,
    /// Frames a second, for a table with no `time_s` column; a video's frames have their own times
    #[arg(long, value_name = "F", value_parser = within(crate::formats::colours::FRAME_RATES))]
    pub fps: Option<f64>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub struct Send {
    /// Any file of the recording, or a WFDB record's name
    pub record: PathBuf,
    /// Where the listener is
    #[arg(long, value_name = "HOST:PORT")]
    pub to: String,
    /// How many times faster than it was recorded
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = within(crate::live::Sender::SPEEDS))]
    pub speed: f64,
    /// The pairing code that the listener shows
    #[arg(long)]
    pub code: Option<String>,
}

#[derive(Debug, Args)]
pub struct Listen {
    /// HOST:PORT, or a port; any host but this computer needs a pairing code
    #[arg(default_value = crate::live::USUAL_ADDRESS)]
    pub address: String,
    /// Record with no window, until Ctrl-C
    #[arg(long, requires = "out")]
    pub headless: bool,
    /// The folder to record in; it is made if need be [default: `live` in Isoline's data folder]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The pairing code, of at least 8 characters [default: a random one where one is needed]
    #[arg(long)]
    pub code: Option<String>,
}

fn within(range: std::ops::RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

fn extension(text: &str) -> Result<String, String> {
    Some(text.trim_start_matches('.').to_owned())
        .filter(|rest| !rest.is_empty())
        .ok_or("expected an extension, such as atr".into())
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

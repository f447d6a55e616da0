//! The command line.

mod arguments;
mod batch;
mod comparing;
mod describe;
mod progress;
mod scoring;
mod streams;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};

use crate::analysis::{self, Analysis, Settings};
use crate::error::{Error, InFile, Result};
use crate::formats::{self, OpenOptions};
use crate::record::Record;
use crate::report::{self, Report};
use crate::review::{Home, Review, open_review};

pub fn run() -> ExitCode {
    // A panic's own message can quote what was being read, which may name a patient.
    std::panic::set_hook(Box::new(|panic| {
        eprintln!("error: a fault in Isoline at {}", panic.location().map(ToString::to_string).unwrap_or_default());
    }));
    // Once a block this large has been freed, glibc keeps freed memory for the next chunk instead of giving it back to
    // the system and faulting it in again: see M_MMAP_THRESHOLD in mallopt(3).
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
    let arguments = Arguments::parse();
    if arguments.command.is_some() && (arguments.record.is_some() || arguments.demo) {
        wrong_usage("a recording for the window, or --demo, cannot be combined with a subcommand");
    }
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.unwrap_or(0).into());
    #[cfg(feature = "gui")]
    let threads = if arguments.command.is_none() { threads.start_handler(|_| crate::ui::give_way()) } else { threads };
    match threads.build_global().map_err(Error::other).and_then(|()| dispatch(arguments)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn wrong_usage(message: &str) -> ! {
    Arguments::command().error(clap::error::ErrorKind::ValueValidation, message).exit()
}

fn dispatch(arguments: Arguments) -> Result<()> {
    let options = OpenOptions { without_signal: false, text: arguments.text };
    match arguments.command {
        Some(Command::Listen(ref wanted @ arguments::Listen { headless: true, out: Some(ref folder), .. })) => {
            streams::listen(wanted, folder)
        }
        #[cfg(feature = "gui")]
        None => crate::ui::run(arguments.record, arguments.demo, options.text),
        #[cfg(feature = "gui")]
        Some(Command::Listen(wanted)) => crate::ui::listen(wanted.address, wanted.out, wanted.code),
        #[cfg(not(feature = "gui"))]
        None | Some(Command::Listen(_)) => {
            Err(Error::other("this build has no window; see `isoline --help` for what works without one"))
        }
        Some(Command::Compare(wanted)) => comparing::compare(&wanted, &options),
        Some(Command::Pulse(wanted)) => streams::pulse(&wanted, &options),
        Some(Command::Send(wanted)) => streams::send(&wanted, &options),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "isoline", &mut script);
            print(|out| out.write_all(&script))
        }
        Some(Command::Manual { out }) => std::fs::create_dir_all(&out)
            .and_then(|()| clap_mangen::generate_to(Arguments::command(), &out))
            .in_file(&out),
        Some(Command::Info { record, json }) => describe::info(&record, json, &options),
        Some(Command::Samples(samples)) => describe::samples(&open(&samples.record, &options)?, &samples),
        Some(Command::Detectors { json }) => describe::detectors(json),
        Some(Command::Detect(batch)) => batch::detect(&batch, &options),
        Some(Command::Analyze(analyze)) => batch::analyze(&analyze, options),
        Some(Command::Export(export)) => {
            let record = if crate::pulse::is_meant(&export.record, &options.text) {
                open_pulse(&export.record, options.text.rate)?
            } else {
                open(&export.record, &options)?
            };
            formats::guard(&record, &export.out)?;
            crate::export::export(&record, &reviewed(&record, export.review.as_deref())?, &export.out)
        }
        Some(Command::Score(score)) => scoring::score(&score),
        Some(Command::Report(wanted)) => report(&wanted, options),
        Some(Command::Extract(wanted)) => {
            let record = analysis::open_to_draw(&wanted.record, &options).inspect(warn)?;
            let span = record.clock.span(wanted.from, wanted.to.unwrap_or(record.clock.duration()));
            let has_beats = record.is_pulse() || !record.ecg_leads().is_empty();
            let named = wanted.review.as_deref();
            let review = if has_beats { reviewed(&record, named)? } else { stored_review(&record, named)? };
            crate::export::export_stretch(&record, &review, span, report::Options::default(), &wanted.out)
        }
    }
}

fn report(wanted: &arguments::Report, options: OpenOptions) -> Result<()> {
    let options = OpenOptions { without_signal: wanted.beats.is_some(), ..options };
    let mut record = analysis::open_to_draw(&wanted.record, &options).inspect(warn)?;
    formats::guard(&record, &wanted.out)?;
    let review = if let Some(extension) = &wanted.beats {
        analysis::cover_beats(&mut record, extension)?;
        let settings = Settings { beats: Some(extension.clone()), ..Settings::default() };
        Review::of_analysis(&record, analyse(&record, &settings)?)
    } else {
        reviewed(&record, wanted.review.as_deref())?
    };
    let options = report::Options { paper: wanted.paper, anonymous: wanted.anonymous, ..report::Options::default() };
    Report::new(&record, &review, &formats::diary(&record), options)?.write(&record, &wanted.out)
}

fn analyse(record: &Record, settings: &Settings) -> Result<Analysis> {
    progress::Bar::new(1).follow(&record.name(), |control| analysis::analyse(record, settings, control, None))
}

fn open(path: &Path, options: &OpenOptions) -> Result<Record> {
    analysis::open(path, options).inspect(warn)
}

fn open_pulse(path: &Path, fps: Option<f64>) -> Result<Record> {
    let opened = progress::Bar::new(1)
        .follow("reading the frames", |control| crate::pulse::open(path, fps, &|share| control.advance(share)));
    opened.inspect(warn)
}

fn warn(record: &Record) {
    record.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
}

/// The record's review, analysed now where it has no analysis.
fn reviewed(record: &Record, named: Option<&Path>) -> Result<Review> {
    let mut review = stored_review(record, named)?;
    if review.contents().analysis.is_none() {
        review.adopt(analyse(record, &Settings::default())?);
    }
    Ok(review)
}

/// A review that cannot be read is an error, since a fresh analysis in its place would silently lack the corrections.
fn stored_review(record: &Record, named: Option<&Path>) -> Result<Review> {
    let fingerprint = record.fingerprint()?;
    let contents = if let Some(path) = named {
        open_review(path, &fingerprint)?.1
    } else {
        let search = Home::of_user().search(record, &fingerprint);
        if let Some(error) = search.unusable.first().filter(|_| search.found.is_none()) {
            return Err(error.clone());
        }
        search.foreign.iter().chain(&search.unusable).for_each(|error| eprintln!("warning: {error}; it is not used"));
        search.found.map(|(_, contents)| contents).unwrap_or_default()
    };
    Ok(Review::new(record, contents))
}

/// Writes to standard output. A reader that stops early, such as `head`, is no failure.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::other(error)),
        _ => Ok(()),
    }
}

//! Benchmarks and training tools. Nothing here is a stable interface.

mod tuning;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;

use crate::analysis::{self, Control, Settings};
use crate::annotation::BeatClass;
use crate::error::{InFile, Result};
use crate::formats::{self, OpenOptions};
use crate::record::Record;
use crate::review::{Edit, Home, Keeper, Review, Step};

#[derive(Parser)]
enum Tool {
    /// Write what the context network reads: for each record and choice of leads, rows of little-endian 32-bit
    /// floats, the first of which holds the beats' sample numbers, and the next five their evidence of
    /// atrial fibrillation
    Features { out: PathBuf, records: Vec<PathBuf> },
    /// Pick the examples of mw-knn from a folder of annotated records
    Examples { folder: PathBuf, out: PathBuf },
    /// Search a detector's parameters with a particle swarm, on the start of each annotated record in a folder
    Swarm {
        folder: PathBuf,
        #[arg(long, default_value = "knn-pso")]
        detector: String,
        #[arg(long, default_value_t = 300.0)]
        seconds: f64,
    },
    /// Time editing, saving and reopening a review of this recording, or of the demo
    Review { record: Option<PathBuf> },
    /// Time the first strip, the frames of every view, and reopening, for a recording that has no review
    #[cfg(feature = "gui")]
    Window { record: PathBuf },
}

/// Runs the tool that this process's arguments name.
#[must_use]
pub fn run() -> ExitCode {
    let result = match Tool::parse() {
        Tool::Features { out, records } => features(&records, &out),
        Tool::Examples { folder, out } => tuning::examples(&folder, &out),
        Tool::Swarm { folder, detector, seconds } => tuning::swarm(&folder, &detector, seconds),
        #[cfg(feature = "gui")]
        Tool::Window { record } => crate::ui::timing::run(&record),
        Tool::Review { record } => record
            .map_or_else(|| formats::demo(86_400.0), |path| formats::open(&path, &OpenOptions::default()))
            .and_then(|record| review(&record)),
    };
    result.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn features(records: &[PathBuf], out: &Path) -> Result<()> {
    for path in records {
        let record = formats::open(path, &OpenOptions::default())?;
        for lead in [None].into_iter().chain(record.ecg_leads().into_iter().map(Some)) {
            let (beats, rows) = analysis::context_features(&record, &Settings { lead, ..Settings::default() })?;
            let name = format!("{}.{}.f32", record.name(), lead.map_or("all".to_owned(), |lead| lead.to_string()));
            let mut values = beats.iter().map(|at| at.0 as f32).chain(rows.into_iter().flatten());
            formats::write_whole(&out.join(name), |file| {
                values.try_for_each(|value| file.write_all(&value.to_le_bytes()))
            })?;
        }
    }
    Ok(())
}

/// Prints the median of nine runs.
fn time(what: &str, mut work: impl FnMut()) {
    let once = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f32() * 1000.0
    };
    println!("{what}: {:.1} ms", crate::dsp::median((0..9).map(once)).unwrap_or(0.0));
}

fn review(record: &Record) -> Result<()> {
    let folder = tempfile::tempdir().in_file(&std::env::temp_dir())?;
    let (path, fingerprint) = (folder.path().join("bench.isoline"), record.fingerprint()?);
    let keeper = Keeper::start(Home(folder.path().to_owned()), fingerprint.clone(), vec![path.clone()], None, || {});
    let mut review =
        Review::of_analysis(record, analysis::analyse(record, &Settings::default(), &Control::default(), None)?);
    let mut relabel = |count: usize| {
        let at = review.shown().beats.iter().step_by(2).take(count).map(|beat| beat.at).collect();
        review.apply(Step::new("relabel", [Edit::Relabel { at, class: BeatClass::Ventricular }]));
        keeper.save(review.contents());
        keeper.settle();
    };
    relabel(1);
    time("relabel 1 beat and save", || relabel(1));
    time("reopen the review", || {
        drop(crate::review::open_review(&path, &fingerprint).map(|(_, contents)| Review::new(record, contents)));
    });
    time("relabel 50,000 beats and save", || relabel(50_000));
    println!("of {} beats", review.shown().beats.len());
    keeper.state().error.map_or(Ok(()), Err)
}

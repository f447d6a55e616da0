//! Isoline: ECG and Holter review.
//!
//! Programs rely on Isoline through its command line and the files that it writes. The library exposes only the
//! program's entry point, so that everything behind it can keep changing.

// The command line alone leaves unused what only the window calls.
#![cfg_attr(not(feature = "gui"), allow(dead_code, unused_imports))]

mod analysis;
mod annotation;
mod classify;
mod cli;
mod compare;
#[cfg(test)]
mod corpus;
mod delineate;
mod detect;
mod display;
mod dsp;
mod error;
mod excerpt;
mod export;
mod formats;
mod live;
mod measure;
mod network;
mod pulse;
mod record;
mod report;
mod review;
mod rhythm;
mod score;
#[cfg(test)]
mod testing;
#[cfg(feature = "gui")]
mod ui;
#[cfg(feature = "workbench")]
pub mod workbench;

/// Runs Isoline with this process's arguments: opens the window, or runs a subcommand.
///
/// The status is 0 when the work is done and 1 when it failed. Wrong usage ends the process with status 2.
#[must_use]
pub fn run() -> std::process::ExitCode {
    cli::run()
}

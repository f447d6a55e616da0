//! The command line, as scripts use it.

#![expect(clippy::unwrap_used, reason = "a failed helper is a failed test")]

mod program;

use std::fs;
use std::path::Path;

use program::{isoline, json};

/// A minute at 200 Hz with a beat every 0.8 s, in two leads.
fn write_record(folder: &Path, name: &str) {
    let bell = |t: f64, centre: f64, width: f64| (-((t - centre) / width).powi(2) / 2.0).exp();
    let frame = |i: i32| {
        let t = f64::from(i % 160) / 200.0;
        let value = 1000.0 * bell(t, 0.3, 0.011)
            + 250.0 * bell(t, 0.56, 0.04)
            + 100.0 * bell(t, 0.14, 0.02)
            + f64::from(i * 7 % 11);
        [value as i16, if i == 1 { i16::MIN } else { -value as i16 }]
    };
    fs::create_dir_all(folder).unwrap();
    fs::write(
        folder.join(format!("{name}.dat")),
        (0..12_000).flat_map(frame).flat_map(i16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    let header = format!(
        "{name} 2 200 12000 08:30:00 02/03/2026\n{name}.dat 16 1000 16 0 0 0 0 II\n{name}.dat 16 1000 16 0 0 0 0 =V1\n"
    );
    fs::write(folder.join(format!("{name}.hea")), header).unwrap();
}

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_record(&folder.path().join("in"), "a.1");
    folder
}

#[test]
fn info_samples_and_detectors_have_their_shapes() {
    let folder = folder();
    let info = json(&isoline(folder.path(), "info in/a.1 --json", 0));
    assert_eq!(
        (&info["format"], &info["duration_s"], &info["start"]),
        (&"wfdb".into(), &60.0.into(), &"2026-03-02T08:30:00".into())
    );
    assert_eq!(
        info["leads"][0],
        json(r#"{"name": "II", "rate_hz": 200, "unit": "mV", "is_ecg": true, "calibrated": true}"#)
    );
    assert_eq!(
        isoline(folder.path(), "samples in/a.1.dat --to 0.01", 0),
        "time_s,II,'=V1\n0.000000,0,0\n0.005000,0.007,\n"
    );
    assert_eq!(isoline(folder.path(), "samples in/a.1 --lead ii --from 59.995", 0).lines().count(), 2);
    let detectors = json(&isoline(folder.path(), "detectors --json", 0));
    assert!(
        ["auto", "wavelet", "intersection"].iter().all(|name| detectors
            .as_array()
            .unwrap()
            .iter()
            .any(|d| d["name"] == *name && d["summary"].is_string()))
    );
}

#[test]
fn analyze_writes_four_files_that_do_not_depend_on_threads() {
    let folder = folder();
    isoline(folder.path(), "analyze in --out one/deep --threads 1", 0);
    isoline(folder.path(), "--threads 2 analyze in/a.1.hea --out two", 0);
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    for ext in &["iso", "wave", "csv", "json"] {
        assert!(read(&format!("one/deep/a.1.{ext}")) == read(&format!("two/a.1.{ext}")));
    }
    let summary = json(&String::from_utf8(read("two/a.1.json")).unwrap());
    assert_eq!(
        (&summary["beats"], &summary["heart_rate"]["mean"], &summary["pauses"], &summary["unreadable_s"]),
        (&75.into(), &75.0.into(), &0.into(), &0.0.into())
    );
    let table = String::from_utf8(read("two/a.1.csv")).unwrap();
    assert!(table.starts_with("sample,time_s,clock,label,rhythm,template,doubt,source,rr_ms,p_on,"));
    assert!(table.lines().nth(2).unwrap().starts_with("220,1.1000,2026-03-02T08:30:01.100,N,N,1,"));
    assert_eq!(fs::read_dir(folder.path().join("in")).unwrap().count(), 2);
}

#[test]
fn beats_from_a_file_need_no_signal_and_score_against_themselves() {
    let folder = folder();
    isoline(folder.path(), "detect in --out in --detector wavelet --lead 0", 0);
    fs::remove_file(folder.path().join("in/a.1.dat")).unwrap();
    isoline(folder.path(), "analyze in --out out --beats qrs --limit bradycardia_bpm=80", 0);
    assert_eq!(json(&fs::read_to_string(folder.path().join("out/a.1.json")).unwrap())["episodes"][0]["rhythm"], "SBR");
    let score = json(&isoline(folder.path(), "score in/a.1.qrs out/a.1.iso --start 0 --json", 0));
    assert_eq!((&score["gross"]["beats"]["se"], &score["gross"]["beats"]["reference"]), (&100.0.into(), &75.0.into()));
    isoline(folder.path(), "report in/a.1 --out r.pdf --beats qrs", 0);
}

#[test]
fn one_bad_record_is_reported_and_the_rest_are_done() {
    let folder = folder();
    fs::write(folder.path().join("in/0.hea"), "nonsense").unwrap();
    write_record(&folder.path().join("other"), "a.1");
    let said = isoline(folder.path(), "detect in missing other --out out", 1);
    assert!(
        ["0.hea: not a valid WFDB header", "missing: no such file", "would replace those of", "3 of 4 records failed"]
            .iter()
            .all(|part| said.contains(part)),
        "{said}"
    );
    assert!(folder.path().join("out/a.1.qrs").is_file());
    assert!(isoline(folder.path(), "detect other --out out --skip-existing", 0).contains("already done"));
}

#[test]
fn wrong_usage_has_status_two() {
    let folder = folder();
    for line in [
        "detect in",
        "detect in --out o --detector nope",
        "detect in --out o --set nope=1",
        "info in/a.1 --threads 0",
        "samples in/a.1 --from 5 --to 1",
    ] {
        assert!(isoline(folder.path(), line, 2).contains("error"), "{line}");
    }
    assert!(isoline(folder.path(), "detect in --out o --lead 7", 1).contains("there is no lead 7"));
}

#[test]
fn export_never_replaces_the_recording_or_ignores_a_damaged_review() {
    let folder = folder();
    fs::write(folder.path().join("in/a.1.atr"), [10, 4, 0, 0]).unwrap();
    for name in ["a.1.atr", "a.1.hea", "../in/a.1.dat"] {
        assert!(isoline(folder.path(), &format!("export in/a.1 --out in/{name}"), 1).contains("never overwritten"));
    }
    assert_eq!(fs::read(folder.path().join("in/a.1.atr")).unwrap(), [10, 4, 0, 0]);
    (0..2).for_each(|_| drop(isoline(folder.path(), "export in/a.1 --out in/a.1.mine", 0)));
    fs::write(folder.path().join("in/a.1.isoline"), "not a review at all").unwrap();
    assert!(isoline(folder.path(), "export in/a.1 --out x.csv", 1).contains("damaged"));
}

#[test]
fn compare_gives_one_table_in_three_forms() {
    let folder = folder();
    write_record(&folder.path().join("in"), "=b");
    isoline(folder.path(), "detect in --out in --detector wavelet", 0);
    let line = "compare in --ref-ext qrs --detector elgendi,teager --set elgendi.qrs=0.09 --noise mains --snr 30";
    let all = json(&isoline(folder.path(), &format!("{line} --json"), 0));
    let gross = &all["gross"][1];
    assert_eq!((&gross["method"], &gross["reference"], &gross["se"]), (&"teager".into(), &150.into(), &100.0.into()));
    assert_eq!(all["records"].as_array().unwrap().len(), 4);
    let table = isoline(folder.path(), &format!("{line} --csv"), 0);
    assert!(
        table.starts_with("record,method,finds,reference,missed,false,se,ppv,error_rate,timing_ms,run_s\n'=b,elgendi,")
    );
    assert_eq!(isoline(folder.path(), line, 0).matches("gross").count(), 2);
    assert!(isoline(folder.path(), "compare in --detector nope", 2).contains("there is no method nope"));
    assert!(isoline(folder.path(), "compare in/a.1 --detector dwt", 1).contains("a.1.atr: no such annotation file"));
}

#[test]
fn a_resumed_batch_does_again_what_was_left_unfinished() {
    let folder = folder();
    for name in ["b", "c"] {
        write_record(&folder.path().join("in"), name);
    }
    isoline(folder.path(), "analyze in --out out", 0);
    fs::remove_file(folder.path().join("out/b.wave")).unwrap();
    fs::remove_file(folder.path().join("out/c.json")).unwrap();
    let table = isoline(folder.path(), "analyze in --out out --skip-existing", 0);
    assert_eq!(table.lines().map(|line| line.contains("already done")).collect::<Vec<_>>(), [true, false, false]);
}

#[test]
fn completions_and_manual_pages_are_written() {
    let folder = folder();
    assert!(isoline(folder.path(), "completions bash", 0).contains("--skip-existing"));
    isoline(folder.path(), "manual --out man", 0);
    assert!(fs::read_to_string(folder.path().join("man/isoline-analyze.1")).unwrap().contains("delineator"));
}

#[test]
fn a_signal_too_slow_for_an_ecg_says_so_and_can_still_be_extracted() {
    let folder = folder();
    fs::write(folder.path().join("in/slow.hea"), "slow 1 20 400\na.1.dat 16 1000 16 0 0 0 0 ECG\n").unwrap();
    assert!(
        isoline(folder.path(), "analyze in/slow --out out", 1).contains("(ECG at 20 Hz) is an ECG of 50 Hz or more")
    );
    isoline(folder.path(), "extract in/slow --to 5 --out part.hea", 0);
    assert_eq!(json(&isoline(folder.path(), "info part --json", 0))["duration_s"], 5.0);
}

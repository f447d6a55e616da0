use std::fs;

use proptest::prelude::*;

use super::*;
use crate::annotation::Annotations;
use crate::record::Sample;

fn opened(path: &Path) -> Result<Record> {
    open(path, &OpenOptions::default())
}

fn all(record: &Record, lead: usize) -> Vec<Option<f32>> {
    let values = record.samples(lead, 0, record.leads[lead].samples as usize).unwrap();
    values.into_iter().map(|value| (!value.is_nan()).then_some(value)).collect()
}

fn shorts(values: &[i16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A folder with `r.dat`, holding 1 to 8 in format 16, and this header.
fn wfdb(header: &str) -> (tempfile::TempDir, Result<Record>) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("r.dat"), shorts(&[1, 2, 3, 4, 5, 6, 7, 8])).unwrap();
    fs::write(folder.path().join("r.hea"), header).unwrap();
    let record = opened(&folder.path().join("r"));
    (folder, record)
}

/// An ECG of 100 samples a record in microvolts, a dummy channel, and annotations; one record for each onset.
fn edf(kind: &str, promised: i64, onsets: &[f64]) -> Vec<u8> {
    let fixed = format!(
        "{:8}{:80}{:80}02.03.2608.30.00{:<8}{kind:44}{promised:<8}{:<8}{:<4}",
        "0", "7 F 02-MAY-1951 A_B", "Startdate 02-MAR-2026 X X X", 1024, 1, 3
    );
    let columns = [
        (16, ["ECG II", "Spare", "EDF Annotations"]),
        (80, [""; 3]),
        (8, ["uV", "", ""]),
        (8, ["-1000", "5", "-1"]),
        (8, ["1000", "5", "1"]),
        (8, ["-500", "0", "-32768"]),
        (8, ["500", "0", "32767"]),
        (80, [""; 3]),
        (8, ["100", "1", "20"]),
        (32, [""; 3]),
    ];
    let table = columns
        .iter()
        .flat_map(|(width, cells)| cells.map(|cell| format!("{cell:width$}")))
        .collect::<Vec<_>>()
        .concat();
    let record = |(i, onset): (usize, &f64)| {
        let mut notes = format!("+{onset}\x14\x14\0+{}\x14dizzy é\x14\0", onset + 0.5).into_bytes();
        notes.resize(40, 0);
        [shorts(&[250 + i as i16; 100]), shorts(&[0]), notes].concat()
    };
    [(fixed + &table).into_bytes(), onsets.iter().enumerate().flat_map(record).collect()].concat()
}

fn ishne(size: u32) -> Vec<u8> {
    let mut bytes = [b"ISHNE1.0".to_vec(), vec![0; 514], shorts(&[10, -20, i16::MIN, 40])].concat();
    for (at, values) in [
        (14, &[size as i16][..]),
        (22, &[522]),
        (138, &[2, 3, 2026]),
        (150, &[8, 30, 5, 2, 6, 15]),
        (206, &[5000, 2500]),
        (272, &[200]),
    ] {
        bytes[at..at + 2 * values.len()].copy_from_slice(&shorts(values));
    }
    bytes
}

fn from_bytes(name: &str, bytes: &[u8]) -> (tempfile::TempDir, Result<Record>) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    let record = opened(&folder.path().join(name));
    (folder, record)
}

#[test]
fn awkward_record_lines_open() {
    let line = "r.dat 16 2/mV 16 0 0 0 0 II";
    for (record_line, start, warnings) in [
        ("a-b.c/d 1 100 8 8:5:3.25 2/3/2026", Some("2026-03-02T08:05:03.250"), 0),
        ("r 1 100 8 10:00:00 0/0/0", Some("10:00:00.000"), 1),
        ("r 1 100 8 10:00:00 1/2/89", Some("10:00:00.000"), 1),
        ("\u{feff}# comment\r\nr 1 100/1000(3)", None, 0),
    ] {
        let record = wfdb(&format!("{record_line}\r\n{line}\r\n")).1.unwrap();
        assert_eq!(
            (record.clock.iso(Sample(0)).as_deref(), record.warnings.len(), record.clock.end.0),
            (start, warnings, 8),
            "{record_line}"
        );
    }
}

#[test]
fn gains_units_skew_and_rates_give_the_right_values() {
    let (_folder, record) = wfdb(
        "r 3 100 2\nr.dat 16x2 -2(3000000000)/l/min 16 0 0 0 0 Flow\nr.dat 16:1 500(1)/uV 16 0 0 0 0 II\nr.dat 16 0 12 4 0 0 0 V1",
    );
    let record = record.unwrap();
    assert_eq!(
        (record.leads[0].unit.as_str(), record.leads[0].rate, all(&record, 0)),
        ("l/min", 200.0, vec![Some(1.5e9); 4])
    );
    assert_eq!((record.leads[1].unit.as_str(), all(&record, 1)), ("mV", vec![Some(1.2e-5), None]));
    assert_eq!(
        (record.leads[2].calibrated, all(&record, 2), record.warnings.len()),
        (false, vec![Some(0.0), Some(0.02)], 1)
    );
}

#[test]
fn what_is_there_opens_with_a_warning() {
    let record = wfdb("r 2 100 50\nr.dat 16 1 16 0 0 0 0 I\ngone.dat 16 1 16 0 0 0 0 II").1.unwrap();
    assert_eq!((record.leads.len(), record.clock.end.0), (1, 8));
    assert!(
        record.warnings[0].contains("promises 50 samples but the file holds 8")
            && record.warnings[1].contains("gone.dat")
    );
    for promised in [-1, 1, 9] {
        let record = from_bytes("x.bin", &edf("EDF+C", promised, &[0.0, 1.0])).1.unwrap();
        assert_eq!((record.clock.duration(), record.warnings.len()), (2.0, 2), "{promised}");
    }
}

#[test]
fn segments_join_by_name_and_a_gap_is_invalid() {
    let (folder, _) = wfdb("r 1 100 8\nr.dat 16 1 16 0 0 0 0 V");
    fs::write(folder.path().join("layout.hea"), "layout 2 100 0\n~ 0 1 16 0 0 0 0 II\n~ 0 1 16 0 0 0 0 V").unwrap();
    fs::write(folder.path().join("m.hea"), "m/4 2 100 5\nlayout 0\nr 2\n~ 1\nr 2").unwrap();
    let record = opened(&folder.path().join("m")).unwrap();
    assert_eq!(
        (all(&record, 0), all(&record, 1)),
        (vec![None; 5], vec![Some(1.0), Some(2.0), None, Some(1.0), Some(2.0)])
    );
    assert_eq!(records_in(folder.path()).unwrap(), [folder.path().join("m.hea")]);
}

#[test]
fn a_discontinuous_edf_keeps_its_clock_and_its_notes() {
    let (_folder, record) = from_bytes("x.EDF", &edf("EDF+D", 3, &[0.25, 1.25, 10.25]));
    let record = record.unwrap();
    assert_eq!(
        (record.clock.iso(Sample(1000)).unwrap().as_str(), record.clock.duration()),
        ("2026-03-02T08:30:10.250", 11.0)
    );
    assert_eq!([0, 199, 200, 999, 1000].map(|i| all(&record, 0)[i]), [Some(0.5), Some(0.502), None, None, Some(0.504)]);
    assert_eq!(
        (record.leads[0].is_ecg, record.leads[1].calibrated, record.patient.name.as_str()),
        (true, false, "A B")
    );
    assert_eq!(diary(&record).into_iter().next_back(), Some((Sample(1050), "dizzy é".to_owned())));
}

#[test]
fn ishne_opens_whichever_way_it_counts_its_size() {
    for size in [2, 4] {
        let (_folder, record) = from_bytes("x.ecg", &ishne(size));
        let record = record.unwrap();
        assert_eq!(
            (record.leads[0].name.as_str(), record.leads[1].name.as_str(), record.warnings.len()),
            ("II", "V5", 0)
        );
        assert_eq!(
            (all(&record, 0)[1], record.clock.iso(Sample(0)).unwrap().as_str()),
            (None, "2026-03-02T08:30:05.000")
        );
        assert!((all(&record, 1)[1].unwrap() - 0.1).abs() < 1e-6);
    }
}

#[test]
fn bad_files_are_named_with_their_cause() {
    for (name, bytes, cause) in [
        ("a.edf", &b""[..], "is empty"),
        ("a.edf", &edf("EDF+C", 1, &[0.0])[..700], "cut off inside its EDF header"),
        ("a.ecg", &ishne(2)[..100], "cut off inside its ISHNE header"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a recording"),
        ("a.dat", b"\x01\x02\x03\xff\xfe", "needs its header"),
        ("a.hea", b"a 2 360\na.dat 16", "promises 2 signals"),
        ("a.hea", b"a 1 360 10\na.dat 16", "a.dat: no such file"),
        ("a.hea", b"a 99999999 360", "limit"),
        ("a.hea", b"a 1 360\na.dat 16 )4(0", "wrong way round"),
        ("a.hea", b"a 1 360/)4(0\na.dat 16", "wrong way round"),
        ("a.hea", b"a/1 1 360\nb 99999999999999", "limit"),
    ] {
        let message = from_bytes(name, bytes).1.err().unwrap().to_string();
        assert!(message.contains(name) && message.contains(cause), "{message}");
    }
}

#[test]
fn marks_survive_wfdb_and_edf() {
    let (_, review) = crate::testing::beats_only("N800*12 V400*4 N5000 /800*4 Q800");
    let mut shown = Annotations::clone(review.shown());
    shown.notes.insert(Sample(900), "V".to_owned());
    shown.beats.iter_mut().for_each(|beat| beat.lacks_p_wave = false);
    let (record, folder) = (crate::testing::record_of(vec![vec![0.0; 20_700]], 1000.0), tempfile::tempdir().unwrap());
    let (marks, path) = (shown.to_marks(record.clock.end), folder.path().join("a"));
    for as_edf in [false, true] {
        write_whole(&path, |out| {
            if as_edf { write_edf_marks(out, &marks, &record.clock) } else { wfdb::write_marks(out, &marks, 1000.0) }
        })
        .unwrap();
        let back = Annotations::from_marks(&read_marks(&path, &record).unwrap(), record.clock.end);
        assert_eq!((&back.beats, &back.rhythms, &back.notes), (&shown.beats, &shown.rhythms, &shown.notes));
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    fs::write(&path, "old").unwrap();
    assert!(
        write_whole(&path, |out| out.write_all(&vec![0; 200_000]).and(Err(std::io::Error::other("full")))).is_err()
    );
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), files_in(folder.path()).unwrap().len()), ("old", 1));
}

proptest! {
    #![proptest_config(crate::testing::seeded(400))]

    #[test]
    fn a_file_cut_or_changed_anywhere_opens_or_is_refused(kind in 0..3usize, cut in any::<prop::sample::Index>(), changes in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&b"\0\xff0123456789-+.x:/ e"[..])), 0..4)) {
        let header = b"r 2 100 4 1:2:3 4/5/2006\nr.dat 212x2:1+1 200(1)/mV 12 0 0 0 0 I\nr.dat 212 200 12 0 0 0 0 II\n";
        let mut bytes = [edf("EDF+D", 2, &[0.0, 3.0]), ishne(2), header.to_vec()][kind].clone();
        let size = bytes.len();
        for (at, byte) in &changes { bytes[at.index(size)] = *byte; }
        bytes.truncate(if changes.len() < 2 { cut.index(size) } else { size });
        let (folder, _) = wfdb("");
        let path = folder.path().join(if kind == 2 { "r.hea" } else { "x" });
        fs::write(&path, bytes).unwrap();
        match opened(&path) {
            Ok(record) => prop_assert!((0..record.leads.len()).all(|lead| record.samples(lead, -3, 500).is_ok())),
            Err(error) => prop_assert!(error.to_string().contains(folder.path().to_str().unwrap())),
        }
    }
}

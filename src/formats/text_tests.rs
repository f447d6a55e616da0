use super::*;
use crate::record::Sample;

fn read(bytes: &[u8], text: TextOptions) -> Result<Record> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), bytes).unwrap();
    open(&folder.path().join("a.csv"), &OpenOptions { without_signal: false, text })
}

fn rows(count: i64, row: impl Fn(i64) -> String) -> String {
    (0..count).map(row).collect::<Vec<_>>().join("\n") + "\n"
}

/// The first lead's name, rate and second sample in microvolts.
fn facts(text: &str) -> (String, f64, f32) {
    let record = read(text.as_bytes(), TextOptions::default()).unwrap();
    assert!(record.leads[0].is_ecg && record.leads.len() == 1);
    (
        record.leads[0].name.clone(),
        (record.clock.rate * 1000.0).round() / 1000.0,
        (record.samples(0, 1, 1).unwrap()[0] * 1e6).round() / 1e3,
    )
}

#[test]
fn every_usual_way_of_writing_columns_gives_the_same_signal() {
    let plain = "time (s),II (mV)\n".to_owned() + &rows(50, |i| format!("{:.3},-0.{i:03}", i as f64 * 0.004));
    let german = plain.replace(',', ";").replace('.', ",");
    for text in [
        &plain,
        &german,
        &plain.replace(',', "\t"),
        &plain.replace('\n', "\r"),
        &format!("\u{feff}A title\n,\n{}", plain.replace('\n', "\r\n\r\n")),
    ] {
        assert_eq!(facts(text), ("II".to_owned(), 250.0, -1.0), "{text}");
    }
    let wide: Vec<u8> = german.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(&wide, TextOptions::default()).unwrap().clock.end, Sample(50));
}

#[test]
fn an_apple_watch_export_opens_in_any_language() {
    let english =
        "Name,X\nRecorded Date,2026-03-02 08:30:00 +0100\nSample Rate,513.625 hertz\n\nLead,Lead I\nUnit,µV\n\n";
    let russian = "Имя,X\nУстройство,\"Watch5,4\"\nЧастота,\"513,625 герца\"\n,\nОтведение,Отведение I\nЕдиница,мкВ\n";
    assert_eq!(
        facts(&(english.to_owned() + &rows(40, |i| format!("-18{i}.596")))),
        ("I".to_owned(), 513.625, -181.596)
    );
    assert_eq!(
        facts(&(russian.to_owned() + &rows(40, |i| format!("-18{i},596")))),
        ("I".to_owned(), 513.625, -181.596)
    );
}

#[test]
fn polar_packets_give_the_rate_and_a_lost_one_is_a_gap() {
    let row = |i: i64| {
        let packet = i / 73 + i64::from(i >= 730);
        format!(
            "2026-03-02T08:30:{:02}.000;{};{};{i}",
            packet / 2,
            599_616_000_000_000_001 + packet * 561_538_462,
            packet * 561
        )
    };
    let text = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n".to_owned() + &rows(1460, row);
    assert_eq!(facts(&text), ("ecg".to_owned(), 130.0, 1.0));
    let record = read(text.as_bytes(), TextOptions::default()).unwrap();
    assert!(record.clock.end.0 == 1533 && record.samples(0, 730, 73).unwrap().iter().all(|value| value.is_nan()));
}

#[test]
fn opensignals_counts_are_uncalibrated() {
    let header = r#"# {"a": {"sampling rate": 1000, "column": ["nSeq", "I1", "A2"], "label": ["A2"], "sensor": ["ECG"], "date": "2026-3-2", "time": "8:30:0.5"}}"#;
    let text = format!(
        "# OpenSignals Text File Format\n{header}\n# EndOfHeader\n{}",
        rows(40, |i| format!("{}\t0\t{}\t", i % 16, 500 + i % 7))
    );
    let record = read(text.as_bytes(), TextOptions::default()).unwrap();
    assert_eq!(
        (record.ecg_leads(), record.leads[1].calibrated, record.clock.iso(Sample(0)).unwrap().as_str()),
        (vec![1], false, "2026-03-02T08:30:00.500")
    );
}

#[test]
fn nothing_is_guessed() {
    let text = rows(40, |i| format!("{},5{}", i % 5, i % 3));
    let message = read(text.as_bytes(), TextOptions::default()).err().unwrap().to_string();
    assert!(["--rate", "--unit", "--decimal-comma"].iter().all(|flag| message.contains(flag)), "{message}");
    for (decimal_comma, leads) in [(true, 1), (false, 2)] {
        let said = TextOptions { rate: Some(200.0), unit: Some("uV".into()), decimal_comma: Some(decimal_comma) };
        assert_eq!(read(text.as_bytes(), said).unwrap().leads.len(), leads);
    }
    let faulty =
        "time_s,II [mV]\n".to_owned() + &rows(40, |i| format!("0.0{i:02},{}", if i == 9 { "1.2.3" } else { "1" }));
    assert!(
        read(faulty.as_bytes(), TextOptions::default())
            .err()
            .unwrap()
            .to_string()
            .contains("line 11: \"1.2.3\" is not a number")
    );
}

#[test]
fn xml_loads_no_entity_and_has_a_limit_of_depth() {
    let lead = "<LeadData><LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>I</LeadID><WaveFormData>AQD+\n/w==</WaveFormData></LeadData>";
    let strip = format!("<Waveform><WaveformType>Rhythm</WaveformType><SampleBase>500</SampleBase>{lead}</Waveform>");
    let text = format!(
        "<!DOCTYPE RestingECG [<!ENTITY x SYSTEM \"a.csv\">]><RestingECG><PatientID>A&amp;&x;B</PatientID>{strip}</RestingECG>"
    );
    let record = read(text.as_bytes(), TextOptions::default()).unwrap();
    assert_eq!((record.patient.id.as_str(), record.samples(0, 0, 2).unwrap()), ("A&B", vec![0.005, -0.01]));
    let deep = format!("<RestingECG>{}", "<a>".repeat(100_000));
    assert!(read(deep.as_bytes(), TextOptions::default()).err().unwrap().to_string().contains("limit"));
}

#[test]
fn a_stretch_and_the_exports_come_back_as_written() {
    let (record, folder) = (demo(60.0).unwrap(), tempfile::tempdir().unwrap());
    let (review, span) = (crate::testing::reviewed(&record), record.clock.span(41.5, 49.5));
    let beats = |marks: &[Mark], shift| {
        marks.iter().filter_map(|mark| Some((mark.at + shift, mark.class()?))).collect::<Vec<_>>()
    };
    let marks = review.shown().to_marks(record.clock.end);
    for (name, annotations) in [("s.hea", Some("s.iso")), ("s.edf", Some("s.edf")), ("s.csv", None)] {
        Stretch::cut(&record, &marks, span).unwrap().write(&record, &folder.path().join(name)).unwrap();
        let back = open(&folder.path().join(name), &OpenOptions::default()).unwrap();
        assert_eq!(
            (back.leads.len(), back.clock.end.0, back.clock.rate.to_string().as_str()),
            (3, 2000, "250"),
            "{name}"
        );
        assert!(
            back.samples(2, 0, 2000)
                .unwrap()
                .iter()
                .zip(record.samples(2, span.start.0, 2000).unwrap())
                .all(|(a, b)| (a - b).abs() < 1e-4)
        );
        if let Some(annotations) = annotations {
            let inside: Vec<_> = beats(&marks, 0).into_iter().filter(|beat| span.contains(beat.0)).collect();
            assert_eq!(beats(&read_marks(&folder.path().join(annotations), &back).unwrap(), span.start.0), inside);
            assert_eq!(back.clock.iso(Sample(0)), record.clock.iso(span.start));
        }
    }
    for name in ["e.csv", "e.json", "e.csv"] {
        crate::export::export(&record, &review, &folder.path().join(name)).unwrap();
        assert_eq!(beats(&read_marks(&folder.path().join(name), &record).unwrap(), 0), beats(&marks, 0));
    }
}

#[test]
fn units_in_the_cells_are_refused_by_name() {
    let text = "time,II\n".to_owned() + &rows(40, |i| format!("0.0{i:02} s,1.5 mV"));
    let message = read(text.as_bytes(), TextOptions::default()).err().unwrap().to_string();
    assert!(message.contains("\"0.000 s\" holds a unit"), "{message}");
}

#[test]
fn presses_of_the_patient_button_are_in_the_diary() {
    let text = "time_s,II [mV],Marker\n".to_owned()
        + &rows(900, |i| format!("0.{i:03},{},{}", i % 7, u8::from(i % 400 > 390)));
    let entries = diary(&read(text.as_bytes(), TextOptions::default()).unwrap());
    assert_eq!(entries.into_iter().collect::<Vec<_>>(), [391, 791].map(|at| (Sample(at), "Patient button".to_owned())));
}

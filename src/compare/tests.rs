use std::sync::Arc;

use super::*;
use crate::annotation::Mark;
use crate::dsp::rms;
use crate::record::Span;
use crate::testing::{formula_ecg, record_of};

#[test]
fn the_table_counts_missed_and_false_beats_and_leaves_fibrillation_out() {
    let clock = Clock::new(1000.0, 20_000);
    let marks = [(1000, "N"), (2000, "V"), (3000, "N"), (4000, "N"), (5000, "["), (7000, "]")];
    let reference = Reference::of_marks(&marks.map(|(at, symbol)| Mark::new(Sample(at), symbol)), &clock);
    let findings = vec![(Finding::Beats, [1010, 2151, 2970, 6000].map(Sample).into())];
    let (method, outcome) = (Method::named("teager").unwrap(), Outcome { findings, seconds: 0.5 });
    let scored = Scored::all(&method, &outcome, &reference, clock.whole(), &clock).remove(0);
    assert_eq!(
        (scored.agreement.missed, scored.agreement.extra),
        (vec![Sample(2000), Sample(4000)], vec![Sample(2151)])
    );
    assert_eq!(scored.row.cells().map(Option::unwrap), ["4", "2", "1", "50.00", "66.67", "150.00", "20.0", "0.50"]);
    let empty = Scored::all(&method, &outcome, &reference, Span::new(Sample(8000), clock.end), &clock).remove(0);
    assert!(empty.row.numbers()[3].is_null());
}

#[test]
fn noise_has_the_chosen_ratio_however_it_is_read() {
    let (folder, lead) = (tempfile::tempdir().unwrap(), formula_ecg(200.0, 250.0).0);
    let recorded = crate::testing::write_wfdb(folder.path(), "noise", &[crate::testing::sine(3.0, 100.0, 700)], 100.0);
    let clean = Arc::new(record_of(vec![lead.clone()], 250.0));
    let wanted = crate::excerpt::usual_amplitude(&clean, 0).unwrap() / 8_f32.sqrt() / 10.0;
    for kind in NoiseKind::GENERATED.into_iter().chain([NoiseKind::Recorded(recorded)]) {
        let noisy = Noise { kind: kind.clone(), snr_db: 20.0 }.added_to(&clean).unwrap();
        let all = noisy.samples(0, 0, lead.len()).unwrap();
        let added: Vec<f32> = all.iter().zip(&lead).map(|(noisy, clean)| noisy - clean).collect();
        assert!((rms(&added) / wanted - 1.0).abs() < 0.03, "{kind:?}");
        assert_eq!(noisy.samples(0, 777, 50).unwrap(), all[777..827]);
    }
}

#[test]
fn every_method_has_stages_that_agree_with_its_run() {
    let record = record_of(vec![formula_ecg(30.0, 250.0).0], 250.0);
    for method in Method::all() {
        let (trace, findings) = method.trace(&record, Chunk(0)).unwrap();
        assert!(trace.stages.len() >= 2, "{}", method.name());
        assert_eq!(findings, method.run(&record, &Control::default()).unwrap().findings);
        let insets = [("mw-knn", 2), ("fswt-svm", 1)].into_iter().find(|with| with.0 == method.name());
        assert_eq!(trace.insets(10.0).len(), insets.map_or(0, |with| with.1));
    }
}

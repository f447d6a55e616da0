//! The rarer forms of the resting formats, in generated files.

use std::io::Write;

use super::{OpenOptions, open};
use crate::error::Result;
use crate::record::Record;

fn opened(bytes: &[u8]) -> Result<Record> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), bytes).unwrap();
    open(&folder.path().join("file"), &OpenOptions::default())
}

/// In microvolts, with the lowest number for an invalid sample.
fn lead(record: &Record, lead: usize) -> Vec<i32> {
    let values = record.samples(lead, 0, record.leads[lead].samples as usize).unwrap();
    values.iter().map(|value| if value.is_nan() { i32::MIN } else { (value * 1000.0).round() as i32 }).collect()
}

/// Each number with its size in bytes.
fn packed(numbers: &[(i64, usize)]) -> Vec<u8> {
    numbers.iter().flat_map(|&(number, size)| number.to_le_bytes().into_iter().take(size)).collect()
}

fn scp(sections: &[(i64, Vec<u8>)]) -> Vec<u8> {
    let pointers = 16 + 10 * sections.len();
    let mut file = [&packed(&[(0, 8), (0, 2), (pointers as i64, 4), (0, 2)])[..], b"SCPECG"].concat();
    let mut start = 7 + pointers as i64;
    for (id, body) in sections {
        file.extend(packed(&[(*id, 2), (16 + body.len() as i64, 4), (start, 4)]));
        start += 16 + body.len() as i64;
    }
    file.into_iter().chain(sections.iter().flat_map(|(_, body)| [0; 16].into_iter().chain(body.clone()))).collect()
}

/// Section 3, for lead II alone.
fn one_lead(samples: i64, flags: i64) -> (i64, Vec<u8>) {
    (3, packed(&[(1, 1), (flags, 1), (1, 4), (samples, 4), (2, 1)]))
}

/// Section 5 or 6, at one microvolt a count.
fn samples(id: i64, interval: i64, is_bimodal: bool, bytes: &[u8]) -> (i64, Vec<u8>) {
    let head = packed(&[(1000, 2), (interval, 2), (0, 1), (is_bimodal.into(), 1), (bytes.len() as i64, 2)]);
    (id, [&head, bytes].concat())
}

fn plain(values: &[i16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[test]
fn scp_with_huffman_tables_of_its_own() {
    let code = |prefix, whole, mode, value, bits| packed(&[(prefix, 1), (whole, 1), (mode, 1), (value, 2), (bits, 4)]);
    // In the first table, 0 is -7, 10 leads four plain bits, and 11 switches. The second is eight plain bits.
    let first = [code(1, 1, 1, -7, 0), code(2, 6, 1, 0, 0b01), code(2, 2, 0, 2, 0b11)].concat();
    let tables = [packed(&[(2, 2), (3, 2)]), first, packed(&[(1, 2)]), code(0, 8, 1, 0, 0)].concat();
    let file = scp(&[(2, tables), one_lead(4, 0), samples(6, 2000, false, &[0b0101_1010, 0b1101_1001, 0])]);
    assert_eq!(lead(&opened(&file).unwrap(), 0), [-7, -3, -7, 100]);
}

#[test]
fn scp_with_a_subtracted_beat_and_bimodal_compression() {
    // A beat of 8 ms with its mark on its second sample; subtracted from samples 9 to 12, which are also protected.
    let places = packed(&[(8, 2), (2, 2), (1, 2), (0, 2), (9, 4), (10, 4), (12, 4), (9, 4), (12, 4)]);
    let file = |rhythm| {
        scp(&[one_lead(16, 1), (4, places.clone()), samples(5, 2000, false, &plain(&[0, 900, -300, 0])), rhythm])
    };
    let ramp: Vec<i16> = (0..16).map(|i| 2 * i).collect();
    let whole = opened(&file(samples(6, 2000, false, &plain(&ramp)))).unwrap();
    assert_eq!(lead(&whole, 0)[7..13], [14, 16, 918, -280, 22, 24]);
    let bimodal = opened(&file(samples(6, 8000, true, &plain(&[3, 11, 16, 18, 20, 22, 27])))).unwrap();
    assert_eq!((bimodal.clock.rate, bimodal.clock.end.0), (500.0, 16));
    assert_eq!(lead(&bimodal, 0)[2..14], lead(&whole, 0)[2..14]);
}

#[test]
fn dicom_in_each_transfer_syntax() {
    for (syntax, is_big) in
        [("1.2.840.10008.1.2.1\0", false), ("1.2.840.10008.1.2.2\0", true), ("1.2.840.10008.1.2.1.99", false)]
    {
        let number = |value: usize, size: usize| {
            let bytes = packed(&[(value as i64, size)]);
            if is_big { bytes.into_iter().rev().collect() } else { bytes }
        };
        let element = |tag: usize, kind: &str, value: &[u8]| {
            let gap = if ["SQ", "OW"].contains(&kind) { vec![0; 2] } else { Vec::new() };
            let length = number(value.len(), if gap.is_empty() && !kind.is_empty() { 2 } else { 4 });
            [&number(tag >> 16, 2), &number(tag, 2), kind.as_bytes(), &gap, &length, value].concat()
        };
        let sequence = |tag: usize, item: &[Vec<u8>]| element(tag, "SQ", &element(0xfffe_e000, "", &item.concat()));
        let channel =
            [element(0x003a_0210, "DS", b"2.5 "), sequence(0x003a_0211, &[element(0x0008_0100, "SH", b"uV")])];
        let mut body = sequence(
            0x5400_0100,
            &[
                element(0x003a_0005, "US", &number(1, 2)),
                element(0x003a_0010, "UL", &number(2, 4)),
                element(0x003a_001a, "DS", b"500 "),
                sequence(0x003a_0200, &channel),
                element(0x5400_1006, "CS", b"SS"),
                element(0x5400_1010, "OW", &[number(400, 2), number(0xfffe, 2)].concat()),
            ],
        );
        if syntax.ends_with("99") {
            let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
            deflater.write_all(&body).unwrap();
            body = deflater.finish().unwrap();
        }
        let file = [&[0; 128][..], b"DICM\x02\0\x10\0UI", &[syntax.len() as u8, 0], syntax.as_bytes(), &body].concat();
        assert_eq!(lead(&opened(&file).unwrap(), 0), [1000, -5], "{syntax}");
        assert!(opened(&file[..file.len() - 6]).is_err_and(|error| error.to_string().contains("cut off")));
    }
}

#[test]
fn aecg_with_leads_recorded_one_after_another() {
    let set = |head: &str, name: &str| {
        format!(
            "<component><sequenceSet><component><sequence><code code='TIME_X'/><value><head {head}/>\
             <increment value='2' unit='ms'/></value></sequence></component><component><sequence>\
             <code code='MDC_ECG_LEAD_{name}'/><value><origin value='0' unit='uV'/><scale value='5' unit='uV'/>\
             <digits>1 2</digits></value></sequence></component></sequenceSet></component>"
        )
    };
    let file = |first: &str, second: &str| {
        let sets = set(first, "I") + &set(second, "V1");
        opened(format!("<AnnotatedECG><component><series>{sets}</series></component></AnnotatedECG>").as_bytes())
    };
    for heads in
        [["value='0' unit='s'", "value='4' unit='ms'"], ["value='20260302083000'", "value='20260302083000.004'"]]
    {
        let record = file(heads[0], heads[1]).unwrap();
        assert_eq!([lead(&record, 0), lead(&record, 1)], [vec![5, 10], vec![i32::MIN, i32::MIN, 5, 10]]);
    }
    assert!(
        file("value='0' unit='s'", "value='9e9' unit='s'").is_err_and(|error| error.to_string().contains("too far"))
    );
}

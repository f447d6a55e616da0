//! Both ends, and each fault of a sender, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use super::listener::code_for;
use super::*;
use crate::analysis::Settings;
use crate::formats::{OpenOptions, files_in, open};
use crate::record::Record;
use crate::testing::{formula_ecg, record_of, reviewed};

const LONG: Duration = Duration::from_mins(1);

struct Station {
    listener: Listener,
    folder: tempfile::TempDir,
    news: Receiver<String>,
}

impl Station {
    fn new(code: Option<&str>, patience: Duration) -> Self {
        let (folder, (tell, news)) = (tempfile::tempdir().unwrap(), channel());
        let tell = move |text: &str| drop(tell.send(text.to_owned()));
        let listener =
            Listener::with_patience("127.0.0.1:0", &folder.path().join("out"), code.map(Into::into), patience, tell);
        Self { listener: listener.unwrap(), folder, news }
    }

    /// Connects, and answers the greeting with this line.
    fn call(&self, said: &str) -> TcpStream {
        let mut link = TcpStream::connect(self.listener.address).unwrap();
        assert!(answer(&link).starts_with("ISOLINE 1 "));
        link.write_all(said.as_bytes()).unwrap();
        link
    }

    fn admitted(&self, stream: &str, first: u64) -> TcpStream {
        let link = self.call(&hello(stream, first));
        assert_eq!(answer(&link), "OK");
        link
    }

    fn wait_for(&self, words: &str) {
        while !self.news.recv_timeout(LONG).unwrap().contains(words) {}
    }

    fn send(&self, record: &Record, code: Option<&str>) -> crate::error::Result<()> {
        Sender { record, to: &self.listener.address.to_string(), speed: 1e6, code, tell: &|_| {} }.play()
    }

    fn recorded(&self) -> Record {
        open(&self.listener.status().header.unwrap(), &OpenOptions::default()).unwrap()
    }
}

fn hello(stream: &str, first: u64) -> String {
    let leads = serde_json::json!([{"name": "II", "unit": "mV", "gain": 1000}]);
    format!("{}\n", serde_json::json!({"version": 1, "stream": stream, "rate_hz": 250, "first": first, "leads": leads}))
}

fn answer(link: &TcpStream) -> String {
    protocol::read_line(link, std::time::Instant::now() + LONG, &|| true).unwrap()
}

fn frame(values: &[f32]) -> Vec<u8> {
    let counts = values.iter().flat_map(|value| ((value * 1000.0).round() as i32).to_le_bytes());
    (values.len() as u16).to_le_bytes().into_iter().chain(counts).collect()
}

#[test]
fn a_recording_arrives_with_its_invalid_samples_and_only_with_the_code() {
    let station = Station::new(Some("abcd-efgh"), LONG);
    let record = record_of(vec![vec![0.125, f32::NAN, -3.5], vec![1.0, 2.0, 3.0]], 128.5);
    for wrong in [None, Some("abcd-efgi")] {
        assert!(station.send(&record, wrong).unwrap_err().to_string().contains("pairing code is missing or wrong"));
    }
    assert!(files_in(&station.folder.path().join("out")).unwrap().is_empty());
    station.send(&record, Some("ABCDEFGH")).unwrap();
    let got = station.recorded();
    let all =
        |record: &Record| format!("{:?} {:?}", [0, 1].map(|lead| record.samples(lead, 0, 4).unwrap()), record.leads);
    assert!(all(&got) == all(&record) && got.warnings.is_empty() && got.clock.date.is_some());
}

#[test]
fn any_address_but_loopback_gets_a_code() {
    let code = |address: &str, given: Option<&str>| code_for(address.parse().unwrap(), given.map(Into::into));
    assert_eq!([code(USUAL_ADDRESS, None).unwrap(), code("[::1]:1", None).unwrap()], [None, None]);
    let [one, other] = [(); 2].map(|()| code("0.0.0.0:1", None).unwrap().unwrap());
    assert!(one.len() == 14 && one != other && code("0.0.0.0:1", Some("1234")).is_err());
}

#[test]
fn a_dropped_link_is_a_gap_and_no_pause_and_the_record_is_whole_meanwhile() {
    let (station, lead) = (Station::new(None, LONG), formula_ecg(40.0, 250.0).0);
    station
        .admitted("a", 0)
        .write_all(&[frame(&lead[..4025]), frame(&lead[4025..4100])[..50].to_vec()].concat())
        .unwrap();
    station.wait_for("the link broke");
    assert_eq!((station.listener.status().link, station.recorded().clock.end.0), (Link::Lost, 4025));
    let watch =
        Watch::of(&station.recorded(), &Settings { detector: "intersection".into(), ..Settings::default() }, 6.0, 16.1)
            .unwrap();
    assert!((70.0..82.0).contains(&watch.bpm.unwrap()) && watch.beats.last().unwrap() > &15.0);
    station.admitted("a", 5025).write_all(&frame(&lead[5025..7000])).unwrap();
    station.wait_for("the link broke");
    let mut again = station.admitted("a", 6000);
    again.write_all(&[frame(&lead[6000..]), frame(&[])].concat()).unwrap();
    assert_eq!(answer(&again), "DONE");
    let record = station.recorded();
    let got = record.samples(0, 0, 10_000).unwrap();
    assert!((0..10_000).all(|i| if (4025..5025).contains(&i) {
        got[i].is_nan()
    } else {
        (got[i] - lead[i]).abs() < 6e-4
    }));
    let summary = serde_json::json!(crate::measure::Summary::of(reviewed(&record).shown(), &record));
    assert!(summary["pauses"] == 0 && summary["unreadable_s"].as_f64().unwrap() >= 4.0);
}

#[test]
fn the_sender_calls_again_and_skips_what_passed() {
    let socket = TcpListener::bind("127.0.0.1:0").unwrap();
    let (to, record) = (socket.local_addr().unwrap().to_string(), record_of(vec![vec![0.0; 1000]], 250.0));
    let admit = || {
        let (mut link, mut said) = (BufReader::new(socket.accept().unwrap().0), String::new());
        link.get_mut().write_all(b"ISOLINE 1 x\n").unwrap();
        link.read_line(&mut said).unwrap();
        link.get_mut().write_all(b"OK\n").unwrap();
        (link, protocol::Hello::parse(&said).unwrap())
    };
    std::thread::scope(|scope| {
        let sender = scope.spawn(|| Sender { record: &record, to: &to, speed: 4.0, code: None, tell: &|_| {} }.play());
        let first = admit().1;
        let (mut link, second) = admit();
        link.get_mut().write_all(b"DONE\n").unwrap();
        link.read_to_end(&mut Vec::new()).unwrap();
        assert!(
            first.first == 0 && second.first >= 250 && first.stream == second.stream && sender.join().unwrap().is_ok()
        );
    });
}

#[test]
fn a_malformed_or_oversized_sender_is_dropped_with_a_message() {
    let station = Station::new(None, LONG);
    for (line, cause) in [
        ("GET / HTTP/1.1\n".to_owned(), "not JSON"),
        ("x".repeat(40_000), "longer than"),
        (hello("a", 0).replace(":1,", ":2,"), "version 1"),
        (hello("a", 0).replace("250", "1e9"), "its rate"),
        (hello("a", 0).replace("1000", "0"), "each gain"),
        (hello("a", 0).replace("II", "II\\n/etc/x.dat 16"), "printable"),
        (hello("a", 0).replace("mV", "mV 16"), "each unit"),
    ] {
        let link = station.call(&line);
        assert!(answer(&link).contains(cause), "{cause}");
        station.wait_for(cause);
    }
    let mut link = station.admitted("a", 0);
    assert!(answer(&station.call(&hello("b", 0))).contains("another sender"));
    link.write_all(&[0xff; 64]).unwrap();
    assert!(answer(&link).contains("frame of more than"));
    station.send(&record_of(vec![vec![1.0; 9]], 250.0), None).unwrap();
}

#[test]
fn a_silent_or_slow_sender_is_dropped_with_a_message() {
    let station = Station::new(None, Duration::from_millis(700));
    assert!(answer(&station.call("{")).contains("sent nothing whole"));
    assert!(answer(&station.admitted("a", 0)).contains("sent nothing whole"));
    let mut link = station.admitted("a", 0);
    while station.listener.status().link != Link::Lost && link.write_all(&frame(&[0.0])).is_ok() {
        std::thread::sleep(Duration::from_millis(100));
    }
    station.wait_for("less than a tenth");
}

#[test]
fn a_sender_chooses_neither_the_place_nor_the_size_of_a_file() {
    let mut station = Station::new(None, LONG);
    for first in [0, u64::MAX / 2] {
        station.admitted("../../escaped", first).write_all(&frame(&[1.0; 10])).unwrap();
        station.wait_for("the link broke");
    }
    station.listener.stop();
    let files = files_in(&station.folder.path().join("out")).unwrap();
    let is_own = |file: &std::path::PathBuf| {
        file.file_name().unwrap().to_string_lossy().starts_with("live_2") && file.metadata().unwrap().len() < 500
    };
    assert!(files.len() == 4 && files.iter().all(is_own) && files_in(station.folder.path()).unwrap().len() == 1);
}

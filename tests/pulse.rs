//! `isoline pulse` on real videos, which `ffmpeg` makes.

#![expect(clippy::unwrap_used, reason = "a failed helper is a failed test")]

mod program;

use std::fs;
use std::path::Path;
use std::process::Command;

use program::{isoline, json};

/// A red picture that darkens `hertz` times a second, of which the frames that `keep` chooses keep their times.
fn film(path: &Path, hertz: f64, keep: &str) {
    let wave = format!("(6*sin(2*PI*{hertz}*T)+3*sin(4*PI*{hertz}*T))");
    let source = format!("color=s=32x32:r=30:d=30,format=gbrp,geq=r='200-{wave}':g='60-{wave}':b=30,select='{keep}'");
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-f", "lavfi", "-i", &source, "-vsync", "vfr", "-c:v", "mpeg4", "-q:v", "2"]);
    assert!(ffmpeg.arg(path).status().expect("these tests need ffmpeg; ./dev test installs it").success());
}

fn bpm(folder: &Path, line: &str) -> f64 {
    json(&isoline(folder, &format!("pulse --json {line}"), 0))["bpm"].as_f64().unwrap()
}

#[test]
fn videos_give_their_rates_by_the_frames_own_times() {
    let folder = tempfile::tempdir().unwrap();
    for (name, hertz, keep) in [("a.mp4", 0.75, "1"), ("b.MOV", 3.0, "1"), ("c.mp4", 1.4, "lt(t,10)+not(mod(n,2))")] {
        film(&folder.path().join(name), hertz, keep);
        assert!((bpm(folder.path(), name) / (60.0 * hertz) - 1.0).abs() < 0.01, "{name}");
    }
    for method in ["fft", "peaks"] {
        assert!((bpm(folder.path(), &format!("c.mp4 --method {method}")) - 84.0).abs() < 1.5, "{method}");
    }
    isoline(folder.path(), "export c.mp4 --out peaks.csv", 0);
    assert!((41..=43).contains(&fs::read_to_string(folder.path().join("peaks.csv")).unwrap().lines().count()));
}

#[test]
#[cfg(unix)]
fn a_name_is_never_an_option_or_an_address() {
    let folder = tempfile::tempdir().unwrap();
    film(&folder.path().join("a.mp4"), 1.0, "1");
    for name in ["-version.mp4", "concat:x|y.mp4", "pipe:0", "%d'\"é.mp4"] {
        fs::copy(folder.path().join("a.mp4"), folder.path().join(name)).unwrap();
        assert!((bpm(folder.path(), &format!("-- {name}")) - 60.0).abs() < 0.6, "{name}");
    }
    fs::write(folder.path().join("list.mp4"), "ffconcat version 1.0\nfile a.mp4\n").unwrap();
    assert!(isoline(folder.path(), "pulse list.mp4", 1).contains("neither a video"));
}

#[test]
fn a_still_or_broken_video_and_a_missing_ffmpeg_are_explained() {
    let folder = tempfile::tempdir().unwrap();
    let video = folder.path().join("a.mp4");
    film(&video, 0.0, "1");
    let still = json(&isoline(folder.path(), "pulse a.mp4 --json", 0));
    assert!(
        still["bpm"].is_null()
            && still["minutes"][0]["bpm"].is_null()
            && still["reason"].as_str().unwrap().contains("still")
    );
    let without = Command::new(env!("CARGO_BIN_EXE_isoline"))
        .arg("pulse")
        .arg(&video)
        .env("PATH", folder.path())
        .output()
        .unwrap();
    assert!(
        without.status.code() == Some(1) && String::from_utf8_lossy(&without.stderr).contains("apt install ffmpeg")
    );
    fs::write(&video, &fs::read(&video).unwrap()[..600]).unwrap();
    assert!(isoline(folder.path(), "pulse a.mp4", 1).contains("could not read this video"));
}

#[test]
fn a_table_needs_its_frame_rate_or_its_times() {
    let folder = tempfile::tempdir().unwrap();
    let green = |frame: i32| 60.0 + (f64::from(frame) * std::f64::consts::TAU / 20.0).sin();
    let table = |head: &str, row: &dyn Fn(i32) -> String| head.to_owned() + &(0..900).map(row).collect::<String>();
    fs::write(folder.path().join("a.csv"), table("R,G,B\n", &|i| format!("200,{},30\n", green(i)))).unwrap();
    assert!(isoline(folder.path(), "pulse a.csv", 1).contains("--fps"));
    assert!((bpm(folder.path(), "a.csv --fps 25") - 75.0).abs() < 0.3);
    let timed = table("time_s;Red;Green;Blue\r\n", &|i| format!("{};200;{};30\r\n", f64::from(i) / 30.0, green(i)));
    fs::write(folder.path().join("b.csv"), timed.replace('.', ",")).unwrap();
    assert!((bpm(folder.path(), "b.csv") - 90.0).abs() < 0.3);
}

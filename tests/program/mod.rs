//! Runs the built program.

use std::path::Path;
use std::process::Command;

/// Runs in `folder`, checks the status, and gives standard output on success and standard error otherwise.
pub fn isoline(folder: &Path, line: &str, status: i32) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_isoline"));
    let output =
        command.args(line.split(' ')).current_dir(folder).env("XDG_DATA_HOME", folder.join("home")).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(if status == 0 { output.stdout } else { output.stderr }).unwrap()
}

pub fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

//! Tools for working on Isoline itself: `cargo run --release --features workbench --example workbench -- --help`.

fn main() -> std::process::ExitCode {
    isoline::workbench::run()
}

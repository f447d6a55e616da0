//! The `isoline` program.

fn main() -> std::process::ExitCode {
    isoline::run()
}

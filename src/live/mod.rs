//! ECG over TCP: both ends of the stream that `docs/live.md` describes.

mod listener;
mod protocol;
mod recorder;
mod sender;
#[cfg(test)]
mod tests;
mod watch;

pub use listener::{Link, Listener, Status};
pub use sender::Sender;
pub use watch::Watch;

pub const USUAL_ADDRESS: &str = "127.0.0.1:7331";

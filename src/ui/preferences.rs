//! What the window remembers between runs.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::display::Filters;
use crate::formats::write_whole;
use crate::report::Paper;
use crate::review::Home;

const FILE: &str = "preferences.json";
const MOST_RECENT: usize = 8;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    /// The latest first.
    pub recent: Vec<PathBuf>,
    pub dark: bool,
    pub filters: Filters,
    pub hide_waves: bool,
    pub reader: String,
    pub paper: Paper,
    /// What the reader said of each text file that does not state its rate or unit.
    pub answers: std::collections::BTreeMap<String, crate::formats::TextOptions>,
}

impl Preferences {
    pub fn load(home: &Home) -> Self {
        std::fs::read(home.0.join(FILE)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
    }

    /// Preferences that cannot be stored are not worth interrupting the reader for.
    pub fn store(&self, home: &Home) {
        write_whole(&home.0.join(FILE), |out| Ok(serde_json::to_writer_pretty(out, self)?)).ok();
    }

    pub fn note_opened(&mut self, path: &Path) {
        if let Some(path) = std::path::absolute(path).ok().filter(|path| path.to_str().is_some()) {
            self.recent.retain(|held| *held != path);
            self.recent.insert(0, path);
            self.recent.truncate(MOST_RECENT);
        }
    }
}

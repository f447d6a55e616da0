//! Choosing and tuning methods in the Methods view.

use super::Outcome;
use crate::compare::Method;
use crate::detect::Learned;
use crate::ui::bench::Trial;
use crate::ui::selection::Selection;
use crate::ui::session::{News, Session};
use crate::ui::views::View;

impl Session {
    pub(super) fn trial(&mut self, trial: Trial) -> Outcome {
        if !self.views().contains(&View::Methods) {
            return Err("Detectors need an ECG.".to_owned());
        }
        self.browser.view = View::Methods;
        let bench = &mut self.bench;
        match trial {
            Trial::Toggle(method) => bench.methods[method].1 ^= true,
            Trial::Focus(method) => (bench.focus, bench.methods[method].1) = (method, true),
            Trial::Set(values) => bench.methods[bench.focus].0.0.parameters = values,
            Trial::Reference(file) => bench.reference = file,
            Trial::Noise(noise) => bench.noise = noise,
            Trial::CheckModel(path) => {
                self.errands
                    .start(move || Learned::of_file(&path).map(|_| News::Command(Trial::AddModel(path).into())));
            }
            Trial::AddModel(path) => {
                // The file may have been written again since it was last run.
                let method = Method::of_model(&path);
                bench.methods.retain(|(held, _)| held.name() != method.name());
                bench.focus = bench.methods.len();
                bench.methods.push((method, true));
                self.caches.forget_trials();
            }
            Trial::Disagreement(step) => {
                let (at, what) = self.disagreement(self.cursor_on_screen(), step)?;
                self.visit(Selection::None, at);
                return Ok(what);
            }
        }
        Ok(String::new())
    }
}

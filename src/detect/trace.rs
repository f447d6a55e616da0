//! A detector's account of its work, which the window draws without knowing the method.

use crate::record::Signal;

/// Seconds from the start of the recording, and a height.
pub type Spot = [f64; 2];

#[derive(Debug, Clone, PartialEq)]
pub enum Figure {
    Curve(Signal),
    /// Straight segments through the spots.
    Line(Vec<Spot>),
    /// A line that stands for a threshold.
    Threshold(Vec<Spot>),
    Points(Vec<Spot>),
    /// Points that are the detector's result.
    Marks(Vec<Spot>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Stage {
    pub name: String,
    /// Several figures may share a name.
    pub figures: Vec<(&'static str, Figure)>,
}

impl Stage {
    pub fn add(&mut self, name: &'static str, figure: Figure) -> &mut Self {
        self.figures.push((name, figure));
        self
    }

    pub fn curve(&mut self, name: &'static str, signal: &Signal) -> &mut Self {
        self.add(name, Figure::Curve(signal.clone()))
    }

    /// A constant threshold along the whole of `signal`.
    pub fn level(&mut self, name: &'static str, signal: &Signal, level: f32) -> &mut Self {
        let ends = [0, signal.values.len()].map(|index| [signal.time_of(index), level.into()]);
        self.add(name, Figure::Threshold(ends.into()))
    }

    pub fn points(&mut self, name: &'static str, signal: &Signal, at: impl IntoIterator<Item = usize>) -> &mut Self {
        self.add(name, Figure::Points(at.into_iter().map(|i| [signal.time_of(i), signal.values[i].into()]).collect()))
    }

    pub fn marks(&mut self, name: &'static str, signal: &Signal, times: &[f64]) -> &mut Self {
        self.add(
            name,
            Figure::Marks(times.iter().map(|&time| [time, signal.values[signal.index(time)].into()]).collect()),
        )
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Trace {
    wanted: bool,
    pub stages: Vec<Stage>,
}

impl Trace {
    /// A trace that keeps its stages. The default one costs nothing and keeps none.
    pub fn wanted() -> Self {
        Self { wanted: true, stages: Vec::new() }
    }

    /// Adds to the stage with this name, which is new the first time.
    pub fn stage(&mut self, name: &str, draw: impl FnOnce(&mut Stage) -> &mut Stage) {
        if self.wanted {
            let index = self.stages.iter().position(|stage| stage.name == name).unwrap_or(self.stages.len());
            if index == self.stages.len() {
                self.stages.push(Stage { name: name.to_owned(), figures: Vec::new() });
            }
            draw(&mut self.stages[index]);
        }
    }
}

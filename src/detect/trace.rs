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

    /// A threshold that holds each level from its position until the next.
    pub fn steps(&mut self, name: &'static str, signal: &Signal, levels: &[(usize, f32)]) -> &mut Self {
        let ends = levels.iter().skip(1).map(|level| level.0).chain([signal.values.len()]);
        let steps = levels
            .iter()
            .zip(ends)
            .flat_map(|(&(from, level), to)| [from, to].map(|i| [signal.time_of(i), level.into()]));
        self.add(name, Figure::Threshold(steps.collect()))
    }

    pub fn points(&mut self, name: &'static str, signal: &Signal, at: impl IntoIterator<Item = usize>) -> &mut Self {
        self.add(name, Figure::Points(at.into_iter().map(|i| [signal.time_of(i), signal.values[i].into()]).collect()))
    }

    /// A line through a height at each of some positions in `signal`.
    pub fn each(&mut self, name: &'static str, signal: &Signal, at: impl Iterator<Item = (usize, f32)>) -> &mut Self {
        self.add(name, Figure::Line(at.map(|(i, height)| [signal.time_of(i), height.into()]).collect()))
    }

    pub fn marks(&mut self, name: &'static str, signal: &Signal, times: &[f64]) -> &mut Self {
        self.add(
            name,
            Figure::Marks(times.iter().map(|&time| [time, signal.values[signal.index(time)].into()]).collect()),
        )
    }
}

/// What a method sees at one moment.
#[derive(Debug, Clone, PartialEq)]
pub enum Inset {
    /// Rows from the top down, of values from 0 (blank) to 255.
    Picture { title: String, width: usize, shades: Vec<u8> },
    /// Groups of examples on a plane of two features, and the current point.
    Plane { title: String, groups: Vec<(&'static str, Vec<[f32; 2]>)>, point: [f32; 2] },
}

/// Gives the insets for a time in seconds.
type Lens = Box<dyn Fn(f64) -> Vec<Inset> + Send + Sync>;

#[derive(Default)]
pub struct Trace {
    wanted: bool,
    lens: Option<Lens>,
    pub stages: Vec<Stage>,
}

impl Trace {
    /// A trace that keeps its stages. The default one costs nothing and keeps none.
    pub fn wanted() -> Self {
        Self { wanted: true, ..Self::default() }
    }

    pub fn is_wanted(&self) -> bool {
        self.wanted
    }

    /// Lets the reader look at what the method sees at any one moment.
    pub fn lens<L: Fn(f64) -> Vec<Inset> + Send + Sync + 'static>(&mut self, make: impl FnOnce() -> L) {
        self.lens = self.wanted.then(|| Box::new(make()) as Lens);
    }

    pub fn insets(&self, seconds: f64) -> Vec<Inset> {
        self.lens.as_ref().map(|lens| lens(seconds)).unwrap_or_default()
    }

    /// Its stages were drawn on a recording that was slowed by so much, and now have the recording's own times.
    pub fn hasten(&mut self, times: f64) {
        for (_, figure) in self.stages.iter_mut().flat_map(|stage| &mut stage.figures) {
            match figure {
                Figure::Curve(signal) => signal.rate *= times,
                Figure::Line(spots) | Figure::Threshold(spots) | Figure::Points(spots) | Figure::Marks(spots) => {
                    for [time, _] in spots {
                        *time /= times;
                    }
                }
            }
        }
    }

    /// A stage that is one curve.
    pub fn curve(&mut self, name: &str, signal: &Signal) {
        self.stage(name, |stage| stage.curve("", signal));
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

//! The numbers that a researcher may change in a detector.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Parameter {
    pub name: &'static str,
    pub unit: &'static str,
    pub default: f64,
    pub min: f64,
    pub max: f64,
    pub about: &'static str,
}

impl Parameter {
    pub const fn new(
        name: &'static str,
        unit: &'static str,
        [min, default, max]: [f64; 3],
        about: &'static str,
    ) -> Self {
        Self { name, unit, default, min, max, about }
    }
}

/// Values by parameter name. A parameter with no value has its default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Values(pub BTreeMap<String, f64>);

impl Values {
    pub fn get(&self, parameter: &Parameter) -> f64 {
        self.0.get(parameter.name).map_or(parameter.default, |value| value.clamp(parameter.min, parameter.max))
    }

    pub fn factor(&self, parameter: &Parameter) -> f32 {
        self.get(parameter) as f32
    }

    pub fn check(&self, parameters: &[Parameter]) -> Result<(), String> {
        for (name, value) in &self.0 {
            let Some(Parameter { min, max, unit, .. }) = parameters.iter().find(|known| known.name == name) else {
                let known: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
                return Err(format!("there is no parameter {name}; this detector has {}", known.join(", ")));
            };
            if !(min..=max).contains(&value) {
                return Err(format!("{name} must lie between {min} and {max} {unit}").trim_end().to_owned());
            }
        }
        Ok(())
    }
}

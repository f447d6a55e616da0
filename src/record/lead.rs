//! One signal of a recording, and whether it is an ECG.

/// Below this rate a QRS complex cannot be told from its neighbours.
pub const LOWEST_ECG_RATE: f64 = 50.0;

const ECG_WORDS: &str = "i ii iii avr avl avf v vx vy vz x y z es as ai mcl mlii mliii mli";
/// Names that are an ECG lead when a number follows them.
const ECG_STEMS: &str = "v mv ml mcl cm cc cs d";
const OTHER_STEMS: &str = "eeg eog emg egg eda gsr resp ppg pleth abp art bp pap cvp icp spo sao co temp batt acc gyr mag \
    marker event hr pulse status flow thor abd chin leg snore sound pcg noise bvp fspo hspo cacc gonio force \
    fp fz cz pz oz f c p o t af fc cp po ft tp fpz afz fcz cpz poz iz";
/// An accelerometer has these too.
const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Debug, Clone, PartialEq)]
pub struct Lead {
    pub name: String,
    pub rate: f64,
    /// `mV` for any voltage.
    pub unit: String,
    pub samples: u64,
    pub is_ecg: bool,
    /// False where the file gives no usable gain, so that amplitudes mean nothing.
    pub calibrated: bool,
    /// For an ECG with no true gain: how many of its units are drawn as a millivolt, once that is measured.
    pub nominal_mv: Option<f32>,
}

impl Lead {
    /// The lead, and the factor that takes values from `unit` to the lead's own unit.
    pub fn new(name: &str, rate: f64, unit: &str, samples: u64) -> (Self, f64) {
        let factor = millivolts_per(unit);
        let unit = if factor.is_some() { "mV" } else { unit.trim() }.to_owned();
        let name = name.trim().to_owned();
        (Self { name, rate, unit, samples, is_ecg: false, calibrated: true, nominal_mv: None }, factor.unwrap_or(1.0))
    }

    /// True where values are trustworthy millivolts.
    pub fn is_voltage(&self) -> bool {
        self.calibrated && self.unit == "mV"
    }

    /// How many of its units are drawn as a millivolt. A signal with none is fitted to the room that it has.
    pub fn drawn_mv(&self) -> Option<f32> {
        self.nominal_mv.or((self.is_ecg && self.unit == "mV").then_some(1.0))
    }

    /// Whether its name leaves open that it is something else than an ECG.
    pub fn is_guess(&self) -> bool {
        let is_axis = self.words().iter().any(|(word, _)| AXES.contains(&word.as_str()));
        !self.is_named_ecg() || (is_axis && !self.says_ecg())
    }

    fn says_ecg(&self) -> bool {
        let name = self.name.to_lowercase();
        ["ecg", "ekg", "экг"].iter().any(|word| name.contains(word))
    }

    /// The runs of letters in the name, each with whether a digit follows it.
    fn words(&self) -> Vec<(String, bool)> {
        let name = self.name.to_lowercase();
        let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let stem = |word: &str| word.chars().take_while(|c| c.is_alphabetic()).collect::<String>();
        words.map(|word| (stem(word), word.contains(|c: char| c.is_ascii_digit()))).collect()
    }

    fn is_named_otherwise(&self) -> bool {
        let matches = |word: &str, stem: &str| word == stem || (stem.len() > 2 && word.starts_with(stem));
        self.words().iter().any(|(word, _)| OTHER_STEMS.split(' ').any(|stem| matches(word, stem)))
    }

    fn is_named_ecg(&self) -> bool {
        let listed = |list: &str, word: &str| list.split(' ').any(|known| known == word);
        let is_lead = |(word, numbered): &(String, bool)| listed(if *numbered { ECG_STEMS } else { ECG_WORDS }, word);
        let may_be_voltage = self.unit == "mV" || self.unit.is_empty() || self.unit.eq_ignore_ascii_case("nu");
        self.says_ecg() || (may_be_voltage && !self.is_named_otherwise() && self.words().iter().any(is_lead))
    }
}

pub fn millivolts_per(unit: &str) -> Option<f64> {
    match unit.trim().to_lowercase().trim_end_matches('s') {
        "v" | "volt" | "в" => Some(1e3),
        "mv" | "millivolt" | "мв" => Some(1.0),
        "uv" | "µv" | "μv" | "microvolt" | "мкв" => Some(1e-3),
        "nv" | "nanovolt" => Some(1e-6),
        _ => None,
    }
}

/// Marks the leads that are named as an ECG or, where none is, the voltages not named as something else.
pub fn recognise_ecg(leads: &mut [Lead]) {
    let any_named = leads.iter().any(|lead| lead.is_ecg || lead.is_named_ecg());
    for lead in leads {
        let unnamed = !any_named && lead.unit == "mV" && !lead.is_named_otherwise();
        lead.is_ecg = lead.rate >= LOWEST_ECG_RATE && (lead.is_ecg || lead.is_named_ecg() || unnamed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ecg(leads: &[(&str, &str)]) -> Vec<bool> {
        let mut leads: Vec<_> = leads.iter().map(|(name, unit)| Lead::new(name, 250.0, unit, 1).0).collect();
        recognise_ecg(&mut leads);
        leads.iter().map(|lead| lead.is_ecg).collect()
    }

    #[test]
    fn ecg_leads_are_found_among_other_signals() {
        let leads = [("PPG", "NU"), ("ECG, lead II", "mV"), ("Accelerometer_X", "mV"), ("CM5", "uV"), ("aVR", "mV")];
        assert_eq!(ecg(&leads), [false, true, false, true, true]);
        assert_eq!(ecg(&[("EEG Fpz-Cz", "uV"), ("Fp1", "uV"), ("ABP", "mmHg")]), [false; 3]);
        assert_eq!(ecg(&[("BVP CH1", "mV"), ("fSpO2 PORT9_CHN1", "mV"), ("Fcz.", "uV"), ("Tp7.", "uV")]), [false; 4]);
        assert_eq!(ecg(&[("chan 1", "mV"), ("", "mV")]), [true; 2]);
    }
}

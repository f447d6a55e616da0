//! HL7 aECG and GE MUSE XML. No entity is ever loaded or expanded but the five that XML predefines.

use base64::Engine;
use jiff::civil::Date;
use quick_xml::events::{BytesStart, Event};

use super::DataFile;
use super::resting::{MOST_MB, Resting, compact_moment};
use crate::error::{Error, InFile, Result};
use crate::record::{Patient, Record, millivolts_per};

const DEEPEST: usize = 64;
const MOST_ELEMENTS: usize = 500_000;
/// A set of leads starts at most this many times its own length after the first.
const LATEST: usize = 16;

fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    let declared = String::from_utf8_lossy(&bytes[..bytes.len().min(100)]);
    let label = declared.split_once("encoding=").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    let encoding = label
        .and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes()))
        .map(encoding_rs::Encoding::output_encoding);
    encoding.unwrap_or_else(|| super::text::encoding_of(bytes)).decode(bytes).0
}

pub fn recognises(start: &[u8]) -> bool {
    let text = decode(start);
    text.trim_start().starts_with('<') && ["AnnotatedECG", "RestingECG"].iter().any(|root| text.contains(root))
}

#[derive(Default)]
struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    fn of(start: &BytesStart<'_>) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let attributes = start
            .attributes()
            .with_checks(false)
            .map_while(Result::ok)
            .take(32)
            .map(|a| (text(a.key.local_name().as_ref()), text(&a.value)))
            .collect();
        Self { name: text(start.local_name().as_ref()), attributes, ..Self::default() }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let (mut open, mut count): (Vec<Self>, usize) = (Vec::new(), 0);
        loop {
            match (reader.read_event().map_err(|error| format!("the XML is not valid: {error}"))?, open.last_mut()) {
                (Event::Start(start), _) => {
                    count += 1;
                    open.push(Self::of(&start));
                }
                (Event::End(_), _) => match (open.pop().unwrap_or_default(), open.last_mut()) {
                    (done, Some(parent)) => parent.children.push(done),
                    (root, None) => return Ok(root),
                },
                (Event::Text(text), Some(element)) => element.text += &String::from_utf8_lossy(&text),
                (Event::CData(text), Some(element)) => element.text += &String::from_utf8_lossy(&text),
                (Event::GeneralRef(name), Some(element)) => {
                    element.text += &quick_xml::escape::unescape(&format!("&{};", String::from_utf8_lossy(&name)))
                        .unwrap_or_default();
                }
                (Event::Eof, _) => return Err("the XML is cut off".to_owned()),
                _ => {}
            }
            if open.len() > DEEPEST || count > MOST_ELEMENTS {
                return Err(format!("the XML is past the limit of {DEEPEST} levels or {MOST_ELEMENTS} elements"));
            }
        }
    }

    fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The elements with this name that lie in a `component`.
    fn components<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.all("component").flat_map(move |component| component.all(name))
    }

    /// The first element with this name, at any depth.
    fn find(&self, name: &str) -> Option<&Self> {
        let own = self.children.iter().find(|child| child.name == name);
        own.or_else(|| self.children.iter().find_map(|child| child.find(name)))
    }

    /// The text of an element and of all in it.
    fn words(&self, name: &str) -> String {
        let parts = self.find(name).into_iter().flat_map(|found| [found].into_iter().chain(&found.children));
        parts.map(|part| part.text.trim()).filter(|text| !text.is_empty()).collect::<Vec<_>>().join(" ")
    }

    fn attribute(&self, name: &str, attribute: &str) -> &str {
        self.find(name)
            .and_then(|found| found.attributes.iter().find(|held| held.0 == attribute))
            .map_or("", |held| &held.1)
    }
}

fn number(text: &str, what: &str) -> Result<f64, String> {
    text.replace(',', ".")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("its {what} is \"{text}\", which is not a number"))
}

/// A set's rate; its start in seconds, after that of its series or else after 1970; and that start as written.
fn time_axis(set: &Element) -> Result<(f64, f64, &str), String> {
    let time = set.components("sequence").find(|sequence| sequence.attribute("code", "code").starts_with("TIME_"));
    let time = time.ok_or("its leads have no time axis")?;
    let seconds = |name: &str| match (number(time.attribute(name, "value"), "time step")?, time.attribute(name, "unit"))
    {
        (value, "s") => Ok((value, 1.0)),
        (value, "ms") => Ok((value, 1e3)),
        (value, "us") => Ok((value, 1e6)),
        (_, unit) => Err(format!("its time step is in \"{unit}\", which is no known unit")),
    };
    let ((step, per_second), head) = (seconds("increment")?, time.attribute("head", "value"));
    let start = match compact_moment(head) {
        (Some(date), time) => {
            date.to_datetime(time.unwrap_or_default()).duration_since(Date::constant(1970, 1, 1).into()).as_secs_f64()
        }
        _ => seconds("head").map_or(0.0, |(value, per_second)| value / per_second),
    };
    Ok((per_second / step, start, head))
}

/// Adds the leads of one set, which begins `late` samples after the first set.
fn add_leads(resting: &mut Resting, set: &Element, rate: f64, late: usize) -> Result<(), String> {
    for (sequence, digits) in set.components("sequence").filter_map(|one| Some((one, one.find("digits")?))) {
        let (unit, scale) =
            (sequence.attribute("scale", "unit"), number(sequence.attribute("scale", "value"), "scale")?);
        let in_scale_units = millivolts_per(sequence.attribute("origin", "unit"))
            .zip(millivolts_per(unit))
            .map_or(1.0, |(own, other)| own / other);
        let origin = number(sequence.attribute("origin", "value"), "origin")? * in_scale_units;
        let values: Vec<f64> =
            digits.text.split_whitespace().map(|digit| number(digit, "sample")).collect::<Result<_, _>>()?;
        if late > LATEST * values.len() {
            return Err("its sets of leads lie too far apart in time to be one recording".to_owned());
        }
        let values = std::iter::repeat_n(f64::NAN, late).chain(values.into_iter().map(|value| origin + scale * value));
        let name = sequence.attribute("code", "code").trim_start_matches("MDC_ECG_LEAD_");
        resting.add(name, rate, Some(unit).filter(|unit| !unit.is_empty()), values);
    }
    Ok(())
}

fn aecg(root: &Element) -> Result<Resting, String> {
    let mut resting = Resting::default();
    let series = root.components("series").next().ok_or("this aECG file holds no series")?;
    if root.components("series").count() > 1 {
        resting.warnings.push("the file holds several recordings, and only the first is shown".to_owned());
    }
    // A machine that records a few leads at a time writes a set for each few.
    let axes: Vec<_> = series.components("sequenceSet").map(time_axis).collect::<Result<_, _>>()?;
    let &(_, first, head) = axes.iter().min_by(|a, b| a.1.total_cmp(&b.1)).ok_or("its leads have no time axis")?;
    for (set, (rate, start, _)) in series.components("sequenceSet").zip(&axes) {
        add_leads(&mut resting, set, *rate, ((start - first) * rate).round() as usize)?;
    }
    let starts = [head, series.attribute("low", "value"), root.attribute("center", "value")];
    (resting.date, resting.time) =
        starts.map(compact_moment).into_iter().find(|start| start.0.is_some()).unwrap_or_default();
    if let Some(subject) = root.find("trialSubject") {
        let born =
            compact_moment(subject.attribute("birthTime", "value")).0.map(|date| date.to_string()).unwrap_or_default();
        let (id, sex) = (
            subject.attribute("id", "extension").to_owned(),
            subject.attribute("administrativeGenderCode", "code").to_owned(),
        );
        resting.patient = Patient { name: subject.words("name"), id, born, sex };
    }
    Ok(resting)
}

fn muse(root: &Element) -> Result<Resting, String> {
    let mut resting = Resting::default();
    let strip = root
        .all("Waveform")
        .find(|waveform| waveform.words("WaveformType") == "Rhythm")
        .ok_or("this MUSE file holds no rhythm strip")?;
    let rate = number(&strip.words("SampleBase"), "rate")?
        * 10_f64.powf(number(&strip.words("SampleExponent"), "rate").unwrap_or(0.0));
    for lead in strip.all("LeadData") {
        let (name, step) = (lead.words("LeadID"), number(&lead.words("LeadAmplitudeUnitsPerBit"), "gain")?);
        let bytes = base64::engine::general_purpose::STANDARD
            .decode(lead.words("WaveFormData").replace(char::is_whitespace, ""));
        let bytes = bytes.map_err(|_| format!("the samples of lead {name} are damaged"))?;
        if !matches!(lead.words("LeadSampleSize").as_str(), "2" | "") {
            return Err("only samples of two bytes are supported".to_owned());
        }
        let values = bytes.as_chunks().0.iter().map(|&pair| f64::from(i16::from_le_bytes(pair)) * step);
        resting.add(
            &name,
            rate,
            Some(lead.words("LeadAmplitudeUnits")).filter(|unit| !unit.is_empty()).as_deref(),
            values,
        );
    }
    let date = |name: &str| Date::strptime("%m-%d-%Y", root.words(name)).ok();
    (resting.date, resting.time) = (date("AcquisitionDate"), root.words("AcquisitionTime").parse().ok());
    resting.patient = Patient {
        name: format!("{} {}", root.words("PatientFirstName"), root.words("PatientLastName")).trim().to_owned(),
        id: root.words("PatientID"),
        born: date("DateofBirth").map(|date| date.to_string()).unwrap_or_default(),
        sex: root.words("Gender").chars().take(1).collect(),
    };
    Ok(resting)
}

pub fn open(file: &DataFile) -> Result<Record> {
    let root = Element::parse(&decode(&file.read_all("XML", MOST_MB)?)).in_file(&file.path)?;
    let (resting, format) = match root.name.as_str() {
        "AnnotatedECG" => (aecg(&root), "aecg"),
        "RestingECG" => (muse(&root), "muse"),
        other => {
            return Err(Error::file(
                &file.path,
                format!("XML that starts with <{other}> is neither HL7 aECG nor GE MUSE"),
            ));
        }
    };
    resting.in_file(&file.path)?.into_record(&file.path, format)
}

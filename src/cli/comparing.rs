//! `compare`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::arguments::{Compare, TableFormat};
use super::progress::Bar;
use crate::compare::{Finding, Method, Noise, NoiseKind, Reference, Row, Scored};
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions, table::inert};
use crate::record::{Span, counted};

/// A record, or none for the gross figures; a method; what it finds; and the figures.
type Line = (Option<String>, String, Finding, Row);

fn methods(wanted: &Compare) -> Result<Vec<Method>> {
    let mut methods: Vec<Method> = wanted.detector.iter().map(|name| Method::named(name)).collect::<Result<_>>()?;
    if methods.is_empty() {
        methods = Method::all();
    }
    methods.extend(wanted.model.iter().map(|path| Method::of_model(path)));
    for (i, method) in methods.iter().enumerate() {
        if methods[..i].iter().any(|earlier| earlier.name() == method.name()) {
            return Err(Error::other(format!("{} is named twice", method.name())));
        }
    }
    for (target, value) in &wanted.parameters {
        let (name, parameter) = target.rsplit_once('.').ok_or(Error::other("write --set METHOD.NAME=VALUE"))?;
        let method = methods.iter_mut().find(|method| method.name() == name);
        let method = method.ok_or_else(|| Error::other(format!("--set names {name}, which is not being compared")))?;
        method.0.parameters.0.insert(parameter.to_owned(), *value);
        method.0.parameters.check(method.parameters()).map_err(Error::other)?;
    }
    Ok(methods)
}

fn one_record(
    path: &Path,
    wanted: &Compare,
    methods: &[Method],
    options: &OpenOptions,
    bar: &Bar,
) -> Result<Vec<Line>> {
    let mut record = crate::analysis::open(path, options)?;
    record.warnings.iter().for_each(|warning| bar.say(&format!("warning: {}: {warning}", record.name())));
    let file = crate::analysis::annotation_file(&record, &wanted.ref_ext)?;
    let (name, clock) = (record.name(), record.clock);
    let reference = Reference::of_marks(&formats::read_marks(&file, &record)?, &clock);
    let lead = wanted.lead.as_deref().map(|lead| record.find_lead(lead)).transpose()?;
    if let Some(kind) = &wanted.noise {
        record = Noise { kind: NoiseKind::named(kind), snr_db: wanted.snr }.added_to(&Arc::new(record))?;
    }
    let mut lines = Vec::new();
    for method in methods {
        let method = Method(crate::analysis::Settings { lead, ..method.0.clone() });
        let outcome = bar.follow(&format!("{name}: {}", method.name()), |control| method.run(&record, control))?;
        let all = Scored::all(&method, &outcome, &reference, Span::new(clock.sample(wanted.start), clock.end), &clock);
        lines.extend(all.into_iter().map(|scored| (Some(name.clone()), method.name(), scored.finding, scored.row)));
    }
    Ok(lines)
}

pub fn compare(wanted: &Compare, options: &OpenOptions) -> Result<()> {
    let methods = methods(wanted).unwrap_or_else(|error| super::wrong_usage(&error.to_string()));
    wanted.model.iter().try_for_each(|path| crate::detect::Learned::of_file(path).map(drop))?;
    let paths = super::batch::expand(&wanted.records);
    let (total, bar) = (paths.len(), Bar::new(paths.len() * methods.len()));
    let (mut lines, mut failed) = (Vec::new(), 0);
    for path in paths {
        match path.and_then(|path| one_record(&path, wanted, &methods, options, &bar)) {
            Ok(own) => lines.extend(own),
            Err(error) if total == 1 => return Err(error),
            Err(error) => {
                bar.say(&format!("error: {error}"));
                failed += 1;
            }
        }
    }
    drop(bar);
    let mut gross: Vec<Line> = Vec::new();
    for (_, method, finding, row) in &lines {
        match gross.iter_mut().find(|line| line.1 == *method && line.2 == *finding) {
            Some(line) => line.3.add(*row),
            None => gross.push((None, method.clone(), *finding, *row)),
        }
    }
    super::print(|out| match wanted.format() {
        TableFormat::Text => write_text(out, &lines, &gross),
        TableFormat::Csv => write_csv(out, &lines, &gross),
        TableFormat::Json => {
            let listed = |lines: &[Line]| lines.iter().map(object).collect::<Value>();
            let noise = wanted.noise.as_ref().map(|kind| json!({"kind": kind, "snr_db": wanted.snr}));
            let all =
                json!({"start_s": wanted.start, "noise": noise, "gross": listed(&gross), "records": listed(&lines)});
            writeln!(out, "{all:#}")
        }
    })?;
    if failed == 0 { Ok(()) } else { Err(Error::other(format!("{failed} of {} failed", counted(total, "record")))) }
}

fn object((record, method, finding, row): &Line) -> Value {
    let names = [("record", record.as_deref()), ("method", Some(method.as_str())), ("finds", Some(finding.name()))];
    let names = names.into_iter().filter_map(|(key, text)| Some((key.to_owned(), text?.into())));
    let figures = Row::COLUMNS.iter().map(|column| column.1.to_owned()).zip(row.numbers());
    names.chain(figures).collect::<Map<_, _>>().into()
}

fn write_text(out: &mut dyn Write, lines: &[Line], gross: &[Line]) -> io::Result<()> {
    let width = lines.iter().filter_map(|line| line.0.as_ref()).map(String::len).fold(6, usize::max);
    for table in [lines, gross] {
        write!(out, "{:<width$}  {:<16} {:<11}", "record", "method", "finds")?;
        Row::COLUMNS.iter().try_for_each(|(heading, _)| write!(out, " {heading:>9}"))?;
        for (record, method, finding, row) in table {
            write!(out, "\n{:<width$}  {method:<16} {:<11}", record.as_deref().unwrap_or("gross"), finding.name())?;
            row.cells().iter().try_for_each(|cell| write!(out, " {:>9}", cell.as_deref().unwrap_or("-")))?;
        }
        writeln!(out, "\n")?;
    }
    Ok(())
}

/// The gross lines come last, with no record.
fn write_csv(out: &mut dyn Write, lines: &[Line], gross: &[Line]) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["record", "method", "finds"].into_iter().chain(Row::COLUMNS.map(|column| column.1)))?;
    for (record, method, finding, row) in lines.iter().chain(gross) {
        let names = [record.as_deref().unwrap_or_default(), method, finding.name()].map(inert);
        table.write_record(names.into_iter().chain(row.cells().map(Option::unwrap_or_default)))?;
    }
    table.flush()
}

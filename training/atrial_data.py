"""Stretches of one lead with their beats and an AF label for each beat, for the two published AF models."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

from augment import Noise, low_pass, stretch
from corpus import RATE, Floats, Ints, Recording, load_all, rhythm_at, squash
from splice import Splicer

SECONDS = 36
SHARES = {"mitdb": 0.22, "svdb": 0.2, "cpsc2021": 0.08, "mimic_perform_af": 0.1, "spliced": 0.4}


@dataclass
class Stretch:
    lead: Floats
    beats: Ints
    af: Floats
    patient: str


def plain_beats(lead: Floats) -> Ints:
    """For the one database with no beat labels, whose leads are clean: the peaks of the slope's energy."""
    energy = low_pass(np.gradient(low_pass(lead, 25, RATE)) ** 2, 5, RATE)
    return np.asarray(find_peaks(energy, 0.25 * np.quantile(energy, 0.97), distance=0.28 * RATE)[0], np.int64)


def af_labels(record: Recording) -> Floats:
    """One for each beat in atrial fibrillation or flutter, and -1 where the database does not say."""
    if record.database == "mimic_perform_af":
        return np.full(len(record.beats), "non_af" not in record.name, np.float32)
    if record.database == "svdb":  # It has no rhythm labels, but a beat labelled S rules fibrillation out.
        rr = np.diff(record.beats, prepend=0)
        steady = np.convolve(np.abs(np.diff(rr, prepend=0)) < 0.05 * rr, np.ones(21), "same") > 12
        return np.where(steady | (np.convolve(record.classes == 1, np.ones(21), "same") > 0), 0, -1).astype(np.float32)
    return np.isin(rhythm_at(record, record.beats.astype(np.float32)), ["AFIB", "AFL"]).astype(np.float32)


def stretches(data: Path, held_out: int | None, count: int) -> list[Stretch]:
    rng = np.random.default_rng(0)
    records = {name: load_all(data, name, held_out) for name in [*SHARES, "ludb"] if name != "spliced"}
    for record in records["mimic_perform_af"]:
        record.beats = plain_beats(record.leads[0])
    labels = {record.name: af_labels(record) for name in records if name != "ludb" for record in records[name]}
    splicer, noise = Splicer([records[name] for name in ("mitdb", "svdb", "ludb")], rng), Noise(data, RATE, rng)
    found: list[Stretch] = []
    while len(found) < count:
        database = rng.choice(list(SHARES), p=list(SHARES.values()))
        if database == "spliced":
            record = splicer.record(1.3 * SECONDS)
            af, patient = af_labels(record), f"spliced{len(found)}"
        else:
            record = records[database][rng.integers(len(records[database]))]
            af, patient = labels[record.name], record.name
        step, length = float(np.exp(rng.uniform(-0.2, 0.2))), SECONDS * RATE
        start = rng.uniform(0, max(record.leads.shape[1] - step * length, 1))
        lead = stretch(record.leads[rng.integers(len(record.leads))], start, step, length)
        if rng.random() < 0.5:
            lead += noise.any(length) * noise.burst(length) * np.exp(rng.uniform(-5, -2.3))
        beats = np.round((record.beats - start) / step + rng.normal(0, 0.6, len(af))).astype(np.int64)
        inside = (beats >= 0) & (beats < length)
        if inside.sum() >= 16:
            lead = squash(lead * rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.25)))
            found.append(Stretch(lead, beats[inside], af[inside], patient))
    return found


def log_intervals(beats: Ints) -> Floats:
    """The logarithm of the seconds before each beat. The first beat repeats the second's."""
    logs = np.log(np.clip(np.diff(beats) / RATE, 0.2, 3))
    return np.concatenate([logs[:1], logs]).astype(np.float32)

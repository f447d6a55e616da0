"""Stretches of one lead with their beats and an AF label for each beat, for the two published AF models."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import find_peaks

from augment import Noise, low_pass, stretch
from corpus import (
    CLASS_OF,
    RATE,
    Floats,
    Ints,
    Recording,
    load_all,
    names_in,
    read_marks,
    rhythm_at,
    rhythm_changes,
    squash,
)
from splice import Splicer

SECONDS = 44
# A beat has the usual shape where these samples around it are this like those of most of the beats to each side.
COMPLEX, ALIKE, AROUND = (-20, 26), 0.75, 12
SHARES = {"mitdb": 0.17, "svdb": 0.2, "cpsc2021": 0.06, "mimic_perform_af": 0.09, "spliced": 0.48}


@dataclass
class Stretch:
    lead: Floats
    beats: Ints
    af: Floats
    patient: str

    def usual(self) -> tuple[Ints, Floats, Floats]:
        """The beats that end an interval between two of the usual shape; its logarithm; and their labels."""
        cuts = self.lead.take(self.beats[:, None] + np.arange(*COMPLEX), mode="clip")
        cuts -= cuts.mean(1, keepdims=True)
        products, places = cuts @ cuts.T, np.arange(len(cuts))
        alike = 2 * products > ALIKE * (products.diagonal() + products.diagonal()[:, None])
        near = np.abs(places - places[:, None]) <= AROUND
        is_usual = 2 * (alike & near).sum(1) > near.sum(1)
        kept = np.flatnonzero(is_usual[1:] & is_usual[:-1]) + 1
        logs = np.log(np.clip((self.beats[kept] - self.beats[kept - 1]) / RATE, 0.2, 3))
        return self.beats[kept], logs.astype(np.float32), self.af[kept]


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


def rhythm_of(record: Recording) -> Floats:
    """The interval before each beat, its class, and its label of fibrillation."""
    return np.stack([np.diff(record.beats) / RATE, record.classes[1:], af_labels(record)[1:]])


def long_rhythm(base: Path) -> Floats:
    """From annotations alone: the interval before each beat, its class, and 1 in fibrillation or -1 in flutter."""
    rate = wfdb.rdheader(str(base)).fs
    marks = read_marks(base, "atr", rate)
    beats = read_marks(base, "qrs", rate) if base.parent.name == "afdb" else marks
    at, classes = np.array([(at, CLASS_OF[symbol]) for at, symbol, _ in beats if symbol in CLASS_OF]).T
    rhythm = rhythm_at(Recording("", "", np.zeros(0, np.float32), [], "", rhythms=rhythm_changes(marks)), at[1:])
    return np.stack([np.diff(at) / RATE, classes[1:], (rhythm == "AFIB") * 1 - (rhythm == "AFL")]).astype(np.float32)


def stretches(data: Path, held_out: int | None, count: int, real_rhythms: bool) -> list[Stretch]:
    """With `real_rhythms`, many of the spliced stretches follow the intervals of real patients."""
    rng = np.random.default_rng(0)
    records = {name: load_all(data, name, held_out) for name in [*SHARES, "ludb"] if name != "spliced"}
    for record in records["mimic_perform_af"]:
        record.beats = plain_beats(record.leads[0])
    labels = {record.name: af_labels(record) for name in records if name != "ludb" for record in records[name]}
    long = [(database, name) for database in ("afdb", "ltafdb") for name in names_in(data, database)]
    rhythms = [long_rhythm(data / database / name) for database, name in long if real_rhythms]
    rhythms += [rhythm_of(record) for record in (*records["mitdb"], *records["svdb"]) if real_rhythms]
    splicer = Splicer([records[name] for name in ("mitdb", "svdb", "ludb")], rhythms, rng)
    noise = Noise(data, RATE, rng)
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
        lead = squash(lead * rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.25)))
        one = Stretch(lead, beats[inside], af[inside], patient)
        if len(one.usual()[0]) >= 12:
            found.append(one)
    return found

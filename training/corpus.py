"""Annotated WFDB records, prepared exactly as Isoline prepares a signal for its networks."""

import zlib
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import numpy.typing as npt
import wfdb
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly

Floats = npt.NDArray[np.float32]
Ints = npt.NDArray[np.int64]
Times = npt.NDArray[np.float64]

RATE = 250
FOLDS = 3
CLASSES = {"NLRB": 0, "AaJSejn": 1, "VEr": 2, "F": 3, "/f": 4, "Q?": -1}
NORMAL, EARLY, WIDE, FUSED, PACED = range(5)
FIBRILLATION = ["VF", "VFL", "VFIB"]
CLASS_OF = {symbol: index for group, index in CLASSES.items() for symbol in group}


@dataclass
class Recording:
    """One record at 250 Hz. Times are sample indices at that rate."""

    database: str
    name: str
    leads: Floats
    lead_names: list[str]
    comments: str
    beats: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    classes: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    rhythms: list[tuple[int, str]] = field(default_factory=list)


def fold_of(name: str) -> int:
    """The fold of a record. Records of one patient share a fold, across databases too. A strip is `record-second`."""
    patient = name.partition("-")[0].removeprefix("sel").removesuffix("e06")
    if patient.startswith("data_"):
        patient = patient.rsplit("_", 1)[0]
    # 118 and 119 are held out together, so that one model has seen neither nstdb record.
    return zlib.crc32(("118" if patient == "119" else patient).encode()) % FOLDS


def names_in(data: Path, database: str) -> list[str]:
    return sorted(header.stem for header in (data / database).glob("*.hea"))


def bridged(lead: Times) -> Times:
    """With straight lines across its invalid samples, which are mostly the tops of clipped waves."""
    valid = np.flatnonzero(np.isfinite(lead))
    return np.asarray(np.interp(np.arange(len(lead)), valid, lead[valid])) if len(valid) else np.zeros(len(lead))


def without_baseline(leads: Floats) -> Floats:
    """Subtract a 0.8 s moving mean, applied twice."""
    once = uniform_filter1d(leads, 201, mode="nearest")
    return np.asarray(leads - uniform_filter1d(once, 201, mode="nearest"), np.float32)


def amplitude(lead: Floats, block: int = 2 * RATE) -> float:
    """The median peak-to-peak height of 2 s blocks."""
    blocks = lead[: len(lead) // block * block].reshape(-1, block)
    return max(float(np.median(np.ptp(blocks, axis=1))), 1e-6)


def squash(leads: Floats) -> Floats:
    """Keep small waves linear, and bound artefacts."""
    return np.asarray(4 * leads / (1 + np.abs(leads)), np.float32)


def read_marks(base: Path, extension: str, rate: float) -> list[tuple[int, str, str]]:
    """(sample at 250 Hz, symbol, text) for each annotation."""
    marks = wfdb.rdann(str(base), extension)
    at = np.round(marks.sample * RATE / rate).astype(int).tolist()
    return list(zip(at, marks.symbol, (t.strip("\0 ") for t in marks.aux_note), strict=True))


def rhythm_changes(marks: list[tuple[int, str, str]]) -> list[tuple[int, str]]:
    changes = [(0, "N")]
    for at, symbol, text in marks:
        if symbol == "+" and text.startswith("("):
            changes.append((at, text[1:]))
        elif symbol in "[]":
            changes.append((at, "VF" if symbol == "[" else "N"))
    return changes


def rhythm_at(record: Recording, at: Floats | Times) -> np.ndarray:
    starts, names = zip(*(record.rhythms or [(0, "N")]), strict=True)
    return np.array(names)[np.maximum(np.searchsorted(starts, at, "right") - 1, 0)]


def fibrillation_in(records: list[Recording]) -> list[Floats]:
    """The leads of each episode of ventricular flutter or fibrillation that lasts over 20 s."""
    return [
        record.leads[:, start:end]
        for record in records
        for (start, name), (end, _) in pairwise([*record.rhythms, (record.leads.shape[1], "")])
        if name in FIBRILLATION and end - start > 20 * RATE
    ]


def load(data: Path, database: str, name: str) -> Recording:
    base = data / database / name
    record = wfdb.rdrecord(str(base))
    keep = [i for i, n in enumerate(record.sig_name) if not n.startswith(("PPG", "resp"))]
    ratio = Fraction(RATE) / Fraction(record.fs).limit_denominator(1000)
    raw = np.array([bridged(lead) for lead in record.p_signal[:, keep].T])
    leads = without_baseline(resample_poly(raw, ratio.numerator, ratio.denominator, axis=1, padtype="edge"))
    leads /= np.array([[amplitude(lead)] for lead in leads], np.float32)
    result = Recording(database, name, leads, [record.sig_name[i] for i in keep], " ".join(record.comments))
    extension = "ii" if database == "ludb" else "atr"
    if Path(f"{base}.{extension}").exists():
        marks = read_marks(base, extension, record.fs)
        beats = [(at, CLASS_OF[symbol]) for at, symbol, _ in marks if symbol in CLASS_OF]
        result.beats, result.classes = np.array(beats, np.int64).reshape(-1, 2).T
        result.rhythms = rhythm_changes(marks)
    return result


def load_all(data: Path, database: str, held_out: int | None) -> list[Recording]:
    return [load(data, database, name) for name in names_in(data, database) if fold_of(name) != held_out]

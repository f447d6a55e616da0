"""The examples that `waterfall.onnx` learns from: the cycles of a stretch of beats, one above the other."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import convolve1d, median_filter

import fit_atrial
import train_context
import train_intervals
from augment import Noise, read_at, two_of
from corpus import (
    EARLY,
    FIBRILLATION,
    FUSED,
    NORMAL,
    PACED,
    RATE,
    WIDE,
    Floats,
    Recording,
    Times,
    fold_of,
    load,
    rhythm_at,
)

POINTS, BEFORE = 96, 56
# The samples of a cycle, from its beat.
OFFSETS = 2.0 * (np.arange(POINTS) - BEFORE)
BEATS = 64
CLASS, AF = range(2)
# Of a cycle: where its P wave starts, its complex starts and ends, and its T wave is highest.
P_START, QRS_START, QRS_END, T_PEAK = -50, -15, 15, 55
# In databases that label only rhythms, a beat is conducted where this share of those near it are this like it.
MOST, ALIKE, AROUND = 0.7, 0.85, 12
# A faster one could as well lie in a tachycardia that has no label.
FASTEST_S = 0.46


@dataclass
class Patient:
    leads: np.ndarray
    # The beats that `auto` finds, the chance that each is paced, or normal and not strange, and a row for each target.
    beats: Times
    normal: Floats
    targets: Floats


def intervals(beats: Times) -> Times:
    """The seconds before each beat."""
    return np.diff(beats, prepend=2 * beats[0] - beats[1]) / RATE


def is_dominant(record: Recording, beats: Times) -> np.ndarray:
    """Whether each beat has the shape of most of its neighbours, at a rate that does not need a ventricular focus."""
    cuts = read_at(record.leads, beats[:, None] + OFFSETS[BEFORE - 12 : BEFORE + 20])
    cuts = np.hstack(list(cuts - cuts.mean(2, keepdims=True)))
    energy, shifts = (cuts**2).sum(1), range(-AROUND, AROUND + 1)
    alike = [2 * (cuts * np.roll(cuts, by, 0)).sum(1) > ALIKE * (energy + np.roll(energy, by)) for by in shifts]
    return np.asarray((np.mean(alike, 0) > MOST) & (median_filter(intervals(beats), 9) > FASTEST_S))


def targets_of(record: Recording, beats: Times) -> Floats:
    """The class of each beat, and whether it lies in atrial fibrillation or flutter; -1 where that is not known."""
    rhythm, classes = rhythm_at(record, beats), np.full(len(beats), -1)
    af = np.isin(rhythm, ["AFIB", "AFL"]) * 1
    if record.database in ("vfdb", "cudb"):
        is_conducted = np.isin(rhythm, ["N", "NSR", "BI", "SVTA", "AFIB"]) & is_dominant(record, beats)
        classes, af = np.select([rhythm == "VT", is_conducted], [WIDE, NORMAL], -1), 2 * af - 1
    elif record.database == "mimic_perform_af":
        af[:] = "non_af" not in record.name
    else:
        after = np.clip(np.searchsorted(record.beats, beats), 1, len(record.beats) - 1)
        nearest = after - (beats - record.beats[after - 1] < record.beats[after] - beats)
        classes = np.where(np.abs(record.beats[nearest] - beats) < 0.15 * RATE, record.classes[nearest], -1)
    if record.database == "ludb":  # It labels every beat N, and names the others only in its comments.
        af[:] = "Atrial f" in record.comments
        classes[:] = -1 if "extrasystole" in record.comments or "pacing" in record.comments else NORMAL
    classes[np.isin(rhythm, FIBRILLATION) | (classes == PACED)] = -1
    return np.stack([classes, af]).astype(np.float32)


def patient_of(data: Path, file: Path) -> Patient:
    """From what `workbench features` wrote for all leads of a record."""
    database, name = file.parent.name, file.name.split(".")[0]
    folder = file.parent.parent if database == "spliced" else data
    (at, _, features), record = train_context.read(file), load(folder, database, name)
    beats = at.astype(np.float64) * RATE / wfdb.rdheader(str(folder / database / name)).fs
    targets = targets_of(record, beats)
    if database == "svdb":
        targets[AF] = fit_atrial.truth(data, file, at, features)
    smooth = convolve1d(record.leads, [0.25, 0.5, 0.25]).astype(np.float16)
    normal, paced = np.exp(4 * features[[NORMAL, PACED]])
    return Patient(smooth, beats, normal * (1 - features[train_context.STRANGENESS]) + paced, targets)


def timing(seconds: Times) -> Floats:
    """The rows that `src/classify/intervals.rs` makes of these intervals."""
    return train_intervals.features(seconds, np.zeros(len(seconds), np.float32))[:-1].astype(np.float32)


class Waterfalls:
    def __init__(self, data: Path, features: Path, held_out: int | None, shares: dict[str, float]) -> None:
        """`shares` says how often each database is drawn."""
        self.shares, self.rng = shares, np.random.default_rng(0)
        self.patients = {
            database: [
                patient_of(data, file)
                for file in sorted((features / database).glob("*.all.f32"))
                if fold_of(file.name.split(".")[0]) != held_out and file.stat().st_size > 16 * train_context.COLUMN
            ]
            for database in shares
        }
        noise = Noise(data, RATE, self.rng)
        self.noise = np.concatenate([noise.any(5000) * noise.burst(5000) for _ in range(300)])
        self.shapes: dict[int, list[Floats]] = {NORMAL: [], WIDE: []}
        for patient in (patient for database in ("mitdb", "svdb", "ludb") for patient in self.patients[database]):
            normal, wide = (patient.beats[patient.targets[CLASS] == kind] for kind in self.shapes)
            if len(normal) > 2:
                self.shapes[NORMAL].append(self.complex_of(patient, normal[:40]))
            self.shapes[WIDE] += [self.complex_of(patient, one) for one in self.rng.permutation(wide)[:8, None]]

    @staticmethod
    def complex_of(patient: Patient, beats: Times) -> Floats:
        """The median complex and T wave of these beats."""
        shape = np.median(read_at(patient.leads, beats[:, None] + OFFSETS), 1)
        level = shape[:, BEFORE - 14 : BEFORE - 10].mean(1, keepdims=True)
        return np.asarray((shape - level) * np.interp(OFFSETS, [-28, -18, 56, 78], [0, 1, 1, 0]), np.float32)

    def stretch(self, patient: Patient) -> slice:
        """Anywhere, or more often around a rare beat. A few are as short as a resting ECG."""
        rng, count = self.rng, len(patient.beats)
        rare = np.flatnonzero(patient.targets[CLASS] == rng.choice([EARLY, EARLY, WIDE, WIDE, FUSED]))
        centre = rng.choice(rare) if rng.random() < min(0.4, len(rare) / 60) else rng.integers(count)
        length = min(count, BEATS if rng.random() > 0.08 else int(rng.integers(4, 16)))
        first = int(np.clip(centre - rng.integers(length), 0, count - length))
        return slice(first, first + length)

    def cycles(self, patient: Patient, beats: Times, speed: float) -> Floats:
        """Of two leads, with noise, and with each part of the cycle stretched."""
        rng, first = self.rng, max(int(beats[0]) - RATE, 0)
        leads = patient.leads[two_of(len(patient.leads), rng), first : int(beats[-1]) + RATE].astype(np.float32)
        noise = self.noise.take(rng.integers(len(self.noise), size=(2, 1)) + np.arange(leads.shape[1]), mode="wrap")
        chance = rng.random()
        if chance < 0.08:  # A lead is off, for a while or throughout.
            is_off = np.abs(np.linspace(0, 1, leads.shape[1]) - rng.random()) < rng.random()
            leads[0] = np.where(is_off, noise[0] * rng.choice([0, 0.05, 0.3]), leads[0])
        elif chance < 0.55:
            leads += noise * np.exp(rng.uniform(-5, -1.5, (2, 1)))
        if rng.random() < 0.3:  # Brief and large artefacts, mostly in one lead.
            for _ in range(3):
                start, length = rng.integers(leads.shape[1]), int(RATE * rng.uniform(0.6, 3))
                burst = self.noise.take(rng.integers(len(self.noise), size=(2, 1)) + np.arange(length), mode="wrap")
                burst *= np.hanning(length) * np.exp(rng.uniform(-1.6, 0.3)) * np.array([[1], [rng.random() ** 3]])
                leads[:, start : start + length] += burst[:, : leads.shape[1] - start]
        knots = np.array([-150.0, P_START, QRS_START, 0, QRS_END, 150])
        paces = np.exp(rng.uniform(-1, 1, 4) * [0.15, 0.25, 0.25, 0.2])[[0, 1, 2, 2, 3]] / speed
        moved = np.append(0, np.cumsum(np.diff(knots) / paces))
        offsets = np.interp(OFFSETS, moved - moved[3], knots) + rng.normal(0, 2.5)
        return read_at(leads, beats[:, None] - first + offsets)

    def estrange(self, cycles: Floats, classes: Floats) -> Floats:
        """As `strangers.py` does: every beat changes in the same way, so that the labels still hold."""
        rng = self.rng
        if rng.random() < 0.7:
            for lead in cycles:
                sizes = [rng.uniform(0.4, 1.6), *np.exp(rng.normal(0, 0.25, 2)), rng.uniform(-0.3, 1.7)]
                lead *= np.interp(OFFSETS, [P_START + 10, QRS_START, QRS_END, T_PEAK], sizes)
        if rng.random() < 0.3 and (classes >= 0).mean() > 0.9:
            normal, wide = (shapes[rng.integers(len(shapes))] for shapes in self.shapes.values())
            normal, wide = (one[two_of(len(one), rng), None] * rng.choice([-1, 1], (2, 1, 1)) for one in (normal, wide))
            added = normal + (wide - normal) * np.select([classes == WIDE, classes == FUSED], [1, 0.5])[:, None]
            share = rng.uniform(0.2, 1.5, (2, 1, 1))
            cycles += share * added * np.exp(rng.normal(0, 0.04, (len(classes), 1)))
            cycles /= np.hypot(1, share) ** 0.7
        mixing = np.eye(2) + (rng.random() < 0.5) * rng.uniform(-0.45, 0.45, (2, 2))
        mixing *= rng.choice([-1, 1], (2, 1)) * np.exp(rng.normal(0, 0.25, (2, 1)))
        return np.asarray(np.tensordot(mixing[[int(rng.random() < 0.2), 1]].astype(np.float32), cycles, 1))

    def one(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The cycles as (leads, beats, points); each beat's chance of being normal; the timing; and the targets."""
        rng = self.rng
        group = self.patients[rng.choice(list(self.shares), p=list(self.shares.values()))]
        patient, speed = group[rng.integers(len(group))], np.exp(rng.uniform(-0.2, 0.2))
        part = self.stretch(patient)
        beats, targets, count = patient.beats[part], patient.targets[:, part], part.stop - part.start
        beats = beats + rng.normal(0, 0.5 * rng.random(), count)
        cycles = self.estrange(self.cycles(patient, beats, speed), targets[CLASS])
        normal = np.minimum(patient.normal[part] + np.float32((rng.random() < 0.3) * rng.random()), 1)
        # A short stretch goes on as its mirror image, as it does in Isoline.
        order = np.pad(np.arange(count), (BEATS - count + 1) // 2, "symmetric")[:BEATS]
        return cycles[:, order], normal[order], timing(speed * intervals(beats))[:, order], targets[:, order]

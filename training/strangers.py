"""Makes a stranger of a patient: every beat changes in the same way, so that the labels still hold.

A network that sees the same hundred patients over and over learns them by heart. One that never sees a shape twice
has to compare each beat with its neighbours.
"""

import numpy as np

from augment import two_of
from corpus import EARLY, FUSED, NORMAL, PACED, RATE, WIDE, Floats, Ints, Recording, Times

# A donor's complex and T wave reach this many samples before and after its beat.
BEFORE, AFTER = 30, 110
TAPER = np.interp(np.arange(BEFORE + AFTER), [0, 12, BEFORE + AFTER - 31, BEFORE + AFTER - 1], [0, 1, 1, 0])


def landmarks(beats: Ints) -> Times:
    """A row for each beat: about where its P wave starts, its complex starts and ends, and its T wave ends."""
    intervals = np.diff(beats)
    before, after = np.append(RATE, intervals), np.append(intervals, RATE)
    offsets = [
        -np.minimum(0.26 * RATE, 0.4 * before),
        -np.minimum(0.06 * RATE, 0.15 * before),
        np.minimum(0.06 * RATE, 0.15 * after),
        np.minimum(0.4 * RATE, 0.55 * after),
    ]
    return np.asarray(beats[:, None] + np.stack(offsets, axis=1))


def warped(at: Times, marks: Times, factors: Times) -> Times:
    """Where to read, so that the stretch after each column of `marks` lasts its factor longer. The middle stays."""
    far = at[-1] - at[0]
    source = np.concatenate([[min(marks[0, 0], at[0]) - far], marks.ravel(), [max(marks[-1, -1], at[-1]) + far]])
    speeds = np.concatenate([[1], np.tile(factors, len(marks))[:-1], [1]])
    target = np.append(0, np.cumsum(np.diff(source) * speeds))
    middle = at[len(at) // 2]
    return np.asarray(np.interp(at - middle + np.interp(middle, source, target), target, source))


def gains(at: Times, marks: Times, rng: np.random.Generator) -> Times:
    """A factor for each sample of a lead, which resizes the P waves, tilts the complexes, and may turn the T waves."""
    places = np.stack([marks[:, :2].mean(1), marks[:, 1], marks[:, 2], marks[:, 2:].mean(1)], axis=1)
    sizes = [rng.uniform(0.3, 1.6), *np.exp(rng.normal(0, 0.25, 2)), rng.uniform(-0.5, 1.8)]
    return np.asarray(np.interp(at, places.ravel(), np.tile(sizes, len(marks))))


def levelled(shape: Floats) -> Floats:
    """With both ends at zero."""
    chord = np.linspace(shape[:, :6].mean(1), shape[:, -10:].mean(1), BEFORE + AFTER).T
    return np.asarray((shape - chord) * TAPER, np.float32)


def shape_of(record: Recording, beats: Ints) -> Floats:
    """The median complex and T wave of these beats in each lead."""
    return levelled(np.median(record.leads[:, beats[:, None] + np.arange(-BEFORE, AFTER)], axis=1))


class Donors:
    """The normal, ventricular and paced shapes of many patients, to add to the beats of another."""

    def __init__(self, records: list[Recording], rng: np.random.Generator) -> None:
        self.rng = rng
        self.shapes: dict[int, list[Floats]] = {NORMAL: [], WIDE: [], PACED: []}
        for record in records:
            whole = (record.beats > BEFORE) & (record.beats < record.leads.shape[1] - AFTER)
            for kind, shapes in self.shapes.items():
                beats = record.beats[whole & (record.classes == kind)]
                if kind == WIDE:  # One patient can have many of these.
                    shapes += [shape_of(record, beat[None]) for beat in rng.permutation(beats)[:12]]
                elif len(beats) > 3:
                    shapes.append(shape_of(record, beats[:60]))

    def two_leads(self, kind: int) -> Floats:
        shape = self.shapes[kind][self.rng.integers(len(self.shapes[kind]))]
        pair = shape[two_of(len(shape), self.rng)]
        return np.asarray(pair * self.rng.choice([-1, 1], (2, 1)), np.float32)

    def track(self, places: Ints, classes: Ints, length: int) -> Floats:
        """Two leads at `RATE` with one donor's shape on all beats of a class. A negative place is left out."""
        normal, wide, paced = (self.two_leads(kind) for kind in self.shapes)
        shapes = {NORMAL: normal, EARLY: normal, WIDE: wide, FUSED: (normal + wide) / 2, PACED: paced}
        track = np.zeros((2, BEFORE + length + AFTER), np.float32)
        for place, kind in zip(places, classes, strict=True):
            if place >= 0 and kind in shapes:
                track[:, place : place + BEFORE + AFTER] += shapes[kind]
        return track[:, BEFORE:-AFTER]

"""Everyday Holter patterns in which each beat's label is judged. `scenarios.py` tests `auto` on them."""

from collections.abc import Callable, Iterable
from itertools import count, cycle

import numpy as np

from corpus import RATE
from events import SINUS, Event, Stage
from hosts import train_of

# Seconds since the beat before, and a label.
Step = tuple[float, str]
NOT_AF = (*SINUS, "STACH", "SVTA", "B", "T")


def built(stage: Stage, steps: Iterable[Step], seconds: float, rhythms: tuple[str, ...] = NOT_AF) -> Event | None:
    """An S beat follows a P wave of another axis, and a V beat follows none."""
    host, rng, beats, labels = stage.host, stage.rng, [0.0], ""
    for rr, label in steps:
        if beats[-1] > seconds and label == "N":
            break
        beats, labels = [*beats, beats[-1] + rr * np.exp(rng.normal(0, 0.015))], labels + label
    if "V" in labels and host.ventricular is None:
        return None
    times, kinds, length = np.array(beats[1:]), np.array(list(labels)), int((beats[-1] + rr) * RATE)
    ectopic_p = (rng.uniform(-1, 0.7, (2, 1)) * host.p_wave).astype(np.float32)
    parts = [(host.p_wave, kinds == "N"), (ectopic_p, kinds == "S"), (host.normal, kinds != "V")]
    parts += [] if host.ventricular is None else [(host.ventricular, kinds == "V")]
    return Event(np.sum([train_of(wave, times[is_own], length) for wave, is_own in parts], 0), times, rhythms, labels)


def repeating(pattern: list[Step], seconds: float) -> Callable[[Stage], Event | None]:
    """Its intervals are shares of the host's own."""
    return lambda stage: built(stage, cycle([(rr * stage.host.rr_s, label) for rr, label in pattern]), seconds)


def sinus_arrhythmia(stage: Stage) -> Event | None:
    breath = stage.rng.uniform(0.9, 1.4)
    return built(stage, ((stage.host.rr_s * (1.1 + 0.2 * np.sin(breath * i)), "N") for i in count()), 120, SINUS)


def exercise(stage: Stage) -> Event | None:
    """Up to 170/min and back, over 1200 beats."""
    rates = np.interp(np.arange(1200), [0, 500, 700, 1200], [60 / stage.host.rr_s, 170, 170, 60 / stage.host.rr_s])
    return built(stage, ((60 / rate, "N") for rate in rates), np.inf, (*SINUS, "STACH"))


def tachy_brady(stage: Stage) -> Event | None:
    rng, fast, slow = stage.rng, stage.rng.uniform(0.45, 0.75), stage.rng.uniform(1.3, 2)
    runs = ([(slow, "N")] * rng.integers(1, 3) + [(fast, "S")] * rng.integers(1, 12) for _ in count())
    return built(stage, (step for run in runs for step in run), 600)


def wenckebach(stage: Stage) -> Event:
    """Every fourth P wave is blocked."""
    due, p_waves = stage.sinus(120)
    beats = (due + np.resize([0, 0.09, 0.13, np.inf], len(due))).astype(np.float64)
    beats = beats[beats < 119.5]
    return Event(p_waves + train_of(stage.host.normal, beats, 120 * RATE), beats, SINUS, "N" * len(beats))


PATTERNS: dict[str, Callable[[Stage], Event | None]] = {
    "marked sinus arrhythmia": sinus_arrhythmia,
    "exercise to 170": exercise,
    "Wenckebach block": wenckebach,
    "atrial bigeminy for ten minutes": repeating([(1.15, "N"), (0.65, "S")], 600),
    "ventricular bigeminy for ten minutes": repeating([(1.38, "N"), (0.62, "V")], 600),
    "interpolated V beats": repeating([(1.2, "N"), (1.2, "N"), (0.6, "V"), (0.68, "N")], 60),
    "atrial runs between slow sinus beats": tachy_brady,
}

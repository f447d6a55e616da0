"""Faults of the electrodes and the recorder, alone and during a true event. `scenarios.py` tests them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from augment import low_pass
from corpus import RATE, Floats
from events import Event, Stage
from lasting import SECONDS
from mixtures import Builder

# Gives two leads of so many samples.
Fault = Callable[[int, np.random.Generator], np.ndarray]


def sine(hertz: float, length: int, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(rng.uniform(0.3, 2, (2, 1)) * np.sin(2 * np.pi * hertz * np.arange(length) / RATE))


def hum(length: int, rng: np.random.Generator) -> np.ndarray:
    return sine(rng.choice([50, 60]) + rng.uniform(-0.1, 0.1), length, rng)


def drift(length: int, rng: np.random.Generator) -> np.ndarray:
    slow = low_pass(rng.standard_normal((2, length), np.float32), 0.3, RATE)
    return np.asarray(rng.uniform(0.7, 2) * slow / slow.std())


def calibration(length: int, rng: np.random.Generator) -> np.ndarray:
    """Square pulses, once a second, through the recorder's filters."""
    pulses = np.arange(length) % RATE < rng.uniform(0.08, 0.25) * RATE
    coupled = lfilter([1, -1], [1, -np.exp(-1 / RATE / rng.uniform(0.3, 3))], pulses)
    return np.asarray(rng.uniform(0.6, 1.5, (2, 1)) * low_pass(coupled, rng.uniform(30, 60), RATE))


def rails(length: int, rng: np.random.Generator) -> np.ndarray:
    """The amplifier jumps between the ends of its range."""
    jumps = rng.random((2, length)) < rng.uniform(0.5, 3) / RATE
    return np.asarray(8 * (jumps.cumsum(1) % 2) - 4)


def alone(fault: Fault, seconds: int) -> Builder:
    def build(stage: Stage) -> Event:
        unworn = replace(stage.host, noise=np.full(2, 0.003, np.float32))
        return Event(fault(seconds * RATE, stage.rng).astype(np.float32), None, ("unreadable",), host=unworn)

    return build


def throughout(build: Builder, change: Callable[[Floats, np.random.Generator], np.ndarray]) -> Builder:
    """The whole record is changed, once the event is in it."""

    def changed(stage: Stage) -> Event | None:
        event = build(stage)
        return event and replace(event, afterwards=lambda leads: change(leads, stage.rng).astype(np.float32))

    return changed


def faintly(fault: Fault) -> Callable[[Floats, np.random.Generator], np.ndarray]:
    return lambda leads, rng: np.asarray(leads + 0.25 * fault(leads.shape[1], rng))


def loose(leads: Floats, rng: np.random.Generator) -> np.ndarray:
    """The second lead holds only noise."""
    white = rng.standard_normal(len(leads[1]), np.float32)
    return np.stack([leads[0], low_pass(white, rng.uniform(3, 15), RATE)])


def quiet(leads: Floats, rng: np.random.Generator) -> np.ndarray:
    """The second lead comes off after 20 s."""
    return np.stack(
        [leads[0], np.where(np.arange(len(leads[1])) < 20 * RATE, leads[1], rng.normal(0, 0.005, len(leads[1])))]
    )


def noisy(stage: Stage) -> Event:
    return Event(stage.rng.normal(0, 0.3, (2, 20 * RATE)).astype(np.float32), None, ("unreadable",))


ELECTRODES: dict[str, Builder] = {
    "hum alone, 30 s": alone(hum, 30),
    "hum alone for ten minutes": alone(hum, SECONDS),
    "drift alone, 30 s": alone(drift, 30),
    "jumps from rail to rail, 30 s": alone(rails, 30),
    "calibration pulses, 30 s": alone(calibration, 30),
    "calibration pulses for ten minutes": alone(calibration, SECONDS),
    "standstill, 10 s, with hum throughout": throughout(lambda stage: stage.standstill(10), faintly(hum)),
    "the same with a loose second lead": throughout(lambda stage: stage.standstill(10), loose),
    "VF, 10 s, with a loose second lead": throughout(lambda stage: stage.chaos(10, 0.25), loose),
    "VF, 10 s, with the second lead off": throughout(lambda stage: stage.chaos(10, 0.25), quiet),
    "noise, 20 s, with the second lead off": throughout(noisy, quiet),
}

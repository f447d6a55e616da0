"""Conducted beats in disguise, and faults of the recording. `scenarios.py` tests `auto` on them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corpus import RATE, Floats, Times
from events import SINUS, Event, Stage
from hosts import OFFSETS, train_of
from mixtures import Builder, blocked_bundle, with_host
from patterns import built, repeating


def bell(at: float, width: float, heights: tuple[float, float]) -> Floats:
    """A wave at this many samples from the beat."""
    return np.asarray(np.outer(heights, np.exp(-(((OFFSETS - at) / width) ** 2) / 2)), np.float32)


def sinus(stage: Stage) -> tuple[Times, Event]:
    due, waves = stage.beating(stage.host.normal)
    return due, Event(waves, due, SINUS, "N" * len(due))


def adding(wave: Floats, period: int = 1) -> Builder:
    """To one sinus beat in so many."""

    def build(stage: Stage) -> Event:
        due, event = sinus(stage)
        return replace(event, waves=event.waves + train_of(wave, due[::period], event.waves.shape[1]))

    return build


def spoiled(change: Callable[[Floats, np.random.Generator], np.ndarray]) -> Builder:
    def build(stage: Stage) -> Event:
        event = sinus(stage)[1]
        return replace(event, waves=change(event.waves, stage.rng).astype(np.float32))

    return build


def electrode_pops(waves: Floats, rng: np.random.Generator) -> np.ndarray:
    """Ten steps that decay, in the first lead."""
    since = np.arange(waves.shape[1]) / RATE - rng.uniform(1, 27, (10, 1))
    steps = (since > 0) * np.exp(-np.abs(since) / 0.25) * rng.uniform(-2, 2, (10, 1))
    return np.asarray(waves + np.array([[1], [0]]) * steps.sum(0))


def mains_hum(waves: Floats, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(waves + 0.5 * np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(waves.shape[1]) / RATE))


def alternans(stage: Stage) -> Event:
    due, event = sinus(stage)
    return replace(event, waves=event.waves - train_of(0.45 * stage.host.normal, due[::2], event.waves.shape[1]))


def junctional_escapes(stage: Stage) -> Event | None:
    event = repeating([(1, "N"), (1, "N"), (1, "N"), (2, "N")], 60)(stage)
    if event is None or event.beats is None:
        return None
    return replace(event, waves=event.waves - train_of(stage.host.p_wave, event.beats[3::4], event.waves.shape[1]))


def long_qt(stage: Stage) -> Event | None:
    event = built(stage, [(1.9, "N")] * 20, 30, SINUS)
    if event is None or event.beats is None:
        return None
    giant = train_of(bell(0, 20, (-0.7, -0.5)), event.beats + 0.5, event.waves.shape[1])
    return replace(event, waves=event.waves + giant)


def atrial_salvos(stage: Stage) -> Event | None:
    rr = stage.host.rr_s
    return built(stage, [*[(rr, "N")] * 5, (0.48, "S"), *[(0.4, "S")] * 3, (1.2 * rr, "N")] * 20, 60)


DISGUISES: dict[str, Builder] = {
    "ST elevation of most of the complex": adding(bell(35, 20, (0.7, -0.5))),
    "pre-excitation in every third beat": adding(bell(-12, 7, (0.35, 0.3)) - bell(65, 14, (0.15, 0.15)), 3),
    "P waves half as tall as the complexes": adding(bell(-42, 5, (0.5, 0.4))),
    "electrical alternans": alternans,
    "giant T waves at 30 a minute": long_qt,
    "junctional escape beats": junctional_escapes,
    "the same with a bundle branch block": with_host(junctional_escapes, blocked_bundle),
    "atrial bigeminy with a bundle branch block": with_host(repeating([(1.15, "N"), (0.65, "S")], 60), blocked_bundle),
    "salvos of four S beats": atrial_salvos,
    "AF of 15 s": lambda stage: stage.fibrillating(120, 15),
    "leads that are put back the wrong way round": spoiled(lambda waves, _: -waves),
    "electrode pops": spoiled(electrode_pops),
    "clipped complexes": spoiled(lambda waves, _: waves.clip(-0.3, 0.3)),
    "mains hum as tall as the complexes": spoiled(mains_hum),
}

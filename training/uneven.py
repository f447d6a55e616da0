"""Uneven rhythms that pass for atrial fibrillation, and fibrillation in a pattern. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from bundles import times_of
from events import Event, Stage
from mixtures import Builder, with_no_p
from patterns import Step, built
from splice import atrial_waves
from surges import OWN_RHYTHMS, normal, under_block


def coupled_in_fibrillation(stage: Stage) -> Event | None:
    """As with too much digoxin: only the intervals after the V beats are uneven."""
    pauses = 0.5 + 0.5 * np.exp(stage.rng.normal(0, 0.35, 80))
    event = built(with_no_p(stage), (step for rr in pauses for step in [(rr, "N"), (0.46, "V")]), 80, ("AFIB", "AFL"))
    return event and replace(event, waves=event.waves + atrial_waves("AFIB", event.waves.shape[1], 0, stage.rng))


def restless_atria(stage: Stage) -> Event | None:
    rng, rr, steps = stage.rng, stage.host.rr_s, list[Step]()
    for early in rng.choice(4, 150, p=[0.46, 0.18, 0.18, 0.18]):
        steps += [*((rr * share, "S") for share in rng.uniform(0.55, 0.8, early)), (rr * (1.1 if early else 1), "N")]
    return built(stage, steps, 100)


def deep_breaths(stage: Stage) -> Event | None:
    phase = np.cumsum(np.exp(stage.rng.normal(0, 0.12, 200)) / 8)
    swings = np.interp(phase % 1, [0, 0.7, 1], [0.3, -0.3, 0.3])
    return built(stage, normal(1.1 * stage.host.rr_s * np.exp(swings)), 100, OWN_RHYTHMS)


def blocked(stage: Stage, intervals: np.ndarray, delays: np.ndarray) -> Event:
    """P waves with these intervals. Each is conducted so many seconds later than usual, or never."""
    due = times_of(stage, intervals)
    beats = due + delays[: len(due)]
    return under_block(stage.host, due, beats[np.isfinite(beats)], due[-1] + 1)


def fast_wenckebach(stage: Stage) -> Event:
    cycles = [[*(0.16 * (1 - 0.5 ** np.arange(beats))), np.inf] for beats in stage.rng.integers(2, 7, 40)]
    intervals = np.concatenate([np.linspace(stage.host.rr_s, 0.56, 20), np.full(110, 0.56)])
    return blocked(stage, intervals, np.concatenate([np.zeros(20), *cycles]))


def high_grade(stage: Stage) -> Event:
    cycles = [[*[np.inf] * count, 0] for count in stage.rng.choice([0, 1, 1, 2, 2], 130)]
    return blocked(stage, np.full(130, stage.host.rr_s), np.concatenate(cycles))


UNEVEN: dict[str, Builder] = {
    "AF with ventricular bigeminy": coupled_in_fibrillation,
    "up to three S beats in a row, at random": restless_atria,
    "sinus intervals that nearly double with each breath": deep_breaths,
    "Wenckebach block with P waves at 107": fast_wenckebach,
    "AV block of 1:1 to 3:1 at random": high_grade,
}

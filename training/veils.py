"""True events under a recorded noise, coarse steps or a pacemaker's spikes. `scenarios.py` tests them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corpus import RATE, Floats
from electrodes import throughout
from events import Event, Stage
from failing import coarse_fibrillation
from hosts import train_of
from mixtures import Builder
from sequences import arrest, standstill
from wear import Wearer, spikes


def worn(build: Builder, change: Callable[[Wearer, Floats], Floats]) -> Builder:
    def changed(stage: Stage) -> Event | None:
        event = build(stage)
        return event and replace(event, worn=change)

    return changed


def in_muscle_noise(wearer: Wearer, leads: Floats) -> Floats:
    return leads + 0.06 * wearer.noise(wearer.muscle, leads.shape[1])


def in_motion_noise(wearer: Wearer, leads: Floats) -> Floats:
    return leads + 0.08 * wearer.noise(wearer.motion, leads.shape[1])


def in_steps(build: Builder, steps: int) -> Builder:
    return throughout(build, lambda leads, _: np.round(steps * leads) / steps)


def paced_fibrillation(stage: Stage) -> Event:
    """A minute of it, in which a pacemaker that senses nothing starts to pace."""
    parts = [stage.chaos(18, 0.25) for _ in range(4)]
    waves = np.hstack([part.waves[:, RATE:-RATE] for part in parts])
    return replace(parts[0], waves=waves + spikes(waves.shape[1], stage.rng))


def steady_in_fibrillation(stage: Stage) -> Event:
    beats = stage.every(stage.rng.uniform(0.8, 1.5), 300, jitter=0)
    return Event(2 * coarse_fibrillation(stage, 300) + train_of(stage.host.normal, beats, 300 * RATE), beats)


def steady_in_artefact(stage: Stage) -> Event:
    beats = stage.every(stage.rng.uniform(0.75, 1), 120, jitter=0)
    return Event(train_of(stage.host.normal, beats, 120 * RATE) + stage.swings(120, 20), None)


VEILS: dict[str, Builder] = {
    "sinus arrest, 6 s, with muscle noise throughout": worn(arrest, in_muscle_noise),
    "standstill, 10 s, likewise": worn(standstill, in_muscle_noise),
    "sinus arrest, 6 s, with electrode motion throughout": worn(arrest, in_motion_noise),
    "standstill, 10 s, with the same": worn(standstill, in_motion_noise),
    "sinus arrest, 6 s, with 25 steps to a complex": in_steps(arrest, 25),
    "the same with 12": in_steps(arrest, 12),
    "VF under pacing spikes, for a minute": paced_fibrillation,
    "complexes as steady as those spikes, in very coarse AF": steady_in_fibrillation,
    "the same under a rhythmic artefact of 40 s": steady_in_artefact,
}

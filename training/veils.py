"""True events under a recorded noise, coarse steps or a pacemaker's spikes. `scenarios.py` tests them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from corpus import RATE, Floats, Times
from electrodes import throughout
from events import Event, Stage
from failing import coarse_fibrillation
from hosts import OFFSETS, cut, train_of
from mixtures import Builder
from sequences import arrest, standstill
from wear import Wearer, stepped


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
    return throughout(build, lambda leads, _: stepped(leads, steps))


def spikes(times: Times, seconds: int, rng: np.random.Generator) -> Floats:
    """A pacemaker's, which a recorder's filter has spread over some 20 ms."""
    bell = np.exp(-((OFFSETS / RATE / rng.uniform(0.004, 0.007)) ** 2) / 2)
    heights = rng.uniform(0.5, 2, (2, 1)) * rng.choice([-1, 1], (2, 1))
    return train_of((heights * bell).astype(np.float32), times, seconds * RATE)


def paced_fibrillation(stage: Stage) -> Event:
    """A minute of it, in which a pacemaker that senses nothing starts to pace."""
    parts = [stage.chaos(18, 0.25) for _ in range(4)]
    waves = np.hstack([part.waves[:, RATE:-RATE] for part in parts])
    due = stage.every(stage.rng.uniform(0.75, 1), 64, jitter=0)
    return replace(parts[0], waves=waves + spikes(due, 64, stage.rng))


def lost_capture(jitter: float = 0, atrial: float = 0, tail_s: float = np.inf) -> Builder:
    """For 5 s, in the middle of a minute of pacing that follows the P waves, or paces them with spikes of this size."""

    def build(stage: Stage) -> Event | None:
        wave, due = stage.host.ventricular, stage.every(stage.rng.uniform(0.75, 1), 65, jitter=jitter)
        if wave is None:
            return None
        pulses = spikes(due, 65, stage.rng) + atrial * spikes(due - stage.rng.uniform(0.15, 0.22), 65, stage.rng)
        pulses = lfilter([1, -1], [1, -np.exp(-1 / RATE / tail_s)], pulses)
        heart = train_of(stage.host.p_wave, due + 0.03, 65 * RATE)
        heart += train_of(wave, due[np.abs(due - 32.5) > 2.5] + 0.07, 65 * RATE)
        return Event((heart + pulses).astype(np.float32), np.zeros(0), ("ASYS",), judged=(30.3, 34.6))

    return build


def no_capture(stage: Stage) -> Event:
    event = stage.standstill(20)
    return replace(event, waves=event.waves + spikes(stage.every(0.85, 20, jitter=0), 20, stage.rng))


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
    "standstill under them, 20 s": no_capture,
    "capture that is lost for 5 s of pacing": lost_capture(),
    "the same at the uneven pace of the P waves": lost_capture(jitter=0.04),
    "the same with atrial spikes too": lost_capture(atrial=0.5),
    "the same with a slow tail after each spike": lost_capture(tail_s=0.08),
    "T waves that turn flat": lambda stage: stage.conducted(cut(stage.host.normal, -32, 20)),
    "complexes as steady as those spikes, in very coarse AF": steady_in_fibrillation,
    "the same under a rhythmic artefact of 40 s": steady_in_artefact,
}

"""Pacemakers that fail to sense or to capture, and sound ones in an artefact. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE, Times
from events import GRAVE, Event, Stage
from hosts import OFFSETS, train_of
from mixtures import Builder
from running import broad, wide_run
from veils import in_muscle_noise, spikes, worn

# A patient who depends on a pacemaker is paced for so many seconds on each side of an event.
PACED_S = 60


def clock(stage: Stage, seconds: int, jitter: float = 0) -> Times:
    return stage.every(stage.rng.uniform(0.7, 1), seconds, jitter=jitter)


def unsensed(build: Builder, jitter: float = 0, atrial: float = 0) -> Builder:
    """The pacemaker starts with the event, and ends with it."""

    def changed(stage: Stage) -> Event | None:
        event = build(stage)
        if event is None:
            return None
        seconds = event.waves.shape[1] // RATE
        due = clock(stage, seconds, jitter)
        pulses = spikes(due, seconds, stage.rng) + atrial * spikes(due - 0.18, seconds, stage.rng)
        return replace(event, waves=event.waves + pulses)

    return changed


def amid_pacing(build: Builder, is_atrial: bool = False) -> Builder:
    """The spikes go on through the event. The paced complex is the V beat, inverted and with its leads swapped."""

    def changed(stage: Stage) -> Event | None:
        event, host = build(stage), stage.host
        if event is None or host.ventricular is None:
            return None
        seconds = event.waves.shape[1] // RATE + 2 * PACED_S
        due, length = clock(stage, seconds), seconds * RATE
        captured = due[(due < PACED_S) | (due > seconds - PACED_S)]
        if is_atrial:
            waves = train_of(host.p_wave, due + 0.24, length) + train_of(host.normal, captured + 0.24, length)
        else:
            waves = train_of(-host.ventricular[::-1], captured + 0.07, length)
        waves[:, PACED_S * RATE : -PACED_S * RATE] += event.waves
        judged = (PACED_S + 0.4, seconds - PACED_S - 0.3)
        return replace(event, waves=waves + spikes(due, seconds, stage.rng), judged=judged)

    return changed


def fibrillation(seconds: int) -> Builder:
    return lambda stage: stage.chaos(seconds, 0.25)


def paced_in_artefact(stage: Stage) -> Event | None:
    wave, due = stage.host.ventricular, clock(stage, 20)
    if wave is None:
        return None
    paced = train_of(wave, due + 0.07, 20 * RATE) + spikes(due, 20, stage.rng)
    return Event(paced + stage.swings(20, 9), due + 0.07, ("P", "IVR", "N", "SBR"))


def reshaped(stage: Stage) -> Event | None:
    """The paced complexes are upside down for 20 s."""
    wave, due = stage.host.ventricular, clock(stage, 20 + 2 * PACED_S)
    if wave is None:
        return None
    length, is_inside = (20 + 2 * PACED_S) * RATE, (due > PACED_S) & (due < PACED_S + 20)
    waves = train_of(wave, due[~is_inside] + 0.07, length) - train_of(wave, due[is_inside] + 0.07, length)
    return Event(waves + spikes(due, 20 + 2 * PACED_S, stage.rng), None, judged=(PACED_S, PACED_S + 20))


def narrowed_in_artefact(stage: Stage) -> Event:
    narrow = np.array([np.interp(1.4 * OFFSETS, OFFSETS, lead) for lead in stage.host.normal], np.float32)
    return Event(stage.beating(narrow, 20)[1] + stage.swings(20, 9), None)


PACEMAKERS: dict[str, Builder] = {
    "VF, 6 s, under pacing spikes": unsensed(fibrillation(6)),
    "VF, 15 s, under those of two chambers": unsensed(fibrillation(15), atrial=0.5),
    "the same under one of an uneven pace": unsensed(fibrillation(15), jitter=0.03),
    "VT at 180 for 15 s, under spikes": unsensed(wide_run(180, 15)),
    "VT at 150 for ten minutes, likewise": unsensed(wide_run(150, 600)),
    "sinus rhythm, likewise": unsensed(lambda stage: stage.conducted(stage.host.normal, seconds=18)),
    "VF, 15 s, amid pacing": amid_pacing(fibrillation(15)),
    "broad VT, 15 s, amid pacing": amid_pacing(lambda stage: stage.run(broad(stage), 220, GRAVE)),
    "standstill, 8 s, amid pacing in muscle noise": worn(amid_pacing(lambda s: s.standstill(8)), in_muscle_noise),
    "standstill, 8 s, amid atrial pacing": amid_pacing(lambda stage: stage.standstill(8, 0), is_atrial=True),
    "paced complexes that change their shape": reshaped,
    "pacing that starts with a rhythmic artefact": paced_in_artefact,
    "complexes that turn narrower with one": narrowed_in_artefact,
}

"""Noise and arrhythmias that are far taller than the patient's complexes. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE, Floats
from events import GRAVE, Event, Stage
from hosts import CALM_BEATS
from mixtures import Builder
from veils import in_muscle_noise, worn
from wear import Wearer

# So many seconds of sinus rhythm are judged before something that fills most of a chunk, for so many.
BEFORE_S, FILLING_S = 30, 160


def with_motion(stage: Stage, event: Event, first_s: int, level: float) -> Event:
    """From this second of the event to its end. Its waves are about four times as tall as the level."""
    first, length = stage.host.beats[CALM_BEATS // 2] + first_s * RATE, event.waves.shape[1] - first_s * RATE
    fade = np.clip(np.minimum(np.arange(length), np.arange(length)[::-1]) / (0.25 * RATE) - 1, 0, 1)

    def change(wearer: Wearer, leads: Floats) -> Floats:
        noise = level * fade * wearer.noise(wearer.motion, length)
        return leads + np.pad(noise, ((0, 0), (first, leads.shape[1] - first - length)))

    return replace(event, worn=change)


def motion_alone(seconds: int, level: float) -> Builder:
    silence = Event(np.zeros((2, seconds * RATE), np.float32), None, ("unreadable",))
    return lambda stage: with_motion(stage, silence, 0, level)


def sinus_before(stage: Stage, waves: Floats) -> Event:
    beats, sinus = stage.beating(stage.host.normal, BEFORE_S)
    return Event(np.hstack([sinus, waves]), beats[beats < BEFORE_S - 1.2], judged=(0, BEFORE_S - 1))


def before_motion(stage: Stage) -> Event:
    return with_motion(stage, sinus_before(stage, np.zeros((2, FILLING_S * RATE), np.float32)), BEFORE_S, 5)


def tall_tachycardia(stage: Stage) -> Event | None:
    wave = stage.host.ventricular
    return None if wave is None else stage.run(12 * wave / np.ptp(wave, axis=1, keepdims=True), 165, GRAVE)


def brief_pause(stage: Stage) -> Event:
    return replace(stage.standstill(3, p_size=0), rhythms=())


LOUD: dict[str, Builder] = {
    "electrode motion alone, 10 s, three times as tall as the complexes": motion_alone(10, 0.7),
    "the same, twenty times as tall": motion_alone(10, 5),
    "sinus rhythm before minutes of that": before_motion,
    "VT of twelve times the height of the complexes": tall_tachycardia,
    "electrode motion alone, 3 s, ten times as tall": motion_alone(3, 2.5),
    "a pause of 3 s, with mild muscle noise throughout": worn(brief_pause, in_muscle_noise),
}

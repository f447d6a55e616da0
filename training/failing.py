"""The rhythms of a failing heart, whose complexes are very wide, or rare. `scenarios.py` tests them."""

from collections.abc import Callable

import numpy as np

from corpus import RATE, Floats, Times
from events import Event, Stage
from hosts import OFFSETS
from lasting import SECONDS, longer
from mixtures import Builder, with_host
from splice import atrial_waves


def widened(wave: Floats, factor: float, beats: Times, seconds: int) -> Floats:
    """The wave at each beat, this many times as long. Those that overlap add up."""
    track, samples = np.zeros((len(wave), seconds * RATE), np.float32), np.arange(seconds * RATE)
    for beat in beats * RATE:
        near = slice(max(0, int(beat + factor * OFFSETS[0])), int(beat + factor * OFFSETS[-1]))
        track[:, near] += [np.interp(samples[near] - beat, factor * OFFSETS, lead) for lead in wave]
    return track


def very_wide(bpm: int, rhythm: str) -> Builder:
    def build(stage: Stage) -> Event | None:
        wave, beats = stage.host.ventricular, stage.every(60 / bpm, 30, first=0.8)
        return None if wave is None else Event(widened(wave, 2, beats, 30), beats, (rhythm,))

    return build


def sine_waves(stage: Stage) -> Event:
    time = np.arange(30 * RATE) / RATE
    phase = 2 * np.pi * stage.rng.uniform(130, 190) / 60 * time + 0.3 * np.sin(1.3 * time) + np.array([[0], [1]])
    fade = np.clip(np.minimum(time - 0.3, 29.5 - time) / 0.1, 0, 1)
    waves = fade * (np.sin(phase) + 0.15 * np.sin(2 * phase + stage.rng.uniform(0, 7, (2, 1))))
    return Event((stage.rng.uniform(0.3, 0.8, (2, 1)) * waves).astype(np.float32), None, ("VT",))


def sway(stage: Stage) -> Event:
    """Loose electrodes that swing with each step. It is no rhythm, however even."""
    phase = 2 * np.pi * stage.rng.uniform(0.7, 1.3) * np.arange(30 * RATE) / RATE + np.array([[0], [1]])
    return Event((stage.rng.uniform(0.5, 1.5, (2, 1)) * np.sin(phase)).astype(np.float32), None, ("unreadable",))


def p_waves(stage: Stage, seconds: int) -> Floats:
    return stage.sinus(seconds)[1]


def coarse_fibrillation(stage: Stage, seconds: int) -> Floats:
    waves = atrial_waves("AFIB", seconds * RATE, 0, stage.rng)
    return np.asarray(0.04 * waves / waves.std(1, keepdims=True), np.float32)


def rare_escapes(seconds: int, atria: Callable[[Stage, int], Floats], factor: float) -> Builder:
    """Ventricular beats 5 to 12 s apart, which are this many times as wide as the patient's."""

    def build(stage: Stage) -> Event | None:
        wave, beats = stage.host.ventricular, np.cumsum(stage.rng.uniform(5, 12, seconds // 5))
        beats = beats[beats < seconds - 5]
        if wave is None:
            return None
        return Event(atria(stage, seconds) + widened(wave, factor, beats, seconds), beats, ("ASYS",))

    return build


FAILING: dict[str, Builder] = {
    "complexes twice as wide as V beats, at 35": very_wide(35, "IVR"),
    "the same at 75": very_wide(75, "IVR"),
    "the same at 120": very_wide(120, "VT"),
    "VT of sine waves": sine_waves,
    "an even sway alone, 30 s": sway,
    "escape beats 5 to 12 s apart": rare_escapes(60, p_waves, 1),
    "the same, twice as wide": rare_escapes(60, p_waves, 2),
    "escape beats that far apart for ten minutes of thirty": with_host(rare_escapes(SECONDS, p_waves, 1), longer),
    "the same in coarse AF": with_host(rare_escapes(SECONDS, coarse_fibrillation, 1), longer),
}

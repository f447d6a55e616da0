"""Events while the patient runs, and tachycardias that must not pass for the steps. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE, Floats
from events import EVENTS, GRAVE, Event, Stage
from hosts import train_of
from mixtures import Builder, salvos
from patterns import Step, built
from veils import spikes, worn
from wear import Wearer

# The patient rests for so many seconds at each end of the record.
REST_S = 15


def steps(wearer: Wearer, leads: Floats) -> Floats:
    """About as tall as the complexes."""
    place = np.arange(leads.shape[1])
    during = np.clip(np.minimum(place, place[::-1]) / RATE - REST_S, 0, 1)
    return np.asarray(leads + 0.25 * during * wearer.steps(len(place)), np.float32)


def wide_run(bpm: int, seconds: int) -> Builder:
    return lambda stage: stage.run(stage.host.ventricular, bpm, GRAVE, seconds)


def broad(stage: Stage) -> Floats | None:
    """The V beat at half as wide again. The beat network can take a run of such beats for flutter."""
    wave = stage.host.ventricular
    if wave is None:
        return None
    places = np.arange(wave.shape[1])
    return np.array([np.interp((places + len(places) / 4) / 1.5, places, lead) for lead in wave], np.float32)


def repetitive(stage: Stage) -> Event | None:
    """Runs of four to ten broad beats at 230, with one conducted beat between them."""
    beats = list[Step]()
    while len(beats) < 150:
        beats += [(0.55, "N"), (0.4, "V"), *[(0.26, "V")] * stage.rng.integers(3, 10)]
    event = built(Stage(replace(stage.host, ventricular=broad(stage)), stage.fibrillation, stage.rng), beats, 30, GRAVE)
    return event and replace(event, beats=None)


def under_spikes(stage: Stage, jitter: float) -> Event | None:
    event, due = stage.run(broad(stage), 220, GRAVE, 30), stage.every(0.9, 30, jitter=jitter)
    return event and replace(event, waves=event.waves + spikes(due, 30, stage.rng))


def among_p_waves(stage: Stage) -> Event | None:
    """They are three times as tall as usual."""
    event = stage.run(broad(stage), 220, GRAVE, 30)
    p_waves = train_of(3 * stage.host.p_wave, stage.every(stage.host.rr_s, 30), 30 * RATE)
    return event and replace(event, waves=event.waves + p_waves)


RUNNING: dict[str, Builder] = {
    "sinus rhythm while running": worn(lambda stage: stage.resized(1), steps),
    "AF at 150, likewise": worn(EVENTS["AF at 150"], steps),
    "SVT at 160, likewise": worn(EVENTS["SVT at 160"], steps),
    "salvos of three V beats, likewise": worn(salvos, steps),
    "VT at 200 for 3 s, likewise": worn(wide_run(200, 3), steps),
    "VT at 170 for 15 s, likewise": worn(wide_run(170, 15), steps),
    "VF, 6 s, likewise": worn(EVENTS["VF, 6 s"], steps),
    "standstill, 6 s, likewise": worn(EVENTS["ventricular standstill, 6 s"], steps),
    "runs of broad VT with one sinus beat between them": repetitive,
    "broad VT under pacing spikes": lambda stage: under_spikes(stage, 0),
    "the same under spikes of an uneven pace": lambda stage: under_spikes(stage, 0.01),
    "broad VT among tall P waves": among_p_waves,
}

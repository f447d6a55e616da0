"""Events that outlast the chunks of an analysis, so that some chunks show nothing else. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE
from events import GRAVE, Event, Stage
from hosts import CALM_BEATS, Host, train_of
from mixtures import Builder, blocked_bundle, with_host

SECONDS = 600


def ending(host: Host) -> Host:
    """The recording ends with the event."""
    return replace(host, leads=host.leads[:, : host.beats[CALM_BEATS // 2 + 1] + 1])


def longer(host: Host) -> Host:
    """Sinus rhythm goes on for longer than the event, as in a Holter recording."""
    again = host.leads[:, host.beats[0] : host.beats[-1]]
    return replace(host, leads=np.hstack([host.leads[:, : host.beats[-1]], np.tile(again, 10)]))


def quickening(stage: Stage) -> Event | None:
    wide, beats = stage.host.ventricular, np.cumsum(np.linspace(60 / 125, 60 / 180, 1500))
    return None if wide is None else Event(train_of(wide, beats[beats < SECONDS - 0.6], SECONDS * RATE), None, GRAVE)


def fibrillation(stage: Stage) -> Event:
    """One episode, forward and backward in turn."""
    waves = stage.chaos(18, 0.25).waves[:, RATE:-RATE]
    return Event(np.pad(waves, ((0, 0), (0, SECONDS * RATE - waves.shape[1])), "reflect"), None, GRAVE)


def shrunken(stage: Stage) -> Event:
    due, waves = stage.beating(stage.host.normal, SECONDS)
    return Event((waves / 5).astype(np.float32), due, labels="N" * len(due))


def slow_escape(stage: Stage) -> Event:
    beats = stage.every(60 / 23, SECONDS)
    return Event(stage.sinus(SECONDS)[1] + train_of(stage.host.normal, beats, SECONDS * RATE), beats, ("SBR",))


def electrodes_off(stage: Stage) -> Event:
    """Muscle noise of about a third the height of the complexes."""
    noisy = replace(stage.host, noise=np.full(2, 0.07, np.float32))
    return Event(np.zeros((2, SECONDS * RATE), np.float32), None, ("unreadable",), host=noisy)


LASTING: dict[str, Builder] = {
    "ventricular standstill for ten minutes": lambda stage: stage.standstill(SECONDS),
    "VF for ten minutes": fibrillation,
    "VT that goes from 125 to 180 in ten minutes": quickening,
    "VT at 140 for the last ten minutes": with_host(
        lambda stage: stage.run(stage.host.ventricular, 140, ("VT",), SECONDS), ending
    ),
    "ventricular rhythm at 70 for ten minutes": lambda stage: stage.run(stage.host.ventricular, 70, ("IVR",), SECONDS),
    "bundle branch block for ten minutes": lambda stage: stage.conducted(
        blocked_bundle(stage.host).normal, seconds=SECONDS
    ),
    "another posture for ten minutes": lambda stage: stage.conducted(stage.host.normal, 0.9, SECONDS),
    "all leads at a fifth for ten minutes": shrunken,
    "standstill for ten minutes of thirty": with_host(lambda stage: stage.standstill(SECONDS), longer),
    "the same with no P waves": with_host(lambda stage: stage.standstill(SECONDS, p_size=0), longer),
    "complete block at 23 for ten minutes": slow_escape,
    "weak noise alone for ten minutes": electrodes_off,
}

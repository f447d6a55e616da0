"""Small or lopsided ventricular waves, and standstills among other waves. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np
from scipy.signal import butter, sosfilt

from corpus import RATE
from electrodes import throughout
from events import GRAVE, Event, Stage
from hosts import CALM_BEATS, Host, train_of
from lasting import longer
from mixtures import Builder, with_host
from running import broad
from sequences import joined
from splice import atrial_waves, flutter_waves


def resized(build: Builder, first: float, second: float) -> Builder:
    """Its waves are so many times as tall in each lead."""

    def changed(stage: Stage) -> Event | None:
        event = build(stage)
        return event and replace(event, waves=event.waves * np.array([[first], [second]], np.float32))

    return changed


def fibrillation(seconds: int, height: float) -> Builder:
    return lambda stage: stage.chaos(seconds, height)


def racing(stage: Stage) -> Event | None:
    return stage.run(stage.host.ventricular, 220, GRAVE, 8)


def salvo(count: int, bpm: int) -> Builder:
    """Of broad V beats."""

    def build(stage: Stage) -> Event | None:
        wave, beats = broad(stage), 0.45 + np.arange(count) * 60 / bpm
        length = int((beats[-1] + 0.9) * RATE)
        return (
            None if wave is None else Event(train_of(wave, beats, length), None, GRAVE, judged=(0.1, beats[-1] + 0.55))
        )

    return build


def scratching(height: float) -> Builder:
    """Six bursts of even waves, of 0.8 to 2.5 s each, over sinus rhythm."""

    def build(stage: Stage) -> Event:
        waves, time, rng = stage.beating(stage.host.normal, 40)[1], np.arange(40 * RATE) / RATE, stage.rng
        for start in np.arange(3, 37, 6) + rng.random(6):
            phase = 2 * np.pi * rng.uniform(2.7, 5.2) * time + rng.random() * np.sin(3 * time)
            swings = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7))
            during = np.clip(np.minimum(time - start, start + rng.uniform(0.8, 2.5) - time) / 0.15, 0, 1)
            waves += height / 2 * during * swings * np.array([[1], [0.7]])
        return Event(waves, None)

    return build


def amid_atrial_waves(rhythm: str, height: float) -> Builder:
    """A pause of 22 s, in a record that has these waves from end to end."""

    def with_waves(leads: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        waves = atrial_waves(rhythm, leads.shape[1], rng.uniform(0.18, 0.28), rng)
        return np.asarray(leads + height * waves / waves.std(1, keepdims=True) * [[1], [rng.uniform(0.2, 1)]])

    return throughout(lambda stage: stage.standstill(22, p_size=0), with_waves)


def near_an_edge(host: Host) -> Host:
    """The event starts 6 s before the second chunk of the analysis."""
    cycle = host.leads[:, host.beats[0] : host.beats[-1]]
    added = 234 * RATE - host.beats[CALM_BEATS // 2] + host.beats[0]
    leads = np.hstack([np.tile(cycle, 4)[:, -added:], longer(host).leads[:, host.beats[0] : 200 * RATE]])
    return replace(host, leads=leads, beats=host.beats - host.beats[0] + added)


def in_locked_flutter(height: float) -> Builder:
    """A pause of 9 s, in the middle of 4:1 conduction."""

    def build(stage: Stage) -> Event:
        period, time = stage.rng.uniform(0.19, 0.28), np.arange(50 * RATE) / RATE
        beats = stage.every(4 * period, 50, jitter=0)
        waves = flutter_waves(2 * np.pi * time / period + 0.3 * np.sin(1.1 * time), stage.rng)
        waves *= height / waves.std(1, keepdims=True) * [[1], [stage.rng.uniform(0.2, 1)]]
        waves += train_of(stage.host.normal, beats[np.abs(beats - 24.5) > 4.5], len(time))
        return Event(waves, np.zeros(0), ("ASYS",), judged=(20.4, 28.8))

    return build


def trembling_from(second: float) -> Builder:
    """A standstill of 12 s, in which a tremor starts."""

    def build(stage: Stage) -> Event:
        event, hertz, time = stage.standstill(12), stage.rng.uniform(4, 6), np.arange(12 * RATE) / RATE
        band = butter(2, [hertz - 0.3, hertz + 0.3], "bandpass", fs=RATE, output="sos")
        waves = sosfilt(band, stage.rng.standard_normal(20 * RATE))[-len(time) :]
        waves *= 0.06 / waves.std() * np.clip(np.minimum(time - second, 11.7 - time) / 0.3, 0, 1)
        return replace(event, waves=(event.waves + waves).astype(np.float32))

    return build


STIRS: dict[str, Builder] = {
    "VF, 6 s, at two fifths of its height": fibrillation(6, 0.1),
    "the same for 12 s": fibrillation(12, 0.1),
    "the same after AF at 110": joined(lambda stage: stage.fibrillating(110, 20), fibrillation(12, 0.1), 1),
    "VF, 6 s, that is flat in the second lead": resized(fibrillation(6, 0.25), 1, 0.05),
    "VT at 220, at a quarter of its height in the second lead": resized(racing, 1, 0.25),
    "the same at half its height in both": resized(racing, 0.5, 0.5),
    "four broad V beats at 230": salvo(4, 230),
    "the same, flat in the second lead": resized(salvo(4, 230), 1, 0.15),
    "seven at 280": salvo(7, 280),
    "the same at half their height": resized(salvo(7, 280), 0.5, 0.5),
    "six brief rhythmic artefacts, half as tall as the complexes": scratching(0.6),
    "the same, twice as tall as that": scratching(1.2),
    "pause of 22 s in coarse AF that goes on beside it": amid_atrial_waves("AFIB", 0.05),
    "the same with waves of twice the height": amid_atrial_waves("AFIB", 0.1),
    "the same in flutter": amid_atrial_waves("AFL", 0.1),
    "pause of 9 s in 4:1 flutter": in_locked_flutter(0.08),
    "the same with waves half as tall as the complexes": in_locked_flutter(0.14),
    "standstill, 12 s, with a tremor after 4 s": trembling_from(4),
    "the same with a tremor that starts at once": trembling_from(0.3),
    "pause of 22 s in coarse AF, across the edge of a chunk": with_host(amid_atrial_waves("AFIB", 0.05), near_an_edge),
}

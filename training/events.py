"""Rare events, built from the waves of one patient. `scenarios.py` tests `auto` on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from corpus import RATE, Floats, Times
from hosts import OFFSETS, Host, train_of
from splice import atrial_waves
from wear import Wearer

GRAVE, SINUS = ("VT", "VFL", "VF"), ("N", "SBR")


@dataclass
class Event:
    waves: Floats
    # The seconds of its beats, where they can be counted.
    beats: Times | None
    # One of these rhythms must cover most of it. With none, or `unreadable`, `verdict` bans some from every part.
    rhythms: tuple[str, ...] = ()
    # The label of each beat, where that is judged.
    labels: str = ""
    # The patient, where the event has changed the waves around it too.
    host: Host | None = None
    # What is done to the whole record.
    afterwards: Callable[[Floats], Floats] | None = None
    # The same, where that needs the recorded noises.
    worn: Callable[[Wearer, Floats], Floats] | None = None
    # The seconds that are judged, where that is not all. The beats are timed from the first.
    judged: tuple[float, float] | None = None
    # The rate that the header states. All seconds here are those of the true one.
    rate: int = RATE


class Stage:
    """Builds events for one host. An event starts at the beat that it follows, and ends at the one that follows it."""

    def __init__(self, host: Host, fibrillation: list[Floats], rng: np.random.Generator) -> None:
        self.host, self.fibrillation, self.rng = host, fibrillation, rng

    def every(self, rr: float, seconds: float, first: float | None = None, jitter: float = 0.01) -> Times:
        times = np.cumsum([first or rr, *(rr * np.exp(self.rng.normal(0, jitter, int(2 * seconds / rr))))])
        return np.asarray(times[times < seconds - 0.6])

    def sinus(self, seconds: int) -> tuple[Times, Floats]:
        """The times of the beats that the atria would start, and their P waves."""
        due = self.every(self.host.rr_s, seconds)
        return due, train_of(self.host.p_wave, due, seconds * RATE)

    def beating(self, wave: Floats, seconds: int = 30) -> tuple[Times, Floats]:
        """Sinus rhythm with this complex."""
        due, p_waves = self.sinus(seconds)
        return due, p_waves + train_of(wave, due, seconds * RATE)

    def standstill(self, seconds: int, p_size: float = 1) -> Event:
        return Event(p_size * self.sinus(seconds)[1], np.zeros(0), ("ASYS",))

    def two_to_one(self) -> Event:
        due, p_waves = self.sinus(30)
        return Event(p_waves + train_of(self.host.normal, due[1::2], 30 * RATE), due[1::2])

    def complete_block(self, escape: Floats | None) -> Event | None:
        beats = self.every(self.rng.uniform(1.6, 2.8), 30)
        return None if escape is None else Event(self.sinus(30)[1] + train_of(escape, beats, 30 * RATE), beats)

    def spikes(self, times: Times, seconds: int) -> Floats:
        spike = np.interp(OFFSETS, [-1, 0, 1, 2, 12], [0, 1, 0, -0.08, 0]) * self.rng.uniform(0.3, 1.5, (2, 1))
        return train_of(spike.astype(np.float32), times, seconds * RATE)

    def lost_capture(self) -> Event:
        return Event(self.spikes(self.every(1, 8, jitter=0), 8), np.zeros(0), ("ASYS",))

    def atrial_pacing(self) -> Event:
        due, waves = self.beating(self.host.normal)
        return Event(waves + self.spikes(due - 0.24, 30), due, SINUS)

    def conducted(self, wave: Floats | None, turn: float = 0, seconds: int = 30) -> Event | None:
        """Sinus rhythm with this complex, and the leads turned by this angle."""
        if wave is None:
            return None
        due, waves = self.beating(wave, seconds)
        turning = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]], np.float32)
        return Event(turning @ waves, due, SINUS)

    def fibrillating(self, bpm: int, seconds: int = 40) -> Event:
        beats = np.cumsum(0.26 + (60 / bpm - 0.26) * np.exp(self.rng.normal(0, 0.35, 2 * bpm)))
        beats = beats[(beats > 0.45) & (beats < seconds - 0.6)]
        waves = atrial_waves("AFIB", seconds * RATE, 0, self.rng) + train_of(self.host.normal, beats, seconds * RATE)
        return Event(waves, beats, ("AFIB", "AFL"))

    def torsade(self) -> Event | None:
        event = self.run(self.host.ventricular, 230, GRAVE)
        turn = 2 * np.pi * np.arange(15 * RATE) / RATE / self.rng.uniform(3, 6) + np.array([[0], [1.2]])
        return event and Event((event.waves * np.cos(turn)).astype(np.float32), None, GRAVE)

    def atrial_pause(self, rhythm: str, height: float) -> Event:
        waves = atrial_waves(rhythm, 8 * RATE, self.rng.uniform(0.18, 0.26), self.rng)
        return Event(height * waves / waves.std(1, keepdims=True), np.zeros(0), ("ASYS",))

    def resized(self, size: float, t_height: float = 0) -> Event:
        t_wave = (t_height * np.exp(-(((OFFSETS - 62) / 9) ** 2) / 2)).astype(np.float32)
        due, waves = self.beating(self.host.normal + t_wave)
        return Event(size * waves, due, labels="N" * len(due))

    def flutter(self, ratio: int) -> Event:
        period = self.rng.uniform(0.19, 0.24)
        beats = self.every(ratio * period, 60, jitter=0)
        sawtooth = np.interp(np.arange(60 * RATE) / RATE / period + self.rng.random(), [0, 0.7], [1, -1], period=1)
        waves = sawtooth * self.rng.uniform([[0.05], [0.02]], 0.1) + train_of(self.host.normal, beats, 60 * RATE)
        return Event(waves.astype(np.float32), beats, ("AFL", "AFIB", "SVTA"))

    def run(self, wave: Floats | None, bpm: int, rhythms: tuple[str, ...], seconds: int = 15) -> Event | None:
        beats = self.every(60 / bpm, seconds, first=0.48)
        counted = None if "VFL" in rhythms else beats
        return None if wave is None else Event(train_of(wave, beats, seconds * RATE), counted, rhythms)

    def chaos(self, seconds: int, height: float) -> Event:
        episode = self.fibrillation[self.rng.integers(len(self.fibrillation))]
        waves, time = episode[[0, -1], 2 * RATE :][:, : seconds * RATE], np.arange(seconds * RATE) / RATE
        fade = np.clip(np.minimum(time - 0.3, seconds - 0.5 - time) / 0.1, 0, 1)
        return Event((height * fade * waves / waves.std(1, keepdims=True)).astype(np.float32), None, GRAVE)

    def swings(self, seconds: int, reach_s: int) -> Floats:
        """A rhythmic artefact that reaches so far to each side of the middle."""
        time = np.arange(seconds * RATE) / RATE
        phase = 2 * np.pi * self.rng.uniform(3.5, 5.5) * time + 2 * np.sin(1.7 * time)
        swings = np.sin(phase) * (1 + 0.3 * np.sin(2.9 * time)) * np.clip(reach_s - np.abs(time - seconds / 2), 0, 1)
        return np.asarray(self.rng.uniform(0.2, 0.6, (2, 1)) * swings, np.float32)

    def brushing(self) -> Event:
        return Event(self.resized(1).waves + self.swings(30, 10), None)


EVENTS: dict[str, Callable[[Stage], Event | None]] = {
    "sinus arrest, 6 s": lambda stage: stage.standstill(6, p_size=0),
    "ventricular standstill, 6 s": lambda stage: stage.standstill(6),
    "ventricular standstill, 30 s": lambda stage: stage.standstill(30),
    "the same with P waves of twice the height": lambda stage: stage.standstill(30, p_size=2),
    "pause in atrial fibrillation, 8 s": lambda stage: stage.atrial_pause("AFIB", 0.03),
    "pause in coarse atrial flutter, 8 s": lambda stage: stage.atrial_pause("AFL", 0.07),
    "pacing spikes with no capture, 8 s": Stage.lost_capture,
    "2:1 block": Stage.two_to_one,
    "complete block, narrow escape": lambda stage: stage.complete_block(stage.host.normal),
    "complete block, wide escape": lambda stage: stage.complete_block(stage.host.ventricular),
    "all leads fall to a fifth": lambda stage: stage.resized(0.2),
    "T waves as tall as the complexes": lambda stage: stage.resized(1, t_height=0.9),
    "rhythmic artefact": Stage.brushing,
    "flutter, 2:1": lambda stage: stage.flutter(2),
    "flutter, 4:1": lambda stage: stage.flutter(4),
    "SVT at 160": lambda stage: stage.run(stage.host.normal, 160, ("SVTA",)),
    "SVT at 220": lambda stage: stage.run(stage.host.normal, 220, ("SVTA",)),
    "VT at 120": lambda stage: stage.run(stage.host.ventricular, 120, ("VT",)),
    "VT at 200": lambda stage: stage.run(stage.host.ventricular, 200, GRAVE),
    "VF, 6 s": lambda stage: stage.chaos(6, 0.25),
    "fine VF, 18 s": lambda stage: stage.chaos(18, 0.08),
    "torsade de pointes": Stage.torsade,
    "ventricular rhythm at 70": lambda stage: stage.run(stage.host.ventricular, 70, ("IVR",)),
    "SVT at 150 for ten minutes": lambda stage: stage.run(stage.host.normal, 150, ("SVTA", "AFL"), 600),
    "VT at 125 for ten minutes": lambda stage: stage.run(stage.host.ventricular, 125, ("VT",), 600),
    "AF at 150": lambda stage: stage.fibrillating(150),
    "AF at 50": lambda stage: stage.fibrillating(50),
    "atrial pacing": Stage.atrial_pacing,
    "a change of posture": lambda stage: stage.conducted(stage.host.normal, turn=0.9),
    "wide complexes that follow P waves": lambda stage: stage.conducted(stage.host.ventricular),
}

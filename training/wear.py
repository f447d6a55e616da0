"""What other recorders, and a day of wearing one, do to a real record. The experts' labels hold after each change."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, lfilter, resample_poly, sosfilt

from corpus import RATE, Floats, Recording, Times, bridged, load, read_marks

HOUR = 3600 * RATE


@dataclass
class Wearer:
    """Changes leads whose usual complex is one unit tall. The noise has a standard deviation of one."""

    muscle: Floats
    motion: Floats
    rng: np.random.Generator

    @classmethod
    def of(cls, data: Path, seed: int) -> "Wearer":
        muscle, motion = (load(data, "noise", name).leads for name in ("ma", "em"))
        return cls(muscle / muscle.std(), motion / motion.std(), np.random.default_rng(seed))

    def noise(self, source: Floats, length: int) -> Floats:
        return source.take(self.rng.integers(source.shape[1]) + np.arange(length), 1, mode="wrap")

    def spells(self, length: int, shortest_s: float, longest_s: float) -> np.ndarray:
        """The number of the spell that each sample lies in."""
        ends = np.cumsum(self.rng.uniform(shortest_s, longest_s, int(length / RATE / shortest_s) + 1))
        return np.searchsorted(ends * RATE, np.arange(length))

    def bursts(self, leads: Floats, source: Floats, level: float) -> Floats:
        """In a third of the time."""
        during = uniform_filter1d((self.spells(leads.shape[1], 3, 40) % 3 == 1).astype(np.float32), RATE // 2)
        return leads + level * during * self.noise(source, leads.shape[1])

    def loose(self, leads: Floats) -> Floats:
        return np.stack([leads[0], 0.4 * self.noise(self.motion, leads.shape[1])[1]])

    def dropouts(self, leads: Floats) -> Floats:
        is_off = self.spells(leads.shape[1], 20, 180) % 4 == np.array([[1], [3]])
        return np.where(is_off, 0.02 * self.noise(self.muscle, leads.shape[1]), leads)

    def faded(self, leads: Floats) -> Floats:
        """The first lead, for up to a minute at a time."""
        during = uniform_filter1d((self.spells(leads.shape[1], 5, 60) % 3 == 1).astype(np.float32), RATE)
        return np.stack([leads[0] * (1 - 0.9 * during), leads[1]])

    def swings(self, leads: Floats) -> Floats:
        """The first lead is thrown from one end of the amplifier's range to the other, for up to 20 s at a time."""
        during = self.spells(leads.shape[1], 1, 20) % 4 == 1
        return np.stack(
            [np.where(during, (15 * self.noise(self.motion, leads.shape[1])[0]).clip(-10, 10), leads[0]), leads[1]]
        )

    def wander(self, leads: Floats) -> Floats:
        slow = sosfilt(butter(4, 0.35, fs=RATE, output="sos"), self.rng.standard_normal(leads.shape))
        return np.asarray(leads + 2 * slow / slow.std(), np.float32)

    def tremor(self, leads: Floats) -> Floats:
        """As in Parkinson's disease."""
        hertz = self.rng.uniform(4, 6)
        band = butter(2, [hertz - 0.2, hertz + 0.2], "bandpass", fs=RATE, output="sos")
        waves = sosfilt(band, self.rng.standard_normal(leads.shape[1]))
        return self.bursts(leads, waves / waves.std() * np.array([[1], [0.4]]), 0.07)

    def stimulator(self, leads: Floats) -> Floats:
        """A nerve stimulator's pulses, at 3 to 30 Hz."""
        pulses = np.arange(HOUR) % round(RATE / np.exp(self.rng.uniform(1.1, 3.4))) == 0
        return self.bursts(leads, pulses * self.rng.uniform(-1, 1, (2, 1)), 0.7)

    def pops(self, leads: Floats) -> Floats:
        """Steps that die away, about every ten seconds in each lead."""
        steps = self.rng.normal(0, 0.8, leads.shape) * (self.rng.random(leads.shape) < 0.1 / RATE)
        return np.asarray(leads + lfilter([1], [1, -np.exp(-1 / (0.15 * RATE))], steps), np.float32)

    def crackle(self, leads: Floats) -> Floats:
        """Bursts of 0.1 to 0.5 s and of several complexes' height, about every ten seconds."""
        during = np.zeros(leads.shape[1])
        for first in self.rng.integers(len(during), size=len(during) // (10 * RATE)):
            during[first : first + round(self.rng.uniform(0.1, 0.5) * RATE)] = 1
        return np.asarray(leads + during * lfilter([0.7], [1, -0.7], self.rng.standard_normal(leads.shape)), np.float32)

    def steps(self, length: int) -> Floats:
        """Each step of a run shakes the electrodes, and the left one differs a little from the right."""
        hertz = self.rng.uniform(2.5, 3.1) * np.exp(uniform_filter1d(self.rng.normal(0, 0.4, length), RATE))
        phase, waves = 2 * np.pi * np.cumsum(hertz) / RATE, np.zeros((2, length))
        for harmonic in np.arange(0.5, 6.5, 0.5):
            sizes = self.rng.rayleigh(1, (2, 1)) / harmonic * (0.3 if harmonic % 1 else 1)
            waves += sizes * np.sin(harmonic * phase + self.rng.uniform(0, 7, (2, 1)))
        return np.asarray(waves / waves.std(1, keepdims=True))

    def running(self, leads: Floats) -> Floats:
        return self.bursts(leads, self.steps(leads.shape[1]), 0.15)

    def losses(self, length: int, seconds: float) -> np.ndarray:
        """Whether each sample is lost. One packet in sixty or so is: of 80 ms, that is one every five seconds."""
        size = round(seconds * RATE)
        return (self.rng.random(length // size + 1) < 0.016)[np.arange(length) // size]

    def held(self, leads: Floats, seconds: float = 0.08) -> Floats:
        """The last value stands in for lost packets."""
        is_lost = self.losses(leads.shape[1], seconds)
        return leads[:, np.maximum.accumulate(np.where(is_lost, 0, np.arange(leads.shape[1])))]

    def zeroed(self, leads: Floats) -> Floats:
        """Zeros do, and the baseline lies a complex or so away from them."""
        offsets = self.rng.uniform(0.5, 1.5, (2, 1)) * self.rng.choice([-1, 1], (2, 1))
        return np.where(self.losses(leads.shape[1], 0.08), 0, leads + offsets).astype(np.float32)

    def bridged(self, leads: Floats) -> Floats:
        """Straight lines do."""
        torn = np.where(self.losses(leads.shape[1], 0.08), np.nan, leads)
        return np.array([bridged(lead) for lead in torn], np.float32)

    def replayed(self, leads: Floats) -> Floats:
        """The packet before them does."""
        places = np.arange(leads.shape[1])
        return leads[:, np.where(self.losses(len(places), 0.08), np.maximum(places - round(0.08 * RATE), 0), places)]

    def wrapped(self, leads: Floats) -> Floats:
        """The range ends at 55 to 90 % of the tallest waves, and what leaves it comes back at the other end."""
        level = leads - uniform_filter1d(leads, RATE)
        half = self.rng.uniform(0.55, 0.9, (2, 1)) * np.quantile(np.abs(level), 0.998, axis=1, keepdims=True)
        return np.asarray((level + half) % (2 * half) - half, np.float32)

    def among_loose(self, leads: Floats) -> Floats:
        noise = [self.noise(source, leads.shape[1]) for source in (self.motion, self.muscle)]
        return np.vstack([0.4 * noise[0], leads[:1], 0.3 * noise[1]])

    def hum(self, leads: Floats) -> Floats:
        phase = 2 * np.pi * 49.9 * np.arange(leads.shape[1]) / RATE
        return np.asarray(leads + self.rng.uniform(0.1, 0.3, (2, 1)) * np.sin(phase), np.float32)

    def tone(self, leads: Floats, hertz: float) -> Floats:
        """Its pitch wanders by a tenth of a hertz, and its height by a fifth with each breath."""
        time = np.arange(leads.shape[1]) / RATE
        wave = (1 + 0.2 * np.sin(1.5 * time)) * np.sin(2 * np.pi * hertz * time + 2 * np.sin(0.3 * time))
        return np.asarray(leads + self.rng.uniform(0.05, 0.2, (2, 1)) * wave, np.float32)

    def postures(self, leads: Floats) -> Floats:
        """The leads turn and change their size within a few seconds, every few minutes."""
        spells = self.spells(leads.shape[1], 60, 400)
        turn, *sizes = uniform_filter1d(self.rng.normal(0, 0.35, (3, spells[-1] + 1))[:, spells], 3 * RATE)
        turned = np.cos(turn) * leads + np.sin(turn) * leads[::-1] * [[1], [-1]]
        return np.asarray(np.exp(sizes) * turned, np.float32)

    def breathing(self, leads: Floats) -> Floats:
        phase = 2 * np.pi * np.arange(leads.shape[1]) / RATE / self.rng.uniform(3, 5) + self.rng.uniform(0, 7, (2, 1))
        return np.asarray(leads * (1 + 0.3 * np.sin(phase)) + 0.5 * np.cos(phase), np.float32)

    def taken_off(self, leads: Floats, source: Floats, level: float) -> Floats:
        return np.hstack([leads, level * self.noise(source, HOUR)])


def ticks(length: int, rng: np.random.Generator) -> Floats:
    """A peak, a swing, a step that dies away or a square dip, of 15 to 50 % of a complex, every 0.2 to 4 s."""
    period = np.exp(rng.uniform(np.log(0.2), np.log(4)))
    time = ((np.arange(length) / RATE + rng.random()) % period - 0.04) / rng.uniform(0.004, 0.012)
    shapes = [
        np.exp(-(time**2) / 2),
        time * np.exp((1 - time**2) / 2),
        np.exp(-np.maximum(time, 0) / 8 - np.minimum(2 * time, 0) ** 2),
        (np.tanh(2 * time) - np.tanh(2 * (time - rng.uniform(3, 12)))) / 2,
    ]
    heights = rng.uniform(0.15, 0.5, (2, 1)) * rng.choice([-1, 1], (2, 1))
    return np.asarray(heights * shapes[rng.integers(len(shapes))], np.float32)


def monitored(leads: Floats, band: tuple[float, float] = (1, 30)) -> Floats:
    return np.asarray(sosfilt(butter(2, band, "bandpass", fs=RATE, output="sos"), leads), np.float32)


def stepped(leads: Floats, steps: int) -> Floats:
    return np.asarray(np.round(steps * leads) / steps, np.float32)


def coarse(leads: Floats) -> Floats:
    """As if taken at 100 Hz, with twenty steps to a complex."""
    steps = stepped(resample_poly(leads, 2, 5, axis=1), 20)
    return np.asarray(resample_poly(steps, 5, 2, axis=1), np.float32)


def shrunken(leads: Floats) -> Floats:
    return np.asarray(leads * np.where(np.arange(leads.shape[1]) < 0.55 * leads.shape[1], 1, 0.25), np.float32)


def write(record: Recording, leads: Floats, rate: int, data: Path, folder: Path, places: Times | None = None) -> None:
    """The record keeps its name, and so its fold. Its header states this `rate`, whatever the true one.

    `places` says where each sample was before, if they have moved.
    """
    folder.mkdir(parents=True, exist_ok=True)
    count, base = len(leads), data / record.database / record.name
    digits = np.clip(np.round(1000 * leads.T), -32767, 32767).astype("<i2")
    digits.tofile(folder / f"{record.name}.dat")
    signals = "".join(f"{record.name}.dat 16 1000 16 0 0 0 0 ECG{lead + 1}\n" for lead in range(count))
    (folder / f"{record.name}.hea").write_text(f"{record.name} {count} {rate} {len(digits)}\n{signals}")
    marks = [*read_marks(base, "atr", wfdb.rdheader(str(base)).fs), (record.leads.shape[1], "+", "(N")]
    at, symbols, texts = zip(*marks, strict=True)
    samples = np.array(at) if places is None else np.searchsorted(places, at)
    wfdb.wrann(record.name, "atr", samples, list(symbols), aux_note=list(texts), write_dir=str(folder))

"""Score `auto` on real records as other recorders, and a day of wearing one, would have changed them.

The databases were picked for their clean signals. The experts' labels still hold after each of these changes.
"""

import argparse
import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, resample_poly, sosfilt

import unseen
from corpus import RATE, Floats, Recording, load, load_all, read_marks

HOUR = 3600 * RATE
# The figures of `isoline score`, and their decimals.
COLUMNS = [("beats", 2), ("V beats", 1), ("S beats", 1), ("V short runs", 0), ("AF+AFL duration", 0)]


@dataclass
class Wearer:
    """Changes leads whose usual complex is one unit tall. The noise has a standard deviation of one."""

    muscle: Floats
    motion: Floats
    rng: np.random.Generator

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


def monitored(leads: Floats) -> Floats:
    return np.asarray(sosfilt(butter(2, [1, 30], "bandpass", fs=RATE, output="sos"), leads), np.float32)


def coarse(leads: Floats) -> Floats:
    """As if taken at 100 Hz, with twenty steps to a complex."""
    steps = np.round(20 * resample_poly(leads, 2, 5, axis=1)) / 20
    return np.asarray(resample_poly(steps, 5, 2, axis=1), np.float32)


def shrunken(leads: Floats) -> Floats:
    return np.asarray(leads * np.where(np.arange(leads.shape[1]) < 0.55 * leads.shape[1], 1, 0.25), np.float32)


CONDITIONS: dict[str, Callable[[Wearer, Floats], Floats]] = {
    "unchanged": lambda _, leads: leads,
    "the first lead alone": lambda _, leads: leads[:1],
    "the second lead alone": lambda _, leads: leads[1:],
    "a monitor's filter of 1 to 30 Hz": lambda _, leads: monitored(leads),
    "100 Hz, and 20 steps to a complex": lambda _, leads: coarse(leads),
    "the second lead is loose throughout": Wearer.loose,
    "each lead is off in turn": Wearer.dropouts,
    "bursts of muscle noise": lambda wearer, leads: wearer.bursts(leads, wearer.muscle, 0.12),
    "bursts of electrode motion": lambda wearer, leads: wearer.bursts(leads, wearer.motion, 0.15),
    "changes of posture": Wearer.postures,
    "deep breathing": Wearer.breathing,
    "the gain falls to a quarter": lambda _, leads: shrunken(leads),
    "then an hour of weak noise": lambda wearer, leads: wearer.taken_off(leads, wearer.muscle, 0.02),
    "then an hour of loud noise": lambda wearer, leads: wearer.taken_off(leads, wearer.motion, 1.5),
}


def write(record: Recording, leads: Floats, data: Path, folder: Path) -> None:
    """The record keeps its name, and so its fold."""
    count, base = len(leads), data / record.database / record.name
    digits = np.clip(np.round(1000 * leads.T), -32767, 32767).astype("<i2")
    digits.tofile(folder / f"{record.name}.dat")
    signals = "".join(f"{record.name}.dat 16 1000 16 0 0 0 0 ECG{lead + 1}\n" for lead in range(count))
    (folder / f"{record.name}.hea").write_text(f"{record.name} {count} {RATE} {len(digits)}\n{signals}")
    at, symbols, texts = zip(*read_marks(base, "atr", wfdb.rdheader(str(base)).fs), strict=True)
    wfdb.wrann(record.name, "atr", np.array(at), list(symbols), aux_note=list(texts), write_dir=str(folder))


def scored(folder: Path, isoline: Path) -> str:
    """The cells of a row of the table."""
    unseen.run(folder, unseen.FOLD_MODELS, isoline, "analyze", "--out", folder / "out")
    command: list[Path | str] = [isoline, "score", folder, folder / "out", "--start", "0", "--json"]
    gross = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["gross"]
    return " | ".join(f"{gross[name]['se']:.{digits}f} / {gross[name]['ppv']:.{digits}f}" for name, digits in COLUMNS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("isoline", type=Path, help="the program, built with the workbench feature")
    parser.add_argument("work", type=Path, help="gets the records and their analyses")
    args = parser.parse_args()
    records = load_all(args.data, "mitdb", None) + load_all(args.data, "svdb", None)
    muscle, motion = (load(args.data, "noise", name).leads for name in ("ma", "em"))
    print("| change |", " | ".join(name for name, _ in COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 1) + "|")
    for number, (title, change) in enumerate(CONDITIONS.items()):
        wearer = Wearer(muscle / muscle.std(), motion / motion.std(), np.random.default_rng(number))
        folder = args.work / str(number)
        folder.mkdir(parents=True, exist_ok=True)
        for record in records:
            write(record, change(wearer, record.leads), args.data, folder)
        print(f"| {title} | {scored(folder, args.isoline)} |", flush=True)


if __name__ == "__main__":
    main()

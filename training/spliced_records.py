"""Write annotated records whose waves are real patients' and whose rhythms are imagined, for `train_context.py`.

All the waves and intervals of a record come from patients of its own fold.
"""

import argparse
from pathlib import Path

import numpy as np
import wfdb

from atrial_data import long_rhythm, rhythm_of
from augment import Noise, low_pass, read_at, stretch
from corpus import FOLDS, RATE, Floats, fold_of, load_all, names_in
from splice import AFTER, BEFORE, ST_START, Donor, atrial_waves, donor_of, flutter_waves
from timelines import ABERRANT, BLOCKED, CONDUCTED, FOCI, NO_P, SINUS, Beat, Heart

OFFSETS = np.arange(-BEFORE, AFTER)
# Room before and after the record, in samples, for the waves of its outer beats.
MARGIN = 250
SECONDS = 240
AF_PACES = (-0.6, 1.0)
# Each source of waves gives a record this many beats, which then repeat.
VARIANTS = 12


def fade_in(start: float, samples: float) -> Floats:
    return np.asarray(np.clip((OFFSETS - start) / samples, 0, 1), np.float32)


class Waves:
    """One imagined patient's P waves and complexes, each an array of (variants, leads, samples)."""

    def __init__(self, groups: list[list[Donor]], rng: np.random.Generator) -> None:
        self.rng = rng
        own, other = (group[rng.integers(len(group))] for group in (groups[i] for i in rng.choice(len(groups), 2)))
        sinus, conducted = self.split(self.cut(own, own.normal))
        if rng.random() < 0.15:
            sinus = sinus * rng.uniform(0.1, 0.7, (2, 1)).astype(np.float32)
        if rng.random() < 0.15:
            conducted = self.widened(self.aberrant(conducted) if rng.random() < 0.5 else conducted)
        foreign, _ = self.split(self.cut(other, other.normal))
        ectopic = [self.ectopic_p(sinus if rng.random() < 0.6 else foreign) for _ in range(FOCI)]
        self.atrial = dict(enumerate(ectopic)) | {SINUS: sinus}
        with_ventricular = [donor for group in groups for donor in group if len(donor.ventricular) >= 3]
        self.ventricular = {CONDUCTED: conducted, ABERRANT: self.aberrant(conducted)}
        for focus in range(FOCI):
            is_own = len(own.ventricular) >= 3 and rng.random() < 0.7
            donor = own if is_own else with_ventricular[rng.integers(len(with_ventricular))]
            wide = self.cut(donor, donor.ventricular)
            # The most alike, since one patient's ventricular beats can have several shapes.
            alike = wide[np.argsort(((wide - wide[0]) ** 2).sum((1, 2)))[np.arange(VARIANTS) % 6]]
            self.ventricular[focus] = self.levelled(alike, -32) * fade_in(-38, 10)

    def cut(self, donor: Donor, beats: np.ndarray) -> Floats:
        # Beats of one record use the same two leads.
        rows = np.arange(2) % len(donor.leads) if len(donor.leads) <= 2 else [1, 6 + len(donor.normal) % 5]
        chosen = beats.take(self.rng.integers(len(beats)) + np.arange(2 * VARIANTS), mode="wrap")
        return np.asarray(donor.leads[rows][:, chosen[:, None] + OFFSETS].transpose(1, 0, 2), np.float32)

    @staticmethod
    def levelled(pieces: Floats, start: int) -> Floats:
        """Zero at this offset and at the end."""
        first, last = pieces[..., BEFORE + start :][..., :5].mean(-1), pieces[..., -6:].mean(-1)
        line = first[..., None] + (last - first)[..., None] * (OFFSETS - start) / (AFTER - start)
        return np.asarray((pieces - line) * fade_in(AFTER, -12), np.float32)

    def split(self, pieces: Floats) -> tuple[Floats, Floats]:
        """Of the quieter half: the P waves, and the complexes with their T waves, parted where they are flattest."""
        pieces = pieces[np.argsort((np.diff(pieces - np.median(pieces, 0)) ** 2).sum((1, 2)))[:VARIANTS]]
        slopes = np.convolve(np.abs(np.gradient(np.median(pieces, 0), axis=1)).sum(0), np.ones(5), "same")
        onset = -27 + int(np.argmin(slopes[BEFORE - 27 : BEFORE - 13] * np.linspace(2, 1, 14)))
        first, last = pieces[..., :5].mean(-1, keepdims=True), pieces[..., BEFORE + onset, None]
        atrial = (pieces - first - (last - first) * fade_in(-BEFORE, BEFORE + onset)) * fade_in(-BEFORE, 8)
        return atrial * fade_in(onset, -3), self.levelled(pieces, onset - 2) * fade_in(onset - 3, 3)

    def ectopic_p(self, waves: Floats) -> Floats:
        """Of another axis and PR interval; or much like the sinus one; or too small to see."""
        rng = self.rng
        change = rng.choice([0.2, 0.6, 1])
        mixing = (1 - change) * np.eye(2) + change * rng.uniform(-1, 1, (2, 2))
        return np.asarray(np.roll(mixing @ waves, int(change * rng.uniform(-8, 8)), -1), np.float32)

    def aberrant(self, complexes: Floats) -> Floats:
        """The same start, then a late and slow deflection, and a T wave that points away from it."""
        rng = self.rng
        late, t_wave = (np.exp(-(((OFFSETS - at) / width) ** 2)) for at, width in [(rng.uniform(8, 17), 8), (65, 22)])
        heights = rng.choice([-1, 1], (2, 1)) * rng.uniform(0.15, 0.7, (2, 1))
        shrunk = complexes * (1 - rng.uniform(0, 0.5) * fade_in(-6, 6))
        return np.asarray(shrunk + heights * (late - 0.25 * t_wave), np.float32)

    def widened(self, complexes: Floats) -> Floats:
        """As a sick heart conducts them. The complex starts where it did, so that it stays clear of its P wave."""
        places = np.interp(OFFSETS, [-BEFORE, -14, 18 + self.rng.uniform(4, 22), AFTER], [-BEFORE, -14, 18, AFTER])
        return read_at(complexes, places + BEFORE)

    def signal(self, beats: list[Beat], places: np.ndarray, length: int) -> Floats:
        rng, leads = self.rng, np.zeros((2, length + 2 * MARGIN), np.float32)
        rr = np.array([beat.rr for beat in beats])
        paces = np.sqrt(0.8 / np.convolve(np.pad(rr, 2, "edge"), [0.25, 0.25, 0.2, 0.3], "valid")).clip(1, 1.6)
        for beat, place, pace in zip(beats, places + MARGIN - BEFORE, paces, strict=False):
            variant, delay = rng.integers(VARIANTS), int(beat.delay * RATE)
            if beat.atrial != NO_P:
                leads[:, place - delay : place - delay + len(OFFSETS)] += self.atrial[beat.atrial][variant]
            if beat.ventricular != BLOCKED:
                at = np.where(OFFSETS > ST_START, ST_START + (OFFSETS - ST_START) * pace, OFFSETS).astype(np.int64)
                own, conducted = (self.ventricular[shape][variant] for shape in (beat.ventricular, CONDUCTED))
                piece = (own + beat.fused * (conducted - own)).take(at + BEFORE, 1, mode="clip")
                leads[:, place : place + len(OFFSETS)] += piece * rng.uniform(0.94, 1.06)
        return leads[:, MARGIN:-MARGIN]


def fibrillation_waves(length: int, rng: np.random.Generator) -> Floats:
    """From nearly regular waves to a band of noise."""
    hertz = rng.uniform(6, 12)
    band = low_pass(rng.standard_normal((2, length), np.float32), hertz, RATE)
    band -= low_pass(band, hertz * rng.uniform(0.2, 0.6), RATE)
    sizes = np.exp(rng.uniform(-5.5, -3.2) + rng.normal(0, 0.3, (2, 1))) / band.std(1, keepdims=True)
    return np.asarray(sizes * band + (rng.random() < 0.5) * atrial_waves("AFIB", length, 0, rng), np.float32)


def turned(leads: Floats, rng: np.random.Generator) -> Floats:
    """As a change of posture does to all waves alike, for a part of the time."""
    time, (start, end) = np.arange(leads.shape[1]) / RATE, np.sort(rng.uniform(-0.2, 1.2, 2) * SECONDS)
    share = np.clip(np.minimum(time - start, end - time) / rng.uniform(0.5, 6), 0, 1)
    return np.asarray(leads + share * (rng.uniform(-0.7, 0.7, (2, 2)) @ leads), np.float32)


def write(base: Path, heart: Heart, waves: Waves, noise: Noise) -> None:
    rng, length = noise.rng, SECONDS * RATE
    beats = heart.timeline(SECONDS + 30)
    places = np.round((np.cumsum([beat.rr for beat in beats]) - rng.uniform(3, 28)) * RATE).astype(np.int64)
    first, end = np.searchsorted(places, [-AFTER // 2, length + BEFORE])
    beats, places = beats[first:end], places[first:end]
    leads = waves.signal(beats, places, length)
    for rhythm in {beat.rhythm for beat in beats} - {"N"}:
        during = np.interp(np.arange(length), places, [beat.rhythm == rhythm for beat in beats])
        if rhythm == "AFL":  # Its waves keep their distance from the complexes that they start.
            cycles = np.interp(np.arange(length), places, np.cumsum([round(b.rr / heart.flutter_s) for b in beats]))
            sizes = np.exp(rng.uniform(-3.7, -2.2) + rng.normal(0, 0.4, (2, 1)))
            leads += during * sizes * flutter_waves(2 * np.pi * cycles, rng)
        else:
            leads += during * fibrillation_waves(length, rng)
    if rng.random() < 0.25:
        leads = turned(leads, rng)
    for lead in leads:
        hiss = stretch(noise.recorded["ma"][rng.integers(2)], rng.uniform(0, 300_000), 1, length)
        lead += hiss * np.exp(rng.uniform(-5.8, -3.4)) + rng.normal(0, rng.uniform(0.001, 0.008), length)
        lead += noise.any(length) * noise.burst(length) * np.exp(rng.uniform(-6, -2))
    scale = {"adc_gain": [1000] * 2, "baseline": [0] * 2, "fmt": ["16"] * 2}
    samples = (1000 * leads.T).clip(-30_000, 30_000).astype(np.int16)
    wfdb.wrsamp(base.name, RATE, ["mV"] * 2, ["ECG1", "ECG2"], d_signal=samples, write_dir=base.parent, **scale)
    marks, rhythm = [(0, "+", "(N")], "N"
    for beat, place in zip(beats, places, strict=True):
        if beat.rhythm != rhythm:
            marks.append((max(place - 20, marks[-1][0]), "+", f"({(rhythm := beat.rhythm)}"))
        if beat.symbol and 0 <= place < length:
            marks.append((place, beat.symbol, ""))
    at, symbols, texts = zip(*marks, strict=True)
    wfdb.wrann(base.name, "atr", np.array(at), list(symbols), aux_note=list(texts), fs=RATE, write_dir=base.parent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("out", type=Path)
    parser.add_argument("--records", type=int, default=2400)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    noise, names = Noise(args.data, RATE, rng), [f"s{number}" for number in range(args.records)]
    sources = [load_all(args.data, database, None) for database in ("mitdb", "svdb", "ludb")]
    args.out.mkdir(parents=True, exist_ok=True)
    for fold in range(FOLDS):
        groups = [[d for one in group if fold_of(one.name) == fold and (d := donor_of(one))] for group in sources]
        long = [(database, name) for database in ("afdb", "ltafdb") for name in names_in(args.data, database)]
        real = [long_rhythm(args.data / database / name) for database, name in long if fold_of(name) == fold]
        real += [rhythm_of(one) for group in sources[:2] for one in group if fold_of(one.name) == fold]
        for name in (name for name in names if fold_of(name) == fold):
            write(args.out / name, Heart(real, AF_PACES, rng), Waves(groups, rng), noise)


if __name__ == "__main__":
    main()

"""The beats of an imagined patient: when each comes, and where it starts. `spliced_records.py` gives them a signal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from corpus import Floats

FOCI = 3
SINUS, NO_P = FOCI, -1
CONDUCTED, ABERRANT, BLOCKED = FOCI, FOCI + 1, -1


@dataclass
class Beat:
    # Seconds since the beat before.
    rr: float
    symbol: str = "N"
    # The P wave and the complex: the number of an ectopic focus, or one of the constants above.
    atrial: int = SINUS
    ventricular: int = CONDUCTED
    # Seconds that the P wave lies earlier than usual.
    delay: float = 0
    rhythm: str = "N"
    # The share of the conducted complex in a fusion beat.
    fused: float = 0


Beats = Iterator[Beat]


class Heart:
    """Each method that gives `Beats` is one rhythm, and goes on for ever."""

    def __init__(self, real: list[Floats], af_paces: tuple[float, float], rng: np.random.Generator) -> None:
        """`real` are sequences with rows for the interval before each beat, its class, and fibrillation. Those in
        fibrillation are stretched by a factor whose logarithm lies within `af_paces`."""
        self.real, self.af_paces, self.rng = real, af_paces, rng
        self.resting = np.exp(rng.normal(-0.17, 0.28)).clip(0.42, 1.8)
        self.drift, self.trend, self.phase = 0.0, 0.0, 0.0
        self.sway, self.breath = rng.uniform(0, 0.2) * rng.random() ** 2, rng.uniform(0.6, 1.8)
        self.jitter, self.restless = np.exp(rng.uniform(-5.5, -3.3)), np.exp(rng.uniform(-7, -4.3))
        self.couplings = rng.uniform(0.52, 0.85, (2, FOCI))
        self.slack = np.exp(rng.uniform(-4.5, -2.3, 2))
        self.foci = rng.choice([1, 1, 2, FOCI], 2)
        # A beat is conducted with aberration where its interval is under this share of the one before.
        self.aberration = rng.choice([0, 0, 0, rng.uniform(0.45, 0.8)])
        self.flutter_s = rng.uniform(0.18, 0.27)
        # Seconds that a first-degree block adds to every PR interval.
        self.slow_node = (rng.random() < 0.2) * rng.uniform(0.02, 0.2 * min(self.resting, 1))

    def cycle(self) -> float:
        """The next sinus interval."""
        self.trend = 0.8 * self.trend + self.rng.normal(0, self.restless)
        self.drift, self.phase = 0.98 * self.drift + self.trend, self.phase + self.breath * self.rng.uniform(0.7, 1.3)
        return float(self.resting * np.exp(self.drift + self.sway * np.sin(self.phase)) * self.near(self.jitter))

    def near(self, spread: float) -> float:
        return float(np.exp(self.rng.normal(0, spread)))

    def early(self, is_ventricular: bool) -> Beat:
        chamber = int(is_ventricular)
        focus = int(self.foci[chamber] * self.rng.random() ** 2)
        share = min(self.couplings[chamber, focus] * self.near(self.slack[chamber]), 0.88)
        rr = max(share * min(self.resting * np.exp(self.drift), self.resting**0.5), 0.3)
        return Beat(rr, "V", NO_P, focus) if is_ventricular else Beat(rr, "A", focus)

    def run_lengths(self) -> Iterator[tuple[int, int]]:
        """How many sinus beats, and then how many ectopic ones."""
        rng = self.rng
        period, is_periodic = int(rng.choice([1, 1, 2, 3])), rng.random() < 0.4
        starts, stops = np.exp(rng.uniform(-3, -0.2)), rng.choice([1, 0.85, rng.uniform(0.15, 0.8)])
        while True:
            is_due = is_periodic and rng.random() < 0.92
            yield (period, 1) if is_due else (int(rng.geometric(starts)), int(rng.geometric(stops)))

    def sinus(self) -> Beats:
        while True:
            yield Beat(self.cycle())

    def atrial_ectopy(self) -> Beats:
        recovery, pace = self.rng.uniform(0.02, 0.3), self.rng.uniform(0.8, 1.1)
        for normal, ectopic in self.run_lengths():
            yield from (Beat(self.cycle()) for _ in range(normal - 1))
            for i in range(ectopic):
                beat = self.early(False)
                yield replace(beat, rr=max(beat.rr * pace, 0.3)) if i else beat
            yield Beat(self.cycle() * (1 + recovery * self.rng.uniform(0.5, 1.5)))

    def ventricular_ectopy(self) -> Beats:
        pace, interpolates = self.rng.uniform(0.7, 1.1), self.resting > 0.85 and self.rng.random() < 0.3
        for normal, ectopic in self.run_lengths():
            yield from (Beat(self.cycle()) for _ in range(normal - 1))
            run = [self.early(True) for _ in range(ectopic)]
            yield from (replace(beat, rr=max(beat.rr * pace, 0.28)) if i else beat for i, beat in enumerate(run))
            is_between = interpolates and ectopic == 1 and run[0].rr < 0.6 * self.resting
            yield Beat((1.1 if is_between else 2) * self.cycle() - run[-1].rr)

    def parasystole(self) -> Beats:
        """Ventricular beats that come about when the sinus beat is due, and may fuse with it."""
        rng = self.rng
        share, focus, goes_on = rng.uniform(0.05, 0.4), self.early(True).ventricular, rng.choice([0, 0.3, 0.85])
        while True:
            yield from (Beat(self.cycle()) for _ in range(rng.geometric(share)))
            for _ in range(rng.geometric(1 - goes_on)):
                ahead = rng.uniform(0, 0.16)
                fused = rng.uniform(0.3, 0.65) * (ahead < 0.05)
                yield Beat(self.cycle() - ahead, "F" if fused else "V", SINUS, focus, -ahead, fused=fused)
            yield Beat(self.cycle() + ahead)

    def idioventricular(self) -> Beats:
        """A ventricular focus that takes over at about the sinus rate, and hides the P waves."""
        rng = self.rng
        rr, usual = self.resting * rng.uniform(0.75, 1.15), np.exp(rng.uniform(1.5, 3.8))
        while True:
            beat = self.early(True)
            yield beat if rng.random() < 0.4 else replace(beat, rr=rr)
            yield from (replace(beat, rr=rr * self.near(0.02)) for _ in range(2 + int(rng.exponential(usual))))
            yield from (Beat(self.cycle()) for _ in range(2 + int(rng.exponential(20))))

    def bundle_branch_block(self) -> Beats:
        while True:
            yield Beat(self.cycle(), ventricular=ABERRANT)

    def tachycardia(self, is_ventricular: bool) -> Beats:
        """A ventricular one can be uneven, and its shapes can take turns."""
        rng = self.rng
        rr = rng.uniform(0.29, min(0.7, 0.9 * self.resting) if is_ventricular else min(0.6, 0.78 * self.resting))
        spread = np.exp(rng.uniform(-5, -1.8 if is_ventricular else -2.7))
        usual, changes = np.exp(rng.uniform(1.3, 5)), rng.choice([0, 0, 0.1, 0.9]) * is_ventricular
        while True:
            beat, shapes, limp = self.early(is_ventricular), rng.choice([2, FOCI]), rng.uniform(0, 0.2) * changes
            yield beat
            for _ in range(2 + int(rng.exponential(usual))):
                if rng.random() < changes:
                    beat = replace(beat, ventricular=(beat.ventricular + 1) % shapes)
                yield replace(beat, rr=max(rr * self.near(spread) * (1 + limp * (-1) ** beat.ventricular), 0.26))
            yield Beat(self.cycle() * rng.uniform(1, 1.5))
            yield from (Beat(self.cycle()) for _ in range(int(rng.exponential(12))))

    def sick_sinus(self) -> Beats:
        """Pauses that end in an escape beat with no P wave. Databases disagree on the class of a junctional one."""
        rng = self.rng
        escape, fails = max(rng.uniform(1.1, 2), 1.2 * self.resting), rng.uniform(0.1, 0.85)
        ectopic, spread = rng.choice([0, rng.uniform(0, 0.6)]), np.exp(rng.uniform(-4.6, -2.6))
        beat = self.early(True) if rng.random() < 0.4 else Beat(0, "Q", NO_P)
        while True:
            yield replace(beat, rr=escape * self.near(spread)) if rng.random() < fails else Beat(self.cycle())
            if rng.random() < ectopic:
                yield self.early(False)

    def tachy_brady(self) -> Beats:
        """An atrial focus that takes over from a slow sinus node, and leaves a pause whenever it stops."""
        rng = self.rng
        slow, usual = max(self.resting, rng.uniform(0.9, 1.9)), np.exp(rng.uniform(0, 2.3))
        rr, spread = rng.uniform(0.38, 0.7) * slow**0.6, np.exp(rng.uniform(-4.3, -2.5))
        while True:
            focus = self.early(False).atrial
            yield from (Beat(rr * self.near(spread), "A", focus) for _ in range(1 + int(rng.exponential(usual))))
            yield Beat(slow * (1 + rng.exponential(0.2)))
            yield from (Beat(slow * self.near(0.04)) for _ in range(rng.geometric(0.6) - 1))

    def block(self) -> Beats:
        """Second-degree block, with or without a PR interval that grows."""
        rng = self.rng
        growth, drops = rng.choice([0, rng.uniform(0.05, 0.18)]), rng.uniform(0.08, 0.6)
        while True:
            delay = 0.0
            for _ in range(rng.geometric(drops)):
                yield Beat(self.cycle() + (growth - delay) / 2, delay=(delay := (delay + growth) / 2))
            yield Beat(self.cycle() - delay, "", SINUS, BLOCKED)
            yield Beat(self.cycle())

    def blocked_ectopy(self) -> Beats:
        """Atrial beats that come too early to be conducted."""
        share = self.rng.uniform(0.1, 0.7)
        while True:
            yield from (Beat(self.cycle()) for _ in range(self.rng.geometric(share)))
            beat = self.early(False)
            yield replace(beat, rr=0.75 * beat.rr, symbol="", ventricular=BLOCKED)

    def borrowed(self, in_af: bool) -> Beats:
        """Real intervals and classes: in fibrillation, or else the most uneven of a few stretches outside it."""
        rng, found = self.rng, list[Floats]()
        while len(found) < (1 if in_af else 6):
            sequence = self.real[rng.integers(len(self.real))]
            part = sequence.take(rng.integers(sequence.shape[1]) + np.arange(200), 1, mode="wrap")
            is_plain = (part[2] == in_af).all() and (part[1] == 0).mean() > 0.2 and (in_af or part[1].any())
            if is_plain and part[0].min() > 0.24 and part[0].max() < 3:
                found.append(part)
        rr, kinds, _ = max(found, key=lambda part: float(np.abs(np.diff(np.log(part[0]))).mean()))
        scale = (
            np.exp(rng.uniform(*self.af_paces) * rng.random()) if in_af else self.resting / np.median(rr[kinds == 0])
        )
        wide, goes_on = rng.choice([0, 0, rng.uniform(0, 0.25)]) * in_af, rng.choice([0, 0, 0.75])
        while True:
            for seconds, kind in zip(np.maximum(rr * scale, 0.28), kinds, strict=True):
                if kind == 2 or rng.random() < wide:
                    beat = self.early(True)
                    beat.rr = seconds if kind == 2 else min(beat.rr, seconds)
                else:
                    beat = replace(self.early(False), rr=seconds) if kind == 1 and not in_af else Beat(seconds)
                beat = replace(beat, atrial=NO_P, rhythm="AFIB") if in_af else beat
                yield beat
                while in_af and beat.symbol == "V" and rng.random() < goes_on:
                    yield replace(beat, rr=beat.rr * self.near(0.05))

    def flutter(self) -> Beats:
        ratio, varies = self.rng.choice([2, 2, 3, 4]), self.rng.choice([0, 0.1, 0.4])
        while True:
            waves = ratio + (self.rng.random() < varies) * self.rng.integers(1, 3)
            yield Beat(waves * self.flutter_s * self.near(0.01 + 0.1 * varies), atrial=NO_P, rhythm="AFL")

    def timeline(self, seconds: float) -> list[Beat]:
        """A few rhythms that take turns."""
        rng = self.rng
        rhythms: list[tuple[Callable[[], Beats], float]] = [
            (self.sinus, 0.06),
            (self.blocked_ectopy, 0.02),
            (self.bundle_branch_block, 0.04),
            (self.idioventricular, 0.03),
            (self.parasystole, 0.04),
            (self.atrial_ectopy, 0.15),
            (self.tachy_brady, 0.04),
            (self.ventricular_ectopy, 0.09),
            (lambda: self.tachycardia(False), 0.08),
            (lambda: self.tachycardia(True), 0.08),
            (self.sick_sinus, 0.07),
            (self.block, 0.03),
            (lambda: self.borrowed(False), 0.08),
            (lambda: self.borrowed(True), 0.14),
            (self.flutter, 0.05),
        ]
        chosen = rng.choice(len(rhythms), rng.integers(1, 4), p=[share for _, share in rhythms])
        own, beats, time = [rhythms[i][0]() for i in chosen], list[Beat](), 0.0
        while time < seconds:
            rhythm = own[rng.integers(len(own))]
            turn = [next(rhythm) for _ in range(rng.integers(25, 200))]
            # A sinus beat does not come early, whatever went before it.
            if beats and beats[-1].symbol != "N" and turn[0].symbol == "N" and turn[0].rhythm == "N":
                turn[0].rr = max(turn[0].rr, self.cycle())
            beats += turn
            time += sum(beat.rr for beat in turn)
        for before, beat in pairwise(beats):
            if (
                beat.ventricular == CONDUCTED
                and beat.rr < min(self.aberration * before.rr, 0.55)
                and beat.atrial != SINUS
            ):
                beat.ventricular = ABERRANT
        return [replace(beat, delay=beat.delay + self.slow_node) for beat in beats]

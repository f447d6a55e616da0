"""Train a network that finds atrial fibrillation in RR intervals alone.

`intervals` learns from real patients, and serves where there is no signal. `patterns` also learns from imagined ones
and from exercise: it takes fewer patterned rhythms for fibrillation. It misses more of the even kind, which absent P
waves then show.
"""

import numpy as np
import torch
from scipy.ndimage import median_filter, uniform_filter1d
from torch import Tensor, nn

import network
from atrial_data import long_rhythm, rhythm_of
from corpus import RATE, Floats, Recording, Times, fold_of, load_all, names_in
from exertion import CORNERS, intervals
from timelines import Heart

BEATS = 256
BATCH = 32
UNEVEN = 0.12
BRIEF_BEATS = (8, 25)
PEAK_BPM = (105, 160)
# By its intervals alone, slower fibrillation cannot be told from heart block.
AF_PACES = (-0.1, 0.5)
# Of each network: the share of its examples that are brief, and how many times as long it trains.
SCHEDULES = {"intervals": (0.0, 1), "patterns": (0.1, 2)}
SHARES = {
    "intervals": {"afdb": 0.45, "ltafdb": 0.2, "mitdb": 0.17, "svdb": 0.12, "cpsc2021": 0.06},
    "patterns": {
        "afdb": 0.34,
        "ltafdb": 0.15,
        "mitdb": 0.1,
        "svdb": 0.07,
        "cpsc2021": 0.03,
        "imagined": 0.2,
        "exerted": 0.1,
        "coupled": 0.01,
    },
}


def features(rr: Floats | Times, ventricular: Floats) -> Floats:
    """Five rows, from intervals in seconds."""
    logs = np.log(np.clip(rr, 0.2, 3))
    step = np.diff(logs, prepend=logs[0])
    relative = logs - median_filter(logs, 9, mode="nearest")
    return np.stack([logs + 0.25, 4 * relative, np.tanh(4 * step), np.tanh(25 * np.abs(step)), ventricular])


def judged(rhythm: Floats, database: str) -> Floats:
    """A `long_rhythm`, with its classes reduced to ventricular or not."""
    rr, classes, af = rhythm
    if database == "svdb":  # It has no rhythm labels, but a beat labelled S rules fibrillation out.
        af = np.where(np.convolve(classes == 1, np.ones(21), "same") > 0, 0, -1)
    return np.stack([rr, classes == 2, af]).astype(np.float32)


def imagined(real: list[Floats], rng: np.random.Generator) -> Floats:
    """The same rows for an imagined patient. Most have an uneven rhythm that is not fibrillation."""
    beats = Heart(real, AF_PACES, rng).timeline(400)
    rows = [(beat.rr, beat.symbol == "V", {"AFIB": 1, "AFL": -1}.get(beat.rhythm, 0)) for beat in beats]
    table = np.array(rows, np.float32).T
    table[0] = table[0].cumsum()
    table = table[:, [bool(beat.symbol) for beat in beats]]
    table[0] = np.diff(table[0], prepend=0)
    # Real fibrillation can be nearly even, so only a plainly uneven rhythm counts against it.
    unevenness = uniform_filter1d(np.abs(np.diff(np.log(table[0].clip(0.2)), prepend=0)), 15)
    table[2, (table[2] == 0) & (unevenness < UNEVEN)] = -1
    return table


def in_exercise(record: Recording, rng: np.random.Generator) -> Floats:
    """The same rows for the part of a real record in which its heart is sped up."""
    rhythm = rhythm_of(record)
    rhythm[0] = intervals(record, int(rng.integers(*PEAK_BPM))) / RATE
    rows = judged(rhythm, record.database)
    return rows[:, int(CORNERS[0] * rows.shape[1]) : int(CORNERS[-1] * rows.shape[1])]


def coupled(real: list[Floats], rng: np.random.Generator) -> Floats:
    """The same rows for real fibrillation with a V beat after most beats. Only the pauses after those are uneven."""
    fibrillating = [rr[af == 1] for rr, _, af in real if (af == 1).sum() > BEATS]
    sequence = fibrillating[rng.integers(len(fibrillating))]
    share, coupling, slack = rng.uniform(0.6, 1), rng.uniform(0.4, 0.62), np.exp(rng.uniform(-4.5, -2.3))
    rows = list[tuple[float, int, int]]()
    for rr in sequence.take(rng.integers(len(sequence)) + np.arange(BEATS), mode="wrap"):
        pair = [(coupling * np.exp(rng.normal(0, slack)), 1, 1), (rr + 0.25, 0, 1)]
        rows += pair if rng.random() < share else [(rr, 0, 1)]
    return np.array(rows, np.float32).T


def example(record: Floats, brief: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The share `brief` of them is as short as a resting ECG."""
    changes = np.flatnonzero(np.diff(record[2]))
    centre = rng.choice(changes) if len(changes) and rng.random() < 0.1 else rng.integers(record.shape[1])
    rr, ventricular, af = record.take(centre + np.arange(BEATS) - rng.integers(BEATS), axis=1, mode="wrap")
    rr = rr * np.exp(rng.uniform(-0.2, 0.25)) + np.diff(rng.normal(0, rng.uniform(0, 0.005), BEATS + 1))
    length = int(rng.integers(*BRIEF_BEATS)) if brief and rng.random() < brief else BEATS
    rows = features(rr[:length], ventricular[:length] * (rng.random() < 0.6)).astype(np.float32)
    # A short recording goes on as its mirror image, as it does in Isoline.
    order = np.pad(np.arange(length), (0, BEATS - length), "symmetric")
    return rows[:, order], af[order]


def main() -> None:
    args = network.arguments(__doc__, steps=2000, models=list(SHARES))
    rng, shares, (brief, longer) = np.random.default_rng(0), SHARES[args.model], SCHEDULES[args.model]
    names = {d: [n for n in names_in(args.data, d) if fold_of(n) != args.hold_out] for d in SHARES["intervals"]}
    rhythms = {d: [long_rhythm(args.data / d / name) for name in names[d]] for d in names}
    groups = [[judged(rhythm, database) for rhythm in rhythms[database]] for database in rhythms]
    if "imagined" in shares:
        real = [rhythm for database in ("afdb", "ltafdb", "mitdb") for rhythm in rhythms[database]]
        groups.append([imagined(real, rng) for _ in range(1000)])
        records = load_all(args.data, "mitdb", args.hold_out) + load_all(args.data, "svdb", args.hold_out)
        groups.append([in_exercise(record, rng) for record in records * 4])
        groups.append([coupled(real, rng) for _ in range(200)])
    model = nn.Sequential(
        network.Convolution(5, 24, 5), network.Residual(24, [1, 2, 1, 4, 8, 16, 1]), nn.Conv2d(24, 1, 1)
    )

    def loss() -> Tensor:
        chosen = [groups[i] for i in rng.choice(len(groups), BATCH, p=list(shares.values()))]
        batch = [example(group[rng.integers(len(group))], brief, rng) for group in chosen]
        x, y = (torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True))
        return network.masked_binary(model(x.unsqueeze(2))[:, 0, 0], y)

    network.fit(model, loss, longer * args.steps)
    network.export(model, torch.zeros(1, 5, 1, BEATS), [3], ["af"], args.out)


if __name__ == "__main__":
    main()

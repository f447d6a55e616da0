"""Train the network that settles each beat's class against the patient's own beats.

It reads what `workbench features` wrote to FEATURES/DATABASE, with networks that had not seen those records.
FEATURES/spliced also holds its records, from `spliced_records.py`.
"""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
import wfdb
from torch import Tensor, nn

import network
from corpus import CLASS_OF, PACED, Floats, fold_of

EVIDENCE = 5
ROWS = 58
COLUMN = 1 + EVIDENCE + ROWS
BEATS = 96
BATCH = 32
# Each network goes wrong on patients of its own, by chance. The one that is kept learns the mean answer of this many.
TEACHERS = 4
SHARES = {"mitdb": 0.22, "svdb": 0.26, "cpsc2021": 0.02, "spliced": 0.5}
V_LOGIT, CLUSTER_V, CHANCES_END, INTERVALS_END, STRANGENESS = 2, 6, 8, 12, -1


class ContextNetwork(nn.Module):
    """Input: (batch, features, 1, beats). Output: logits of N, S, V and F.

    It is not told the chance of fibrillation: with so few patients in it, that only identifies the patient.
    """

    def __init__(self) -> None:
        super().__init__()
        self.near = nn.Sequential(network.Convolution(ROWS, 32, 3), nn.Dropout(0.1), network.Residual(32, [1]))
        self.far = nn.Sequential(network.Convolution(32, 16, 1), network.Residual(16, [2, 4, 8, 16]))
        self.head = nn.Sequential(network.Convolution(48, 32, 1), nn.Conv2d(32, 4, 1))

    def forward(self, x: Tensor) -> Tensor:
        near = self.near(x)
        correction: Tensor = self.head(torch.cat([near, self.far(near)], dim=1))
        return correction + 2 * x[:, :4]


@lru_cache(1)
def reference(base: Path) -> wfdb.Annotation:
    return wfdb.rdann(str(base), "atr")


def labels(base: Path, at: Floats) -> Floats:
    """The class of each beat, or -1, and whether it lies in atrial fibrillation or flutter."""
    classes, af = np.full(len(at), -1), np.zeros(len(at))
    marks = reference(base)
    places = np.searchsorted(at, marks.sample - 0.15 * marks.fs)
    for sample, symbol, text, place in zip(marks.sample, marks.symbol, marks.aux_note, places, strict=True):
        if symbol in CLASS_OF and place < len(at) and at[place] <= sample + 0.15 * marks.fs:
            classes[place] = CLASS_OF[symbol]
        elif text.startswith("("):
            af[place:] = text.startswith("(AF")
    return np.stack([classes, af]).astype(np.float32)


def read(file: Path) -> tuple[Floats, Floats, Floats]:
    """The beats' sample numbers, their evidence of fibrillation, and their features."""
    table = np.fromfile(file, "<f4").reshape(COLUMN, -1)
    return table[0], table[1 : 1 + EVIDENCE], table[1 + EVIDENCE :]


def load(data: Path, file: Path) -> Floats:
    """The features, then the two rows of labels."""
    at, evidence, features = read(file)
    folder = file.parent if file.parent.name == "spliced" else data / file.parent.name
    classes, af = labels(folder / file.name.split(".")[0], at)
    classes[classes == PACED] = -1
    if file.parent.name == "svdb":  # It has no rhythm labels: irregular beats that are not labelled S stand for them.
        af = (evidence[0] > 0) & (np.convolve(classes == 1, np.ones(21), "same") == 0)
    return np.vstack([features, classes, af]).astype(np.float32)


def example(record: Floats, rng: np.random.Generator) -> Floats:
    """A stretch whose features lean one way or are missing, so that the network cannot know a patient by them."""
    ectopic = np.flatnonzero((record[ROWS] == 1) | (record[ROWS] == 2))
    centre = rng.choice(ectopic) if len(ectopic) > 20 and rng.random() < 0.3 else rng.integers(record.shape[1])
    first = np.clip(centre - rng.integers(BEATS), 0, record.shape[1] - BEATS)
    part = record[:, first : first + BEATS].copy()
    lean = np.concatenate([rng.normal(0, 0.3, CHANCES_END), rng.normal(0, 0.2, ROWS - CHANCES_END)])
    lean[CLUSTER_V] = lean[V_LOGIT]
    part[:ROWS] += lean[:, None]
    part[INTERVALS_END:ROWS] *= rng.random((ROWS - INTERVALS_END, 1)) > 0.1
    return part


def against_labels(model: nn.Module, examples: Tensor) -> Tensor:
    logits = model(examples[:, :ROWS, None])[:, :, 0]
    return network.classes_beside_af(logits, examples[:, ROWS], examples[:, ROWS + 1] > 0)


def main() -> None:
    args = network.arguments(__doc__, steps=800, needs_features=True)
    groups = [
        [
            record
            for file in sorted((args.features / database).glob("*.f32"))
            if fold_of(file.name.split(".")[0]) != args.hold_out and file.stat().st_size > 4 * BEATS * COLUMN
            for record in [load(args.data, file)] * (2 if ".all." in file.name else 1)
        ]
        for database in SHARES
    ]
    rng = np.random.default_rng(0)

    def batch() -> Tensor:
        chosen = [groups[i] for i in rng.choice(len(groups), BATCH, p=list(SHARES.values()))]
        return torch.from_numpy(np.stack([example(group[rng.integers(len(group))], rng) for group in chosen]))

    def trained(loss: Callable[[nn.Module, Tensor], Tensor]) -> nn.Module:
        model = ContextNetwork()
        network.fit(model, lambda: loss(model, batch()), args.steps, rate=0.01, optimiser=network.with_muon)
        return model

    teachers = [trained(against_labels).requires_grad_(False) for _ in range(TEACHERS)]

    def against_teachers(model: nn.Module, examples: Tensor) -> Tensor:
        chances = torch.stack([teacher(examples[:, :ROWS, None]).softmax(1) for teacher in teachers]).mean(0)
        return nn.functional.cross_entropy(model(examples[:, :ROWS, None]), chances)

    network.export(trained(against_teachers), torch.zeros(1, ROWS, 1, BEATS), [3], ["logits"], args.out)


if __name__ == "__main__":
    main()

"""Train a network that labels each sample of one lead as P, QRS, T or none."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import wfdb
from torch import Tensor, nn

import network
from augment import Noise, low_pass, stretch
from corpus import CLASS_OF, RATE, Floats, Ints, load_all, read_marks, squash

SAMPLES = 1024
BATCH = 32
NONE, P, QRS, T, T_OR_NONE, UNKNOWN = 0, 1, 2, 3, 4, -1


def unfolded(steps: Tensor) -> Tensor:
    """A step labels eight samples: its channels hold eight logits of each of the four classes."""
    return steps.reshape(steps.shape[0], 4, 8, -1).transpose(2, 3).reshape(steps.shape[0], 4, -1)


class WaveNetwork(nn.Module):
    """Input: (batch, 1, samples) at 250 Hz. Output: logits of none, P, QRS and T for each sample."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            network.Convolution(1, 32, 24, stride=8),
            network.Residual(32, [1, 2]),
            network.Context(32, 32, [1, 2, 4]),
            network.Residual(32, [2, 1]),
            nn.Conv2d(32, 32, 1),
        )

    def forward(self, x: Tensor) -> Tensor:
        return unfolded(self.layers(x.unsqueeze(2)))


class BiLstm(nn.Module):
    """The published delineator: three convolutions feed two bidirectional LSTM layers."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            network.Convolution(1, 16, 8, stride=2),
            network.Convolution(16, 24, 6, stride=2),
            network.Convolution(24, 32, 6, stride=2),
            network.Recurrent(32, 32, layers=2),
            nn.Conv2d(64, 32, 1),
        )

    def forward(self, x: Tensor) -> Tensor:
        return unfolded(self.layers(x.unsqueeze(2)))


# How to build each model, its steps, and the axes of its input that may have any length.
MODELS: dict[str, tuple[Callable[[], nn.Module], int, list[int]]] = {
    "waves": (WaveNetwork, 10000, [2]),
    "bilstm": (BiLstm, 6000, [0, 2]),
}


@dataclass
class Labelled:
    lead: Floats
    labels: Ints
    known: Ints


def labels_of(marks: list[tuple[int, str, str]], length: int) -> Ints:
    """A label per sample. The QT Database marks only some beats, and seldom the onset of T."""
    labels = np.full(length, UNKNOWN, np.int64)
    previous_end, previous_kind = -length, NONE
    for i, (at, symbol, _) in enumerate(marks):
        kind = {"p": P, "t": T}.get(symbol, QRS if symbol in CLASS_OF else NONE)
        if kind == NONE or i + 1 == len(marks) or marks[i + 1][1] != ")":
            continue
        has_onset = i > 0 and marks[i - 1][1] == "("
        onset, end = marks[i - 1][0] if has_onset else at, marks[i + 1][0]
        follows = onset - previous_end < 0.9 * RATE and not (previous_kind == QRS and kind != T)
        gap = previous_end if follows else max(onset - (25 if kind == P else 5), previous_end, 0)
        labels[gap:onset] = NONE if has_onset else T_OR_NONE if kind == T else UNKNOWN
        labels[onset:end] = kind
        labels[end : end + (20 if kind == T else 3)] = NONE
        previous_end, previous_kind = end, kind
    return labels


def load_leads(data: Path, database: str, held_out: int | None) -> list[Labelled]:
    result = []
    for record in load_all(data, database, held_out):
        base = data / database / record.name
        rate = wfdb.rdheader(str(base)).fs
        for lead, name in zip(record.leads, record.lead_names, strict=True):
            labels = labels_of(read_marks(base, "q1c" if database == "qtdb" else name, rate), len(lead))
            if (labels >= 0).any():
                result.append(Labelled(lead, labels, np.flatnonzero(labels >= 0)))
    return result


def example(source: Labelled, noise: Noise) -> tuple[Floats, Ints]:
    rng = noise.rng
    step = float(np.exp(rng.uniform(-0.22, 0.28)))
    start = rng.choice(source.known) - step * SAMPLES * rng.uniform(0.3, 0.7)
    x = stretch(source.lead, start, step, SAMPLES)
    labels = source.labels.take(np.round(start + step * np.arange(SAMPLES)).astype(int), mode="clip")
    if rng.random() < 0.3:
        x = low_pass(x, rng.uniform(30, 70), RATE)
    if rng.random() < 0.5:
        x += noise.any(SAMPLES) * np.exp(rng.uniform(-5.5, -2.8))
    return squash(x * rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.3))), labels


def main() -> None:
    args = network.arguments(__doc__, steps=0, models=list(MODELS))
    build, steps, free_axes = MODELS[args.model]
    groups = [load_leads(args.data, database, args.hold_out) for database in ("ludb", "qtdb")]
    noise = Noise(args.data, RATE, np.random.default_rng(0))
    model = build()

    def loss() -> Tensor:
        batch = [example(g[noise.rng.integers(len(g))], noise) for g in groups for _ in range(BATCH // 2)]
        x, y = (torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True))
        logs = torch.log_softmax(model(x[:, None]), dim=1)
        logs = torch.cat([logs, torch.logaddexp(logs[:, NONE], logs[:, T])[:, None]], dim=1)
        return nn.functional.nll_loss(logs, y, ignore_index=UNKNOWN)

    network.fit(model, loss, args.steps or steps)
    network.export(model, torch.zeros(1, 1, SAMPLES), free_axes, ["waves"], args.out)


if __name__ == "__main__":
    main()

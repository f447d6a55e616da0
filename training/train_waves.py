"""Train a network that labels each sample of one lead as P, QRS, T or none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

import network
from atria import with_other_atria
from augment import Noise, low_pass, stretch
from corpus import RATE, Floats, Ints, squash
from wave_labels import NONE, QRS, UNKNOWN, Labelled, T, fibrillating_leads, load_leads

SAMPLES = 1024
BATCH = 32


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


@dataclass
class Recipe:
    build: Callable[[], nn.Module]
    steps: int
    # The axes of its input that may have any length.
    free_axes: list[int]
    rate: float = 8e-3
    optimiser: Callable[[nn.Module, int, float], Callable[[int], None]] = network.with_adam
    # The share of the examples that get other atria, and how many more in each batch are in real fibrillation.
    changed: float = 0
    fibrillating: int = 0


MODELS = {
    "waves": Recipe(WaveNetwork, 16000, [2], 0.01, network.with_muon, changed=0.3, fibrillating=1),
    "bilstm": Recipe(BiLstm, 6000, [0, 2]),
}


def example(source: Labelled, noise: Noise, changed: float) -> tuple[Floats, Ints]:
    rng = noise.rng
    if changed > 0 and rng.random() < changed:
        source = with_other_atria(source, rng)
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
    recipe, noise = MODELS[args.model], Noise(args.data, RATE, np.random.default_rng(0))
    groups = [(load_leads(args.data, name, args.hold_out), BATCH // 2, recipe.changed) for name in ("ludb", "qtdb")]
    if recipe.fibrillating:
        groups.append((fibrillating_leads(args.data, args.hold_out), recipe.fibrillating, 0))
    model = recipe.build()

    def loss() -> Tensor:
        batch = [
            example(leads[noise.rng.integers(len(leads))], noise, changed)
            for leads, count, changed in groups
            for _ in range(count)
        ]
        x, y = (torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True))
        logs = torch.log_softmax(model(x[:, None]), dim=1)
        t_or_none = torch.logaddexp(logs[:, NONE], logs[:, T])
        either = torch.stack([t_or_none, torch.logaddexp(t_or_none, logs[:, QRS])], dim=1)
        return nn.functional.nll_loss(torch.cat([logs, either], dim=1), y, ignore_index=UNKNOWN)

    network.fit(model, loss, args.steps or recipe.steps, recipe.rate, recipe.optimiser)
    network.export(model, torch.zeros(1, 1, SAMPLES), recipe.free_axes, ["waves"], args.out)


if __name__ == "__main__":
    main()

"""Train `beat-dnn`: each beat is encoded with its duration kept apart, and pooled codes say AF or not."""

import numpy as np
import torch
from torch import Tensor, nn

import network
from atrial_data import Stretch, stretches
from corpus import RATE, Floats

POINTS = 64
BEATS = 32
BATCH = 24
# Codes are pooled over this many beats, near and wide.
POOLS = [5, 17]


class BeatDnn(nn.Module):
    """Input: (batch, POINTS + 1, 1, beats), each beat's wave and then its duration. Output: a logit for each beat."""

    def __init__(self) -> None:
        super().__init__()
        self.shape = nn.Sequential(
            network.Convolution(1, 16, 6, stride=2),
            network.Convolution(16, 16, 6, stride=2),
            network.Convolution(16, 16, 6, stride=2),
            nn.Dropout(0.1),
            nn.Conv2d(16, 8, (1, POINTS // 8)),
            nn.Tanh(),
        )
        self.code = nn.Sequential(network.Convolution(8 + 5, 32, 3), network.Residual(32, [1, 1]))
        self.pools = nn.ModuleList(
            nn.AvgPool2d((1, size), 1, (0, size // 2), count_include_pad=False) for size in POOLS
        )
        self.classify = nn.Sequential(network.Convolution(32 * len(POOLS), 32, 1), nn.Conv2d(32, 1, 1))

    def forward(self, x: Tensor) -> Tensor:
        shapes = self.shape(x[:, :POINTS].permute(0, 2, 3, 1)).transpose(2, 3)
        if self.training:  # Few patients are in fibrillation, so the shapes alone must not be trusted.
            shapes = shapes * (torch.rand(len(x), 1, 1, 1) > 0.2)
        logs = x[:, POINTS:]
        steps = [logs - torch.cat([logs[..., :lag], logs[..., :-lag]], dim=3) for lag in (1, 2, 3)]
        durations = [logs + 0.25, torch.tanh(4 * steps[0]), *(torch.tanh(15 * step.abs()) for step in steps)]
        codes = self.code(torch.cat([shapes, *durations], dim=1))
        return self.classify(torch.cat([pool(codes) for pool in self.pools], dim=1))


def rows_of(stretch: Stretch) -> Floats:
    """A column for each beat: the wave since the beat before, at POINTS places; its duration; its label."""
    beats, logs, af = stretch.usual()
    places = beats - np.round(np.exp(logs) * RATE) * (1 - (np.arange(2 * POINTS)[:, None] + 0.5) / (2 * POINTS))
    waves = stretch.lead.take(places.astype(np.int64), mode="clip").reshape(POINTS, 2, -1).mean(1)
    return np.vstack([waves, logs, af]).astype(np.float32)


def main() -> None:
    args = network.arguments(__doc__, steps=3000)
    tables = [rows_of(stretch) for stretch in stretches(args.data, args.hold_out, 12000, real_rhythms=True)]
    tables = [np.pad(table, ((0, 0), (0, max(BEATS - table.shape[1], 0))), "reflect") for table in tables]
    rng, model = np.random.default_rng(0), BeatDnn()

    def loss() -> Tensor:
        chosen = [tables[i] for i in rng.integers(len(tables), size=BATCH)]
        batch = torch.from_numpy(np.stack([t[:, rng.integers(t.shape[1] - BEATS + 1) :][:, :BEATS] for t in chosen]))
        return network.masked_binary(model(batch[:, :-1, None])[:, 0, 0], batch[:, -1])

    network.fit(model, loss, args.steps)
    network.export(model, torch.zeros(1, POINTS + 1, 1, BEATS), [3], ["af"], args.out)


if __name__ == "__main__":
    main()

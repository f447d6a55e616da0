"""Train the network that gives a second opinion on ventricular flutter and fibrillation.

Fibrillation is a small part of what the beat network learns, and its answer varies much from one training to the next.
"""

import numpy as np
import torch
from torch import Tensor, nn

import network
from beat_examples import Examples
from beat_targets import SAMPLES, VF

SHARES = {"mitdb": 0.2, "svdb": 0.12, "cpsc2021": 0.02, "ludb": 0.04, "vfdb": 0.3, "cudb": 0.32}
CHANGES = {"crisis": 0.16, "block": 0.2, "tremble": 0.12, "pace": 0.03}
WINDOWS = 14_000
BATCH = 48
# It reads the means of pairs of the beat network's samples, and gives a frame for every two of that one's.
STRIDE = 4
FRAMES = 96


class VfNetwork(nn.Module):
    """Input: (batch, leads, samples). Output: a logit for each frame."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(network.Convolution(1, 32, 16, stride=STRIDE), network.Residual(32, [1, 2]))
        self.read = nn.Sequential(network.Context(32, 32, [1, 2, 3]), nn.Conv2d(32, 1, 1))

    def forward(self, x: Tensor) -> Tensor:
        batch, leads, samples = x.shape
        codes = self.encode(x.reshape(batch * leads, 1, 1, samples))
        logits: Tensor = self.read(codes.reshape(batch, leads, 32, 1, -1).mean(1))
        return logits.flatten(1)


def main() -> None:
    args = network.arguments(__doc__, steps=600)
    examples, model = Examples(args.data, args.hold_out, SHARES, CHANGES), VfNetwork()
    windows = [(x.reshape(2, -1, 2).mean(2), y[VF, ::2].copy()) for x, y in (examples.one() for _ in range(WINDOWS))]
    leads, labels = (torch.from_numpy(np.stack(part)) for part in zip(*windows, strict=True))

    def loss() -> Tensor:
        chosen, first = torch.randint(WINDOWS, (BATCH,)), int(torch.randint(labels.shape[1] - FRAMES, ()))
        x = leads[chosen, :, STRIDE * first : STRIDE * (first + FRAMES)] * torch.randn(BATCH, 2, 1).sign()
        return network.masked_binary(model(x), labels[chosen, first : first + FRAMES])

    network.fit(model, loss, args.steps, rate=0.01, optimiser=network.with_muon)
    network.export(model, torch.zeros(1, 2, SAMPLES // 2), [2], ["logits"], args.out)


if __name__ == "__main__":
    main()

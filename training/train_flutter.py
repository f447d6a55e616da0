"""Train the network that tells atrial flutter from other rhythms by the mean of a few cycles."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

import network
from cycles import STEPS, Cycles

EXAMPLES, BATCH = 300_000, 256
INPUTS = 2 * STEPS + 2


class FlutterNetwork(nn.Module):
    """Input: (1, inputs, 1, the two leads of each cycle in turn). Output: a logit for each cycle."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(*(network.Convolution(*sizes, 1) for sizes in pairwise([INPUTS, 128, 96, 32])))
        self.read = nn.Sequential(nn.AvgPool2d((1, 2)), network.Convolution(32, 32, 1), nn.Conv2d(32, 1, 1))

    def forward(self, x: Tensor) -> Tensor:
        logits: Tensor = self.read(self.encode(x))
        return logits.flatten()


def side_by_side(cycles: Tensor) -> Tensor:
    return cycles.reshape(1, 1, -1, INPUTS).permute(0, 3, 1, 2)


def main() -> None:
    args = network.arguments(__doc__, steps=25_000)
    cycles, model = Cycles(args.data, args.hold_out), FlutterNetwork()
    inputs, labels = (
        torch.from_numpy(np.stack(part)) for part in zip(*(cycles.one() for _ in range(EXAMPLES)), strict=True)
    )

    def loss() -> Tensor:
        chosen = torch.randint(EXAMPLES, (BATCH,))
        x = inputs[chosen]
        # A lead may be inverted, and either half may come first.
        x[..., :STEPS] *= torch.randn(BATCH, 2, 1).sign()
        x[..., STEPS : 2 * STEPS] *= torch.randn(BATCH, 2, 1).sign()
        return functional.binary_cross_entropy_with_logits(model(side_by_side(x)), labels[chosen].float())

    network.fit(model, loss, args.steps, rate=5e-3)
    network.export(model, side_by_side(inputs[:1]), [3], ["logits"], args.out)


if __name__ == "__main__":
    main()

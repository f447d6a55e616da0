"""Train the network that finds beats, shapes, fibrillation and noise in any number of leads."""

import numpy as np
import torch
from torch import Tensor, nn

import network
from beat_examples import Examples
from beat_targets import AF, BEAT, CLASS, FLUTTER, NO_ECG, NOISY, SAMPLES, STRIDE, VF

BATCH = 12
SHARES = {
    "mitdb": 0.33,
    "svdb": 0.3,
    "cpsc2021": 0.08,
    "ludb": 0.1,
    "vfdb": 0.08,
    "cudb": 0.08,
    "mimic_perform_af": 0.03,
}
CHANGES = {"block": 0.2, "tremble": 0.04, "pace": 0.015, "fade": 0.04}


class BeatNetwork(nn.Module):
    """Encodes each lead alone, pools the leads by their quality, then reads the result in time.

    Input: (batch, leads, samples). Frames: beat; N, S, V, F, paced; ventricular fibrillation;
    atrial fibrillation or flutter; flutter; no ECG. Noise: one row per lead. All are logits.
    """

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(
            network.Convolution(1, 32, 16, stride=STRIDE), network.Convolution(32, 32, 3), network.Residual(32, [1, 3])
        )
        self.rate = nn.Sequential(network.Convolution(32, 8, 1), network.Residual(8, [3, 9]), nn.Conv2d(8, 2, 1))
        self.read = nn.Sequential(
            network.Residual(32, [2]),
            network.Context(32, 48, [1, 2, 4, 8, 12]),
            network.Residual(32, [2, 1]),
            nn.Conv2d(32, 10, 1),
        )

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        batch, leads, samples = x.shape
        codes = self.encode(x.reshape(batch * leads, 1, 1, samples))
        rating = self.rate(codes)
        weights = torch.softmax(rating[:, 0].reshape(batch, leads, -1), dim=1)
        if self.training:  # The same sum, kept in the layout that trains fastest.
            pooled = (codes.permute(0, 2, 3, 1).reshape(batch, leads, -1, 32) * weights[..., None]).sum(1, True)
            pooled = pooled.permute(0, 3, 1, 2)
        else:
            pooled = (codes.reshape(batch, leads, 32, -1) * weights[:, :, None]).sum(1)[:, :, None]
        return self.read(pooled).flatten(2), rating[:, 1].reshape(batch, leads, -1)


def main() -> None:
    args = network.arguments(__doc__, steps=14000)
    examples, model = Examples(args.data, args.hold_out, SHARES, CHANGES), BeatNetwork()

    def loss() -> Tensor:
        x, y = (torch.from_numpy(np.stack(p)) for p in zip(*(examples.one() for _ in range(BATCH)), strict=True))
        frames, noisy = model(x)
        weights = {VF: 0.6, AF: 0.15, FLUTTER: 0.15, NO_ECG: 0.4}
        return (
            4 * network.masked_binary(frames[:, 0], y[:, BEAT])
            + 0.7 * network.masked_classes(frames[:, 1:6], y[:, CLASS])
            + 0.1 * network.masked_binary(noisy, y[:, NOISY:])
            + sum(w * network.masked_binary(frames[:, row + 4], y[:, row]) for row, w in weights.items())
        )

    network.fit(model, loss, args.steps, rate=0.01, optimiser=network.with_muon)
    context = model.get_submodule("read.1")
    network.shrink(model.encode[0], [model.encode[1]], 4)
    network.shrink(context.get_submodule("slow"), [context.get_submodule(name) for name in ("slow.1", "back")], 2)
    network.export(model, torch.zeros(1, 2, SAMPLES), [1, 2], ["frames", "noise"], args.out)


if __name__ == "__main__":
    main()

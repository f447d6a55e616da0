"""Train the network that reads the cycles of successive beats, each beside the usual cycle of the moment.

It reads what `workbench features` wrote to FEATURES/DATABASE, but only the beats and how usual each is.
"""

import numpy as np
import torch
from torch import Tensor, nn

import network
from waterfalls import AF, BEATS, CLASS, POINTS, Waterfalls

BATCH = 16
SHARES = {
    "mitdb": 0.21,
    "svdb": 0.28,
    "cpsc2021": 0.04,
    "mimic_perform_af": 0.03,
    "ludb": 0.06,
    "vfdb": 0.03,
    "cudb": 0.02,
    "spliced": 0.33,
}
# `src/classify/waterfall.rs` explains these.
LEVEL, LEAST, FADING = slice(16, 80), 0.01, 0.2
CURVES, TIMING, CODES = 3, 4, 32


def beside_usual(cycles: Tensor, normal: Tensor) -> Tensor:
    """Adds an axis: the cycle, the mean of the normal cycles near it, and their difference."""
    weights = normal**2 + LEAST
    places = weights.cumsum(1) - weights / 2
    shares = torch.exp(-FADING * (places[:, :, None] - places[:, None]).abs()) * weights[:, None]
    shares *= 1 - torch.eye(normal.shape[1])
    own = cycles - cycles[..., LEVEL].mean(-1, keepdim=True)
    usual = (shares / shares.sum(2, keepdim=True))[:, None] @ own
    curves = torch.stack([own, usual, 2 * (own - usual)], -1)
    return 4 * curves / (1 + curves.abs())


class WaterfallNetwork(nn.Module):
    """Input: for each beat, the points of both leads' curves and then its timing, as (batch, beats, values).

    Output: logits of N, S, V and F. A fifth, of atrial fibrillation, only makes it attend to the atrial waves in
    training: as evidence of that rhythm it adds nothing on unseen patients.
    """

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(
            network.Convolution(CURVES, 16, 8, stride=4),
            network.Convolution(16, 32, 4, stride=2),
            network.Residual(32, [1]),
            network.Convolution(32, CODES, POINTS // 8, stride=POINTS // 8),
        )
        self.read = nn.Sequential(
            network.Convolution(2 * CODES + TIMING, 48, 3),
            network.Residual(48, [1, 2, 4, 8, 16, 1]),
            nn.Conv2d(48, 5, 1),
        )

    def forward(self, x: Tensor) -> Tensor:
        batch, beats, _ = x.shape
        # The cycles of a lead lie end to end, so that the last stride gives one code for each.
        curves = x[..., :-TIMING].reshape(batch, beats, 2, -1).transpose(1, 2).reshape(2 * batch, 1, -1, CURVES)
        codes = self.encode(curves.permute(0, 3, 1, 2)).permute(0, 2, 3, 1).reshape(batch, 2, beats, CODES)
        pooled = torch.cat([codes.mean(1), codes.amax(1), x[..., -TIMING:].to(codes.dtype)], -1)
        logits: Tensor = self.read(pooled[:, None].permute(0, 3, 1, 2))
        return logits.flatten(2)


def main() -> None:
    args = network.arguments(__doc__, steps=3000, needs_features=True)
    examples, model = Waterfalls(args.data, args.features, args.hold_out, SHARES), WaterfallNetwork()

    def loss() -> Tensor:
        batch = zip(*(examples.one() for _ in range(BATCH)), strict=True)
        cycles, normal, timing, y = (torch.from_numpy(np.stack(part)) for part in batch)
        with torch.autocast("cpu", enabled=False):
            curves = beside_usual(cycles, normal).transpose(1, 2).flatten(2)
        logits = model(torch.cat([curves, timing.transpose(1, 2)], -1)).float()
        classes = network.classes_beside_af(logits[:, :4], y[:, CLASS], (y[:, AF] != 0) & (y[:, CLASS] != 1))
        return classes + 0.3 * network.masked_binary(logits[:, 4], y[:, AF])

    network.fit(model, loss, args.steps, rate=0.01, optimiser=network.with_muon)
    network.export(model, torch.zeros(1, BEATS, 2 * POINTS * CURVES + TIMING), [1], ["logits"], args.out)


if __name__ == "__main__":
    main()

"""The four published beat detectors. Each takes (batch, 1, samples) at 250 Hz and gives (batch, 1, frames) logits."""

import torch
from torch import Tensor, nn

from network import Convolution, Recurrent

KERNELS = [11, 7, 7, 5, 5, 5]
DILATIONS = [[1, 1, 1, 1, 1, 1], [1, 2, 4, 8, 8, 8], [1, 4, 8, 16, 32, 64]]
WIDTHS = [1, 8, 16, 16, 16, 16, 16]
POOLED_AFTER = [0, 2, 5]


def dilated_block(dilations: list[int]) -> nn.Module:
    layers: list[nn.Module] = []
    for i, (kernel, dilation) in enumerate(zip(KERNELS, dilations, strict=True)):
        layers.append(Convolution(WIDTHS[i], WIDTHS[i + 1], kernel, dilation=dilation))
        if i in POOLED_AFTER:
            layers.append(nn.MaxPool2d((1, 2)))
    return nn.Sequential(*layers)


class DilatedCnn(nn.Module):
    """Three dilated blocks, squeeze-and-excitation and three dense layers; with `recurrent`, two LSTM layers too."""

    def __init__(self, recurrent: bool = False) -> None:
        super().__init__()
        width = len(DILATIONS) * WIDTHS[-1]
        self.blocks = nn.ModuleList(dilated_block(dilations) for dilations in DILATIONS)
        self.recurrent = Recurrent(width, width // 2, layers=2) if recurrent else None
        self.excite = nn.Sequential(nn.Conv2d(width, 12, 1), nn.ReLU(), nn.Conv2d(12, width, 1), nn.Sigmoid())
        self.dense = nn.Sequential(Convolution(width, 32, 1), Convolution(32, 16, 1), nn.Conv2d(16, 1, 1))

    def forward(self, x: Tensor) -> Tensor:
        features = torch.cat([block(x.unsqueeze(2)) for block in self.blocks], dim=1)
        if self.recurrent is not None:
            features = features + self.recurrent(features)
        return self.dense(features * self.excite(features.mean(3, keepdim=True))).flatten(2)


class Lstm(nn.Module):
    """Two bidirectional LSTM layers and a dense one. A step takes eight samples."""

    STEP = 8

    def __init__(self) -> None:
        super().__init__()
        self.recurrent = Recurrent(self.STEP, 32, layers=2)
        self.dense = nn.Conv2d(64, 1, 1)

    def forward(self, x: Tensor) -> Tensor:
        steps = x.reshape(x.shape[0], 1, -1, self.STEP).permute(0, 3, 1, 2)
        return self.dense(self.recurrent(steps)).flatten(2)


class UNet(nn.Module):
    """Six layers that each halve the length, and their mirror. Each skip connection is a sum."""

    def __init__(self) -> None:
        super().__init__()
        kernels, widths = [9, 9, 6, 6, 3, 3], [1, 16, 16, 32, 32, 64, 64]
        self.down, self.up = nn.ModuleList(), nn.ModuleList()
        for kernel, narrow, wide in zip(kernels, widths, widths[1:], strict=False):
            shape = {"kernel_size": (1, kernel), "stride": (1, 2), "padding": (0, (kernel - 1) // 2)}
            self.down.append(nn.Sequential(nn.Conv2d(narrow, wide, **shape), nn.BatchNorm2d(wide), nn.LeakyReLU(0.25)))
            up = nn.ConvTranspose2d(wide, narrow, output_padding=(0, kernel % 2), **shape)
            self.up.append(up if narrow == 1 else nn.Sequential(up, nn.BatchNorm2d(narrow), nn.LeakyReLU(0.25)))

    def forward(self, x: Tensor) -> Tensor:
        levels = [x.unsqueeze(2)]
        for layer in self.down:
            levels.append(layer(levels[-1]))
        y = levels.pop()
        for layer in reversed(self.up[1:]):
            y = layer(y) + levels.pop()
        return self.up[0](y).flatten(2)

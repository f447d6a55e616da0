"""Building blocks, the training loop and the ONNX export that all networks share.

Signals are pictures one row high, (batch, channels, 1, time): a CPU trains that layout fastest.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from muon import Muon

# A processor without these instructions would emulate them, far slower than it runs 32-bit floats.
HAS_BFLOAT16 = torch.ops.mkldnn._is_mkldnn_bf16_supported()


class Convolution(nn.Module):
    """Convolution, batch norm and ReLU, keeping `length / stride` samples."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> None:
        super().__init__()
        padding = (dilation * (kernel - 1) + 1 - stride) // 2
        self.layer = nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu(self.norm(self.layer(x)))


class Residual(nn.Module):
    """Dilated convolutions, each added to its own input."""

    def __init__(self, channels: int, dilations: list[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(Convolution(channels, channels, 3, dilation=d) for d in dilations)

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.layers:
            x = x + layer(x)
        return x


class Context(nn.Module):
    """Adds a wide view, computed at a quarter of the rate."""

    def __init__(self, channels: int, inner: int, dilations: list[int]) -> None:
        super().__init__()
        self.slow = nn.Sequential(Convolution(channels, inner, 4, stride=4), Residual(inner, dilations))
        self.back = Convolution(inner, channels, 1)

    def forward(self, x: Tensor) -> Tensor:
        return x + functional.interpolate(self.back(self.slow(x)), scale_factor=(1.0, 4.0))


class Recurrent(nn.Module):
    """Bidirectional LSTM layers along time. It gives twice `hidden` channels."""

    def __init__(self, inputs: int, hidden: int, layers: int) -> None:
        super().__init__()
        self.layers = nn.LSTM(inputs, hidden, layers, bidirectional=True)

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            steps, _ = self.layers(x.flatten(2).permute(2, 0, 1).float())
        return steps.permute(1, 2, 0).unsqueeze(2)


def shrink(writers: nn.Module, readers: list[nn.Module], factor: float) -> None:
    """Divides what the convolutions in `writers` give, and multiplies what those in `readers` take, so that no output
    changes. Isoline's 16-bit values end at 16."""
    for writer in (module for module in writers.modules() if isinstance(module, Convolution)):
        writer.norm.weight.data /= factor
        writer.norm.bias.data /= factor
    for reader in (module for part in readers for module in part.modules() if isinstance(module, Convolution)):
        reader.layer.weight.data *= factor


def masked_binary(logits: Tensor, target: Tensor) -> Tensor:
    """Binary cross-entropy over the places where the target is not negative."""
    known = target >= 0
    loss = functional.binary_cross_entropy_with_logits(logits, target.clamp(min=0), reduction="none")
    return (loss * known).sum() / known.sum().clamp(min=1)


def masked_classes(logits: Tensor, target: Tensor) -> Tensor:
    loss = functional.cross_entropy(logits, target.long(), ignore_index=-1, reduction="sum", label_smoothing=0.005)
    return loss / (target >= 0).sum().clamp(min=1)


def classes_beside_af(logits: Tensor, target: Tensor, in_af: Tensor) -> Tensor:
    """Fibrillation is found apart from the classes, and there an early beat counts as normal."""
    normal = torch.where(in_af, torch.logaddexp(logits[:, 0], logits[:, 1]), logits[:, 0])
    merged = torch.stack([normal, logits[:, 1].masked_fill(in_af, -8), *logits[:, 2:].unbind(1)], dim=1)
    return masked_classes(merged, target)


def arguments(
    description: str | None, steps: int, needs_features: bool = False, models: list[str] | None = None
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    if models:
        parser.add_argument("model", choices=models)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("out", type=Path, help="the ONNX file to write")
    if needs_features:
        parser.add_argument("features", type=Path, help="folder that `workbench features` filled")
    parser.add_argument("--hold-out", type=int, help="leave this fold of patients out")
    parser.add_argument("--steps", type=int, default=steps)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    return parser.parse_args()


def with_adam(model: nn.Module, steps: int, rate: float) -> Callable[[int], None]:
    optimiser = torch.optim.AdamW(model.parameters(), rate, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.1)

    def update(_: int) -> None:
        optimiser.step()
        schedule.step()

    return update


def with_muon(model: nn.Module, steps: int, rate: float) -> Callable[[int], None]:
    """Adam keeps the norms and the output layers. The rate rises briefly, holds, and then falls to zero."""
    filters = [module.layer.weight for module in model.modules() if isinstance(module, Convolution)]
    others = [parameter for parameter in model.parameters() if all(parameter is not weights for weights in filters)]
    muon, adam = Muon(filters), torch.optim.AdamW(others, betas=(0.9, 0.99))

    def update(step: int) -> None:
        adam.param_groups[0]["lr"] = now = rate * min(step / (0.03 * steps), 1, (steps + 1 - step) / (0.7 * steps))
        adam.step()
        muon.step(now)

    return update


def fit(
    model: nn.Module,
    loss_of_batch: Callable[[], Tensor],
    steps: int,
    rate: float = 8e-3,
    optimiser: Callable[[nn.Module, int, float], Callable[[int], None]] = with_adam,
) -> None:
    for parameter in (p for p in model.parameters() if p.dim() == 4):
        parameter.data = parameter.data.to(memory_format=torch.channels_last)
    update, total = optimiser(model, steps, rate), 0.0
    for step in range(1, steps + 1):
        with torch.autocast("cpu", enabled=HAS_BFLOAT16):
            loss = loss_of_batch()
        model.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(model.parameters(), 2.0)
        update(step)
        total += loss.item()
        if step % 200 == 0:
            print(f"step {step}: loss {total / 200:.4f}", flush=True)
            total = 0.0
    model.eval()


def export(model: nn.Module, example: Tensor, free_axes: list[int], outputs: list[str], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    axes = {"input": {axis: f"axis{axis}" for axis in free_axes}}
    torch.onnx.export(
        model, (example,), path, input_names=["input"], output_names=outputs, dynamic_axes=axes, dynamo=False
    )


def describe(path: Path, **properties: str) -> None:
    """Writes into a model's metadata what Isoline has to know to feed it."""
    model = onnx.load(path)
    onnx.helper.set_model_props(model, properties)
    onnx.save(model, path)

"""The Muon optimiser (Jordan and others, 2024), which takes these small networks further in a step than Adam does.

PyTorch's own takes only matrices, and works in 16-bit floats, which many processors emulate slowly.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.95
DECAY = 0.05


def orthogonal(matrix: Tensor) -> Tensor:
    """The same directions, each with a singular value near one, by five steps of Newton and Schulz."""
    if len(matrix) > matrix.shape[1]:
        return orthogonal(matrix.T).T
    x = matrix / (matrix.square().sum().sqrt() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


class Muon:
    """For the filters of convolutions."""

    def __init__(self, filters: Iterable[Tensor]) -> None:
        self.momenta = [(weights, torch.zeros_like(weights)) for weights in filters]

    def step(self, rate: float) -> None:
        for weights, momentum in self.momenta:
            assert weights.grad is not None
            momentum.lerp_(weights.grad, 1 - MOMENTUM)
            update = orthogonal(weights.grad.lerp(momentum, MOMENTUM).flatten(1))
            # This size matches that of Adam's steps, so that the two share a rate.
            size = 0.2 * rate * max(update.shape) ** 0.5
            weights.detach().mul_(1 - rate * DECAY).sub_(update.reshape(weights.shape), alpha=size)

"""The optimiser. `learn` has the same in src/network/optimiser.rs, and a test compares the two."""

import torch
from torch import Tensor

from network import Network

MUON_RATE, ADAM_RATE, MOMENTUM = 0.007, 0.002, 0.9

DECAY = 0.00016
"""The share by which the inner kernels shrink in each step, at the full rate."""


def orthogonal(update: Tensor) -> Tensor:
    """Brings every singular value near 1 by Newton-Schulz steps."""
    matrix = update.reshape(len(update), -1)
    tall = matrix.shape[0] > matrix.shape[1]
    matrix = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return (matrix.T if tall else matrix).reshape(update.shape)


class Optimiser:
    """Jordan's Muon for the inner kernels, since it needs far fewer steps than Adam, and Adam for the rest."""

    def __init__(self, network: Network, precision: torch.dtype) -> None:
        """Muon's products have this `precision`."""
        self.inner = {layer.weight: torch.zeros_like(layer.weight) for layer in network.layers[1:-1]}
        others = [each for each in network.parameters() if each not in self.inner]
        self.rate, self.adam_rate = (torch.zeros((), device=others[0].device) for _ in range(2))
        on_gpu, self.precision = others[0].is_cuda, precision
        self.adam = torch.optim.Adam(others, self.adam_rate, (MOMENTUM, 0.99), fused=on_gpu, capturable=on_gpu)

    def set_rate(self, share: float) -> None:
        self.rate.fill_(share)
        self.adam_rate.fill_(ADAM_RATE * share)

    def step(self) -> None:
        self.adam.step()
        with torch.no_grad():
            kept, pace = 1 - DECAY * self.rate, MUON_RATE * self.rate
            for weight, momentum in self.inner.items():
                momentum.lerp_(weight.grad, 1 - MOMENTUM)
                change = orthogonal(weight.grad.lerp(momentum, MOMENTUM).to(self.precision))
                weight.mul_(kept).addcmul_(change, pace, value=-1)

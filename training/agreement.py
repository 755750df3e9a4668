"""Prints the targets, the loss and three steps of the optimiser for fixed inputs.

python training/agreement.py > training/agreement.json

The tests of src/learn/agreement.rs compare `learn` with that file.
"""

import json
from typing import Any

import numpy as np
import torch
from fields import DIAMETER
from loss import losses
from optimiser import Optimiser
from torch import Tensor
from truth import depths, sizes, truth

from network import Network


def scattered(count: int, seed: int) -> Tensor:
    """Numbers from -0.5 to 0.5 without an evident order."""
    index = torch.arange(count)
    return (index * index % 1_000_003 * 7919 + seed * index) % 1009 / 1009 - 0.5


def listed(values: Any) -> list[float]:
    return [round(float(value), 5) for value in values.flatten()]


def targets_and_loss() -> dict[str, Any]:
    """Those of two objects that touch and one that does not. The outermost pixels are a margin."""
    y, x = np.indices((20, 20))
    discs = [np.hypot(y - 7, x - 6) < 5, np.hypot(y - 8, x - 13) < 5.5, np.hypot(y - 16, x - 5) < 2.5]
    labels = np.select(discs, [1, 2, 3]).astype(np.uint16)
    depth, deepest = depths(labels)
    levels, size = (255 * depth / deepest.take(labels)).round(), 2 * sizes(labels)
    targets = torch.from_numpy(truth(labels, size, share=levels / 255).targets[1:-1, 1:-1])
    logits = (6 * scattered(targets.numel(), 1)).reshape(targets.shape).requires_grad_()
    known = torch.cat([targets, torch.ones(8, 8, 1)], 2)
    loss = losses(logits.permute(2, 0, 1)[:, None], known.permute(2, 0, 1)[:, None], torch.tensor([0.7])).sum()
    loss.backward()
    given = {"labels": labels.ravel().tolist(), "depths": levels.astype(int).ravel().tolist()}
    octaves = listed(np.log2(size.clip(1) / (2 * DIAMETER)))
    return given | {
        "octaves": octaves,
        "targets": listed(targets),
        "loss": loss.item(),
        "slopes": listed(64 * logits.grad),
    }


def changes() -> list[float]:
    """What three steps do to some of the weights, in thousandths. They are in the order of a model's file."""
    network = Network()
    parameters = [
        each for layer in network.layers for each in (layer.weight, layer.bias, layer.hints) if each is not None
    ]

    def fill(tensors: list[Tensor], seed: int) -> Tensor:
        counts = [each.numel() for each in tensors]
        values = scattered(sum(counts), seed)
        for tensor, part in zip(in_file_order(tensors), values.split(counts), strict=True):
            tensor.copy_(part.reshape(tensor.shape))
        return values

    def in_file_order(tensors: list[Tensor]) -> list[Tensor]:
        return [each.data.permute(0, 2, 3, 1) if each.ndim == 4 else each.data for each in tensors]

    start, optimiser = fill(parameters, 2), Optimiser(network, torch.float32)
    optimiser.set_rate(0.7)
    for seed in range(3, 6):
        for each in parameters:
            each.grad = torch.empty_like(each)
        fill([each.grad for each in parameters], seed)
        optimiser.step()
    return listed(1000 * (torch.cat([each.flatten() for each in in_file_order(parameters)]) - start)[::1999])


if __name__ == "__main__":
    print(json.dumps(targets_and_loss() | {"changes": changes()}, separators=(",", ":")))

"""Trains one of the networks of the bright and dark modes, and writes its weights into the source tree.

python training/train.py plane|volume|size DATA_DIR
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from examples import SIZES, Example, examples
from network import NETWORKS, Network
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

WEIGHTS = Path(__file__).resolve().parent.parent / "src" / "costs" / "blobs" / "weights"
STEPS = {"plane": 7000, "volume": 6000, "size": 4000}
# The side of a crop, and the crops in a batch.
BATCH = {"plane": (48, 16), "volume": (24, 4), "size": (64, 16)}


def batches(rng: Generator, pool: list[Example], side: int, count: int, unit: int) -> Iterator[Tensor]:
    """Flipped crops, mostly near objects. Small examples make batches of their own, in multiples of `unit`."""
    groups: dict[tuple[int, ...], list[Example]] = {}
    for item in pool:
        groups.setdefault(tuple(min(n // unit * unit, side) for n in item.planes.shape[1:]), []).append(item)
    shapes = list(groups)
    while True:
        shape = shapes[rng.choice(len(shapes), p=[len(groups[shape]) / len(pool) for shape in shapes])]
        crops = []
        for index in rng.integers(len(groups[shape]), size=count):
            item = groups[shape][index]
            centre = rng.integers(item.planes.shape[1:])
            if len(item.centres) and rng.random() < 0.65:
                centre = item.centres[rng.integers(len(item.centres))]
            corner = (centre - rng.integers(shape)).clip(0, np.subtract(item.planes.shape[1:], shape))
            crop = item.planes[(slice(None), *(slice(c, c + n) for c, n in zip(corner, shape, strict=True)))]
            crop = np.flip(crop, tuple(axis + 1 for axis in range(len(shape)) if rng.random() < 0.5))
            crops.append(crop.swapaxes(-1, -2) if shape[-1] == shape[-2] and rng.random() < 0.5 else crop)
        yield torch.from_numpy(np.stack(crops)).float()


def features(batch: Tensor) -> Tensor:
    """As src/costs/blobs/relief.rs, under a contrast that is a little off."""
    gain = torch.exp(0.3 * torch.randn(len(batch), *[1] * (batch.ndim - 2)))
    signal, peak = gain * batch[:, 0], gain * batch[:, 1]
    return torch.stack([signal / (0.25 + signal.abs()).sqrt(), (signal / (peak + 0.1)).clamp(-1, 2)], -1).movedim(-1, 1)


def outline_loss(logits: Tensor, batch: Tensor) -> Tensor:
    """Cross entropy of "inside an object" and of "on a seam". Seams are rare, so they count for more."""
    inside = functional.binary_cross_entropy_with_logits(logits[:, 0], batch[:, 2])
    return inside + 1.5 * functional.binary_cross_entropy_with_logits(logits[:, 1], batch[:, 3], 1 + batch[:, 3])


def size_loss(logits: Tensor, batch: Tensor) -> Tensor:
    """Cross entropy of "inside an object of this size", for each of SIZES, and of "none of these"."""
    octaves = batch[:, 3:].clamp(0.1).log2() - torch.tensor(np.log2(SIZES), dtype=torch.float32)[:, None, None]
    shares = functional.avg_pool2d(batch[:, 2:3] * (1 - 2 * octaves.abs()).clamp(0), 2)
    return functional.cross_entropy(logits, torch.cat([shares, 1 - shares.sum(1, keepdim=True)], 1))


def orthogonal(update: Tensor) -> Tensor:
    """Brings every singular value near 1 by Newton-Schulz steps, as Jordan's Muon optimiser does."""
    matrix = update.reshape(len(update), -1)
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.reshape(update.shape)


def train(name: str, pool: list[Example], steps: int, rng: Generator) -> Network:
    """Muon for the inner weights, which needs far fewer steps than Adam, and Adam for the rest."""
    network = NETWORKS[name]()
    inner = {weight: torch.zeros_like(weight) for weight in network.layers[1:-1].parameters() if weight.ndim > 1}
    adam = torch.optim.Adam([weight for weight in network.parameters() if weight not in inner], fused=True)
    source, losses = batches(rng, pool, *BATCH[name], 4 * network.stride), []
    for step, batch in zip(range(steps), source, strict=False):
        # In bfloat16, PyTorch gives wrong gradients for thin stacks.
        thin = name == "volume" and batch.shape[2] < BATCH[name][0]
        with torch.autocast("cpu", enabled=not thin and torch.ops.mkldnn._is_mkldnn_bf16_supported()):
            logits = network(features(batch))
        loss = (size_loss if name == "size" else outline_loss)(logits.float().contiguous(), batch)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        rate = min((step + 1) / 100, 1 - step / steps)
        adam.param_groups[0]["lr"] = 0.003 * rate
        adam.step()
        with torch.no_grad():
            for weight, momentum in inner.items():
                momentum.lerp_(weight.grad, 0.05)
                weight.mul_(1 - 0.0003 * rate).sub_(orthogonal(weight.grad.lerp(momentum, 0.95)), alpha=0.012 * rate)
        losses.append(loss.item())
        if (step + 1) % 500 == 0:
            print(f"step {step + 1}: loss {np.mean(losses[-500:]):.4f}", flush=True)
            network.save(WEIGHTS / f"{name}.f16")
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description="Trains one of the networks of the bright and dark modes.")
    parser.add_argument("network", choices=list(NETWORKS))
    parser.add_argument("data", type=Path, help="the folder that holds nuclei2d and stained2d")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    pool = examples(np.random.default_rng(0), arguments.network, arguments.data)
    network = train(arguments.network, pool, STEPS[arguments.network], np.random.default_rng(1))
    network.save(WEIGHTS / f"{arguments.network}.f16")


if __name__ == "__main__":
    main()

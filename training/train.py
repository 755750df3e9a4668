"""Trains an embedded network, on one core.

python training/train.py SHARED_DIR -o src/network/embedded.safetensors
python training/train.py SHARED_DIR -o src/network/cells.safetensors --cells COMMAND --start WEIGHTS
python training/train.py SHARED_DIR -o src/network/heaps.safetensors --heaps --start WEIGHTS

It writes the weights and a checkpoint beside them as it goes, and goes on from that checkpoint when run again.
"""

import argparse
import copy
import functools
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import torch
from cell_scenes import CellScenes
from features import COUNT
from fields import SIDE
from heap_scenes import HeapScenes
from numpy.random import Generator
from scenes import HINTS, Scenes
from split import CELL_SHARES, SHARES
from torch import Tensor
from torch.nn import functional

from network import Network

STEPS = 32000
CROP, BATCH = 88, 12
POOL = 1500
"""Scenes are slow to make, so each step makes only a few new ones, and takes its crops from the latest POOL."""


def batches(rng: Generator, scenes: Scenes | CellScenes) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
    """Flipped crops of the scenes' maps, with their hints and weights."""
    pool = [scenes.take() for _ in range(POOL // 5)]
    while True:
        pool = pool[scenes.FRESH - POOL :] + [scenes.take() for _ in range(scenes.FRESH)]
        chosen = [pool[index] for index in rng.integers(len(pool), size=BATCH)]
        crops = np.empty((BATCH, CROP, CROP, pool[0].maps.shape[2]), np.float32)
        for crop, scene in zip(crops, chosen, strict=True):
            y, x = rng.integers(SIDE - CROP + 1, size=2)
            part = scene.maps[y : y + CROP, x : x + CROP][:: rng.choice([-1, 1]), :: rng.choice([-1, 1])]
            crop[...] = part if scene.hints[HINTS.index("across")] or rng.random() < 0.5 else part.swapaxes(0, 1)
        hints, weights = np.stack([scene.hints for scene in chosen]), [scene.weight for scene in chosen]
        yield torch.from_numpy(crops), torch.from_numpy(hints), torch.tensor(weights)


def losses(logits: Tensor, maps: Tensor, weights: Tensor) -> Tensor:
    """The loss of each output. Boundaries are rare and decide which objects there are, so they count for more."""
    logits, targets = (values.permute(3, 0, 1, 2).contiguous() for values in (logits, maps[..., COUNT:]))
    (inside, boundary, _, _, octaves, known), weights = targets, weights[:, None, None]
    entropy = functional.binary_cross_entropy_with_logits(logits[:4], targets[:4], reduction="none")
    size = functional.smooth_l1_loss(logits[4], octaves, reduction="none", beta=0.2)
    outline = known * weights
    factors = [outline, outline * (1.5 + 1.5 * boundary), 2.5 * outline, 0.6 * known]
    parts = [(loss * factor).mean() for loss, factor in zip(entropy, factors, strict=True)]
    return torch.stack([*parts, 0.25 * (size * known * inside * (octaves.abs() < 1.5)).mean()])


def orthogonal(update: Tensor) -> Tensor:
    """Brings every singular value near 1 by Newton-Schulz steps, as Jordan's Muon optimiser does."""
    matrix = update.reshape(len(update), -1)
    tall = matrix.shape[0] > matrix.shape[1]
    matrix = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return (matrix.T if tall else matrix).reshape(update.shape)


def train(
    network: Network,
    scenes: Callable[[Generator], Scenes | CellScenes],
    output: Path,
    steps: int,
    seed: int,
    pace: float,
    precision: torch.dtype,
) -> None:
    """The inner kernels are optimised by Muon, which needs far fewer steps than Adam, and the rest by Adam.

    The convolutions and Muon's products have this `precision`. The weights and the loss always have 32 bits.
    """
    checkpoint, first = output.with_suffix(".checkpoint"), 0
    average = copy.deepcopy(network)
    inner = {layer.weight: torch.zeros_like(layer.weight) for layer in network.layers[1:-1]}
    adam = torch.optim.Adam([each for each in network.parameters() if each not in inner], betas=(0.9, 0.99), fused=True)
    if checkpoint.exists():
        first, *states = torch.load(checkpoint)
        for part, state in zip((network, average, adam), states, strict=True):
            part.load_state_dict(state)
    rng, started, recent = np.random.default_rng([seed, first]), time.monotonic(), []
    supply = batches(rng, scenes(rng))
    for step, (maps, hints, weights) in zip(range(first, steps), supply, strict=False):
        with torch.autocast("cpu", torch.bfloat16, enabled=precision == torch.bfloat16):
            logits = network(maps[..., :COUNT].to(precision).contiguous(), hints)
        parts = losses(logits.float(), maps, weights)
        network.zero_grad()
        parts.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, error_if_nonfinite=True)
        rate = pace * min((step + 1) / 100, 1, (1 - step / steps) / 0.7)
        adam.param_groups[0]["lr"] = 0.002 * rate
        adam.step()
        with torch.no_grad():
            for weight, momentum in inner.items():
                momentum.lerp_(weight.grad, 0.05)
                change = orthogonal(weight.grad.lerp(momentum, 0.95).to(precision))
                weight.mul_(1 - 0.00016 * rate).sub_(change, alpha=0.007 * rate)
            for mean, weight in zip(average.parameters(), network.parameters(), strict=True):
                mean.lerp_(weight, max(0.003, 10 / (step + 10)))
        recent.append(parts.detach().numpy())
        if (step + 1) % 250 == 0 or step + 1 == steps:
            print(f"step {step + 1}, {time.monotonic() - started:.0f} s: {np.mean(recent, 0).round(4)}", flush=True)
            recent.clear()
            average.save(output)
            spare = output.with_suffix(".part")
            torch.save([step + 1, network.state_dict(), average.state_dict(), adam.state_dict()], spare)
            spare.replace(checkpoint)
    checkpoint.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Trains an embedded network.")
    parser.add_argument("shared", type=Path, help="the folder that holds data and corpus")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the safetensors file to write")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to go on from, in place of random ones")
    parser.add_argument("--rate", type=float, default=1.0, help="multiplies the learning rate")
    short = "multiply in 16 bits, which is faster on processors with AVX-512 BF16 and far slower on others"
    parser.add_argument("--bfloat16", action="store_true", help=short)
    cells = "train the network for whole cells, round the nuclei that this build of the convexcut command finds"
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--heaps", action="store_true", help="train the network for objects that hide one another")
    which.add_argument("--cells", type=Path, metavar="COMMAND", help=cells)
    names = [Path(name).name for name in SHARES | CELL_SHARES]
    parser.add_argument("--without", nargs="+", default=[], choices=names, metavar="SET", help="sets to leave out")
    parser.add_argument(
        "--twice", nargs="+", default=[], choices=names, metavar="SET", help="sets to show twice as often"
    )
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(0)
    plain = HeapScenes if given.heaps else Scenes
    kind = functools.partial(CellScenes, command=given.cells) if given.cells else plain
    factors = dict.fromkeys(given.twice, 2.0) | dict.fromkeys(given.without, 0.0)
    scenes = functools.partial(kind, shared=given.shared, factors=factors)
    torch.manual_seed(given.seed)
    network = Network(cells=given.cells is not None, diameter=plain.SIZE)
    if given.start:
        network.load(given.start)
    precision = torch.bfloat16 if given.bfloat16 else torch.float32
    train(network, scenes, given.output, given.steps, given.seed, given.rate, precision)


if __name__ == "__main__":
    main()

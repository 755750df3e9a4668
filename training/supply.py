"""Batches for the training: the two exposures of each scene, each turned, mirrored and shifted in its own way."""

import traceback
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from cell_scenes import CellScenes
from features import COUNT
from fields import SIDE
from scenes import HINTS, Scene, Scenes
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

SHIFT = 8
"""Two crops of a scene lie at most this many pixels apart, which is the width of the network's coarsest pixels."""
CROP = SIDE - SHIFT

STEPS_IN_POOL = 1000
"""Scenes are slow to make, so each step makes only a few, and takes its crops from those of this many steps."""


class Stream(IterableDataset):
    """Lots of `count` new scenes: their maps, hints and weights. Each worker process has a seed of its own."""

    def __init__(self, scenes: Scenes | CellScenes, count: int, seed: list[int]) -> None:
        self.scenes, self.count, self.seed = scenes, count, seed

    def take(self) -> Scene:
        """Among millions of random scenes a few are degenerate, and must not end the run."""
        for _ in range(10):
            try:
                scene = self.scenes.take()
            except (ValueError, IndexError, ArithmeticError):
                traceback.print_exc()
                continue
            if np.abs(scene.maps).max() < 1e4:
                return scene
        raise RuntimeError("ten scenes in a row could not be drawn")

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        worker = get_worker_info()
        self.scenes.rng = np.random.default_rng([*self.seed, worker.id if worker else 0])
        while True:
            lot = [self.take() for _ in range(self.count)]
            maps = torch.stack([torch.from_numpy(scene.maps).half() for scene in lot])
            hints = torch.from_numpy(np.stack([scene.hints for scene in lot]))
            yield maps, hints, torch.tensor([scene.weight for scene in lot])


@dataclass
class Batch:
    """Crops, of which the second half shows the same scenes as the first."""

    features: Tensor
    targets: Tensor
    hints: Tensor
    weights: Tensor
    common: Tensor
    """For each pixel that both crops of a scene have, its index within each crop."""


class Pool:
    """The latest scenes, on the device that trains."""

    def __init__(self, stream: Stream, workers: int, device: torch.device) -> None:
        options = {"prefetch_factor": 8, "multiprocessing_context": "fork"} if workers else {}
        self.lots = iter(DataLoader(stream, None, num_workers=workers, pin_memory=device.type == "cuda", **options))
        self.count, self.steps, self.device = stream.count, 0, device
        size = STEPS_IN_POOL * self.count
        self.parts = [part.new_empty((size, *part.shape[1:]), device=device) for part in next(self.lots)]
        self.filled = torch.zeros((), device=device)

    def renew(self) -> None:
        """Puts new scenes in the place of the oldest."""
        first, self.steps = self.steps % STEPS_IN_POOL * self.count, self.steps + 1
        for part, new in zip(self.parts, next(self.lots), strict=True):
            part[first : first + self.count].copy_(new, non_blocking=True)
        self.filled.fill_(min(self.steps, STEPS_IN_POOL) * self.count)

    def batch(self, pairs: int) -> Batch:
        """Nothing here waits for the device, so that a GPU can record the steps once and replay them."""
        (maps, hints, weights), device = self.parts, self.device
        chosen = (torch.rand(pairs, device=device) * (self.filled - 0.01)).long().repeat(2)
        starts = torch.randint(SHIFT + 1, (2, 2 * pairs, 1, 1), device=device)
        *mirrored, swapped = torch.rand(3, 2 * pairs, 1, 1, device=device) < 0.5
        swapped = swapped & (hints[chosen, HINTS.index("across"), None, None] == 0)

        def flipped(axis: int, places: Tensor) -> Tensor:
            return torch.where(mirrored[axis], CROP - 1 - places, places)

        def swap(y: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
            return torch.where(swapped, x, y), torch.where(swapped, y, x)

        line = torch.arange(CROP, device=device)
        y, x = (starts[axis] + flipped(axis, places) for axis, places in enumerate(swap(line[:, None], line)))
        crops = maps[chosen[:, None, None], y, x]
        features = torch.cat([crops[:pairs, ..., :COUNT], crops[pairs:, ..., COUNT : 2 * COUNT]])
        y, x = swap(flipped(0, line[SHIFT:, None] - starts[0]), flipped(1, line[SHIFT:] - starts[1]))
        return Batch(features, crops[..., 2 * COUNT :], hints[chosen], weights[chosen], (y * CROP + x).flatten(1))

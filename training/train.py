"""Trains an embedded network, on a GPU if there is one.

python training/train.py SHARED_DIR -o src/network/embedded.safetensors
python training/train.py SHARED_DIR -o src/network/cells.safetensors --cells COMMAND --start WEIGHTS
python training/train.py SHARED_DIR -o src/network/heaps.safetensors --heaps --start WEIGHTS

It writes the weights and a checkpoint beside them as it goes, and goes on from that checkpoint when run again.
"""

import argparse
import copy
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from cell_scenes import CellScenes
from features import library
from heap_scenes import HeapScenes
from loss import STEADINESS, disagreement, losses
from optimiser import Optimiser
from scenes import Scenes
from split import CELL_SHARES, SHARES
from supply import Pool, Stream

from network import Network

SAVED_EVERY = 1000

WARM_UP = 100
"""The rate rises over this many steps. A GPU then records one step, and replays that from there on."""


class Training:
    """A network, and the running mean of its weights, which is what gets saved."""

    def __init__(self, network: Network, pool: Pool, pairs: int, precision: torch.dtype) -> None:
        """The convolutions have this `precision`. The weights and the loss always have 32 bits."""
        self.network, self.pool, self.pairs, self.precision = network.to(pool.device), pool, pairs, precision
        self.mean, self.optimiser = copy.deepcopy(network), Optimiser(network, precision)
        self.mean_share, self.losses = torch.zeros((), device=pool.device), torch.zeros(6, device=pool.device)
        self.taken, self.graph = 0, None

    def descend(self) -> None:
        batch, is_short = self.pool.batch(self.pairs), self.precision == torch.bfloat16
        with torch.autocast(self.pool.device.type, torch.bfloat16, enabled=is_short, cache_enabled=False):
            logits = self.network(batch.features.to(self.precision), batch.hints)
        logits, targets = (maps.permute(3, 0, 1, 2).contiguous().float() for maps in (logits, batch.targets))
        parts = torch.cat([losses(logits, targets, batch.weights), disagreement(logits, batch.common)[None]])
        self.network.zero_grad()
        (parts[:-1].sum() + STEADINESS * parts[-1]).backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2.0)
        self.optimiser.step()
        with torch.no_grad():
            self.losses += parts
            for mean, weight in zip(self.mean.parameters(), self.network.parameters(), strict=True):
                mean.lerp_(weight, self.mean_share)

    def step(self, step: int, steps: int, rate: float) -> None:
        """Takes one of the `steps`. The rate falls to 0 over the last 70% of them."""
        self.taken += 1
        self.optimiser.set_rate(rate * min(self.taken / WARM_UP, 1, (1 - step / steps) / 0.7))
        self.mean_share.fill_(max(0.003, 10 / (step + 10)))
        if self.pool.device.type == "cuda" and self.taken == WARM_UP:
            self.graph = torch.cuda.CUDAGraph()
            with torch.cuda.graph(self.graph, stream=torch.cuda.current_stream(), capture_error_mode="thread_local"):
                self.descend()
        if self.graph:
            self.graph.replay()
        else:
            self.descend()


def train(network: Network, scenes: Scenes | CellScenes, given: argparse.Namespace) -> None:
    checkpoint, first = given.output.with_suffix(".checkpoint"), 0
    if checkpoint.exists():
        first, weights, mean = torch.load(checkpoint, "cpu")
        network.load_state_dict(weights)
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    pool = Pool(Stream(scenes, given.fresh, [given.seed, first]), given.workers, device)
    if device.type == "cuda":  # Steps cannot be recorded on the default stream.
        torch.cuda.set_stream(torch.cuda.Stream())
        torch.backends.cudnn.benchmark = True
    training = Training(network, pool, given.pairs, torch.bfloat16 if given.bfloat16 else torch.float32)
    if first:
        training.mean.load_state_dict(mean)
    started, saved = time.monotonic(), first
    for step in range(first, given.steps):
        pool.renew()
        training.step(step, given.steps, given.rate)
        if (step + 1) % SAVED_EVERY == 0 or step + 1 == given.steps:
            means, saved = training.losses.cpu().numpy() / (step + 1 - saved), step + 1
            training.losses.zero_()
            print(f"step {step + 1}, {time.monotonic() - started:.0f} s: {means.round(4)}", flush=True)
            if not np.isfinite(means).all():
                raise SystemExit("the loss is no longer finite; run this again with a lower --rate")
            training.mean.save(given.output)
            spare = given.output.with_suffix(".part")
            torch.save([step + 1, network.state_dict(), training.mean.state_dict()], spare)
            spare.replace(checkpoint)
    checkpoint.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Trains an embedded network.")
    parser.add_argument("shared", type=Path, help="the folder that holds data and corpus")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the safetensors file to write")
    parser.add_argument("--steps", type=int, default=32000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to go on from, in place of random ones")
    parser.add_argument("--rate", type=float, default=1.0, help="multiplies the learning rate")
    parser.add_argument("--pairs", type=int, default=4, help="the scenes in each step, each of which gives two crops")
    parser.add_argument("--fresh", type=int, default=2, help="the new scenes for each step")
    parser.add_argument("--workers", type=int, default=0, help="further processes, which make the scenes")
    short = "multiply in 16 bits, which is faster on GPUs and with AVX-512 BF16, and far slower on other processors"
    parser.add_argument("--bfloat16", action="store_true", help=short)
    cells = "train the network for whole cells, round the nuclei that this build of the convexcut command finds"
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--heaps", action="store_true", help="train the network for objects that hide one another")
    which.add_argument("--cells", type=Path, metavar="COMMAND", help=cells)
    names = [Path(name).name for name in SHARES | CELL_SHARES]
    parser.add_argument("--without", nargs="+", default=[], choices=names, metavar="SET", help="sets to leave out")
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(given.seed)
    cv2.setNumThreads(0)
    library()
    plain, sources = HeapScenes if given.heaps else Scenes, (np.random.default_rng(0), given.shared, given.without)
    network = Network(cells=given.cells is not None, diameter=plain.SIZE)
    if given.start:
        network.load(given.start)
    train(network, CellScenes(*sources, given.cells) if given.cells else plain(*sources), given)


if __name__ == "__main__":
    main()

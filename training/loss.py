"""The loss of the network's outputs. `learn` has the same in src/learn/targets.rs, and a test compares the two."""

import torch
from torch import Tensor
from torch.nn import functional

STEADINESS = 0.4
"""The weight of the disagreement between two crops of one scene."""


def losses(logits: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    """The loss of each output. Both maps have their outputs first, and the `targets` end with whether they are known.

    Boundaries are rare and decide which objects there are, so they count for more.
    """
    (inside, boundary, _, _, octaves, known), weights = targets, weights[:, None, None]
    entropy = functional.binary_cross_entropy_with_logits(logits[:4], targets[:4], reduction="none")
    size = functional.smooth_l1_loss(logits[4], octaves, reduction="none", beta=0.2)
    outline = known * weights
    factors = torch.stack([outline, outline * (1.5 + 1.5 * boundary), 2.5 * outline, 0.6 * known])
    return torch.cat(
        [(entropy * factors).mean((1, 2, 3)), 0.25 * (size * known * inside * (octaves.abs() < 1.5)).mean()[None]]
    )


def disagreement(logits: Tensor, common: Tensor) -> Tensor:
    """The symmetric Kullback-Leibler divergence of the two crops of each scene, on the pixels that they have in `common`.

    With it, a mirrored, shifted or spoiled image gives more nearly the same objects, and doubtful labels are fitted less.
    """
    first, second = logits[:4].flatten(2).gather(2, common.expand(4, -1, -1)).chunk(2, 1)
    return ((first.sigmoid() - second.sigmoid()) * (first - second)).mean((1, 2)).sum()

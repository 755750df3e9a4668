"""The nuclei that the network for whole cells is told of: their faults, and the distances to them."""

import cv2
import numpy as np
from fields import NUCLEUS_DIAMETER, SIDE, Array, field, pick
from numpy.random import Generator
from scipy import ndimage
from truth import CROSS

ROWS, COLUMNS = np.indices((SIDE, SIDE), np.float32)


def grown(nuclei: Array) -> Array:
    """The nuclei, one pixel larger all round."""
    return np.where(nuclei > 0, nuclei, cv2.dilate(nuclei, CROSS))


def with_faults(rng: Generator, nuclei: Array, missed: float, split: float) -> Array:
    """Nuclei as they might be found: displaced, too large or small, split, merged or spurious.

    A share of them are `missed`, and a share are `split`.
    """
    count, rate = int(nuclei.max()) + 1, pick(rng, 0, 0.02, 0.06)
    kept = (np.arange(count) * (rng.random(count) >= missed)).astype(np.uint16)
    nuclei, chance = kept.take(nuclei), rng.random()
    if chance < 0.25:
        nuclei = grown(nuclei)
    elif chance < 0.35:
        nuclei = nuclei * (cv2.erode(nuclei, CROSS) == nuclei)
    for label in np.flatnonzero(rng.random(count) < split + 0.6 * rate):
        own = nuclei == label
        if label == 0 or not own.any():
            continue
        if rng.random() * (split + 0.6 * rate) < split:
            side = rng.normal() * ROWS[own] + rng.normal() * COLUMNS[own]
            nuclei[own] = np.where(side > side.mean(), label + count, label)
        else:
            near = nuclei[(cv2.dilate(own.astype(np.uint8), CROSS, iterations=2) > 0) & ~own]
            nuclei[own] = near.max(initial=0) or label
    for extra in range(rng.poisson(25 * rate)):
        axes = NUCLEUS_DIAMETER * rng.uniform(0.2, 0.55) * rng.uniform(0.8, 1.2, 2)
        speck = cv2.ellipse(
            np.zeros_like(nuclei), (tuple(rng.uniform(0, SIDE, 2)), tuple(axes), 0), 2 * count + extra, -1
        )
        nuclei = np.where(nuclei > 0, nuclei, speck)
    x, y = (axis + rng.normal(0, 0.4) + 0.35 * field(rng, 8, SIDE) for axis in (COLUMNS, ROWS))
    return np.asarray(cv2.remap(nuclei, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE))


def distances(nuclei: Array, heights: Array | None = None) -> Array:
    """The maps of the distances to a nucleus and to a ridge, as FoundNuclei of src/network/features defines them.

    In a slice of a stack, `heights` gives each nucleus's distance from the slice. It has only a few different values.
    """
    result, nearest = np.full((2, *nuclei.shape), np.inf, np.float32), np.zeros_like(nuclei)
    above = np.zeros(nuclei.shape) if heights is None else heights.take(nuclei)
    for height in np.unique(above[nuclei > 0]):
        apart, (y, x) = ndimage.distance_transform_edt((nuclei == 0) | (above != height), return_indices=True)
        apart = np.hypot(apart, height)
        nearest, result[0] = np.where(apart < result[0], nuclei[y, x], nearest), np.minimum(apart, result[0])
    ridge = cv2.dilate(nearest, CROSS) != cv2.erode(nearest, CROSS)
    if ridge.any():
        result[1] = cv2.distanceTransform((~ridge).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return result


def made_up(rng: Generator, cells: Array, width: float) -> Array:
    """A nucleus for each cell of an image that shows none. A typical one is `width` across."""
    nuclei = np.zeros_like(cells)
    for label, box in enumerate(ndimage.find_objects(cells), 1):
        if box is None or np.count_nonzero(own := cells[box] == label) < 12:
            continue
        depth = ndimage.distance_transform_edt(np.pad(own, 1))[1:-1, 1:-1]
        y, x = pick(rng, *np.argwhere(depth >= rng.uniform(0.65, 0.95) * depth.max())).tolist()
        variances, axes = np.linalg.eigh(np.cov(np.nonzero(own)))
        stretch = min((variances[1] / max(variances[0], 0.1)) ** 0.12, 1.5)
        size, angle = width * np.exp(rng.normal(0, 0.12)), np.degrees(np.arctan2(*axes[:, 1]))
        oval = cv2.ellipse(np.zeros(own.shape, np.uint8), ((x, y), (size * stretch, size / stretch), angle), 1, -1)
        nuclei[box][(oval > 0) & (depth > 1)] = label
    return nuclei

"""From labels to targets: the outputs that the network should give."""

from dataclasses import dataclass

import cv2
import numpy as np
from fields import DIAMETER, Array, bell, distance, halve
from scipy import ndimage

OUTPUTS = ["inside", "boundary", "depth", "fit", "size"]

FIT_OCTAVES = 0.6
"""The output "fit" is a Gaussian, with this standard deviation, of how many octaves an object's size is from DIAMETER."""

CROSS, DISC = (cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (n, n)) for n in (3, 5))


def depths(labels: Array, known: Array | None = None) -> tuple[Array, Array]:
    """Each pixel's distance from its object's outline, and each label's greatest. The image's edge is no outline."""
    low = labels if known is None else np.where(known, labels, np.uint16(65535))
    edge = (cv2.dilate(labels, CROSS) != labels) | (cv2.erode(low, CROSS) < labels)
    depth = (distance(~edge) + 0.5) * (labels > 0)
    deepest = np.full(int(labels.max()) + 1, 0.5, np.float32)
    np.maximum.at(deepest, labels.ravel(), depth.ravel())
    return depth, deepest


def solid_shares(labels: Array, spacing: float) -> Array:
    """Each voxel's depth in its object, as a share of the greatest. An object ends halfway to the next slice."""
    result, times = np.zeros(labels.shape, np.float32), 2 * round(spacing / 2.5) + 1
    for label, tight in enumerate(ndimage.find_objects(labels), 1):
        if tight:
            box = tuple(slice(max(part.start - 1, 0), part.stop + 1) for part in tight)
            own = labels[box] == label
            depth = ndimage.distance_transform_edt(own.repeat(times, 0), (spacing / times, 1, 1))[times // 2 :: times]
            depth = np.maximum(depth[own] - 0.5, 0.2)
            result[box][own] = depth / depth.max()
    return result


def sizes(labels: Array) -> Array:
    """For each label the diameter of a disc of its area, but at most 1.5 times its width, so rods go by their width."""
    result: Array = np.minimum(np.sqrt(np.bincount(labels.ravel()) * 4 / np.pi), 3 * depths(labels)[1])
    result[0] = 0
    return result.astype(np.float32)


@dataclass
class Truth:
    """The objects of a scene."""

    labels: Array
    """The labels at the fine resolution, like `depth` and `share`, the depth relative to the object's greatest."""
    depth: Array
    share: Array
    targets: Array
    """The targets at the network's resolution, with the OUTPUTS along the last axis."""


def truth(labels: Array, size: Array, known: Array | None = None, share: Array | None = None) -> Truth:
    """`size` gives each label's size in fine pixels. In a slice, `share` gives the relative depths in the 3D objects."""
    depth, deepest = depths(labels, known)
    share = depth / deepest.take(labels) if share is None else share
    # A boundary lies within one network pixel of two objects. Subtracting 1 wraps the background to the highest value.
    boundary = cv2.dilate(labels, DISC) > cv2.erode(labels - np.uint16(1), DISC).astype(np.int32) + 1
    octaves = np.log2(np.maximum(size, 1) / (2 * DIAMETER)).astype(np.float32)
    octaves[0] = 0
    fit = bell(octaves, FIT_OCTAVES)
    fit[0] = 0
    maps = [halve(np.asarray(p, np.float32)) for p in (labels > 0, boundary, share, fit.take(labels))]
    maps.append(octaves.take(cv2.dilate(labels, np.ones((2, 2), np.uint8))[1::2, 1::2]))
    return Truth(labels, depth, share, np.stack(maps, -1))

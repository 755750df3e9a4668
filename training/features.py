"""The network's features, computed by the crate's own src/network/features/."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from fields import Array

COUNT, SLABS = 12, 4


@functools.cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        path, source = Path(folder) / "features", Path(__file__).with_suffix(".rs")
        flags = ["--edition=2024", "--crate-type=cdylib", "-Copt-level=3", "-Ctarget-cpu=native"]
        subprocess.run(["rustc", *flags, "-o", path, source], check=True)
        result = ctypes.CDLL(str(path))
    size, number = ctypes.c_size_t, ctypes.c_float
    array = np.ctypeslib.ndpointer(np.float32, flags="C")
    result.describe.argtypes = [size, size, array, array, number, number, array]
    result.describe_cells.argtypes = [size, size, size, array, array, array, number, number, array]
    result.weigh.argtypes = [size, size, number, array]
    return result


def features(image: Array, inside: Array, error: float, noise: float) -> Array:
    """The features of a square image. The contrast is taken as `error` times that of the pixels `inside` objects.

    The image has its channels last: grey, three colours, or grey and its slabs.
    """
    result = np.empty((*inside.shape, COUNT), np.float32)
    image, inside = np.ascontiguousarray(image, np.float32), np.ascontiguousarray(inside, np.float32)
    library().describe(len(image), image.shape[2], image, inside, error, noise, result)
    return result


def cell_features(image: Array, distances: Array, measured: Array, error: float, noise: float) -> Array:
    """The features for whole cells, of a grey or colour image with its channels last.

    `distances` has the maps of those to a nucleus and to a ridge. The contrast is multiplied by `error`, and the
    levels are those of the brightness `measured`.
    """
    result = np.empty((*image.shape[:2], COUNT), np.float32)
    maps = (np.ascontiguousarray(each, np.float32) for each in (image, distances, measured))
    library().describe_cells(*image.shape, *maps, error, noise, result)
    return result


def slabs(stack: Array, index: int, pitch: float) -> Array:
    """The slabs of the slice `index`, along the last axis. The slices lie `pitch` network pixels apart."""
    weights = np.zeros((len(stack), SLABS), np.float32)
    library().weigh(index, len(stack), pitch, weights)
    near = np.flatnonzero(weights.any(1))
    return np.tensordot(stack[near], weights[near], (0, 0))

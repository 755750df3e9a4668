"""The network's features, computed by the crate's own src/network/features.rs."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from fields import Array

COUNT = 8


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
    return result


def features(image: Array, inside: Array, error: float, noise: float) -> Array:
    """Those of a square image with its 1 or 3 channels last, under `error` times the contrast of what is `inside`."""
    result = np.empty((*inside.shape, COUNT), np.float32)
    image, inside = np.ascontiguousarray(image, np.float32), np.ascontiguousarray(inside, np.float32)
    library().describe(len(image), image.shape[2], image, inside, error, noise, result)
    return result

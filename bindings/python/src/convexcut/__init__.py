"""Finds many convex objects in 2D and 3D images, and says how far the result can be from the optimum.

`segment` takes an image to numbered objects, and `solve` takes your own costs to a solution.
`learn` takes labelled images to a model for `segment`, and `measure` any label image to a table.
An `Editor` corrects a result point by point. `segment_folder` takes a folder of images to their summary, and
`convexcut.dask.segment` takes a chunked array.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._batch import segment_folder
from ._editor import Editor
from ._learn import learn
from ._measure import grow, measure, write_outlines
from ._model import Learning, Model
from ._native import lib as _lib
from ._options import Option, options
from ._results import Progress, Report, Segmentation, Solution
from ._segment import estimate, nonconvex_objects, sample, segment, segment_full
from ._solve import evaluate, solve

__version__: str = _lib.convexcut_version().decode()

__all__ = [
    "Editor",
    "Learning",
    "Model",
    "Option",
    "Progress",
    "Report",
    "Segmentation",
    "Solution",
    "estimate",
    "evaluate",
    "grow",
    "learn",
    "measure",
    "nonconvex_objects",
    "options",
    "sample",
    "segment",
    "segment_folder",
    "segment_full",
    "solve",
    "write_outlines",
]

if TYPE_CHECKING:
    from . import dask as dask
else:

    def __getattr__(name: str) -> ModuleType:
        # Dask is optional and slow to import.
        if name == "dask":
            return importlib.import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""Segments and measures images that do not fit in memory, chunk by chunk, on any Dask scheduler."""

try:
    import dask.array  # noqa: F401
except ImportError as cause:
    raise ImportError("convexcut.dask needs Dask: pip install 'convexcut[dask]'") from cause

from ._graph import Segmentation, segment, segment_full
from ._table import measure

__all__ = ["Segmentation", "measure", "segment", "segment_full"]

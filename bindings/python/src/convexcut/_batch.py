"""From a folder of images to a folder of results."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from . import _native, _options
from ._analysis import Cancel, Listener
from ._arrays import Channel, Spacing
from ._native import lib
from ._results import Table, summary_table
from ._run import run
from ._source import Source


class Batch:
    """The library's batch. It serves one thread at a time."""

    def __init__(self, folder: str | os.PathLike[str], options: Mapping[str, Any], **settings: object) -> None:
        """`options` are those of `segment`, and `settings` those of `set`."""
        self.handle = lib.convexcut_batch_new(_native.path("folder", folder), _options.pack(options))
        self.set(**settings)

    def set(self, **settings: object) -> Self:
        """Takes the names of convexcut_batch_set, and skips those whose value is None."""
        for name, value in settings.items():
            if value is not None:
                lib.convexcut_batch_set(self.handle, name.encode(), _native.text(name, value))
        return self

    def text(self, kind: str) -> str:
        return str(lib.convexcut_batch_text(self.handle, kind.encode()))

    def source(self, index: int) -> Source:
        return Source(lib.convexcut_batch_source(self.handle, index))

    def run(self, results: str | os.PathLike[str], progress: Listener = None, cancel: Cancel = None) -> Table:
        """Writes the results, and returns their summary."""
        summary = run(partial(lib.convexcut_batch_run, self.handle, _native.path("results", results)), progress, cancel)
        return summary_table(lib.convexcut_summary_text(summary, b"table"))


def segment_folder(
    folder: str | os.PathLike[str],
    results: str | os.PathLike[str],
    mode: str = "auto",
    *,
    name_pattern: str | None = None,
    recursive: bool = False,
    exclude: str | Sequence[str] = (),
    channel: Channel = None,
    axes: str | None = None,
    spacing: Spacing = None,
    outputs: str | Sequence[str] = (),
    resume: bool = False,
    progress: Listener = None,
    cancel: Cancel = None,
    **options: Any,
) -> Table:
    """Segments the TIFF, PNG and JPEG images of a folder, and returns a table with a row for each.

    Parameters
    ----------
    folder, results : path
        `results` gets labels/NAME.tif for each image, objects.csv, summary.csv, and report.html to check them by eye.
    mode, channel, **options
        As for `segment`.
    name_pattern : str, optional
        The form of the files' names, as in "{well}_s{site}_w{channel}". The fields channel, z and time join files into
        one image, and the others become columns.
    recursive : bool
        Takes the images of subfolders too.
    exclude : str or list of str
        Files and subfolders whose name holds one of these are left out.
    axes : str, optional
        The axes of the files, such as "TYX", where they do not name them or name them wrongly.
    spacing : float, sequence of float or str, optional
        The size of a pixel, in place of the files' own: in micrometres, or with its unit as in "151nm".
    outputs : str or list of str
        Any of "preview", "rois" and "geojson", to write for each image beside its labels.
    resume : bool
        Skips the images that an earlier run has done, unless they, their outputs or the settings have changed.
    progress, cancel
        As for `segment_full`. After a cancel the tables hold the images that were finished.

    Returns
    -------
    summary : dict of arrays
        The columns of summary.csv. An image that failed gives a warning, and a row with NaN and its error in "notes".
    """
    excluded, written = ([texts] if isinstance(texts, str) else texts for texts in (exclude, outputs))
    batch = Batch(folder, dict(options, mode=mode), terms="voxel_size=spacing", name_pattern=name_pattern, axes=axes)
    batch.set(recursive=recursive, exclude="\n".join(excluded), outputs=",".join(written), resume=resume)
    try:
        batch.set(voxel_size=None if spacing is None else ",".join(map(str, np.ravel(spacing))))
    except ValueError as error:
        raise ValueError(str(error).replace("voxel_size", "spacing", 1)) from None
    summary = batch.set(channel=channel).run(results, progress, cancel)
    for note in batch.text("notes").splitlines():
        warnings.warn(note, stacklevel=2)
    return summary

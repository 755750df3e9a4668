"""Turns a finished job into Labels layers that lie on their image."""

from dataclasses import asdict
from typing import Any

import numpy as np
from napari.layers import Labels
from numpy.typing import NDArray

from . import features
from .job import Job
from .source import Source


def aligned(frames: NDArray[Any], source: Source, image: Any, **keywords: Any) -> Any:
    """A Labels layer of `frames`, whose axes are (t, [z], y, x), on the source's region of the layer `image`."""
    ndim = len(source.factors)
    axes, own = source.axes[:ndim], "TC" + "".join(source.axes[axis] for axis in source.space)
    absent = tuple(i for i, letter in enumerate(own) if letter not in axes)
    data = frames[:, np.newaxis].squeeze(absent).transpose([[a for a in own if a in axes].index(a) for a in axes])

    steps, starts = source.factors.copy(), np.array([span.start for span in source.region[:ndim]])
    if "C" in axes:
        # One thick plane spans all channels, so that the labels show on each.
        steps[axes.index("C")], starts[axes.index("C")] = source.data.shape[axes.index("C")], 0
    to_image = np.diag([*steps, 1.0])
    to_image[:-1, -1] = starts * steps + (steps - 1) / 2
    matrix, scale = source.to_world @ to_image, source.scale * steps

    # napari shows a layer at every position of the leading axes that it lacks.
    first = int(axes[0] == "C")
    data, matrix, scale = data[0] if first else data, matrix[first:, first:], scale[first:]
    if np.allclose(matrix[:-1, :-1] / scale, np.eye(len(scale))):
        keywords["translate"] = matrix[:-1, -1]
    else:
        keywords["affine"] = matrix / [*scale, 1.0]
    units, names = image.units[first:], image.axis_labels[first:]
    return Labels(np.ascontiguousarray(data), scale=scale, units=units, axis_labels=names, **keywords)


def layers(job: Job, image: Any, title: str) -> list[Any]:
    """The classes if there are any, and the objects."""
    (labels, classes), table = job.merged(), features.of_job(job)
    reports = {time: asdict(result.report) for time, result in job.results.items()}
    metadata = {"reports": reports, "settings": next(iter(job.results.values())).settings}
    name, rows = f"{image.name} {title}", features.by_row(table)
    objects = aligned(labels, job.source, image, name=name, features=rows, metadata=metadata)
    features.Upkeep(objects, job.source, table)
    if classes is None:
        return [objects]
    return [aligned(classes, job.source, image, name=f"{image.name} classes", visible=False), objects]


def add_region(viewer: Any, image: Any, name: str) -> Any:
    """Adds an empty Shapes layer with the axes of the layer `image`, ready for a rectangle."""
    placing = {key: getattr(image, key) for key in ("ndim", "scale", "translate", "rotate", "shear", "affine", "units")}
    look = {"face_color": "transparent", "edge_color": "yellow", "edge_width": 2, "opacity": 1}
    layer = viewer.add_shapes(name=name, axis_labels=image.axis_labels, **placing, **look)
    layer.mode = "add_rectangle"
    return layer

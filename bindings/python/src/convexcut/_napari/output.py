"""Turns a finished job into Labels layers that lie on their image, and into a summary."""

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


def summary(job: Job) -> str:
    # A frame that was stopped before its costs were built has no energy, and does not count.
    results, source = [result for result in job.results.values() if np.isfinite(result.report.energy)], job.source
    if not results:
        return "Stopped before anything was segmented"
    reports = [result.report for result in results]
    worst = max(reports, key=lambda report: (report.status in ("cancelled", "time_limit"), report.gap))
    count = sum(report.objects for report in reports)
    found = f"{count} object{'s' * (count != 1)}"
    if len(source.times) > 1:
        found += f" in {len(results)} of {len(source.times)} frames"
    if source.level:
        found += f" at level {source.level}"
    if diameter := results[0].settings.get("diameter"):
        found += f", about {diameter:.0f} pixels wide"
    status = "stopped" if job.cancel.is_set() else worst.status.replace("_", " ")
    proof = state(status, sum(report.energy for report in reports), max(report.gap for report in reports))
    return "\n".join([found, proof, *job.notes, *dict.fromkeys(note for result in results for note in result.notes)])


def state(word: str, energy: float, gap: float) -> str:
    """A line such as "Proof: energy 1520.3, gap 1.25%", without the figures that are not yet known."""
    known = [text for value, text in ((energy, f"energy {energy:.6g}"), (gap, f"gap {gap:.2%}")) if np.isfinite(value)]
    return f"{word.capitalize()}: {', '.join(known)}" if known else f"{word.capitalize()}…"

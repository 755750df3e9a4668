"""What a run returns. All of it can be pickled."""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _edits, _native, _options
from ._native import Handle, lib

Table: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Progress:
    """The state of a run. Energy, bound and gap are infinite until they are known."""

    stage: str
    """One of "costs", "search", "proof", "objects" or "learning"."""
    fraction: float
    """A guess, from 0 to 1, at how much of the run is done."""
    energy: float
    lower_bound: float
    gap: float
    seconds: float


@dataclass(frozen=True)
class Report:
    """The energy of a solution, and how far that can be from the optimum."""

    status: str
    """One of "optimal", "within_gap", "feasible", "time_limit" or "cancelled"."""
    energy: float
    lower_bound: float
    """No feasible solution has a lower energy."""
    gap: float
    """(energy - lower_bound) / |energy - base|; base is the sum of each pixel's cheapest label, or 0 in a multicut."""
    unconstrained_energy: float
    """The lowest energy found without convexity."""
    iterations: int
    seconds: float
    objects: int


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found."""

    labels: NDArray[np.uint32]
    """Labels from 0 (Potts), or component numbers from 1 (multicut)."""
    report: Report


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What `segment_full` found."""

    labels: NDArray[np.uint32]
    """One number for each object, from 1; 0 is background."""
    classes: NDArray[np.uint8] | None
    """Each pixel's class, from 1, where there are several classes."""
    table: Table
    """A column for each measurement and a row for each object, as `pandas.DataFrame` takes them."""
    report: Report
    settings: dict[str, Any]
    """The options that repeat the run, with estimates in place of the automatic ones."""
    notes: tuple[str, ...]
    """What the user should know of this result, a sentence each."""
    solution: NDArray[np.uint32]
    """The solver's own solution, which the report is about and `start` takes."""
    edits: tuple[dict[str, Any], ...] = ()
    """The corrections that were made. With `settings` they repeat the result."""


Record = TypeVar("Record", Progress, Report)


def copy_struct(record: type[Record], struct: Any) -> Record:
    """Copies the fields of a C struct. Each record begins with an enum, for which it takes the name."""
    word, *numbers = (field.name for field in fields(record))
    return record(getattr(struct, f"{word}_name").decode(), *(getattr(struct, name) for name in numbers))


def _pixels(dtype: type[_native.Scalar], function: Any, result: Handle) -> NDArray[_native.Scalar]:
    info = _native.describe(_native.ResultInfo, lib.convexcut_result_describe, result)
    return _native.fetch(dtype, function, result, size=info.pixels).reshape(info.shape[: info.ndim])


def read_report(result: Handle) -> Report:
    return copy_struct(Report, _native.describe(_native.Report, lib.convexcut_result_report, result))


def read_solution(result: Handle) -> Solution:
    return Solution(_pixels(np.uint32, lib.convexcut_result_labels, result), read_report(result))


def read_classes(result: Handle) -> NDArray[np.uint8] | None:
    info = _native.describe(_native.ResultInfo, lib.convexcut_result_describe, result)
    return _pixels(np.uint8, lib.convexcut_result_classes, result) if info.has_classes else None


def read_notes(result: Handle) -> tuple[str, ...]:
    return _native.strings(_native.describe(_native.ResultInfo, lib.convexcut_result_describe, result).notes)


def _columns(function: Any, subject: Handle, names: Any, whole_names: Any) -> Table:
    whole = _native.strings(whole_names)
    columns = {name: _native.fetch(np.float64, function, subject, name.encode()) for name in _native.strings(names)}
    return {name: values.astype(np.int64) if name in whole else values for name, values in columns.items()}


def read_table(table: Handle) -> Table:
    info = _native.describe(_native.TableInfo, lib.convexcut_table_describe, table)
    return _columns(lib.convexcut_table_column, table, info.columns, info.whole_columns)


def full_table(result: Handle, image: Handle | None) -> Table:
    """With the intensities of `image`, or else of the one that was segmented."""
    return read_table(Handle("table", lib.convexcut_result_table, result, image, None))


def basic_table(result: Handle) -> Table:
    """The first columns, which the run has measured anyway."""
    info = _native.describe(_native.ResultInfo, lib.convexcut_result_describe, result)
    return _columns(lib.convexcut_result_measure, result, info.measurements, info.whole_measurements)


def read_segmentation(result: Handle, table: Table) -> Segmentation:
    found = read_solution(result)
    return Segmentation(
        labels=found.labels,
        classes=read_classes(result),
        table=table,
        report=found.report,
        settings=_options.unpack(Handle("options", lib.convexcut_result_settings, result)),
        notes=read_notes(result),
        solution=_pixels(np.uint32, lib.convexcut_result_solution, result),
        edits=tuple(_edits.listed(result)),
    )

"""What a run returns. Every class here can be pickled."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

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
    """One number for each object, from 1; 0 is background. If cells were asked for, the objects are the cells."""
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
    """The solver's labels, before they became objects. The report describes them, and `start` takes them."""
    edits: tuple[dict[str, Any], ...] = ()
    """The corrections that were made. With `settings` they repeat the result."""
    nuclei: NDArray[np.uint32] | None = None
    """The nuclei, each with the number of its cell, if the objects are cells."""
    spots: NDArray[np.uint32] | None = None
    """One number for each spot, from 1, if spots were sought beside cells or nuclei."""
    spots_table: Table | None = None
    """A row for each of `spots`. The column "parent" has the number of the object that holds the spot, or 0."""
    summary: dict[str, float] = field(default_factory=dict)
    """The figures of the image as a whole, such as "objects", "positive_percent" and "d50_volume"."""


Record = TypeVar("Record")


def from_struct(record: type[Record], struct: Any, **others: Any) -> Record:
    """A dataclass whose fields are `others`, or else those of a struct of the library. An enum becomes its name."""
    values = {name: getattr(struct, f"{name}_name", value) for name, value in vars(struct).items()} | others
    return record(**{own.name: values[own.name] for own in fields(record)})  # type: ignore[arg-type]


def summary_table(text: str) -> Table:
    """The columns of a summary, from the library's text. A missing number is NaN."""
    headings, *rows = (line.split("\t") for line in text.split("\n"))
    # The numbers lie between the fields of the files' names, and the unit and the notes.
    numbers = headings[headings.index("time") : headings.index("unit")]
    columns = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
    return {
        heading: np.array([float(cell or "nan") for cell in cells]) if heading in numbers else np.array(cells, str)
        for heading, cells in columns.items()
    }

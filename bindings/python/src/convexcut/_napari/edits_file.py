"""The file of edits, as the command's `--edits` reads it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table_file import write_whole


def write(path: str, edits: list[dict[str, Any]]) -> None:
    write_whole(path, "[\n" + ",\n".join(f"  {json.dumps(edit)}" for edit in edits) + "\n]\n")


def read(path: str) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: it is not JSON: {error}") from None


def steps(edits: Any, ndim: int) -> list[tuple[str, int, NDArray[np.float64]]]:
    """The action, the time from 0 and the points of each edit."""
    if not isinstance(edits, list):
        raise ValueError("edits: expected a list of edits")  # noqa: TRY004 (it is the file that is wrong)
    found = []
    for number, edit in enumerate(edits, start=1):
        try:
            action, time, points = edit["action"], edit.get("time", 1), np.array(edit["points"], np.float64)
            valid = isinstance(action, str) and isinstance(time, int) and points.shape[1:] == (ndim,)
        except (KeyError, TypeError, ValueError, OverflowError):
            valid = False
        if not (valid and np.all(abs(points) < 2**31)):
            raise ValueError(f"edits: number {number} needs an action, and points of [{', '.join('zyx'[-ndim:])}]")
        found.append((action, time - 1, points))
    return found

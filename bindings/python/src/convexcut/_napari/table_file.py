"""The table of objects as a CSV file, under the command's headings."""

import os
import re
import uuid
from pathlib import Path
from typing import Any

FIRST = [
    *("file", "time", "label", "class", "pixels", "area", "volume", "unit"),
    *(f"{name}_{axis}" for name in ("centroid", "bbox_min", "bbox_max") for axis in "zyx"),
    *("mean_intensity", "confidence"),
]


def write(path: str, objects: Any, image: str) -> None:
    """`objects` are the rows of a gauge."""
    rows = objects.rename(columns=lambda name: re.sub("^box_", "bbox_", name)).rename_axis("label").reset_index()
    rows["time"] = rows.pop("frame") + 1 if "frame" in rows else 1
    # A spreadsheet would take such a name for a formula, a number or a date.
    rows["file"] = "./" + image if re.match(r"[=+\-@\s]|\d(.*[\W\d_])?$", image) else image
    rows["unit"] = rows["unit"].replace("micrometer", "um")
    rows = rows.sort_values(["time", "label"]).drop(columns="size")
    rows = rows.reindex(columns=[*FIRST, *(name for name in rows if name not in FIRST)])
    text = rows.to_csv(index=False, lineterminator="\n", float_format=_number)
    # Without a byte-order mark, Excel reads the name in a local code page.
    write_whole(path, text if text.isascii() else "\ufeff" + text)


def _number(value: float) -> str:
    """Nine digits hide the rounding of the calibration, but a whole number keeps all of its own."""
    return str(int(value)) if float(value).is_integer() else f"{value:.9g}"


def write_whole(path: str, text: str) -> None:
    """A file at `path` is replaced only once the new one is whole."""
    place = Path(os.path.realpath(path))
    partial = place.with_name(f".convexcut-{uuid.uuid4().hex}.partial")
    try:
        if place.exists() and not place.is_file():
            raise OSError(0, "it is not a file")
        partial.write_bytes(text.encode(errors="replace"))
        partial.replace(place)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(f"{path}: cannot be written: {error.strerror}") from None

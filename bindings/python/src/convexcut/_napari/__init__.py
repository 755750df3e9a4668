"""The napari plugin. It hands pixels to the library and shows what comes back.

`pixels` and `drawing` turn layers into sources for the library, and `reader` opens files with the library's reader.
`result` joins a Labels layer to its analysis. `widget` holds the four tabs, and `runner` does their long work.
"""

from typing import Any

from .._segment import sample

CREDIT = "2018 Data Science Bowl (Caicedo et al., Nature Methods 16, 2019), CC0"


def sample_layers() -> list[tuple[Any, dict[str, Any], str]]:
    return [(sample(), {"name": "nuclei", "metadata": {"credit": CREDIT}}, "image")]

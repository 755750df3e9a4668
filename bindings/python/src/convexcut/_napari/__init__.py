"""The napari plugin. `source` and `drawing` read layers, and `job`, `lesson` and `measuring` run the library. `result`
stands behind each layer of objects, and `features` keeps its table. `widget` holds the four tabs.
"""

from typing import Any

from .._segment import sample

CREDIT = "2018 Data Science Bowl (Caicedo et al., Nature Methods 16, 2019), CC0"


def sample_layers() -> list[tuple[Any, dict[str, Any], str]]:
    return [(sample(), {"name": "nuclei", "metadata": {"credit": CREDIT}}, "image")]

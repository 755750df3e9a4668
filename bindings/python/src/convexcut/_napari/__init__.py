"""The napari plugin. `source` and `drawing` read layers, `job` and `lesson` run the library, `output` makes layers,
`features` their tables, and the rest is Qt.
"""

from typing import Any

from .._segment import sample

CREDIT = "2018 Data Science Bowl (Caicedo et al., Nature Methods 16, 2019), CC0"


def sample_layers() -> list[tuple[Any, dict[str, Any], str]]:
    return [(sample(), {"name": "nuclei", "metadata": {"credit": CREDIT}}, "image")]

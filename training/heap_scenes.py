"""An endless, seeded supply of scenes for the network that finds objects which hide one another."""

from typing import ClassVar

import heaps
import optics
import specimens
from scenes import Drawings, Scenes
from split import HEAP_SHARES

DRAWN: Drawings = {
    (heaps.scanned, "deep"): 24.0,
    (heaps.scanned, "pile"): 11.0,
    (heaps.scanned, "mixed"): 3.0,
    (heaps.photographed, "deep"): 7.0,
    (heaps.photographed, "pile"): 4.0,
    (heaps.photographed, "mixed"): 2.0,
    (heaps.photographed, "table"): 1.5,
    (heaps.backlit, "deep"): 2.5,
    (heaps.backlit, "mixed"): 1.5,
    (optics.lit, "heap"): 10.0,
    (optics.shadowed, "heap"): 13.0,
    (optics.shadowed, "mixed"): 1.5,
    (specimens.pores, "cells"): 1.5,
    (optics.glowing, "deep"): 1.5,
    (optics.glowing, "nuclei"): 2.0,
    (optics.transmitted, "cells"): 3.5,
    (optics.walled, "sheet"): 0.7,
    (optics.marked, "deep"): 3.0,
    (optics.marked, "heap"): 3.0,
    (optics.marked, "table"): 2.0,
    (optics.glowing, "crowd"): 1.5,
    (optics.flat, "deep"): 1.5,
    (optics.empty, "nuclei"): 2.0,
}
"""How often each kind of image is drawn on each kind of layout, on the scale of HEAP_SHARES."""


class HeapScenes(Scenes):
    SIZE = 24.0
    """What shows of a hidden object is often a thin crescent, so this network sees its objects larger."""

    SHARES = HEAP_SHARES
    CULTURES: ClassVar[dict[str, float]] = {}
    STACKS: ClassVar[dict[str, float]] = {}
    DRAWN = DRAWN

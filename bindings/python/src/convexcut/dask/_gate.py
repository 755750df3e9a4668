"""Keeps the chunks of an array from being read until another task is done.

Every tile waits for the survey. Idle workers would meanwhile read the whole image, and run out of memory.
`dask.graph_manipulation.bind` is meant for this, but loses the dependencies of a sliced or delayed array.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import dask.array as da
from dask.base import tokenize
from dask.core import flatten, get, get_dependencies, istask, literal
from dask.highlevelgraph import HighLevelGraph


def gated(array: Any, gate: Any) -> Any:
    """A copy of `array` whose tasks wait for the delayed `gate`. It is `array` itself if they cannot be copied."""
    if any(layer.annotations for layer in array.dask.layers.values()):
        return array
    graph, token = dict(array.dask), tokenize(array, gate.key)
    name, inner = f"convexcut-read-{token}", f"convexcut-input-{token}"
    needs = {key: list(get_dependencies(graph, key) - {key}) for key in graph}
    if any(need not in graph for own in needs.values() for need in own):
        return array
    # The rest is data that is in memory already, here or on a cluster.
    renamed = {key: (inner, number) for number, key in enumerate(graph) if needs[key] or istask(graph[key])}
    tasks = {key: data for key, data in graph.items() if key not in renamed}
    for key, new in renamed.items():
        inputs = (renamed.get(need, need) for need in needs[key])
        tasks[new] = (partial(_run, key, graph[key], needs[key]), gate.key, *inputs)
    tasks |= {(name, *key[1:]): renamed.get(key, key) for key in flatten(array.__dask_keys__())}
    return da.Array(HighLevelGraph.from_collections(name, tasks, [gate]), name, array.chunks, meta=array)


def _run(key: Hashable, task: Any, needs: list[Hashable], _gate: object, *values: Any) -> Any:
    inputs = {need: (literal(value),) for need, value in zip(needs, values, strict=True)}
    return get(inputs | {key: task}, [key])[0]

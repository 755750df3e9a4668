"""Keeps the chunks of a frame from being read until the frame's estimates are known.

Every tile waits for those estimates. Idle workers would meanwhile read the whole image, and run out of memory.
`dask.graph_manipulation.bind` is meant for this, but loses the dependencies of a sliced or delayed array.
"""

import itertools
from collections.abc import Hashable
from functools import partial
from typing import Any

import dask.array as da
from dask.base import tokenize
from dask.core import flatten, get, get_dependencies, istask, literal
from dask.highlevelgraph import HighLevelGraph


def gated(array: Any, gates: Any) -> Any:
    """A copy of `array` in which frame n waits for chunk n of the one-dimensional array `gates`.

    If the array's tasks cannot be copied, the array itself is returned.
    """
    if any(layer.annotations for layer in array.dask.layers.values()):
        return array
    graph, token = dict(array.dask), tokenize(array, gates)
    name, inner = f"convexcut-read-{token}", f"convexcut-input-{token}"
    needs = {key: list(get_dependencies(graph, key) - {key}) for key in graph}
    if any(need not in graph for own in needs.values() for need in own):
        return array
    # Keys that are not renamed stand for data that is in memory already, here or on a cluster.
    renamed = {key: (inner, number) for number, key in enumerate(graph) if needs[key] or istask(graph[key])}
    tasks = {key: data for key, data in graph.items() if key not in renamed}
    edges = itertools.pairwise([0, *itertools.accumulate(array.chunks[0])])
    for (first, end), keys in zip(edges, array.__dask_keys__(), strict=True):
        waiting, own_gates = list(flatten(keys)), [(gates.name, t) for t in range(first, end)]
        while waiting:
            key = waiting.pop()
            if key in renamed and renamed[key] not in tasks:
                inputs = (renamed.get(need, need) for need in needs[key])
                tasks[renamed[key]] = (partial(_run, key, graph[key], needs[key]), own_gates, *inputs)
                waiting += needs[key]
    tasks |= {(name, *key[1:]): renamed.get(key, key) for key in flatten(array.__dask_keys__())}
    return da.Array(HighLevelGraph.from_collections(name, tasks, [gates]), name, array.chunks, meta=array)


def _run(key: Hashable, task: Any, needs: list[Hashable], _gates: object, *values: Any) -> Any:
    inputs = {need: (literal(value),) for need, value in zip(needs, values, strict=True)}
    return get(inputs | {key: task}, [key])[0]

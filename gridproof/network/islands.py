"""Which nodes a list of links holds together."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridproof.network.elements import Array


def components(size: int, start: Array, end: Array) -> Array:
    """For each node, a label from 0 that it shares with the nodes that links join it to."""
    return connected_components(sparse.coo_array((np.ones(len(start)), (start, end)), (size, size)), False)[1]


def islands(is_source: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """Each node's island, and which links close a loop with those before them. All sources are in island 0."""
    above = [0, *np.where(is_source, 0, np.arange(1, len(is_source) + 1)).tolist()]

    def top(node: int) -> int:
        while above[node] != node:
            above[node] = above[above[node]]
            node = above[node]
        return node

    looping = np.zeros(len(start), bool)
    for k, link in enumerate(zip((start + 1).tolist(), (end + 1).tolist(), strict=True)):
        first, second = sorted(map(top, link))
        looping[k], above[second] = first == second, first
    return np.unique([top(node) for node in range(len(above))], return_inverse=True)[1][1:], looping

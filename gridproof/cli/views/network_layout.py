"""Places for the buses of a network that brings none."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import shortest_path

from gridproof.problems.values import Array

_PIVOTS = 60
_ROUNDS = 80


def layout(ends: Array, count: int) -> Array:
    """Distances on paper follow those along the lines: pivot MDS (Brandes and Pich, 2006) as the start of a sparse
    stress model (Ortmann, Klimenta and Brandes, 2016). The work grows in proportion to the buses."""
    graph = sp.csr_array((np.ones(2 * len(ends)), (ends.ravel(), ends[:, ::-1].ravel())), (count, count))
    pivots, hops = _pivots(graph)
    squares = hops**2 - (hops**2).mean(axis=0)
    directions, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    place = np.random.default_rng(0).normal(0, 0.1, (count, 2))  # parts the buses that are alike
    start = directions[:, :2] * np.sqrt(sizes[:2])
    place[:, : start.shape[1]] += start * hops.max() / max(np.ptp(start), 1e-9)
    near = sp.coo_array(graph @ graph + graph)
    own = np.r_[near.row, np.repeat(np.arange(count), len(pivots))]
    other = np.r_[near.col, np.tile(pivots, count)]
    is_adjacent = np.isin(near.row.astype(int) * count + near.col, np.r_[ends @ [count, 1], ends @ [1, count]])
    wanted = np.r_[np.where(is_adjacent, 1.0, 2.0), hops.ravel()]
    # A far pivot stands for the buses around it.
    stands_for = np.r_[np.ones(near.nnz), np.minimum(hops.ravel(), count / len(pivots))]
    weight = stands_for * (own != other) / np.maximum(wanted, 1) ** 2
    total, point = np.maximum(np.bincount(own, weight, count), 1e-9), place @ [1, 1j]
    for _ in range(_ROUNDS):
        apart = point[own] - point[other]
        pull = weight * (wanted / np.maximum(np.abs(apart), 1e-9) - 1) * apart
        point += 0.8 * (np.bincount(own, pull.real, count) + 1j * np.bincount(own, pull.imag, count)) / total
    return np.c_[point.real, point.imag]


def completed(place: Array, ends: Array) -> Array:
    """A bus whose place is NaN goes beside a neighbour, or else beside the middle."""
    place, rng = place.copy(), np.random.default_rng(0)
    step = 0.02 * (np.max(np.nanmax(place, axis=0) - np.nanmin(place, axis=0)) or 1.0)
    pairs = np.vstack([ends, ends[:, ::-1]])
    while (is_missing := np.isnan(place[:, 0])).any():
        lost, known = pairs[is_missing[pairs[:, 0]] & ~is_missing[pairs[:, 1]]].T
        lost, beside = (lost, place[known]) if len(lost) else (np.flatnonzero(is_missing), np.nanmean(place, axis=0))
        place[lost] = beside + rng.normal(0, step, (len(lost), 2))
    return place


def _pivots(graph: sp.csr_array) -> tuple[list[int], Array]:
    """Buses that lie far apart, and the lines from every bus to each. Islands count as a little further than that."""
    pivots, columns, nearest = list[int](), [], np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, len(nearest))):
        pivots.append(int(nearest.argmax()))
        columns.append(shortest_path(graph, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, columns[-1])
    hops = np.transpose(columns)
    return pivots, np.minimum(hops, hops[np.isfinite(hops)].max() + 1)

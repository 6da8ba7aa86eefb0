"""Many radial settings of one network at once, laid out so that sums over subtrees and paths are cumulative sums."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from gridproof.errors import InputError
from gridproof.network.elements import Array


@dataclass(frozen=True, eq=False)
class Trees:
    """Each array is settings by places. The places of a setting are its buses in depth-first order."""

    bus: Array
    branch: Array
    """The branch that feeds each place; -1 at a source."""
    last: Array
    """The last place of each place's subtree."""

    def __len__(self) -> int:
        return len(self.bus)

    def __getitem__(self, settings: Any) -> Trees:
        return Trees(self.bus[settings], self.branch[settings], self.last[settings])

    def of_buses(self, values: Array) -> Array:
        """Values by bus, the same for all settings or a row for each, by place."""
        return values[self.bus] if values.ndim == 1 else np.take_along_axis(values, self.bus, axis=1)

    def of_branches(self, values: Array, at_source: float = 0.0) -> Array:
        return np.append(values, at_source)[self.branch]

    def by_bus(self, values: Array) -> Array:
        result = np.empty_like(values)
        result.put(self.bus + self._offsets, values)
        return result

    def below(self, values: Array) -> Array:
        """The sum over each place's subtree."""
        total = values.cumsum(axis=1)
        return total.take(self._flat_last) - total + values

    def along(self, values: Array) -> Array:
        """The sum over the path from its source to each place."""
        if np.iscomplexobj(values):
            return self.along(values.real) + 1j * self.along(values.imag)
        ending = np.bincount(self._flat_last.ravel(), values.ravel(), values.size).reshape(values.shape)
        return (values - ending).cumsum(axis=1) + ending

    @cached_property
    def _offsets(self) -> Array:
        return np.arange(len(self))[:, None] * self.bus.shape[1]

    @cached_property
    def _flat_last(self) -> Array:
        return self.last + self._offsets


def trees_of(ends: tuple[Array, Array], is_source: Array, closed: Array) -> Trees:
    """Order every row of `closed`, which must feed each bus along exactly one path from one source."""
    (start, end), settings, size = ends, len(closed), len(is_source)
    order, before = depth_first_order(_joined(ends, is_source, closed), size, return_predecessors=True)
    if len(order) != settings * (size + 1) or (closed.sum(axis=1) != size - is_source.sum()).any():
        raise InputError("a radial sweep needs settings that feed every bus along exactly one path from one source")
    rows = np.arange(settings)[:, None]
    bus = order.reshape(settings, -1)[:, 1:] - rows * (size + 1)
    parent = before.reshape(settings, -1)[:, :-1] - rows * (size + 1)
    setting, branch = np.nonzero(closed)
    feeding = np.full((settings, size), -1)
    feeding[setting, np.where(parent[setting, end[branch]] == start[branch], end[branch], start[branch])] = branch
    place = np.empty((settings, size), int)
    last = np.arange(settings * size)
    place[rows, bus] = last.reshape(settings, size)
    setting, child = np.nonzero(feeding >= 0)
    np.maximum.at(last, place[setting, parent[setting, child]], place[setting, child])
    for _ in range(size.bit_length()):  # from the last child to its last child, in strides that double
        last = last[last]
    return Trees(bus, feeding[rows, bus], last.reshape(settings, size) - rows * size)


def _joined(ends: tuple[Array, Array], is_source: Array, closed: Array) -> sparse.csr_array:
    """One graph of all settings. Each has an extra node that leads to its sources and then to the next setting's.

    An open branch leads from a bus back to that bus, so that all settings share one pattern.
    """
    settings, size, sources = len(closed), len(is_source), np.flatnonzero(is_source)
    tail = np.concatenate([*ends, np.full(len(sources) + 1, size)])
    head = np.concatenate([*ends[::-1], sources, [2 * size + 1]])
    used = np.hstack([closed, closed, np.ones((settings, len(sources) + 1), bool)])
    used[-1, -1] = False
    order = np.argsort(tail, kind="stable")
    heads = np.where(used, head, tail)[:, order] + np.arange(settings)[:, None] * (size + 1)
    starts = np.append(0, np.tile(np.bincount(tail, minlength=size + 1), settings).cumsum())
    entries = np.ones(heads.size), heads.ravel().astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(entries, shape=(settings * (size + 1),) * 2)

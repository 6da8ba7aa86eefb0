"""The distinct trees that radial settings are made of.

A source holds its voltage, so the feeders that leave it do not affect each other. A few thousand of their shapes can
make up millions of settings.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridproof.network.switching import Switching
from gridproof.network.trees import Trees
from gridproof.problems.feeders.feeder import Feeder
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock

_CHUNK = 2000


@dataclass(frozen=True, eq=False)
class Parts:
    states: Array
    """Every radial setting of the switches."""
    table: Array
    """A column for each setting: the parts that it is made of."""
    trees: Trees
    """A row for each part, filled up with copies of a source."""
    size: Array
    holds: Array
    """Which banks lie on each part."""

    def trimmed(self, parts: Array) -> Trees:
        trees, width = self.trees, self.size[parts].max()
        return Trees(*(column[parts, :width].astype(np.intp) for column in (trees.bus, trees.branch, trees.last)))


class Catalogue:
    """All radial settings, and which of them agree on each feeder."""

    def __init__(self, feeder: Feeder, split: bool, states: Array | None = None) -> None:
        """Without `split`, each whole setting is one part. `states` lists some settings in place of all."""
        self._feeder, self.states = feeder, feeder.switching.every() if states is None else states
        at_source = [feeder.circuit.is_source[side] for side in feeder.circuit.ends]
        self._heads = np.flatnonzero(feeder.usable & (at_source[0] != at_source[1]))
        self._split = split and len(self._heads) > 1
        every = np.arange(len(self.states))
        self._kinds = self._by_head(at_source[0] | at_source[1]) if self._split else [(every, every)]
        self.count = sum(len(examples) for examples, _ in self._kinds)

    def parts(self, clock: Clock) -> Parts | None:
        """None if the time runs out."""
        starts = np.cumsum([0, *(len(examples) for examples, _ in self._kinds)])
        table = [start + kind for start, (_, kind) in zip(starts, self._kinds, strict=False)]
        pieces = [
            self._cut(examples[start : start + _CHUNK], k)
            for k, (examples, _) in enumerate(self._kinds)
            for start in range(0, len(examples), _CHUNK)
            if not clock.expired
        ]
        if clock.expired:
            return None
        *columns, size = map(np.concatenate, zip(*pieces, strict=True))
        holds = np.zeros((len(size), len(self._feeder.bank_at)), bool)
        for k, bus in enumerate(self._feeder.bank_at.tolist()):
            holds[:, k] = (columns[0] == bus).any(axis=1) & ~self._feeder.circuit.is_source[bus]
        return Parts(np.asfortranarray(self.states), np.array(table), Trees(*columns), size, holds)

    def _by_head(self, at_source: Array) -> list[tuple[Array, Array]]:
        """For each branch that leaves a source: an example setting of each shape of its feeder, and each setting's."""
        feeder, circuit = self._feeder, self._feeder.circuit
        block = Switching(circuit.ends, circuit.is_source, feeder.fixed & ~at_source, feeder.switches).block
        start, end = (block[side] for side in circuit.ends)
        far, closed = np.maximum(start, end), dict(zip(feeder.switches.tolist(), self.states.T.copy(), strict=True))
        owner = np.zeros((block.max() + 1, len(self.states)), np.min_scalar_type(len(self._heads)))
        for number, head in enumerate(self._heads.tolist(), 1):
            owner[far[head], closed.get(head, slice(None))] = number
        while not owner[1:].all():
            for k in feeder.switches[~at_source[feeder.switches]].tolist():
                shared = np.maximum(owner[start[k]], owner[end[k]]) * closed[k]
                owner[[start[k], end[k]]] = np.maximum(owner[[start[k], end[k]]], shared)
        owners = owner[far[feeder.switches]].T * self.states
        return [_distinct(owners == number) for number in range(1, len(self._heads) + 1)]

    def _cut(self, settings: Array, k: int) -> tuple[Array, ...]:
        """The columns of the parts' trees, in the smallest integers that hold them, and their sizes."""
        circuit = self._feeder.circuit
        trees = circuit.trees(self._feeder.switching.closed(self.states[settings]))
        if self._split:
            start, end = (side[self._heads[k]] for side in circuit.ends)
            trees = _behind(trees, self._heads[k], start if circuit.is_source[start] else end)
        size = trees.last[:, 0] + 1 if self._split else np.full(len(trees), len(circuit.is_source))
        small = np.min_scalar_type(-1 - max(len(circuit.is_source), len(circuit.impedance)))
        return trees.bus.astype(small), trees.branch.astype(small), trees.last.astype(small), size


def _behind(trees: Trees, head: int, source: int) -> Trees:
    """In depth-first order the feeder behind a head branch is one run of places. It is moved up behind its source."""
    rows, places, is_head = np.arange(len(trees))[:, None], np.arange(trees.bus.shape[1]), trees.branch == head
    shift = is_head.argmax(axis=1)[:, None] - 1
    last = np.where(is_head.any(axis=1, keepdims=True), trees.last[rows, shift + 1] - shift, 0)
    inside, old = (places > 0) & (places <= last), (places + shift).clip(0, len(places) - 1)
    return Trees(
        np.where(inside, trees.bus[rows, old], source),
        np.where(inside, trees.branch[rows, old], -1),
        np.where(inside, trees.last[rows, old] - shift, np.where(places == 0, last, places)),
    )


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The first of each kind of row, and each row's kind."""
    packed = np.packbits(rows, axis=1)
    words = np.zeros((len(rows), packed.shape[1] // 8 + 1), np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    keys = words[:, 0] if words.shape[1] == 1 else words
    _, first, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first, kind.ravel()

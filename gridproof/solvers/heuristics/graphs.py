"""Communication graphs and their weights. Nodes are the positions of the units."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from gridproof.cases.link_table import read_links
from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array

MOST_AGENTS = 2000

SHAPES: dict[str, Callable[[int], nx.Graph]] = {
    "complete": nx.complete_graph,
    "ring": nx.cycle_graph,
    "chain": nx.path_graph,
    "star": lambda n: nx.star_graph(n - 1),
    "tree": lambda n: nx.full_rary_tree(2, n),
}
"""Ring, chain and binary tree follow the order of the units; the star's hub is the first."""


def graph_of(problem: Dispatch, wanted: Any) -> nx.Graph:
    """`wanted` is a shape's name, an edge table, pairs of unit names or a networkx graph over names or positions.
    None takes the problem's own links, or else the complete graph."""
    names = problem.fleet.names
    if len(names) > MOST_AGENTS:
        raise UnsupportedError(f"handles at most {MOST_AGENTS:,} units, and the problem has {len(names):,}")
    if wanted is None:
        wanted = "complete" if problem.links is None else problem.links
    if isinstance(wanted, str) and wanted.casefold() in SHAPES:
        wanted = SHAPES[wanted.casefold()](len(names))
    elif isinstance(wanted, str) and not Path(wanted).suffix and not Path(wanted).exists():
        raise InputError(f"{unknown('graph', wanted, SHAPES)} (or give a table of links)")
    elif isinstance(wanted, str | os.PathLike | pd.DataFrame):
        wanted = read_links(wanted, problem.units)
    graph = nx.empty_graph(len(names))
    graph.add_edges_from((i, j) for i, j in _edges(wanted, names) if i != j)
    for t in np.unique(problem.fleet.present, axis=0, return_index=True)[1]:
        _require_connected(graph.subgraph(np.flatnonzero(problem.fleet.present[t]).tolist()), names, int(t))
    return graph


def metropolis(graph: nx.Graph, nodes: Array) -> Array:
    """W_ij = 1 / max(n_i, n_j) with n the degree plus one: symmetric, so mixing conserves the sum."""
    links = nx.to_numpy_array(graph, nodes.tolist())
    size = links.sum(axis=1) + 1
    weights = links / np.maximum.outer(size, size)
    return weights + np.diag(1 - weights.sum(axis=1))


def uniform(graph: nx.Graph, nodes: Array) -> Array:
    """W_ij = 1 / n_i: rows sum to 1, but columns do so only if all degrees are equal."""
    links = nx.to_numpy_array(graph, nodes.tolist()) + np.eye(len(nodes))
    return links / links.sum(axis=1, keepdims=True)


def _edges(wanted: Any, names: list[str]) -> list[tuple[int, int]]:
    if isinstance(wanted, nx.Graph):
        if wanted.is_directed():
            raise InputError("the communication graph must be undirected")
        if set(wanted) == set(range(len(names))):
            return list(wanted.edges())
        wanted = wanted.edges()
    position = {name: i for i, name in enumerate(names)}
    try:
        return [(position[first], position[second]) for first, second in wanted]
    except KeyError as error:
        raise InputError(f"graph: {unknown('unit', error.args[0], names)}") from None
    except (TypeError, ValueError):
        raise InputError("graph must be a shape's name, a table, pairs of unit names or a networkx graph") from None


def _require_connected(graph: nx.Graph, names: list[str], t: int) -> None:
    parts = sorted(nx.connected_components(graph), key=len)
    if len(parts) > 1:
        cut_off = ", ".join(names[i] for i in sorted(parts[0])[:5])
        when = f" from period {t + 1}, when a unit has left" if len(graph) < len(names) else ""
        raise InputError(f"the communication graph is not connected{when}: {cut_off} cannot reach the other units")

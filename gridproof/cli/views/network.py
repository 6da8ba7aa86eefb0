"""What the printed answer of a dispatch or a commitment says of its storage and its network."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.problems.generation.components.storage import KEYS
from gridproof.problems.generation.problem import Generation

_MOST_BINDING = 20


def further_files(problem: Any) -> list[str]:
    """Those that only a result with storage, reserve products or a network may have."""
    if not isinstance(problem, Generation):
        return []
    stems = list(KEYS.values()) if problem.storage else []
    stems += ["product_reserve_mw", "product_short_mw"] if getattr(problem, "reserve_products", ()) else []
    if problem.transmission is None:
        return [f"{stem}.csv" for stem in stems]
    return [
        *(f"{stem}.csv" for stem in (*stems, "nodal_price", "flow_mw", "bus_shed_mw", "overload_mw")),
        "network.png",
    ]


def show_further(problem: Any, solution: Any) -> None:
    _show_storage(problem, solution)
    if problem.transmission is not None:
        _show_network(problem.transmission, solution)


def further_figures(result: Any) -> dict[str, Any]:
    if result.problem.transmission is None:
        return {}
    from gridproof.cli.views.network_plot import network_drawing

    return {"network": network_drawing(result)}


def _show_storage(problem: Any, solution: Any) -> None:
    rows = []
    for name, table in solution.storage.items():
        energies = problem.period_hours * table[["charge_mw", "discharge_mw"]].sum()
        level = table["level_mwh"]
        rows.append((name, *(figure(mwh, 1) for mwh in (*energies, level.min(), level.max(), level.iloc[-1]))))
    if rows:
        print_table(["storage, MWh", "charged", "discharged", "lowest level", "highest", "final"], rows)


def _show_network(network: Any, solution: Any) -> None:
    from gridproof.cli.views.loading import loading_of

    loading, branches = loading_of(network, solution), network.branches
    counts = loading.binds.sum(axis=0)
    binding = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
    sizes = {
        "buses": len(network.buses),
        "AC lines": len(network.lines),
        "DC lines": len(network.dc_lines),
        "outages": len(network.outages) - len(solution.outages_left_out),
    }
    print()
    print_fields(
        {
            "network": ", ".join(f"{what}: {count:,}" for what, count in sizes.items() if count),
            "nodal prices": _price_range(solution.nodal_price),
            "congestion rent": figure(solution.congestion_rent, 2),
            "binding lines": f"{len(binding):,}" if binding else "none",
        }
    )
    rows = []
    for k in binding[:_MOST_BINDING]:
        t, branch = loading.share[:, k].round(4).argmax(), branches[k]
        outage = branches[loading.outage[t, k]].name if loading.outage[t, k] >= 0 else ""
        worst = t + 1, figure(solution.flow_mw.iat[t, k], 2), f"{loading.share[t, k]:.0%}", outage
        rows.append((branch.name, branch.from_bus, branch.to_bus, counts[k], *worst))
    header = ["line", "from", "to", "periods", "fullest in", "flow, MW", "loading", "after the outage of"]
    if rows:
        width = len(header) - (not any(row[-1] for row in rows))
        print_table(header[:width], [row[:width] for row in rows], (0, 1, 2, 7))
    if more := len(binding) - len(rows):
        print(f"... and {more:,} more; --out or --json gives every flow")


def _price_range(prices: Any) -> str:
    if prices is None:
        return ""
    ends = []
    for position in (prices.to_numpy().argmin(), prices.to_numpy().argmax()):
        t, i = divmod(int(position), len(prices.columns))
        when = f", period {t + 1}" * (len(prices) > 1)
        ends.append(f"{figure(prices.iat[t, i], 3)} (bus {prices.columns[i]}{when})")
    return f"{' to '.join(ends)} per MWh"

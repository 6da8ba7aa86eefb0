"""The built-in cases. They are ordinary files, read as a user's would be; `data/SOURCES.md` credits them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DATA = Path(__file__).parent / "data"


@dataclass(frozen=True)
class BuiltIn:
    kind: str
    file: str
    summary: str
    optimum: float | None = None
    """The reference value of the literature, for display and tests."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keywords for `load`. A path is a file in the data folder."""
    needs: tuple[str, ...] = ()
    """Further files that `file` names itself."""

    @property
    def files(self) -> list[Path]:
        named = [value for value in self.options.values() if isinstance(value, Path)]
        return [DATA / self.file, *named, *(DATA / name for name in self.needs)]


def _transient(stem: str, network: str, summary: str) -> BuiltIn:
    return BuiltIn("simulation", f"{stem}.toml", summary, needs=(f"{network}.m", f"{stem}_machines.csv"))


def _dispatch(stem: str, summary: str, optimum: float, **options: Any) -> BuiltIn:
    options = {key: DATA / f"{stem}_{value}.csv" if isinstance(value, str) else value for key, value in options.items()}
    return BuiltIn("dispatch", f"{stem}_units.csv", summary, optimum, options)


def _kazarlis(count: int, optimum: float) -> BuiltIn:
    summary = f"{count} units, 24 hours: minimum times, hot and cold starts, reserve"
    return BuiltIn(
        "commitment", f"kazarlis{count}_units.csv", summary, optimum, {"demand": DATA / f"kazarlis{count}_demand.csv"}
    )


def _study(stem: str, summary: str, optimum: float | None, *needs: str) -> BuiltIn:
    return BuiltIn("reconfiguration", f"{stem}.toml", summary, optimum, needs=needs)


_DAY33, _STORM = ("baran_wu33.m", "feeder33_profiles.csv"), ("baran_wu33.m", "feeder33_storm_profiles.csv")
_GAING = {"losses": "loss", "zones": "zones"}
_SIX_BUS = {
    "demand": DATA / "six_bus_demand.csv",
    "renewables": DATA / "six_bus_wind.csv",
    "storage": DATA / "six_bus_storage.csv",
    "network": DATA / "six_bus_network.m",
}

CASES: dict[str, BuiltIn] = {
    "three_unit_a": _dispatch("three_unit_a", "3 units with heat curves", 8914.1434, demand=900),
    "three_unit_a_losses": _dispatch("three_unit_a", "the same with losses", 9411.4463, demand=900, losses="loss"),
    "gaing6": _dispatch("gaing6", "6 units: losses, ramps, zones", 15449.8995, demand=1263, **_GAING),
    "gaing15": _dispatch("gaing15", "15 units: losses, ramps, zones", 32704.4501, demand=2630, **_GAING),
    "valve13": _dispatch("valve13", "13 units with valve points", 17963.8292, demand=1800),
    "valve40": _dispatch("valve40", "40 units with valve points", 121412.5355, demand=10500),
    "consensus12": _dispatch("consensus12", "12 units and their links", 19024.5301, demand=2000, links="links"),
    "case9_day": _dispatch("case9_day", "3 units with ramps, 24 hours", 99806.39, demand="demand"),
    "three_unit_b": BuiltIn("commitment", "three_unit_b_units.csv", "3 units, one period", 4658.148, {"demand": 550}),
    "six_bus": BuiltIn(
        "commitment",
        "six_bus_units.csv",
        "6 buses, 12 hours: line limits, a DC line, wind, a battery",
        126821.91,
        _SIX_BUS,
    ),
    "alloc6": BuiltIn("network", "alloc6.m", "6 buses, for loss allocation"),
    "alloc14": BuiltIn("network", "alloc14.m", "14 buses, for loss allocation"),
    "kazarlis10": _kazarlis(10, 563937.69),
    "kazarlis20": _kazarlis(20, 1123297.43),
    "kazarlis40": _kazarlis(40, 2242575.50),
    "kazarlis60": _kazarlis(60, 3359955.01),
    "kazarlis80": _kazarlis(80, 4480324.00),
    "kazarlis100": _kazarlis(100, 5597770.34),
    "baran_wu33": BuiltIn("reconfiguration", "baran_wu33.m", "33-bus feeder, every branch a switch", 0.1395513),
    "mantovani136": BuiltIn("reconfiguration", "mantovani136.m", "136-bus feeder, every branch a switch", 0.2801932),
    "feeder33_day": _study("feeder33_day", "33 buses, 24 hours: switches, banks, wind, solar", 0.737085, *_DAY33),
    "feeder33_wear": _study("feeder33_wear", "the same with a price on every operation", 0.807305, *_DAY33),
    "feeder33_storm": _study("feeder33_storm", "one windy hour that needs curtailment", 2.927278, *_STORM),
    "feeder136_day": _study(
        "feeder136_day", "136 buses, 24 hours", 3.980384, "mantovani136.m", "feeder136_profiles.csv"
    ),
    "wscc9": _transient("wscc9", "wscc9", "9 buses, 3 classical machines: a fault and a lost line"),
    "wscc9_detailed": _transient("wscc9_detailed", "wscc9", "the same with two-axis machines and controls"),
    "fourbus": _transient("fourbus", "fourbus", "a fault beside a wind farm's published equivalent"),
    "crete": _transient("crete", "crete", "37 buses, 9 thermal plants, 5 wind farms: a fault"),
    "crete_no_wind": _transient("crete_no_wind", "crete_no_wind", "the same with the farms as negative loads"),
    "wind_equivalent": BuiltIn(
        "fit",
        "wind_equivalent.toml",
        "a machine tuned to simulated recordings of a wind farm",
        needs=("fourbus.m", "wind_equivalent_machines.csv", "wind_fault_deep.csv", "wind_fault_shallow.csv"),
    ),
}

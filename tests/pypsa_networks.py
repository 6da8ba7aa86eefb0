"""Seeded networks in PyPSA's tables, which use every attribute that the reader understands."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

SNAPSHOTS = 5


def drawn(seed):
    """The tables, by the names of their files."""
    rng = np.random.default_rng(seed)

    def one(*choices):
        return choices[rng.integers(len(choices))]

    def series(*names, low, high, chance=1.0):
        return pd.DataFrame({n: rng.uniform(low, high, SNAPSHOTS).round(2) for n in names if rng.random() < chance})

    def once(name, value):
        return pd.DataFrame({name: np.where(np.arange(SNAPSHOTS) == rng.integers(SNAPSHOTS), value, np.nan)})

    def table(**rows):
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")

    def ramps():
        return {f"ramp_limit_{way}": one(np.nan, 0.15, 0.4) for way in ("up", "down")}

    def committed(bus, cost):
        on_for, off_for = one((1, 0), (3, 0), (0, 1), (1, 2), (0, 0))
        return ramps() | {
            "bus": bus,
            "p_nom": 100,
            "committable": True,
            "marginal_cost": cost,
            "p_min_pu": one(0.1, 0.3),
            "stand_by_cost": one(0, 400),
            "start_up_cost": one(0, 300),
            "shut_down_cost": one(0, 200),
            "min_up_time": one(0, 2, 4),
            "min_down_time": one(0, 2, 3),
            "p_init": one(np.nan, 35, 60),
            "up_time_before": on_for,
            "down_time_before": off_for,
            **{f"ramp_limit_{way}": one(np.nan, 0.3, 0.6) for way in ("start_up", "shut_down")},
        }

    hours, is_quadratic = one(1, 0.5, 3), seed % 4 == 3
    times = pd.date_range("2026-03-01", periods=SNAPSHOTS, freq=pd.Timedelta(hours=hours), name="snapshot")
    objective = one(hours, hours, 7, rng.integers(1, 5, SNAPSHOTS))
    generators = {"1": committed("1", 20), "coal": committed("3", 30), "oil": committed("4", 55)}
    for fields in generators.values() if is_quadratic else ():
        fields |= {"committable": False, "marginal_cost_quadratic": 0.05}
    generators |= {
        "base": {"bus": "2", "p_nom": 40, "marginal_cost": 25, "p_init": one(np.nan, 5)} | ramps(),
        "wind": {"bus": "1", "p_nom": 80, "marginal_cost": one(0, -15)} | one({}, ramps()),
        "smelter": {"bus": "2", "p_nom": 30, "sign": -1, "marginal_cost": -35} | ramps(),
        "shed": {"bus": "3", "p_nom": 1e6, "sign": 1e-3, "marginal_cost": 0.3},
        "trade": {"bus": "4", "p_nom": 300, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -40},
        "retired": {"bus": "3", "p_nom": 500, "active": False},
    }
    generators |= {f"lack {bus}": {"bus": bus, "p_nom": np.inf, "marginal_cost": 500} for bus in "1245"}
    battery = {"bus": "2", "p_nom": 25, "max_hours": 3, "efficiency_store": 0.9, "efficiency_dispatch": 0.8}
    battery |= {"standing_loss": 0.05, "state_of_charge_initial": 30, "cyclic_state_of_charge": one(True, False)}
    dam = {"bus": "3", "p_nom": 20, "p_min_pu": 0, "efficiency_store": 0, "spill_cost": 2, "marginal_cost_storage": 1}
    tank = {"bus": "5", "e_nom": 60, "e_initial": 20, "e_cyclic": one(True, False), "e_min_pu": 0.1, "marginal_cost": 3}
    tables = {
        "snapshots": pd.DataFrame({"objective": objective, "stores": hours, "generators": 1.0}, times),
        "buses": table(**{bus: {"v_nom": 110 if bus == "4" else 220} for bus in "12345"}),
        "loads": table(
            a={"bus": "2"}, b={"bus": "3"}, c={"bus": "5", "p_set": 9}, d={"bus": "3", "p_set": 4, "sign": 1}
        ),
        "loads-p_set": series("a", "b", low=10, high=130),
        "lines": table(
            **{
                "1": {"bus0": "1", "bus1": "2", "x": 20, "s_nom": 70, "v_ang_max": one(np.inf, 1.0)},
                "2": {"bus0": "2", "bus1": "3", "s_nom": 60, "s_max_pu": 0.7, "length": 90, "num_parallel": 2}
                | {"type": "Al/St 240/40 2-bundle 220.0"},
                "3": {"bus0": "1", "bus1": "3", "x": 35, "s_nom": one(45, 90)},
            }
        ),
        "lines-s_max_pu": series("1", low=0.5, high=1, chance=0.5),
        "transformers": table(
            **{
                "1": {"bus0": "3", "bus1": "4", "x": 0.1, "s_nom": 150, "tap_ratio": 1.1, "phase_shift": one(0, -2, 2)},
                "t": {"bus0": "1", "bus1": "4", "x": 0.12, "s_nom": 60, "v_ang_max": one(np.inf, 2.0)},
            }
        ),
        "links": table(k={"bus0": "2", "bus1": "5", "p_nom": 30, "p_min_pu": one(0, -0.5), "marginal_cost": 1}),
        "links-efficiency": series("k", low=0.7, high=1, chance=0.7),
        "generators": table(**{name: {"active": True} | fields for name, fields in generators.items()}),
        "generators-p_max_pu": series("wind", low=0, high=1).join(series("1", "coal", low=0.55, high=1, chance=0.3)),
        "generators-p_min_pu": series("oil", "coal", low=0, high=0.4, chance=0.3),
        "generators-marginal_cost": series("1", "base", low=5, high=60, chance=0.3),
        "generators-p_set": one(pd.DataFrame(), once("oil", 30), once("base", 8)),
        "storage_units": table(coal=battery | {"marginal_cost": 2}, dam=dam),
        "storage_units-inflow": series("dam", low=0, high=30),
        "storage_units-state_of_charge_set": one(pd.DataFrame(), once("coal", 25)),
        "stores": table(tank=tank | {"standing_loss": 0.1}),
    }
    return {name: frame for name, frame in tables.items() if not frame.empty}


def written(tables, folder):
    folder.mkdir(exist_ok=True)
    for name, frame in tables.items():
        (frame.reset_index() if name == "snapshots" else frame).to_csv(folder / f"{name}.csv")
    return folder


def stand_in(tables):
    """The attributes by which `pypsa.Network` shows its data."""
    weights = tables["snapshots"]
    network = SimpleNamespace(name="drawn", snapshots=weights.index, snapshot_weightings=weights)
    for name, frame in tables.items():
        kind, _, attribute = name.partition("-")
        if attribute:
            vars(network).setdefault(f"{kind}_t", {})[attribute] = frame.set_axis(weights.index)
        elif name != "snapshots":
            setattr(network, kind, frame)
    return network

"""Random feeders. A feature is a function that adds to the data, and they run in this order."""

import numpy as np

from ..family import Data, Random, Recipe, between, magnitude, objective_factor, one_of, other_gap, some_of
from .flows import Feeder, Flow

FEEDER = Recipe()


def _fed(data: Data) -> list[Data]:
    return [bus for bus in data["buses"] if "source_vm" not in bus]


def _branch(rng: Random, first: int, second: int, **more: bool) -> Data:
    start, end = one_of(rng, (first, second), (second, first))
    return {"from": start, "to": end, "r": between(rng, 0.003, 0.02), "x": between(rng, 0.001, 0.02), **more}


@FEEDER.always
def tree(data: Data, rng: Random) -> None:
    """Two to five buses, some idle, with up to two ties, which may run beside a branch."""
    count = one_of(rng, 2, 3, 3, 4, 4, 5)
    buses: list[Data] = [{"number": 1, "source_vm": one_of(rng, 1.0, 1.0, 0.98, 1.03)}]
    buses += [{"number": number} for number in range(2, count + 1)]
    for bus in some_of(rng, buses[1:], 0.7):
        bus.update(load_mw=between(rng, 0.1, 1), load_mvar=between(rng, 0, 0.5))
    branches = [_branch(rng, int(rng.integers(max(1, k - 2), k)), k) for k in range(2, count + 1)]
    for branch in some_of(rng, branches, 0.7):
        branch["switch"] = True
    for _ in range(one_of(rng, 0, 1, 1, 2)):
        branches.append(_branch(rng, *(rng.choice(count, 2, replace=False) + 1).tolist(), switch=True, open=True))
    data.update(buses=buses, branches=branches, periods=[{}])


@FEEDER.feature
def several_sources(data: Data, rng: Random) -> None:
    number, near = len(data["buses"]) + 1, one_of(rng, *_fed(data))["number"]
    data["buses"].append({"number": number, "source_vm": one_of(rng, 0.95, 1.0, 1.02, 1.05, 1.1)})
    data["branches"].append(_branch(rng, number, near, switch=True, open=True))
    for branch in data["branches"]:
        if near in (branch["from"], branch["to"]):
            branch["switch"] = True


@FEEDER.feature
def exports(data: Data, rng: Random) -> None:
    """Half the time nothing else flows, so that bounds on flows and voltages are tight and any error in them tells."""
    exporters = some_of(rng, _fed(data), 0.4)
    for bus in exporters:
        bus.update(load_mw=-between(rng, 0.5, 3), load_mvar=one_of(rng, 0, 0, between(rng, -0.5, 0.5)))
    if rng.random() < 0.5:
        for bus in _fed(data):
            bus.update(load_mw=-between(rng, 1, 4) if bus is exporters[0] else 0, load_mvar=0)


@FEEDER.feature
def leading_loads(data: Data, rng: Random) -> None:
    one_of(rng, *_fed(data))["load_mvar"] = -between(rng, 0.2, 1.5)


@FEEDER.feature
def shunts(data: Data, rng: Random) -> None:
    one_of(rng, *data["buses"]).update(shunt_mw=between(rng, 0, 0.05), shunt_mvar=between(rng, -0.3, 0.6))


@FEEDER.feature
def capacitors(data: Data, rng: Random) -> None:
    bank = {"step_mvar": between(rng, 0.1, 0.6), "steps": one_of(rng, 1, 2), "initial": one_of(rng, 0, 1)}
    one_of(rng, *_fed(data))["capacitor"] = bank


@FEEDER.feature
def generators(data: Data, rng: Random) -> None:
    one_of(rng, *_fed(data))["generator"] = {"rating_mw": between(rng, 0.3, 3)}


@FEEDER.feature
def curtailment(data: Data, rng: Random) -> None:
    for bus in some_of(rng, _fed(data), 0.3)[-2:]:
        bus["generator"] = {"rating_mw": between(rng, 0.5, 4), "max_curtailment": one_of(rng, 0.5, 1, 1)}
    data["curtailed_mwh"] = one_of(rng, 0.02, 0.2, 1, 1, 10)


@FEEDER.feature
def periods(data: Data, rng: Random) -> None:
    count = 3 if len(data["branches"]) <= 3 and rng.random() < 0.5 else 2
    data["periods"] = [{"load": between(rng, 0.2, 1.1), "wind": between(rng, 0.1, 1)} for _ in range(count)]
    data["period_hours"] = one_of(rng, 0.25, 1.0, 1.0, 2.0)


@FEEDER.feature
def priced_operations(data: Data, rng: Random) -> None:
    data.update(switch_operation=one_of(rng, 0.0005, 0.003), capacitor_step=one_of(rng, 0, 0.0003, 0.002))


@FEEDER.feature
def uneven_branches(data: Data, rng: Random) -> None:
    """Some far shorter than others, and some nearly without reactance or resistance."""
    for branch in some_of(rng, data["branches"], 0.7):
        length = magnitude(rng, -2, -1)
        for key in one_of(rng, "rx", "rx", "rx", "r", "x"):
            branch[key] = float(f"{branch[key] * length:.4g}")


@FEEDER.feature
def short_branches(data: Data, rng: Random) -> None:
    """A strong feeder, whose voltages hardly drop."""
    length = one_of(rng, 0.1, 0.03, 0.01)
    for branch in data["branches"]:
        branch.update(r=float(f"{branch['r'] * length:.4g}"), x=float(f"{branch['x'] * length:.4g}"))


def _some_flow(data: Data) -> Flow:
    """The flow of one arbitrary setting in every period, the same for each limit that is drawn round it. The limits
    then leave that plan feasible, and often cut off the cheapest."""
    feeder, rng = Feeder(data), np.random.default_rng(round(1e6 * data["branches"][0]["r"]))
    t, (closed, steps) = np.arange(len(data["periods"])), feeder.settings()
    setting = np.full(len(t), rng.integers(len(closed)))
    curtailed = feeder.curtailable * rng.uniform(0, 0.6, len(feeder.steps))
    flow = feeder.flow(t, closed[setting], steps[setting], curtailed[:, None])
    return Flow(flow.losses[:, 0], np.nan_to_num(flow.vm[:, 0], nan=1.0), np.nan_to_num(flow.apparent[:, 0]))


def _limit_voltages(data: Data, rng: Random, key: str, side: int) -> None:
    vm = _some_flow(data).vm
    swing = max(np.ptp(vm), 1e-3)
    for bus in some_of(rng, _fed(data), 0.6):
        reached = side * (side * vm[:, bus["number"] - 1]).max()
        bus[key] = round(float(reached + side * swing * rng.uniform(0.01, 0.2)), 6)


@FEEDER.feature
def lower_voltage_limits(data: Data, rng: Random) -> None:
    """Under export they lie above the source's voltage."""
    _limit_voltages(data, rng, "v_min", -1)


@FEEDER.feature
def upper_voltage_limits(data: Data, rng: Random) -> None:
    _limit_voltages(data, rng, "v_max", 1)


@FEEDER.feature
def ratings(data: Data, rng: Random) -> None:
    carried = _some_flow(data).apparent.max(axis=0)
    for branch, most in some_of(rng, list(zip(data["branches"], carried.tolist(), strict=True)), 0.6):
        branch["rating"] = round(most * rng.uniform(1.002, 1.1), 4) if most > 0.05 else between(rng, 0.2, 1.5)


@FEEDER.feature
def harsh_limit(data: Data, rng: Random) -> None:
    """Often infeasible."""
    bus = one_of(rng, *_fed(data))
    key, side = one_of(rng, ("v_min", 1), ("v_max", -1))
    bus[key] = round(float(_some_flow(data).vm[0, bus["number"] - 1] + side * rng.uniform(0.0005, 0.01)), 6)


@FEEDER.feature
def scaled_power(data: Data, rng: Random) -> None:
    """From kilowatts to gigawatts, on a base that suits them."""
    data["power"] = magnitude(rng, -3, 3)


@FEEDER.feature
def odd_base(data: Data, rng: Random) -> None:
    """The base power, as a multiple of the typical load."""
    data["base"] = magnitude(rng, -1, 4)


FEEDER.feature(other_gap)


@FEEDER.feature
def operating_rule(data: Data, rng: Random) -> None:
    """An edit: a switch is held, or the operations are capped."""
    row = one_of(rng, *(row for row, branch in enumerate(data["branches"], 1) if branch.get("switch")))
    held = {"fixed": [[row, int(rng.integers(len(data["periods"]))) + 1, one_of(rng, 0, 1, 1)]]}
    data["edits"] = one_of(rng, held, {"most_operations": one_of(rng, 0, 2, 2)})


@FEEDER.feature
def changed_objective(data: Data, rng: Random) -> None:
    factor = objective_factor(rng, data.get("power", 1.0))
    data.setdefault("edits", {}).update(tax=between(rng, 0, 0.1), factor=factor)

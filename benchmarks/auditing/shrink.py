"""Making a case smaller for as long as its fault stays, and the file that holds the outcome."""

import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from .cases import FAMILIES, Case
from .judge import Fault
from .routes import Route
from .trial import Solver, try_case

MOST_TRIALS = 80
"""A case has about this many parts, and each trial costs a solve."""


def _with_one_part_less(value: Any, required: Collection[str]) -> Iterator[Any]:
    """Without one optional key or one record of a list, at any depth. Larger parts go first."""
    if isinstance(value, dict):
        yield from ({k: v for k, v in value.items() if k != key} for key in value if key not in required)
        for key, inner in value.items():
            yield from (value | {key: less} for less in _with_one_part_less(inner, required))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        if len(value) > 1:
            yield from (value[:k] + value[k + 1 :] for k in reversed(range(len(value))))
        for k, inner in enumerate(value):
            yield from ([*value[:k], less, *value[k + 1 :]] for less in _with_one_part_less(inner, required))


def routes_for(case: Case, fault: Fault) -> list[Route]:
    """Those that show the fault. Once its edits are gone, an edited model is the built one."""
    routes = [route for route in (fault.route, fault.witness) if route]
    return [r._replace(form="model") if r.form == "edited" and not case.data.get("edits") else r for r in routes]


def _recurs(case: Case, fault: Fault, solver: Solver) -> Fault | None:
    routes = routes_for(case, fault)
    try:
        faults = try_case(case, routes, solver).faults
    except (LookupError, ValueError):  # what was dropped is still referred to
        return None
    return next((found for found in faults if found.route == routes[0] and signature(found) == signature(fault)), None)


def signature(fault: Fault) -> str:
    """The kind, and of a traceback the exception's class."""
    return fault.detail.partition(":")[0] if fault.kind == "traceback" else fault.kind


def shrink(case: Case, fault: Fault, solver: Solver) -> tuple[Case, Fault]:
    """After a success the search goes on from the same place in the list, and so goes round until nothing helps."""
    family, place, failures = FAMILIES[case.family], 0, 0
    for _ in range(MOST_TRIALS):
        options = [*family.smaller(case.data), *_with_one_part_less(case.data, family.required)]
        if failures >= len(options):
            break
        smaller = case._replace(data=options[place % len(options)])
        if found := _recurs(smaller, fault, solver):
            case, fault, failures = smaller, found, 0
        else:
            place, failures = place + 1, failures + 1
    return case, fault


def write_case(folder: Path, case: Case, fault: Fault) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{case.family}-{case.seed}-{signature(fault).replace(' ', '-')}.json"
    heading = {"fault": f"{fault.kind}: {fault.detail}", "routes": [str(route) for route in routes_for(case, fault)]}
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (heading | case._asdict()).items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return path


def read_case(path: Path) -> tuple[Case, list[Route]]:
    saved = json.loads(path.read_text())
    return Case(*(saved[key] for key in Case._fields)), [Route(*name.split("/")) for name in saved["routes"]]

"""The files of a finished benchmark: the page, and its tables as CSV and LaTeX."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from gridproof import __version__
from gridproof.benchmarks import wording
from gridproof.benchmarks.charts import FLOOR, STYLE, Charts
from gridproof.benchmarks.statistics import LEVEL, rank_tests, summarise
from gridproof.benchmarks.suite import Suite, name_of
from gridproof.cases.write import csv_text
from gridproof.solvers.methods import EXACT

_PACKAGES = ("pyomo", "highspy", "pyscipopt", "numpy", "scipy", "pandas", "networkx")
_MOST_TRACES = 12

Records = Mapping[Any, Mapping[str, Any]]


def report_files(suite: Suite, inputs: Mapping[str, Any], table: pd.DataFrame, records: Records) -> dict[str, str]:
    summary, tests = summarise(table), rank_tests(table)
    with matplotlib.rc_context(STYLE):
        page = _page(suite, inputs, table, summary, tests, records)
    return {
        "results.csv": csv_text(table),
        "summary.csv": csv_text(summary),
        "rank_tests.csv": csv_text(tests),
        "summary.tex": _latex(pd.concat([summary["case"], wording.gap_table(summary)], axis=1), 3),
        "rank_tests.tex": _latex(wording.rank_table(tests), 4),
        "report.html": page,
    }


def _latex(text: pd.DataFrame, left: int) -> str:
    """A booktabs tabular. A cell that opens a row with `[` or `*` would be taken for an option of the line break."""
    styled = text.style.hide().format(lambda cell: "{" + cell + "}" if cell[:1] in ("[", "*") else cell, escape="latex")
    return styled.to_latex(hrules=True, column_format="l" * left + "r" * (len(text.columns) - left))


def _page(
    suite: Suite,
    inputs: Mapping[str, Any],
    table: pd.DataFrame,
    summary: pd.DataFrame,
    tests: pd.DataFrame,
    records: Records,
) -> str:
    heuristics = table[table["method"].map(lambda label: suite.entries[label].method != EXACT).astype(bool)]
    charts = Charts(list(dict.fromkeys(heuristics["method"])), suite.target)
    cases = []
    for label, runs in table.groupby("case", sort=False):
        own, exact = summary[summary["case"] == label], records[label, None, None]
        by_method: dict[str, list[Mapping[str, Any]]] = {}
        for key in suite.keys():  # noqa: SIM118
            if key[0] == label and key in records:
                by_method.setdefault(key[1], []).append(records[key])
        traced = [(method, found[0]["prices"]) for method, found in by_method.items() if found[0].get("prices")]
        bound, bound_gap = runs["bound"].iloc[0], runs["bound_gap"].iloc[0]
        cases.append(
            {
                "label": label,
                "exact": exact,
                "cost": wording.figure(exact.get("objective")),
                "bound": wording.about_bound(runs),
                "tight": exact["status"] == "optimal",
                "verdict": wording.verdict(own),
                "table": wording.gap_table(own),
                "notes": wording.notes(own),
                "convergence": charts.convergence(by_method, bound, bound_gap) if pd.notna(bound) else None,
                "distributions": charts.distributions(heuristics[heuristics["case"] == label]),
                "consensus": [(method, charts.consensus(prices)) for method, prices in traced[:_MOST_TRACES]],
            }
        )
    ran = heuristics[heuristics["status"] != "unsupported"]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridproof.benchmarks"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html").render(
        cases=cases,
        counts={
            "runs": len(ran),
            "feasible": int(ran["feasible"].sum()),
            "arrived": int(ran["evaluations_to_target"].notna().sum()),
            "failed": int(ran["status"].isin(wording.FAILED).sum()),
        },
        target=f"{100 * suite.target:g} %",
        floor=f"{FLOOR:.5f} %",
        level=LEVEL,
        profiles=(charts.gap_profile(heuristics), charts.work_profile(heuristics)),
        tests=wording.rank_table(tests),
        made_by=wording.made_by(table, "Runs"),
        versions=wording.versions(table),
        **_provenance(suite, inputs),
    )


def _provenance(suite: Suite, inputs: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    def shown(parameters: Mapping[str, Any]) -> str:
        return ", ".join(
            f"{key}={value.name if isinstance(value, Path) else value}" for key, value in parameters.items()
        )

    settings = {"seeds": f"{suite.seed} to {suite.seed + suite.runs - 1}"}
    settings |= {
        key.replace("_", " "): "default" if inputs[key] is None else str(inputs[key])
        for key in ("budget", "gap", "time_limit", "solver")
    }
    settings |= {"gridproof": __version__, "Python": platform.python_version()}
    settings |= {package: metadata.version(package) for package in _PACKAGES}
    settings["machine"] = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    methods = [
        (label, name_of(e.method), shown(e.parameters), inputs["methods"][label]) for label, e in suite.entries.items()
    ]
    return {
        "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
        "data": pd.DataFrame(inputs["cases"].items(), columns=["case", "data hash"]),
        "methods": pd.DataFrame(methods, columns=["label", "method", "parameters", "hash"]),
    }

"""The `gridproof` command."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Annotated

import typer

from gridproof import __version__
from gridproof.cli import allocate, bench, cases, check, commit, dispatch, fit, powerflow, reconfigure, simulate, sweep
from gridproof.cli.guard import guarded

COMMANDS: list[Callable[..., int]] = [
    dispatch.dispatch,
    commit.commit,
    reconfigure.reconfigure,
    check.check,
    bench.bench,
    sweep.sweep,
    powerflow.powerflow,
    allocate.allocate,
    simulate.simulate,
    fit.fit,
    cases.cases,
]

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in COMMANDS:
    app.command()(guarded(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gridproof {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Power-system optimisation in which every answer comes with its proof.

    Exit status: 0 solved or check passed; 1 no solution, or violations; 2 bad input or unsupported; 3 proven
    infeasible.
    """


def main() -> None:
    """Imports make many objects that last. Searching them for cycles, often and again at exit, would be wasted."""
    gc.set_threshold(100_000)
    try:
        app(prog_name="gridproof")
    finally:
        gc.freeze()

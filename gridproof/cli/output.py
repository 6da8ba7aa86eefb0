"""What every command shares: how its files are read, and its answer as text, as JSON, and as files in a folder."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from gridproof.cli.guard import print_error
from gridproof.errors import InputError

if TYPE_CHECKING:
    from gridproof.cases.out_folder import OutFolder

Named = Callable[[], Mapping[str, Any]]
"""Makes tables or figures, by the stems of their files. It is called only if they are wanted."""


@dataclass
class Output:
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="That of the text files, such as cp1250, in place of the guess.")
    ] = None
    as_json: Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")] = False
    out: Annotated[Path | None, Option(metavar="DIR", help="Write tables and plots to this folder.")] = None

    def __post_init__(self) -> None:
        self.folder: OutFolder | None = None

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        from gridproof.cases.out_folder import out_folder
        from gridproof.cases.text import reading_as

        with reading_as(self.encoding), out_folder(self.out) as self.folder:
            yield

    def reserve(self, *names: str) -> None:
        """Before long work: refuse it if its files could not be written."""
        if self.folder:
            self.folder.reserve(names)

    def deliver(
        self, name: str | None, text: str, show: Callable[[], None], tables: Named = dict, figures: Named = dict
    ) -> None:
        """`text` is the JSON, and `name` its file if it has one. An answer that cannot be saved is still printed."""
        try:
            if self.folder:
                _save(self.folder, {name: text + "\n"} if name else {}, tables, figures)
        except InputError as error:
            if not self.as_json:
                show()
            print_error(error, self.as_json, **json.loads(text))
            raise Exit(2) from None
        if self.as_json:
            print(text)
        else:
            show()


@dataclass
class StoredOutput(Output):
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep each run here, resume from it, and write the results.")
    ] = None


@dataclass
class CopyOutput(Output):
    encoding: None = field(default=None, init=False)
    out: Annotated[Path | None, Option(metavar="DIR", help="Copy the case's files to this folder.")] = None


def _save(folder: OutFolder, answer: dict[str, str], tables: Named, figures: Named) -> None:
    """The answer and its tables are safe before anything is drawn."""
    from gridproof.cases.write import csv_text

    files = answer | {f"{stem}.csv": csv_text(table) for stem, table in tables().items()}
    folder.replace(files)
    if drawings := figures():
        from gridproof.cli.plots import png_of

        folder.add({f"{stem}.png": png_of(drawing) for stem, drawing in drawings.items()}, next(iter(files)))
    print(f"wrote {folder.path}", file=sys.stderr)

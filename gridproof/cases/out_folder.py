"""The folder of a result. gridproof replaces or removes a file there only if it wrote that very content itself."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from gridproof.cases.first_release import files_of_first_release
from gridproof.cases.inputs import Inputs, digest, noting_inputs
from gridproof.cases.text import require_version
from gridproof.cases.write import as_bytes, require_writable, write_file, write_files
from gridproof.errors import InputError, warn

FORMAT_VERSION = 1

MANIFEST = ".gridproof.json"


class _Written(NamedTuple):
    """One entry of the manifest."""

    name: str
    sha256: str
    result: str
    """The main file of the result that this one is part of, such as `solution.json`."""


@contextlib.contextmanager
def out_folder(path: str | os.PathLike[str] | None) -> Iterator[OutFolder | None]:
    """Read the inputs inside this, so that the folder knows them."""
    if path is None:
        yield None
        return
    require_writable(Path(path))
    with noting_inputs() as inputs:
        yield OutFolder(Path(path), inputs)


class OutFolder:
    """A new result takes the place of every earlier one, except one that it was computed from."""

    def __init__(self, path: Path, inputs: Inputs) -> None:
        self.path, self._inputs = path, inputs

    def reserve(self, names: Iterable[str]) -> None:
        """Asked before the work, with every name that the result may take, so that no long solve is lost."""
        self._require_free(names, *self._survey())

    def replace(self, files: Mapping[str, str | bytes]) -> None:
        """Write a result, whose main file comes first, and remove what is left of earlier ones."""
        intact, changed = self._survey()
        self._require_free(files, intact, changed)
        sources = {entry.result for entry in intact if entry.sha256 in self._inputs.digests} - {next(iter(files))}
        stale = [
            entry for entry in intact if entry.result not in sources and self.path / entry.name not in self._inputs
        ]
        self._write(files, next(iter(files)), intact, stale)
        for name in changed:
            warn(f"{self.path / name} is from an earlier result; it stays because it has been changed since")

    def add(self, files: Mapping[str, str | bytes], result: str) -> None:
        """More files of a result that `replace` has written."""
        intact, changed = self._survey()
        self._require_free(files, intact, changed)
        self._write(files, result, intact, [])

    def _require_free(self, names: Iterable[str], intact: list[_Written], changed: list[str]) -> None:
        for name in names:
            path = self.path / name
            if path in self._inputs:
                cause = "it is an input, and the result would replace it"
            elif name in changed:
                cause = "it has been changed since gridproof wrote it, and the result would replace it"
            elif os.path.lexists(path) and all(entry.name != name for entry in intact):
                cause = "it is of unknown origin, and the result would replace it"
            else:
                continue
            raise InputError(f"{cause}; move it, or choose another folder", path)

    def _write(
        self, files: Mapping[str, str | bytes], result: str, intact: list[_Written], stale: list[_Written]
    ) -> None:
        """The manifest lists both old and new while they change places, so a kill leaves no file unaccounted for."""
        contents = {self.path / name: as_bytes(content) for name, content in files.items()}
        new = [_Written(path.name, digest(content), result) for path, content in contents.items()]
        write_files({self.path / MANIFEST: _manifest_text(intact + new), **contents})
        for name in {entry.name for entry in stale} - files.keys():
            try:
                (self.path / name).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"cannot remove this earlier result: {error.strerror}", self.path / name) from None
        if len(kept := [entry for entry in intact if entry not in stale and entry.name not in files]) < len(intact):
            write_file(self.path / MANIFEST, _manifest_text(kept + new))

    def _survey(self) -> tuple[list[_Written], list[str]]:
        """The files that are as gridproof wrote them, and the names of those that have been changed since."""
        if not os.path.lexists(self.path / MANIFEST):
            found = files_of_first_release(self.path)
            return [_Written(name, _digest_of(self.path / name), result) for name, result in found.items()], []
        listed = [entry for entry in _read_manifest(self.path / MANIFEST) if os.path.lexists(self.path / entry.name)]
        intact = [entry for entry in listed if entry.sha256 == _digest_of(self.path / entry.name)]
        return intact, sorted({entry.name for entry in listed} - {entry.name for entry in intact})


def _digest_of(path: Path) -> str:
    """Empty for anything but a readable plain file. gridproof makes no links, so a link is the user's."""
    with contextlib.suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _manifest_text(entries: list[_Written]) -> str:
    files = [entry._asdict() for entry in entries]
    return json.dumps({"format_version": FORMAT_VERSION, "files": files}, indent=1) + "\n"


def _read_manifest(path: Path) -> list[_Written]:
    damaged = InputError("this list of the files that gridproof wrote is damaged; choose another folder", path)
    try:
        data = json.loads(path.read_bytes())
        require_version(data["format_version"], FORMAT_VERSION, path)
        entries = [_Written(**entry) for entry in data["files"]]
    except InputError:
        raise
    except (OSError, KeyError, RecursionError, TypeError, ValueError):
        raise damaged from None
    for entry in entries:
        if not all(isinstance(part, str) and part for part in entry) or Path(entry.name).name != entry.name:
            raise damaged
    return entries

"""Which files a command has read, whatever named them, so that it writes over none."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Inputs:
    identities: set[tuple[int, int]] = field(default_factory=set)
    """Device and inode, which stay the same through links and other spellings of a path."""
    digests: set[str] = field(default_factory=set)
    """Of the contents, which stay the same through a copy or a pipe."""

    def __contains__(self, path: Path) -> bool:
        try:
            found = path.stat()
        except OSError:
            return False
        return (found.st_dev, found.st_ino) in self.identities


_noted: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


@contextlib.contextmanager
def noting_inputs() -> Iterator[Inputs]:
    """Collects every file that is read inside. Nested uses share one collection."""
    inputs = _noted.get() or Inputs()
    token = _noted.set(inputs)
    try:
        yield inputs
    finally:
        _noted.reset(token)


def note_input(path: Path, content: bytes) -> None:
    if (inputs := _noted.get()) is None:
        return
    inputs.digests.add(digest(content))
    with contextlib.suppress(OSError, ValueError):
        found = os.fstat(sys.stdin.fileno()) if str(path) == "-" else path.stat()
        inputs.identities.add((found.st_dev, found.st_ino))


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

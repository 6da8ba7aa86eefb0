"""Bytes to text, for every reader of users' files."""

from __future__ import annotations

import codecs
import gzip
import io
import json
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from gridproof import limits
from gridproof.cases.code_pages import code_page
from gridproof.cases.inputs import note_input
from gridproof.errors import InputError, warn

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTAINERS = {dict, list}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GZIP_MARK = b"\x1f\x8b"
_STATED: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def reading_as(encoding: str | None) -> Iterator[None]:
    """Read text files in this encoding, in place of the guess. None leaves things as they are.

    Files that show themselves to be Unicode stay so, since a run may mix a user's old files with gridproof's own.
    """
    if encoding is not None:
        try:
            b"text".decode(encoding, "ignore")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"unknown encoding {encoding!r}; give one such as utf-8, cp1250 or shift_jis") from None
    token = _STATED.set(encoding or _STATED.get())
    try:
        yield
    finally:
        _STATED.reset(token)


def suffix_of(path: Path) -> str:
    """In lower case, and `.csv` for `.csv.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_bytes(path: Path, limit_mib: int | None = None) -> bytes:
    """The content of a file, or of standard input for `-`. A gzipped one is unpacked."""
    limit_mib = limit_mib or limits.FILE_MIB
    most, data = limit_mib * 2**20, None
    try:
        if str(path) == "-":
            data = _at_most(sys.stdin.buffer, most + 1)
        else:
            with path.open("rb") as file:
                if os.fstat(file.fileno()).st_size <= most:
                    data = _at_most(file, most + 1)  # a pipe states no size
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}", path) from None
    if data is None or len(data) > most:
        raise InputError(f"the file is larger than the limit of {limit_mib} MiB", path)
    note_input(path, data)
    if data.startswith(_GZIP_MARK):
        try:
            data = _at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), most + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"not a readable gzip file: {error}", path) from None
        if len(data) > most:
            raise InputError(f"unpacked, the file is larger than the limit of {limit_mib} MiB", path)
    return data


def read_text(path: Path, limit_mib: int | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with `\\n` line ends."""
    data = read_bytes(path, limit_mib)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError("this is a workbook or an archive, not text; a table can be saved as .xlsx or CSV", path)
    encoding = _encoding(data, path)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        cause = f"byte {getattr(error, 'start', 0)} is not valid {encoding}"
        raise InputError(f"{cause}; name the file's encoding with --encoding, or save it as UTF-8", path) from None
    if "\0" in text:
        raise InputError("this is not a text file", path)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file. A repeated key is an error, since one of its values would be lost."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"the key {key!r} appears twice in one object", path)
            result[key] = value
        return result

    text = read_text(path)
    try:
        data = json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}", path) from None
    except RecursionError:
        raise too_deep(path) from None
    except ValueError:
        raise InputError("the file holds an overlong number", path) from None
    if not isinstance(data, dict):
        raise InputError("the file must hold one JSON object", path)
    require_shallow(data, path)
    if "\\u" in text and (half := re.search("[\ud800-\udfff]", json.dumps(data, ensure_ascii=False))):
        raise InputError(f"not valid JSON: \\u{ord(half[0]):x} is half a character", path)
    return data


def require_shallow(data: dict[str, Any], path: Path) -> None:
    level: list[Any] = [data]
    for _ in range(limits.NESTING):
        parts = (outer.values() if type(outer) is dict else outer for outer in level)
        level = [inner for part in parts for inner in part if type(inner) in _CONTAINERS]
    if level:
        raise too_deep(path)


def too_deep(path: Path | None = None) -> InputError:
    return InputError(f"it is nested too deeply; the limit is {limits.NESTING} levels", path)


def require_version(found: Any, known: int, path: Path) -> None:
    if found != known:
        raise InputError(f"format_version is {found!r}, but this gridproof reads version {known}", path)


def _encoding(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if stated := _STATED.get():
        with suppress(UnicodeError):  # other text can pass for UTF-8 by chance, but then has another script's letters
            if 0 not in head and data.decode("utf-8").encode(stated):
                return "utf-8"
        return stated
    if head.count(0) > len(head) // 4:
        if b"\0\0\0" in head:
            return "utf-32-le" if head[3::4].count(0) > head[::4].count(0) else "utf-32-be"
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        lenient = data.decode("utf-8", "replace")
        beyond_ascii = len(lenient) - len(lenient.encode("ascii", "ignore"))
        if 0 not in head and beyond_ascii <= 2 * lenient.count("\ufffd"):
            codec, script, word = code_page(data)
            warn(f"{path} is not UTF-8 and was read as {script} Windows text; if {word!r} is wrong, give --encoding")
            return codec
    return "utf-8"  # if it has a stray byte, decoding will point that out


def _at_most(file: Any, count: int) -> bytes:
    """In pieces, since `read(count)` reserves that much memory however short the file is."""
    pieces = []
    while piece := file.read(min(count, 2**16)):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)

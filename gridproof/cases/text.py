"""Bytes to text, for every reader of users' files."""

from __future__ import annotations

import codecs
import json
import re
import sys
from pathlib import Path
from typing import Any, BinaryIO

from gridproof.errors import InputError, warn

MAX_BYTES = 200 * 2**20

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a file, or of standard input for `-`."""
    try:
        if str(path) == "-":
            data = _at_most(sys.stdin.buffer, MAX_BYTES + 1)
        else:
            with path.open("rb") as file:
                data = _at_most(file, MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB", path)
    return data


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with `\\n` line ends."""
    data = read_bytes(path)
    encoding = _encoding(data, path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not valid {encoding}; save the file as UTF-8", path) from None
    if "\0" in text:
        raise InputError("this is not a text file", path)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply or holds an overlong number", path) from None
    if not isinstance(data, dict):
        raise InputError("the file must hold one JSON object", path)
    return data


def _encoding(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        lenient = data.decode("utf-8", "replace")
        if len(re.findall("[^\x00-\x7f]", lenient)) > 2 * lenient.count("\ufffd"):
            return "utf-8"  # UTF-8 with a stray byte, which decoding will point out
        # A code page carries no mark. Accented Latin letters stand beside plain ones; Greek words have none.
        accented = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", data))
        greek = len(re.findall(rb"[\xc1-\xfe][\xc1-\xfe0-9]", data))
        encoding, script = ("cp1253", "Greek") if greek > accented else ("cp1252", "Western")
        if 0 not in head:
            warn(f"{path} is not UTF-8 and was read as {script} Windows text; if names look wrong, save it as UTF-8")
        return encoding
    return "utf-8"


def _at_most(file: BinaryIO, count: int) -> bytes:
    """In pieces, since `read(count)` reserves that much memory however short the file is."""
    pieces = []
    while piece := file.read(min(count, 2**16)):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)

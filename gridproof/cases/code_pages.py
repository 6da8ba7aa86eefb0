"""Which Windows code page a file is in. It carries no mark, so each language's reading of its words is scored.
# ruff: noqa: RUF001

General detectors need running text, and a table has only a few names.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from functools import partial

_ALPHABETS = {  # for each language, its letters beyond ASCII with the commonest first
    ("cp1252", "Western"): "üäöß éèàêçôâîûëïœù óíáéñúü ãçéáíóõêúâô àèùòìé éàóíòèçúïü øåæé äöåé áíóæöúéãõðþý",
    ("cp1253", "Greek"): "αοιετνρσκπμλυηςάίόέγδήωύχθώφβξζψϊϋΐΰ",
    ("cp1250", "Central European"): "łąęóżśćńź íáěéřžýčšůúňťďóľôä áéöőóüíűú ăţşîâ čšžćđ",
    ("cp1251", "Cyrillic"): "оаеинтрсвлкмдпуяіыгзбьчйхжшцюэщфъїєёјљњћђџґў",
    ("cp1254", "Turkish"): "ışüğçöİâ",
    ("cp1257", "Baltic"): "ėšųžūįąčę āēīšūņļžķģč äõüöšž",
    ("cp1256", "Arabic"): "اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئءظآؤپچگکژ",
    ("cp1255", "Hebrew"): "יוהלארתבמשנעםדקחפסכגטצןזךףץ",
}
_IDEOGRAPHS = {  # the bytes of the characters in daily use
    ("cp949", "Korean"): rb"[\xb0-\xc8][\xa1-\xfe]",
    ("gbk", "Chinese"): rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    ("cp932", "Japanese"): rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    ("cp950", "Traditional Chinese"): rb"[\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
}
_RARER = {"cp1250": 0.05, "cp1254": 0.05, "cp1257": 0.1}
"""Where a word reads as well in several Latin code pages, the commoner one wins."""
_SIGNS = "€£°µ²·\u00d7\u00a0\u2013\u2014\u2018\u2019\u201c\u201d\u2026"
_OUT_OF_PLACE = re.compile("[£ìù](?=[a-z])")
"""No word begins with a pound sign, and these accents end their words. Such bytes are Central European letters."""
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,40}")
_SAMPLE_WORDS = 500


def code_page(data: bytes) -> tuple[str, str, str]:
    """The codec, what people call it, and a word as it then reads. Of equal readings the first above is taken."""
    found = (word[0] for word in _WORD.finditer(data) if not word[0].isascii())
    words = list(dict.fromkeys(itertools.islice(found, _SAMPLE_WORDS)))
    readings: list[tuple[tuple[str, str], Callable[[bytes], float]]] = [
        (page, partial(_spelling, page[0], letters))
        for page, alphabets in _ALPHABETS.items()
        for letters in alphabets.split()
    ]
    readings += [(page, partial(_ideographs, common)) for page, common in _IDEOGRAPHS.items()]
    ranked = sorted(readings, key=lambda reading: -sum(map(reading[1], words)))
    codec, name = next((page for page, _ in ranked if _decodes(data, page[0])), ranked[0][0])
    return codec, name, max(words, key=len).decode(codec, "replace")


def _spelling(codec: str, letters: str, word: bytes) -> float:
    """Up to 1 for each letter of the language, and less for what no word of it looks like."""
    text, score = word.decode(codec, "replace"), 0.0
    for own in text:
        if not own.isascii():
            rank = letters.find(own if own in letters else own.lower())
            score += 1 - 0.02 * rank if rank >= 0 else 0.9 if own in _SIGNS else -2
    if len(text) == 1 and score > 0:  # how common a lone letter is tells nothing
        score = 1.1 if text in _SIGNS else 1
    score -= len(_OUT_OF_PLACE.findall(text))
    score -= 2 * sum(a.islower() and b.isupper() and not (a + b).isascii() for a, b in itertools.pairwise(text))
    beyond, plain = (sum(own.isalpha() and own.isascii() == kind for own in text) for kind in (False, True))
    if letters[0] < "\u0370":  # accented letters stand among plain ones
        return score - (0.5 if plain else 1) * max(0, beyond - plain) - _RARER.get(codec, 0)
    if codec == "cp1253" and len(text) > 3 and text[1:].islower():  # one accent, and the final sigma last
        score += 0.5 if len(re.findall("[άέήίόύώ]", text.lower())) == 1 and "ς" not in text[:-1] else -1
    caseless = text.lower() == text.upper()
    return score - 2 * min(plain, beyond) - 0.1 * beyond * caseless


def _ideographs(common: bytes, word: bytes) -> float:
    characters = re.findall(rb"[\x80-\xff].?", word)
    amid_letters = bool(re.search(rb"[a-z]", re.sub(rb"[\x80-\xff].?", b"", word)))
    return -amid_letters + sum(1.6 if re.fullmatch(common, character) else -2 for character in characters)


def _decodes(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True

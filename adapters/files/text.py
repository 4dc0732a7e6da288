"""Turns a file's bytes into text, in whichever encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeVar

from adapters.schema.errors import InputError

T = TypeVar("T")

MAX_FILE_BYTES = 256 * 2**20
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "gbk",
    "cp932",
    "cp949",
    "cp950",
)
WORDS_SAMPLED = 500

# UTF-32 comes first, since its mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The commonly used subset of each East Asian code page. A Western accented letter and its neighbour often
# decode to a character outside it.
_COMMON_PART = {"gbk": "gb2312", "cp932": "shift_jis", "cp949": "euc_kr", "cp950": "big5"}
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_PUNCTUATION = re.compile("[\xa0°€–—‘’“”„«»…·]")
_EAST_ASIAN = {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "HANGUL", "FULLWIDTH", "IDEOGRAPHIC"}


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES, other_limit: str = "") -> bytes:
    """Reads a file. Raises InputError if it cannot be read, or is too large, and then adds `other_limit`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        too_large = f"{path}: the file is larger than {max_bytes // 2**20} MiB"
        raise InputError("; ".join(filter(None, (too_large, other_limit))))
    return data


def decode(data: bytes, path: Path, code_page: str | None = None) -> dict[str, str]:
    """Returns the text under each likely encoding, by the encoding's name.

    Nothing in a file marks a legacy code page, so there may be several such readings.
    """
    encoding = _unicode_encoding(data) or code_page
    if encoding is None:
        readings = _likely_readings(data)
    else:
        try:
            readings = {encoding: data.decode(encoding)}
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}: line {line} is not valid {encoding}; save the file as UTF-8") from None
    readings = {name: _tidy(text) for name, text in readings.items()}
    before, nul, _ = next(iter(readings.values())).partition("\0")
    if nul:
        line = before.count("\n") + 1
        raise InputError(f"{path}: line {line} holds a NUL byte, so this is not a text file")
    return readings


def parse_each(readings: Mapping[str, str], parse: Callable[[str], T]) -> Iterator[tuple[str, T]]:
    """Parses one reading after the other, and leaves out those that fail.

    If all fail, it raises the error of the likeliest one.
    """
    errors = []
    for encoding, text in readings.items():
        try:
            yield encoding, parse(text)
        except InputError as error:
            errors.append(str(error))
    if len(errors) == len(readings):
        raise InputError(errors[0])


def _unicode_encoding(data: bytes) -> str | None:
    """Detects UTF-8, UTF-16 or UTF-32. Returns None if the data seems to be in a legacy code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    # UTF-8 with a few stray bytes is damaged UTF-8, which any code page would garble.
    text = data.decode(errors="replace")
    stray = text.count("\ufffd") - data.count("\ufffd".encode())
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return "utf-8" if 2 * stray < beyond_ascii else None


def _tidy(text: str) -> str:
    """Drops byte-order marks and the DOS end-of-file mark, and unifies line ends."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _likely_readings(data: bytes) -> dict[str, str]:
    """Decodes the data in each code page, and keeps the readings with the fewest implausible words."""
    pages: dict[str, str] = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            pages.setdefault(data.decode(page), page)
    oddity = {text: _count_odd_words(text, page) for text, page in pages.items()}
    least = min(oddity.values())
    return {page: text for text, page in pages.items() if oddity[text] == least}


def _count_odd_words(text: str, page: str) -> int:
    words = (found.group() for found in _WORD.finditer(text) if not found.group().isascii())
    return sum(
        _is_rare(word, page) or any(map(_is_odd, _PUNCTUATION.split(word)))
        for word in islice(words, WORDS_SAMPLED)
    )


def _is_rare(word: str, page: str) -> bool:
    """Whether a word has a character outside the commonly used part of its code page."""
    common = _COMMON_PART.get(page, page)
    return word.encode(common, errors="ignore").decode(common) != word


def _is_odd(word: str) -> bool:
    """Whether a word looks like one read in the wrong code page."""
    if word.isascii():
        return False
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if scripts & _EAST_ASIAN:
        return bool(scripts - _EAST_ASIAN - {"LATIN"}) or any(map(str.islower, word))
    if not word.isalpha() or scripts not in ({"LATIN"}, {"CYRILLIC"}, {"GREEK"}):
        return True
    only_accents = scripts == {"LATIN"} and len(word) > 2 and not any(map(str.isascii, word))
    case_flips = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    return only_accents or case_flips

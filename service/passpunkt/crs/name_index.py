"""Find the register's names in free text, however their words are joined: `NAVD88`, `NAVD 88`, `elev_navd88`."""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from passpunkt.crs.datums import plain_name

_LONGEST_TEXT = 400
"""The characters of a text that are read."""
_MOST_PARTS = 7
"""The parts of the longest name that is sought."""
_PART = re.compile(r"[0-9]+|[A-ZÄÖÜ]+(?![a-zäöü])|[^\W\d_][^\W\d_A-Z]*")
"""A number, a run of capitals, or a word. So `hNAP2000` has three parts."""


class Mention(NamedTuple):
    """A name that stands in a text."""

    key: str
    """Its plain name."""
    start: int
    end: int


def name_parts(name: str) -> list[str]:
    """Return the words and the numbers of a name."""
    return _PART.findall(name)


def spellings_of(name: str) -> list[str]:
    """Return a name's plain name, and that with its year in the other length, as NAVD 1988 is to NAVD88."""
    key = plain_name(name)
    if match := re.fullmatch(r"([a-z]{3,})(?:19|20)([0-9]{2})", key):
        return [key, match[1] + match[2]]
    if match := re.fullmatch(r"([a-z]{3,})([2-9][0-9])", key):
        return [key, f"{match[1]}19{match[2]}"]
    return [key]


def find_mentions(text: str, keys: Container[str]) -> Iterator[Mention]:
    """Yield the names in a text whose plain names are among the keys. Of names that overlap, the longest counts."""
    parts = list(_PART.finditer(text[:_LONGEST_TEXT]))
    first = 0
    while first < len(parts):
        length = 1
        for last in reversed(range(first, min(first + _MOST_PARTS, len(parts)))):
            key = plain_name("".join(part[0] for part in parts[first : last + 1]))
            if key in keys and parts[first][0].isascii():
                yield Mention(key, parts[first].start(), parts[last].end())
                length = last + 1 - first
                break
        first += length

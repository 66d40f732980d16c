"""The world's towns, from GeoNames (CC BY 4.0): which one is nearest, and where one of a name lies.

The file is a line of JSON, and then one packed block for each tile of 5°, so that a look-up unpacks only a few.
A town is a line: north and east of its tile's corner, its country, the digits of its population, and its names.
`tools/make_gazetteer.py` writes it.
"""

import json
import lzma
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted

FILE = Path(__file__).with_name("gazetteer.bin")
TILE, STEPS = 5, 1000
"""Degrees of a tile, and steps in a degree."""
_EARTH = 6371.0
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "ı": "i", "đ": "d", "ð": "d", "æ": "a", "œ": "o", "þ": "th", "-": " "})
_NUMBER = r"\s*([-+]?[0-9]{1,3}(?:\.[0-9]*)?)\s*"


@dataclass(frozen=True)
class Town:
    name: str
    country: str
    """Its ISO code; empty for a bare position."""
    lon: float
    lat: float
    size: int = 0
    """The digits of its population."""

    def __str__(self) -> str:
        return f"{self.name} ({self.country})" if self.country else self.name


def folded(text: str) -> str:
    """Without case, accents and punctuation. München, Muenchen and Munchen become one."""
    bare = re.sub("[\u0300-\u036f'’‘`ʻ.()]", "", unicodedata.normalize("NFKD", text.casefold())).translate(_PLAIN)
    return bare.replace("ae", "a").replace("oe", "o").replace("ue", "u").replace("aa", "a")


def kilometres(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> Floats:
    """On a sphere."""
    across, up = np.radians(other_lon - lon) / 2, np.radians(other_lat - lat) / 2
    half = np.sin(up) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * np.sin(across) ** 2
    return 2 * _EARTH * np.arcsin(np.sqrt(np.minimum(half, 1)))


@cache
def _index() -> tuple[dict[str, list[str]], Ints]:
    """The countries' names; and each tile's south, west, length and end in the file."""
    with FILE.open("rb") as file:
        head = json.loads(file.readline())
        tiles = np.array(head["tiles"])
        return head["countries"], np.c_[tiles, file.tell() + np.cumsum(tiles[:, 2])]


def country_name(code: str) -> str:
    return _index()[0].get(code, [code])[0]


def _text(tile: int) -> str:
    *_, length, end = _index()[1][tile].tolist()
    with FILE.open("rb") as file:
        file.seek(end - length)
        return lzma.decompress(file.read(length)).decode()


def _town(tile: int, line: str) -> Town:
    (south, west), (figures, name, _) = _index()[1][tile, :2].tolist(), line.split("|", 2)
    north, east, country = figures.split()
    return Town(name, country[:2], west + int(east) / STEPS, south + int(north) / STEPS, int(country[2:]))


@lru_cache(maxsize=16)
def _places(tile: int) -> tuple[Floats, Floats, list[str]]:
    lines, (south, west) = _text(tile).split("\n")[:-1], _index()[1][tile, :2]
    steps = np.loadtxt(lines, int, comments=None, delimiter=" ", usecols=(0, 1), ndmin=2)
    return west + steps[:, 1] / STEPS, south + steps[:, 0] / STEPS, lines


def nearest_town(lon: float, lat: float) -> tuple[Town, float]:
    """With its distance in kilometres."""
    south, west = _index()[1][:, :2].T
    across = (lon - west - TILE / 2 + 180) % 360 - 180
    edge = lon - across + across.clip(-TILE / 2, TILE / 2), np.clip(lat, south, south + TILE)
    # Far apart, the nearest place of a tile lies polewards of that one.
    reach, best = 0.9 * kilometres(lon, lat, *edge), (np.inf, 0, "")
    for tile in np.argsort(reach).tolist():
        if reach[tile] > best[0]:
            break
        *places, lines = _places(tile)
        apart = kilometres(lon, lat, *places)
        best = min(best, (float(apart.min()), tile, lines[apart.argmin()]))
    return _town(*best[1:]), best[0]


@cache
def _all_folded() -> list[str]:
    return [folded(_text(tile)) for tile in range(len(_index()[1]))]


def _called(name: str) -> list[Town]:
    found = []
    for tile, text in enumerate(_all_folded()):
        if name in text:
            lines = zip(text.split("\n"), _text(tile).split("\n"), strict=True)
            found += [_town(tile, line) for plain, line in lines if name in plain]
    return found


@lru_cache(maxsize=64)
def towns_called(text: str) -> tuple[Town, ...]:
    """For `Neustadt`, `Neustadt, DE` or `LON,LAT`. The largest comes first."""
    if numbers := re.fullmatch(f"{_NUMBER},{_NUMBER}", text):
        if abs(lon := float(numbers[1])) > 180 or abs(lat := float(numbers[2])) > 90:
            raise UsageError("{text} is no longitude and latitude in degrees", code="unknown-place", text=quoted(text))
        return (Town(f"{lon:g}, {lat:g}", "", lon, lat),)
    name, _, country = (" ".join(folded(part).replace("|", "").split()) for part in text.partition(","))
    codes = {code for code, own in _index()[0].items() if country in ("", *map(folded, (code, *own)))}
    if not codes:
        raise UsageError(
            "the country in {text} is not known; give its ISO code, such as DE", code="unknown-place", text=quoted(text)
        )
    # Failing the whole name, its first words serve: Bad Neustadt for Bad Neustadt an der Saale.
    for wanted in (f"|{name}|", f"|{name} ") if name else ():
        if found := [town for town in _called(wanted) if town.country in codes]:
            return tuple(sorted(found, key=lambda town: -town.size))
    raise UsageError(
        "no town is called {text}; name a larger one nearby, or give LON,LAT", code="unknown-place", text=quoted(text)
    )

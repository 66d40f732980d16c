"""The world's towns, from GeoNames (CC BY 4.0): which one is nearest, and where one of a name lies.

The file is a line of JSON, and then one LZMA block for each tile of 5°, so that a look-up unpacks only a few. In a
block each town is a line, such as `3306 4286 AT6|Linz|lentia|`. That is its north and east of the tile's corner in
thousandths of a degree, its country with the number of digits in its population, its name, and its other names in
folded form. `tools/make_gazetteer.py` writes the file.
"""

import json
import lzma
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted

FILE = Path(__file__).with_name("gazetteer.bin")
TILE_DEGREES = 5
STEPS_PER_DEGREE = 1000
_EARTH_RADIUS = 6371.0
"""The mean radius in kilometres."""
_FAR_FROM_TOWNS = 100.0
"""Kilometres beyond which the nearest town says nothing of the country."""
_BORDER_DOUBT = 10.0
"""Kilometres. A place may lie in the country of any town within twice the nearest town's distance, plus these."""
_ACCENTS_AND_PUNCTUATION = "[\u0300-\u036f'’‘`ʻ.()]"
_TO_ASCII = str.maketrans({"ø": "o", "ł": "l", "ı": "i", "đ": "d", "ð": "d", "æ": "a", "œ": "o", "þ": "th", "-": " "})
"""For the letters that Unicode does not take apart into a base and an accent."""
_DEGREES = r"\s*([-+]?[0-9]{1,3}(?:\.[0-9]*)?)\s*"


@dataclass(frozen=True)
class Town:
    """A town, or a bare position that a user gave in place of one. Longitude and latitude are in degrees."""

    name: str
    country: str
    """Its ISO code; empty for a bare position."""
    lon: float
    lat: float
    population_digits: int = 0

    def __str__(self) -> str:
        return f"{self.name} ({self.country})" if self.country else self.name


class _Index(NamedTuple):
    """The head of the file. The arrays have one value for each tile."""

    countries: dict[str, list[str]]
    """Each country's name and three-letter code, by its two-letter code."""
    south: Ints
    west: Ints
    block_start: Ints
    block_length: Ints


class _Tile(NamedTuple):
    """The towns of one tile: their positions, and their lines in the file."""

    lon: Floats
    lat: Floats
    lines: list[str]


def fold_name(text: str) -> str:
    """Return a name without case, accents and punctuation, so that München, Muenchen and Munchen become one."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    plain = re.sub(_ACCENTS_AND_PUNCTUATION, "", decomposed).translate(_TO_ASCII)
    return plain.replace("ae", "a").replace("oe", "o").replace("ue", "u").replace("aa", "a")


def distance_in_km(
    lon: Floats | float, lat: Floats | float, other_lon: Floats | float, other_lat: Floats | float
) -> Floats:
    """Return the great-circle distance in kilometres between positions in degrees, by the haversine formula."""
    half_lon = np.radians(other_lon - lon) / 2
    half_lat = np.radians(other_lat - lat) / 2
    haversine = np.sin(half_lat) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * np.sin(half_lon) ** 2
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


@cache
def _read_index() -> _Index:
    with FILE.open("rb") as file:
        head = json.loads(file.readline())
        first_block = file.tell()
    south, west, lengths = np.array(head["tiles"]).T
    return _Index(head["countries"], south, west, first_block + np.cumsum(lengths) - lengths, lengths)


def country_name(code: str) -> str:
    """Return the English name for a country's ISO code, or the code itself if it is unknown."""
    names = _read_index().countries.get(code)
    return names[0] if names else code


def country_code(name: str) -> str | None:
    """Return the ISO code of the country with this English name, if there is one."""
    return _country_codes_by_name().get(name)


@cache
def _country_codes_by_name() -> dict[str, str]:
    return {names[0].removeprefix("The "): code for code, names in _read_index().countries.items()}


def _read_block(tile_number: int) -> str:
    """Return the lines of one tile's towns as one text."""
    index = _read_index()
    with FILE.open("rb") as file:
        file.seek(int(index.block_start[tile_number]))
        return lzma.decompress(file.read(int(index.block_length[tile_number]))).decode()


def _parse_town(tile_number: int, line: str) -> Town:
    index = _read_index()
    figures, name, _other_names = line.split("|", 2)
    north_steps, east_steps, country_and_digits = figures.split()
    return Town(
        name,
        country=country_and_digits[:2],
        lon=int(index.west[tile_number]) + int(east_steps) / STEPS_PER_DEGREE,
        lat=int(index.south[tile_number]) + int(north_steps) / STEPS_PER_DEGREE,
        population_digits=int(country_and_digits[2:]),
    )


@lru_cache(maxsize=16)
def _read_tile(tile_number: int) -> _Tile:
    index = _read_index()
    lines = _read_block(tile_number).split("\n")[:-1]
    north_steps, east_steps = np.loadtxt(lines, int, comments=None, delimiter=" ", usecols=(0, 1), ndmin=2).T
    return _Tile(
        lon=index.west[tile_number] + east_steps / STEPS_PER_DEGREE,
        lat=index.south[tile_number] + north_steps / STEPS_PER_DEGREE,
        lines=lines,
    )


def _least_distances_to_tiles(lon: float, lat: float) -> Floats:
    """Return for each tile a distance in kilometres that none of its towns is nearer than."""
    index = _read_index()
    half_tile = TILE_DEGREES / 2
    east_of_centre = (lon - index.west - half_tile + 180) % 360 - 180
    edge_lon = lon - east_of_centre + east_of_centre.clip(-half_tile, half_tile)
    edge_lat = np.clip(lat, index.south, index.south + TILE_DEGREES)
    # From far away, a tile's nearest point lies polewards of that one. The factor allows for it.
    return 0.9 * distance_in_km(lon, lat, edge_lon, edge_lat)


def nearest_town(lon: float, lat: float) -> tuple[Town, float]:
    """Return the town nearest to a position in degrees, and its distance in kilometres."""
    least_distances = _least_distances_to_tiles(lon, lat)
    best_distance = np.inf
    best_tile_number = 0
    best_line = ""
    for tile_number in np.argsort(least_distances).tolist():
        if least_distances[tile_number] > best_distance:
            break
        tile = _read_tile(tile_number)
        distances = distance_in_km(lon, lat, tile.lon, tile.lat)
        distance = float(distances.min())
        if (distance, tile_number) < (best_distance, best_tile_number):
            best_distance = distance
            best_tile_number = tile_number
            best_line = tile.lines[distances.argmin()]
    return _parse_town(best_tile_number, best_line), best_distance


def countries_near(lon: float, lat: float) -> set[str]:
    """Return the codes of the countries in which a position may lie, to judge by the towns round it.

    Near a border they are several. Far from any town there are none.
    """
    _, distance = nearest_town(lon, lat)
    if distance > _FAR_FROM_TOWNS:
        return set()
    radius = 2 * distance + _BORDER_DOUBT
    countries = set()
    for tile_number in np.flatnonzero(_least_distances_to_tiles(lon, lat) <= radius).tolist():
        tile = _read_tile(tile_number)
        for index in np.flatnonzero(distance_in_km(lon, lat, tile.lon, tile.lat) <= radius):
            countries.add(_parse_town(tile_number, tile.lines[index]).country)
    return countries


@cache
def _folded_blocks() -> list[str]:
    """Return the text of every tile in folded form, for the search by name."""
    return [fold_name(_read_block(tile_number)) for tile_number in range(len(_read_index().south))]


def _towns_matching(fragment: str) -> list[Town]:
    """Return the towns whose folded lines hold a piece of text."""
    towns = []
    for tile_number, folded_block in enumerate(_folded_blocks()):
        if fragment in folded_block:
            lines = zip(folded_block.split("\n"), _read_block(tile_number).split("\n"), strict=True)
            towns += [_parse_town(tile_number, line) for folded_line, line in lines if fragment in folded_line]
    return towns


def _parse_position(text: str) -> Town | None:
    """Return the bare position in a text such as `14.29,48.31`, or None if the text is not two numbers."""
    match = re.fullmatch(f"{_DEGREES},{_DEGREES}", text)
    if not match:
        return None
    lon, lat = float(match[1]), float(match[2])
    if abs(lon) > 180 or abs(lat) > 90:
        raise UsageError("{text} is no longitude and latitude in degrees", code="unknown-place", text=quoted(text))
    return Town(f"{lon:g}, {lat:g}", "", lon, lat)


def _fold_typed_name(text: str) -> str:
    """Return what a user typed in folded form, with single spaces, and without the bar that parts the file's names."""
    return " ".join(fold_name(text).replace("|", "").split())


def _country_codes(folded_country: str) -> set[str]:
    """Return the codes of the countries that have this name or code. An empty name stands for all countries."""
    countries = _read_index().countries
    if not folded_country:
        return set(countries)
    return {code for code, names in countries.items() if folded_country in map(fold_name, (code, *names))}


@lru_cache(maxsize=64)
def find_towns(text: str) -> tuple[Town, ...]:
    """Return the towns that a text such as `Neustadt` or `Neustadt, DE` may mean, the largest first.

    `LON,LAT` gives that bare position. A text that fits no town is refused.
    """
    if position := _parse_position(text):
        return (position,)
    typed_name, _, typed_country = text.partition(",")
    country_codes = _country_codes(_fold_typed_name(typed_country))
    if not country_codes:
        raise UsageError(
            "the country in {text} is not known; give its ISO code, such as DE", code="unknown-place", text=quoted(text)
        )
    if name := _fold_typed_name(typed_name):
        # Failing the whole name, its first words will do: Bad Neustadt for Bad Neustadt an der Saale.
        for fragment in (f"|{name}|", f"|{name} "):
            towns = [town for town in _towns_matching(fragment) if town.country in country_codes]
            if towns:
                return tuple(sorted(towns, key=lambda town: -town.population_digits))
    raise UsageError(
        "no town is called {text}; name a larger one nearby, or give LON,LAT", code="unknown-place", text=quoted(text)
    )

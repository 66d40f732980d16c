"""Search the register as people type: UTM32, GK 3, Gauß-Krüger Zone 4, WGS84, LV95, or the AdV's names."""

import re
from functools import cache
from typing import NamedTuple, TypedDict

import numpy as np
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from passpunkt.core.arrays import Box
from passpunkt.crs.database import query_register
from passpunkt.crs.gazetteer import folded, towns_called
from passpunkt.crs.lookup import epsg_number

ADV_CODES = {"ETRS89_UTM32": 25832, "ETRS89_UTM33": 25833}
ADV_CODES |= {f"DE_DHDN_3GK{zone}": 31464 + zone for zone in (2, 3, 4, 5)}
ADV_CODES |= {"DE_PD-83_3GK3": 3396, "DE_PD-83_3GK4": 3397, "DE_RD-83_3GK4": 3398, "DE_RD-83_3GK5": 3399}
ADV_CODES |= {f"DE_42-83_3GK{zone}": 2394 + zone for zone in (3, 4, 5)}
ADV_HEIGHTS = {"DE_DHHN92_NH": 5783, "DE_DHHN2016_NH": 7837}
_MORE_ADV = {
    "ETRS89_Lat-Lon": 4258,
    "ETRS89_Lat-Lon-h": 4937,
    "ETRS89_X-Y-Z": 4936,
    "DE_DHDN_Lat-Lon": 4314,
    "ETRS89_UTM31": 25831,
}
_WIDELY_USED = (
    *(4326, 4258, *range(25828, 25839), *range(31466, 31470), 4647, 5650, 4314, 4937, 4936, 4979, 4978, 3857, 3035),
    *(2056, 21781, *range(31254, 31260), 31287, 28992, 3812, 31370, 2154, 27700, 2157, 2180, *range(2176, 2180)),
    *(5514, 23700, 3067, 3006, 3765, 3794, 2100, 3763, 4269, 2193, 7844, *range(32601, 32661), *range(32701, 32761)),
)
"""What people mean by a short name, the likeliest first."""
_SAME = {"gk": "gauss kruger", "gauss kruger streifen": "gauss kruger", "streifen": "zone", "deutschland": "germany"}
_SAME |= {
    "osterreich": "austria",
    "schweiz": "switzerland",
    "gps": "wgs 84",
    "kruger zone": "kruger",
    "utm zone": "utm",
}
_KINDS = [
    PJType.PROJECTED_CRS,
    PJType.GEOGRAPHIC_2D_CRS,
    PJType.GEOGRAPHIC_3D_CRS,
    PJType.GEOCENTRIC_CRS,
    PJType.COMPOUND_CRS,
]
_KIND_WORDS = {PJType.GEOGRAPHIC_3D_CRS: " (3D)", PJType.GEOCENTRIC_CRS: " (geocentric)"}


class Found(TypedDict):
    code: str
    name: str
    geographic: bool
    area: str


class _Entry(NamedTuple):
    found: Found
    number: int
    own: str
    """The words of its name, with a space round each; as are the next two."""
    aliases: str
    area: str
    box: Box | None
    is_flat: bool


def _words(text: str) -> str:
    """Letters and digits part, so that UTM32 is UTM 32."""
    parts = re.findall(r"[^0-9_\W]+|[0-9]+", folded(text.replace("(", " ")))
    plain = f" {' '.join(parts)} "
    for word, meant in _SAME.items():
        plain = plain.replace(f" {word} ", f" {meant} ")
    return plain


@cache
def _register() -> list[_Entry]:
    aliases = dict(
        query_register(
            "SELECT code, group_concat(alt_name, ' ') FROM alias_name WHERE table_name LIKE '%ed_crs' AND source = "
            "'EPSG' GROUP BY 1"
        )
    )
    entries = []
    for info in query_crs_info("EPSG", _KINDS):
        area, name = info.area_of_use, info.name + _KIND_WORDS.get(info.type, "")
        found = Found(
            code=f"EPSG:{info.code}",
            name=name,
            geographic="GEOGRAPHIC" in info.type.name,
            area=(area and area.name) or "",
        )
        texts = _words(f"{name} epsg {info.code}"), _words(aliases.get(int(info.code), "")), _words(found["area"])
        entries.append(
            _Entry(found, int(info.code), *texts, Box(*area.bounds) if area else None, info.type in _KINDS[:2])
        )
    return entries


@cache
def _heights() -> dict[str, tuple[int, str]]:
    """By their words."""
    rows = query_register(
        "SELECT code, name FROM vertical_crs WHERE auth_name = 'EPSG' AND NOT deprecated AND name LIKE '% height'"
    )
    by_name = {_words(name.removesuffix(" height")): (int(code), name) for code, name in rows}
    return by_name | {
        _words(adv): one for adv, code in ADV_HEIGHTS.items() for one in by_name.values() if one[0] == code
    }


def _holds(text: str, word: str) -> bool:
    """A number must stand whole, and a word may be begun."""
    return f" {word} " in text if word.isdecimal() and len(word) < 4 else f" {word}" in text


def _matching(typed: str, exact: int | None, place: tuple[float, float] | None) -> list[Found]:
    words, ranked = [word for word in typed.split() if word != "zone" or len(typed.split()) == 1], []
    for entry in _register():
        missing = [word for word in words if not _holds(entry.own, word)]
        by_area = [word for word in missing if not _holds(entry.aliases, word)]
        if entry.number == exact or all(word.isalpha() and _holds(entry.area, word) for word in by_area):
            here = bool(place and entry.box and entry.box.contains_degrees(*np.array(place)[:, None])[0])
            usual = _WIDELY_USED.index(entry.number) if entry.number in _WIDELY_USED else len(_WIDELY_USED)
            # The 3 of "3-degree" is not the 3 of zone 3.
            numbers = all(f" {word} " in entry.own.replace(" 3 degree ", " ") for word in words if word.isdecimal())
            rank = entry.number != exact, not numbers, len(by_area), not here, usual, len(missing), not entry.is_flat
            ranked.append(((*rank, len(entry.own.split()), entry.number), entry.found))
    return [found for _, found in sorted(ranked, key=lambda one: one[0])]


def search(query: str, limit: int, at: str | None = None) -> list[Found]:
    """A code comes first; then the systems at the place, if one is given; then those that are widely used."""
    town, typed = towns_called(at)[0] if at else None, _words(query.removeprefix("urn:adv:crs:"))
    place, named = (
        (town.lon, town.lat) if town else None,
        {_words(name): code for name, code in (ADV_CODES | _MORE_ADV).items()},
    )
    found = _matching(typed, epsg_number(query) or named.get(typed), place)
    # A height system's name at the end asks for a compound one.
    for name in sorted((name for name in _heights() if typed.endswith(name) and typed != name), key=len)[-1:]:
        (code, called), rest = _heights()[name], typed.removesuffix(name[1:])
        planes = [
            one
            for one in _matching(rest, epsg_number(rest) or named.get(rest), place)
            if not re.search(r" \+ |\((3D|geoc)", one["name"])
        ]
        found = [
            one | {"code": f"{one['code']}+{code}", "name": f"{one['name']} + {called}"} for one in planes[:5]
        ] + found
    return found[:limit]

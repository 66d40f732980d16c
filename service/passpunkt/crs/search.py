"""Search the register as people type: UTM32, GK 3, Gauß-Krüger Zone 4, WGS84, LV95, or the AdV's names.

Queries and names are compared as **search text**: folded words and numbers, with one space before and after each.
"""

import re
from contextlib import suppress
from functools import cache
from typing import NamedTuple, TypedDict

import numpy as np
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import plain_name
from passpunkt.crs.gazetteer import Town, find_towns, fold_name
from passpunkt.crs.height_names import codes_by_height_name
from passpunkt.crs.lookup import epsg_number, find_system

ADV_CODES = {
    "ETRS89_UTM32": 25832,
    "ETRS89_UTM33": 25833,
    "DE_DHDN_3GK2": 31466,
    "DE_DHDN_3GK3": 31467,
    "DE_DHDN_3GK4": 31468,
    "DE_DHDN_3GK5": 31469,
    "DE_PD-83_3GK3": 3396,
    "DE_PD-83_3GK4": 3397,
    "DE_RD-83_3GK4": 3398,
    "DE_RD-83_3GK5": 3399,
    "DE_42-83_3GK3": 2397,
    "DE_42-83_3GK4": 2398,
    "DE_42-83_3GK5": 2399,
}
"""The EPSG codes of projected systems, by the names that the German survey authorities (AdV) give them."""
ADV_HEIGHTS = {"DE_DHHN92_NH": 5783, "DE_DHHN2016_NH": 7837}
"""The EPSG codes of vertical systems, by the AdV's names."""
_ADV_CODES_FOR_SEARCH_ONLY = {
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
"""What people mean by a short name, the likeliest first. The list is our own choice."""
_SYNONYMS = {
    "gk": "gauss kruger",
    "gauss kruger streifen": "gauss kruger",
    "streifen": "zone",
    "deutschland": "germany",
    "osterreich": "austria",
    "schweiz": "switzerland",
    "gps": "wgs 84",
    "geographisch": "geographic",
    "geografisch": "geographic",
    "kruger zone": "kruger",
    "utm zone": "utm",
}
"""Words that are replaced in search text. They are replaced in this order, so one may lead to the next."""
_KINDS_IN_2D = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS]
_KINDS = [*_KINDS_IN_2D, PJType.GEOGRAPHIC_3D_CRS, PJType.GEOCENTRIC_CRS, PJType.COMPOUND_CRS]
_NAME_SUFFIXES = {PJType.GEOGRAPHIC_3D_CRS: " (3D)", PJType.GEOCENTRIC_CRS: " (geocentric)"}
"""What tells these kinds from the geographic system in 2D, whose name they share."""
_ELLIPSOIDAL_WORDS = re.compile(r" (ellipsoid(al|isch\w*)( (heights?|hohen?))?|gnss)(?= )")
_MAX_COMPOUNDS = 5
"""How many horizontal systems are offered together with a vertical one."""


class SearchHit(TypedDict):
    """A system that fits a query, as JSON."""

    code: str
    name: str
    geographic: bool
    area: str


class _Entry(NamedTuple):
    """A system of the register, with the search text of its name, its aliases and its area."""

    hit: SearchHit
    number: int
    name_text: str
    alias_text: str
    area_text: str
    area: Box | None
    is_2d: bool

    def covers(self, town: Town) -> bool:
        """Return whether a town lies in the system's area of use."""
        return bool(self.area and self.area.contains_degrees(np.array([town.lon]), np.array([town.lat]))[0])


class _VerticalEntry(NamedTuple):
    """A vertical system of the register."""

    number: int
    name: str
    area: Box


class _Rank(NamedTuple):
    """The key by which hits are sorted, the best first. Each field counts only where those above it tie."""

    has_other_code: bool
    name_lacks_a_number: bool
    words_only_in_area: int
    is_elsewhere: bool
    rarity: int
    words_not_in_name: int
    has_heights: bool
    words_in_name: int
    number: int


def _search_text(text: str) -> str:
    """Return the search text of a name or a query. Letters and digits part, so that UTM32 is UTM 32."""
    words = re.findall(r"[^0-9_\W]+|[0-9]+", fold_name(text.replace("(", " ")))
    search_text = f" {' '.join(words)} "
    for word, synonym in _SYNONYMS.items():
        search_text = search_text.replace(f" {word} ", f" {synonym} ")
    return search_text


@cache
def _entries() -> list[_Entry]:
    """Return all current EPSG systems of the kinds that can be searched."""
    alias_rows = query_register(
        "SELECT code, group_concat(alt_name, ' ') FROM alias_name "
        "WHERE table_name LIKE '%ed_crs' AND source = 'EPSG' GROUP BY 1"
    )
    aliases = dict(alias_rows)
    entries = []
    for info in query_crs_info("EPSG", _KINDS):
        area = info.area_of_use
        area_name = (area.name or "") if area else ""
        name = info.name + _NAME_SUFFIXES.get(info.type, "")
        hit = SearchHit(code=f"EPSG:{info.code}", name=name, geographic="GEOGRAPHIC" in info.type.name, area=area_name)
        entry = _Entry(
            hit=hit,
            number=int(info.code),
            name_text=_search_text(f"{name} epsg {info.code}"),
            alias_text=_search_text(aliases.get(int(info.code), "") + (" geographic" if hit["geographic"] else "")),
            area_text=_search_text(area_name),
            area=Box(*area.bounds) if area else None,
            is_2d=info.type in _KINDS_IN_2D,
        )
        entries.append(entry)
    return entries


@cache
def _vertical_entries() -> dict[int, _VerticalEntry]:
    """Return the current systems of heights, by their codes."""
    rows = query_register(
        """SELECT v.code, v.name, west_lon, south_lat, east_lon, north_lat FROM vertical_crs v
           JOIN usage u ON (u.object_table_name, u.object_auth_name, u.object_code) = ('vertical_crs', 'EPSG', v.code)
           JOIN extent e ON (e.auth_name, e.code) = (u.extent_auth_name, u.extent_code)
           WHERE v.auth_name = 'EPSG' AND NOT v.deprecated AND v.name LIKE '% height%'"""
    )
    return {int(code): _VerticalEntry(int(code), name, Box(*bounds)) for code, name, *bounds in rows}


def _verticals_named(words: list[str]) -> list[_VerticalEntry]:
    """Return the systems of heights that some words of search text name, by any of their names or by the AdV's."""
    key = plain_name("".join(word for word in words if word not in ("height", "heights", "hohe", "hohen")))
    codes = [code for name, code in ADV_HEIGHTS.items() if plain_name(name) == key] or codes_by_height_name().get(
        key, []
    )
    return [_vertical_entries()[code] for code in codes if code in _vertical_entries()]


@cache
def _adv_codes_by_text() -> dict[str, int]:
    return {_search_text(name): number for name, number in (ADV_CODES | _ADV_CODES_FOR_SEARCH_ONLY).items()}


def _has_word(search_text: str, word: str) -> bool:
    """Return whether a search text holds a word, or one that begins so. A number below four digits must be whole."""
    if word.isdecimal() and len(word) < 4:
        return f" {word} " in search_text
    return f" {word}" in search_text


def _rank(entry: _Entry, words: list[str], named_code: int | None, town: Town | None) -> _Rank | None:
    """Return how well a system fits the words of a query, or None if it does not.

    It fits if it has the code that the query names, or if each word is in its name or its aliases. A word of letters
    may be in the name of its area instead.
    """
    not_in_name = [word for word in words if not _has_word(entry.name_text, word)]
    not_in_aliases = [word for word in not_in_name if not _has_word(entry.alias_text, word)]
    has_all_words = all(word.isalpha() and _has_word(entry.area_text, word) for word in not_in_aliases)
    if entry.number != named_code and not has_all_words:
        return None
    # The 3 of "3-degree" is not the 3 of zone 3.
    name_text = entry.name_text.replace(" 3 degree ", " ")
    return _Rank(
        has_other_code=entry.number != named_code,
        name_lacks_a_number=any(f" {word} " not in name_text for word in words if word.isdecimal()),
        words_only_in_area=len(not_in_aliases),
        is_elsewhere=not (town and entry.covers(town)),
        rarity=_WIDELY_USED.index(entry.number) if entry.number in _WIDELY_USED else len(_WIDELY_USED),
        words_not_in_name=len(not_in_name),
        has_heights=not entry.is_2d,
        words_in_name=len(entry.name_text.split()),
        number=entry.number,
    )


def _find_hits(query_text: str, epsg_code: int | None, town: Town | None) -> list[SearchHit]:
    """Return the systems that fit the search text of a query, the best first. `epsg_code` is one that it spells."""
    named_code = epsg_code or _adv_codes_by_text().get(query_text)
    words = query_text.split()
    if len(words) > 1:
        words = [word for word in words if word != "zone"]
    ranked = []
    for entry in _entries():
        if rank := _rank(entry, words, named_code, town):
            ranked.append((rank, entry.hit))
    ranked.sort(key=lambda pair: pair[0])
    return _with_3d_beside_2d(_distinct([hit for _, hit in ranked]))


def _distinct(hits: list[SearchHit]) -> list[SearchHit]:
    """Return the first hit of each system. The register has a row for each of a system's areas of use."""
    by_code: dict[str, SearchHit] = {}
    for hit in hits:
        by_code.setdefault(hit["code"], hit)
    return list(by_code.values())


def _with_3d_beside_2d(hits: list[SearchHit]) -> list[SearchHit]:
    """Return the hits with each geographic system in 3D just after that in 2D, since a receiver's heights need it."""
    by_name = {hit["name"]: hit for hit in hits if hit["geographic"]}
    suffix = _NAME_SUFFIXES[PJType.GEOGRAPHIC_3D_CRS]
    return _distinct([twin for hit in hits for twin in (hit, by_name.get(hit["name"] + suffix, hit))])


def _find_compound_hits(query_text: str, town: Town | None) -> list[SearchHit]:
    """Return compound systems if a query ends in the name of a vertical system, as `UTM32 DHHN2016` does."""
    words = query_text.split()
    for count in range(1, len(words)):
        if verticals := _verticals_named(words[count:]):
            horizontal_text = f" {' '.join(words[:count])} "
            hits = _find_hits(horizontal_text, epsg_number(horizontal_text), town)
            horizontal_hits = [hit for hit in hits if not re.search(r" \+ |\((3D|geoc)", hit["name"])]
            return [_joined(hit, vertical) for vertical in verticals[:2] for hit in horizontal_hits[:_MAX_COMPOUNDS]]
    return []


def _find_hits_by_heights(query_text: str) -> list[SearchHit]:
    """Return widely used systems together with the heights that a whole query names, as `NHN` does."""
    verticals = _verticals_named(query_text.split())[:2]
    if not verticals:
        return []
    entries = {entry.number: entry for entry in _entries() if entry.is_2d}
    hits = []
    for vertical in verticals:
        area = vertical.area
        middle = np.array([(area.west + area.east) / 2]), np.array([(area.south + area.north) / 2])
        usual = [entries[number] for number in _WIDELY_USED if number in entries]
        used_there = [entry.hit for entry in usual if entry.area and entry.area.contains_degrees(*middle)[0]]
        # A surveyor's heights mostly go with a plane system.
        in_plane = [hit for hit in used_there if not hit["geographic"] and hit["code"] != "EPSG:3857"]
        in_degrees = [hit for hit in used_there if hit["geographic"]]
        hits += [_joined(hit, vertical) for hit in in_plane[:2] + in_degrees[:2]]
    return hits


def _joined(hit: SearchHit, vertical: _VerticalEntry) -> SearchHit:
    return hit | {"code": f"{hit['code']}+{vertical.number}", "name": f"{hit['name']} + {vertical.name}"}


def _find_hits_with_ellipsoidal_heights(query_text: str, town: Town | None) -> list[SearchHit]:
    """Return systems with ellipsoidal heights if a query asks for those, as `UTM32 ellipsoidal` and `GNSS` do."""
    horizontal_text, count = _ELLIPSOIDAL_WORDS.subn("", query_text)
    if count == 0:
        return []
    hits = []
    queries = [horizontal_text] if horizontal_text.strip() else [_search_text("4258"), _search_text("4326")]
    for text in queries:
        for hit in _find_hits(text, epsg_number(text), town)[:_MAX_COMPOUNDS]:
            with suppress(UsageError):
                if code := find_system(hit["code"]).code_with_ellipsoidal_heights:
                    hits.append(hit | {"code": code, "name": f"{hit['name']} + ellipsoidal height"})
    return hits


def search(query: str, limit: int, at: str | None = None) -> list[SearchHit]:
    """Return at most `limit` systems that fit a query. `at` is a town or `LON,LAT`.

    The system whose code was typed comes first, then the systems at that place, and then those that are widely used.
    """
    town = find_towns(at)[0] if at else None
    query_text = _search_text(query.removeprefix("urn:adv:crs:"))
    hits = _find_hits_with_ellipsoidal_heights(query_text, town) + _find_compound_hits(query_text, town)
    hits += _find_hits(query_text, epsg_number(query), town) + _find_hits_by_heights(query_text)
    return _distinct(hits)[:limit]

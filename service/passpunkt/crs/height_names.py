"""Find the kinds of height that a text names: by the register's names, aliases and codes, or by everyday words."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pyproj

from passpunkt.core.arrays import Box
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import plain_name
from passpunkt.crs.name_index import Mention, find_mentions, name_parts, spellings_of
from passpunkt.crs.vertical import VerticalSystem, same_vertical_datum, vertical_system_of
from passpunkt.text import height_words, names
from passpunkt.text.titles import split_clauses, systems_in

_MEAN_SEA_LEVEL = 5714
"""The register's system for heights above a sea level that is not named."""
_LACKING_IN_REGISTER = {
    "NHN": (7837, 5783),
    "TAW": (5710,),
    "DNG": (5710,),
    "EGM": (3855, 5773, 5798),
    "AOD": (5701,),
    "mAOD": (5701,),
    "EOMA": (5787,),
    "KRON86": (9650,),
}
"""Official abbreviations that the register has neither as names nor as aliases, each with the systems that it means."""
_NAMES_SQL = """
    WITH systems AS (SELECT * FROM vertical_crs WHERE auth_name = 'EPSG' AND NOT deprecated)
    SELECT code, name FROM systems
    UNION ALL SELECT s.code, d.name FROM systems s
        JOIN vertical_datum d ON (d.auth_name, d.code) = (s.datum_auth_name, s.datum_code)
    UNION ALL SELECT s.code, a.alt_name FROM alias_name a
        JOIN systems s ON (a.table_name = 'vertical_crs' AND a.code = s.code)
        WHERE a.auth_name = 'EPSG' AND a.source = 'EPSG'
    UNION ALL SELECT s.code, a.alt_name FROM alias_name a
        JOIN systems s ON (a.table_name = 'vertical_datum' AND a.code = s.datum_code)
        WHERE a.auth_name = 'EPSG' AND a.source = 'EPSG'
"""
_QUANTITY_AND_UNIT = re.compile(r"(?: (?:height|depth|ensemble))*(?: \((?:m|ft\w*)\))?$")
_CODE_AFTER_PLUS = re.compile(r"(?i)epsg\W*[0-9]{4,5}\s*\+\s*([0-9]{4,5})\b")
_PLAIN_WORDS = ("h", "z", "height", "hohe", "elevation")
"""The usual names of heights. They need no look at the register."""
_SHORTEST_NAME = 3
"""Two letters, such as CD or BI, may stand for anything."""
_SHORTEST_FAMILY = 4
"""Capitals from which an abbreviation names heights even without its year, as DHHN and NAVD do."""


@dataclass(frozen=True)
class HeightKind:
    """A kind of height that a text names."""

    is_ellipsoidal: bool
    codes: tuple[int, ...] = ()
    """The register's systems that it may be, the likeliest first. There are none for a mere "above sea level"."""
    is_given_by_code: bool = False
    """A code says which unit the heights have, and a name does not."""

    def may_be(self, vertical: VerticalSystem) -> bool:
        """Return whether heights of this kind may count from the same surface as those of a system."""
        if self.is_ellipsoidal or vertical.is_ellipsoidal:
            return self.is_ellipsoidal == vertical.is_ellipsoidal
        if not self.codes or vertical.definition == f"EPSG:{_MEAN_SEA_LEVEL}":
            return True
        is_in_register = vertical.definition.startswith("EPSG:")
        return not is_in_register or self.is_known_to_be(vertical)

    def is_known_to_be(self, vertical: VerticalSystem) -> bool:
        """Return whether this kind is known to count from the same surface as a system."""
        if self.is_ellipsoidal:
            return vertical.is_ellipsoidal
        return any(same_vertical_datum(registered_vertical(code), vertical) for code in self.codes)


ELLIPSOIDAL_KIND = HeightKind(is_ellipsoidal=True)
SEA_LEVEL_KIND = HeightKind(is_ellipsoidal=False)
_KIND_OF_SURFACE = {"ellipsoid": ELLIPSOIDAL_KIND, "sea level": SEA_LEVEL_KIND}


@cache
def registered_vertical(code: int) -> VerticalSystem:
    """Return the register's vertical system with this code."""
    vertical = vertical_system_of(pyproj.CRS.from_epsg(code))
    assert vertical is not None
    return vertical


def is_used_at(code: int, lon: float, lat: float) -> bool:
    """Return whether a place lies in or near the area of use of one of the register's systems."""
    area = pyproj.CRS.from_epsg(code).area_of_use
    return area is None or bool(Box(*area.bounds).contains_degrees(np.array([lon]), np.array([lat]), MARGIN)[0])


@cache
def codes_by_height_name() -> dict[str, list[int]]:
    """Return the codes of the register's vertical systems by each plain name that they or their datums have.

    A name also stands for those that begin with it, as NGF does for NGF-IGN69.
    """
    rows = [(code, _QUANTITY_AND_UNIT.sub("", name)) for code, name in query_register(_NAMES_SQL)]
    known_codes = {code for code, _ in rows}
    rows += [(code, name) for name, codes in _LACKING_IN_REGISTER.items() for code in codes if code in known_codes]
    rows += [(code, part) for code, name in rows for part in re.findall(r"(?<=-)[A-Z]{3,}[0-9]{2,4}$", name)]
    index: dict[str, list[int]] = {}
    for code, name in rows:
        for key in spellings_of(name):
            if len(key) >= _SHORTEST_NAME and not key.isdigit() and not names.axis_of(key):
                index.setdefault(key, []).append(code)
    for code, name in rows:
        parts = name_parts(name)
        for count in range(1, len(parts)):
            beginning = "".join(parts[:count])
            is_family = count == 1 and beginning.isupper() and len(beginning) >= _SHORTEST_FAMILY and parts[1].isdigit()
            if is_family or plain_name(beginning) in index:
                index.setdefault(plain_name(beginning), []).append(code)
    return {key: list(dict.fromkeys(codes)) for key, codes in index.items()}


def _kind_of_mention(mention: Mention) -> HeightKind:
    codes = codes_by_height_name()[mention.key]
    return SEA_LEVEL_KIND if _MEAN_SEA_LEVEL in codes else HeightKind(is_ellipsoidal=False, codes=tuple(codes))


def _kinds_by_code(text: str) -> list[HeightKind]:
    """Return the heights of each vertical, compound or three-dimensional system that a text names by its code."""
    codes = [*systems_in(text).codes, *map(int, _CODE_AFTER_PLUS.findall(text))]
    if re.fullmatch("[0-9]{4,5}", text):
        codes.append(int(text))
    kinds = []
    for code in codes:
        rows = query_register(
            """SELECT code FROM vertical_crs WHERE auth_name = 'EPSG' AND code = ?1
               UNION SELECT vertical_crs_code FROM compound_crs WHERE auth_name = 'EPSG' AND code = ?1
               UNION SELECT NULL FROM geodetic_crs WHERE auth_name = 'EPSG' AND code = ?1 AND type = 'geographic 3D'""",
            code,
        )
        for (vertical_code,) in rows:
            if vertical_code is None:
                kinds.append(ELLIPSOIDAL_KIND)
            else:
                kinds.append(HeightKind(is_ellipsoidal=False, codes=(vertical_code,), is_given_by_code=True))
    return kinds


@lru_cache(maxsize=256)
def height_kind_in_name(name: str) -> HeightKind | None:
    """Return the kind that the name of a column of heights gives them, or that a cell about their system does."""
    surface = height_words.surface_in_name(name)
    if not surface and all(word in _PLAIN_WORDS or names.is_part_of_a_unit(word) for word in names.plain_words(name)):
        return None
    if by_code := _kinds_by_code(name):
        return by_code[-1]
    if surface == "ellipsoid":
        return ELLIPSOIDAL_KIND
    for mention in find_mentions(name, codes_by_height_name()):
        return _kind_of_mention(mention)
    return SEA_LEVEL_KIND if surface else None


def height_kinds_in_title(title: str, place: tuple[float, float] | None) -> list[HeightKind]:
    """Return the kinds of height that a title names. `place` is the longitude and latitude of the list's points."""
    kinds = _kinds_by_code(title)
    for clause in split_clauses(title):
        is_about_geoid = "geoid" in clause.lower()
        if height_words.clause_is_about_other_heights(clause) and not is_about_geoid:
            continue
        mentions = [
            mention
            for mention in find_mentions(clause, codes_by_height_name())
            if _is_meant_as_heights(clause, mention, place)
        ]
        kinds += map(_kind_of_mention, mentions)
        surfaces = height_words.surfaces_in_title(clause)
        kinds += [_KIND_OF_SURFACE[surface] for surface in surfaces if surface == "ellipsoid" or not mentions]
    return kinds


def _is_meant_as_heights(clause: str, mention: Mention, place: tuple[float, float] | None) -> bool:
    """Return whether a name in a title is that of a height system. Many are towns, roads or words as well.

    One such as NAVD88 is, if the points lie where it is used. One such as NAP needs a word for heights in its clause,
    or a plus before it. One such as Belfast needs both, and must stand as in `above Belfast` or `Belfast datum`.
    """
    written = clause[mention.start : mention.end]
    before, after = clause[: mention.start].lower(), clause[mention.end :].lower()
    is_announced = height_words.speaks_of_heights(clause) or before.rstrip().endswith("+")
    is_used_here = place is None or any(is_used_at(code, *place) for code in codes_by_height_name()[mention.key])
    if _has_letters_and_year(written):
        return is_announced or (is_used_here and not _is_geodetic_name(written))
    if _is_abbreviation(written):
        stands_out = written.isupper() and not clause.isupper()
        # HAT is the Highest Astronomical Tide, and also a word in English and German.
        return is_announced and (stands_out or (is_used_here and mention.key != "hat"))
    return is_announced and is_used_here and _stands_as_surface(before, after)


def _has_letters_and_year(name: str) -> bool:
    """Return whether a name is built as NAVD88 and DHHN 2016 are."""
    return bool(re.fullmatch(r"[A-Za-z]{3,6}[ _-]?[0-9]{2,4}", name)) and (name.isupper() or name.isalnum())


def _is_abbreviation(name: str) -> bool:
    return (name.isupper() or len(name) == _SHORTEST_NAME) and not name.islower()


def _stands_as_surface(before: str, after: str) -> bool:
    """Return whether the text round a name makes it that of a surface, as in `above Belfast` or `Belfast datum`."""
    is_introduced = re.search(r"(?:\b(?:above|über|datum|system)\W*|[:=(+]\s*)$", before)
    goes_on = re.match(r" \w", after)
    return bool((is_introduced and not goes_on) or re.match(r" (?:datum|height)\b", after))


def _is_geodetic_name(name: str) -> bool:
    """Return whether a name is also that of a system of positions, as BGS2005 is."""
    return bool(query_register("SELECT 1 FROM geodetic_crs WHERE auth_name = 'EPSG' AND name = ?", name.upper()))

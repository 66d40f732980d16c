"""Find what free text says of a list's coordinates: a title, a comment, or a cell in a column of systems."""

import re
from dataclasses import astuple, dataclass
from enum import Enum, auto

from passpunkt.text import height_words, names
from passpunkt.text.vocabulary import (
    COORDINATE_WORD,
    DATUMS,
    HEMISPHERE_OF_WORD,
    KINDS_OF_ZONE,
    METRES_PER_UNIT,
    SURVEY_WORD,
    UNIT_HEADING,
    UNIT_OF_WORD,
    VALUE_WORD,
    ZONE_WORDS,
)

_EPSG_CODE = re.compile(r"(?i)(?:epsg|srid|wkid)[\s_-]*(?:code)?[\s:=_#\"',;/-]*(?:0/)?([0-9]{4,5})(?![0-9])")
_ZONE = re.compile(
    rf"(?:^| |[0-9])(?:utm|gk|gkz|mga|{ZONE_WORDS}) ?(?:zone |z)?(?P<number>[0-9]{{1,2}})"
    r"(?: ?(?P<letter>[a-z])| (?P<hemisphere>north|south|nord|sud|sur|sul))?(?= |$)"
)
"""A zone in plain words, such as `utm 32n` or `zone 19 south`."""
_AUSTRIAN_STRIP = re.compile(r"(?:^| )m ?(28|31|34)(?= |$)")
_NO_POSITION_TOPIC = re.compile(
    r"hohe|hoehe|elev|height|alti|vertical|depth|tiefe|scale|massstab|genauig|accura|toleran"
)
"""Words that make a unit that of heights, a scale or an accuracy, and not that of the positions."""
_SIGN_WORD = re.compile(r"all|alle|are|is|and|und|positive?|given|counted|of|von|greenwich")
"""Words that may stand in a sentence on the direction in which coordinates count."""
_LONGEST_TITLE = 400
"""The characters of a title that are read."""
_PREPOSITIONS = ("in", "en", "w", "v", "i", "в")
"""The words that announce a unit, as in `in metres`."""


class Subject(Enum):
    """What a title or a column speaks of, as far as its words tell."""

    COORDINATES = auto()
    """As in `Coordinates in feet`, `Site survey in metres`, `Units: m` or `UTM zone 33`."""
    UNKNOWN = auto()
    """As in `All values in metres`."""
    SOMETHING_ELSE = auto()
    """As in `Rainfall in mm` or `Harbour zone 4`."""


@dataclass(frozen=True)
class SystemMentions:
    """The systems that a text names."""

    codes: tuple[int, ...] = ()
    """EPSG codes."""
    zones: tuple[tuple[int, str], ...] = ()
    """Zones, each as its number and the capital letter of its band or hemisphere, which may be empty."""
    strips: tuple[int, ...] = ()
    """Austria's meridian strips, by their degrees east of Ferro: 28, 31 or 34."""
    datums: tuple[int, ...] = ()
    """Datums, by the EPSG codes of their geographic systems."""

    def __bool__(self) -> bool:
        return any(astuple(self))


def systems_in(text: str) -> SystemMentions:
    """Return the EPSG codes, zones, meridian strips and datums that a text names."""
    plain_text = " ".join(names.plain_words(text.lower()))
    plain_text = re.sub(rf"\b(?:{KINDS_OF_ZONE}) zone\b", "", plain_text)
    return SystemMentions(
        codes=tuple(map(int, _EPSG_CODE.findall(text))),
        zones=_find_zones(plain_text),
        strips=tuple(map(int, _AUSTRIAN_STRIP.findall(plain_text))),
        datums=_find_datums(plain_text),
    )


def _find_zones(plain_text: str) -> tuple[tuple[int, str], ...]:
    """Return the number of each zone in a text of plain words, with the letter of its band or hemisphere."""
    zones = []
    for zone in _ZONE.finditer(plain_text):
        suffix = zone["letter"] or zone["hemisphere"] or ""
        zones.append((int(zone["number"]), suffix[:1].upper()))
    return tuple(zones)


def _find_datums(plain_text: str) -> tuple[int, ...]:
    """Return the EPSG code of the geographic system of each datum in a text of plain words."""
    codes = []
    for short_name, code in DATUMS.items():
        # This cheap test saves compiling most of the patterns.
        if short_name[:2] not in plain_text:
            continue
        # The year may stand apart, and have its century: `wgs84` is also written `wgs 1984`.
        pattern = re.sub(r"(?<=\D)(19)?(?=\d)", " ?(?:19)?", short_name, count=1)
        if re.search(rf"(?:^| ){pattern}(?= |$|utm)", plain_text):
            codes.append(code)
    return tuple(codes)


def subject_of(text: str) -> Subject:
    """Return what a text that names a unit or a zone is about. One that names nothing else is about the coordinates."""
    words = names.plain_words(text)
    if any(map(COORDINATE_WORD.fullmatch, words)) or systems_in(text).datums:
        return Subject.COORDINATES
    further_words = [word for word in words if not (_only_names_unit_or_zone(word) or SURVEY_WORD.fullmatch(word))]
    if not further_words:
        return Subject.COORDINATES
    if all(map(VALUE_WORD.fullmatch, further_words)):
        return Subject.UNKNOWN
    return Subject.SOMETHING_ELSE


def _only_names_unit_or_zone(word: str) -> bool:
    """Return whether a plain word is a part of a unit, a zone, a meridian strip, or a spelling such as DD.MMSS."""
    is_unit = names.is_part_of_a_unit(word) or word in _PREPOSITIONS or UNIT_HEADING.fullmatch(word)
    return bool(is_unit or re.fullmatch(rf"({ZONE_WORDS})?[0-9]*[a-z]?|m[0-9]{{2}}|d+m+|m+s+", word))


def units_in_title(title: str) -> list[tuple[str, Subject]]:
    """Return each unit that a title names, with the subject of its clause. A clause on heights does not count."""
    units = []
    for clause in split_clauses(title):
        unit = names.unit_in(clause)
        if unit and _announces_a_unit(clause) and not _NO_POSITION_TOPIC.search(" ".join(names.plain_words(clause))):
            units.append((unit, subject_of(clause)))
    return units


def split_clauses(title: str) -> list[str]:
    """Split a title at semicolons, bars, `and`, and commas before a word."""
    return re.split(r"[;|]|, (?=[^\W\d])|\band\b|\bund\b", title[:_LONGEST_TITLE])


def _announces_a_unit(clause: str) -> bool:
    """Return whether a clause names a unit in general. `5 m` is a measure, and a lone `m` may be anything."""
    if re.search(r"(?i)[0-9]\s*(?:k?m|ft|feet|met|grad|deg|°)", clause):
        return False
    words = names.plain_words(clause)
    is_spelt_out = any(len(word) > 3 and word in UNIT_OF_WORD for word in words)
    is_announced = any(word in _PREPOSITIONS or UNIT_HEADING.fullmatch(word) for word in words)
    return bool(is_spelt_out or is_announced or re.search(r"[(\[]", clause))


def height_units_in_title(title: str) -> list[str]:
    """Return each unit of length that a title names for the heights, as in `Elevations in feet`."""
    units = []
    for clause in split_clauses(title):
        unit = names.unit_in(clause)
        if unit in METRES_PER_UNIT and height_words.clause_is_about_own_heights(clause) and _announces_a_unit(clause):
            units.append(unit)
    return units


def negative_directions_in_title(title: str) -> set[str]:
    """Return W if a title says that longitudes count westwards, and S if it says that latitudes count southwards.

    Only a title that speaks of nothing else counts: `Longitudes in degrees west`, but not `West Street, coordinates`.
    """
    directions: set[str] = set()
    for sentence in re.split(r"[;|]", title[:_LONGEST_TITLE]):
        words = names.plain_words(sentence)
        letters = {HEMISPHERE_OF_WORD[word] for word in words if word in HEMISPHERE_OF_WORD}
        axes = {names.axis_of(word) for word in words} & {"lon", "lat"}
        is_about_coordinates = bool(axes) or any(map(COORDINATE_WORD.fullmatch, words))
        if not is_about_coordinates or not all(map(_may_explain_signs, words)):
            continue
        if "W" in letters and "E" not in letters and axes != {"lat"}:
            directions.add("W")
        if "S" in letters and "N" not in letters and axes != {"lon"}:
            directions.add("S")
    return directions


def _may_explain_signs(word: str) -> bool:
    """Return whether a plain word fits into a sentence that says only in which direction the coordinates count."""
    is_coordinate = names.axis_of(word) or COORDINATE_WORD.fullmatch(word)
    return bool(is_coordinate or names.is_part_of_a_unit(word) or _SIGN_WORD.fullmatch(word))

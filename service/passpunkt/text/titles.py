"""What free text says of a list's coordinates: a title, a comment, or the cell of a column that names systems."""

import re
from dataclasses import astuple, dataclass
from enum import Enum, auto

from passpunkt.text import names
from passpunkt.text.vocabulary import (
    COORDINATE_WORD,
    DATUMS,
    HEMISPHERES,
    KINDS_OF_ZONE,
    METRES,
    SURVEY_WORD,
    UNIT_HEADING,
    UNITS,
    VALUE_WORD,
    ZONE_WORDS,
)

_CODE = re.compile(r"(?i)(?:epsg|srid|wkid)[\s_-]*(?:code)?[\s:=_#\"',;/-]*(?:0/)?([0-9]{4,5})(?![0-9])")
_ZONE = re.compile(
    rf"(?:^| |[0-9])(?:utm|gk|gkz|mga|{ZONE_WORDS}) ?(?:zone |z)?([0-9]{{1,2}})(?: ?([a-z])| (north|south|nord|sud|"
    rf"sur|sul))?(?= |$)"
)
_STRIP = re.compile(r"(?:^| )m ?(28|31|34)(?= |$)")
_HEIGHTS = re.compile(r"hohe|hoehe|elev|height|alti|vertical|depth|tiefe|scale|massstab|genauig|accura|toleran")
_HEIGHT_WORD = re.compile(r"heights?|hohen?|hoehen?|elevations?|altitudes?|z")
_NO_POINT_HEIGHT = re.compile(
    r"anten|instr|target|build|tree|plant|wave|pole|geoid|accura|genau|diff|error|resid|sigma"
)
"""Words that make a height something else than that of the points."""
_SIGN_WORD = re.compile(r"all|alle|are|is|and|und|positive?|given|counted|of|von|greenwich")
_LONGEST_TITLE = 400
"""Characters. The rest of a longer line is not read."""
_PREPOSITIONS = ("in", "en", "w", "v", "i", "в")
"""Those that announce a unit."""


class Subject(Enum):
    """What a title or a column speaks of, as far as its words tell."""

    COORDINATES = auto()
    """As in `Coordinates in feet`, `Site survey in metres`, `Units: m` or `UTM zone 33`."""
    UNKNOWN = auto()
    """As in `All values in metres`."""
    SOMETHING_ELSE = auto()
    """As in `Rainfall in mm` or `Harbour zone 4`."""


@dataclass(frozen=True)
class Mentions:
    """The systems that a text names."""

    codes: tuple[int, ...] = ()
    zones: tuple[tuple[int, str], ...] = ()
    """Each with the letter of its band or hemisphere, if any."""
    strips: tuple[int, ...] = ()
    """Austria's, by their meridians from Ferro."""
    datums: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return any(astuple(self))


def systems_in(text: str) -> Mentions:
    plain = re.sub(rf"\b(?:{KINDS_OF_ZONE}) zone\b", "", " ".join(names.words(text.lower())))
    zones = [(int(one[1]), (one[2] or one[3] or " ")[0].upper().strip()) for one in _ZONE.finditer(plain)]
    spaced = {name: re.sub(r"(?<=\D)(19)?(?=\d)", " ?(?:19)?", name, count=1) for name in DATUMS if name[:2] in plain}
    datums = [DATUMS[name] for name, pattern in spaced.items() if re.search(rf"(?:^| ){pattern}(?= |$|utm)", plain)]
    return Mentions(
        tuple(map(int, _CODE.findall(text))), tuple(zones), tuple(map(int, _STRIP.findall(plain))), tuple(datums)
    )


def subject_of(text: str) -> Subject:
    """Return what a text that names a unit or a zone is about. One that names nothing else is about the coordinates."""
    words = names.words(text)
    if any(map(COORDINATE_WORD.fullmatch, words)) or systems_in(text).datums:
        return Subject.COORDINATES
    further_words = [word for word in words if not (_only_names_unit_or_zone(word) or SURVEY_WORD.fullmatch(word))]
    if not further_words:
        return Subject.COORDINATES
    return Subject.UNKNOWN if all(map(VALUE_WORD.fullmatch, further_words)) else Subject.SOMETHING_ELSE


def _only_names_unit_or_zone(word: str) -> bool:
    is_unit = names.is_part_of_a_unit(word) or word in _PREPOSITIONS or UNIT_HEADING.fullmatch(word)
    return bool(is_unit or re.fullmatch(rf"({ZONE_WORDS})?[0-9]*[a-z]?|m[0-9]{{2}}|d+m+|m+s+", word))


def units_in_title(title: str) -> list[tuple[str, Subject]]:
    """Return each unit that a title names, with the subject of its clause. A clause on heights does not count."""
    units = []
    for clause in _clauses(title):
        unit = names.unit_in(clause)
        if unit and _announces_a_unit(clause) and not _HEIGHTS.search(" ".join(names.words(clause))):
            units.append((unit, subject_of(clause)))
    return units


def _clauses(title: str) -> list[str]:
    return re.split(r"[;|]|, (?=[^\W\d])|\band\b|\bund\b", title[:_LONGEST_TITLE])


def _announces_a_unit(clause: str) -> bool:
    """Return whether a clause names a unit in general. `5 m` is a measure, and a lone `m` may be anything."""
    if re.search(r"(?i)[0-9]\s*(?:k?m|ft|feet|met|grad|deg|°)", clause):
        return False
    words = names.words(clause)
    spelt_out = any(len(word) > 3 and word in UNITS for word in words)
    announced = any(word in _PREPOSITIONS or UNIT_HEADING.fullmatch(word) for word in words)
    return bool(spelt_out or announced or re.search(r"[(\[]", clause))


def height_units_in_title(title: str) -> list[str]:
    """Return each unit of length that a title names for the heights, as in `Elevations in feet`."""
    units = []
    for clause in _clauses(title):
        unit, words = names.unit_in(clause), names.words(clause)
        is_about_heights = any(map(_HEIGHT_WORD.fullmatch, words)) and not any(map(_NO_POINT_HEIGHT.search, words))
        if unit in METRES and is_about_heights and _announces_a_unit(clause):
            units.append(unit)
    return units


def negative_directions_in_title(title: str) -> set[str]:
    """Return W if a title says that longitudes count westwards, and S if it says that latitudes count southwards.

    Only a title that speaks of nothing else counts: `Longitudes in degrees west`, but not `West Street, coordinates`.
    """
    directions: set[str] = set()
    for sentence in re.split(r"[;|]", title[:_LONGEST_TITLE]):
        words = names.words(sentence)
        letters = {HEMISPHERES[word] for word in words if word in HEMISPHERES}
        axes = {names.axis_of(word) for word in words} & {"lon", "lat"}
        if not all(map(_may_explain_signs, words)) or not (axes or any(map(COORDINATE_WORD.fullmatch, words))):
            continue
        if "W" in letters and "E" not in letters and axes != {"lat"}:
            directions.add("W")
        if "S" in letters and "N" not in letters and axes != {"lon"}:
            directions.add("S")
    return directions


def _may_explain_signs(word: str) -> bool:
    is_coordinate = names.axis_of(word) or COORDINATE_WORD.fullmatch(word)
    return bool(is_coordinate or names.is_part_of_a_unit(word) or _SIGN_WORD.fullmatch(word))

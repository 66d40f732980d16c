"""The everyday words by which a list says what kind of heights it has. Names of height systems are the register's."""

import re
from typing import Literal

from passpunkt.text import names

Surface = Literal["ellipsoid", "sea level"]
"""What heights count from. Sea level stands for any geoid, and any levelled system."""

_HEIGHT = (
    r"(?:heights?|\w*hohen?|\w*hoehen?|elev\w*|alt|altitud\w*|alturas?|altezz[ae]|hauteurs?|\w*hoogtes?|vysk\w+"
    r"|wysokosc\w*|\w*hojd\w*|\w*hoyde\w*|korkeu\w+|cotas?|quot[ae]|высот\w*|levels?|hgt|ht|h|z)"
)
_TOPIC = rf"{_HEIGHT}|vertical\w*|vertikal\w*|vert|vdatum|h(?:oe?)hen\w+|hoogte\w+|altimetri\w+|geoid\w*"
"""A word that shows a text to be about heights."""
_ELLIPSOID = r"(?:ell?ip[sz]\w*|ell|elip|elliss\w+|эллипс\w*)"
_FILLER = r"(?:are|is|as|in|m|the|above|over|on|uber|ueber|dem|sind|type|typ|mode|system|reference|wgs|grs|etrs|[0-9]+)"
_ELLIPSOIDAL_IN_TITLE = (
    rf"\b(?:{_ELLIPSOID} {_HEIGHT}|{_HEIGHT}(?: {_FILLER}[0-9]*)* {_ELLIPSOID}|ellipsoid\w*(?:hohe|hoehe|height)\w*|hae"
    r"|geodetic heights?)\b"
)
_ELLIPSOIDAL_IN_NAME = (
    r"\b(?:[hz]?el(?:ls?|l?ip[sz]?|lh|lht|lhgt|lheight|lhohe|lhoehe)|[hz]?ell?ip[sz]\w+|elliss\w+|эллипс\w*|hae|grs ?80"
    r"|geodetic height)\b"
)
_SEA_LEVEL = (
    r"\b(?:[hz]?ort(?:h?o)met\w+|ортометр\w*|normal ?(?:height|hohe|hoehe|null)\w*|нормальн\w*|m?a?msl|m?asl|sea ?level"
    r"|(?:meeres|see|gebrauchs)h(?:oe?)hen?|meeresspiegel\w*"
    r"|(?:above|over|uber|ueber)(?: the| dem)? geoid|nadm|nadmorsk\w+|geoidal height"
    r"|m? ?ue? ?nn|(?:m ?ue? ?|ue? )[ma]|m ?s ?n ?m|s ?l ?m|n ?p ?m|m ?n ?m|m ?o ?h)\b"
)
"""With the abbreviations of "metres above the sea" in German, Spanish, Italian, Polish, Czech and the North."""
_SEA_LEVEL_IN_NAME = r"\b(?:[hz]?orth?o\w*|orth|normal\w*|[hzm]?nn)\b"
_EAST_ASIAN_SURFACES: dict[Surface, str] = {
    "ellipsoid": "楕円体高|椭球高|橢球高|大地高|타원체고",
    "sea level": "標高|标高|海拔|표고",
}
_GEOID_APPLIED = (
    r"(?i)height=\w+/geodetic"
    r"|\bgeo[iï]de?[ _]?(?:model+e?|file|datei)?\s*[:=]\s*"
    r"(?!(?:no|none|not|non|ohne|sin|n/a|off|false)\b|kein|aucun|unk|ellips)[a-z]"
)
"""RTKLIB's way to say that heights are above the geoid, and a receiver's that names the geoid which it has applied."""
_OTHER_HEIGHT = (
    r"anten|instr|target|ziel|refle|prism|(?<!above )(?<!uber )geoid(?!al height)|[uo]ndul|sigma|accura"
    r"|\b[hvz]?(?:std|rms)|resid|\bplant|\bwave"
    r"|genau|diff|delta|build|\bgeb(?:aude|aeude|\b)|relati|\b(?:base|rel|agl|rod|pole|ant|sd|err|error|acc|tree)\b"
    r"|above (?:the )?ground|uber grund|take ?off|\b(?:lot)?stab|jalon|canne|\bbaum|\bflug"
)
_JOINING_WORDS = frozenset({"of", "the", "der", "des", "die", "dem", "von", "de", "du", "la", "del", "van"})
_AMBIGUOUS_WORDS = frozenset({"h", "ht", "alt", "level", "levels", "rl"})
"""They name a column of heights. In a sentence they are as often an hour, German for old, or a storey."""
_UNDULATION = r"[uo]ndul|geoid(?:al)? ?(?:sep|h\b|height|hohe|hoehe|n\b|$)|\bn geoid|(?:hohen|height )anomal"
_REFERENCE = (
    r"(?:datum|system\w*|sistema|ref|reference|bezug\w*|status|type?|art|mode|crs|srs|epsg|srid|model+|stelsel)\b"
)


def _plain(text: str) -> str:
    return " ".join(names.plain_words(text))


def speaks_of_heights(text: str) -> bool:
    """Return whether a title or a name has a word for heights."""
    return any(re.fullmatch(_TOPIC, word) for word in names.plain_words(text))


def is_about_other_heights(text: str) -> bool:
    """Return whether a name is that of heights which are not the points' own, such as an antenna's or a building's."""
    return bool(re.search(_OTHER_HEIGHT, _plain(text)))


def _is_height_word(word: str) -> bool:
    return bool(re.fullmatch(_HEIGHT, word)) or names.is_height(word)


def _phrases_of_heights(clause: str) -> list[tuple[str, str]]:
    """Return each word for height in a clause, and the same with its neighbours, as in `height [of the] antenna`."""
    words = [word for word in names.plain_words(clause) if word not in _JOINING_WORDS]
    phrases = []
    for index, word in enumerate(words):
        if _is_height_word(word):
            is_above_something = words[index + 1 : index + 2] in (["above"], ["uber"])
            end = index + (3 if is_above_something else 2)
            phrases.append((word, " ".join(words[max(index - 1, 0) : end])))
    return phrases


def clause_is_about_other_heights(clause: str) -> bool:
    """Return whether a title's clause is only about heights that are not the points' own.

    The word that says so must stand beside that for height: `heights in NHN for the building site` are the points'.
    """
    phrases = [phrase for word, phrase in _phrases_of_heights(clause) if word not in _AMBIGUOUS_WORDS]
    return all(map(is_about_other_heights, phrases or [clause]))


def clause_is_about_own_heights(clause: str) -> bool:
    """Return whether a title's clause surely speaks of the points' own heights."""
    phrases = _phrases_of_heights(clause)
    return any(word not in _AMBIGUOUS_WORDS and not is_about_other_heights(phrase) for word, phrase in phrases)


def is_undulation(name: str) -> bool:
    """Return whether a column's name is that of the geoid's height above the ellipsoid."""
    return bool(re.search(_UNDULATION, _plain(name))) and surface_in_name(name) is None


def names_reference_of_heights(name: str) -> bool:
    """Return whether a column's name, such as `vertical datum`, says that its cells name the heights' system."""
    return speaks_of_heights(name) and bool(re.search(_REFERENCE + "(?: name| code| id)?$", _plain(name)))


def surface_in_name(name: str) -> Surface | None:
    """Return what heights count from, by the name of their column or by a cell that names their kind."""
    for surface, words in _EAST_ASIAN_SURFACES.items():
        if re.search(words, name):
            return surface
    plain_name = _plain(name)
    if re.search(_ELLIPSOIDAL_IN_NAME, plain_name):
        return "ellipsoid"
    if re.search(_SEA_LEVEL, plain_name) or re.search(_SEA_LEVEL_IN_NAME, plain_name):
        return "sea level"
    return None


def says_above_sea(name: str) -> bool:
    """Return whether a name says so plainly that it counts from the sea, as `masl` does, that it must be a height's."""
    return bool(re.search(_SEA_LEVEL, _plain(name)))


def surfaces_in_title(clause: str) -> list[Surface]:
    """Return what heights count from, by one clause of a title. The mere name of an ellipsoid says nothing of them."""
    plain_clause = _plain(clause)
    surfaces: list[Surface] = []
    if re.search(_ELLIPSOIDAL_IN_TITLE, plain_clause):
        surfaces.append("ellipsoid")
    if re.search(_GEOID_APPLIED, clause) or (speaks_of_heights(clause) and re.search(_SEA_LEVEL, plain_clause)):
        surfaces.append("sea level")
    return surfaces

"""Find what a column's name says of its axis and unit, in the main languages of the Gauss-Krüger countries.

Names are compared as plain words: in lower case, and without accents.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from passpunkt.text.vocabulary import (
    HEMISPHERE_OF_WORD,
    METRES_PER_UNIT,
    SIZE_WORD,
    UNIT_OF_WORD,
    ZONE_WORDS,
    key_by_word,
)

_AXIS_WORDS = {
    "east": "east easting eastings eastern rechts rechtswert rechtswerte rw ost ostwert ostwerte ow este leste oost "
    "ostlig ostkoordinat ita itakoordinaatti ida wschod wschodnia vychod vzhod istok kelet saga dogu rytai austrumi "
    "восток восточная восточное схід изток исток est west westing westings",
    "north": "north northing northings northern hoch hochwert hochwerte hw nord nordwert nordwerte nw norte noord "
    "norr nordlig nordkoordinat pohjoinen pohjoiskoordinaatti pohi polnoc polnocna sever sjever eszak yukari kuzey "
    "siaure ziemeli север северная северное північ south southing southings",
    "lon": "lon long lng longitude longitudes lange laenge langengrad laengengrad lambda λ longitud longitudine "
    "lengdegrad lengte pituusaste dlugosc delka dlzka hosszusag duzina dolzina boylam долгота довгота дължина",
    "lat": "lat latitude latitudes breite breitengrad phi φ latitud latitudine breddegrad breedte leveysaste "
    "szerokosc sirka szelesseg sirina enlem широта ширина",
}
"""The words for each axis, with spaces between them."""
AXIS_LETTER_PAIRS = (("e", "n"), ("r", "h"), ("o", "n"), ("l", "b"), ("i", "p"))
"""The pairs of letters for east and north.

Alone, H may be a height and N a number, so a letter counts beside its partner only.
"""
_AXIS_LETTERS = frozenset("xyenrholbip")
"""The letters of those pairs, and x and y."""
_SIDE_WORDS = {
    "source": "source src old from alt quelle quell start von pixel",
    "target": "target tgt dst new to neu ziel nach map",
}
"""The words that say to which side of a list of pass points a column belongs."""

_EAST_ASIAN_WORDS = {
    "east": "东坐标 東坐標 東座標 横坐标 橫坐標 橫座標 东 東 동",
    "north": "北坐标 北坐標 北座標 纵坐标 縱坐標 縱座標 北 북",
    "lon": "东经 東經 東経 经度 經度 経度 경도",
    "lat": "北纬 北緯 纬度 緯度 위도",
    "coord": "坐标 坐標 座標 좌표",
    "height": "高程 標高 标高 海拔 표고 높이",
    "id": "点号 点名 點號 點名 编号 編號 序号 番号 번호 점명 측점",
    "zone": "带号 帶號",
    "m": "米 公尺 미터",
    "km": "公里 千米",
    "lon west": "西经 西經 西経",
    "lat south": "南纬 南緯",
}
"""Chinese, Japanese and Korean words, by the English words that replace them in a name."""
_FILLER_WORD = re.compile(
    r"in|wert|value|point|decimale?s?|dezimal|us|survey|international|intl|en|geo(gr(a(ph|f)ische)?)?|geographic|grid|zemepisna|geograficzna"
    r"|(coord|koord|коорд|souradn|suradn|wspolrz)\w*"
)
"""A word that may stand in the name of a coordinate, and adds nothing to its meaning."""
_SYSTEM_WORD = re.compile(
    r"(gk|gkz|utm|dhdn|etrs|etrf|wgs|epsg|zone|osgb|bng|itm|tm|eov|s?jtsk|krovak|lv|ch|rd|mga|gda|nad|nztm|sweref|rt"
    r"|kkj|ykj|euref|ntm|puwg|pl|mgi|bmn|htrs|lks|cgcs|jgd|twd|ed|rgf|lambert|l|d|sk|msk|ск|мск|гск|lo|gauss|kruger"
    r"|krueger|soldner|stereo|local|lokal)[0-9]*(fin|tm)?|[0-9]+n?|(etrs|sweref)[0-9]*(utm|tm|gk)[0-9]*"
)
"""A word that names a coordinate system or a zone."""
_ID_NAME = re.compile(
    r"(point|punkt|pkt|pt|p)?(id|nr|no|num|nummer|number|name|kennzeichen|bezeichnung|kennung)|point|punkt|pkt|pn"
    r"|station|bod|cislo(bodu)?|numer|nrpunktu|tocka|tacka|pont(szam)?|piste|nokta(no)?|punto|точка|номер(точки)?|имя"
)
_HEIGHT_WORD = re.compile(
    r"z|h|heights?|hohe|hoehe|elev\w*|level|altitude|ortho\w*|nhn|rl|vyska|wysokosc|korkeus|hojd|hoyde|hoogte"
    r"|magassag|visina|kota?|cota|quota|высота|отметка|altura|altitud|altitudine|altezza|hauteur|hgt|kote|hojde|korgus"
    r"|aukstis|augstums|yukseklik|висота|височина|alti"
    r"|(?:normal|ellipsoid|meeres|see|gebrauchs|gelande|gelaende|punkt|stations)h(?:oe?)he"
)
_ZONE_NAME = re.compile(rf"(utm|gk|mga|grid)?({ZONE_WORDS})(n[or]|number|nummer|utm)?")


_AXIS_OF_WORD = key_by_word(_AXIS_WORDS)
_SIDE_OF_WORD = key_by_word(_SIDE_WORDS)
_ENGLISH_OF_WORD = key_by_word(_EAST_ASIAN_WORDS)
_EAST_ASIAN_WORD = re.compile("|".join(sorted(_ENGLISH_OF_WORD, key=len, reverse=True)))
"""These scripts have no spaces, so the longest word that fits is taken."""
_WITHOUT_STROKES = str.maketrans("øłıđ", "olid")
"""The plain forms of letters that Unicode does not decompose."""
_LATIN_LOOK_ALIKES = {"х": "x", "у": "y", "н": "h"}
"""Cyrillic letters that are typed for the Latin letters of axes."""
_PACKED_ANGLE = re.compile(r"(?i)d+[.,]m+s+|g+[.,]m+s+|packed|\bhp\b")
"""The ways to name the spelling DD.MMSS."""
_NMEA_ANGLE = re.compile(r"(?i)d+m+[.,]m+")
"""The ways to name the spelling DDMM.mmmm."""
_FOOT = re.compile(
    r"(?i)(?<![a-z])(?:(?P<us_before>u\.?s\.?[ _-]*(?:survey[ _-]*)?|survey[ _-]*)|int(?:ernational|l)?\.?[ _-]*)?"
    r"(?:feet|foot|ft)(?:[ _-]*(?P<us_after>us)(?![a-z]))?(?![a-z])"
)
_LONGEST_NAME = 200
"""The characters of a name that are read."""


def plain_words(name: str) -> list[str]:
    """Return the plain words of a name: in lower case, without accents, and with East Asian terms in English.

    A word also ends where a capital starts the next, as in `PointNo` or `posX`.
    """
    text = name[:_LONGEST_NAME].replace("°", " deg ")
    text = _EAST_ASIAN_WORD.sub(lambda word: f" {_ENGLISH_OF_WORD[word[0]]} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XY]\b)", " ", text)
    text = text.casefold().translate(_WITHOUT_STROKES)
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return [_LATIN_LOOK_ALIKES.get(word, word) for word in re.findall(r"[^\W_]+", text)]


# Axes


@dataclass(frozen=True)
class AxisName:
    """What the name of a column of coordinates says."""

    axis: str
    """`east`, `north`, `lon`, `lat`, or a single letter. West counts as east, and south as north."""
    side: str | None
    """`source` or `target`, where the name says on which side of a list of pass points the column is."""
    system_words: tuple[str, ...]
    """The words that name a system, such as `utm32`."""
    unknown_words: tuple[str, ...]
    """The words that are not understood, such as `ende`."""
    hemisphere: str = ""
    """N, S, E, W or O, where the name says that the numbers count that way."""
    may_be_size: bool = False
    """Whether the name may as well be that of a width, a length, a height or a radius."""


def parse_axis_name(name: str) -> AxisName | None:
    """Return what the name of a column of coordinates means, or None unless all of its words are understood."""
    name_meaning = parse_axis_name_loosely(name)
    if name_meaning is None or name_meaning.unknown_words:
        return None
    return name_meaning


@lru_cache(maxsize=1024)
def parse_axis_name_loosely(name: str) -> AxisName | None:
    """Return what a name means that mentions exactly one axis, whatever else it holds. Any other gives None."""
    name = _NMEA_ANGLE.sub(" ", _PACKED_ANGLE.sub(" ", name))
    all_words = _words_of_axis_name(name)
    key_words = [word for word in all_words if not _says_nothing_of_axis(word)]
    hemisphere, key_words = _extract_hemisphere(key_words)

    axis_letters = [word for word in key_words if word in _AXIS_LETTERS]
    axis = _only_axis(key_words, axis_letters)
    # `N 50 15 30.12` is a value, and no name.
    is_value = sum(map(str.isdigit, key_words)) > 2 or re.search(r"[0-9][.,][0-9]", name)
    if axis is None or is_value:
        return None

    further_words = [word for word in key_words if word not in _AXIS_OF_WORD and word not in axis_letters]
    return AxisName(
        axis=axis,
        side=next((_SIDE_OF_WORD[word] for word in all_words if word in _SIDE_OF_WORD), None),
        system_words=tuple(word for word in further_words if _names_system(word)),
        unknown_words=tuple(word for word in further_words if not _names_system(word)),
        hemisphere=hemisphere,
        may_be_size=_may_name_size(all_words),
    )


def axis_of(word: str) -> str | None:
    """Return `east`, `north`, `lon` or `lat` for a plain word that names that axis."""
    return _AXIS_OF_WORD.get(word)


def _words_of_axis_name(name: str) -> list[str]:
    """Return the plain words of a name, with a word such as `xcoord` cut down to its letter.

    Capitals split the words only if no axis shows without that, so that `RechtsWert` stays one word.
    """
    name_words = plain_words(name.lower())
    if not any(word in _AXIS_OF_WORD for word in name_words):
        name_words = plain_words(name)
    return [re.sub(r"^([xy])(coord|koord|wert).*", r"\1", word) for word in name_words]


def _says_nothing_of_axis(word: str) -> bool:
    """Return whether a plain word is a side, a unit or a filler."""
    return word in _SIDE_OF_WORD or word in UNIT_OF_WORD or bool(_FILLER_WORD.fullmatch(word))


def _extract_hemisphere(name_words: list[str]) -> tuple[str, list[str]]:
    """Return the letter of the one hemisphere that some words name, or nothing; and the words that remain.

    In `longitude west`, the second word is only the hemisphere, and is taken out. In `westing` it is the axis too.
    """
    hemisphere_words = [word for word in name_words if word in HEMISPHERE_OF_WORD]
    if any(_AXIS_OF_WORD.get(word) in ("lon", "lat") for word in name_words):
        name_words = [word for word in name_words if word not in HEMISPHERE_OF_WORD]
    else:
        hemisphere_words = [word for word in hemisphere_words if word in _AXIS_OF_WORD]
    letters = {HEMISPHERE_OF_WORD[word] for word in hemisphere_words}
    hemisphere = letters.pop() if len(letters) == 1 else ""
    return hemisphere, name_words


def _only_axis(name_words: list[str], axis_letters: list[str]) -> str | None:
    """Return the one axis that some words name. If they name none, return their one letter of an axis, or None."""
    axes = {_AXIS_OF_WORD[word] for word in name_words if word in _AXIS_OF_WORD}
    candidates = list(axes) or axis_letters
    return candidates[0] if len(candidates) == 1 else None


def _names_system(word: str) -> bool:
    """Return whether a plain word names a system or a zone. A lone letter does not."""
    return (len(word) > 1 or word.isdigit()) and bool(_SYSTEM_WORD.fullmatch(word))


def _may_name_size(name_words: list[str]) -> bool:
    """Return whether each word of a name, but for a unit of length, may also be that of a size."""
    return all(
        SIZE_WORD.fullmatch(word) and word not in ("x", "y")
        for word in name_words
        if UNIT_OF_WORD.get(word) not in METRES_PER_UNIT
    )


# Units


class _StatedUnit(NamedTuple):
    """A unit that a name states, and the characters of the name that do so."""

    unit: str
    start: int
    end: int


def unit_in(name: str) -> str | None:
    """Return the unit that a name states, or None.

    It is a key of `METRES_PER_UNIT`; or `decimal`, `dms`, `packed`, `nmea`, `gon`, `grad` or `rad`.
    """
    stated = _find_stated_unit(name)
    return stated.unit if stated else None


def with_unit(name: str, unit: str) -> str:
    """Return the name with this unit in place of the one that it states. A name that states none is unchanged."""
    stated = _find_stated_unit(name)
    if not stated:
        return name
    # The first word of `decimal degrees` goes with the second.
    before_unit = re.sub(r"(?i)de[cz]imal[ _]$", "", name[: stated.start])
    return before_unit + unit + name[stated.end :]


def has_unit_in_brackets(name: str) -> bool:
    """Return whether a name states its unit in brackets, as `Easting (ft)` does and `east_ft` does not."""
    stated = _find_stated_unit(name)
    return bool(stated and re.search(r"[(\[][^)\]]*$", name[: stated.start]))


def is_part_of_a_unit(word: str) -> bool:
    """Return whether a plain word may belong to the name of a unit, as each does in `us survey feet`."""
    return word in UNIT_OF_WORD or word in HEMISPHERE_OF_WORD or bool(_FILLER_WORD.fullmatch(word))


def is_unit(cell: str) -> bool:
    """Return whether a cell names a unit and nothing else, as those do in a row of units below a header."""
    cell_words = plain_words(_NMEA_ANGLE.sub("", _PACKED_ANGLE.sub("", cell)).lower())
    return unit_in(cell) is not None and all(map(is_part_of_a_unit, cell_words))


def _find_stated_unit(name: str) -> _StatedUnit | None:
    """Return the unit that a name states, and where, or None."""
    name = name[:_LONGEST_NAME]
    if packed := _PACKED_ANGLE.search(name):
        return _StatedUnit("packed", *packed.span())
    if nmea := _NMEA_ANGLE.search(name):
        return _StatedUnit("nmea", *nmea.span())
    if foot := _FOOT.search(name):
        return _StatedUnit(_kind_of_foot(foot), *foot.span())

    # Whole words are tried first, and then the parts of words such as `EastKm`, and symbols.
    tokens = [*re.finditer(r"[^\W\d_]+", name), *re.finditer(r"[A-Z]?[a-z]+|°|米|公尺|公里|千米", name)]
    stated_units = []
    for token in tokens:
        token_words = plain_words(token[0].lower())
        if len(token_words) == 1 and token_words[0] in UNIT_OF_WORD:
            stated_units.append(_StatedUnit(UNIT_OF_WORD[token_words[0]], *token.span()))

    # In `degrees (DMS)` the spelling says more than the unit.
    for stated in stated_units:
        if stated.unit != "decimal":
            return stated
    return stated_units[0] if stated_units else None


def _kind_of_foot(foot: re.Match[str]) -> str:
    """Return `us-ft` for the US survey foot, `ft` for the international one, and `feet` if the words do not say."""
    if foot["us_before"] or foot["us_after"]:
        return "us-ft"
    if foot[0].lower().startswith("int"):
        return "ft"
    return "feet"


# Other columns


def is_id(name: str) -> bool:
    """Return whether a name is that of a column of point ids, such as `Punkt-Nr.`."""
    return bool(_ID_NAME.fullmatch("".join(plain_words(name)))) or name.strip() == "№"


def is_height(name: str) -> bool:
    """Return whether any word of a name means a height."""
    return any(map(_HEIGHT_WORD.fullmatch, plain_words(name)))


def is_zone(name: str) -> bool:
    """Return whether a name is that of a column of zones, such as `UTM zone`."""
    return bool(_ZONE_NAME.fullmatch("".join(plain_words(name))))


# Columns that the user names


def is_column_number(given: str) -> bool:
    """Return whether the user gives a column by its number, from 1 to 9999, and not by its name."""
    return bool(re.fullmatch(r"[1-9][0-9]{0,3}", given))


def find_column(given: str, header: list[str]) -> int:
    """Return the index of the column that the user means by a name or a number, or −1 if there is not exactly one.

    A name is compared as it is, then in any case, and then also without what it has in brackets.
    """
    if is_column_number(given):
        number = int(given)
        return number - 1 if number <= len(header) else -1
    for simplify in (str.strip, _without_case, _without_case_and_brackets):
        matches = [index for index, name in enumerate(header) if simplify(name) == simplify(given)]
        if len(matches) == 1:
            return matches[0]
    return -1


def _without_case(name: str) -> str:
    return name.strip().casefold()


def _without_case_and_brackets(name: str) -> str:
    return _without_case(re.sub(r"\s*[(\[].*", "", name))

"""What a column's name says, in the main languages of the Gauss-Krüger countries."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from passpunkt.text.vocabulary import HEMISPHERES, METRES, SIZES, UNITS, ZONE_WORDS

_AXES = {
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
LETTERS = (("e", "n"), ("r", "h"), ("o", "n"), ("l", "b"), ("i", "p"))
"""East and north. Alone, H may be a height and N a number, so a letter counts beside its partner only."""
_SIDES = {
    "source": "source src old from alt quelle quell start von pixel",
    "target": "target tgt dst new to neu ziel nach map",
}

_EAST_ASIAN = {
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
_FILLER = re.compile(
    r"in|wert|value|point|decimale?s?|dezimal|us|survey|international|intl|en|geo(gr(a(ph|f)ische)?)?|geographic|grid|zemepisna|geograficzna"
    r"|(coord|koord|коорд|souradn|suradn|wspolrz)\w*"
)
_SYSTEM = re.compile(
    r"(gk|gkz|utm|dhdn|etrs|etrf|wgs|epsg|zone|osgb|bng|itm|tm|eov|s?jtsk|krovak|lv|ch|rd|mga|gda|nad|nztm|sweref|rt"
    r"|kkj|ykj|euref|ntm|puwg|pl|mgi|bmn|htrs|lks|cgcs|jgd|twd|ed|rgf|lambert|l|d|sk|msk|ск|мск|гск|lo|gauss|kruger"
    r"|krueger|soldner|stereo|local|lokal)[0-9]*(fin|tm)?|[0-9]+n?|(etrs|sweref)[0-9]*(utm|tm|gk)[0-9]*"
)
_ID = re.compile(
    r"(point|punkt|pkt|pt|p)?(id|nr|no|num|nummer|number|name|kennzeichen|bezeichnung|kennung)|point|punkt|pkt|pn"
    r"|station|bod|cislo(bodu)?|numer|nrpunktu|tocka|tacka|pont(szam)?|piste|nokta(no)?|punto|точка|номер(точки)?|имя"
)
_HEIGHT = re.compile(
    r"z|h|heights?|hohe|hoehe|elev\w*|level|altitude|ortho\w*|nhn|rl|vyska|wysokosc|korkeus|hojd|hoyde|hoogte"
    r"|magassag|visina|kota?|cota|quota|высота|отметка"
)
_ZONE = re.compile(rf"(utm|gk|mga|grid)?({ZONE_WORDS})(n[or]|number|nummer|utm)?")


def _index(groups: Any) -> dict[str, Any]:
    return {word: key for key, listed in groups.items() for word in listed.split()}


_AXIS_OF, _SIDE_OF, _IN_ENGLISH = map(_index, (_AXES, _SIDES, _EAST_ASIAN))
_ASIAN_WORD = re.compile("|".join(sorted(_IN_ENGLISH, key=len, reverse=True)))
_PLAIN_LETTERS = str.maketrans("øłıđ", "olid")
_LOOK_ALIKES = {"х": "x", "у": "y", "н": "h"}
_PACKED = re.compile(r"(?i)d+[.,]m+s+|g+[.,]m+s+|packed|\bhp\b")
_NMEA = re.compile(r"(?i)d+m+[.,]m+")
_FOOT = re.compile(
    r"(?i)(?<![a-z])(?:(u\.?s\.?[ _-]*(?:survey[ _-]*)?|survey[ _-]*)|int(?:ernational|l)?\.?[ _-]*)?(?:feet|foot|"
    r"ft)(?:[ _-]*(us)(?![a-z]))?(?![a-z])"
)


@dataclass(frozen=True)
class Meaning:
    axis: str
    """`east`, `north`, `lon`, `lat`, or a single letter. West counts as east, and south as north."""
    side: str | None
    systems: tuple[str, ...]
    """The words that name a system, such as `utm32`."""
    others: tuple[str, ...]
    """The words that are not understood, such as `ende`."""
    hemisphere: str = ""
    """N, S, E, W or O, where the name says that the numbers count that way."""
    is_size: bool = False
    """Whether the name may as well be that of a width, a length, a height or a radius."""


def words(name: str) -> list[str]:
    """A name in plain lower-case words."""
    spaced = _ASIAN_WORD.sub(lambda word: f" {_IN_ENGLISH[word[0]]} ", name[:200].replace("°", " deg "))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XY]\b)", " ", spaced).casefold().translate(_PLAIN_LETTERS)
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter))
    return [_LOOK_ALIKES.get(word, word) for word in re.findall(r"[^\W_]+", bare)]


@lru_cache(maxsize=1024)
def loose_meaning(name: str) -> Meaning | None:
    """What a name means that mentions one axis, whatever else it holds."""
    name = _NMEA.sub(" ", _PACKED.sub(" ", name))
    joined = [word for word in words(name.lower()) if word in _AXIS_OF]
    parts = [re.sub(r"^([xy])(coord|koord|wert).*", r"\1", word) for word in words(name.lower() if joined else name)]
    rest = [word for word in parts if not (word in _SIDE_OF or word in UNITS or _FILLER.fullmatch(word))]
    hemispheres = {HEMISPHERES[word] for word in rest if word in HEMISPHERES}
    if {"lon", "lat"} & {_AXIS_OF.get(word) for word in rest}:
        rest = [word for word in rest if word not in HEMISPHERES]
    else:
        hemispheres = {HEMISPHERES[word] for word in rest if word in HEMISPHERES and word in _AXIS_OF}
    axes = {_AXIS_OF[word] for word in rest if word in _AXIS_OF}
    letters = [word for word in rest if len(word) == 1 and word in "xyenrholbip"]
    # `N 50 15 30.12` is a value.
    if len(axes or letters) != 1 or sum(map(str.isdigit, rest)) > 2 or re.search(r"[0-9][.,][0-9]", name):
        return None
    is_size = all(SIZES.fullmatch(word) and word not in "xy" for word in parts if UNITS.get(word) not in METRES)
    rest = [word for word in rest if word not in _AXIS_OF and word not in letters]
    systems = tuple(word for word in rest if len(word) > 1 or word.isdigit() if _SYSTEM.fullmatch(word))
    side = next((_SIDE_OF[word] for word in parts if word in _SIDE_OF), None)
    others, hemisphere = tuple(w for w in rest if w not in systems), hemispheres.pop() if len(hemispheres) == 1 else ""
    return Meaning(axes.pop() if axes else letters[0], side, systems, others, hemisphere, is_size)


def meaning(name: str) -> Meaning | None:
    """What a coordinate column's name means; None for any other column."""
    said = loose_meaning(name)
    return said if said and not said.others else None


def _unit_span(name: str) -> tuple[str, int, int] | None:
    """The unit that a name states, and where."""
    for unit, pattern in (("packed", _PACKED), ("nmea", _NMEA)):
        if found := pattern.search(name):
            return unit, *found.span()
    if foot := _FOOT.search(name):
        return "us-ft" if foot[1] or foot[2] else "ft" if foot[0].lower().startswith("int") else "feet", *foot.span()
    tokens = [*re.finditer(r"[^\W\d_]+", name), *re.finditer(r"[A-Z]?[a-z]+|°|米|公尺|公里|千米", name)]
    spans = [
        (UNITS[own[0]], *one.span()) for one in tokens if len(own := words(one[0].lower())) == 1 and own[0] in UNITS
    ]
    # In `degrees (DMS)` the spelling says more than the unit.
    return min(spans, key=lambda span: span[0] == "decimal", default=None)


def unit_in(name: str) -> str | None:
    """A key of `vocabulary.METRES`; or decimal, dms, packed, nmea, gon, grad or rad."""
    span = _unit_span(name[:200])
    return span[0] if span else None


def with_unit(name: str, unit: str) -> str:
    """Return the name with this unit in place of the one that it states."""
    if not (span := _unit_span(name[:200])):
        return name
    return re.sub(r"(?i)de[cz]imal[ _]$", "", name[: span[1]]) + unit + name[span[2] :]


def has_unit_in_brackets(name: str) -> bool:
    """Return whether a name states its unit in brackets, as `Easting (ft)` does and `east_ft` does not."""
    span = _unit_span(name[:200])
    return bool(span and re.search(r"[(\[][^)\]]*$", name[: span[1]]))


def is_part_of_a_unit(word: str) -> bool:
    """Return whether a plain word may belong to the name of a unit, as each does in `us survey feet`."""
    return word in UNITS or word in HEMISPHERES or bool(_FILLER.fullmatch(word))


def is_unit(cell: str) -> bool:
    rest = words(_NMEA.sub("", _PACKED.sub("", cell)).lower())
    return unit_in(cell) is not None and all(map(is_part_of_a_unit, rest))


def axis_of(word: str) -> str | None:
    """Return `east`, `north`, `lon` or `lat` for a plain word that names that axis."""
    return _AXIS_OF.get(word)


def is_id(name: str) -> bool:
    return bool(_ID.fullmatch("".join(words(name)))) or name.strip() == "№"


def is_height(name: str) -> bool:
    return any(map(_HEIGHT.fullmatch, words(name)))


def is_zone(name: str) -> bool:
    return bool(_ZONE.fullmatch("".join(words(name))))


def is_column_number(given: str) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,3}", given))


def place_of(given: str, cells: list[str]) -> int:
    """The column that a user means by a name or a number; −1 if there is not exactly one."""
    if is_column_number(given):
        return int(given) - 1 if int(given) <= len(cells) else -1
    for same in (
        str.strip,
        lambda text: text.strip().casefold(),
        lambda text: re.sub(r"\s*[(\[].*", "", text).strip().casefold(),
    ):
        if len(found := [place for place, cell in enumerate(cells) if same(cell) == same(given)]) == 1:
            return found[0]
    return -1

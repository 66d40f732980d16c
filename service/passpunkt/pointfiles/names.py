"""What a column's name says, in English and German."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_AXES = {
    "east": "east easting eastings rechts rechtswert rechtswerte rw ost ostwert ow",
    "north": "north northing northings hoch hochwert hochwerte hw nord nordwert nw",
    "lon": "lon long lng longitude lange laenge langengrad laengengrad lambda",
    "lat": "lat latitude breite breitengrad phi",
}
_AXIS_OF = {word: axis for axis, words in _AXES.items() for word in words.split()}
LETTERS = (("e", "n"), ("r", "h"), ("o", "n"), ("l", "b"))
"""East and north. Alone, H may be a height and N a number, so a letter counts beside its partner only."""
_SIDES = {"source": "source src old from alt quelle quell start von", "target": "target tgt dst new to neu ziel nach"}
_SIDE_OF = {word: side for side, words in _SIDES.items() for word in words.split()}
_UNITS = {
    1.0: "m meter metre meters metres",
    0.3048: "ft feet foot ftus usft",
    1000.0: "km",
    0.01: "cm",
    0.001: "mm",
    111_200.0: "deg degree degrees grad dezimalgrad dd",
    100_080.0: "gon",
    6_371_000.0: "rad",
}
_UNIT_OF = {word: size for size, words in _UNITS.items() for word in words.split()}
_FILLER = re.compile(
    r"in|wert|value|point|decimal|dezimal|us|coord(inates?)?|koord(inaten?)?|geo(gr(a(ph|f)ische)?)?|geographic"
    r"|(gk|utm|dhdn|etrs|wgs|epsg|zone)?[0-9]*"
)
_ID = re.compile(
    r"(point|punkt|pkt|pt|p)?(id|nr|no|num|nummer|number|name|kennzeichen|bezeichnung|kennung)|point|punkt|pkt|pn|station"
)


@dataclass(frozen=True)
class Meaning:
    axis: str
    """`east`, `north`, `lon`, `lat`, or a single letter."""
    side: str | None
    unit: float | None
    """Metres in the unit that the name states."""


def words(name: str) -> list[str]:
    """A name in plain lower-case words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200]).replace("°", " deg ").casefold()
    return re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode())


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning | None:
    """What a coordinate column's name means; None for any other column."""
    joined = [word for word in words(name.lower()) if word in _AXIS_OF]
    parts = [re.sub(r"^([xy])(coord|koord|wert).*", r"\1", word) for word in words(name.lower() if joined else name)]
    rest = [word for word in parts if not (word in _SIDE_OF or word in _UNIT_OF or _FILLER.fullmatch(word))]
    axes = {_AXIS_OF[word] for word in rest if word in _AXIS_OF}
    letters = [word for word in rest if word not in _AXIS_OF]
    if any(len(word) > 1 or word not in "xyenrholb" for word in letters) or len(axes or letters) != 1:
        return None
    side = next((_SIDE_OF[word] for word in parts if word in _SIDE_OF), None)
    unit = next((_UNIT_OF[word] for word in parts if word in _UNIT_OF), None)
    return Meaning(axes.pop() if axes else letters[0], side, unit)


def is_id(name: str) -> bool:
    return bool(_ID.fullmatch("".join(words(name))))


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

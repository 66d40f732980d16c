"""The elements of GNU Gama's `gama-local` XML. As in Gama, an unknown element or attribute is refused."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted
from passpunkt.text.markup import encoding_of, feed, new_parser
from passpunkt.text.recoding import recode

_SIGHT = "from to val stdev from_dh to_dh extern"
_ATTRIBUTES = {
    **dict.fromkeys(("gama-local", "gama-xml"), "version"),
    "network": "axes-xy angles epoch",
    "parameters": "sigma-apr conf-pr tol-abs sigma-act algorithm language encoding angular angles latitude ellipsoid "
    "cov-band update-constrained-coordinates",
    "points-observations": "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
    "point": "id x y z fix adj",
    "obs": "from orientation from_dh",
    **dict.fromkeys(("direction", "distance", "s-distance", "z-angle", "azimuth"), _SIGHT),
    "angle": "from bs fs to rs val stdev from_dh bs_dh fs_dh extern",
    "dh": "from to val stdev dist extern",
    "vec": "from to dx dy dz from_dh to_dh extern",
    "cov-mat": "dim band",
    "coordinates": "extern",
}
_CHILDREN = {
    "": "gama-local gama-xml",
    **dict.fromkeys(("gama-local", "gama-xml"), "network"),
    "network": "description parameters points-observations",
    "points-observations": "point obs coordinates height-differences vectors",
    "obs": "direction distance angle s-distance z-angle azimuth dh cov-mat",
    "height-differences": "dh cov-mat",
    "coordinates": "point cov-mat",
    "vectors": "vec cov-mat",
}
_MOST = 1e12
"""Above any coordinate, and any variance in square millimetres."""


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)

    def fault(self, problem: Note) -> DataError:
        return DataError(problem.at(f"line {self.line}: <{self.tag}>"), line=self.line)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            raise error if "line" in error.facts else self.fault(error.note) from None

    def has(self, name: str) -> bool:
        return bool(self.attributes.get(name, "").strip())

    def text(self, name: str, default: str | None = None) -> str:
        if not (value := self.attributes.get(name, "").strip() or default):
            raise self.fault(Note("{name} is missing", code="bad-network", name=name))
        return value

    def numbers(self, text: str, what: str) -> list[float]:
        try:
            values = [float(word) for word in text.split()]
        except ValueError:
            values = [math.nan]
        if "_" in text or not all(abs(value) < _MOST for value in values):
            raise self.fault(
                Note("{what} is {text}, which is not a usable number", code="bad-network", what=what, text=quoted(text))
            )
        return values

    def number(self, name: str, default: str | None = None) -> float:
        values = self.numbers(self.text(name, default), name)
        if len(values) != 1:
            raise self.fault(Note("{name} must be one number", code="bad-network", name=name))
        return values[0]

    def choice(self, name: str, choices: tuple[str, ...]) -> str:
        """The first choice is the default."""
        if (value := self.text(name, choices[0])) not in choices:
            raise self.fault(
                Note(
                    "{name} is {value}; it must be one of {choices}",
                    code="bad-network",
                    name=name,
                    value=quoted(value),
                    choices=", ".join(choices),
                )
            )
        return value


def _unknown(what: str, name: str, known: list[str]) -> Note:
    if close := get_close_matches(name, known, 1):
        return Note(
            "the {what} {name} is unknown here; is {close} meant?",
            code="bad-network",
            what=what,
            name=quoted(name),
            close=close[0],
        )
    return Note("the {what} {name} is unknown here", code="bad-network", what=what, name=quoted(name))


def _as_utf8(data: bytes) -> bytes:
    encoding = encoding_of(data[:200]).replace("cp-", "cp").removesuffix("-flat")
    return data if encoding == "utf-8" else recode(io.BytesIO(data), io.BytesIO(), encoding, "utf-8").read()


def network_element(data: bytes) -> Element:
    parser, open_ones = new_parser(), [Element("", {}, 0)]

    def start(name: str, attributes: dict[str, str]) -> None:
        element, parent = Element(name.rpartition(" ")[2], attributes, parser.CurrentLineNumber), open_ones[-1]
        if element.tag not in (known := _CHILDREN.get(parent.tag, "").split()):
            raise element.fault(
                _unknown("element", element.tag, known)
                if parent.tag
                else Note("expected a gama-local file", code="bad-network")
            )
        known = _ATTRIBUTES.get(element.tag, "").split()
        # One with a namespace, such as the schema's location, is not Gama's.
        for unknown in (key for key in attributes if key not in known and " " not in key):
            raise element.fault(_unknown("attribute", unknown, known))
        parent.children.append(element)
        open_ones.append(element)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda name: open_ones.pop()
    parser.CharacterDataHandler = lambda text: open_ones[-1].parts.append(text)
    try:
        feed(parser, _as_utf8(data), True)
    except DataError as error:
        if "invalid token" not in str(error) or data.isascii():
            raise
        raise DataError(
            "{note} (if that is at an accent, save the file as UTF-8 or declare its encoding)",
            code="bad-encoding",
            note=error.note,
        ) from None
    root = open_ones[0].children[0]
    if len(root.children) != 1:
        raise root.fault(Note("expected a gama-local file with one <network>", code="bad-network"))
    return root.children[0]

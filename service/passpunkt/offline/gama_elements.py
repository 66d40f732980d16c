"""Parse GNU Gama's `gama-local` XML into elements. As in Gama, an unknown element or attribute is refused."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, Verbatim, quoted
from passpunkt.text.markup import detect_xml_encoding, feed, new_parser
from passpunkt.text.recoding import recode

_DOCUMENT = ""
"""The tag that stands for the document, whose child is the root."""
_SIGHT_ATTRIBUTES = "from to val stdev from_dh to_dh extern"
_ALLOWED_ATTRIBUTES = {
    **dict.fromkeys(("gama-local", "gama-xml"), "version"),
    "network": "axes-xy angles epoch",
    "parameters": "sigma-apr conf-pr tol-abs sigma-act algorithm language encoding angular angles latitude ellipsoid "
    "cov-band update-constrained-coordinates",
    "points-observations": "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
    "point": "id x y z fix adj",
    "obs": "from orientation from_dh",
    **dict.fromkeys(("direction", "distance", "s-distance", "z-angle", "azimuth"), _SIGHT_ATTRIBUTES),
    "angle": "from bs fs to rs val stdev from_dh bs_dh fs_dh extern",
    "dh": "from to val stdev dist extern",
    "vec": "from to dx dy dz from_dh to_dh extern",
    "cov-mat": "dim band",
    "coordinates": "extern",
}
_ALLOWED_CHILDREN = {
    _DOCUMENT: "gama-local gama-xml",
    **dict.fromkeys(("gama-local", "gama-xml"), "network"),
    "network": "description parameters points-observations",
    "points-observations": "point obs coordinates height-differences vectors",
    "obs": "direction distance angle s-distance z-angle azimuth dh cov-mat",
    "height-differences": "dh cov-mat",
    "coordinates": "point cov-mat",
    "vectors": "vec cov-mat",
}
_LARGEST_NUMBER = 1e12
"""It lies above any coordinate, and any variance in square millimetres."""


@dataclass
class Element:
    """An element of the file. Its methods read attributes, and their refusals name its line."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text_pieces: list[str] = field(default_factory=list)

    @property
    def content(self) -> str:
        """The text between its tags."""
        return "".join(self.text_pieces)

    def error(self, problem: Note) -> DataError:
        """Return a refusal that names this element and its line."""
        place = Note("line {line}: <{tag}>", code="place", line=self.line, tag=Verbatim(self.tag))
        return DataError(problem.at(place), line=self.line)

    @contextmanager
    def error_context(self) -> Iterator[None]:
        """Put this element's line before any refusal that names no line yet."""
        try:
            yield
        except DataError as error:
            if "line" in error.facts:
                raise
            raise self.error(error.note) from None

    def optional_text(self, name: str) -> str:
        """Return an attribute without the spaces round it, or an empty string if it is missing."""
        return self.attributes.get(name, "").strip()

    def has(self, name: str) -> bool:
        """Return whether an attribute is given, and not blank."""
        return bool(self.optional_text(name))

    def text(self, name: str, default: str | None = None) -> str:
        """Return an attribute. One that is missing or blank is refused unless there is a default."""
        value = self.optional_text(name) or default
        if not value:
            raise self.error(Note("{name} is missing", code="bad-network", name=name))
        return value

    def parse_numbers(self, text: str, subject: str) -> list[float]:
        """Return the numbers in a text of this element. `subject` is what a refusal calls the text."""
        try:
            numbers = [float(word) for word in text.split()]
        except ValueError:
            numbers = [math.nan]
        # Python takes underscores for separators of thousands.
        if "_" in text or not all(abs(number) < _LARGEST_NUMBER for number in numbers):
            raise self.error(
                Note(
                    "{what} is {text}, which is not a usable number",
                    code="bad-network",
                    what=subject,
                    text=quoted(text),
                )
            )
        return numbers

    def number(self, name: str, default: str | None = None) -> float:
        """Return an attribute that must be one number. The default is given as the file would write it."""
        numbers = self.parse_numbers(self.text(name, default), name)
        if len(numbers) != 1:
            raise self.error(Note("{name} must be one number", code="bad-network", name=name))
        return numbers[0]

    def choice(self, name: str, choices: tuple[str, ...]) -> str:
        """Return an attribute that must be one of the choices. The first is the default."""
        value = self.text(name, choices[0])
        if value not in choices:
            raise self.error(
                Note(
                    "{name} is {value}; it must be one of {choices}",
                    code="bad-network",
                    name=name,
                    value=quoted(value),
                    choices=", ".join(choices),
                )
            )
        return value


def parse_network_element(data: bytes) -> Element:
    """Return the one <network> of a gama-local file, with all that it holds."""
    root = _parse_document(data).children[0]
    if len(root.children) != 1:
        raise root.error(Note("expected a gama-local file with one <network>", code="bad-network"))
    return root.children[0]


def _parse_document(data: bytes) -> Element:
    """Return an element that stands for the whole document."""
    parser = new_parser()
    document = Element(_DOCUMENT, {}, line=0)
    open_elements = [document]

    def open_element(name: str, attributes: dict[str, str]) -> None:
        # The parser puts a namespace and a space before a name.
        element = Element(name.rpartition(" ")[2], attributes, parser.CurrentLineNumber)
        parent = open_elements[-1]
        _check_element(element, parent)
        parent.children.append(element)
        open_elements.append(element)

    parser.StartElementHandler = open_element
    parser.EndElementHandler = lambda name: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].text_pieces.append(text)
    try:
        feed(parser, _to_utf8(data), True)
    except DataError as error:
        if "invalid token" not in str(error) or data.isascii():
            raise
        raise DataError(
            "{note} (if that is at an accent, save the file as UTF-8 or declare its encoding)",
            code="bad-encoding",
            note=error.note,
        ) from None
    return document


def _to_utf8(data: bytes) -> bytes:
    """Recode a file from the encoding that it declares. Gama has its own spellings, such as `cp-1250`."""
    encoding = detect_xml_encoding(data[:200]).replace("cp-", "cp").removesuffix("-flat")
    if encoding == "utf-8":
        return data
    return recode(io.BytesIO(data), io.BytesIO(), encoding, "utf-8").read()


def _check_element(element: Element, parent: Element) -> None:
    """Refuse an element that its parent cannot hold, or that has an unknown attribute."""
    allowed_tags = _ALLOWED_CHILDREN.get(parent.tag, "").split()
    if element.tag not in allowed_tags:
        if parent.tag == _DOCUMENT:
            raise element.error(Note("expected a gama-local file", code="bad-network"))
        raise element.error(_unknown_name_note("element", element.tag, allowed_tags))
    allowed_attributes = _ALLOWED_ATTRIBUTES.get(element.tag, "").split()
    for name in element.attributes:
        # An attribute with a namespace, such as the schema's location, is not Gama's.
        has_namespace = " " in name
        if name not in allowed_attributes and not has_namespace:
            raise element.error(_unknown_name_note("attribute", name, allowed_attributes))


def _unknown_name_note(noun: str, name: str, allowed_names: list[str]) -> Note:
    """Return the note on an unknown element or attribute, with an allowed name that is spelt much like it."""
    similar_names = get_close_matches(name, allowed_names, 1)
    if similar_names:
        return Note(
            "the {what} {name} is unknown here; is {close} meant?",
            code="bad-network",
            what=noun,
            name=quoted(name),
            close=similar_names[0],
        )
    return Note("the {what} {name} is unknown here", code="bad-network", what=noun, name=quoted(name))

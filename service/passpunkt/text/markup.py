"""Parse XML that nobody has vouched for. No entity is expanded, and nothing is fetched."""

import re
from typing import Any
from xml.parsers import expat

from passpunkt.core.errors import DataError

START_TAG = re.compile(rb"""<(?:[^"'>]++|"[^"]*+"|'[^']*+')*+>""")
_ATTRIBUTE = re.compile(rb"""\s+(?:[^\s:=]+:)?([^\s:=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_DECLARED = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([A-Za-z][\w.:-]*)""")


def encoding_of(head: bytes) -> str:
    """A byte-order mark counts as text, so that it comes back."""
    if b"\0" in head[:4]:
        return "utf-16-le" if head[0] in b"\xff<" else "utf-16-be"
    declared = _DECLARED.match(head)
    name = declared[1].decode().lower() if declared else "utf-8"
    return "utf-8" if name in ("utf8", "utf-16") else name


def _refuse_definitions(name: str, system: str | None, public: str | None, has_definitions: bool) -> None:
    if has_definitions:
        raise DataError(
            "the XML has a DOCTYPE that defines entities or defaults, and those are refused; remove it",
            code="unsafe-xml",
        )


def new_parser() -> Any:
    """For UTF-8. Names come as `namespace name`."""
    parser = expat.ParserCreate("utf-8", " ")
    parser.StartDoctypeDeclHandler = _refuse_definitions
    return parser


def feed(parser: Any, data: bytes, last: bool, unseen_lines: int = 0) -> None:
    try:
        parser.Parse(data, last)
    except expat.ExpatError as error:
        cause = f"{expat.ErrorString(error.code)}: line {error.lineno + unseen_lines}, column {error.offset}"
        raise DataError("the XML is cut off or malformed: {error}", code="malformed", error=cause) from None


def attribute_in(tag: bytes, name: bytes) -> re.Match[bytes] | None:
    """In a start tag, whatever its prefix. Group 3 is the value."""
    return next((one for one in _ATTRIBUTE.finditer(tag) if one[1] == name), None) if name in tag else None


def name_at(text: bytes, place: int) -> tuple[bytes, bytes]:
    """The element in whose text or start tag a place lies, and the attribute if it is in one. With their prefixes."""
    start = text.rfind(b"<", 0, place)
    tag = re.compile(rb"<(/?)([^\s/>]*)").match(text, max(start, 0))
    if tag is None or tag[1] or tag[2].startswith((b"!", b"?")):
        return b"text or comment", b""
    whole = START_TAG.match(text, start)
    opened = re.search(rb"""([^\s=]{1,99})\s*=\s*(?:"[^"]*|'[^']*)\Z""", text[max(start, place - 999) : place])
    return tag[2], opened[1] if opened and whole and whole.end() > place else b""

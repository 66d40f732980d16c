"""Parse untrusted XML, and find things in its bytes. No entity is expanded, and nothing is fetched."""

import re
from xml.parsers import expat

from passpunkt.core.errors import DataError

START_TAG = re.compile(rb"""<(?:[^"'>]++|"[^"]*+"|'[^']*+')*+>""")
"""A whole tag, whose attributes' values may hold a `>`."""
_ATTRIBUTE = re.compile(rb"""\s+(?:[^\s:=]+:)?([^\s:=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
"""An attribute, with the groups: its name without a prefix, its quote, and its value."""
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([A-Za-z][\w.:-]*)""")
_TAG_NAME = rb"<(?P<slash>/?)(?P<name>[^\s/>]*)"
_UNFINISHED_ATTRIBUTE = rb"""(?P<name>[^\s=]{1,99})\s*=\s*(?:"[^"]*|'[^']*)\Z"""
_LONGEST_LOOK_BACK = 999
"""So many bytes before an offset are searched for the name of the attribute that holds it."""


def detect_xml_encoding(head: bytes) -> str:
    """Return the encoding of an XML document, from its first bytes.

    The name is never one that drops a byte-order mark. So the mark counts as text, and comes back in the output.
    """
    if b"\0" in head[:4]:
        return "utf-16-le" if head[0] in b"\xff<" else "utf-16-be"
    declaration = _DECLARED_ENCODING.match(head)
    if not declaration:
        return "utf-8"
    name = declaration[1].decode().lower()
    # A document that declares UTF-16 and has no zero bytes is not in it.
    return "utf-8" if name in ("utf8", "utf-16") else name


def new_parser() -> expat.XMLParserType:
    """Return a parser for UTF-8 that refuses a DOCTYPE with definitions. It gives names as `namespace name`."""
    parser = expat.ParserCreate("utf-8", " ")
    parser.StartDoctypeDeclHandler = _refuse_definitions
    return parser


def _refuse_definitions(name: str, system_id: str | None, public_id: str | None, has_definitions: bool) -> None:
    """Refuse a DOCTYPE that has an internal subset. The arguments are those of Expat's handler."""
    if has_definitions:
        raise DataError(
            "the XML has a DOCTYPE that defines entities or defaults, and those are refused; remove it",
            code="unsafe-xml",
        )


def feed(parser: expat.XMLParserType, data: bytes, is_last: bool, skipped_lines: int = 0) -> None:
    """Parse the next part of a document, and raise a `DataError` if it is malformed.

    `skipped_lines` counts the file's lines so far that the parser was not given, so that a message has the right line.
    """
    try:
        parser.Parse(data, is_last)
    except expat.ExpatError as error:
        cause = f"{expat.ErrorString(error.code)}: line {error.lineno + skipped_lines}, column {error.offset}"
        raise DataError("the XML is cut off or malformed: {error}", code="malformed", error=cause) from None


def find_attribute(tag: bytes, name: bytes) -> re.Match[bytes] | None:
    """Return the match of an attribute in a start tag, whatever its prefix, or None. Group 3 is its value."""
    if name not in tag:
        return None
    for attribute in _ATTRIBUTE.finditer(tag):
        if attribute[1] == name:
            return attribute
    return None


def element_and_attribute_at(text: bytes, offset: int) -> tuple[bytes, bytes]:
    """Return the name of the element in whose start tag or text an offset lies, and that of its attribute there.

    Both keep their prefixes, and the second is empty outside an attribute's value. After anything but a start tag,
    the first is `text or comment`.
    """
    tag_start = text.rfind(b"<", 0, offset)
    tag = re.compile(_TAG_NAME).match(text, max(tag_start, 0))
    if tag is None or tag["slash"] or tag["name"].startswith((b"!", b"?")):
        return b"text or comment", b""

    whole_tag = START_TAG.match(text, tag_start)
    if not whole_tag or whole_tag.end() <= offset:
        return tag["name"], b""
    attribute = re.search(_UNFINISHED_ATTRIBUTE, text[max(tag_start, offset - _LONGEST_LOOK_BACK) : offset])
    return tag["name"], attribute["name"] if attribute else b""

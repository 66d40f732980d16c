"""Parse a GML file while keeping its bytes, and know the offset, line, depth and namespaces of the current element."""

from collections.abc import Callable

from passpunkt.formats.gml import vocabulary
from passpunkt.text.markup import START_TAG, feed, new_parser

Attributes = dict[str, str]
Action = Callable[[], object]


class Namespaces:
    """The prefixes that are declared at the current element."""

    def __init__(self) -> None:
        self._declarations: dict[str, list[str]] = {"": [""], "xml": ["http://www.w3.org/XML/1998/namespace"]}
        """The namespaces that each prefix stands for. The innermost comes last."""
        self.gml_prefixes: set[bytes] = set()
        """The prefixes that have stood for GML anywhere in the file so far."""

    @property
    def prefix_count(self) -> int:
        return len(self._declarations)

    def by_prefix(self) -> dict[str, str]:
        """Return the namespace that each prefix stands for now. The default namespace has an empty prefix."""
        return {prefix: namespaces[-1] for prefix, namespaces in self._declarations.items()}

    def declare(self, prefix: str | None, namespace: str | None) -> None:
        prefix = prefix or ""
        namespace = namespace or ""
        self._declarations.setdefault(prefix, []).append(namespace)
        if namespace.startswith(vocabulary.GML_NAMESPACE):
            self.gml_prefixes.add(prefix.encode())

    def end_declaration(self, prefix: str | None) -> None:
        prefix = prefix or ""
        self._declarations[prefix].pop()
        if not self._declarations[prefix]:
            del self._declarations[prefix]


class Cursor:
    """An XML parser, with the part of the file that has been read and not yet taken.

    Text that another scanner has dealt with can be skipped. Offsets and lines count that text too.
    """

    def __init__(self) -> None:
        self.text = bytearray()
        self.text_offset = 0
        """The offset in the file at which `text` begins."""
        self.depth = 0
        """The number of open elements. The handler of start tags raises it, and each end tag lowers it."""
        self.namespaces = Namespaces()
        self._end_actions: list[tuple[int, Action]] = [(-1, lambda: None)]
        """What to do when the element at a depth ends. The innermost comes last, and the first is never due."""
        self._skipped_bytes = 0
        self._skipped_lines = 0
        self._parser = new_parser()
        self._parser.EndElementHandler = self._end_element
        self._parser.StartNamespaceDeclHandler = self.namespaces.declare
        self._parser.EndNamespaceDeclHandler = self.namespaces.end_declaration

    @property
    def offset(self) -> int:
        """The offset in the file of the tag that is being handled."""
        return self._parser.CurrentByteIndex + self._skipped_bytes

    @property
    def line(self) -> int:
        """The line of the tag that is being handled, counted from 1."""
        return self._parser.CurrentLineNumber + self._skipped_lines

    @property
    def text_end(self) -> int:
        """The offset up to which the file has been read."""
        return self.text_offset + len(self.text)

    def set_start_handler(self, handler: Callable[[str, Attributes], None]) -> None:
        """Have a function called with the name and the attributes of each start tag."""
        self._parser.StartElementHandler = handler

    def parse(self, text: bytes, is_last: bool = False) -> None:
        """Parse the next bytes of the file, which must have been added to `text`."""
        feed(self._parser, text, is_last, self._skipped_lines)

    def skip(self, text: bytes, start: int, end: int, line_breaks: int) -> None:
        """Pass over `text[start:end]`, which holds whole elements and so many line breaks, without parsing it."""
        # The parser gets blanks for the last line, so that the column of a later fault is true.
        last_line = text[max(start, text.rfind(b"\n", start, end) + 1) : end]
        blanks = b" " * len(last_line.decode())
        if line_breaks:
            blanks = b"\n" + blanks
            self._skipped_lines += line_breaks - 1
        feed(self._parser, blanks, False)
        self._skipped_bytes += end - start - len(blanks)

    def copy_text(self, end: int) -> bytes:
        """Return the text that is kept, up to an offset in the file."""
        return memoryview(self.text)[: end - self.text_offset].tobytes()

    def drop_text(self, end: int) -> None:
        """Forget the text before an offset in the file."""
        del self.text[: end - self.text_offset]
        self.text_offset = end

    def text_between(self, start: int, end: int) -> bytearray:
        """Return the text between two offsets in the file."""
        return self.text[start - self.text_offset : end - self.text_offset]

    def content_offset(self) -> int | None:
        """Return the offset just after the current start tag, or None if the tag closes itself."""
        tag = START_TAG.match(self.text, self.offset - self.text_offset)
        assert tag is not None
        if tag[0].endswith(b"/>"):
            return None
        return self.text_offset + tag.end()

    def at_end(self, action: Action) -> None:
        """Have an action run when the current element ends. Actions that were added later run first."""
        self._end_actions.append((self.depth, action))

    def at_end_of(self, depth: int, action: Action) -> None:
        """Have an action run when the open element at a depth ends."""
        index = len(self._end_actions)
        while self._end_actions[index - 1][0] > depth:
            index -= 1
        self._end_actions.insert(index, (depth, action))

    def _end_element(self, name: str) -> None:
        while self._end_actions[-1][0] == self.depth:
            _, action = self._end_actions.pop()
            action()
        self.depth -= 1

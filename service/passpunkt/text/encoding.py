"""From a file's bytes to bytes in which ASCII is ASCII, and back.

UTF-16 and UTF-32 are carried as UTF-8. Every other encoding is left alone, so that a cell comes back
byte for byte even where the code page is only a guess.
"""

import codecs

from passpunkt.core.errors import DataError, NotTextError, UsageError
from passpunkt.core.files import Readable
from passpunkt.core.notes import quoted
from passpunkt.text.code_pages import DOUBLE_BYTE, guess_code_page, is_utf8
from passpunkt.text.unsupported import refuse_all_but_text

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Text:
    """A stream of text. `encoding` stays None until the first byte beyond ASCII settles it."""

    def __init__(self, stream: Readable, encoding: str | None = None) -> None:
        self._stream = stream
        self.guessed = False
        self.stray = False
        """Whether bytes that are not UTF-8 were met in text that is."""
        head = self._fill(4096)
        refuse_all_but_text(head)
        self.mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
        self.encoding = _MARKS.get(self.mark) or (encoding and _known(encoding)) or _unmarked_wide(head)
        if self.encoding in ("utf-16", "utf-32"):
            self.encoding += "-be" if head.startswith(b"\0") else "-le"
        self._head = head[len(self.mark) :]
        self._wide = self.encoding if self.encoding and self.encoding.startswith(("utf-16", "utf-32")) else None
        self._decoder = codecs.getincrementaldecoder(self._wide or "utf-8")()

    def _fill(self, size: int) -> bytes:
        parts = []
        while size > 0 and (part := self._stream.read(size)):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def read(self, size: int) -> tuple[bytes, bool]:
        """About `size` more bytes, and whether they are the last."""
        fresh = self._fill(size)
        data, self._head, last = self._head + fresh, b"", len(fresh) < size
        if self._wide:
            try:
                data = self._decoder.decode(data, last).encode()
            except UnicodeError:
                raise DataError(
                    "the file is cut off or damaged: it is not valid {wide}", code="damaged", wide=self._wide.upper()
                ) from None
        if b"\0" in data:
            raise NotTextError(
                "the file holds binary data, not text: export the points as CSV or GeoJSON", code="unread-format"
            )
        return data, last

    def settle(self, records: bytes) -> None:
        """Find the encoding from whole records, if they are the first to show it."""
        if self.encoding is None and not records.isascii():
            self.guessed = not is_utf8(records)
            self.encoding = guess_code_page(records) if self.guessed else "utf-8"

    @property
    def inner(self) -> str:
        """The encoding of what `read` returns."""
        return "utf-8" if self._wide or self.encoding is None else self.encoding

    def restore(self, data: bytes | memoryview) -> bytes | memoryview:
        """Back to the file's own encoding."""
        return bytes(data).decode().encode(self._wide) if self._wide else data


def _known(name: str) -> str:
    try:
        codec = codecs.lookup(name).name.removesuffix("-sig")
        b"0".decode(codec, "replace")
    except (LookupError, ValueError):
        raise UsageError("unknown encoding {name}", code="bad-encoding", name=quoted(name)) from None
    single = ("cp125", "cp85", "cp437", "cp866", "cp874", "iso8859", "ascii", "mac", "koi8")
    if not codec.startswith(("utf-8", "utf-16", "utf-32", *single, *DOUBLE_BYTE)):
        raise UsageError(
            "the encoding {name} is not supported: save the file as UTF-8", code="bad-encoding", name=quoted(name)
        )
    return codec


def _unmarked_wide(head: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None

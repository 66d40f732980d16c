"""Turn a file's bytes into bytes in which ASCII is ASCII, and back.

UTF-16 and UTF-32 are carried as UTF-8. Every other encoding is left alone, so that a cell comes back
byte for byte even where the code page is only a guess.
"""

import codecs

from passpunkt.core.errors import DataError, NotTextError, UsageError
from passpunkt.core.files import Readable
from passpunkt.core.notes import quoted
from passpunkt.text.code_pages import DOUBLE_BYTE_PREFIXES, guess_code_page, is_utf8
from passpunkt.text.unsupported import refuse_all_but_text

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
"""The marks of UTF-32 stand first, since one of them starts with a mark of UTF-16."""
_WIDE_ENCODINGS = ("utf-16", "utf-32")
"""The encodings in which a character of ASCII takes several bytes."""
_SINGLE_BYTE_PREFIXES = ("cp125", "cp85", "cp437", "cp866", "cp874", "iso8859", "ascii", "mac", "koi8")
_SUPPORTED_PREFIXES = ("utf-8", *_WIDE_ENCODINGS, *_SINGLE_BYTE_PREFIXES, *DOUBLE_BYTE_PREFIXES)
_HEAD_BYTES = 4096
"""So much of a file is read first, to find its format and its encoding."""


class TextStream:
    """A stream of text in any supported encoding, read as bytes in which ASCII is ASCII."""

    byte_order_mark: bytes
    """The file's byte-order mark, or nothing. It is not among the bytes that are read."""
    encoding: str | None
    """The file's own encoding. If nothing states it, it stays None until the first byte beyond ASCII settles it."""
    is_encoding_guessed: bool
    """Whether the encoding is a code page that was guessed."""
    has_stray_bytes: bool
    """Whether bytes that are not UTF-8 were met in text that is. The code that meets them sets this."""

    def __init__(self, stream: Readable, encoding: str | None = None) -> None:
        """Read the start of a file, and refuse it if it is no text. A byte-order mark overrides the given encoding."""
        self._stream = stream
        head = self._read_fully(_HEAD_BYTES)
        refuse_all_but_text(head)

        self.byte_order_mark = next((mark for mark in _BYTE_ORDER_MARKS if head.startswith(mark)), b"")
        self.encoding = (
            _BYTE_ORDER_MARKS[self.byte_order_mark] if self.byte_order_mark else _unmarked_encoding(head, encoding)
        )
        self.is_encoding_guessed = False
        self.has_stray_bytes = False

        self._unread_head = head[len(self.byte_order_mark) :]
        self._wide_encoding = self.encoding if self.encoding and self.encoding.startswith(_WIDE_ENCODINGS) else None
        self._decoder = codecs.getincrementaldecoder(self._wide_encoding or "utf-8")()

    @property
    def working_encoding(self) -> str:
        """The encoding of the bytes that `read` returns."""
        if self._wide_encoding or self.encoding is None:
            return "utf-8"
        return self.encoding

    def read(self, size: int) -> tuple[bytes, bool]:
        """Return about `size` more bytes, and whether they are the last."""
        fresh = self._read_fully(size)
        is_last = len(fresh) < size
        data = self._unread_head + fresh
        self._unread_head = b""
        if self._wide_encoding:
            try:
                data = self._decoder.decode(data, is_last).encode()
            except UnicodeError:
                raise DataError(
                    "the file is cut off or damaged: it is not valid {wide}",
                    code="damaged",
                    wide=self._wide_encoding.upper(),
                ) from None
        if b"\0" in data:
            raise NotTextError(
                "the file holds binary data, not text: export the points as CSV or GeoJSON", code="unread-format"
            )
        return data, is_last

    def detect_encoding(self, whole_records: bytes) -> None:
        """Find the encoding, if it is still open and these records have bytes beyond ASCII."""
        if self.encoding is not None or whole_records.isascii():
            return
        if is_utf8(whole_records):
            self.encoding = "utf-8"
        else:
            self.encoding = guess_code_page(whole_records)
            self.is_encoding_guessed = True

    def to_file_encoding(self, data: bytes | memoryview) -> bytes | memoryview:
        """Convert bytes such as `read` returns back to the file's own encoding."""
        if self._wide_encoding:
            return bytes(data).decode().encode(self._wide_encoding)
        return data

    def _read_fully(self, size: int) -> bytes:
        """Return `size` bytes of the stream, or fewer only at its end. One read of a pipe may give fewer."""
        parts = []
        while size > 0 and (part := self._stream.read(size)):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)


def _unmarked_encoding(head: bytes, given_name: str | None) -> str | None:
    """Return the encoding of a file without a byte-order mark, or None if neither the user nor its start tells it."""
    if not given_name:
        return _detect_utf16(head)
    encoding = _supported_codec(given_name)
    if encoding in _WIDE_ENCODINGS:
        return encoding + ("-be" if head.startswith(b"\0") else "-le")
    return encoding


def _supported_codec(name: str) -> str:
    """Return Python's name for an encoding that the user names. One that is unknown or not supported is refused."""
    try:
        codec = codecs.lookup(name).name.removesuffix("-sig")
        # This fails for codecs that are not for text, such as base64.
        b"0".decode(codec, "replace")
    except (LookupError, ValueError):
        raise UsageError("unknown encoding {name}", code="bad-encoding", name=quoted(name)) from None
    if not codec.startswith(_SUPPORTED_PREFIXES):
        raise UsageError(
            "the encoding {name} is not supported: save the file as UTF-8", code="bad-encoding", name=quoted(name)
        )
    return codec


def _detect_utf16(head: bytes) -> str | None:
    """Return the kind of UTF-16 in which a text starts, or None. Its digits have a zero in every other byte."""
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    half_of_characters = len(head) / 4
    if max(even_zeros, odd_zeros) > half_of_characters > 10 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def ascii_view(head: bytes) -> bytes:
    """Return a file's first bytes without byte-order marks and zeros.

    ASCII text then looks the same in UTF-8, UTF-16 and UTF-32, so a format can be told before the encoding is known.
    """
    return head.translate(None, b"\xef\xbb\xbf\xff\xfe\0")

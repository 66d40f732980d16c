"""Read a GML file, and hand it on chunk by chunk with all that was found in each.

The file is scanned in two ways. An XML parser calls the handlers in `collector.py`, which know every case. Where the
faster loop of `members.py` can take whole members of a collection, the parser never sees them.
"""

import re
from collections.abc import Callable
from typing import IO

from passpunkt.core.errors import DataError
from passpunkt.core.files import BLOCK_SIZE
from passpunkt.core.notes import Note
from passpunkt.formats.gml.chunk import Chunk
from passpunkt.formats.gml.collector import Collector
from passpunkt.formats.gml.cursor import Cursor
from passpunkt.formats.gml.members import MemberScanner
from passpunkt.job import Job
from passpunkt.job.bad_features import with_drop_advice
from passpunkt.kernels import COMPILED, gml_scan

_CHUNK_SIZE = 2 * BLOCK_SIZE
"""A chunk ends at the first feature after so many bytes."""
_MAX_PREFIXES = 100
"""With more prefixes of namespaces, which are compared before each call of the fast loop, the parser does all."""
_MEMBER_END_TAG = re.compile(rb"</(?:[^\s<>:]{1,99}:)?(?:featureMember|member|cityObjectMember)>")


def _refuse_unmovable(offset: int, cause: Note) -> None:
    raise DataError(with_drop_advice(cause))


class Scanner:
    """One pass through a GML file."""

    def __init__(
        self,
        job: Job,
        handle_chunk: Callable[[Chunk], None],
        on_unmovable: Callable[[int, Note], None] = _refuse_unmovable,
    ) -> None:
        """Prepare a scan that calls `handle_chunk` with each chunk, as soon as that is complete.

        `on_unmovable` gets the offset of each element that cannot be transformed, and the cause.
        """
        self._job = job
        self._handle_chunk = handle_chunk
        self._max_depth = 4 * job.limits.depth
        self._cursor = Cursor()
        self._collector = Collector(self._cursor, self._max_depth, self._cut_if_long, self._forget_names, on_unmovable)
        self._members = MemberScanner(self._collector.element_types, self._collector.unknown_angles)
        self._is_after_member = False

    @property
    def is_gml(self) -> bool:
        """Whether the file has declared a namespace of GML so far."""
        return bool(self.gml_prefixes)

    @property
    def gml_prefixes(self) -> set[bytes]:
        """The prefixes that have stood for GML so far."""
        return self._cursor.namespaces.gml_prefixes

    @property
    def standard_srs_name(self) -> str | None:
        """The system that a NAS header marks as its standard."""
        return self._collector.standard_srs_name

    @property
    def unknown_angles(self) -> dict[str, str]:
        """The elements that hold angles whose sense is not known: what a message calls each, by its local name."""
        return self._collector.unknown_angles

    @property
    def possible_coordinates(self) -> list[str]:
        """The names of the elements outside GML that may hold coordinates."""
        return self._collector.element_types.possible_coordinates

    def read(self, file: IO[bytes]) -> None:
        """Scan a file in UTF-8 to its end."""
        cursor = self._cursor
        unscanned = b""
        while block := file.read(BLOCK_SIZE):
            cursor.text += block
            if len(cursor.text) > 4 * _CHUNK_SIZE:
                self._job.reserve_memory(len(cursor.text), "a single feature")
            unscanned = self._scan_text(unscanned + block)
        cursor.parse(unscanned, is_last=True)
        self._cut(cursor.text_end)

    def _scan_text(self, text: bytes) -> bytes:
        """Scan the text that was read last. Return its end if that is a member which the fast loop may yet take."""
        text_offset = self._cursor.text_end - len(text)
        start = 0
        while start < len(text):
            if self._can_scan_members():
                start, needs_text = self._scan_members(text, start, text_offset)
                if needs_text and len(text) - start < BLOCK_SIZE:
                    return text[start:]
            start = self._parse_to_member_end(text, start, text_offset)
        return b""

    def _can_scan_members(self) -> bool:
        """Return whether the parser stands between members, and the fast loop would find in them what it would."""
        cursor = self._cursor
        return (
            self._is_after_member
            and 0 < cursor.depth <= self._max_depth - gml_scan.MAX_DEPTH
            and cursor.namespaces.prefix_count <= _MAX_PREFIXES
            and self._collector.has_plain_context()
        )

    def _scan_members(self, text: bytes, start: int, text_offset: int) -> tuple[int, bool]:
        """Scan members with the fast loop. Return where they end, and whether the next one is cut off."""
        cursor, collector = self._cursor, self._collector
        self._members.use_namespaces(cursor.namespaces.by_prefix())
        progress, needs_text = self._members.scan(text, start, collector.dimension, collector.start_flag)
        if progress.end > start:
            self._cut_if_long(text_offset + start)
            self._members.add_to(collector.chunk, progress, text, text_offset, cursor.line, collector.srs_name)
            cursor.skip(text, start, progress.end, progress.line_breaks)
            collector.resume_after_members(progress.link_count, progress.start_flag)
        return progress.end, needs_text

    def _parse_to_member_end(self, text: bytes, start: int, text_offset: int) -> int:
        """Parse to the end of the next member, or else to the end of the text, and return the index reached."""
        # Unless it is compiled, the fast loop is not used.
        end_tag = _MEMBER_END_TAG.search(text, start) if COMPILED else None
        end = end_tag.end() if end_tag else len(text)
        self._cursor.parse(text[start:end])
        # Such a tag may also stand in a comment, so the parser must have seen a member end there.
        self._is_after_member = bool(end_tag and text_offset + end_tag.start() == self._collector.last_member_end)
        return end

    def _forget_names(self) -> None:
        """Have the fast loop ask for names anew, since it need not stop again at an angle that has been noted."""
        self._members.forget_names()

    def _cut_if_long(self, offset: int) -> None:
        """End the chunk at an offset in the file, if it is long enough and nothing forbids that."""
        if offset - self._cursor.text_offset > _CHUNK_SIZE and self._collector.can_cut():
            self._cut(offset)

    def _cut(self, offset: int) -> None:
        """End the chunk at an offset in the file, and hand it on."""
        chunk = self._collector.chunk
        self._collector.start_chunk(offset)
        chunk.text = self._cursor.copy_text(offset)
        self._handle_chunk(chunk)
        self._cursor.drop_text(offset)

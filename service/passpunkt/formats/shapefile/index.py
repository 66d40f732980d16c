"""Find the records of a .shp by its index, the .shx.

Both files begin with the same header. An entry of the index is a record's offset and the length of its content. All
offsets and lengths are big-endian, and count words of two bytes.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import Source

HEADER_BYTES = 100
ENTRY_BYTES = 8
_WORD_BYTES = 2
_FILE_LENGTH = slice(24, 28)
"""Where the header states it."""
_RECORD_HEADER_BYTES = 8
"""The record's number, and the length of its content."""
MIN_RECORD_BYTES = 12
"""A record's header and its shape type, which is all that a null shape has."""
_ENTRIES_PER_STEP = 1 << 14
_BATCH_BYTES = 2 << 20


class RecordSpans(NamedTuple):
    """Where some records lie in the .shp, in the order of that file."""

    indices: Ints
    """Each one's row in the .shx and the .dbf, counted from 0."""
    starts: Ints
    ends: Ints
    """Offsets in bytes."""

    def select(self, rows: Ints) -> "RecordSpans":
        return RecordSpans(self.indices[rows], self.starts[rows], self.ends[rows])


def stated_size(header: bytes) -> int:
    """Return the size in bytes that the header of a .shp or a .shx states for its file."""
    return _WORD_BYTES * int.from_bytes(header[_FILE_LENGTH])


def set_stated_size(header: bytearray, size: int) -> None:
    header[_FILE_LENGTH] = (size // _WORD_BYTES).to_bytes(4)


def read_index(shp: Source) -> bytes:
    """Return the entries of the .shx, without its header. If there is no .shx, they are made from the .shp."""
    path = shp.beside(".shx")
    if path is None:
        return _build_index(shp)
    data = path.read_bytes()
    size = stated_size(data)
    if not HEADER_BYTES <= size <= len(data) or (size - HEADER_BYTES) % ENTRY_BYTES:
        raise DataError(
            "the .shx is cut off or damaged: its header states {stated:,} bytes, and it has {size:,}",
            code="damaged",
            stated=size,
            size=len(data),
        )
    return data[HEADER_BYTES:size]


def index_entries(starts: Ints, ends: Ints) -> Ints:
    """Return the entries for records that lie between these offsets, as rows of two numbers."""
    return np.c_[starts, ends - starts - _RECORD_HEADER_BYTES] // _WORD_BYTES


def _build_index(shp: Source) -> bytes:
    """Return the entries for a .shp whose records follow each other without a gap, and refuse any other."""
    size = min(shp.size, stated_size(shp.head))
    file = shp.file()
    entries = bytearray()
    offset = HEADER_BYTES
    while offset + _RECORD_HEADER_BYTES <= size:
        file.seek(offset + 4)
        content_words = int.from_bytes(file.read(4))
        entries += struct.pack(">II", offset // _WORD_BYTES, content_words)
        offset += _RECORD_HEADER_BYTES + _WORD_BYTES * content_words
    if offset != size:
        raise DataError("the .shp is cut off or damaged", code="damaged")
    return bytes(entries)


def batch_records(index: bytes, shp_size: int, max_record_bytes: int) -> Iterator[RecordSpans]:
    """Yield the records in batches of about 2 MB, in the order of the .shp, which need not be that of the index."""
    entries = np.frombuffer(index, ">u4").reshape(-1, 2)
    offset_words, content_words = entries.T
    is_in_order = (offset_words[1:] > offset_words[:-1]).all()
    order = None if is_in_order else np.argsort(offset_words, kind="stable")
    previous_end = HEADER_BYTES
    for first in range(0, len(entries), _ENTRIES_PER_STEP):
        last = min(first + _ENTRIES_PER_STEP, len(entries))
        indices = np.arange(first, last) if order is None else order[first:last]
        starts = _WORD_BYTES * offset_words[indices].astype(np.int64)
        ends = starts + _RECORD_HEADER_BYTES + _WORD_BYTES * content_words[indices].astype(np.int64)
        _check_spans(RecordSpans(indices, starts, ends), previous_end, shp_size, max_record_bytes)
        previous_end = int(ends[-1])
        batch_starts = np.flatnonzero(np.diff(starts // _BATCH_BYTES)) + 1
        for rows in np.split(np.arange(len(starts)), batch_starts):
            yield RecordSpans(indices[rows], starts[rows], ends[rows])


def _check_spans(spans: RecordSpans, previous_end: int, shp_size: int, max_record_bytes: int) -> None:
    """Refuse records that overlap, pass the end of the file, or are too short or too long."""
    previous_ends = np.r_[previous_end, spans.ends[:-1]]
    is_bad = (spans.starts < previous_ends) | (spans.ends > shp_size) | (spans.ends < spans.starts + MIN_RECORD_BYTES)
    if is_bad.any():
        raise DataError(
            "record {numbers} is cut off, or the .shx does not belong to the .shp",
            code="damaged",
            numbers=spans.indices[is_bad.argmax()] + 1,
        )
    # A gap before a record is read with it.
    if (spans.ends - previous_ends).max() > max_record_bytes:
        raise LimitError(
            "a record is larger than the limit of {in_memory:,} bytes", code="limit-size", in_memory=max_record_bytes
        )

"""Leave out the records that cannot be transformed, as `on_error=drop` asks, and number the others anew."""

from collections.abc import Iterator

import numpy as np

from passpunkt.core.arrays import Ints, Mask
from passpunkt.core.geometry import unaligned_view
from passpunkt.formats.shapefile.index import ENTRY_BYTES, HEADER_BYTES, RecordSpans, batch_records, index_entries
from passpunkt.formats.shapefile.records import RecordBatch
from passpunkt.job import Job, Layer
from passpunkt.job.bad_features import BadFeatures, find_unreadable_or_refused


class KeptRecords:
    """The records that stay when others are dropped. It closes the gaps between them, and makes their index."""

    def __init__(self, is_kept: Mask) -> None:
        self.is_kept = is_kept
        """For each row of the old index."""
        self._new_rows = np.cumsum(is_kept) - 1
        self._entries = np.zeros((int(is_kept.sum()), 2), ">u4")
        self._size = HEADER_BYTES

    @property
    def index(self) -> bytes:
        """The entries of the new .shx, once all batches have been packed."""
        return self._entries.tobytes()

    def select(self, spans: RecordSpans) -> RecordSpans:
        """Return those of some records that are kept."""
        return spans.select(np.flatnonzero(self.is_kept[spans.indices]))

    def pack(self, buffer: bytearray, file_offset: int, spans: RecordSpans) -> bytes:
        """Return the next kept records end to end, with their new numbers. `buffer` begins at `file_offset`."""
        rows = self._new_rows[spans.indices]
        starts = spans.starts - file_offset
        ends = spans.ends - file_offset
        unaligned_view(buffer, ">u4")[starts] = rows + 1
        new_ends = self._size + np.cumsum(ends - starts)
        self._entries[rows] = index_entries(new_ends - (ends - starts), new_ends)
        self._size = int(new_ends[-1])
        return b"".join([buffer[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)])


def read_batches(job: Job, index: bytes) -> Iterator[tuple[bytearray, int, RecordSpans]]:
    """Yield the records of the job's .shp in batches: their bytes, the offset of those in the file, and their spans."""
    shp_size = job.source.size
    file = job.source.file()
    offset = file.seek(HEADER_BYTES)
    for spans in batch_records(index, shp_size, job.limits.in_memory):
        end = int(spans.ends[-1])
        yield bytearray(file.read(end - offset)), offset, spans
        offset = end


def drop_bad_records(layer: Layer, index: bytes) -> KeptRecords | None:
    """Find and record the records that cannot be transformed. Return the others, or None if none is dropped."""
    is_kept = np.ones(len(index) // ENTRY_BYTES, bool)
    for buffer, offset, spans in read_batches(layer.job, index):
        bad = _find_bad_records(buffer, offset, spans, layer)
        is_kept[spans.indices[list(bad)]] = False
        layer.job.drop(bad.values())
    return None if is_kept.all() else KeptRecords(is_kept)


def _find_bad_records(buffer: bytearray, offset: int, spans: RecordSpans, layer: Layer) -> BadFeatures:
    def read(rows: Ints) -> RecordBatch:
        return RecordBatch(buffer, offset, spans.select(rows), None, with_heights=layer.changes_heights)

    def find_refused(rows: Ints) -> BadFeatures:
        records = read(rows)
        return layer.find_bad_features(*records.read_positions(), records.shapes, records.old_heights)

    return find_unreadable_or_refused(len(spans.indices), read, find_refused)

"""ESRI Shapefile. Records keep their places and sizes, so the .shx needs only its new extent."""

import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

import numpy as np
from pyproj.exceptions import CRSError

from passpunkt.checks import attributes
from passpunkt.checks.leftovers import Kept
from passpunkt.core.arrays import Ints, index_ranges
from passpunkt.core.errors import DataError, LimitError, UsageError
from passpunkt.core.files import Sink, Source, copy_all
from passpunkt.core.geometry import NO_BOX, Shapes, around, range_of, unaligned
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.crs.lookup import from_wkt
from passpunkt.formats.archives import add_file, new_zip
from passpunkt.formats.dbase import Dbase
from passpunkt.formats.format import Format
from passpunkt.job import Job, Layer
from passpunkt.kernels import vertex_flags

_HEADER, _EXTENT = 100, 36
_POINTS, _MULTIPOINTS, _LINES, _POLYGONS, _MULTIPATCH = (1, 11, 21), (8, 18, 28), (3, 13, 23), (5, 15, 25), 31
_WITH_HEIGHTS = (11, 13, 15, 18, 31)
_INDEXES = (".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".qpj", ".qmd")
"""Side files that hold the old coordinates or the old system."""
_BATCH = 2 << 20


def _declared(job: Job) -> System | None:
    if (path := job.source.beside(".prj")) is None or not path.stat().st_size:
        return None
    try:
        with path.open("rb") as file:
            return from_wkt(file.read(1 << 16))
    except UsageError as error:
        if job.options.source is None and not job.dry_run:
            raise DataError(
                "its .prj cannot be used, so give the source (--from): {note}", code="unknown-system", note=error.note
            ) from None
        job.note(
            Note("the .prj names no system that can be used, so the given source was trusted", code="system-assumed")
        )
        return None


def _prj(system: System) -> bytes:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return system.whole_crs.to_wkt("WKT1_ESRI").encode()
        except CRSError:
            raise UsageError(
                "{system} cannot be written as a .prj file", code="unnamed-target", system=system
            ) from None


def _index(job: Job) -> bytes:
    """The .shx's entries. Without one, the records must follow each other."""
    size, file = job.source.size, job.source.file()
    if path := job.source.beside(".shx"):
        data = path.read_bytes()
        stated = 2 * int.from_bytes(data[24:28])
        if not _HEADER <= stated <= len(data) or (stated - _HEADER) % 8:
            raise DataError(
                "the .shx is cut off or damaged: its header states {stated:,} bytes, and it has {size:,}",
                code="damaged",
                stated=stated,
                size=len(data),
            )
        return data[_HEADER:stated]
    size = min(size, 2 * int.from_bytes(job.source.head[24:28]))
    found, at = bytearray(), _HEADER
    while at + 8 <= size:
        file.seek(at + 4)
        words = int.from_bytes(file.read(4))
        found += struct.pack(">II", at // 2, words)
        at += 8 + 2 * words
    if at != size:
        raise DataError("the .shp is cut off or damaged", code="damaged")
    return bytes(found)


def _batches(job: Job, index: bytes) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Records in the order of the file: their numbers from 0, and where they start and end."""
    entries, size, done = np.frombuffer(index, ">u4").reshape(-1, 2), job.source.size, _HEADER
    order = None if (entries[1:, 0] > entries[:-1, 0]).all() else np.argsort(entries[:, 0], kind="stable")
    job.source.file().seek(_HEADER)
    for first in range(0, len(entries), 1 << 14):
        last = min(first + (1 << 14), len(entries))
        numbers = np.arange(first, last) if order is None else order[first:last]
        start = 2 * entries[numbers, 0].astype(np.int64)
        end = start + 8 + 2 * entries[numbers, 1].astype(np.int64)
        if (bad := (start < np.r_[done, end[:-1]]) | (end > size) | (end < start + 12)).any():
            raise DataError(
                "record {numbers} is cut off, or the .shx does not belong to the .shp",
                code="damaged",
                numbers=numbers[bad.argmax()] + 1,
            )
        if (end - np.r_[done, end[:-1]]).max() > job.limits.in_memory:
            raise LimitError(
                "a record is larger than the limit of {in_memory:,} bytes",
                code="limit-size",
                in_memory=job.limits.in_memory,
            )
        done = int(end[-1])
        for rows in np.split(np.arange(len(start)), np.flatnonzero(np.diff(start // _BATCH)) + 1):
            yield numbers[rows], start[rows], end[rows]


def _positions(data: bytearray, numbers: Ints, start: Ints, end: Ints) -> tuple[Ints, Shapes, Ints]:
    """Where each x stands, the shapes, and the records that have a box."""
    words = unaligned(data, "<u4")
    kind = words[start + 8]

    def word(offset: int) -> Ints:
        return words[np.minimum(start + offset, len(words) - 1)].astype(np.int64)

    point, several = np.isin(kind, _POINTS), np.isin(kind, _MULTIPOINTS)
    in_parts = np.isin(kind, (*_LINES, *_POLYGONS, _MULTIPATCH))
    parts = word(44) * in_parts
    counts = point + word(44) * several + word(48) * in_parts
    first = start + 12 + 36 * several + (40 + 4 * parts * (1 + (kind == _MULTIPATCH))) * in_parts
    if (bad := (first + 16 * counts > end) | ~(point | several | in_parts | (kind == 0))).any():
        raise DataError("record {numbers} is damaged", code="damaged", numbers=numbers[bad.argmax()] + 1)

    bounds = np.r_[0, np.cumsum(counts)]
    found = np.repeat(
        (point | several) * vertex_flags.POINT + np.isin(kind, _WITH_HEIGHTS) * vertex_flags.HAS_HEIGHT, counts
    )
    owner, opening = np.repeat(np.arange(len(start)), parts), words[index_ranges(start + 52, parts, 4)]
    owner, opening = owner[opening < counts[owner]], opening[opening < counts[owner]]
    found[bounds[owner] + opening] |= np.where(np.isin(kind[owner], _POLYGONS), vertex_flags.OUTER, vertex_flags.LINE)
    shapes = Shapes(found.astype(np.uint8), bounds, lambda row: f"record {numbers[row] + 1}", holes_by_winding=True)
    return index_ranges(first, counts, 16), shapes, np.flatnonzero(~point & (counts > 0))


def _height_places(places: Ints, shapes: Shapes, boxed: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
    """Where each Z stands, where their ranges do, and the records of those. Both follow a record's last position."""
    rows = np.unique(shapes.feature_of(shapes.with_height))
    counts, after, ranged = np.diff(shapes.bounds)[rows], places[shapes.bounds[rows + 1] - 1] + 16, np.isin(rows, boxed)
    if (cut := after + 16 * ranged + 8 * counts > end[rows]).any():
        raise DataError(
            "{record} is cut off before its heights", code="damaged", record=shapes.name(rows[cut.argmax()])
        )
    return index_ranges(after + 16 * ranged, counts, 8), after[ranged], rows[ranged]


def _move_records(job: Job, layer: Layer, index: bytes, table: Dbase | None, shp: IO[bytes]) -> bytes:
    """Writes all after the header, and returns the new extent."""
    file, extent, heights, done = job.source.file(), NO_BOX, NO_BOX[:2], _HEADER
    for numbers, start, end in _batches(job, index):
        data = bytearray(file.read(int(end[-1]) - done))
        places, shapes, boxed = _positions(data, numbers, start - done, end - done)
        if table:
            shapes = replace(shapes, attributes=lambda row: table.row(int(numbers[row])))  # noqa: B023
        doubles = unaligned(data, "<f8")
        x, y = doubles[places], doubles[places + 8]
        if ((shapes.flags & vertex_flags.PART) == vertex_flags.OUTER).any():
            layer.need_same_hand("a shapefile's rings")
        if layer.changes_heights:
            at, ranges, ranged = _height_places(places, shapes, boxed, end - done)
        z = shapes.spread(doubles[at]) if layer.changes_heights else None
        new_x, new_y, moved = layer.move(x, y, shapes, z=z)
        if moved.height is not None and layer.changes_heights:
            doubles[at], heights = moved.height[shapes.with_height], range_of(heights, moved.height)
            doubles[np.c_[ranges, ranges + 8]] = shapes.ranges(moved.height)[ranged]
        if done == _HEADER and table and (np.diff(numbers) == 1).all():
            layer.note_repeats(table.first_rows(attributes.SAMPLE), shapes.boxes(x, y)[: attributes.SAMPLE])
        doubles[places], doubles[places + 8] = new_x, new_y
        boxes = shapes.boxes(new_x, new_y)
        doubles[(start - done)[boxed, None] + np.arange(12, 44, 8)] = boxes[boxed]
        extent, done = around(np.vstack([extent, boxes])), int(end[-1])
        shp.write(data)
    if done + 12 <= 2 * int.from_bytes(job.source.head[24:28]):
        if not index:
            raise DataError("the .shx lists none of the records", code="damaged")
        job.note(
            Note("the .shp ends in records that its .shx does not list; they were dropped", code="records-dropped")
        )
    return np.r_[np.nan_to_num(extent), heights[np.isfinite(heights)]].astype("<f8").tobytes()


def _into_zip(job: Job) -> None:
    files = {".shp": job.temporary()}
    sink = Sink(files[".shp"], "result.shp", lambda suffix: files.setdefault(suffix, job.temporary()))
    _rewrite(replace(job, sink=sink))
    with new_zip(job.sink.file) as archive:
        for suffix, file in files.items():
            add_file(archive, PurePosixPath(job.source.name or "result").stem + suffix, file)
    job.outcome.suffix, job.outcome.media_type = ".zip", "application/zip"


def _rewrite(job: Job) -> None:
    source, sink = job.source, job.sink
    if source.path is None or source.path.suffix.lower() != ".shp":
        raise DataError(
            "a shapefile is several files: name its .shp, or send .shp, .shx, .dbf and .prj in one ZIP",
            code="incomplete-shapefile",
        )
    if sink.beside is None or sink.name.lower().endswith(".zip"):
        return _into_zip(job)
    if not sink.name.lower().endswith(".shp"):
        raise UsageError("a shapefile's result needs a name that ends in .shp or .zip", code="bad-name")
    header = bytearray(source.head[:_HEADER])
    if len(header) < _HEADER or 2 * int.from_bytes(header[24:28]) > source.size:
        raise DataError("the .shp is cut off", code="damaged")
    layer, index = job.layer(_declared(job), PurePosixPath(source.name or "").stem, "the shapefile"), _index(job)
    layer.note_heights_unnamed()
    table = Dbase(path) if (path := source.beside(".dbf")) else None
    if table and table.count != len(index) // 8:
        raise DataError(
            "the .dbf has {rows:,} rows for {records:,} records, so the files are cut off or do not belong together",
            code="damaged",
            rows=table.count,
            records=len(index) // 8,
        )
    sink.file.write(header)
    extent = _move_records(job, layer, index, table, sink.file)
    header[_EXTENT : _EXTENT + len(extent)] = extent
    header[24:28] = (sink.file.tell() // 2).to_bytes(4)
    for text in table.texts() if table and layer.route else ():
        job.scan_for_leftovers(Kept(text, quoted(layer.count["name"]), columns=list(table.fields if table else ())))
    sink.file.seek(0)
    sink.file.write(header)
    header[24:28] = ((_HEADER + len(index)) // 2).to_bytes(4)
    sink.beside(".shx").writelines([header, index])
    sink.stale += _INDEXES
    for suffix in (".dbf", ".cpg"):
        if path := source.beside(suffix):
            with path.open("rb") as file:
                copy_all(file, sink.beside(suffix))
        else:
            sink.stale.append(suffix)
    if layer.named:
        sink.beside(".prj").write(_prj(layer.named))
    else:
        sink.stale.append(".prj")
        job.note(Note("the target has no name, so the result has no .prj", code="unnamed-target"))
    if ".dbf" in sink.stale:
        job.note(
            Note(
                "there is no .dbf beside the .shp, so the result has no attributes either", code="incomplete-shapefile"
            )
        )
    if dropped := [suffix for suffix in _INDEXES if source.beside(suffix)]:
        job.note(
            Note(
                "not carried over, as they describe the old coordinates: {dropped}",
                code="side-files-dropped",
                dropped=quoted_list(dropped),
            )
        )
    return None


class ShapefileFormat(Format):
    """ESRI's shapefile, with the files beside it."""

    name = "a shapefile"
    suffix = ".shp"
    media_type = "application/octet-stream"
    own_options = ("axes",)
    may_change_suffix = True

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether it is called a shapefile. Its indexes begin with the same bytes."""
        return name.lower().endswith(".shp")


FORMAT = ShapefileFormat()

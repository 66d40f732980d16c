"""Write a shapefile with new positions, and the files that belong beside it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

import numpy as np
from pyproj.exceptions import CRSError

from passpunkt.checks import attributes
from passpunkt.checks.leftovers import UnchangedText
from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import OUTDATED_SHAPEFILE_SUFFIXES, Sink, Source, copy_all
from passpunkt.core.geometry import NO_BOX, height_range, union_of_boxes
from passpunkt.core.notes import Note, WarningNote, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.crs.lookup import system_from_wkt
from passpunkt.formats.archives import add_file, new_zip
from passpunkt.formats.format import Format, dropped_side_files_note
from passpunkt.formats.shapefile.dbase import DbaseTable
from passpunkt.formats.shapefile.dropping import KeptRecords, drop_bad_records, read_batches
from passpunkt.formats.shapefile.index import (
    ENTRY_BYTES,
    HEADER_BYTES,
    MIN_RECORD_BYTES,
    read_index,
    set_stated_size,
    stated_size,
)
from passpunkt.formats.shapefile.records import RecordBatch
from passpunkt.job import Job, Layer
from passpunkt.job.bad_features import advising_drop

_EXTENT_OFFSET = 36
"""Where the header has the box of all records, and then their range of heights."""
_MAX_PRJ_BYTES = 1 << 16

_SideFileOpener = Callable[[str], IO[bytes]]
"""Opens the result's side file with a suffix, for writing."""


class ShapefileFormat(Format):
    """ESRI's shapefile, with the files beside it."""

    name = "a shapefile"
    suffix = ".shp"
    media_type = "application/octet-stream"
    own_options = ("axes", "source_unit")
    may_change_suffix = True

    def rewrite(self, job: Job) -> None:
        if job.source.path is None or job.source.path.suffix.lower() != ".shp":
            raise DataError(
                "a shapefile is several files: name its .shp, or send .shp, .shx, .dbf and .prj in one ZIP",
                code="incomplete-shapefile",
            )
        result_name = job.sink.name.lower()
        if job.sink.open_beside is None or result_name.endswith(".zip"):
            _rewrite_into_zip(job)
        elif result_name.endswith(".shp"):
            _rewrite_files(job, job.sink.open_beside)
        else:
            raise UsageError("a shapefile's result needs a name that ends in .shp or .zip", code="bad-name")

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether it is called a shapefile. Its indexes begin with the same bytes."""
        return name.lower().endswith(".shp")


FORMAT = ShapefileFormat()


def _rewrite_into_zip(job: Job) -> None:
    """Write the result's files into one ZIP archive, under the source's name."""
    files = {".shp": job.temporary_file()}

    def open_side_file(suffix: str) -> IO[bytes]:
        return files.setdefault(suffix, job.temporary_file())

    _rewrite_files(replace(job, sink=Sink(files[".shp"], "result.shp", open_side_file)), open_side_file)
    stem = PurePosixPath(job.source.name or "result").stem
    with new_zip(job.sink.file) as archive:
        for suffix, file in files.items():
            add_file(archive, stem + suffix, file)
    job.outcome.suffix = ".zip"
    job.outcome.media_type = "application/zip"


def _rewrite_files(job: Job, open_side_file: _SideFileOpener) -> None:
    """Write the .shp to the job's sink, and the .shx, .dbf, .cpg and .prj beside it."""
    source = job.source
    if len(source.head) < HEADER_BYTES or stated_size(source.head) > source.size:
        raise DataError("the .shp is cut off", code="damaged")
    layer = job.layer(_declared_system(job), PurePosixPath(source.name or "").stem, "the shapefile").with_gis_axes()
    index = read_index(source)
    layer.note_heights_unnamed()
    table = _open_table(source, record_count=len(index) // ENTRY_BYTES)

    kept = drop_bad_records(layer, index) if job.drops_features else None
    header = _write_shp(job, layer, index, table, kept)
    if kept:
        index = kept.index
    if table and layer.route:
        for text in table.read_delimited_blocks():
            job.scan_for_leftovers(UnchangedText(text, quoted(layer.count["name"]), columns=list(table.fields)))
    set_stated_size(header, HEADER_BYTES + len(index))
    open_side_file(".shx").writelines([header, index])
    job.sink.stale_suffixes += OUTDATED_SHAPEFILE_SUFFIXES
    if table and kept:
        table.copy_rows(kept.is_kept, open_side_file(".dbf"))
    else:
        _copy_side_file(job, ".dbf", open_side_file)
    _copy_side_file(job, ".cpg", open_side_file)
    _write_prj(job, layer.declared_target, open_side_file)
    _note_missing_side_files(job)


def _declared_system(job: Job) -> System | None:
    """Return the system that the .prj names. One that cannot be used is refused, unless a source was given."""
    path = job.source.beside(".prj")
    if path is None or not path.stat().st_size:
        return None
    try:
        with path.open("rb") as file:
            return system_from_wkt(file.read(_MAX_PRJ_BYTES))
    except UsageError as error:
        if job.options.source is None and not job.dry_run:
            raise DataError(
                "its .prj cannot be used, so give the source (--from): {note}", code="unknown-system", note=error.note
            ) from None
        job.note(
            Note("the .prj names no system that can be used, so the given source was trusted", code="system-assumed")
        )
        return None


def _open_table(shp: Source, record_count: int) -> DbaseTable | None:
    """Return the .dbf beside a .shp, if there is one. It must have a row for each record."""
    path = shp.beside(".dbf")
    if path is None:
        return None
    table = DbaseTable(path)
    if table.row_count != record_count:
        raise DataError(
            "the .dbf has {rows:,} rows for {records:,} records, so the files are cut off or do not belong together",
            code="damaged",
            rows=table.row_count,
            records=record_count,
        )
    return table


def _write_shp(job: Job, layer: Layer, index: bytes, table: DbaseTable | None, kept: KeptRecords | None) -> bytearray:
    """Write the new .shp to the job's sink, and return its header."""
    shp = job.sink.file
    header = bytearray(job.source.head[:HEADER_BYTES])
    # The old header stands in until the new extent and size are known.
    shp.write(header)
    extent = _move_records(job, layer, index, table, kept).astype("<f8").tobytes()
    header[_EXTENT_OFFSET : _EXTENT_OFFSET + len(extent)] = extent
    set_stated_size(header, shp.tell())
    shp.seek(0)
    shp.write(header)
    return header


def _move_records(job: Job, layer: Layer, index: bytes, table: DbaseTable | None, kept: KeptRecords | None) -> Floats:
    """Write the records to the job's sink. Return their new box, followed by the range of any heights that changed.

    `kept` is None if no record is dropped.
    """
    listed_end = HEADER_BYTES
    box = NO_BOX
    heights = np.full(2, np.nan)
    for buffer, offset, all_spans in read_batches(job, index):
        listed_end = offset + len(buffer)
        spans = kept.select(all_spans) if kept else all_spans
        if not len(spans.indices):
            continue
        with advising_drop():
            records = RecordBatch(buffer, offset, spans, table, with_heights=layer.changes_heights)
        if records.has_rings:
            layer.require_same_handedness("a shapefile's rings")
        x, y = records.read_positions()
        new_x, new_y, moved = layer.move(x, y, records.shapes, z=records.old_heights)
        if moved.height is not None and layer.changes_heights:
            records.write_heights(moved.height)
            heights = height_range(heights, moved.height)
        if table and offset == HEADER_BYTES:
            _note_repeated_coordinates(layer, table, spans.indices, records.shapes.bounding_boxes(x, y))
        new_boxes = records.write_positions(new_x, new_y)
        box = union_of_boxes(np.vstack([box, new_boxes]))
        job.sink.file.write(kept.pack(buffer, offset, spans) if kept else buffer)
    _check_unlisted_records(job, index, listed_end)
    return np.r_[np.nan_to_num(box), heights[np.isfinite(heights)]]


def _note_repeated_coordinates(layer: Layer, table: DbaseTable, indices: Ints, old_boxes: Floats) -> None:
    """Compare the table's first rows with their records, given the row and the box of each record in a batch."""
    rows = table.read_first_rows(attributes.SAMPLE_SIZE)
    is_sampled = indices < len(rows)
    layer.note_repeated_coordinates([rows[index] for index in indices[is_sampled]], old_boxes[is_sampled])


def _check_unlisted_records(job: Job, index: bytes, listed_end: int) -> None:
    """Note records after the last one that the .shx lists, and refuse a .shx that lists none of them."""
    if listed_end + MIN_RECORD_BYTES > stated_size(job.source.head):
        return
    if not index:
        raise DataError("the .shx lists none of the records", code="damaged")
    job.note(
        WarningNote("the .shp ends in records that its .shx does not list; they were dropped", code="records-dropped")
    )


def _copy_side_file(job: Job, suffix: str, open_side_file: _SideFileOpener) -> None:
    """Copy a side file as it is. If the source has none, none may stay beside the result either."""
    path = job.source.beside(suffix)
    if path is None:
        job.sink.stale_suffixes.append(suffix)
        return
    with path.open("rb") as file:
        copy_all(file, open_side_file(suffix))


def _write_prj(job: Job, system: System | None, open_side_file: _SideFileOpener) -> None:
    """Write the .prj in ESRI's dialect of WKT. A target without a name gets none, and a note."""
    if system is None:
        job.sink.stale_suffixes.append(".prj")
        job.note(Note("the target has no name, so the result has no .prj", code="unnamed-target"))
        return
    prj = open_side_file(".prj")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            prj.write(system.crs_with_heights.to_wkt("WKT1_ESRI").encode())
        except CRSError:
            raise UsageError(
                "{system} cannot be written as a .prj file", code="unnamed-target", system=system
            ) from None


def _note_missing_side_files(job: Job) -> None:
    """Note that the result has no .dbf, or lacks side files that the source had."""
    if ".dbf" in job.sink.stale_suffixes:
        job.note(
            Note(
                "there is no .dbf beside the .shp, so the result has no attributes either", code="incomplete-shapefile"
            )
        )
    dropped = [suffix for suffix in OUTDATED_SHAPEFILE_SUFFIXES if job.source.beside(suffix)]
    if dropped:
        job.note(dropped_side_files_note(quoted_list(dropped)))

"""Show how a list is read, so that a user can correct that before transforming it."""

from dataclasses import replace
from typing import Any

import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.core.errors import DataError, NotTextError
from passpunkt.core.files import Readable
from passpunkt.core.notes import notes_to_dict
from passpunkt.formats.lists.reader import PointReader, Rows
from passpunkt.formats.lists.row_transformer import MovedRows, RowTransformer
from passpunkt.options import Options
from passpunkt.routing.route import Route
from passpunkt.text.encoding import TextStream
from passpunkt.text.records import Records, RecordStream
from passpunkt.text.separators import sample_by_separator

_MAX_ROWS_SHOWN = 8
_MAX_POINTS_PLOTTED = 2000
_MAX_BAD_POINTS_SHOWN = 100
_ROWS_FOR_SEPARATOR = 200
_SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", "gaps": "spaces", "angles": "spaces"}


class _RewindableStream:
    """Keeps what has been read, so that the beginning can be read again."""

    def __init__(self, stream: Readable) -> None:
        self._stream = stream
        self._kept = bytearray()
        self._position = 0

    def read(self, size: int, /) -> bytes:
        if self._position == len(self._kept):
            self._kept += self._stream.read(size)
        data = bytes(self._kept[self._position : self._position + size])
        self._position += len(data)
        return data

    def rewind(self) -> None:
        self._position = 0


def preview_list(source: Readable, route: Route, options: Options) -> dict[str, Any]:
    """Return a list's layout, its first rows and what would become of them, as JSON. Columns count from 1.

    Where the columns cannot be settled, `problem` says why, and the rows are still shown to choose from.
    """
    stream = _RewindableStream(source)
    try:
        return _preview_layout(stream, route, options)
    except NotTextError:
        raise
    except DataError as error:
        stream.rewind()
        return _preview_problem(stream, error, options)


def _preview_layout(stream: Readable, route: Route, options: Options) -> dict[str, Any]:
    reader = PointReader(RecordStream(TextStream(stream, options.encoding)), [route.expected_area], options)
    layout = reader.layout
    transformer = RowTransformer(layout, route, replace(options, accuracy=True))
    rows = next(iter(reader))
    moved = transformer.move(rows, route.run)
    # A lone column of geometries holds both axes.
    east_index = layout.moved_columns[0]
    north_index = layout.moved_columns[1] if len(layout.moved_columns) > 1 else east_index
    return {
        "problem": None,
        "header": layout.header,
        **notes_to_dict([*layout.notes, *transformer.notes, *route.notes, *moved.points.notes]),
        "east": east_index + 1,
        "north": north_index + 1,
        "id": None if layout.id_column is None else layout.id_column + 1,
        "decimal_mark": layout.coordinates[0].style.mark_name if layout.coordinates else "point",
        "points": _points_to_plot(rows, moved),
        "bad_points": [point.to_dict() for point in moved.first_bad_points(rows, _MAX_BAD_POINTS_SHOWN)],
        **_describe_text(reader.text, rows.records),
    }


def _points_to_plot(rows: Rows, moved: MovedRows) -> list[dict[str, Any]]:
    """Return an even sample of a batch's points, in the source's coordinates, with the status that they would get."""
    assert moved.accuracy is not None
    point_rows: Ints
    if rows.values:
        east, north = rows.values[:2]
        point_rows = np.arange(len(rows))
    else:
        east, north = rows.geometries[0].values()
        point_rows = rows.geometries[0].position_rows
    readable = np.flatnonzero(np.isfinite(east) & np.isfinite(north))
    shown = readable[:: len(readable) // _MAX_POINTS_PLOTTED + 1]
    return [
        {
            "line": int(rows.records.line[row]),
            "east": float(east[index]),
            "north": float(north[index]),
            "status": moved.status_of(row).name,
            "accuracy": float(moved.accuracy[row]),
        }
        for index, row in zip(shown.tolist(), point_rows[shown].tolist(), strict=True)
    ]


def _preview_problem(stream: Readable, error: DataError, options: Options) -> dict[str, Any]:
    """Return the preview of a list that was refused, cut at the separator that gives the most cells."""
    text = TextStream(stream, options.encoding)
    records = max(sample_by_separator(RecordStream(text)), key=_count_second_and_third_cells)
    return {
        "problem": str(error),
        "refusal": error.note.remark,
        "header": [],
        **notes_to_dict([]),
        "points": [],
        "bad_points": [],
        "east": None,
        "north": None,
        "id": None,
        "decimal_mark": None,
        **_describe_text(text, records[records.width > 1]),
    }


def _count_second_and_third_cells(records: Records) -> int:
    widths = records.width[:_ROWS_FOR_SEPARATOR]
    return int((widths > 1).sum() + (widths > 2).sum())


def _describe_text(text: TextStream, records: Records) -> dict[str, Any]:
    """Return the encoding, the separator and the first rows' cells."""
    shown = range(min(len(records), _MAX_ROWS_SHOWN))
    return {
        "encoding": text.encoding or "utf-8",
        "separator": _SEPARATOR_NAMES.get(records.separator, records.separator),
        "rows": [{"line": int(records.line[row]), "cells": records.cells(row)} for row in shown],
    }

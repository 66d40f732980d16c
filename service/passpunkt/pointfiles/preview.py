"""Show how a file is read, so that a user can correct it before transforming."""

from typing import Any

import numpy as np

from passpunkt.errors import DataError, NotTextError
from passpunkt.pointfiles.csv_job import FileOptions, move_rows, open_points
from passpunkt.pointfiles.encoding import Readable, Text
from passpunkt.pointfiles.reader import Rows
from passpunkt.pointfiles.records import RecordStream
from passpunkt.pointfiles.separators import first_rows
from passpunkt.transformer.route import Route

_SHOWN = 8
_PLOTTED = 2000
_BAD_SHOWN = 100
_SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", "gaps": "spaces"}


class _Replay:
    """Keeps what has been read, so that the beginning can be read again."""

    def __init__(self, stream: Readable) -> None:
        self._stream, self._kept, self.position = stream, bytearray(), 0

    def read(self, size: int, /) -> bytes:
        if self.position == len(self._kept):
            self._kept += self._stream.read(size)
        data = bytes(self._kept[self.position : self.position + size])
        self.position += len(data)
        return data


def _trial(rows: Rows, route: Route) -> dict[str, Any]:
    """An even sample of the first rows, in the source's coordinates, with what would become of them."""
    moved = move_rows(rows, route, True, [])
    assert moved.accuracy is not None
    readable = np.flatnonzero(np.isfinite(rows.values[0]) & np.isfinite(rows.values[1]))
    points = [
        {"line": int(rows.records.line[row]), "east": float(rows.values[0][row]), "north": float(rows.values[1][row])}
        | {"status": moved.causes[moved.codes[row]][0], "accuracy": float(moved.accuracy[row])}
        for row in readable[:: len(readable) // _PLOTTED + 1].tolist()
    ]
    refused = moved.refused[:_BAD_SHOWN].tolist()
    return {
        "points": points,
        "bad_points": [
            rows.bad_point(row, route.source_axes, *moved.causes[moved.codes[row]]).members() for row in refused
        ],
    }


def preview(source: Readable, route: Route, options: FileOptions) -> dict[str, Any]:
    """The layout and the first rows. Where the columns cannot be settled, `problem` says why, and the
    rows are still shown to choose from. Columns count from 1."""
    replay = _Replay(source)
    try:
        reader = open_points(replay, route, options)
    except NotTextError:
        raise
    except DataError as error:
        replay.position = 0
        text = Text(replay, options.hints.encoding)
        records = max(
            first_rows(RecordStream(text)), key=lambda one: (one.width[:200] > 1).sum() + (one.width[:200] > 2).sum()
        )
        records = records[records.width > 1][:_SHOWN]
        facts: dict[str, Any] = {"problem": str(error), "header": [], "notes": [], "points": [], "bad_points": []}
        facts |= dict.fromkeys(("east", "north", "id", "decimal_mark"))
    else:
        layout, text = reader.layout, reader.text
        rows = next(iter(reader))
        records = rows.records[:_SHOWN]
        (east, style), (north, _) = layout.coordinates
        facts = {"problem": None, "header": layout.header, "notes": layout.notes, "east": east + 1, "north": north + 1}
        facts |= {
            "id": None if layout.id_column is None else layout.id_column + 1,
            "decimal_mark": style.name,
        }
        facts |= _trial(rows, route)
    return facts | {
        "encoding": text.encoding or "utf-8",
        "separator": _SEPARATOR_NAMES.get(records.separator, records.separator),
        "rows": [
            {"line": int(records.line[row]), "cells": records.cells(row, text.inner)} for row in range(len(records))
        ],
    }

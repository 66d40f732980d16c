"""Show how a file is read, so that a user can correct it before transforming."""

from dataclasses import replace
from typing import Any

import numpy as np

from passpunkt.core.errors import DataError, NotTextError
from passpunkt.core.files import Readable
from passpunkt.core.notes import notes_to_dict
from passpunkt.formats.lists.reader import PointReader, Rows
from passpunkt.formats.lists.verdicts import RowRoute
from passpunkt.options import Options
from passpunkt.routing.route import Route
from passpunkt.text.encoding import Text
from passpunkt.text.records import RecordStream
from passpunkt.text.separators import first_rows

_SHOWN = 8
_PLOTTED = 2000
_BAD_SHOWN = 100
_SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", "gaps": "spaces", "angles": "spaces"}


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


def _trial(rows: Rows, row_route: RowRoute) -> dict[str, Any]:
    """An even sample of the first rows, in the source's coordinates, with what would become of them."""
    moved = row_route.move(rows)
    assert moved.accuracy is not None
    owners = np.arange(len(rows.records)) if rows.values else rows.geometries[0].owners
    east, north = rows.values[:2] if rows.values else rows.geometries[0].values()
    readable = np.flatnonzero(np.isfinite(east) & np.isfinite(north))
    shown = readable[:: len(readable) // _PLOTTED + 1]
    points = [
        {"line": int(rows.records.line[row]), "east": float(east[index]), "north": float(north[index])}
        | {"status": moved.causes[moved.codes[row]][0], "accuracy": float(moved.accuracy[row])}
        for index, row in zip(shown.tolist(), owners[shown].tolist(), strict=True)
    ]
    bad = [rows.bad_point(row, *moved.causes[moved.codes[row]]) for row in moved.refused[:_BAD_SHOWN].tolist()]
    return {"notes": moved.points.notes, "points": points, "bad_points": [point.to_dict() for point in bad]}


def preview(source: Readable, route: Route, options: Options) -> dict[str, Any]:
    """The layout and the first rows. Where the columns cannot be settled, `problem` says why, and the
    rows are still shown to choose from. Columns count from 1."""
    replay = _Replay(source)
    try:
        reader = PointReader(RecordStream(Text(replay, options.encoding)), [route.expected_area], options)
        row_route = RowRoute(reader.layout, route, replace(options, accuracy=True))
        rows = next(iter(reader))
        trial = _trial(rows, row_route)
    except NotTextError:
        raise
    except DataError as error:
        replay.position = 0
        text = Text(replay, options.encoding)
        records = max(
            first_rows(RecordStream(text)), key=lambda one: (one.width[:200] > 1).sum() + (one.width[:200] > 2).sum()
        )
        records = records[records.width > 1][:_SHOWN]
        facts: dict[str, Any] = {
            "problem": str(error),
            "refusal": error.note.remark,
            "header": [],
            **notes_to_dict([]),
            "points": [],
            "bad_points": [],
        }
        facts |= dict.fromkeys(("east", "north", "id", "decimal_mark"))
    else:
        layout, text = reader.layout, reader.text
        records, notes = rows.records[:_SHOWN], [*layout.notes, *row_route.notes, *route.notes, *trial.pop("notes")]
        east, north = (layout.places * 2)[:2]
        facts = {"problem": None, "header": layout.header, **notes_to_dict(notes), "east": east + 1, "north": north + 1}
        facts |= {
            "id": None if layout.id_column is None else layout.id_column + 1,
            "decimal_mark": layout.coordinates[0][1].name if layout.coordinates else "point",
        }
        facts |= trial
    return facts | {
        "encoding": text.encoding or "utf-8",
        "separator": _SEPARATOR_NAMES.get(records.separator, records.separator),
        "rows": [{"line": int(records.line[row]), "cells": records.cells(row)} for row in range(len(records))],
    }

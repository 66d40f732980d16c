"""Small point lists, read whole: pass points, fields, blocks. And tables written by the workshop."""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from passpunkt.arrays import LARGEST, Plane, plane
from passpunkt.errors import LISTED, BadPoint, DataError, PointError, UsageError, named
from passpunkt.formats.lists.header import is_from_qgis
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.options import Hints
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.document import Document, fingerprint
from passpunkt.tables.pass_points import PassPoints

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Upload:
    """A file that exists in memory only."""

    name: str
    data: bytes

    @classmethod
    def of(cls, file: "FilePath | Upload") -> "Upload":
        return file if isinstance(file, Upload) else cls(os.fspath(file), Path(file).read_bytes())


@dataclass(frozen=True, eq=False)
class PointList:
    ids: list[str]
    points: Plane
    inputs: list[Document]
    """The fingerprints of the files behind it."""
    notes: Sequence[str] = ()
    name: str = ""
    """Where there is no file."""
    numbered: bool = False
    """Whether the ids are only the points' places in the list."""

    def by_id(self) -> dict[str, complex]:
        """Refuses an id that stands for two places."""
        found = dict(zip(self.ids, self.points.tolist(), strict=True))
        if clashes := [name for name, z in zip(self.ids, self.points.tolist(), strict=True) if found[name] != z]:
            raise DataError(
                f"{self.name or self.inputs[0]['name']}: one id stands for different places: {named(Counter(clashes))}"
            )
        return found


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except DataError as error:
        error.args = (f"{path}: {error}",)
        raise


def _read(name: str, data: bytes, wanted: list[Whereabouts], hints: Hints) -> list[PointList]:
    """One list for each pair that is wanted, without its offset."""
    if len(hints.columns) > len(wanted):
        raise UsageError("a list of points has one pair of coordinates here, so give east and north once")
    ids: list[str] = []
    values: list[np.ndarray] = [np.empty((2 * len(wanted), 0))]
    bad, disabled = list[BadPoint](), list[str]()
    reader = PointReader(io.BytesIO(data), wanted, hints)
    layout = reader.layout
    if layout.geometries:
        raise DataError("the points are given as geometry, and here they need a column each for east and north")
    if layout.id_column is None and len(wanted) == 1:
        raise DataError("the points need ids, and there is no column for them: name it id")
    for rows in reader:
        records = rows.records
        names = (
            [str(line) for line in records.line.tolist()]
            if layout.id_column is None
            else records.texts(layout.id_column)
        )
        enabled = np.ones(len(records), bool)
        if is_from_qgis(layout.header):
            names = [str(len(ids) + len(disabled) + row) for row in range(len(records))]
            enabled = np.array(records.texts(layout.header.index("enable"))) != "0"
        ids += [name.strip() for name in compress(names, enabled)]
        disabled += compress(names, ~enabled)
        values.append(np.array(rows.values)[:, enabled])
        faults = [*rows.faults, ((np.abs(rows.values) > LARGEST).any(axis=0), "far too large for a coordinate")]
        faults.append((np.array([not name.strip() for name in names], bool), "the id is empty"))
        bad += [
            rows.bad_point(row, "invalid", cause)
            for fits, cause in faults
            for row in np.flatnonzero(fits & enabled)[: LISTED + 1]
        ]
    if bad:
        raise PointError(sorted(bad, key=_line))
    notes = [note.partition(". To move")[0] for note in layout.notes]
    if disabled:
        notes.append(f"left out the points that are not enabled: {named(disabled)}")
    if marked := [name for name in ids if name.startswith("#")]:
        notes.append(f"took {named(marked)} for points; to comment one out, put a space after the #")
    pairs, record = np.concatenate(values, axis=1).reshape(len(wanted), 2, -1), [fingerprint(Path(name).name, data)]
    return [
        PointList(ids, plane(*pair) - complex(*where.offset[::-1]), record, [f"{name}: {note}" for note in notes])
        for pair, where in zip(pairs, wanted, strict=True)
    ]


def _line(point: BadPoint) -> int:
    return point.line or 0


def read_points(file: FilePath | Upload, where: Whereabouts | None = None, hints: Hints | None = None) -> PointList:
    """A point list with ids. The system, if known, tells x from y."""
    given = Upload.of(file)
    with blaming(given.name):
        return _read(given.name, given.data, [where or Whereabouts()], hints or Hints())[0]


def read_pass_points(
    file: FilePath | Upload, sides: Sequence[Whereabouts], hints: Hints
) -> tuple[PassPoints, Sequence[str]]:
    """A file of pass points, and notes on how it was read. Without ids, line numbers serve."""
    given = Upload.of(file)
    with blaming(given.name):
        old, new = _read(given.name, given.data, list(sides), hints)
    return PassPoints(old.ids, old.points, new.points, old.inputs), old.notes


def match_by_id(old: PointList, new: PointList) -> PassPoints:
    """The points that two lists share, in the old one's order."""
    before, after = old.by_id(), new.by_id()
    ids = [name for name in before if name in after]
    unmatched = [name for name in before if name not in after], [name for name in after if name not in before]
    source, target = (np.array([side[name] for name in ids], complex) for side in (before, after))
    return PassPoints(ids, source, target, old.inputs + new.inputs, unmatched)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Standard CSV. Ids stay as typed."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue().encode()

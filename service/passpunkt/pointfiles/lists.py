"""Small point lists, read whole: pass points, fields, blocks. And tables written by the workshop."""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from passpunkt.arrays import Plane, plane
from passpunkt.errors import LISTED, BadPoint, DataError, PointError, named
from passpunkt.pointfiles.columns import Wanted
from passpunkt.pointfiles.layout import Hints
from passpunkt.pointfiles.reader import PointReader
from passpunkt.pointfiles.records import unquote
from passpunkt.systems import System
from passpunkt.tables.document import Document, fingerprint
from passpunkt.tables.mesh_making import PassPoints
from passpunkt.tables.mesh_table import PASS_POINT_COLUMNS

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class PointList:
    ids: list[str]
    points: Plane
    inputs: list[Document]
    """The fingerprints of the files behind it."""
    notes: Sequence[str] = ()

    def by_id(self) -> dict[str, complex]:
        """Refuses an id that stands for two places."""
        found = dict(zip(self.ids, self.points.tolist(), strict=True))
        if clashes := [name for name, z in zip(self.ids, self.points.tolist(), strict=True) if found[name] != z]:
            raise DataError(f"{self.inputs[0]['name']}: one id stands for different places: {named(Counter(clashes))}")
        return found


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except DataError as error:
        error.args = (f"{path}: {error}",)
        raise


def _read(path: FilePath, wanted: list[Wanted], axes: Sequence[str], hints: Hints, need_ids: bool) -> list[PointList]:
    data = Path(path).read_bytes()
    ids: list[str] = []
    values, bad = [np.empty((len(axes), 0))], []
    with blaming(path):
        reader = PointReader(io.BytesIO(data), wanted, hints)
        place = reader.layout.id_column
        if place is None and need_ids:
            raise DataError("the points need ids, and there is no column for them: name it id")
        for rows in reader:
            cells = (
                [b"%d" % line for line in rows.records.line]
                if place is None
                else rows.records.column(place).to_pylist()
            )
            ids += (names := [unquote(cell.decode(rows.encoding, "replace")).strip() for cell in cells])
            values.append(np.array(rows.values))
            faults = list(rows.faults(axes))
            faults += [(np.logical_or.reduce(np.abs(values[-1]) > 1e10), "far too large for a coordinate")]
            faults += [(np.array([not name for name in names], bool), "the id is empty")]
            bad += [
                rows.bad_point(row, axes, "invalid", cause)
                for fits, cause in faults
                for row in np.flatnonzero(fits)[: LISTED + 1]
            ]
        if bad:
            raise PointError(sorted(bad, key=_line))
    columns, notes = np.concatenate(values, axis=1), [f"{path}: {note}" for note in reader.layout.notes]
    if marked := [name for name in ids if name.startswith("#")]:
        notes.append(f"{path}: took {named(marked)} for points; to comment one out, put a space after the #")
    return [
        PointList(ids, plane(*columns[first : first + 2]), [fingerprint(Path(path).name, data)], notes)
        for first in range(0, len(axes), 2)
    ]


def _line(point: BadPoint) -> int:
    return point.line or 0


def read_points(path: FilePath, system: System | None = None, hints: Hints | None = None) -> PointList:
    """A point list with ids. The system, if known, tells x from y."""
    return _read(path, [Wanted.of(system)], ("east", "north"), hints or Hints(), need_ids=True)[0]


def read_pass_points(
    path: FilePath, source: System | None, target: System | None, hints: Hints | None = None
) -> tuple[PassPoints, Sequence[str]]:
    """A file of pass points, and notes on how it was read. Without ids, line numbers serve."""
    wanted = [Wanted.of(source, "source"), Wanted.of(target, "target")]
    old, new = _read(path, wanted, PASS_POINT_COLUMNS, hints or Hints(), need_ids=False)
    return PassPoints(old.ids, old.points, new.points, old.inputs), old.notes


def match_by_id(old: PointList, new: PointList) -> PassPoints:
    """The points that two lists share, in the old one's order."""
    before, after = old.by_id(), new.by_id()
    ids = [name for name in before if name in after]
    unmatched = [name for name in before if name not in after], [name for name in after if name not in before]
    if len(ids) < 3 and any(unmatched):
        raise DataError(
            f"a mesh needs at least 3 pass points, and the lists share {len(ids)} ids ({named(ids)}); "
            f"only in the old: {named(unmatched[0])}; only in the new: {named(unmatched[1])}"
        )
    source, target = (np.array([side[name] for name in ids], complex) for side in (before, after))
    return PassPoints(ids, source, target, old.inputs + new.inputs, unmatched)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Standard CSV. Ids stay as typed."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue().encode()

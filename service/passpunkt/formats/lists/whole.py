"""Small point lists, read whole: pass points, fields, blocks. And tables written by the workshop."""

import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import LARGEST, Complexes, Floats, Ints, Mask, complex_from
from passpunkt.core.errors import BadPoint, DataError, PointError, UsageError, error_context
from passpunkt.core.files import FilePath, Fingerprint, Upload, fingerprint
from passpunkt.core.notes import MOST_LISTED, Note, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import height_unit_of
from passpunkt.formats.lists.extras import Extras
from passpunkt.formats.lists.header import is_from_qgis
from passpunkt.formats.lists.heights import refuse_hinted_height_unit
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import PointReader
from passpunkt.formats.lists.system_hints import check_titles
from passpunkt.formats.lists.systems import SystemColumn
from passpunkt.options import ReadOptions
from passpunkt.options.groups import PassPointOptions
from passpunkt.pipeline.area_checks import TOO_LARGE
from passpunkt.tables.pass_points import PassPoints
from passpunkt.text.encoding import Text
from passpunkt.text.names import words
from passpunkt.text.records import RecordStream
from passpunkt.text.vocabulary import TOTALS


@dataclass(frozen=True, eq=False)
class PointList:
    ids: list[str]
    points: Complexes
    inputs: list[Fingerprint]
    """The fingerprints of the files behind it."""
    notes: Sequence[Note] = ()
    name: str = ""
    """Where there is no file."""
    numbered: bool = False
    """Whether the ids are only the points' places in the list."""

    variances: Floats | None = None
    """Of one coordinate, in square metres; NaN for a point without a sigma."""
    heights: Floats | None = None
    height_unit: str | None = None
    """The unit that the file names for its heights."""

    def readings(self) -> dict[str, list[int]]:
        """The rows of each id. They must lie within a metre."""
        found: dict[str, list[int]] = {name: [] for name in self.by_id(within=1.0)}
        for row, name in enumerate(self.ids):
            found[name].append(row)
        return found

    def by_id(self, within: float = 0.0) -> dict[str, complex]:
        """Refuses an id that stands for two places."""
        found = dict(zip(self.ids, self.points.tolist(), strict=True))
        if clashes := [
            name for name, z in zip(self.ids, self.points.tolist(), strict=True) if abs(found[name] - z) > within
        ]:
            raise DataError(
                "{name}: one id stands for different places: {repeated}",
                code="pass-points-contradict",
                name=self.name or self.inputs[0]["name"],
                repeated=quoted_list(Counter(clashes)),
            )
        return found


def _check_height_units(layout: Layout, extras: list[Extras], wanted: list[ExpectedArea]) -> None:
    """Refuse pass points whose heights have no unit of their own, where a hint contradicts their system's."""
    for columns, system in zip(extras, (wanted[0].system, wanted[0].target), strict=False):
        if columns.height and not columns.height_unit:
            metres_per_unit = height_unit_of(system)
            refuse_hinted_height_unit(layout.sample, columns.height.place, metres_per_unit)


def _read(
    name: str, data: bytes, wanted: list[ExpectedArea], options: ReadOptions, benchmarks: bool = False
) -> list[PointList]:
    """One list for each pair that is wanted, without its offset. Benchmarks give a list for each height."""
    if len(options.columns) > len(wanted):
        raise UsageError(
            "a list of points has one pair of coordinates here, so give east and north once", code="bad-option"
        )
    ids: list[str] = []
    values: list[np.ndarray] = [
        np.empty(
            (
                2 * len(wanted)
                + 2 * len(sides := [None] if len(wanted) == 1 and not benchmarks else ["source", "target"]),
                0,
            )
        )
    ]
    bad, disabled = list[BadPoint](), list[str]()
    reader = PointReader(RecordStream(Text(io.BytesIO(data), options.encoding)), wanted, options)
    layout = reader.layout
    if layout.geometries:
        raise DataError(
            "the points are given as geometry, and here they need a column each for east and north", code="no-columns"
        )
    if layout.id_column is None and len(sides) == 1:
        raise DataError("the points need ids, and there is no column for them: name it id", code="no-id")
    told, columns = (
        check_titles(layout, wanted),
        SystemColumn.all_in(layout, wanted[0].system) if len(wanted) == 1 else [],
    )
    if any(column.used for column in columns):
        raise UsageError(
            "pass points must all lie in one system, so no column can give each its own", code="stray-option"
        )
    model, weighted = (
        (options.model, options.weights == "sigma") if isinstance(options, PassPointOptions) else ("", False)
    )
    extras = [Extras.of(layout, side, (model or "").startswith("height")) for side in sides]
    if (model or "").startswith("height") or model == "helmert3d":
        _check_height_units(layout, extras, wanted)
    for rows in reader:
        records = rows.records
        for column in columns:
            told += column.watch(rows, wanted[0])[:1]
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

        faults = [*rows.faults, (np.asarray((np.abs(rows.values) > LARGEST).any(axis=0)), TOO_LARGE)]
        # A column of sigmas that nobody asked for may hold anything.
        beside = [one.read(rows, faults if weighted else []) for one in extras]
        values.append(np.vstack([rows.values, *beside])[:, enabled])
        nameless = np.array([not name.strip() for name in names], bool)
        faults.append((nameless & ~_totals(names, np.array(rows.values)), Note("the id is empty", code="no-id")))
        bad += [
            rows.bad_point(row, "invalid", cause)
            for fits, cause in faults
            for row in np.flatnonzero(fits & enabled)[: MOST_LISTED + 1]
        ]
    if bad:
        raise PointError(sorted(bad, key=_line))
    notes = [
        note.values["found"] if note.code == "columns-left" else note for note in dict.fromkeys([*layout.notes, *told])
    ]
    numbers = np.concatenate(values, axis=1)
    if (totals := _totals(ids, numbers[: 2 * len(wanted)])).any():
        notes.append(
            Note(
                "left out the rows of sums or means, which are no points: {rows}",
                code="totals",
                rows=quoted_list(compress(ids, totals)),
            )
        )
        ids, numbers = list(compress(ids, ~totals)), numbers[:, ~totals]
    if disabled:
        notes.append(
            Note(
                "left out the points that are not enabled: {disabled}",
                code="points-disabled",
                disabled=quoted_list(disabled),
            )
        )
    if marked := [name for name in ids if name.startswith("#")]:
        notes.append(
            Note(
                "took {marked} for points; to comment one out, put a space after the #",
                code="hash-ids",
                marked=quoted_list(marked),
            )
        )
    pairs, more = np.split(numbers.reshape(len(wanted) + len(sides), 2, -1), [len(wanted)])
    record, places = (
        [fingerprint(Path(name).name, data)],
        [complex_from(*where.to_system_units(*pair)) for pair, where in zip(pairs, wanted, strict=True)],
    )
    notes = [note.at(name) for note in notes]
    return [
        PointList(ids, z, record, notes, variances=variances, heights=heights, height_unit=side.height_unit)
        for z, (variances, heights), side in zip(places * 2, more, extras, strict=False)
    ]


def _totals(ids: list[str], numbers: Floats) -> Mask:
    """The rows that sum up the others. Their numbers must show it, and their names too, unless they lie far off."""
    found = np.zeros(len(ids), bool)
    by_name = np.array([any(word in TOTALS for word in words(name)) or not name.strip() for name in ids], bool)
    for row in {*np.flatnonzero(by_name).tolist()[:MOST_LISTED], 0, len(ids) - 1} if len(ids) > 2 else ():
        others, own = numbers[:, ~by_name & (np.arange(len(ids)) != row)], numbers[:, row]
        if others.shape[1] < 2:
            continue
        # A spreadsheet sums figures that it does not show, and shows a mean to a few.
        rounding = min(0.05 * others.shape[1], 1e-3 * float(np.ptp(others, axis=1).max()))
        sums = (np.abs(own - others.sum(axis=1)) <= rounding).all()
        far = (np.abs(own - others.mean(axis=1)) > 5 * np.ptp(others, axis=1)).any()
        like = any((np.abs(own - kind(others, axis=1)) <= rounding).all() for kind in (np.mean, np.min, np.max))
        found[row] = (sums and far) or (by_name[row] and (sums or like))
    return found


def _line(point: BadPoint) -> int:
    return point.line or 0


def read_points(
    file: FilePath | Upload, where: ExpectedArea | None = None, options: ReadOptions | None = None
) -> PointList:
    """A point list with ids. The system, if known, tells x from y."""
    given = Upload.of(file)
    with error_context(given.name):
        return _read(given.name, given.data, [where or ExpectedArea()], options or ReadOptions())[0]


def read_pass_points(
    file: FilePath | Upload, sides: Sequence[ExpectedArea], options: ReadOptions
) -> tuple[PassPoints, Sequence[Note]]:
    """A file of pass points, and notes on how it was read. Without ids, line numbers serve."""
    given = Upload.of(file)
    with error_context(given.name):
        old, new = _read(given.name, given.data, list(sides), options, benchmarks=len(sides) == 1)
    return _paired(old, new, rows := np.arange(len(old.ids)), rows, old.inputs), old.notes


def _paired(old: PointList, new: PointList, before: Ints, after: Ints, inputs: list[Fingerprint]) -> PassPoints:
    def both(name: str) -> Floats:
        sides = ((getattr(old, name), before), (getattr(new, name), after))
        return np.array([np.full(len(rows), np.nan) if values is None else values[rows] for values, rows in sides])

    variances, heights = both("variances"), both("heights")
    summed = np.where(np.isnan(variances).all(axis=0), np.nan, np.nansum(variances, axis=0))
    ids = [old.ids[row] for row in before]
    found = PassPoints(ids, old.points[before], new.points[after], inputs)
    return replace(
        found,
        variances=summed if np.isfinite(summed).any() else None,
        heights=heights if np.isfinite(heights).any() else None,
        stated_height_units=(old.height_unit, new.height_unit),
    )


def match_by_id(old: PointList, new: PointList) -> PassPoints:
    """The points that two lists share, in the old one's order. One that was measured twice is paired twice."""
    before, after = old.readings(), new.readings()
    rows = [
        (own[min(number, len(own) - 1)], after[name][min(number, len(after[name]) - 1)])
        for name, own in before.items()
        for number in range(max(len(own), len(after[name])) if name in after else 0)
    ]
    unmatched = [name for name in before if name not in after], [name for name in after if name not in before]
    first, second = np.array(rows, int).reshape(-1, 2).T
    return replace(_paired(old, new, first, second, old.inputs + new.inputs), unmatched=unmatched)

"""Tables from pass points for each door: `passpunkt.fit`, the commands, and pass points that come with a request."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from passpunkt.arrays import plane
from passpunkt.errors import DataError, LimitError, UsageError, named
from passpunkt.formats.lists.pass_points import pass_points_in, sides_of
from passpunkt.formats.lists.whole import FilePath, PointList, Upload, match_by_id
from passpunkt.systems import System, find_system
from passpunkt.tables.document import Document
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.tables.pass_points import PassPoints
from passpunkt.tables.pass_table import PASS_POINT_COLUMNS
from passpunkt.workshop.making import Made, make_table, recipe_of

OWN_NAME = "pass_points"


def making_notes(document: Document) -> list[str]:
    """What the maker of a table must look at."""
    found = {
        "suspect pass points, kept (drop one with --exclude)": [suspect["id"] for suspect in document["suspects"]],
        "ids only in the old list, left out": document["made"]["unmatched"]["old"],
        "ids only in the new list, left out": document["made"]["unmatched"]["new"],
        "steps": [" - ".join(side) for side in document.get("steps", ())],
        "folded triangles": [" - ".join(triangle) for triangle in document.get("folds", ())],
    }
    return [f"{what}: {named(names)}" for what, names in found.items() if names] + document["cautions"]


def own_table(
    pass_points: Sequence[FilePath | Upload] | PassPoints,
    given: dict[str, Any],
    find: Callable[[Any], System] = find_system,
    most: int | None = None,
) -> tuple[Made, list[str]]:
    """The table for one request, from that request's options; and notes on how its pass points were read."""
    if given.get("via") is not None:
        raise UsageError("give via or pass_points, not both")
    # Under `inverse`, the points start on the pass points' target side.
    order = ("target", "source") if given.get("inverse") else ("source", "target")
    source, target = (None if given.get(side) is None else find(given[side]) for side in order)
    offsets = {
        f"{own}_offset": given.get(f"{side}_offset") for own, side in zip(("source", "target"), order, strict=True)
    }
    sides = sides_of(source, target, given | offsets)
    if isinstance(pass_points, PassPoints):
        old, new = (complex(*side.offset[::-1]) for side in sides)
        points, notes = (
            replace(pass_points, source=pass_points.source - old, target=pass_points.target - new),
            list[str](),
        )
    else:
        points, notes = pass_points_in(pass_points, sides, given | {"east": None, "north": None})
    if most and len(points.ids) > most:
        raise LimitError(f"there are {len(points.ids):,} pass points, and the limit is {most:,}")
    for side, ids in zip(("old", "new"), points.unmatched, strict=True):
        notes += [f"ids only in the {side} list, left out: {named(ids)}"] if ids else []
    return make_table(points, recipe_of(source, target, given, points)), notes


def _as_list(name: str, points: Any) -> PointList:
    rows = [(key, *value) for key, value in points.items()] if isinstance(points, Mapping) else list(points)
    try:
        with_ids = isinstance(points, Mapping) or all(len(row) == 3 and isinstance(row[0], str) for row in rows)
        numbers = np.array([row[with_ids:] for row in rows], float).reshape(len(rows), 2)
    except (TypeError, ValueError):
        raise DataError(
            f"{name} must be a file, rows of (east, north) or (id, east, north), or a mapping of ids to pairs"
        ) from None
    if getattr(points, "dtype", None) == np.float32:
        raise DataError(f"{name} is float32, which cannot hold seven figures and millimetres")
    ids = [str(row[0] if with_ids else index) for index, row in enumerate(rows)]
    return PointList(ids, plane(*numbers.T), [], name=name, numbered=not with_ids)


def fit(
    old: Any,
    new: Any = None,
    *,
    model: str = "helmert",
    residuals: str | None = None,
    source: object = None,
    target: object = None,
    exclude: Iterable[str] = (),
    skip_area_check: bool = False,
    **reading: Any,
) -> FitTable | MeshTable:
    """Fit a transformation through pass points. The result serves as a `Transformer`'s `via`.

    `old` and `new` are two files; or rows of (east, north), matched by their order; or rows of (id, east, north)
    or mappings, matched by id. `old` alone is a file of pass points. `model` is helmert, rigid, affine or mesh, and
    `residuals` is distance (the default) or none. `reading` takes the command's options for files, such as
    `source_east`. A fit has `scale`, `rotation`, `sigma`, `suspects`, `notes` and `summary`.
    """
    known = (
        "east",
        "north",
        "encoding",
        "decimal_mark",
        "angles",
        "source_offset",
        "target_offset",
        *PASS_POINT_COLUMNS,
    )
    if unknown := sorted(reading.keys() - set(known)):
        raise TypeError(f"fit() got unexpected keyword arguments: {named(unknown)}")
    given = reading | {"model": model, "residuals": residuals, "skip_area_check": skip_area_check}
    given |= {"source": source, "target": target, "exclude": exclude if isinstance(exclude, str) else list(exclude)}
    files = [one for one in (old, new) if one is not None]
    if all(isinstance(one, str | os.PathLike) for one in files):
        for side in ("source", "target") if len(files) == 2 else ():
            given |= {f"{side}_{axis}": given.get(f"{side}_{axis}") or given.get(axis) for axis in ("east", "north")}
        return own_table(files, given)[0].table(model)
    if new is None:
        raise UsageError("give the new coordinates too, or one file of pass points")
    before, after = _as_list("old", old), _as_list("new", new)
    if (before.numbered or after.numbered) and (before.numbered != after.numbered or len(before.ids) != len(after.ids)):
        raise DataError(
            "points without ids are matched by their order, so old and new must both have none, and be equally long"
        )
    return own_table(match_by_id(before, after), given)[0].table(model)

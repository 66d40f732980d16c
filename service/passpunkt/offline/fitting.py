"""Tables from pass points for each door: `passpunkt.fit`, the commands, and pass points that come with a request."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from passpunkt.core.arrays import complex_from
from passpunkt.core.errors import DataError, LimitError, PasspunktError, UsageError
from passpunkt.core.files import Upload
from passpunkt.core.notes import MOST_LISTED, Note, advice, quoted_list
from passpunkt.crs.lookup import is_code
from passpunkt.formats.lists.pass_points import pass_points_in, sides_of
from passpunkt.formats.lists.whole import PointList, match_by_id
from passpunkt.offline.making import make_table, recipe_of
from passpunkt.options import Options
from passpunkt.options.declaration import refuse_unknown
from passpunkt.options.groups import LIST_COLUMNS, TABLE_OPTIONS
from passpunkt.pipeline.via import Via
from passpunkt.tables.document import Document, verify
from passpunkt.tables.pass_points import PassPoints
from passpunkt.vias.catalogue import shipped_catalogue
from passpunkt.vias.loading import table_from_document
from passpunkt.vias.new_table import NewTable
from passpunkt.vias.pass_point_table import PassPointTable, caution_notes

OWN_NAME = "pass_points"


def _unmatched(old: Sequence[str], new: Sequence[str]) -> list[Note]:
    return [
        *(
            [Note("ids only in the old list, left out: {old}", code="unmatched-ids", old=quoted_list(old))]
            if old
            else []
        ),
        *(
            [Note("ids only in the new list, left out: {new}", code="unmatched-ids", new=quoted_list(new))]
            if new
            else []
        ),
    ]


def making_notes(document: Document) -> list[Note]:
    """What the maker of a table must look at."""
    notes = []
    if suspects := [suspect["id"] for suspect in document["suspects"]]:
        notes.append(
            Note(
                "suspect pass points, kept (drop one with --exclude): {suspects}",
                code="suspects-kept",
                suspects=quoted_list(suspects),
            )
        )
    notes += _unmatched(**document["made"]["unmatched"])
    if twice := document["made"].get("twice"):
        listed = ", ".join(
            f"{quoted_list(dict.fromkeys((one, other)))} by {gap * 1000:.0f} mm"
            for one, other, gap in twice[:MOST_LISTED]
        )
        notes.append(
            Note(
                "measured twice, and counted twice; the readings differ: {listed}", code="measured-twice", listed=listed
            )
        )
    if document["kind"] == "mesh" and document["made"].get("weights"):
        notes.append(Note("the weights filtered the pass points, which do not keep their coordinates", code="filtered"))
    if steps := [" - ".join(side) for side in document.get("steps", ())]:
        notes.append(Note("steps: {steps}", code="mesh-steps", steps=quoted_list(steps)))
    if folds := [" - ".join(triangle) for triangle in document.get("folds", ())]:
        notes.append(Note("folded triangles: {folds}", code="fold", folds=quoted_list(folds)))
    return notes + caution_notes(document.get("cautions", ()))


def unused_sigmas(points: PassPoints, options: Options) -> list[Note]:
    own = np.empty(0) if points.variances is None or options.weights == "sigma" else points.variances
    if not len(own := own[np.isfinite(own)]) or own.max() <= 1.01 * own.min():
        return []
    return [
        Note(
            "the pass points have sigmas that differ, and all count alike; {advice} weights them",
            code="sigmas-unused",
            advice=advice("weights", "sigma"),
        )
    ]


def saved_table(options: Options) -> Via | None:
    """A table's file that was uploaded in place of pass points. A stranger's must name no file for PROJ to open."""
    given = options.pass_points[0] if len(options.pass_points) == 1 else None
    if not isinstance(given, Upload) or not re.match(rb'\s*\{\s*"format_version"', given.data):
        return None
    if options.via:
        raise UsageError("give via or pass_points, not both", code="bad-option")
    try:
        verify(document := json.loads(given.data))
        names = [str(name) for name in (document["source"], document["target"], *document["planes"]) if name]
        names += [one["definition"] for one in document.get("height_systems", ()) if one and one["definition"]]
        if not all(
            is_code(name)
            or (re.fullmatch(r"\+proj=[-+=\w. ]* \+type=crs", name) and not re.search("init|grid|file|model", name))
            for name in names
        ):
            raise DataError("a table that is sent must name its systems by codes", code="bad-table")
        return table_from_document(OWN_NAME, document)
    except PasspunktError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DataError("the table that was sent is damaged", code="damaged") from None


def own_table(
    options: Options, most: int | None = None, given: PassPoints | None = None
) -> tuple[NewTable, list[Note]]:
    """The table for one request, of the `given` pass points or those in its files; and notes on how they were read."""
    if options.via:
        raise UsageError("give via or pass_points, not both", code="bad-option")
    if options.inverse:
        # The points then start on the pass points' target side.
        options = replace(
            options,
            source=options.target,
            target=options.source,
            source_offset=options.target_offset,
            target_offset=options.source_offset,
            source_unit=options.target_unit,
            target_unit=options.source_unit,
        )
    if given:
        old, new = (
            complex_from(*side.to_system_units(z.imag, z.real))
            for side, z in zip(sides_of(options), (given.source, given.target), strict=True)
        )
        points, notes = replace(given, source=old, target=new), list[Note]()
    else:
        points, notes = pass_points_in(
            replace(
                options, east=(), north=(), zone_column=None, system_column="none" if options.system_column else None
            )
        )
    if most and len(points.ids) > most:
        raise LimitError(
            "there are {count:,} pass points, and the limit is {most:,}",
            code="limit-points",
            count=len(points.ids),
            most=most,
        )
    return make_table(points, recipe_of(options, points)), notes + _unmatched(*points.unmatched) + unused_sigmas(
        points, options
    )


def _as_list(name: str, points: Any, axes: int) -> PointList:
    rows = [(key, *value) for key, value in points.items()] if isinstance(points, Mapping) else list(points)
    try:
        with_ids = isinstance(points, Mapping) or all(len(row) == axes + 1 and isinstance(row[0], str) for row in rows)
        numbers = np.array([row[with_ids:] for row in rows], float).reshape(len(rows), axes)
    except (TypeError, ValueError):
        raise DataError(
            "{name} must be a file, rows of (east, north) or (id, east, north), or a mapping of ids to pairs",
            code="bad-pass-points",
            name=name,
        ) from None
    if getattr(points, "dtype", None) == np.float32:
        raise DataError(
            "{name} is float32, which cannot hold seven figures and millimetres", code="bad-pass-points", name=name
        )
    ids = [str(row[0] if with_ids else index) for index, row in enumerate(rows)]
    return PointList(
        ids,
        complex_from(*numbers.T[:2]),
        [],
        name=name,
        numbered=not with_ids,
        heights=numbers[:, 2] if axes > 2 else None,
    )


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
) -> PassPointTable:
    """Fit a transformation through pass points. The result serves as a `Transformer`'s `via`.

    `old` and `new` are two files; or rows of (east, north), matched by their order; or rows of (id, east, north)
    or mappings, matched by id. `old` alone is a file of pass points. `model`, `residuals` and `reading` are the
    options of `passpunkt tables fit`, such as `weights`, `check` or `source_east`; `model` may be mesh too. For a model
    with heights, a row ends in its height. A fit has `scale`, `rotation`, `sigma`, `suspects`, `notes` and `summary`.
    """
    refuse_unknown("fit", reading, (*TABLE_OPTIONS, *LIST_COLUMNS))
    given = reading | {"model": model, "residuals": residuals, "skip_area_check": skip_area_check}
    given |= {"source": source, "target": target, "exclude": exclude if isinstance(exclude, str) else list(exclude)}
    files = [one for one in (old, new) if one is not None]
    if all(isinstance(one, str | os.PathLike) for one in files):
        for side in ("source", "target") if len(files) == 2 else ():
            given |= {f"{side}_{axis}": given.get(f"{side}_{axis}") or given.get(axis) for axis in ("east", "north")}
        return own_table(replace(Options.of(given, shipped_catalogue()), pass_points=files))[0].table(model)
    if new is None:
        raise UsageError("give the new coordinates too, or one file of pass points", code="bad-option")
    axes = 3 if model.startswith(("height", "helmert3d")) else 2
    before, after = _as_list("old", old, axes), _as_list("new", new, axes)
    if (before.numbered or after.numbered) and (before.numbered != after.numbered or len(before.ids) != len(after.ids)):
        raise DataError(
            "points without ids are matched by their order, so old and new must both have none, and be equally long",
            code="bad-pass-points",
        )
    return own_table(Options.of(given, shipped_catalogue()), given=match_by_id(before, after))[0].table(model)

"""Tables from pass points for each interface: `passpunkt.fit`, the commands, and pass points in a request."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from pyproj import CRS

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import DataError, LimitError, PasspunktError, UsageError, refuse_warnings
from passpunkt.core.files import FilePath, Upload
from passpunkt.core.notes import MAX_LISTED, Note, WarningNote, advice, quoted_list
from passpunkt.crs.lookup import is_code
from passpunkt.formats.lists.pass_points import expected_areas_of, load_pass_points
from passpunkt.formats.lists.small_lists import PointList, match_by_id
from passpunkt.offline.making import make_table, recipe_from_options
from passpunkt.options import Options
from passpunkt.options.declaration import refuse_unknown
from passpunkt.options.groups import LIST_OPTIONS, TABLE_OPTIONS
from passpunkt.pipeline.via import Via
from passpunkt.tables.document import Document, verify
from passpunkt.tables.pass_points import PassPoints
from passpunkt.tables.record import BuildRecord, MeshRecord, RemeasuredPoint, read_system_definitions
from passpunkt.vias.catalogue import shipped_catalogue
from passpunkt.vias.loading import table_from_document
from passpunkt.vias.new_table import NewTable
from passpunkt.vias.pass_point_table import PassPointTable

REQUEST_TABLE_NAME = "pass_points"
"""The name of a table that is made for one request."""
PointRows = Floats | Iterable[Sequence[float | str]] | Mapping[str, Sequence[float]]
"""Points in memory: rows of coordinates, rows of an id and coordinates, or a mapping of ids to coordinates."""
_FILTERED_BY_WEIGHTS = Note(
    "the weights filtered the pass points, which do not keep their coordinates", code="filtered"
)
EQUAL_VARIANCE_RATIO = 1.01
"""Variances within this ratio count as equal, so that weighting by them needs no note. Our own choice."""


def fit(
    old: FilePath | PointRows,
    new: FilePath | PointRows | None = None,
    *,
    model: str = "helmert",
    residuals: str | None = None,
    source: int | str | os.PathLike[str] | CRS | None = None,
    target: int | str | os.PathLike[str] | CRS | None = None,
    exclude: Iterable[str] = (),
    skip_area_check: bool = False,
    strict: bool = False,
    **reading: object,
) -> PassPointTable:
    """Fit a transformation through pass points, and search them for blunders.

    Parameters
    ----------
    old, new : path, rows or mapping
        The pass points in the two surveys. They are two files, matched by id; or rows of (east, north), matched by
        their order; or rows of (id, east, north) or mappings of ids to (east, north), matched by id. For a model with
        heights, each point ends in its height. `old` alone is one file that holds both surveys.
    model : str, default "helmert"
        "helmert", "rigid", "affine" or "mesh" in the plane; "helmert3d" in space; or "height-shift", "height-plane" or
        "height-surface" for heights alone.
    residuals : {"distance", "collocation", "none"}, optional
        How a fit distributes its residuals. "distance" spreads them by 1/s², so that pass points keep their
        coordinates. The default is "distance"; with ``weights="sigma"`` it is "collocation", and for heights "none".
    source, target : int, str, path or pyproj.CRS, optional
        The systems of the two surveys, such as EPSG codes. With both, a difference of projection is removed first.
        A side without one is a site grid in metres.
    exclude : iterable of str, optional
        The ids of pass points to leave out. Rows without ids have the ids "0", "1" and so on.
    skip_area_check : bool, default False
        Whether to take pass points that lie outside their system's area.
    strict : bool, default False
        Raise a `DataError` in place of a table that would have a warning, such as one on suspect pass points.
    **reading
        The other options of `passpunkt tables fit`, such as `weights`, `sigma`, `check` or `source_east`.

    Returns
    -------
    PassPointTable
        The transformation, which serves as the `via` of a `Transformer`. Every one has `accuracy` in metres,
        `suspects`, `notes`, and in `summary` all that ``passpunkt tables fit --json`` prints. A fit also has `sigma`
        in metres and, unless it is of heights alone, `scale` and `rotation` in degrees clockwise.

    Raises
    ------
    DataError
        If the pass points cannot be read, are too few, contradict each other or lie outside their system's area; if
        they lie in line and the model needs an area; or if one survey is the mirror image of the other.
    UsageError
        If a system or an option's value is unknown, or options clash.
    TypeError
        If a keyword is unknown.

    Examples
    --------
    >>> import passpunkt
    >>> old = {"A": (0, 0), "B": (100, 0), "C": (100, 100), "D": (0, 100)}
    >>> new = {"A": (500.00, 800.00), "B": (600.01, 800.00), "C": (600.01, 900.01), "D": (500.00, 900.01)}
    >>> table = passpunkt.fit(old, new)
    >>> round(table.scale, 6), table.suspects
    (1.0001, [])
    >>> point = passpunkt.Transformer(via=table).transform(50, 50)
    >>> round(point.east, 3), round(point.north, 3)
    (550.005, 850.005)
    """
    refuse_unknown("fit", reading, (*TABLE_OPTIONS, *LIST_OPTIONS))
    settings = reading | {
        "model": model,
        "residuals": residuals,
        "skip_area_check": skip_area_check,
        "strict": strict,
        "source": source,
        "target": target,
        "exclude": exclude if isinstance(exclude, str) else list(exclude),
    }
    arguments = [argument for argument in (old, new) if argument is not None]
    files = [argument for argument in arguments if isinstance(argument, str | os.PathLike)]
    if len(files) == len(arguments):
        new_table, notes = make_request_table(_options_for_files(settings, files))
    else:
        points = _match_rows(old, new, model)
        new_table, notes = make_request_table(Options.of(settings, shipped_catalogue()), given_points=points)
    if strict:
        refuse_warnings([*notes, *notes_for_new_table(new_table.document)])
    return new_table.table(model)


def _options_for_files(settings: dict[str, object], files: list[FilePath]) -> Options:
    """Return the options for reading pass points from files. With two, `east` and `north` apply to both."""
    settings = dict(settings)
    if len(files) == 2:
        for side in ("source", "target"):
            for axis in ("east", "north"):
                settings[f"{side}_{axis}"] = settings.get(f"{side}_{axis}") or settings.get(axis)
    return replace(Options.of(settings, shipped_catalogue()), pass_points=files)


def _match_rows(old: FilePath | PointRows, new: FilePath | PointRows | None, model: str) -> PassPoints:
    """Return the pass points of two lists in memory, matched by their ids or else by their order."""
    if new is None:
        raise UsageError("give the new coordinates too, or one file of pass points", code="bad-option")
    axes = 3 if model.startswith(("height", "helmert3d")) else 2
    old_list = _as_point_list("old", cast(PointRows, old), axes)
    new_list = _as_point_list("new", cast(PointRows, new), axes)
    can_match_by_order = old_list.is_numbered and new_list.is_numbered and len(old_list.ids) == len(new_list.ids)
    if (old_list.is_numbered or new_list.is_numbered) and not can_match_by_order:
        raise DataError(
            "points without ids are matched by their order, so old and new must both have none, and be equally long",
            code="bad-pass-points",
        )
    return match_by_id(old_list, new_list)


def _as_point_list(name: str, points: PointRows, axes: int) -> PointList:
    """Return the argument called `name` as a point list with so many coordinates. Rows without ids are numbered."""
    rows: list[Sequence[float | str]]
    if isinstance(points, Mapping):
        rows = [(point_id, *coordinates) for point_id, coordinates in points.items()]
    else:
        rows = list(points)
    try:
        has_ids = isinstance(points, Mapping) or all(len(row) == axes + 1 and isinstance(row[0], str) for row in rows)
        first_coordinate = 1 if has_ids else 0
        numbers = np.array([row[first_coordinate:] for row in rows], float).reshape(len(rows), axes)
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
    return PointList(
        [str(row[0] if has_ids else index) for index, row in enumerate(rows)],
        complex_from(numbers[:, 0], numbers[:, 1]),
        [],
        name=name,
        is_numbered=not has_ids,
        heights=numbers[:, 2] if axes == 3 else None,
    )


def make_request_table(
    options: Options, most_pass_points: int | None = None, given_points: PassPoints | None = None
) -> tuple[NewTable, list[Note]]:
    """Return the table for one request, and notes on how its pass points were read.

    They are `given_points`, or else those in the options' files. There may be no more than `most_pass_points`.
    """
    _refuse_via(options)
    if options.inverse:
        # The request's points then start on the pass points' target side.
        options = _with_sides_exchanged(options)
    notes: list[Note] = []
    if given_points:
        points = _in_system_units(given_points, options)
    else:
        points, notes = load_pass_points(_without_list_columns(options))
    if most_pass_points and len(points.ids) > most_pass_points:
        raise LimitError(
            "there are {count:,} pass points, and the limit is {most:,}",
            code="limit-points",
            count=len(points.ids),
            most=most_pass_points,
        )
    new_table = make_table(points, recipe_from_options(options, points))
    notes += _unmatched_notes(*points.unmatched) + notes_on_weights(points, options)
    if new_table.mesh and options.weights == "sigma":
        notes.append(_FILTERED_BY_WEIGHTS)
    return new_table, notes


def _refuse_via(options: Options) -> None:
    if options.via:
        raise UsageError("give via or pass_points, not both", code="bad-option")


def _with_sides_exchanged(options: Options) -> Options:
    return replace(
        options,
        source=options.target,
        target=options.source,
        source_offset=options.target_offset,
        target_offset=options.source_offset,
        source_unit=options.target_unit,
        target_unit=options.source_unit,
    )


def _without_list_columns(options: Options) -> Options:
    """Return the options without the columns that they name in the list to be transformed, which is another file."""
    system_column = "none" if options.system_column else None
    return replace(options, east=(), north=(), zone_column=None, system_column=system_column)


def _in_system_units(points: PassPoints, options: Options) -> PassPoints:
    """Return the pass points without the offsets and units that the options give for their two sides."""
    source_area, target_area = expected_areas_of(options)
    source = complex_from(*source_area.to_system_units(points.source.imag, points.source.real))
    target = complex_from(*target_area.to_system_units(points.target.imag, points.target.real))
    return replace(points, source=source, target=target)


def open_uploaded_table(options: Options) -> Via | None:
    """Return the table whose file was uploaded in place of pass points, or None if the upload is something else."""
    upload = options.pass_points[0] if len(options.pass_points) == 1 else None
    if not isinstance(upload, Upload) or not re.match(rb'\s*\{\s*"format_version"', upload.data):
        return None
    _refuse_via(options)
    try:
        document = json.loads(upload.data)
        verify(document)
        if not all(map(_is_safe_definition, read_system_definitions(document))):
            raise DataError("a table that is sent must name its systems by codes", code="bad-table")
        return table_from_document(REQUEST_TABLE_NAME, document)
    except PasspunktError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DataError("the table that was sent is damaged", code="damaged") from None


def _is_safe_definition(definition: str) -> bool:
    """Return whether a system is a code or a plain PROJ string. A stranger's must name no file for PROJ to open."""
    if is_code(definition):
        return True
    is_proj_string = re.fullmatch(r"\+proj=[-+=\w. ]* \+type=crs", definition) is not None
    return is_proj_string and not re.search("init|grid|file|model", definition)


def notes_for_new_table(document: Document) -> list[Note]:
    """Return what the maker of a new mesh or fit must look at: suspects, unmatched ids, faults and cautions."""
    record = BuildRecord.parse(document)
    notes: list[Note] = []
    if record.suspects:
        notes.append(
            WarningNote(
                "suspect pass points, kept (drop one with --exclude): {suspects}",
                code="suspects-kept",
                suspects=quoted_list(record.suspect_ids),
            )
        )
    notes += _unmatched_notes(record.only_in_old_list, record.only_in_new_list)
    if record.remeasured:
        notes.append(_remeasured_note(record.remeasured))
    if record.kind == "mesh":
        notes += _mesh_notes(MeshRecord.parse(document), record.is_weighted)
    return notes + record.cautions


def _unmatched_notes(only_old: Sequence[str], only_new: Sequence[str]) -> list[Note]:
    notes = []
    if only_old:
        notes.append(Note("ids only in the old list, left out: {old}", code="unmatched-ids", old=quoted_list(only_old)))
    if only_new:
        notes.append(Note("ids only in the new list, left out: {new}", code="unmatched-ids", new=quoted_list(only_new)))
    return notes


def _remeasured_note(points: list[RemeasuredPoint]) -> Note:
    entries = []
    for point in points[:MAX_LISTED]:
        distinct_ids = dict.fromkeys((point.first_id, point.later_id))
        entries.append(f"{quoted_list(distinct_ids)} by {point.gap * 1000:.0f} mm")
    return WarningNote(
        "measured twice, and counted twice; the readings differ: {listed}",
        code="measured-twice",
        listed=", ".join(entries),
    )


def _mesh_notes(record: MeshRecord, is_weighted: bool) -> list[Note]:
    notes = []
    if is_weighted:
        notes.append(_FILTERED_BY_WEIGHTS)
    if record.steps:
        steps = quoted_list(" - ".join(side) for side in record.steps)
        notes.append(WarningNote("steps: {steps}", code="mesh-steps", steps=steps))
    if record.folds:
        folds = quoted_list(" - ".join(triangle) for triangle in record.folds)
        notes.append(WarningNote("folded triangles: {folds}", code="fold", folds=folds))
    return notes


def notes_on_weights(points: PassPoints, options: Options) -> list[Note]:
    """Return a note if weights move the pass points unasked, or if there are sigmas and they are not used."""
    is_collocated = options.residuals is None and recipe_from_options(options, points).residuals == "collocation"
    if is_collocated and options.model not in (None, "mesh"):
        note = Note(
            "with weights the residuals are collocated, so the pass points move and do not keep their coordinates; "
            "with {advice} they keep them",
            code="filtered",
            advice=advice("residuals", "distance"),
        )
        return [note]
    return _unused_sigma_notes(points, options)


def _unused_sigma_notes(points: PassPoints, options: Options) -> list[Note]:
    """Return a note if the pass points have sigmas that differ, and the options do not weight them."""
    if points.variances is None or options.weights == "sigma":
        return []
    variances = points.variances[np.isfinite(points.variances)]
    if len(variances) == 0 or variances.max() <= EQUAL_VARIANCE_RATIO * variances.min():
        return []
    return [
        Note(
            "the pass points have sigmas that differ, and all count alike; {advice} weights them",
            code="sigmas-unused",
            advice=advice("weights", "sigma"),
        )
    ]

"""Join fields from their files: for the command and Python, and from point lists for recipes."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import FilePath
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.formats.lists.small_lists import PointList
from passpunkt.offline.fitting import EQUAL_VARIANCE_RATIO
from passpunkt.offline.networks import read_list_or_network
from passpunkt.options import Options
from passpunkt.options.declaration import refuse_unknown
from passpunkt.options.groups import LIST_OPTIONS
from passpunkt.survey.fields import SurveyField, join_fields
from passpunkt.survey.records import JoinedFields, publish_warnings, with_warnings_only
from passpunkt.vias.catalogue import shipped_catalogue


def join(
    fields: Sequence[FilePath],
    fixed: FilePath,
    *,
    keep_scale: Iterable[FilePath] = (),
    strict: bool = False,
    quiet: bool = False,
    **columns: str | None,
) -> JoinedFields:
    r"""Join the parts of a survey to each other and to fixed points, by one similarity each (Finsterwalder 1915).

    Points are matched by id. Shared points are averaged, and fixed points are kept.

    Parameters
    ----------
    fields : sequence of str or path
        The parts, each in its own axes. A part is a point list, or a network (a gama-local file or a folder of
        tables), which is adjusted first. Each needs at least two shared or fixed points.
    fixed : str or path
        The points to join the fields to, as a point list or a network.
    keep_scale : iterable of str or path, optional
        The fields that have a measured base and keep their scale, each by its path, its file's name, or that
        name's stem.
    strict : bool, default False
        Raise a `DataError` in place of a result that would have a warning.
    quiet : bool, default False
        Leave out all notes but the warnings.
    **columns : str, optional
        ``east``, ``north``, ``encoding``, ``decimal_mark`` and ``literal`` say how to read the point lists, where that
        is needed. ``weights`` is "equal" (the default), or "sigma" to weight each position by its own sigma.

    Returns
    -------
    dict
        What ``passpunkt join --json`` prints, in metres and radians: the joined ``points``, each similarity with its
        errors in ``fields``, the ``residuals``, the ``redundancy``, the error ``sigma`` of one coordinate, the
        ``likeliest_bad_point``, and the notes as ``warnings``, with the level of each in ``remarks``.

    Raises
    ------
    UsageError
        If a file is given twice, `keep_scale` names no field, or an option has a wrong value.
    DataError
        If a file is malformed, fields hang by fewer than two points, a field shrinks to a point as a mirrored one
        does, or weights are asked for and a sigma is missing.
    TypeError
        If a keyword is unknown.
    OSError
        If a file cannot be read.

    Examples
    --------
    Two fields share the points P and Q, and each holds one of the fixed points:

    >>> import pathlib, tempfile
    >>> import passpunkt
    >>> lists = {
    ...     "west.csv": "id,east,north\nA,0,0\nP,100,50\nQ,100,-50\n",
    ...     "east.csv": "id,east,north\nB,100,0\nP,0,50\nQ,0,-50\n",
    ...     "fixed.csv": "id,east,north\nA,1000,5000\nB,1200,5000\n",
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     west, east, fixed = paths = [pathlib.Path(folder, name) for name in lists]
    ...     for path in paths:
    ...         _ = path.write_text(lists[path.name])
    ...     results = passpunkt.join([west, east], fixed)
    >>> [(point["id"], round(point["east"], 3), round(point["north"], 3)) for point in results["points"][2:]]
    [('P', 1100.0, 5050.0), ('Q', 1100.0, 4950.0)]
    """
    refuse_unknown("join", columns, (*LIST_OPTIONS, *Options.declared("weights")))
    options = Options.of({**columns, "strict": strict, "quiet": quiet}, shipped_catalogue())
    paths_by_name = _name_fields(fields)
    point_lists = {name: read_list_or_network(path, options=options) for name, path in paths_by_name.items()}
    names_to_keep = _resolve_field_names(keep_scale, paths_by_name)
    fixed_points = read_list_or_network(fixed, options=options)
    results = join_point_lists(point_lists, fixed_points, names_to_keep, options.weights == "sigma")
    results = publish_warnings(results, options.strict)
    return with_warnings_only(results) if options.quiet else results


def _name_fields(paths: Sequence[FilePath]) -> dict[str, FilePath]:
    """Return the paths by the names of their fields. That is the file's name, or its path where names repeat."""
    path_counts = Counter(Path(path).resolve() for path in paths)
    repeated_names = [path.name for path, count in path_counts.items() if count > 1]
    if repeated_names:
        raise UsageError("fields are given twice: {names}", code="bad-option", names=quoted_list(repeated_names))
    name_counts = Counter(Path(path).name for path in paths)
    paths_by_name = {}
    for path in paths:
        file_name = Path(path).name
        field_name = file_name if name_counts[file_name] == 1 else os.fspath(path)
        paths_by_name[field_name] = path
    return paths_by_name


def _resolve_field_names(aliases: Iterable[FilePath], paths_by_name: dict[str, FilePath]) -> list[str]:
    """Return the names of the fields that are given by stem, name or path. An unknown alias is returned as it is."""
    name_of_alias = {}
    for name, path in paths_by_name.items():
        for alias in (Path(path).stem, name, os.fspath(path)):
            name_of_alias[alias] = name
    return [name_of_alias.get(os.fspath(alias), os.fspath(alias)) for alias in aliases]


def join_point_lists(
    fields: Mapping[str, PointList], fixed: PointList, keep_scale: Iterable[str] = (), weighted: bool = False
) -> JoinedFields:
    """Join named point lists. Those in `keep_scale` keep their scale, and `weighted` uses the points' variances."""
    names_to_keep = set(keep_scale)
    unknown_names = names_to_keep - fields.keys()
    if unknown_names:
        raise UsageError(
            "there is no field {unknown} to keep its scale; the fields are {fields}",
            code="bad-option",
            unknown=quoted_list(sorted(unknown_names)),
            fields=quoted_list(fields),
        )
    variances = _positive_variances(fields.values())
    notes = [note for point_list in (*fields.values(), fixed) for note in point_list.notes]
    if not weighted and len(variances) and variances.max() > EQUAL_VARIANCE_RATIO * variances.min():
        notes.append(
            Note(
                "the points have sigmas that differ, and all count alike; {advice} weights them",
                code="sigmas-unused",
                advice=advice("weights", "sigma"),
            )
        )

    survey_fields = []
    for name, point_list in fields.items():
        points = point_list.positions_by_id()
        field_variances = _variances_for_weights(name, point_list, variances) if weighted else None
        survey_fields.append(SurveyField(name, points, name in names_to_keep, field_variances))
    return join_fields(survey_fields, fixed.positions_by_id()) | {"warnings": notes}


def _positive_variances(point_lists: Iterable[PointList]) -> Floats:
    """Return all variances in these lists that are given and not zero."""
    given = [point_list.variances for point_list in point_lists if point_list.variances is not None]
    variances = np.concatenate([np.empty(0), *given])
    return variances[variances > 0]


def _variances_for_weights(name: str, field: PointList, positive_variances: Floats) -> list[float]:
    """Return one variance for each id of a field. A variance of zero is raised to the least positive one."""
    if field.variances is None or np.isnan(field.variances).any() or not len(positive_variances):
        raise DataError(
            "weights need a sigma for each point, and {name} lacks some", code="no-sigmas", name=quoted(name)
        )
    variances = np.maximum(field.variances, positive_variances.min()).tolist()
    variance_of_id = dict(zip(field.ids, variances, strict=True))
    return list(variance_of_id.values())

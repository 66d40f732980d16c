"""Join fields, from their files."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from passpunkt.errors import UsageError
from passpunkt.files import FilePath
from passpunkt.formats.lists.whole import PointList
from passpunkt.notes import named
from passpunkt.options import ReadOptions
from passpunkt.options.declaration import refuse_unknown
from passpunkt.options.groups import LIST_COLUMNS
from passpunkt.survey.fields import SurveyField, join_fields
from passpunkt.survey.records import Joined, released
from passpunkt.tables.catalogue import shipped_catalogue
from passpunkt.workshop.networks import points_of


def join_lists(fields: Mapping[str, PointList], fixed: PointList, keep_scale: Iterable[str] = ()) -> Joined:
    keeping = set(keep_scale)
    if unknown := keeping - fields.keys():
        raise UsageError(
            "there is no field {unknown} to keep its scale; the fields are {fields}",
            code="bad-option",
            unknown=named(sorted(unknown)),
            fields=named(fields),
        )
    results = join_fields(
        [SurveyField(name, field.by_id(), name in keeping) for name, field in fields.items()], fixed.by_id()
    )
    return results | {"warnings": [note for one in (*fields.values(), fixed) for note in one.notes]}


def _field_names(paths: Sequence[FilePath]) -> list[str]:
    """A field is named by its file's name, or by its path where names repeat."""
    names = Counter(Path(path).name for path in paths)
    if twice := [path for path, count in Counter(Path(path).resolve() for path in paths).items() if count > 1]:
        raise UsageError("fields are given twice: {names}", code="bad-option", names=named(path.name for path in twice))
    return [Path(path).name if names[Path(path).name] == 1 else os.fspath(path) for path in paths]


def join(
    fields: Sequence[FilePath], fixed: FilePath, *, keep_scale: Iterable[FilePath] = (), **columns: str | None
) -> Joined:
    """Join fields (point lists or networks) to each other and to the fixed points, and return what
    `passpunkt join --json` prints. `keep_scale` names fields by path, name or stem. `east`, `north`,
    `encoding` and `decimal_mark` say how to read the lists, where that is needed."""
    refuse_unknown("join", columns, LIST_COLUMNS)
    options, names = ReadOptions.of(columns, shipped_catalogue()), _field_names(fields)
    aliases = {
        alias: name
        for path, name in zip(fields, names, strict=True)
        for alias in (Path(path).stem, name, os.fspath(path))
    }
    lists = {name: points_of(path, options=options) for path, name in zip(fields, names, strict=True)}
    keeping = [aliases.get(os.fspath(one), os.fspath(one)) for one in keep_scale]
    return released(join_lists(lists, points_of(fixed, options=options), keeping))

"""Join fields, from their files."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import FilePath
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.formats.lists.whole import PointList
from passpunkt.offline.networks import points_of
from passpunkt.options import Options
from passpunkt.options.declaration import refuse_unknown
from passpunkt.options.groups import LIST_COLUMNS
from passpunkt.survey.fields import SurveyField, join_fields
from passpunkt.survey.records import Joined, released
from passpunkt.vias.catalogue import shipped_catalogue


def join_lists(
    fields: Mapping[str, PointList], fixed: PointList, keep_scale: Iterable[str] = (), weighted: bool = False
) -> Joined:
    keeping = set(keep_scale)
    if unknown := keeping - fields.keys():
        raise UsageError(
            "there is no field {unknown} to keep its scale; the fields are {fields}",
            code="bad-option",
            unknown=quoted_list(sorted(unknown)),
            fields=quoted_list(fields),
        )
    known = np.concatenate(
        [np.empty(0), *(field.variances for field in fields.values() if field.variances is not None)]
    )
    known, notes = known[known > 0], [note for one in (*fields.values(), fixed) for note in one.notes]
    if not weighted and len(known) and known.max() > 1.01 * known.min():
        notes.append(
            Note(
                "the points have sigmas that differ, and all count alike; {advice} weights them",
                code="sigmas-unused",
                advice=advice("weights", "sigma"),
            )
        )

    def variances(name: str, field: PointList) -> list[float] | None:
        if not weighted:
            return None
        if field.variances is None or np.isnan(field.variances).any() or not len(known):
            raise DataError(
                "weights need a sigma for each point, and {name} lacks some", code="no-sigmas", name=quoted(name)
            )
        return list(dict(zip(field.ids, np.maximum(field.variances, known.min()).tolist(), strict=True)).values())

    own = [SurveyField(name, field.by_id(), name in keeping, variances(name, field)) for name, field in fields.items()]
    return join_fields(own, fixed.by_id()) | {"warnings": notes}


def _field_names(paths: Sequence[FilePath]) -> list[str]:
    """A field is named by its file's name, or by its path where names repeat."""
    names = Counter(Path(path).name for path in paths)
    if twice := [path for path, count in Counter(Path(path).resolve() for path in paths).items() if count > 1]:
        raise UsageError(
            "fields are given twice: {names}", code="bad-option", names=quoted_list(path.name for path in twice)
        )
    return [Path(path).name if names[Path(path).name] == 1 else os.fspath(path) for path in paths]


def join(
    fields: Sequence[FilePath], fixed: FilePath, *, keep_scale: Iterable[FilePath] = (), **columns: str | None
) -> Joined:
    """Join fields (point lists or networks) to each other and to the fixed points, and return what
    `passpunkt join --json` prints. `keep_scale` names fields by path, name or stem. `east`, `north`,
    `encoding` and `decimal_mark` say how to read the lists, where that is needed. `weights` is equal or sigma."""
    refuse_unknown("join", columns, (*LIST_COLUMNS, *Options.declared("weights")))
    options, names = Options.of(columns, shipped_catalogue()), _field_names(fields)
    aliases = {
        alias: name
        for path, name in zip(fields, names, strict=True)
        for alias in (Path(path).stem, name, os.fspath(path))
    }
    lists = {name: points_of(path, options=options) for path, name in zip(fields, names, strict=True)}
    keeping = [aliases.get(os.fspath(one), os.fspath(one)) for one in keep_scale]
    return released(join_lists(lists, points_of(fixed, options=options), keeping, options.weights == "sigma"))

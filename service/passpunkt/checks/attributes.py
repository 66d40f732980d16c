"""Attributes are never changed. Those that repeat a feature's coordinates get a note."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from passpunkt.core.arrays import LARGEST, Floats
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.crs import System
from passpunkt.text import names

SAMPLE = 100
"""Features that are looked at."""
_NUMBER = re.compile(r"-?[0-9]{1,10}(?:[.,][0-9]+)?")
_NEAR = 2.0
"""Metres. An attribute may be rounded."""


_OWN_IDS = (
    "flurst.*kenn.*|flstkennz|nationalcadastralreference|egrid|egrisegrid",
    "parcel.*|flurst.*|parzelle.*",
    "id|nr|nummer|number|label|name",
)
"""Names of the attribute that tells a parcel, the surest first."""


def own_id(row: Mapping[str, object]) -> str | None:
    filled = {"".join(names.words(name)): str(value).strip() for name, value in row.items() if value not in (None, "")}
    return next(
        (value[:60] for wanted in _OWN_IDS for name, value in filled.items() if re.fullmatch(wanted, name)), None
    )


def numbers_in(value: object) -> list[float]:
    if isinstance(value, int | float):
        return [float(value)] if abs(value) < LARGEST else []
    text = "" if isinstance(value, bytes) else str(value)[:200]
    return [float(number.replace(",", ".")) for number in _NUMBER.findall(text)[:4]]


def repeats(values: Iterable[float], box: Sequence[float], unit: float) -> bool:
    """Whether a number lies within a box, along either axis. Small whole numbers do that by chance."""
    near = _NEAR / unit
    telling = (value for value in values if abs(value) > 1000 or value % 1)
    return any(box[axis] - near <= value <= box[axis + 2] + near for value in telling for axis in (0, 1))


def repeating(name: str, system: System | None, rows: Sequence[Mapping[str, object]], boxes: Floats) -> list[Note]:
    """`boxes` are those of the rows' features before they moved."""
    unit, found = system.unit if system else 1.0, []
    pairs = [(row, box) for row, box in zip(rows, boxes.tolist(), strict=False) if not np.isnan(box[0])]
    for column in list(dict.fromkeys(column for row, _ in pairs for column in row))[:500]:
        values = [(numbers, box) for row, box in pairs if (numbers := numbers_in(row.get(column)))]
        said = names.meaning(column)
        by_name = said and (len(said.axis) > 1 or any(abs(numbers[0]) > 10_000 for numbers, _ in values))
        if values and (by_name or 2 * sum(repeats(numbers, box, unit) for numbers, box in values) > len(values)):
            found.append(column)
    note = Note(
        "attributes of {name} hold coordinates, and were left alone: {found}",
        code="attributes-left",
        name=quoted(name),
        found=quoted_list(found),
    )
    return [note] if found else []

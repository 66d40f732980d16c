"""Read a network from two plain tables: its points, and its observations."""

from collections.abc import Callable

import numpy as np

from passpunkt.core.arrays import LARGEST
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.formats.lists.sheets import Sheet, read_sheet
from passpunkt.offline.angles import UNITS, sexagesimal
from passpunkt.survey.network import model
from passpunkt.survey.network.model import NetworkBuilder

_SIGMA = "sigma stdev standardabweichung"
_POINT_COLUMNS = {"id": "id", "east": "east", "north": "north", "role": "role rolle art", "sigma": _SIGMA}
_POINT_COLUMNS["height"] = "height heightm hohe hoehe h z elevation"
_OBSERVATION_COLUMNS = {
    "kind": "kind type art",
    "from": "from station standpunkt von",
    "to": "to target zielpunkt ziel nach",
    "back": "back backsight ruckblick",
    "value": "value wert messwert",
    "sigma": _SIGMA,
    "set": "set satz",
    "unit": "unit einheit",
    "instrument_height": "instrumentheight instrumentenhohe instrumentenhoehe ih hi",
    "target_height": "targetheight zielhohe zielhoehe reflektorhohe reflektorhoehe th ht",
}
_ROLES = {"fixed": model.FIXED, "fest": model.FIXED, "new": model.NEW, "neu": model.NEW, "datum": model.DATUM}
_TAKEN = ("direction", "angle", "azimuth", "distance", "slope", "zenith", "dh")
_GERMAN = ("richtung", "winkel", "azimut", "strecke", "schrägstrecke", "zenitwinkel", "höhenunterschied")
_KINDS = {word: model.KINDS.index(name) for name, other in zip(_TAKEN, _GERMAN, strict=True) for word in (name, other)}


def _number(sheet: Sheet, values: dict[str, np.ndarray], name: str, row: int) -> float:
    if not abs(values[name][row]) < LARGEST:
        raise DataError(
            "{name} is {cells}, which is not a number as its column writes them",
            code="bad-network",
            name=name,
            cells=quoted(sheet.cells[name][row]),
        )
    return float(values[name][row])


def _each_row(sheet: Sheet, read: Callable[[int], None]) -> None:
    for row, line in enumerate(sheet.lines):
        try:
            read(row)
        except DataError as error:
            raise error.at(f"line {line}") from None


def _unused(sheet: Sheet) -> list[Note]:
    return (
        [Note("these columns were not read: {unused}", code="unused-input", unused=quoted_list(sheet.unused))]
        if sheet.unused
        else []
    )


def add_points(builder: NetworkBuilder, data: bytes) -> list[Note]:
    """`id,east,north,height,role`, and `sigma` in millimetres where the coordinates are observations.
    The role holds for what is given; the rest of a point is new. Returns notes."""
    sheet = read_sheet(data, _POINT_COLUMNS, ("id", "role"))
    values = {name: sheet.numbers(name) for name in ("east", "north", "height", "sigma")}
    if not any(sheet.cells["east"] + sheet.cells["height"]) and sheet.unused:
        raise DataError(
            "found no columns east and north, nor height, but {unused}",
            code="no-columns",
            unused=quoted_list(sheet.unused),
        )

    def read(row: int) -> None:
        cell = {name: cells[row] for name, cells in sheet.cells.items()}
        if not (name := cell["id"]) or name in builder.index:
            raise DataError("the id {name} is empty or given twice", code="bad-network", name=quoted(name))
        if not (role := _ROLES.get(cell["role"].lower())):
            raise DataError(
                "the role is {role}; it must be fixed, new or datum", code="bad-network", role=quoted(cell["role"])
            )
        height = _number(sheet, values, "height", row) if cell["height"] else None
        placed = cell["east"] or cell["north"] or (cell["sigma"] and height is None)
        z = complex(_number(sheet, values, "north", row), _number(sheet, values, "east", row)) if placed else None
        builder.point(
            name, z, role if placed or height is None else model.NEW, height, model.NEW if height is None else role
        )
        observed = {} if z is None else {model.EAST: z.imag, model.NORTH: z.real}
        for kind, value in (
            (observed | ({} if height is None else {model.HEIGHT: height})).items() if cell["sigma"] else ()
        ):
            builder.weigh_one(builder.observe(kind, name, name, value), _number(sheet, values, "sigma", row) / 1000)

    _each_row(sheet, read)
    return _unused(sheet)


def add_observations(builder: NetworkBuilder, data: bytes, angles: str | None) -> list[Note]:
    """`kind,from,to,value,sigma`, with `back` for angles, and `set`, `unit`, `instrument_height` and `target_height`
    where needed. A point that the table of points does not list is a new one. Returns notes."""
    sheet = read_sheet(data, _OBSERVATION_COLUMNS, ("kind", "from", "to", "value", "sigma"))
    values = {name: sheet.numbers(name) for name in ("value", "sigma", "instrument_height", "target_height")}
    sets: dict[tuple[str, str], int] = {}

    def read(row: int) -> None:
        cell = {name: cells[row] for name, cells in sheet.cells.items()}
        if (kind := _KINDS.get(cell["kind"].lower())) is None:
            raise DataError(
                "the kind is {kind}; it must be one of {taken}",
                code="bad-network",
                kind=quoted(cell["kind"]),
                taken=", ".join(_TAKEN),
            )
        ends = [cell["from"], cell["to"], *([cell["back"]] if kind == model.ANGLE else [])]
        if not all(ends):
            if kind == model.ANGLE:
                raise DataError("the angle needs from, to and back", code="bad-network")
            raise DataError("the {kind} needs from, to", code="bad-network", kind=model.KINDS[kind])
        degrees, unit = sexagesimal(cell["value"]), cell["unit"].lower()
        if kind not in model.ANGULAR:
            if unit not in ("", "m"):
                raise DataError("a length is in metres, not {unit}", code="bad-network", unit=quoted(unit))
            degrees, (size, small) = None, (1.0, 0.001)
        elif (unit := "deg" if degrees is not None else unit or angles or "") in UNITS:
            size, small = UNITS[unit]
        else:
            raise DataError(
                "is {value} in gon or degrees? Say gon or deg in a unit column, or with --angles",
                code="bad-network",
                value=quoted(cell["value"]),
            )
        value = size * (_number(sheet, values, "value", row) if degrees is None else degrees)
        low, high = (
            _number(sheet, values, name, row) if cell[name] else 0.0 for name in ("instrument_height", "target_height")
        )
        if kind == model.DH and (low or high):
            raise DataError(
                "a dh runs from mark to mark, and takes no height of instrument or target", code="bad-network"
            )
        for end in ends:
            if end not in builder.index:
                builder.point(end, role=model.NEW, height_role=model.NEW)
        group = sets.setdefault((cell["from"], cell["set"]), len(sets)) if kind == model.DIRECTION else -1
        number = builder.observe(
            kind, ends[0], ends[1], value, ends[2] if ends[2:] else None, group, unit == "gon", (low, high)
        )
        builder.weigh_one(number, _number(sheet, values, "sigma", row) * small)

    _each_row(sheet, read)
    return _unused(sheet)

"""Read a network from two plain tables: its points, and its observations."""

from collections.abc import Callable

import numpy as np

from passpunkt.errors import DataError, quoted
from passpunkt.formats.lists.sheets import Sheet, read_sheet
from passpunkt.survey.network import model
from passpunkt.survey.network.model import NetworkBuilder
from passpunkt.workshop.angles import UNITS, sexagesimal

_SIGMA = "sigma stdev standardabweichung"
_POINT_COLUMNS = {"id": "id", "east": "east", "north": "north", "role": "role rolle art", "sigma": _SIGMA}
_OBSERVATION_COLUMNS = {
    "kind": "kind type art",
    "from": "from station standpunkt von",
    "to": "to target zielpunkt ziel nach",
    "back": "back backsight ruckblick",
    "value": "value wert messwert",
    "sigma": _SIGMA,
    "set": "set satz",
    "unit": "unit einheit",
}
_ROLES = {"fixed": model.FIXED, "fest": model.FIXED, "new": model.NEW, "neu": model.NEW, "datum": model.DATUM}
_KINDS = {"richtung": "direction", "winkel": "angle", "azimut": "azimuth", "strecke": "distance"}


def _number(sheet: Sheet, values: dict[str, np.ndarray], name: str, row: int) -> float:
    if not abs(values[name][row]) < 1e12:
        raise DataError(f"{name} is {quoted(sheet.cells[name][row])}, which is not a number as its column writes them")
    return float(values[name][row])


def _each_row(sheet: Sheet, read: Callable[[int], None]) -> None:
    for row, line in enumerate(sheet.lines):
        try:
            read(row)
        except DataError as error:
            raise DataError(f"line {line}: {error}") from None


def add_points(builder: NetworkBuilder, data: bytes) -> None:
    """`id,east,north,role`, and `sigma` in millimetres where the coordinates are observations."""
    sheet = read_sheet(data, _POINT_COLUMNS, ("id", "east", "north", "role"))
    values = {name: sheet.numbers(name) for name in ("east", "north", "sigma")}

    def read(row: int) -> None:
        cell = {name: cells[row] for name, cells in sheet.cells.items()}
        if not cell["id"] or cell["id"] in builder.index:
            raise DataError(f"the id {quoted(cell['id'])} is empty or given twice")
        if cell["role"].lower() not in _ROLES:
            raise DataError(f"the role is {quoted(cell['role'])}; it must be fixed, new or datum")
        given = cell["east"] or cell["north"] or cell["sigma"]
        z = complex(_number(sheet, values, "north", row), _number(sheet, values, "east", row)) if given else None
        builder.point(cell["id"], z, _ROLES[cell["role"].lower()])
        if z is not None and cell["sigma"]:
            sigma = _number(sheet, values, "sigma", row) / 1000
            for kind, value in ((model.EAST, z.imag), (model.NORTH, z.real)):
                builder.weigh_one(builder.observe(kind, cell["id"], cell["id"], value), sigma)

    _each_row(sheet, read)


def add_observations(builder: NetworkBuilder, data: bytes, angles: str | None) -> None:
    """`kind,from,to,value,sigma`, with `back` for angles, and `set` and `unit` where needed.
    A point that the table of points does not list is a new one."""
    sheet = read_sheet(data, _OBSERVATION_COLUMNS, ("kind", "from", "to", "value", "sigma"))
    values = {name: sheet.numbers(name) for name in ("value", "sigma")}
    sets: dict[tuple[str, str], int] = {}

    def read(row: int) -> None:
        cell = {name: cells[row] for name, cells in sheet.cells.items()}
        name = _KINDS.get(cell["kind"].lower(), cell["kind"].lower())
        if name not in model.KINDS[: model.DISTANCE + 1]:
            raise DataError(
                f"the kind is {quoted(cell['kind'])}; a plane network takes direction, angle, azimuth and distance"
            )
        kind = model.KINDS.index(name)
        ends = [cell["from"], cell["to"], *([cell["back"]] if kind == model.ANGLE else [])]
        if not all(ends):
            raise DataError(f"the {name} needs from, to{' and back' if kind == model.ANGLE else ''}")
        degrees, unit = sexagesimal(cell["value"]), cell["unit"].lower()
        if kind == model.DISTANCE:
            if unit not in ("", "m"):
                raise DataError(f"a distance is in metres, not {quoted(unit)}")
            degrees, (size, small) = None, (1.0, 0.001)
        elif (unit := "deg" if degrees is not None else unit or angles or "") in UNITS:
            size, small = UNITS[unit]
        else:
            raise DataError(
                f"is {quoted(cell['value'])} in gon or degrees? Say gon or deg in a unit column, or with --angles"
            )
        value = size * (_number(sheet, values, "value", row) if degrees is None else degrees)
        for end in ends:
            if end not in builder.index:
                builder.point(end, role=model.NEW)
        group = sets.setdefault((cell["from"], cell["set"]), len(sets)) if kind == model.DIRECTION else -1
        sigma = _number(sheet, values, "sigma", row) * small
        builder.weigh_one(builder.observe(kind, ends[0], ends[1], value, ends[2] if ends[2:] else None, group), sigma)

    _each_row(sheet, read)

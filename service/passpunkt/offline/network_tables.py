"""Read a network from two plain tables: its points, and its observations. Titles and words may be German."""

from collections.abc import Callable
from typing import NamedTuple

from passpunkt.core.arrays import LARGEST_COORDINATE, Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.formats.lists.named_tables import NamedTable, read_named_table
from passpunkt.offline.angles import DEGREE, GON, METRE, ObservationUnit, parse_sexagesimal
from passpunkt.survey.network import model
from passpunkt.survey.network.builder import NetworkBuilder

# Each column with the titles that it may have.
_SIGMA_TITLES = "sigma stdev standardabweichung"
_POINT_COLUMNS = {
    "id": "id",
    "east": "east",
    "north": "north",
    "role": "role rolle art",
    "sigma": _SIGMA_TITLES,
    "height": "height heightm hohe hoehe h z elevation",
}
_OBSERVATION_COLUMNS = {
    "kind": "kind type art",
    "from": "from station standpunkt von",
    "to": "to target zielpunkt ziel nach",
    "back": "back backsight ruckblick",
    "value": "value wert messwert",
    "sigma": _SIGMA_TITLES,
    "set": "set satz",
    "unit": "unit einheit",
    "instrument_height": "instrumentheight instrumentenhohe instrumentenhoehe ih hi",
    "target_height": "targetheight zielhohe zielhoehe reflektorhohe reflektorhoehe th ht",
}
_ROLES = {"fixed": model.FIXED, "fest": model.FIXED, "new": model.NEW, "neu": model.NEW, "datum": model.DATUM}
_GERMAN_KINDS = {
    "richtung": model.DIRECTION,
    "winkel": model.ANGLE,
    "azimut": model.AZIMUTH,
    "strecke": model.DISTANCE,
    "schrägstrecke": model.SLOPE_DISTANCE,
    "zenitwinkel": model.ZENITH_ANGLE,
    "höhenunterschied": model.HEIGHT_DIFFERENCE,
}
_ENGLISH_KINDS = {model.KIND_NAMES[kind]: kind for kind in _GERMAN_KINDS.values()}
_KINDS = _ENGLISH_KINDS | _GERMAN_KINDS
_ANGLE_UNITS = {"gon": GON, "deg": DEGREE}


class _Row(NamedTuple):
    """One row of a table."""

    cells: dict[str, str]
    """Its text in each column; empty where the table lacks that column."""
    numeric_columns: dict[str, Floats]
    """The numbers of the whole table, since a column as a whole decides its decimal mark."""
    row_index: int

    def number(self, column: str) -> float:
        """Return the number in a column, or refuse the cell."""
        value = self.numeric_columns[column][self.row_index]
        if not abs(value) < LARGEST_COORDINATE:
            raise DataError(
                "{name} is {cells}, which is not a number as its column writes them",
                code="bad-network",
                name=column,
                cells=quoted(self.cells[column]),
            )
        return float(value)

    def number_or_zero(self, column: str) -> float:
        """Return the number in a column, or 0 for an empty cell."""
        return self.number(column) if self.cells[column] else 0.0


def add_point_table(builder: NetworkBuilder, data: bytes) -> list[Note]:
    """Add a table of points to a network, and return a note on any columns that were not read.

    Its columns are `id,east,north,height,role`, and `sigma` in millimetres where the coordinates are observations.
    """
    sheet = read_named_table(data, _POINT_COLUMNS, ("id", "role"))
    numeric_columns = {name: sheet.numbers(name) for name in ("east", "north", "height", "sigma")}
    if not any(sheet.cells["east"] + sheet.cells["height"]) and sheet.unused_columns:
        raise DataError(
            "found no columns east and north, nor height, but {unused}",
            code="no-columns",
            unused=quoted_list(sheet.unused_columns),
        )
    _read_rows(sheet, numeric_columns, lambda row: _add_point(builder, row))
    return _note_unused_columns(sheet)


def add_observation_table(builder: NetworkBuilder, data: bytes, angle_unit: str | None) -> list[Note]:
    """Add a table of observations to a network, and return a note on any columns that were not read.

    Its columns are `kind,from,to,value,sigma`, with `back` for angles, and `set`, `unit`, `instrument_height` and
    `target_height` where needed. `angle_unit` is gon or deg, for plain angles without a unit of their own. A point
    that the table of points does not list is a new one.
    """
    sheet = read_named_table(data, _OBSERVATION_COLUMNS, ("kind", "from", "to", "value", "sigma"))
    numeric_columns = {name: sheet.numbers(name) for name in ("value", "sigma", "instrument_height", "target_height")}
    set_numbers: dict[tuple[str, str], int] = {}
    _read_rows(sheet, numeric_columns, lambda row: _add_observation(builder, row, angle_unit, set_numbers))
    return _note_unused_columns(sheet)


def _read_rows(sheet: NamedTable, numeric_columns: dict[str, Floats], read_row: Callable[[_Row], None]) -> None:
    """Call a function for each row, and put the row's line before any refusal."""
    for index, line in enumerate(sheet.lines):
        cells = {name: column[index] for name, column in sheet.cells.items()}
        try:
            read_row(_Row(cells, numeric_columns, index))
        except DataError as error:
            raise error.at(Note("line {line}", code="place", line=line)) from None


def _note_unused_columns(sheet: NamedTable) -> list[Note]:
    if not sheet.unused_columns:
        return []
    return [
        Note("these columns were not read: {unused}", code="unused-input", unused=quoted_list(sheet.unused_columns))
    ]


def _add_point(builder: NetworkBuilder, row: _Row) -> None:
    """Add the point of a row. Its role holds for the coordinates that are given, and the rest of it is new."""
    cells = row.cells
    name = cells["id"]
    if not name or name in builder.point_of_id:
        raise DataError("the id {name} is empty or given twice", code="bad-network", name=quoted(name))
    role = _ROLES.get(cells["role"].lower())
    if not role:
        raise DataError(
            "the role is {role}; it must be fixed, new or datum", code="bad-network", role=quoted(cells["role"])
        )
    height = row.number("height") if cells["height"] else None
    position = None
    # A sigma needs some coordinate to belong to.
    if cells["east"] or cells["north"] or (cells["sigma"] and height is None):
        position = complex(row.number("north"), row.number("east"))

    has_only_height = position is None and height is not None
    position_role = model.NEW if has_only_height else role
    height_role = model.NEW if height is None else role
    builder.add_point(name, position, position_role, height, height_role)
    if cells["sigma"]:
        _add_observed_coordinates(builder, name, position, height, row.number("sigma") / 1000)


def _add_observed_coordinates(
    builder: NetworkBuilder, name: str, position: complex | None, height: float | None, sigma: float
) -> None:
    """Add those coordinates of a point that are given as observations, each with the same sigma in metres."""
    coordinates = {}
    if position is not None:
        coordinates[model.EAST] = position.imag
        coordinates[model.NORTH] = position.real
    if height is not None:
        coordinates[model.HEIGHT] = height
    for kind, value in coordinates.items():
        builder.set_sigma(builder.add_observation(kind, name, name, value), sigma)


def _add_observation(
    builder: NetworkBuilder, row: _Row, angle_unit: str | None, set_numbers: dict[tuple[str, str], int]
) -> None:
    """Add the observation of a row. `set_numbers` gathers a number for each pair of a station and a set's name."""
    kind = _read_kind(row)
    station, target, backsight = _read_ends(row, kind)
    value, unit = _read_value(row, kind, angle_unit)
    setup_heights = row.number_or_zero("instrument_height"), row.number_or_zero("target_height")
    if kind == model.HEIGHT_DIFFERENCE and any(setup_heights):
        raise DataError("a dh runs from mark to mark, and takes no height of instrument or target", code="bad-network")

    for name in (station, target, backsight):
        if name is not None:
            builder.add_new_point_if_unlisted(name)
    direction_set = model.NO_SET
    if kind == model.DIRECTION:
        direction_set = set_numbers.setdefault((station, row.cells["set"]), len(set_numbers))
    added_row = builder.add_observation(
        kind,
        station,
        target,
        unit.value * value,
        backsight=backsight,
        direction_set=direction_set,
        is_in_gon=unit is GON,
        setup_heights=setup_heights,
    )
    builder.set_sigma(added_row, row.number("sigma") * unit.sigma)


def _read_kind(row: _Row) -> int:
    kind = _KINDS.get(row.cells["kind"].lower())
    if kind is None:
        raise DataError(
            "the kind is {kind}; it must be one of {taken}",
            code="bad-network",
            kind=quoted(row.cells["kind"]),
            taken=", ".join(_ENGLISH_KINDS),
        )
    return kind


def _read_ends(row: _Row, kind: int) -> tuple[str, str, str | None]:
    """Return the ids of an observation's station, target and backsight. Only an angle has a backsight."""
    station, target = row.cells["from"], row.cells["to"]
    if kind == model.ANGLE:
        backsight = row.cells["back"]
        if not (station and target and backsight):
            raise DataError("the angle needs from, to and back", code="bad-network")
        return station, target, backsight
    if not (station and target):
        raise DataError("the {kind} needs from, to", code="bad-network", kind=model.KIND_NAMES[kind])
    return station, target, None


def _read_value(row: _Row, kind: int, angle_unit: str | None) -> tuple[float, ObservationUnit]:
    """Return an observation's number and its unit. Minutes and seconds make degrees, whatever the unit column says."""
    degrees = parse_sexagesimal(row.cells["value"])
    unit_name = row.cells["unit"].lower()
    if kind not in model.ANGULAR:
        if unit_name not in ("", "m"):
            raise DataError("a length is in metres, not {unit}", code="bad-network", unit=quoted(unit_name))
        return row.number("value"), METRE
    if degrees is not None:
        return degrees, DEGREE
    unit = _ANGLE_UNITS.get(unit_name or angle_unit or "")
    if unit is None:
        raise DataError(
            "is {value} in gon or degrees? Say gon or deg in a unit column, or with --angles",
            code="bad-network",
            value=quoted(row.cells["value"]),
        )
    return row.number("value"), unit

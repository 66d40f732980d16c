"""The options, in groups by what they bear on. A new option is a field here, and the code that uses it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from passpunkt.core.epochs import EARLIEST_EPOCH, LATEST_EPOCH
from passpunkt.core.errors import UsageError, refuse_warnings
from passpunkt.core.files import FilePath, Upload
from passpunkt.core.language import LANGUAGES
from passpunkt.core.notes import Note, quoted
from passpunkt.options.declaration import Option, OptionGroup, as_list, option

if TYPE_CHECKING:
    from passpunkt.crs import System
    from passpunkt.crs.gazetteer import Town
    from passpunkt.pipeline.via import Via
    from passpunkt.vias.catalogue import Catalogue

Offset = tuple[float, float]
"""What numbers carry on top of their system's east and north."""
NO_OFFSET = (0.0, 0.0)
FIT_MODELS = ("helmert", "rigid", "affine", "helmert3d", "height-shift", "height-plane", "height-surface")
MESH_METHODS = ("auto", "blass", "collocation", "linear")
_UNITS = ("m", "km", "cm", "mm", "ft", "us-ft")
_SYSTEM_AT_EPOCH = re.compile(r"(?i)((?:epsg:)?[0-9]{1,8}(?:[+ ][0-9]{1,8})?) ?@ ?([0-9]{4}(?:\.[0-9]*)?)")
_OFFSET_NUMBER = r"[-+]?[0-9]{1,9}(\.[0-9]*)?"


# The parsers import what they need when they run, so that the command starts without NumPy and pyproj.


def _read_system(declaration: Option, value: object, catalogue: "Catalogue") -> "System":
    return catalogue.system(value)


def _read_via(declaration: Option, value: object, catalogue: "Catalogue") -> "Via | None":
    """Return the via that a value names, a chain for a list of several, or None for an empty list."""
    members = [member for name in as_list(value) for member in catalogue.resolve(name).members()]
    if not members:
        return None
    from passpunkt.pipeline.chain import chain_of

    return chain_of(members)


def _read_towns(declaration: Option, value: object, catalogue: "Catalogue") -> "tuple[Town, ...]":
    """Return the towns of a name, or the position that a text or a pair gives as longitude and latitude."""
    from passpunkt.crs.gazetteer import find_towns

    return find_towns(",".join(map(str, as_list(value))))


def _read_number(declaration: Option, value: Any, least: float, most: float) -> float:
    """Return a value as a number, and refuse it unless it lies from `least` to `most`."""
    with suppress(TypeError, ValueError):
        number = float(value)
        if least <= number <= most:
            return number
    raise UsageError(
        "{option} is {value}; it must be a number from {least:g} to {most:g}",
        code="bad-option",
        option=declaration.name,
        value=quoted(value),
        least=least,
        most=most,
    )


def read_year(declaration: Option, value: object, catalogue: object = None) -> float:
    """Return an epoch as a decimal year."""
    return _read_number(declaration, value, EARLIEST_EPOCH, LATEST_EPOCH)


def read_sigma(declaration: Option, value: object, catalogue: object = None) -> float:
    """Return a standard deviation in metres, from a micrometre to a kilometre."""
    return _read_number(declaration, value, 1e-6, 1000)


def read_offset(declaration: Option, value: object, catalogue: object = None) -> Offset:
    """Return the offset in a text such as `3000000,0`, or in a pair of numbers."""
    parts = value.split(",") if isinstance(value, str) else as_list(value)
    if len(parts) != 2 or not all(re.fullmatch(_OFFSET_NUMBER, str(part).strip()) for part in parts):
        raise UsageError(
            "{option} is {value}; it must be two numbers, east and north, such as 3000000,0",
            code="bad-option",
            option=declaration.name,
            value=quoted(value),
        )
    return float(parts[0]), float(parts[1])


def _with_epoch_of_systems(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a caller's values with the epoch of a system such as `EPSG:7789@2010` as the option `epoch`."""
    values = dict(given)
    for side in ("source", "target"):
        match = _SYSTEM_AT_EPOCH.fullmatch(values[side]) if isinstance(values.get(side), str) else None
        if not match:
            continue
        values[side], year = match.groups()
        declaration = RouteOptions.declared("epoch")[0]
        if values.get("epoch") is not None and read_year(declaration, values["epoch"]) != float(year):
            raise UsageError(
                "{system} is at another epoch than {epoch}, and points are not moved from one epoch to another",
                code="bad-option",
                system=match[0],
                epoch=values["epoch"],
            )
        values["epoch"] = year
    return values


def _offset_option(side: str) -> Any:
    """Return the field for the offset of the `source` or of the `target`."""
    help = f"What the numbers carry on top of the {side} system's, such as 3000000,0."
    return option(help, hidden_default=NO_OFFSET, metavar="E,N", parse=read_offset)


def _column_option(help: str, is_repeated: bool = False) -> Any:
    """Return the field for an option that names a column of a list."""
    return option(help, metavar="COL", is_repeated=is_repeated)


@dataclass(frozen=True)
class RouteOptions(OptionGroup):
    """The options that bear on the steps from the source to the target."""

    source: "System | None" = option(
        "The system that the points are in, such as EPSG:31467.", metavar="SYS", parse=_read_system
    )
    target: "System | None" = option("The system that they go to.", metavar="SYS", parse=_read_system)
    via: "Via | None" = option(
        "The table, grid or operation to another survey, datum or height system; or none, or towgs84. Repeat it for a "
        "chain, in the order of travel, or separate links by commas. forward:NAME and inverse:NAME fix a direction.",
        metavar="NAME",
        is_repeated=True,
        parse=_read_via,
    )
    epoch: float | None = option(
        "When the points were measured, for an operation that depends on time.", metavar="YEAR", parse=read_year
    )
    inverse: bool = option("Run the table from its target to its source.", default=False)
    on_error: str = option(
        "Fail the whole job at a bad point, or flag the point, or drop it with its row or feature.",
        default="fail",
        choices=("fail", "flag", "drop"),
    )
    strict: bool = option("Refuse the job if it has any warning.", default=False)
    quiet: bool = option("Leave out all notes but the warnings.", default=False)
    mixed_zones: bool = option("Take each point's zone from its easting's zone number.", default=False)
    extrapolate: bool = option("Compute points beyond the reach of the pass points too, and mark them.", default=False)
    skip_area_check: bool = option("Do not test points against the system's area and zone number.", default=False)
    method: str = option(
        "Read a mesh from its table, or apply Blaß's formulas literally and show the working.",
        default="table",
        choices=("table", "blass", "blass-simple"),
    )
    source_offset: Offset = _offset_option("source")
    target_offset: Offset = _offset_option("target")
    source_unit: str | None = option("The unit of the numbers given, where it is not their system's.", choices=_UNITS)
    target_unit: str | None = option("The unit of the numbers written, likewise.", choices=_UNITS)

    @classmethod
    def of(cls, given: Mapping[str, Any], catalogue: "Catalogue") -> Self:
        return super().of(_with_epoch_of_systems(given), catalogue)

    def accept_notes(self, notes: Iterable[Note]) -> list[Note]:
        """Refuse a warning under `strict`, and return the notes for the result: under `quiet` only the warnings."""
        distinct = list(dict.fromkeys(notes))
        if self.strict:
            refuse_warnings(distinct)
        return [note for note in distinct if note.is_warning or not self.quiet]

    def route_values(self) -> dict[str, Any]:
        """Return the options that bear on the steps, by name. Those of any other group are left out."""
        return {option.name: getattr(self, option.name) for option in RouteOptions.declared()}

    @property
    def flags_bad_points(self) -> bool:
        """Whether a bad point is flagged, and does not fail the job."""
        return self.on_error == "flag"

    @property
    def drops_bad_points(self) -> bool:
        """Whether a row, feature or entity with a bad point is left out of the result, and does not fail the job."""
        return self.on_error == "drop"


@dataclass(frozen=True)
class WriteOptions(OptionGroup):
    """The options for writing a result, and for checking where it has landed."""

    decimals: int | None = option("Decimals of the coordinates written.", bounds=(0, 15), metavar="N")
    dialect: str = option(
        "Write the file as it came, or as UTF-8 with commas.", default="same", choices=("same", "standard")
    )
    accuracy: bool = option("Add each point's accuracy in metres to a file. JSON points always have it.", default=False)
    near: "tuple[Town, ...] | None" = option(
        "Refuse data that lies over 50 km from here: a town, such as 'Linz, AT', or LON,LAT.",
        metavar="PLACE",
        parse=_read_towns,
    )

    def decimals_for(self, geographic: bool, unit: str | None = None) -> int:
        """Return how many decimals to write: those asked for, or else enough for a tenth of a millimetre."""
        if self.decimals is not None:
            return self.decimals
        if geographic:
            return 10
        return 7 if unit == "km" else 4


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """The options for reading a list of points."""

    east: tuple[str, ...] = _column_option(
        "The column of east or longitude: its name, or its number from 1.", is_repeated=True
    )
    north: tuple[str, ...] = _column_option(
        "The column of north or latitude, likewise. Repeat both for more pairs.", is_repeated=True
    )
    height: str | None = _column_option("The column of heights, or of geocentric Z; or none.")
    epoch_column: str | None = _column_option("The column of each point's epoch, as a decimal year or a date.")
    encoding: str | None = option("The file's code page, such as cp1250, where the guess is wrong.", metavar="NAME")
    decimal_mark: str | None = option(
        "The decimal mark, where 1.234 could be read both ways.", choices=("point", "comma")
    )
    angles: str | None = option(
        "How degrees are spelt, coming and going. Packed is DD.MMSS, and NMEA is DDMM.mmmm.",
        choices=("decimal", "dms", "packed", "gon", "nmea"),
    )
    zone_column: str | None = _column_option("The column of each point's zone, such as 33 or 33U; or none.")
    system_column: str | None = _column_option("The column of each point's system, such as 31255 or M31; or none.")
    axes: str | None = option(
        "The order of the coordinates, where nothing else tells it.", choices=("east-north", "north-east")
    )
    literal: bool = option(
        "Read the numbers as they stand: ignore the units, hemispheres and systems that a list names.", default=False
    )
    override_source: bool = option("Take the source as given, whatever system the file declares.", default=False)
    sheet: str | None = option("A workbook's sheet. By default, every sheet that has coordinates.", metavar="NAME")
    separator: str | None = None
    """What parts the cells. Users cannot give it: it is known only for a list that was made of a workbook's sheet."""

    def __post_init__(self) -> None:
        if len(self.east) != len(self.north) or "" in self.east + self.north:
            raise UsageError("give both east and north for each pair, or neither", code="bad-option")

    @property
    def column_pairs(self) -> list[tuple[str, str]]:
        """The columns that the caller named, as pairs of east and north."""
        return list(zip(self.east, self.north, strict=True))

    @property
    def decimal_character(self) -> str | None:
        """The decimal mark as a character, if the caller named one."""
        return {"point": ".", "comma": ","}.get(self.decimal_mark or "")


@dataclass(frozen=True)
class PassPointOptions(OptionGroup):
    """The options for making a table from pass points."""

    model: str | None = option("What to make of the pass points.  [default: mesh]", choices=("mesh", *FIT_MODELS))
    residuals: str | None = option(
        "Spread a fit's residuals by 1/s², so that pass points keep their coordinates; or collocate them into a "
        "smooth field; or leave them.  [default: distance]",
        choices=("distance", "collocation", "none"),
    )
    weights: str | None = option(
        "Weight the points by their sigmas, or not.  [default: equal]", choices=("equal", "sigma")
    )
    sigma: float | None = option(
        "The a-priori sigma of one coordinate's difference, where the input has none.", metavar="M", parse=read_sigma
    )
    check: tuple[str, ...] = option(
        "Leave these points out, and report how the table serves them.", metavar="ID,...", is_repeated=True
    )
    exclude: tuple[str, ...] = option("Leave these pass points out.", metavar="ID,...", is_repeated=True)
    source_east: str | None = _column_option("The column of the pass points' source east.")
    source_north: str | None = _column_option("The column of the pass points' source north.")
    target_east: str | None = _column_option("The column of the pass points' target east.")
    target_north: str | None = _column_option("The column of the pass points' target north.")
    pass_points: Sequence[FilePath | Upload] = ()
    """One file of pass points, or the old list and the new one. Each interface takes files in its own way."""

    def refuse_if_stray(self) -> None:
        """Refuse the options of this group that were given. Call it for a job that has no pass points."""
        stray = [declaration.name for declaration in PassPointOptions.declared() if self.stated.get(declaration.name)]
        if stray:
            raise UsageError("{stray} can be given only with pass points", code="stray-option", stray=", ".join(stray))


@dataclass(frozen=True)
class FilingOptions(OptionGroup):
    """The language, and what a protocol's first page says about who files it."""

    lang: str | None = option("The language of protocols, notes and refusals.  [default: en]", choices=LANGUAGES)
    office: str | None = option("The office that files the protocol.", metavar="TEXT")
    job_number: str | None = option("Its number for the job.", metavar="TEXT")
    surveyor: str | None = option("Who signs it.", metavar="TEXT")


@dataclass(frozen=True)
class Options(FilingOptions, PassPointOptions, ReadOptions, WriteOptions, RouteOptions):
    """All the groups together. Code that needs only one of them asks for that one."""


LIST_OPTIONS = Options.declared("east", "north", "encoding", "decimal_mark", "literal")
"""The options of a command that reads plain lists of points."""
NOTE_OPTIONS = Options.declared("strict", "quiet")
"""The options of everything that answers with notes."""
PASS_POINT_COLUMN_OPTIONS = Options.declared("source_east", "source_north", "target_east", "target_north")
"""The options that name the columns of a file of pass points."""
TABLE_OPTIONS = (
    *Options.declared(
        "source", "target", "source_offset", "target_offset", "source_unit", "target_unit", "skip_area_check"
    ),
    *Options.declared("encoding", "decimal_mark", "angles", "axes", "system_column", "literal"),
    *(declaration for declaration in PassPointOptions.declared() if declaration.name not in ("model", "residuals")),
)
"""The options of every interface that makes a table, beside those for the model."""

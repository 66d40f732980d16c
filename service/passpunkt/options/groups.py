"""The options. A new one is a field here, and the code that uses it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from passpunkt.core.epochs import EARLIEST_EPOCH, LATEST_EPOCH
from passpunkt.core.errors import UsageError
from passpunkt.core.files import FilePath, Upload
from passpunkt.core.language import LANGUAGES
from passpunkt.core.notes import quoted
from passpunkt.options.declaration import Group, Option, option

if TYPE_CHECKING:
    from passpunkt.crs import System
    from passpunkt.crs.gazetteer import Town
    from passpunkt.pipeline.via import Via
    from passpunkt.vias.catalogue import Catalogue

Offset = tuple[float, float]
NO_OFFSET = (0.0, 0.0)
_UNITS = ("m", "km", "cm", "mm", "ft", "us-ft")
FIT_MODELS = ("helmert", "rigid", "affine", "helmert3d", "height-shift", "height-plane", "height-surface")
MESH_METHODS = ("auto", "blass", "collocation", "linear")


def _system(declared: Option, value: Any, catalogue: "Catalogue") -> "System":
    return catalogue.system(value)


def _via(declared: Option, value: Any, catalogue: "Catalogue") -> "Via | None":
    links = tuple(map(catalogue.resolve, value if isinstance(value, list | tuple) else [value]))
    if len(links) < 2:
        return next(iter(links), None)
    from passpunkt.pipeline.chain import ViaChain

    return ViaChain.of(links)


def _number(declared: Option, value: Any, least: float, most: float) -> float:
    with suppress(TypeError, ValueError):
        if least <= float(value) <= most:
            return float(value)
    raise UsageError(
        "{option} is {value}; it must be a number from {least:g} to {most:g}",
        code="bad-option",
        option=declared.name,
        value=quoted(value),
        least=least,
        most=most,
    )


def read_year(declared: Option, value: Any, catalogue: object = None) -> float:
    return _number(declared, value, EARLIEST_EPOCH, LATEST_EPOCH)


def read_sigma(declared: Option, value: Any, catalogue: object = None) -> float:
    return _number(declared, value, 1e-6, 1000)


def _towns(declared: Option, value: Any, catalogue: "Catalogue") -> "tuple[Town, ...]":
    from passpunkt.crs.gazetteer import towns_called

    return towns_called(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))


def read_offset(declared: Option, value: Any, catalogue: object = None) -> Offset:
    """From `3000000,0`, or from a pair of numbers."""
    parts = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else []
    if len(parts) != 2 or not all(re.fullmatch(r"[-+]?[0-9]{1,9}(\.[0-9]*)?", str(part).strip()) for part in parts):
        raise UsageError(
            "{option} is {value}; it must be two numbers, east and north, such as 3000000,0",
            code="bad-option",
            option=declared.name,
            value=quoted(value),
        )
    return float(parts[0]), float(parts[1])


def _offset(side: str) -> Any:
    text = f"What the numbers carry on top of the {side} system's, such as 3000000,0."
    return option(text, unset=NO_OFFSET, metavar="E,N", parse=read_offset)


def _column(text: str, repeated: bool = False) -> Any:
    return option(text, metavar="COL", repeated=repeated)


@dataclass(frozen=True)
class RouteOptions(Group):
    """All that bears on the steps."""

    source: "System | None" = option(
        "The system that the points are in, such as EPSG:31467.", metavar="SYS", parse=_system
    )
    target: "System | None" = option("The system that they go to.", metavar="SYS", parse=_system)
    via: "Via | None" = option(
        "The table, grid or operation to another survey, datum or height system; or none, or towgs84. Repeat it for a "
        "chain, in the order of travel.",
        metavar="NAME",
        repeated=True,
        parse=_via,
    )
    epoch: float | None = option(
        "When the points were measured, for an operation that depends on time.", metavar="YEAR", parse=read_year
    )
    inverse: bool = option("Run the table from its target to its source.", False)
    on_error: str = option("Fail the whole job at a bad point, or flag the point.", "fail", "fail", "flag")
    mixed_zones: bool = option("Take each point's zone from its easting's zone number.", False)
    extrapolate: bool = option("Compute points beyond the reach of the pass points too, and mark them.", False)
    skip_area_check: bool = option("Do not test points against the system's area and zone number.", False)
    method: str = option(
        "Read a mesh from its table, or apply Blaß's formulas literally and show the working.",
        "table",
        *("table", "blass", "blass-simple"),
    )
    source_offset: Offset = _offset("source")
    target_offset: Offset = _offset("target")
    source_unit: str | None = option("The unit of the numbers given, where it is not their system's.", None, *_UNITS)
    target_unit: str | None = option("The unit of the numbers written, likewise.", None, *_UNITS)

    @property
    def flag(self) -> bool:
        return self.on_error == "flag"


@dataclass(frozen=True)
class WriteOptions(Group):
    decimals: int | None = option("Decimals of the coordinates written.", bounds=(0, 15), metavar="N")
    dialect: str = option("Write the file as it came, or as UTF-8 with commas.", "same", "same", "standard")
    accuracy: bool = option("Add each point's accuracy in metres to a file. JSON points always have it.", False)

    near: "tuple[Town, ...] | None" = option(
        "Refuse data that lies over 50 km from here: a town, such as 'Linz, AT', or LON,LAT.",
        metavar="PLACE",
        parse=_towns,
    )

    def decimals_for(self, geographic: bool, unit: str | None = None) -> int:
        """By default a tenth of a millimetre, or better."""
        return self.decimals if self.decimals is not None else 10 if geographic else 7 if unit == "km" else 4


@dataclass(frozen=True)
class ReadOptions(Group):
    """How to read a list."""

    east: tuple[str, ...] = _column("The column of east or longitude: its name, or its number from 1.", True)
    north: tuple[str, ...] = _column("The column of north or latitude, likewise. Repeat both for more pairs.", True)
    height: str | None = _column("The column of heights, or of geocentric Z; or none.")
    epoch_column: str | None = _column("The column of each point's epoch, as a decimal year.")
    encoding: str | None = option("The file's code page, such as cp1250, where the guess is wrong.", metavar="NAME")
    decimal_mark: str | None = option("The decimal mark, where 1.234 could be read both ways.", None, "point", "comma")
    angles: str | None = option(
        "How degrees are spelt, coming and going. Packed is DD.MMSS, and NMEA is DDMM.mmmm.",
        None,
        *("decimal", "dms", "packed", "gon", "nmea"),
    )
    zone_column: str | None = _column("The column of each point's zone, such as 33 or 33U; or none.")
    system_column: str | None = _column("The column of each point's system, such as 31255 or M31; or none.")
    axes: str | None = option(
        "The order of the coordinates, where nothing else tells it.", None, "east-north", "north-east"
    )
    literal: bool = option(
        "Read the numbers as they stand: ignore the units, hemispheres and systems that a list names.", False
    )
    sheet: str | None = option("A workbook's sheet. By default, every sheet that has coordinates.", metavar="NAME")
    separator: str | None = None
    """Known only for a list that was made of a workbook's sheet."""

    def __post_init__(self) -> None:
        if len(self.east) != len(self.north) or "" in self.east + self.north:
            raise UsageError("give both east and north for each pair, or neither", code="bad-option")

    @property
    def columns(self) -> list[tuple[str, str]]:
        return list(zip(self.east, self.north, strict=True))

    @property
    def mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal_mark or "")


@dataclass(frozen=True)
class PassPointOptions(Group):
    """For a table that is made of pass points."""

    model: str | None = option("What to make of the pass points.  [default: mesh]", None, "mesh", *FIT_MODELS)
    residuals: str | None = option(
        "Spread a fit's residuals by 1/s², so that pass points keep their coordinates; or collocate them into a "
        "smooth field; or leave them.  [default: distance]",
        None,
        *("distance", "collocation", "none"),
    )
    weights: str | None = option("Weight the points by their sigmas, or not.  [default: equal]", None, "equal", "sigma")
    sigma: float | None = option(
        "The a-priori sigma of one coordinate's difference, where the input has none.", metavar="M", parse=read_sigma
    )
    check: tuple[str, ...] = option(
        "Leave these points out, and report how the table serves them.", metavar="ID,...", repeated=True
    )
    exclude: tuple[str, ...] = option("Leave these pass points out.", metavar="ID,...", repeated=True)
    source_east: str | None = _column("The column of the pass points' source east.")
    source_north: str | None = _column("The column of the pass points' source north.")
    target_east: str | None = _column("The column of the pass points' target east.")
    target_north: str | None = _column("The column of the pass points' target north.")
    pass_points: Sequence[FilePath | Upload] = ()
    """One file of them, or the old list and the new one. Each door takes files in its own way."""

    def refuse_if_stray(self) -> None:
        """For a request without pass points."""
        if stray := [one.name for one in PassPointOptions.declared() if self.stated.get(one.name)]:
            raise UsageError("{stray} can be given only with pass points", code="stray-option", stray=", ".join(stray))


@dataclass(frozen=True)
class FilingOptions(Group):
    """For a protocol's first page."""

    lang: str | None = option("The language of protocols, notes and refusals.  [default: en]", None, *LANGUAGES)
    office: str | None = option("The office that files the protocol.", metavar="TEXT")
    job_number: str | None = option("Its number for the job.", metavar="TEXT")
    surveyor: str | None = option("Who signs it.", metavar="TEXT")


@dataclass(frozen=True)
class Options(FilingOptions, PassPointOptions, ReadOptions, WriteOptions, RouteOptions):
    """All the groups. Code that needs only one of them asks for that one."""


LIST_COLUMNS = Options.declared("east", "north", "encoding", "decimal_mark", "literal")
"""For a command that reads plain point lists."""
PASS_COLUMNS = Options.declared("source_east", "source_north", "target_east", "target_north")
TABLE_OPTIONS = (
    *Options.declared(
        "source", "target", "source_offset", "target_offset", "source_unit", "target_unit", "skip_area_check"
    ),
    *Options.declared("encoding", "decimal_mark", "angles", "axes", "system_column", "literal"),
    *(one for one in PassPointOptions.declared() if one.name not in ("model", "residuals")),
)
"""What every door that makes a table takes, beside the model."""

"""The options of a transformation, declared once for the command line, HTTP and Python."""

from dataclasses import dataclass
from typing import Any

from passpunkt.errors import UsageError, quoted


@dataclass(frozen=True)
class Option:
    """One option. HTTP uses `name`; the command line uses `flag`."""

    name: str
    kind: type
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] | None = None
    metavar: str | None = None
    repeated: bool = False

    @property
    def flag(self) -> str:
        return {"source": "--from", "target": "--to"}.get(self.name, "--" + self.name.replace("_", "-"))

    def check(self, value: object) -> None:
        """Refuse a value that is not among the choices, or not within the bounds."""
        if self.bounds and not (type(value) is int and self.bounds[0] <= value <= self.bounds[1]):
            raise UsageError(
                f"{self.name} is {quoted(value)}; it must be a whole number from {self.bounds[0]} to {self.bounds[1]}"
            )
        if self.choices and value not in self.choices:
            raise UsageError(f"{self.name} is {quoted(value)}; it must be one of {', '.join(self.choices)}")


def advice(name: str, value: str | None = None) -> str:
    """An option as a refusal suggests it: for the command, then for HTTP and Python. The page looks for this form."""
    flag = Option(name, str, "").flag
    return f"{flag} ({name}=true)" if value is None else f"{flag} {value} ({name}={value})"


SOURCE = Option("source", str, "The system that the points are in, such as EPSG:31467.", metavar="SYS")
TARGET = Option("target", str, "The system that they go to.", metavar="SYS")
OFFSETS = tuple(
    Option(
        f"{side}_offset",
        tuple,
        f"What the numbers carry on top of the {side} system's, such as 3000000,0.",
        metavar="E,N",
    )
    for side in ("source", "target")
)
ON_ERROR = Option("on_error", str, "Fail the whole job at a bad point, or flag the point.", "fail", ("fail", "flag"))
METHOD = Option(
    "method",
    str,
    "Read a mesh from its table, or apply Blaß's formulas literally and show the working.",
    "table",
    ("table", "blass", "blass-simple"),
)
SKIP_AREA_CHECK = Option(
    "skip_area_check", bool, "Do not test points against the system's area and zone number.", False
)
TRANSFORMER = (
    SOURCE,
    TARGET,
    Option(
        "via", str, "The table, grid or EPSG operation to another survey or datum; or none, or towgs84.", metavar="NAME"
    ),
    Option("inverse", bool, "Run the table from its target to its source.", False),
    ON_ERROR,
    Option("mixed_zones", bool, "Take each point's zone from its easting's zone number.", False),
    Option("extrapolate", bool, "Compute points beyond the reach of the pass points too, and mark them.", False),
    SKIP_AREA_CHECK,
    METHOD,
    *OFFSETS,
)
DECIMALS = Option("decimals", int, "Decimals of the coordinates written.", bounds=(0, 15), metavar="N")
ACCURACY = Option("accuracy", bool, "Add each point's accuracy in metres to a file. JSON points always have it.", False)
ENCODING = Option("encoding", str, "The file's code page, such as cp1250, where the guess is wrong.", metavar="NAME")
DECIMAL_MARK = Option(
    "decimal_mark", str, "The decimal mark, where 1.234 could be read both ways.", None, ("point", "comma")
)
ANGLES = Option(
    "angles", str, "How degrees are spelt, coming and going. Packed is DD.MMSS.", None, ("decimal", "dms", "packed")
)
DIALECT = Option("dialect", str, "Write the file as it came, or as UTF-8 with commas.", "same", ("same", "standard"))
COLUMNS = (
    Option(
        "east", str, "The column of east or longitude: its name, or its number from 1.", metavar="COL", repeated=True
    ),
    Option(
        "north",
        str,
        "The column of north or latitude, likewise. Repeat both for more pairs.",
        metavar="COL",
        repeated=True,
    ),
    ENCODING,
    DECIMAL_MARK,
)
PASS_COLUMNS = tuple(
    Option(f"{side}_{axis}", str, f"The column of the pass points' {side} {axis}.", metavar="COL")
    for side in ("source", "target")
    for axis in ("east", "north")
)
FILE = (
    DECIMALS,
    DIALECT,
    ACCURACY,
    *COLUMNS,
    ANGLES,
    Option("zone_column", str, "The column of each point's zone, such as 33 or 33U; or none.", metavar="COL"),
)
SHEET = Option("sheet", str, "A workbook's sheet. By default, every sheet that has coordinates.", metavar="NAME")
FIT_MODELS = ("helmert", "rigid", "affine")
MODEL = Option("model", str, "What to make of the pass points.  [default: mesh]", None, ("mesh", *FIT_MODELS))
RESIDUALS = Option(
    "residuals",
    str,
    "Spread a fit's residuals by 1/s², so that pass points keep their coordinates, or not.  [default: distance]",
    None,
    ("distance", "none"),
)
EXCLUDE = Option("exclude", str, "Leave these pass points out.", metavar="ID,...", repeated=True)
OWN_TABLE = (MODEL, RESIDUALS, EXCLUDE)
"""For pass points that come with the request."""
JOB = (*TRANSFORMER, *FILE, SHEET, *OWN_TABLE, *PASS_COLUMNS)
"""All that a file's transformation takes."""
MESH_METHODS = ("auto", "blass", "collocation", "linear")


def refuse_stray_options(given: dict[str, Any]) -> None:
    """For a request without pass points."""
    if stray := [option.name for option in (*OWN_TABLE, *PASS_COLUMNS) if given.get(option.name)]:
        raise UsageError(f"{', '.join(stray)} can be given only with pass points")

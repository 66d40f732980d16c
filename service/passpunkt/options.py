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

    @property
    def flag(self) -> str:
        return {"source": "--from", "target": "--to"}.get(self.name, "--" + self.name.replace("_", "-"))

    def check(self, value: object) -> None:
        """Refuse a value that is not among the choices."""
        if self.choices and value not in self.choices:
            raise UsageError(f"{self.name} is {quoted(value)}; it must be one of {', '.join(self.choices)}")


SOURCE = Option("source", str, "The system that the points are in, such as EPSG:31467.", metavar="SYS")
TARGET = Option("target", str, "The system that they go to.", metavar="SYS")
TRANSFORMER = (
    SOURCE,
    TARGET,
    Option("via", str, "The mesh, grid or EPSG operation that leads to another survey or datum.", metavar="NAME"),
    Option("inverse", bool, "Run the mesh from its target to its source.", False),
    Option("on_error", str, "Fail the whole job at a bad point, or flag the point.", "fail", ("fail", "flag")),
    Option("mixed_zones", bool, "Take each point's zone from its easting's zone number.", False),
    Option("extrapolate", bool, "Compute points beyond a mesh, up to Blaß's limit, and mark them.", False),
    Option("skip_area_check", bool, "Do not test points against the system's area and zone number.", False),
    Option(
        "method",
        str,
        "Read a mesh from its table, or apply Blaß's formulas literally and show the working.",
        "table",
        ("table", "blass", "blass-simple"),
    ),
)
DECIMALS = Option("decimals", int, "Decimals of the coordinates written.", bounds=(0, 15), metavar="N")
ACCURACY = Option("accuracy", bool, "Add each point's accuracy in metres to a file. JSON points always have it.", False)
ENCODING = Option("encoding", str, "The file's code page, such as cp1250, where the guess is wrong.", metavar="NAME")
DECIMAL_MARK = Option(
    "decimal_mark", str, "The decimal mark, where 1.234 could be read both ways.", None, ("point", "comma")
)
COLUMNS = (
    Option("east", str, "The column of east or longitude: its name, or its number from 1.", metavar="COL"),
    Option("north", str, "The column of north or latitude, likewise.", metavar="COL"),
    ENCODING,
    DECIMAL_MARK,
)
FILE = (
    DECIMALS,
    Option("dialect", str, "Write the file as it came, or as UTF-8 with commas.", "same", ("same", "standard")),
    ACCURACY,
    *COLUMNS,
)
MESH_METHODS = ("auto", "blass", "collocation", "linear")
CHAIN_CASES = ("free", "hung", "end-direction", "end-point", "constrained")
CHAIN_TYPES = {"nadir-one-sided": 10.0, "nadir-two-sided": 5.0, "triangles": 4.0, "hexagons": 1.0}
"""Finsterwalder's ratios of the variance of scale to that of direction."""

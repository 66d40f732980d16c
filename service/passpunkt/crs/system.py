"""One coordinate system, always seen as east and north.

In a geographic system these are longitude and latitude in degrees. In one that counts west and south, such as
Krovak or Lo, they are the westing and the southing: the same plane turned by half a circle, so all the
mathematics holds as it is.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
from pyproj.enums import TransformDirection

from passpunkt.core.arrays import Complexes, Floats, complex_from
from passpunkt.core.notes import quoted
from passpunkt.crs.vertical import VerticalSystem

# A grid fetched from the network would make one replica's answer differ from another's.
pyproj.network.set_network_enabled(False)

ZONE_WIDTH = 1_000_000.0
"""An easting's zone number counts millions of metres."""

EAST_NORTH, LON_LAT, WEST_SOUTH = ("east", "north"), ("lon", "lat"), ("west", "south")
GEOCENTRIC = ("x", "y")
"""Z travels as the height."""
_MERCATORS = ("Transverse Mercator", "Transverse Mercator (South Orientated)")
_TERMS = {"8802": "central meridian", "8805": "scale factor", "8806": "false easting", "8807": "false northing"}
"""By their EPSG codes."""
_DATUM_TERMS = {"ellps", "datum", "a", "b", "rf", "f", "R", "towgs84", "nadgrids", "units", "to_meter"}


@dataclass(frozen=True)
class Mercator:
    """A transverse Mercator projection: degrees from Greenwich, and the system's own unit."""

    meridian: float
    origin_latitude: float
    scale: float
    false_east: float
    false_north: float


@dataclass(frozen=True)
class System:
    """A projected, geographic or geocentric system. `code` is `EPSG:n`, or else the definition itself.

    Two systems are equal only if they are wholly equal, so that one can be the key of a cache of routes.
    `same_horizontal` compares them without their heights and TOWGS84 parameters.
    """

    code: str
    datum: str
    """Equal for systems on one datum, whatever their prime meridians."""
    vertical: VerticalSystem | None = None
    """The height system that its definition names."""
    to_wgs84: tuple[float, ...] | None = None
    """The seven TOWGS84 parameters in its definition."""

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.code, self.datum, self.vertical, self.to_wgs84)

    def __str__(self) -> str:
        return self.code if self.code.startswith(("EPSG:", "ESRI:")) else quoted(self.code)

    @cached_property
    def crs(self) -> pyproj.CRS:
        return horizontal_part(pyproj.CRS.from_user_input(self.code))

    @cached_property
    def geographic(self) -> bool:
        return self.crs.is_geographic

    @cached_property
    def geocentric(self) -> bool:
        return self.crs.is_geocentric

    @cached_property
    def whole_crs(self) -> pyproj.CRS:
        """With its heights."""
        if self.vertical is None or self.geocentric or (self.vertical.datum and not self.vertical.definition):
            return self.crs
        if self.vertical.datum is None:
            return self.crs.to_3d()
        vertical = pyproj.CRS.from_user_input(self.vertical.definition)
        return pyproj.CRS(pyproj.crs.CompoundCRS(f"{self.crs.name} + {vertical.name}", [self.crs, vertical]).to_wkt())

    @cached_property
    def codes(self) -> list[int]:
        """EPSG's for `whole_crs`: one, or a plane's and a height's. Empty if it has none."""
        if self.vertical and self.vertical.datum is None and not self.geocentric:
            return [code] if (code := self.whole_crs.to_epsg(min_confidence=90)) else []
        parts = [self.code, *([self.vertical.definition] if self.vertical and self.vertical.datum else [])]
        return [int(part[5:]) for part in parts] if all(part.startswith("EPSG:") for part in parts) else []

    @cached_property
    def cartesian(self) -> pyproj.Transformer:
        """From degrees and an ellipsoidal height to X, Y and Z."""
        return pyproj.Transformer.from_pipeline("+proj=cart +a={!r} +b={!r}".format(*self.ellipsoid))

    @cached_property
    def axes(self) -> tuple[str, str]:
        if self.geocentric:
            return GEOCENTRIC
        return LON_LAT if self.geographic else WEST_SOUTH if "west" in self._directions else EAST_NORTH

    @cached_property
    def _directions(self) -> list[str]:
        return [axis.direction for axis in self.crs.axis_info]

    @cached_property
    def north_first(self) -> bool:
        """Whether the register's own order of axes starts with north, latitude or south."""
        return self._directions in (["north", "east"], ["south", "west"]) or self.crs.axis_info[0].name == "Northing"

    @cached_property
    def south_first(self) -> bool:
        """GIS formats and PROJ put east first, but keep Krovak's order: south, then west."""
        return self._directions == ["south", "west"]

    @cached_property
    def unit(self) -> float:
        """Metres in one unit; for degrees, roughly along a meridian."""
        return 111_200.0 if self.geographic else self.crs.axis_info[0].unit_conversion_factor

    @cached_property
    def ellipsoid(self) -> tuple[float, float]:
        """The two semi-axes in metres."""
        ellipsoid = self.crs.ellipsoid
        assert ellipsoid is not None
        return ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre

    def metres_per_degree(self, lat: Floats) -> tuple[Floats, Floats]:
        """On the ellipsoid, along the parallel and along the meridian."""
        major, minor = self.ellipsoid
        cos, sin = np.cos(np.radians(lat)), np.sin(np.radians(lat))
        across = major**2 / np.hypot(major * cos, minor * sin)
        return np.radians(across * cos), np.radians(across**3 * minor**2 / major**4)

    @cached_property
    def prime_meridian(self) -> float:
        meridian = self.crs.prime_meridian
        return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)) if meridian else 0.0

    @cached_property
    def degrees_per_unit(self) -> float:
        """1, except on the few systems that count in gon."""
        assert self.crs.geodetic_crs is not None
        return round(math.degrees(self.crs.geodetic_crs.axis_info[0].unit_conversion_factor), 12)

    @property
    def in_gon(self) -> bool:
        return self.geographic and self.degrees_per_unit != 1

    @cached_property
    def _mercator_terms(self) -> dict[str, float] | None:
        conversion = self.crs.coordinate_operation
        if conversion is None or conversion.method_name not in _MERCATORS:
            return None
        return {term.code: float(term.value) * term.unit_conversion_factor for term in conversion.params}

    @property
    def missing_terms(self) -> list[str]:
        """Those of a transverse Mercator projection that are absent or misspelt. PROJ would take 0 for them."""
        given = self._mercator_terms
        return [] if given is None else [name for code, name in _TERMS.items() if code not in given]

    @cached_property
    def mercator(self) -> Mercator | None:
        if (value := self._mercator_terms) is None:
            return None
        return Mercator(
            meridian=round(math.degrees(value["8802"]) + self.prime_meridian, 11),
            origin_latitude=math.degrees(value.get("8801", 0.0)),
            scale=value["8805"],
            false_east=value["8806"] / self.unit,
            false_north=value["8807"] / self.unit,
        )

    @cached_property
    def zone(self) -> int | None:
        """The number that this system's eastings carry in front, if they do."""
        if self.mercator is None or self.unit != 1.0:
            return None
        number, rest = divmod(self.mercator.false_east, ZONE_WIDTH)
        return int(number) if number >= 1 and rest == ZONE_WIDTH / 2 else None

    @cached_property
    def _projection(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs.geodetic_crs, self.crs, always_xy=True)

    def to_greenwich(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Longitude from Greenwich and latitude, in degrees, on this system's own datum."""
        if self.geographic:
            return east + self.prime_meridian, np.where(np.abs(north) <= 90, north, np.nan)
        first, second = (north, east) if self.south_first else (east, north)
        lon, lat = run_proj(self._projection, first, second, inverse=True)
        return lon * self.degrees_per_unit + self.prime_meridian, lat * self.degrees_per_unit

    def from_greenwich(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        lon = lon - self.prime_meridian
        if self.geographic:
            return lon - 360 * np.round(lon / 360), lat
        first, second = run_proj(self._projection, lon / self.degrees_per_unit, lat / self.degrees_per_unit)
        return (second, first) if self.south_first else (first, second)

    def convert(self, target: "System", east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """The exact change, by PROJ, to another system on the same datum. NaN where there is none."""
        return target.from_greenwich(*self.to_greenwich(east, north))

    def convert_plane(self, target: "System", z: Complexes) -> Complexes:
        """As `convert`, for north + i·east."""
        return complex_from(*self.convert(target, z.imag, z.real))

    @cached_property
    def proj_terms(self) -> list[str]:
        """The system as the terms of one step of a PROJ pipeline."""
        with warnings.catch_warnings():
            # The datum, which such a string loses, is kept apart in `datum`.
            warnings.simplefilter("ignore", UserWarning)
            text = (self.crs.to_proj4() or "").replace("+axis=swu", "+axis=wsu")
        dropped = _DATUM_TERMS | {"no_defs", "type"}
        terms = [term for term in text.split() if term[1:].split("=")[0] not in dropped]
        unit = [] if self.geographic or self.unit == 1.0 else [f"+to_meter={self.unit!r}"]
        return [*terms, f"+a={self.ellipsoid[0]!r}", f"+b={self.ellipsoid[1]!r}", *unit]

    def on_datum_of(self, other: "System") -> "System":
        """This system's projection, in metres, on the other's datum."""
        terms = [term for term in self.proj_terms if term[1:].split("=")[0] not in _DATUM_TERMS]
        major, minor = other.ellipsoid
        return System(" ".join([*terms, f"+a={major!r} +b={minor!r} +type=crs"]), other.datum)


def same_horizontal(one: System | None, other: System | None) -> bool:
    """Return whether two systems are equal but for their heights and TOWGS84 parameters. None equals only None."""
    if one is None or other is None:
        return one is other
    return (one.code, one.datum) == (other.code, other.datum)


def run_proj(
    operation: pyproj.Transformer, first: Floats, second: Floats, inverse: bool = False
) -> tuple[Floats, Floats]:
    """Apply a PROJ operation to arrays of any shape, with NaN where it has no answer."""
    direction = TransformDirection.INVERSE if inverse else TransformDirection.FORWARD
    # pyproj takes an array of one element for a scalar, and warns about it.
    values: tuple[Any, Any] = (first.item(), second.item()) if first.size == 1 else (first.ravel(), second.ravel())
    out = np.array(operation.transform(*values, direction=direction)).reshape(2, *first.shape)
    out = np.where(np.isfinite(out).all(axis=0), out, np.nan)
    return out[0], out[1]


def run_proj_3d(operation: pyproj.Transformer, *values: Floats, inverse: bool = False) -> Floats:
    """As `run_proj`, for three flat arrays, and a fourth of epochs if there are any. Returns three rows."""
    direction = TransformDirection.INVERSE if inverse else TransformDirection.FORWARD
    given: list[Any] = [one.item() if one.size == 1 else one for one in values]
    out = np.array(operation.transform(*given, direction=direction)[:3]).reshape(3, -1)  # type: ignore[call-overload]
    return np.where(np.isfinite(out).all(axis=0), out, np.nan)


def horizontal_part(crs: pyproj.CRS) -> pyproj.CRS:
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if crs.is_bound and crs.source_crs is not None:
        crs = crs.source_crs
    return crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs


def height_unit_of(system: System | None) -> float:
    """Return the metres upwards in one unit of a system's heights. Heights without a vertical system are metres."""
    return system.vertical.unit if system and system.vertical else 1.0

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
from passpunkt.crs.database import query_register
from passpunkt.crs.vertical import VerticalSystem, unbound

# A grid fetched from the network would make one replica's answer differ from another's.
pyproj.network.set_network_enabled(False)

ZONE_WIDTH = 1_000_000.0
"""Metres that one step of the zone number adds to an easting."""

# The names that a system's first two coordinates may have.
EAST_NORTH = ("east", "north")
LON_LAT = ("lon", "lat")
WEST_SOUTH = ("west", "south")
GEOCENTRIC = ("x", "y")
"""Z travels as the height."""

METRES_PER_DEGREE = 111_200.0
"""The rough length of a degree along a meridian."""
_TRANSVERSE_MERCATOR_METHODS = ("Transverse Mercator", "Transverse Mercator (South Orientated)")

# The EPSG codes of the parameters of a transverse Mercator projection.
_ORIGIN_LATITUDE = "8801"
_CENTRAL_MERIDIAN = "8802"
_SCALE_FACTOR = "8805"
_FALSE_EASTING = "8806"
_FALSE_NORTHING = "8807"
_REQUIRED_PARAMETERS = {
    _CENTRAL_MERIDIAN: "central meridian",
    _SCALE_FACTOR: "scale factor",
    _FALSE_EASTING: "false easting",
    _FALSE_NORTHING: "false northing",
}

_DATUM_AND_UNIT_KEYS = {"ellps", "datum", "a", "b", "rf", "f", "R", "towgs84", "nadgrids", "units", "to_meter"}
"""The terms of a PROJ string that are no part of the projection itself."""


@dataclass(frozen=True)
class TransverseMercator:
    """The parameters of a transverse Mercator projection. Angles are degrees, and lengths in the system's unit."""

    meridian: float
    """The longitude of the central meridian, from Greenwich."""
    origin_latitude: float
    scale: float
    false_east: float
    false_north: float


@dataclass(frozen=True)
class System:
    """A projected, geographic or geocentric coordinate system. `find_system` makes one from a definition.

    Two systems are equal only if they are wholly equal, so that one can be the key of a cache of routes.
    `same_horizontal` compares them without their heights and TOWGS84 parameters.
    """

    code: str
    """`EPSG:n`, or else the definition itself."""
    datum: str
    """The datum's key, which is equal for systems on one datum, whatever their prime meridians."""
    vertical: VerticalSystem | None = None
    """The vertical system that its definition names."""
    to_wgs84: tuple[float, ...] | None = None
    """The seven TOWGS84 parameters in its definition."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the fields alone, without the cached objects of PROJ."""
        return System, (self.code, self.datum, self.vertical, self.to_wgs84)

    def __str__(self) -> str:
        return self.code if self.code.startswith(("EPSG:", "ESRI:")) else quoted(self.code)

    # The definition

    @cached_property
    def crs(self) -> pyproj.CRS:
        """The system as pyproj has it, without its heights and TOWGS84 parameters."""
        return horizontal_part(pyproj.CRS.from_user_input(self.code))

    @cached_property
    def is_geographic(self) -> bool:
        """Whether its coordinates are longitude and latitude."""
        return self.crs.is_geographic

    @cached_property
    def is_geocentric(self) -> bool:
        """Whether its coordinates are X, Y and Z from the centre of the earth."""
        return self.crs.is_geocentric

    @property
    def has_ellipsoidal_heights(self) -> bool:
        return self.vertical is not None and self.vertical.is_ellipsoidal

    @cached_property
    def crs_with_heights(self) -> pyproj.CRS:
        """The system as pyproj has it, with its heights if those have a definition."""
        if self.vertical is None or self.is_geocentric:
            return self.crs
        if self.has_ellipsoidal_heights:
            return self.crs.to_3d()
        if self.vertical.datum and not self.vertical.definition:
            return self.crs
        vertical = pyproj.CRS.from_user_input(self.vertical.definition)
        compound = pyproj.crs.CompoundCRS(f"{self.crs.name} + {vertical.name}", [self.crs, vertical])
        return pyproj.CRS(compound.to_wkt())

    @cached_property
    def epsg_codes(self) -> list[int]:
        """The EPSG codes of the system with its heights: one, or a horizontal and a vertical one.

        It is empty if any part has none.
        """
        if self.has_ellipsoidal_heights and not self.is_geocentric:
            code_in_3d = self.crs_with_heights.to_epsg(min_confidence=90)
            return [code_in_3d] if code_in_3d else []
        parts = [self.code]
        if self.vertical and self.vertical.datum:
            parts.append(self.vertical.definition)
        if not all(part.startswith("EPSG:") for part in parts):
            return []
        return [int(part.removeprefix("EPSG:")) for part in parts]

    @cached_property
    def full_code(self) -> str:
        """The code with the heights, such as EPSG:4937 or EPSG:25832+7837. It is `code` if those have none."""
        if self.vertical is None or self.is_geocentric or not self.code.startswith("EPSG:"):
            return self.code
        if self.vertical.is_ellipsoidal:
            return self.code_with_ellipsoidal_heights or self.code
        if self.vertical.definition.startswith("EPSG:"):
            return f"{self.code}+{self.vertical.definition.removeprefix('EPSG:')}"
        return self.code

    @property
    def code_with_ellipsoidal_heights(self) -> str | None:
        """Such as EPSG:4937 or EPSG:25832+4937. None if the register has no system in 3D on the datum."""
        if not self.code.startswith("EPSG:") or self.crs.geodetic_crs is None:
            return None
        rows = query_register(
            """SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND type = 'geographic 3D' AND name = ?
               AND NOT deprecated""",
            self.crs.geodetic_crs.name,
        )
        if not rows:
            return None
        return f"EPSG:{rows[0][0]}" if self.is_geographic else f"{self.code}+{rows[0][0]}"

    @property
    def full_label(self) -> str:
        """What a message calls the system with its heights. A definition that has no code is cut short."""
        return self.full_code if self.code.startswith("EPSG:") else str(self)

    # Axes and units

    @cached_property
    def axes(self) -> tuple[str, str]:
        """The names of the two coordinates that stand for east and north, such as `lon` and `lat`."""
        if self.is_geocentric:
            return GEOCENTRIC
        if self.is_geographic:
            return LON_LAT
        return WEST_SOUTH if "west" in self._axis_directions else EAST_NORTH

    @cached_property
    def _axis_directions(self) -> list[str]:
        return [axis.direction for axis in self.crs.axis_info]

    @cached_property
    def is_north_first(self) -> bool:
        """Whether the register's own order of axes starts with north, latitude or south."""
        if self._axis_directions in (["north", "east"], ["south", "west"]):
            return True
        # Round a pole, only their names tell the axes apart.
        return self.crs.axis_info[0].name == "Northing"

    @cached_property
    def is_south_first(self) -> bool:
        """Whether the axes are south and then west, as in Krovak.

        GIS formats and PROJ keep this order, though they put east first in every other system.
        """
        return self._axis_directions == ["south", "west"]

    @cached_property
    def metres_per_unit(self) -> float:
        """The metres in one unit of east and north. For degrees it is a rough figure along a meridian."""
        return METRES_PER_DEGREE if self.is_geographic else self.crs.axis_info[0].unit_conversion_factor

    @cached_property
    def degrees_per_unit(self) -> float:
        """The degrees in the register's unit of longitude and latitude: 1, except where that is the gon."""
        assert self.crs.geodetic_crs is not None
        radians_per_unit = self.crs.geodetic_crs.axis_info[0].unit_conversion_factor
        return round(math.degrees(radians_per_unit), 12)

    @property
    def counts_in_gon(self) -> bool:
        """Whether the system is geographic, and the register counts its angles in gon."""
        return self.is_geographic and self.degrees_per_unit != 1

    # The ellipsoid

    @cached_property
    def ellipsoid(self) -> tuple[float, float]:
        """The semi-major and the semi-minor axis, in metres."""
        ellipsoid = self.crs.ellipsoid
        assert ellipsoid is not None
        return ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre

    @cached_property
    def prime_meridian(self) -> float:
        """The longitude from which the system counts, in degrees east of Greenwich."""
        meridian = self.crs.prime_meridian
        return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)) if meridian else 0.0

    def metres_per_degree(self, lat: Floats) -> tuple[Floats, Floats]:
        """Return the metres on the ellipsoid in a degree of longitude and in one of latitude, at some latitudes."""
        major, minor = self.ellipsoid
        cos, sin = np.cos(np.radians(lat)), np.sin(np.radians(lat))
        prime_vertical_radius = major**2 / np.hypot(major * cos, minor * sin)
        meridian_radius = prime_vertical_radius**3 * minor**2 / major**4
        return np.radians(prime_vertical_radius * cos), np.radians(meridian_radius)

    @property
    def geocentric_proj_step(self) -> str:
        """The PROJ step from longitude, latitude and ellipsoidal height to X, Y and Z."""
        major, minor = self.ellipsoid
        return f"+proj=cart +a={major!r} +b={minor!r}"

    @cached_property
    def geocentric_transformer(self) -> pyproj.Transformer:
        """PROJ's transformer from degrees and an ellipsoidal height to X, Y and Z."""
        return pyproj.Transformer.from_pipeline(self.geocentric_proj_step)

    # The projection

    @cached_property
    def _mercator_parameters(self) -> dict[str, float] | None:
        """A transverse Mercator projection's parameters in metres and radians, by their EPSG codes; else None."""
        conversion = self.crs.coordinate_operation
        if conversion is None or conversion.method_name not in _TRANSVERSE_MERCATOR_METHODS:
            return None
        return {
            parameter.code: float(parameter.value) * parameter.unit_conversion_factor for parameter in conversion.params
        }

    @property
    def missing_parameters(self) -> list[str]:
        """The names of a transverse Mercator projection's parameters that are absent or misspelt.

        PROJ would silently take 0 for them.
        """
        if self._mercator_parameters is None:
            return []
        return [name for code, name in _REQUIRED_PARAMETERS.items() if code not in self._mercator_parameters]

    @cached_property
    def mercator(self) -> TransverseMercator | None:
        """The projection's parameters if it is transverse Mercator; else None."""
        parameters = self._mercator_parameters
        if parameters is None:
            return None
        return TransverseMercator(
            meridian=round(math.degrees(parameters[_CENTRAL_MERIDIAN]) + self.prime_meridian, 11),
            origin_latitude=math.degrees(parameters.get(_ORIGIN_LATITUDE, 0.0)),
            scale=parameters[_SCALE_FACTOR],
            false_east=parameters[_FALSE_EASTING] / self.metres_per_unit,
            false_north=parameters[_FALSE_NORTHING] / self.metres_per_unit,
        )

    @property
    def central_meridian(self) -> float | None:
        """The central meridian in degrees from Greenwich, if the projection is transverse Mercator; else None."""
        return self.mercator.meridian if self.mercator else None

    @cached_property
    def zone(self) -> int | None:
        """The zone number that this system's eastings carry in front, as 3,500,000 carries 3; None if they do not."""
        if self.mercator is None or self.metres_per_unit != 1.0:
            return None
        millions, rest = divmod(self.mercator.false_east, ZONE_WIDTH)
        return int(millions) if millions >= 1 and rest == ZONE_WIDTH / 2 else None

    @cached_property
    def _projection(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs.geodetic_crs, self.crs, always_xy=True)

    def to_greenwich(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Return points as longitude from Greenwich and latitude, in degrees on this system's own datum.

        A point that is not on the earth gets NaN, at least for its latitude.
        """
        if self.is_geographic:
            return east + self.prime_meridian, np.where(np.abs(north) <= 90, north, np.nan)
        first, second = (north, east) if self.is_south_first else (east, north)
        lon, lat = run_proj(self._projection, first, second, inverse=True)
        return lon * self.degrees_per_unit + self.prime_meridian, lat * self.degrees_per_unit

    def from_greenwich(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return east and north for degrees from Greenwich on this system's own datum; NaN where there are none."""
        lon = lon - self.prime_meridian
        if self.is_geographic:
            return lon - 360 * np.round(lon / 360), lat
        first, second = run_proj(self._projection, lon / self.degrees_per_unit, lat / self.degrees_per_unit)
        return (second, first) if self.is_south_first else (first, second)

    def convert(self, target: "System", east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Convert points exactly, by PROJ, to another system on the same datum. Those that it cannot show get NaN."""
        return target.from_greenwich(*self.to_greenwich(east, north))

    def convert_complex(self, target: "System", positions: Complexes) -> Complexes:
        """Convert positions that are given as north + i·east exactly to another system on the same datum."""
        return complex_from(*self.convert(target, positions.imag, positions.real))

    @cached_property
    def proj_terms(self) -> list[str]:
        """The projection, the ellipsoid and the unit as the terms of one step of a PROJ pipeline."""
        with warnings.catch_warnings():
            # The datum, which such a string loses, is kept apart in `datum`.
            warnings.simplefilter("ignore", UserWarning)
            text = self.crs.to_proj4() or ""
        # The westing stands for east, and so comes first.
        text = text.replace("+axis=swu", "+axis=wsu")
        terms = _terms_without(text.split(), _DATUM_AND_UNIT_KEYS | {"no_defs", "type"})
        major, minor = self.ellipsoid
        terms += [f"+a={major!r}", f"+b={minor!r}"]
        if not self.is_geographic and self.metres_per_unit != 1.0:
            terms.append(f"+to_meter={self.metres_per_unit!r}")
        return terms

    def on_datum_of(self, other: "System") -> "System":
        """Return a system with this one's projection, in metres, on the other's datum."""
        major, minor = other.ellipsoid
        terms = [*_terms_without(self.proj_terms, _DATUM_AND_UNIT_KEYS), f"+a={major!r}", f"+b={minor!r}", "+type=crs"]
        return System(" ".join(terms), other.datum)


def _terms_without(terms: list[str], keys: set[str]) -> list[str]:
    """Return those terms of a PROJ string, such as `+ellps=bessel`, that have none of these keys."""
    return [term for term in terms if term[1:].partition("=")[0] not in keys]


def same_horizontal(first: System | None, second: System | None) -> bool:
    """Return whether two systems are equal but for their heights and TOWGS84 parameters. None equals only None."""
    if first is None or second is None:
        return first is second
    return first.code == second.code and first.datum == second.datum


def run_proj(
    operation: pyproj.Transformer, first: Floats, second: Floats, inverse: bool = False
) -> tuple[Floats, Floats]:
    """Apply a PROJ operation to two arrays of any one shape. Both results are NaN where it has no answer."""
    results = operation.transform(_as_proj_input(first), _as_proj_input(second), direction=_direction(inverse))
    coordinates = _nan_where_failed(np.array(results).reshape(2, *first.shape))
    return coordinates[0], coordinates[1]


def run_proj_3d(operation: pyproj.Transformer, *values: Floats, inverse: bool = False) -> Floats:
    """Apply a PROJ operation to three flat arrays of coordinates, and to a fourth of epochs if one is given.

    Return three rows, which are all NaN where it has no answer.
    """
    inputs = [_as_proj_input(array) for array in values]
    results = operation.transform(*inputs, direction=_direction(inverse))  # type: ignore[call-overload]
    return _nan_where_failed(np.array(results[:3]).reshape(3, -1))


def _direction(inverse: bool) -> TransformDirection:
    return TransformDirection.INVERSE if inverse else TransformDirection.FORWARD


def _as_proj_input(values: Floats) -> Floats | float:
    """Return an array flat, or as a number if it has one element. pyproj takes that for a scalar, and would warn."""
    if values.size == 1:
        return values.item()
    return values if values.ndim == 1 else values.ravel()


def _nan_where_failed(coordinates: Floats) -> Floats:
    """Return rows of coordinates with NaN in all rows wherever one is not finite. PROJ marks a failure by infinity."""
    return np.where(np.isfinite(coordinates).all(axis=0), coordinates, np.nan)


def horizontal_part(crs: pyproj.CRS) -> pyproj.CRS:
    """Return a system without its heights and its TOWGS84 parameters. A geocentric one keeps its three axes."""
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    crs = unbound(crs)
    return crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs


def height_unit_of(system: System | None) -> float:
    """Return the metres upwards in one unit of a system's heights. Heights without a vertical system are metres."""
    return system.vertical.unit if system and system.vertical else 1.0

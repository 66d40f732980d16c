"""One coordinate system, always seen as east and north (or longitude and latitude in degrees)."""

import math
import re
import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError

from passpunkt.arrays import Floats, Plane, plane
from passpunkt.errors import UsageError, quoted

# A grid fetched from the network would make one replica's answer differ from another's.
pyproj.network.set_network_enabled(False)

ZONE_WIDTH = 1_000_000.0
"""An easting's zone number counts millions of metres."""

_CODE = re.compile(
    r"(?:epsg::?|urn:ogc:def:(?:crs|coordinateoperation):epsg:[0-9.]*:"
    r"|https?://www\.opengis\.net/def/(?:crs|coordinateoperation)/epsg/[0-9.]+/)?([0-9]{1,8})",
    re.IGNORECASE | re.ASCII,
)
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
    """A projected or geographic system. `code` is `EPSG:n`, or else the definition itself."""

    code: str
    datum: str
    """Equal for systems on one datum, whatever their prime meridians."""

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.code, self.datum)

    def __str__(self) -> str:
        return self.code if self.code.startswith("EPSG:") else quoted(self.code)

    @cached_property
    def crs(self) -> pyproj.CRS:
        return _horizontal(pyproj.CRS.from_user_input(self.code))

    @cached_property
    def geographic(self) -> bool:
        return self.crs.is_geographic

    @cached_property
    def axes(self) -> tuple[str, str]:
        return ("lon", "lat") if self.geographic else ("east", "north")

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

    @cached_property
    def base(self) -> "System":
        """The geographic system beneath this one."""
        return find_system(self.crs.geodetic_crs)

    @cached_property
    def prime_meridian(self) -> float:
        meridian = self.crs.prime_meridian
        return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)) if meridian else 0.0

    @cached_property
    def degrees_per_unit(self) -> float:
        """1, except on the few systems that count in gon."""
        assert self.crs.geodetic_crs is not None
        return round(math.degrees(self.crs.geodetic_crs.axis_info[0].unit_conversion_factor), 12)

    @cached_property
    def mercator(self) -> Mercator | None:
        conversion = self.crs.coordinate_operation
        if conversion is None or conversion.method_name != "Transverse Mercator":
            return None
        value = {term.code: float(term.value) * term.unit_conversion_factor for term in conversion.params}
        return Mercator(
            meridian=round(math.degrees(value["8802"]) + self.prime_meridian, 11),
            origin_latitude=math.degrees(value["8801"]),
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
        lon, lat = run_proj(self._projection, east, north, inverse=True)
        return lon * self.degrees_per_unit + self.prime_meridian, lat * self.degrees_per_unit

    def from_greenwich(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        lon = lon - self.prime_meridian
        if self.geographic:
            return lon - 360 * np.round(lon / 360), lat
        return run_proj(self._projection, lon / self.degrees_per_unit, lat / self.degrees_per_unit)

    def convert(self, target: "System", east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """The exact change, by PROJ, to another system on the same datum. NaN where there is none."""
        return target.from_greenwich(*self.to_greenwich(east, north))

    def convert_plane(self, target: "System", z: Plane) -> Plane:
        """As `convert`, for north + i·east."""
        return plane(*self.convert(target, z.imag, z.real))

    @cached_property
    def proj_terms(self) -> list[str]:
        """The system as the terms of one step of a PROJ pipeline."""
        with warnings.catch_warnings():
            # The datum, which such a string loses, is kept apart in `datum`.
            warnings.simplefilter("ignore", UserWarning)
            text = self.crs.to_proj4() or ""
        dropped = _DATUM_TERMS | {"no_defs", "type"}
        terms = [term for term in text.split() if term[1:].split("=")[0] not in dropped]
        unit = [] if self.geographic or self.unit == 1.0 else [f"+to_meter={self.unit!r}"]
        return [*terms, f"+a={self.ellipsoid[0]!r}", f"+b={self.ellipsoid[1]!r}", *unit]

    def on_datum_of(self, other: "System") -> "System":
        """This system's projection, in metres, on the other's datum."""
        terms = [term for term in self.proj_terms if term[1:].split("=")[0] not in _DATUM_TERMS]
        major, minor = other.ellipsoid
        return System(" ".join([*terms, f"+a={major!r} +b={minor!r} +type=crs"]), other.datum)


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


def epsg_number(text: object) -> int | None:
    """The number in `EPSG:n`, a bare number, a URN or an OGC URL."""
    match = _CODE.fullmatch(str(text).strip())
    return int(match[1]) if match else None


def find_system(definition: object) -> System:
    """The system for a code, or for anything else that pyproj takes."""
    if isinstance(definition, System):
        return definition
    if isinstance(definition, str | int):
        number = epsg_number(definition)
        return _find(str(definition) if number is None else f"EPSG:{number}")
    try:
        return _find(pyproj.CRS.from_user_input(definition).to_wkt())
    except ProjError:
        raise UsageError(f"{quoted(definition)} is not a coordinate system") from None


@lru_cache(maxsize=512)
def _find(definition: str) -> System:
    try:
        crs = _horizontal(pyproj.CRS.from_user_input(definition))
    except (ProjError, ValueError):
        strip = re.fullmatch(r"\s*M\s?(28|31|34)\s*", definition, re.IGNORECASE)
        hint = (
            "EPSG has each Austrian strip under six false origins and meridians "
            "(31251-31259, 31281-31286, 31288-31290); give the code"
            if strip
            else "give an EPSG code such as EPSG:31467"
        )
        raise UsageError(f"unknown system {quoted(definition)}: {hint}") from None
    if not (crs.is_projected or crs.is_geographic) or crs.geodetic_crs is None:
        raise UsageError(f"{quoted(definition)} ({crs.name}) is neither projected nor geographic")
    reversed_axes = [axis.name for axis in crs.axis_info if axis.name.lower() in ("westing", "southing")]
    if reversed_axes or any(axis.direction == "west" for axis in crs.axis_info):
        raise UsageError(
            f"{quoted(definition)} ({crs.name}) counts towards west or south, so east and north would be "
            "misread; use a form of it whose axes point east and north"
        )
    identity = crs.to_json_dict().get("id", {})
    known = identity.get("authority") == "EPSG" and (
        epsg_number(definition) == identity["code"] or crs.to_epsg(min_confidence=100) == identity["code"]
    )
    system = System(f"EPSG:{identity['code']}" if known else definition, _datum_of(crs))
    try:
        system.from_greenwich(np.zeros(2), np.zeros(2))
    except ProjError:
        raise UsageError(f"PROJ cannot compute the projection of {system} ({crs.name})") from None
    return system


def _horizontal(crs: pyproj.CRS) -> pyproj.CRS:
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if crs.is_bound and crs.source_crs is not None:
        crs = crs.source_crs
    return crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs


def _datum_of(crs: pyproj.CRS) -> str:
    assert crs.datum is not None and crs.ellipsoid is not None and crs.prime_meridian is not None
    name = crs.datum.name.removesuffix(" ensemble").removesuffix(f" ({crs.prime_meridian.name})")
    return f"{name} [{crs.ellipsoid.semi_major_metre:.3f} {crs.ellipsoid.semi_minor_metre:.3f}]"

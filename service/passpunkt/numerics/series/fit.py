"""Fit series rows between two transverse Mercator systems, and measure them against PROJ.

Method: the exact mapping is sampled on a circle round each origin; its Fourier coefficients are the
series coefficients. Range: the source's plausible points, or as much of them as holds the tolerance.
Accuracy: 1 µm, except for a table of a fixed order too low for that, which holds 1 mm as Hristow's did.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Box, Complexes, Floats, complex_from
from passpunkt.core.errors import UsageError
from passpunkt.crs import System, area_of
from passpunkt.crs.datums import same_datum
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.numerics.series.rows import Series

TOLERANCE = 1e-6
"""Metres within which a series agrees with PROJ."""
_PRINTED_TOLERANCE = 1e-3
"""Metres: that of Hristow's printed table."""
_SAFETY_FACTORS = {TOLERANCE: 0.2, _PRINTED_TOLERANCE: 0.8}
"""Samples must meet this share of each tolerance, which leaves room for the points between them."""
_NEGLIGIBLE_TERM = TOLERANCE * _SAFETY_FACTORS[TOLERANCE] / 4
_HIGHEST_ORDER = 16

_ROW_SPACING = 0.5
"""Degrees of latitude, as in Hristow's table."""
_HIGHEST_LATITUDE = 88
_FARTHEST_ORIGIN = 4.5
"""Degrees from the source's meridian. Distant zones have no common boundary to put origins on."""
_SAMPLES_ON_CIRCLE = 48
_CIRCLE_RADIUS = 900_000.0
"""Metres. That is wider than any row reaches, so that rounding in the samples shrinks instead of growing."""
_TRIAL_EASTINGS = 57
_TRIAL_NORTHINGS_PER_ROW = 2.3
"""No whole number, so that the northings fall at every distance from rows and tiles."""


class SeriesFit(NamedTuple):
    """A series, and how well it agrees with PROJ within its range."""

    series: Series
    largest_error: float
    """The largest that was found, in metres."""
    tolerance: float
    """The metres that it is stated to hold."""


def fit_series(source: System, target: System, order: int | None = None) -> SeriesFit:
    """Return the series from one zone to another. Without an `order` it has as many terms as 1 µm needs."""
    _refuse_unsuitable(source, target, order)
    area = area_of(source)
    south, north = np.clip(area.margin_latitudes, -_HIGHEST_LATITUDE, _HIGHEST_LATITUDE) / _ROW_SPACING
    latitudes = np.arange(np.floor(south), np.ceil(north) + 1) * _ROW_SPACING
    if source.axes == WEST_SOUTH:
        # Rows are found by their second coordinate, which must rise.
        latitudes = latitudes[::-1]
    longitudes = np.full_like(latitudes, _boundary_meridian(source, target))
    origins = complex_from(*source.from_greenwich(longitudes, latitudes))

    coefficients = _fourier_coefficients(source, target, origins, order)
    whole_range = Box(area.margin_eastings[0], origins.real[0], area.margin_eastings[1], origins.real[-1])
    return _narrow_to_verified_range(
        Series(latitudes, origins, coefficients, whole_range, source.metres_per_unit), source, target
    )


def _refuse_unsuitable(source: System, target: System, order: int | None) -> None:
    if source.mercator is None or target.mercator is None:
        raise UsageError(
            "a series joins two transverse Mercator systems, and {target} is none",
            code="no-series",
            target=target if source.mercator else source,
        )
    if not same_datum(source.datum, target.datum):
        raise UsageError(
            "{source} and {target} lie on different datums: build a mesh from pass points instead",
            code="no-series",
            source=source,
            target=target,
        )
    if order is not None and not 1 <= order <= _HIGHEST_ORDER:
        raise UsageError(
            "the order must lie between 1 and {highest_order}", code="bad-option", highest_order=_HIGHEST_ORDER
        )


def _boundary_meridian(source: System, target: System) -> float:
    """Return the longitude of the origins: midway between the zones, but never far from the source's meridian."""
    assert source.mercator is not None and target.mercator is not None
    degrees_apart = (target.mercator.meridian - source.mercator.meridian + 180) % 360 - 180
    return source.mercator.meridian + np.clip(degrees_apart / 2, -_FARTHEST_ORIGIN, _FARTHEST_ORIGIN)


def _fourier_coefficients(source: System, target: System, origins: Complexes, order: int | None) -> Complexes:
    """Return a row of k0, k1, ... for each origin."""
    radius = _CIRCLE_RADIUS / source.metres_per_unit
    circle = radius * np.exp(2j * np.pi * np.arange(_SAMPLES_ON_CIRCLE) / _SAMPLES_ON_CIRCLE)
    centres = source.convert_complex(target, origins)
    samples = source.convert_complex(target, origins[:, None] + circle) - centres[:, None]
    spectrum = np.fft.fft(samples) / _SAMPLES_ON_CIRCLE
    spectrum[:, 0] = centres
    if not np.isfinite(spectrum).all():
        raise UsageError(
            "{source} and {target} lie too far apart for a series", code="no-series", source=source, target=target
        )
    if order is None:
        metres_on_circle = np.abs(spectrum[:, : _HIGHEST_ORDER + 1]).max(axis=0) * target.metres_per_unit
        order = int(np.flatnonzero(metres_on_circle > _NEGLIGIBLE_TERM)[-1])
    return spectrum[:, : order + 1] / radius ** np.arange(order + 1)


def _narrow_to_verified_range(series: Series, source: System, target: System) -> SeriesFit:
    """Return the series with the run of eastings, round the best one, that holds the finest possible tolerance."""
    eastings = np.linspace(series.range.west, series.range.east, _TRIAL_EASTINGS)
    errors = _largest_errors(series, source, target, eastings)
    best = int(np.argmin(errors))
    for tolerance, safety_factor in _SAFETY_FACTORS.items():
        holds = errors <= tolerance * safety_factor
        first = last = best
        while first > 0 and holds[first - 1]:
            first -= 1
        while last + 1 < len(eastings) and holds[last + 1]:
            last += 1
        if holds[best] and last - first >= 2:
            verified_range = replace(series.range, west=float(eastings[first]), east=float(eastings[last]))
            return SeriesFit(replace(series, range=verified_range), float(errors[first : last + 1].max()), tolerance)
    raise UsageError(
        "a series of order {order} from {source} to {target} misses 1 mm everywhere; raise the order",
        code="no-series",
        order=series.order,
        source=source,
        target=target,
    )


def _largest_errors(series: Series, source: System, target: System, eastings: Floats) -> Floats:
    """Return the largest difference from PROJ at each easting, in metres. It is infinite where either has no answer."""
    northings = np.linspace(series.range.south, series.range.north, int(_TRIAL_NORTHINGS_PER_ROW * len(series.origins)))
    trials = complex_from(*np.meshgrid(eastings, northings))
    east, north, _ = series.evaluate(trials.imag.ravel(), trials.real.ravel())
    errors = np.abs(complex_from(east, north).reshape(trials.shape) - source.convert_complex(target, trials))
    return np.nan_to_num(errors, nan=np.inf).max(axis=0) * target.metres_per_unit

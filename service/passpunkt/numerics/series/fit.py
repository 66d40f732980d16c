"""Fit series rows between two transverse Mercator systems, and measure them against PROJ.

Method: the exact mapping is sampled on a circle round each origin; its Fourier coefficients are the
series coefficients. Range: the source's plausible points, or as much of them as holds the tolerance.
Accuracy: 1 µm, except for a table of a fixed order too low for that, which holds 1 mm as Hristow's did.
"""

from dataclasses import replace

import numpy as np

from passpunkt.core.arrays import Box, Floats, complex_from
from passpunkt.core.errors import UsageError
from passpunkt.crs import System, area_of
from passpunkt.crs.datums import same_datum
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.numerics.series.rows import Series

TOLERANCE = 1e-6
PRINTED_TOLERANCE = 1e-3
HIGHEST_ORDER = 16

_ROW_SPACING = 0.5
_SAMPLES = 48
_RADIUS = 900_000.0
"""Wider than any row reaches, so that rounding in the samples shrinks instead of growing."""
_FARTHEST_ORIGIN = 4.5
"""Degrees from the source's meridian. Distant zones have no common boundary to put origins on."""
_SAFETY = 0.2
"""Samples must meet this share of the tolerance, which leaves room for the points between them."""


def fit_series(source: System, target: System, order: int | None = None) -> tuple[Series, float, float]:
    """The rows, the largest error found in their range, and the tolerance that they hold (metres)."""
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
    if order is not None and not 1 <= order <= HIGHEST_ORDER:
        raise UsageError(
            "the order must lie between 1 and {highest_order}", code="bad-option", highest_order=HIGHEST_ORDER
        )
    area = area_of(source)
    south, north = np.clip(area.latitudes, -88, 88) / _ROW_SPACING
    latitudes = np.arange(np.floor(south), np.ceil(north) + 1) * _ROW_SPACING
    if source.axes == WEST_SOUTH:
        # Rows are found by their second coordinate, which must rise.
        latitudes = latitudes[::-1]
    apart = (target.mercator.meridian - source.mercator.meridian + 180) % 360 - 180
    boundary = source.mercator.meridian + np.clip(apart / 2, -_FARTHEST_ORIGIN, _FARTHEST_ORIGIN)
    origins = complex_from(*source.from_greenwich(np.full_like(latitudes, boundary), latitudes))

    radius = _RADIUS / source.unit
    circle = radius * np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES)
    centres = source.convert_plane(target, origins)
    spectrum = np.fft.fft(source.convert_plane(target, origins[:, None] + circle) - centres[:, None]) / _SAMPLES
    spectrum[:, 0] = centres
    if not np.isfinite(spectrum).all():
        raise UsageError(
            "{source} and {target} lie too far apart for a series", code="no-series", source=source, target=target
        )
    if order is None:
        matters = np.abs(spectrum[:, : HIGHEST_ORDER + 1]).max(axis=0) * target.unit > TOLERANCE * _SAFETY / 4
        order = int(np.flatnonzero(matters)[-1])
    coefficients = spectrum[:, : order + 1] / radius ** np.arange(order + 1)

    wanted = Box(area.eastings[0], origins.real[0], area.eastings[1], origins.real[-1])
    series = Series(latitudes, origins, coefficients, wanted, source.unit)
    eastings = np.linspace(wanted.west, wanted.east, 57)
    errors = _errors(series, source, target, eastings)
    for tolerance in (TOLERANCE, PRINTED_TOLERANCE):
        holds = errors <= tolerance * (_SAFETY if tolerance == TOLERANCE else 0.8)
        best = int(np.argmin(errors))
        first = int(np.flatnonzero(np.r_[True, ~holds[:best]])[-1])
        last = best + int(np.argmin(np.r_[holds[best + 1 :], False]))
        if holds[best] and last - first >= 2:
            verified = replace(wanted, west=float(eastings[first]), east=float(eastings[last]))
            return replace(series, range=verified), float(errors[first : last + 1].max()), tolerance
    raise UsageError(
        "a series of order {order} from {source} to {target} misses 1 mm everywhere; raise the order",
        code="no-series",
        order=order,
        source=source,
        target=target,
    )


def _errors(series: Series, source: System, target: System, eastings: Floats) -> Floats:
    """The largest error at each easting. The northings fall at every distance from rows and tiles."""
    northings = np.linspace(series.range.south, series.range.north, int(2.3 * len(series.origins)))
    z = complex_from(*np.meshgrid(eastings, northings))
    served = complex_from(*series.evaluate(z.imag.ravel(), z.real.ravel())[:2]).reshape(z.shape)
    return np.nan_to_num(np.abs(served - source.convert_plane(target, z)), nan=np.inf).max(axis=0) * target.unit

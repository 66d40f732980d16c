"""A series as a table: fitted, written down, and read back."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from passpunkt.core.arrays import Box, complex_from
from passpunkt.crs import System, find_system
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.numerics.series import Series, fit_series
from passpunkt.numerics.series.hristow import closed_forms
from passpunkt.tables.document import Document, box_members, complex_rows, from_complex_rows, seal


@dataclass(frozen=True, eq=False)
class SeriesTable:
    name: str
    source: System
    target: System
    series: Series
    document: Document

    @property
    def sha256(self) -> str:
        return self.document["sha256"]

    @property
    def accuracy(self) -> float:
        return self.document["error"]["tolerance"]

    @classmethod
    def from_document(
        cls, name: str, document: Document, systems: tuple[System, System] | None = None
    ) -> "SeriesTable":
        source, target = systems or (find_system(document["source"]), find_system(document["target"]))
        rows, area = document["rows"], document["valid_area"]
        series = Series(
            latitudes=np.array([row["latitude"] for row in rows], float),
            origins=complex_from([row["east"] for row in rows], [row["north"] for row in rows]),
            coefficients=from_complex_rows([row["k"] for row in rows]),
            range=Box(area["east"][0], area["north"][0], area["east"][1], area["north"][1]),
            unit=source.unit,
        )
        return cls(name, source, target, series, document)


def series_document(source: System, target: System, order: int | None = None) -> Document:
    series, error, tolerance = fit_series(source, target, order)
    rows = zip(series.latitudes.tolist(), series.origins.tolist(), complex_rows(series.coefficients), strict=True)
    return seal(
        "series",
        {
            "description": f"{source.crs.name} to {target.crs.name}",
            "source": source.code,
            "target": target.code,
            "valid_area": box_members(series.range),
            "error": {"largest": error, "tolerance": tolerance, "against": "PROJ"}
            | _against_hristow(series, source, target),
            "made": {"method": "Fourier analysis of the exact mapping round each origin", "order": series.order},
            "inputs": [],
            "rows": [{"latitude": lat, "east": origin.imag, "north": origin.real, "k": k} for lat, origin, k in rows],
        },
    )


def _against_hristow(series: Series, source: System, target: System) -> Document:
    """The largest relative difference of k1, k2 and k3 from the closed forms, where those apply."""
    assert source.mercator is not None and target.mercator is not None
    apart = target.mercator.meridian - source.mercator.meridian
    alike = (source.mercator.scale, target.mercator.scale, source.unit, target.unit) == (1, 1, 1, 1)
    if not alike or WEST_SOUTH in (source.axes, target.axes) or not 0 < abs(apart) <= 6 or series.order < 3:
        return {}
    fitted = series.coefficients[:, 1:4]
    difference = np.abs(closed_forms(series.latitudes, apart, *source.ellipsoid) - fitted) / np.abs(fitted)
    return {"closed_forms": difference.max(axis=0).tolist()}


@lru_cache(maxsize=64)
def fitted_on_first_use(source: System, target: System) -> SeriesTable:
    """The table for a pair that the catalogue does not hold."""
    name = "-".join(system.code[5:] if system.code.startswith("EPSG:") else "custom" for system in (source, target))
    return SeriesTable.from_document(f"fitted-{name}", series_document(source, target), (source, target))

"""A change of zone by Hristow's series, read from a table or fitted on first use."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from passpunkt.core.arrays import Box, complex_from
from passpunkt.crs import System, find_system, same_horizontal
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.numerics.series import TOLERANCE, Series, fit_series
from passpunkt.numerics.series.hristow import closed_forms
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.exact_steps import ConversionStep
from passpunkt.pipeline.export import Export, ExportRequest
from passpunkt.pipeline.leg import HeightRole, Leg, StepContext
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Shortcut, Step
from passpunkt.pipeline.via import Via, ViaDescription, ViaKind, catalogue_entry
from passpunkt.tables.document import Document, box_to_dict, complex_from_lists, complex_to_lists, seal
from passpunkt.text.standard_csv import csv_bytes

_HRISTOWS_REACH = 6
"""The degrees between two central meridians up to which his closed forms are compared with our coefficients."""


@dataclass(frozen=True, eq=False)
class SeriesTable(Via):
    """The series from one transverse Mercator zone to another. It runs forwards only."""

    name: str
    source: System
    target: System
    series: Series
    accuracy: float
    """The metres within which it agrees with PROJ throughout its range."""
    sha256: str
    document: Document

    @classmethod
    def from_document(cls, name: str, document: Document, source: System, target: System) -> "SeriesTable":
        """Read a verified document, whose two systems the caller has looked up."""
        rows, area = document["rows"], document["valid_area"]
        series = Series(
            latitudes=np.array([row["latitude"] for row in rows], float),
            origins=complex_from([row["east"] for row in rows], [row["north"] for row in rows]),
            coefficients=complex_from_lists([row["k"] for row in rows]),
            range=Box(area["east"][0], area["north"][0], area["east"][1], area["north"][1]),
            unit=source.metres_per_unit,
        )
        return cls(name, source, target, series, document["error"]["tolerance"], document["sha256"], document)

    @property
    def is_exact(self) -> bool:
        """Whether it holds the micrometre. A table of a low order, made for hand computation, does not."""
        return self.accuracy <= TOLERANCE

    def is_exact_between(self, source: System, target: System) -> bool:
        """Return whether it can serve, without being named, for the change from one zone to another."""
        return self.is_exact and same_horizontal(self.source, source) and same_horizontal(self.target, target)

    def describe(self) -> ViaDescription:
        return ViaDescription("series", self.document["description"], self.accuracy, is_exact=True)

    def legs(self) -> list[Leg]:
        return [
            Leg(self.source, self.target, self.accuracy, self._make_step, height_role=HeightRole.LEAVES_HEIGHTS_VALID)
        ]

    def _make_step(self, leg: Leg, context: StepContext) -> Step:
        return SeriesStep(self)

    def checksum(self) -> str:
        return self.sha256

    def details(self) -> Document:
        return self.document | catalogue_entry(self)

    def export(self, request: ExportRequest) -> Export:
        if not request.is_file("csv"):
            raise request.refusal(self.name)
        terms = [f"k{power}_{part}" for power in range(self.series.order + 1) for part in ("real", "imaginary")]
        rows = []
        for row in self.document["rows"]:
            parts = [part for coefficient in row["k"] for part in coefficient]
            rows.append([row["latitude"], row["east"], row["north"], *parts])
        return Export(csv_bytes(["latitude", "east", "north", *terms], rows))


@dataclass(frozen=True, eq=False)
class SeriesStep(Step):
    """Changes the zone by a table; and by PROJ for points beyond the table's verified range."""

    table: SeriesTable

    @property
    def record(self) -> StepRecord:
        return {"method": "series", "table": self.table.name, "sha256": self.table.sha256}

    def apply(self, batch: Batch) -> None:
        table = self.table
        east, north = batch.east, batch.north
        if not table.is_exact:
            batch.variance = batch.variance + table.accuracy**2
        new_east, new_north, any_beyond = table.series.evaluate(east, north, batch.output_buffer())
        batch.east, batch.north = new_east, new_north
        if not any_beyond:
            return
        is_beyond = np.isnan(new_east)
        new_east[is_beyond], new_north[is_beyond] = table.source.convert(
            table.target, east[is_beyond], north[is_beyond]
        )
        conversion = ConversionStep(table.source, table.target)
        batch.result.record_step({**conversion.record, "for": "points beyond the table's range"})
        batch.move_to((new_east, new_north), conversion.refusal)

    def shortcut(self) -> Shortcut | None:
        return self.table.series.tiles.transform_point if self.table.is_exact else None


class SeriesKind(ViaKind):
    """Our own tables of the kind `series`."""

    table_kind = "series"

    def open_document(self, name: str, document: Document) -> SeriesTable:
        source, target = find_system(document["source"]), find_system(document["target"])
        return SeriesTable.from_document(name, document, source, target)


@lru_cache(maxsize=64)
def fit_series_table(source: System, target: System) -> SeriesTable:
    """Return a table for two zones that the catalogue does not hold. It is fitted on first use."""
    codes = [
        system.code.removeprefix("EPSG:") if system.code.startswith("EPSG:") else "custom"
        for system in (source, target)
    ]
    return SeriesTable.from_document(f"fitted-{codes[0]}-{codes[1]}", series_document(source, target), source, target)


def series_document(source: System, target: System, order: int | None = None) -> Document:
    """Fit the series between two zones, measure it against PROJ, and return the table's document."""
    series, largest_error, tolerance = fit_series(source, target, order)
    error: Document = {"largest": largest_error, "tolerance": tolerance, "against": "PROJ"}
    if differences := _differences_from_hristow(series, source, target):
        error["closed_forms"] = differences
    rows = [
        {"latitude": latitude, "east": origin.imag, "north": origin.real, "k": coefficients}
        for latitude, origin, coefficients in zip(
            series.latitudes.tolist(), series.origins.tolist(), complex_to_lists(series.coefficients), strict=True
        )
    ]
    content = {
        "description": f"{source.crs.name} to {target.crs.name}",
        "source": source.code,
        "target": target.code,
        "valid_area": box_to_dict(series.range),
        "error": error,
        "made": {"method": "Fourier analysis of the exact mapping round each origin", "order": series.order},
        "inputs": [],
        "rows": rows,
    }
    return seal("series", content)


def _differences_from_hristow(series: Series, source: System, target: System) -> list[float]:
    """Return the largest relative differences of k1, k2 and k3 from his closed forms; none where those do not apply."""
    assert source.mercator is not None and target.mercator is not None
    degrees_apart = target.mercator.meridian - source.mercator.meridian
    is_unscaled = (source.mercator.scale, target.mercator.scale, source.metres_per_unit, target.metres_per_unit) == (
        1,
        1,
        1,
        1,
    )
    is_gauss_krueger = is_unscaled and WEST_SOUTH not in (source.axes, target.axes)
    if not is_gauss_krueger or not 0 < abs(degrees_apart) <= _HRISTOWS_REACH or series.order < 3:
        return []
    fitted = series.coefficients[:, 1:4]
    differences = np.abs(closed_forms(series.latitudes, degrees_apart, *source.ellipsoid) - fitted) / np.abs(fitted)
    return differences.max(axis=0).tolist()

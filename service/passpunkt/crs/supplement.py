"""What agencies have published, and older versions of PROJ's register lack. The figures are those of later versions."""

from typing import NamedTuple


class FurtherGrid(NamedTuple):
    """A file of PROJ's collection, with the EPSG codes of the systems between which it leads."""

    file_name: str
    kind: str
    """As in `KnownGrid`."""
    source: int
    target: int
    accuracy: float
    """In metres."""
    interpolation: int | None = None
    """For a grid of heights, the system in which it is read."""


FURTHER_GRIDS = [
    FurtherGrid("cz_cuzk_table_-y-x_3_v1710.tif", "shifts", 5514, 5516, 0.035),
    FurtherGrid("fi_nls_fin2000.tif", "geoid", 4937, 5717, 0.03, interpolation=4258),
    FurtherGrid("fi_nls_fin2005n00.tif", "geoid", 4937, 3900, 0.02, interpolation=4258),
    FurtherGrid("fi_nls_fin2023n2000.tif", "geoid", 4937, 3900, 0.014, interpolation=4258),
    FurtherGrid("no_kv_HREF2018B_NN54_NN2000.tif", "heights", 5776, 5941, 0.03, interpolation=4258),
    FurtherGrid("si_gurs_SLO-VTP2024.tif", "heights", 5779, 8690, 0.02, interpolation=4765),
]

CORRECTED_ACCURACIES = {"EPSG:5241": 0.15}
"""Metres, by operation. EPSG:5241 states 0, but leaves Czechia's table out, whose shifts have an RMS of 0.144 m."""


def further_grid(file_name: str) -> FurtherGrid | None:
    """Return what is known here of a file, if anything."""
    return next((grid for grid in FURTHER_GRIDS if grid.file_name.casefold() == file_name.casefold()), None)

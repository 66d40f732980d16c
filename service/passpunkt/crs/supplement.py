"""What agencies have published, and older versions of PROJ's register lack. The figures are those of later versions."""

from typing import NamedTuple


class SupplementaryGrid(NamedTuple):
    """A file of PROJ's collection, with the EPSG codes of the systems between which it leads."""

    file_name: str
    kind: str
    """As in `KnownGrid`."""
    source: int
    target: int
    accuracy: float | None
    """In metres, if it is known."""
    interpolation: int | None = None
    """For a grid of heights, the system in which it is read."""


SUPPLEMENTARY_GRIDS = [
    SupplementaryGrid("cz_cuzk_table_-y-x_3_v1710.tif", "shifts", 5514, 5516, 0.035),
    SupplementaryGrid("dk_kds_dvr90_evrf2019.tif", "heights", 5799, 9389, None, interpolation=4258),
    SupplementaryGrid("dk_kds_dvr90_evrf2019_mean_tide.tif", "heights", 5799, 9390, None, interpolation=4258),
    SupplementaryGrid("fi_nls_fin2000.tif", "geoid", 4937, 5717, 0.03, interpolation=4258),
    SupplementaryGrid("fi_nls_fin2005n00.tif", "geoid", 4937, 3900, 0.02, interpolation=4258),
    SupplementaryGrid("fi_nls_fin2023n2000.tif", "geoid", 4937, 3900, 0.014, interpolation=4258),
    SupplementaryGrid("lv_lgia_lv14.tif", "geoid", 4949, 7700, None, interpolation=4661),
    SupplementaryGrid("no_kv_HREF2018B_NN54_NN2000.tif", "heights", 5776, 5941, 0.03, interpolation=4258),
    SupplementaryGrid("si_gurs_SLO-VTP2024.tif", "heights", 5779, 8690, 0.02, interpolation=4765),
]

_CORRECTED_ACCURACIES = {"EPSG:5241": 0.15}
"""Metres, by operation. EPSG:5241 states 0, but leaves Czechia's table out, whose shifts have an RMS of 0.144 m."""


class GenericSystem(NamedTuple):
    """A geographic system that stands for any version of its datum. A grid to one of the versions serves it too."""

    code: str
    versions: tuple[str, ...]
    accuracy: float
    """Metres within which the versions agree, by the register's remark on the datum."""


GENERIC_SYSTEMS = [
    GenericSystem("EPSG:4617", ("EPSG:8237", "EPSG:8240", "EPSG:8246", "EPSG:8249", "EPSG:8252", "EPSG:8255"), 1.0),
]
"""Most Canadian data names NAD83(CSRS), and the register leads each province's grid only to a version of that."""


def corrected_accuracy(operation: str, stated: float | None) -> float | None:
    """Return the accuracy of an operation in metres, given the one that the register states."""
    return _CORRECTED_ACCURACIES.get(operation, stated)


def supplementary_grid(file_name: str) -> SupplementaryGrid | None:
    """Return what is known here of a file, if anything."""
    return next((grid for grid in SUPPLEMENTARY_GRIDS if grid.file_name.casefold() == file_name.casefold()), None)

"""Write a mesh as an NTv2 grid.

The grid is a rectangle, so its nodes beyond the mesh are extrapolated without limit, and software
that applies it will not refuse points there. Between nodes it is bilinear, and loses what is finer.
"""

import struct
import tempfile
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import UsageError
from passpunkt.crs import System
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.system import run_proj
from passpunkt.grids.shift_nodes import wrap_degrees
from passpunkt.grids.shifts import ShiftGridFile
from passpunkt.numerics.mesh import Mesh
from passpunkt.tables.record import TableSystems

_MAX_NODES = 20_000_000
_DEFAULT_NODES = 500_000
"""The most that a grid gets where the caller names no spacing."""
_NODES_BETWEEN_PASS_POINTS = 12
_METRES_PER_SECOND = 31
"""Of arc, along a meridian."""
_ROUND_SPACINGS = (0.1, 0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 1800)
"""Arc seconds."""
_UNKNOWN_ACCURACY = -1


def write_ntv2(mesh: Mesh, systems: TableSystems, spacing: float | None = None) -> tuple[bytes, float, Floats]:
    """Return the file, its spacing in arc seconds, and the losses in metres at trial points as PROJ applies it."""
    source_plane, target_plane = systems.planes
    if source_plane is None or target_plane is None or systems.source is None or systems.target is None:
        raise UsageError(
            "an NTv2 grid is geographic, so the mesh must know its systems: build it with --from and --to",
            code="no-system",
        )
    lon, lat = source_plane.to_greenwich(mesh.points.imag, mesh.points.real)
    lon_seconds, lat_seconds = 3600 * lon, 3600 * lat
    spacing = _checked_spacing(spacing, mesh, float(np.ptp(lon_seconds)), float(np.ptp(lat_seconds)))
    meridians, parallels = _node_lines(lon_seconds, spacing), _node_lines(lat_seconds, spacing)
    nodes = _nodes(mesh, source_plane, target_plane, meridians, parallels)

    header: dict[str, int | float | str] = {
        "NUM_OREC": 11,
        "NUM_SREC": 11,
        "NUM_FILE": 1,
        "GS_TYPE": "SECONDS",
        "VERSION": "NTv2.0",
        "SYSTEM_F": _label(systems.source),
        "SYSTEM_T": _label(systems.target),
        "MAJOR_F": source_plane.ellipsoid[0],
        "MINOR_F": source_plane.ellipsoid[1],
        "MAJOR_T": target_plane.ellipsoid[0],
        "MINOR_T": target_plane.ellipsoid[1],
        "SUB_NAME": "MESH",
        "PARENT": "NONE",
        "CREATED": "",
        "UPDATED": "",
        "S_LAT": parallels[0],
        "N_LAT": parallels[-1],
        "E_LONG": -meridians[-1],
        "W_LONG": -meridians[0],
        "LAT_INC": float(spacing),
        "LONG_INC": float(spacing),
        "GS_COUNT": len(nodes),
    }
    data = b"".join(_record(key, value) for key, value in header.items()) + nodes.tobytes() + _record("END", 0)
    return data, spacing, _losses(data, mesh, source_plane, target_plane)


def _checked_spacing(spacing: float | None, mesh: Mesh, width: float, height: float) -> float:
    """Return the spacing that was asked for, or a round one that suits the mesh. All angles are arc seconds."""
    if spacing is None:
        to_follow_the_mesh = mesh.spacing * mesh.unit / _METRES_PER_SECOND / _NODES_BETWEEN_PASS_POINTS
        least = max(to_follow_the_mesh, np.sqrt(width * height / _DEFAULT_NODES))
        spacing = next((step for step in _ROUND_SPACINGS if step >= least), 3600)
    if not 0 < spacing <= 36_000 or (width / spacing + 3) * (height / spacing + 3) > _MAX_NODES:
        raise UsageError(
            "the spacing must be positive, at most 10 degrees, and give at most {most_nodes:,} nodes",
            code="bad-option",
            most_nodes=_MAX_NODES,
        )
    return spacing


def _node_lines(seconds: Floats, spacing: float) -> Floats:
    """Return the multiples of the spacing that span some longitudes or latitudes, with one more on each side."""
    return np.arange(np.floor(seconds.min() / spacing) - 1, np.ceil(seconds.max() / spacing) + 2) * spacing


def _nodes(mesh: Mesh, source_plane: System, target_plane: System, meridians: Floats, parallels: Floats) -> Floats:
    """Return a record for each node: its shifts of latitude and longitude in arc seconds, and their accuracies.

    Rows run from south to north, and each from east to west. Longitudes count westwards.
    """
    lon_seconds, lat_seconds = np.meshgrid(meridians[::-1], parallels)
    lon, lat = lon_seconds.ravel() / 3600, lat_seconds.ravel() / 3600
    moved = mesh.forward_without_limit(complex_from(*source_plane.from_greenwich(lon, lat)))
    new_lon, new_lat = target_plane.to_greenwich(moved.imag, moved.real)
    nodes = np.full((len(moved), 4), _UNKNOWN_ACCURACY, "<f4")
    nodes[:, 0] = (new_lat - lat) * 3600
    nodes[:, 1] = wrap_degrees(lon - new_lon) * 3600
    return nodes


def _label(system: System) -> str:
    """Return the code of a system's geographic base in the eight characters that the header has for a name."""
    code = geographic_base(system).code.removeprefix("EPSG:")
    if not code.isdigit():
        return "CUSTOM"
    return f"EPSG{code}" if len(code) == 4 else f"E{code}"


def _record(key: str, value: int | float | str) -> bytes:
    if isinstance(value, str):
        return f"{key:8}{value:8}".encode()
    return f"{key:8}".encode() + struct.pack("<i4x" if isinstance(value, int) else "<d", value)


def _losses(data: bytes, mesh: Mesh, source_plane: System, target_plane: System) -> Floats:
    """Return the metres between PROJ's results through the file and the mesh's own.

    They are measured at the vertices, where the mesh bends, and at the middles of its triangles and their sides.
    """
    corners = mesh.points[mesh.triangles]
    side_middles = (corners + np.roll(corners, 1, axis=1)) / 2
    trials = np.concatenate([mesh.points, corners.mean(axis=1), side_middles.ravel()])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.gsb")
        path.write_bytes(data)
        lon, lat = run_proj(ShiftGridFile.open(path).proj, *source_plane.to_greenwich(trials.imag, trials.real))
    through_grid = complex_from(*target_plane.from_greenwich(lon, lat))
    return np.abs(through_grid - mesh.forward_without_limit(trials)) * target_plane.metres_per_unit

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
from passpunkt.tables.grids import read_grid
from passpunkt.vias.mesh import MeshTable

_MOST_NODES = 20_000_000
_DEFAULT_NODES = 500_000
_ROUND_SPACINGS = (0.1, 0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 1800)


def write_ntv2(table: MeshTable, spacing: float | None = None) -> tuple[bytes, float, Floats]:
    """The file, its spacing in arc seconds, and the losses in metres at trial points as PROJ applies it."""
    first, second = table.planes
    if first is None or second is None or table.source is None or table.target is None:
        raise UsageError(
            "an NTv2 grid is geographic, so the mesh must know its systems: build it with --from and --to",
            code="no-system",
        )
    mesh = table.mesh
    lon, lat = (3600 * part for part in first.to_greenwich(mesh.points.imag, mesh.points.real))
    if spacing is None:
        wanted = max(mesh.spacing * mesh.unit / 31 / 12, np.sqrt(np.ptp(lon) * np.ptp(lat) / _DEFAULT_NODES))
        spacing = next((step for step in _ROUND_SPACINGS if step >= wanted), 3600)
    if not 0 < spacing <= 36_000 or (np.ptp(lon) / spacing + 3) * (np.ptp(lat) / spacing + 3) > _MOST_NODES:
        raise UsageError(
            "the spacing must be positive, at most 10 degrees, and give at most {most_nodes:,} nodes",
            code="bad-option",
            most_nodes=_MOST_NODES,
        )
    lons, lats = (
        np.arange(np.floor(v.min() / spacing) - 1, np.ceil(v.max() / spacing) + 2) * spacing for v in (lon, lat)
    )

    # Rows run from south to north and each from east to west; longitudes count westwards.
    node_lon, node_lat = (part.ravel() / 3600 for part in np.meshgrid(lons[::-1], lats))
    moved = mesh.anywhere(complex_from(*first.from_greenwich(node_lon, node_lat)))
    new_lon, new_lat = second.to_greenwich(moved.imag, moved.real)
    nodes = np.full((len(moved), 4), -1, "<f4")
    nodes[:, 0], nodes[:, 1] = (new_lat - node_lat) * 3600, ((node_lon - new_lon + 180) % 360 - 180) * 3600
    header: dict[str, int | float | str] = {
        "NUM_OREC": 11,
        "NUM_SREC": 11,
        "NUM_FILE": 1,
        "GS_TYPE": "SECONDS",
        "VERSION": "NTv2.0",
        "SYSTEM_F": _label(table.source),
        "SYSTEM_T": _label(table.target),
        **dict(zip(("MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T"), first.ellipsoid + second.ellipsoid, strict=True)),
        "SUB_NAME": "MESH",
        "PARENT": "NONE",
        "CREATED": "",
        "UPDATED": "",
        "S_LAT": lats[0],
        "N_LAT": lats[-1],
        "E_LONG": -lons[-1],
        "W_LONG": -lons[0],
        "LAT_INC": float(spacing),
        "LONG_INC": float(spacing),
        "GS_COUNT": len(nodes),
    }
    data = b"".join(_record(key, value) for key, value in header.items()) + nodes.tobytes() + _record("END", 0)
    return data, spacing, _losses(data, table, first, second)


def _label(system: System) -> str:
    code = geographic_base(system).code.removeprefix("EPSG:")
    return "CUSTOM" if not code.isdigit() else f"EPSG{code}" if len(code) == 4 else f"E{code}"


def _record(key: str, value: int | float | str) -> bytes:
    if isinstance(value, str):
        return f"{key:8}{value:8}".encode()
    return f"{key:8}".encode() + struct.pack("<i4x" if isinstance(value, int) else "<d", value)


def _losses(data: bytes, table: MeshTable, first: System, second: System) -> Floats:
    """At the vertices, where the mesh bends, and at the triangles' centres and sides."""
    mesh = table.mesh
    corners = mesh.points[mesh.triangles]
    trials = np.concatenate([mesh.points, corners.mean(axis=1), ((corners + np.roll(corners, 1, axis=1)) / 2).ravel()])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.gsb")
        path.write_bytes(data)
        shifted: tuple[Floats, Floats] = run_proj(read_grid(path).proj, *first.to_greenwich(trials.imag, trials.real))
    return np.abs(complex_from(*second.from_greenwich(*shifted)) - mesh.anywhere(trials)) * second.unit

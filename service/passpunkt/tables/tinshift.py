"""PROJ's triangulation files ("tinshift"), in and out.

A triangulation can hold neither a curved trend nor a change of projection. Where a mesh has one, the
exported file is only a step of the pipeline that comes with it. It then names no systems, and its
description holds the missing steps, so that it still reads back as the same mesh.
"""

import hashlib
import json
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import LARGEST, Complexes, Floats, complex_from, east_north_rows, fit_similarity
from passpunkt.core.errors import DataError
from passpunkt.crs import find_system
from passpunkt.crs.operations import pipeline_of, proj_path
from passpunkt.numerics.mesh import Mesh
from passpunkt.numerics.mesh.mesh import FLAT
from passpunkt.numerics.mesh.trend import Trend, fit_trend
from passpunkt.numerics.mesh.triangles import clockwise, heights
from passpunkt.tables.document import Document, extent
from passpunkt.tables.flattening import flattened
from passpunkt.tables.pipelines import projection_steps
from passpunkt.vias.mesh import MeshTable, read_trend, trend_members
from passpunkt.vias.pass_point_table import read_systems, system_members

_VERTEX_COLUMNS = ["source_x", "source_y", "target_x", "target_y"]
_TRIANGLE_COLUMNS = ["idx_vertex1", "idx_vertex2", "idx_vertex3"]
_INCOMPLETE = "One step of a pipeline, wrong on its own. The other steps, for passpunkt: "


def read_tinshift(name: str, document: Document, data: bytes) -> MeshTable:
    """A mesh with the file's own triangles. Its fallback strategy is ignored: outside is outside."""
    if document["format_version"] not in ("1.0", "1.1"):
        raise DataError(
            "its tinshift format_version {format_version} is unknown to this release",
            code="bad-table",
            format_version=document["format_version"],
        )

    vertices = np.array(document["vertices"], object)[
        :, [document["vertices_columns"].index(c) for c in _VERTEX_COLUMNS]
    ]
    triangles = np.array(document["triangles"], object)[
        :, [document["triangles_columns"].index(c) for c in _TRIANGLE_COLUMNS]
    ]
    given, triangles = vertices.astype(float), np.array(triangles.tolist())
    if not (np.abs(given) < LARGEST).all():
        raise DataError("a vertex is not a usable number", code="bad-table")
    if triangles.dtype.kind != "i" or triangles.min() < 0 or triangles.max() >= len(given):
        raise DataError("a triangle names a vertex that does not exist", code="bad-table")
    points, moved = complex_from(given[:, 0], given[:, 1]), complex_from(given[:, 2], given[:, 3])

    description = str(document.get("description") or document.get("name") or "")
    trend = None
    if description.startswith(_INCOMPLETE):
        rest = json.loads(description.removeprefix(_INCOMPLETE))
        source, target, planes = read_systems(rest)
        description, trend = "", read_trend(rest["trend"])
    else:
        both = "input_crs" in document and "output_crs" in document
        source, target = (find_system(document[key]) if both else None for key in ("input_crs", "output_crs"))
        planes = source, target
    # Without a system, small numbers may be degrees; taking them so only narrows the slack at the outline.
    unit = planes[0].unit if planes[0] else 111_200.0 if np.abs(given).max() <= 360 else 1.0
    if trend is None and unit < 1000 and _is_similar(points, moved):
        # Inside the triangles a similarity changes nothing. Beyond them it must carry on.
        trend = fit_trend(points, moved, 1)
        moved = trend.inverse(moved)
    triangles = clockwise(points, triangles[np.abs(heights(points[triangles])) * unit > FLAT])
    if not (np.abs(heights(moved[triangles])) * unit > FLAT).any():
        raise DataError("its triangles have no area", code="bad-table")
    frames = np.c_[triangles, np.full(len(triangles), -1)]
    facts = {
        "kind": "mesh",
        "sha256": hashlib.sha256(data).hexdigest(),
        "description": description,
        **system_members(source, target, planes),
        "valid_area": extent(points) | {"shape": "the file's own triangles"},
        "error": {"rms": None},
        "made": {"method": "tinshift", "pass_points": len(points), "intermediate_points": 0},
    }
    if "vertical" in document["transformed_components"]:
        facts["cautions"] = [f"the triangulation {name} changes heights too, and only its positions are applied"]
    mesh = Mesh(len(points), points, moved - points, triangles, frames, trend, unit=unit)
    return MeshTable(name, source, target, planes, [str(row) for row in range(len(points))], given, facts, mesh)


def _is_similar(points: Complexes, moved: Complexes) -> bool:
    if (points == points[0]).all():
        return False
    factor, shift = fit_similarity(points, moved)
    return bool(np.abs(factor * points + shift - moved).max() < 0.05 * np.abs(moved - moved.mean()).max())


def write_tinshift(table: MeshTable, path: Path, standalone: bool = False) -> tuple[bytes, str, Floats]:
    """The file, its pipeline, and the losses in metres at trial points, which only `standalone` can cause."""
    mesh = table.mesh
    plain = table.document["made"]["method"] == "linear" and not standalone
    count, triangles = (mesh.count, mesh.frame_triangles[0]) if plain else (len(mesh.points), mesh.triangles)
    curved = mesh.trend if mesh.trend and mesh.trend.degree > 1 else None
    before = projection_steps(table.source, table.planes[0])
    after = [*([_horner(curved)] if curved else []), *projection_steps(table.planes[1], table.target)]
    points, moved = mesh.points[:count], mesh.targets()[:count]
    loss: Floats = np.zeros(1)
    if standalone:
        points, moved, triangles, loss = flattened(table)
        before = after = []
    elif curved:
        moved = points + mesh.shift[:count]

    document: Document = {"file_type": "triangulation_file", "format_version": "1.0", "name": table.name}
    if before or after:
        rest = system_members(table.source, table.target, table.planes) | {"trend": trend_members(curved)}
        document["description"] = _INCOMPLETE + json.dumps(rest)
    else:
        document["description"] = table.document["description"]
        if table.source and table.target:
            document |= {"input_crs": table.source.code, "output_crs": table.target.code}
    document |= {
        "transformed_components": ["horizontal"],
        "vertices_columns": _VERTEX_COLUMNS,
        "triangles_columns": _TRIANGLE_COLUMNS,
        "vertices": np.hstack([east_north_rows(points), east_north_rows(moved)]).tolist(),
        "triangles": triangles.tolist(),
    }
    pipeline = pipeline_of(*before, f"+proj=tinshift +file={proj_path(path)}", *after)
    return json.dumps(document, separators=(",", ":")).encode(), pipeline, loss


def _horner(trend: Trend) -> str:
    """PROJ's complex polynomial counts as we do: north is real and east imaginary."""
    terms = trend.coefficients / trend.radius ** np.arange(trend.degree + 1)
    values = ",".join(repr(part).replace("e+", "e") for term in terms.tolist() for part in (term.real, term.imag))
    origin = f"{trend.origin.imag!r},{trend.origin.real!r}"
    return (
        f"+proj=horner +ellps=GRS80 +range=100000000 +deg={trend.degree} +fwd_origin={origin} +fwd_c={values} "
        "+inv_tolerance=1e-7"
    )

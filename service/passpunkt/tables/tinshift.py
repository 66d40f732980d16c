"""Read and write a mesh as one of PROJ's triangulation files ("tinshift").

A triangulation can hold neither a curved trend nor a change of projection. Where a mesh has one, the
exported file is only a step of the pipeline that comes with it. It then names no systems, and its
description holds the missing steps, so that it still reads back as the same mesh.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import (
    LARGEST_COORDINATE,
    Complexes,
    Floats,
    Ints,
    complex_from,
    east_north_rows,
    fit_similarity,
)
from passpunkt.core.errors import DataError
from passpunkt.crs import find_system
from passpunkt.crs.proj_strings import pipeline_of
from passpunkt.numerics.mesh import Mesh
from passpunkt.numerics.mesh.trend import Trend, fit_trend
from passpunkt.numerics.mesh.triangles import FLAT_HEIGHT, orient_clockwise, smallest_heights
from passpunkt.tables.document import Document
from passpunkt.tables.flattening import flatten_mesh
from passpunkt.tables.mesh_document import trend_from_dict, trend_to_dict
from passpunkt.tables.pipelines import pipeline_between, proj_number, tinshift_step
from passpunkt.tables.record import TableRecord, TableSystems

TRIANGLE_COLUMNS = ["idx_vertex1", "idx_vertex2", "idx_vertex3"]
_VERTEX_COLUMNS = ["source_x", "source_y", "target_x", "target_y"]
_INCOMPLETE = "One step of a pipeline, wrong on its own. The other steps, for passpunkt: "
_METRES_PER_DEGREE = 111_200.0
_NEARLY_SIMILAR = 0.05
"""The share of the triangulation's radius within which a similarity must explain it, to be taken as its trend."""


class Triangulation(NamedTuple):
    """What a tinshift file holds."""

    description: str
    systems: TableSystems
    vertices: Floats
    """A row for each: source east and north, target east and north."""
    mesh: Mesh


class WrittenTinshift(NamedTuple):
    """A tinshift file that has been written."""

    data: bytes
    pipeline: str
    """The PROJ pipeline that applies it."""
    losses: Floats
    """Metres by which it departs from its table, at trial points."""


def read_tinshift(document: Document) -> Triangulation:
    """Return a mesh with the file's own triangles. Its fallback strategy is ignored: outside is outside."""
    if document["format_version"] not in ("1.0", "1.1"):
        raise DataError(
            "its tinshift format_version {format_version} is unknown to this release",
            code="bad-table",
            format_version=document["format_version"],
        )
    vertices, triangles = _read_arrays(document)
    description = str(document.get("description") or document.get("name") or "")
    if description.startswith(_INCOMPLETE):
        other_steps = json.loads(description.removeprefix(_INCOMPLETE))
        systems = TableSystems.from_dict(other_steps)
        return Triangulation(
            "", systems, vertices, _mesh(vertices, triangles, systems, trend_from_dict(other_steps["trend"]))
        )
    source = target = None
    if "input_crs" in document and "output_crs" in document:
        source, target = find_system(document["input_crs"]), find_system(document["output_crs"])
    systems = TableSystems(source, target, (source, target))
    return Triangulation(description, systems, vertices, _mesh(vertices, triangles, systems, None))


def _read_arrays(document: Document) -> tuple[Floats, Ints]:
    """Return the vertices and the triangles, with their columns in our order."""

    def columns(member: str, names: list[str]) -> np.ndarray:
        rows = np.array(document[member], object)
        return rows[:, [document[f"{member}_columns"].index(name) for name in names]]

    vertices = columns("vertices", _VERTEX_COLUMNS).astype(float)
    triangles = np.array(columns("triangles", TRIANGLE_COLUMNS).tolist())
    if not (np.abs(vertices) < LARGEST_COORDINATE).all():
        raise DataError("a vertex is not a usable number", code="bad-table")
    if triangles.dtype.kind != "i" or triangles.min() < 0 or triangles.max() >= len(vertices):
        raise DataError("a triangle names a vertex that does not exist", code="bad-table")
    return vertices, triangles


def _mesh(vertices: Floats, triangles: Ints, systems: TableSystems, trend: Trend | None) -> Mesh:
    """Return the mesh of a triangulation, without those triangles that have no area."""
    points = complex_from(vertices[:, 0], vertices[:, 1])
    targets = complex_from(vertices[:, 2], vertices[:, 3])
    if systems.planes[0]:
        unit = systems.planes[0].metres_per_unit
    else:
        # Without a system, small numbers may be degrees; taking them so only narrows the slack at the outline.
        unit = _METRES_PER_DEGREE if np.abs(vertices).max() <= 360 else 1.0
    is_in_degrees = unit >= 1000
    if trend is None and not is_in_degrees and _is_nearly_similar(points, targets):
        # Inside the triangles a similarity changes nothing. Beyond them it must carry on.
        trend = fit_trend(points, targets, 1)
        targets = trend.inverse(targets)

    triangles = orient_clockwise(points, triangles[np.abs(smallest_heights(points[triangles])) * unit > FLAT_HEIGHT])
    if not (np.abs(smallest_heights(targets[triangles])) * unit > FLAT_HEIGHT).any():
        raise DataError("its triangles have no area", code="bad-table")
    frames = np.c_[triangles, np.full(len(triangles), -1)]
    return Mesh(len(points), points, targets - points, triangles, frames, trend, unit=unit)


def _is_nearly_similar(points: Complexes, targets: Complexes) -> bool:
    if (points == points[0]).all():
        return False
    factor, shift = fit_similarity(points, targets)
    largest_miss = np.abs(factor * points + shift - targets).max()
    return bool(largest_miss < _NEARLY_SIMILAR * np.abs(targets - targets.mean()).max())


def write_tinshift(name: str, record: TableRecord, mesh: Mesh, path: Path) -> WrittenTinshift:
    """Write a mesh without loss. Its pipeline holds any curved trend, and any change of projection."""
    count, triangles = len(mesh.points), mesh.triangles
    if record.method == "linear":
        # The intermediate points of such a mesh add nothing.
        count, triangles = mesh.pass_point_count, mesh.frame_triangles.triangles
    points, targets = mesh.points[:count], mesh.targets()[:count]
    steps = [tinshift_step(path)]
    curved_trend = None
    if mesh.trend and mesh.trend.degree > 1:
        curved_trend = mesh.trend
        targets = points + mesh.shift[:count]
        steps.append(_horner_step(curved_trend))

    pipeline = pipeline_between(record.systems, steps)
    if pipeline == pipeline_of(steps[0]):
        heading = _heading_with_systems(record)
    else:
        other_steps = record.systems.to_dict() | {"trend": trend_to_dict(curved_trend)}
        heading = {"description": _INCOMPLETE + json.dumps(other_steps)}
    return WrittenTinshift(_encode(name, heading, points, targets, triangles), pipeline, np.zeros(1))


def write_standalone_tinshift(name: str, record: TableRecord, mesh: Mesh, path: Path) -> WrittenTinshift:
    """Write a mesh so that the file needs no other step. It loses less than a millimetre."""
    points, targets, triangles, losses = flatten_mesh(name, mesh, record.systems)
    data = _encode(name, _heading_with_systems(record), points, targets, triangles)
    return WrittenTinshift(data, pipeline_of(tinshift_step(path)), losses)


def _heading_with_systems(record: TableRecord) -> Document:
    heading = {"description": record.description}
    source, target = record.systems.source, record.systems.target
    if source and target:
        heading |= {"input_crs": source.code, "output_crs": target.code}
    return heading


def _encode(name: str, heading: Document, points: Complexes, targets: Complexes, triangles: Ints) -> bytes:
    document = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "name": name,
        **heading,
        "transformed_components": ["horizontal"],
        "vertices_columns": _VERTEX_COLUMNS,
        "triangles_columns": TRIANGLE_COLUMNS,
        "vertices": np.hstack([east_north_rows(points), east_north_rows(targets)]).tolist(),
        "triangles": triangles.tolist(),
    }
    return json.dumps(document, separators=(",", ":")).encode()


def _horner_step(trend: Trend) -> str:
    """Return a trend as PROJ's complex polynomial, which counts as we do: north is real, and east imaginary."""
    terms = trend.coefficients / trend.radius ** np.arange(trend.degree + 1)
    values = ",".join(proj_number(part) for term in terms.tolist() for part in (term.real, term.imag))
    origin = f"{trend.origin.imag!r},{trend.origin.real!r}"
    return (
        f"+proj=horner +ellps=GRS80 +range=100000000 +deg={trend.degree} +fwd_origin={origin} +fwd_c={values} "
        "+inv_tolerance=1e-7"
    )

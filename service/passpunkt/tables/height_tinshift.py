"""A table of heights as PROJ's triangulation, over the hull of its benchmarks."""

import json
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from passpunkt.core.arrays import Floats, east_north_rows
from passpunkt.crs.operations import proj_path
from passpunkt.tables.pipelines import height_pipeline
from passpunkt.vias.height_fit import HeightTable

_WANTED, _MOST_VERTICES = 5e-5, 60_000
"""Triangles are cut until they lose no more metres than this, or there are so many vertices."""


def write_height_tinshift(table: HeightTable, path: Path) -> tuple[bytes, str, Floats]:
    """The file, its pipeline, and the losses in metres at the middles of its sides and triangles."""
    fit, z = table.fit, np.unique(table.fit.source)
    values = fit.forward(z).real
    while True:
        triangles = Delaunay(east_north_rows(z - z.mean())).simplices
        sides = np.unique(np.sort(np.c_[triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=1), axis=0)
        middles = np.r_[z[sides].mean(axis=1), z[triangles].mean(axis=1)]
        wanted = fit.forward(middles).real
        losses = np.abs(np.r_[values[sides].mean(axis=1), values[triangles].mean(axis=1)] - wanted)
        cut = np.argsort(-losses)[: min(int((losses > _WANTED).sum()), len(z))]
        if not len(cut) or len(z) + len(cut) > _MOST_VERTICES:
            break
        z, values = np.r_[z, middles[cut]], np.r_[values, wanted[cut]]
    document = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "name": table.name,
        "description": table.document["description"],
        "transformed_components": ["vertical"],
        "vertices_columns": ["source_x", "source_y", "offset_z"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": np.c_[east_north_rows(z), values.round(7)].tolist(),
        "triangles": triangles.tolist(),
    }
    pipeline = height_pipeline(table, f"+proj=tinshift +file={proj_path(path)}")
    return json.dumps(document, separators=(",", ":")).encode(), pipeline, losses

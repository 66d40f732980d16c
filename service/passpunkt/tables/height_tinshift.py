"""Write a fit of heights as one of PROJ's triangulation files, over the hull of its benchmarks."""

import json

import numpy as np
from scipy.spatial import Delaunay

from passpunkt.core.arrays import Complexes, Floats, Ints, east_north_rows
from passpunkt.numerics.fits.fit import Fit
from passpunkt.tables.tinshift import TRIANGLE_COLUMNS

_LARGEST_LOSS = 5e-5
"""Metres: half the last decimal that results have by default."""
_MAX_VERTICES = 60_000
_MAX_WORK = 500_000
"""Vertices, summed over all rounds, which take half a minute. A surface with cusps gains only a few in a round."""


def write_height_tinshift(name: str, description: str, fit: Fit) -> tuple[bytes, Floats]:
    """Return the file, and its losses in metres at the middles of its sides and triangles."""
    points, offsets, triangles, losses = _triangulate(fit)
    document = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "name": name,
        "description": description,
        "transformed_components": ["vertical"],
        "vertices_columns": ["source_x", "source_y", "offset_z"],
        "triangles_columns": TRIANGLE_COLUMNS,
        "vertices": np.c_[east_north_rows(points), offsets.round(7)].tolist(),
        "triangles": triangles.tolist(),
    }
    return json.dumps(document, separators=(",", ":")).encode(), losses


def _triangulate(fit: Fit) -> tuple[Complexes, Floats, Ints, Floats]:
    """Return vertices, their offsets, triangles and losses.

    It starts from the benchmarks, and adds the middles that lose most, until none loses too much. It stops early at
    the limits of size and of work, and the losses then say how far it got.
    """
    points = np.unique(fit.source)
    offsets = fit.forward(points).real
    work = 0
    while True:
        work += len(points)
        triangles = Delaunay(east_north_rows(points - points.mean())).simplices
        directed_sides = np.c_[triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]
        sides = np.unique(np.sort(directed_sides, axis=1), axis=0)
        middles = np.r_[points[sides].mean(axis=1), points[triangles].mean(axis=1)]
        interpolated = np.r_[offsets[sides].mean(axis=1), offsets[triangles].mean(axis=1)]
        exact = fit.forward(middles).real
        losses = np.abs(interpolated - exact)

        added_count = min(int((losses > _LARGEST_LOSS).sum()), len(points))
        if added_count == 0 or len(points) + added_count > _MAX_VERTICES or work > _MAX_WORK:
            return points, offsets, triangles, losses
        worst = np.argsort(-losses)[:added_count]
        points = np.r_[points, middles[worst]]
        offsets = np.r_[offsets, exact[worst]]

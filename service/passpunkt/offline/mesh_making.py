"""From projected pass points to the table of a mesh."""

from dataclasses import asdict, replace

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, rms
from passpunkt.numerics.fits.problem import FitProblem
from passpunkt.numerics.fits.solving import filter_targets
from passpunkt.numerics.mesh.build import NewMesh, Progress, build_mesh
from passpunkt.offline.suspects import describe_suspects, find_cautions, findings_to_dict
from passpunkt.tables.document import Document, extent_to_dict, seal, to_three_digits
from passpunkt.tables.mesh_document import trend_to_dict
from passpunkt.tables.pass_points import ProjectedPassPoints
from passpunkt.tables.record import ErrorFigures
from passpunkt.vias.new_table import NewTable

_NOISE_NEIGHBOURS = 4
"""The nearest pass points whose sigmas bound a vertex's accuracy."""


def make_mesh_table(points: ProjectedPassPoints, progress: Progress | None) -> NewTable:
    """Build the mesh through pass points that span an area. With weights, it passes through filtered ones."""
    problem = FitProblem(points.source_on_plane, points.target_on_plane, variances=points.variances)
    filtered_target = filter_targets(problem) if points.is_weighted else None
    new_mesh = build_mesh(problem, points.recipe.method, progress, filtered_target)
    if points.is_weighted and problem.variances is not None:
        new_mesh = _add_pass_point_noise(new_mesh, problem.variances)
    return NewTable(_mesh_document(points, new_mesh), points, new_mesh)


def _add_pass_point_noise(new_mesh: NewMesh, variances: Floats) -> NewMesh:
    """Add to each vertex the variance of its neighbours' mean, as filtered points agree better than they are known."""
    mesh = new_mesh.mesh
    if mesh.variance is None:
        return new_mesh
    neighbours = new_mesh.field.nearest(mesh.points, _NOISE_NEIGHBOURS)
    radial_variance_of_mean = 2 / (1 / variances[neighbours]).sum(axis=1)
    return replace(new_mesh, mesh=replace(mesh, variance=mesh.variance + radial_variance_of_mean))


def _mesh_document(points: ProjectedPassPoints, new_mesh: NewMesh) -> Document:
    mesh, used = new_mesh.mesh, points.used
    errors_by_method = {method: _figures(errors)._asdict() for method, errors in new_mesh.errors_by_method.items()}
    content = {
        **points.heading_to_dict(),
        "valid_area": extent_to_dict(used.source) | {"shape": "the convex hull of the pass points"},
        "error": _overall_error(new_mesh) | {"methods": errors_by_method},
        "made": {
            "method": new_mesh.method,
            "regional": new_mesh.is_regional,
            "asked": points.recipe.method,
            "trend_degree": mesh.trend.degree if mesh.trend else 0,
            "covariance": asdict(new_mesh.covariance),
            **points.selection_to_dict(),
            "intermediate_points": 0 if new_mesh.method == "linear" else len(mesh.points) - mesh.pass_point_count,
        },
        "inputs": used.inputs,
        **findings_to_dict(describe_suspects(points, new_mesh.suspects), find_cautions(points, new_mesh.suspects)),
        "steps": [used.ids_at(side) for side in new_mesh.steps],
        "folds": [used.ids_at(triangle) for triangle in new_mesh.folds],
        "trend": trend_to_dict(mesh.trend),
        "pass_points": used.to_dict(),
        "frames": mesh.frame_corners,
        "roughness": None if mesh.roughness is None else to_three_digits(mesh.roughness),
        "vertices": {
            "east": mesh.points.imag.tolist(),
            "north": mesh.points.real.tolist(),
            "shift_east": mesh.shift.imag.round(10).tolist(),
            "shift_north": mesh.shift.real.round(10).tolist(),
            "accuracy": None if mesh.variance is None else to_three_digits(np.sqrt(mesh.variance)),
        },
        "triangles": mesh.triangles.tolist(),
    }
    return seal("mesh", content)


def _overall_error(new_mesh: NewMesh) -> Document:
    """Return the error that a mesh states as a whole, and what it was measured against."""
    # No figure may hide a suspect, and cross-validation never tests a point of the hull.
    untested_errors = [suspect.error for suspect in new_mesh.suspects if suspect.index not in new_mesh.tested]
    errors = np.concatenate([new_mesh.errors, untested_errors])
    figures = _figures(errors)._asdict()
    if not new_mesh.is_small:
        return figures | {"against": "pass points left out in ten-fold cross-validation", "count": len(errors)}
    mesh = new_mesh.mesh
    stated_rms = None if mesh.variance is None else float(np.sqrt(mesh.variance[mesh.triangles].mean()))
    return figures | {"rms": stated_rms, "against": "the scatter of all pass points", "count": mesh.pass_point_count}


def _figures(errors: Complexes) -> ErrorFigures:
    if len(errors) == 0:
        return ErrorFigures(None, None)
    return ErrorFigures(rms(errors), float(np.abs(errors).max()))

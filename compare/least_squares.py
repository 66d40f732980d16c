"""The textbook least-squares solution of each model of fit, in plain NumPy.

Each function takes the pass points' source and target coordinates, with one row for each point, and returns the fitted
transformation as a function of such rows.
"""

from collections.abc import Callable

import numpy as np

Transformation = Callable[[np.ndarray], np.ndarray]


def fit_similarity(source: np.ndarray, target: np.ndarray, with_scale: bool = True) -> Transformation:
    """Fit a shift, a rotation and a scale in two or three dimensions, by Umeyama's closed form."""
    source_centre = source.mean(axis=0)
    target_centre = target.mean(axis=0)
    left, singular_values, right = np.linalg.svd((target - target_centre).T @ (source - source_centre))
    signs = np.ones(len(singular_values))
    signs[-1] = np.sign(np.linalg.det(left @ right))
    rotation = left @ np.diag(signs) @ right
    scale = 1.0
    if with_scale:
        scale = singular_values @ signs / np.sum((source - source_centre) ** 2)
    return lambda points: target_centre + scale * (points - source_centre) @ rotation.T


def fit_rigid(source: np.ndarray, target: np.ndarray) -> Transformation:
    return fit_similarity(source, target, with_scale=False)


def fit_affine(source: np.ndarray, target: np.ndarray) -> Transformation:
    source_centre = source.mean(axis=0)
    target_centre = target.mean(axis=0)
    matrix = np.linalg.lstsq(source - source_centre, target - target_centre)[0]
    return lambda points: target_centre + (points - source_centre) @ matrix


def fit_height_shift(source: np.ndarray, target: np.ndarray) -> Transformation:
    shift = np.mean(target[:, 2] - source[:, 2])
    return lambda points: points + np.array([0, 0, shift])


def fit_height_plane(source: np.ndarray, target: np.ndarray) -> Transformation:
    centre = source[:, :2].mean(axis=0)
    differences = target[:, 2] - source[:, 2]
    slopes = np.linalg.lstsq(source[:, :2] - centre, differences - differences.mean())[0]

    def transform(points: np.ndarray) -> np.ndarray:
        moved = points.copy()
        moved[:, 2] += differences.mean() + (points[:, :2] - centre) @ slopes
        return moved

    return transform


def spread_residuals(fitted: Transformation, source: np.ndarray, target: np.ndarray) -> Transformation:
    """Add the pass points' residuals to a fit, each with the weight 1/distance² in the plane (Shepard's method)."""
    residuals = target - fitted(source)

    def transform(points: np.ndarray) -> np.ndarray:
        squared_distances = np.sum((points[:, None, :2] - source[:, :2]) ** 2, axis=2)
        weights = 1 / np.maximum(squared_distances, 1e-30)
        return fitted(points) + weights @ residuals / weights.sum(axis=1, keepdims=True)

    return transform

"""Build a mesh from pass points: trend, frames, choice of method, intermediate points, accuracy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, rms
from passpunkt.core.errors import DataError
from passpunkt.numerics.fits.blunders import find_blunders
from passpunkt.numerics.fits.snooping import Differences, Suspect
from passpunkt.numerics.mesh import accuracy, faults, methods
from passpunkt.numerics.mesh.collocation import Covariance, estimate_covariance
from passpunkt.numerics.mesh.frames import Field
from passpunkt.numerics.mesh.mesh import Mesh
from passpunkt.numerics.mesh.trend import Trend, fit_trend
from passpunkt.numerics.mesh.triangles import subdivide
from passpunkt.numerics.mesh.validation import CrossValidation

Progress = Callable[[str, float], None]
"""Told the stage, and the share of the whole that is done."""

_HIGHEST_DEGREE = 6
"""Of the trend. It takes out a difference of projection over a whole country, where the systems are not named."""
_POINTS_PER_TERM = 4
"""So that the trend leaves most of the redundancy to the tests."""
_DONE_BEFORE = {"trend": 0.0, "covariance": 0.15, "cross-validating linear": 0.2, "cross-validating blass": 0.3}
_DONE_BEFORE |= {"cross-validating collocation": 0.4, "intermediate points": 0.6, "suspects": 0.8, "accuracy": 0.9}
"""Each stage's start, as a rough share of the time."""
_REGION = 48
"""Points left out that decide a region's share of collocation. A quarter as many of the whole set's pull it."""
_MOST_BEND = 0.1
"""A trend whose scale or rotation varies by more over the pass points follows blunders, and may not invert."""
_CLIPPED = 30
"""Times the median error: more does not count in choosing the trend, so that a blunder cannot choose it."""
_GAIN_PER_TERM = 1.01
"""Each further term must lower the error by a hundredth, beyond what it gains by having seen the points."""
_FEWEST_TO_CHOOSE = 8
"""Points left out, below which no method can be shown to beat plain triangles."""
_FINE_UP_TO = 3000
"""Sides are cut in three up to this many pass points, and in two above, which keeps a table in the cache."""


@dataclass(frozen=True, eq=False)
class NewMesh:
    """A mesh, with everything that was learnt on the way."""

    mesh: Mesh
    field: Field
    method: str
    regional: bool
    covariance: Covariance
    tested: Ints
    errors: dict[str, Complexes]
    """Cross-validation errors at `tested`, in metres, for each method tried and for `served`."""
    suspects: list[Suspect]
    steps: Ints
    folds: Ints

    @property
    def small(self) -> bool:
        """Whether too few points lie inside the others for cross-validation to tell the accuracy."""
        return accuracy.is_small(len(self.tested), self.mesh.count)


def build_mesh(
    source: Complexes,
    target: Complexes,
    method: str = "auto",
    progress: Progress | None = None,
    given: Differences | None = None,
) -> NewMesh:
    """From distinct pass points in metres, with any known difference of projection already removed.

    Suspects are sought among the `given` ones, where the target has been filtered or they have sigmas.
    """

    def report(stage: str) -> None:
        if progress:
            progress(stage, _DONE_BEFORE[stage])

    count = len(source)
    parts = 3 if count <= _FINE_UP_TO else 2
    report("trend")
    trend = _choose_trend(source, target)
    field = Field(source, trend.inverse(target) - source)
    metres = abs(trend.coefficients[1]) / trend.radius
    report("covariance")
    covariance = estimate_covariance(field)
    candidates = {"linear": methods.linear, "blass": methods.extended, "collocation": methods.collocated(covariance)}

    validation = CrossValidation(field, parts)
    plain = validation.linear_errors(field.shift)
    errors = {}
    for name, candidate in candidates.items():
        report(f"cross-validating {name}")
        errors[name] = plain + validation.at_tested(candidate)
    share: Floats = np.ones(count)
    chosen = method
    if method == "auto":
        if len(plain) > 2 * _REGION:
            regional_share, errors["regional"] = _blend(validation, plain, errors["collocation"] - plain)
        chosen = _choose_method(errors)
        share = regional_share if chosen == "regional" else share
    errors["served"] = errors[chosen]
    name = "collocation" if chosen == "regional" else chosen

    report("intermediate points")
    # Plain triangles are cut up too. That moves nothing, but the new vertices carry the accuracy.
    sites, pieces = subdivide(field.topology, count, parts)
    points, shift, triangles = (sites.interpolate(source), sites.interpolate(field.shift), pieces.reshape(-1, 3))
    departure = np.zeros(len(points), complex)
    departure[count:] = candidates[name](field, sites[count:]) * sites[count:].interpolate(share)
    shift += departure * faults.unfolding_factors(points, shift, departure, triangles)

    report("suspects")
    suspects = find_blunders(given or Differences(source, target))
    report("accuracy")
    variance, roughness = accuracy.stated(validation, sites, errors, metres, suspects)
    doubted = np.array([suspect.index for suspect in suspects], int)
    return NewMesh(
        mesh=Mesh(count, points, shift, triangles, field.frames[0], trend, variance, roughness, doubted=doubted),
        field=field,
        method=name,
        regional=chosen == "regional",
        covariance=covariance,
        tested=validation.tested,
        errors={key: values * metres for key, values in errors.items()},
        suspects=suspects,
        steps=faults.find_steps(field),
        folds=field.topology.triangles[faults.find_folds(field)],
    )


def _choose_trend(source: Complexes, target: Complexes) -> Trend:
    """The lowest degree that plain triangles gain from, or that explains nearly all the shift."""
    trends = [fit_trend(source, target, 1)]
    if not np.isfinite(trends[0].inverse(target)).all() or abs(trends[0].coefficients[1]) < 1e-9:
        raise DataError(
            "the two surveys have nothing in common: no similarity leads from one to the other", code="no-similarity"
        )
    highest = min(_HIGHEST_DEGREE, len(source) // _POINTS_PER_TERM - 1)
    for degree in range(2, highest + 1):
        trend = fit_trend(source, target, degree)
        if trend.bend < _MOST_BEND and np.isfinite(trend.inverse(target)).all():
            trends.append(trend)
    validation = CrossValidation(Field(source, target - source), 1)
    if len(trends) == 1 or not len(validation.tested):
        return trends[0]

    def score(trend: Trend) -> float:
        errors = np.abs(validation.linear_errors(trend.inverse(target) - source))
        # The trend has seen the points left out: each term flatters it, the more so the fewer they are.
        return (
            rms(np.minimum(errors, _CLIPPED * np.median(errors))) * (_GAIN_PER_TERM + 1 / len(source)) ** trend.degree
            + 1e-8
        )

    return min(trends, key=score)


def _blend(validation: CrossValidation, plain: Complexes, departure: Complexes) -> tuple[Floats, Complexes]:
    """The share of collocation that serves each region best, and its errors. The share at a point
    left out is found without that point."""
    points, tested = validation.field.points, validation.tested
    near = Field(points[tested], plain).nearest(points, _REGION + 1)
    gain, size = -(plain * departure.conj()).real, np.abs(departure) ** 2

    def share(neighbours: Ints) -> Floats:
        pull = _REGION / 4
        local = gain[neighbours].sum(axis=1) + pull * gain.mean()
        return np.clip(local / (size[neighbours].sum(axis=1) + pull * size.mean() + 1e-30), 0, 1)

    return share(near), plain + share(near[tested, 1:]) * departure


def _choose_method(errors: dict[str, Complexes]) -> str:
    """The best method, if it beats plain triangles by more than the standard error of the difference."""
    squares = {name: np.abs(values) ** 2 for name, values in errors.items()}
    if len(squares["linear"]) < _FEWEST_TO_CHOOSE:
        return "linear"

    def convincing(name: str) -> bool:
        gain = squares["linear"] - squares[name]
        return bool(gain.mean() > gain.std() / np.sqrt(len(gain)) + 1e-14)

    return min(filter(convincing, squares), key=lambda name: squares[name].mean(), default="linear")

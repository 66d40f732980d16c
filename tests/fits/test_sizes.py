"""Fits of every model, on both sides of each size at which the method changes. All pass points are synthetic."""

import numpy as np
import pytest

from passpunkt import DataError, Transformer, fit
from support import DATA, rows_of

SIGMA = 0.01
PROBES = np.array([[1900.0, 6100.0, 120.0], [1300.0, 5400.0, 90.0]])
PLANE_MODELS = ("helmert", "rigid", "affine")
HEIGHT_MODELS = ("height-shift", "height-plane")


def true_target(points, model):
    """Rows of east, north and height, moved by a transformation that the model can describe."""
    if model in HEIGHT_MODELS:
        return points + np.array([0, 0, 0.35])
    cos, sin = np.cos(0.6), np.sin(0.6)
    rotation = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return points @ rotation.T + [511_000, 5_400_000, 50]


def noisy_fit(model, count, residuals):
    """A fit through sound pass points, which have noise and no distortion."""
    random = np.random.default_rng(count)
    source = random.uniform([1000, 5000, 80], [3000, 7000, 160], (count, 3))
    target = true_target(source, model) + random.normal(0, SIGMA, (count, 3))
    axes = 2 if model in PLANE_MODELS else 3
    return fit(source[:, :axes], target[:, :axes], model=model, residuals=residuals)


def check_against_truth(table, model, count):
    heights = None if model in PLANE_MODELS else PROBES[:, 2]
    moved = Transformer(via=table).transform(PROBES[:, 0], PROBES[:, 1], heights)
    found = np.transpose([moved.east, moved.north] if heights is None else [moved.east, moved.north, moved.height])
    wanted = true_target(PROBES, model)[:, : found.shape[1]]
    # Spread residuals may hand on one pass point's whole noise.
    assert np.abs(found - wanted).max() < 4 * SIGMA
    assert table.sigma == pytest.approx(SIGMA, rel=4 / np.sqrt(count))
    stated = moved.height_accuracy if model in HEIGHT_MODELS else moved.accuracy
    assert ((stated > SIGMA / 2) & (stated < 3 * SIGMA)).all()


@pytest.mark.parametrize("residuals", ["none", "distance", "collocation"])
@pytest.mark.parametrize("count", [150, 151, 300])
@pytest.mark.parametrize("model", [*PLANE_MODELS, "helmert3d", *HEIGHT_MODELS])
def test_sound_points_on_both_sides_of_150(model, count, residuals):
    check_against_truth(noisy_fit(model, count, residuals), model, count)


@pytest.mark.parametrize(("count", "residuals"), [(1000, "distance"), (1001, "distance"), (2000, "collocation")])
def test_sound_points_up_to_the_limits(count, residuals):
    check_against_truth(noisy_fit("helmert", count, residuals), "helmert", count)


def test_collocation_refuses_more_than_its_limit():
    with pytest.raises(DataError, match="up to 2,000 points"):
        noisy_fit("helmert", 2001, "collocation")


def test_a_file_of_151_sound_pass_points(cli):
    folder = DATA / "inputs/service"
    options = "--pass-points", folder / "sound-151.csv", "--model", "helmert", "--residuals", "none"
    run = cli("transform", folder / "site-point.csv", *options)
    assert rows_of(run.out)[1] == ["A", "516200.0009", "5403599.9991"]

"""Places, known answers and small helpers that the tests share. Positions are north + i·east."""

import csv
import io
import os
from pathlib import Path

import numpy as np
import pyproj
import pytest

from harness import SHARED
from passpunkt import Transformer
from passpunkt.crs import find_system
from passpunkt.offline.making import make_table
from passpunkt.tables.pass_points import PassPoints, Recipe

ROOT = Path(__file__).resolve().parents[1]
DATA, EXAMPLES = ROOT / "tests/data", ROOT / "examples"
ZONES = {"source": "EPSG:31467", "target": "EPSG:31468"}
FROM_TO = ("--from", "EPSG:31467", "--to", "EPSG:31468")

# Made-up points in zone 3, and in zone 4 by PROJ 9.5. The first is Hristow's example.
POINTS = {"0017": (3588014.385, 5569241.722), "1e3": (3601250.5, 5521007.25), "4/12": (3575000.0, 5610432.108)}
ANSWERS = [
    ["0017", "4374092.7259", "5570004.6609"],
    ["1e3", "4385383.5717", "5521274.6500"],
    ["4/12", "4362749.9283", "5611692.2110"],
]
CLEAN = (DATA / "inputs/clean.csv").read_bytes()


class RefusedError(Exception):
    """The command or the service has refused a job, for the cause in its message."""


def skip_or_fail(reason):
    """Skip a test that lacks something on this machine. In CI, where nothing may be missing, fail it."""
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI must not skip it")
    pytest.skip(reason)


def public(name):
    """Return the path of an agency's file, which is read in place and is no part of the project."""
    path = SHARED / "public" / name
    if not path.exists():
        skip_or_fail(f"needs ../shared/public/{name}")
    return path


def rows_of(data, **dialect):
    """Return the cells of CSV bytes or text, row by row."""
    text = data.decode() if isinstance(data, bytes) else data
    return list(csv.reader(io.StringIO(text, newline=""), **dialect))


def columns_of(path, *names):
    """Return the numbers in some named columns of a CSV file."""
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    rows = list(csv.DictReader(lines))
    return [np.array([row[name] for row in rows], float) for name in names]


def pass_points_of(path):
    """Return the source and the target positions in a file of pass points."""
    east, north, new_east, new_north = columns_of(path, "source_east", "source_north", "target_east", "target_north")
    return north + 1j * east, new_north + 1j * new_east


def through(transformer, points):
    """Return positions as one of our transformers moves them."""
    result = transformer.transform(points.imag, points.real)
    return result.north + 1j * result.east


def by_proj(peer, points, **settings):
    """Return positions as PROJ moves them. `peer` is a pyproj Transformer, or a pair of systems."""
    if isinstance(peer, tuple):
        peer = pyproj.Transformer.from_crs(*peer, always_xy=True)
    east, north = peer.transform(points.imag, points.real, **settings)
    return north + 1j * east


def gap(values, other_values):
    """Return the largest distance between two arrays of positions or numbers."""
    return np.abs(values - other_values).max()


def mesh_of(source, target, systems=(), ids=None, **recipe):
    """Return the table that is built from these pass points: a mesh, unless the recipe names another model."""
    points = PassPoints(ids or [f"P{row}" for row in range(len(source))], np.asarray(source), np.asarray(target))
    return make_table(points, Recipe(*map(find_system, systems), **recipe)).table("test")


def via(table, **options):
    """Return a transformer from a table's own source to its own target."""
    return Transformer(via=table, **options)


def inside(points, count, seed=0):
    """Return random positions in the convex hull of some points: each a weighted mean of three different ones."""
    random = np.random.default_rng(seed)
    strides = random.integers(1, (len(points) + 1) // 2, (count, 3))
    starts = random.integers(len(points), size=(count, 1))
    corners = (starts + strides.cumsum(axis=1)) % len(points)
    weights = random.dirichlet([1, 1, 1], count)
    return (points[corners] * weights).sum(axis=1)


def positions(points):
    """Return the positions of JSON objects that have `east` and `north`."""
    return np.array([complex(point["north"], point["east"]) for point in points])


def first_point(run):
    """Return the numbers in the first row of a command's CSV, which has a header and ids."""
    return [float(cell) for cell in rows_of(run.out)[1][1:]]

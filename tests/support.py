"""Places, known answers and small helpers that the tests share. Positions are north + i·east."""

import csv
import io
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

# NewTable-up points in zone 3, and in zone 4 by PROJ 9.5. The first is Hristow's example.
POINTS = {"0017": (3588014.385, 5569241.722), "1e3": (3601250.5, 5521007.25), "4/12": (3575000.0, 5610432.108)}
ANSWERS = [
    ["0017", "4374092.7259", "5570004.6609"],
    ["1e3", "4385383.5717", "5521274.6500"],
    ["4/12", "4362749.9283", "5611692.2110"],
]
CLEAN = (DATA / "inputs/clean.csv").read_bytes()


class RefusedError(Exception):
    pass


def public(name):
    """Agencies' data is read in place, and is no part of the project."""
    if not (path := SHARED / "public" / name).exists():
        pytest.skip(f"needs ../shared/public/{name}")
    return path


def rows_of(data, **dialect):
    return list(csv.reader(io.StringIO(data.decode() if isinstance(data, bytes) else data, newline=""), **dialect))


def columns_of(path, *names):
    rows = list(csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#")))
    return [np.array([row[name] for row in rows], float) for name in names]


def pass_points_of(path):
    east, north, new_east, new_north = columns_of(path, "source_east", "source_north", "target_east", "target_north")
    return north + 1j * east, new_north + 1j * new_east


def through(transformer, z):
    result = transformer.transform(z.imag, z.real)
    return result.north + 1j * result.east


def by_proj(peer, z, **settings):
    """`peer` is a pyproj Transformer, or a pair of systems."""
    peer = pyproj.Transformer.from_crs(*peer, always_xy=True) if isinstance(peer, tuple) else peer
    east, north = peer.transform(z.imag, z.real, **settings)
    return north + 1j * east


def gap(one, other):
    return np.abs(one - other).max()


def mesh_of(source, target, systems=(), ids=None, **recipe):
    points = PassPoints(ids or [f"P{row}" for row in range(len(source))], np.asarray(source), np.asarray(target))
    return make_table(points, Recipe(*map(find_system, systems), **recipe)).table("test")


def via(table, **options):
    return Transformer(via=table, **options)


def inside(points, count, seed=0):
    """Random points in the convex hull."""
    random = np.random.default_rng(seed)
    steps = random.integers(1, (len(points) + 1) // 2, (count, 3)) + [1, 0, 0] * random.integers(
        len(points), size=(count, 1)
    )
    return (points[steps.cumsum(axis=1) % len(points)] * random.dirichlet([1, 1, 1], count)).sum(axis=1)


def positions(points):
    return np.array([complex(point["north"], point["east"]) for point in points])

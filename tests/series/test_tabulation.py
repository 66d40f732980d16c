"""Tiles and the compiled look-ups, against PROJ."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyproj
import pytest

import sweep_tiles
from passpunkt import Transformer
from passpunkt.numerics.series import tabulation
from support import public


def scatter_points(box, count=3000):
    return np.random.default_rng(26).uniform(box[:2], box[2:], (count, 2)).T


def test_tiles_hold_a_micrometre_for_every_projection_method():
    assert max(sweep_tiles.largest_gaps_by_method(1).values()) < 1e-6


@pytest.mark.parametrize("via", ["BETA2007", "EPSG:1776"])
def test_a_point_has_the_same_bits_alone_in_any_batch_and_thread(via, monkeypatch):
    east, north = scatter_points((3_400_000, 5_300_000, 3_600_000, 5_900_000), 20_000)
    whole = (transformer := Transformer(31467, 25832, via=via)).transform(east, north)
    tabulation.tabulated_conversion.cache_clear()
    monkeypatch.setattr(tabulation, "_MAX_TILES", 5)
    transformer = pickle.loads(pickle.dumps(transformer))
    with ThreadPoolExecutor(4) as pool:
        alone = [
            (one.east, one.north) for one in pool.map(transformer.transform, east[:200].tolist(), north[:200].tolist())
        ]
    tabulation.tabulated_conversion.cache_clear()
    assert alone == list(zip(whole.east[:200], whole.north[:200], strict=True))


@pytest.mark.parametrize(
    ("grid", "systems", "box"),
    [
        ("germany/de_adv_BETA2007.tif", (4314, 4258), (5.5, 47, 15.66, 55.3)),
        ("netherlands/nl_nsgi_rdtrans2018.tif", (4289, 4258), (2.1, 50.1, 7.9, 55.9)),
        ("britain/uk_os_OSTN15_NTv2_OSGBtoETRS.tif", (4277, 4258), (-3, 51, 0, 54)),
    ],
)
def test_grids_with_their_sub_grids(grid, systems, box):
    path, (lon, lat) = public(f"heights/{grid}"), scatter_points(box)
    there = pyproj.Transformer.from_pipeline(f"+proj=hgridshift +grids={path}").transform(lon, lat)
    moved = Transformer(*systems, via=path, on_error="flag").transform(lon, lat)
    back = Transformer(*systems[::-1], via=path, on_error="flag").transform(*there)
    for result, expected in ((moved, there), (back, (lon, lat))):
        is_ok = result.status == "ok"
        assert is_ok.mean() > 0.99 and np.abs(np.subtract((result.lon, result.lat), expected))[:, is_ok].max() < 9e-11


def test_tiles_take_memory_as_they_are_fitted():
    tracemalloc.start()
    try:
        transformers = [Transformer(32600 + zone, 4326) for zone in range(1, 21)]
        for transformer in transformers:
            transformer.transform([500_000.0], [5_000_000.0])
        taken, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert taken / len(transformers) < 1_000_000


def test_a_growing_table_keeps_its_tiles_in_any_thread():
    tabulation.tabulated_conversion.cache_clear()
    transformer, (east, north) = Transformer(32633, 4326), scatter_points((300_000, 0, 700_000, 8_000_000))
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(transformer.transform, np.array_split(east, 300), np.array_split(north, 300)))
    moved = np.concatenate([(part.lon, part.lat) for part in parts], axis=1)
    wanted = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(east, north)
    assert np.abs(moved - wanted).max() < 1e-11

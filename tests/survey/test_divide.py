"""Dividing a block (Schulz 1938). Shapely and the geometry of a triangle give the expected values."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import synthetic
from passpunkt import DataError, PasspunktError, divide
from passpunkt.core.arrays import east_north_rows
from support import EXAMPLES, positions, rows_of

HORSESHOE = [(0, 0), (90, 0), (90, 60), (60, 60), (60, 20), (30, 20), (30, 60), (0, 60)]


def lettered_ring(points):
    """Return pairs of east and north with the ids A, B, C and so on."""
    return [(chr(65 + number), *point) for number, point in enumerate(points)]


def test_a_triangle_is_halved_at_the_root_of_two():
    results = divide(lettered_ring([(0, 0), (80, 0), (0, 60)]), "AB", shares=[1, 1])
    assert [parcel["area"] for parcel in results["parcels"]] == pytest.approx([1200, 1200])
    assert results["parcels"][0]["width"] == pytest.approx(60 - 60 / 2**0.5)
    staked = {(point["from"], point["to"]): point["distance"] for point in results["new_points"]}
    assert staked == pytest.approx({("B", "C"): 100 - 100 / 2**0.5, ("C", "A"): 60 / 2**0.5})


@settings(max_examples=300)
@given(
    st.integers(0, 10_000), st.integers(4, 14), st.booleans(), st.lists(st.floats(0.01, 0.19), min_size=1, max_size=5)
)
def test_areas_are_met_and_the_parcels_tile_the_block(seed, corners, reverse, shares):
    random = np.random.default_rng(seed)
    turns = 2j * np.pi * (np.arange(corners) + random.uniform(0, 0.8, corners)) / corners
    z = (synthetic.ORIGIN + random.uniform(120, 300, corners) * np.exp(turns)).round(3)[:: -1 if reverse else 1]

    def polygon(z):
        return shapely.Polygon(east_north_rows(z - synthetic.ORIGIN))

    block = polygon(z)
    areas = [share * block.area for share in shares]
    try:
        results = divide(lettered_ring(east_north_rows(z)), "BA", areas)
    except DataError as error:
        assert "pieces" in str(error) and block.area < block.convex_hull.area
        reject()
    parcels = [polygon(positions(parcel["ring"])) for parcel in results["parcels"]]
    assert shapely.is_valid(parcels).all()
    assert shapely.area(parcels) == pytest.approx([*areas, block.area - sum(areas)], abs=0.001)
    assert shapely.union_all(parcels).symmetric_difference(block).area < 0.001
    for parcel in results["parcels"]:
        by_id = dict(zip((point["id"] for point in parcel["ring"]), positions(parcel["ring"]), strict=True))
        for side in parcel["boundaries"]:
            assert abs(((by_id[side["to"]] - by_id[side["from"]]) / (z[1] - z[0])).imag) < 1e-8


@pytest.mark.parametrize(
    ("points", "side", "areas", "cause"),
    [
        ([(0, 0), (90, 0), (0, 60), (70, 50)], "AB", [100], "crosses.*'B' to 'C'.*'D' to 'A'"),
        (HORSESHOE, "AB", [4000, 300], "exceed the block's 4200.000 m² by 100.000"),
        (HORSESHOE, "AB", [2000], "parcel 2 would fall into 2 pieces"),
        (HORSESHOE, "AC", [100], "no side"),
        (HORSESHOE, "AZ", [100], "'Z'"),
        (HORSESHOE, "AB", [-5], "positive"),
    ],
    ids=range(6),
)
def test_what_cannot_be_divided_is_explained(points, side, areas, cause):
    with pytest.raises(PasspunktError, match=cause):
        divide(lettered_ring(points), side, areas)


def test_the_command_and_the_route_agree(cli, client, tmp_path):
    command = ("divide", EXAMPLES / "block.csv", "--parallel-to", "A,B", "--areas", "2000,2500", "--decimals", 2)
    results = cli(*command, "--json", "-o", "parcels.geojson", "--plot", "sketch.svg").json
    rows = rows_of((EXAMPLES / "block.csv").read_text())[2:]
    block = [{"id": name, "east": float(east), "north": float(north)} for name, east, north in rows]
    body = {"block": block, "parallel_to": ["A", "B"], "areas": [2000, 2500], "decimals": 2}
    answer = client.post("/v1/divide", json=body).json
    assert answer == results | {"geojson": json.loads((tmp_path / "parcels.geojson").read_text())}
    first = results["parcels"][0]
    rounded = shapely.Polygon(east_north_rows(positions(first["ring"]).round(2) - synthetic.ORIGIN)).area
    assert first["area_from_rounded"] == pytest.approx(rounded) != pytest.approx(2000, abs=0.001)
    assert "<svg" in (tmp_path / "sketch.svg").read_text()
    assert client.post("/v1/divide", json=body | {"areas": [1e6]}).status_code == 422

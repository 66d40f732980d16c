"""Zone changes, against Hristow's paper, PROJ and GIGS."""

import json

import numpy as np
import pyproj
import pytest

from passpunkt import Transformer, UsageError
from passpunkt.crs import System
from passpunkt.numerics.series.hristow import closed_forms
from passpunkt.vias.catalogue import shipped_catalogue
from passpunkt.vias.series import SeriesTable
from support import FROM_TO, by_proj, gap, public, rows_of, through

# Bessel ellipsoid, 3° zones: north, east from the central meridian, k1, k2, k3 (Hristow 1938).
HRISTOW = {
    47: (5207809.275, 114069.260, 0.99926673 + 0.03828834j, -1.60909e-10 + 2.79794e-9j, 4.32e-18 - 1.5893e-16j),
    50: (5541357.896, 107528.402, 0.99919555 + 0.04010305j, -1.58756e-10 + 2.63523e-9j, 6.35e-18 - 1.6600e-16j),
    55: (6097628.143, 95975.669, 0.99908020 + 0.04288079j, -1.51334e-10 + 2.34882e-9j, 9.64e-18 - 1.7669e-16j),
}
SHIPPED = [table for table in shipped_catalogue().tables.values() if isinstance(table, SeriesTable)]


def test_hristows_example_both_ways():
    old, new = np.array([5569241.722 + 3588014.385j]), np.array([5570004.661 + 4374092.726j])
    assert gap(through(Transformer(31467, 31468), old), new) < 0.001
    assert gap(through(Transformer(31468, 31467), new), old) < 0.001


def test_order_three_is_the_table_of_1938(cli, tmp_path):
    cli("tables", "series", *FROM_TO, "--order", 3, "-o", "old.json")
    rows = {row["latitude"]: row for row in json.loads((tmp_path / "old.json").read_text())["rows"]}
    for latitude, (north, east, *printed) in HRISTOW.items():
        row = rows[latitude]
        assert (row["north"], row["east"] - 3_500_000) == pytest.approx((north, east), abs=0.001)
        fitted = np.array([complex(*k) for k in row["k"][1:]])
        closed = closed_forms(np.array([latitude]), 3, 6377397.155, 6356078.963)[0]
        assert (np.abs(fitted / printed - 1) < [1e-8, 1e-5, 1e-4]).all()
        assert (np.abs(closed / fitted - 1) < [1e-8, 7e-5, 2e-3]).all()


def test_a_coarse_table_states_its_error_and_keeps_to_its_range(cli):
    cli("tables", "series", *FROM_TO, "--order", 3, "-o", "old.json")
    z = 5_569_000 + 1j * np.linspace(3_400_000, 3_800_000, 400)
    result = Transformer(via="old.json").transform(z.imag, z.real)
    assert 1e-5 < gap(result.north + 1j * result.east, by_proj((31467, 31468), z)) < 0.001
    assert result.accuracy.max() == 0.001


@pytest.mark.parametrize("table", SHIPPED, ids=lambda table: table.name)
def test_shipped_tables_hold_a_micrometre_over_their_range_and_at_row_boundaries(table):
    box, random = table.series.range, np.random.default_rng(0)
    boundaries = (table.series.origins.real[1:] + table.series.origins.real[:-1]) / 2
    north = np.r_[random.uniform(box.south, box.north, 5000), boundaries - 1e-6, boundaries + 1e-6]
    z = north + 1j * random.uniform(box.west, box.east, len(north))
    systems = table.source.code, table.target.code
    transformer = Transformer(*systems, skip_area_check=True)
    assert transformer.transform(z.imag, z.real).steps == [
        {"method": "series", "table": table.name, "sha256": table.sha256}
    ]
    assert gap(through(transformer, z), by_proj(systems, z)) < 1e-6


@pytest.mark.parametrize(
    ("source", "target"),
    [
        pytest.param(31466, 31469, id="not neighbours"),
        pytest.param(28404, 28405, id="6 degree zones"),
        pytest.param(25832, 25833, id="UTM"),
        pytest.param(4647, 25832, id="one meridian"),
        pytest.param(32734, 32735, id="south"),
        pytest.param(32660, 32601, id="across the date line"),
        pytest.param(31282, 31259, id="Ferro"),
        pytest.param(27393, 27394, id="Oslo meridian and a latitude of origin"),
        pytest.param(2222, 2223, id="feet"),
        pytest.param(2236, 26917, id="US feet to metres"),
        pytest.param(2393, 2392, id="Finland"),
    ],
)
def test_any_pair_is_fitted_on_first_use(source, target):
    crs, random = pyproj.CRS(source), np.random.default_rng(1)
    west, south, east, north = crs.area_of_use.bounds
    lon = random.uniform(west, east, 3000) - (10.72291667 if source == 27393 else -17.66666667 * (source == 31282))
    z = by_proj((crs.geodetic_crs, crs), random.uniform(south, north, 3000) + 1j * lon)
    transformer = Transformer(source, target, skip_area_check=True)
    assert [step["method"] for step in transformer.transform(z.imag, z.real).steps] == ["series"]
    assert gap(through(transformer, z), by_proj((source, target), z)) < 1e-6


def test_a_series_transforms_without_calling_proj(monkeypatch):
    transformer = Transformer(31467, 31468)
    transformer.transform(3588014.385, 5569241.722)
    monkeypatch.delattr(pyproj.Transformer, "transform")
    monkeypatch.delattr(System, "convert")
    assert transformer.transform([3575000.0], [5610432.108]).east == pytest.approx([4362749.9283], abs=1e-4)


def test_points_beyond_the_range_go_to_proj_and_the_answer_says_so():
    z = np.array([5569241.722 + 3588014.385j, 1_000_000 + 3_600_000j])
    result = Transformer(31467, 31468, skip_area_check=True).transform(z.imag, z.real)
    assert [step["method"] for step in result.steps] == ["series", "proj"]
    assert gap(result.north + 1j * result.east, by_proj((31467, 31468), z)) < 1e-6


def test_gigs_5101(client):
    rows = rows_of(public("gigs/transverse-mercator.csv").read_text())[1:]
    assert len(rows) == 46
    for system, *values in rows:
        lon, lat, east, north = map(float, values)
        base = f"EPSG:{pyproj.CRS(system).geodetic_crs.to_epsg()}"

        def ask(**query):
            return client.get("/v1/transform", query_string=query | {"skip_area_check": "true"}).json["points"][0]

        there = ask(source=base, target=system, lon=lon, lat=lat)
        assert (there["east"], there["north"]) == pytest.approx((east, north), abs=0.03)
        back = ask(source=system, target=base, east=east, north=north)
        assert pyproj.Geod(ellps="GRS80").inv(back["lon"], back["lat"], lon, lat)[2] < 0.03


def test_finland_changes_zone_with_no_point_refused(client):
    data = public("finland/points-ykj.csv").read_bytes()
    answer = client.post("/v1/transform/csv?source=2393&target=2392&decimals=8", data=data)
    given, moved = (np.array(rows_of(text)[1:], float) @ [0, 1j, 1] for text in (data, answer.data))
    assert gap(moved, by_proj((2393, 2392), given)) < 1e-6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--from", 31467, "--to", 25832), "different datums"),
        (("--from", 31467, "--to", 4314), "transverse Mercator"),
        ((*FROM_TO, "--order", 40), "order"),
        (("--from", "M31", "--to", 31259), "Austrian strip"),
    ],
)
def test_a_series_is_refused(cli, arguments, cause):
    assert cause in cli("tables", "series", *arguments, "-o", "out.json", code=2).err


def test_a_series_has_no_inverse():
    with pytest.raises(UsageError, match="runs forwards"):
        Transformer(via="dhdn-gk3-gk4", inverse=True)

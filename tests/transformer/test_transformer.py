"""The Python interface: systems, plausibility, refusals, and what a Transformer promises."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyproj
import pytest

import passpunkt
import synthetic
from passpunkt import DataError, PointError, Transformer, UsageError


# From PROJ 9.5.
@pytest.mark.parametrize(
    ("source", "target", "given", "answer"),
    [
        (31282, 31259, (110000, 5300000), (635418.0231, 300088.9261)),
        (31258, 31256, (560000, 300000), (-114581.9769, 300088.9261)),
        (4647, 25833, (32710000, 5700000), (292766.6439, 5699886.6648)),
        (28404, 28405, (4700000, 6000000), (5307413.3158, 5999685.3382)),
        (3068, 31469, (25000, 21000), (5391824.6753, 5821499.9764)),
    ],
)
def test_a_conversion_on_one_datum_agrees_with_proj(client, source, target, given, answer):
    result = Transformer(source, target).transform(*given)
    assert (result.east, result.north) == pytest.approx(answer, abs=1e-4)
    assert (result.status, result.accuracy) == ("ok", 1e-6)
    point = client.get(f"/v1/transform?source={source}&target={target}&east={given[0]}&north={given[1]}").json
    assert (point["points"][0]["east"], point["points"][0]["north"]) == (result.east, result.north)


@pytest.mark.parametrize(
    "name",
    [
        "epsg:31467",
        "31467",
        31467,
        "urn:ogc:def:crs:EPSG::31467",
        "http://www.opengis.net/def/crs/EPSG/0/31467",
        pyproj.CRS(31467),
        pyproj.CRS(31467).to_wkt(),
    ],
    ids=range(7),
)
def test_a_system_has_many_spellings(name):
    assert Transformer(name, 31468).source == "EPSG:31467"


@pytest.mark.parametrize(
    ("source", "target", "point", "cause"),
    [
        (31467, 31468, (5569241.722, 3588014.385), "swapped"),
        (31467, 31468, (588014.385, 5569241.722), "lacks its zone number 3"),
        (31467, 31468, (4374092.726, 5570004.661), "zone number 4 instead of 3; that is EPSG:31468"),
        (31467, 31468, (10.2, 50.3), "degrees given as metres"),
        (31467, 31468, (0, 0), "zero"),
        (31467, 31468, (3588014.385, 1569241.722), "area of use"),
        (31467, 31468, (np.nan, 5569241.722), "not a finite number"),
        (31466, 31469, (2500000, 5569241.722), "wrong zone number"),
        (25832, 25833, (32710000, 5700000), "EPSG:4647"),
        (4314, 31467, (3588014.385, 5569241.722), "metres, not degrees"),
        (4314, 31467, (50.3, 10.2), "swapped"),
    ],
)
def test_an_implausible_point_is_refused_with_its_cause(source, target, point, cause):
    with pytest.raises(PointError, match=f"index 0.*{cause}"):
        Transformer(source, target).transform(*point)
    flagged = Transformer(source, target, on_error="flag").transform(*point)
    assert np.isnan([flagged.east, flagged.north]).all()
    assert flagged.status in ("outside", "invalid") and cause in flagged.message and flagged.accuracy is None


def test_a_zone_stretched_over_a_country_is_plausible():
    bergen, vardo = (-31977, 6734371), (1097855, 7939961)
    assert list(Transformer(25833, 4258).transform(*zip(bergen, vardo, strict=True)).status) == ["ok", "ok"]


def test_zone_five_reaches_from_bavaria_to_the_baltic():
    passau, berlin, ruegen = (5_390_000, 5_380_000), (5_400_000, 5_820_000), (5_410_000, 6_050_000)
    assert set(Transformer(31469, 31468).transform(*zip(passau, berlin, ruegen, strict=True)).status) == {"ok"}


def test_a_change_of_datum_is_refused_with_the_possible_vias():
    with pytest.raises(UsageError, match=r"(?s)different datums.*EPSG:1776.*accuracy 3 m") as refusal:
        Transformer(31467, 25832)
    assert "EPSG:15948" in [one["via"] for one in refusal.value.facts["candidates"]]


@pytest.mark.parametrize(
    "options",
    [
        {"source": 31467},
        {"source": 31467, "target": 99999},
        {"source": 31467, "target": 31468, "on_error": "ignore"},
        {"source": 31467, "target": 31468, "inverse": True},
        {"source": 31467, "target": 31468, "method": "blass"},
        {"source": 31467, "target": 31468, "via": "no-such-mesh"},
        {"source": 31467, "target": 25832, "via": "demo-synthetic"},
        {"source": 25832, "target": 25833, "mixed_zones": True},
        {"source": 3052, "target": 4659},
        {"source": 31467, "target": 31468, "source_offset": "3000000"},
    ],
    ids=str,
)
def test_wrong_options_are_refused(options):
    with pytest.raises(UsageError):
        Transformer(**options)


@pytest.mark.parametrize("east", [["3588014.385"], [True], np.float32([3588014.385]), [1.0, 2.0], [1j]], ids=str)
def test_what_is_no_coordinate_is_refused(east):
    with pytest.raises(DataError):
        Transformer(31467, 31468).transform(east, [5569241.722])


def test_the_first_twenty_bad_points_are_listed():
    east, north = synthetic.zone_points(100_000)
    east[70_000:70_030] -= 3_000_000
    with pytest.raises(PointError) as refusal:
        Transformer(31467, 31468).transform(east, north)
    assert [point.index for point in refusal.value.points] == list(range(70_000, 70_020))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


@pytest.mark.parametrize("options", [{"source": 31467, "target": 31468}, {"via": "demo-synthetic"}], ids=str)
def test_a_point_gets_the_same_digits_alone_among_many_in_threads_and_after_pickling(options):
    transformer = Transformer(**options, on_error="flag")
    z = synthetic.ORIGIN + synthetic.noise(np.random.default_rng(0), 70_000, 6000).reshape(700, 100)
    z[3, 3] = np.nan
    before = z.copy()
    whole = transformer.transform(z.imag, z.real)
    assert whole.east.shape == whole.status.shape == whole.accuracy.shape == z.shape
    np.testing.assert_array_equal(z, before)
    np.testing.assert_array_equal([transformer.transform(p.imag, p.real).east for p in z[3]], whole.east[3])
    with ThreadPoolExecutor(4) as pool:
        copy = pickle.loads(pickle.dumps(transformer))
        np.testing.assert_array_equal(
            list(pool.map(lambda row: copy.transform(row.imag, row.real).north, z)), whole.north
        )
    with pytest.raises(AttributeError):
        transformer.source = "EPSG:31466"


def test_no_points_give_no_points():
    assert Transformer(31467, 31468).transform([], []).east.shape == (0,)


def test_mixed_zones_take_each_point_from_its_own_zone():
    result = Transformer(31467, 31468, mixed_zones=True).transform(
        [3588014.385, 4374092.7259], [5569241.722, 5570004.6609]
    )
    assert result.east == pytest.approx([4374092.7259] * 2, abs=1e-4)


def test_the_public_names_are_these():
    names = (
        "DataError PasspunktError PointError Result Transformer UsageError adjust chain divide fit join transform_file"
    )
    assert passpunkt.__all__ == names.split()
    assert all(callable(getattr(passpunkt, name)) for name in passpunkt.__all__)

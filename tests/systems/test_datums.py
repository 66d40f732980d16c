"""Datums and grids: never the wrong one, the wrong way or an empty cell. Answers are from PROJ 9.5."""

import json
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest

import sweep_grids
from passpunkt import DataError, PasspunktError, Transformer, UsageError
from support import DATA, public, rows_of

CASES = DATA / "inputs/datums"
SK42 = "+proj=tmerc +ellps=krass +towgs84=23.57,-140.95,-79.8,0,0.35,0.79,-0.22 +lon_0=39 +x_0=7500000"
UNKNOWN_DATUMS = (CASES / "dhdn-unknown.wkt", CASES / "mgi-unknown.wkt")


def skip_without_debian_grid(name):
    if not Path("/usr/share/proj", name).exists():
        pytest.skip("needs Debian's proj-data")


def transform_case(cli, name, source, target, *more, code=0):
    return cli("transform", CASES / name, "--from", source, "--to", target, "--dialect", "standard", *more, code=code)


@pytest.mark.parametrize(
    ("name", "source", "target", "via", "answer", "within"),
    [
        ("lv95.csv", 2056, 21781, "CHENYX06", (721999.8765, 78001.5036), 1e-4),
        ("nad27.csv", 4267, 4269, "us_noaa_nadcon5_nad27_nad83_1986_conus", (-119.6260550, 38.8749453), 1e-7),
        ("gk3.csv", *UNKNOWN_DATUMS, "towgs84", (4374039.61, 5569979.45), 0.006),
        ("ntf.csv", 27572, 2154, "EPSG:9327", (651078.0275, 6833369.0185), 1e-4),
        ("utm32.csv", 25832, 10732, "EPSG:10292", (588014.3847, 5569241.7121), 1e-4),
        ("sk42.csv", SK42, 4326, "towgs84", (37.514287110, 55.823395869), 2e-9),
        ("cgcs2000.csv", 4528, 4326, "none", (120.218162285, 30.298188064), 2e-9),
    ],
    ids=lambda value: value if str(value).endswith("csv") else "",
)
def test_a_change_of_datum_gives_the_answer_of_proj(cli, name, source, target, via, answer, within):
    tables = ["--tables", public("grids")] if name in ("nad27.csv", "ntf.csv") else []
    if via == "CHENYX06":
        skip_without_debian_grid("CHENYX06.gsb")
    header, row, *_ = rows_of(transform_case(cli, name, source, target, "--via", via, "--accuracy", *tables).out)
    found = dict(zip(header, row, strict=True))
    point = [float(found.get(one) or found[other]) for one, other in (("east", "lon"), ("north", "lat"))]
    assert point == pytest.approx(answer, abs=within * 1.1)
    assert via not in ("none", "towgs84") or found["accuracy"] == ""


@pytest.mark.parametrize("path", sweep_grids.grids_at_hand(), ids=lambda path: path.name)
def test_every_grid_agrees_with_proj_or_refuses(path, tmp_path):
    counts = sweep_grids.sweep(path, tmp_path, 300)
    assert not counts["wrong"] and (counts["grid refused"] == 4 if "gr3df" in path.name else counts["right"] > 500)


def test_a_swiss_grid_is_neither_offered_nor_accepted_for_austria(cli):
    skip_without_debian_grid("CHENYX06.gsb")
    assert "CHENY" not in transform_case(cli, "bodensee.csv", 31467, 31254, code=2).err
    assert "CH1903" in transform_case(cli, "bodensee.csv", 31467, 31254, "--via", "CHENYX06", code=2).err


def test_a_header_outweighs_a_borrowed_name(tmp_path):
    shutil.copy(public("germany/BETA2007.gsb"), borrowed := tmp_path / "AT_GIS_GRID.gsb")
    with pytest.raises(UsageError, match="DHDN"):
        Transformer(31255, 25833, via=borrowed)
    with pytest.raises(DataError, match="is another"):
        Transformer(31255, 25833, via="EPSG:5891", tables=tmp_path)


@pytest.mark.parametrize("via", ["at_bev_AT_GIS_GRID", "EPSG:5891"])
def test_cells_filled_with_zeros_are_outside(cli, via):
    more = ("--via", via, "--tables", public("grids"), "--on-error", "flag")
    rows = {row[0]: row[1:] for row in rows_of(transform_case(cli, "salzburg.csv", 31255, 25833, *more).out)}
    assert rows["Salzburg"][:3] == ["353550.7669", "5295860.0792", "ok"]
    assert rows["Teisendorf"][2] == "outside" and "zeros" in rows["Teisendorf"][3]
    # On a ramp down to a nil node, PROJ gives a part of the 80 m.
    lon, lat = np.random.default_rng(0).uniform((9.5, 46.4), (17, 49), (20_000, 2)).T
    for ends in ((4312, 4258), (4258, 4312)):
        moved = Transformer(*ends, via=via, tables=public("grids"), on_error="flag").transform(lon, lat)
        east_shift = np.abs(moved.lon - lon)[moved.status == "ok"] * 3600
        assert 0.5 < len(east_shift) / len(lon) < 0.6 and east_shift.min() > 0.3


def write_ntv2_grid(path, north_shift, labels=("LOCAL", "ETRS89")):
    """Write a grid over 9° to 10° east and 50° to 51° north, with nodes 0.1° apart, and return its path."""
    numbers = {"MAJOR_F": 6377397.155, "MINOR_F": 6356078.963, "MAJOR_T": 6378137.0, "MINOR_T": 6356752.314}
    extent = {"S_LAT": 50.0, "N_LAT": 51.0, "E_LONG": -10.0, "W_LONG": -9.0, "LAT_INC": 0.1, "LONG_INC": 0.1}
    header = {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": 1, "GS_TYPE": "SECONDS", "VERSION": "NTv2.0"}
    header |= {"SYSTEM_F": labels[0], "SYSTEM_T": labels[1], **numbers, "SUB_NAME": "A", "PARENT": "NONE"}
    header |= {"CREATED": "", "UPDATED": "", **{key: 3600 * value for key, value in extent.items()}, "GS_COUNT": 121}
    forms = {
        str: lambda v: f"{v:8}".encode(),
        int: lambda v: struct.pack("<i4x", v),
        float: lambda v: struct.pack("<d", v),
    }
    nodes = np.zeros((11, 11, 4), "<f4")
    nodes[..., 0] = north_shift
    path.write_bytes(b"".join(f"{key:8}".encode() + forms[type(v)](v) for key, v in header.items()) + nodes.tobytes())
    return path


def test_a_shift_that_passes_through_zero_is_applied(tmp_path):
    grid = write_ntv2_grid(tmp_path / "tilt.gsb", np.arange(-5, 6)[:, None] * 0.125, ("DHDN90", "ETRS89"))
    moved = Transformer(4314, 4258, via=grid).transform([9.55] * 3, [50.45, 50.5, 50.55])
    assert (moved.lat - [50.45, 50.5, 50.55]) * 3600 == pytest.approx([-0.0625, 0, 0.0625], abs=1e-7)


def test_a_grid_with_an_unknown_datum_is_used_only_when_named(tmp_path):
    write_ntv2_grid(tmp_path / "local.gsb", 1.0)
    with pytest.raises(UsageError) as refusal:
        Transformer(4314, 4258, tables=tmp_path)
    assert "local" not in str(refusal.value)
    there, back = (Transformer(*ends, via="local", tables=tmp_path) for ends in ((4314, 4258), (4258, 4314)))
    assert [(one.transform(9.5, 50.5).lat - 50.5) * 3600 for one in (there, back)] == pytest.approx([1, -1])
    assert "nothing confirms" in there.notes[0]
    with pytest.raises(UsageError):
        Transformer(4314, 4326, via="local", tables=tmp_path)


def test_a_grid_for_a_realisation_leads_to_etrs89(tmp_path):
    grid = write_ntv2_grid(tmp_path / "national.gsb", 1.0, ("DHDN90", "ETRF2000"))
    assert "realisations" in Transformer(31467, 25832, via=grid).notes[0]


def test_unknown_datums_differ_by_their_parameters():
    with pytest.raises(UsageError, match=r"(?s)different datums.*towgs84"):
        Transformer(*UNKNOWN_DATUMS)
    assert Transformer(SK42, SK42.replace("=39", "=42")).steps[0]["method"] == "series"
    with pytest.raises(UsageError, match="has none"):
        Transformer(31467, 4326, via="towgs84")


def test_a_rotated_pole_is_refused():
    with pytest.raises(PasspunktError, match="derived"):
        Transformer("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84", 4326)


@pytest.mark.parametrize(
    ("source", "target", "point"),
    [
        (5110, 25832, (114000, 1213000)),
        (3067, 4258, (385000, 6672000)),
        (25832, 10732, (588014.385, 5569241.722)),
        (5110, 3006, (114000, 1213000)),
        (3178, 4747, (500000, 8600000)),
    ],
)
def test_etrs89_and_a_realisation_need_no_via_in_any_register(source, target, point):
    moved = Transformer(source, target).transform(*point)
    to_degrees, to_plane = (pyproj.Proj(code) for code in (source, target))
    degrees = to_degrees(*point, inverse=True)
    assert (moved.east, moved.north) == pytest.approx(
        to_plane(*degrees) if to_plane.crs.is_projected else degrees, abs=1e-6
    )
    apart = pyproj.CRS(source).datum.name != pyproj.CRS(target).datum.name
    assert (moved.accuracy, bool(moved.notes)) == (pytest.approx(0.1 if apart else 1e-6), apart)


def test_two_realisations_need_a_via():
    with pytest.raises(UsageError, match="EPSG:10292"):
        Transformer(10284, 9067)


def test_finlands_triangulation_gives_its_own_vertices_in_any_register():
    path = public("finland/fi_nls_ykj_etrs35fin.json")
    old_east, old_north, *new = json.loads(path.read_text())["vertices"][100]
    for target in (3067, 25835):
        moved = Transformer(2393, target, via=path).transform(old_east, old_north)
        assert (moved.east, moved.north) == pytest.approx(new, abs=1e-5)


def test_geojson_names_its_system(cli):
    moved = cli("transform", CASES / "rfc7946.geojson", "--from", 4326, "--to", 32632).json
    assert moved["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::32632"
    moved = cli("transform", CASES / "compound.geojson", "--from", 5555, "--to", 25833).json
    assert moved["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::25833"


def test_on_windows_serve_says_what_it_needs(cli, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert "WSL" in cli("serve", code=2).err


def test_a_definition_without_its_meridian_is_refused():
    text = pyproj.CRS(31467).to_wkt("WKT1_ESRI").replace("Central_Meridian", "Centre_Meridian")
    with pytest.raises(UsageError, match="no central meridian"):
        Transformer(text, 4314)

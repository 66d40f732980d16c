"""GeoPackage, Shapefile and archives. GDAL makes the synthetic files, and reads and checks the results."""

import gzip
import io
import json
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing

import numpy as np
import pytest

from passpunkt import DataError, PasspunktError, transform_file
from support import CLEAN, DATA, by_proj, gap, public

RING = "3588000 5569000,3588000 5569100,3588100 5569100,3588100 5569000,3588000 5569000"
HOLE = "3588010 5569010,3588030 5569010,3588030 5569030,3588010 5569010"
POLYGONS = [f"POLYGON(({RING}),({HOLE}))", "", f"MULTIPOLYGON((({RING})))"]
CURVES = [
    "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(3588000 5569000,3588020 5569040,3588100 5569000),"
    "(3588100 5569000,3588000 5569000)))",
    "POINT ZM(3588014.385 5569241.722 312.4 7)",
    "GEOMETRYCOLLECTION(POINT(3588014 5569241),LINESTRING(3588000 5569000,3589000 5569900))",
    "POLYGON EMPTY",
]


@pytest.fixture
def make_with_gdal(gdal, tmp_path):
    """Return a function by which GDAL writes WKT geometries to a file, in EPSG:31467 and with two attributes."""

    def make(name, shapes, *arguments):
        rows = [f'"{shape}",Süd {number},3588000' for number, shape in enumerate(shapes)]
        (tmp_path / "parcels.csv").write_text("\n".join(["WKT,name,rechtswert", *rows]), "utf-8")
        command = ["ogr2ogr", name, "parcels.csv", "-a_srs", "EPSG:31467", "-oo", "KEEP_GEOM_COLUMNS=NO", *arguments]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / name

    return make


def flat_coordinates(value):
    """Return all coordinates of a GeoJSON geometry as one flat list."""
    if isinstance(value, dict):
        return flat_coordinates(value.get("coordinates", value.get("geometries")))
    return (
        [number for item in value or () for number in flat_coordinates(item)]
        if not isinstance(value, int | float)
        else [value]
    )


def assert_matches_gdal(gdal, given, result, source, target, *layer, curved=False):
    """Assert that the result has the attributes and positions that GDAL gets by transforming the given file."""
    theirs, ours = gdal(given, *layer, "-s_srs", f"EPSG:{source}", "-t_srs", f"EPSG:{target}"), gdal(result, *layer)
    assert str(target) in ours["crs"]["properties"]["name"]
    for expected, actual in zip(theirs["features"], ours["features"], strict=True):
        assert expected["properties"] == actual["properties"]
        wanted, got = (np.array([0, *flat_coordinates(feature["geometry"])]) for feature in (expected, actual))
        assert (curved and len(wanted) != len(got)) or gap(wanted, got) < (1e-3 if curved else 1e-6)


def query(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_a_geopackage_keeps_all_but_its_coordinates(make_with_gdal, gdal, tmp_path):
    given, out = make_with_gdal("in.gpkg", POLYGONS + CURVES), tmp_path / "out.gpkg"
    query(given, "CREATE TABLE log (n)")
    query(given, "CREATE TRIGGER spy AFTER UPDATE ON parcels BEGIN INSERT INTO log VALUES (1); END")
    outcome = transform_file(given, out, None, 31468, report=tmp_path / "protocol.html")
    assert_matches_gdal(gdal, given, out, 31467, 31468, "parcels", curved=True)
    schema = "SELECT type, name, sql FROM sqlite_master ORDER BY name"
    assert query(out, schema) == query(given, schema) and not query(out, "SELECT * FROM log")
    assert query(out, "SELECT rtreecheck('rtree_parcels_geom')") == [("ok",)]
    assert "'rechtswert'" in " ".join(outcome["notes"])
    areas = sorted(parcel["area_before"] for parcel in outcome["polygons"]["largest"])
    assert areas == pytest.approx([np.pi * 50**2 / 2, 9800, 10000])
    # The top of the arc, which no stored position is near. The index rounds outwards, to half metres.
    top = by_proj((31467, 31468), 5569000 + 3588050j + 50 * np.exp(1j * np.linspace(-1, 1, 2001))).real.max()
    assert 0 <= query(out, "SELECT maxy FROM rtree_parcels_geom WHERE id = 4")[0][0] - top < 1


def test_a_shapefile_comes_back_with_its_side_files(make_with_gdal, gdal, tmp_path):
    given = make_with_gdal("in.shp", POLYGONS, "-lco", "SPATIAL_INDEX=YES", "-lco", "ENCODING=CP1252")
    (tmp_path / "out.qix").write_bytes(b"stale")
    outcome = transform_file(given, out := tmp_path / "out.shp", None, 31468, report=tmp_path / "protocol.html")
    assert_matches_gdal(gdal, given, out, 31467, 31468)
    assert sorted(path.suffix for path in tmp_path.glob("out.*")) == [".cpg", ".dbf", ".prj", ".shp", ".shx"]
    assert all(given.with_suffix(end).read_bytes() == out.with_suffix(end).read_bytes() for end in (".dbf", ".cpg"))
    assert len(outcome["outputs"]) == 5 and outcome["polygons"]["area_before"] == pytest.approx(19800)
    with pytest.raises(DataError, match="declares EPSG:31467"):
        transform_file(given, out, 31466, 31468)


@pytest.mark.parametrize(("name", "place"), [("in.shp", "record 2"), ("in.gpkg", "feature 2")])
def test_one_bad_position_leaves_no_output(make_with_gdal, tmp_path, name, place):
    given = make_with_gdal(name, ["POINT(3588000 5569000)", "POINT(5569000 3588000)"])
    before = set(tmp_path.iterdir())
    with pytest.raises(DataError, match=f"{place}: .*swapped"):
        transform_file(given, tmp_path / name.replace("in", "out"), None, 31468, report=tmp_path / "protocol.html")
    with pytest.raises(PasspunktError, match="two systems"):
        transform_file(given, tmp_path / name.replace("in", "out"), None, 31468, on_error="flag")
    assert set(tmp_path.iterdir()) == before


def zip_bytes(members):
    """Return the bytes of a ZIP archive with these contents, by their names."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_a_shapefile_over_http_comes_back_as_a_zip(make_with_gdal, gdal, client, tmp_path):
    given = make_with_gdal("in.shp", POLYGONS, "-lco", "SPATIAL_INDEX=YES")
    files = {path.name: path.read_bytes() for path in tmp_path.glob("in.*")}
    form = {"file": [(io.BytesIO(data), name) for name, data in files.items()]}
    for body in (zip_bytes(files | {"readme.txt": b"text"}), form):
        answer = client.post("/v1/transform/file?target=31468", data=body)
        assert answer.content_type == "application/zip" and "qix" in answer.headers["X-Passpunkt-Notes"]
        (tmp_path / "out.zip").write_bytes(answer.data)
        assert "in.qix" not in zipfile.ZipFile(tmp_path / "out.zip").namelist()
        assert_matches_gdal(gdal, given, f"/vsizip/{tmp_path}/out.zip", 31467, 31468)
    seen = client.post("/v1/inspect", data=zip_bytes(files)).json
    assert (seen["declared"], len(seen["lines"]), seen["lines"][0][0]) == (["EPSG:31467"], 3, [3588000, 5569000])


@pytest.mark.parametrize(
    ("data", "status", "cause"),
    [
        (lambda: zip_bytes({"../in.shp": b""}), 422, "outside the archive"),
        (lambda: zip_bytes({f"{n}.txt": b"" for n in range(2001)}), 413, "members"),
        (lambda: zip_bytes({"in.xml": bytes(80 << 20)}), 413, "unpacks to more"),
        (lambda: gzip.compress(bytes(80 << 20)), 413, "unpacks to more"),
        (lambda: gzip.compress(gzip.compress(CLEAN)), 413, "another archive"),
        (lambda: gzip.compress(CLEAN)[:-9], 422, "cut off"),
        (lambda: zip_bytes({"readme.txt": b"text"}), 422, "no data set"),
        (lambda: b"AC1027\0\0\0", 415, "DWG"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1", 415, ".xls"),
    ],
    ids=range(9),
)
def test_unsafe_archives_and_unread_formats_are_refused(client, data, status, cause):
    answer = client.post("/v1/transform/file?source=31467&target=31468", data=data())
    assert answer.status_code == status and cause in answer.json["detail"]


@pytest.mark.parametrize(
    ("name", "source", "target"),
    [
        ("shapefile/basel_liegenschaften.shp", 2056, 4150),
        ("shapefile/heights_z.shp", 27700, 4277),
        ("geopackage/hungary_z.gpkg", 23700, 4237),
        ("geopackage/hamburg_arcs.gpkg", 25832, 25833),
    ],
)
def test_real_layers_there_and_back(gdal, tmp_path, name, source, target):
    given = public(f"datasets/{name}")
    there, back = (tmp_path / f"{stem}{given.suffix}" for stem in ("there", "back"))
    layers = transform_file(given, there, source, target)["layers"]
    transform_file(there, back, None, source)
    if given.suffix == ".gpkg":
        # GDAL may write beside a database that it opens.
        given = shutil.copy(given, tmp_path / "given.gpkg")
    for layer in ([entry["name"]] if there.suffix == ".gpkg" else [] for entry in layers):
        assert_matches_gdal(gdal, given, there, source, target, *layer, curved="arcs" in name)
        assert_matches_gdal(gdal, given, back, source, source, *layer, curved="arcs" in name)


@pytest.mark.parametrize(("target", "there"), [(25833, "new"), (31468, "old")])
def test_via_applies_only_to_the_layers_on_another_datum(gdal, make_with_gdal, tmp_path, target, there):
    given = make_with_gdal("in.gpkg", ["POINT(3588014.385 5569241.722)"], "-nln", "old")
    make_with_gdal("in.gpkg", ["POINT(587904.587 5567453.152)"], "-nln", "new", "-update", "-a_srs", "EPSG:25832")
    outcome = transform_file(given, tmp_path / "out.gpkg", None, target, via="EPSG:1776")
    assert any("serves only the others" in note for note in outcome["notes"])
    assert_matches_gdal(gdal, given, tmp_path / "out.gpkg", {"old": 31467, "new": 25832}[there], target, there)
    # The two layers hold one point, and the operation is good for 3 m.
    old, new = (
        flat_coordinates(gdal(tmp_path / "out.gpkg", layer)["features"][0]["geometry"]) for layer in ("old", "new")
    )
    assert 0 < gap(np.array(old), new) < 3


def test_gsi_words_keep_their_width_and_unit(client):
    line = "*110001+0000000000000017 81..10+000000{} 82..16+00000{} 83..10+0000000000312400 \r\n"
    answer = client.post("/v1/transform/file?source=31467&target=31468", data=line.format(3588014385, 55692417220))
    assert answer.text == line.format(4374092726, 55700046609)
    refusal = client.post(
        "/v1/transform/file?source=23700&target=4237", data=(DATA / "inputs/lists/total-station.gsi").read_bytes()
    )
    assert "cannot hold degrees" in refusal.json["detail"]


def test_a_short_gsi_word_names_the_offset_that_works(client):
    def post(**more):
        given = {"source": 31467, "target": 31468, "source_offset": "-3500000,-5500000"} | more
        return client.post(
            "/v1/transform/file", query_string=given, data="110001+00000017 81..10+88014385 82..10+69241722 \n"
        )

    assert "target_offset=-4300000,-5500000" in post().json["detail"]
    answer = post(target_offset="-4300000,-5500000")
    assert "81..10+74092726 82..10+70004661" in answer.text and json.loads(answer.headers["X-Passpunkt-Points"]) == 1

"""Heights, geocentric systems and epochs, against the agencies' points and PROJ."""

import csv
import json
import pickle
import re
import subprocess

import ezdxf
import numpy as np
import openpyxl
import pyproj
import pytest

from passpunkt import DataError, Transformer, UsageError
from passpunkt.web import create_app
from passpunkt.web.settings import Settings
from support import public

KASSEL = (9.4797, 51.3127, 215.0)
KASSEL_IN_UTM = (533433.5121, 5684708.4929, 168.5718)
GERMAN_ROUTE = ("--from", 4937, "--to", "25832+7837", "--via", "EPSG:9925")
# Folder, the two files, source, target, vias, and the tolerances in metres across and up.
PUBLISHED_SETS = """
germany etrs89 utm32-dhhn2016 4937 25832+7837 EPSG:9925 0.00015 0.00015
germany etrs89 utm32-dhhn2016 4937 25832+7837 de_bkg_gcg2016 0.00015 0.00015
germany geocentric utm32-dhhn2016 4936 25832+7837 EPSG:9925 0.0002 0.0002
germany gk3-dhhn2016 utm32-dhhn2016 31467+7837 25832+7837 EPSG:15948 0.00015 0
germany etrs89 gk3-dhhn2016 4937 31467+7837 EPSG:9925,EPSG:15948 0.00015 0.00015
netherlands rd-nap etrs89 7415 4937 EPSG:9282,EPSG:9597 0.0003 0.00015
britain etrs89 osgb36-odn 4937 7405 EPSG:9587,EPSG:7709 0.009 0.002
finland n60 n2000 2393+5717 2393+3900 fi_nls_n60_n2000 0 0.00015
finland n60 n2000 2393+5717 2393+3900 PROJ:N60_TO_N2000 0 0.00015
epochs itrf2020 etrf2000 9988 7930 EPSG:10586 0.00015 0.00015
epochs itrf2020 etrf2020 9988 10569 EPSG:10572 0.00015 0.00015
epochs itrf2020 etrf2014 9988 8401 EPSG:9991,EPSG:8366 0.00015 0.00015
epochs itrf2014 etrf2000 7789 7930 EPSG:8405 0.00015 0.00015
epochs itrf2000 etrf2000 4919 7930 EPSG:7941 0.00015 0.00015
epochs nkg-itrf2014 nkg-sweref99 7789 4976 NKG:ITRF2014_TO_SE 0.00015 0.00015
gigs 5201-wgs84 5201-geocentric 4979 4978 - 0.01 0.01
gigs 5203-osgb36 5203-wgs84 osgb36-3d.prj 4979 EPSG:1314 0.035 0.016
gigs 5204-bd72 5204-wgs84 bd72-3d.prj 4979 EPSG:15929 0.035 0.016
"""


def near(expected, within=1.5e-4):
    return pytest.approx(expected, abs=within, rel=0)


def coordinates_in_csv(text):
    return np.array([row[1:4] for row in csv.reader(text.splitlines()[1:])], float)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("case", PUBLISHED_SETS.strip().splitlines())
def test_the_published_points_are_reproduced(cli, case, backwards):
    name, *files, source, target, vias, across, up = case.split()
    folder, step = public(f"heights/{name}"), -1 if backwards else 1
    given, wanted = [folder / f"{file}.csv" for file in files][::step]
    source, target = [folder / one if one.endswith(".prj") else one for one in (source, target)][::step]
    options = [part for via in vias.split(",")[::step] if via != "-" for part in ("--via", via)]
    if name == "epochs":
        options += ["--epoch-column", "epoch"] if "epoch" in given.read_text() else ["--epoch", 2015]
    options += ["--skip-area-check"] * (name == "gigs")
    got = coordinates_in_csv(
        cli("transform", given, "--from", source, "--to", target, "--tables", folder, *options).out.decode()
    )
    gaps = np.abs(got - (expected := coordinates_in_csv(wanted.read_text())))
    if "lon" in wanted.read_text():
        gaps[:, 0] = np.abs((gaps[:, 0] + 180) % 360 - 180) * np.cos(np.radians(expected[:, 1]))
        gaps[:, :2] *= 111_200
    assert gaps[:, :2].max() <= float(across) and gaps[:, 2].max() <= float(up)


def german_transformer(source=4937, target="25832+7837", via="EPSG:9925", **options):
    return Transformer(source, target, via=via, tables=public("heights/germany"), **options)


def test_a_height_and_its_accuracy_survive_pickling():
    result = pickle.loads(pickle.dumps(german_transformer())).transform(*KASSEL)
    assert (result.east, result.north, result.height, result.height_accuracy) == near((*KASSEL_IN_UTM, 0.1))
    assert german_transformer(10283, "10284+7837", "de_bkg_gcg2016").transform(*KASSEL).height_accuracy == near(0.02)


def test_a_missing_geoid_is_named():
    with pytest.raises(UsageError, match=r"de_bkg_gcg2016.tif.*BKG"):
        Transformer(4937, "25832+7837", via="EPSG:9925")
    with pytest.raises(DataError, match=r"(?s)could serve.*EPSG:9925"):
        Transformer(4937, "25832+7837").transform(*KASSEL)
    with pytest.raises(UsageError, match="--via EPSG:9925 --via EPSG:1776 "):
        Transformer(4937, "31467+7837")


def test_points_outside_a_geoid_or_beside_an_empty_node_are_refused(cli):
    result = german_transformer(on_error="flag").transform([14.29, 12.6875, 9.4797], [48.31, 47.5833, 51.3127], 215.0)
    assert result.status.tolist() == ["outside", "outside", "ok"] and np.isnan(result.height[:2]).all()
    folder = public("heights/netherlands")
    options = ("--from", 4937, "--to", "4258+5709", "--via", "EPSG:9597", "--on-error", "flag", "--tables", folder)
    assert cli("transform", folder / "etrs89-outside.csv", *options).out.count(b",,,,outside") == 10


@pytest.mark.parametrize(("source", "target", "point"), [(4258, "25832+7837", KASSEL), (25832, 4937, KASSEL_IN_UTM)])
def test_one_side_alone_changes_no_height(source, target, point):
    result = Transformer(source, target).transform(*point)
    assert (result.height, result.height_accuracy) == (point[2], None) and "heights stay" in result.notes[0]


@pytest.mark.parametrize(
    ("source", "target", "via", "point", "height"),
    [
        ("25832+7837", "25832+5621", "EPSG:7838", KASSEL_IN_UTM, 168.5844),
        (4937, "4258+5621", ["EPSG:9925", "EPSG:7838"], KASSEL, 168.5844),
        ("2263+6360", "26918+5703", None, (1_000_000, 200_000, 100), 30.4801),
        ("2263+5703", "26918+5703", None, (1_000_000, 200_000, 100), 100),
        ("26918+8228", "26918+5703", None, (590_000, 4_500_000, 10_000), 3048),
        (4939, 7843, "EPSG:8048", (151.21, -33.87, 100), 99.9050),
    ],
)
def test_heights_change_their_datum_and_unit(source, target, via, point, height):
    assert german_transformer(source, target, via).transform(*point).height == near(height)


@pytest.mark.parametrize("via", ["EPSG:10467", "EPSG:10466"])
def test_depths_count_downwards(via):
    depths = Transformer(4937, "4258+9288", via=via, tables=public("heights/netherlands"))
    assert depths.transform(4.0, 53.0, 20).height == near(22.3041)


def test_a_helmert_takes_the_ellipsoidal_height_both_ways():
    there = german_transformer(4937, "31467+7837", ["EPSG:9925", "EPSG:1776"]).transform(8.0047, 47.8739, 1542)
    assert (there.east, there.north, there.height) == near((3425621.298, 5304445.420, 1491.805), 6e-4)
    back = german_transformer("31467+7837", 4937, ["EPSG:1776", "EPSG:9925"]).transform(
        there.east, there.north, there.height
    )
    # PROJ inverts a Helmert by small angles, which leaves half a millimetre here.
    assert (back.lon, back.lat) == near((8.0047, 47.8739), 5e-9) and back.height == near(1542, 5e-4)


@pytest.mark.parametrize(
    ("source", "target", "via", "cause"),
    [
        (31467, 25832, ["BETA2007", "EPSG:1776"], "no chain"),
        (31467, 25832, ["EPSG:1314", "EPSG:1776"], "does not lead on"),
        ("31467+7837", 4937, ["EPSG:9925", "EPSG:15948"], "read on the datum of EPSG:4258"),
        (4937, "31467+7837", ["EPSG:15948", "EPSG:9925"], "moves positions only"),
        (4258, "25832+7837", "EPSG:9925", "must both name"),
        (4937, "25832+5783", "EPSG:9925", "name a route.*\\n  --via EPSG:9925 --via EPSG:7838 --via EPSG:5211 "),
    ],
)
def test_vias_that_do_not_join_up_are_refused(source, target, via, cause):
    with pytest.raises(UsageError, match=cause):
        german_transformer(source, target, via)


def test_a_chain_of_two_helmerts_agrees_with_proj():
    peer = [pyproj.Transformer.from_pipeline(code) for code in ("EPSG:1776", "EPSG:1619")]
    lat, lon = peer[1].transform(*peer[0].transform(47.6, 12.0), direction="INVERSE")
    result = Transformer(4314, 4312, via=["EPSG:1776", "EPSG:1619"]).transform(12.0, 47.6)
    assert (result.lon, result.lat) == near((lon, lat), 1e-10)


def test_an_operation_that_depends_on_time_needs_an_epoch():
    point = (4027893.5380, 307046.0754, 4919475.2739)
    with pytest.raises(UsageError, match="--epoch"):
        Transformer(7789, 7930, via="EPSG:8405").transform(*point)
    result = Transformer(7789, 7930, via="EPSG:8405", epoch=1999).transform(*point, epoch=2020)
    assert (result.x, result.y, result.z) == near(
        pyproj.Transformer.from_pipeline("EPSG:8405").transform(*point, 2020)[:3]
    )


def test_a_grid_of_shifts_in_metres_is_applied():
    grid = Transformer(5514, 5516, via="cz_cuzk_table_-y-x_3_v1710", tables=public("heights/czechia"), on_error="flag")
    result = grid.transform([-743000, -890000], [-1043000, -1220000])
    assert (result.east[0], result.north[0]) == near((-5743000.0741, -6042999.9439))
    assert result.status.tolist() == ["ok", "outside"]


def test_heights_and_geocentric_points_over_http():
    client = create_app(Settings(tables=str(public("heights/germany")))).test_client()
    points = [dict(zip(("lon", "lat", "height"), KASSEL, strict=True)), {"lon": 9.4797, "lat": 51.3127}]
    body = {"source": 4937, "target": "31467+7837", "via": ["EPSG:9925", "EPSG:15948"], "points": points}
    first, second = client.post("/v1/transform", json=body).json["points"]
    assert (first["east"], first["height"], first["height_accuracy"]) == near((3533520.7492, KASSEL_IN_UTM[2], 0.1))
    assert (second["east"], second["height"], second["height_accuracy"]) == (first["east"], None, None)
    (point,) = client.get("/v1/transform?source=4937&target=4936&lon=9.4797&lat=51.3127&height=215").json["points"]
    assert [point[axis] for axis in "xyz"] == near(
        pyproj.Transformer.from_crs(4937, 4936, always_xy=True).transform(*KASSEL)
    )


@pytest.fixture
def transform_in_place(cli, tmp_path):
    """A function that transforms a file onto itself and returns its path. `stderr` then holds the messages."""

    def run(name, *options, systems=GERMAN_ROUTE, code=0):
        done = cli("transform", name, *systems, "--tables", public("heights/germany"), "-o", name, *options, code=code)
        run.stderr = done.err
        return tmp_path / name

    return run


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (
            "Nr;Breite;Länge;Höhe\nA;51,3127;9,4797;215,000\nB;51,3127;9,4797;\n",
            r"4929;533433,5121;168,5718\nB.*5121;\n",
        ),
        ("A 9.479700 51.312700 215.000 0.02\n", "533433.5121 5684708.4929 168.5718 0.02"),
        ("id,lon,lat,antenna height,h (ft)\nA,9.4797,51.3127,2.0,705.3806\n", r"h \(m\)\nA,.*,2.0,168.5718"),
        ('id,wkt\nA,"LINESTRING ZM (9.4797 51.3127 215 7, 9.4797 51.3127 216 8)"\n', "168.5718 7, .* 169.5718 8"),
    ],
)
def test_heights_in_lists_are_changed(transform_in_place, tmp_path, given, wanted):
    (tmp_path / "a.csv").write_text(given)
    assert re.search(wanted, transform_in_place("a.csv").read_text())


@pytest.mark.parametrize("header", ["area,value", "h1,z", "ortho,remark"])
def test_a_doubtful_column_is_refused(transform_in_place, tmp_path, header):
    (tmp_path / "a.csv").write_text(f"id,lon,lat,{header.replace('h1', 'h')}\nA,9.4797,51.3127,215.0,12.5\n")
    transform_in_place("a.csv", code=1)
    assert "--height" in transform_in_place.stderr


def test_heights_in_a_workbook_and_in_gsi_are_changed(transform_in_place, tmp_path):
    book = openpyxl.Workbook()
    for row in (("id", "lon", "lat", "height"), ("A", *KASSEL)):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(transform_in_place("a.xlsx")).active[2][1:]] == near(
        KASSEL_IN_UTM
    )
    words = (f"8{word}..06+{round(value * 1e4):016d}" for word, value in enumerate(KASSEL_IN_UTM, 1))
    (tmp_path / "a.gsi").write_text(f"*110001+{1:016d} {' '.join(words)}\n")
    result = transform_in_place("a.gsi", systems=("--from", "25832+7837", "--to", "25832+5621", "--via", "EPSG:7838"))
    assert "83..06+0000000001685844" in result.read_text()


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "gml"])
def test_heights_in_data_sets_are_changed(transform_in_place, tmp_path, suffix):
    line = {"type": "LineString", "coordinates": [KASSEL, (9.9937, 53.5511, 48.0)]}
    (tmp_path / "in.json").write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": line}))
    boxed = ["-lco", "WRITE_BBOX=YES"] * (suffix == "geojson")
    subprocess.run(["ogr2ogr", "-a_srs", "EPSG:4937", f"a.{suffix}", "in.json", *boxed], check=True)
    result = transform_in_place(f"a.{suffix}", "--report", "p.html")
    offline = ["--config", "GML_DOWNLOAD_WFS_SCHEMA", "NO"]
    seen = subprocess.run(
        ["ogrinfo", "-ro", "-al", *offline, result], capture_output=True, text=True, check=True
    ).stdout
    numbers = re.findall(r"[0-9.]+", re.search(r"LINESTRING Z \(.*", seen)[0])
    assert list(map(float, numbers)) == near((*KASSEL_IN_UTM, 565834.3640, 5934037.9510, 8.0576))
    assert "DHHN2016" in seen and "-46.428" in (tmp_path / "p.html").read_text()
    if suffix == "geojson":
        assert json.loads(result.read_text())["features"][0]["bbox"][2::3] == near((8.0576, 168.5718))
    elif suffix == "gml":
        assert re.findall(r" (\S+)</gml:\w+Corner", result.read_text()) == ["8.0576", "168.5718"] * 2
    elif suffix == "shp":
        assert np.frombuffer(result.read_bytes(), "<f8", 2, 68).tolist() == near((8.0576, 168.5718))


def test_heights_in_a_drawing_are_changed(transform_in_place, tmp_path):
    space = (drawing := ezdxf.new()).modelspace()
    space.add_point(KASSEL_IN_UTM), space.add_circle(KASSEL_IN_UTM, 2), space.add_point(KASSEL_IN_UTM[:2])
    drawing.saveas(tmp_path / "a.dxf")
    result = transform_in_place("a.dxf", systems=("--from", "25832+7837", "--to", "25832+5621", "--via", "EPSG:7838"))
    point, circle, flat = ezdxf.readfile(result).modelspace()
    assert (point.dxf.location.z, circle.dxf.center.z, flat.dxf.location.z) == near((168.5844, 168.5844, 0))


def test_a_triangulation_of_heights_applies_to_a_target_that_names_none():
    via = public("heights/finland/fi_nls_n60_n2000.json")
    named = Transformer("2393+5717", "2393+3900", via=via).transform(3400000, 6900000, 100.0)
    unnamed = Transformer("2393+5717", 2393, via=via).transform(3400000, 6900000, 100.0)
    assert unnamed.height == named.height and 100.1 < named.height < 100.5

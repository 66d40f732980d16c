"""Synthetic files, one for each place in which a format can hide a position. Answers are PROJ's, GDAL's and ezdxf's."""

import json
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import ezdxf
import numpy as np
import openpyxl
import pytest
from ezdxf.path import from_hatch

from support import DATA

P = (160232.7951, 5577604.6012)


def near(expected, within=2e-4):
    return pytest.approx(expected, abs=within, rel=0)


@pytest.fixture
def move(cli, tmp_path):
    """Returns the result's path. `move.said` has the notes, or the refusal."""

    def run(name, *options, systems=(25832, 25833), code=0, out=None):
        given = DATA / "inputs/data-sets" / name
        for path in given.parent.iterdir() if "/" in name else [given]:
            shutil.copy(path, tmp_path)
        out = tmp_path / (out or f"moved{given.suffix}")
        source = ["--from", systems[0]] if systems[0] else []
        run.said = cli("transform", given.name, *source, "--to", systems[1], "-o", out, *options, code=code).err
        assert out.exists() == (code == 0)
        return out

    return run


def numbers(path, element):
    texts = re.findall(rf"<(?:\w+:)?{element}\b[^>]*>([^<]+)<", path.read_text())
    return [[float(number) for number in text.split()] for text in texts]


def corners(features):
    return np.concatenate([np.ravel(one["geometry"]["coordinates"]) for one in features["features"]]).reshape(-1, 2)


def test_a_list_has_the_dimensions_of_its_system(move):
    listed = np.reshape(numbers(move("east-like-north.gml", systems=(2176, 2177)), "posList")[0], (3, 2))
    assert sorted(listed[1]) == near([5590739.9803, 6376925.3827])


@pytest.mark.parametrize(
    ("name", "out"), [("beside-xsd/parcels.gml", "parcels.gml"), ("gml-with-gfs.zip", "moved.zip")]
)
def test_gdal_reads_the_new_system_from_side_files(move, gdal, tmp_path, name, out):
    if (result := move(name, out=out)).suffix == ".zip":
        shutil.unpack_archive(result, tmp_path)
        assert "Extent" not in next(tmp_path.glob("*.gfs")).read_text()
    assert corners(gdal(next(tmp_path.glob("*.gml")), "-t_srs", "EPSG:25833"))[0] == near(P)


@pytest.mark.parametrize(
    ("name", "options", "systems", "cause"),
    [
        ("arc-by-centre.gml", (), (25832, 25833), "SimpleArcByCenterPoint"),
        ("wfs-2180.gml", (), (2180, 2178), "--axes north-east"),
        ("foreign-geometry.geojson", (), (25832, 25833), "centerline"),
        ("wal-inside.zip", (), (25832, 25833), "-wal"),
        ("wkt2-only.gpkg", (), (25833, 25833), "declares"),
    ],
)
def test_refusals_name_their_cause(move, name, options, systems, cause):
    move(name, *options, systems=systems, code=1)
    assert cause in move.said


@pytest.mark.parametrize(
    ("name", "systems", "said"),
    [
        ("xy-attributes.gml", (25832, 25833), r"'x' and 'y' \(1\)"),
        ("xy-elements.gml", (25832, 25833), r"X' and '\S*Y' \(1\)"),
        ("nba-portion.xml", (25832, 25833), "suedwestEcke"),
        ("image.dxf", (25832, 25833), "a picture stays rigid.* 0.2"),
        ("feet-with-heights.dxf", (2263, 32118), "Z stays in"),
    ],
)
def test_what_stays_is_named(move, name, systems, said):
    move(name, systems=systems)
    assert re.search(said, move.said)


@pytest.mark.parametrize(
    ("name", "systems", "element", "expected", "within"),
    [
        ("texture.gml", (25832, 25833), "orientation", [0.0199615, -0.0020149, -0.0016120, -0.0249519], 1e-7),
        ("circle-envelope.gml", (25832, 25833), "lowerCorner", [160212.7686, 5577584.5747], 3e-4),
        ("circle-envelope.gml", (25832, 25833), "upperCorner", [160252.8216, 5577624.6276], 3e-4),
        ("xplan-winkel.gml", (25832, 25833), "winkel", [34.6167], 2e-4),
        ("egib-kat-obrotu.gml", (2177, 2178), "katObrotu", [0.458744], 1e-6),
        ("imgeo-hoek.gml", (25831, 25832), "hoek", [29.7388], 2e-4),
        ("coord.gml", (25832, 25833), "Y", P[1:], 2e-4),
        ("leading-comment.gml", (25832, 25833), "pos", P, 2e-4),
        ("krovak-2065.gml", (2065, 5514), "pos", [-743120.25, -1043560.75], 2e-4),
    ],
)
def test_gml(move, name, systems, element, expected, within):
    assert numbers(move(name, systems=systems), element)[0] == near(expected, within)


def test_an_envelope_holds_a_linked_outline(move):
    result = move("linked-envelope.gml")
    assert np.all(np.array(numbers(result, "lowerCorner")[-1]) <= [160232.5667, 5577604.4195])
    assert np.all(np.array(numbers(result, "upperCorner")[-1]) >= [160276.0055, 5577632.8735])


@pytest.mark.parametrize(
    ("name", "options", "systems", "expected", "within"),
    [
        ("osgb-bng.gml", (), (27700, 4277), (-1.257725976, 51.754757657), 2e-9),
        ("wfs-2180.gml", ("--axes", "north-east"), (2180, 2178), (7425542.0957, 5643468.9994), 2e-4),
        ("krovak-2065.gml", ("--axes", "east-north"), (2065, 5514), (-743120.25, -1043560.75), 2e-4),
        ("grads.gpkg", (), (4807, 27572), (634206.7190, 2225107.8592), 2e-4),
        ("grads-shapefile.zip", (), (4807, 27572), (634206.7190, 2225107.8592), 2e-4),
        ("lambert.gpkg", (), (27572, 4807), (0.471535601, 52.452047396), 2e-9),
        ("wkt2-only.gpkg", (), (None, 25833), P, 2e-4),
        ("with-sbn.zip", (), (25832, 25833), P, 2e-4),
        ("with-qgz.zip", (), (25832, 25833), P, 2e-4),
        ("stored-xlsx.zip", (), (25832, 25833), P, 2e-4),
        ("no-subclass-markers.dxf", (), (25832, 25833), P, 2e-4),
    ],
)
def test_the_first_position_as_gdal_reads_it(move, gdal, name, options, systems, expected, within):
    result = move(name, *options, systems=systems)
    features = gdal(f"/vsizip/{result}" if result.suffix == ".zip" else result, "-dim", "XY")
    assert corners(features)[0] == near(expected, within)


def test_the_source_settles_one_unknown_name(move, cli, tmp_path):
    text = (DATA / "inputs/data-sets/leading-comment.gml").read_text()
    (tmp_path / "in.gml").write_text(re.sub('srsName="[^"]*"', 'srsName="our:grid"', text))
    assert "--from" in cli("transform", "in.gml", "--to", 25833, code=1).err
    cli("transform", "in.gml", "--from", 25832, "--to", 25833, "-o", "out.gml")
    assert numbers(tmp_path / "out.gml", "pos")[0] == near(P)
    assert "EPSG:25833" in (tmp_path / "out.gml").read_text()


def test_json_fg(move):
    result = json.loads(move("json-fg.json", systems=(4326, 32633)).read_text())
    assert result["coordRefSys"].endswith("/32633") and "crs" not in result
    assert result["features"][0]["place"]["coordinates"] == near(P)
    assert result["features"][0]["geometry"]["coordinates"] == [10.233060634, 50.252683532]


def test_an_old_log_does_not_stay_beside_the_result(move, gdal):
    result = move("stale-wal/stones.gpkg", out="result.gpkg")
    assert not Path(f"{result}-wal").exists()
    assert corners(gdal(result))[0] == near(P)


def test_an_index_is_dropped_and_the_date_renewed(move):
    today = datetime.now(UTC).date().isoformat()
    with closing(sqlite3.connect(move("nga-index.gpkg"))) as database:
        assert database.execute("SELECT count(*) FROM nga_geometry_index").fetchone() == (0,)
        assert database.execute("SELECT last_change FROM gpkg_contents").fetchone()[0] >= today


@pytest.mark.parametrize("name", ["shx-padded.zip", "shx-old-tail.zip"])
def test_an_index_ends_where_its_header_says(move, gdal, name):
    assert len(gdal(f"/vsizip/{move(name)}")["features"]) == 2


def test_members_keep_their_names_and_dates(move):
    old, new = (
        zipfile.ZipFile(path) for path in (DATA / "inputs/data-sets/member-names.zip", move("member-names.zip"))
    )
    assert [(one.filename, one.flag_bits & 0x800) for one in new.filelist] == [(name, 0) for name in old.namelist()]
    assert next(one for one in new.filelist if one.filename.endswith(".dbf")).date_time[0] == 2021


def test_an_array_formula_forgets_all_its_results(move):
    sheet = openpyxl.load_workbook(move("array-formula.xlsx", systems=(31467, 31468)), data_only=True).active
    assert [sheet[f"D{row}"].value for row in (2, 3, 4)] == [None] * 3


def first(path, kind):
    return ezdxf.readfile(path).modelspace().query(kind)[0]


def test_a_grid_of_inserts(move):
    last = [*first(move("minsert.dxf"), "INSERT").multi_insert()][-1]
    assert tuple(last.dxf.insert.vec2) == near((160490.3732, 5577684.2591), 0.002)


@pytest.mark.parametrize("name", ["mpolygon.dxf", "mpolygon-relative.dxf"])
def test_a_polygon_with_an_offset(move, name):
    polygon = first(move(name), "MPOLYGON")
    assert tuple(next(from_hatch(polygon)).start.vec2 + polygon.dxf.offset_vector) == near(P)


def test_the_rest_of_a_drawing(move):
    context = ezdxf.readfile(move("annotative.dxf")).entitydb["36"].xtags.subclasses[-1]
    assert context.get_first_value(10)[:2] == near((160235.9505, 5577606.3555))
    assert context.get_first_value(50) == near(10.3832)
    (entity,) = ezdxf.readfile(move("xdata.dxf")).modelspace()
    moved = [tag.value[:2] for tags in entity.xdata.data.values() for tag in tags if tag.code == 1011]
    assert moved[0] == near((160237.7855, 5577604.1982)) and "left" not in move.said
    assert ezdxf.readfile(move("insbase.dxf")).header["$INSBASE"][:2] == near(P)
    shape = first(move("shape.dxf"), "SHAPE")
    assert (*shape.dxf.insert.vec2, shape.dxf.rotation) == near((*P, 25.3832))
    result = move("code-page.dxf").read_bytes()
    assert b"DOS850" in result.upper() and "Mühlstraße".encode("cp850") in result

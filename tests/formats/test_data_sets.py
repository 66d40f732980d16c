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

FIRST_POSITION = (160232.7951, 5577604.6012)
"""Where the first position of most files lies in EPSG:25833."""


def approx(expected, within=2e-4):
    return pytest.approx(expected, abs=within, rel=0)


@pytest.fixture
def transform(cli, tmp_path):
    """Return a function that runs the command on a copy of a data set, and returns the result's path.

    Afterwards its attribute `stderr` has the notes, or the refusal.
    """

    def run(name, *options, systems=(25832, 25833), code=0, out=None):
        given = DATA / "inputs/data-sets" / name
        for path in given.parent.iterdir() if "/" in name else [given]:
            shutil.copy(path, tmp_path)
        out = tmp_path / (out or f"moved{given.suffix}")
        source = ["--from", systems[0]] if systems[0] else []
        run.stderr = cli("transform", given.name, *source, "--to", systems[1], "-o", out, *options, code=code).err
        assert out.exists() == (code == 0)
        return out

    return run


def element_numbers(path, element):
    """Return a list of numbers for each XML element of this local name."""
    texts = re.findall(rf"<(?:\w+:)?{element}\b[^>]*>([^<]+)<", path.read_text())
    return [[float(number) for number in text.split()] for text in texts]


def positions_of(features):
    """Return all positions of a GeoJSON collection, as rows of x and y."""
    return np.concatenate([np.ravel(feature["geometry"]["coordinates"]) for feature in features["features"]]).reshape(
        -1, 2
    )


def test_a_pos_list_has_the_dimensions_of_its_system(transform):
    listed = np.reshape(element_numbers(transform("east-like-north.gml", systems=(2176, 2177)), "posList")[0], (3, 2))
    assert sorted(listed[1]) == approx([5590739.9803, 6376925.3827])


@pytest.mark.parametrize(
    ("name", "out"), [("beside-xsd/parcels.gml", "parcels.gml"), ("gml-with-gfs.zip", "moved.zip")]
)
def test_gdal_reads_the_new_system_from_side_files(transform, gdal, tmp_path, name, out):
    if (result := transform(name, out=out)).suffix == ".zip":
        shutil.unpack_archive(result, tmp_path)
        assert "Extent" not in next(tmp_path.glob("*.gfs")).read_text()
    assert positions_of(gdal(next(tmp_path.glob("*.gml")), "-t_srs", "EPSG:25833"))[0] == approx(FIRST_POSITION)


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
def test_refusals_name_their_cause(transform, name, options, systems, cause):
    transform(name, *options, systems=systems, code=1)
    assert cause in transform.stderr


@pytest.mark.parametrize(
    ("name", "systems", "pattern"),
    [
        ("xy-attributes.gml", (25832, 25833), r"'x' and 'y' \(1\)"),
        ("xy-elements.gml", (25832, 25833), r"X' and '\S*Y' \(1\)"),
        ("nba-portion.xml", (25832, 25833), "suedwestEcke"),
        ("image.dxf", (25832, 25833), "a picture stays rigid.* 0.2"),
        ("feet-with-heights.dxf", (2263, 32118), "Z stays in"),
    ],
)
def test_notes_name_what_was_not_transformed(transform, name, systems, pattern):
    transform(name, systems=systems)
    assert re.search(pattern, transform.stderr)


@pytest.mark.parametrize(
    ("name", "systems", "element", "expected", "within"),
    [
        ("texture.gml", (25832, 25833), "orientation", [0.0199615, -0.0020149, -0.0016120, -0.0249519], 1e-7),
        ("circle-envelope.gml", (25832, 25833), "lowerCorner", [160212.7686, 5577584.5747], 3e-4),
        ("circle-envelope.gml", (25832, 25833), "upperCorner", [160252.8216, 5577624.6276], 3e-4),
        ("xplan-winkel.gml", (25832, 25833), "winkel", [34.6167], 2e-4),
        ("egib-kat-obrotu.gml", (2177, 2178), "katObrotu", [0.458744], 1e-6),
        ("imgeo-hoek.gml", (25831, 25832), "hoek", [29.7388], 2e-4),
        ("coord.gml", (25832, 25833), "Y", FIRST_POSITION[1:], 2e-4),
        ("leading-comment.gml", (25832, 25833), "pos", FIRST_POSITION, 2e-4),
        ("krovak-2065.gml", (2065, 5514), "pos", [-743120.25, -1043560.75], 2e-4),
    ],
)
def test_gml_positions_angles_and_envelopes_move(transform, name, systems, element, expected, within):
    assert element_numbers(transform(name, systems=systems), element)[0] == approx(expected, within)


def test_an_envelope_holds_a_linked_outline(transform):
    result = transform("linked-envelope.gml")
    assert np.all(np.array(element_numbers(result, "lowerCorner")[-1]) <= [160232.5667, 5577604.4195])
    assert np.all(np.array(element_numbers(result, "upperCorner")[-1]) >= [160276.0055, 5577632.8735])


@pytest.mark.parametrize(
    ("name", "options", "systems", "expected", "within"),
    [
        ("osgb-bng.gml", (), (27700, 4277), (-1.257725976, 51.754757657), 2e-9),
        ("wfs-2180.gml", ("--axes", "north-east"), (2180, 2178), (7425542.0957, 5643468.9994), 2e-4),
        ("krovak-2065.gml", ("--axes", "east-north"), (2065, 5514), (-743120.25, -1043560.75), 2e-4),
        ("grads.gpkg", (), (4807, 27572), (634206.7190, 2225107.8592), 2e-4),
        ("grads-shapefile.zip", (), (4807, 27572), (634206.7190, 2225107.8592), 2e-4),
        ("lambert.gpkg", (), (27572, 4807), (0.471535601, 52.452047396), 2e-9),
        ("wkt2-only.gpkg", (), (None, 25833), FIRST_POSITION, 2e-4),
        ("with-sbn.zip", (), (25832, 25833), FIRST_POSITION, 2e-4),
        ("with-qgz.zip", (), (25832, 25833), FIRST_POSITION, 2e-4),
        ("stored-xlsx.zip", (), (25832, 25833), FIRST_POSITION, 2e-4),
        ("no-subclass-markers.dxf", (), (25832, 25833), FIRST_POSITION, 2e-4),
    ],
)
def test_the_first_position_as_gdal_reads_it(transform, gdal, name, options, systems, expected, within):
    result = transform(name, *options, systems=systems)
    features = gdal(f"/vsizip/{result}" if result.suffix == ".zip" else result, "-dim", "XY")
    assert positions_of(features)[0] == approx(expected, within)


def test_the_given_source_stands_in_for_one_unknown_srs_name(transform, cli, tmp_path):
    text = (DATA / "inputs/data-sets/leading-comment.gml").read_text()
    (tmp_path / "in.gml").write_text(re.sub('srsName="[^"]*"', 'srsName="our:grid"', text))
    assert "--from" in cli("transform", "in.gml", "--to", 25833, code=1).err
    cli("transform", "in.gml", "--from", 25832, "--to", 25833, "-o", "out.gml")
    assert element_numbers(tmp_path / "out.gml", "pos")[0] == approx(FIRST_POSITION)
    assert "EPSG:25833" in (tmp_path / "out.gml").read_text()


def test_json_fg_moves_its_place_and_keeps_its_geometry(transform):
    result = json.loads(transform("json-fg.json", systems=(4326, 32633)).read_text())
    assert result["coordRefSys"].endswith("/32633") and "crs" not in result
    assert result["features"][0]["place"]["coordinates"] == approx(FIRST_POSITION)
    assert result["features"][0]["geometry"]["coordinates"] == [10.233060634, 50.252683532]


def test_an_old_wal_file_does_not_stay_beside_the_result(transform, gdal):
    result = transform("stale-wal/stones.gpkg", out="result.gpkg")
    assert not Path(f"{result}-wal").exists()
    assert positions_of(gdal(result))[0] == approx(FIRST_POSITION)


def test_the_nga_index_is_emptied_and_last_change_renewed(transform):
    today = datetime.now(UTC).date().isoformat()
    with closing(sqlite3.connect(transform("nga-index.gpkg"))) as database:
        assert database.execute("SELECT count(*) FROM nga_geometry_index").fetchone() == (0,)
        assert database.execute("SELECT last_change FROM gpkg_contents").fetchone()[0] >= today


@pytest.mark.parametrize("name", ["shx-padded.zip", "shx-old-tail.zip"])
def test_a_shx_ends_where_its_header_says(transform, gdal, name):
    assert len(gdal(f"/vsizip/{transform(name)}")["features"]) == 2


def test_members_keep_their_names_and_dates(transform):
    old, new = (
        zipfile.ZipFile(path) for path in (DATA / "inputs/data-sets/member-names.zip", transform("member-names.zip"))
    )
    assert [(member.filename, member.flag_bits & 0x800) for member in new.filelist] == [
        (name, 0) for name in old.namelist()
    ]
    assert next(member for member in new.filelist if member.filename.endswith(".dbf")).date_time[0] == 2021


def test_an_array_formula_forgets_all_its_results(transform):
    sheet = openpyxl.load_workbook(transform("array-formula.xlsx", systems=(31467, 31468)), data_only=True).active
    assert [sheet[f"D{row}"].value for row in (2, 3, 4)] == [None] * 3


def first_entity(path, kind):
    return ezdxf.readfile(path).modelspace().query(kind)[0]


def test_a_grid_of_inserts_turns_and_scales_with_the_map(transform):
    last = [*first_entity(transform("minsert.dxf"), "INSERT").multi_insert()][-1]
    assert tuple(last.dxf.insert.vec2) == approx((160490.3732, 5577684.2591), 0.002)


@pytest.mark.parametrize("name", ["mpolygon.dxf", "mpolygon-relative.dxf"])
def test_an_mpolygon_with_an_offset_vector_moves(transform, name):
    polygon = first_entity(transform(name), "MPOLYGON")
    assert tuple(next(from_hatch(polygon)).start.vec2 + polygon.dxf.offset_vector) == approx(FIRST_POSITION)


def test_contexts_xdata_base_point_and_shapes_move_and_the_code_page_stays(transform):
    context = ezdxf.readfile(transform("annotative.dxf")).entitydb["36"].xtags.subclasses[-1]
    assert context.get_first_value(10)[:2] == approx((160235.9505, 5577606.3555))
    assert context.get_first_value(50) == approx(10.3832)
    (entity,) = ezdxf.readfile(transform("xdata.dxf")).modelspace()
    moved = [tag.value[:2] for tags in entity.xdata.data.values() for tag in tags if tag.code == 1011]
    assert moved[0] == approx((160237.7855, 5577604.1982)) and "left" not in transform.stderr
    assert ezdxf.readfile(transform("insbase.dxf")).header["$INSBASE"][:2] == approx(FIRST_POSITION)
    shape = first_entity(transform("shape.dxf"), "SHAPE")
    assert (*shape.dxf.insert.vec2, shape.dxf.rotation) == approx((*FIRST_POSITION, 25.3832))
    result = transform("code-page.dxf").read_bytes()
    assert b"DOS850" in result.upper() and "Mühlstraße".encode("cp850") in result

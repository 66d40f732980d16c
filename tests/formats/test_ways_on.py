"""The ways on from a data set's refusal: dropping features, overruling a system, units, axes and heights.

All data is synthetic. Expected values are PROJ's, and GDAL and ezdxf read the results.
"""

import gzip
import io
import json
import pickle
import re
import sqlite3
import struct
import subprocess
import zipfile
from contextlib import closing

import ezdxf
import pyproj
import pytest
from pytest import approx

from passpunkt import DataError, PasspunktError, PointError, UsageError, transform_file
from support import DATA, public

KINDS = DATA / "inputs/real-kinds"
P = (587904.587, 5567453.152)
P_IN_33 = (160232.7951, 5577604.6012)
TO_33 = pyproj.Transformer.from_crs(25832, 25833, always_xy=True).transform


@pytest.fixture
def job(tmp_path):
    """Return a function that transforms a path or some bytes, and gives the outcome and the result's path."""

    def run(file, source=None, target=25833, name=None, **options):
        out = tmp_path / (name or ("out" + getattr(file, "suffix", "")))
        given = io.BytesIO(file) if isinstance(file, bytes) else file
        return transform_file(given, out, source, target, **options), out

    return run


@pytest.fixture
def refusal(job):
    """Return a function that gives the note with which a job is refused."""

    def run(*arguments, **options):
        with pytest.raises(PasspunktError) as caught:
            job(*arguments, **options)
        return caught.value.note

    return run


def advised(note):
    return [(advice["option"], advice.get("value")) for advice in note.advice]


def warnings_of(outcome):
    return {remark["code"]: remark["text"] for remark in outcome["remarks"] if remark["level"] == "warning"}


def numbers_in(path, element="pos"):
    texts = re.findall(rf"<gml:{element}>([^<]*)<", path.read_text())
    return [float(number) for text in texts for number in re.split("[ ,]", text)]


def point(east, north, srs="EPSG:25832"):
    name = f' srsName="{srs}"' if srs else ""
    return f"<gml:Point{name}><gml:pos>{east} {north}</gml:pos></gml:Point>"


def member(name, geometry):
    return f'<gml:featureMember><A gml:id="{name}"><place>{geometry}</place></A></gml:featureMember>'


def gml(*content, attributes=""):
    namespaces = 'xmlns="urn:x" xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return "\n".join(['<?xml version="1.0"?>', f"<All {namespaces}{attributes}>", *content, "</All>"]).encode()


def geojson(*geometries, code=25832):
    features = [
        {"type": "Feature", "properties": {"n": index}, "geometry": geometry}
        for index, geometry in enumerate(geometries)
    ]
    crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}, indent=1).encode()


def line(*start):
    return {"type": "LineString", "coordinates": [list(start), [P[0] + 20, P[1] + 10, *start[2:]]]}


@pytest.fixture
def convert(gdal, tmp_path):
    """Return a function that has GDAL write some GeoJSON in the format of a suffix."""

    def write(data, suffix, *arguments):
        (tmp_path / "given.json").write_bytes(data)
        path = tmp_path / f"in{suffix}"
        subprocess.run(["ogr2ogr", "-nln", "lines", *arguments, path, tmp_path / "given.json"], check=True)
        return path

    return write


def saved(drawing, tmp_path):
    drawing.saveas(tmp_path / "in.dxf")
    return tmp_path / "in.dxf"


# Dropping

SOME_BAD = geojson(line(0, 0), line(*P), line(10.2, 50.2), line(P[0] + 5, P[1]), line(P[1], P[0]))


@pytest.mark.parametrize("suffix", [".geojson", ".gml", ".gpkg", ".shp"])
def test_bad_features_are_dropped(suffix, convert, gdal, job, refusal, tmp_path):
    path = convert(SOME_BAD, suffix)
    assert advised(refusal(path)) == [("on_error", "drop")]
    outcome, out = job(path, on_error="drop", report=tmp_path / "protocol.html")
    features = gdal(out)["features"]
    assert [feature["properties"]["n"] for feature in features] == [1, 3]
    assert features[0]["geometry"]["coordinates"][0] == approx(P_IN_33, abs=1e-4)
    assert (len(outcome["dropped"]), outcome["points"], list(warnings_of(outcome))) == (3, 4, ["dropped"])

    summary = subprocess.run(["ogrinfo", "-so", "-al", out], capture_output=True, text=True, check=True).stdout
    assert "Feature Count: 2" in summary
    west, south = map(float, re.search(r"Extent: \((\S+), (\S+)\)", summary).groups())
    assert (west, south) == approx((P_IN_33[0], TO_33(P[0] + 5, P[1])[1]), abs=1e-3)


def test_a_shapefile_is_numbered_and_indexed_anew(convert, job):
    _, out = job(convert(SOME_BAD, ".shp"), on_error="drop")
    shp, shx, dbf = (out.with_suffix(suffix).read_bytes() for suffix in (".shp", ".shx", ".dbf"))
    entries = list(struct.iter_unpack(">II", shx[100:]))
    assert [struct.unpack_from(">II", shp, 2 * offset) for offset, _ in entries] == [(1, 40), (2, 40)]
    assert [2 * int.from_bytes(data[24:28]) for data in (shp, shx)] == [len(shp), len(shx)]
    rows, start, size = struct.unpack_from("<IHH", dbf, 4)
    assert (rows, dbf[start + rows * size :]) == (2, b"\x1a")


def test_a_geopackage_loses_a_damaged_geometry_and_its_index_entry(convert, job, refusal):
    path = convert(geojson(line(*P), line(*P), line(*P)), ".gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        database.execute("UPDATE lines SET geom = substr(geom, 1, 60) WHERE fid = 2")
    assert advised(refusal(path)) == [("on_error", "drop")]
    _, out = job(path, on_error="drop")
    with closing(sqlite3.connect(out)) as database:
        assert database.execute("SELECT id FROM rtree_lines_geom ORDER BY 1").fetchall() == [(1,), (3,)]
        assert database.execute("SELECT rtreecheck('rtree_lines_geom')").fetchone() == ("ok",)


def test_geojson_loses_unreadable_features_and_whole_chunks(job, refusal, monkeypatch):
    monkeypatch.setattr("passpunkt.formats.geojson.chunks.BLOCK_SIZE", 300)
    curve = {"type": "CircularString", "coordinates": []}
    empty = {"type": "Point", "coordinates": ["a", "b"]}
    data = geojson(curve, empty, line(0, 0), line(*P), line(0, 0), line(0, 0), None, line(*P), line(0, 0))
    assert advised(refusal(data)) == [("on_error", "drop")]
    outcome, out = job(data, on_error="drop")
    assert [feature["properties"]["n"] for feature in json.loads(out.read_bytes())["features"]] == [3, 6, 7]
    assert [re.search(r"features\[(\d)", entry["text"])[1] for entry in outcome["dropped"]] == list("012458")


@pytest.mark.parametrize(
    "fault",
    [
        '<gml:Curve srsName="EPSG:25832"><gml:segments><gml:Clothoid/></gml:segments></gml:Curve>',
        point("abc", 1),
        point(P[0], ""),
        point(*P) + '<drehwinkel uom="mil">3</drehwinkel>',
        f'<Part gml:id="part">{point(*P)}</Part><Part gml:id="other">{point(0, 0)}</Part>',
    ],
)
def test_gml_loses_the_whole_member(fault, job, refusal):
    data = gml(member("a", point(*P)), member("b", fault), attributes=' numberOfFeatures="2"')
    assert advised(refusal(data))[-1] == ("on_error", "drop")
    _, out = job(data, on_error="drop")
    expected = gml(member("a", point("160232.7951", "5577604.6012", "EPSG:25833")), attributes=' numberOfFeatures="1"')
    assert out.read_bytes() == expected


def test_gml_without_members_and_links_to_what_was_dropped(job):
    good = f'<Insert><A gml:id="a"><next xlink:href="urn:adv:oid:b"/>{point(*P)}</A></Insert>'
    outcome, out = job(gml(good, f'<Replace><A gml:id="b">{point(0, 0)}</A><Filter/></Replace>'), on_error="drop")
    assert "Replace" not in out.read_text()
    assert "'b'" in warnings_of(outcome)["broken-links"]


@pytest.mark.parametrize("data", [geojson(line(0, 0)), gml(member("a", point(0, 0)))])
def test_a_file_of_which_nothing_is_left_is_refused(data, refusal):
    assert refusal(data, on_error="drop").code == "nothing-left"


def test_degrees_among_metres_are_dropped_where_the_origin_lies_in_the_margin(job):
    in_arnhem = member("a", point(187410.25, 443120.5, "EPSG:28992"))
    outcome, out = job(gml(in_arnhem, member("b", point(5.8601, 51.9755, "EPSG:28992"))), None, 28992, on_error="drop")
    assert numbers_in(out) == [187410.25, 443120.5]
    assert list(warnings_of(outcome)) == ["dropped"]


def test_a_solid_is_dropped(job, refusal):
    assert advised(refusal(KINDS / "solid.dxf", 25832)) == [("on_error", "drop")]
    outcome, out = job(KINDS / "solid.dxf", 25832, on_error="drop")
    (entity,) = ezdxf.readfile(out).modelspace()
    assert tuple(entity.dxf.start.vec2) == approx(P_IN_33, abs=1e-4)
    assert "3DSOLID 30" in outcome["dropped"][0]["text"]


def test_a_drawing_loses_strays_bent_blocks_and_unknown_entities(job, tmp_path):
    drawing = ezdxf.new()
    drawing.blocks.new("WIDE").add_line((-9000, -9000), (9000, 9000))
    drawing.blocks.new("SMALL").add_circle((0, 0), 1)
    space = drawing.modelspace()
    drawing.groups.new("ALL").set_data([space.add_point((0, 0)), space.add_blockref("SMALL", P)])
    space.add_blockref("WIDE", P)
    path = saved(drawing, tmp_path)
    unknown = "ENTITIES\n  0\nAECC_THING\n  5\nFFF\n100\nAcDbEntity\n  8\nROADS\n100\nAeccThing\n"
    path.write_text(path.read_text().replace("ENTITIES\n", unknown))
    outcome, out = job(path, 25832, on_error="drop")
    result = ezdxf.readfile(out)
    assert [entity.dxf.name for entity in result.modelspace()] == ["SMALL"]
    assert [entry["code"] for entry in outcome["dropped"]] == ["unmovable", "zero-point", "rigid-block"]
    assert "'ROADS'" in outcome["dropped"][0]["text"]
    assert result.header["$EXTMIN"][:2] == approx(P_IN_33, abs=1e-4)
    assert not result.audit().has_errors


def test_archives_and_folders_list_the_files_that_fail(convert, job, cli, tmp_path):
    folder = tmp_path / "delivery"
    folder.mkdir()
    convert(geojson(line(0, 0)), ".shp")
    for part in tmp_path.glob("in.*"):
        part.rename(folder / part.name)
    (folder / "some.geojson").write_bytes(SOME_BAD)
    (folder / "cut.gml").write_bytes(gml(member("a", point(*P)))[:-4])
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name)

    outcome, out = job(tmp_path / "all.zip", on_error="drop")
    assert zipfile.ZipFile(out).namelist() == ["some.geojson"]
    of_folder = json.loads(
        cli("transform", folder, "--to", 25833, "-o", "new", "--on-error", "drop", "--json", code=None).out
    )
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["some.geojson"]
    for result in (outcome, of_folder):
        assert [entry["name"] for entry in result["failed"]] == ["cut.gml", "in.shp"]
        assert (result["points"], len(result["dropped"])) == (4, 3)
        assert "some.geojson" in result["dropped"][0]["text"]
    cli("transform", folder, "--to", 25833, "-o", "strict", "--on-error", "drop", "--strict", code=1)

    _, out = job(gzip.compress(SOME_BAD), name="out.gz", on_error="drop")
    assert len(json.loads(gzip.decompress(out.read_bytes()))["features"]) == 2


def test_the_advice_survives_an_archive_and_a_process(job, tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("some.geojson", SOME_BAD)
    with pytest.raises(PointError) as caught:
        job(tmp_path / "in.zip")
    assert advised(pickle.loads(pickle.dumps(caught.value)).note) == [("on_error", "drop")]


# Overruling the declared system

IN_ZONE_4 = (4374082.6798, 5570007.0955)


def test_a_wrong_label_is_overruled(job, refusal):
    path = KINDS / "wrong-label.gml"
    assert advised(refusal(path)) == [("override_source", True), ("source", None), ("on_error", "drop")]
    assert advised(refusal(path, 31467, 31468)) == [("source", "EPSG:25832"), ("override_source", True)]
    outcome, out = job(path, 31467, 31468, override_source=True)
    assert numbers_in(out) == approx(IN_ZONE_4, abs=1e-4)
    assert 'srsName="EPSG:31468"' in out.read_text()
    assert [(remark["code"], remark["level"]) for remark in outcome["remarks"]] == [("source-overridden", "info")]
    with pytest.raises(UsageError, match="--from"):
        job(path, override_source=True)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
def test_other_formats_are_overruled(suffix, convert, gdal, job, refusal):
    path = convert(geojson({"type": "Point", "coordinates": [3588004.25, 5569243.75]}), suffix)
    assert advised(refusal(path))[0] == ("override_source", True)
    result = gdal(job(path, 31467, 31468, override_source=True)[1])
    assert result["features"][0]["geometry"]["coordinates"] == approx(IN_ZONE_4, abs=1e-4)
    assert "31468" in result["crs"]["properties"]["name"]


def test_a_zone_number_of_the_declared_system_is_still_an_offset(refusal):
    note = refusal(gml(member("a", point(32_000_000 + P[0], P[1]))))
    assert advised(note)[0] == ("source_offset", "32000000,0")


def test_an_unknown_crs_is_overruled(job, refusal):
    data = geojson(line(*P), code=99999)
    assert ("override_source", True) in advised(refusal(data, 25832))
    _, out = job(data, 25832, override_source=True)
    assert json.loads(out.read_bytes())["features"][0]["geometry"]["coordinates"][0] == approx(P_IN_33, abs=1e-4)


def test_overruling_several_systems_is_a_warning(job):
    data = gml(member("a", point(*P)), member("b", point(*P, "EPSG:25833")))
    assert list(warnings_of(job(data, 25832, override_source=True)[0])) == ["source-overridden"]


def test_an_overruled_name_does_not_settle_the_axes(refusal):
    data = gml(member("a", point(500000, 400000, "urn:ogc:def:crs:EPSG::25834")))
    assert refusal(data, 2180, 2177, override_source=True).code == "axes-unclear"


# Axes, areas and units


def test_swapped_axes(job, refusal):
    assert advised(refusal(KINDS / "east-first-urn.gml", None, 32632))[0] == ("axes", "east-north")
    _, out = job(KINDS / "east-first-urn.gml", None, 32632, axes="east-north")
    assert numbers_in(out) == approx([587864.9582, 5567432.0847], abs=1e-4)

    data = geojson({"type": "Point", "coordinates": P[::-1]})
    assert advised(refusal(data))[0] == ("axes", "north-east")
    _, out = job(data, axes="north-east")
    assert json.loads(out.read_bytes())["features"][0]["geometry"]["coordinates"] == approx(P_IN_33, abs=1e-4)


def test_islands_beyond_the_area_of_use(job, refusal):
    assert advised(refusal(KINDS / "canaries.geojson", None, 3035))[0] == ("skip_area_check", True)
    _, out = job(KINDS / "canaries.geojson", None, 3035, skip_area_check=True)
    position = json.loads(out.read_bytes())["features"][0]["geometry"]["coordinates"]
    assert position == approx([1795672.9710, 971902.9592], abs=1e-4)
    in_australia = geojson({"type": "Point", "coordinates": [151.2, -33.9]}, code=4258)
    assert ("skip_area_check", True) not in advised(refusal(in_australia, None, 3035))


def test_a_drawing_in_millimetres(job, refusal):
    note = refusal(KINDS / "millimetres.dxf", 25832)
    assert "$INSUNITS" in note
    assert advised(note) == [("source_unit", "mm")]
    _, out = job(KINDS / "millimetres.dxf", 25832, source_unit="mm")
    result = ezdxf.readfile(out)
    assert tuple(result.modelspace()[0].dxf.start.vec2) == approx(P_IN_33, abs=1e-4)
    assert result.header.get("$INSUNITS", 6) == 6


@pytest.mark.parametrize(("target_unit", "insunits", "scale"), [(None, 6, 1), ("mm", 4, 1000), ("cm", 5, 100)])
def test_all_three_axes_of_a_drawing_change_their_unit(target_unit, insunits, scale, job, tmp_path):
    drawing = ezdxf.new(units=4)
    drawing.blocks.new("MAST").add_line((0, 0, 0), (0, 0, 8000))
    place = (P[0] * 1000, P[1] * 1000, 310_200)
    drawing.modelspace().add_circle(place, 2000)
    drawing.modelspace().add_blockref("MAST", place)
    units = {"source_unit": "mm"} | ({"target_unit": target_unit} if target_unit else {})
    outcome, out = job(saved(drawing, tmp_path), 25832, **units)
    result = ezdxf.readfile(out)
    circle, mast = result.modelspace()
    assert tuple(circle.dxf.center / scale) == approx((*P_IN_33, 310.2), abs=1e-4)
    assert circle.dxf.radius / scale == approx(2, abs=0.004)
    assert next(mast.virtual_entities()).dxf.end.z / scale == approx(318.2)
    assert (result.header["$INSUNITS"], warnings_of(outcome)) == (insunits, {})


def test_the_millimetres_of_a_template_are_not_believed(job, tmp_path):
    drawing = ezdxf.new(units=4)
    drawing.modelspace().add_point(P)
    assert job(saved(drawing, tmp_path), 25832)[0]["notes"] == []


@pytest.mark.parametrize(
    ("code", "position", "unit"),
    [(25832, P, "mm"), (25832, P, "cm"), (4647, (32_000_000 + P[0], P[1]), "mm"), (27700, (530000, 180000), "mm")],
)
def test_small_units_in_a_data_set(code, position, unit, job, refusal):
    factor = {"mm": 1000, "cm": 100}[unit]
    data = geojson({"type": "Point", "coordinates": [value * factor for value in position]}, code=code)
    assert advised(refusal(data, None, code))[0] == ("source_unit", unit)
    _, out = job(data, None, code, source_unit=unit)
    assert json.loads(out.read_bytes())["features"][0]["geometry"]["coordinates"] == approx(position)


def test_no_small_unit_is_advised_where_any_small_number_fits(refusal):
    note = refusal(geojson({"type": "Point", "coordinates": P}, code=3763), None, 25829)
    assert "source_unit" not in dict(advised(note))


# GML's names


def test_gml_on_two_datums(job):
    _, out = job(KINDS / "two-datums.gml", None, 25832, via="EPSG:1149")
    assert numbers_in(out) == approx([587864.9582, 5567432.0846, 587906.9950, 5567477.2662], abs=1e-4)
    reversed_order = gml(member("a", point(*P)), member("b", point(10.2325, 50.2525, "EPSG:4326")))
    _, out = job(reversed_order, None, 25832, via="EPSG:1149")
    assert numbers_in(out) == approx([*P, 587864.9582, 5567432.0846], abs=1e-4)


def test_a_name_in_a_comment_does_not_set_the_via_aside(refusal):
    data = gml('<!-- srsName="EPSG:4326" -->', member("a", point(*P)))
    assert refusal(data, via="EPSG:1149").code == "wrong-via"


@pytest.mark.parametrize("corner", ["5569243.75,3588004.25", "3588004.25,5569243.75"])
def test_a_box_takes_the_system_of_its_features(corner, job):
    box = f"<gml:boundedBy><gml:Box><gml:coordinates>{corner} {corner}</gml:coordinates></gml:Box></gml:boundedBy>"
    data = gml(box, member("a", point(5569243.75, 3588004.25, "urn:ogc:def:crs:EPSG::31467")))
    outcome, out = job(data, None, 31468)
    assert numbers_in(out, "coordinates") == approx(IN_ZONE_4[::-1] * 2, abs=1e-4)
    assert outcome["notes"] == []


def test_gml_without_any_name(job, refusal):
    data = gml(member("a", point(*P, srs=None)))
    assert refusal(data) == "the file's geometry names no coordinate system, so give the source (--from)"
    assert advised(refusal(data, None, 31467, via="EPSG:1776"))[0] == ("source", None)
    assert numbers_in(job(data, 25832)[1]) == approx(P_IN_33, abs=1e-4)


@pytest.mark.parametrize(
    "url", [None, "http://epsg.io/25832", "https://epsg.io/25832.gml", "https://epsg.org/crs_25832/ETRS89-UTM-32N.html"]
)
def test_the_address_of_a_system(url, job):
    _, out = job(gml(member("a", point(*P, url))) if url else KINDS / "registry-url.gml")
    assert numbers_in(out) == approx(P_IN_33, abs=1e-4)
    assert 'srsName="EPSG:25833"' in out.read_text()


def test_a_compound_code_stays_one(job):
    _, out = job(KINDS / "compound-code.gml", None, 5973)
    assert 'srsName="http://www.opengis.net/def/crs/EPSG/0/5973"' in out.read_text()
    _, out = job(geojson({"type": "Point", "coordinates": [P[0], 6667453.152, 120.5]}, code=5972), None, 5973)
    assert json.loads(out.read_bytes())["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::5973"


# What stays behind


def test_a_point_cloud_is_named(job):
    assert "pointFile" in warnings_of(job(KINDS / "point-cloud.gml")[0])["leftovers"]


def test_the_angles_of_polish_schemas(job):
    outcome, out = job(KINDS / "utility-angles.gml", None, 2176)
    assert list(map(float, re.findall(r"katObrotu>([0-9.]+)", out.read_text()))) == approx([0.540371] * 2, abs=5e-6)
    assert not warnings_of(outcome)
    other_schema = (KINDS / "utility-angles.gml").read_bytes().replace(b"geodezyjnaEwidencja", b"inna")
    assert "'ges:katObrotu'" in warnings_of(job(other_schema, None, 2176)[0])["angles-left"]


def test_a_stray_marker_is_passed_over(job):
    (polyline,) = ezdxf.readfile(job(KINDS / "stray-seqend.dxf", 25832)[1]).modelspace()
    assert polyline.get_points("xy")[1] == approx((160253.5626, 5577612.9700), abs=1e-4)


def test_the_origin_of_the_plot_follows(job):
    outcome, out = job(KINDS / "plot-origin.dxf", 25832)
    settings = ezdxf.readfile(out).modelspace().dxf
    origin = (-settings.paper_image_origin_x, -settings.paper_image_origin_y)
    assert origin == approx(TO_33(587890.25, 5567440.75), abs=1e-4)
    assert outcome["notes"] == []


def test_an_archive_of_another_format(job, refusal, tmp_path):
    note = refusal(KINDS / "other-format.zip", None, 4150)
    assert note.startswith("the ZIP archive holds no data set that is read here, but 'parcels.xtf'")
    assert "INTERLIS" in note
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("readme.txt", "Surveyed in 2020.\n")
        archive.writestr("points.txt", f"id east north\nP {P[0]} {P[1]}\n")
        archive.writestr("plan.dwg", "AC1032\0")
    outcome, out = job(tmp_path / "in.zip", 25832)
    assert b"160232.7951" in zipfile.ZipFile(out).read("points.txt")
    assert "plan.dwg" in warnings_of(outcome)["members-left"]


# Heights


def test_an_attribute_rises_with_its_own_height(job):
    tables = public("heights/germany")
    target = KINDS / "utm32-ellipsoidal.prj"
    outcome, out = job(KINDS / "attribute-height.dxf", "25832+7837", target, via="EPSG:9925", tables=tables)
    _, insert = ezdxf.readfile(out).modelspace()
    assert (insert.dxf.insert.z, insert.attribs[0].dxf.insert.z) == approx((0, 357.7178), abs=1e-3)
    assert not warnings_of(outcome)


@pytest.mark.parametrize("suffix", [".geojson", ".gml", ".gpkg", ".shp", ".dxf"])
@pytest.mark.parametrize("height", [(), (310.2,)])
def test_heights_that_only_the_target_names(suffix, height, convert, job):
    path = convert(geojson(line(*P, *height)), suffix, *(["-select", ""] if suffix == ".dxf" else []))
    outcome, out = job(path, 25832, "25833+7837")
    assert [remark["level"] for remark in outcome["remarks"] if "height" in remark["code"]] == ["warning"] * len(height)
    declaration = out.with_suffix(".prj") if suffix == ".shp" else out
    assert not re.search(rb"DHHN|:7837", declaration.read_bytes())


def test_other_heights_than_the_file_declares(job, refusal):
    path = KINDS / "compound-code.gml"
    assert advised(refusal(path, "25832+5776", 5973))[0] == ("source", "EPSG:25832+5941")
    assert numbers_in(job(path, "EPSG:25832+5941", 5973)[1])[2] == 120.5
    with pytest.raises(DataError, match=r"the file declares EPSG:25832\+5941, and the geometry holds heights"):
        job(path, None, "25833+5776")

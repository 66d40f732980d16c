"""Lists from receivers and instruments, and rows that are dropped. All are synthetic, and the answers are PROJ's."""

import io

import openpyxl
import pytest

import passpunkt
from formats.test_list_references import FIELD, advised, has, refusal, run, warnings_in
from passpunkt.crs.search import search
from support import ANSWERS, ZONES

UTM = {"source": 25832, "target": 25833}
GOOD = "3588014.385,5569241.722"


def test_zones_in_a_column_without_a_name():
    options = {"source": 25832, "target": 4258}
    note = refusal(FIELD / "zone-unnamed.csv", **options)
    assert has(run(FIELD / "zone-unnamed.csv", **options | advised(note))[0], 13.404959489, 52.520000514, within=1e-8)
    codes_on_a_site = "A,33,587304.512,5544813.277\nB,32,587314.512,5544823.277\nC,33,587324.512,5544833.277\n"
    assert not warnings_in(run(codes_on_a_site, **options)[1])
    assert refusal("A,33U,391776.512,5820072.277\n", **options).code == "zone-column"


def test_what_is_not_geocentric():
    assert warnings_in(run(FIELD / "gauss-krueger-xyz.csv", source=4978, target=4979)[1]) == ["perhaps-not-geocentric"]
    for at_the_equator in ("6378137.000,0.000,0.000", "5379233.120,3427052.530,5529.300"):
        assert not warnings_in(run(f"x,y,z\n{at_the_equator}\n", source=4978, target=4979)[1])
    assert advised(refusal(FIELD / "degrees-as-geocentric.txt", source=4978, target=32632)) == {"source": "EPSG:4979"}


def test_percent_comments_pass_through():
    text, _ = run(FIELD / "percent-comments.pos", source=4326, target=32632, east="2", north="1")
    assert has(text, 587300.4666, 5544813.2150)
    assert "%50.049200100  10.219400100" in text
    assert has(run(f"id,east,north\n% slope,{GOOD}\n", **ZONES)[0], float(ANSWERS[0][1]))
    assert has(run("% lat lon h\n50.0492 10.2194 271.48\n", source=4326, target=32632)[0], 587300.4666)


@pytest.mark.parametrize("on_error", ["fail", "flag"])
def test_rows_under_a_header_without_coordinates_stay(on_error):
    text, remarks = run(FIELD / "sections.txt", source=27700, target=4277, on_error=on_error)
    assert "73.0632          90.2450           35.513     1.500\n" in text
    assert "429669.531" not in text
    assert warnings_in(remarks) == ["section-left"]


def test_further_headers():
    header = "id,east,north\n"
    assert not run(f"{header}A,{GOOD}\n{header}B,{GOOD}\n", **ZONES)[1]
    assert refusal(f"{header}A,{GOOD}\nid,north,east\nB,{GOOD}\n", **ZONES).code == "several-headers"
    assert refusal(f"{header}A,{GOOD}\nB,lost,destroyed\nC,{GOOD}\n", **ZONES).code == "bad-points"


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (FIELD / "coordinates.sdr", "SDR33"),
        (FIELD / "coordinates.m5", "M5"),
        (FIELD / "photos.MRK", "MRK"),
        ("JB,NMSITE,DT05-14-2024,TM09:30:00\nSP,PN1,N 5544813.277,E 587304.512,EL224.160,--PEG\n", "RW5"),
        ("CO,Nikon RAW data format V2.00\nUP,1,,5544813.277,587304.512,224.160,PEG\n", "Nikon"),
        ("GTS-700 v3.0\nJOB     SITE,\nSTN     1,1.500,\nXYZ     587304.512,5544813.277,224.160\n", "Topcon"),
        ("50=SITE\n5=101\n37=5544813.277\n38=587304.512\n39=224.160\n", "Geodimeter"),
        ('<?xml version="1.0"?>\n<JOBFile jobName="site"><Reductions/></JOBFile>\n', "JobXML"),
        (f"{'     3.04           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n", "RINEX"),
        ("$GNGGA,093000.00,5002.95200,N,01013.16400,E,4,14,0.7,223.773,M,47.707,M,1.0,0000*5C\n", "NMEA"),
    ],
)
def test_an_instruments_format_is_refused_by_its_name(data, name):
    note = refusal(data, **UTM)
    assert note.code == "unread-format"
    assert name in note


@pytest.mark.parametrize("remark", ["SDR33", "For M5", "RINEX", "$GPGGA", "GTS-700 v3", "5=7", "STN 1"])
def test_a_list_that_only_mentions_an_instrument(remark):
    assert not run(f"# from {remark}\nid,east,north,remark\n08KI,{GOOD},{remark}\n", **ZONES)[1]


def test_only_coordinates_are_said_to_look_like_them():
    assert [remark["code"] for remark in run(FIELD / "solution.pos", source=4326, target=32632)[1]] == [
        "names-untrue",
        "title-untrue",
    ]
    assert not run(f"id,east,north,area,price,sx,sy\nA,{GOOD},12345.67,250000.00,0.01234,0.01567\n", **ZONES)[1]
    assert warnings_in(run(f"id,east,north,a,b\nA,{GOOD},{GOOD}\n", **ZONES)[1]) == ["columns-left"]


@pytest.mark.parametrize("missing", ["NA,NA", ","])
def test_a_first_row_without_values_is_no_header(missing):
    text = f"id,pole_easting,pole_northing\nA,{missing}\nB,{GOOD}\n"
    assert "line 2" in refusal(text, **ZONES)
    assert run(text, **ZONES, on_error="drop")[0].splitlines()[:2] == [text.split()[0], f"B,{','.join(ANSWERS[0][1:])}"]


def test_degrees_beside_a_state_plane():
    header = "id,X Coordinate (State Plane),Y Coordinate (State Plane),Latitude,Longitude\n"
    text = header + "A,987000,211000,40.7458,-73.9901\n"
    options = {"source": 2263, "target": 4269}
    note = refusal(text, **options)
    assert has(run(text, **options | advised(note) | advised(note, 1))[0].split(",40.7458,")[0], -73.9901, 40.7458)


@pytest.mark.parametrize("dialect", ["same", "standard"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_bad_row_is_dropped(dialect, place):
    rows = [f"A,{GOOD},x\n", f"B,{GOOD},y\n"]
    expected = run("id,east,north,code\n" + "".join(rows), **ZONES, dialect=dialect)[0]
    rows.insert(place, "C,12\n")
    text, remarks = run("id,east,north,code\n" + "".join(rows), **ZONES, dialect=dialect, on_error="drop")
    assert text == expected
    assert len(warnings_in(remarks)) == 1


def test_a_list_is_not_dropped_whole():
    assert refusal("id,east,north\nA,1.5,2.5\n", **ZONES, on_error="drop").code == "bad-points"


def test_a_workbooks_bad_row_is_emptied():
    workbook = openpyxl.Workbook()
    for row in (["id", "east", "north"], ["A", 1.5, 2.5], ["B", 3588014.385, 5569241.722]):
        workbook.active.append(row)
    given, out = io.BytesIO(), io.BytesIO()
    workbook.save(given)
    passpunkt.transform_file(io.BytesIO(given.getvalue()), out, **ZONES, on_error="drop")
    rows = list(openpyxl.load_workbook(out).active.values)
    assert rows[1:] == [(None, None, None), ("B", *map(float, ANSWERS[0][1:]))]


@pytest.mark.parametrize("bad", ["0000000000001500", "00000000000015x0"])
def test_a_bad_line_of_gsi_is_dropped(bad):
    line = "*110001+0000000000000001 81..00+{} 82..00+0000005569241722\r\n"
    good = line.format("0000003588014385")
    assert run(line.format(bad) + good, **ZONES, on_error="drop")[0] == run(good, **ZONES)[0]


def test_override_source_silences_titles_and_columns():
    text = f"# EPSG:5677\nid,east,north,epsg\nA,{GOOD},2397\n"
    assert has(run(text, **ZONES, override_source=True)[0], float(ANSWERS[0][1]))


def test_the_search(cli):
    def codes(query):
        return [hit["code"] for hit in search(query, 20)]

    assert codes("ETRS89")[:2] == codes("ETRS89 geographisch")[:2] == ["EPSG:4258", "EPSG:4937"]
    assert codes("NHN")[0] == codes("UTM32 NHN")[0] == codes("UTM32 DHHN2016")[0] == "EPSG:25832+7837"
    assert codes("UTM32").count("EPSG:25832") == 1
    assert "no system was found" in cli("systems", "xyzzy").err

"""A list's own words, the target as evidence, and the check of a result. The files are synthetic; answers are
PROJ's."""

import io
import re

import openpyxl
import pyproj
import pytest

from passpunkt import PasspunktError, Transformer, UsageError, fit, transform_file
from passpunkt.crs.gazetteer import find_towns
from support import CLEAN, DATA, FROM_TO, RefusedError, rows_of

WORDS = DATA / "inputs/words"


def first_point(data, columns):
    text = data.decode().replace(";", ",")
    row = next(
        row
        for row in rows_of(text if "," in text else re.sub(" +", ",", text))
        if re.search(r"\d\.\d", row[columns[0]])
    )
    return tuple(float(row[column]) for column in columns)


def approx_point(*values):
    return pytest.approx(values, abs=2e-9 if abs(values[0]) < 400 else 2e-4)


@pytest.mark.parametrize(
    ("name", "source", "target", "options", "columns", "wanted", "expected_note"),
    [
        ("remark-north-east.txt", 31467, 31468, {}, (1, 2), (4374092.7259, 5570004.6609), ""),
        ("epsg-column.csv", 31255, 4312, {"system_column": "EPSG"}, (1, 2), (11.400000070, 47.270000016), "left alone"),
        ("srid-column.csv", 25833, 4258, {}, (1, 2), (13.397330420, 52.516552509), "'SRID') was left alone"),
        ("huso-column.csv", 25830, 4258, {"zone_column": "HUSO"}, (1, 2), (-8.540000049, 42.880000024), ""),
        ("strip-column.csv", 31256, 4312, {"system_column": "Zone"}, (1, 2), (14.289999942, 48.299999986), ""),
        ("southern-band.csv", 32723, 4326, {}, (2, 3), (-46.630000012, -23.550000018), ""),
        ("metres-in-florida.csv", 2236, 4269, {}, (1, 2), (-81.380000005, 28.540000000), "to be in m"),
        ("metres-in-new-york.csv", 2263, 4269, {}, (1, 2), (-73.979999995, 40.749999996), "to be in m"),
        ("feet-in-header.csv", 3435, 26916, {}, (1, 2), (447726.8700, 4636644.7574), ""),
        ("grads.csv", 4807, 27572, {}, (1, 2), (527800.0308, 1844999.9734), "in gon"),
        ("lambert-to-grads.csv", 27572, 4807, {"angles": "gon"}, (1, 2), (-0.992190428, 48.448027262), ""),
        ("lambert-to-grads.csv", 27572, 4807, {}, (1, 2), (-0.992190428 * 0.9, 48.448027262 * 0.9), "are degrees"),
        ("longitude-west.csv", 4277, 27700, {}, (2, 1), (460006.3716, 256749.6044), "count backwards"),
        ("photo-positions.csv", 4326, 3857, {}, (2, 1), (-7866870.4907, -3955040.6406), "'LonRef'"),
        ("height-and-radius.csv", 31255, 31258, {}, (1, 2), (428777.1400, 295688.9300), "for sizes"),
        ("width-and-length.csv", 4258, 25832, {}, (3, 4), (587629.9920, 5568080.8133), "for sizes"),
        ("krovak-xy.csv", 5514, 5513, {}, (1, 2), (598786.14, 1160206.22), "('X') now holds west"),
        ("dms-in-header.csv", 4258, 25832, {"angles": "packed"}, (2, 1), (587629.8360, 5568080.6625), ""),
        ("nmea.csv", 4258, 25832, {"angles": "nmea"}, (2, 1), (587629.9914, 5568080.8504), ""),
        ("polish-zone-edge.csv", 2176, 2177, {}, (1, 2), (6443365.0998, 5607461.7005), "axes exchanged"),
        ("western-alaska.csv", 3857, 4326, {}, (1, 2), (-165.400000025, 64.500000012), ""),
    ],
)
def test_units_hemispheres_and_systems_in_words_are_honoured(
    send_list, name, source, target, options, columns, wanted, expected_note
):
    result = send_list((WORDS / name).read_bytes(), source=source, target=target, **options)
    assert first_point(result, columns) == approx_point(*wanted)
    assert expected_note in send_list.notes


@pytest.mark.parametrize(
    ("name", "source", "target", "options", "cause"),
    [
        ("epsg-column.csv", 31255, 4312, {}, "'EPSG' says '31254'.*--system-column 4"),
        ("srid-column.csv", 25832, 4258, {}, "'SRID' says '25833'"),
        ("huso-column.csv", 25830, 4258, {}, "'HUSO' says '29'.*--zone-column 4"),
        ("strip-column.csv", 31256, 4312, {}, "'Zone' says 'M31'.*--system-column"),
        ("southern-band.csv", 32623, 4326, {}, "'23K'.*hemisphere"),
        ("longitud-oeste.csv", 4258, 25830, {}, "O is Ost"),
        ("minus-lost.csv", 4326, 32616, {}, "sign of lon"),
        ("minus-lost.csv", 4326, 3435, {"via": "none"}, "sign of lon"),
        ("degrees-exchanged.csv", 4326, 32632, {}, "swapped"),
        ("time-first.txt", 4258, 25832, {}, "ambiguous.*--east"),
        ("dms-in-header.csv", 4258, 25832, {}, "--angles packed"),
        ("nmea.csv", 4258, 25832, {}, "--angles nmea"),
        ("boundary.kof", 25832, 25833, {}, "KOF"),
    ],
)
def test_words_that_cannot_be_honoured_are_refused(send_list, name, source, target, options, cause):
    with pytest.raises(RefusedError, match=cause):
        send_list((WORDS / name).read_bytes(), source=source, target=target, **options)


def transform_text(text, source, target, **options):
    outcome = transform_file(io.BytesIO(text.encode()), result := io.BytesIO(), source, target, **options)
    return result.getvalue().decode(), outcome


@pytest.mark.parametrize(
    ("top", "source", "target", "options", "wanted"),
    [
        ("Point,Easting (ft),Northing (ft),Elev (ft)", 3435, 26916, {}, "Point,Easting (m),Northing (m),Elev (ft)"),
        ("P,E_usft,N_usft,Z", 3435, 4269, {}, "P,E_usft,N_usft,Z"),
        (
            "P,East,North,Z\n,[US survey feet],[US survey feet],[ft]",
            3435,
            26916,
            {"target_unit": "km"},
            "P,East,North,Z\n,[km],[km],[ft]",
        ),
        ("P,East [ft],North [ft],Z", 3435, 3435, {}, "P,East [ft],North [ft],Z"),
    ],
)
def test_only_a_unit_in_brackets_or_in_a_row_of_units_is_corrected(top, source, target, options, wanted):
    assert transform_text(f"{top}\nA,1175784.256,1899646.788,600.0\n", source, target, **options)[0].startswith(
        wanted + "\nA,"
    )


@pytest.mark.parametrize(
    ("title", "refused"),
    [
        ("# EPSG:25833", True),
        ("Koordinaten UTM Zone 33N", True),
        ("ETRS89_UTM33", True),
        ("Datum: ED 1950, huso 32", True),
        ("WGS 84 / UTM 32 South", True),
        ("# EPSG:25832, heights EPSG:7837", False),
        ("from DHDN (EPSG:31467) to ETRS89 (EPSG:25832)", False),
        ("Gemarkung Bern, Flur 33, Blatt M 1:500", False),
        ("WGS84 UTM32", False),
    ],
)
def test_a_title_that_names_a_system(title, refused):
    text = f"{title}\nid,east,north\n1,587904.587,5567453.152\n"
    if refused:
        with pytest.raises(PasspunktError, match="the list says"):
            transform_text(text, 25832, 25833)
    assert (
        "160232.7951,5577604.6012"
        in transform_text(text, 25832, 25833, **({"system_column": "none"} if refused else {}))[0]
    )


def test_a_titles_unit_needs_the_numbers_to_agree():
    row = "\nid,east,north\nA,301689.040,64776.993\n"
    assert first_point(
        transform_text("Coordinates in metres" + row, 2263, 4269)[0].split("\n", 1)[1].encode(), (1, 2)
    ) == approx_point(-73.979999995, 40.749999996)
    with pytest.raises(PasspunktError, match="--source-unit m"):
        transform_text("Heights in metres" + row, 2263, 4269)
    with pytest.raises(PasspunktError, match="two feet differ"):
        transform_text("id,east (ft),north (ft)\nA,989791.46,212522.52\n", 32118, 4269)


def test_gon_without_a_word_needs_angles_unless_one_reading_is_plausible():
    with pytest.raises(PasspunktError, match="--angles gon"):
        transform_text("p,lon,lat\nA,-0.992190,48.448027\n", 4807, 27572)
    assert (
        "634206.719"
        in transform_text("p,lon,lat\nA,0.5,52.5\n".replace("0.5,52.5", "0.5000000,52.2500000"), 4807, 27572)[0]
    )
    assert "are degrees" in Transformer(4807, 27572).transform(0.45, 47.0).notes[0]


def test_hemispheres_stay_true_in_a_geographic_result():
    for name in ("longitude-west.csv", "photo-positions.csv"):
        text = (WORDS / name).read_text()
        assert first_point(transform_text(text, 4326, 4326)[0].encode(), (1, 2)) == first_point(text.encode(), (1, 2))


def test_axes_settle_a_list_without_names():
    text = "1 5411234.56 5656789.01\n"
    with pytest.raises(PasspunktError, match="ambiguous"):
        transform_text("1 5470234.56 5456789.01\n", 31469, 4314)
    wanted = Transformer(31469, 4314).transform(5411234.56, 5656789.01)
    assert first_point(transform_text(text, 31469, 4314, axes="east-north")[0].encode(), (1, 2)) == approx_point(
        wanted.lon, wanted.lat
    )


def test_a_column_may_stand_in_for_the_source():
    result = transform_text((WORDS / "epsg-column.csv").read_text(), None, 4312, system_column="EPSG")[0]
    assert first_point(result.encode(), (1, 2)) == approx_point(11.400000070, 47.270000016)


def test_units_over_http_and_in_python(client):
    query = {
        "source": 2263,
        "target": 2263,
        "source_unit": "m",
        "target_unit": "km",
        "east": 301689.04,
        "north": 64776.993,
    }
    point = client.get("/v1/transform", query_string=query).json["points"][0]
    assert (point["east"], point["north"]) == pytest.approx((301.68904, 64.776993), abs=1e-9)
    result = Transformer(2263, 4269, source_unit="m").transform(301689.040, 64776.993)
    assert (result.lon, result.lat) == approx_point(-73.979999995, 40.749999996)


def test_a_site_grid_in_feet():
    options = {"pass_points": WORDS / "site-grid-in-feet.csv", "model": "rigid", "source_unit": "us-ft"}
    assert "989200.0000,212150.0000" in transform_text("id,east,north\nQ,1200.0,5150.0\n", None, 2263, **options)[0]


@pytest.mark.parametrize(
    "row",
    [
        "Total,4800,20600,2049480,21613760",
        "Kokonais,4800,20600,2049480,21613760",
        "Mittel,1200,5150,512370,5403440",
        ",4800,20600,2049480,21613760",
    ],
)
def test_a_row_of_totals_is_no_pass_point(tmp_path, row):
    (path := tmp_path / "points.csv").write_text(
        (WORDS / "total-row.csv").read_text().partition("Total")[0] + row + "\n"
    )
    table = fit(path)
    assert table.ids == ["P1", "P2", "P3", "P4"]
    result = Transformer(via=table).transform(1200, 5150)
    assert (result.east, result.north) == approx_point(512370, 5403440)


def test_the_target_is_evidence_for_where_a_point_lies():
    assert Transformer(28407, 28408).transform(7700000.0, 7400000.0).status == "ok"
    far = Transformer(4326, 32632).transform(30.5, 50.4)
    assert [remark["code"] for remark in far.remarks] == ["far-from-target"]
    assert Transformer(4326, 32616, skip_area_check=True).transform(87.63, 41.88).status == "ok"


@pytest.mark.parametrize(
    "output",
    [
        "-o x.xlsx",
        "-o x.dxf",
        "-o x.shp",
        "-o x.geojson",
        "-o x.csv --report p.pdf",
    ],
)
def test_nothing_is_written_under_a_false_name(cli, tmp_path, output):
    (tmp_path / "in.csv").write_bytes(CLEAN)
    cli("transform", "in.csv", *FROM_TO, *output.split(), code=2)
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_rows_of_numbers_of_which_none_moved_are_an_error():
    with pytest.raises(PasspunktError, match="line 2 holds numbers"):
        transform_text("id,east,north\n# 1,3588014.385,5569241.722\n", 31467, 31468)


def test_a_sheet_of_widths_and_lengths_is_passed_over(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Parzelle", "Breite", "Länge"])
    book.active.append(["S1", 42.5, 18.0])
    for row in (["Nr", "Länge [gon]", "Breite [gon]"], ["1", 10.229355 / 0.9, 50.258368 / 0.9]):
        (book["Punkte"] if "Punkte" in book else book.create_sheet("Punkte")).append(row)
    book.save(tmp_path / "in.xlsx")
    outcome = transform_file(tmp_path / "in.xlsx", tmp_path / "out.xlsx", 4258, 25832)
    sizes, points = (list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx"))
    assert (sizes[1], points[0]) == (("S1", 42.5, 18), ("Nr", "Länge [m]", "Breite [m]"))
    assert points[1][1:] == approx_point(587629.9920, 5568080.8133)
    assert "sheets-left" in [remark["code"] for remark in outcome["remarks"]]


UTM33 = "id,east,north\n1,391250.40,5819700.25\n"


def test_the_outcome_names_the_nearest_town(cli, tmp_path):
    (tmp_path / "in.csv").write_bytes(CLEAN)
    run = cli("transform", "in.csv", *FROM_TO, "-o", "out.csv", "--json")
    place = run.json["place"]
    assert (place["country"], place["lon"], place["lat"]) == (
        "DE",
        pytest.approx(10.2342, abs=1e-3),
        pytest.approx(50.2535, abs=1e-3),
    )
    assert place["bbox"][0] < place["lon"] < place["bbox"][2] and place["distance_km"] < 5
    assert f"km from {place['name']} (DE); worst accuracy 0.001 mm" in run.err


@pytest.mark.parametrize("place", ["Berlin", "berlin, germany", "Köpenick", "Koepenick, DE", "13.4,52.5"])
def test_near_catches_the_wrong_zone(place):
    assert transform_text(UTM33, 25833, 4258, near=place)[1]["points"] == 1
    with pytest.raises(PasspunktError, match=r"km from .* EPSG:25833"):
        transform_text(UTM33, 25832, 4258, near=place)


@pytest.mark.parametrize(
    ("name", "country"),
    [
        ("München", "DE"),
        ("Wien", "AT"),
        ("Praha", "CZ"),
        ("Lodz", "PL"),
        ("Москва", "RU"),
        ("Tromso", "NO"),
        ("Cambridge, US", "US"),
    ],
)
def test_towns_go_by_their_own_names(name, country):
    assert find_towns(name)[0].country == country
    with pytest.raises(UsageError, match="no town"):
        find_towns("Xq" + name)


def test_identify_finds_the_system_of_a_list(cli, client, tmp_path):
    (tmp_path / "in.csv").write_text(UTM33)
    run = cli("identify", "in.csv", "--near", "Berlin", "--json")
    assert run.json[0]["code"] == "EPSG:25833"
    assert "EPSG:32633" in run.json[0]["alike"] and "cannot tell" in run.err
    assert client.post("/v1/identify?near=Berlin", data=UTM33, content_type="text/csv").json["systems"] == run.json
    swapped = client.post("/v1/identify?near=Schweinfurt", data="1 5569241.722 3588014.385\n", content_type="text/csv")
    assert ("EPSG:31467", "north-east") in [(one["code"], one["axes"]) for one in swapped.json["systems"][:3]]


AUSTRIAN_FAMILIES = [
    (31251, 31252, 31253),
    (31254, 31255, 31256),
    (31257, 31258, 31259),
    (31281, 31282, 31283),
    (31284, 31285, 31286),
    (31288, 31289, 31290),
    (9271, 9272, 9273),
]


@pytest.mark.parametrize(("family", "source"), [(family, code) for family in AUSTRIAN_FAMILIES for code in family])
def test_a_strips_name_picks_the_system_of_the_sources_family(family, source):
    places = {"M28": (11.39, 47.27), "M31": (13.04, 47.80), "M34": (16.37, 48.21)}
    lines = ["id,east,north,strip"]
    for code, (strip, place) in zip(family, places.items(), strict=True):
        east, north = pyproj.Transformer.from_crs(4312, code, always_xy=True).transform(*place)
        lines.append(f"P{code},{east:.5f},{north:.5f},{strip}")
    rows = rows_of(transform_text("\n".join(lines) + "\n", source, 4312, system_column="strip")[0])[1:]
    assert [(float(row[1]), float(row[2])) for row in rows] == [approx_point(*place) for place in places.values()]


def test_a_row_of_data_that_holds_compass_words_is_no_header(send_list):
    result = send_list((DATA / "inputs/service/streets-and-directions.txt").read_bytes(), source=4326, target=32654)
    assert rows_of(result, delimiter="\t")[2][:3] == ["St72", "406690.4064", "3878711.1784"]


def test_every_column_in_an_enumeration_is_named_in_german():
    text = "id,east,north,lon,lat\n1,3588014.385,5569241.722,10.23456,50.25123\n"
    _, outcome = transform_text(text, 31467, 31468, lang="de")
    assert "Spalte 4 ('lon'), Spalte 5 ('lat')" in " ".join(outcome["notes"])

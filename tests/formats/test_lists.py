"""Lists as offices have them: read on evidence, or refused with the cause. Answers are from PROJ 9.5."""

import re

import numpy as np
import pyproj
import pytest

import sweep_lists
from passpunkt import PointError, Transformer
from support import DATA, RefusedError, rows_of

LISTS = DATA / "inputs/lists"
ANGLE = (587630.0105, 5568080.7704)
ETRS = {"source": 4258, "target": 25832}


def first_point(data, row=0, pair=""):
    header, *rows = rows_of(data)
    axes = next(axes for axes in (("east", "north"), ("lon", "lat"), ("west", "south")) if axes[0] in header)
    return tuple(float(rows[row][header.index(axis + pair)]) for axis in axes)


def approx_point(point):
    return pytest.approx(point, abs=2e-9 if abs(point[0]) < 180 else 1.1e-4)


def by_proj(source, target, *point):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*point)


@pytest.mark.parametrize(
    ("name", "source", "target", "options", "answer"),
    [
        ("utm-with-heights.txt", 25832, 25833, {}, (160232.7951, 5577604.6012)),
        ("packed-angles.csv", 4258, 25832, {}, ANGLE),
        ("sexagesimal.csv", 4258, 25832, {}, ANGLE),
        ("gbk.csv", 4528, 4549, {}, (520986.4770, 3353189.1810)),
        ("czech-positive.csv", 5513, 4156, {}, (18.194954945, 49.538769992)),
        ("south-african.csv", 2053, 2052, {}, (-104721.9862, 2898073.6890)),
        ("plural-names.csv", 27700, 4277, {}, (-6.298855882, 49.921655174)),
        ("brandenburg.csv", 25833, 5650, {"source_offset": "3000000,0"}, (33389950, 5819700)),
        (
            "brandenburg.csv",
            25833,
            25833,
            {"source_offset": "3000000,0", "target_offset": "0,-5000000"},
            (389950, 819700),
        ),
    ],
)
def test_sample_lists_give_the_known_answer(send_list, name, source, target, options, answer):
    moved = send_list((LISTS / name).read_bytes(), source=source, target=target, dialect="standard", **options)
    assert first_point(moved) == approx_point(answer)
    assert name != "gbk.csv" or ("点号" in moved.decode() and "界桩" in moved.decode())


@pytest.mark.parametrize(
    ("name", "source", "target", "cause"),
    [
        ("prefix-and-heights.txt", 25832, 25833, "EPSG:4647"),
        ("dutch-swapped.csv", 28992, 4289, "swapped"),
        ("zone-column.csv", 28355, 4283, "line 3.*--zone-column 2"),
        ("czech-positive.csv", 5514, 4156, "signs.*EPSG:5513"),
        ("brandenburg.csv", 25833, 5650, "--source-offset 3000000,0"),
    ],
)
def test_faulty_sample_lists_are_refused_with_their_cause(send_list, name, source, target, cause):
    with pytest.raises(RefusedError, match=f"(?s){cause}"):
        send_list((LISTS / name).read_bytes(), source=source, target=target)


def test_decimal_commas_between_blanks_are_no_separators(send_list):
    with pytest.raises(RefusedError):
        send_list("4523334,743 -743,436 319,835\n", source="EPSG:26964", target="EPSG:4269")


def test_synthetic_lists_are_read_rightly_or_refused():
    counts, faults = sweep_lists.sweep(40, lists=15, seed=1)
    assert not [fault for fault in faults if fault.startswith("wrong")]
    assert counts["clean", "refused"] <= 0.03 * counts["clean", "right"] and counts["slipped", "refused"] > 150


@pytest.mark.parametrize(
    ("source", "point"),
    [
        (2393, (3106266.213, 6718527.414)),
        (25833, (-31977.125, 6734371.250)),
        (25833, (4500.125, 6700000.250)),
        (25833, (1097855.125, 7939961.250)),
        (31469, (5391824.675, 5821499.976)),
        (31469, (5499000.125, 5668000.250)),
    ],
    ids=["Åland", "Bergen", "Hardanger", "Vardø", "Berlin", "Görlitz"],
)
def test_points_in_a_stretched_zone_are_transformed(send_list, source, point):
    base = pyproj.CRS(source).geodetic_crs.to_epsg()
    texts = ["id,east,north\n1,{},{}\n", "1 {} {} 12.30\n", "1 {1} {0}\n"][: 1 if point[0] == 5499000.125 else 3]
    for text in texts:
        moved = send_list(
            text.format(*(f"{value:.3f}" for value in point)), source=source, target=base, dialect="standard"
        )
        assert first_point(moved) == approx_point(by_proj(source, base, *point))


def test_a_point_in_the_margin_that_swapped_axes_would_explain_needs_skip_area_check():
    with pytest.raises(PointError, match="swapped"):
        Transformer(28992, 4289).transform(463000, 155000)
    moved = Transformer(28992, 4289, skip_area_check=True).transform(463000, 155000)
    assert (moved.lon, moved.lat) == approx_point(by_proj(28992, 4289, 463000, 155000))


@pytest.mark.parametrize(
    ("source", "point", "true"),
    [
        (31467, (588014.385, 5569241.722), (3588014.385, 5569241.722)),
        (25832, (32587904.587, 5567453.152), (587904.587, 5567453.152)),
        (2056, (722000.0, 78000.0), (2722000.0, 1078000.0)),
        (31255, (-21597.0, 5295690.0), (-21597.0, 295690.0)),
    ],
)
def test_the_advised_offset_works(source, point, true):
    with pytest.raises(PointError) as refusal:
        Transformer(source, source).transform(*point)
    offset = re.search(r"\(source_offset=(\S+)\)", str(refusal.value))[1]
    moved = Transformer(source, source, source_offset=offset).transform(*point)
    assert (moved.east, moved.north) == approx_point(true)


@pytest.mark.parametrize(
    "text",
    [
        "id;lat;lon\nA;50 15 30.1234;10 13 45.6789",
        "id;lat;lon\nA;50:15:30,1234;10:13:45,6789",
        "id;lat;lon\nA;50-15-30.1234;10-13-45.6789",
        "id;lat;lon\nA;N 50° 15′ 30.1234″;E 10° 13′ 45.6789″",
        "id;lat;lon\nA;50d15m30.1234sN;10d13m45.6789sE",
        "id;lat;lon\nA;50°15.502056667';10°13.761315'",
        "id;Breite;Länge\nA;50°15'30.1234''N;10°13'45.6789''O",
        "id;lat;lon\nA;50.2583676111 N;10.22935525°",
        'id,lat,lon\nA,"50°15\'30.1234""N","10°13\'45.6789""E"',
        "id lat lon\nA 50 15 30.1234 10 13 45.6789",
        "1 50 15 30.1234 10 13 45.6789 312.40\n2 50 15 31.1234 10 13 46.6789 312.40",
        "1 N 50 15 30.1234 E 10 13 45.6789",
        "1  50° 15' 30.1234\" N  10° 13' 45.6789\" E  312.40",
        "1 10°13'45.6789\"E 50°15'30.1234\"N",
        "id;lat;lon\n;DD.MMSS;DD.MMSS\nA;50.15301234;10.13456789",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_spellings_of_angles(send_list, text, encoding):
    assert first_point(send_list(text.encode(encoding), **ETRS, dialect="standard")) == approx_point(ANGLE)


def test_a_minus_before_zero_degrees(send_list):
    wanted = by_proj(4258, 25830, -(30 / 60 + 15.5 / 3600), 51.5)
    for cell, options in (("-0 30 15.5", {}), ("0°30'15.5\"W", {}), ("-0.30155", {"angles": "packed"})):
        north = "51.3000" if options else "51 30 00"
        moved = send_list(f"lat;lon\n{north};{cell}\n", source=4258, target=25830, dialect="standard", **options)
        assert first_point(moved) == approx_point(wanted)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\nA,50,15,30.12,10,13,45.67\n", "one cell"),
        ("A,50,15,30,10,13,45\n", "one cell|ambiguous"),
        ("A 50 15 30 10 13 45\n", "one cell|ambiguous"),
        ("id;lat;lon\nA;50 61 30.1;10 13 45.6\nB;50 15 30.1;10 13 45.6\n", "line 2.*no angle"),
        ("id;lat;lon\nA;50 15 30.1 E;40 13 45.6 N\n", "other axis"),
        ("id;lat;lon\nA;40 15 30.1 N;3 13 45.6 O\n", "Oeste"),
        ("id,lat (DD.MMSS),lon (DD.MMSS)\nA,50.75,10.13\n", "over 60"),
    ],
)
def test_doubtful_angles_are_refused(send_list, text, cause):
    with pytest.raises(RefusedError, match=f"(?s){cause}"):
        send_list(text, **ETRS)


def test_angles_are_written_too(send_list):
    text, back = "id;E;N\nA;587630.0105;5568080.7704\n", {"source": 25832, "target": 4258}
    assert send_list(text, **back, angles="dms", decimals=4).decode() == "id;E;N\nA;10°13'45.6789\"E;50°15'30.1234\"N\n"
    assert send_list(text, **back, angles="packed", decimals=8) == b"id;E;N\nA;10.13456789;50.15301234\n"
    for name, options in (("packed-angles.csv", {"decimals": 8}), ("sexagesimal.csv", {"decimals": 4})):
        assert send_list(data := (LISTS / name).read_bytes(), source=4258, target=4258, **options) == data
    assert send_list("lat,lon\n50.99999999999,10.5\n", source=4258, target=4258, angles="dms", decimals=0).decode() == (
        'lat,lon\n"51°00\'00""N","10°30\'00""E"\n'
    )


def test_a_zone_column_gives_each_row_its_zone(send_list):
    moved = send_list(
        (LISTS / "zone-column.csv").read_bytes(), source=28355, target=4283, zone_column="Zone", dialect="standard"
    )
    assert first_point(moved, 1) == approx_point((151.215295954, -33.856698522))
    text, options = (
        "id,z,E,N\nA,33U,391000,5820000\nB,32M,500000,5820000\nC,99,500000,5820000\n",
        {"source": 25832, "target": 4258},
    )
    _, good, *bad = rows_of(send_list(text, **options, zone_column="z", on_error="flag"))
    assert tuple(map(float, good[2:4])) == approx_point(by_proj(25833, 4258, 391000, 5820000))
    assert "band" in bad[0][5] and "zone" in bad[1][5] and not bad[0][2] + bad[1][2]
    assert (
        send_list("zone,E,N\n1,500000,5820000\n2,500000,5820000\n", **options, zone_column="none").count(
            b"9.0000000000"
        )
        == 2
    )


def test_several_pairs_of_columns_are_transformed(send_list):
    data = (LISTS / "two-pairs.csv").read_bytes()
    assert b"4374092,7259;5570004,6609;3588050,100" in send_list(data) and "Rechtswert Ende" in send_list.notes
    both = {"east": ["Rechtswert", "Rechtswert Ende"], "north": ["Hochwert", "5"]}
    assert (
        b"4374092,7259;5570004,6609;4374129,1594;5570021,6880" in send_list(data, **both)
        and "left alone" not in send_list.notes
    )
    rows = rows_of(
        send_list(
            data + b"L4;3588014,385;5569241,722;;\nL5;3588014,385;5569241,722;1,0;2,0\n", **both, on_error="flag"
        ),
        delimiter=";",
    )
    assert rows[4][1:6] == ["4374092,7259", "5570004,6609", "", "", "ok"] and rows[5][1:6] == [
        "",
        "",
        "",
        "",
        "outside",
    ]


def test_a_column_of_well_known_text_is_transformed(send_list):
    assert b'"POINT (4374092.7259 5570004.6609)",1\n' in send_list((LISTS / "wkt-column.csv").read_bytes())
    old, new = "3588014.385 5569241.722", "4374092.7259 5570004.6609"
    text = 'id;geom\n1;MULTIPOLYGON Z ((({0} 1,{0} 2.50)))\n2;"SRID={1};CIRCULARSTRING({0}, {0})"\n3;POINT EMPTY\n4;\n'
    assert send_list(text.format(old, 31467)).decode() == text.format(new, 31468)
    with pytest.raises(RefusedError, match=r"(?s)line 3.*SRID.*line 6.*not well-known"):
        send_list(text.format(old, 31466) + "5;POINT (3588O14.385 5569241.722)\n")
    send_list(f"x,y,WKT\n3588014.385,5569241.722,POINT ({old})\n")
    assert "left alone" in send_list.notes and "WKT" in send_list.notes


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Nr;Hochwerte GK3;Rechtswerte GK3", "cp1252"),
        ("Nr;DHDN_N;DHDN_E", "utf-8"),
        ("Точка;Север;Восток", "cp1251"),
        ("Numer;Północ;Wschód", "cp1250"),
        ("Piste;Pohjoinen;Itä", "cp1252"),
        ("Nokta;Yukarı;Sağa", "cp1254"),
        ("点号;北坐标;东坐标", "gbk"),
        ("點號;縱坐標;橫坐標", "big5"),
        ("点名;X座標;Y座標", "cp932"),
        ("번호;X좌표;Y좌표", "cp949"),
    ],
)
def test_names_in_other_languages(send_list, names, encoding):
    moved = send_list(f"{names}\n;[m];[m]\n1;5569241,722;3588014,385\n".encode(encoding), dialect="standard")
    assert moved.decode() == f"{names.split(';')[0]},north,east\n1,5570004.6609,4374092.7259\n"
    assert "only plausible" not in send_list.notes or "X" in names


def test_a_row_of_units_declares_the_unit(send_list):
    moved = send_list("id;east;north\n;km;km\n1;3588,014385;5569,241722\n")
    assert moved == b"id;east;north\n;m;m\n1;4374092,7259;5570004,6609\n"


def test_the_second_byte_of_a_character_is_no_separator(send_list):
    text = "点名|X座標|Y座標\nポ|5569241.722|3588014.385\n"
    assert b"\x83|" in text.encode("cp932")
    assert send_list(text.encode("cp932")).decode("cp932") == "点名|X座標|Y座標\nポ|5570004.6609|4374092.7259\n"


def test_one_stray_byte_garbles_nothing_else(send_list):
    data = "id,east,north,Ort\n1,3588014.385,5569241.722,Görlitz\n2,3588014.385,5569241.722,M".encode() + b"\xfcnster\n"
    assert [row[3] for row in rows_of(send_list(data, dialect="standard"))] == [
        "Ort",
        "Görlitz",
        "Münster",
    ] and "stray" in send_list.notes


def test_a_row_with_shifted_cells_is_a_bad_row(send_list):
    good = "".join(f"{n} 21597.123 295826.123 412.40\n" for n in range(4))
    with pytest.raises(RefusedError, match=r"line 5.*slipped"):
        send_list(good + "GP 700 21597.123 295826.123 412.40\n", source=31255, target=31256)


def test_letters_before_the_numbers_make_no_header(send_list):
    assert send_list("P1 N 5569241.722 E 3588014.385\n") == b"P1 N 5570004.6609 E 4374092.7259\n"


def test_systems_from_files_and_esri_codes(cli, client):
    run = cli("transform", LISTS / "soldner.csv", "--from", LISTS / "soldner.prj", "--to", 31468)
    assert first_point(run.out) == approx_point((4596405.2886, 5815656.1225))
    point = client.get("/v1/transform?source=ESRI:102329&target=25833&east=32710000&north=5700000").json["points"][0]
    assert (point["east"], point["north"]) == approx_point((292766.6439, 5699886.6648))
    assert (
        client.get("/v1/transform", query_string={"source": str(LISTS / "soldner.prj"), "target": 31468}).status_code
        == 422
    )


def test_west_and_south_have_their_own_keys(client):
    answer = client.get("/v1/transform?source=2053&target=2052&west=95200.12&south=2898000.34").json
    assert (answer["points"][0]["west"], answer["points"][0]["south"]) == approx_point((-104721.9862, 2898073.6890))
    assert answer["steps"][0]["method"] == "series"
    assert (
        "west and south" in client.get("/v1/transform?source=2053&target=2052&east=95200&north=2898000").json["detail"]
    )
    moved = Transformer(5514, 5513).transform(np.array([-479862.17]), np.array([-1133960.17]))
    assert (moved.west[0], moved.south[0]) == approx_point((479862.17, 1133960.17))


def test_two_height_systems_get_a_note_where_there_are_no_heights(send_list, client):
    systems = {"source": "EPSG:6457+6360", "target": "EPSG:6345+5703"}
    send_list("Name,Easting,Northing\nCP1,2434191.346,1475350.261\n", **systems)
    answer = client.post("/v1/transform", json=systems | {"points": [{"east": 2434191.346, "north": 1475350.261}]})
    assert "in position alone" in send_list.notes and "in position alone" in answer.json["notes"][0]


def test_an_empty_cell_and_a_cell_of_two_words_do_not_turn_tabs_into_blanks(send_list):
    text = "id\tprefix\tstreet\tLat\tLong\nA\tW\tOak Ave\t51.3127\t9.479700\nB\t\tOak Ave\t51.3127\t9.479700\n"
    rows = rows_of(send_list(text, source=4326, target=32632), delimiter="\t")
    assert [row[2:] for row in rows[1:]] == [["Oak Ave", "5684708.4930", "533433.5121"]] * 2

"""Files as offices save them, through the command line and HTTP."""

import codecs
import json
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import synthetic
from passpunkt.text import records
from support import ANSWERS, CLEAN, DATA, FROM_TO, ZONES, RefusedError, by_proj, rows_of

GIVEN_POINT = "3588014.385,5569241.722"
MOVED_POINT = "4374092.7259,5570004.6609"


def read_sample(name):
    return (DATA / "inputs" / name).read_bytes()


@pytest.mark.parametrize(
    "name",
    ["clean.csv", "german-spreadsheet.csv", "unicode-text.txt", "geodetic-xy.csv", "gis-xy.csv", "field-list.txt"],
)
def test_samples_give_the_three_points(send_list, name):
    header, *rows = rows_of(send_list(read_sample(name), dialect="standard"))
    east, north = header.index("east"), header.index("north")
    places = min({0, 1, 2} - {east, north}), east, north
    assert [[row[place] for place in places] for row in rows] == ANSWERS
    assert ("only plausible reading" in send_list.notes) == ("xy" in name or "list" in name)


def test_a_spreadsheet_comes_back_byte_for_byte(send_list):
    wanted = read_sample("german-spreadsheet.csv")
    old = ("3.588.014,385;5.569.241,722", "3.601.250,500;5.521.007,250", "3.575.000,000;5.610.432,108")
    for before, after in zip(old, ANSWERS, strict=True):
        wanted = wanted.replace(before.encode(), ";".join(after[1:]).replace(".", ",").encode())
    assert send_list(read_sample("german-spreadsheet.csv")) == wanted


def test_mixed_zones(send_list):
    assert rows_of(send_list(read_sample("mixed-zones.csv"), mixed_zones=True))[1:] == ANSWERS
    with pytest.raises(RefusedError, match=r"line 3.*zone number 4"):
        send_list(read_sample("mixed-zones.csv"))


def test_bad_rows_are_named_or_flagged(send_list):
    causes = ["swapped", "lacks its zone number", "zone number 4", "empty", "35880l4.385.*not a number", "NaN", "short"]
    with pytest.raises(
        RefusedError, match="(?s)" + "".join(f"line {n} [^\n]*: [^\n]*{c}.*" for n, c in enumerate(causes, 3))
    ):
        send_list(read_sample("bad-rows.csv"))
    header, good, *bad = rows_of(send_list(read_sample("bad-rows.csv"), on_error="flag"))
    assert header == ["id", "east", "north", "status", "message"] and good == ["good", *ANSWERS[0][1:], "ok", ""]
    assert [row[1:4] for row in bad] == [["", "", "outside"]] * 3 + [["", "", "invalid"]] * 4
    assert "5569241.722" in bad[0][4]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("sep=|\nid|E|N\n1|3588014.385|5569241.722\n", "sep=|\nid|E|N\n1|4374092.7259|5570004.6609\n"),
        (f"id,RW,HW\r1,{GIVEN_POINT}\r\x1a", f"id,RW,HW\r1,{MOVED_POINT}\r\x1a"),
        (f"id,Easting (m),NORTHING (m),\n1,{GIVEN_POINT},", f"id,Easting (m),NORTHING (m),\n1,{MOVED_POINT},"),
        ("1,3.588014385e6,5.569241722E+06\n", f"1,{MOVED_POINT}\n"),
        ('id,east,north\n1,"3588014,385","5569241,722"\n', 'id,east,north\n1,"4374092,7259","5570004,6609"\n'),
        ("Nordwert;Ostwert\n5'569'241.722;3'588'014.385\n", "Nordwert;Ostwert\n5570004.6609;4374092.7259\n"),
        (
            f'id,east,north,note\n1,{GIVEN_POINT},5" pipe\n// end\n',
            f'id,east,north,note\n1,{MOVED_POINT},5" pipe\n// end\n',
        ),
        ("id,east,north\n", "id,east,north\n"),
    ],
)
def test_only_the_coordinates_change(send_list, text, wanted):
    assert send_list(text).decode() == wanted


def test_degrees_both_ways(send_list):
    z = by_proj((4314, 31467), np.array(50.25 + 10.125j))
    assert send_list("Breite;Länge\n50,25;10,125\n", source=4314, target=31467).decode().split()[1] == (
        f"{z.real:.4f};{z.imag:.4f}".replace(".", ",")
    )
    text = f"east,north\n{z.imag:.7f},{z.real:.7f}\n"
    assert send_list(text, target=4314, dialect="standard") == b"lon,lat\n10.1250000000,50.2500000000\n"


def test_two_plausible_orders_are_refused_until_the_columns_are_named(send_list):
    north = 5421499.976
    text, z = f"id,x,y\n1,{north},5391824.675\n", by_proj((31469, 31468), np.array(north + 5391824.675j))
    with pytest.raises(RefusedError, match=r"ambiguous.*--east"):
        send_list(text, source=31469)
    for columns in ({"east": "y", "north": "x"}, {"east": 3, "north": 2}):
        assert send_list(text, source=31469, **columns).decode() == f"id,x,y\n1,{z.real:.4f},{z.imag:.4f}\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"PK\x03\x04\x14\x00\x06\x00", "archive is cut off|workbook.*transform/file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel workbook"),
        (bytes(range(256)), "binary"),
        (CLEAN.decode().encode("utf-16")[:-1], "cut off"),
        (f'id,east,north\n"1,{GIVEN_POINT}\n2,{GIVEN_POINT}\n', "line 2: a quote"),
        ("id,east,north\n1,3588014,385,5569241,722\n", "line 2.*more than 3 cells"),
        ("id;east;north\n1;3588014,385;5569241,722\n2;3588014,385;5569241,722\n3;3588014.385;5569241,722\n", "line 4"),
        (f"id,east,north,Rechtswert\n1,{GIVEN_POINT},3588000\n", "several columns"),
        (f"1,3588O14.385,5569241.722\n2,{GIVEN_POINT}\n", "line 1"),
        ("id,east,north\n" + "x" * 1_100_000 + f",{GIVEN_POINT}\n", "line 2.*longer"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_could_give_a_wrong_point_is_refused(send_list, data, cause):
    with pytest.raises(RefusedError, match=f"(?s){cause}"):
        send_list(data)


def test_a_message_never_starts_as_a_formula(send_list):
    rows = rows_of(send_list(f"id,east,north\n=1+1,{GIVEN_POINT}\n2,=cmd(),@x\n3,-1,+2\n", on_error="flag"))
    assert rows[1][0] == "=1+1" and all(row[4].startswith("east '") for row in rows[2:])


def test_accuracy_and_status_columns(send_list):
    text = f"id,east,north\n1,{GIVEN_POINT}\n2,3588000,5584000\n"
    rows = rows_of(send_list(text, target=31467, via="demo-synthetic", accuracy=True, extrapolate=True))
    assert rows[0][3:] == ["accuracy", "status"] and [row[4] for row in rows[1:]] == ["ok", "extrapolated"]
    assert 0 < float(rows[1][3]) < float(rows[2][3])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_quoted_line_breaks_where_chunks_end(send_list, monkeypatch, encoding):
    monkeypatch.setattr(records, "CHUNK", 1021)
    text = "id,east,north,note\r\n" + "".join(
        f'{n},{GIVEN_POINT},"ä,{GIVEN_POINT}\r\n""{"x" * 400}"""\r\n' for n in range(2500)
    )
    wanted = text.replace(f',{GIVEN_POINT},"', f',{MOVED_POINT},"')
    assert send_list(text.encode(encoding)) == wanted.encode(encoding)
    with pytest.raises(RefusedError, match="line 5002 "):
        send_list(f"{text}last,1,2\r\n".encode(encoding))


def test_a_failed_job_leaves_nothing_and_the_input_may_be_the_output(cli, tmp_path):
    (tmp_path / "points.csv").write_bytes(bad := CLEAN + b"x,1,2\n")
    for output in ("out.csv", "points.csv"):
        cli("transform", "points.csv", *FROM_TO, "-o", output, code=1)
    assert os.listdir(tmp_path) == ["points.csv"] and (tmp_path / "points.csv").read_bytes() == bad
    (tmp_path / "points.csv").write_bytes(CLEAN)
    cli("transform", "points.csv", *FROM_TO, "-o", "points.csv")
    assert rows_of((tmp_path / "points.csv").read_bytes())[1:] == ANSWERS


def test_pass_points_and_lists_use_the_same_reader(cli, tmp_path):
    source, target = synthetic.pass_points(20)
    text = synthetic.write_pass_points(tmp_path / "clean.csv", source, target).read_text()
    (tmp_path / "german.csv").write_bytes(("Paßpunkte\n" + text.replace(",", ";").replace(".", ",")).encode("utf-16"))
    for name in ("clean", "german"):
        cli("tables", "mesh", f"{name}.csv", "-o", f"{name}.json")
    clean, german = (json.loads((tmp_path / f"{name}.json").read_text()) for name in ("clean", "german"))
    assert clean["vertices"] == german["vertices"]


ENCODINGS = [
    (b"", "utf-8"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (b"", "utf-16-le"),
    (b"", "cp1252"),
]
NAMES = [("east", "north"), ("RECHTSWERT [m]", "Hochwert [m]"), ("RW", "hw"), ("E", "N"), ("x", "y"), ("y", "x"), None]
CELLS = st.sampled_from(["0017", "1e3", "4/12", "12.5", "Süd", "=A1", "a;b", "a,b", "a|b", 'x"y', "two\nlines", "a b"])


@settings(max_examples=400)
@given(
    cells=st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=8),
    seed=st.integers(0, 1000),
    encoding=st.sampled_from(ENCODINGS),
    separator=st.sampled_from([",", ";", "\t", "|", "   "]),
    mark=st.sampled_from(".,"),
    group=st.sampled_from(["", "", "other", " ", "\xa0", "'"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    names=st.sampled_from(NAMES),
    order=st.permutations(range(4)),
    title=st.sampled_from(["", "Gemarkung Höfen, Flur 3", "# exported 21.12.2026"]),
    blank=st.booleans(),
)
def test_any_dialect_gives_the_clean_files_answer(
    client, cells, seed, encoding, separator, mark, group, line_end, names, order, title, blank
):
    east, north = synthetic.zone_points(len(cells), seed)
    moved = by_proj((31467, 31468), north + 1j * east)
    group = {"other": "," if mark == "." else "."}.get(group, group)

    def line(row):
        special = (separator[0], '"', "\n")
        quoted = ['"' + cell.replace('"', '""') + '"' if any(c in cell for c in special) else cell for cell in row]
        return [quoted[place] for place in order]

    def file(points, decimals, grouped):
        """In a result the groups are gone, and the quotes that they needed stay."""
        rows = []
        for (name, note), point in zip(cells, points, strict=True):
            row = line(
                [name, *(f"{value:_.{decimals}f}".replace(".", mark).replace("_", group) for value in point), note]
            )
            rows.append(
                [
                    cell if grouped or place in (0, 3) else cell.replace(group, "")
                    for place, cell in zip(order, row, strict=True)
                ]
            )
        header = [line(["Nr", *names, "Bemerkung"])] if names else []
        lines = [*[[title]] * bool(title), *header, rows[0], *[[]] * blank, *rows[1:], []]
        return encoding[0] + line_end.join(map(separator.join, lines)).encode(encoding[1])

    answer = client.post("/v1/transform/csv", query_string=ZONES, data=file(zip(east, north, strict=True), 3, True))
    assert answer.status_code == 200, answer.json["detail"]
    assert answer.data == file(zip(moved.imag, moved.real, strict=True), 4, False)

"""Warnings apart from notes, `strict`, `quiet` and the summary of a job, in every interface. The data is synthetic."""

import hashlib
import io
import json
import re
import shutil
import zipfile

import pyproj
import pytest

import passpunkt
from passpunkt.core.notes import Note, WarningNote, join_notes
from passpunkt.job import Outcome
from passpunkt.options import Options
from support import CLEAN, DATA, EXAMPLES, FROM_TO, ZONES, public, rows_of

FIRST_USE = DATA / "inputs/first-use"
SITE = EXAMPLES / "site"
WITH_A_SUSPECT = ("--pass-points", SITE / "pass-points.csv", "--model", "helmert")
OLD_TO_NEW = ("--from", 31467, "--to", 25832)
BAD_ROW = b"X,5569241.722,3588014.385\n"
GOOD_POINT = {"id": "good", "east": 3588014.385, "north": 5569241.722}
BAD_POINT = {"id": "bad", "east": 5569241.722, "north": 3588014.385}


def levels_in(stderr):
    """Return the word before the colon of each line that is a note or a warning."""
    return re.findall(r"(?m)^(note|warning): ", stderr)


def levels_of(answer):
    return {remark["code"]: remark["level"] for remark in answer["remarks"]}


def first_page(protocol):
    """Return the part of a protocol that stands above the signature."""
    return protocol.read_text().partition('<div class="first">')[2].partition('class="signing"')[0]


def alerts_in(protocol):
    return re.findall(r'<p class="alert">(.*)</p>', first_page(protocol))


def test_a_warning_stays_one_however_it_is_wrapped():
    note = Note("a note", code="test")
    warning = WarningNote("a warning", code="test")
    assert note.at("line 1").level == "info"
    assert warning.at("line 1").level == "warning"
    assert join_notes([note, warning]).level == "warning"


def test_a_warning_is_not_lost_among_many_notes_of_its_code():
    outcome = Outcome(Options({}))
    outcome.note(*(Note("a note", code="test").at(f"file {number}") for number in range(30)))
    outcome.note(WarningNote("a warning", code="test").at("the last file"))
    outcome.summarise_similar_notes()
    assert [note.level for note in outcome.notes] == ["info", "warning"]


# Transforming


def test_the_command_prints_warnings_last_and_the_protocol_has_them_above_the_signature(cli, tmp_path):
    run = cli("transform", SITE / "points.csv", *WITH_A_SUSPECT, "--report", "p.html")
    assert levels_in(run.err)[-2:] == ["note", "warning"]
    assert "104" in alerts_in(tmp_path / "p.html")[0]
    assert "Review the warnings" in first_page(tmp_path / "p.html")


def test_quiet_keeps_the_warnings_and_the_protocol_keeps_the_notes(cli, tmp_path):
    run = cli("transform", SITE / "points.csv", *WITH_A_SUSPECT, "--epoch", 2020, "--quiet", "--report", "p.html")
    assert levels_in(run.err) == ["warning"]
    assert "the epoch changed nothing" in (tmp_path / "p.html").read_text()


def test_an_ordinary_job_is_silent_when_quiet_and_passes_when_strict(cli):
    plain = cli("transform", DATA / "inputs/clean.csv", *FROM_TO)
    run = cli("transform", DATA / "inputs/clean.csv", *FROM_TO, "--quiet", "--strict")
    assert (run.out, run.err) == (plain.out, "")


@pytest.mark.parametrize(
    "command",
    [
        ("transform", SITE / "points.csv", *WITH_A_SUSPECT),
        ("transform", SITE / "points.csv", *WITH_A_SUSPECT, "-o", "out.csv"),
        ("tables", "fit", SITE / "pass-points.csv", "-o", "out.json"),
    ],
)
def test_strict_writes_nothing(cli, tmp_path, command):
    run = cli(*command, "--strict", "--report", "p.html", code=1)
    assert "strict" in run.err and "'104'" in run.err
    assert run.out == b"" and not list(tmp_path.iterdir())
    cli(*command, "--strict", "--exclude", 104)


def test_strict_refuses_a_flagged_row(cli, tmp_path):
    (tmp_path / "in.csv").write_bytes(CLEAN + BAD_ROW)
    assert levels_in(cli("transform", "in.csv", *FROM_TO, "--on-error", "flag", "--quiet").err) == ["warning"]
    assert cli("transform", "in.csv", *FROM_TO, "--on-error", "flag", "--strict", code=1).out == b""


@pytest.mark.parametrize("option", ["--strict", "--quiet"])
def test_the_routes_in_a_refusal_are_ranked_alike_under_strict_and_quiet(cli, option):
    command = ("transform", FIRST_USE / "boundary.csv", *OLD_TO_NEW)
    assert cli(*command, option, code=2).err == cli(*command, code=2).err


def test_a_file_over_http_has_levels_and_a_summary_in_its_headers(client):
    def post(**options):
        query = ZONES | {"on_error": "flag", "epoch": 2020} | options
        return client.post("/v1/transform/csv", query_string=query, data=CLEAN + BAD_ROW, content_type="text/csv")

    def levels(answer):
        return [remark["level"] for remark in json.loads(answer.headers["X-Passpunkt-Remarks"])]

    assert levels(post()) == ["info", "warning"]
    assert levels(post(quiet="true")) == ["warning"]
    summary = json.loads(post().headers["X-Passpunkt-Summary"])
    assert (summary["source"], summary["target"]) == ("EPSG:31467", "EPSG:31468")
    assert [file["name"] for file in summary["files"]] == ["dhdn-gk3-gk4"]
    refusal = post(strict="true")
    assert (refusal.status_code, refusal.json["code"]) == (422, "strict")
    assert levels_of(refusal.json) == {"flagged": "warning"}


def test_transform_file_takes_strict_and_quiet(tmp_path):
    def transform(**options):
        points = io.BytesIO(CLEAN + BAD_ROW)
        return passpunkt.transform_file(points, tmp_path / "out.csv", **ZONES, on_error="flag", epoch=2020, **options)

    with pytest.raises(passpunkt.DataError, match="strict"):
        transform(strict=True)
    assert not list(tmp_path.iterdir())
    assert list(levels_of(transform()).values()) == ["info", "warning"]
    assert levels_of(transform(quiet=True)) == {"flagged": "warning"}


def test_heights_that_pass_through_are_a_warning_only_where_there_are_heights(client):
    query = {"source": "EPSG:4258", "target": "EPSG:25832+7837", "lon": 9.4797, "lat": 51.3127, "strict": "true"}
    assert client.get("/v1/transform", query_string=query).json["target"] == "EPSG:25832"
    refusal = client.get("/v1/transform", query_string=query | {"height": 215})
    assert levels_of(refusal.json) == {"heights-stay": "warning"}

    transformer = passpunkt.Transformer(4258, "25832+7837", strict=True)
    assert transformer.transform(9.4797, 51.3127).remarks == []
    with pytest.raises(passpunkt.DataError, match="heights stay"):
        transformer.transform(9.4797, 51.3127, 215.0)


def test_a_quiet_transformer_has_no_plain_notes():
    assert passpunkt.Transformer(31467, 31468, epoch=2020).transform(3588014.385, 5569241.722).notes
    assert not passpunkt.Transformer(31467, 31468, epoch=2020, quiet=True).transform(3588014.385, 5569241.722).notes


@pytest.mark.parametrize(("bad_count", "words"), [(1, "left out: "), (30, "left out 30. The first")])
def test_json_points_are_dropped_with_one_warning(client, bad_count, words):
    body = ZONES | {"on_error": "drop", "points": [*[BAD_POINT] * bad_count, GOOD_POINT]}
    answer = client.post("/v1/transform", json=body).json
    assert [point["id"] for point in answer["points"]] == ["good"]
    assert levels_of(answer) == {"dropped": "warning"}
    assert answer["notes"][0].startswith(words) and "bad" in answer["notes"][0]
    assert client.post("/v1/transform", json=body | {"strict": True}).json["code"] == "strict"


@pytest.mark.parametrize("interface", ["HTTP", "Python"])
def test_strict_refuses_a_flagged_point_in_memory_too(client, interface):
    if interface == "Python":
        transformer = passpunkt.Transformer(31467, 31468, on_error="flag", strict=True)
        with pytest.raises(passpunkt.DataError, match="strict"):
            transformer.transform([BAD_POINT["east"]], [BAD_POINT["north"]])
    else:
        body = ZONES | {"on_error": "flag", "strict": True, "points": [BAD_POINT]}
        assert client.post("/v1/transform", json=body).json["code"] == "strict"


def test_a_preview_warns_once_of_heights_that_stay_even_under_strict(client):
    url = "/v1/preview?source=4258&target=25832%2B7837&strict=true"
    with_heights = client.post(url, data="id,lon,lat,height\n1,9.4797,51.3127,215\n", content_type="text/csv").json
    assert [remark["code"] for remark in with_heights["remarks"] if remark["level"] == "warning"] == ["heights-stay"]
    without = client.post(url, data="id,lon,lat\n1,9.4797,51.3127\n", content_type="text/csv").json
    assert "warning" not in levels_of(without).values()


# Many files


@pytest.mark.parametrize("given", ["in", "in.zip"])
@pytest.mark.parametrize(("on_error", "code"), [("flag", "flagged"), ("drop", "dropped")])
def test_bad_rows_among_many_files_are_one_warning_and_strict_writes_no_file(cli, tmp_path, given, on_error, code):
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for name, content in {"a.csv": CLEAN, "b.csv": CLEAN + BAD_ROW}.items():
            (tmp_path / "in" / name).write_bytes(content)
            archive.writestr(name, content)
    output = given.replace("in", "out")
    command = ("transform", given, *FROM_TO, "--on-error", on_error, "-o", output)

    assert "strict" in cli(*command, "--strict", code=1).err
    assert not (tmp_path / output).exists()
    answer = cli(*command, "--json").json
    assert [remark["code"] for remark in answer["remarks"] if remark["level"] == "warning"] == [code]
    assert len(answer["dropped"]) == (on_error == "drop")


def test_heights_without_a_route_are_never_flagged_row_by_row(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/flat.csv").write_text("id,lon,lat\n1,9.4797,51.3127\n")
    (tmp_path / "in/high.csv").write_text("id,lon,lat,height\n1,9.4797,51.3127,215\n")
    options = ("--from", 4937, "--to", "25832+7837", "--on-error", "flag")
    alone = cli("transform", "in/high.csv", *options, code=None)
    assert alone.code == 2 and alone.out == b""

    answer = cli("transform", "in", *options, "-o", "out", "--json").json
    assert [file["name"] for file in answer["failed"]] == ["high.csv"]
    assert levels_of(answer)["file-failed"] == "warning"
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["flat.csv"]


# Fits, networks and joins


def test_a_quiet_fit_prints_its_warnings_alone(cli):
    run = cli("tables", "fit", SITE / "pass-points.csv", "-o", "site.json", "--quiet")
    assert (run.out, levels_in(run.err)) == (b"", ["warning"])


@pytest.mark.parametrize("answer", ["figures", "table", "protocol"])
def test_a_strict_fit_over_http_gives_no_answer_of_any_kind(client, answer):
    data = (SITE / "pass-points.csv").read_bytes()
    refusal = client.post(f"/v1/fit?strict=true&answer={answer}", data=data, content_type="text/csv")
    assert levels_of(refusal.json) == {"suspects-kept": "warning"}
    assert refusal.status_code == 422


def test_a_quiet_fit_over_http_has_no_plain_notes(client):
    data = (FIRST_USE / "pass-points.csv").read_bytes()
    url = "/v1/fit?source=31467&target=25832"
    assert "info" in levels_of(client.post(url, data=data, content_type="text/csv").json).values()
    quiet = client.post(f"{url}&quiet=true", data=data, content_type="text/csv")
    assert levels_of(quiet.json) == {"suspects-kept": "warning"}


def test_a_strict_fit_in_python_refuses_a_suspect():
    with pytest.raises(passpunkt.DataError, match="'104'"):
        passpunkt.fit(SITE / "pass-points.csv", strict=True)
    assert passpunkt.fit(SITE / "pass-points.csv", strict=True, exclude=["104"]).suspects == []


@pytest.fixture
def unchecked_network(tmp_path):
    """A network without redundancy, which is a warning."""
    folder = tmp_path / "network"
    folder.mkdir()
    (folder / "points.csv").write_text("id,east,north,role\nA,0,0,fixed\nB,800,0,fixed\nP,400,300,new\n")
    (folder / "observations.csv").write_text("kind,from,to,value,sigma\ndistance,A,P,500.002,2\ndistance,B,P,500,2\n")
    return folder


def test_adjust_takes_strict_and_quiet(cli, tmp_path, unchecked_network):
    assert "no redundancy" in cli("adjust", "network", "--strict", "-o", "p.csv", "--report", "p.html", code=1).err
    assert list(tmp_path.iterdir()) == [unchecked_network]
    run = cli("adjust", "network", "--quiet", "--report", "p.html")
    assert len(rows_of(run.out)) == 4
    assert run.err.startswith("warning: there is no redundancy") and run.err.count("\n") == 1
    assert "no redundancy" in alerts_in(tmp_path / "p.html")[0]
    with pytest.raises(passpunkt.DataError, match="strict"):
        passpunkt.adjust(unchecked_network, strict=True)


def test_join_takes_strict_and_quiet(cli, tmp_path, unchecked_network):
    (tmp_path / "field.csv").write_text("id,east,north,sigma\nA,0,0,0.01\nP,400,300,0.02\nQ,0,300,0.01\n")
    (tmp_path / "fixed.csv").write_text("id,east,north\nA,1000,5000\nB,1800,5000\n")
    fields = ["network", "field.csv"]
    assert set(levels_of(passpunkt.join(fields, "fixed.csv")).values()) == {"info", "warning"}
    quiet = passpunkt.join(fields, "fixed.csv", quiet=True)
    assert levels_of(quiet) == {"no-redundancy": "warning"} and len(quiet["warnings"]) == 1

    cli("join", *fields, "--fixed", "fixed.csv", "--strict", "-o", "p.csv", code=1)
    assert not (tmp_path / "p.csv").exists()
    run = cli("join", *fields, "--fixed", "fixed.csv", "--quiet", "-o", "p.csv", "--report", "p.html")
    assert (run.out, levels_in(run.err)) == (b"", ["warning"])
    assert "no redundancy" in alerts_in(tmp_path / "p.html")[0]
    assert "sigmas that differ" in (tmp_path / "p.html").read_text()


def test_a_quiet_division_prints_its_result_only_if_it_writes_none(cli):
    command = ("divide", EXAMPLES / "block.csv", "--parallel-to", "A,B", "--areas", 2000, "--quiet", "--strict")
    assert cli(*command).out
    run = cli(*command, "-o", "new.csv")
    assert (run.out, run.err) == (b"", "")


# The summary


def test_the_summary_has_whole_systems_the_geoid_and_the_accuracy_of_heights(cli, tmp_path):
    geoid = public("heights/germany/de_bkg_gcg2016.tif")
    checksum = hashlib.sha256(geoid.read_bytes()).hexdigest()
    (tmp_path / "grids").mkdir()
    shutil.copy(geoid, tmp_path / "grids")
    route = ("--from", 4937, "--to", "25832+7837", "--via", "EPSG:10294", "--tables", "grids")
    run = cli("transform", FIRST_USE / "gnss.csv", *route, "-o", "g.csv", "--report", "g.html", "--json")

    # PROJ's cct gives 168.5718.
    assert "168,5718" in (tmp_path / "g.csv").read_text()
    summary = run.json["summary"]
    assert (run.json["source"], run.json["target"]) == (summary["source"], summary["target"])
    assert (summary["source"], summary["target"]) == ("EPSG:4937", "EPSG:25832+7837")
    assert {"name": geoid.name, "sha256": checksum} in summary["files"]
    assert "warning" not in levels_in(run.err)
    for words in ("EPSG:4937", "EPSG:25832+7837", geoid.name, checksum[:8]):
        assert words in run.err and words in first_page(tmp_path / "g.html")

    # The list of routes and the result state one accuracy.
    offers = cli("vias", *route[:4], "--tables", "grids", "--json").json
    offer = next(offer for offer in offers if "EPSG:10294" in offer["via"] or "GCG2016" in offer["name"])
    assert summary["height_accuracy"] == pytest.approx(offer["height_accuracy"])
    assert re.search(r"heights changed by -46\.4\d+ to -46\.4\d+ m, accuracy \d", run.err)

    transformer = passpunkt.Transformer(4937, "25832+7837", via="EPSG:10294", tables=tmp_path / "grids")
    assert (transformer.source, transformer.target) == ("EPSG:4937", "EPSG:25832+7837")


def test_weights_say_that_pass_points_move_and_the_advice_keeps_them(cli):
    fit = ("--pass-points", FIRST_USE / "pass-points.csv", "--model", "helmert", "--exclude", "AP5")
    command = ("transform", FIRST_USE / "pass-points-old.csv", *OLD_TO_NEW, *fit, "--weights", "sigma")
    run = cli(*command)
    assert "pass points move" in run.err and "--residuals distance" in run.err
    assert "residuals by collocation" in run.err

    run = cli(*command, "--residuals", "distance")
    assert "pass points move" not in run.err and "residuals by distance" in run.err
    assert b"AP6;533460,0740;5684959,4640" in run.out


# A system at an epoch


def test_a_system_may_carry_its_epoch(client):
    point = (3_900_000.0, 650_000.0, 4_990_000.0)
    operation = pyproj.crs.CoordinateOperation.from_epsg(8366).to_proj4()
    expected = pyproj.Transformer.from_pipeline(operation).transform(*point, 2010)[:3]

    result = passpunkt.Transformer("EPSG:7789@2010", 8401, via="EPSG:8366").transform(*point)
    assert (result.x, result.y, result.z) == pytest.approx(expected, abs=1e-4)
    query = {"source": "EPSG:7789@2010", "target": "EPSG:8401", "via": "EPSG:8366"} | dict(
        zip("xyz", point, strict=True)
    )
    answer = client.get("/v1/transform", query_string=query).json["points"][0]
    assert [answer[axis] for axis in "xyz"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("other", [{"target": "EPSG:8401@2020"}, {"target": 8401, "epoch": 2020}])
def test_two_epochs_are_refused(other):
    with pytest.raises(passpunkt.UsageError, match="another epoch"):
        passpunkt.Transformer("EPSG:7789@2010", via="EPSG:8366", **other)
    assert passpunkt.Transformer("EPSG:7789@2010", 8401, via="EPSG:8366", epoch=2010).notes == []

"""Files that are cut off, disks that fail, and small inputs that make much work."""

import io
import json
import os
import resource
import runpy
import shutil
import signal
import subprocess
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from itertools import count
from pathlib import Path

import pytest
import requests

import harness
from passpunkt import DataError, transform_file
from support import DATA, EXAMPLES, FROM_TO

INPUTS = DATA / "inputs/limits"
MAKERS = runpy.run_path(str(INPUTS / "make.py"))
SHAPEFILE_PARTS = [f"wide-table.{suffix}" for suffix in ("shp", "shx", "dbf", "prj")]


@pytest.fixture
def folder(tmp_path):
    """Return a copy of the input files, which is also the working directory."""
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    with chdir(tmp_path):
        yield tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def run_with_limit(*arguments, limit=resource.RLIMIT_DATA, most=600 << 20):
    """Run the command with a limit on one resource, and with one on its CPU time that only a runaway meets."""

    def cap():
        resource.setrlimit(limit, (most, most))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    return subprocess.run([*harness.PASSPUNKT, *arguments], preexec_fn=cap, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["cut-index.shp", "cut-table.shp", "cut.gpkg"])
def test_a_file_shorter_than_its_header_states_is_refused(cli, folder, name):
    assert "its header states" in cli("transform", name, *FROM_TO, "-o", name, code=1).err


@pytest.mark.parametrize("name", [*SHAPEFILE_PARTS[:3], "a.gpkg", "a.geojson", "a.gml", "a.xlsx", "a.dxf", "a.zip"])
def test_a_file_cut_anywhere_is_refused_or_whole(folder, name):
    (
        MAKERS["geopackage"]("a.gpkg", 60),
        MAKERS["gml"]("a.gml", 5),
        MAKERS["workbook"]("a.xlsx", 5),
        MAKERS["spline"]("a.dxf", 4),
    )
    shutil.copy(EXAMPLES / "town/parcels.geojson", "a.geojson")
    with zipfile.ZipFile("a.zip", "w") as archive:
        for part in SHAPEFILE_PARTS:
            archive.write(part)
    job, whole = (SHAPEFILE_PARTS[0] if name in SHAPEFILE_PARTS else name), Path(name).read_bytes()
    expected = transform_file(job, io.BytesIO(), 31467, 31468)["points"]
    for length in [*range(0, len(whole), len(whole) // 40), *range(len(whole) - 12, len(whole))]:
        Path(name).write_bytes(whole[:length])
        try:
            points = transform_file(job, io.BytesIO(), 31467, 31468)["points"]
        except DataError:
            continue
        assert points == expected and not whole[length:].strip(b"\r\n \x1a"), length


def test_a_list_that_seems_cut_off_gets_a_note(cli, folder):
    assert "may be cut off" in cli("transform", "cut.csv", *FROM_TO).err
    assert "cut off" not in cli("transform", "three.csv", *FROM_TO).err


@pytest.mark.parametrize(("name", "room"), [(SHAPEFILE_PARTS[0], 2048), (SHAPEFILE_PARTS[0], 500), ("three.csv", 4000)])
def test_a_full_disk_changes_nothing(folder, name, room):
    before, report = contents(folder), ["--report", "p.html"] * (name == "three.csv")
    run = run_with_limit("transform", name, *FROM_TO, "-o", name, *report, limit=resource.RLIMIT_FSIZE, most=room)
    assert (run.returncode, contents(folder)) == (1, before)


@pytest.mark.parametrize("call", ["replace", "fsync"])
def test_every_failing_write_changes_nothing(folder, monkeypatch, call):
    Path("wide-table.qix").write_bytes(b"old")
    before, real = contents(folder), getattr(os, call)
    for failing in count():
        calls = count()

        def fail_at_one_call(*arguments, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(28, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(os, call, fail_at_one_call)
        try:
            transform_file(SHAPEFILE_PARTS[0], SHAPEFILE_PARTS[0], 31467, 31468)
            break
        except OSError:
            assert contents(folder) == before
    assert failing >= 4 and contents(folder).keys() == before.keys() - {"wide-table.qix"}


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_waits_for_the_last_rename(cli, folder, monkeypatch, stop):
    before, real = contents(folder), os.replace
    # A process in the background starts with some of them ignored.
    signal.signal(stop, signal.default_int_handler)
    monkeypatch.setattr(os, "replace", lambda *names: (real(*names), signal.raise_signal(stop)))
    assert cli("transform", SHAPEFILE_PARTS[0], *FROM_TO, "-o", SHAPEFILE_PARTS[0], code=None).code
    after = contents(folder)
    assert after.keys() == before.keys() and all(
        after[part] != before[part] for part in SHAPEFILE_PARTS if "dbf" not in part
    )


def test_the_next_job_removes_what_a_kill_left(cli, folder, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    (scratch := folder / "passpunkt-job-x").mkdir()
    for path in (
        scratch / "drawing.dxf",
        draft := folder / ".out.gml.0123abcd.part",
        old := folder / ".a.0123abcd.old",
    ):
        path.write_text("left")
    cli("transform", "leader.dxf", *FROM_TO, "-o", "out.dxf")
    assert (scratch.exists(), draft.exists(), old.exists()) == (False, False, True)


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        (("spline", "in.dxf", 10_000), "1 point by"),
        (("nested_blocks", "in.dxf", 8, 10, True), "1 point by"),
        (("nested_blocks", "in.dxf", 2000, 1), "nested too deep"),
        (("workbook", "in.xlsx", 30_000, "D", "line of text\n" * 2400), "larger than the limit"),
        (("workbook", "in.xlsx", 2000, "XFD"), "2,000 points by"),
        (("workbook", "in.xlsx", 3, "D", None, ["Notes", "Checked"]), "sheets left as they are"),
        (("gml", "in.gml", 9000, "urn:ogc:def:crs:EPSG:{}.1:5677"), "points by"),
        (("geojson", "in.geojson", [MAKERS["star"](40_000, 50)]), "validity was left out"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_small_files_cannot_cause_unbounded_work(folder, recipe, expected):
    MAKERS[recipe[0]](*recipe[1:])
    run = run_with_limit(
        "transform", recipe[1], *FROM_TO, "-o", recipe[1], *["--report", "p.html"] * (recipe[0] == "geojson")
    )
    assert expected in run.stderr and run.stderr.count("\n") < 9


def test_names_of_uploads_are_made_safe_and_distinct(client, folder):
    def send(*files, query=""):
        parts = [(io.BytesIO(Path(path).read_bytes()), name) for path, name in files]
        return client.post(f"/v1/transform/file?{harness.ZONES}{query}", data={"file": parts})

    members = zipfile.ZipFile(
        io.BytesIO(send(*((part, f"..\\..\\a{part[-4:]}") for part in SHAPEFILE_PARTS)).data)
    ).namelist()
    assert sorted(members) == ["a.dbf", "a.prj", "a.shp", "a.shx"]
    assert send(("three.csv", "точки.csv")).headers["Content-Disposition"] == (
        "attachment; filename=\"result.csv\"; filename*=UTF-8''%D1%82%D0%BE%D1%87%D0%BA%D0%B8.csv"
    )
    packed = send(("three.csv", "protocol.html"), query="&report=true").data
    assert len(set(zipfile.ZipFile(io.BytesIO(packed)).namelist())) == 3


@pytest.mark.parametrize(("setting", "code"), [("JOB_SECONDS", "limit-time"), ("JOB_MEMORY", "limit-memory")])
def test_a_job_past_its_limit_is_ended(folder, setting, code):
    heavy = Path(MAKERS["workbook"]("a.xlsx", 150_000)).read_bytes()
    limit = {f"PASSPUNKT_{setting}": "1" if code == "limit-time" else str(60 << 20)}
    with harness.service("--workers", 1, env=os.environ | limit) as server:
        address = f"{server.url}/v1/transform/file?{harness.ZONES}"
        answer = requests.post(address, heavy)
        assert (answer.status_code, answer.json()["code"]) == (413, code)
        assert requests.post(address, Path("three.csv").read_bytes()).status_code == 200


def test_probes_are_answered_and_a_job_ends_with_its_client(folder):
    heavy, path = Path(MAKERS["workbook"]("a.xlsx", 150_000)).read_bytes(), f"/v1/transform/file?{harness.ZONES}"
    with harness.service("--workers", 1) as server, ThreadPoolExecutor(1) as pool:

        def wait_for_runners(wanted):
            while len(server.workers[0].children(recursive=True)) != 1 + wanted:
                time.sleep(0.02)

        for connection in (stalled := [server.connect() for _ in range(40)]):
            connection.request("POST", path, b"id", {"Content-Length": "5000"})
        (leaving := server.connect()).request("POST", path, heavy)
        pool.submit(wait_for_runners, 1).result(30)
        assert json.loads(requests.get(f"{server.url}/healthz", timeout=30).text) == {"status": "ok"}
        leaving.close()
        pool.submit(wait_for_runners, 0).result(30)
        for connection in stalled:
            connection.close()

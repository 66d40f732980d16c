"""The comparison with the releases must be able to fail. These tests install nothing."""

import json
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from compare import command, report, routes
from compare.calls import JSON_ANSWER, Answer, Commands, Status
from compare.dialects import TextDialect, WorkbookDialect, zip_bytes
from compare.families import FAMILIES, data_sets, networks
from compare.intended import IntendedDifference
from compare.jobs import Draw, Job
from compare.judges.common import WrongResultError
from compare.judges.points import JsonPointsJudge
from compare.outcomes import (
    Failure,
    FailureKind,
    Outcome,
    Result,
    find_change,
    find_failure,
    find_warning,
    judge_answer,
)
from compare.point_lists import Column, PointList, coordinate_columns
from compare.runner import JobRecord
from compare.versions import ROOT, SetupError, Version
from compare.worker_process import WorkerLostError, WorkerProcess

TO_DEGREES = routes.Route("EPSG:25832", "EPSG:4258", 9, 50)
RIGHT_LIST = """\
Rainfall in mm
id,Easting (m),N_m,direction
A,9.0000000000,49.6525429236,S
B,9.0000000000,50.5519323838,W
"""


def list_job(dialect):
    coordinates = np.array([[500_000.0, 5_500_000.0], [500_000.0, 5_600_000.0]])
    east, north = coordinate_columns(TO_DEGREES, ("Easting (m)", "N_m"), coordinates, decimals=3)
    columns = [Column("id", ["A", "B"]), east, north, Column("direction", ["S", "W"])]
    point_list = PointList("test", TO_DEGREES.options(), columns, titles=["Rainfall in mm"])
    content = point_list.write(dialect)
    return Job("a list", {"points": content}, Commands([]), point_list.judge(dialect, content, "result"))


def judged_list(text):
    return judge_answer(list_job(TextDialect()), Answer(Status.DONE, outputs={"result": text.encode()}))


def json_result(document):
    job = Job("a point", {}, Commands([]), JsonPointsJudge(("east", "north"), np.array([[1.0, 2.0]]), 1e-4))
    return judge_answer(job, Answer(Status.DONE, outputs={JSON_ANSWER: json.dumps(document).encode()}))


def bare_result(outcome):
    return Result(Answer(Status.DONE), outcome, "a cause")


@pytest.mark.parametrize("header", ["Easting (m)", "Easting (deg)", "Easting (°)"])
def test_a_right_list_may_have_its_unit_in_brackets_corrected(header):
    result = judged_list(RIGHT_LIST.replace("Easting (m)", header))
    assert result.outcome is Outcome.RIGHT, result.cause


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("49.6525429236", "49.6525429336", "row 3, column 3 is 49.6525429336"),
        ("50.5519323838", "-50.5519323838", "row 4, column 3 is -50.55"),
        ("50.5519323838", "", "no number"),
        ("50.5519323838", "nan", "no number"),
        ("N_m", "N_deg", "the column 'N_m' is now called 'N_deg'"),
        ("Easting (m)", "Longitude (deg)", "is now called"),
        ("Easting (m)", "Easting (ft)", "the unit is now the degree"),
        ("in mm", "in deg", "row 1, column 1"),
        (",W\n", ",E\n", "row 4, column 4"),
        (",W\n", "\n", "the number of cells in row 4"),
        ("B,9.0000000000,50.5519323838,W\n", "", "the number of rows"),
        ("\n", "\r\n", "line ends"),
    ],
)
def test_a_spoilt_list_is_wrong(old, new, cause):
    result = judged_list(RIGHT_LIST.replace(old, new))
    assert result.outcome is Outcome.WRONG
    assert cause in result.cause


@pytest.mark.parametrize("outputs", [{}, {"result": b"no workbook"}])
def test_a_missing_or_unreadable_result_is_wrong(outputs):
    assert judge_answer(list_job(WorkbookDialect()), Answer(Status.DONE, outputs=outputs)).outcome is Outcome.WRONG


@pytest.mark.parametrize("writer", [data_sets.geojson, data_sets.nas, data_sets.dxf, data_sets.wkt_table])
def test_a_data_set_that_was_not_moved_is_wrong(writer):
    data_set = writer(Draw(1, "test", 0), data_sets.NAS_ROUTES[0], "parcels")
    with pytest.raises(WrongResultError, match="feature 1"):
        data_set.judge.check(data_set.files)


def test_a_data_set_that_declares_another_datum_is_wrong():
    unmoved = routes.Route("EPSG:25832", "EPSG:25832", 9, 50)
    data_set = data_sets.geojson(Draw(1, "test", 0), unmoved, "parcels")
    data_set.judge.check(data_set.files)
    with pytest.raises(WrongResultError, match="the datum"):
        data_set.judge.check({data_set.name: data_set.files[data_set.name].replace(b"::25832", b"::32632")})


@pytest.mark.parametrize("points", [[], [{"east": 1.001, "north": 2}], [{"east": None, "north": 2}]])
def test_a_lost_or_shifted_json_point_is_wrong(points):
    assert json_result({"points": points}).outcome is Outcome.WRONG


def test_the_tolerance_of_a_network_follows_from_its_noise():
    one_step = [networks.Observation("dh", 0, 1, 1.0), networks.Observation("dh", 1, 2, 1.0)]
    line = networks.Network(np.array([[0.0], [1.0], [2.0]]), fixed=[0], rough=None, observations=one_step)
    assert networks.standard_deviations(line)[:, 0] == pytest.approx(networks.SIGMA["dh"] * np.sqrt([0, 1, 2]))


@pytest.mark.parametrize(
    ("tree", "release", "may_be_refused", "kind"),
    [
        (Outcome.RIGHT, Outcome.WRONG, False, None),
        (Outcome.REFUSED, Outcome.REFUSED, False, None),
        (Outcome.REFUSED, Outcome.RIGHT, True, None),
        (Outcome.REFUSED, Outcome.RIGHT, False, FailureKind.LOST_JOB),
        (Outcome.NOT_OFFERED, Outcome.RIGHT, True, FailureKind.LOST_JOB),
        (Outcome.WRONG, Outcome.WRONG, True, FailureKind.WRONG),
        (Outcome.CRASHED, Outcome.CRASHED, True, FailureKind.CRASH),
    ],
)
def test_what_fails_the_comparison(tree, release, may_be_refused, kind):
    job = replace(list_job(TextDialect()), may_be_refused=may_be_refused)
    releases = {"1.0.0": bare_result(release), "1.1.0": bare_result(Outcome.REFUSED)}
    failure = find_failure(job, bare_result(tree), releases)
    assert (failure and failure.kind) is kind


def test_a_lost_key_fails_but_a_new_key_or_fewer_notes_do_not():
    job = list_job(TextDialect())
    point = {"east": 1, "north": 2}
    releases = {"1.0.0": json_result({"points": [point | {"accuracy": None}], "remarks": [{"code": "x"}]})}
    wider = json_result({"points": [point | {"accuracy": 0.1, "status": "ok"}], "remarks": []})
    assert find_failure(job, wider, releases) is None
    failure = find_failure(job, json_result({"points": [point]}), releases)
    assert failure == Failure(FailureKind.LOST_KEY, "1.0.0 gave remarks, points[].accuracy")


def test_a_warning_fails_unless_it_is_true_of_the_job():
    job = list_job(TextDialect())
    tree = Result(Answer(Status.DONE, notes=["a note"], warnings=["nothing checks it"]), Outcome.RIGHT)
    assert find_warning(job, tree) == Failure(FailureKind.WARNING, "nothing checks it")
    assert find_warning(replace(job, fair_warnings=("nothing checks",)), tree) is None


@pytest.mark.parametrize(("note_counts", "exit_code"), [([0, 1, 4, None], 0), ([0, 2, 2, None], 1)])
def test_the_median_job_may_have_one_note(monkeypatch, note_counts, exit_code):
    records = [JobRecord("gsi", "gsi-0001", "a file", {}, "", [], Counter(), count) for count in note_counts]
    monkeypatch.setattr(command, "prepare_comparison", lambda options: None)
    monkeypatch.setattr(command, "run_jobs", lambda comparison, selection: records)
    assert command.run_comparison(command.parse_arguments([])) == exit_code


def test_same_as_notices_bytes_and_notes():
    before = Answer(Status.DONE, "note: 1 point", {"a.zip": zip_bytes({"a.csv": b"1.50"})})
    assert find_change(before, before) is None
    assert "a.zip/a.csv" in find_change(replace(before, outputs={"a.zip": zip_bytes({"a.csv": b"1.5"})}), before).cause
    assert "messages" in find_change(replace(before, message="note: one point"), before).cause
    assert "refused" in find_change(Answer(Status.REFUSED), before).cause


def test_same_as_passes_over_the_time_at_which_a_drawing_was_saved():
    def drawing(time, east):
        content = f"  9\n$ACADVER\n  1\nAC1024\n  9\n$TDUPDATE\n 40\n{time}\n 10\n{east}\n"
        return Answer(Status.DONE, outputs={"a.dxf": content.encode()})

    assert find_change(drawing(2461399.1, 5.0), drawing(2461399.2, 5.0)) is None
    assert find_change(drawing(2461399.1, 5.0), drawing(2461399.1, 5.1)) is not None


def test_an_intended_difference_excuses_no_wrong_result_and_is_reported_when_stale(capsys):
    used = IntendedDifference("gsi", "too long", "The reason.")
    stale = IntendedDifference("dxf", "", "An old reason.")
    failures = [Failure(FailureKind.LOST_JOB, "too long"), Failure(FailureKind.WRONG, "too long")]
    record = JobRecord("gsi", "gsi-0001", "a file", {}, "", failures, Counter())
    findings = report.collect_findings([record], [used, stale])
    assert findings.failures == [(record, failures[1])]
    report.print_intended(findings, [used, stale], is_full_run=True)
    assert "matches no job any more: An old reason." in capsys.readouterr().out


STAND_IN = """
import os, sys, time

def main():
    if "refuse" in sys.argv:
        sys.exit(1)
    if "admit" in sys.argv:
        print("error: unexpected ValueError", file=sys.stderr)
        sys.exit(1)
    if "raise" in sys.argv:
        raise ValueError("a fault")
    if "die" in sys.argv:
        os._exit(9)
    if "hang" in sys.argv:
        time.sleep(60)
"""


@pytest.fixture
def stand_in(tmp_path):
    """A worker for a package called passpunkt, whose command does what its argument says."""
    (tmp_path / "passpunkt").mkdir()
    (tmp_path / "passpunkt/__init__.py").write_text("class PasspunktError(Exception): pass")
    (tmp_path / "passpunkt/cli.py").write_text(STAND_IN)
    worker = WorkerProcess(Version("stand-in", tmp_path), job_seconds=2)
    yield worker
    worker.stop()


def test_a_worker_tells_a_crash_from_a_refusal(stand_in):
    statuses = [stand_in.run(Commands([[word]]), {}).status for word in ("work", "refuse", "admit", "raise")]
    assert statuses == [Status.DONE, Status.REFUSED, Status.CRASHED, Status.CRASHED]


@pytest.mark.parametrize(("word", "cause"), [("die", "exit code 9"), ("hang", "no answer within")])
def test_a_lost_worker_is_replaced(stand_in, word, cause):
    with pytest.raises(WorkerLostError, match=cause):
        stand_in.run(Commands([[word]]), {})
    assert stand_in.run(Commands([["work"]]), {}).status is Status.DONE


def test_a_worker_does_not_pass_the_installed_package_off_as_a_release(tmp_path):
    with pytest.raises(SetupError, match="was imported from"):
        WorkerProcess(Version("1.0.0", tmp_path)).run(Commands([]), {})


PRINT_DIGESTS = """
import sys
from compare.families import FAMILIES

for family in FAMILIES:
    if not family.name.startswith(("large", "deliveries", "data-sets")):
        print(*(family.make_job(int(sys.argv[1]), number).digest() for number in range(3)))
assert "passpunkt" not in sys.modules
"""


def test_jobs_depend_on_the_seed_alone():
    def digests(seed):
        run = subprocess.run([sys.executable, "-c", PRINT_DIGESTS, seed], cwd=ROOT, capture_output=True, check=True)
        return run.stdout.split()

    first = digests("1")
    assert first == digests("1")
    assert set(first).isdisjoint(digests("2"))


def test_only_the_worker_imports_passpunkt():
    sources = (ROOT / "compare").rglob("*.py")
    importers = [path.name for path in sources if re.search(r"(?m)^\s*(import|from) passpunkt", path.read_text())]
    assert importers == ["worker.py"]


def test_jobs_are_selected_by_family_or_name():
    gsi = next(family for family in FAMILIES if family.name == "gsi")
    assert command.select_jobs(["gsi-0007"], scale=1) == [(gsi, 7)]
    assert len(command.select_jobs(["gsi"], scale=2)) == 2 * gsi.count
    with pytest.raises(SetupError, match="neither a job nor"):
        command.select_jobs(["gis"], scale=1)


def test_without_the_history_it_skips_but_never_in_ci(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    monkeypatch.delenv("CI", raising=False)
    assert command.main([], repository=tmp_path) == 0
    assert "skipped" in capsys.readouterr().out
    monkeypatch.setenv("CI", "true")
    assert command.main([], repository=tmp_path) == 2
    assert "CI must not skip" in capsys.readouterr().err

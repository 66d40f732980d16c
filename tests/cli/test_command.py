"""The command as a process: pipes, exit codes, start-up and progress."""

import os
import pty
import re
import subprocess
import sys

import pytest

from harness import PASSPUNKT
from support import ANSWERS, CLEAN, EXAMPLES, FROM_TO, rows_of


def test_a_pipe_carries_results_and_nothing_else():
    run = subprocess.run([*PASSPUNKT, "transform", *FROM_TO], input=CLEAN, capture_output=True, check=True)
    assert rows_of(run.stdout)[1:] == ANSWERS
    assert re.fullmatch(rb"note: 3 points by series dhdn-gk3-gk4; .* \(DE\); worst accuracy 0.001 mm\n", run.stderr)


def test_help_loads_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "passpunkt", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "click" in loaded and not loaded & {"numpy", "scipy", "pyproj", "flask", "pyarrow", "matplotlib"}


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    command = [*PASSPUNKT, "transform", *FROM_TO, EXAMPLES / "points.csv"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    assert b"#] 100%, 3 points" in os.read(ours, 1000)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (("transform", "gone.csv", *FROM_TO), 2, "gone.csv"),
        (("transform", EXAMPLES / "points.csv", "--from", 31467), 2, "--to"),
        (("transform", EXAMPLES / "points.csv", "--from", 31467, "--to", 25832), 2, "different datums"),
        (("transform", EXAMPLES / "points.csv", "--from", 31468, "--to", 31467), 1, "line 2"),
        (("transform", EXAMPLES / "points.csv", *FROM_TO, "-o", "no/such/folder.csv"), 1, "no/such/folder.csv"),
        (("chain", "--case", "free", "--length", 10, "--link", 100, "--sigma", 0.001), 2, "link"),
    ],
)
def test_a_refusal_has_its_exit_code_and_names_its_cause(cli, arguments, code, cause):
    run = cli(*arguments, code=code)
    assert cause in run.err and not run.out


def test_a_zone_change_loads_nothing_that_only_vias_and_heights_need():
    command = [sys.executable, "-X", "importtime", "-m", "passpunkt", "transform", *FROM_TO]
    loaded = subprocess.run(command, input=CLEAN, capture_output=True, check=True).stderr.decode().split()
    assert "passpunkt.routing.planner" in loaded
    assert not {"passpunkt.vias.kinds", "passpunkt.numerics.fits", "passpunkt.numerics.mesh", "scipy", "flask"} & set(
        loaded
    )

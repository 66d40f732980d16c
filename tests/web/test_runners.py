"""Jobs in runners under real gunicorn: their limits, their clients and their temporary files. The data is synthetic."""

import os
import shutil
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import requests

import harness
import synthetic
from passpunkt.web.client_connection import ClientConnection
from passpunkt.web.job_clock import JobClock
from support import ANSWERS, CLEAN, DATA, rows_of

FILE_ROUTE = f"/v1/transform/file?{harness.ZONES}"


def fit_request(count, **options):
    """Return a request with one point and so many pass points, whose truth is a shift by 100 and 200."""
    random = np.random.default_rng(count)
    source = random.uniform(1000, 3000, (count, 2)).round(3)
    target = (source + np.array([100, 200]) + random.normal(0, 0.01, (count, 2))).round(3)
    names = "source_east", "source_north", "target_east", "target_north"
    pass_points = [dict(zip(names, row, strict=True)) for row in np.c_[source, target].tolist()]
    return {"model": "helmert", "pass_points": pass_points, "points": [{"east": 2000, "north": 2000}], **options}


@pytest.mark.parametrize("rows", [3, 400_000])
def test_a_client_that_closes_its_sending_half_gets_its_answer(server, tmp_path, rows):
    body = synthetic.write_rows(tmp_path / "in.csv", rows).read_bytes()
    head = f"POST {FILE_ROUTE} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        connection.sendall(head.encode() + body)
        connection.shutdown(socket.SHUT_WR)
        answer = connection.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 200 ")
    assert answer.partition(b"\r\n\r\n")[2] == requests.post(server.url + FILE_ROUTE, body).content


@pytest.mark.parametrize("wholly", [False, True])
def test_only_a_wholly_closed_connection_counts_as_closed(wholly):
    with socket.create_server(("127.0.0.1", 0)) as listener, socket.create_connection(listener.getsockname()) as theirs:
        with listener.accept()[0] as ours:
            client = ClientConnection(ours)
            assert not client.is_closed()
            theirs.close() if wholly else theirs.shutdown(socket.SHUT_WR)
            for _ in range(20):
                time.sleep(0.01)
                is_closed = client.is_closed()
        assert is_closed is wholly
        assert wholly or theirs.recv(10) == b""


def test_a_fit_sent_as_json_runs_in_a_runner_and_is_counted():
    with harness.service("--workers", 1) as server:
        worker = server.workers[0]
        before = worker.memory_info().rss
        answer = requests.post(f"{server.url}/v1/transform", json=fit_request(1000, residuals="collocation")).json()
        assert (answer["points"][0]["east"], answer["points"][0]["north"]) == pytest.approx((2100, 2200), abs=0.01)
        assert harness.peak_megabytes(worker.pid) - before / 1e6 < 30
        assert 'passpunkt_points_total{outcome="transformed"} 1.0' in requests.get(f"{server.url}/metrics").text


@pytest.mark.parametrize(
    ("setting", "value", "code"), [("JOB_SECONDS", 1, "limit-time"), ("JOB_MEMORY", 100 << 20, "limit-memory")]
)
def test_a_fit_sent_as_json_is_ended_at_a_limit(setting, value, code):
    with harness.service("--workers", 1, env=os.environ | {f"PASSPUNKT_{setting}": str(value)}) as server:
        # The largest collocation that the service takes needs several times either limit.
        answer = requests.post(f"{server.url}/v1/transform", json=fit_request(2000, residuals="collocation"))
        assert (answer.status_code, answer.json()["code"]) == (413, code)


def seconds_counted(pid, wall_seconds):
    """Return what a job clock counts for a process during so many seconds."""
    clock, end = JobClock(pid), time.monotonic() + wall_seconds
    while time.monotonic() < end:
        time.sleep(0.05)
        clock.seconds()
    return clock.seconds()


@pytest.fixture
def start_on_one_core():
    """Yield a function that starts Python code in a process of its own. All share one core."""
    processes = []

    def start(code, niceness=0):
        process = psutil.Popen([sys.executable, "-S", "-c", f"print(flush=True)\n{code}"], stdout=subprocess.PIPE)
        processes.append(process)
        process.stdout.readline()
        process.cpu_affinity([min(os.sched_getaffinity(0))])
        process.nice(min(process.nice() + niceness, 19))
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_a_job_is_not_charged_for_waiting_on_a_busy_machine(start_on_one_core):
    for _ in range(3):
        start_on_one_core("while True: pass")
    job = start_on_one_core("while True: pass", niceness=5)
    before = sum(job.cpu_times()[:2])
    counted = seconds_counted(job.pid, 1.5)
    assert counted == pytest.approx(sum(job.cpu_times()[:2]) - before, abs=0.05)
    assert counted < 0.75


def test_a_job_that_hangs_is_charged(start_on_one_core):
    job = start_on_one_core("import time; time.sleep(60)")
    while job.status() != psutil.STATUS_SLEEPING:
        time.sleep(0.01)
    assert seconds_counted(job.pid, 0.5) >= 0.5


def test_a_folder_for_temporary_files_that_cannot_be_written_is_named(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with harness.service("--workers", 1, env=os.environ | {"TMPDIR": str(scratch)}) as server:
        assert requests.post(server.url + FILE_ROUTE, CLEAN).status_code == 200
        # Root may write to a read-only folder, but not to one that has gone.
        shutil.rmtree(scratch)
        for answer in (requests.post(server.url + FILE_ROUTE, CLEAN), requests.get(f"{server.url}/readyz")):
            assert (answer.status_code, "TMPDIR" in answer.json()["detail"]) == (503, True)
        assert requests.get(f"{server.url}/healthz").status_code == 200
        scratch.mkdir()
        assert requests.get(f"{server.url}/readyz").status_code == 200
        assert rows_of(requests.post(server.url + FILE_ROUTE, CLEAN).content)[1:] == ANSWERS


def test_single_points_on_many_routes_leave_a_worker_small():
    with harness.service("--workers", 1) as server:
        before = server.workers[0].memory_info().rss
        subprocess.run([sys.executable, DATA / "inputs/service/routes.py", server.url], check=True)
        assert server.workers[0].memory_info().rss - before < 50e6

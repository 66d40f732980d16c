"""What only real gunicorn can show: uploads, signals, disks, metrics and logs."""

import contextlib
import http.client
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
import requests

import harness
from support import ANSWERS, CLEAN, rows_of

CSV = f"/v1/transform/csv?{harness.ZONES}"
GET = f"/v1/transform?{harness.ZONES}&east=3588014.385&north=5569241.722"
ROWS = CLEAN.split(b"\n", 1)[1]
LARGE = CLEAN + ROWS * 40_000


def start_post(server, header, data=b"", path=CSV):
    """Send the beginning of a POST over a raw socket, and return the socket."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=30)
    connection.sendall(f"POST {path} HTTP/1.1\r\nHost: test\r\n{header}\r\n\r\n".encode() + data)
    return connection


def read_response(connection):
    """Return the status, the media type and the body of a response, and close its connection."""
    with connection:
        answer = http.client.HTTPResponse(connection)
        answer.begin()
        return answer.status, answer.getheader("Content-Type"), answer.read()


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def temporary_files(server, folder):
    """Return the temporary files in a folder. Most have no names, so the workers' open files are searched too."""
    links = [f"/proc/{w.pid}/fd/{fd}" for w in server.workers for fd in os.listdir(f"/proc/{w.pid}/fd")]
    paths = []
    for link in links:
        # A worker may close the file meanwhile.
        with contextlib.suppress(FileNotFoundError):
            paths.append(os.readlink(link))
    return [path for path in paths if path.startswith(str(folder))] + os.listdir(folder)


def test_a_large_file_is_transformed_whether_chunked_or_not(server):
    for data in (LARGE, (LARGE[start : start + 70_001] for start in range(0, len(LARGE), 70_001))):
        assert rows_of(requests.post(server.url + CSV, data=data, timeout=60).content)[1:] == ANSWERS * 40_001


def test_a_bad_last_row_gives_no_partial_answer_and_an_early_one_reaches_the_client(server):
    for data, line in ((LARGE + b"x,1,2\n", 120_005), (CLEAN + b"x,1,2\n" * 30 + LARGE * 5, 5)):
        answer = requests.post(server.url + CSV, data=data, timeout=60)
        assert (answer.status_code, answer.json()["errors"][0]["line"]) == (422, line)


@pytest.mark.parametrize(
    ("header", "data"),
    [
        (f"Content-Length: {len(CLEAN) + 50}", CLEAN),
        ("Transfer-Encoding: chunked", b"%x\r\n%s\r\n" % (len(CLEAN), CLEAN)),
        ("Transfer-Encoding: chunked", b"ff\r\n" + CLEAN),
        ("Content-Length: many", CLEAN),
    ],
    ids=["short", "no last chunk", "inside a chunk", "malformed"],
)
def test_a_cut_off_upload_is_an_error(server, header, data):
    connection = start_post(server, header, data)
    connection.shutdown(socket.SHUT_WR)
    assert read_response(connection)[:2] == (400, "application/problem+json")


def test_a_declared_size_over_the_limit_is_refused_before_the_body(server):
    assert read_response(start_post(server, f"Content-Length: {3 << 30}"))[0] == 413


def test_it_listens_on_loopback(server):
    assert {connection.laddr.ip for connection in psutil.Process(server.process.pid).net_connections()} == {"127.0.0.1"}


def test_metrics_add_up_across_workers_with_bounded_labels(server):
    def count():
        text = requests.get(f"{server.url}/metrics", timeout=10).text
        assert "made-up" not in text
        match = re.search(r'requests_total\{method="GET",route="/v1/transform",status="200"\} (\S+)', text)
        return float(match[1]) if match else 0

    before = count()
    for number in range(40):
        requests.get(server.url + GET, timeout=10).raise_for_status()
        requests.get(f"{server.url}/made-up-{number}", timeout=10)
    assert count() == before + 40


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_worker_survives_stalled_clients_an_oversized_chunk_and_a_full_disk(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6_000_000, 6_000_000))

    limits = {"TMPDIR": str(tmp_path), "PASSPUNKT_BULK_JOBS": "2", "PASSPUNKT_MAX_JSON_BYTES": "100000"}
    with harness.service("--workers", 1, env=os.environ | limits, preexec_fn=small_disk) as server:
        stalled = [start_post(server, f"Content-Length: {2 * len(LARGE)}", LARGE) for _ in range(2)]
        wait_until(lambda: len(temporary_files(server, tmp_path)) == len(stalled))
        for path in ("/healthz", "/readyz", GET):
            assert requests.get(server.url + path, timeout=10).status_code == 200
        busy = requests.post(server.url + CSV, data=LARGE, timeout=30)
        assert (busy.status_code, busy.headers["Retry-After"]) == (503, "5")
        for connection in stalled:
            connection.close()
        wait_until(lambda: not temporary_files(server, tmp_path))

        header, chunk = "Content-Type: application/json\r\nTransfer-Encoding: chunked", b"30000\r\n" + b" " * 0x30000
        assert read_response(start_post(server, header, chunk, "/v1/transform"))[0] == 413

        assert requests.post(server.url + CSV, data=LARGE + ROWS * 40_000, timeout=30).status_code == 507
        assert not temporary_files(server, tmp_path)
        assert requests.post(server.url + CSV, data=LARGE, timeout=30).status_code == 200


def test_sigterm_lets_a_request_finish_and_logs_hold_no_coordinates(tmp_path):
    (spool := tmp_path / "spool").mkdir()
    environment = os.environ | {"TMPDIR": str(spool)}
    with (tmp_path / "log").open("w") as log, harness.service("--workers", 1, log=log, env=environment) as server:
        requests.get(server.url + GET, headers={"X-Request-ID": "mine-1"}, timeout=10)
        requests.get(server.url + GET.replace("east=3", "east="), headers={"X-Request-ID": 'a"b'}, timeout=10)
        read_response(start_post(server, "Content-Length: 0", path=f"{GET} 3588014.385"))
        connection = start_post(server, f"Content-Length: {len(LARGE) + len(ROWS)}", LARGE)
        wait_until(lambda: temporary_files(server, spool))
        server.process.send_signal(signal.SIGTERM)
        time.sleep(1.5)
        connection.sendall(ROWS)
        status, _, data = read_response(connection)
        assert status == 200 and rows_of(data)[1:] == ANSWERS * 40_002
        assert server.process.wait(30) == 0
    text = (tmp_path / "log").read_text()
    assert "mine-1" in [json.loads(line).get("request_id") for line in text.splitlines()]
    assert "588014" not in text


def test_schemathesis_finds_no_server_error_and_no_mismatch(server, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--checks", checks]
    command += ["--seed", "1", "--max-examples", "25", "--phases", "examples,coverage,fuzzing"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0 and re.search(r"\d{3,} generated, \d{3,} passed", run.stdout), run.stdout + run.stderr

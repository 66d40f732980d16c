"""`make soak`: two replicas behind real nginx, on loopback, under mixed load.

    python benchmarks/soak.py [SECONDS]

Every answer is checked against PROJ. A worker is killed after 40% of the time, and a replica after 60%.
Before that, a busy pair must still answer single points.
It needs Linux and nginx, and uses deploy/nginx.conf with only its addresses and log file replaced.
"""

import http.client
import io
import json
import os
import runpy
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyproj

import synthetic
from harness import MISSED, ZONES, Server, free_port, report, running, service

MAX_REQUESTS = 100_000
"""For each client."""
SIZES = {"GET": 1, "JSON": 1000, "CSV": 100_000}
EAST, NORTH = synthetic.zone_points(2 * SIZES["CSV"])
KNOWN = np.transpose(pyproj.Transformer.from_crs(31467, 31468, always_xy=True).transform(EAST, NORTH))
POINTS = list(zip(range(len(EAST)), EAST.tolist(), NORTH.tolist(), strict=True))
LINES = [f"{name},{east},{north}\n" for name, east, north in POINTS]


def ask(connection: http.client.HTTPConnection, kind: str, first: int) -> tuple[str, float]:
    """`right`, `wrong`, or how it failed; and the seconds that it took."""
    rows = slice(first, first + SIZES[kind])
    if kind == "GET":
        request = "GET", f"/v1/transform?{ZONES}&east={EAST[first]}&north={NORTH[first]}&id={first}", None, {}
    elif kind == "JSON":
        points = [{"id": name, "east": east, "north": north} for name, east, north in POINTS[rows]]
        body = json.dumps({"source": 31467, "target": 31468, "points": points})
        request = "POST", "/v1/transform", body, {"Content-Type": "application/json"}
    else:
        request = "POST", f"/v1/transform/csv?{ZONES}", "id,east,north\n" + "".join(LINES[rows]), {}
    start = time.perf_counter()
    try:
        connection.request(*request)
        answer = connection.getresponse()
        data, seconds = answer.read(), time.perf_counter() - start
    except (OSError, http.client.HTTPException) as error:
        connection.close()
        return type(error).__name__, time.perf_counter() - start
    if answer.status != 200:
        return f"status {answer.status}", seconds
    try:
        if kind == "CSV":
            got = np.loadtxt(io.BytesIO(data), delimiter=",", skiprows=1)
        else:
            got = np.array([[one["id"], one["east"], one["north"]] for one in json.loads(data)["points"]], float)
    except ValueError:
        return "wrong", seconds
    wanted = np.c_[np.arange(rows.start, rows.stop), KNOWN[rows]]
    right = got.shape == wanted.shape and np.abs(got - wanted).max() < (5.1e-5 if kind == "CSV" else 1e-6)
    return "right" if right else "wrong", seconds


def client(proxy: Server, kind: str, seed: int, end: float) -> list[tuple[str, str, float]]:
    connection, random, log = proxy.connect(30), np.random.default_rng(seed), []
    while time.monotonic() < end and len(log) < MAX_REQUESTS:
        log.append((kind, *ask(connection, kind, int(random.integers(SIZES["CSV"])))))
    return log


def nginx(folder: Path, replicas: list[Server]):
    port, text = free_port(), (Path(__file__).parents[1] / "deploy/nginx.conf").read_text()
    addresses = {"one:8000": replicas[0].port, "two:8000": replicas[1].port, "8080": port}
    for address, number in addresses.items():
        text = text.replace(address, f"127.0.0.1:{number}")
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    user = "user root;" if os.getuid() == 0 else ""
    text = text.replace("/dev/stdout", str(folder / "access.log"))
    (folder / "nginx.conf").write_text(f"{user} daemon off; pid {folder}/pid; events {{}} http {{ {paths}\n{text} }}")
    return running([shutil.which("nginx") or "/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"], port)


def busy_is_not_dead(folder: Path) -> None:
    """Both replicas have their one bulk job taken by a stalled upload. Only further uploads are refused."""
    settings = {"env": os.environ | {"PASSPUNKT_BULK_JOBS": "1"}}
    with (
        service("--workers", 1, **settings) as one,
        service("--workers", 1, **settings) as two,
        nginx(folder, [one, two]) as proxy,
    ):
        stalled = [replica.connect() for replica in (one, two)]
        for connection in stalled:
            connection.request("POST", f"/v1/transform/csv?{ZONES}", "id,east,north\n", {"Content-Length": "9000000"})
        time.sleep(0.5)
        uploads = Counter(ask(proxy.connect(30), "CSV", 0)[0] for _ in range(12))
        points = Counter(ask(proxy.connect(30), "GET", first)[0] for first in range(12))
        for connection in stalled:
            connection.close()
    report("Uploads to a busy pair that get its 503", uploads["status 503"], "", str(dict(uploads)), least=12)
    report("Single points answered after them", points["right"], "", str(dict(points)), least=12)


def probes_under_strain(folder: Path) -> None:
    """One worker gets two dozen small workbooks at once, while as many uploads stall."""
    make = runpy.run_path(str(Path(__file__).parents[1] / "tests/data/inputs/limits/make.py"))
    book, path = Path(make["workbook"](str(folder / "a.xlsx"), 10_000)).read_bytes(), f"/v1/transform/file?{ZONES}"
    with service("--workers", 1) as server, ThreadPoolExecutor(26) as pool:

        def send() -> int:
            (connection := server.connect()).request("POST", path, book)
            return connection.getresponse().status

        for connection in (stalled := [server.connect() for _ in range(24)]):
            connection.request("POST", path, b"id", {"Content-Length": "5000"})
        jobs, slowest, most, worker = [pool.submit(send) for _ in range(26)], 0.0, 0, server.workers[0]
        while not all(job.done() for job in jobs):
            start = time.perf_counter()
            (probe := server.connect()).request("GET", "/healthz")
            probe.getresponse().read()
            slowest = max(slowest, time.perf_counter() - start, ask(probe, "GET", 0)[1])
            with suppress(psutil.Error):
                most = max(most, sum(one.memory_full_info().pss for one in (worker, *worker.children(True))))
            time.sleep(0.1)
        for connection in stalled:
            connection.close()
    report("Small heavy jobs that were served", sum(job.result() == 200 for job in jobs), "", least=26)
    report("Slowest probe or single point meanwhile", slowest, "s", most=1)
    report("Memory of the worker and its runners", most / 1e6, "MB", most=1000)


def main(seconds: float) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        service("--workers", 2) as lasting,
        service("--workers", 2) as doomed,
        nginx(Path(folder), [lasting, doomed]) as proxy,
        ThreadPoolExecutor(8) as pool,
    ):
        start, kinds = time.monotonic(), ["GET"] * 4 + ["JSON"] * 2 + ["CSV"] * 2
        clients = [pool.submit(client, proxy, kind, seed, start + seconds) for seed, kind in enumerate(kinds)]
        memory = []
        for tick in range(1, 101):
            time.sleep(max(start + seconds * tick / 100 - time.monotonic(), 0))
            if tick == 40:
                doomed.workers[0].kill()
            elif tick == 60:
                report("Workers of the replica, after one was killed", len(doomed.workers), "", least=2)
                mapped = [Path(one.path).parent for one in doomed.workers[0].memory_maps()]
                os.killpg(doomed.process.pid, signal.SIGKILL)
                shutil.rmtree(next(path for path in mapped if path.name.startswith("passpunkt-metrics-")))
            memory.append(sum(worker.memory_info().rss for worker in lasting.workers) / 1e6)
        log = [entry for one in clients for entry in one.result()]

    outcomes, times = Counter(outcome for _, outcome, _ in log), defaultdict(list)
    for kind, _, taken in log:
        times[kind].append(taken)
    report("Right answers", outcomes.pop("right", 0), "", least=100)
    report("Wrong or silently shortened answers", outcomes.pop("wrong", 0), "", most=0)
    report("Failed requests", outcomes.total(), "", str(dict(outcomes)) if outcomes else "")
    for kind, taken in times.items():
        p50, p99 = np.percentile(taken, [50, 99]) * 1000
        report(f"{kind} of {SIZES[kind]:,}, p50", p50, "ms", f"p99 {p99:.0f} ms; {len(taken):,} requests")
    # The load on this replica doubles when the other dies. A leak shows in the troughs between jobs.
    early, late = min(memory[20:40]), min(memory[80:])
    by_tenths = " ".join(f"{value:.0f}" for value in memory[9::10])
    report("Least memory in the last fifth, against the second", late / early, "times", f"MB: {by_tenths}", most=1.1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        busy_is_not_dead(Path(scratch))
        probes_under_strain(Path(scratch))
    main(min(float(sys.argv[1]), 600) if sys.argv[1:] else 120)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)

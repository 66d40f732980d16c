"""`make bench`: each job beside its peer, in one run. Name some of the parts to run only those.

It needs Linux, curl, and Debian's proj-bin and gdal-bin; the Finnish, NAS and railway lines need the
public data in ../shared. A line whose peer or data is absent says so.
"""

import compileall
import json
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pyproj

import passpunkt
import synthetic
from data_sets import data_sets
from harness import (
    MISSED,
    PASSPUNKT,
    SHARED,
    ZONES,
    Server,
    best_times,
    free_port,
    peak_megabytes,
    report,
    run_command,
    running,
    service,
)
from passpunkt import Transformer
from routes import pipeline_by, routes

MILLION = 1_000_000
TRANSFORM = [*PASSPUNKT, "transform", "--from", "EPSG:31467", "--to", "EPSG:31468"]


POLARS = """
import sys, polars as pl, pyproj
rows = pl.read_csv(sys.argv[1], schema_overrides={"id": pl.String})
moved = pyproj.Transformer.from_crs(31467, 31468, always_xy=True).transform(*rows["east", "north"].to_numpy().T)
rows.with_columns(east=moved[0], north=moved[1]).write_csv(sys.argv[2], float_precision=4)
"""


BY_GRID = ["--from", "EPSG:31467", "--to", "EPSG:25832", "--via", "BETA2007"]
POLARS_BY_GRID = POLARS.replace("from_crs(31467, 31468, always_xy=True)", f"from_pipeline({pipeline_by('BETA2007')!r})")


def versus(job: str, ours: float, peer: float, copy: float, least: float) -> None:
    detail = f"{ours * 1000:.0f} against {peer * 1000:.0f} ns a point; {ours / copy:.0f} times a plain copy"
    report(job, peer / ours, "times", detail, least)


def plain_copy(east: np.ndarray, north: np.ndarray) -> Callable[[], object]:
    return lambda: (east.copy(), north.copy())


def points_in(corners: np.ndarray, by_area: bool) -> np.ndarray:
    """A million random points in triangles, as rows of each coordinate."""
    random = np.random.default_rng(0)
    sides = corners[:, 1:, :2] - corners[:, :1, :2]
    weights = np.abs(np.linalg.det(sides)) if by_area else np.ones(len(corners))
    chosen = corners[random.choice(len(corners), MILLION, p=weights / weights.sum())]
    return (chosen * random.dirichlet([1, 1, 1], MILLION)[..., None]).sum(axis=1).T.copy()


def engines(folder: Path) -> None:
    east, north = synthetic.zone_points(MILLION)
    ours, peer = Transformer(31467, 31468), pyproj.Transformer.from_crs(31467, 31468, always_xy=True)
    versus(
        "Zone change against pyproj",
        *best_times(lambda: ours.transform(east, north), lambda: peer.transform(east, north), plain_copy(east, north)),
        30,
    )
    singles = list(zip(east[:20_000].tolist(), north[:20_000].tolist(), strict=True))
    own, theirs = best_times(*(lambda one=one: [one.transform(*point) for point in singles] for one in (ours, peer)))
    report("One point from Python, over pyproj's time", own / theirs, "times", f"{own * 50:.1f} µs", most=3)

    begun = time.perf_counter()
    Transformer(25832, 25833).transform(700_000, 5_700_000)
    report("Fit a series on first use, over all of UTM zone 32", time.perf_counter() - begun, "s", most=0.2)
    path = SHARED / "public/finland/fi_nls_ykj_etrs35fin.json"
    if not path.exists():
        return print("Finnish triangulation: skipped, as ../shared is absent")
    content = json.loads(path.read_text())
    corners = np.array(content["vertices"])[content["triangles"]]
    # West of Åland the eastings lose their zone number, and the plausibility check refuses them.
    points = points_in(corners[corners[..., 0].min(axis=1) >= 3_000_000], by_area=True)
    peer = pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={path}")
    for way, (x, y) in (("forward", points[:2]), ("inverse", points[2:])):
        ours = Transformer(via=path, inverse=way == "inverse")
        jobs = partial(ours.transform, x, y), partial(peer.transform, x, y, direction=way.upper()), plain_copy(x, y)
        times = best_times(*jobs)
        versus(f"Finnish triangulation, {way}, against tinshift", *times, 20)
    return None


def meshes(folder: Path) -> None:
    seconds, jobs = {}, []
    for count, uneven in ((600, False), (2000, False), (25_000, True)):
        source, target = synthetic.pass_points(count, uneven)
        listed, table = synthetic.write_pass_points(folder / f"{count}.csv", source, target), folder / f"{count}.json"
        seconds[count], peak = run_command(
            *PASSPUNKT, "tables", "mesh", listed, "--from", 31467, "--to", 31467, "-o", table
        )
        content = json.loads(table.read_text())
        vertices = np.transpose([content["vertices"]["east"], content["vertices"]["north"]])
        # Points crowd where pass points do, which is the hard case.
        east, north = points_in(vertices[content["triangles"]], by_area=False)
        jobs.append(lambda mesh=Transformer(via=table), x=east, y=north: mesh.transform(x, y))  # noqa: B008
    report("Build a mesh of 2,000 pass points", seconds[2000], "s", most=10)
    report(
        "Build one of 25,000, against that",
        seconds[25_000] / seconds[2000],
        "times",
        f"{seconds[25_000]:.1f} s",
        most=15,
    )
    report("  its peak memory", peak, "MB", most=2000)
    small, large = best_times(jobs[0], jobs[2])
    report(
        "A point through 25,000 uneven pass points, against 600",
        large / small,
        "times",
        f"{large * 1000:.0f} against {small * 1000:.0f} ns",
        most=3,
    )


def post_file(server: Server, path: Path, output: Path, query: str = "") -> float:
    url = f"{server.url}/v1/transform/csv?{ZONES}{query}"
    return run_command(
        "curl", "--fail", "--noproxy", "*", "-X", "POST", "-H", "Content-Type: text/csv", "-T", path, url, "-o", output
    )[0]


def files(folder: Path) -> None:
    clean, german, plain = (
        synthetic.write_rows(folder / dialect, 5 * MILLION, dialect) for dialect in ("clean", "german", "cs2cs")
    )
    out = folder / "out"
    with service() as server:
        jobs = [lambda path=path: run_command(*TRANSFORM, path, "-o", out) for path in (clean, german)]
        jobs.append(lambda: post_file(server, clean, out))
        jobs.append(lambda: run_command(sys.executable, "-c", POLARS, clean, out))
        jobs.append(lambda: run_command("dd", f"if={clean}", f"of={out}", "bs=1M", "conv=fsync"))
        ours, in_german, over_http, polars, copy = best_times(*jobs, rounds=3)
    detail = f"{ours:.2f} against {polars:.2f} s; {ours / copy:.0f} times a plain copy"
    report("Command line, 5 million rows, against Polars and pyproj", polars / ours, "times", detail, 3)
    own, theirs = best_times(
        lambda: run_command(*PASSPUNKT, "transform", clean, *BY_GRID, "-o", out),
        lambda: run_command(sys.executable, "-c", POLARS_BY_GRID, clean, out),
        rounds=3,
    )
    report("The same by BETA2007", theirs / own, "times", f"{own:.2f} against {theirs:.2f} s", 3)
    if shutil.which("cs2cs"):
        peer = run_command("sh", "-c", 'cs2cs -d 4 EPSG:31467 EPSG:31468 "$0" > "$1"', plain, out)[0]
        report("The zone change, against cs2cs", peer / ours, "times", f"{ours:.2f} against {peer:.1f} s", 12)
    else:
        print("cs2cs: skipped; install proj-bin")
    report("The German dialect, against the clean file's time", in_german / ours, "times", f"{in_german:.2f} s", most=2)
    report("The clean file over HTTP, against the same", over_http / ours, "times", f"{over_http:.2f} s", most=1.5)


def start(folder: Path) -> None:
    """An installed package has its bytecode."""
    compileall.compile_dir(Path(passpunkt.__file__).parent, quiet=1)
    three = synthetic.write_rows(folder / "three.csv", 3)
    commands = [*TRANSFORM, three], [sys.executable, "-c", "import numpy, pyproj"], [*PASSPUNKT, "--help"]
    jobs = (lambda command=command: subprocess.run(command, capture_output=True, check=True) for command in commands)
    ours, peer, helping = best_times(*jobs, rounds=15)
    report("A three-row file, over importing NumPy and pyproj", ours / peer, "times", f"{ours:.2f} s", most=1.6)
    report("passpunkt --help", helping, "s", most=0.3)
    for source, target in (("31467", "25832"), ("7912", "31467+7837"), ("4230", "4326")):
        listing = [*PASSPUNKT, "vias", "--from", source, "--to", target]
        (seconds,) = best_times(lambda listing=listing: subprocess.run(listing, capture_output=True, check=True))
        report(f"Listing the routes from {source} to {target}", seconds, "s", most=2)
    venv.create(folder / "venv", with_pip=True)
    subprocess.run([folder / "venv/bin/pip", "install", Path(__file__).parents[1]], capture_output=True, check=True)
    size = sum(path.stat().st_size for path in (folder / "venv").rglob("*") if path.is_file() and not path.is_symlink())
    report("Installed size, with pip and all dependencies", size / 1e6, "MB", most=470)


def load(folder: Path) -> None:
    """Sixteen clients send the largest JSON that is allowed, all at once."""
    east, north = synthetic.zone_points(500_000)
    points = [
        {"id": f"{row:075}", "east": e, "north": n}
        for row, (e, n) in enumerate(zip(east.tolist(), north.tolist(), strict=True))
    ]
    body = json.dumps({"source": "EPSG:31467", "target": "EPSG:31468", "points": points}).encode()

    def post(_: int) -> int:
        connection = server.connect(300)
        connection.request("POST", "/v1/transform", body, {"Content-Type": "application/json"})
        answer = connection.getresponse()
        while answer.read(1 << 20):
            pass
        return answer.status

    with service("--workers", 1) as server, ThreadPoolExecutor(16) as clients:
        served = list(clients.map(post, range(16))).count(200)
        detail = f"{len(body) / 2**20:.0f} MiB each"
        report(
            "A worker's peak memory under 16 large requests",
            peak_megabytes(server.workers[0].pid),
            "MB",
            detail,
            most=1000,
        )
    report("  of which were served", served, "", least=16)


def memory(folder: Path) -> None:
    for dialect, label in (("clean", "good"), ("swapped", "all bad")):
        peaks: dict[str, list[float]] = {"command line": [], "HTTP": []}
        for count in (MILLION, 10 * MILLION):
            path = synthetic.write_rows(folder / "rows", count, dialect)
            peaks["command line"].append(run_command(*TRANSFORM, path, "--on-error", "flag", "-o", folder / "out")[1])
            with service("--workers", 1) as server:
                post_file(server, path, folder / "out", "&on_error=flag")
                peaks["HTTP"].append(peak_megabytes(server.workers[0].pid))
        for interface, (small, large) in peaks.items():
            report(f"Peak memory, 10 million rows, {label}, {interface}", large, "MB", most=400)
            report("  against 1 million", large / small, "times", most=1.3)


def requests(folder: Path) -> None:
    east, north = synthetic.zone_points(10_000)
    points = [
        {"id": str(row), "east": e, "north": n}
        for row, (e, n) in enumerate(zip(east.tolist(), north.tolist(), strict=True))
    ]
    batch = {"source": "EPSG:31467", "target": "EPSG:31468", "points": points}
    source, target = synthetic.pass_points(200)
    columns = ("source_east", "source_north", "target_east", "target_north")
    own = [
        dict(zip(columns, (a.imag, a.real, b.imag, b.real), strict=True))
        for a, b in zip(source.tolist(), target.tolist(), strict=True)
    ]

    def calls(server: Server, count: int, body: dict | None = None):
        data = body and json.dumps(body)
        paths = [f"/v1/transform?{ZONES}&east={point['east']}&north={point['north']}" for point in points[:count]]

        def job() -> None:
            connection = server.connect()
            for path in paths:
                connection.request(
                    *(
                        ("POST", "/v1/transform", data.encode(), {"Content-Type": "application/json"})
                        if data
                        else ("GET", path)
                    )
                )
                answer = connection.getresponse()
                if not answer.read() or answer.status != 200:
                    raise RuntimeError(f"status {answer.status}")
            connection.close()

        return job

    port = free_port()
    peer_command = [
        sys.executable,
        "-m",
        "gunicorn",
        "-k",
        "gthread",
        "--threads",
        24,
        "--preload",
        "-b",
        f"127.0.0.1:{port}",
        "plain_app:app",
    ]
    with service("--workers", 1) as server, running(peer_command, port, cwd=Path(__file__).parent) as plain:
        ours, peer = best_times(calls(server, 5, batch), calls(plain, 5, batch))
        report(
            "JSON batch of 10,000 against plain Flask",
            peer / ours,
            "times",
            f"{ours * 200:.0f} against {peer * 200:.0f} ms",
            3,
        )
        ours, peer = best_times(calls(server, 1000), calls(plain, 1000), rounds=7)
        report(
            "One point by GET against plain Flask",
            peer / ours,
            "times",
            f"{1000 / ours:.0f} against {1000 / peer:.0f} a second",
            0.8,
        )
        begun = time.perf_counter()
        calls(
            server, 1, {"pass_points": own, "points": [{"east": synthetic.ORIGIN.imag, "north": synthetic.ORIGIN.real}]}
        )()
        report("A request with 200 pass points", time.perf_counter() - begun, "s", most=1)


def workshop(folder: Path) -> None:
    railway = SHARED / "public/gama/railway-survey.gkf"
    if railway.exists():
        report(
            "Adjust the railway survey, with all ellipses",
            run_command(*PASSPUNKT, "adjust", railway, "--json")[0],
            "s",
            most=5,
        )
    else:
        print("Railway survey: skipped, as ../shared is absent")
    (folder / "grid.gkf").write_text(synthetic.grid_network(100)[0])
    seconds, peak = run_command(*PASSPUNKT, "adjust", folder / "grid.gkf", "--json")
    report("Adjust 10,000 points without starting coordinates", seconds, "s", most=60)
    report("  its peak memory", peak, "MB", most=2000)
    fields, true = synthetic.fields(25, 40, 0.01)
    paths = [synthetic.write_points(folder / f"{name}.csv", points) for name, points in fields.items()]
    fixed = synthetic.write_points(folder / "fixed.csv", dict(list(true.items())[::97]))
    report(
        "Join 1,000 fields from their files",
        run_command(*PASSPUNKT, "join", *paths, "--fixed", fixed, "--json")[0],
        "s",
        most=10,
    )


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (engines, routes, meshes, files, start, memory, data_sets, requests, load, workshop)
    }
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)

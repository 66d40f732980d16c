"""`make bench`: each job beside its peer, in one run. Name some of the parts to run only those.

It needs Linux, curl, and `cs2cs` from Debian's proj-bin; the Finnish and railway lines need the
public data in ../shared. A line whose peer or data is absent says so.
"""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyproj

import synthetic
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

MILLION = 1_000_000
TRANSFORM = [*PASSPUNKT, "transform", "--from", "EPSG:31467", "--to", "EPSG:31468"]


def versus(job: str, ours: float, peer: float, least: float) -> None:
    report(job, peer / ours, "times", f"{ours * 1000:.0f} against {peer * 1000:.0f} ns a point", least)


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
        *best_times(lambda: ours.transform(east, north), lambda: peer.transform(east, north)),
        10,
    )

    start = time.perf_counter()
    Transformer(25832, 25833).transform(700_000, 5_700_000)
    report("Fit a series on first use, over all of UTM zone 32", time.perf_counter() - start, "s", most=0.2)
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
        times = best_times(lambda: ours.transform(x, y), lambda: peer.transform(x, y, direction=way.upper()))  # noqa: B023
        versus(f"Finnish triangulation, {way}, against tinshift", *times, 5)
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
        ours, in_german, over_http = best_times(*jobs, lambda: post_file(server, clean, out), rounds=3)
    if shutil.which("cs2cs"):
        peer = run_command("sh", "-c", 'cs2cs -d 4 EPSG:31467 EPSG:31468 "$0" > "$1"', plain, out)[0]
        report(
            "Command line, 5 million rows, against cs2cs", peer / ours, "times", f"{ours:.2f} against {peer:.1f} s", 4
        )
    else:
        print(f"Command line, 5 million rows: {ours:.2f} s; install proj-bin for the peer")
    report("The German dialect, against the clean file's time", in_german / ours, "times", f"{in_german:.2f} s", most=2)
    report("The clean file over HTTP, against the same", over_http / ours, "times", f"{over_http:.2f} s", most=1.5)
    report("passpunkt --help", best_times(lambda: run_command(*PASSPUNKT, "--help"))[0], "s", most=0.3)


def memory(folder: Path) -> None:
    for dialect, label in (("clean", "good"), ("swapped", "all bad")):
        peaks: dict[str, list[float]] = {"command line": [], "HTTP": []}
        for count in (MILLION, 10 * MILLION):
            path = synthetic.write_rows(folder / "rows", count, dialect)
            peaks["command line"].append(run_command(*TRANSFORM, path, "--on-error", "flag", "-o", folder / "out")[1])
            with service("--workers", 1) as server:
                post_file(server, path, folder / "out", "&on_error=flag")
                peaks["HTTP"].append(peak_megabytes(server.workers[0].pid))
        for door, (small, large) in peaks.items():
            report(f"Peak memory, 10 million rows, {label}, {door}", large, "MB", most=400)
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
        start = time.perf_counter()
        calls(
            server, 1, {"pass_points": own, "points": [{"east": synthetic.ORIGIN.imag, "north": synthetic.ORIGIN.real}]}
        )()
        report("A request with 200 pass points", time.perf_counter() - start, "s", most=1)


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
    parts = {part.__name__: part for part in (engines, meshes, files, memory, requests, workshop)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)

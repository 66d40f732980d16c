"""Fits and meshes through sound, synthetic pass points, from the least number of them to the limit.

A fit whose result the manual defines must equal the least-squares solution. A collocation and a mesh must come as near
to the simulation's truth as the noise and the spacing of the pass points allow.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from compare import least_squares
from compare.calls import Commands, Options, Request, TransformArrays, json_bytes
from compare.dialects import TextDialect
from compare.interfaces import command_options, transform_command
from compare.jobs import Draw, Job
from compare.judges.points import JsonPointsJudge
from compare.point_lists import Column, PointList, decimal_cells
from compare.routes import PLANE_TOLERANCE
from compare.sites import OLD_TO_NEW, Site, simulate_site

AXES = ("east", "north", "height")
NEW_POINTS = 12
LEAST_SQUARES = {
    "helmert": least_squares.fit_similarity,
    "rigid": least_squares.fit_rigid,
    "affine": least_squares.fit_affine,
    "helmert3d": least_squares.fit_similarity,
    "height-shift": least_squares.fit_height_shift,
    "height-plane": least_squares.fit_height_plane,
}
LEAST_POINTS = {
    "helmert": 2,
    "rigid": 2,
    "affine": 3,
    "helmert3d": 3,
    "height-shift": 1,
    "height-plane": 3,
    "height-surface": 3,
}


class Method(NamedTuple):
    model: str
    residuals: str | None


METHODS = [
    *(Method(model, residuals) for residuals in ("none", "distance", "collocation") for model in LEAST_SQUARES),
    Method("height-surface", None),
]
# The numbers of methods and of sizes have no common divisor, so counting through both meets every pair.
FIT_SIZES = ["least", "least + 1", (5, 9), (10, 30), (31, 149), (150, 150), (151, 151), (152, 600)]
LARGE_FIT_SIZES = [1000, 1001, 2000, 2001, 5000, 5001]
MESH_SIZES = [(3, 3), (4, 4), (5, 9), (10, 30), (31, 149), (150, 150), (151, 151), (152, 600), (10, 60)]
LARGE_MESH_SIZES = [1000, 1001, 2001, 5000]
MESH_METHODS = ["auto", "linear", "blass", "collocation"]


@dataclass(frozen=True)
class Task:
    """Points that are to go through a site's pass points, before an interface is chosen."""

    site: Site
    options: Options
    """Those that make the table."""
    points: np.ndarray
    truth: np.ndarray
    tolerance: np.ndarray
    """One row for each point, and one column."""
    since: str

    @property
    def axes(self) -> tuple[str, ...]:
        return AXES[: self.points.shape[1]]

    @property
    def is_mesh(self) -> bool:
        return "model" not in self.options

    def describe(self, interface: str) -> str:
        settings = " ".join(command_options(self.options))
        return f"{'mesh' if self.is_mesh else 'fit'} {settings}; {self.site}; {interface}"


def _pass_point_records(task: Task) -> list[dict[str, object]]:
    """Return the pass points under the manual's names. Benchmarks have one position and two heights."""
    names = [f"{side}_{axis}" for side in ("source", "target") for axis in task.axes]
    rows = np.hstack([task.site.source, task.site.target])
    if task.options.get("model", "").startswith("height"):
        names = ["east", "north", "source_height", "target_height"]
        rows = rows[:, [0, 1, 2, 5]]
    return [{"id": f"P{number}"} | dict(zip(names, row, strict=True)) for number, row in enumerate(rows.tolist(), 1)]


def _pass_point_file(task: Task) -> bytes:
    records = _pass_point_records(task)
    lines = ["# Synthetic pass points", ",".join(records[0])]
    for point_id, *values in (record.values() for record in records):
        lines.append(",".join([point_id, *(f"{value:.4f}" for value in values)]))
    return "\n".join([*lines, ""]).encode()


def _file_job(task: Task, interface: str) -> Job:
    columns = [Column("id", [f"G{number}" for number in range(1, len(task.points) + 1)])]
    for axis, name in enumerate(task.axes):
        columns.append(Column(name, decimal_cells(task.points[:, axis], 3), task.truth[:, axis], task.tolerance[:, 0]))
    point_list = PointList("new points", task.options, columns)
    content = point_list.write(TextDialect())
    inputs = {"points.csv": content, "pass-points.csv": _pass_point_file(task)}

    since = max(task.since, "1.1.0")
    if interface == "table":
        make_table = ["tables", "mesh" if task.is_mesh else "fit", "pass-points.csv", "-o", "site.json"]
        use_table = transform_command("points.csv", "result.csv", {"via": "site.json"})
        call = Commands([make_table + command_options(task.options), *use_table.runs])
        since = task.since
    elif interface == "form":
        parts = {"pass_points": "pass-points.csv", "file": "points.csv"}
        call = Request("POST", "/v1/transform/file", task.options, form_files=parts, output="result.csv")
    else:
        call = transform_command("points.csv", "result.csv", task.options | {"pass_points": "pass-points.csv"})
    return Job(task.describe(interface), inputs, call, point_list.judge(TextDialect(), content, "result.csv"), since)


def _json_job(task: Task) -> Job:
    points = [dict(zip(task.axes, row, strict=True)) for row in task.points.tolist()]
    body = task.options | {"pass_points": _pass_point_records(task), "points": points}
    call = Request("POST", "/v1/transform", body_file="request.json", content_type="application/json")
    judge = JsonPointsJudge(task.axes, task.truth, task.tolerance)
    return Job(task.describe("json"), {"request.json": json_bytes(body)}, call, judge, task.since)


def _python_job(task: Task) -> Job:
    inputs = {"arguments.json": json_bytes(task.points.T.tolist()), "pass-points.csv": _pass_point_file(task)}
    call = TransformArrays("arguments.json", {}, fit_options={"old": "pass-points.csv"} | task.options)
    return Job(
        task.describe("python"), inputs, call, JsonPointsJudge(task.axes, task.truth, task.tolerance), task.since
    )


def _fair_warnings(task: Task) -> tuple[str, ...]:
    """Return words of the warnings that are true of a task: its pass points are too few, or do not follow its model."""
    words = []
    count = len(task.site.source)
    if not task.is_mesh and count == LEAST_POINTS[task.options["model"]]:
        words.append("nothing checks the transformation")
    if count == 2:
        words.append("the pass points lie in line")
    if not task.is_mesh and task.site.distortion.amplitudes.any():
        words += ["the pass points disagree", "suspect pass points"]
    return tuple(words)


def _job_through(task: Task, interface: str) -> Job:
    if interface == "json":
        job = _json_job(task)
    elif interface == "python":
        job = _python_job(task)
    else:
        job = _file_job(task, interface)
    return replace(job, fair_warnings=_fair_warnings(task))


def _fit_job(draw: Draw, method: Method, count: int, interfaces: dict[str, float]) -> Job:
    options = {name: value for name, value in method._asdict().items() if value is not None}
    route = None
    if method in (Method("helmert", "collocation"), Method("affine", "collocation")) and draw.chance(0.5):
        route = OLD_TO_NEW
        options |= {"source": route.source, "target": route.target}
    site = simulate_site(draw, method.model, count, distorted=draw.chance(0.4), route=route)
    points = site.points_within(draw, NEW_POINTS)
    if method.residuals in ("none", "distance"):
        transformation = LEAST_SQUARES[method.model](site.source, site.target)
        if method.residuals == "distance":
            transformation = least_squares.spread_residuals(transformation, site.source, site.target)
        truth = transformation(points)
        tolerance = np.full((len(points), 1), PLANE_TOLERANCE)
    else:
        truth = site.truth(points)
        tolerance = site.tolerance(points)

    in_plane = points.shape[1] == 2
    if in_plane and draw.chance(0.4):
        options["target"] = "EPSG:25832"
    since = "1.1.0" if in_plane and method.residuals != "collocation" else "1.2.0"
    if not in_plane:
        # The manual describes pass points in JSON for the plane alone.
        interfaces = interfaces | {"json": 0}
    return _job_through(Task(site, options, points, truth, tolerance, since), draw.weighted(interfaces))


def fit_job(draw: Draw) -> Job:
    method = METHODS[draw.number % len(METHODS)]
    size = FIT_SIZES[draw.number % len(FIT_SIZES)]
    if size == "least":
        count = LEAST_POINTS[method.model]
    elif size == "least + 1":
        count = LEAST_POINTS[method.model] + 1
    else:
        count = draw.random.randint(*size)
    return _fit_job(draw, method, count, {"command": 3, "table": 2, "form": 1, "json": 4, "python": 1})


def large_fit_job(draw: Draw) -> Job:
    method = METHODS[draw.number % len(METHODS)]
    count = LARGE_FIT_SIZES[draw.number % len(LARGE_FIT_SIZES)]
    interfaces = {"command": 3, "table": 1, "python": 1}
    if count <= 5000:
        # That is the service's limit.
        interfaces |= {"form": 1, "json": 3}
    return _fit_job(draw, method, count, interfaces)


def _mesh_job(draw: Draw, count: int) -> Job:
    """Return the job of a mesh, which must also give some of its pass points their own target coordinates."""
    options = {}
    route = None
    if draw.chance(0.5):
        route = OLD_TO_NEW
        options = {"source": route.source, "target": route.target}
    site = simulate_site(draw, "helmert", count, distorted=draw.chance(0.6), route=route)
    new_points = site.points_within(draw, NEW_POINTS)
    points = np.vstack([new_points, site.source[:3]])
    truth = np.vstack([site.truth(new_points), site.target[:3]])
    tolerance = np.vstack([site.tolerance(new_points), np.full((3, 1), PLANE_TOLERANCE)])

    interface = draw.weighted({"table": 5, "json": 3, "command": 2, "form": 1})
    if interface == "table":
        options["method"] = draw.random.choice(MESH_METHODS)
    return _job_through(Task(site, options, points, truth, tolerance, since="1.0.0"), interface)


def mesh_job(draw: Draw) -> Job:
    return _mesh_job(draw, draw.random.randint(*MESH_SIZES[draw.number % len(MESH_SIZES)]))


def large_mesh_job(draw: Draw) -> Job:
    return _mesh_job(draw, LARGE_MESH_SIZES[draw.number % len(LARGE_MESH_SIZES)])

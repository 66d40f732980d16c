"""Single points and batches: as JSON requests by GET and POST, and through the Python `Transformer`."""

from dataclasses import dataclass

import numpy as np

from compare import routes
from compare.calls import Options, Request, TransformArrays, json_bytes
from compare.families.lists import ROUTES_IN_SPACE, axis_names, points_in_space
from compare.jobs import Draw, Job
from compare.judges.points import JsonPointsJudge
from compare.point_lists import choose_decimals, choose_row_count


@dataclass(frozen=True)
class Batch:
    """Points with their truth. Both arrays have a row for each point, and two or three columns."""

    options: Options
    points: np.ndarray
    truth: np.ndarray
    tolerance: np.ndarray
    since: str

    def __str__(self) -> str:
        return f"{len(self.points)} points; {self.options['source']} to {self.options['target']}"

    def keys(self, side: str) -> tuple[str, ...]:
        """Return the names of the coordinates in JSON, for the side `source` or `target`."""
        return axis_names(self.options[side])[: self.points.shape[1]]


def choose_batch(draw: Draw, count: int) -> Batch:
    if draw.chance(0.06):
        source, target, longitude, latitude = draw.random.choice(ROUTES_IN_SPACE)
        points = points_in_space(draw, source, longitude, latitude, count)
        tolerance = np.array([routes.tolerance_in(target), routes.tolerance_in(target), routes.PLANE_TOLERANCE])
        truth = routes.convert(source, target, points)
        return Batch({"source": source, "target": target}, points, truth, tolerance, since="1.2.0")
    route = routes.any_route(draw)
    points = route.scatter(draw, count).round(choose_decimals(draw, route.source))
    tolerance = np.full(2, routes.tolerance_in(route.target))
    return Batch(route.options(), points, route.truth(points), tolerance, since="1.0.0")


def get_job(draw: Draw) -> Job:
    batch = choose_batch(draw, count=1)
    query = batch.options | dict(zip(batch.keys("source"), batch.points[0].tolist(), strict=True))
    judge = JsonPointsJudge(batch.keys("target"), batch.truth, batch.tolerance)
    return Job(f"GET; {batch}", {}, Request("GET", "/v1/transform", query), judge, batch.since)


def post_job(draw: Draw) -> Job:
    batch = choose_batch(draw, choose_row_count(draw))
    points = [dict(zip(batch.keys("source"), row, strict=True)) for row in batch.points.tolist()]
    ids = None
    if draw.chance(0.6):
        ids = [f"{number:04d}" for number in range(len(points))]
        points = [{"id": point_id} | point for point_id, point in zip(ids, points, strict=True)]
    body = batch.options | {"points": points}
    tolerance = batch.tolerance
    if draw.chance(0.2):
        body["decimals"] = draw.random.choice([2, 3, 4, 8])
        tolerance = tolerance + 0.5 * 10.0 ** -body["decimals"]
    if draw.chance(0.2):
        body["on_error"] = "flag"
    call = Request("POST", "/v1/transform", body_file="request.json", content_type="application/json")
    judge = JsonPointsJudge(batch.keys("target"), batch.truth, tolerance, ids)
    return Job(f"POST; {batch}", {"request.json": json_bytes(body)}, call, judge, batch.since)


def request_job(draw: Draw) -> Job:
    return get_job(draw) if draw.chance(0.45) else post_job(draw)


def transformer_job(draw: Draw) -> Job:
    """Return a job for `passpunkt.Transformer`, with single numbers, lists or NumPy arrays."""
    form = draw.random.choice(["numbers", "lists", "arrays"])
    if form == "numbers":
        batch = choose_batch(draw, count=1)
        arguments = batch.points[0].tolist()
    else:
        batch = choose_batch(draw, choose_row_count(draw))
        arguments = batch.points.T.tolist()
    call = TransformArrays("arguments.json", batch.options, as_numpy=form == "arrays")
    judge = JsonPointsJudge(("east", "north", "height")[: len(arguments)], batch.truth, batch.tolerance)
    return Job(f"{form}; {batch}", {"arguments.json": json_bytes(arguments)}, call, judge, batch.since)

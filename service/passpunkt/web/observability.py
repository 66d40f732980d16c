"""Metrics and logs. Labels come from short fixed lists, and no log holds a coordinate or a user's text."""

import json
import logging
import os
import random
import re
import sys
import time
import traceback
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

_METHODS = ("GET", "HEAD", "POST", "OPTIONS")
_REQUEST_ID = re.compile(r"[\w.:-]{1,80}", re.ASCII)
_REQUESTS = Counter("passpunkt_requests", "Requests answered.", ("route", "method", "status"))
_SECONDS = Histogram(
    "passpunkt_request_seconds",
    "Time to the start of the answer.",
    ("route",),
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300),
)
_POINTS = Counter("passpunkt_points", "Points in successful answers.", ("outcome",))
_TRANSFORMED, _REFUSED = _POINTS.labels("transformed"), _POINTS.labels("refused")


@dataclass
class Visit:
    """One request, as far as the log and the metrics know it."""

    id: str
    started: float
    points: int = 0
    refused: int = 0


_VISIT: ContextVar[Visit | None] = ContextVar("visit", default=None)


def begin_visit(offered_id: str) -> Visit:
    """A proxy's request id is kept if it is harmless."""
    visit = Visit(
        offered_id if _REQUEST_ID.fullmatch(offered_id) else f"{random.getrandbits(128):032x}", time.perf_counter()
    )
    _VISIT.set(visit)
    return visit


def visit_id() -> str:
    return visit.id if (visit := _VISIT.get()) else ""


def count_points(points: int, refused: int) -> None:
    """Record a request's points. They reach the metrics when it ends, and only in the worker."""
    if visit := _VISIT.get():
        visit.points, visit.refused = points, refused


@cache
def _meters(route: str, method: str, status: int) -> tuple[Any, Any]:
    return _REQUESTS.labels(route, method, status), _SECONDS.labels(route)


def end_visit(visit: Visit, route: str, method: str, status: int) -> None:
    """`route` is the rule, never the path."""
    seconds, method = time.perf_counter() - visit.started, method if method in _METHODS else "other"
    requests, durations = _meters(route, method, status)
    requests.inc()
    durations.observe(seconds)
    if visit.points:
        _TRANSFORMED.inc(visit.points - visit.refused)
    if visit.refused:
        _REFUSED.inc(visit.refused)
    # Every value is ours or checked, so nothing needs escaping; `logging` would cost a tenth of a small request.
    line = (
        f'{{"time":"{_stamp(int(time.time()))}","level":"info","request_id":"{visit.id}","method":"{method}","route":"{route}",'
        f'"status":{status},"seconds":{seconds:.4f},"points":{visit.points},"refused":{visit.refused}}}\n'
    )
    try:
        sys.stderr.write(line)
    except OSError:
        # A full disk under the log is no reason to withhold an answer.
        return


def _stamp(moment: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))


class JsonFormatter(logging.Formatter):
    """For gunicorn's messages and unexpected errors. An exception's own text may quote a point, so it is left out."""

    def format(self, record: logging.LogRecord) -> str:
        message = re.sub(r"(?s)(\?|(?<=Invalid request from)).*", "", record.getMessage())
        entry: dict[str, Any] = {"time": _stamp(record.created), "level": record.levelname.lower(), "message": message}
        if visit := _VISIT.get():
            entry["request_id"] = visit.id
        if record.exc_info and record.exc_info[0]:
            frames = traceback.extract_tb(record.exc_info[2])
            entry |= {
                "exception": record.exc_info[0].__name__,
                "at": [f"{os.path.basename(f.filename)}:{f.lineno} {f.name}" for f in frames],
            }
        return json.dumps(entry)


def metrics_text() -> bytes:
    """Summed over all workers, where they share a folder."""
    registry = REGISTRY
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        multiprocess.MultiProcessCollector(registry := CollectorRegistry())
    return generate_latest(registry)

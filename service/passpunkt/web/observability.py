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

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

_KNOWN_METHODS = ("GET", "HEAD", "POST", "OPTIONS")
_HARMLESS_REQUEST_ID = re.compile(r"[\w.:-]{1,80}", re.ASCII)
_CLIENT_TEXT_IN_MESSAGE = re.compile(r"(?s)(\?|(?<=Invalid request from)).*")
"""The end of a message of gunicorn's, from where it quotes a query or a request that it could not parse."""

_REQUESTS = Counter("passpunkt_requests", "Requests answered.", ("route", "method", "status"))
_DURATIONS = Histogram(
    "passpunkt_request_seconds",
    "Time to the start of the answer.",
    ("route",),
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300),
)
_POINTS = Counter("passpunkt_points", "Points in successful answers.", ("outcome",))
_TRANSFORMED_POINTS = _POINTS.labels("transformed")
_REFUSED_POINTS = _POINTS.labels("refused")


@dataclass
class RequestRecord:
    """One request, as far as the log and the metrics know it."""

    id: str
    started: float
    """The reading of `time.perf_counter`."""
    points: int = 0
    refused: int = 0
    """How many of the points were refused."""


_CURRENT_RECORD: ContextVar[RequestRecord | None] = ContextVar("request_record", default=None)


def begin_request(offered_id: str) -> RequestRecord:
    """Start the record of a request. It keeps the id that a proxy has offered if that is harmless, or gets its own."""
    request_id = offered_id if _HARMLESS_REQUEST_ID.fullmatch(offered_id) else f"{random.getrandbits(128):032x}"
    record = RequestRecord(request_id, time.perf_counter())
    _CURRENT_RECORD.set(record)
    return record


def current_request_id() -> str:
    record = _CURRENT_RECORD.get()
    return record.id if record else ""


def count_points(points: int, refused: int) -> None:
    """Record a request's points. They reach the metrics when it ends, and only in the worker."""
    record = _CURRENT_RECORD.get()
    if record:
        record.points = points
        record.refused = refused


def end_request(record: RequestRecord, rule: str, method: str, status: int) -> None:
    """Count a request in the metrics, and write its line of the log. `rule` is its URL rule, never its path."""
    seconds = time.perf_counter() - record.started
    if method not in _KNOWN_METHODS:
        method = "other"

    requests, durations = _labelled_metrics(rule, method, status)
    requests.inc()
    durations.observe(seconds)
    if record.points:
        _TRANSFORMED_POINTS.inc(record.points - record.refused)
    if record.refused:
        _REFUSED_POINTS.inc(record.refused)

    # Every value is ours or checked, so nothing needs escaping; `logging` would cost a tenth of a small request.
    line = (
        f'{{"time":"{_format_time(int(time.time()))}","level":"info","request_id":"{record.id}",'
        f'"method":"{method}","route":"{rule}","status":{status},"seconds":{seconds:.4f},'
        f'"points":{record.points},"refused":{record.refused}}}\n'
    )
    try:
        sys.stderr.write(line)
    except OSError:
        # A full disk under the log is no reason to withhold a response.
        return


@cache
def _labelled_metrics(rule: str, method: str, status: int) -> tuple[Counter, Histogram]:
    """Return the counter and the histogram for one kind of request."""
    return _REQUESTS.labels(rule, method, status), _DURATIONS.labels(rule)


def _format_time(unix_time: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(unix_time))


class JsonFormatter(logging.Formatter):
    """Formats gunicorn's messages and unexpected errors as one line of JSON each.

    An exception's own text may quote a point, so only its type and its traceback are logged.
    """

    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": _format_time(record.created),
            "level": record.levelname.lower(),
            "message": _CLIENT_TEXT_IN_MESSAGE.sub("", record.getMessage()),
        }
        request_id = current_request_id()
        if request_id:
            entry["request_id"] = request_id
        exception_type, _, exception_traceback = record.exc_info or (None, None, None)
        if exception_type:
            frames = traceback.extract_tb(exception_traceback)
            entry["exception"] = exception_type.__name__
            entry["at"] = [f"{os.path.basename(frame.filename)}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(entry)


def render_metrics() -> bytes:
    """Return the metrics in Prometheus's text format, summed over all workers if they share a folder for them."""
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)
    return generate_latest(registry)

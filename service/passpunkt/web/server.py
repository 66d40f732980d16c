"""Run the service under gunicorn.

Workers are threaded: their heartbeat does not wait for a request, so a long upload neither times out
nor blocks a probe. The application is built first, so tables load once, before the fork.
"""

import ctypes
import gc
import logging
import os
import shutil
import socket
import tempfile
from functools import partial
from typing import Any

import gunicorn.glogging
import gunicorn.util
from gunicorn.app.base import BaseApplication

from passpunkt.core.atomic import sweep_scratch
from passpunkt.web import create_app
from passpunkt.web.problems import MEDIA_TYPE, problem_document
from passpunkt.web.runners import Runners
from passpunkt.web.settings import Settings

_THREADS_FOR_PROBES = 100
_MEMORY = "/dev/shm"
_LIBC = ctypes.CDLL(None)
_M_ARENA_MAX = -8


class _Server(BaseApplication):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._app = settings, create_app(settings)
        super().__init__()

    def load_config(self) -> None:
        from passpunkt.web.observability import JsonFormatter

        settings = self._settings
        host = f"[{settings.host}]" if ":" in settings.host and not settings.host.startswith("[") else settings.host
        logs = {"level": "INFO", "handlers": ["json"], "propagate": False}
        config = {
            "bind": f"{host}:{settings.port}",
            "workers": settings.workers,
            "worker_class": "gthread",
            "threads": settings.uploads + _THREADS_FOR_PROBES,
            "preload_app": True,
            "timeout": 120,
            "graceful_timeout": settings.graceful_timeout,
            "keepalive": 5,
            "worker_tmp_dir": _in_memory(),
            "control_socket_disable": True,
            "logconfig_dict": {
                "formatters": {"json": {"()": JsonFormatter}},
                "handlers": {"json": {"class": "logging.StreamHandler", "formatter": "json"}},
                "root": {"level": "WARNING", "handlers": ["json"]},
                "loggers": {"gunicorn.error": logs},
            },
            "logger_class": _Logger,
            "post_fork": lambda arbiter, worker: self._start_runners(worker),
            "post_request": _return_memory,
        }
        for name, value in config.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def _start_runners(self, worker: Any) -> None:
        from passpunkt.web.confined import serve

        sweep_scratch()
        runners = Runners(partial(serve, self._app), self._settings.bulk_jobs, worker.sockets)
        self._app.extensions["passpunkt"].runners = runners

    def load(self) -> Any:
        return self._app


class _Logger(gunicorn.glogging.Logger):
    def access(self, *_: Any) -> None:
        """gunicorn's own line would hold the query, and with it coordinates."""


def _in_memory() -> str | None:
    """Heartbeats and counts must not stall on a full or slow disk."""
    return _MEMORY if os.access(_MEMORY, os.W_OK) else None


def _write_problem(client: socket.socket, status: int, reason: str, message: str) -> None:
    """In place of the HTML that gunicorn sends for a request that it cannot parse."""
    body = problem_document(status, message or reason)
    head = (
        f"HTTP/1.1 {status} {reason}\r\nConnection: close\r\nContent-Type: {MEDIA_TYPE}\r\nContent-Length: "
        f"{len(body)}\r\n\r\n"
    )
    gunicorn.util.write_nonblock(client, head.encode() + body)


def _share_one_heap() -> None:
    """With a heap for each thread, as is glibc's habit, a worker grows until every thread has had a large job."""
    if hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def _return_memory(worker: Any, request: Any, environ: dict[str, Any], answer: Any) -> None:
    """After a large answer, the gaps that it left in the heap go back to the system."""
    if answer and (answer.response_length or 0) > 1 << 20 and hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)


def run(settings: Settings) -> None:
    _share_one_heap()
    master = os.getpid()
    counts = os.environ["PROMETHEUS_MULTIPROC_DIR"] = tempfile.mkdtemp(prefix="passpunkt-metrics-", dir=_in_memory())
    gunicorn.util.write_error = _write_problem
    logging.captureWarnings(True)
    try:
        server = _Server(settings)
        # The collector then leaves the tables' pages alone, and they stay shared after the fork.
        gc.freeze()
        server.run()
    finally:
        if os.getpid() == master:
            shutil.rmtree(counts, ignore_errors=True)

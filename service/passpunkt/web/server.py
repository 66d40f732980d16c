"""Run the service under gunicorn.

Workers are threaded: their heartbeat does not wait for a request, so a long upload neither times out
nor blocks a probe. The application is built first, so tables load once, before the fork.

Whatever loads the metrics library is imported late, after `run_server` has named the folder for the workers' counts.
"""

import ctypes
import gc
import logging
import os
import shutil
import socket
import tempfile
from functools import partial
from wsgiref.types import WSGIEnvironment

import gunicorn.glogging
import gunicorn.util
from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.arbiter import Arbiter
from gunicorn.http.message import Request
from gunicorn.http.wsgi import Response
from gunicorn.workers.base import Worker

from passpunkt.core.atomic import remove_abandoned_scratch
from passpunkt.web import create_app
from passpunkt.web.problems import PROBLEM_MEDIA_TYPE, problem_document
from passpunkt.web.runners import RunnerPool
from passpunkt.web.settings import Settings

_THREADS_FOR_PROBES = 100
"""A worker has so many threads more than it takes uploads, so that probes and single points always find one."""
_SHARED_MEMORY_FOLDER = "/dev/shm"
_LIBC = ctypes.CDLL(None)
_M_ARENA_MAX = -8
"""The parameter of glibc's mallopt(3) that limits the number of heaps."""
_LARGE_RESPONSE_BYTES = 1 << 20


def run_server(settings: Settings) -> None:
    """Run the service until it is told to stop."""
    _share_one_heap()
    master_pid = os.getpid()
    metrics_folder = tempfile.mkdtemp(prefix="passpunkt-metrics-", dir=_folder_in_memory())
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics_folder
    gunicorn.util.write_error = _write_problem
    logging.captureWarnings(True)
    try:
        server = _Server(settings)
        # The collector then leaves the tables' pages alone, and they stay shared after the fork.
        gc.freeze()
        server.run()
    finally:
        # Workers leave through here too.
        if os.getpid() == master_pid:
            shutil.rmtree(metrics_folder, ignore_errors=True)


class _Server(BaseApplication):
    """Gunicorn, configured by our settings alone."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._app = create_app(settings)
        super().__init__()

    def load(self) -> Flask:
        """Return the WSGI application, as gunicorn asks."""
        return self._app

    def load_config(self) -> None:
        """Set gunicorn's options, as far as its release knows them."""
        settings = self._settings
        config = {
            "bind": _bind_address(settings.host, settings.port),
            "workers": settings.workers,
            "worker_class": "gthread",
            "threads": settings.uploads + _THREADS_FOR_PROBES,
            "preload_app": True,
            "timeout": 120,
            "graceful_timeout": settings.graceful_timeout,
            "keepalive": 5,
            "worker_tmp_dir": _folder_in_memory(),
            "control_socket_disable": True,
            "logconfig_dict": _logging_config(),
            "logger_class": _LoggerWithoutAccessLog,
            "post_fork": self._start_runners,
            "post_request": _return_memory,
        }
        for name, value in config.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def _start_runners(self, arbiter: Arbiter, worker: Worker) -> None:
        """Give a worker its pool of runners, right after the fork and before it has threads."""
        from passpunkt.web.confinement import handle_requests
        from passpunkt.web.state import state_of

        remove_abandoned_scratch()
        pool = RunnerPool(partial(handle_requests, self._app), self._settings.bulk_jobs, worker.sockets)
        state_of(self._app).runners = pool


def _bind_address(host: str, port: int) -> str:
    is_bare_ipv6 = ":" in host and not host.startswith("[")
    return f"[{host}]:{port}" if is_bare_ipv6 else f"{host}:{port}"


def _logging_config() -> dict[str, object]:
    """Return the configuration that writes gunicorn's messages, and all warnings and errors, as JSON."""
    from passpunkt.web.observability import JsonFormatter

    return {
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"json": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"level": "WARNING", "handlers": ["json"]},
        "loggers": {"gunicorn.error": {"level": "INFO", "handlers": ["json"], "propagate": False}},
    }


class _LoggerWithoutAccessLog(gunicorn.glogging.Logger):
    """Gunicorn's logger without its line for each request, which would hold the query, and with it coordinates."""

    def access(self, *_: object) -> None:
        pass


def _folder_in_memory() -> str | None:
    """Return a folder that is no disk, if there is one. Heartbeats and counts must not stall on a full or slow disk."""
    return _SHARED_MEMORY_FOLDER if os.access(_SHARED_MEMORY_FOLDER, os.W_OK) else None


def _write_problem(client: socket.socket, status: int, reason: str, message: str) -> None:
    """Send a problem document in place of the HTML that gunicorn sends for a request that it cannot parse."""
    body = problem_document(status, message or reason)
    head = (
        f"HTTP/1.1 {status} {reason}\r\n"
        "Connection: close\r\n"
        f"Content-Type: {PROBLEM_MEDIA_TYPE}\r\n"
        f"Content-Length: {len(body)}\r\n\r\n"
    )
    gunicorn.util.write_nonblock(client, head.encode() + body)


def _share_one_heap() -> None:
    """Make all threads allocate from one heap.

    With a heap for each thread, as is glibc's habit, a worker grows until every thread has had a large job.
    """
    if hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def _return_memory(worker: Worker, request: Request, environ: WSGIEnvironment, response: Response | None) -> None:
    """Give the gaps that a large response has left in the heap back to the system."""
    if response and (response.response_length or 0) > _LARGE_RESPONSE_BYTES and hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)

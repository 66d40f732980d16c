"""Run a route in a runner, under limits of time and memory, for as long as its client waits.

The body waits in a temporary file, so a slow sender holds no runner. Without `passpunkt serve` there are no runners,
and the route runs in place.
"""

import os
import select
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle, send_handle
from typing import IO, Any

from flask import Flask, Response, request
from werkzeug.exceptions import BadRequest, ServiceUnavailable
from werkzeug.test import run_wsgi_app
from werkzeug.wsgi import wrap_file

from passpunkt.errors import LimitError
from passpunkt.files import copy_all
from passpunkt.web.bodies import admitted
from passpunkt.web.observability import begin_visit, visit_id
from passpunkt.web.openapi import View
from passpunkt.web.runners import Runner
from passpunkt.web.settings import Settings
from passpunkt.web.state import state

_LOOK_EVERY = 0.05
"""Seconds."""
_SECONDS_A_BYTE = 1e-6


class _WorkersBudget:
    """In a runner: the worker keeps the one account of memory."""

    def __init__(self, line: Connection) -> None:
        self._line = line

    @contextmanager
    def account(self) -> Iterator[Callable[[int], None]]:
        def reserve(size: int) -> None:
            self._line.send(size)
            self._line.recv()

        yield reserve


def _answer(app: Flask, environ: dict[str, Any]) -> tuple[int, str, list[tuple[str, str]]]:
    """The handle of a file with its body, its status and its headers. A route's own file is not copied."""
    with ExitStack() as held:
        files: list[IO[bytes]] = []

        def take(file: IO[bytes], block: int) -> list[bytes]:
            files.append(held.enter_context(file))
            return []

        environ |= {"wsgi.errors": sys.stderr, "wsgi.file_wrapper": take}
        blocks, status, headers = run_wsgi_app(lambda *call: Flask.wsgi_app(app, *call), environ)
        held.callback(getattr(blocks, "close", int))
        if not files or not status.startswith("2"):
            files.append(held.enter_context(tempfile.TemporaryFile()))
            files[-1].writelines(blocks)
        files[-1].flush()
        return os.dup(files[-1].fileno()), status, list(headers)


def serve(app: Flask, line: Connection) -> None:
    """A runner's whole life."""
    app.extensions["passpunkt"].budget = _WorkersBudget(line)
    while True:
        environ, name = line.recv()
        begin_visit(name)
        with open(recv_handle(line), "rb") as body:
            try:
                result, status, headers = _answer(app, environ | {"wsgi.input": body})
            except OSError as error:
                line.send(error)
                return
        line.send((status, headers))
        send_handle(line, result, os.getppid())
        os.close(result)


def _has_left(client: socket.socket) -> bool:
    (watch := select.poll()).register(client, select.POLLIN)
    if not watch.poll(0):
        return False
    try:
        return not client.recv(1, socket.MSG_PEEK)
    except OSError:
        return True


def _watch(runner: Runner, seconds: float, reserve: Callable[[int], None]) -> tuple[int, str, list[tuple[str, str]]]:
    """As `_answer`."""
    most, deadline = state().settings.job_memory, time.monotonic() + seconds
    too_large = LimitError(
        "the job needs more memory than its limit of {most:,} bytes, so nothing was transformed; use the command",
        code="limit-memory",
        most=most,
    )
    while time.monotonic() < deadline:
        if runner.memory > most:
            raise too_large
        if _has_left(request.environ["gunicorn.socket"]):
            raise BadRequest("the client closed its connection, so the job was ended")
        if not runner.line.poll(_LOOK_EVERY):
            continue
        try:
            if isinstance(said := runner.line.recv(), tuple):
                return recv_handle(runner.line), said[0], said[1]
        except (EOFError, OSError):
            raise ServiceUnavailable("the job's process died, so nothing was transformed", retry_after=5) from None
        if isinstance(said, OSError):
            raise said
        # To wait for one's turn costs none of the job's time.
        deadline -= time.monotonic()
        reserve(said)
        deadline += time.monotonic()
        runner.line.send(None)
    raise LimitError(
        "the job takes longer than its limit of {seconds:.0f} s, so nothing was transformed; use the command",
        code="limit-time",
        seconds=seconds,
    )


def _in_a_runner(limit: int) -> Response:
    service = state()
    assert service.runners is not None
    with admitted(request, limit) as sent, tempfile.TemporaryFile() as body, ExitStack() as on_failure:
        copy_all(sent.file.stream, body)
        environ = {key: value for key, value in request.environ.items() if isinstance(value, str)}
        environ.pop("HTTP_TRANSFER_ENCODING", None)
        environ["CONTENT_LENGTH"], seconds = (
            str(body.tell()),
            service.settings.job_seconds + body.tell() * _SECONDS_A_BYTE,
        )
        body.seek(0)
        with service.runners.one(service.settings.idle_timeout) as runner:
            runner.line.send((environ, visit_id()))
            send_handle(runner.line, body.fileno(), runner.pid)
            handle, status, headers = _watch(runner, seconds, sent.reserve)
            result = on_failure.enter_context(open(handle, "rb"))
        os.lseek(result.fileno(), 0, os.SEEK_SET)
        on_failure.pop_all()
    return Response(wrap_file(request.environ, result, 1 << 18), status, headers, direct_passthrough=True)


def confined(limit: Callable[[Settings], int]) -> Callable[[View], View]:
    """`limit` gives the most bytes that the route takes."""

    def decorate(view: View) -> View:
        @wraps(view)
        def run(*given: Any) -> Response:
            return _in_a_runner(limit(state().settings)) if state().runners else view(*given)

        return run

    return decorate

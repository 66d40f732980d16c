"""Run a route in a runner, under limits of time and memory, for as long as its client waits.

The body waits in a temporary file, so a slow sender holds no runner. Without `passpunkt serve` there are no runners,
and the route runs in place.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle, send_handle
from typing import IO, Any, NamedTuple

from flask import Flask, Response, request
from werkzeug.exceptions import BadRequest, ServiceUnavailable
from werkzeug.test import run_wsgi_app
from werkzeug.wsgi import wrap_file

from passpunkt.core.errors import LimitError
from passpunkt.core.files import Readable, copy_all
from passpunkt.web.bodies import admitted
from passpunkt.web.departure import Client
from passpunkt.web.job_clock import JobClock
from passpunkt.web.observability import begin_visit, count_points, visit_id
from passpunkt.web.openapi import View
from passpunkt.web.runners import Runner
from passpunkt.web.settings import Settings
from passpunkt.web.state import state

_LOOK_EVERY = 0.05
"""Seconds."""
_SECONDS_A_BYTE = 1e-6


class _Finished(NamedTuple):
    """A runner's last message about a request. The handle of the answer's body follows it."""

    status: str
    headers: list[tuple[str, str]]
    points: int
    refused: int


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
    """Answer the requests that a worker sends along the line. This is a runner's whole life."""
    app.extensions["passpunkt"].budget = _WorkersBudget(line)
    while True:
        environ, name = line.recv()
        visit = begin_visit(name)
        with open(recv_handle(line), "rb") as body:
            try:
                result, status, headers = _answer(app, environ | {"wsgi.input": body})
            except OSError as error:
                line.send(error)
                return
        line.send(_Finished(status, headers, visit.points, visit.refused))
        send_handle(line, result, os.getppid())
        os.close(result)


def _watch(runner: Runner, seconds: float, reserve: Callable[[int], None]) -> tuple[_Finished, int]:
    """Wait for a runner, and return its last message and the handle of a file with the answer's body."""
    most_memory = state().settings.job_memory
    client, clock = Client(request.environ["gunicorn.socket"]), JobClock(runner.pid)
    while clock.seconds() < seconds:
        if runner.memory > most_memory:
            raise LimitError(
                "the job needs more memory than its limit of {most:,} bytes, so nothing was transformed; use the "
                "command",
                code="limit-memory",
                most=most_memory,
            )
        if client.has_left():
            raise BadRequest("the client closed its connection, so the job was ended")
        if not runner.line.poll(_LOOK_EVERY):
            continue
        try:
            if isinstance(message := runner.line.recv(), _Finished):
                return message, recv_handle(runner.line)
        except (EOFError, OSError):
            raise ServiceUnavailable("the job's process died, so nothing was transformed", retry_after=5) from None
        if isinstance(message, OSError):
            raise message
        # The runner asks for memory. To wait for its turn costs none of the job's time.
        reserve(message)
        runner.line.send(None)
        clock.skip_pause()
    raise LimitError(
        "the job takes longer than its limit of {seconds:.0f} s, so nothing was transformed; use the command",
        code="limit-time",
        seconds=seconds,
    )


def answer_in_runner(raw_body: Readable, reserve: Callable[[int], None]) -> Response:
    """Have a runner answer the present request, which has been admitted. `reserve` is its account of memory."""
    service = state()
    assert service.runners is not None
    with tempfile.TemporaryFile() as body, ExitStack() as on_failure:
        copy_all(raw_body, body)
        environ = {key: value for key, value in request.environ.items() if isinstance(value, str)}
        environ.pop("HTTP_TRANSFER_ENCODING", None)
        environ["CONTENT_LENGTH"] = str(body.tell())
        seconds = service.settings.job_seconds + body.tell() * _SECONDS_A_BYTE
        body.seek(0)
        with service.runners.one(service.settings.idle_timeout) as runner:
            runner.line.send((environ, visit_id()))
            send_handle(runner.line, body.fileno(), runner.pid)
            finished, handle = _watch(runner, seconds, reserve)
            result = on_failure.enter_context(open(handle, "rb"))
        os.lseek(result.fileno(), 0, os.SEEK_SET)
        on_failure.pop_all()
    count_points(finished.points, finished.refused)
    answer = wrap_file(request.environ, result, 1 << 18)
    return Response(answer, finished.status, finished.headers, direct_passthrough=True)


def confined(limit: Callable[[Settings], int]) -> Callable[[View], View]:
    """`limit` gives the most bytes that the route takes."""

    def decorate(view: View) -> View:
        @wraps(view)
        def run(*given: Any) -> Response:
            if state().runners is None:
                return view(*given)
            with admitted(request, limit(state().settings)) as sent:
                return answer_in_runner(sent.file.stream, sent.reserve)

        return run

    return decorate

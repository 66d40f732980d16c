"""Run a route in a runner, under limits of time and memory, for as long as its client waits.

The body waits in a temporary file, so a slow sender holds no runner. Without `passpunkt serve` there are no runners,
and the route runs in place.

The worker sends a `_Request` and the descriptor of the body's file. The runner may then send a number of bytes to
reserve, as often as it needs, and each time waits for the worker's None. It ends with a `_ResponseHead` and the
descriptor of the response's body, or with an OSError.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial, wraps
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle, send_handle
from typing import IO, NamedTuple
from wsgiref.types import WSGIEnvironment

from flask import Flask, Response, request
from werkzeug.exceptions import BadRequest, ServiceUnavailable
from werkzeug.test import run_wsgi_app

from passpunkt.core.errors import LimitError
from passpunkt.core.files import Readable, copy_all
from passpunkt.web.client_connection import ClientConnection
from passpunkt.web.endpoints import View, stream_file
from passpunkt.web.job_clock import JobClock
from passpunkt.web.memory_budget import ReserveMemory
from passpunkt.web.observability import begin_request, count_points, current_request_id
from passpunkt.web.runners import Runner
from passpunkt.web.settings import RETRY_AFTER, Settings
from passpunkt.web.state import current_state, state_of
from passpunkt.web.uploads import admit_request

_SECONDS_BETWEEN_CHECKS = 0.05
_EXTRA_SECONDS_PER_BYTE = 1e-6
"""A job gets a second more for each megabyte of its body."""


class _Request(NamedTuple):
    """What a worker tells a runner of a request."""

    environ: WSGIEnvironment
    request_id: str


class _ResponseHead(NamedTuple):
    """A runner's last message about a request. The counts of points are for the worker's log and metrics."""

    status: str
    headers: list[tuple[str, str]]
    points: int
    refused: int


# What the worker does.


def confined(max_bytes: Callable[[Settings], int]) -> Callable[[View], View]:
    """Return a decorator that makes a view run in a runner. `max_bytes` picks the setting that limits its body."""

    def decorate(view: View) -> View:
        @wraps(view)
        def confined_view(*arguments: object) -> Response:
            state = current_state()
            if state.runners is None:
                return view(*arguments)
            with admit_request(request, max_bytes(state.settings)) as upload:
                return respond_from_runner(upload.only_file().stream, upload.reserve_memory)

        return confined_view

    return decorate


def respond_from_runner(raw_body: Readable, reserve_memory: ReserveMemory) -> Response:
    """Have a runner handle the present request, which has been admitted, and return its response."""
    state = current_state()
    assert state.runners is not None
    with tempfile.TemporaryFile() as body_file, ExitStack() as on_failure:
        copy_all(raw_body, body_file)
        body_size = body_file.tell()
        body_file.seek(0)
        time_limit = state.settings.job_seconds + body_size * _EXTRA_SECONDS_PER_BYTE

        with state.runners.borrow_runner(state.settings.idle_timeout) as runner:
            runner.connection.send(_Request(_environ_for_runner(body_size), current_request_id()))
            send_handle(runner.connection, body_file.fileno(), runner.pid)
            head, descriptor = _supervise(runner, time_limit, reserve_memory)
            response_file = on_failure.enter_context(open(descriptor, "rb"))
        os.lseek(response_file.fileno(), 0, os.SEEK_SET)
        on_failure.pop_all()
    count_points(head.points, head.refused)
    return Response(stream_file(response_file), head.status, head.headers, direct_passthrough=True)


def _environ_for_runner(body_size: int) -> WSGIEnvironment:
    """Return the texts of the present request's environment, for a body that is now a file of known size."""
    environ = {key: value for key, value in request.environ.items() if isinstance(value, str)}
    environ.pop("HTTP_TRANSFER_ENCODING", None)
    environ["CONTENT_LENGTH"] = str(body_size)
    return environ


def _supervise(runner: Runner, time_limit: float, reserve_memory: ReserveMemory) -> tuple[_ResponseHead, int]:
    """Wait for a runner's response, and return its head and the descriptor of a file with its body.

    Raise an error as soon as the job is over its limit of seconds or of memory, or its client has gone.
    """
    memory_limit = current_state().settings.job_memory
    client = ClientConnection(request.environ["gunicorn.socket"])
    clock = JobClock(runner.pid)
    while clock.seconds() < time_limit:
        if runner.memory_growth() > memory_limit:
            raise LimitError(
                "the job needs more memory than its limit of {most:,} bytes, so nothing was transformed; use the "
                "command",
                code="limit-memory",
                most=memory_limit,
            )
        if client.is_closed():
            raise BadRequest("the client closed its connection, so the job was ended")
        if not runner.connection.poll(_SECONDS_BETWEEN_CHECKS):
            continue
        try:
            message = runner.connection.recv()
            if isinstance(message, _ResponseHead):
                return message, recv_handle(runner.connection)
        except (EOFError, OSError):
            raise ServiceUnavailable(
                "the job's process died, so nothing was transformed", retry_after=RETRY_AFTER
            ) from None
        if isinstance(message, OSError):
            raise message
        # The runner asks for memory. To wait for its turn costs none of the job's time.
        reserve_memory(message)
        runner.connection.send(None)
        clock.skip_pause()
    raise LimitError(
        "the job takes longer than its limit of {seconds:.0f} s, so nothing was transformed; use the command",
        code="limit-time",
        seconds=time_limit,
    )


# What the runner does.


def handle_requests(app: Flask, to_worker: Connection) -> None:
    """Handle the requests that a worker sends, one after another. This is all that a runner does."""

    def reserve_in_worker(input_size: int) -> None:
        to_worker.send(input_size)
        to_worker.recv()

    state_of(app).reserve_in_worker = reserve_in_worker
    while True:
        received: _Request = to_worker.recv()
        record = begin_request(received.request_id)
        with open(recv_handle(to_worker), "rb") as body_file:
            try:
                response = _dispatch(app, received.environ | {"wsgi.input": body_file})
            except OSError as error:
                to_worker.send(error)
                return
        to_worker.send(_ResponseHead(response.status, response.headers, record.points, record.refused))
        send_handle(to_worker, response.body_descriptor, os.getppid())
        os.close(response.body_descriptor)


class _SpooledResponse(NamedTuple):
    """A response whose body is in a temporary file. The receiver closes the descriptor."""

    status: str
    headers: list[tuple[str, str]]
    body_descriptor: int


def _dispatch(app: Flask, environ: WSGIEnvironment) -> _SpooledResponse:
    """Pass a request to its route, and return the response. A file that the route has written is not copied."""
    with ExitStack() as resources:
        body_file: IO[bytes] | None = None

        def keep_file(file: IO[bytes], block_size: int) -> Iterable[bytes]:
            nonlocal body_file
            body_file = resources.enter_context(file)
            return []

        environ |= {"wsgi.errors": sys.stderr, "wsgi.file_wrapper": keep_file}
        # This is Flask's own dispatch. The common headers, the log and the metrics are left to the worker.
        blocks, status, headers = run_wsgi_app(partial(Flask.wsgi_app, app), environ)
        if hasattr(blocks, "close"):
            resources.callback(blocks.close)
        if body_file is None or not status.startswith("2"):
            body_file = resources.enter_context(tempfile.TemporaryFile())
            body_file.writelines(blocks)
        body_file.flush()
        return _SpooledResponse(status, list(headers), os.dup(body_file.fileno()))

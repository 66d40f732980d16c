"""Runners: processes that handle one request at a time, so that a job can be ended whatever a library does.

A gunicorn worker has threads, and cannot fork safely. So before it starts them it forks a fork server, which forks the
runners. They share the loaded tables, and die with the worker.
"""

import ctypes
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import NoReturn

from werkzeug.exceptions import ServiceUnavailable

from passpunkt.core.atomic import STOP_SIGNALS, remove_abandoned_scratch
from passpunkt.web.settings import RETRY_AFTER

RunnerMain = Callable[[Connection], None]
"""All that a runner does, given its connection to the worker."""

_PR_SET_PDEATHSIG = 1
"""The option of Linux's prctl(2) that names the signal which a process gets when its parent dies."""
_MAX_IDLE_RUNNERS = 2
"""So many runners are kept for the next job."""
_MAX_GROWTH_OF_AN_IDLE_RUNNER = 150 << 20
"""A runner that has grown by so many bytes is not kept."""


class Runner:
    """A worker's handle on one runner."""

    def __init__(self, pid: int, connection: Connection) -> None:
        self.pid = pid
        self.connection = connection
        self._bytes_at_start = self._resident_bytes() or 0

    def memory_growth(self) -> int:
        """Return the bytes that the runner has taken since it started, or 0 where the system does not tell."""
        resident_bytes = self._resident_bytes()
        return 0 if resident_bytes is None else resident_bytes - self._bytes_at_start

    def _resident_bytes(self) -> int | None:
        try:
            resident_pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        except (OSError, IndexError):
            return None
        return resident_pages * os.sysconf("SC_PAGE_SIZE")

    def kill(self) -> None:
        """End the runner, wait until it has gone, and remove its temporary files."""
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)
        # Its end of the connection closes when it has gone, and its locks with it.
        with suppress(EOFError, OSError):
            while self.connection.poll(1):
                self.connection.recv_bytes()
        self.connection.close()
        remove_abandoned_scratch()


class RunnerPool:
    """The runners of one worker."""

    def __init__(self, runner_main: RunnerMain, most_runners: int, listeners: list[socket.socket]) -> None:
        """Start the fork server. Call this before any thread starts.

        `listeners` are the worker's sockets, which the runners must not hold open.
        """
        self._to_fork_server, from_worker = socket.socketpair()
        if os.fork() == 0:
            for inherited in (self._to_fork_server, *listeners):
                os.close(inherited.fileno())
            _run_as_child(partial(_run_fork_server, from_worker, runner_main))
        from_worker.close()
        self._slots = threading.BoundedSemaphore(most_runners)
        self._idle_runners: list[Runner] = []

    @contextmanager
    def borrow_runner(self, timeout: float) -> Iterator[Runner]:
        """Yield a runner for one job, after waiting up to `timeout` seconds for a turn.

        Afterwards the runner is killed if there was an error, if it has grown large, or if enough others are idle.
        """
        if not self._slots.acquire(timeout=timeout):
            raise ServiceUnavailable(
                "this worker is running as many jobs as it may; try again", retry_after=RETRY_AFTER
            )
        try:
            runner = self._take_idle_runner() or self._start_runner()
            with ExitStack() as unless_kept:
                unless_kept.callback(runner.kill)
                yield runner
                is_needed = len(self._idle_runners) < _MAX_IDLE_RUNNERS
                if is_needed and runner.memory_growth() < _MAX_GROWTH_OF_AN_IDLE_RUNNER:
                    self._idle_runners.append(runner)
                    unless_kept.pop_all()
        finally:
            self._slots.release()

    def _take_idle_runner(self) -> Runner | None:
        """Return an idle runner that is still alive, or None if there is none."""
        while True:
            try:
                # Another thread may take the last one between a test and the pop.
                runner = self._idle_runners.pop()
            except IndexError:
                return None
            # An idle runner sends nothing, so its connection is readable only if it has died.
            if not runner.connection.poll():
                return runner
            runner.connection.close()

    def _start_runner(self) -> Runner:
        """Have the fork server start a runner."""
        to_runner, to_worker = Pipe()
        try:
            with to_worker:
                socket.send_fds(self._to_fork_server, [b"."], [to_worker.fileno()])
            pid = to_runner.recv()
        except (OSError, EOFError):
            # Without its fork server this worker is of no use, and gunicorn starts another.
            os.kill(os.getpid(), signal.SIGTERM)
            raise ServiceUnavailable("this worker cannot start a job; try again", retry_after=RETRY_AFTER) from None
        return Runner(pid, to_runner)


def _run_as_child(main: Callable[[], object]) -> NoReturn:
    """Run a function in a process that has just been forked, and end the process with it or with its parent."""
    try:
        prctl = getattr(ctypes.CDLL(None), "prctl", None)
        if prctl:
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        main()
    finally:
        os._exit(0)


def _run_fork_server(from_worker: socket.socket, runner_main: RunnerMain) -> None:
    """Fork a runner for each connection that the worker sends, until the worker closes its socket."""
    # The worker ends its runners itself. With SIGCHLD ignored, those that have ended leave no zombies.
    for signal_number in (*STOP_SIGNALS, signal.SIGCHLD):
        signal.signal(signal_number, signal.SIG_IGN)
    # Probes and single points come first.
    os.nice(5)
    while True:
        _, descriptors, _, _ = socket.recv_fds(from_worker, 1, 1)
        if not descriptors:
            return
        with Connection(descriptors[0]) as connection:
            if os.fork() == 0:
                from_worker.close()
                connection.send(os.getpid())
                _run_as_child(partial(runner_main, connection))

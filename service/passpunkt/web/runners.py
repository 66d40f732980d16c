"""Processes that run one request at a time, so that a job can be ended whatever a library does.

A worker has threads, and cannot fork safely. So before it starts them it forks a nursery, which forks the runners.
They share the loaded tables, and die with the worker.
"""

import ctypes
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import NoReturn

from werkzeug.exceptions import ServiceUnavailable

from passpunkt.core.atomic import STOPS, sweep_scratch

_PR_SET_PDEATHSIG = 1
_KEPT_IDLE, _KEPT_BYTES = 2, 150 << 20
"""So many runners wait for the next job, unless they have grown by so much."""


@dataclass(frozen=True)
class Runner:
    pid: int
    line: Connection
    born_with: int = 0

    @property
    def memory(self) -> int:
        """The bytes that it has taken since its birth; 0 where the system does not tell."""
        with suppress(OSError, IndexError):
            pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
            return pages * os.sysconf("SC_PAGE_SIZE") - self.born_with
        return 0

    def end(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)
        # Its end of the line closes when it has gone, and its locks with it.
        with suppress(EOFError, OSError):
            while self.line.poll(1):
                self.line.recv_bytes()
        self.line.close()
        sweep_scratch()


def _as_child(work: Callable[[], object]) -> NoReturn:
    try:
        if prctl := getattr(ctypes.CDLL(None), "prctl", None):
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        work()
    finally:
        os._exit(0)


def _breed(orders: socket.socket, serve: Callable[[Connection], None]) -> None:
    for number in (*STOPS, signal.SIGCHLD):
        signal.signal(number, signal.SIG_IGN)
    # Probes and single points come first.
    os.nice(5)
    while numbers := socket.recv_fds(orders, 1, 1)[1]:
        with Connection(numbers[0]) as line:
            if not os.fork():
                orders.close()
                line.send(os.getpid())
                _as_child(partial(serve, line))


class Runners:
    def __init__(self, serve: Callable[[Connection], None], most: int, foreign: list[socket.socket]) -> None:
        """Call this before any thread starts. `foreign` are sockets that the runners must not hold open."""
        self._orders, theirs = socket.socketpair()
        if not os.fork():
            for one in (self._orders, *foreign):
                os.close(one.fileno())
            _as_child(lambda: _breed(theirs, serve))
        theirs.close()
        self._places, self._idle = threading.BoundedSemaphore(most), list[Runner]()

    def _new(self) -> Runner:
        with suppress(IndexError):
            # An idle runner has nothing to say, unless it has died.
            while (runner := self._idle.pop()).line.poll():
                runner.line.close()
            return runner
        ours, theirs = Pipe()
        try:
            with theirs:
                socket.send_fds(self._orders, [b"."], [theirs.fileno()])
            pid = ours.recv()
        except (OSError, EOFError):
            # Without its nursery this worker is of no use, and gunicorn starts another.
            os.kill(os.getpid(), signal.SIGTERM)
            raise ServiceUnavailable("this worker cannot start a job; try again", retry_after=5) from None
        return Runner(pid, ours, Runner(pid, ours).memory)

    @contextmanager
    def one(self, patience: float) -> Iterator[Runner]:
        """After an error it is ended."""
        if not self._places.acquire(timeout=patience):
            raise ServiceUnavailable("this worker is running as many jobs as it may; try again", retry_after=5)
        with ExitStack() as held, ExitStack() as ending:
            held.callback(self._places.release)
            ending.callback((runner := self._new()).end)
            yield runner
            if len(self._idle) < _KEPT_IDLE and runner.memory < _KEPT_BYTES:
                self._idle.append(runner)
                ending.pop_all()

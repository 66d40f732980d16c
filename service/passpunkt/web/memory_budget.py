"""A worker's memory for requests that are parsed whole. Those that do not fit wait their turn."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from werkzeug.exceptions import ServiceUnavailable

from passpunkt.web.settings import RETRY_AFTER

ReserveMemory = Callable[[int], None]
"""Takes the size in bytes of an input, and waits until there is memory to parse it. It may raise status 503."""

_GROWTH_WHEN_PARSED = 10
"""Parsed JSON, drawings and sheets take about so many times their size."""
_LARGEST_UNRESERVED_INPUT = 1 << 18
"""An input of up to so many bytes needs no reservation."""


class MemoryBudget:
    """A number of bytes that the threads of one worker share."""

    def __init__(self, total_bytes: int, timeout: float) -> None:
        """Make a budget at which a request waits for at most `timeout` seconds."""
        self._total_bytes = total_bytes
        self._free_bytes = total_bytes
        self._timeout = timeout
        self._freed = threading.Condition()

    @contextmanager
    def reservation(self) -> Iterator[ReserveMemory]:
        """Yield the function by which one request reserves memory, and free that memory at the end.

        The request holds enough for the largest input that it has named. It never asks for more than the whole budget,
        so one request alone can always run.
        """
        held_bytes = 0

        def reserve(input_size: int) -> None:
            nonlocal held_bytes
            wanted_bytes = min(input_size * _GROWTH_WHEN_PARSED, self._total_bytes)
            if input_size <= _LARGEST_UNRESERVED_INPUT or wanted_bytes <= held_bytes:
                return
            if not self._exchange(held_bytes, wanted_bytes):
                held_bytes = 0
                raise ServiceUnavailable(
                    "this worker's memory is taken by other large jobs; try again", retry_after=RETRY_AFTER
                )
            held_bytes = wanted_bytes

        try:
            yield reserve
        finally:
            if held_bytes:
                self._exchange(held_bytes, 0)

    def _exchange(self, held_bytes: int, wanted_bytes: int) -> bool:
        """Free the bytes that a request holds, wait for those that it wants, and return whether it got them.

        Freeing comes first, so that two requests cannot wait for each other.
        """
        with self._freed:
            self._free_bytes += held_bytes
            self._freed.notify_all()
            is_granted = self._freed.wait_for(lambda: self._free_bytes >= wanted_bytes, self._timeout)
            if is_granted:
                self._free_bytes -= wanted_bytes
            return is_granted

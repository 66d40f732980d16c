"""A worker's memory for requests that are parsed whole. Those that do not fit wait their turn."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from werkzeug.exceptions import ServiceUnavailable

_GROWTH = 10
"""Parsed JSON, drawings and sheets take about so many times their size."""
_TRIFLE = 1 << 18
"""Bytes that need not ask."""


class Budget:
    def __init__(self, size: int, patience: float) -> None:
        self._size, self._free, self._patience, self._change = size, size, patience, threading.Condition()

    def _exchange(self, held: int, wanted: int) -> bool:
        """What is held goes back first, so that two requests cannot wait for each other."""
        with self._change:
            self._free += held
            self._change.notify_all()
            granted = self._change.wait_for(lambda: self._free >= wanted, self._patience)
            self._free -= wanted * granted
            return granted

    @contextmanager
    def account(self) -> Iterator[Callable[[int], None]]:
        """Yields a function that waits until so many bytes may be parsed. One request alone always may."""
        held = 0

        def reserve(size: int) -> None:
            nonlocal held
            if size > _TRIFLE and (wanted := min(size * _GROWTH, self._size)) > held:
                held = wanted * self._exchange(held, wanted)
                if not held:
                    raise ServiceUnavailable(
                        "this worker's memory is taken by other large jobs; try again", retry_after=5
                    )

        try:
            yield reserve
        finally:
            if held:
                self._exchange(held, 0)

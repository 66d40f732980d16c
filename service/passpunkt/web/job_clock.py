"""Measure the time that a job takes by its own doing, so that a busy machine does not end a sound job."""

import os
import time
from pathlib import Path
from typing import NamedTuple

_WAITING_FOR_THE_MACHINE = ("R", "D")
"""The states, in Linux's /proc, of a process that has or wants a processor, and of one that waits for a disk."""


class _Activity(NamedTuple):
    """What a process is doing now, and how long it has run on a processor so far."""

    state: str
    processor_seconds: float


def _activity_of(pid: int) -> _Activity | None:
    """Return what a process is doing, or None where the system does not tell."""
    try:
        # The fields are those of proc_pid_stat(5). The first two are left out, as the name may hold spaces.
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        state = fields[0]
        user_ticks, system_ticks = int(fields[11]), int(fields[12])
    except (OSError, IndexError):
        return None
    return _Activity(state, (user_ticks + system_ticks) / os.sysconf("SC_CLK_TCK"))


class JobClock:
    """Counts a process's time on a processor, and the time in which it sleeps, as a job that hangs does.

    Time in which it waits for a processor or a disk does not count. Without /proc, all time counts.
    """

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._activity = _activity_of(pid)
        self._last_reading = time.monotonic()
        self._seconds = 0.0

    def seconds(self) -> float:
        """Return the job's time so far. Call this often: the state now stands for all the time since the last call."""
        now = time.monotonic()
        activity = _activity_of(self._pid)
        if activity and self._activity and activity.state in _WAITING_FOR_THE_MACHINE:
            self._seconds += activity.processor_seconds - self._activity.processor_seconds
        else:
            self._seconds += now - self._last_reading
        self._activity = activity
        self._last_reading = now
        return self._seconds

    def skip_pause(self) -> None:
        """Leave the time since the last reading uncounted."""
        self._last_reading = time.monotonic()

"""Files that appear whole and together, or not at all; and temporary ones that do not outlive a killed job for long.

A job holds a lock on each of its drafts and folders. The next job removes those that nobody holds.
"""

import os
import re
import shutil
import signal
import stat
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_SYNC_EVERY = 0.2
"""Seconds."""
_DRAFT, _FOLDER = re.compile(r"\..*\.[0-9a-f]{8}\.part"), re.compile(r"passpunkt-job-.*")
_NO_TRICKS = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
_MOST_LOCKS = 200
_JUST_MADE = 60
"""Seconds in which an empty one may still be waiting for its lock."""
STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


def _lock(number: int) -> bool:
    """False if another holds it, or if the system has no such locks."""
    try:
        import fcntl

        fcntl.flock(number, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


def _sweep(folder: Path, pattern: re.Pattern[str]) -> None:
    with suppress(OSError):
        for path in [folder / name for name in os.listdir(folder) if pattern.fullmatch(name)]:
            with suppress(OSError), ExitStack() as held:
                held.callback(os.close, number := os.open(path, os.O_RDONLY | _NO_TRICKS))
                filled = any(path.iterdir()) if path.is_dir() else path.stat().st_size
                if (filled or time.time() - path.stat().st_mtime > _JUST_MADE) and _lock(number):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def sweep_scratch() -> None:
    """Remove the folders of jobs that were killed."""
    _sweep(Path(tempfile.gettempdir()), _FOLDER)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    sweep_scratch()
    with ExitStack() as held, tempfile.TemporaryDirectory(prefix="passpunkt-job-") as folder:
        with suppress(OSError):
            held.callback(os.close, number := os.open(folder, os.O_RDONLY))
            _lock(number)
        yield Path(folder)


@contextmanager
def _signals_waiting() -> Iterator[None]:
    came: list[int] = []
    own = STOPS if threading.current_thread() is threading.main_thread() else []
    handlers = {
        one: signal.signal(one, lambda number, _: came.append(number))
        for one in own
        if signal.getsignal(one) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for first in came[:1]:
            signal.raise_signal(first)


@contextmanager
def _syncing(stream: BinaryIO) -> Iterator[None]:
    """Let the disk work while a long result is computed, so that little is left to sync at the end."""
    done, number, failures = threading.Event(), stream.fileno(), list[OSError]()

    def sync() -> None:
        try:
            while not done.wait(_SYNC_EVERY):
                os.fsync(number)
        except OSError as error:
            failures.append(error)

    (helper := threading.Thread(target=sync)).start()
    try:
        yield
    finally:
        done.set()
        helper.join()
    # The system reports a failed write only once.
    if failures:
        raise failures[0]
    stream.flush()
    os.fsync(number)


def _hidden(final: Path, suffix: str) -> Path:
    return final.with_name(f".{final.name[:50]}.{os.urandom(4).hex()}.{suffix}")


class Drafts:
    """The outputs of one job. The first one opened is the last to appear."""

    def __init__(self, held: ExitStack, removal: ExitStack, swept: set[Path] | None = None) -> None:
        self._swept, self._locks = set() if swept is None else swept, removal.enter_context(ExitStack())
        self._held, self._removal = held, removal
        self._drafts: dict[Path, Path] = {}
        self.stale: list[Path] = []
        """Files that go when the drafts appear."""

    def open(self, path: str | os.PathLike[str]) -> BinaryIO:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe cannot be replaced, only written to.
            return self._held.enter_context(open(path, "wb"))
        draft = _hidden(final := Path(path).resolve(), "part")
        if final.parent not in self._swept:
            self._swept.add(final.parent)
            _sweep(final.parent, _DRAFT)
        self._removal.callback(draft.unlink, missing_ok=True)
        try:
            stream = self._held.enter_context(draft.open("x+b"))
        except OSError as error:
            error.filename = os.fspath(path)
            raise
        if _lock(stream.fileno()):
            # The lock must outlast the stream, which is closed before the rename.
            self._locks.callback(os.close, os.dup(stream.fileno()))
        if final.exists():
            draft.chmod(stat.S_IMODE(final.stat().st_mode))

        self._held.enter_context(_syncing(stream))
        self._drafts[final] = draft
        return stream

    @contextmanager
    def part(self) -> Iterator["Drafts"]:
        """Drafts that join these only if the block ends without an error. They are closed by then."""
        with ExitStack() as removal:
            with ExitStack() as held:
                yield (own := Drafts(held, removal, self._swept))
            self._drafts |= own._drafts
            self.stale += own.stale
            # A process may hold only so many files open.
            if len(self._drafts) > _MOST_LOCKS:
                own._locks.close()
            self._removal.push(removal.pop_all())

    def publish(self) -> None:
        """All old files step aside before the first new one comes, so no moment shows a mix of the two."""
        renames = [(draft, final) for final, draft in reversed(self._drafts.items())]
        old = [path for path in dict.fromkeys([*self._drafts, *self.stale]) if path.is_file()]
        aside = [(path, _hidden(path, "old")) for path in old] if len(renames) + len(self.stale) > 1 else []
        with _signals_waiting():
            with ExitStack() as undo:
                for start, end in (*aside, *renames):
                    os.replace(start, end)
                    undo.callback(os.replace, end, start)
                undo.pop_all()
            for _, path in aside:
                with suppress(OSError):
                    path.unlink()


@contextmanager
def together() -> Iterator[Drafts]:
    """The drafts take their places only if the block ends without an error, and all are whole on the disk."""
    with ExitStack() as removal:
        with ExitStack() as held:
            yield (drafts := Drafts(held, removal))
        drafts.publish()


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace `path` by `data` in one step."""
    with together() as drafts:
        drafts.open(path).write(data)

"""Write files so that they appear whole and together, or not at all. Clear away what killed jobs have left.

An output is first written as a draft: a hidden file beside its final path, which is renamed at the end. A job holds a
lock on each of its drafts and scratch folders. The next job removes those that nobody has locked.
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

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]
"""The signals that ask a process to stop, as far as the operating system has them."""

_DRAFT_NAME = re.compile(r"\..*\.[0-9a-f]{8}\.part")
_SCRATCH_NAME = re.compile(r"passpunkt-job-.*")
_CAUTIOUS_READ = os.O_RDONLY | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
"""Flags to open what another user may have put there: follow no link, and wait for no pipe."""
_SYNC_INTERVAL = 0.2
"""Seconds between two flushes of a draft to the disk."""
_MAX_LOCKS = 200
"""Drafts that one job keeps locked. Each lock is an open file, and a process may have only so many."""
_GRACE_PERIOD = 60
"""Seconds in which a new, empty draft or folder may still be waiting for its lock."""


def _try_lock(descriptor: int) -> bool:
    """Lock an open file or folder. Return False if it is locked already, or if the system has no such locks."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


def _is_just_created(path: Path) -> bool:
    """Return whether a file or folder is still empty, and so new that its job may not have locked it yet."""
    if path.is_dir():
        is_empty = not any(path.iterdir())
    else:
        is_empty = path.stat().st_size == 0
    return is_empty and time.time() - path.stat().st_mtime <= _GRACE_PERIOD


def _remove_if_abandoned(path: Path) -> None:
    """Remove a draft or a scratch folder, unless a running job owns it."""
    descriptor = os.open(path, _CAUTIOUS_READ)
    try:
        if _is_just_created(path) or not _try_lock(descriptor):
            return
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    finally:
        os.close(descriptor)


def _remove_abandoned(folder: Path, name_pattern: re.Pattern[str]) -> None:
    """Remove those entries of a folder that have such a name and that no job owns. Errors are ignored."""
    try:
        names = os.listdir(folder)
    except OSError:
        return
    for name in filter(name_pattern.fullmatch, names):
        with suppress(OSError):
            _remove_if_abandoned(folder / name)


def remove_abandoned_scratch() -> None:
    """Remove the scratch folders of jobs that were killed."""
    _remove_abandoned(Path(tempfile.gettempdir()), _SCRATCH_NAME)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Provide a temporary folder for the block. If the process is killed, a later job removes it."""
    remove_abandoned_scratch()
    with ExitStack() as lock, tempfile.TemporaryDirectory(prefix="passpunkt-job-") as folder:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            lock.callback(os.close, descriptor)
            _try_lock(descriptor)
        yield Path(folder)


@contextmanager
def _defer_stop_signals() -> Iterator[None]:
    """Hold back the signals to stop during the block, and then raise the first that came."""
    received: list[int] = []
    old_handlers = {}
    # Only the main thread may set handlers, and one that was not set from Python could not be put back.
    if threading.current_thread() is threading.main_thread():
        for stop in STOP_SIGNALS:
            if signal.getsignal(stop) is not None:
                old_handlers[stop] = signal.signal(stop, lambda number, _frame: received.append(number))
    try:
        yield
    finally:
        for stop, handler in old_handlers.items():
            signal.signal(stop, handler)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def _sync_in_background(stream: BinaryIO) -> Iterator[None]:
    """Flush a file to the disk again and again during the block, and once more at its end.

    The disk then works while a long result is computed, and little is left to wait for afterwards.
    """
    descriptor = stream.fileno()
    finished = threading.Event()
    failures: list[OSError] = []

    def sync_until_finished() -> None:
        try:
            while not finished.wait(_SYNC_INTERVAL):
                os.fsync(descriptor)
        except OSError as error:
            failures.append(error)

    thread = threading.Thread(target=sync_until_finished)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
    # The system reports a failed write only once.
    if failures:
        raise failures[0]
    stream.flush()
    os.fsync(descriptor)


def _hidden_path_beside(final_path: Path, suffix: str) -> Path:
    """Return a new hidden name in the same folder, such as `.out.csv.1f2e3d4c.part`."""
    return final_path.with_name(f".{final_path.name[:50]}.{os.urandom(4).hex()}.{suffix}")


def _rename_all_or_none(renames: list[tuple[Path, Path]]) -> None:
    """Rename each first path to the second, in order. If one fails, undo those before it."""
    with ExitStack() as undo:
        for old_path, new_path in renames:
            os.replace(old_path, new_path)
            undo.callback(os.replace, new_path, old_path)
        undo.pop_all()


class Drafts:
    """The outputs of one job while they are being written. The first one opened is the last to appear."""

    def __init__(self, streams: ExitStack, cleanup: ExitStack, swept_folders: set[Path] | None = None) -> None:
        """Use two stacks of the caller's: `streams` ends before the drafts are published, and `cleanup` after."""
        self._streams = streams
        self._cleanup = cleanup
        self._locks = cleanup.enter_context(ExitStack())
        self._swept_folders = set() if swept_folders is None else swept_folders
        """The folders that have been cleared of abandoned drafts."""
        self._drafts: dict[Path, Path] = {}
        """The path of each draft, by its final path."""
        self.stale_paths: list[Path] = []
        """Files that are removed when the drafts appear."""

    def open(self, path: str | os.PathLike[str]) -> BinaryIO:
        """Return a stream for the file that is to appear at `path`. The caller need not close it."""
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe cannot be replaced, only written to.
            return self._streams.enter_context(open(path, "wb"))
        final_path = Path(path).resolve()
        draft = _hidden_path_beside(final_path, "part")
        if final_path.parent not in self._swept_folders:
            self._swept_folders.add(final_path.parent)
            _remove_abandoned(final_path.parent, _DRAFT_NAME)

        self._cleanup.callback(draft.unlink, missing_ok=True)
        try:
            stream = self._streams.enter_context(draft.open("x+b"))
        except OSError as error:
            # The user knows nothing of the draft's name.
            error.filename = os.fspath(path)
            raise
        if _try_lock(stream.fileno()):
            # The lock must outlast the stream, which is closed before the rename.
            self._locks.callback(os.close, os.dup(stream.fileno()))
        if final_path.exists():
            draft.chmod(stat.S_IMODE(final_path.stat().st_mode))

        self._streams.enter_context(_sync_in_background(stream))
        self._drafts[final_path] = draft
        return stream

    @contextmanager
    def part(self) -> Iterator["Drafts"]:
        """Provide further drafts, which are closed with the block and join these only if it ends without an error."""
        with ExitStack() as cleanup:
            with ExitStack() as streams:
                part = Drafts(streams, cleanup, self._swept_folders)
                yield part
            self._drafts |= part._drafts
            self.stale_paths += part.stale_paths
            if len(self._drafts) > _MAX_LOCKS:
                part._locks.close()
            self._cleanup.push(cleanup.pop_all())

    def publish(self) -> None:
        """Give the drafts their final names, and remove the stale files.

        Where several files change, all old ones are moved aside before the first new one comes. So no moment shows a
        mix of the two.
        """
        publications = [(draft, final_path) for final_path, draft in reversed(self._drafts.items())]
        old_files = [path for path in dict.fromkeys([*self._drafts, *self.stale_paths]) if path.is_file()]
        moves_aside = []
        if len(publications) + len(self.stale_paths) > 1:
            moves_aside = [(path, _hidden_path_beside(path, "old")) for path in old_files]
        with _defer_stop_signals():
            _rename_all_or_none(moves_aside + publications)
            for _, hidden_path in moves_aside:
                with suppress(OSError):
                    hidden_path.unlink()


@contextmanager
def publish_together() -> Iterator[Drafts]:
    """Provide drafts, and publish them once the block has ended without an error and all are whole on the disk."""
    with ExitStack() as cleanup:
        with ExitStack() as streams:
            drafts = Drafts(streams, cleanup)
            yield drafts
        drafts.publish()


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Create or replace a file in one step, so that nobody sees it half written."""
    with publish_together() as drafts:
        drafts.open(path).write(data)

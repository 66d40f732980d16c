"""Files that appear whole or not at all."""

import os
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_SYNC_EVERY = 0.2
"""Seconds."""


@contextmanager
def _syncing(stream: BinaryIO) -> Iterator[None]:
    """Let the disk work while a long result is computed, so that little is left to wait for at the end."""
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


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only when the block ends without an error."""
    if os.path.exists(path) and not os.path.isfile(path):
        # A device or a pipe cannot be replaced, only written to.
        with open(path, "wb") as device:
            yield device
        return
    final = Path(path).resolve()
    draft = final.with_name(f".{final.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("x+b") as stream:
            if final.exists():
                draft.chmod(stat.S_IMODE(final.stat().st_mode))
            with _syncing(stream):
                yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(final)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = os.fspath(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace `path` by `data` in one step."""
    with replacing(path) as stream:
        stream.write(data)

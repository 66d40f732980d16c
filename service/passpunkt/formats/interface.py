"""What a format is, and what it is given. A new format is one module with a `FORMAT`, listed in `job.py`."""

import io
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, cast

from passpunkt.errors import LimitError
from passpunkt.formats.mover import Mover
from passpunkt.formats.options import FileOptions, Limits
from passpunkt.formats.text.encoding import Readable

HEAD = 1 << 16
"""Bytes by which a format is told."""
BLOCK = 1 << 20


def copy_all(stream: Readable, into: IO[bytes]) -> None:
    while block := stream.read(BLOCK):
        into.write(block)


class Source:
    """A file to be read: once from its start, or at will. Temporary copies end with `held`."""

    def __init__(self, stream: Readable, held: ExitStack, name: str | None = None, path: Path | None = None) -> None:
        self._stream, self.held, self.name, self.path = stream, held, name, path
        self.head = b""
        while len(self.head) < HEAD and (more := stream.read(HEAD - len(self.head))):
            self.head += more
        self._unread = self.head
        self._at_will = path is not None

    @classmethod
    def at(cls, path: Path, held: ExitStack, name: str | None = None) -> "Source":
        return cls(held.enter_context(path.open("rb")), held, name or path.name, path if path.is_file() else None)

    def read(self, size: int, /) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        return data or self._stream.read(size)

    def file(self) -> IO[bytes]:
        """Seekable, and at its start. A pipe or an upload is first copied to disk."""
        if not self._at_will:
            copy = self.held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            copy_all(self, copy)
            self._stream, self._at_will = copy, True
        file, self._unread = cast(IO[bytes], self._stream), b""
        file.seek(0)
        return file

    @property
    def size(self) -> int:
        size = self.file().seek(0, io.SEEK_END)
        self.file()
        return size

    @property
    def share_read(self) -> float | None:
        """None for a pipe, and for a large file that was copied before its work began."""
        if self.path is None:
            return None
        done, size = cast(IO[bytes], self._stream).tell(), self.path.stat().st_size
        return done / size if done < size or 0 < size < BLOCK else None

    def beside(self, suffix: str) -> Path | None:
        """The file of the same name with this suffix, in either letter case."""
        return self.path and path_beside(self.path, suffix)


def path_beside(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, (path.with_suffix(suffix), path.with_suffix(suffix.upper()))), None)


@dataclass
class Sink:
    """Where a result goes. After an error the caller discards all of it."""

    file: IO[bytes]
    """Seekable."""
    name: str = ""
    beside: Callable[[str], IO[bytes]] | None = None
    """Opens the file of the same name with a suffix, where there can be one."""
    stale: list[str] = field(default_factory=list)
    """The suffixes of files that must not stay beside the result."""


@dataclass(frozen=True)
class Job:
    source: Source
    sink: Sink
    mover: Mover
    options: FileOptions
    limits: Limits
    inner: Callable[["Job"], None]
    """Does a job on a file that an archive holds."""
    module_for: Callable[[Source], str]
    """Tells such a file's format."""
    threads: int = 1

    def temporary(self) -> IO[bytes]:
        return self.source.held.enter_context(tempfile.TemporaryFile())

    def hold(self, size: int, what: str) -> None:
        """Call this before so many bytes are parsed whole."""
        if size > self.limits.in_memory:
            raise LimitError(
                f"{what} is held in memory, and is larger than the limit of {self.limits.in_memory:,} bytes"
            )
        self.limits.reserve(size)

    def folder(self) -> Path:
        return Path(self.source.held.enter_context(tempfile.TemporaryDirectory(prefix="passpunkt-")))


@dataclass(frozen=True)
class Format:
    name: str
    suffix: str
    media_type: str
    rewrite: Callable[[Job], None]
    """Reads the source, asks the mover for a way from each system that it declares, and writes the sink."""
    takes: tuple[str, ...] = ()
    """Those of `FileOptions.chosen` that it honours. An archive says `*`, and leaves it to its content."""

"""A request's body: counted against its limit as it arrives, and an error if it is cut off."""

import contextlib
import io
import re
import socket
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

from flask import Request
from werkzeug.exceptions import BadRequest, RequestTimeout, UnsupportedMediaType
from werkzeug.formparser import MultiPartParser

from passpunkt.core.errors import LimitError
from passpunkt.core.files import Readable, copy_all
from passpunkt.core.notes import quoted
from passpunkt.web.state import state

_KEY = "passpunkt.body"
_SMALL = 1 << 18
"""Bytes up to which a request is no bulk job."""
_LINGER = 2.0
_PASS_POINTS = "pass_points"


class Body:
    def __init__(self, environ: dict[str, Any], limit: int, idle_timeout: float) -> None:
        self._stream, self._limit, self._count = environ["wsgi.input"], limit, 0
        self._socket = environ.get("gunicorn.socket")
        length = environ.get("CONTENT_LENGTH", "")
        self._length = int(length) if length.isdecimal() else None if environ.get("wsgi.input_terminated") else 0
        self._finished = self._length == 0 or (self._length is None and "HTTP_TRANSFER_ENCODING" not in environ)
        self._broken = False
        environ[_KEY] = self
        if self._socket:
            self._socket.settimeout(idle_timeout)

    @property
    def large(self) -> bool:
        return not self._finished and (self._length is None or self._length > _SMALL)

    def refuse_if_too_large(self) -> None:
        if max(self._count, self._length or 0) > self._limit:
            raise LimitError(
                "the body is larger than the limit of {limit:,} bytes", code="limit-size", limit=self._limit
            )

    def _receive(self, size: int) -> bytes:
        if self._finished or self._broken:
            return b""
        self._broken = True
        try:
            data = self._stream.read(size if self._length is None else min(size, self._length - self._count))
        except TimeoutError:
            raise RequestTimeout("the upload stalled, so nothing was transformed") from None
        except Exception:
            # Each server has its own exceptions for a chunk that is malformed or missing.
            raise BadRequest("the upload was cut off or malformed, so nothing was transformed") from None
        if not data and self._length is not None:
            raise BadRequest(
                f"the upload was cut off after {self._count:,} of {self._length:,} bytes, so nothing was transformed"
            )
        self._count += len(data)
        self._broken, self._finished = False, not data or self._count == self._length
        return data

    def read(self, size: int, /) -> bytes:
        data = self._receive(min(size, self._limit - self._count + 1))
        self.refuse_if_too_large()
        return data

    def linger(self) -> None:
        """After an early answer, take what the client is still sending: most do not read before they
        have finished, and would see a broken connection in place of the answer."""
        if self._finished or not self._socket:
            return
        with contextlib.suppress(BadRequest, RequestTimeout, OSError):
            self._socket.settimeout(_LINGER)
            deadline = time.monotonic() + 2 * _LINGER
            while self._receive(1 << 16) and (self._count <= self._limit or time.monotonic() < deadline):
                pass
        if not self._finished:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)


def unread_body(environ: dict[str, Any], limit: int) -> Body | None:
    """The body, if the answer did not need all of it."""
    if not (environ.get("CONTENT_LENGTH") or "HTTP_TRANSFER_ENCODING" in environ):
        return None
    body = environ.get(_KEY) or Body(environ, limit, _LINGER)
    return None if body._finished else body


@dataclass(frozen=True)
class Part:
    stream: Readable
    name: str | None = None


@dataclass(frozen=True)
class Sent:
    """What a request brought. `held` ends with the request."""

    files: list[Part]
    held: contextlib.ExitStack
    reserve: Callable[[int], None]
    """See `Budget.account`."""
    large: bool
    pass_points: Sequence[Part] = ()
    fields: Sequence[tuple[str, str]] = ()
    """The other parts of a form, which count as options."""

    @property
    def file(self) -> Part:
        if len(self.files) != 1:
            raise BadRequest(f"a multipart upload needs exactly one file, and has {len(self.files)}")
        return self.files[0]

    def count_as_large(self) -> None:
        """For a small body that makes much work."""
        if not self.large:
            self.held.enter_context(state().bulk_job())

    def whole(self, part: Part) -> bytes:
        """It waits on disk, so that a slow sender holds no memory."""
        with tempfile.SpooledTemporaryFile(_SMALL) as spool:
            copy_all(part.stream, spool)
            self.reserve(spool.tell())
            spool.seek(0)
            return spool.read()


@contextlib.contextmanager
def admitted(request: Request, limit: int) -> Iterator[Sent]:
    """The raw body, once the worker has room for it."""
    body = Body(request.environ, limit, state().settings.idle_timeout)
    body.refuse_if_too_large()
    with contextlib.ExitStack() as held:
        held.enter_context(state().upload())
        if body.large:
            held.enter_context(state().bulk_job())
        yield Sent([Part(body)], held, held.enter_context(state().budget.account()), body.large)


@contextlib.contextmanager
def upload(request: Request, limit: int, types: tuple[str, ...] = ("",)) -> Iterator[Sent]:
    """The raw body, or the parts of a form. `types` are the beginnings of the media types allowed."""
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise UnsupportedMediaType("compressed uploads are not taken; send the file as it is")
    if not (request.mimetype or "application/octet-stream").startswith(types):
        raise UnsupportedMediaType(f"this route does not take {quoted(request.mimetype)}; send {types[0]}")
    with admitted(request, limit) as sent:
        yield _form(request, sent.file.stream, sent) if request.mimetype == "multipart/form-data" else sent


def _plain_name(name: str | None) -> str | None:
    """Without folders, and without what no file system takes. A long name loses its beginning."""
    return name and re.sub(r'[\0-\x1f\x7f<>:"|?*\ud800-\udfff]', "_", re.split(r"[/\\]", name)[-1][-150:]).lstrip(
        ". _"
    ).replace("_.", ".")


def _form(request: Request, body: Readable, sent: Sent) -> Sent:
    def spool(**_: Any) -> IO[bytes]:
        # It has no name in the file system, so nothing is left behind, whatever happens.
        return sent.held.enter_context(tempfile.TemporaryFile())

    parser = MultiPartParser(spool, max_form_memory_size=1 << 21, buffer_size=1 << 18, max_form_parts=40)  # type: ignore[arg-type]
    try:
        fields, files = parser.parse(body, request.mimetype_params.get("boundary", "").encode(), None)  # type: ignore[arg-type]
    except LimitError:
        raise
    except (ValueError, LookupError):
        raise BadRequest("the multipart upload is cut off or malformed, so nothing was transformed") from None
    parts = [(key, Part(file.stream, _plain_name(file.filename))) for key, file in files.items(multi=True)]
    parts += [(_PASS_POINTS, Part(io.BytesIO(text.encode()))) for text in fields.poplist(_PASS_POINTS)]
    return replace(
        sent,
        files=[part for key, part in parts if key != _PASS_POINTS],
        pass_points=[part for key, part in parts if key == _PASS_POINTS],
        fields=list(fields.items(multi=True)),
    )

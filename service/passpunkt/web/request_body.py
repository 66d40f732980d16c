"""A request's body as a stream: counted against its limit as it arrives, and an error if it is cut off."""

import socket
import time
from contextlib import suppress
from wsgiref.types import WSGIEnvironment

from werkzeug.exceptions import BadRequest, RequestTimeout

from passpunkt.core.errors import LimitError

SMALL_BODY_BYTES = 1 << 18
"""A request with a body of up to this size is no bulk job."""

_ENVIRON_KEY = "passpunkt.body"
_DISCARD_IDLE_SECONDS = 2.0
"""How long a client may be silent while the rest of its body is thrown away."""
_DISCARD_SECONDS = 4.0
"""How long the throwing away may go on, for a body that is larger than its limit."""


class RequestBody:
    """Reads a request's body, and raises the HTTP error that fits if it is too large, stalls or is cut off."""

    def __init__(self, environ: WSGIEnvironment, max_bytes: int, idle_timeout: float) -> None:
        """Take over the request's input, and leave this object in `environ` for `unread_body` to find."""
        self._stream = environ["wsgi.input"]
        self._socket = environ.get("gunicorn.socket")
        self._max_bytes = max_bytes
        self._declared_bytes = _declared_length(environ)
        self._received_bytes = 0
        self._has_failed = False
        if self._declared_bytes is None:
            self.is_finished = "HTTP_TRANSFER_ENCODING" not in environ
        else:
            self.is_finished = self._declared_bytes == 0
        environ[_ENVIRON_KEY] = self
        if self._socket:
            self._socket.settimeout(idle_timeout)

    @property
    def is_large(self) -> bool:
        """Whether the body is still to be read, and is large or of unknown size."""
        return not self.is_finished and (self._declared_bytes is None or self._declared_bytes > SMALL_BODY_BYTES)

    def refuse_if_too_large(self) -> None:
        """Raise an error if the size that was declared, or that has arrived so far, is over the limit."""
        if max(self._received_bytes, self._declared_bytes or 0) > self._max_bytes:
            raise LimitError(
                "the body is larger than the limit of {limit:,} bytes", code="limit-size", limit=self._max_bytes
            )

    def read(self, size: int, /) -> bytes:
        """Return up to `size` bytes, and none at the end."""
        # One byte past the limit is enough to know that the body is too large.
        data = self._receive(min(size, self._max_bytes - self._received_bytes + 1))
        self.refuse_if_too_large()
        return data

    def discard_rest(self) -> None:
        """Read and throw away what the client is still sending after an early response.

        Most clients do not read before they have finished sending, and would see a broken connection in place of the
        response. The connection is shut if the body does not end.
        """
        if self.is_finished or not self._socket:
            return
        with suppress(BadRequest, RequestTimeout, OSError):
            self._socket.settimeout(_DISCARD_IDLE_SECONDS)
            deadline = time.monotonic() + _DISCARD_SECONDS
            while self._receive(1 << 16):
                if self._received_bytes > self._max_bytes and time.monotonic() >= deadline:
                    break
        if not self.is_finished:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _receive(self, size: int) -> bytes:
        """Return up to `size` bytes without regard to the limit. After a failure there are none."""
        if self.is_finished or self._has_failed:
            return b""
        if self._declared_bytes is not None:
            size = min(size, self._declared_bytes - self._received_bytes)
        try:
            data = self._read_stream(size)
        except BaseException:
            self._has_failed = True
            raise
        self._received_bytes += len(data)
        self.is_finished = not data or self._received_bytes == self._declared_bytes
        return data

    def _read_stream(self, size: int) -> bytes:
        """Read from the server's stream, and turn each way in which that can fail into an HTTP error."""
        try:
            data = self._stream.read(size)
        except TimeoutError:
            raise RequestTimeout("the upload stalled, so nothing was transformed") from None
        except Exception:
            # Each server has its own exceptions for a chunk that is malformed or missing.
            raise BadRequest("the upload was cut off or malformed, so nothing was transformed") from None
        if not data and self._declared_bytes is not None:
            raise BadRequest(
                f"the upload was cut off after {self._received_bytes:,} of {self._declared_bytes:,} bytes, "
                "so nothing was transformed"
            )
        return data


def _declared_length(environ: WSGIEnvironment) -> int | None:
    """Return the size of a request's body in bytes, or None if it is to be read until the server ends the stream."""
    content_length = environ.get("CONTENT_LENGTH", "")
    if content_length.isdecimal():
        return int(content_length)
    if environ.get("wsgi.input_terminated"):
        return None
    return 0


def unread_body(environ: WSGIEnvironment, max_bytes: int) -> RequestBody | None:
    """Return the request's body if the response did not need all of it, and else None."""
    if not (environ.get("CONTENT_LENGTH") or "HTTP_TRANSFER_ENCODING" in environ):
        return None
    body = environ.get(_ENVIRON_KEY) or RequestBody(environ, max_bytes, _DISCARD_IDLE_SECONDS)
    return None if body.is_finished else body

"""Turn every error into a problem document (RFC 9457)."""

import errno
import logging
from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus

from flask import Response
from marshmallow import ValidationError
from werkzeug.exceptions import HTTPException

from passpunkt.core.errors import LimitError, NotTextError, PasspunktError
from passpunkt.core.notes import MAX_LISTED, Note, quoted, translate
from passpunkt.text.json_text import MalformedError, write_json
from passpunkt.web.scratch import scratch_failure

PROBLEM_MEDIA_TYPE = "application/problem+json"

_STATUS_OF_REFUSAL: dict[type, int] = {LimitError: 413, NotTextError: 415, MalformedError: 400}
"""Any other refusal has the status 422."""
_PUBLISHED_FACTS = ("errors", "more", "candidates", "remarks")
"""Those of a refusal's facts that become members of its document."""
_NO_ROOM_ON_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def code_of_status(status: int) -> str:
    """Return the code of a refusal by HTTP's own rules, such as `not-found` for 404."""
    return HTTPStatus(status).phrase.lower().replace(" ", "-")


def remark_without_text(note: Note) -> dict[str, object]:
    """Return a note's code and advice as JSON, for a place where its sentence stands elsewhere."""
    return {key: value for key, value in note.remark.items() if key != "text"}


def problem_document(status: int, detail: str, members: Mapping[str, object] | None = None) -> bytes:
    """Return a problem as JSON, with any further members. Unless they have a `code`, it is that of the status."""
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        # A user's text may hold lone surrogates, which UTF-8 cannot.
        "detail": detail.encode(errors="replace").decode(),
        "code": code_of_status(status),
        **(members or {}),
    }
    return write_json(document)


def problem_response(error: Exception) -> Response:
    """Return the response for any error that a route has raised. An unexpected one is logged."""
    if isinstance(error, PasspunktError):
        facts = {key: error.facts[key] for key in _PUBLISHED_FACTS if key in error.facts}
        status = _STATUS_OF_REFUSAL.get(type(error), 422)
        return _respond(status, translate(error.note), remark_without_text(error.note) | facts)
    if isinstance(error, ValidationError):
        complaints = list(_list_complaints(error.messages))
        return _respond(422, " ".join(complaints[:MAX_LISTED]), {"code": "bad-option"})
    if isinstance(error, HTTPException):
        headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
        return _respond(error.code or 500, translate(error.description or ""), headers=headers)
    if isinstance(error, OSError) and error.errno in _NO_ROOM_ON_DISK:
        return _respond(507, "the service has no room for the result on its disk, so nothing was transformed")

    # Each library has its own errors for a temporary file that it cannot make, so the folder itself is tried.
    failure = scratch_failure()
    if failure:
        logging.getLogger("passpunkt").error("error while no temporary file can be written", exc_info=error)
        return problem_response(failure)
    logging.getLogger("passpunkt").error("unexpected error", exc_info=error)
    return _respond(500, "an unexpected error; the service's log has it under this answer's X-Request-ID")


def _respond(
    status: int, detail: str, members: Mapping[str, object] | None = None, headers: list[tuple[str, str]] | None = None
) -> Response:
    return Response(problem_document(status, detail, members), status, headers, content_type=PROBLEM_MEDIA_TYPE)


def _list_complaints(messages: Mapping | Sequence, path: str = "") -> Iterator[str]:
    """Yield marshmallow's nested messages as texts that begin with their path, such as `pass_points[3].east: ...`."""
    if isinstance(messages, Mapping):
        for key, inner_messages in messages.items():
            yield from _list_complaints(inner_messages, path + _path_segment(key))
        return
    complaint = " ".join(map(str, messages))
    yield f"{path.removeprefix('.')}: {complaint}" if path else complaint


def _path_segment(key: str | int) -> str:
    """Return what an index or a member's name adds to a path. A name that is a user's odd text is quoted."""
    if isinstance(key, int):
        return f"[{key}]"
    if key == "_schema":
        # Under this key marshmallow complains about an object as a whole.
        return ""
    if key.isidentifier() and len(key) < 40:
        return f".{key}"
    return f".{quoted(key)}"

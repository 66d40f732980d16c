"""Every error as a problem document (RFC 9457)."""

import errno
import logging
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from flask import Response
from marshmallow import ValidationError
from werkzeug.exceptions import HTTPException

from passpunkt.core.errors import LimitError, NotTextError, PasspunktError
from passpunkt.core.notes import MOST_LISTED, quoted, translate
from passpunkt.text.json_text import MalformedError, write_json
from passpunkt.web.scratch import scratch_failure

MEDIA_TYPE = "application/problem+json"
_STATUSES: dict[type, int] = {LimitError: 413, NotTextError: 415, MalformedError: 400}


_FACTS = ("errors", "more", "candidates")


def code_of(status: int) -> str:
    """For a refusal by HTTP's own rules, such as `not-found`."""
    return HTTPStatus(status).phrase.lower().replace(" ", "-")


def problem_document(status: int, detail: str, **members: Any) -> bytes:
    members = {"code": code_of(status)} | members
    detail = detail.encode(errors="replace").decode()
    return write_json(
        {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail, **members}
    )


def _step(key: str | int) -> str:
    if isinstance(key, int):
        return f"[{key}]"
    return "" if key == "_schema" else f".{key if key.isidentifier() and len(key) < 40 else quoted(key)}"


def _complaints(messages: Any, path: str = "") -> Iterator[str]:
    if isinstance(messages, dict):
        for key, inner in messages.items():
            yield from _complaints(inner, path + _step(key))
    else:
        yield (f"{path.removeprefix('.')}: " if path else "") + " ".join(map(str, messages))


def answer_error(error: Exception) -> Response:
    members: dict[str, Any] = {}
    headers = []
    if isinstance(error, PasspunktError):
        status, detail = _STATUSES.get(type(error), 422), translate(error.note)
        members = {key: value for key, value in error.note.remark.items() if key != "text"}
        members |= {key: error.facts[key] for key in _FACTS if key in error.facts}
    elif isinstance(error, ValidationError):
        status, detail = 422, " ".join(list(_complaints(error.messages))[:MOST_LISTED])
        members = {"code": "bad-option"}
    elif isinstance(error, HTTPException):
        status, detail = error.code or 500, translate(error.description or "")
        headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
    elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        status, detail = 507, "the service has no room for the result on its disk, so nothing was transformed"
    elif failure := scratch_failure():
        # Each library has its own errors for a temporary file that it cannot make.
        logging.getLogger("passpunkt").error("error while no temporary file can be written", exc_info=error)
        return answer_error(failure)
    else:
        logging.getLogger("passpunkt").error("unexpected error", exc_info=error)
        status, detail = 500, "an unexpected error; the service's log has it under this answer's X-Request-ID"
    return Response(problem_document(status, detail, **members), status, headers, content_type=MEDIA_TYPE)

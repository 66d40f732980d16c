"""Admit a request that has a body, and take the body apart if it is a multipart form."""

import io
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO

from flask import Request
from werkzeug.exceptions import BadRequest, UnsupportedMediaType
from werkzeug.formparser import MultiPartParser

from passpunkt.core.errors import LimitError
from passpunkt.core.files import Readable, copy_all
from passpunkt.core.notes import quoted
from passpunkt.web.memory_budget import ReserveMemory
from passpunkt.web.request_body import SMALL_BODY_BYTES, RequestBody
from passpunkt.web.state import current_state

ANY_MEDIA_TYPE = ("",)
"""Every media type begins with the empty text."""

_PASS_POINTS_PART = "pass_points"
_LONGEST_FILE_NAME = 150
_NOT_IN_FILE_NAMES = re.compile(r'[\0-\x1f\x7f<>:"|?*\ud800-\udfff]')


@dataclass(frozen=True)
class UploadedFile:
    """A request's raw body, which has no name, or one file of its form."""

    stream: Readable
    name: str | None = None


@dataclass(frozen=True)
class ReceivedUpload:
    """The files and fields that a request has brought, and the share of the worker that the request holds."""

    files: list[UploadedFile]
    """The files to be transformed. Those of pass points are apart."""
    resources: ExitStack
    """Is closed when the request ends."""
    reserve_memory: ReserveMemory
    is_large: bool
    """Whether the body's size has made the request one of the worker's bulk jobs."""
    pass_point_files: Sequence[UploadedFile] = ()
    form_fields: Sequence[tuple[str, str]] = ()
    """The parts of a form that are no files. They count as options."""

    def only_file(self) -> UploadedFile:
        """Return the one file, and refuse an upload with none or several."""
        if len(self.files) != 1:
            raise BadRequest(f"a multipart upload needs exactly one file, and has {len(self.files)}")
        return self.files[0]

    def count_as_bulk_job(self) -> None:
        """Count the request among the worker's bulk jobs, since it makes much work even if its body is small."""
        if not self.is_large:
            self.resources.enter_context(current_state().bulk_job_slot())

    def read_only_file(self) -> bytes:
        """Return all bytes of the one file, once there is memory to parse them.

        They wait on disk until then, so that a slow sender holds no memory.
        """
        stream = self.only_file().stream
        with tempfile.SpooledTemporaryFile(SMALL_BODY_BYTES) as spool:
            copy_all(stream, spool)
            self.reserve_memory(spool.tell())
            spool.seek(0)
            return spool.read()


@contextmanager
def admit_request(request: Request, max_bytes: int) -> Iterator[ReceivedUpload]:
    """Yield the raw body as the one file of an upload, or refuse it if it is too large or the worker is full."""
    state = current_state()
    body = RequestBody(request.environ, max_bytes, state.settings.idle_timeout)
    body.refuse_if_too_large()
    with ExitStack() as resources:
        resources.enter_context(state.upload_slot())
        if body.is_large:
            resources.enter_context(state.bulk_job_slot())
        reserve_memory = resources.enter_context(state.memory_reservation())
        yield ReceivedUpload([UploadedFile(body)], resources, reserve_memory, body.is_large)


@contextmanager
def receive_upload(
    request: Request, max_bytes: int, media_types: tuple[str, ...] = ANY_MEDIA_TYPE
) -> Iterator[ReceivedUpload]:
    """Admit a request, and yield its raw body or the parts of its form.

    Its media type must begin with one of `media_types`, of which a refusal names the first.
    """
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise UnsupportedMediaType("compressed uploads are not taken; send the file as it is")
    if not (request.mimetype or "application/octet-stream").startswith(media_types):
        raise UnsupportedMediaType(f"this route does not take {quoted(request.mimetype)}; send {media_types[0]}")
    with admit_request(request, max_bytes) as raw_upload:
        if request.mimetype == "multipart/form-data":
            yield _parse_form(raw_upload, request.mimetype_params.get("boundary", ""))
        else:
            yield raw_upload


def _parse_form(raw_upload: ReceivedUpload, boundary: str) -> ReceivedUpload:
    """Return the upload with its raw body taken apart into files, files of pass points, and fields."""

    def open_spool(**_: object) -> IO[bytes]:
        # It has no name in the file system, so nothing is left behind, whatever happens.
        return raw_upload.resources.enter_context(tempfile.TemporaryFile())

    parser = MultiPartParser(open_spool, max_form_memory_size=1 << 21, buffer_size=1 << 18, max_form_parts=40)  # type: ignore[arg-type]
    body = raw_upload.only_file().stream
    try:
        fields, file_parts = parser.parse(body, boundary.encode(), None)  # type: ignore[arg-type]
    except LimitError:
        raise
    except (ValueError, LookupError):
        raise BadRequest("the multipart upload is cut off or malformed, so nothing was transformed") from None

    files = []
    pass_point_files = []
    for part_name, part in file_parts.items(multi=True):
        file = UploadedFile(part.stream, part.filename and _safe_file_name(part.filename))
        if part_name == _PASS_POINTS_PART:
            pass_point_files.append(file)
        else:
            files.append(file)
    # Pass points may also come as the text of a field.
    pass_point_files += [UploadedFile(io.BytesIO(text.encode())) for text in fields.poplist(_PASS_POINTS_PART)]
    form_fields = list(fields.items(multi=True))
    return replace(raw_upload, files=files, pass_point_files=pass_point_files, form_fields=form_fields)


def _safe_file_name(client_name: str) -> str:
    """Return a file's name without folders, and without what no file system takes. A long name loses its beginning."""
    base_name = re.split(r"[/\\]", client_name)[-1]
    name = _NOT_IN_FILE_NAMES.sub("_", base_name[-_LONGEST_FILE_NAME:])
    return name.lstrip(". _").replace("_.", ".")

"""Transform an uploaded file, and make the response: the result as its body, and the outcome in its headers.

Ordinary clients finish uploading before they read. So a result is spooled to a nameless temporary
file and sent afterwards: no deadlock, flat memory, and a status code that is true.
"""

import json
import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import PurePosixPath
from typing import IO
from urllib.parse import quote

from flask import Response, request
from werkzeug.utils import secure_filename

from passpunkt.core.files import Sink
from passpunkt.core.notes import MAX_LISTED, Note, WarningNote, translate
from passpunkt.formats.archives import add_file, new_zip
from passpunkt.formats.format import Format
from passpunkt.job import Outcome
from passpunkt.job.summary import JobSummary
from passpunkt.runs import render_protocol, run
from passpunkt.text.json_text import write_json
from passpunkt.web.endpoints import Query, stream_file
from passpunkt.web.job_input import job_limits, job_options, job_source
from passpunkt.web.observability import count_points
from passpunkt.web.problems import remark_without_text
from passpunkt.web.state import current_state
from passpunkt.web.uploads import receive_upload

JOB_HEADERS = {
    "X-Passpunkt-Steps": "The steps that ran, as a JSON list.",
    "X-Passpunkt-Notes": "The notes, as a JSON list of sentences.",
    "X-Passpunkt-Points": "The count of positions.",
    "X-Passpunkt-Refused": "How many of them were flagged.",
    "X-Passpunkt-Remarks": "The notes' codes, levels and options, as a JSON list in their order.",
    "X-Passpunkt-Summary": "The systems in full, the method, the files with checksums and the accuracies, as JSON.",
    "X-Passpunkt-Place": "Where the data landed, as a JSON object or null.",
}
"""The headers that tell a job's outcome, with their descriptions for OpenAPI."""

_MAX_BYTES_OF_NOTES = 6000
"""Clients and proxies limit the size of headers."""
_MAX_FILES_IN_HEADERS = 8
_MAX_SYSTEM_IN_HEADERS = 200


def transform_upload(
    query: Query, max_bytes: int, media_types: tuple[str, ...], file_format: Format | None = None
) -> Response:
    """Transform the file of the present request, and return the result, or a ZIP of it and its protocol.

    Without a `file_format`, the format is told by the file's content.
    """
    with receive_upload(request, max_bytes, media_types) as upload, ExitStack() as on_failure:
        parameters = query.load(upload.form_fields)
        options = job_options(upload, parameters)
        wants_protocol = parameters["report"]
        source = job_source(upload)
        # The file that becomes the response's body must outlive the request, unless the job fails.
        result = _open_spool(upload.resources if wants_protocol else on_failure)
        outcome = run(
            source,
            Sink(result),
            options,
            current_state().plan_route,
            current_state().catalogue,
            protocol=wants_protocol,
            limits=job_limits(upload),
            file_format=file_format,
        )

        name = _result_name(source.name, outcome)
        if wants_protocol:
            body = _open_spool(on_failure)
            _write_zip_with_protocol(body, result, name, outcome)
            name = f"{PurePosixPath(name).stem}.zip"
            media_type = "application/zip"
        else:
            body = result
            media_type = outcome.media_type
        size = body.seek(0, os.SEEK_END)
        body.seek(0)
        on_failure.pop_all()

    count_points(outcome.points, outcome.refused)
    headers = _outcome_headers(outcome)
    if source.name or wants_protocol:
        headers["Content-Disposition"] = _content_disposition(name)
    headers["Content-Length"] = str(size)
    return Response(stream_file(body), headers=headers, content_type=media_type, direct_passthrough=True)


def _open_spool(closer: ExitStack) -> IO[bytes]:
    """Return a nameless temporary file, which is closed with the stack unless the stack is emptied first."""
    spool = tempfile.TemporaryFile()  # noqa: SIM115 - the stack or the response closes it

    def discard() -> None:
        # Closing writes what is buffered, which fails on a full disk.
        with suppress(OSError):
            spool.close()

    closer.callback(discard)
    return spool


def _result_name(uploaded_name: str | None, outcome: Outcome) -> str:
    """Return the result's file name: that of the upload, unless it had none or the result is a ZIP archive."""
    name = uploaded_name or f"result{outcome.suffix}"
    if outcome.suffix == ".zip":
        return str(PurePosixPath(name).with_suffix(".zip"))
    return name


def _write_zip_with_protocol(file: IO[bytes], result: IO[bytes], result_name: str, outcome: Outcome) -> None:
    """Write an archive of a result and its protocol as HTML and JSON. The protocol's names give way to the result's."""
    outcome.outputs[0]["name"] = result_name
    html_name = "facts.html" if result_name.lower() == "protocol.html" else "protocol.html"
    json_name = "facts.json" if result_name.lower() in ("protocol.html", "protocol.json") else "protocol.json"
    with new_zip(file) as archive:
        add_file(archive, result_name, result)
        archive.writestr(html_name, render_protocol(outcome))
        archive.writestr(json_name, write_json(outcome.to_dict()))


def _outcome_headers(outcome: Outcome) -> dict[str, str]:
    """Return the `JOB_HEADERS`. Each value is JSON in ASCII, which no user's text can break out of."""
    notes = _notes_that_fit_in_headers(outcome.shown_notes)
    values = {
        "X-Passpunkt-Steps": outcome.step_records,
        "X-Passpunkt-Notes": [translate(note) for note in notes],
        "X-Passpunkt-Points": outcome.points,
        "X-Passpunkt-Refused": outcome.refused,
        "X-Passpunkt-Remarks": [remark_without_text(note) | {"level": note.level} for note in notes],
        "X-Passpunkt-Place": outcome.place,
        "X-Passpunkt-Summary": _summary_that_fits_in_headers(outcome),
    }
    return {name: json.dumps(value) for name, value in values.items()}


def _summary_that_fits_in_headers(outcome: Outcome) -> JobSummary:
    """Return the summary, cut short where it must be: a model may have dozens of files, and a system a long WKT."""
    summary = outcome.summary
    summary["files"] = summary["files"][:_MAX_FILES_IN_HEADERS]
    summary["method"] = summary["method"][:MAX_LISTED]
    summary["source"] = summary["source"] and summary["source"][:_MAX_SYSTEM_IN_HEADERS]
    summary["target"] = summary["target"] and summary["target"][:_MAX_SYSTEM_IN_HEADERS]
    return summary


def _notes_that_fit_in_headers(notes: list[Note]) -> list[Note]:
    """Return all notes; or the first ones, with the warnings before the others, and one that counts the rest."""
    if sum(len(json.dumps(note.remark)) for note in notes) < _MAX_BYTES_OF_NOTES:
        return notes
    notes = sorted(notes, key=lambda note: not note.is_warning)
    total_bytes = 0
    for index, note in enumerate(notes):
        total_bytes += len(json.dumps(note.remark))
        if total_bytes >= _MAX_BYTES_OF_NOTES:
            rest = Note("and {count} more notes; report=true has all", code="more", count=len(notes) - index)
            # The count is a warning if it stands for any.
            kind = WarningNote if note.is_warning else Note
            return [*notes[:index], kind(rest.template, code=rest.code, **rest.values)]
    return notes


def _content_disposition(name: str) -> str:
    """Return the header that names a download: plainly for all clients, and truly for those that know RFC 6266."""
    path = PurePosixPath(name)
    plain_stem = secure_filename(path.stem) or "result"
    plain_name = secure_filename(plain_stem + path.suffix)
    header = f'attachment; filename="{plain_name}"'
    if plain_name != name:
        header += f"; filename*=UTF-8''{quote(name, safe='')}"
    return header

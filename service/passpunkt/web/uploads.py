"""From an upload to a job, within the service's limits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from werkzeug.exceptions import BadRequest

from passpunkt.core.atomic import scratch_folder
from passpunkt.core.errors import LimitError
from passpunkt.core.files import Limits, Source, Upload, copy_all
from passpunkt.core.language import LANGUAGE
from passpunkt.options import Options
from passpunkt.web.bodies import Part, Sent
from passpunkt.web.state import state

_BYTES_A_PASS_POINT = 1000


def uploaded_lists(sent: Sent, parts: Sequence[Part]) -> list[Upload]:
    most = state().settings.max_pass_points * _BYTES_A_PASS_POINT
    found = [Upload(part.name or "pass points", b"".join(_at_most(part, most))) for part in parts]
    if found:
        sent.count_as_large()
    return found


def _at_most(part: Part, most: int) -> Iterator[bytes]:
    left = most
    while block := part.stream.read(left + 1):
        if (left := left - len(block)) < 0:
            raise LimitError(
                "a file of pass points is larger than the limit of {most:,} bytes", code="limit-size", most=most
            )
        yield block


def options_of(sent: Sent, given: Mapping[str, Any]) -> Options:
    LANGUAGE.set(given.get("lang") or LANGUAGE.get())
    return replace(state().options(given), pass_points=uploaded_lists(sent, sent.pass_points))


def limits_of(sent: Sent) -> Limits:
    settings = state().settings
    return Limits(
        record=settings.max_record_bytes,
        depth=settings.max_json_depth,
        unpacked=settings.max_csv_bytes,
        in_memory=settings.max_json_bytes,
        pass_points=settings.max_pass_points,
        reserve=sent.reserve,
    )


def source_of(sent: Sent) -> Source:
    """The one file; or a shapefile that came as its several files."""
    names = [PurePosixPath((part.name or "").lower()) for part in sent.files]
    if not any(name.suffix == ".shp" for name in names) or len(names) == 1:
        return Source(sent.file.stream, sent.held, sent.file.name)
    if len({name.name.partition(".")[0] for name in names}) > 1:
        raise BadRequest("several files must be the parts of one shapefile; send several shapefiles as a ZIP")
    folder = sent.held.enter_context(scratch_folder())
    for name, part in zip(names, sent.files, strict=True):
        if name.suffix[1:].isalnum() and len(name.suffix) == len(".shp"):
            with (folder / f"upload{name.suffix}").open("wb") as copy:
                copy_all(part.stream, copy)
    shp = next(part for name, part in zip(names, sent.files, strict=True) if name.suffix == ".shp")
    return Source.at(folder / "upload.shp", sent.held, shp.name)

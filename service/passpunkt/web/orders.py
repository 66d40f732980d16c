"""From an upload to a job, within the service's limits."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from werkzeug.exceptions import BadRequest

from passpunkt.errors import LimitError
from passpunkt.formats.interface import Source, copy_all
from passpunkt.formats.lists.whole import Upload
from passpunkt.formats.options import Limits
from passpunkt.jobs import Order
from passpunkt.web.bodies import Part, Sent
from passpunkt.web.state import state, system_by_code

_BYTES_A_PASS_POINT = 1000


def pass_points_in(sent: Sent, parts: Sequence[Part]) -> list[Upload]:
    most = state().settings.max_pass_points * _BYTES_A_PASS_POINT
    found = [Upload(part.name or "pass points", b"".join(_at_most(part, most))) for part in parts]
    if found:
        sent.count_as_large()
    return found


def _at_most(part: Part, most: int) -> Iterator[bytes]:
    left = most
    while block := part.stream.read(left + 1):
        if (left := left - len(block)) < 0:
            raise LimitError(f"a file of pass points is larger than the limit of {most:,} bytes")
        yield block


def order_of(sent: Sent, given: dict[str, Any], module: str | None = None) -> Order:
    settings = state().settings
    limits = Limits(
        record=settings.max_record_bytes,
        depth=settings.max_json_depth,
        unpacked=settings.max_csv_bytes,
        in_memory=settings.max_json_bytes,
        pass_points=settings.max_pass_points,
        reserve=sent.reserve,
    )
    lists, protocol = pass_points_in(sent, sent.pass_points), given.get("report", False)
    return Order(given, state().request, lists, protocol, system_by_code, limits, module=module)


def source_of(sent: Sent) -> Source:
    """The one file; or a shapefile that came as its several files."""
    names = [PurePosixPath((part.name or "").lower()) for part in sent.files]
    if not any(name.suffix == ".shp" for name in names) or len(names) == 1:
        return Source(sent.file.stream, sent.held, sent.file.name)
    if len({name.name.partition(".")[0] for name in names}) > 1:
        raise BadRequest("several files must be the parts of one shapefile; send several shapefiles as a ZIP")
    folder = Path(sent.held.enter_context(tempfile.TemporaryDirectory(prefix="passpunkt-")))
    for name, part in zip(names, sent.files, strict=True):
        if name.suffix[1:].isalnum() and len(name.suffix) == len(".shp"):
            with (folder / f"upload{name.suffix}").open("wb") as copy:
                copy_all(part.stream, copy)
    shp = next(part for name, part in zip(names, sent.files, strict=True) if name.suffix == ".shp")
    return Source.at(folder / "upload.shp", sent.held, shp.name)

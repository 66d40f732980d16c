"""Make what a job needs from an upload: its source, its options and its limits."""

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
from passpunkt.web.state import current_state
from passpunkt.web.uploads import ReceivedUpload, UploadedFile

_BYTES_PER_PASS_POINT = 1000
"""Our generous allowance for one row. With the limit on pass points it gives the limit on their file's size."""


def read_pass_point_files(upload: ReceivedUpload, files: Sequence[UploadedFile]) -> list[Upload]:
    """Read these files of an upload into memory. A request with pass points counts as a bulk job."""
    max_bytes = current_state().settings.max_pass_points * _BYTES_PER_PASS_POINT
    contents = [Upload(file.name or "pass points", b"".join(_read_blocks(file, max_bytes))) for file in files]
    if contents:
        upload.count_as_bulk_job()
    return contents


def _read_blocks(file: UploadedFile, max_bytes: int) -> Iterator[bytes]:
    """Yield the content of a file of pass points, and refuse it as soon as it is over the limit."""
    remaining_bytes = max_bytes
    while block := file.stream.read(remaining_bytes + 1):
        remaining_bytes -= len(block)
        if remaining_bytes < 0:
            raise LimitError(
                "a file of pass points is larger than the limit of {most:,} bytes", code="limit-size", most=max_bytes
            )
        yield block


def use_requested_language(parameters: Mapping[str, Any]) -> None:
    """Switch to the language that a form or a JSON body asks for. That of the query is in force already."""
    if parameters.get("lang"):
        LANGUAGE.set(parameters["lang"])


def job_options(upload: ReceivedUpload, parameters: Mapping[str, Any]) -> Options:
    """Return the options of a request with its uploaded pass points, and switch to its language."""
    use_requested_language(parameters)
    options = current_state().parse_options(parameters)
    return replace(options, pass_points=read_pass_point_files(upload, upload.pass_point_files))


def job_limits(upload: ReceivedUpload) -> Limits:
    """Return the limits that the service's settings put on the reading of a file."""
    settings = current_state().settings
    return Limits(
        record=settings.max_record_bytes,
        depth=settings.max_json_depth,
        unpacked=settings.max_csv_bytes,
        in_memory=settings.max_json_bytes,
        pass_points=settings.max_pass_points,
        reserve=upload.reserve_memory,
    )


def job_source(upload: ReceivedUpload) -> Source:
    """Return the uploaded file, or the shapefile that came as its several files."""
    if len(upload.files) > 1 and any(_lower_case_name(file).suffix == ".shp" for file in upload.files):
        return _assemble_shapefile(upload)
    file = upload.only_file()
    return Source(file.stream, upload.resources, file.name)


def _lower_case_name(file: UploadedFile) -> PurePosixPath:
    return PurePosixPath((file.name or "").lower())


def _assemble_shapefile(upload: ReceivedUpload) -> Source:
    """Copy the files of a shapefile into a folder of their own, and return the `.shp` file there."""
    stems = {_lower_case_name(file).name.partition(".")[0] for file in upload.files}
    if len(stems) > 1:
        raise BadRequest("several files must be the parts of one shapefile; send several shapefiles as a ZIP")

    folder = upload.resources.enter_context(scratch_folder())
    for file in upload.files:
        # Only a plain suffix of the client's name reaches the file system.
        suffix = _lower_case_name(file).suffix
        if suffix[1:].isalnum() and len(suffix) == len(".shp"):
            with (folder / f"upload{suffix}").open("wb") as copy:
                copy_all(file.stream, copy)
    shp_name = next(file.name for file in upload.files if _lower_case_name(file).suffix == ".shp")
    return Source.at(folder / "upload.shp", upload.resources, shp_name)

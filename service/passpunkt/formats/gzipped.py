"""Any format, packed by gzip. It comes back packed, unless the result's name says otherwise."""

import gzip
from dataclasses import replace

from passpunkt.core.files import BLOCK_SIZE, Sink, Source
from passpunkt.formats.archives import max_unpacked_size, refuse_damaged_archive, refuse_unpacked_size
from passpunkt.formats.detection import rewrite_archive_member
from passpunkt.formats.format import Format
from passpunkt.job import Job

_UNPACKED_SUFFIXES = (".xml", ".gml", ".geojson", ".json", ".csv", ".txt", ".dxf", ".gpkg", ".gsi")
"""A result whose name ends in one of these is left unpacked."""
_COMPRESSION_LEVEL = 3


class GzipFormat(Format):
    """One file of any format, packed by gzip."""

    name = "a gzipped file"
    suffix = ".gz"
    media_type = "application/gzip"
    is_archive = True
    may_change_suffix = True

    def rewrite(self, job: Job) -> None:
        content = _unpack(job)
        if job.sink.name.lower().endswith(_UNPACKED_SUFFIXES):
            rewrite_archive_member(replace(job, source=content))
            return
        result = job.temporary_file()
        rewrite_archive_member(replace(job, source=content, sink=Sink(result)))
        result.seek(0)
        # Without a name and a time in its header, the same content always gives the same bytes.
        with gzip.GzipFile("", "wb", _COMPRESSION_LEVEL, job.sink.file, mtime=0) as packed:
            while block := result.read(BLOCK_SIZE):
                packed.write(block)
        job.outcome.suffix += self.suffix
        job.outcome.media_type = self.media_type

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        return name.lower().endswith((".gz", ".tgz"))


FORMAT = GzipFormat()


def _unpack(job: Job) -> Source:
    """Unpack the job's source to a temporary file, within the limit on its size, and return that file."""
    max_size = max_unpacked_size(job)
    path = job.temporary_folder() / "content"
    with (
        refuse_damaged_archive(),
        gzip.GzipFile(fileobj=job.source.file(), mode="rb") as packed,
        path.open("wb") as copy,
    ):
        while block := packed.read(BLOCK_SIZE):
            refuse_unpacked_size(copy.tell() + len(block), max_size)
            copy.write(block)
    name = (job.source.name or "content").removesuffix(".gz")
    return Source.at(path, job.source.exit_stack, name)
